"""Moving tiles between interleaved pictures and the planar buffers that kernels work on."""

import math
import threading
from collections import deque
from collections.abc import Callable

import numpy as np

from agx_denoise.arrays import LARGEST_VALUE, Floats, not_finite
from agx_denoise.compute.jit import helper, kernel
from agx_denoise.compute.simd import LANES
from agx_denoise.compute.tiles import Progress, Region, mirrored, run_tiles, tile_grid


def whole_vectors(count: int) -> int:
    return -(-count // LANES) * LANES


class Scratch(threading.local):
    """Work buffers that each thread reuses from tile to tile, which spares page faults."""

    def __init__(self) -> None:
        self._buffers: dict[str, Floats] = {}

    def get(self, name: str, *shape: int) -> Floats:
        """An aligned buffer of stale values, with room for a vector to overrun either end."""
        size = math.prod(shape)
        if name not in self._buffers or self._buffers[name].size < size + LANES:
            raw = np.zeros(size + 3 * LANES, np.float32)
            self._buffers[name] = raw[LANES + (-raw.ctypes.data // raw.itemsize) % LANES :]
        return self._buffers[name][:size].reshape(shape)


def _is_native(array: np.ndarray) -> bool:
    return array.dtype == np.float32 and array.flags.c_contiguous and array.flags.aligned


def read_planes(image: np.ndarray, region: Region, scratch: Scratch) -> Floats:
    """The colour planes of `region`, mirrored beyond the picture's edges and checked to be finite."""
    planes = scratch.get("input", min(image.shape[2], 3), region.height, region.width)
    top, left = region.top, region.left
    if not _is_native(image):
        with np.errstate(over="ignore"):
            image, top, left = np.require(mirrored(image, region), np.float32, ["C", "A"]), 0, 0
    image = image.view()
    image.flags.writeable = False  # numba compiles read-only arrays apart, so make them all so
    if not _split(image, top, left, planes):
        raise not_finite()
    return planes


def render_frame(
    render: Callable[[Region], tuple[Floats, int, int]],
    image: np.ndarray,
    out: np.ndarray,
    tile: tuple[int, int],
    *,
    clamp: bool,
    threads: int | None,
    progress: Progress | None,
) -> None:
    """Fill `out` tile by tile. `render` returns a tile's planes and its row and column in them.

    `out` may be `image` itself if tiles are no smaller than the margin that `render` reads.
    """
    low, high = (0.0, 1.0) if clamp else (-np.inf, np.inf)

    tiles = tile_grid(image.shape, tile)
    is_in_place = np.may_share_memory(image, out)

    def render_directly(region: Region) -> None:
        _join(*render(region), low, high, out, *region)
        out[region.slices][:, :, 3:] = image[region.slices][:, :, 3:]

    if _is_native(out) and not is_in_place:
        run_tiles(render_directly, tiles, threads, progress)
        return

    def render_aside(region: Region) -> tuple[Region, Floats]:
        pixels = np.empty((region.height, region.width, min(image.shape[2], 3)), np.float32)
        _join(*render(region), low, high, pixels, 0, 0, region.height, region.width)
        return region, pixels

    # In place, a tile is written only after its neighbours have read it as their margin.
    lag = -(-image.shape[1] // tile[1]) + 1 if is_in_place else 0
    waiting: deque[tuple[Region, Floats]] = deque()

    def write_all_but(count: int) -> None:
        while len(waiting) > count:
            region, pixels = waiting.popleft()
            out[region.slices][:, :, :3] = pixels
            out[region.slices][:, :, 3:] = image[region.slices][:, :, 3:]

    def collect(rendered: tuple[Region, Floats]) -> None:
        waiting.append(rendered)
        write_all_but(lag)

    run_tiles(render_aside, tiles, threads, progress, collect)
    write_all_but(0)


@helper
def _mirror(index: int, length: int) -> int:
    period = max(2 * length - 2, 1)
    return min(index % period, period - index % period)


@helper
def _split_line(line: Floats, step: int, red: Floats, green: Floats, blue: Floats) -> None:
    for x in range(red.size):
        red[x], green[x], blue[x] = line[step * x], line[step * x + 1], line[step * x + 2]


@kernel
def _split(image: Floats, top: int, left: int, planes: Floats) -> bool:
    height, width, step = image.shape
    count, rows, columns = planes.shape
    first, last = min(max(-left, 0), columns), max(min(width - left, columns), 0)
    sources = np.empty(columns, np.intp)
    for x in range(columns):
        sources[x] = _mirror(left + x, width)
    fine = True
    for y in range(rows):
        row = image[_mirror(top + y, height)]
        line = row.reshape(-1)[(left + first) * step :]
        if step == 1:
            gray = planes[0, y, first:last]
            for x in range(gray.size):
                gray[x] = line[x]
        elif step == 3:  # a literal step lets LLVM vectorise
            _split_line(line, 3, planes[0, y, first:last], planes[1, y, first:last], planes[2, y, first:last])
        else:
            _split_line(line, 4, planes[0, y, first:last], planes[1, y, first:last], planes[2, y, first:last])
        for c in range(count):
            values = planes[c, y]
            for x in range(first):
                values[x] = row[sources[x], c]
            for x in range(last, columns):
                values[x] = row[sources[x], c]
            for x in range(columns):
                fine &= abs(values[x]) <= np.float32(LARGEST_VALUE)
    return fine


@helper
def _join_line(
    planes: Floats, y: int, column: int, low: np.float32, high: np.float32, line: Floats, step: int, width: int
) -> None:
    red, green, blue = planes[0, y, column:], planes[1, y, column:], planes[2, y, column:]
    for x in range(width):
        line[step * x] = min(max(red[x], low), high)
        line[step * x + 1] = min(max(green[x], low), high)
        line[step * x + 2] = min(max(blue[x], low), high)


@kernel
def _join(
    planes: Floats, row: int, column: int, lowest: float, highest: float,
    out: Floats, top: int, left: int, height: int, width: int,
) -> None:  # fmt: skip
    step, low, high = out.shape[2], np.float32(lowest), np.float32(highest)
    for y in range(height):
        line = out[top + y].reshape(-1)[left * step :]
        if step == 1:
            gray = planes[0, row + y, column:]
            for x in range(width):
                line[x] = min(max(gray[x], low), high)
        elif step == 3:
            _join_line(planes, row + y, column, low, high, line, 3, width)
        else:
            _join_line(planes, row + y, column, low, high, line, 4, width)
