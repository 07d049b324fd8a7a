"""Showing how far a batch has come, within its files too."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from agx_denoise.cli import streams
from agx_denoise.cli.console import say

_REDRAW_SECONDS = 0.1
_SILENT_SECONDS = 5


class LogProgress:
    """For a pipe or a file: a line whenever nothing has been said for a while."""

    def __init__(self) -> None:
        self._last_said = time.monotonic()

    def show(self, source: Path, share: float, done: int, in_flight: float) -> None:
        if 0 < share < 1 and time.monotonic() - self._last_said >= _SILENT_SECONDS:
            with self.cleared():
                say(f"{source}: {share:.0%}")

    @contextmanager
    def cleared(self) -> Iterator[None]:
        yield
        self._last_said = time.monotonic()

    def close(self) -> None:
        """Its lines stay."""


class BarProgress:
    """For a terminal. It is drawn on demand, because a thread of its own would make forking unsafe."""

    def __init__(self, files: int) -> None:
        from rich import progress
        from rich.console import Console

        self._files = files
        self._last_drawn = 0.0
        self._bar = progress.Progress(
            "Denoising",
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            "{task.description}",
            progress.TimeRemainingColumn(),
            "left",
            console=Console(file=streams.unguarded(sys.stderr), highlight=False),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            speed_estimate_period=600,
        )
        self._task = self._bar.add_task(f"0/{files}", total=files)
        self._bar.start()

    def show(self, source: Path, share: float, done: int, in_flight: float) -> None:
        self._bar.update(self._task, completed=done + in_flight, description=f"{done}/{self._files}")
        if time.monotonic() - self._last_drawn >= _REDRAW_SECONDS:
            self._last_drawn = time.monotonic()
            with suppress(OSError):  # a terminal that was closed must not end the batch
                self._bar.refresh()

    @contextmanager
    def cleared(self) -> Iterator[None]:
        """While other lines are printed."""
        self.close()
        yield
        with suppress(OSError):
            self._bar.start()

    def close(self) -> None:
        with suppress(OSError):
            self._bar.stop()
