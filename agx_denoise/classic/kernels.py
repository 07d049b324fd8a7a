"""The classic method's loops, on planar tiles whose width is a whole number of vectors."""

import numpy as np

from agx_denoise.arrays import LUMA_BLUE, LUMA_GREEN, LUMA_RED, Floats
from agx_denoise.classic.constants import GAPS, HALO, LEVELS, TAPS
from agx_denoise.compute.atrous import filtered
from agx_denoise.compute.jit import helper, kernel
from agx_denoise.compute.simd import LANES, absolute, clip, load, store

SIDE_MARGIN = 64  # HALO, rounded up to whole vectors
BIN_BITS = 18
BINS = 1 << BIN_BITS


@helper
def _channel(rgb: Floats, channel: int, out: Floats) -> None:
    """Y, Cb or Cr of the planes, or the one plane of a gray picture."""
    size = rgb[0].size
    for i in range(0, size, LANES):
        value = load(rgb, i)
        if len(rgb) == 3:
            red, blue = value, load(rgb, i + 2 * size)
            luma = red * LUMA_RED + load(rgb, i + size) * LUMA_GREEN + blue * LUMA_BLUE
            value = luma if channel == 0 else (blue if channel == 1 else red) - luma
        store(out, i, value)


@kernel
def shrink_tile(rgb: Floats, limits: Floats, work: Floats, removed: Floats, line: Floats) -> None:
    """Denoise the planes in place, inside their margin.

    Soft thresholding takes clip(band, -t, t) away from each band, so no band needs storing.
    """
    count, rows, stride = rgb.shape
    size = rows * stride
    removed[:] = 0
    for c in range(count):
        if not limits[c].any():
            continue
        _channel(rgb, c, work[0])
        margin = 0
        for level in range(LEVELS):
            gap, limit = GAPS[level], limits[c, level]
            source, target = work[level % 2], work[1 - level % 2]
            first = margin // LANES * LANES
            margin += 2 * gap
            inner = (SIDE_MARGIN - HALO + margin) // LANES * LANES
            for y in range(margin, rows - margin):
                for x in range(first, stride - first, LANES):
                    store(line, x, filtered(source, y * stride + x, gap * stride, TAPS))
                for x in range(inner, stride - inner, LANES):
                    store(target, y * stride + x, filtered(line, x, gap, TAPS))
                if HALO <= y < rows - HALO:
                    for i in range(y * stride + SIDE_MARGIN, (y + 1) * stride - SIDE_MARGIN, LANES):
                        clipped = clip(load(source, i) - load(target, i), -limit, limit)
                        store(removed, c * size + i, load(removed, c * size + i) + clipped)
    for i in range(HALO * stride, (rows - HALO) * stride, LANES):
        luma = load(removed, i)
        if count == 1:
            store(rgb, i, load(rgb, i) - luma)
        else:
            cb, cr = load(removed, size + i), load(removed, 2 * size + i)
            green = luma - cr * (LUMA_RED / LUMA_GREEN) - cb * (LUMA_BLUE / LUMA_GREEN)
            store(rgb, i, load(rgb, i) - (luma + cr))
            store(rgb, size + i, load(rgb, size + i) - green)
            store(rgb, 2 * size + i, load(rgb, 2 * size + i) - (luma + cb))


@kernel
def finest_band(rgb: Floats, work: Floats, line: Floats) -> None:
    """Replace the planes with |band 0| of Y, Cb and Cr, two pixels in from their edges."""
    count, rows, stride = rgb.shape
    for c in range(count):
        _channel(rgb, c, work[c])
    for c in range(count):
        for y in range(2, rows - 2):
            start = (c * rows + y) * stride
            for x in range(0, stride, LANES):
                store(line, x, filtered(work, start + x, stride, TAPS))
            for x in range(0, stride, LANES):
                store(rgb, start + x, absolute(load(work, start + x) - filtered(line, x, 1, TAPS)))


@kernel
def count_bits(bits: np.ndarray, width: int, low: int, shift: int, counts: np.ndarray) -> None:
    """Tally one band: counts[0] for values below `low`, then BINS bins of 2**shift from there."""
    inside = np.empty(width + 1, np.uint32)
    start, span = np.uint32(low), np.uint32(min(BINS << shift, 2**31 - low))
    for y in range(2, len(bits) - 2):
        row = bits[y, 2:]
        below = 0
        for x in range(width):
            below += row[x] < start
        counts[0] += below
        found = np.uint64(0)
        for x in range(width):  # gathered without a branch, which could not be predicted
            offset = np.uint32(row[x] - start)
            inside[found] = offset
            found += np.uint64(offset < span)
        for k in range(found):
            counts[1 + (inside[k] >> shift)] += 1
