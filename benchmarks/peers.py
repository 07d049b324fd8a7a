"""Other denoisers, and plain versions of ours."""

import struct
import tempfile
from pathlib import Path

import cv2
import numpy as np


def stuffed_b3(level: int) -> np.ndarray:
    taps = np.zeros(4 * 2**level + 1, np.float32)
    taps[:: 2**level] = np.array([1, 4, 6, 4, 1]) / 16
    return taps


def opencv_smooth(plane: np.ndarray, level: int) -> np.ndarray:
    return cv2.sepFilter2D(plane, -1, stuffed_b3(level), stuffed_b3(level), borderType=cv2.BORDER_REFLECT_101)


def opencv_classic(rgb: np.ndarray, luminance: float, color: float, detail: float) -> np.ndarray:
    """The classic method, written plainly on cv2.sepFilter2D."""
    red, green, blue = cv2.split(rgb)
    luma = 0.2126 * red + 0.7152 * green + 0.0722 * blue
    results = []
    for plane, slider, finest in (luma, luminance, 1 - detail / 100), (blue - luma, color, 1), (red - luma, color, 1):
        total = np.zeros_like(plane)
        for level, weight in enumerate([finest, 1, 1.2, 1.5, 2]):
            smoothed = opencv_smooth(plane, level)
            band, plane = plane - smoothed, smoothed
            if level == 0:
                sigma = float(np.partition(np.abs(band), band.size // 2, axis=None)[band.size // 2]) / 0.6745
            total += np.sign(band) * np.maximum(np.abs(band) - sigma * weight * 3 * slider / 100, 0)
        results.append(total + plane)
    luma, cb, cr = results
    red, blue = luma + cr, luma + cb
    return cv2.merge([red, (luma - 0.2126 * red - 0.0722 * blue) / 0.7152, blue]).clip(0, 1)


def rawtherapee_command(
    source: Path,
    target: Path,
    luma: int = 40,
    chroma: int | None = None,
    detail: int = 40,
    gamma: float = 1.7,
    aggressive: bool = False,
    median: str | None = None,
) -> list[str]:
    """With automatic chroma unless one is given. Its settings file is written beside the target."""
    automatic = "CMethod=AUT\nC2Method=AUTO" if chroma is None else f"CMethod=MAN\nC2Method=MANU\nChroma={chroma}"
    settings = target.with_suffix(".pp3")
    lines = [
        "[Directional Pyramid Denoising]",
        "Enabled=true",
        "Method=Lab",
        f"Luma={luma}",
        f"Ldetail={detail}",
        f"Gamma={gamma}",
        f"SMethod={'shalbi' if aggressive else 'shal'}",
        f"Median=true\nMethodMed=Lab\nMedMethod={median}" if median else "Median=false",
        automatic,
    ]
    settings.write_text("\n".join(lines) + "\n")
    return ["rawtherapee-cli", "-o", str(target), "-p", str(settings), "-t", "-b16", "-Y", "-c", str(source)]


def darktable_command(source: Path, target: Path, strength: float = 1) -> list[str]:
    """Profiled denoising with wavelets, in version 11 of that module's settings, and no tone mapping."""
    sliders = struct.pack("<8f", 1, 7, strength, 1, 0, 0, 0.1, 1)
    camera_profile_and_mode = struct.pack("<6fi", -1, 0, 0, 0, 0, 0, 1)
    curves = struct.pack("<84f", *[band / 6 for band in range(7)] * 6, *[0.5] * 42)
    settings = (sliders + camera_profile_and_mode + curves + struct.pack("<4i", 1, 1, 1, 1)).hex()
    history = target.with_suffix(".xmp")
    history.write_text(f"""<x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description rdf:about="" xmlns:darktable="http://darktable.sf.net/" darktable:xmp_version="5"
 darktable:history_end="1" darktable:auto_presets_applied="1" darktable:iop_order_version="2">
<darktable:history><rdf:Seq><rdf:li darktable:num="0" darktable:operation="denoiseprofile" darktable:enabled="1"
 darktable:modversion="11" darktable:params="{settings}" darktable:multi_name="" darktable:multi_priority="0"/>
</rdf:Seq></darktable:history></rdf:Description></rdf:RDF></x:xmpmeta>""")
    target.unlink(missing_ok=True)
    core = ["--configdir", str(target.parent / "darktable"), "--conf", "plugins/imageio/format/tiff/bpp=16"]
    return ["darktable-cli", str(source), str(history), str(target), "--icc-type", "SRGB", "--core", *core]


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="agx-denoise-benchmark-")
