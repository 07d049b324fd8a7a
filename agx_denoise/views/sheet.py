"""Laying labelled pictures out on one sheet."""

import io
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from agx_denoise.views import lettering

_GAP = 8
_LABEL_HEIGHT = 22
_NOTE_HEIGHT = 18
_NARROWEST = 200
_BACKGROUND = (32, 32, 32)
_TEXT = (230, 230, 230)
_QUIET_TEXT = (175, 175, 175)


class Cell(NamedTuple):
    label: str  # above the picture
    pixels: np.ndarray  # 8-bit, (H, W, C)
    note: str = ""  # below it


def as_image(pixels: np.ndarray) -> Image.Image:
    return Image.fromarray(pixels[:, :, 0] if pixels.shape[2] == 1 else pixels)


def png_bytes(picture: np.ndarray | Image.Image, profile: bytes | None) -> bytes:
    file = io.BytesIO()
    image = picture if isinstance(picture, Image.Image) else as_image(picture)
    image.save(file, "PNG", icc_profile=profile if image.mode == "RGB" else None, compress_level=3)
    return file.getvalue()


def lay_out(title: str, rows: Sequence[Sequence[Cell]]) -> Image.Image:
    cell_width = max(_NARROWEST, *(cell.pixels.shape[1] for row in rows for cell in row))
    pitch = cell_width + _GAP
    heights = [max(_height_of(cell, cell_width) for cell in row) for row in rows]
    top = _LABEL_HEIGHT + _GAP
    width = _GAP + pitch * max(map(len, rows))
    sheet = Image.new("RGB", (width, top + sum(heights)), _BACKGROUND)
    lettering.write(ImageDraw.Draw(sheet), lettering.shortened(title, width - 2 * _GAP), _GAP, _GAP, _TEXT)
    for row, height in zip(rows, heights, strict=True):
        for column, cell in enumerate(row):
            _place(sheet, cell, _GAP + column * pitch, top, cell_width)
        top += height
    return sheet


def _height_of(cell: Cell, width: int) -> int:
    note_lines = len(lettering.wrapped(cell.note, width))
    return _LABEL_HEIGHT + len(cell.pixels) + note_lines * _NOTE_HEIGHT + _GAP


def _place(sheet: Image.Image, cell: Cell, left: int, top: int, width: int) -> None:
    draw = ImageDraw.Draw(sheet)
    lettering.write(draw, lettering.shortened(cell.label, width), left, top + 2, _TEXT)
    top += _LABEL_HEIGHT
    sheet.paste(as_image(cell.pixels), (left, top))
    top += len(cell.pixels)
    for number, line in enumerate(lettering.wrapped(cell.note, width)):
        lettering.write(draw, line, left, top + 2 + number * _NOTE_HEIGHT, _QUIET_TEXT)
