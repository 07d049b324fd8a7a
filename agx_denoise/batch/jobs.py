"""What is to be done for one picture, and what came of it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol


@dataclass(frozen=True)
class Job:
    source: Path
    destination: Path
    replaces: bool = False  # a stale output of the same picture
    notices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Outcome:
    source: Path
    destination: Path | None
    status: Literal["written", "skipped", "failed", "planned"]
    error: str | None = None  # it names the file
    notices: tuple[str, ...] = ()
    seconds: float = 0


def failure(job: Job, cause: str) -> Outcome:
    return Outcome(job.source, job.destination, "failed", f"{job.source}: {cause}")


class Listener(Protocol):
    """Told how a batch is going, possibly from several threads."""

    def advanced(self, job: Job, share: float) -> None:
        """First with 0, before the file is opened."""

    def finished(self, outcome: Outcome) -> None: ...

    def note(self, text: str) -> None: ...


Note = Callable[[str], None]
