"""EXIF, XMP and IPTC through exiv2. It is GPL-licensed, and no other module imports it."""

import logging
import mmap
import struct
import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, BinaryIO
from xml.etree import ElementTree

import exiv2

from agx_denoise.errors import describe
from agx_denoise.metadata import ifd
from agx_denoise.metadata import tag_rules as rules
from agx_denoise.raster import Metadata, Raster

_LOCK = threading.Lock()  # exiv2's XMP toolkit keeps global state
_JPEG_SEGMENT_BYTES = 60_000  # of 65,535, leaving room for directories and wrappers
_STANDARD_GROUPS = ("Image", "Photo", "GPSInfo", "Iop")
_FAILURES = (exiv2.Exiv2Error, RuntimeError, ValueError, OverflowError, struct.error)

# Without a handler, Python would print exiv2's remarks on odd maker notes.
logging.getLogger("exiv2").addHandler(logging.NullHandler())


def read_metadata(
    file: BinaryIO,
    found: Metadata,
    notices: list[str],
    raw_shot: Mapping[str, str] | None = None,
    *,
    stays_raw: bool = False,
) -> Metadata:
    """Add the file's tags to what its decoder has `found`. For a RAW file, `raw_shot` fills the gaps.

    What only holds for a sensor's data is left out, unless the output `stays_raw`.
    """
    is_raw = raw_shot is not None
    is_developed = is_raw and not stays_raw
    try:
        with _LOCK:
            source = _opened(_readable_content(file))
            exif = source.exifData()
            carrier = _editable(
                ifd.one_pixel_tiff(">" if source.byteOrder() == exiv2.ByteOrder.bigEndian else "<").getvalue()
            )
            _copy_exif(exif, carrier.exifData(), is_developed)
            texts = {rules.PNG_TEXT_AS_EXIF[key]: text for key, text in found.texts if key in rules.PNG_TEXT_AS_EXIF}
            for key, text in (texts if raw_shot is None else {**raw_shot, **_from_maker_note(exif)}).items():
                # exiv2 turns a CRW's long exposures into one second.
                if text and (_find(carrier.exifData(), key) is None or source.imageType() == exiv2.ImageType.crw):
                    carrier.exifData()[key] = text
            _copy_xmp(source.xmpData(), carrier.xmpData(), is_developed)
            if _has_damaged_xmp(source):
                notices.append("its XMP metadata is damaged and is not carried over")
            carrier.setIptcData(source.iptcData())
            make, model, iso = (
                _text(look_up(carrier.exifData())) for look_up in (exiv2.make, exiv2.model, exiv2.isoSpeed)
            )
            orientation = _integer(exif, "Exif.Image.Orientation") or _integer(source.xmpData(), "Xmp.tiff.Orientation")
            return replace(
                found,
                tags=_saved(carrier),
                orientation=orientation if orientation in range(1, 9) and not is_raw else found.orientation,
                dpi=found.dpi or _resolution(exif),
                camera=(model if model.lower().startswith(make.lower()[:5]) else f"{make} {model}".strip()) or None,
                iso=int(iso) if iso.isdecimal() else None,
            )
    except _FAILURES as error:
        notices.append(f"its metadata cannot be read and is not carried over ({describe(error)})")
        return found


def declares_adobe_rgb(metadata: Metadata) -> bool:
    """Cameras mark Adobe RGB JPEGs in EXIF instead of embedding a profile."""
    if not metadata.tags:
        return False
    with _LOCK:
        return _text(_find(_opened(metadata.tags).exifData(), "Exif.Iop.InteroperabilityIndex")) == "R03"


def embed(encoded: bytes, raster: Raster, is_jpeg: bool, notices: list[str]) -> bytes:
    """A JPEG or PNG file with the metadata added."""
    metadata = raster.metadata
    if not metadata.tags and metadata.orientation == 1:
        return encoded
    with _LOCK:
        target = _editable(encoded)
        exif = target.exifData()
        if metadata.tags:
            carrier = _opened(metadata.tags)
            target.setByteOrder(carrier.byteOrder())
            for item in carrier.exifData():
                if item.groupName() != "Image" or item.tag() in rules.DESCRIPTIVE_TAGS:
                    exif.add(item)
            target.setXmpData(carrier.xmpData())
            target.setIptcData(carrier.iptcData())
        if not exif.empty() or metadata.orientation != 1:
            exif["Exif.Image.Orientation"] = metadata.orientation
            exif["Exif.Photo.PixelYDimension"], exif["Exif.Photo.PixelXDimension"] = raster.samples.shape[:2]
        if metadata.dpi:
            exif["Exif.Image.XResolution"], exif["Exif.Image.YResolution"] = (
                f"{round(v * 100)}/100" for v in metadata.dpi
            )
            exif["Exif.Image.ResolutionUnit"] = 2
        if is_jpeg:
            dropped = _trim(exif, _exif_bytes) + _trim(target.xmpData(), _xmp_bytes)
            if dropped:
                notices.append(f"metadata too large for JPEG was left out: {', '.join(dropped[:5])}")
        return _saved(target)


def _readable_content(file: BinaryIO) -> Any:
    """The file as exiv2 can read it: mapped, so that pixels are not loaded, and never a BigTIFF."""
    content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    if content[:4] not in (b"II+\0", b"MM\0+"):
        return content
    wanted = {*rules.CARRIED_TAGS, *rules.EXPOSURE_TAGS}
    found = {tag: entry for tag, entry in ifd.read_first(file, keep_offsets=False).items() if tag in wanted}
    small = ifd.one_pixel_tiff(ifd.layout_of(file).order)
    ifd.replace_first(small, ifd.read_first(small, keep_offsets=True) | found)
    return small.getvalue()


