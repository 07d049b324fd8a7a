"""The toolkit's compiled loops. A row of an interleaved picture is one flat line."""

import numpy as np

from agx_denoise.arrays import Floats
from agx_denoise.compute.atrous import filtered
from agx_denoise.compute.jit import helper, kernel
from agx_denoise.compute.simd import LANES, Vector, load, minimum, splat, store


@kernel
def split_rows(
    source: Floats, rows: np.ndarray, taps_rows: np.ndarray, outside: np.ndarray, gap: int, down: Floats,
    across: Floats, smoothed: Floats, detail: Floats,
) -> None:  # fmt: skip
    """Smooth `rows`. `taps_rows` holds each one's source rows, and `outside` the columns that pad a line."""
    width, margin = source.shape[1], len(outside) // 2
    padded, total = np.zeros(width + 2 * margin + LANES, np.float32), np.empty(width + LANES, np.float32)
    line = padded[margin : margin + width]
    for k, y in enumerate(rows):
        total[:] = 0
        for term in range(len(down)):
            line[:] = 0
            for t, tap in enumerate(down[term]):
                values = source[taps_rows[k, t]]
                for x in range(width):
                    line[x] += tap * values[x]
            for x in range(margin):
                padded[x], padded[margin + width + x] = line[outside[x]], line[outside[margin + x]]
            taps = across[term]
            for x in range(0, width, LANES):
                store(total, x, load(total, x) + filtered(padded, margin + x, gap, taps))
        before, after, difference = source[y], smoothed[y], detail[y]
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
def bilateral_rows(padded: Floats, gap: int, nearness: Floats, falloff: float, first: int, out: Floats) -> None:
    """Rows of `out` from row `first` of a plane that is padded on all sides, and by LANES more on the right."""
    stride, radius = padded.shape[1], len(nearness) // 2
    line = np.empty(out.shape[1] + LANES, np.float32)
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
