"""Mean PSNR and SSIM on folders of NAME_noisy and NAME_clean pictures, beside the peers that are installed.

Scores are on sRGB-encoded values, over all three channels. Ours is blind. Each peer gets the best of a small
grid of settings for the folder, picked with the clean pictures, and gets RAW files developed by LibRaw's AHD.
"""

import argparse
import shutil
import subprocess
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import rawpy
import tifffile
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from agx_denoise import load_preset, process_file
from benchmarks import peers

Denoiser = Callable[[Path, Path], np.ndarray]  # from the noisy file and a scratch file's name, to sRGB in 0..1


def read(path: Path) -> np.ndarray:
    samples = cv2.imread(str(path), cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH) if path.suffix != ".dng" else None
    if samples is not None:
        return samples[:, :, ::-1] / np.iinfo(samples.dtype).max
    with rawpy.imread(str(path)) as raw:
        linear = raw.postprocess(
            gamma=(1, 1), no_auto_bright=True, use_camera_wb=True, adjust_maximum_thr=0, output_bps=16
        )
    linear = linear / 65535
    return np.where(linear <= 0.0031308, linear * 12.92, 1.055 * linear ** (1 / 2.4) - 0.055)


def ours(preset: str, source: Path, target: Path) -> np.ndarray:
    process_file(source, target, load_preset(preset).noise_reduction, bit_depth=16, overwrite=True)
    return read(target)


def non_local_means(strength: int, source: Path, _: Path) -> np.ndarray:
    bgr = np.rint(read(source)[:, :, ::-1] * 255).astype(np.uint8)
    return cv2.fastNlMeansDenoisingColored(bgr, None, strength, 1.5 * strength)[:, :, ::-1] / 255


def editor(command: Callable[[Path, Path], list[str]], source: Path, target: Path) -> np.ndarray:
    developed = target.with_name("developed.tif")
    tifffile.imwrite(developed, np.rint(read(source) * 65535).astype(np.uint16))
    subprocess.run(command(developed, target), check=True, capture_output=True)
    return read(target)


def cbm3d(sigma: float, source: Path, _: Path) -> np.ndarray:
    from bm3d import bm3d_rgb

    return bm3d_rgb(read(source), sigma / 255).clip(0, 1)


def contenders(arguments: argparse.Namespace) -> Iterator[tuple[str, list[Denoiser]]]:
    yield "untouched", [lambda source, _: read(source)]
    for preset in arguments.preset or ["auto", "classic"]:
        yield f"agx-denoise {preset}", [partial(ours, preset)]
    if arguments.bm3d:
        yield f"CBM3D, sigma {arguments.bm3d:g}", [partial(cbm3d, arguments.bm3d)]
    if arguments.no_peers:
        return
    yield "OpenCV non-local means", [partial(non_local_means, strength) for strength in (3, 5, 8, 12, 18)]
    if shutil.which("rawtherapee-cli"):
        grid = [(luma, chroma) for luma in (20, 45, 75) for chroma in (None, 40)]
        commands = [partial(peers.rawtherapee_command, luma=luma, chroma=chroma) for luma, chroma in grid]
        yield "RawTherapee", [partial(editor, command) for command in commands]
    if shutil.which("darktable-cli"):
        yield "darktable", [partial(editor, partial(peers.darktable_command, strength=s)) for s in (1, 2, 4, 8)]


def score(denoisers: list[Denoiser], pairs: list[tuple[Path, np.ndarray]], target: Path) -> tuple[float, float]:
    def mean(metric: Callable[..., float], results: list[np.ndarray]) -> float:
        return float(np.mean([metric(clean, x, data_range=1) for (_, clean), x in zip(pairs, results, strict=True)]))

    runs = ([denoiser(noisy, target) for noisy, _ in pairs] for denoiser in denoisers)
    best = max(runs, key=partial(mean, peak_signal_noise_ratio))
    return mean(peak_signal_noise_ratio, best), mean(partial(structural_similarity, channel_axis=2), best)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("-p", "--preset", action="append", help="by default auto and classic")
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--bm3d", type=float, metavar="SIGMA", help="also run the bm3d package, which is slow")
    arguments = parser.parse_args()
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_ERROR)
    for folder in arguments.folders:
        cleans = {path.stem.removesuffix("_clean"): path for path in folder.glob("*_clean.*")}
        pairs = [(path, read(cleans[path.stem.removesuffix("_noisy")])) for path in sorted(folder.glob("*_noisy.*"))]
        if not pairs:
            parser.error(f"{folder} holds no NAME_noisy and NAME_clean pairs")
        print(f"\n{folder.name}: {len(pairs)} pairs")
        with peers.scratch_folder() as scratch:
            target = Path(scratch, "result.tif")
            for name, denoisers in contenders(arguments):
                print(f"  {name:<26}" + "PSNR {:.2f}  SSIM {:.3f}".format(*score(denoisers, pairs, target)), flush=True)
            harm = [peak_signal_noise_ratio(read(path), ours("auto", path, target)) for path in cleans.values()]
        print(f"  clean pictures through auto: median {np.median(harm):.1f} dB, lowest {min(harm):.1f} dB")


if __name__ == "__main__":
    main()
