"""PNG files to and from stored samples."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from agx_denoise.colour.spaces import SPACES, SRGB
from agx_denoise.metadata.exiv import embed
from agx_denoise.options import UnreadableError, check_size
from agx_denoise.raster import STRAIGHT_ALPHA, Extras, Metadata, Raster

_HEADER_END = 33  # the signature and the IHDR chunk
_INCHES_PER_METRE = 1 / 0.0254
_LARGEST_TEXT = 32 << 20
_CICP_SPACES = {b"\x01\x0d": SRGB, b"\x0c\x0d": SPACES["display-p3"], b"\x01\x08": SRGB.linear()}


def read_png(file: BinaryIO, max_pixels: int) -> Raster:
    width, height, bits = struct.unpack(">16xIIB", file.read(25))
    check_size(width, height, max_pixels)
    file.seek(0)
    content = file.read()
    listed = list(_chunks(content))
    chunks = dict(listed)
    if b"acTL" in chunks:
        raise UnreadableError("it is an animated PNG; export its frames as separate files")
    samples = np.atleast_3d(imagecodecs.png_decode(content))
    channels = 1 if samples.shape[2] < 3 else 3
    extras = Extras(samples[:, :, channels:].copy(), (STRAIGHT_ALPHA,)) if samples.shape[2] > channels else None
    across, down, unit = struct.unpack(">IIB", chunks.get(b"pHYs", bytes(9)))
    dpi = (across / _INCHES_PER_METRE, down / _INCHES_PER_METRE) if unit == 1 and across and down else None
    texts = (_text(name, bytes(data)) for name, data in listed if name in (b"tEXt", b"zTXt", b"iTXt"))
    metadata = Metadata(dpi=dpi, texts=tuple(pair for pair in texts if not pair[0].startswith(("XML:", "Raw profile"))))
    profile = _profile(chunks, gray=channels == 1)
    return Raster(samples[:, :, :channels], "gray" if channels == 1 else "rgb", extras, profile, metadata, bits)


def write_png(file: BinaryIO, raster: Raster, notices: list[str]) -> None:
    alpha = raster.extras.alpha if raster.extras else None
    samples = raster.samples if alpha is None else np.dstack([raster.samples, alpha])
    if raster.extras and len(raster.extras.kinds) > (alpha is not None):
        notices.append("PNG cannot hold the extra channels, so they were left out; TIFF keeps them")
    encoded = bytes(imagecodecs.png_encode(np.ascontiguousarray(samples), level=2))
    encoded = embed(encoded, raster, False, notices)
    file.write(encoded[:_HEADER_END])
    if raster.profile:
        file.write(_chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(raster.profile)))
    if dpi := raster.metadata.dpi:
        file.write(_chunk(b"pHYs", struct.pack(">IIB", *(round(value * _INCHES_PER_METRE) for value in dpi), 1)))
    for keyword, text in raster.metadata.texts:
        file.write(_chunk(b"iTXt", keyword.encode("latin-1") + bytes(5) + text.encode()))
    file.write(memoryview(encoded)[_HEADER_END:])


def _chunk(name: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))


def _chunks(content: bytes) -> Iterator[tuple[bytes, memoryview]]:
    view, start = memoryview(content), 8
    while content[start + 4 : start + 8] != b"IEND":
        end = start + 8 + int.from_bytes(view[start : start + 4])
        if end + 4 > len(content):
            raise UnreadableError("the PNG file is truncated")
        if zlib.crc32(view[start + 4 : end]) != int.from_bytes(view[end : end + 4]):
            raise UnreadableError("the PNG file is damaged: a checksum does not match")
        yield content[start + 4 : start + 8], view[start + 8 : end]
        start = end + 4


def _inflated(data: bytes) -> bytes:
    return zlib.decompressobj().decompress(data, _LARGEST_TEXT)


def _text(name: bytes, data: bytes) -> tuple[str, str]:
    keyword, _, rest = data.partition(b"\0")
    if name == b"iTXt":
        text = rest[2:].split(b"\0", 2)[-1]
        return keyword.decode("latin-1"), (_inflated(text) if rest[:1] == b"\1" else text).decode(errors="replace")
    return keyword.decode("latin-1"), (_inflated(rest[1:]) if name == b"zTXt" else rest).decode("latin-1")


def _profile(chunks: dict[bytes, memoryview], gray: bool) -> bytes | None:
    """The embedded profile, or one that says what the other colour chunks say."""
    if b"iCCP" in chunks:
        return _inflated(bytes(chunks[b"iCCP"]).partition(b"\0")[2][1:])
    space = SRGB
    if b"cICP" in chunks:
        if (code := bytes(chunks[b"cICP"][:2])) not in _CICP_SPACES:
            raise UnreadableError("it is an HDR or video-coded PNG with no ICC profile; export it with one")
        space = _CICP_SPACES[code]
    elif b"sRGB" not in chunks:
        inverse_gamma = int.from_bytes(chunks.get(b"gAMA", b"")) / 1e5
        if inverse_gamma and abs(inverse_gamma - 1 / 2.2) > 0.01:  # writers use 2.2 to mean sRGB
            space = replace(space, name=f"Gamma {1 / inverse_gamma:.2f}", curve=(1 / inverse_gamma,))
        points = tuple(np.frombuffer(chunks.get(b"cHRM", b""), ">u4") / 1e5)
        if len(points) == 8 and all(points) and not np.allclose(points, SRGB.white + SRGB.primaries, atol=0.002):
            space = replace(space, name="PNG chromaticities", white=points[:2], primaries=points[2:])
    return None if space == SRGB else space.profile(gray)
