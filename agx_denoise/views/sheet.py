"""Laying labelled pictures out on one sheet."""

import io
from collections.abc import Sequence
from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont

Cell = tuple[str, np.ndarray] | None  # a label and 8-bit pixels
_GAP, _LABEL_HEIGHT, _NARROWEST = 8, 22, 200
_BACKGROUND, _TEXT = (32, 32, 32), (230, 230, 230)


def png_bytes(picture: np.ndarray | Image.Image, profile: bytes | None) -> bytes:
    file = io.BytesIO()
    image = picture if isinstance(picture, Image.Image) else _image(picture)
    image.save(file, "PNG", icc_profile=profile if image.mode == "RGB" else None, compress_level=3)
    return file.getvalue()


def printable(text: str) -> str:
    """A file name's undecodable bytes cannot be drawn, or written as UTF-8."""
    return "".join(character if character.isprintable() else "\ufffd" for character in text)


def lay_out(title: str, rows: Sequence[Sequence[Cell]]) -> Image.Image:
    pitch = _GAP + max(_NARROWEST, *(cell[1].shape[1] for row in rows for cell in row if cell))
    heights = [_LABEL_HEIGHT + _GAP + max(len(cell[1]) for cell in row if cell) for row in rows]
    sheet = Image.new("RGB", (_GAP + pitch * max(map(len, rows)), _LABEL_HEIGHT + _GAP + sum(heights)), _BACKGROUND)
    _write(sheet, title, _GAP, _GAP, sheet.width - 2 * _GAP)
    top = _LABEL_HEIGHT + _GAP
    for row, height in zip(rows, heights, strict=True):
        for column, cell in enumerate(row):
            if cell:
                _write(sheet, cell[0], _GAP + column * pitch, top + 3, pitch - _GAP)
                sheet.paste(_image(cell[1]), (_GAP + column * pitch, top + _LABEL_HEIGHT))
        top += height
    return sheet


def _image(pixels: np.ndarray) -> Image.Image:
    return Image.fromarray(pixels[:, :, 0] if pixels.shape[2] == 1 else pixels)


@cache
def _font() -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    try:
        return ImageFont.truetype("DejaVuSans.ttf", 13)  # it covers far more scripts than Pillow's own
    except OSError:
        return ImageFont.load_default(14)


def _write(sheet: Image.Image, text: str, left: int, top: int, width: int) -> None:
    text = printable(text)
    while _font().getlength(text) > width:
        text = text[:-4] + "..."
    ImageDraw.Draw(sheet).text((left, top), text, _TEXT, _font())
