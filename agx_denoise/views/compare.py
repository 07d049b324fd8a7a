"""Comparisons as a picture or as a web page."""

import base64
import html
from collections.abc import Sequence
from pathlib import Path
from string import Template

import numpy as np

from agx_denoise.arrays import Floats
from agx_denoise.colour.curves import from_linear
from agx_denoise.files.encoding import display_encoding
from agx_denoise.files.photo import Photo, origin_of
from agx_denoise.views.crops import Comparison
from agx_denoise.views.sheet import Cell, lay_out, png_bytes, printable

_AMPLIFIED = 4


class Renderer:
    """Shows one photo's crops as an 8-bit export would."""

    def __init__(self, photo: Photo, presets: Sequence[str], comparisons: Sequence[Comparison]) -> None:
        self.title, self.presets, self.comparisons = origin_of(photo).path.name, presets, comparisons
        self.profile, self.curve = display_encoding(photo)

    def as_png(self) -> bytes:
        rows: list[list[Cell]] = []
        for crop in self.comparisons:
            results = list(zip(self.presets, crop.results, strict=True))
            rows.append([(f"original: {_caption(crop)}", self._shown(crop.original))])
            rows[-1] += [(name, self._shown(result)) for name, result in results]
            rows.append([None])
            rows[-1] += [(f"removed x{_AMPLIFIED}: {name}", self._removed(crop, result)) for name, result in results]
        return png_bytes(lay_out(f"{self.title} at 100%", rows), self.profile)

    def as_html(self) -> bytes:
        sections = []
        for crop in self.comparisons:
            before = self._img(self._shown(crop.original), "before", "original")
            figures = "".join(
                f'<figure><figcaption>{_escaped(name)}</figcaption><div class="view pair">'
                f"{self._img(self._shown(result), 'after', name)}{before}</div>"
                f'<figcaption>removed x{_AMPLIFIED}</figcaption><div class="view">'
                f"{self._img(self._removed(crop, result), 'removed', f'removed by {name}')}</div></figure>"
                for name, result in zip(self.presets, crop.results, strict=True)
            )
            sections.append(
                f'<h2>{_caption(crop)}</h2><section style="--width:{crop.region.width}px">{figures}</section>'
            )
        page = Template(Path(__file__).with_name("compare.html").read_text(encoding="utf-8"))
        return page.substitute(title=_escaped(self.title), sections="\n".join(sections)).encode()

    def _shown(self, pixels: Floats) -> np.ndarray:
        return from_linear(pixels, self.curve, np.dtype(np.uint8))

    def _removed(self, crop: Comparison, result: Floats) -> np.ndarray:
        before, after = (
            from_linear(pixels, self.curve, np.dtype(np.uint16)) / 257 for pixels in (crop.original, result)
        )
        return np.rint(128 + _AMPLIFIED * (before - after)).clip(0, 255).astype(np.uint8)

    def _img(self, pixels: np.ndarray, role: str, description: str) -> str:
        data = base64.b64encode(png_bytes(pixels, self.profile)).decode()
        return f'<img class="{role}" alt="{_escaped(description)}" src="data:image/png;base64,{data}">'


def _caption(crop: Comparison) -> str:
    return f"{crop.name} at {crop.region.left},{crop.region.top}"


def _escaped(text: str) -> str:
    return html.escape(printable(text))
