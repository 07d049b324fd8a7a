"""YCbCr TIFF without JPEG compression, which tifffile neither upsamples nor converts."""

from typing import Any

import numpy as np
import tifffile

from agx_denoise.io.options import UnreadableError

_COEFFICIENTS, _BLACK_AND_WHITE = 529, 532


def read_as_rgb(page: Any) -> np.ndarray:
    across, down = page.subsampling or (2, 2)
    is_subsampled = (across, down) != (1, 1)
    is_plain = page.planarconfig == 1 and page.predictor == 1 and not page.is_tiled
    if page.bitspersample != 8 or page.samplesperpixel != 3 or (is_subsampled and not is_plain):
        raise UnreadableError("this layout of YCbCr TIFF is not supported; save it as RGB")
    if is_subsampled:
        ycc = _upsampled(page, across, down)
    else:
        ycc = page.asarray() if page.planarconfig == 1 else np.moveaxis(page.asarray(), 0, 2)

    red_weight, green_weight, blue_weight = _rationals(page, _COEFFICIENTS, [0.299, 0.587, 0.114])
    black, white = _rationals(page, _BLACK_AND_WHITE, [0, 255, 128, 255, 128, 255]).reshape(3, 2).T
    luma, cb, cr = (
        (ycc[:, :, c] - black[c]) * (span / (white[c] - black[c])) for c, span in enumerate((255, 127, 127))
    )
    red, blue = luma + cr * (2 - 2 * red_weight), luma + cb * (2 - 2 * blue_weight)
    green = (luma - red_weight * red - blue_weight * blue) / green_weight
    return np.rint(np.dstack([red, green, blue]).clip(0, 255)).astype(np.uint8)


def _rationals(page: Any, tag: int, default: list[float]) -> np.ndarray:
    pairs = page.tags.valueof(tag)
    return np.array(default if pairs is None else np.divide(pairs[::2], pairs[1::2]), np.float32)


def _upsampled(page: Any, across: int, down: int) -> np.ndarray:
    """Each stored unit holds a block of luma, then one Cb and one Cr."""
    height, width = page.imagelength, page.imagewidth
    columns, unit = -(-width // across), across * down + 2
    decompress, file = tifffile.TIFF.DECOMPRESSORS[page.compression], page.parent.filehandle
    strips = []
    for index, (offset, count) in enumerate(zip(page.dataoffsets, page.databytecounts, strict=True)):
        rows = -(-min(page.rowsperstrip, height - index * page.rowsperstrip) // down)
        file.seek(offset)
        strips.append(np.frombuffer(decompress(file.read(count)), np.uint8, rows * columns * unit))
    units = np.concatenate(strips).reshape(-1, columns, unit)
    luma = units[:, :, :-2].reshape(-1, columns, down, across).swapaxes(1, 2).reshape(-1, columns * across)
    return np.dstack([luma, units[:, :, -2:].repeat(down, 0).repeat(across, 1)])[:height, :width]
