import shutil
import subprocess
import unicodedata

import numpy as np
import pytest
from PIL import Image, ImageDraw

from agx_denoise.views import lettering


def drawn(text):
    image = Image.new("RGB", (300, 24))
    lettering.write(ImageDraw.Draw(image), text, 2, 2, (255, 255, 255))
    return np.asarray(image)


def has_cjk_font():
    if not shutil.which("fc-list"):
        return False
    files = subprocess.run(["fc-list", ":lang=ja", "file"], capture_output=True, text=True, check=True).stdout
    return any(name in files for name in lettering.FONT_FILES)


@pytest.mark.skipif(not has_cjk_font(), reason="needs a CJK font")
def test_japanese_and_chinese_are_drawn_as_themselves():
    characters = "夜景の写真照片"
    assert len({drawn(character).tobytes() for character in characters}) == len(characters)
    assert lettering.width_of(characters) == pytest.approx(13 * len(characters), abs=7)
    assert np.array_equal(drawn(unicodedata.normalize("NFD", "ガ")), drawn("ガ"))


@pytest.mark.parametrize("fonts", [(), ("no such font.ttf",)])
def test_without_a_font_they_are_spelled_out(monkeypatch, fonts):
    monkeypatch.setattr(lettering, "FONT_FILES", fonts)
    assert drawn("a夜.nef").any()
    assert np.array_equal(drawn("a夜.nef"), drawn("a[U+591C].nef"))


def test_long_text_is_fitted():
    assert 80 < lettering.width_of(lettering.shortened("夜景 at night " * 20, 150)) <= 150
    values = "adaptive, luminance 50, color 50, detail 0"
    lines = lettering.wrapped(values, 170)
    assert " ".join(lines) == values
    assert max(map(lettering.width_of, lines)) <= 170
