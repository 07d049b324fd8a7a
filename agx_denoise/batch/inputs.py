"""From what the user typed to the pictures that it means."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from agx_denoise.errors import describe
from agx_denoise.formats import sniff
from agx_denoise.options import OUTPUT_MARK, stem_of

# A damaged picture has no signature, but it must be reported rather than passed over.
_PICTURE_EXTENSIONS = re.compile(
    r"\.(tiff?|png|jpe?g|dng|cr[23w]|nef|nrw|arw|sr[f2w]|raf|orf|rw[2l]|pef|kdc|dcr|mrw|3fr|fff|iiq|erf|mos|x3f|raw"
    r"|fits?|fts|fz|hei[cf]|hif|avif|webp|jxl)",
    re.IGNORECASE,
)
_SIDECAR_EXTENSIONS = (".xmp", ".pp3", ".dop", ".aae", ".thm", ".acr", ".toml")  # a .thm is a JPEG inside
_SYSTEM_FOLDERS = ("@eaDir", "__MACOSX", "$RECYCLE.BIN", "System Volume Information", "lost+found")


@dataclass(frozen=True)
class Found:
    """A picture and the subfolder that its output mirrors, or an input that cannot be used."""

    path: Path
    subfolder: Path = Path()
    problem: str | None = None


def find_pictures(inputs: Sequence[str], recursive: bool, output_folder: Path | None) -> list[Found]:
    """Each picture once, in the order given. A file that is named outright is never passed over."""
    found: dict[str, Found] = {}
    for text in inputs:
        expanded = list(_expand(text, recursive, output_folder))
        if not expanded:
            advice = "" if recursive or not os.path.isdir(text) else "; add --recursive to look in its subfolders"
            expanded = [Found(Path(text), problem=f"no pictures found{advice}")]
        for item in expanded:
            found.setdefault(entry_key(item.path), item)
    return list(found.values())


def entry_key(path: Path) -> str:
    """The same for every spelling of one directory entry."""
    return os.path.normcase(os.path.join(os.path.realpath(path.parent), path.name))


def _expand(text: str, recursive: bool, output_folder: Path | None) -> Iterator[Found]:
    if os.path.isdir(text):
        yield from _scan(Path(text), Path(), recursive, output_folder)
    elif os.path.lexists(text) or not re.search(r"[*?[]", text):
        yield Found(Path(text))
    else:
        # Brackets are far more often part of a folder's name than a wildcard.
        matches = glob.glob(text.replace("[", "[[]"), recursive=True) or glob.glob(text, recursive=True)
        root = Path(os.path.dirname(re.split(r"[*?]", text)[0]))
        for match in map(Path, sorted(matches)):
            mirrors = recursive and match.parent.is_relative_to(root)
            subfolder = match.parent.relative_to(root) if mirrors else Path()
            if match.is_dir():
                yield from _scan(match, subfolder / match.name if mirrors else subfolder, recursive, output_folder)
            elif _is_picture(match):
                yield Found(match, subfolder)


def _scan(folder: Path, subfolder: Path, recursive: bool, output_folder: Path | None) -> Iterator[Found]:
    try:
        entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError as error:
        yield Found(folder, problem=describe(error))
        return
    for entry in entries:
        if not os.path.isdir(entry):
            if _is_picture(entry):
                yield Found(entry, subfolder)
        elif recursive and not entry.is_symlink() and entry.name not in _SYSTEM_FOLDERS:
            is_output = output_folder and os.path.exists(output_folder) and entry.samefile(output_folder)
            if not is_output:
                yield from _scan(entry, subfolder / entry.name, recursive, output_folder)


def _is_picture(path: Path) -> bool:
    if stem_of(path).endswith(OUTPUT_MARK) or is_sidecar(path):
        return False
    return bool(_PICTURE_EXTENSIONS.fullmatch(path.suffix)) or sniff.kind_of_file(path) is not None


def is_sidecar(path: Path) -> bool:
    return path.suffix.lower() in _SIDECAR_EXTENSIONS
