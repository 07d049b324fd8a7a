"""Samples to Deflate strips with a predictor. ISA-L compresses them twice as fast as tifffile's codecs."""

from collections.abc import Iterator

import imagecodecs
import numpy as np
from isal import isal_zlib

from agx_denoise.compute.tiles import in_parallel

_STRIP_BYTES = 1 << 19


def rows_in_strip(samples: np.ndarray) -> int:
    return min(max(_STRIP_BYTES // samples[0].nbytes, 1), len(samples))


def compressed_strips(samples: np.ndarray, order: str) -> Iterator[bytes]:
    """(H, W, C) samples, for a file of that byte order."""
    rows = rows_in_strip(samples)

    def compressed(top: int) -> bytes:
        return isal_zlib.compress(_predicted(np.ascontiguousarray(samples[top : top + rows]), order).data, 1)

    return in_parallel(compressed, range(0, len(samples), rows), None)


def _predicted(strip: np.ndarray, order: str) -> np.ndarray:
    if strip.dtype.kind == "f":
        return imagecodecs.floatpred_encode(strip, axis=-2).reshape(-1).view(np.uint8)
    channels = strip.shape[2]
    line = strip.reshape(-1)
    differences = np.empty_like(strip)
    np.subtract(line[channels:], line[:-channels], out=differences.reshape(-1)[channels:])
    differences[:, 0] = strip[:, 0]
    return differences.astype(order + strip.dtype.str[1:], copy=False).reshape(-1).view(np.uint8)
