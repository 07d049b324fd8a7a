"""One level's shrinkage, streamed row by row so that its 24 bands never leave the cache.

Rows that are `gap` apart form an independent picture, and each such set is walked top to bottom:
a row is analysed, the row two steps back is shrunk, and the row three steps back is complete.
Work buffers keep everything about one vector of pixels together, so that memory is read in order.
"""

from typing import NamedTuple

import numpy as np

from agx_denoise.adaptive.constants import BAND_NORMS, BANDS, HINT_LIMIT, KNOTS, MOST_REMOVED, POOL_TAPS
from agx_denoise.adaptive.evidence import INPUTS, pack_weights, pair_up, weigh
from agx_denoise.adaptive.frame import nine_bands
from agx_denoise.adaptive.plan import Level
from agx_denoise.arrays import Floats
from agx_denoise.compute.atrous import filtered_across
from agx_denoise.compute.jit import helper, kernel
from agx_denoise.compute.kernels.signatures import Floats1, Floats2, Floats3
from agx_denoise.compute.planes import Scratch
from agx_denoise.compute.simd import (
    LANES,
    Vector,
    absolute,
    broadcast,
    clip,
    load,
    maximum,
    splat,
    store,
    weave_high,
    weave_low,
)

# Planes that a level hands to the next finer one: what it removed, then hints, then colour slopes.
_HINTS, _SLOPES, HANDED_ON = 3, 6, 8
# A ring of rows. For each vector of pixels: 24 bands in sigmas, 3 products with luma and 3 noise curves.
_RING, _PRODUCTS, _CURVES, _RECORD = len(POOL_TAPS), 24, 27, 30
# For each vector of pixels, channel and horizontal filter: what the next two rows have been given so far.
_PENDING = 18
# Whole lines: the coarser level's planes, then each channel's finished row before its horizontal filters.
_FINISHED, _LINES = HANDED_ON, HANDED_ON + 9
# Single vectors, as flat places: the gains' inputs, two rounds of column sums, and one channel's results.
_SUMS, _POOLED_PRODUCTS, _KEPT_LUMA, _TAKEN, _VECTORS = (n * LANES for n in (INPUTS, 81, 84, 92, 101))
_TO_SIGMAS, _FROM_SIGMAS, _OWN, _CEILING, _FOLLOW, _TO_LUMA_SIGMAS, _PER_BAND = range(7)


class Tables(NamedTuple):
    per_band: Floats3  # channel, band, factor
    segments: Floats2  # of the noise curves
    context: Floats2
    prior: Floats1


class Work(NamedTuple):
    ring: Floats2
    pending: Floats1
    lines: Floats2
    vectors: Floats1


def pack(level: Level) -> Tables:
    """The level's numbers, laid out for the kernel, with the filters' norms folded in."""
    inverse = np.divide(1, level.sigma, out=np.zeros_like(level.sigma), where=level.sigma > 0)
    per_band = [
        BAND_NORMS * inverse,
        BAND_NORMS * level.sigma * level.applied[:, None],
        level.own,
        level.ceiling,
        level.follow * level.sigma[0] * inverse,
        BAND_NORMS * inverse[[0, 0, 0]] * level.sigma.any(axis=1, keepdims=True),
    ]
    spacing = np.diff(level.knots, prepend=level.knots[0] - 1)
    segments = np.vstack([level.knots - spacing, 1 / spacing, np.diff(level.curves, prepend=0)]).T
    tables = np.stack(per_band, axis=2), segments, pack_weights(level.context, level.bias), level.prior
    return Tables(*(np.ascontiguousarray(table, np.float32) for table in tables))


@helper
def _noise_curves(brightness: Vector, segments: Floats) -> tuple[Vector, Vector, Vector]:
    """Linear interpolation as a sum of ramps, which needs no gather."""
    luma, first, second = broadcast(segments, 2), broadcast(segments, 3), broadcast(segments, 4)
    for at in range(5, 5 * KNOTS, 5):
        ramp = clip((brightness - broadcast(segments, at)) * broadcast(segments, at + 1), 0, 1)
        luma += ramp * broadcast(segments, at + 2)
        first += ramp * broadcast(segments, at + 3)
        second += ramp * broadcast(segments, at + 4)
    return maximum(luma, 1e-6), maximum(first, 1e-6), maximum(second, 1e-6)


@helper
def _factor(per_band: Floats, c: int, b: int, which: int) -> Vector:
    return broadcast(per_band, (c * BANDS + b) * _PER_BAND + which)


