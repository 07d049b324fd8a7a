"""What the TIFF directories of a RAW file say, and LibRaw does not."""

import struct
from collections.abc import Iterator
from typing import Any

from tifffile import COMPRESSION, PHOTOMETRIC, SAMPLEFORMAT

from agx_denoise.formats.tiff.reader import check_complete
from agx_denoise.options import UnreadableError, check_size

_SENSOR_DATA = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_JPEG_XL = (COMPRESSION.JPEGXL, COMPRESSION.JPEGXL_DNG)
_OPCODE_LISTS = (51008, 51009, 51022)
_LENS_OPCODES = {1: "distortion", 2: "distortion", 14: "distortion", 3: "shading", 9: "shading"}
_OPCODE_HEAD = struct.Struct(">I8xI")  # its kind, and the length of what follows


def largest_sensor_page(pages: list[Any]) -> Any:
    return max((page for page in pages if page.photometric in _SENSOR_DATA), key=lambda page: page.size, default=None)


def check_sensor_page(page: Any, max_pixels: int, notices: list[str]) -> None:
    """Refuse what LibRaw would misread, or would refuse without saying why, and note what it leaves undone."""
    check_size(page.imagewidth, page.imagelength, max_pixels)
    if page.compression in _JPEG_XL:
        raise UnreadableError("it is a JPEG XL DNG, which LibRaw cannot decode; save it with DNG 1.6 compatibility")
    if page.sampleformat == SAMPLEFORMAT.IEEEFP:
        raise UnreadableError("it is a floating-point DNG, whose brightness LibRaw alters; export it as a float TIFF")
    check_complete(page)
    if corrections := sorted({_LENS_OPCODES[kind] for kind in _opcodes(page) if kind in _LENS_OPCODES}):
        notices.append(f"its built-in correction of lens {' and '.join(corrections)} is not applied")


def _opcodes(page: Any) -> Iterator[int]:
    for tag in _OPCODE_LISTS:
        content, start = page.tags.valueof(tag), 4  # after the count
        while isinstance(content, bytes) and start + _OPCODE_HEAD.size <= len(content):
            kind, length = _OPCODE_HEAD.unpack_from(content, start)
            yield kind
            start += _OPCODE_HEAD.size + length
