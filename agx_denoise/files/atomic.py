"""Writing a file so that its name only ever holds all of it, and never costs an original."""

import contextlib
import hashlib
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from agx_denoise.errors import FileError, describe


def check_destination(path: Path, overwrite: bool, sources: Iterable[Path] = ()) -> None:
    if os.path.exists(path):
        if any(os.path.exists(source) and path.samefile(source) for source in sources):
            raise FileError(path, "the output is the source file, which is never replaced; choose another name")
        if not path.is_file():
            raise FileError(path, "the output exists and is not a regular file")
    if os.path.lexists(path) and not overwrite:
        raise FileError(path, "the output already exists; pass --overwrite to replace it")


@contextlib.contextmanager
def new_file(path: Path, overwrite: bool, sources: Iterable[Path] = ()) -> Iterator[BinaryIO]:
    """A hidden file beside `path` that takes its name once the block has ended well."""
    check_destination(path, overwrite, sources)
    prefix = f".agx-denoise-{hashlib.sha256(os.fsencode(path.name)).hexdigest()[:16]}-"
    partial = path.with_name(f"{prefix}{secrets.token_hex(4)}.part")
    try:
        if not os.path.lexists(path.parent):
            path.parent.mkdir(parents=True, exist_ok=True)
        for abandoned in path.parent.glob(f"{prefix}*.part"):  # left by a run that was killed
            with contextlib.suppress(OSError):
                abandoned.unlink()
        with partial.open("x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        check_destination(path, overwrite)  # another process may have taken the name meanwhile
        partial.replace(path)
    except FileError:
        raise
    except Exception as error:  # the disk's, or an encoder's
        raise FileError(path, f"cannot write the output: {describe(error)}") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