@helper
def _analyse(
    signal: Floats,
    strength: Floats,
    y: int,
    gap: int,
    first: int,
    last: int,
    per_band: Floats,
    segments: Floats,
    records: Floats,
) -> None:
    channels, rows, stride = signal.shape
    for x in range(first, last, LANES):
        at = x * _RECORD
        luma = nine_bands(signal, y * stride + x, gap, gap * stride)
        curves = _noise_curves(luma[0] * (1 / 16), segments)
        if len(strength):
            here = load(strength, y * stride + x)
            curves = curves[0] * here, curves[1] * here, curves[2] * here
        luma_inverse = 1 / curves[0]
        for c in range(3):  # a fixed count unrolls
            if c < channels:
                bands = nine_bands(signal, (c * rows + y) * stride + x, gap, gap * stride) if c else luma
                inverse, product = 1 / curves[c], splat(0)
                for b in range(BANDS):
                    in_sigmas = bands[b + 1] * _factor(per_band, c, b, _TO_SIGMAS) * inverse
                    store(records, at + (c * BANDS + b) * LANES, in_sigmas)
                    product += bands[b + 1] * _factor(per_band, c, b, _TO_LUMA_SIGMAS) * load(records, at + b * LANES)
                store(records, at + (_PRODUCTS + c) * LANES, product * luma_inverse)
                store(records, at + (_CURVES + c) * LANES, curves[c])


@helper
def _pool_one(
    ring: Floats, rows: tuple[int, ...], x: int, item: int, of_sizes: bool, gap: int, vectors: Floats
) -> Vector:
    """Sum down the next vector's columns, and then across with the two sums before it."""
    i = (x + LANES) * _RECORD + item * LANES
    a, b, c = load(ring, rows[0] + i), load(ring, rows[1] + i), load(ring, rows[2] + i)
    d, e = load(ring, rows[3] + i), load(ring, rows[4] + i)
    if of_sizes:
        a, b, c, d, e = absolute(a), absolute(b), absolute(c), absolute(d), absolute(e)
    after = (a + e) * POOL_TAPS[0] + (b + c + d) * POOL_TAPS[1]
    older, newer = _SUMS + 2 * item * LANES + (x & LANES), _SUMS + 2 * item * LANES + (~x & LANES)
    pooled = filtered_across(load(vectors, older), load(vectors, newer), after, gap, POOL_TAPS)
    store(vectors, older, after)
    return pooled


@helper
def _pool(ring: Floats, rows: tuple[int, ...], x: int, channels: int, gap: int, vectors: Floats) -> None:
    for c in range(channels):
        for item in range(c * BANDS, (c + 1) * BANDS):
            store(vectors, (item + c) * LANES, _pool_one(ring, rows, x, item, True, gap, vectors))
        store(vectors, _POOLED_PRODUCTS + c * LANES, _pool_one(ring, rows, x, _PRODUCTS + c, False, gap, vectors))


