"""RAW files, developed neutrally: as-shot white balance, no tone curve, no gamut clipping."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from fractions import Fraction
from typing import Any, BinaryIO

import numpy as np
import rawpy
from threadpoolctl import threadpool_limits

from agx_denoise.arrays import Floats
from agx_denoise.colour.spaces import SRGB, Space
from agx_denoise.options import Exposure, UnreadableError, check_size
from agx_denoise.raster import upright

_ORIENTATION_OF_FLIP = (1, 2, 4, 3, 5, 8, 6, 7)
_AUTO_CLIPPED_PERCENT = 1
_AUTO_MOST_STOPS = 6
_BAND_ROWS = 128
_X_TRANS_TILE = 512  # LibRaw's X-Trans demosaic fails on less


@contextmanager
def open_raw(file: BinaryIO) -> Iterator[Any]:
    """LibRaw's view of the file's header. Raises rawpy.LibRawError if it sees no RAW."""
    file.seek(0)
    with rawpy.RawPy() as raw:
        raw.open_buffer(file)
        yield raw


def has_larger_sensor(file: BinaryIO, pixels: int) -> bool:
    """Whether a TIFF whose own pages have `pixels` is only the preview of a maker's RAW format."""
    try:
        with open_raw(file) as raw:
            return bool(raw.sizes.raw_width * raw.sizes.raw_height > 2 * pixels)
    except rawpy.LibRawError:
        return False


def read_raw(
    file: BinaryIO, head: bytes, space: Space, exposure: Exposure, max_pixels: int, notices: list[str]
) -> tuple[Floats, dict[str, str]]:
    """Upright linear pixels in `space`, (H, W, 3) or (H, W, 1), and the shot's settings as EXIF values."""
    try:
        with open_raw(file) as raw:
            check_size(raw.sizes.raw_width, raw.sizes.raw_height, max_pixels)
            raw.unpack()
            balance = _white_balance(raw)
            if balance is None:
                notices.append("it records no white balance, so one was estimated from the picture")
            pixels, shot = _develop(raw, head, balance, space), _shot(raw.other)
    except rawpy.LibRawFileUnsupportedError as error:
        raise UnreadableError("LibRaw does not support this RAW file's camera or encoding, or it is damaged") from error
    except rawpy.LibRawError as error:
        raise UnreadableError("the RAW file is truncated or damaged: LibRaw cannot read its sensor data") from error
    if stops := _auto_exposure(pixels) if exposure == "auto" else exposure:
        pixels *= np.float32(2**stops)
    return pixels, shot


def _shot(other: Any) -> dict[str, str]:
    numbers = {"ExposureTime": other.shutter_speed, "FNumber": other.aperture, "FocalLength": other.focal_length}
    ratios = {name: Fraction(value).limit_denominator(10000) for name, value in numbers.items() if 0 < value < 1e5}
    return {f"Exif.Photo.{name}": f"{ratio.numerator}/{ratio.denominator}" for name, ratio in ratios.items()}


def _white_balance(raw: Any) -> np.ndarray | None:
    """Four multipliers, as shot. LibRaw files those of a DNG with AsShotWhiteXY under daylight."""
    if raw.num_colors == 1:
        return np.ones(4)
    for multipliers in raw.camera_whitebalance, *[raw.daylight_whitebalance] * bool(raw.color_matrix.any()):
        if min(multipliers[: raw.num_colors]) > 0:
            return np.array([value if value > 0 else multipliers[1] for value in multipliers])
    return None


def _develop(raw: Any, head: bytes, balance: np.ndarray | None, space: Space) -> Floats:
    to_srgb = _camera_to_srgb(raw)
    pattern = raw.raw_pattern if raw.raw_type == rawpy.RawType.Flat else None
    if pattern is not None:
        _mark_saturation(raw)
    # LibRaw finishes Phase One's calibration and Fujifilm's layouts only while it develops.
    is_phase_one = head.startswith(b"IIII") or head.startswith((b"IIII", b"MMMM"), 8)
    is_plain = pattern is not None and not is_phase_one and raw.raw_image_visible.shape == raw.sizes[2:4]
    if balance is None or not is_plain or (to_srgb is None and raw.num_colors > 1):
        return _develop_in_libraw(raw, balance, to_srgb, space, pedestal=0)
    if to_srgb is not None and _is_bayer(raw) and not head.startswith(b"FUJI"):
        return _develop_bayer(raw, balance / balance.min(), space.from_srgb() @ to_srgb)
    return _develop_in_libraw(raw, balance, to_srgb, space, _lift_above_black(raw))


def _lift_above_black(raw: Any) -> int:
    """Add a pedestal to the mosaic, and return it. LibRaw clips at black, which would lift and tint noisy shadows."""
    mosaic = raw.raw_image_visible
    pedestal = max(min(max(raw.black_level_per_channel) - int(mosaic.min()), 65535 - int(mosaic.max())), 0)
    mosaic += pedestal
    return int(pedestal)


