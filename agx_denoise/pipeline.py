"""One file's way through: read, linearise, measure, shrink, encode, write."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from agx_denoise import methods, options
from agx_denoise.arrays import with_channel_axis
from agx_denoise.classic.fog import may_look_foggy
from agx_denoise.errors import FileError, InputError, describe
from agx_denoise.files import atomic
from agx_denoise.files.photo import Photo, origin_of
from agx_denoise.files.reading import read_stored
from agx_denoise.files.writing import can_write_as_stored, write_raster, write_with
from agx_denoise.holes import holes_filled
from agx_denoise.methods import Device
from agx_denoise.noise import NoiseEstimate
from agx_denoise.options import Exposure, OutputSpace, ReadSettings, Transfer, WriteSettings
from agx_denoise.presets.models import Method, NoiseReductionParams
from agx_denoise.stage import DenoiseStage, ProgressCallback


@dataclass(frozen=True)
class Settings:
    """Everything that decides what becomes of a file."""

    stage: DenoiseStage
    reading: ReadSettings
    writing: WriteSettings


def process_file(
    source: str | os.PathLike[str],
    destination: str | os.PathLike[str] | None = None,
    params: NoiseReductionParams | None = None,
    *,
    noise: NoiseEstimate | None = None,
    clamp: bool = False,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
    device: Device = "cpu",
    input_transfer: Transfer | None = None,
    output_space: OutputSpace | None = None,
    exposure: Exposure = 0.0,
    max_pixels: int = options.MAX_PIXELS,
    bit_depth: int | None = None,
    quality: int = options.JPEG_QUALITY,
    strip_metadata: bool = False,
    overwrite: bool = False,
) -> list[str]:
    """Denoise a file as `agx-denoise apply` does, and return the notices that it would print.

    The default destination is NAME_denoised.tif beside the source. The keywords are those of
    `denoise`, `read_photo` and `write_photo`, but float values outside 0..1 are kept by default.
    """
    source = Path(source)
    target = source.parent / options.output_name(source.stem, "tiff") if destination is None else Path(destination)
    settings = Settings(
        DenoiseStage(params, noise=noise, clamp=clamp, threads=threads, device=device),
        ReadSettings(input_transfer, output_space, exposure, max_pixels),
        WriteSettings(bit_depth, quality, strip_metadata, overwrite),
    )
    return process(source, target, settings, progress)


def process(source: Path, target: Path, settings: Settings, progress: ProgressCallback | None = None) -> list[str]:
    stage, writing = settings.stage, settings.writing
    writing.check(options.format_of(target))
    atomic.check_destination(target, writing.overwrite, [source])
    try:
        photo, stored = read_stored(source, settings.reading)
        notices = list(photo.notices)
        is_unchanged = methods.does_nothing(stage.params) and not stage.clamp
        if is_unchanged and stored and can_write_as_stored(stored, target, writing.bit_depth):
            # Float32 cannot hold every stored value, and these must come back bit for bit.
            return notices + write_raster(target, stored, source, writing)
        del stored
        notices += _denoise_in_place(photo, stage, progress)
        return notices + write_with(target, photo, writing)
    except MemoryError as error:
        raise FileError(source, describe(error)) from error


def measure_file(path: Path, params: NoiseReductionParams, reading: ReadSettings) -> NoiseEstimate:
    photo, _ = read_stored(path, reading)
    with holes_filled(with_channel_axis(photo.pixels)) as holes:
        return measure_photo(photo, params.method, holes)


def measure_photo(photo: Photo, method: Method, holes: np.ndarray | None, threads: int | None = None) -> NoiseEstimate:
    """The noise of a photo whose `holes` are filled. Classic counts transparent pixels, as AgX does."""
    left_out = holes
    if method == "adaptive" and (alpha := photo.alpha) is not None and alpha.any():
        left_out = alpha <= 0 if holes is None else holes | (alpha <= 0)
    return methods.measure(with_channel_axis(photo.pixels), method, threads, left_out=left_out)


def _denoise_in_place(photo: Photo, stage: DenoiseStage, progress: ProgressCallback | None) -> list[str]:
    pixels, notices = with_channel_axis(photo.pixels), []
    with holes_filled(pixels) as holes:
        noise = stage.noise or measure_photo(photo, stage.params.method, holes, stage.threads)
        if may_look_foggy(pixels, stage.params, noise):
            notices.append("these classic settings may look foggy on this picture; --method adaptive avoids that")
        try:
            stage(pixels, noise=noise, out=pixels, progress=progress)
        except InputError as error:
            raise FileError(origin_of(photo).path, str(error)) from error
        if stage.clamp and methods.does_nothing(stage.params):
            np.clip(pixels, 0, 1, out=pixels)
    return notices
