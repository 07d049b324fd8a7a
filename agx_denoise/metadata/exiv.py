"""EXIF, XMP and IPTC through exiv2. It is GPL-licensed, and no other module imports it."""

import hashlib
import logging
import mmap
import struct
import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, BinaryIO, NamedTuple
from xml.etree import ElementTree

import exiv2

from agx_denoise.errors import describe, is_out_of_memory
from agx_denoise.metadata import ifd
from agx_denoise.metadata import tag_rules as rules
from agx_denoise.metadata.record import without_record
from agx_denoise.metadata.sidecars import Packet
from agx_denoise.raster import Metadata, Raster

_LOCK = threading.Lock()  # exiv2's XMP toolkit keeps global state
_JPEG_SEGMENT_BYTES = 60_000  # of 65,535, leaving room for directories and wrappers
_STANDARD_GROUPS = ("Image", "Photo", "GPSInfo", "Iop")
_XMP_NOTE = "http://ns.adobe.com/xmp/note/"
_FAILURES = (exiv2.Exiv2Error, RuntimeError, ValueError, OverflowError, struct.error)

# Without a handler, Python would print exiv2's remarks on odd maker notes.
logging.getLogger("exiv2").addHandler(logging.NullHandler())


class ExtendedXmp(NamedTuple):
    """The XMP that does not fit a JPEG's one segment."""

    guid: str
    packet: bytes


def read_metadata(
    file: BinaryIO,
    found: Metadata,
    notices: list[str],
    raw_shot: Mapping[str, str] | None = None,
    *,
    stays_raw: bool = False,
    packets: Sequence[Packet] = (),
) -> Metadata:
    """Add the file's tags to what its decoder has `found`. For a RAW file, `raw_shot` fills the gaps.

    What only holds for a sensor's data is left out, unless the output `stays_raw`.
    Each of the `packets` outranks what came before it.
    """
    is_raw = raw_shot is not None
    is_developed = is_raw and not stays_raw
    try:
        with _LOCK:
            source = _source_or_blank(file, notices)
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
            for packet in packets:
                _merge(packet, carrier, not stays_raw if packet.is_sidecar else is_developed, notices)
            _remove_record(carrier)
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
        _report_unreadable("metadata", error, notices)
        return found


def tags_from(packets: Sequence[Packet], notices: list[str]) -> bytes:
    """For a format that has no tags of its own."""
    if not packets:
        return b""
    with _LOCK:
        carrier = _blank()
        for packet in packets:
            _merge(packet, carrier, True, notices)
        return _saved(carrier)


def _source_or_blank(file: BinaryIO, notices: list[str]) -> Any:
    """A sidecar still counts when the file's own tags are beyond exiv2."""
    try:
        return _opened(_readable_content(file))
    except _FAILURES as error:
        _report_unreadable("metadata", error, notices)
        return _blank()


def _report_unreadable(what: str, error: Exception, notices: list[str]) -> None:
    if is_out_of_memory(error):
        raise MemoryError from error
    notices.append(f"its {what} cannot be read and is not carried over ({describe(error)})")


def _merge(packet: Packet, carrier: Any, is_developed: bool, notices: list[str]) -> None:
    parsed, wanted = _blank(), exiv2.XmpData()
    try:
        ElementTree.fromstring(packet.text)  # exiv2 takes some broken XML for an empty packet
        parsed.setXmpPacket(packet.text)
    except (*_FAILURES, ElementTree.ParseError) as error:
        _report_unreadable(packet.name, error, notices)
        return
    _copy_xmp(parsed.xmpData(), wanted, is_developed)
    if packet.is_sidecar:
        _erase(wanted, lambda item: _adds_nothing(item.key()))
        if is_developed and any(item.key().startswith(rules.EDITS_XMP) for item in parsed.xmpData()):
            notices.append(f"the edits in its {packet.name} are neither applied nor carried over")
    properties = set(map(_property_of, wanted))
    _erase(carrier.xmpData(), lambda item: _property_of(item) in properties)
    if packet.is_sidecar:
        outranked = {key for name in properties for key in rules.OUTRANKED_BY_XMP.get(name, ())}
        for data in carrier.exifData(), carrier.iptcData():
            _erase(data, lambda item: item.key() in outranked)
    for item in wanted:
        carrier.xmpData().add(item)


def _adds_nothing(key: str) -> bool:
    return key.startswith(rules.NOT_FROM_SIDECARS) and not key.startswith(rules.PLACE_XMP)


def _remove_record(carrier: Any) -> None:
    for data, key in (carrier.exifData(), "Exif.Image.Software"), (carrier.xmpData(), "Xmp.tiff.Software"):
        text = _text(_find(data, key))
        if without_record(text) != text:
            data[key] = without_record(text)