def _opened(content: Any) -> Any:
    image = exiv2.ImageFactory.open(content)
    image.readMetadata()
    return image


def _editable(content: bytes) -> Any:
    """An image to save. Saving lets go of the buffer, though exiv2 may have rewritten it in place and still use it."""
    buffer = bytearray(content)
    image = _opened(buffer)
    image.buffer = buffer
    return image


def _has_damaged_xmp(image: Any) -> bool:
    """exiv2 only logs a packet that it cannot parse."""
    packet = image.xmpPacket().strip("\0 \n")
    if packet and image.xmpData().empty():
        try:
            ElementTree.fromstring(packet)
        except (ElementTree.ParseError, UnicodeError):
            return True
    return False


def _saved(image: Any) -> bytes:
    image.writeMetadata()
    return bytes(image.data())


def _find(data: Any, key: str) -> Any:
    found = data.findKey((exiv2.XmpKey if key.startswith("Xmp") else exiv2.ExifKey)(key))
    return None if found == data.end() else found


def _text(item: Any) -> str:
    return "" if item is None else str(item.toString()).strip()


def _integer(data: Any, key: str) -> int:
    text = _text(_find(data, key))
    return int(text) if text.isdecimal() else 0


def _resolution(exif: Any) -> tuple[float, float] | None:
    x, y = (_find(exif, f"Exif.Image.{axis}Resolution") for axis in "XY")
    per_inch = {0: 1, 2: 1, 3: 2.54}.get(_integer(exif, "Exif.Image.ResolutionUnit"))
    if per_inch and all(item is not None and item.count() and 0 < item.toFloat() < 1e6 for item in (x, y)):
        return x.toFloat() * per_inch, y.toFloat() * per_inch
    return None


def _copy_exif(source: Any, target: Any, is_developed: bool) -> None:
    stale = rules.STALE_EXIF + (rules.RAW_ONLY_EXIF if is_developed else ())
    for item in source:
        group = item.groupName()
        if group == "Image":
            keep = item.tag() in rules.DESCRIPTIVE_TAGS or item.tag() in rules.GEOTIFF_TAGS
            keep = keep and not _text(item).startswith(('{"shape"', "ImageJ=")) and _text(item) != "tifffile.py"
        elif group in _STANDARD_GROUPS:
            keep = item.tagName() not in stale and not (is_developed and group == "Iop")
        else:  # a RAW's maker note is calibration data and offsets into the RAW file
            keep = not is_developed and exiv2.ExifTags.isMakerGroup(group)
        if keep:
            target.add(item)

    for item in source:
        if item.groupName() == "Image" and item.tag() in rules.EXPOSURE_TAGS:
            key = exiv2.ExifKey(item.tag(), "Photo")
            if _find(target, key.key()) is None:
                target.add(key, item.value())


def _from_maker_note(exif: Any) -> dict[str, str]:
    """What only a RAW file's own tags say, as standard ones."""
    lens, iso = (_interpreted(find(exif), exif) for find in (exiv2.lensName, exiv2.isoSpeed))
    return {
        "Exif.Photo.LensModel": lens if "mm" in lens else _interpreted(_find(exif, "Exif.Nikon3.Lens"), exif),
        "Exif.Photo.ISOSpeedRatings": iso if iso.isdecimal() and 0 < int(iso) < 65536 else "",
        "Exif.Image.Model": _text(exiv2.model(exif)) or _text(_find(exif, "Exif.Image.UniqueCameraModel")),
        "Exif.Image.Artist": _text(_find(exif, "Exif.Canon.OwnerName")),
    }


def _interpreted(item: Any, exif: Any) -> str:
    return "" if item is None else str(item.print(exif)).strip()


def _copy_xmp(source: Any, target: Any, is_developed: bool) -> None:
    stale = rules.STALE_XMP + (rules.RAW_ONLY_XMP if is_developed else ()) + ("Xmp.tiff.",)
    for item in source:
        if not item.key().startswith(stale) or item.key().startswith(rules.DESCRIPTIVE_TIFF_XMP):
            target.add(item)


def _exif_bytes(item: Any) -> tuple[str, int]:
    if item.groupName() in _STANDARD_GROUPS:  # a maker note's parts are counted in the whole
        return item.key(), item.size() + 12
    return "Exif.Photo.MakerNote", 0


def _xmp_bytes(item: Any) -> tuple[str, int]:
    text = item.toString()
    escapes = 5 * sum(map(text.count, '<>&"\n'))
    items = item.count() if item.typeName() in ("XmpBag", "XmpSeq", "XmpAlt", "LangAlt") else 1
    size = len(text.encode(errors="replace")) + escapes + 40 * items + 2 * len(item.key().rpartition("/")[2])
    return item.key().partition("[")[0].partition("/")[0], size


def _trim(data: Any, measure: Callable[[Any], tuple[str, int]]) -> list[str]:
    """Drop the bulkiest properties until the rest fits one JPEG segment, and name them."""
    sizes: dict[str, int] = {}
    for name, size in map(measure, data):
        sizes[name] = sizes.get(name, 0) + size
    total, dropped = sum(sizes.values()), []
    for name in sorted(sizes, key=lambda n: (n.endswith(rules.ESSENTIAL) and sizes[n] < 4000, -sizes[n])):
        if total > _JPEG_SEGMENT_BYTES:
            total -= sizes[name]
            dropped.append(name)
    item = data.begin()
    while item != data.end():
        if measure(item)[0] in dropped:
            item = data.erase(item)
        else:
            next(item)
    return dropped
