"""Where the page may write."""

import os
from collections.abc import Iterable
from pathlib import Path

from agx_denoise.errors import FileError, InputError
from agx_denoise.files.identity import is_same_file


class NameTakenError(FileError):
    """A file is in the way. The page asks, and may then try again with `overwrite`."""


def checked_destination(typed: Path, overwrite: bool, originals: Iterable[Path]) -> Path:
    if "\0" in str(typed):
        raise InputError("a file's name cannot hold a null character")
    path = Path(os.path.expanduser(typed)).absolute()
    if os.path.exists(path):
        if any(is_same_file(path, original) for original in originals):
            raise FileError(path, "this is an original, which is never replaced; choose another name")
        if not path.is_file():
            raise FileError(path, "this exists and is not a regular file; choose another name")
    if os.path.lexists(path) and not overwrite:
        raise NameTakenError(path, "this file already exists")
    return path
