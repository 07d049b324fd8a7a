"""Samples as files store them, and what travels with them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from agx_denoise.compute.tiles import Region

OTHER_CHANNEL, PREMULTIPLIED_ALPHA, STRAIGHT_ALPHA = 0, 1, 2  # TIFF's ExtraSamples


@dataclass(frozen=True)
class Metadata:
    """What a file says about its picture."""

    tags: bytes = field(default=b"", repr=False)  # EXIF, XMP and IPTC, held in a one-pixel TIFF
    orientation: int = 1
    dpi: tuple[float, float] | None = None
    texts: tuple[tuple[str, str], ...] = ()  # PNG text chunks, or a JPEG's comment
    camera: str | None = None
    iso: int | None = None
    paths: bytes = field(default=b"", repr=False)  # Photoshop's, as image resources


@dataclass(frozen=True, eq=False)
class Extras:
    """Alpha and other channels, as stored. They pass through untouched."""

    samples: np.ndarray  # (H, W, len(kinds))
    kinds: tuple[int, ...]

    @property
    def alpha(self) -> np.ndarray | None:
        return next((self.samples[:, :, i] for i, kind in enumerate(self.kinds) if kind != OTHER_CHANNEL), None)


@dataclass(frozen=True, eq=False)
class Raster:
    """Samples as a file stores them: full-range unsigned integers, or floats."""

    samples: np.ndarray  # (H, W, channels of the model)
    model: Literal["gray", "rgb", "cmyk", "lab"]
    extras: Extras | None = None
    profile: bytes | None = None
    metadata: Metadata = Metadata()
    stored_bits: int | None = None  # where the file's differ from the array's


def converted(samples: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Samples in another type, with an integer's full range standing for 0..1."""
    if samples.dtype == dtype:
        return samples
    if dtype.kind == "f":
        return (samples / dtype.type(np.iinfo(samples.dtype).max) if samples.dtype.kind == "u" else samples).astype(
            dtype
        )
    unit = samples / np.iinfo(samples.dtype).max if samples.dtype.kind == "u" else np.nan_to_num(samples.astype(float))
    return np.rint(np.clip(unit, 0, 1) * np.iinfo(dtype).max).astype(dtype)


def upright(image: np.ndarray, orientation: int) -> np.ndarray:
    """A view of the picture as a viewer shows it."""
    if orientation >= 5:
        image = image.swapaxes(0, 1)
    return image[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]


def turned_back(image: np.ndarray, orientation: int) -> np.ndarray:
    """A view of an upright picture as it is stored."""
    return upright(image, undoing(orientation))


def undoing(orientation: int) -> int:
    """The orientation that undoes this one. All but the quarter turns undo themselves."""
    return {6: 8, 8: 6}.get(orientation, orientation)


def upright_region(region: Region, size: Sequence[int], orientation: int) -> Region:
    """Where a region of a stored picture of `size` lies once that is upright."""
    top, left, height, width = region
    rows, columns = size[:2]
    if orientation >= 5:
        top, left, height, width, rows, columns = left, top, width, height, columns, rows
    if orientation in (3, 4, 7, 8):
        top = rows - top - height
    if orientation in (2, 3, 6, 7):
        left = columns - left - width
    return Region(top, left, height, width)
