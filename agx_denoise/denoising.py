"""Denoising what a file holds, in place: a picture with its holes and transparency, or a sensor's counts."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from agx_denoise import methods
from agx_denoise.arrays import Floats, with_channel_axis
from agx_denoise.classic.fog import may_look_foggy
from agx_denoise.files.photo import Photo
from agx_denoise.files.reading import read_source
from agx_denoise.files.sources import Frame
from agx_denoise.holes import holes_filled
from agx_denoise.noise import NoiseEstimate
from agx_denoise.options import ReadSettings
from agx_denoise.presets.models import Method, NoiseReductionParams
from agx_denoise.sensor import recounting
from agx_denoise.sensor.defects import with_listed_sites_filled
from agx_denoise.sensor.value import Sensor
from agx_denoise.stage import DenoiseStage, ProgressCallback


def denoise_frame(frame: Frame, stage: DenoiseStage, progress: ProgressCallback | None) -> tuple[Photo, list[str]]:
    """The finished photo, and warnings."""
    warnings = _denoise(with_channel_axis(frame.photo.pixels), frame.photo.alpha, replace(stage, clamp=False), progress)
    photo = frame.finished()
    if stage.clamp:
        np.clip(photo.pixels, 0, 1, out=photo.pixels, where=np.isfinite(photo.pixels))
    return photo, warnings


def denoise_sensor(
    sensor: Sensor, demosaic: bool, stage: DenoiseStage, progress: ProgressCallback | None
) -> tuple[Sensor, list[str]]:
    """The sensor with clean counts, as a mosaic still unless `demosaic` is set, and warnings."""
    if methods.does_nothing(stage.params) and not demosaic:
        return recounting.with_finer_counts(sensor), []
    sensor = with_listed_sites_filled(sensor)
    pixels = recounting.working_pixels(sensor)
    warnings = _denoise(pixels, None, stage, progress)
    if demosaic:
        return recounting.demosaiced(pixels, sensor), warnings
    return recounting.recounted(pixels, recounting.with_finer_counts(sensor)), warnings


def measure_file(path: Path, params: NoiseReductionParams, reading: ReadSettings) -> NoiseEstimate:
    photo = read_source(path, reading).frame().photo
    pixels = with_channel_axis(photo.pixels)
    with holes_filled(pixels) as holes:
        return measure(pixels, photo.alpha, holes, params.method)


def measure(
    pixels: Floats, alpha: Floats | None, holes: np.ndarray | None, method: Method, threads: int | None = None
) -> NoiseEstimate:
    """The noise of a picture whose `holes` are filled. Classic counts transparent pixels, as AgX does."""
    left_out = holes
    if method == "adaptive" and alpha is not None and alpha.any():
        left_out = alpha <= 0 if holes is None else holes | (alpha <= 0)
    return methods.measure(pixels, method, threads, left_out=left_out)


def _denoise(pixels: Floats, alpha: Floats | None, stage: DenoiseStage, progress: ProgressCallback | None) -> list[str]:
    with holes_filled(pixels) as holes:
        noise = stage.noise or measure(pixels, alpha, holes, stage.params.method, stage.threads)
        is_foggy = may_look_foggy(pixels, stage.params, noise)
        stage(pixels, noise=noise, out=pixels, progress=progress)
    return ["these classic settings may look foggy on this picture; --method adaptive avoids that"] if is_foggy else []
