"""A photo's layers as files in a folder."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from agx_denoise.arrays import Floats, with_channel_axis
from agx_denoise.files import atomic
from agx_denoise.files.photo import Photo, origin_of
from agx_denoise.files.writing import write_photo
from agx_denoise.formats.tiff.writer import write_tiff
from agx_denoise.holes import holes_filled
from agx_denoise.layers import Layer, decompose, recompose
from agx_denoise.layers.kernels import Boundary, KernelName
from agx_denoise.raster import Raster, upright
from agx_denoise.views.sheet import Cell, lay_out, png_bytes

_OVERVIEW, _RECOMPOSED = "overview.png", "recomposed.tif"
_OVERVIEW_SIDE, _OVERVIEW_COLUMNS = 420, 3


@dataclass(frozen=True)
class Recipe:
    levels: int
    kernel: KernelName
    boundary: Boundary
    bias: Sequence[float]
    filters: Sequence[Callable[[Layer], Layer]]  # applied in turn to the layers that each one wants
    with_floats: bool

    @property
    def changes_layers(self) -> bool:
        return bool(self.bias or self.filters)


def write_layers(photo: Photo, recipe: Recipe, folder: Path, overwrite: bool, wrote: Callable[[Path], None]) -> None:
    """Write each layer as it is made, so that only a few are ever in memory."""
    pixels, source = with_channel_axis(photo.pixels), origin_of(photo).path
    stems = [*(f"layer_{level}" for level in range(recipe.levels)), "residual"]
    cells: list[Cell] = []

    def save(name: str, content: bytes | Raster) -> None:
        with atomic.new_file(folder / name, overwrite, [source]) as file:
            if isinstance(content, bytes):
                file.write(content)
            else:
                write_tiff(file, content)
        wrote(folder / name)

    def saved_and_filtered(layers: Iterator[Layer]) -> Iterator[Layer]:
        for layer, stem in zip(layers, stems, strict=True):
            picture = upright(_viewable(layer), photo.orientation)
            save(f"{stem}.png", png_bytes(picture, None))
            cells.append(_overview_cell(layer, picture))
            if recipe.with_floats:
                metadata = replace(origin_of(photo).metadata, tags=b"")
                save(f"{stem}.tif", Raster(layer.data, "gray" if photo.pixels.ndim == 2 else "rgb", metadata=metadata))
            for apply_filter in recipe.filters:
                layer = apply_filter(layer)
            yield layer

    with holes_filled(pixels):
        layers = decompose(pixels, recipe.levels, recipe.kernel, recipe.boundary)
        names = [f"{stem}.{kind}" for stem in stems for kind in ["png", "tif"][: 1 + recipe.with_floats]]
        for name in *names, _OVERVIEW, *[_RECOMPOSED] * recipe.changes_layers:
            atomic.check_destination(folder / name, overwrite, [source])
        pixels[...] = recompose(saved_and_filtered(layers), recipe.bias)
    rows = [cells[first : first + _OVERVIEW_COLUMNS] for first in range(0, len(cells), _OVERVIEW_COLUMNS)]
    save(_OVERVIEW, png_bytes(lay_out(f"{source.name}: each layer is stretched to its own contrast", rows), None))
    if recipe.changes_layers:
        write_photo(folder / _RECOMPOSED, photo, overwrite=overwrite)
        wrote(folder / _RECOMPOSED)


def _viewable(layer: Layer) -> np.ndarray:
    """Detail around mid-gray; the residual from its darkest to its brightest."""
    data: Floats = layer.data
    sample = data.ravel()[:: max(1, data.size // 500_000) | 1]
    if layer.is_residual:
        low, high = np.percentile(sample, [0.1, 99.9]).tolist()
        shown = np.sqrt(np.maximum(data - low, 0) / max(high - low, 1e-20))
    else:
        shown = data / max(2 * float(np.percentile(np.abs(sample), 99)), 1e-20) + 0.5
    return np.rint(shown.clip(0, 1) * 255).astype(np.uint8)


def _overview_cell(layer: Layer, picture: np.ndarray) -> Cell:
    """Every n-th pixel rather than a mean, which would average the fine layers away."""
    step = -(-max(picture.shape[:2]) // _OVERVIEW_SIDE)
    label = f"residual: {layer.scale} px and up" if layer.is_residual else f"layer {layer.level}: {layer.scale} px"
    return label, picture[::step, ::step].copy()
