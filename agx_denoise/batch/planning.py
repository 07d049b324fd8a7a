"""Giving each picture an output of its own."""

import os
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Literal

from agx_denoise import options
from agx_denoise.batch.inputs import Found, entry_key, find_pictures, is_sidecar
from agx_denoise.errors import FileError, InputError
from agx_denoise.files import atomic
from agx_denoise.formats import sniff
from agx_denoise.options import Format

_NO_FOLDER_ENDS_IN = (".bmp", ".gif", ".webp", ".heic", ".avif", ".jxl", ".exr", ".psd", ".pdf")


@dataclass(frozen=True)
class Job:
    source: Path
    destination: Path


@dataclass(frozen=True)
class Outcome:
    source: Path
    destination: Path | None
    status: Literal["written", "skipped", "failed"]
    error: str | None = None  # it names the file
    notices: tuple[str, ...] = ()
    seconds: float = 0


def output_format(output: str | None, asked: Format | None) -> Format | None:
    """None leaves it to each source."""
    if not _names_a_file(output):
        return asked
    return options.format_of(Path(str(output)), asked)


def plan(
    inputs: Sequence[str],
    output: str | None,
    file_format: Format | None,
    *,
    recursive: bool,
    overwrite: bool,
    skip: bool,
) -> list[Job | Outcome]:
    """A job for each picture, or its outcome if that is clear before it is read."""
    folder = None if output is None or _names_a_file(output) else Path(output)
    found = find_pictures(inputs, recursive, folder)
    pictures = [item for item in found if not item.problem]
    if _names_a_file(output):
        if len(pictures) > 1:
            raise InputError(f"{len(pictures)} pictures cannot all be written to {output}; name a folder instead")
        destinations = {item: Path(str(output)) for item in pictures}
    else:
        destinations = _distinct_outputs(_without_companions(pictures), folder, file_format)

    sources = {_identity(item.path): item.path for item in destinations}
    planned: list[Job | Outcome] = []
    for item in found:
        if item.problem:
            planned.append(Outcome(item.path, None, "failed", f"{item.path}: {item.problem}"))
        elif destination := destinations.get(item):
            clash = sources.get(_identity(destination))
            try:
                atomic.check_destination(destination, overwrite or skip, [clash] if clash else [])
            except FileError as error:
                planned.append(Outcome(item.path, destination, "failed", str(error)))
            else:
                is_done = skip and os.path.exists(destination)
                planned.append(Outcome(item.path, destination, "skipped") if is_done else Job(item.path, destination))
    return planned


def _names_a_file(output: str | None) -> bool:
    if output is None or os.path.isdir(output) or output.endswith(("/", os.sep)):
        return False
    endings = (*_NO_FOLDER_ENDS_IN, *(ending for group in options.EXTENSIONS.values() for ending in group))
    return output.lower().endswith(endings) or os.path.isfile(output)


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def _without_companions(pictures: list[Found]) -> list[Found]:
    """A shell's wildcard also brings the sidecars and the earlier outputs of the other inputs."""
    stems = {
        entry_key(item.path.parent / stem)
        for item in pictures
        if not is_sidecar(item.path)
        for stem in (options.stem_of(item.path), item.path.name, _stem_with_extension(item.path))
    }

    def is_companion(path: Path) -> bool:
        if not (is_sidecar(path) or options.stem_of(path).endswith(options.OUTPUT_MARK)):
            return False
        return entry_key(path.parent / options.stem_of(path).removesuffix(options.OUTPUT_MARK)) in stems

    return [item for item in pictures if not is_companion(item.path)]


def _stem_with_extension(path: Path) -> str:
    return f"{options.stem_of(path)}_{path.suffix[1:]}" if path.suffix else options.stem_of(path)


def _distinct_outputs(pictures: list[Found], folder: Path | None, file_format: Format | None) -> dict[Found, Path]:
    """Where names would clash, each takes on its extension, then its folder's name, then a number."""
    formats = {item: file_format or sniff.default_format(item.path) for item in pictures}

    def output(item: Found, stem: str) -> Path:
        return (folder / item.subfolder if folder else item.path.parent) / options.output_name(stem, formats[item])

    def key(item: Found, stem: str) -> str:  # many file systems ignore case and Unicode form
        return unicodedata.normalize("NFC", entry_key(output(item, stem))).casefold()

    stems = {item: options.stem_of(item.path) for item in pictures}
    for longer in (_stem_with_extension, lambda path: f"{path.absolute().parent.name}_{_stem_with_extension(path)}"):
        uses = Counter(key(item, stem) for item, stem in stems.items())
        stems = {item: longer(item.path) if uses[key(item, stem)] > 1 else stem for item, stem in stems.items()}
    taken: set[str] = set()
    for item in sorted(pictures, key=lambda item: entry_key(item.path)):
        numbered = (stems[item] if number == 1 else f"{stems[item]}_{number}" for number in count(1))
        stems[item] = next(stem for stem in numbered if key(item, stem) not in taken)
        taken.add(key(item, stems[item]))
    return {item: output(item, stem) for item, stem in stems.items()}