def declares_adobe_rgb(metadata: Metadata) -> bool:
    """Cameras mark Adobe RGB JPEGs in EXIF instead of embedding a profile."""
    if not metadata.tags:
        return False
    with _LOCK:
        return _text(_find(_opened(metadata.tags).exifData(), "Exif.Iop.InteroperabilityIndex")) == "R03"


def embed_in_png(encoded: bytes, raster: Raster, notices: list[str]) -> bytes:
    if not raster.metadata.tags and raster.metadata.orientation == 1:
        return encoded
    with _LOCK:
        return _saved(_with_metadata(encoded, raster, notices))


def embed_in_jpeg(encoded: bytes, raster: Raster, notices: list[str]) -> tuple[bytes, ExtendedXmp | None]:
    if not raster.metadata.tags and raster.metadata.orientation == 1:
        return encoded, None
    with _LOCK:
        target = _with_metadata(encoded, raster, notices)
        if dropped := _bulkiest(target.exifData(), _exif_bytes):
            _erase(target.exifData(), lambda item: _exif_bytes(item)[0] in dropped)
            notices.append(f"metadata too large for JPEG was left out: {', '.join(dropped[:5])}")
        moved = _bulkiest(target.xmpData(), _xmp_bytes)
        extension = _split_off(target.xmpData(), set(moved)) if moved else None
        return _saved(target), extension


def _with_metadata(encoded: bytes, raster: Raster, notices: list[str]) -> Any:
    metadata = raster.metadata
    target = _editable(encoded)
    exif = target.exifData()
    if metadata.tags:
        carrier = _opened(metadata.tags)
        target.setByteOrder(carrier.byteOrder())
        for item in carrier.exifData():
            if item.groupName() != "Image" or item.tag() in rules.DESCRIPTIVE_TAGS:
                exif.add(item)
        if any(item.groupName() == "Image" and item.tag() in rules.GEOTIFF_TAGS for item in carrier.exifData()):
            notices.append("its GeoTIFF coordinates are left out; a TIFF output keeps them")
        target.setXmpData(carrier.xmpData())
        target.setIptcData(carrier.iptcData())
    if not exif.empty() or metadata.orientation != 1:
        exif["Exif.Image.Orientation"] = metadata.orientation
        exif["Exif.Photo.PixelYDimension"], exif["Exif.Photo.PixelXDimension"] = raster.samples.shape[:2]
    if metadata.dpi:
        exif["Exif.Image.XResolution"], exif["Exif.Image.YResolution"] = (f"{round(v * 100)}/100" for v in metadata.dpi)
        exif["Exif.Image.ResolutionUnit"] = 2
    return target


def _split_off(xmp: Any, properties: Collection[str]) -> ExtendedXmp:
    holder = _blank()
    for item in xmp:
        if _property_of(item) in properties:
            holder.xmpData().add(item)
    _erase(xmp, lambda item: _property_of(item) in properties)
    wrapped = bytes(_opened(_saved(holder)).xmpPacket(), "utf-8", "replace")
    packet = wrapped[wrapped.index(b"<x:xmpmeta") : wrapped.rindex(b"<?xpacket")].rstrip()
    guid = hashlib.md5(packet, usedforsecurity=False).hexdigest().upper()
    exiv2.XmpProperties.registerNs(_XMP_NOTE, "xmpNote")
    xmp["Xmp.xmpNote.HasExtendedXMP"] = guid
    return ExtendedXmp(guid, packet)


def _blank() -> Any:
    return _editable(ifd.one_pixel_tiff().getvalue())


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
    return _property_of(item), size


def _property_of(item: Any) -> str:
    """The XMP property that an item is, or is a part of."""
    return str(item.key().partition("[")[0].partition("/")[0])


def _bulkiest(data: Any, measure: Callable[[Any], tuple[str, int]]) -> list[str]:
    """The properties that must go for the rest to fit one JPEG segment."""
    sizes: dict[str, int] = {}
    for name, size in map(measure, data):
        sizes[name] = sizes.get(name, 0) + size
    total, dropped = sum(sizes.values()), []
    for name in sorted(sizes, key=lambda n: (n.endswith(rules.ESSENTIAL) and sizes[n] < 4000, -sizes[n])):
        if total > _JPEG_SEGMENT_BYTES:
            total -= sizes[name]
            dropped.append(name)
    return dropped


def _erase(data: Any, is_unwanted: Callable[[Any], bool]) -> None:
    item = data.begin()
    while item != data.end():
        if is_unwanted(item):
            item = data.erase(item)
        else:
            next(item)
