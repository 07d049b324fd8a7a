"""RAW converters that we did not write, with no tone curve. Each gives (H, W, 3) sRGB in 0..1, or None if it cannot."""

import subprocess
from pathlib import Path

import numpy as np
import rawpy
import tifffile


def libraw(source: Path, _: Path, side: int = 0) -> np.ndarray | None:
    try:
        with rawpy.imread(str(source)) as raw:
            return (
                raw.postprocess(use_camera_wb=True, no_auto_bright=True, adjust_maximum_thr=0, half_size=side > 0) / 255
            )
    except rawpy.LibRawError:
        return None


def darktable(source: Path, scratch: Path, side: int = 0) -> np.ndarray | None:
    target = scratch / "darktable.tif"
    settings = [
        "plugins/darkroom/workflow=none",
        "plugins/darkroom/chromatic-adaptation=legacy",
        "plugins/imageio/format/tiff/bpp=16",
        "write_sidecar_files=never",
    ]
    command = ["darktable-cli", source, target, "--width", side, "--height", side, "--icc-type", "SRGB"]
    command += ["--core", "--configdir", scratch / "darktable", "--cachedir", scratch / "darktable"]
    return _result([*command, *(part for setting in settings for part in ("--conf", setting))], target)


def rawtherapee(source: Path, scratch: Path, side: int = 0) -> np.ndarray | None:
    target, settings = scratch / "rawtherapee.tif", scratch / "rawtherapee.pp3"
    small = f"[RAW Bayer]\nMethod=fast\n[Resize]\nEnabled=true\nDataSpecified=3\nWidth={side}\nHeight={side}\n"
    whole = "[RAW X-Trans]\nBorder=0\n"  # or it trims a mosaic by 7 pixels, and a linear file by none
    settings.write_text(whole + (small if side else "[Resize]\nEnabled=false\n"))
    return _result(["rawtherapee-cli", "-o", target, "-p", settings, "-t", "-b16", "-Y", "-c", source], target)


def _result(command: list[object], target: Path) -> np.ndarray | None:
    target.unlink(missing_ok=True)
    subprocess.run(list(map(str, command)), capture_output=True)
    if not target.exists():
        return None
    return np.atleast_3d(tifffile.imread(target)) / 65535