def _develop_in_libraw(
    raw: Any, balance: np.ndarray | None, to_srgb: np.ndarray | None, space: Space, pedestal: int
) -> Floats:
    if pedestal and balance is not None:
        span = raw.white_level - min(raw.black_level_per_channel)
        lifts = pedestal * (balance / balance.min())[: raw.num_colors]
        saturation = span + math.ceil(lifts.max())
        scaling = {"user_wb": balance.tolist(), "user_sat": saturation}
        black, white = lifts * 65535 / saturation, span * 65535 / saturation
    else:
        scaling = {"use_camera_wb": balance is None or bool(balance[0] == raw.camera_whitebalance[0])}  # else daylight
        black, white = np.zeros(1), 65535
    is_x_trans = raw.raw_type == rawpy.RawType.Flat and np.shape(raw.raw_pattern) == (6, 6)
    is_too_small = is_x_trans and min(raw.sizes.height, raw.sizes.width) < _X_TRANS_TILE
    # LibRaw's threads race in its X-Trans demosaic, and the picture would differ from run to run.
    with threadpool_limits(1, "openmp") if is_x_trans else nullcontext():
        counts = raw.postprocess(
            output_color=rawpy.ColorSpace.sRGB if to_srgb is None else rawpy.ColorSpace.raw,
            demosaic_algorithm=rawpy.DemosaicAlgorithm.VNG if is_too_small else None,
            gamma=(1, 1), no_auto_bright=True, adjust_maximum_thr=0, output_bps=16, **scaling,
        )  # fmt: skip
    counts = np.atleast_3d(counts)
    matrix = np.eye(1) if counts.shape[2] == 1 else space.from_srgb() @ (np.eye(3) if to_srgb is None else to_srgb)
    weights = (matrix.T / white).astype(np.float32)
    pixels = np.empty((*counts.shape[:2], len(matrix)), np.float32)
    for top in range(0, len(pixels), _BAND_ROWS):
        band = np.minimum(counts[top : top + _BAND_ROWS] - black.astype(np.float32), np.float32(white))
        np.matmul(band, weights, out=pixels[top : top + _BAND_ROWS])
    return pixels


def _camera_to_srgb(raw: Any) -> np.ndarray | None:
    """From white-balanced camera values. LibRaw fills one matrix for DNGs and another for cameras it knows."""
    colours = raw.num_colors
    if colours == 1:
        return None
    embedded = raw.color_matrix[:, :colours].astype(float)
    if embedded.any():
        return embedded
    from_srgb = raw.rgb_xyz_matrix[:colours] @ SRGB.to_xyz()
    sums = from_srgb.sum(axis=1, keepdims=True)
    return np.linalg.pinv(from_srgb / sums) if (sums > 0).all() else None


def _mark_saturation(raw: Any) -> None:
    """Raise sites that clipped short of the nominal white level to it, or highlights would turn pink."""
    stated = min(raw.camera_white_level_per_channel or [raw.white_level])
    if raw.white_level // 2 < stated < raw.white_level:
        mosaic = raw.raw_image_visible
        top = int(mosaic.max())
        if 0.99 * stated <= top < raw.white_level:
            mosaic[mosaic >= 0.99 * top] = raw.white_level


def _is_bayer(raw: Any) -> bool:
    pattern = raw.raw_pattern
    if pattern.shape != (2, 2) or raw.color_desc != b"RGBG" or raw.num_colors != 3 or raw.sizes.pixel_aspect != 1:
        return False
    return bool(pattern[0, 0] % 2 == pattern[1, 1] % 2 != pattern[0, 1] % 2 == pattern[1, 0] % 2)  # diagonal greens


def _develop_bayer(raw: Any, balance: np.ndarray, matrix: np.ndarray) -> Floats:
    """Turn the mosaic upright first, which moves a sixth of the bytes that turning the result would."""
    from agx_denoise.sensor.bayer import demosaic

    sizes, mosaic = raw.sizes, raw.raw_image_visible
    orientation = _ORIENTATION_OF_FLIP[sizes.flip & 7]
    cell = [[raw.raw_color(sizes.top_margin + y, sizes.left_margin + x) for x in (0, 1)] for y in (0, 1)]
    same_parity = np.tile(cell, (2, 2))[: 2 + mosaic.shape[0] % 2, : 2 + mosaic.shape[1] % 2]
    sites = upright(same_parity, orientation)[:2, :2]
    black = np.array(raw.black_level_per_channel)
    if raw.white_level <= black.max():
        raise UnreadableError("the RAW file is damaged: its white level is not above its black level")
    gain = balance / (raw.white_level - black.min())
    row, column = np.argwhere(sites == 0)[0].tolist()
    black, gain, matrix = (np.ascontiguousarray(a, np.float32) for a in (black[sites], gain[sites], matrix))
    return demosaic(upright(mosaic, orientation), (row, column), black, gain, matrix)


def _auto_exposure(pixels: Floats) -> float:
    """The stops that bring all but the brightest percent of the picture up to white."""
    step = max(1, int(math.sqrt(pixels.size) / 1000))
    bright = float(np.percentile(pixels[::step, ::step].max(axis=2), 100 - _AUTO_CLIPPED_PERCENT))
    return min(max(-math.log2(bright), 0), _AUTO_MOST_STOPS) if bright > 0 else 0
