"""Hot and dead sites: alone far from their neighbours. A lens spreads any real point over the sites beside it."""

from typing import NamedTuple

import numpy as np

from agx_denoise.compute.tiles import Region, row_bands, run_tiles
from agx_denoise.sensor.levels import black_at
from agx_denoise.sensor.repair.site_noise import SiteNoise
from agx_denoise.sensor.value import Sensor

_NEIGHBOURS = 8
_REACH = 6
_HOT_SIGMAS, _DEAD_SIGMAS = 4.0, 5.0
_TEXTURE_SHARE = 1.5  # times the neighbours' own spread, which a site must exceed too
_DEAD_SHARE = 0.25  # of its neighbours' light, at most
_SPILL_SHARE = 0.06  # of a point's light, at least, falls on each site beside it
_SPILL_SIGMAS = 0.8
_LINE_FACTOR = 1.5  # a thin line raises only two of those sites, which must then show it more clearly
_BESIDE = np.array([[-1, 0], [1, 0], [0, -1], [0, 1]])


class StuckSites(NamedTuple):
    hot: np.ndarray  # flat places
    dead: np.ndarray


def find_stuck_sites(sensor: Sensor, noise: SiteNoise) -> StuckSites:
    """In a mosaic with no margins."""
    assert sensor.pattern is not None
    offsets = _nearest_alike(sensor.pattern)

    def search(band: Region) -> StuckSites:
        y, x = _suspects(sensor, noise, band)
        own, around = _light_at(sensor, y, x), _sorted_neighbours(sensor, offsets, y, x)
        black = black_at(sensor.levels, y, x)[:, 0]
        # The second from either end, because a neighbour may be stuck too.
        low, high = around[:, 1], around[:, -2]
        texture = _TEXTURE_SHARE * (high - low)
        is_hot = own - high > np.maximum(_HOT_SIGMAS * np.sqrt(noise.variance(high + black)), texture)
        is_dead = low - own > np.maximum(_DEAD_SIGMAS * np.sqrt(noise.variance(low + black)), texture)
        is_dead &= own < _DEAD_SHARE * low
        is_hot[is_hot] = ~_spills(sensor, offsets, noise, y[is_hot], x[is_hot], (own - high)[is_hot])
        is_dead[is_dead] = ~_spills(sensor, offsets, noise, y[is_dead], x[is_dead], (own - low)[is_dead])
        places = y * sensor.size[1] + x
        return StuckSites(places[is_hot], places[is_dead])

    found: list[StuckSites] = []
    run_tiles(search, row_bands(sensor.size, scale=4), None, collect=found.append)
    return StuckSites(np.concatenate([sites.hot for sites in found]), np.concatenate([sites.dead for sites in found]))


def _suspects(sensor: Sensor, noise: SiteNoise, band: Region) -> tuple[np.ndarray, np.ndarray]:
    """A quick, lenient test against the four sites a whole cell away, which leaves few for the real one."""
    assert sensor.pattern is not None
    down, across = sensor.pattern.shape
    height, width = sensor.size
    counts = sensor.counts[:, :, 0]
    rows = np.arange(band.top, band.top + band.height)
    own = counts[band.slices]
    if band.top >= down and band.top + band.height + down <= height:
        above, below = counts[band.moved(-down, 0).slices], counts[band.moved(down, 0).slices]
    else:
        above, below = counts[_inside(rows, -down, height)], counts[_inside(rows, down, height)]
    left = np.hstack([own[:, across : 2 * across], own[:, :-across]])
    right = np.hstack([own[:, across:], own[:, -2 * across : -across]])
    high = np.minimum(np.maximum(above, below), np.maximum(left, right))
    low = np.maximum(np.minimum(above, below), np.minimum(left, right))
    # These stay in the counts' own type, which is several times quicker than floats.
    distance = np.maximum(np.maximum(own, high) - high, low - np.minimum(own, low))
    least = min(_HOT_SIGMAS * noise.floor**0.5, float(sensor.levels.white[0]))
    places = np.flatnonzero(distance > counts.dtype.type(least))
    variance = noise.variance(high.take(places).astype(np.float32))
    places = places[distance.take(places).astype(np.float32) ** 2 > _HOT_SIGMAS**2 * variance]
    y, x = np.divmod(places, width)
    return y + band.top, x


def _inside(places: np.ndarray, steps: np.ndarray | int, length: int) -> np.ndarray:
    """A step that would leave the frame is taken the other way."""
    moved = places + steps
    return np.where((moved >= 0) & (moved < length), moved, places - steps)


def _nearest_alike(pattern: np.ndarray) -> np.ndarray:
    """For each place in the cell, the steps to the nearest sites of its colour: (rows, columns, 2, neighbours)."""
    steps = np.mgrid[-_REACH : _REACH + 1, -_REACH : _REACH + 1].reshape(2, -1)
    steps = steps[:, np.hypot(*steps).argsort(kind="stable")[1:]]
    offsets = np.zeros((*pattern.shape, 2, _NEIGHBOURS), int)
    for y, x in np.ndindex(pattern.shape):
        is_alike = pattern[(y + steps[0]) % pattern.shape[0], (x + steps[1]) % pattern.shape[1]] == pattern[y, x]
        offsets[y, x] = [np.resize(part[is_alike], _NEIGHBOURS) for part in steps]
    return offsets


def _light_at(sensor: Sensor, y: np.ndarray, x: np.ndarray) -> np.ndarray:
    return sensor.counts[y, x, 0] - black_at(sensor.levels, y, x)[..., 0]


def _sorted_neighbours(sensor: Sensor, offsets: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
    rows, columns = offsets.shape[:2]
    steps = offsets[y % rows, x % columns]
    places = []
    for own, step, length, period in zip((y, x), steps.swapaxes(0, 1), sensor.size, (rows, columns), strict=True):
        moved = own[:, None] + step
        back = -(-2 * _REACH // period) * period  # whole cells, so that the colour is the same
        places.append(np.where(moved < 0, moved + back, np.where(moved >= length, moved - back, moved)))
    return np.sort(_light_at(sensor, *places), axis=1)


def _spills(
    sensor: Sensor, offsets: np.ndarray, noise: SiteNoise, y: np.ndarray, x: np.ndarray, excess: np.ndarray
) -> np.ndarray:
    """Whether the four sites beside each one stand out from their own neighbours too, in the same direction."""
    rows = _inside(y[:, None], _BESIDE[:, 0], sensor.size[0]).ravel()
    columns = _inside(x[:, None], _BESIDE[:, 1], sensor.size[1]).ravel()
    around = _sorted_neighbours(sensor, offsets, rows, columns)
    background = around[:, 3:5].mean(axis=1)
    sigma = np.sqrt(noise.variance(background + black_at(sensor.levels, rows, columns)[:, 0]))
    spills = (_light_at(sensor, rows, columns) - background).reshape(-1, 4) * np.sign(excess)[:, None]
    chance = sigma.reshape(-1, 4).mean(axis=1)
    enough = np.maximum(_SPILL_SHARE * np.abs(excess), _SPILL_SIGMAS * chance)
    along_a_line = np.maximum(spills[:, :2].mean(axis=1), spills[:, 2:].mean(axis=1))
    return (spills.mean(axis=1) > enough) | (along_a_line > _LINE_FACTOR * enough)
