"""What every command prints the same way. Results go to standard output, and the rest to standard error."""

import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import wraps
from importlib import import_module
from typing import TYPE_CHECKING, Any

import typer

from agx_denoise.cli import streams
from agx_denoise.errors import DenoiseError, InputError, describe
from agx_denoise.presets.diagnostics import PresetError

if TYPE_CHECKING:
    from agx_denoise.stage import DenoiseStage

FAILED, WRONG_USAGE, INTERRUPTED = 1, 2, 130
_WARM_UP = "agx-denoise warm-up"


def say(text: str) -> None:
    sys.stderr.write(f"{text}\n")
    sys.stderr.flush()


def warn_about(source: object, notices: Iterable[str]) -> None:
    for notice in notices:
        say(f"warning: {source}: {notice}")


def with_clean_errors(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def run(**arguments: Any) -> None:
        with streams.guarded_streams():
            try:
                command(**arguments)
            except (DenoiseError, MemoryError, OSError) as error:
                say(_message(error))
                raise typer.Exit(WRONG_USAGE if isinstance(error, InputError) else FAILED) from error

    return run


def _message(error: Exception) -> str:
    if isinstance(error, PresetError):
        return str(error)
    if isinstance(error, OSError) and error.filename:
        return f"error: {error.filename}: {describe(error)}"
    return f"error: {error if isinstance(error, DenoiseError) else describe(error)}"


def announce_compiling(note: Callable[[str], None] = say) -> None:
    """Explain the wait if numba has to compile. It stays silent when the cache serves."""
    import_module("agx_denoise.compute.jit")  # threads must all reach numba's circular imports by this one door
    from numba.core import event

    class Announcer(event.Listener):
        said = False

        def on_start(self, started: Any) -> None:
            if not self.said and started.data["dispatcher"].py_func.__module__.startswith("agx_denoise"):
                self.said = True
                note("note: compiling for this processor; later runs start at once")

        def on_end(self, ended: Any) -> None:
            """Only the start matters."""

    event.register("numba:compile", Announcer())


def warm_up_in_background(stage: "DenoiseStage", note: Callable[[str], None] = say) -> None:
    """Load the kernels while the first file is being decoded."""

    def warm_up() -> None:
        with suppress(Exception):  # the real work meets the same fault, and reports it with a file's name
            announce_compiling(note)
            stage.warm_up()

    threading.Thread(target=warm_up, name=_WARM_UP).start()


def is_still_compiling() -> bool:
    return any(thread.name == _WARM_UP for thread in threading.enumerate())
