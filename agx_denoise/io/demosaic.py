"""Bayer demosaicing in float, which keeps the negative half of the noise in the shadows.

Green follows the smoother of the horizontal and vertical colour differences. The choice is a soft
blend, so noise gives an even grain instead of the mazes of a hard choice. Red and blue are then
interpolated as differences from green.
"""

import numpy as np

from agx_denoise.arrays import Floats
from agx_denoise.compute.jit import helper, kernel
from agx_denoise.compute.simd import LANES, Vector, absolute, load, store
from agx_denoise.compute.tiles import Region, mirrored, run_tiles, tile_grid

_MARGIN = 10  # even, so that a padded tile keeps the mosaic's phase
_TILE = (108, 492)


def demosaic(mosaic: np.ndarray, red_at: tuple[int, int], black: Floats, gain: Floats, matrix: Floats) -> Floats:
    """Turn sensor counts into (H, W, 3) linear RGB.

    `red_at` is the red site in the 2x2 cell, and `black` and `gain` hold a value for each site.
    Values above 1 are clipped before `matrix` applies, so blown highlights stay white.
    """
    out = np.empty((*mosaic.shape, 3), np.float32)

    def render(region: Region) -> None:
        counts = np.ascontiguousarray(mirrored(mosaic, region.grown(_MARGIN)))
        _develop(counts, red_at[0], red_at[1], black, gain, matrix, out, region.top, region.left)

    run_tiles(render, tile_grid(mosaic.shape, _TILE), threads=None)
    return out


@helper
def _difference(m: Floats, i: int, step: int) -> Vector:
    """The other colour of this row or column, minus the site's own."""
    return (load(m, i - step) + load(m, i + step) - load(m, i)) * 0.5 - (
        load(m, i - 2 * step) + load(m, i + 2 * step)
    ) * 0.25


@helper
def _sum5(plane: Floats, i: int, step: int) -> Vector:
    near = load(plane, i - step) + load(plane, i) + load(plane, i + step)
    return near + load(plane, i - 2 * step) + load(plane, i + 2 * step)


@helper
def _smoothed(plane: Floats, i: int, step: int) -> Vector:
    """Smooth differences along their direction; their sign alternates from site to site."""
    far = load(plane, i - 2 * step) + load(plane, i + 2 * step)
    return load(plane, i) * 0.3 - (load(plane, i - step) + load(plane, i + step)) * 0.25 + far * 0.1


@kernel
def _green_differences(m: Floats, stride: int, size: int) -> Floats:
    """Green minus the site's own colour, meaningful at red and blue sites."""
    across, rough_across, summed_across = np.zeros_like(m), np.zeros_like(m), np.zeros_like(m)
    down, rough_down, summed_down = np.zeros_like(m), np.zeros_like(m), np.zeros_like(m)
    result = np.zeros_like(m)
    for i in range(2 * stride, size - 2 * stride, LANES):
        store(across, i, _difference(m, i, 1))
        store(down, i, _difference(m, i, stride))
    for i in range(3 * stride, size - 3 * stride, LANES):
        store(rough_across, i, absolute(load(across, i - 1) - load(across, i + 1)))
        store(rough_down, i, absolute(load(down, i - stride) - load(down, i + stride)))
    for i in range(5 * stride, size - 5 * stride, LANES):
        store(summed_across, i, _sum5(rough_across, i, stride))
        store(summed_down, i, _sum5(rough_down, i, stride))
    for i in range(5 * stride, size - 5 * stride, LANES):
        a, d = _sum5(summed_across, i, 1) + 1e-6, _sum5(summed_down, i, 1) + 1e-6
        a, d = a * a, d * d
        store(result, i, (_smoothed(across, i, 1) * d + _smoothed(down, i, stride) * a) / (a + d))
    return result


@kernel
def _develop(
    counts: np.ndarray, red_row: int, red_column: int, black: Floats, gain: Floats, matrix: Floats,
    out: Floats, top: int, left: int,
) -> None:  # fmt: skip
    rows, stride = counts.shape
    m = np.zeros(rows * stride + LANES, np.float32)
    for y in range(rows):
        for x in range(stride):
            m[y * stride + x] = min((np.float32(counts[y, x]) - black[y & 1, x & 1]) * gain[y & 1, x & 1], 1.0)
    own = _green_differences(m, stride, rows * stride)

    # At a red site, green minus blue comes from the diagonal neighbours, and the other way round.
    other = np.zeros_like(own)
    for i in range(8 * stride, (rows - 8) * stride, LANES):
        above, below = i - stride, i + stride
        store(other, i, (load(own, above - 1) + load(own, above + 1) + load(own, below - 1) + load(own, below + 1)) / 4)

    quarter = np.float32(0.25)
    for y in range(_MARGIN, rows - _MARGIN):
        in_red_row = (y & 1) == red_row
        coloured_column = red_column if in_red_row else 1 - red_column
        line = out[top + y - _MARGIN, left:]
        for x in range(stride - 2 * _MARGIN):
            i = y * stride + x + _MARGIN
            if (x & 1) == coloured_column:
                green = m[i] + own[i]
                this_row, next_row = m[i], green - other[i]
            else:
                green = m[i]
                this_row = green - (own[i - 1] + own[i + 1] + other[i - stride] + other[i + stride]) * quarter
                next_row = green - (other[i - 1] + other[i + 1] + own[i - stride] + own[i + stride]) * quarter
            red, blue = (this_row, next_row) if in_red_row else (next_row, this_row)
            for c in range(3):
                line[x, c] = matrix[c, 0] * red + matrix[c, 1] * green + matrix[c, 2] * blue