@helper
def _fetch_parent(parent: Floats, rows: int, y: int, first: int, last: int, lines: Floats) -> None:
    """Row `y` of what the coarser level handed on, doubled if it is at half the resolution."""
    _, parent_rows, stride = parent.shape
    for plane in range(HANDED_ON):
        at = plane * lines.shape[1]
        upper = (plane * parent_rows + y // 2) * stride
        lower = upper + y % 2 * stride
        if parent_rows == 0:
            for x in range(first, last, LANES):
                store(lines, at + x, splat(0))
        elif parent_rows == rows:
            for x in range(first, last, LANES):
                store(lines, at + x, load(parent, (plane * rows + y) * stride + x))
        else:
            for x in range(first // 2, (last + 1) // 2, LANES):
                here = (load(parent, upper + x) + load(parent, lower + x)) * 0.5
                between = here * 0.5 + (load(parent, upper + x + 1) + load(parent, lower + x + 1)) * 0.25
                store(lines, at + 2 * x, weave_low(here, between))
                store(lines, at + 2 * x + LANES, weave_high(here, between))


@helper
def _spread_down(vectors: Floats, j: int, pending: Floats, at: int) -> Vector:
    """Undo the vertical filters of horizontal filter `j`: add to this row and the next, and finish the last."""
    i, at = _TAKEN + j * LANES, at + 2 * j * LANES
    smooth, slope, curvature = load(vectors, i), load(vectors, i + 3 * LANES), load(vectors, i + 6 * LANES)
    finished = load(pending, at) + (smooth - curvature + slope)
    store(pending, at, load(pending, at + LANES) + (smooth + curvature) * 2)
    store(pending, at + LANES, smooth - curvature - slope)
    return finished


@helper
def _shrink(
    ring: Floats,
    at: int,
    x: int,
    y: int,
    channels: int,
    per_band: Floats,
    context: Floats,
    prior: Floats,
    vectors: Floats,
    pending: Floats,
    lines: Floats,
    out: Floats,
) -> None:
    """One vector of pixels, whose record starts at `at`."""
    (planes, rows, stride), w = out.shape, lines.shape[1]
    for c in range(channels):
        store(vectors, (c * (BANDS + 1) + BANDS) * LANES, load(lines, (_HINTS + c) * w + x))
    pair_up(vectors)
    luma_energy = load(vectors, _POOLED_PRODUCTS) + broadcast(prior, 0) + broadcast(prior, 1)
    for c in range(channels):
        curve, slope = load(ring, at + (_CURVES + c) * LANES), splat(0)
        if c:
            coarser_slope = load(lines, (_SLOPES + c - 1) * w + x)
            slope = (load(vectors, _POOLED_PRODUCTS + c * LANES) + coarser_slope * broadcast(prior, 0)) / luma_energy
        evidence = weigh(context, c, vectors)
        if planes == HANDED_ON:
            store(out, ((_HINTS + c) * rows + y) * stride + x, clip(evidence[BANDS], -HINT_LIMIT, HINT_LIMIT))
            if c:
                store(out, ((_SLOPES + c - 1) * rows + y) * stride + x, slope)
        slope = slope * load(ring, at + _CURVES * LANES) / curve
        for b in range(BANDS):
            band = load(ring, at + (c * BANDS + b) * LANES)
            detail = maximum(evidence[b] + absolute(band) * _factor(per_band, c, b, _OWN), 0)
            if c:
                band -= slope * _factor(per_band, c, b, _FOLLOW) * load(vectors, _KEPT_LUMA + b * LANES)
            part = clip(band * _factor(per_band, c, b, _CEILING) / (detail * detail + 1), -MOST_REMOVED, MOST_REMOVED)
            if not c:
                store(vectors, _KEPT_LUMA + b * LANES, band - part)
            store(vectors, _TAKEN + (b + 1) * LANES, part * curve * _factor(per_band, c, b, _FROM_SIGMAS))
        store(vectors, _TAKEN, load(lines, c * w + x) * (1 / 16))
        for j in range(3):
            store(
                lines, (_FINISHED + 3 * c + j) * w + x, _spread_down(vectors, j, pending, x * _PENDING + 6 * c * LANES)
            )


@helper
def _spread_across(lines: Floats, channels: int, gap: int, first: int, last: int, out: Floats, y: int) -> None:
    (_, rows, stride), w = out.shape, lines.shape[1]
    for c in range(channels):
        for x in range(first, last, LANES):
            smooth = (_FINISHED + 3 * c) * w + x
            slope, curvature = smooth + w, smooth + 2 * w
            left = load(lines, smooth - gap) - load(lines, curvature - gap) - load(lines, slope - gap)
            right = load(lines, smooth + gap) - load(lines, curvature + gap) + load(lines, slope + gap)
            store(out, (c * rows + y) * stride + x, (load(lines, smooth) + load(lines, curvature)) * 2 + left + right)


@kernel
def shrink_level(
    signal: Floats3,
    strength: Floats2,
    gap: int,
    inset: int,
    tables: Tables,
    parent: Floats3,
    work: Work,
    out: Floats3,
) -> None:
    """Write what this level and the coarser ones remove into `out`, from `inset` samples inside the tile.

    `out` also gets hints and slopes if it has planes for them. `parent` is empty for the coarsest level.
    `strength` multiplies the noise at each sample, unless it is empty.
    """
    per_band, segments, context, prior = tables
    ring, pending, lines, vectors = work
    channels, rows, stride = signal.shape
    size = ring.shape[1]
    vectors[:] = 0
    first, last = (inset - 3 * gap) // LANES * LANES, stride - inset + 3 * gap
    inner_first, inner_last = (inset - gap) // LANES * LANES, stride - inset + gap
    for phase in range(gap):
        for step, y in enumerate(range(inset - 3 * gap + phase, rows - inset + 3 * gap, gap)):
            _analyse(signal, strength, y, gap, first, last, per_band, segments, ring[step % _RING])
            if step >= 4:
                centre = y - 2 * gap
                starts = (
                    (step - 4) % _RING * size, (step - 3) % _RING * size, (step - 2) % _RING * size,
                    (step - 1) % _RING * size, step % _RING * size,
                )  # fmt: skip
                _fetch_parent(parent, rows, centre, inner_first, inner_last, lines)
                for x in range(first - LANES, inner_last, LANES):
                    _pool(ring, starts, x, channels, gap, vectors)
                    if x >= inner_first:
                        at = starts[2] + x * _RECORD
                        _shrink(ring, at, x, centre, channels, per_band, context, prior, vectors, pending, lines, out)
            if step >= 6:
                _spread_across(lines, channels, gap, inner_first, inner_last, out, y - 3 * gap)


def work_buffers(stride: int, scratch: Scratch) -> Work:
    width = stride + 3 * LANES  # loops run on to whole vectors, and one beyond
    return Work(
        scratch.get("ring", _RING, width * _RECORD),
        scratch.get("pending", width * _PENDING),
        scratch.get("lines", _LINES, width),
        scratch.get("vectors", _VECTORS),
    )
