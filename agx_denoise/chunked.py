"""Denoising Dask arrays lazily, with one noise estimate for the whole frame."""

from collections import defaultdict
from functools import partial
from itertools import pairwise
from typing import Any

import dask.array as da
import numpy as np
from dask import delayed

from agx_denoise import methods
from agx_denoise.adaptive import sampling
from agx_denoise.adaptive.estimate import from_patches
from agx_denoise.arrays import check_finite, with_channel_axis
from agx_denoise.classic import estimate as classic
from agx_denoise.compute.graphs import recomputed_after
from agx_denoise.compute.tiles import Region, mirror_indices
from agx_denoise.methods import Device
from agx_denoise.noise import NoiseEstimate
from agx_denoise.presets.models import Method, NoiseReductionParams

_SHORTEST_CHUNK = 256  # more than any halo, and enough to be worth a task
_Piece = tuple[int, np.ndarray, np.ndarray, np.ndarray]  # a patch's number, its rows and columns, and their pixels


def denoise_lazily(
    image: Any, params: NoiseReductionParams, noise: NoiseEstimate | None, clamp: bool, device: Device,
    threads: int | None,
) -> Any:  # fmt: skip
    if methods.does_nothing(params):
        return image.map_blocks(_unchanged, dtype=np.float32, meta=np.empty((0,) * image.ndim, np.float32))
    frame = _regular(with_channel_axis(image))
    if noise is None:
        noise = measure_lazily(frame, params.method)
        frame = recomputed_after(frame, noise)
    depth = _depth(frame, methods.HALO[params.method])
    # Dask's own threads or workers supply the parallelism.
    work = partial(_denoise_block, params=params, clamp=clamp, device=device, threads=threads or 1)
    padded = da.overlap.overlap(frame, depth, boundary="none")
    blocks = da.map_blocks(work, padded, noise, dtype=np.float32, meta=np.empty((0, 0, 0), np.float32))
    result = da.overlap.trim_internal(blocks, depth, boundary="none")
    return (result[:, :, 0] if image.ndim == 2 else result).rechunk(image.chunks)


def measure_lazily(frame: Any, method: Method) -> Any:
    """A delayed NoiseEstimate that equals the one measured in memory."""
    frame = _regular(frame)
    if method == "adaptive":
        return delayed(_adaptive_estimate)(_sampled_pieces(frame), frame.shape, frame.dtype)
    upper = _tally(frame, None)
    return delayed(classic.from_tallies)(upper, _tally(recomputed_after(frame, upper), upper))


def _regular(frame: Any) -> Any:
    """Whole pixels in each chunk, and borders where both methods allow them."""
    alignment = max(methods.ALIGNMENT.values())
    chunks = []
    for sizes, length in zip(frame.chunks[:2], frame.shape, strict=False):
        borders = [0]
        for border in (np.cumsum(sizes) // alignment * alignment).tolist():
            if borders[-1] + _SHORTEST_CHUNK <= border <= length - _SHORTEST_CHUNK:
                borders.append(border)
        chunks.append(tuple(np.diff([*borders, length]).tolist()))
    return frame.rechunk((*chunks, -1))


def _depth(frame: Any, margin: int) -> dict[int, int]:
    return {axis: margin if count > 1 else 0 for axis, count in enumerate(frame.numblocks)}


def _unchanged(block: np.ndarray) -> np.ndarray:
    return block.astype(np.float32)


def _denoise_block(
    block: np.ndarray, noise: NoiseEstimate, params: NoiseReductionParams, **settings: Any
) -> np.ndarray:
    out = np.empty(block.shape, np.float32)
    methods.shrink(block, out, params, noise, progress=None, **settings)
    return out


def _tally(frame: Any, upper: Any) -> Any:
    padded = da.overlap.overlap(frame, _depth(frame, 2), boundary="none").to_delayed()
    counts = [
        delayed(classic.tally)(padded[i, j, 0], Region(2 * (i > 0), 2 * (j > 0), height, width), upper)
        for i, height in enumerate(frame.chunks[0])
        for j, width in enumerate(frame.chunks[1])
    ]
    while len(counts) > 1:
        counts = [delayed(sum)(counts[first : first + 4]) for first in range(0, len(counts), 4)]
    return counts[0]


def _sampled_pieces(frame: Any) -> list[Any]:
    """One task for each chunk that a patch touches."""
    spans = [list(pairwise([0, *np.cumsum(sizes).tolist()])) for sizes in frame.chunks[:2]]
    wanted = defaultdict(list)
    for number, region in enumerate(sampling.patch_regions(frame.shape)):
        touched = []
        for start, length, axis_spans in zip(region[:2], frame.shape, spans, strict=False):
            indices = mirror_indices(np.arange(start, start + sampling.SIDE), length)
            inside = [np.flatnonzero((first <= indices) & (indices < end)) for first, end in axis_spans]
            touched.append([(k, at, indices[at] - axis_spans[k][0]) for k, at in enumerate(inside) if at.size])
        for i, rows, source_rows in touched[0]:
            for j, columns, source_columns in touched[1]:
                wanted[i, j].append((number, rows, columns, np.ix_(source_rows, source_columns)))
    blocks = frame.to_delayed()
    return [delayed(partial(_cut_pieces, cuts))(blocks[i, j, 0]) for (i, j), cuts in wanted.items()]


def _cut_pieces(cuts: list[Any], block: np.ndarray) -> list[_Piece]:
    check_finite(block[:, :, :3])
    return [(number, rows, columns, block[source]) for number, rows, columns, source in cuts]


def _adaptive_estimate(pieces: list[list[_Piece]], shape: tuple[int, ...], dtype: np.dtype) -> NoiseEstimate:
    patches = np.empty((len(sampling.patch_regions(shape)), sampling.SIDE, sampling.SIDE, shape[2]), dtype)
    for number, rows, columns, pixels in (piece for group in pieces for piece in group):
        patches[number][np.ix_(rows, columns)] = pixels
    return from_patches(patches, shape)
