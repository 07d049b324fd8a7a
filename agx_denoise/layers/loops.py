"""The toolkit's compiled loops. A row of an interleaved picture is one flat line."""

from typing import NamedTuple

from agx_denoise.compute.atrous import filtered
from agx_denoise.compute.jit import helper, kernel
from agx_denoise.compute.kernels.signatures import Floats1, Floats2, Integers1, Integers2
from agx_denoise.compute.simd import LANES, Vector, load, minimum, splat, store


class Stencil(NamedTuple):
    """One level's filter, as a sum of terms that each separate into a vertical and a horizontal one."""

    down: Floats2  # term, tap
    across: Floats2
    gap: int  # in a line's values, so times the channels
    outside: Integers1  # the values of a line that pad it, first on the left and then on the right


@kernel
def split_rows(
    source: Floats2,
    rows: Integers1,
    taps_rows: Integers2,
    stencil: Stencil,
    work: Floats2,
    smoothed: Floats2,
    detail: Floats2,
) -> None:
    """Smooth `rows`. `taps_rows` holds each one's source rows, and `work` has room for two padded lines."""
    down, across, gap, outside = stencil
    width, margin = source.shape[1], len(outside) // 2
    padded, total = work[0], work[1]
    line = padded[margin : margin + width]
    for k in range(len(rows)):
        total[:] = 0
        for term in range(len(down)):
            line[:] = 0
            for t in range(down.shape[1]):
                tap, values = down[term, t], source[taps_rows[k, t]]
                for x in range(width):
                    line[x] += tap * values[x]
            for x in range(margin):
                padded[x], padded[margin + width + x] = line[outside[x]], line[outside[margin + x]]
            for x in range(0, width, LANES):
                store(total, x, load(total, x) + filtered(padded, margin + x, gap, across[term]))
        before, after, difference = source[rows[k]], smoothed[rows[k]], detail[rows[k]]
        for x in range(width):
            after[x], difference[x] = total[x], before[x] - total[x]


@helper
def _exp_of_minus(t: Vector) -> Vector:
    """To about five digits: a short series for t / 32, squared five times."""
    u = minimum(t, 40) * (1 / 32)
    value = 1 / (1 + u * (1 + u * (1 / 2 + u * (1 / 6 + u * (1 / 24 + u * (1 / 120))))))
    for _ in range(5):
        value *= value
    return value


@kernel
def bilateral_rows(
    padded: Floats2, gap: int, nearness: Floats2, falloff: float, first: int, line: Floats1, out: Floats2
) -> None:
    """Rows of `out` from row `first` of a plane that is padded on all sides, and by LANES more on the right.

    `line` is room for one padded row.
    """
    stride, radius = padded.shape[1], len(nearness) // 2
    for y in range(len(out)):
        for x in range(0, out.shape[1], LANES):
            corner = (first + y) * stride + x
            centre = load(padded, corner + radius * gap * (stride + 1))
            total, weights = splat(0), splat(0)
            for i in range(len(nearness)):
                for j in range(len(nearness)):
                    step = load(padded, corner + (i * stride + j) * gap) - centre
                    distance = step * falloff
                    weight = _exp_of_minus(distance * distance) * nearness[i, j]
                    total += step * weight
                    weights += weight
            store(line, x, centre + total / weights)
        for x in range(out.shape[1]):
            out[y, x] = line[x]
