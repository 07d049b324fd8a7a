"""Any supported file to a Photo."""

import os
import stat
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from agx_denoise import options
from agx_denoise.colour import linearising
from agx_denoise.colour.spaces import SPACES
from agx_denoise.errors import FileError, describe
from agx_denoise.files import sniff
from agx_denoise.files.photo import Origin, Photo
from agx_denoise.formats import libraw
from agx_denoise.formats.jpeg import read_jpeg
from agx_denoise.formats.png import read_png
from agx_denoise.formats.sensor_pages import check_sensor_page, largest_sensor_page
from agx_denoise.formats.tiff import reader as tiff_reader
from agx_denoise.metadata.exiv import declares_adobe_rgb, read_metadata
from agx_denoise.options import Exposure, OutputSpace, ReadSettings, Transfer, UnreadableError
from agx_denoise.raster import Metadata, Raster

_LARGEST_PREVIEW = 8_000_000  # pixels; asking LibRaw means loading the whole file


def read_photo(
    path: str | os.PathLike[str],
    *,
    input_transfer: Transfer | None = None,
    output_space: OutputSpace | None = None,
    exposure: Exposure = 0.0,
    max_pixels: int = options.MAX_PIXELS,
) -> Photo:
    """Read a RAW, TIFF, PNG or JPEG file as linear float pixels, with its profile and metadata.

    `input_transfer` overrides the guess for a file with no profile: sRGB for integers, linear for floats.
    `output_space` (sRGB by default) is where RAW, CMYK and Lab files end up; others keep their own.
    `exposure` brightens a RAW file by that many stops, or by "auto".
    Raises FileError, with the file's name and the cause.
    """
    return read_stored(Path(path), ReadSettings(input_transfer, output_space, exposure, max_pixels))[0]


def read_stored(path: Path, settings: ReadSettings) -> tuple[Photo, Raster | None]:
    """The photo and, where it could be written back as it is, the raster it came from."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise UnreadableError("it is a folder, not a file" if path.is_dir() else "it is not a regular file")
        with path.open("rb") as file:
            return _read(file, path, settings)
    except (UnreadableError, MemoryError) as error:
        raise FileError(path, describe(error)) from error
    except Exception as error:  # on damaged data, decoders raise nearly anything
        is_system_error = isinstance(error, OSError) and error.filename is not None
        cause = describe(error) if is_system_error else f"the file is damaged and cannot be decoded ({describe(error)})"
        raise FileError(path, cause) from error


def _read(file: BinaryIO, path: Path, settings: ReadSettings) -> tuple[Photo, Raster | None]:
    transfer, output_space = settings.input_transfer, settings.output_space
    exposure, max_pixels = settings.exposure, settings.max_pixels
    notices: list[str] = []
    space = SPACES[output_space or "srgb"]
    head = file.read(sniff.HEAD_BYTES)
    kind = sniff.kind_of(head)
    raster = _decode(file, head, kind, max_pixels, notices)
    if raster is None:
        pixels, shot = libraw.read_raw(file, head, space, exposure, max_pixels, notices)
        profile: bytes | None = space.profile(gray=pixels.shape[2] == 1)
        metadata = read_metadata(file, Metadata(), notices, shot)
        origin = Origin(
            path.absolute(), "raw", 16, np.dtype(np.uint16), linearising.curve_of_space(space), None, metadata
        )
    else:
        raster = replace(raster, metadata=read_metadata(file, raster.metadata, notices))
        if raster.profile is None and raster.model == "rgb" and not transfer and declares_adobe_rgb(raster.metadata):
            raster = replace(raster, profile=SPACES["adobe-rgb"].profile())
        pixels, profile, curve = linearising.linearise(raster, transfer, space, notices)
        dtype = raster.samples.dtype
        bits = raster.stored_bits or 8 * dtype.itemsize
        origin = Origin(path.absolute(), str(kind), bits, dtype, curve, raster.extras, raster.metadata)
        if exposure:
            notices.append("exposure applies to RAW files only, and was not used")
        raster = None if raster.model in ("cmyk", "lab") else replace(raster, profile=profile)
        if raster and output_space:
            notices.append("it keeps its own colour space; the output space applies to RAW, CMYK and Lab files")
    return Photo(pixels if pixels.shape[2] == 3 else pixels[:, :, 0], profile, tuple(notices), origin), raster


def _decode(file: BinaryIO, head: bytes, kind: sniff.Kind | None, max_pixels: int, notices: list[str]) -> Raster | None:
    """The stored samples, or None for a RAW file."""
    file.seek(0)
    if kind == "png":
        return read_png(file, max_pixels)
    if kind == "jpeg":
        return read_jpeg(file, max_pixels)
    if kind == "tiff":
        return _decode_tiff(file, max_pixels, notices)
    if not head:
        raise UnreadableError("the file is empty")
    if name := sniff.unsupported_format(head):
        raise UnreadableError(f"{name} files are not supported; export the picture as TIFF, PNG or JPEG")
    if kind is None and not libraw.has_larger_sensor(file, 0):
        raise UnreadableError("it is not a RAW, TIFF, PNG or JPEG file")
    return None


def _decode_tiff(file: BinaryIO, max_pixels: int, notices: list[str]) -> Raster | None:
    """Many RAW formats are TIFF inside, and their first page is only a preview."""
    is_known = False
    try:
        with tiff_reader.open_pages(file, notices) as pages:
            is_known = True
            if (sensor := largest_sensor_page(pages)) is not None:
                check_sensor_page(sensor, max_pixels, notices)
                return None
            largest = max(page.imagewidth * page.imagelength for page in pages)
            if largest < _LARGEST_PREVIEW and "Make" in pages[0].tags and libraw.has_larger_sensor(file, largest):
                return None
            if "DNGVersion" in pages[0].tags and all(page.is_reduced for page in pages):
                raise UnreadableError("the DNG file is damaged: it holds only a preview")
            return tiff_reader.read_tiff(pages, max_pixels, notices)
    except Exception:
        if is_known or not libraw.has_larger_sensor(file, 0):  # some makers bend TIFF beyond tifffile's patience
            raise
        return None
