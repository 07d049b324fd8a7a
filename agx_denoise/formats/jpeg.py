"""JPEG files to and from stored samples."""

import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

import imagecodecs
import numpy as np

from agx_denoise.metadata.exiv import embed
from agx_denoise.options import UnreadableError, check_size
from agx_denoise.raster import Metadata, Raster

LONGEST_SIDE = 65500
_JFIF, _ICC, _ADOBE, _COMMENT, _SCAN = 0xE0, 0xE2, 0xEE, 0xFE, 0xDA
_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_ICC_PREFIX = b"ICC_PROFILE\0"
_PAYLOAD_BYTES = 65000
_MODELS: dict[int, Any] = {1: "gray", 3: "rgb", 4: "cmyk"}


def read_jpeg(file: BinaryIO, max_pixels: int) -> Raster:
    content = file.read()
    segments = list(_segments(content))
    frame = next((data for marker, data, _ in segments if marker in _FRAME_MARKERS), None)
    if frame is None:
        raise UnreadableError("the JPEG file is damaged: it has no frame header")
    bits, height, width, channels = struct.unpack_from(">BHHB", frame)
    check_size(width, height, max_pixels)
    if bits != 8 or channels not in _MODELS:
        raise UnreadableError(f"JPEG with {channels} channels of {bits} bits is not supported; save it as TIFF")
    if content.find(b"\xff\xd9", segments[-1][2]) < 0:  # libjpeg would fill the rest with gray
        raise UnreadableError("the JPEG file is truncated")

    samples = np.atleast_3d(imagecodecs.jpeg8_decode(content, outcolorspace="CMYK" if channels == 4 else None))
    if channels == 4 and any(marker == _ADOBE for marker, _, _ in segments):
        samples = ~samples
    parts = sorted(data[12:] for marker, data, _ in segments if marker == _ICC and data.startswith(_ICC_PREFIX))
    comments = (data.rstrip(b"\0").decode(errors="replace") for marker, data, _ in segments if marker == _COMMENT)
    metadata = Metadata(dpi=_density(*segments[0][:2]), texts=tuple(("Comment", text) for text in comments))
    return Raster(samples, _MODELS[channels], None, b"".join(part[2:] for part in parts) or None, metadata)


def write_jpeg(file: BinaryIO, raster: Raster, notices: list[str], quality: int) -> None:
    if raster.extras:
        lost = "extra channels" if raster.extras.alpha is None else "alpha (transparency)"
        notices.append(f"JPEG cannot hold {lost}; only the colours were written")
    samples = np.ascontiguousarray(raster.samples if raster.model == "rgb" else raster.samples[:, :, 0])
    encoded = bytearray(imagecodecs.jpeg8_encode(samples, level=quality, subsampling="444", optimize=True))
    if dpi := raster.metadata.dpi:
        struct.pack_into(">BHH", encoded, 13, 1, *(min(max(round(value), 1), 65535) for value in dpi))
    content = embed(bytes(encoded), raster, True, notices)

    profile = raster.profile or b""
    parts = [profile[start : start + _PAYLOAD_BYTES] for start in range(0, len(profile), _PAYLOAD_BYTES)]
    added = [(_ICC, _ICC_PREFIX + bytes([number, len(parts)]) + part) for number, part in enumerate(parts, 1)]
    added += [(_COMMENT, text.encode()[:_PAYLOAD_BYTES]) for key, text in raster.metadata.texts if key == "Comment"]
    place = max(end for marker, _, end in _segments(content) if marker >= _JFIF)
    file.write(content[:place])
    file.writelines(struct.pack(">BBH", 0xFF, marker, len(data) + 2) + data for marker, data in added)
    file.write(memoryview(content)[place:])


def _segments(content: bytes) -> Iterator[tuple[int, bytes, int]]:
    """The marker, data and end of each segment, up to the first scan."""
    start, marker = 2, 0
    while marker != _SCAN:
        start = content.find(b"\xff", start)
        if start < 0 or start + 4 > len(content):
            raise UnreadableError("the JPEG file is truncated")
        marker, length = struct.unpack_from(">xBH", content, start)
        if marker in (0x00, 0xFF):  # padding
            start += 1
        else:
            yield marker, content[start + 4 : start + 2 + length], start + 2 + length
            start += 2 + length


def _density(marker: int, data: bytes) -> tuple[float, float] | None:
    if marker != _JFIF or not data.startswith(b"JFIF") or len(data) < 12:
        return None
    unit, across, down = struct.unpack_from(">BHH", data, 7)
    per_inch = {1: 1, 2: 2.54}.get(unit)
    return (across * per_inch, down * per_inch) if per_inch and across and down else None
