"""A comparison as a picture or as a web page."""

import base64
import html
from pathlib import Path
from string import Template

import numpy as np

from agx_denoise.views.comparison import Comparison, Result, Row
from agx_denoise.views.display import Display
from agx_denoise.views.lettering import printable
from agx_denoise.views.sheet import Cell, lay_out, png_bytes

_LOCATOR = "place in the picture"


def as_png(comparison: Comparison) -> bytes:
    cells = []
    for row in comparison.rows:
        upper = [Cell(f"original: {row.caption}", row.original)]
        lower = [Cell(_LOCATOR, row.locator)]
        for result in row.results:
            upper.append(Cell(result.column.name, result.denoised, result.column.values))
            lower.append(Cell(f"{_removed_label(comparison.display)}: {result.column.name}", result.removed))
        cells += [upper, lower]
    title = f"{comparison.name} at 100%{_remark(comparison)}"
    return png_bytes(lay_out(title, cells), comparison.display.profile)


def as_html(comparison: Comparison) -> bytes:
    sections = [_section(row, comparison.display) for row in comparison.rows]
    page = Template(Path(__file__).with_name("compare.html").read_text(encoding="utf-8"))
    title = _escaped(comparison.name + _remark(comparison))
    return page.substitute(title=title, sections="\n".join(sections)).encode()


def _remark(comparison: Comparison) -> str:
    return ", stretched" if comparison.display.stretch else ""


def _removed_label(display: Display) -> str:
    return f"removed x{display.amplification}"


def _section(row: Row, display: Display) -> str:
    before = _img(row.original, display.profile, "before", "original")
    figures = "".join(_figure(result, before, display) for result in row.results)
    locator = _img(row.locator, display.profile, "locator", f"{row.caption}, marked on the whole picture")
    return (
        f"<h2>{row.caption}</h2>"
        f'<section style="--width:{row.crop.region.width}px">'
        f"{figures}<aside><p>{_LOCATOR}</p>{locator}</aside>"
        "</section>"
    )


def _figure(result: Result, before: str, display: Display) -> str:
    name = result.column.name
    after = _img(result.denoised, display.profile, "after", name)
    removed = _img(result.removed, display.profile, "removed", f"removed by {name}")
    return (
        f"<figure><figcaption>{_escaped(name)}</figcaption>"
        f'<div class="view pair">{after}{before}</div>'
        f'<p class="values">{_escaped(result.column.values)}</p>'
        f"<figcaption>{_removed_label(display)}</figcaption>"
        f'<div class="view">{removed}</div></figure>'
    )


def _img(pixels: np.ndarray, profile: bytes | None, role: str, description: str) -> str:
    data = base64.b64encode(png_bytes(pixels, profile)).decode()
    return f'<img class="{role}" alt="{_escaped(description)}" src="data:image/png;base64,{data}">'


def _escaped(text: str) -> str:
    return html.escape(printable(text))
