"""Standard output and error, made safe for whatever a file's name or tags hold, and for a reader that leaves."""

import codecs
import errno
import io
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_READER_IS_GONE = (errno.EPIPE, errno.EINVAL, errno.EIO)  # a pipe, one on Windows, and a closed terminal


def printable(text: str) -> str:
    r"""With the characters that a terminal would obey spelt out. JSON has none of them.

    >>> print(printable("\x1b[2Jname"))
    \x1b[2Jname
    """
    return _CONTROLS.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


class _Guarded:
    def __init__(self, stream: TextIO) -> None:
        self.unguarded = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self.unguarded, name)

    def write(self, text: str) -> int:
        with self._outlasting_the_reader():
            self.unguarded.write(printable(text))
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def flush(self) -> None:
        with self._outlasting_the_reader():
            self.unguarded.flush()

    @contextmanager
    def _outlasting_the_reader(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            discard(self.unguarded)
            if error.errno not in _READER_IS_GONE:
                raise


def discard(stream: TextIO) -> None:
    """From now on, with what is still in its buffer."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def unguarded(stream: TextIO) -> TextIO:
    """For escape codes of our own."""
    return stream.unguarded if isinstance(stream, _Guarded) else stream


def _guarded(stream: TextIO) -> TextIO:
    return cast(TextIO, _Guarded(unguarded(stream)))


@contextmanager
def guarded_streams() -> Iterator[None]:
    with redirect_stdout(_guarded(sys.stdout)), redirect_stderr(_guarded(sys.stderr)):
        yield


def guard_for_good() -> None:
    """Also, undecodable bytes of a name go out as they came in, and what the terminal lacks is escaped."""

    def handle(error: Any) -> tuple[str | bytes, int]:
        try:
            return codecs.lookup_error("surrogateescape")(error)
        except UnicodeError:
            return codecs.backslashreplace_errors(error)

    codecs.register_error("agx-denoise", handle)
    for name in "stdout", "stderr":
        stream = unguarded(getattr(sys, name) or io.StringIO())  # there is none if it was closed at the start
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="agx-denoise")
        setattr(sys, name, _guarded(stream))
