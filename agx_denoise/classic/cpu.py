"""The classic method on the CPU, tile by tile."""

import numpy as np

from agx_denoise.arrays import Floats
from agx_denoise.classic import kernels
from agx_denoise.classic.constants import HALO, thresholds
from agx_denoise.compute.planes import Scratch, read_planes, render_frame, whole_vectors
from agx_denoise.compute.simd import LANES
from agx_denoise.compute.tiles import Progress, Region
from agx_denoise.noise import NoiseEstimate
from agx_denoise.presets.models import NoiseReductionParams

TILE = (1024, 768)


def shrink(
    image: np.ndarray,
    out: np.ndarray,
    params: NoiseReductionParams,
    noise: NoiseEstimate,
    *,
    clamp: bool,
    threads: int | None,
    progress: Progress | None,
    corner: tuple[int, int] = (0, 0),
) -> None:
    """Denoise an (H, W, C) picture into `out`."""
    limits = thresholds(noise.sigma, params).astype(np.float32)
    side = kernels.SIDE_MARGIN
    scratch = Scratch()

    def render(tile: Region) -> tuple[Floats, int, int]:
        rows, stride = tile.height + 2 * HALO, whole_vectors(tile.width) + 2 * side
        planes = read_planes(image, Region(tile.top - HALO, tile.left - side, rows, stride), scratch)
        kernels.shrink_tile(planes, limits, scratch.get("rings", kernels.RING_ROWS, stride + LANES))
        return planes, HALO, side

    render_frame(render, image, out, TILE, clamp=clamp, threads=threads, progress=progress, corner=corner)
