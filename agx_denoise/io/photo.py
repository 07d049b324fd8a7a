"""The values that pass between files and pixels."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from agx_denoise.arrays import Floats, check_picture
from agx_denoise.errors import InputError

if TYPE_CHECKING:
    from agx_denoise.io.curves import Curve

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


@dataclass(frozen=True, eq=False)
class Origin:
    """How a photo was stored, and so how to store it again."""

    path: Path
    format: str
    bits: int
    dtype: np.dtype
    curve: "Curve | None"  # None for linear samples
    extras: Extras | None
    metadata: Metadata


@dataclass(frozen=True, eq=False)
class Photo:
    """A picture as `read_photo` returns it, with everything that `write_photo` carries over.

    `pixels` is linear float32, (H, W, 3) in the primaries of the ICC `profile`, or (H, W) for gray.
    `orientation` is the EXIF code, 1 to 8, of the turn that a viewer still has to apply.
    `notices` says what a user should know about the reading.
    """

    pixels: Floats = field(repr=False)
    profile: bytes | None = field(repr=False)
    notices: tuple[str, ...]
    _origin: Origin = field(repr=False)  # for this package only

    @property
    def orientation(self) -> int:
        return self._origin.metadata.orientation

    @property
    def alpha(self) -> Floats | None:
        """A copy of the opacity in 0..1, if there is any. `pixels` is never premultiplied."""
        alpha = self._origin.extras.alpha if self._origin.extras else None
        return None if alpha is None else converted(alpha, np.dtype(np.float32)).copy()

    def with_pixels(self, pixels: np.ndarray) -> "Photo":
        """The same photo with other linear pixels. The size may change unless it has alpha."""
        check_picture(pixels)
        if pixels.shape[2:] != self.pixels.shape[2:]:
            raise InputError(f"pixels of shape {pixels.shape} do not have the channels of {self.pixels.shape}")
        if self._origin.extras and pixels.shape != self.pixels.shape:
            raise InputError(f"the photo has alpha or extra channels, so its shape must stay {self.pixels.shape}")
        return replace(self, pixels=np.ascontiguousarray(pixels, np.float32))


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
