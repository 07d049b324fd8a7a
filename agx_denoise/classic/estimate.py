"""The exact median of the finest band, in memory that does not grow with the picture.

Non-negative floats sort as their bits do. So a tally of bit patterns around a good guess finds the
median in one pass, and a coarse tally followed by a fine one always does. Tallies of parts add up.
"""

import threading
from functools import partial, reduce

import numpy as np

from agx_denoise.classic import kernels
from agx_denoise.classic.constants import MEDIAN_PER_SIGMA
from agx_denoise.compute.planes import Scratch, read_planes, whole_vectors
from agx_denoise.compute.tiles import Progress, Region, available_cores, run_tiles, tile_grid
from agx_denoise.noise import NoiseEstimate

COARSE_SHIFT = 31 - kernels.BIN_BITS
_TILE = (32, 1020)
_SAMPLE_TILE = (4, 252)
_SAMPLE_TILES = 240
_MOST_THREADS = 6
_BEYOND_EVERY_BIN = 2**32 - 1
_GOLDEN_RATIO = (1 + 5**0.5) / 2


def estimate(
    image: np.ndarray, threads: int | None, progress: Progress | None = None, left_out: np.ndarray | None = None
) -> NoiseEstimate:
    """Measure an (H, W, C) picture, without the pixels that `left_out` marks."""
    count_from = partial(tally, image, Region(0, 0, *image.shape[:2]), threads=threads, left_out=left_out)
    count = image.shape[0] * image.shape[1] - (0 if left_out is None else int(left_out.sum()))
    lows = np.maximum(_guess(image) - kernels.BINS // 2, 0)
    bins = median_bins(count_from(lows, 0, progress=progress), count)
    if ((bins < 0) | (bins >= kernels.BINS)).any():
        lows = median_bins(count_from(0 * lows, COARSE_SHIFT), count) << COARSE_SHIFT
        bins = median_bins(count_from(lows, 0), count)
    return from_median_bits(lows + bins if count else 0 * lows)


def tally(
    image: np.ndarray,
    part: Region,
    lows: np.ndarray,
    shift: int,
    *,
    threads: int | None,
    progress: Progress | None = None,
    left_out: np.ndarray | None = None,
) -> np.ndarray:
    """For each channel of `part`: how many values lie below `lows`, then how many in each bin."""
    scratch = Scratch()
    by_thread: dict[int, np.ndarray] = {}

    def add(tile: Region) -> None:
        thread = threading.get_ident()
        if thread not in by_thread:
            by_thread[thread] = np.zeros((len(lows), 1 + kernels.BINS), np.int64)
        tile = tile._replace(top=tile.top + part.top, left=tile.left + part.left)
        bits = _finest_bits(image, tile, scratch)
        if left_out is not None:
            bits[:, 2:-2, 2 : 2 + tile.width][:, left_out[tile.slices]] = _BEYOND_EVERY_BIN
        for plane, low, counts in zip(bits, lows, by_thread[thread], strict=False):
            kernels.count_bits(plane, tile.width, int(low), shift, counts)

    # Each thread holds 6 MB of counts, and more than a few only wait for memory.
    run_tiles(add, tile_grid(part[2:], _TILE), min(threads or available_cores(), _MOST_THREADS), progress)
    return reduce(np.add, by_thread.values())


def median_bins(counts: np.ndarray, total: int) -> np.ndarray:
    """The bin that holds element total // 2; -1 or BINS if that lies outside the tally."""
    return np.array([np.searchsorted(np.cumsum(row), total // 2, side="right") - 1 for row in counts])


def from_median_bits(bits: np.ndarray) -> NoiseEstimate:
    medians = bits.astype(np.uint32).view(np.float32).tolist()
    return NoiseEstimate(method="classic", sigma=tuple(median / MEDIAN_PER_SIGMA for median in medians))


def _finest_bits(image: np.ndarray, tile: Region, scratch: Scratch) -> np.ndarray:
    padded = tile.grown(2)
    planes = read_planes(image, padded._replace(width=whole_vectors(padded.width)), scratch)
    kernels.finest_band(planes, scratch.get("work", *planes.shape), scratch.get("line", planes.shape[2]))
    return planes.view(np.uint32)


def _guess(image: np.ndarray) -> np.ndarray:
    """The median's bits in strips that are spread evenly over the picture."""
    height, width = (min(pair) for pair in zip(_SAMPLE_TILE, image.shape, strict=False))
    count = min(_SAMPLE_TILES, -(-image.shape[0] * image.shape[1] // (height * width)))
    scratch = Scratch()
    samples = []
    for k in range(count):
        top = int((k + 0.5) / count * (image.shape[0] - height + 1))
        left = int(k * _GOLDEN_RATIO % 1 * (image.shape[1] - width + 1))
        bits = _finest_bits(image, Region(top, left, height, width), scratch)
        samples.append(bits[:, 2:-2, 2 : 2 + width].reshape(len(bits), -1).copy())
    values = np.concatenate(samples, axis=1)
    middle = values.shape[1] // 2
    return np.partition(values, middle, axis=1)[:, middle].astype(np.int64)
