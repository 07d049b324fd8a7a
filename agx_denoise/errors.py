"""The errors that this package raises on purpose."""

import os


class DenoiseError(Exception):
    """Base class of every error that agx-denoise raises for bad input or a failed operation."""


class InputError(DenoiseError, ValueError):
    """An array or argument cannot be used as given."""


class PixelTypeError(InputError, TypeError):
    """The picture is not an array of floats."""


class UnavailableError(DenoiseError, RuntimeError):
    """An optional extra, a GPU or a cluster is missing."""


class CancelledError(DenoiseError):
    """The progress callback returned False."""


class FileError(DenoiseError):
    """A picture file cannot be read or written. `path` and `cause` hold the message's two parts."""

    def __init__(self, path: str | os.PathLike[str], cause: str) -> None:
        super().__init__(path, cause)
        self.path = os.fspath(path)
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}"


def describe(error: BaseException) -> str:
    """Another library's exception as a short cause."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror.lower()
    if isinstance(error, MemoryError):
        return "not enough memory"
    return " ".join(str(error).split()) or type(error).__name__


def missing_extra(feature: str, extra: str) -> UnavailableError:
    return UnavailableError(
        f'{feature} needs the extra agx-denoise[{extra}]; in the project\'s folder, run: pip install ".[{extra}]"'
    )
