"""Running jobs on this machine, several at a time."""

import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from agx_denoise.batch.planning import Job, Outcome
from agx_denoise.compute.tiles import available_cores
from agx_denoise.errors import FileError, describe

if TYPE_CHECKING:
    from agx_denoise.settings import Settings

_BYTES_FOR_A_JOB = 3_000_000_000  # enough for a 100 MP file
_MOST_DEFAULT_JOBS = 4  # each job uses every core for its pixels; more only hide decoding and writing


def run_job(job: Job, settings: "Settings", progress: Callable[[float], bool] | None = None) -> Outcome:
    """Whatever goes wrong stays with this file."""
    from agx_denoise.pipeline import process

    start = time.perf_counter()
    try:
        notices = process(job.source, job.destination, settings, progress)
    except FileError as error:
        return Outcome(job.source, job.destination, "failed", str(error))
    except Exception as error:
        return Outcome(job.source, job.destination, "failed", f"{job.source}: {describe(error)}")
    return Outcome(job.source, job.destination, "written", None, tuple(notices), time.perf_counter() - start)


def run_locally(
    jobs: Sequence[Job], settings: "Settings", at_once: int | None, report: Callable[[Outcome], None]
) -> None:
    """Threads rather than processes: the heavy steps release the GIL, and LibRaw does not survive a fork."""
    stopping = threading.Event()
    pool = ThreadPoolExecutor(at_once or default_jobs())
    unreported: set[Future[Outcome]] = set()
    try:
        unreported.update(pool.submit(run_job, job, settings, lambda _: not stopping.is_set()) for job in jobs)
        for future in as_completed(unreported):
            unreported.remove(future)
            report(future.result())
    finally:
        stopping.set()
        pool.shutdown(cancel_futures=True)
        for future in unreported:  # those that were past cancelling at an interrupt
            if not future.cancelled() and future.result().status == "written":
                report(future.result())


def default_jobs() -> int:
    return max(1, min(available_cores(), _MOST_DEFAULT_JOBS, _memory_bytes() // _BYTES_FOR_A_JOB - 1))


def _memory_bytes() -> int:
    """The machine's memory or the container's limit; 8 GB where neither can be asked."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits, default=8_000_000_000)
