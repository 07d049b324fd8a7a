"""The à trous filter step that the classic method and the layer toolkit share."""

from typing import Any

from agx_denoise.arrays import Floats
from agx_denoise.compute.jit import helper
from agx_denoise.compute.simd import Vector, load


@helper
def filtered(values: Floats, centre: int, gap: int, taps: Any) -> Vector:
    """An odd number of `taps`, `gap` apart, applied around the vector at `centre`."""
    first = centre - len(taps) // 2 * gap
    total = load(values, first) * taps[0]
    for t in range(1, len(taps)):
        total += load(values, first + t * gap) * taps[t]
    return total
