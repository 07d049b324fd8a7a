"""Drawing text in any script, with whichever of the system's fonts has each character."""

import unicodedata
from functools import cache
from itertools import groupby
from typing import NamedTuple

from PIL import ImageDraw, ImageFont

Font = ImageFont.FreeTypeFont | ImageFont.ImageFont
Colour = tuple[int, int, int]

_SIZE = 13
_BASELINE = 13
_IN_NO_FONT = "\U0010ffff"
# Pillow looks for these in the system's font folders.
FONT_FILES = (
    # Linux
    "DejaVuSans.ttf",
    "NotoSansCJK-Regular.ttc",
    "NotoSansCJK-VF.ttc",
    "SourceHanSans-Regular.ttc",
    "wqy-microhei.ttc",
    "wqy-zenhei.ttc",
    "DroidSansFallbackFull.ttf",
    "fonts-japanese-gothic.ttf",
    # Windows
    "segoeui.ttf",
    "YuGothR.ttc",
    "meiryo.ttc",
    "msgothic.ttc",
    "msyh.ttc",
    "msjh.ttc",
    "simsun.ttc",
    "malgun.ttf",
    # macOS
    "Helvetica.ttc",
    "Hiragino Sans GB.ttc",
    "PingFang.ttc",
    "AppleSDGothicNeo.ttc",
    "Arial Unicode.ttf",
)


class _Run(NamedTuple):
    text: str
    font: Font


def printable(text: str) -> str:
    """A file name's undecodable bytes cannot be drawn, or written as UTF-8."""
    return "".join(character if _is_printable(character) else "\ufffd" for character in text)


def width_of(text: str) -> float:
    return sum(run.font.getlength(run.text) for run in _runs(text))


def write(draw: ImageDraw.ImageDraw, text: str, left: float, top: int, colour: Colour) -> None:
    for run in _runs(text):
        draw.text((left, top + _BASELINE), run.text, colour, run.font, anchor="ls")
        left += run.font.getlength(run.text)


def shortened(text: str, width: int) -> str:
    """The text, or as much of its start as fits."""
    fitting = text
    while text and width_of(fitting) > width:
        text = text[:-1]
        fitting = f"{text}..."
    return fitting


def wrapped(text: str, width: int) -> list[str]:
    """Lines that break after commas."""
    lines: list[str] = []
    for part in text.replace(", ", ",\n").splitlines():
        if lines and width_of(f"{lines[-1]} {part}") <= width:
            lines[-1] += f" {part}"
        else:
            lines.append(part)
    return lines


def _is_printable(character: str) -> bool:
    return character.isprintable() or unicodedata.category(character) == "Zs"


def _runs(text: str) -> list[_Run]:
    composed = unicodedata.normalize("NFC", printable(text))  # macOS stores kana and accents in parts
    letters = map(_drawable, composed)
    groups = groupby(letters, key=lambda letter: letter.font)
    return [_Run("".join(letter.text for letter in group), font) for font, group in groups]


def _drawable(character: str) -> _Run:
    """A character that no font has is spelled out by its code point, so that two names can still be told apart."""
    for name in FONT_FILES:
        font = _installed(name)
        if font is not None and _has(font, character):
            return _Run(character, font)
    font = _pillow_s_own()
    return _Run(character if _has(font, character) else f"[U+{ord(character):04X}]", font)


@cache
def _installed(name: str) -> Font | None:
    try:
        return ImageFont.truetype(name, _SIZE)
    except OSError:
        return None


@cache
def _pillow_s_own() -> Font:
    return ImageFont.load_default(_SIZE + 1)


@cache
def _has(font: Font, character: str) -> bool:
    """A font draws the same box for everything that it lacks."""
    return character == " " or bytes(font.getmask(character)) != bytes(font.getmask(_IN_NO_FONT))
