"""Choosing telling crops, and denoising only those."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agx_denoise.arrays import Floats
from agx_denoise.compute.tiles import Region
from agx_denoise.errors import InputError
from agx_denoise.presets.models import NoiseReductionParams
from agx_denoise.preview import Preview

SIDE = 256
_CELL = 8


class Comparison(NamedTuple):
    """One upright crop in linear light, and each preset's result for it."""

    name: str
    region: Region
    original: Floats
    results: list[Floats]


def compare_crops(
    preview: Preview, presets: Sequence[NoiseReductionParams], asked: Sequence[Region]
) -> list[Comparison]:
    regions = [(f"crop {n}", _within(region, preview.shape)) for n, region in enumerate(asked, 1)]
    return [
        Comparison(name, region, preview.original(region), [preview.denoised(region, params) for params in presets])
        for name, region in regions or _choose(preview.original(Region(0, 0, *preview.shape[:2])))
    ]


def _within(region: Region, shape: Sequence[int]) -> Region:
    top, left, height, width = region
    if top >= shape[0] or left >= shape[1]:
        raise InputError(f"the crop at {left},{top} lies outside the {shape[1]} x {shape[0]} picture")
    return Region(top, left, min(height, shape[0] - top), min(width, shape[1] - left))


def _choose(pixels: Floats) -> list[tuple[str, Region]]:
    """The most detailed, the darkest and the flattest window, apart from each other where there is room."""
    height, width = (min(SIDE, length) for length in pixels.shape[:2])
    rows, columns = (length // _CELL for length in pixels.shape[:2])
    if min(rows, columns) < 2 or (height, width) == pixels.shape[:2]:
        return [("whole", Region(0, 0, height, width))]
    cells = pixels[: rows * _CELL : 2, : columns * _CELL : 2, pixels.shape[2] // 2]
    cells = cells.reshape(rows, _CELL // 2, columns, _CELL // 2)
    tone = np.sqrt(np.maximum(cells.mean(axis=(1, 3), dtype=np.float64), 0))
    window = height // _CELL, width // _CELL
    brightness, busy = _window_means(tone, window), _window_means(np.hypot(*np.gradient(tone)), window)
    blank = _window_means(np.ptp(cells, axis=(1, 3)) == 0, window)  # clipped areas show nothing

    def rank(values: np.ndarray) -> np.ndarray:
        return values.ravel().argsort().argsort().reshape(values.shape) / values.size

    # A shadow with a little in it tells more than pure black, and a flat area should not be the shadow again.
    costs = {
        "detail": -rank(busy),
        "shadow": rank(brightness) - 0.3 * rank(busy),
        "flat": rank(busy / (brightness + 1e-9)) + 0.5 * (rank(brightness) < 0.4),
    }
    down, across = np.indices(blank.shape)
    penalty, chosen = 4 * blank, {}
    for name, cost in costs.items():
        y, x = np.unravel_index((cost + penalty).argmin(), cost.shape)
        penalty = penalty + 3 * (1 - abs(down - y) / window[0]).clip(0) * (1 - abs(across - x) / window[1]).clip(0)
        top, left = min(int(y) * _CELL, len(pixels) - height), min(int(x) * _CELL, pixels.shape[1] - width)
        chosen[name] = Region(top, left, height, width)
    return [(name, chosen[name]) for name in ("shadow", "flat", "detail")]


def _window_means(values: np.ndarray, window: tuple[int, int]) -> np.ndarray:
    for size in window:
        sums = np.cumsum(np.pad(values, ((1, 0), (0, 0))), axis=0, dtype=np.float64)
        values = ((sums[size:] - sums[:-size]) / size).T
    return values
