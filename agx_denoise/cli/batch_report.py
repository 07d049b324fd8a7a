"""Showing a batch as it runs, and summing it up."""

import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from agx_denoise.cli.console import say, warn_about

if TYPE_CHECKING:
    from agx_denoise.batch.planning import Outcome


class BatchReport:
    def __init__(self, total: int, as_json: bool) -> None:
        self.total, self.as_json = total, as_json
        self.outcomes: list[Outcome] = []
        self.start = time.perf_counter()

    def count(self, status: str) -> int:
        return sum(outcome.status == status for outcome in self.outcomes)

    def add(self, outcome: "Outcome") -> None:
        self.outcomes.append(outcome)
        warn_about(outcome.source, outcome.notices)
        if outcome.error:
            say(f"error: {outcome.error}")
        if not sys.stderr.isatty() and self.total > 1:
            say(f"[{len(self.outcomes)}/{self.total}] {outcome.status} {outcome.source}")
        if outcome.status == "written" and not self.as_json:
            print(f"{outcome.source} -> {outcome.destination}", flush=True)

    @contextmanager
    def running(self, jobs: int) -> Iterator[Callable[["Outcome"], None]]:
        """Yields the function to report each job with; on a terminal it also moves a bar."""
        if not sys.stderr.isatty():
            yield self.add
            return
        from rich import progress
        from rich.console import Console

        columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn(), "left"
        terminal = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        with progress.Progress(
            "Denoising", *columns, console=terminal, transient=True, redirect_stdout=sys.stdout.isatty(),
            speed_estimate_period=600,
        ) as bar:  # fmt: skip
            task = bar.add_task("", total=jobs)

            def add(outcome: "Outcome") -> None:
                self.add(outcome)
                bar.advance(task)

            yield add

    def close(self) -> None:
        counts = {status: self.count(status) for status in ("written", "skipped", "failed")}
        seconds = round(time.perf_counter() - self.start, 2)
        say(", ".join(f"{count} {status}" for status, count in counts.items()) + f" in {seconds:.1f} s")
        if self.as_json:
            files = [
                {
                    "input": str(outcome.source),
                    "output": outcome.destination and str(outcome.destination),
                    "status": outcome.status,
                    "error": outcome.error,
                    "warnings": outcome.notices,
                    "seconds": round(outcome.seconds, 2),
                }
                for outcome in sorted(self.outcomes, key=lambda outcome: outcome.source)
            ]
            print(
                json.dumps({"files": files, "summary": {"total": self.total, **counts, "seconds": seconds}}, indent=2)
            )
