"""One level's shrinkage, streamed row by row so that its 24 bands never leave the cache.

Rows that are `gap` apart form an independent picture, and each such set is walked top to bottom:
a row is analysed, the row two steps back is shrunk, and the row three steps back is complete.
Index arithmetic is flat, with `w` as the distance between the rows of every work buffer.
"""

import numpy as np

from agx_denoise.adaptive.constants import BAND_NORMS, BANDS, HINT_LIMIT, KNOTS, MOST_REMOVED, POOL_TAPS
from agx_denoise.adaptive.frame import nine_bands
from agx_denoise.adaptive.plan import Level
from agx_denoise.arrays import Floats
from agx_denoise.compute.atrous import filtered
from agx_denoise.compute.jit import helper, kernel
from agx_denoise.compute.simd import LANES, Vector, absolute, clip, load, maximum, splat, store, weave_high, weave_low

# Planes that a level hands to the next finer one: what it removed, then hints, then colour slopes.
_HINTS, _SLOPES, HANDED_ON = 3, 6, 8
# Rows for each slot of the ring: bands in sigmas, then products with luma, then the noise curves.
_PRODUCTS, _CURVES, _SLOT = 24, 27, 30
_RING = len(POOL_TAPS)
_COLUMN_SUMS = _RING * _SLOT
_PARENT = _COLUMN_SUMS + _CURVES
_PENDING = _PARENT + HANDED_ON  # for each channel and horizontal filter: this row's sum and the next two
WORK_ROWS = _PENDING + 27
_INPUTS = 27
WORK_VECTORS = _INPUTS + 2 * BANDS + 1
_TO_SIGMAS, _FROM_SIGMAS, _OWN, _CEILING, _FOLLOW, _TO_LUMA_SIGMAS = range(6)


def pack(level: Level) -> list[Floats]:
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
    context = np.concatenate([level.context, level.bias[:, :, None]], axis=2).swapaxes(1, 2)
    tables = np.stack(per_band, axis=2), segments, context, level.prior
    return [np.ascontiguousarray(table, np.float32) for table in tables]


@helper
def _noise_curves(brightness: Vector, segments: Floats) -> tuple[Vector, Vector, Vector]:
    """Linear interpolation as a sum of ramps, which needs no gather."""
    luma, first, second = splat(segments[0, 2]), splat(segments[0, 3]), splat(segments[0, 4])
    for k in range(1, KNOTS):
        ramp = clip((brightness - segments[k, 0]) * segments[k, 1], 0, 1)
        luma += ramp * segments[k, 2]
        first += ramp * segments[k, 3]
        second += ramp * segments[k, 4]
    return maximum(luma, 1e-6), maximum(first, 1e-6), maximum(second, 1e-6)


@helper
def _analyse(
    signal: Floats, y: int, gap: int, first: int, last: int, per_band: Floats, segments: Floats, work: Floats, slot: int
) -> None:
    channels, rows, stride = signal.shape
    w = work.shape[1]
    for x in range(first, last, LANES):
        at = slot * _SLOT * w + x
        bands = nine_bands(signal, y * stride + x, gap, gap * stride)
        curves = _noise_curves(bands[0] * (1 / 16), segments)
        luma_inverse = 1 / curves[0]
        for c in range(channels):
            inverse = luma_inverse
            if c:
                bands = nine_bands(signal, (c * rows + y) * stride + x, gap, gap * stride)
                inverse = 1 / curves[c]
            product = splat(0)
            for b in range(BANDS):
                store(work, at + (c * BANDS + b) * w, bands[b + 1] * per_band[c, b, _TO_SIGMAS] * inverse)
                product += bands[b + 1] * per_band[c, b, _TO_LUMA_SIGMAS] * load(work, at + b * w)
            store(work, at + (_PRODUCTS + c) * w, product * luma_inverse)
            store(work, at + (_CURVES + c) * w, curves[c])


