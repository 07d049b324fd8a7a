"""Stored samples to linear RGB, and linear RGB to stored samples."""

from dataclasses import replace

import imagecodecs
import numpy as np

from agx_denoise.arrays import Floats, with_channel_axis
from agx_denoise.io import profiles
from agx_denoise.io.curves import Curve, from_linear, srgb_curve, srgb_to_linear, to_linear
from agx_denoise.io.options import Transfer, UnreadableError
from agx_denoise.io.photo import PREMULTIPLIED_ALPHA, STRAIGHT_ALPHA, Extras, Photo, Raster, converted
from agx_denoise.io.spaces import D50, SPACES, SRGB, Space

_FLOAT = np.dtype(np.float32)
_BAND_ROWS = 128


def linearise(
    raster: Raster, transfer: Transfer | None, space: Space, notices: list[str]
) -> tuple[Floats, bytes | None, Curve | None]:
    """(H, W, 1 or 3) linear pixels, the profile to store them with, and that profile's curve."""
    samples, profile = raster.samples, raster.profile
    if raster.extras and PREMULTIPLIED_ALPHA in raster.extras.kinds:
        samples = converted(samples, _FLOAT) / _coverage(raster.extras)
    # Gray files often carry the RGB profile of the picture they came from, and its curve still holds.
    if profile and not any(profiles.describes(profile, m) for m in {raster.model, raster.model.replace("gray", "rgb")}):
        notices.append(f"its colour profile is damaged or not for {raster.model.upper()} pixels, and was left out")
        profile = None
    try:
        if raster.model in ("cmyk", "lab"):
            how = "through its profile" if profile else "by the plain formula, as it has no profile"
            notices.append(f"converted from {'Lab' if raster.model == 'lab' else 'CMYK'} to {space.name} {how}")
            return _converted_to_rgb(samples, raster.model, profile, space), space.profile(), curve_of_space(space)
        if profile:
            curve = profiles.curve_of(profile)
            if transfer:
                notices.append("it has a colour profile, so the given input transfer was not used")
        else:
            is_linear = transfer == "linear" if transfer else raster.samples.dtype.kind == "f"
            curve = None if is_linear else srgb_curve()
    except (imagecodecs.CmsError, ValueError) as error:
        raise UnreadableError("its colour profile is damaged; assign a profile in an editor, or remove it") from error
    return to_linear(samples, curve), profile, curve


def curve_of_space(space: Space) -> Curve | None:
    return srgb_curve() if space.curve == SRGB.curve else profiles.curve_of(space.profile())


def encode(photo: Photo, dtype: np.dtype, premultiplied_allowed: bool) -> Raster:
    """The photo's pixels as samples of `dtype`, with a profile that says what they mean."""
    origin, pixels = photo._origin, with_channel_axis(photo.pixels)
    profile, curve = _encoding_for(photo, dtype)
    extras = origin.extras
    if extras and PREMULTIPLIED_ALPHA in extras.kinds and premultiplied_allowed:
        samples = converted(from_linear(pixels, curve, _FLOAT) * _coverage(extras), dtype)
    else:
        samples = from_linear(pixels, curve, dtype)
        extras = extras and replace(extras, kinds=tuple(STRAIGHT_ALPHA if kind else kind for kind in extras.kinds))
    extras = extras and replace(extras, samples=converted(extras.samples, dtype))
    return Raster(samples, "gray" if pixels.shape[2] == 1 else "rgb", extras, profile, origin.metadata)


def display_encoding(photo: Photo) -> tuple[bytes | None, Curve | None]:
    """An RGB profile, if one is needed, and the curve for showing the photo in 8 bits."""
    return (None, srgb_curve()) if photo.pixels.ndim == 2 else _encoding_for(photo, np.dtype(np.uint8))


def _encoding_for(photo: Photo, dtype: np.dtype) -> tuple[bytes | None, Curve | None]:
    """The source's own encoding, unless the new depth would change its meaning or band it."""
    origin, gray = photo._origin, photo.pixels.ndim == 2
    if photo.profile is None:
        if dtype.kind == origin.dtype.kind and (dtype != np.uint8 or origin.dtype == np.uint8):
            return None, origin.curve
        space = SRGB.linear() if dtype.kind == "f" else SRGB
        return space.profile(gray), curve_of_space(space)
    if dtype.kind == "f" and origin.format == "raw":
        space = next(space for space in SPACES.values() if space.profile(gray) == photo.profile)
        return space.linear().profile(gray), None
    if origin.curve is None and dtype == np.uint8 != origin.dtype:
        return _with_srgb_curve(photo.profile, gray), srgb_curve()
    return photo.profile, origin.curve


def _with_srgb_curve(profile: bytes, gray: bool) -> bytes:
    if gray:
        return SRGB.profile(gray)
    xyz = profiles.to_xyz(np.eye(3, dtype=np.float32)[None], profile, "rgb")[0].astype(float)
    primaries = tuple((xyz[:, :2] / xyz.sum(axis=1, keepdims=True)).ravel())
    name = f"{profiles.name_of(profile)}, with the sRGB curve"
    return Space(name, primaries, tuple(D50[:2] / D50.sum()), SRGB.curve).profile()


def _coverage(extras: Extras) -> Floats:
    alpha = converted(extras.samples[:, :, extras.kinds.index(PREMULTIPLIED_ALPHA), None], _FLOAT)
    return np.where(alpha > 0, alpha, np.float32(1))


def _converted_to_rgb(samples: np.ndarray, model: str, profile: bytes | None, space: Space) -> Floats:
    out = np.empty((*samples.shape[:2], 3), np.float32)
    for top in range(0, len(out), _BAND_ROWS):
        band = samples[top : top + _BAND_ROWS]
        if model == "lab":
            xyz = _lab_to_xyz(band)
        elif profile:
            xyz = profiles.to_xyz(converted(band, np.dtype(np.uint16)), profile, "cmyk", compensate_black=True)
        else:
            paper = 1 - converted(band, _FLOAT)
            xyz = srgb_to_linear(paper[:, :, :3] * paper[:, :, 3:]) @ SRGB.to_d50().T
        out[top : top + _BAND_ROWS] = xyz @ np.linalg.inv(space.to_d50()).T
    return out


def _lab_to_xyz(samples: np.ndarray) -> np.ndarray:
    """TIFF's CIELAB: unsigned L over the full range, then signed a and b."""
    lightness = (converted(samples[:, :, 0], _FLOAT) * 100 + 16) / 116
    a, b = (samples[:, :, c].view(f"i{samples.itemsize}") / 256 ** (samples.itemsize - 1) for c in (1, 2))
    roots = np.dstack([lightness + a / 500, lightness, lightness - b / 200])
    return np.where(roots > 6 / 29, roots**3, (roots - 4 / 29) * 108 / 841) * D50
