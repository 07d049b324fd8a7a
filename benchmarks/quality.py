"""Mean PSNR and SSIM on folders of NAME_noisy and NAME_clean pictures, beside the peers that are installed.

Scores are on sRGB-encoded values, over all three channels. Ours is blind. Each peer gets the best settings that a
search finds for the folder, picked with the clean pictures, and gets RAW files developed by LibRaw's AHD.
"""

import argparse
import shutil
import subprocess
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
import rawpy
import tifffile
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from agx_denoise import load_preset, process_file
from benchmarks import peers

Denoiser = Callable[..., list[np.ndarray]]  # from noisy files, a scratch file's name and settings, to sRGB in 0..1

LEAST_GAIN = 0.005  # dB that a step of the search must win
RAWTHERAPEE_CHOICES: dict[str, Sequence[Any]] = {
    "luma": (10, 20, 30, 45, 60, 75, 90, 100),
    "detail": (0, 5, 15, 30, 50, 70, 85),
    "chroma": (None, 8, 15, 25, 40, 65, 100),
    "gamma": (1.0, 1.3, 1.7, 2.3, 3.0),
    "aggressive": (True, False),
    "median": ("55", "33", "soft", None),
}


class Contender(NamedTuple):
    name: str
    denoise: Denoiser
    choices: dict[str, Sequence[Any]]  # each setting's values, in order


class Score(NamedTuple):
    psnr: float
    ssim: float
    settings: dict[str, Any]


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


def non_local_means(source: Path, _: Path, strength: int) -> np.ndarray:
    bgr = np.rint(read(source)[:, :, ::-1] * 255).astype(np.uint8)
    return cv2.fastNlMeansDenoisingColored(bgr, None, strength, 1.5 * strength)[:, :, ::-1] / 255


def cbm3d(sigma: float, source: Path, _: Path) -> np.ndarray:
    from bm3d import bm3d_rgb

    return bm3d_rgb(read(source), sigma / 255).clip(0, 1)


def developed(source: Path, scratch: Path) -> Path:
    """The picture as a TIFF in the scratch folder, for an editor."""
    path = scratch / f"{source.stem}.tif"
    if not path.exists():
        tifffile.imwrite(path, np.rint(read(source) * 65535).astype(np.uint16))
    return path


def rawtherapee(sources: list[Path], target: Path, **settings: Any) -> list[np.ndarray]:
    """All pictures in one run, since starting up takes longer than a picture does."""
    folder = target.with_name("rawtherapee")
    folder.mkdir(exist_ok=True)
    first, *others = paths = [developed(source, target.parent) for source in sources]
    subprocess.run([*peers.rawtherapee_command(first, folder, **settings), *others], check=True, capture_output=True)
    return [read(folder / path.name) for path in paths]


def darktable(source: Path, target: Path, strength: float) -> np.ndarray:
    command = peers.darktable_command(developed(source, target.parent), target, strength)
    subprocess.run(command, check=True, capture_output=True)
    return read(target)


def one_by_one(denoise: Callable[..., np.ndarray]) -> Denoiser:
    return lambda sources, target, **settings: [denoise(source, target, **settings) for source in sources]


def contenders(arguments: argparse.Namespace) -> Iterator[Contender]:
    yield Contender("untouched", one_by_one(lambda source, _: read(source)), {})
    for preset in arguments.preset or ["auto", "classic"]:
        yield Contender(f"agx-denoise {preset}", one_by_one(partial(ours, preset)), {})
    if arguments.bm3d:
        yield Contender(f"CBM3D, sigma {arguments.bm3d:g}", one_by_one(partial(cbm3d, arguments.bm3d)), {})
    if arguments.no_peers:
        return
    strengths = (2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 24)
    yield Contender("OpenCV non-local means", one_by_one(non_local_means), {"strength": strengths})
    if shutil.which("rawtherapee-cli"):
        yield Contender("RawTherapee", rawtherapee, RAWTHERAPEE_CHOICES)
    if shutil.which("darktable-cli"):
        yield Contender("darktable", one_by_one(darktable), {"strength": (0.5, 1, 2, 4, 8, 16, 32)})


def best_score(contender: Contender, pairs: list[tuple[Path, np.ndarray]], target: Path) -> Score:
    """Start in the middle of each setting's choices, and step along one at a time while the PSNR rises."""

    sources, cleans = map(list, zip(*pairs, strict=True))

    def settings_at(places: tuple[int, ...]) -> dict[str, Any]:
        return {name: values[at] for (name, values), at in zip(contender.choices.items(), places, strict=True)}

    def mean(metric: Callable[..., float], results: list[np.ndarray]) -> float:
        return float(np.mean([metric(*pair, data_range=1) for pair in zip(cleans, results, strict=True)]))

    counts = [len(values) for values in contender.choices.values()]
    best = tuple(count // 2 for count in counts)
    results = contender.denoise(sources, target, **settings_at(best))
    psnr, seen, before = mean(peak_signal_noise_ratio, results), {best}, None
    while best != before:
        before = best
        for axis, step in product(range(len(counts)), (1, -1)):
            while 0 <= best[axis] + step < counts[axis]:
                places = (*best[:axis], best[axis] + step, *best[axis + 1 :])
                if places in seen:
                    break
                seen.add(places)
                tried = contender.denoise(sources, target, **settings_at(places))
                if (tried_psnr := mean(peak_signal_noise_ratio, tried)) < psnr + LEAST_GAIN:
                    break
                best, results, psnr = places, tried, tried_psnr
    return Score(psnr, mean(partial(structural_similarity, channel_axis=2), results), settings_at(best))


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
            for contender in contenders(arguments):
                psnr, ssim, settings = best_score(contender, pairs, target)
                print(f"  {contender.name:<26}PSNR {psnr:.2f}  SSIM {ssim:.3f}  {settings or ''}", flush=True)
            harm = [peak_signal_noise_ratio(read(path), ours("auto", path, target)) for path in cleans.values()]
        print(f"  clean pictures through auto: median {np.median(harm):.1f} dB, lowest {min(harm):.1f} dB")


if __name__ == "__main__":
    main()
