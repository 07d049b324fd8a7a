"""Choosing telling crops, and denoising only those."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agx_denoise.arrays import Floats, with_channel_axis
from agx_denoise.compute.tiles import Region
from agx_denoise.errors import InputError
from agx_denoise.files.photo import Photo
from agx_denoise.holes import holes_filled
from agx_denoise.pipeline import measure_photo
from agx_denoise.presets.models import NoiseReductionParams
from agx_denoise.raster import upright
from agx_denoise.stage import DenoiseStage

SIDE = 256
_CELL = 8
_UNDO = {6: 8, 8: 6}  # every other orientation undoes itself


class Comparison(NamedTuple):
    """One upright crop in linear light, and each preset's result for it."""

    name: str
    region: Region
    original: Floats
    results: list[Floats]


def compare_crops(photo: Photo, presets: Sequence[NoiseReductionParams], asked: Sequence[Region]) -> list[Comparison]:
    """Regions are in the upright picture. Denoising works on the stored one, as an export does."""
    pixels = with_channel_axis(photo.pixels)
    shown = upright(pixels, photo.orientation)
    with holes_filled(pixels) as holes:
        noise = {method: measure_photo(photo, method, holes) for method in {params.method for params in presets}}
        stages = [DenoiseStage(params, noise=noise[params.method], clamp=False) for params in presets]
        regions = [(f"crop {n}", _within(region, shown.shape)) for n, region in enumerate(asked, 1)] or _choose(shown)
        comparisons = []
        for name, region in regions:
            stored = _stored_region(region, shown.shape, photo.orientation)
            results = [upright(_denoised(stage, pixels, stored), photo.orientation) for stage in stages]
            comparisons.append(Comparison(name, region, shown[region.slices].copy(), results))
    return comparisons


def _within(region: Region, shape: Sequence[int]) -> Region:
    top, left, height, width = region
    if top >= shape[0] or left >= shape[1]:
        raise InputError(f"the crop at {left},{top} lies outside the {shape[1]} x {shape[0]} picture")
    return Region(top, left, min(height, shape[0] - top), min(width, shape[1] - left))


def _stored_region(region: Region, shape: Sequence[int], orientation: int) -> Region:
    rows, columns = np.zeros((shape[0], 1), bool), np.zeros((1, shape[1]), bool)
    rows[region.slices[0]] = columns[:, region.slices[1]] = True
    marks = [upright(mark, _UNDO.get(orientation, orientation)) for mark in (rows, columns)]
    down, across = (np.flatnonzero(mark) for mark in (marks[::-1] if orientation >= 5 else marks))
    return Region(int(down[0]), int(across[0]), len(down), len(across))


def _denoised(stage: DenoiseStage, pixels: Floats, region: Region) -> Floats:
    top, left = (max(start - stage.halo, 0) // stage.alignment * stage.alignment for start in region[:2])
    tile = pixels[top : region.top + region.height + stage.halo, left : region.left + region.width + stage.halo]
    result: Floats = stage(tile)[region._replace(top=region.top - top, left=region.left - left).slices]
    return result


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
