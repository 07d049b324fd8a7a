"""Banding: an offset for each row, or each column. This file speaks of rows.

A row's offset shows in its difference from the rows around it, best where the scene is flat. Unlike the scene it is
the same all along the row, and as strong at every frequency down the frame. A horizon is a few rows far out of line
and blinds are a few frequencies, so medians pass over both.
"""

from typing import NamedTuple

import numpy as np

_SMALLEST_RUN = 16  # sites along the row that are averaged before anything else
_MOST_RUNS = 48
_FEWEST_ROWS, _FEWEST_RUNS = 48, 4
_GAPS = (1, 2, 4, 8)  # counted in rows that have the colour
_LEAST_AGREEMENT = 0.3  # of the frame's two halves, as a correlation
_LEAST_SIGMAS, _MOST_SIGMAS = 0.04, 3.0  # of a dark site's noise
_OUT_OF_LINE = 3.5  # sigmas
_SCENE_DOUBT = 6.0  # runs are not independent: a level edge spans many
_ROUNDS, _SOLVER_STEPS = 2, 80


class Differences(NamedTuple):
    """Rows minus the straight line between two others, in one colour."""

    rows: np.ndarray  # (3, n): above, own and below
    taps: np.ndarray  # (3, n)
    values: np.ndarray  # (n, runs)

    def of(self, offsets: np.ndarray) -> np.ndarray:
        return (offsets[self.rows] * self.taps).sum(axis=0)

    def spread_back(self, values: np.ndarray, length: int) -> np.ndarray:
        return np.bincount(self.rows.ravel(), (self.taps * values).ravel(), length)


def find_offsets(counts: np.ndarray, pattern: np.ndarray, sigma: float) -> np.ndarray | None:
    """Each row's offset in counts, or None unless there is clear banding. `sigma` is a dark site's noise."""
    runs = _run_means(counts, pattern.shape[1])
    if len(counts) < _FEWEST_ROWS or runs.shape[1] < _FEWEST_RUNS:
        return None
    finest = _differences(runs, pattern, int(np.bincount(pattern.ravel()).argmax()), gap=1)
    strength = _strength(finest)
    if not _LEAST_SIGMAS * sigma < strength < _MOST_SIGMAS * sigma:
        return None
    families = [_differences(runs, pattern, colour, gap) for colour in np.unique(pattern) for gap in _GAPS]
    offsets = _solved([family for family in families if len(family.values)], len(counts), strength)
    return offsets - offsets.mean()


def _run_means(counts: np.ndarray, period: int) -> np.ndarray:
    """(rows, runs, places in the cell). The runs are spread evenly along a long row."""
    height, width = counts.shape
    cells = max(-(-_SMALLEST_RUN // period), width // (2 * _MOST_RUNS * period))
    count = min(width // (cells * period), _MOST_RUNS)
    sums = np.zeros((height, count, period), np.float32)
    for run, first_cell in enumerate(np.linspace(0, width // period - cells, count).astype(int)):
        sites = counts[:, first_cell * period : (first_cell + cells) * period]
        sums[:, run] = sites.astype(np.float32) @ np.tile(np.eye(period, dtype=np.float32), (cells, 1))
    return sums / cells


def _differences(runs: np.ndarray, pattern: np.ndarray, colour: int, gap: int) -> Differences:
    is_colour = (pattern == colour)[np.arange(len(runs)) % len(pattern)].astype(np.float32)
    having = np.flatnonzero(is_colour.any(axis=1))
    shares = is_colour[having] / is_colour[having].sum(axis=1, keepdims=True)
    means = (runs[having] @ shares[:, :, None])[:, :, 0]
    members = np.arange(gap, len(having) - gap) + np.array([[-gap], [0], [gap]])
    above, own, below = rows = having[members]
    taps = np.array([(own - below) / (below - above), np.ones(len(own)), (above - own) / (below - above)])
    return Differences(rows, taps, (means[members] * taps[:, :, None].astype(np.float32)).sum(axis=0))


def _weights(residuals: np.ndarray) -> np.ndarray:
    """One over the variance that each run shows in the rows around it. Clipped runs show none, and get no weight."""
    squares = np.pad(residuals**2, ((3, 3), (0, 0)), "reflect")
    local = np.mean([squares[shift : shift + len(residuals)] for shift in range(7)], axis=0)
    floor = np.percentile(local[::4][local[::4] > 0], 25) if local[::4].any() else 1
    return np.asarray(1 / (local + floor / 2))


def _row_means(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    weights = weights * (values != 0) + 1e-30
    return (values * weights).sum(axis=1) / weights.sum(axis=1)


def _strength(finest: Differences) -> float:
    """The offsets' standard deviation, from the frequencies' typical power that the two halves have in common."""
    halves = []
    for values in np.array_split(finest.values, 2, axis=1):
        means = _row_means(values, _weights(values - np.median(values, axis=1, keepdims=True)))
        limit = _OUT_OF_LINE * 1.48 * np.median(np.abs(means))
        halves.append(np.where(np.abs(means) <= limit, means, 0))
    window = np.hanning(len(finest.values))
    frequencies = np.fft.rfftfreq(len(window))
    is_high = frequencies > 0.15  # below that, the scene outweighs the offsets
    response = (1 - np.cos(2 * np.pi * frequencies[is_high])) ** 2
    together, apart = (
        np.median(np.abs(np.fft.rfft(part * window)[is_high]) ** 2 / response) / np.log(2) / (window**2).sum()
        for part in ((halves[0] + halves[1]) / 2, (halves[0] - halves[1]) / 2)
    )
    least = max(_LEAST_AGREEMENT, 5 / np.sqrt(is_high.sum() + 30))
    return float(np.sqrt(together - apart)) if together - apart > least * (together + apart) else 0


def _solved(families: list[Differences], length: int, strength: float) -> np.ndarray:
    """The likeliest offsets of that strength."""
    offsets = np.zeros(length)
    for turn in range(_ROUNDS):
        means, trusts = [], []
        for family in families:
            explained = family.of(offsets)[:, None] if turn else np.median(family.values, axis=1, keepdims=True)
            weights = _weights(family.values - explained.astype(np.float32)) * (family.values != 0) + 1e-30
            mean, variance = _row_means(family.values, weights), _SCENE_DOUBT / weights.sum(axis=1)
            expected = strength**2 * (family.taps**2).sum(axis=0) + variance / _SCENE_DOUBT
            means.append(mean)
            trusts.append((mean**2 < _OUT_OF_LINE**2 * expected) / variance)
        offsets = _least_squares(families, means, trusts, length, strength)
    return offsets


def _least_squares(
    families: list[Differences], means: list[np.ndarray], trusts: list[np.ndarray], length: int, strength: float
) -> np.ndarray:
    """By conjugate gradients, since each equation has only three unknowns."""
    joined = Differences(np.hstack([f.rows for f in families]), np.hstack([f.taps for f in families]), np.empty(0))
    trust = np.concatenate(trusts) * strength**2
    offsets = np.zeros(length)
    direction = residual = joined.spread_back(trust * np.concatenate(means), length)
    enough = 1e-7 * (residual @ residual)
    for _ in range(_SOLVER_STEPS):
        if (size := residual @ residual) <= enough:
            break
        image = joined.spread_back(trust * joined.of(direction), length) + direction
        step = size / (direction @ image)
        offsets += step * direction
        residual = residual - step * image
        direction = residual + direction * (residual @ residual / size)
    return offsets
