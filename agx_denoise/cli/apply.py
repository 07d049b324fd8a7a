"""agx-denoise apply."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from agx_denoise import options
from agx_denoise.batch import planning
from agx_denoise.cli import arguments, console
from agx_denoise.cli.batch_report import BatchReport
from agx_denoise.errors import FileError, InputError

if TYPE_CHECKING:
    from agx_denoise.settings import Settings
    from agx_denoise.stage import DenoiseStage


def apply(
    inputs: Annotated[list[str], typer.Argument(metavar="INPUT", help="Files, folders or wildcards.")],
    preset: arguments.Presets = None,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FILE|FOLDER", help="By default NAME_denoised.tif beside each input."),
    ] = None,
    method: arguments.MethodFlag = None,
    luminance: arguments.Luminance = None,
    color: arguments.Color = None,
    detail: arguments.Detail = None,
    repair: arguments.Repair = None,
    mask: arguments.Mask = None,
    noise_from: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Use this picture's noise for all, so that a time-lapse does not flicker."),
    ] = None,
    input_transfer: arguments.InputTransfer = None,
    output_space: arguments.OutputSpace = None,
    exposure: arguments.Exposure = "0",
    as_shot: arguments.AsShot = False,
    file_format: Annotated[
        options.Format | None,
        typer.Option("--format", help="tiff, or fits for FITS files. dng keeps a RAW file RAW."),
    ] = None,
    bit_depth: Annotated[
        int | None, typer.Option(metavar="8|16|32", help="32 is float. By default the source's, and 16 for RAW.")
    ] = None,
    quality: Annotated[int, typer.Option(min=1, max=100, metavar="N", help="JPEG quality.")] = options.JPEG_QUALITY,
    clamp: Annotated[bool, typer.Option("--clamp", help="Limit float outputs to 0..1.")] = False,
    strip_metadata: Annotated[
        bool, typer.Option("--strip-metadata", help="Leave out EXIF, GPS, XMP and IPTC. The colour profile stays.")
    ] = False,
    recursive: Annotated[
        bool, typer.Option("--recursive", "-r", help="Include subfolders, and mirror them in the output folder.")
    ] = False,
    overwrite: arguments.Overwrite = False,
    skip_existing: Annotated[
        bool, typer.Option("--skip-existing", help="Pass over inputs that have an output, to finish a stopped run.")
    ] = False,
    jobs: Annotated[
        int | None, typer.Option("--jobs", "-j", min=1, metavar="N", help="Files at once; by default what fits.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask cluster that shares this storage.")
    ] = None,
    device: Annotated[Literal["cpu", "gpu"], typer.Option(help="gpu is for the classic method only.")] = "cpu",
    max_pixels: arguments.MaxPixels = options.MAX_PIXELS,
    as_json: arguments.Json = False,
) -> None:
    """Denoise pictures, keeping their colour profile and metadata.

    Exits 0 if every file was written or skipped on request, 1 if any failed, and 2 on wrong usage.
    """
    from agx_denoise.settings import Settings
    from agx_denoise.stage import DenoiseStage

    if overwrite and skip_existing:
        raise InputError("--overwrite and --skip-existing exclude each other")
    if jobs and scheduler:
        raise InputError("--jobs does not apply with --scheduler; the cluster's workers decide that")
    try:
        file_format = planning.output_format(output, file_format)
    except FileError as error:
        raise InputError(str(error)) from error
    writing = options.WriteSettings(bit_depth, quality, strip_metadata, overwrite, file_format)
    reading = options.ReadSettings(input_transfer, output_space, arguments.stops(exposure), max_pixels, as_shot)
    params = arguments.resolve_params(preset, method, luminance, color, detail, repair)
    settings = Settings(DenoiseStage(params, clamp=clamp, device=device), reading, writing, mask and mask.absolute())
    settings.check(file_format or "tiff")
    if params.luminance == params.color == 0:
        console.say("note: luminance and color are both 0, so no noise is removed")
    planned = planning.plan(inputs, output, file_format, recursive=recursive, overwrite=overwrite, skip=skip_existing)
    work = [item for item in planned if isinstance(item, planning.Job)]
    if work and scheduler is None:
        _prepare(settings.stage)
    if work and noise_from:
        from agx_denoise.denoising import measure_file

        settings = replace(settings, stage=replace(settings.stage, noise=measure_file(noise_from, params, reading)))

    report = BatchReport(len(planned), as_json)
    for item in planned:
        if isinstance(item, planning.Outcome):
            report.add(item)
    try:
        _run(work, settings, jobs, scheduler, report)
    except KeyboardInterrupt:
        console.say("interrupted; run again with --skip-existing to finish")
        report.close()
        raise typer.Exit(console.INTERRUPTED) from None
    report.close()
    if report.count("failed"):
        raise typer.Exit(console.FAILED)


def _prepare(stage: "DenoiseStage") -> None:
    """Fail once, before any file, on settings that no file could use."""
    from agx_denoise import methods

    if stage.device == "gpu":
        methods.check_gpu()
    console.warm_up_in_background(stage)


def _run(
    work: list[planning.Job], settings: "Settings", jobs: int | None, scheduler: str | None, report: BatchReport
) -> None:
    from agx_denoise.batch.cluster import run_on_cluster
    from agx_denoise.batch.local import run_locally

    with report.running(len(work)) as add:
        if scheduler:
            run_on_cluster(work, settings, scheduler, add)
        else:
            run_locally(work, settings, jobs, add)
