"""Parts of a picture, denoised on demand to exactly what an export would hold."""

import threading
from pathlib import Path

import numpy as np

from agx_denoise import denoising
from agx_denoise.arrays import Floats, with_channel_axis
from agx_denoise.compute.tiles import Region
from agx_denoise.files.reading import read_source
from agx_denoise.files.sources import Frame
from agx_denoise.holes import fill_holes
from agx_denoise.noise import NoiseEstimate
from agx_denoise.options import ReadSettings
from agx_denoise.presets.models import Method, NoiseReductionParams
from agx_denoise.raster import undoing, upright, upright_region
from agx_denoise.stage import DenoiseStage, ProgressCallback


class Preview:
    """One file, read once. Regions and results are upright, linear and (H, W, C). Threads may share it."""

    def __init__(self, path: Path, reading: ReadSettings) -> None:
        self._plain = _Canvas(read_source(path, reading).frame())
        self.photo = self._plain.frame.photo  # for its profile, origin and notices; its pixels are unfinished
        self.shape = self._plain.shape

    def noise(self, params: NoiseReductionParams) -> NoiseEstimate:
        """Of the whole frame. It is measured once for each method."""
        return self._plain.noise(params.method)

    def original(self, region: Region) -> Floats:
        return self._plain.rendered(region, None, None)

    def denoised(
        self,
        region: Region,
        params: NoiseReductionParams,
        threads: int | None = None,
        progress: ProgressCallback | None = None,
    ) -> Floats:
        stage = DenoiseStage(params, noise=self.noise(params), clamp=False, threads=threads)
        return self._plain.rendered(region, stage, progress)


class _Canvas:
    """A frame with its holes filled. It is denoised as it is stored, as an export is."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self._pixels = with_channel_axis(frame.photo.pixels)
        self._holes = fill_holes(self._pixels)
        self._window = frame.finish.crop or Region(0, 0, *self._pixels.shape[:2])
        self.shape = upright(self._pixels[self._window.slices], frame.photo.orientation).shape
        self._estimates: dict[Method, NoiseEstimate] = {}
        self._measuring = threading.Lock()

    def noise(self, method: Method) -> NoiseEstimate:
        with self._measuring:
            if method not in self._estimates:
                self._estimates[method] = denoising.measure(self._pixels, self.frame.photo.alpha, self._holes, method)
            return self._estimates[method]

    def rendered(self, shown: Region, stage: DenoiseStage | None, progress: ProgressCallback | None) -> Floats:
        orientation = self.frame.photo.orientation
        region = upright_region(shown, self.shape, undoing(orientation)).moved(self._window.top, self._window.left)
        pixels = self._pixels[region.slices].copy() if stage is None else self._denoised(region, stage, progress)
        if shading := self.frame.finish.shading:
            shading.apply(pixels, region, self._pixels.shape)
        return upright(pixels, orientation)

    def _denoised(self, region: Region, stage: DenoiseStage, progress: ProgressCallback | None) -> Floats:
        top, left, height, width = region.grown(stage.halo).within(self._pixels.shape)
        extra_rows, extra_columns = top % stage.alignment, left % stage.alignment
        tile = Region(top - extra_rows, left - extra_columns, height + extra_rows, width + extra_columns)
        result = stage(self._pixels[tile.slices], progress=progress)
        return np.asarray(result[region.moved(-tile.top, -tile.left).slices])