@helper
def _pool_down(work: Floats, channels: int, newest: int, first: int, last: int) -> None:
    w = work.shape[1]
    r0, r1, r2 = newest % _RING * _SLOT * w, (newest + 1) % _RING * _SLOT * w, (newest + 2) % _RING * _SLOT * w
    r3, r4 = (newest + 3) % _RING * _SLOT * w, (newest + 4) % _RING * _SLOT * w
    for row in range(channels * BANDS):
        for i in range(row * w + first, row * w + last, LANES):
            ends = absolute(load(work, r0 + i)) + absolute(load(work, r1 + i))
            inner = absolute(load(work, r2 + i)) + absolute(load(work, r3 + i)) + absolute(load(work, r4 + i))
            store(work, _COLUMN_SUMS * w + i, ends * POOL_TAPS[0] + inner * POOL_TAPS[1])
    for row in range(_PRODUCTS, _PRODUCTS + channels):
        for i in range(row * w + first, row * w + last, LANES):
            ends = load(work, r0 + i) + load(work, r1 + i)
            inner = load(work, r2 + i) + load(work, r3 + i) + load(work, r4 + i)
            store(work, _COLUMN_SUMS * w + i, ends * POOL_TAPS[0] + inner * POOL_TAPS[1])


@helper
def _fetch_parent(parent: Floats, rows: int, y: int, first: int, last: int, work: Floats) -> None:
    """Row `y` of what the coarser level handed on, doubled if it is at half the resolution."""
    w = work.shape[1]
    _, parent_rows, stride = parent.shape
    for plane in range(HANDED_ON):
        at = (_PARENT + plane) * w
        upper = (plane * parent_rows + y // 2) * stride
        lower = upper + y % 2 * stride
        if parent_rows == 0:
            for x in range(first, last, LANES):
                store(work, at + x, splat(0))
        elif parent_rows == rows:
            for x in range(first, last, LANES):
                store(work, at + x, load(parent, (plane * rows + y) * stride + x))
        else:
            for x in range(first // 2, (last + 1) // 2, LANES):
                here = (load(parent, upper + x) + load(parent, lower + x)) * 0.5
                between = here * 0.5 + (load(parent, upper + x + 1) + load(parent, lower + x + 1)) * 0.25
                store(work, at + 2 * x, weave_low(here, between))
                store(work, at + 2 * x + LANES, weave_high(here, between))


@helper
def _weigh(context: Floats, c: int, around: Floats) -> tuple[Vector, ...]:
    """One channel's nine weighted sums, held in registers."""
    e0, e1, e2 = splat(context[c, _INPUTS, 0]), splat(context[c, _INPUTS, 1]), splat(context[c, _INPUTS, 2])
    e3, e4, e5 = splat(context[c, _INPUTS, 3]), splat(context[c, _INPUTS, 4]), splat(context[c, _INPUTS, 5])
    e6, e7, e8 = splat(context[c, _INPUTS, 6]), splat(context[c, _INPUTS, 7]), splat(context[c, _INPUTS, 8])
    for j in range(_INPUTS):
        value = load(around, j * LANES)
        e0, e1, e2 = e0 + value * context[c, j, 0], e1 + value * context[c, j, 1], e2 + value * context[c, j, 2]
        e3, e4, e5 = e3 + value * context[c, j, 3], e4 + value * context[c, j, 4], e5 + value * context[c, j, 5]
        e6, e7, e8 = e6 + value * context[c, j, 6], e7 + value * context[c, j, 7], e8 + value * context[c, j, 8]
    return e0, e1, e2, e3, e4, e5, e6, e7, e8


@helper
def _spread_down(work: Floats, at: int, smooth: Vector, slope: Vector, curvature: Vector) -> None:
    """Undo the vertical filters: finish the row above, and add to this row and the one below."""
    w = work.shape[1]
    store(work, at, load(work, at + w) + (smooth - curvature + slope))
    store(work, at + w, load(work, at + 2 * w) + (smooth + curvature) * 2)
    store(work, at + 2 * w, smooth - curvature - slope)


@helper
def _shrink(
    work: Floats, slot: int, channels: int, gap: int, first: int, last: int, per_band: Floats, context: Floats,
    prior: Floats, vectors: Floats, out: Floats, y: int,
) -> None:  # fmt: skip
    w = work.shape[1]
    planes, rows, stride = out.shape
    kept_luma, taken = _INPUTS * LANES, (_INPUTS + BANDS) * LANES  # places in `vectors`, after the inputs
    for x in range(first, last, LANES):
        at, sums, parent = slot * _SLOT * w + x, _COLUMN_SUMS * w + x, _PARENT * w + x
        for row in range(channels * BANDS):
            store(vectors, row * LANES, filtered(work, sums + row * w, gap, POOL_TAPS))
        for c in range(channels):
            store(vectors, (3 * BANDS + c) * LANES, load(work, parent + (_HINTS + c) * w))
        luma_energy = filtered(work, sums + _PRODUCTS * w, gap, POOL_TAPS) + (prior[0] + prior[1])
        luma_curve = load(work, at + _CURVES * w)
        for c in range(channels):
            curve, slope = load(work, at + (_CURVES + c) * w), splat(0)
            if c:
                product = filtered(work, sums + (_PRODUCTS + c) * w, gap, POOL_TAPS)
                slope = (product + load(work, parent + (_SLOPES + c - 1) * w) * prior[0]) / luma_energy
            evidence = _weigh(context, c, vectors)
            if planes == HANDED_ON:
                store(out, ((_HINTS + c) * rows + y) * stride + x, clip(evidence[BANDS], -HINT_LIMIT, HINT_LIMIT))
                if c:
                    store(out, ((_SLOPES + c - 1) * rows + y) * stride + x, slope)
            slope = slope * luma_curve / curve
            for b in range(BANDS):
                band = load(work, at + (c * BANDS + b) * w)
                detail = maximum(evidence[b] + absolute(band) * per_band[c, b, _OWN], 0)
                if c:
                    band -= slope * per_band[c, b, _FOLLOW] * load(vectors, kept_luma + b * LANES)
                part = clip(band * per_band[c, b, _CEILING] / (detail * detail + 1), -MOST_REMOVED, MOST_REMOVED)
                if not c:
                    store(vectors, kept_luma + b * LANES, band - part)
                store(vectors, taken + (b + 1) * LANES, part * curve * per_band[c, b, _FROM_SIGMAS])
            store(vectors, taken, load(work, parent + c * w) * (1 / 16))
            for j in range(3):
                i = taken + j * LANES
                pending = (_PENDING + 9 * c + 3 * j) * w + x
                _spread_down(
                    work, pending, load(vectors, i), load(vectors, i + 3 * LANES), load(vectors, i + 6 * LANES)
                )


@helper
def _spread_across(work: Floats, channels: int, gap: int, first: int, last: int, out: Floats, y: int) -> None:
    w = work.shape[1]
    _, rows, stride = out.shape
    for c in range(channels):
        for x in range(first, last, LANES):
            smooth = (_PENDING + 9 * c) * w + x
            slope, curvature = smooth + 3 * w, smooth + 6 * w
            left = load(work, smooth - gap) - load(work, curvature - gap) - load(work, slope - gap)
            right = load(work, smooth + gap) - load(work, curvature + gap) + load(work, slope + gap)
            store(out, (c * rows + y) * stride + x, (load(work, smooth) + load(work, curvature)) * 2 + left + right)


@kernel
def shrink_level(
    signal: Floats, gap: int, inset: int, per_band: Floats, segments: Floats, context: Floats, prior: Floats,
    parent: Floats, work: Floats, vectors: Floats, out: Floats,
) -> None:  # fmt: skip
    """Write what this level and the coarser ones remove into `out`, from `inset` samples inside the tile.

    `out` also gets hints and slopes if it has planes for them. `parent` is empty for the coarsest level.
    """
    channels, rows, stride = signal.shape
    vectors[:] = 0
    first, last = (inset - 3 * gap) // LANES * LANES, stride - inset + 3 * gap
    inner_first, inner_last = (inset - gap) // LANES * LANES, stride - inset + gap
    for phase in range(gap):
        for step, y in enumerate(range(inset - 3 * gap + phase, rows - inset + 3 * gap, gap)):
            _analyse(signal, y, gap, first, last, per_band, segments, work, step % _RING)
            if step >= 4:
                centre, slot = y - 2 * gap, (step - 2) % _RING
                _pool_down(work, channels, step, first, last)
                _fetch_parent(parent, rows, centre, inner_first, inner_last, work)
                _shrink(
                    work, slot, channels, gap, inner_first, inner_last, per_band, context, prior, vectors, out, centre
                )
            if step >= 6:
                _spread_across(work, channels, gap, inner_first, inner_last, out, y - 3 * gap)
