"""Running jobs on a Dask cluster whose workers see the same files."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from agx_denoise.batch.local import run_job
from agx_denoise.batch.planning import Job, Outcome
from agx_denoise.errors import UnavailableError, describe, missing_extra

if TYPE_CHECKING:
    from agx_denoise.settings import Settings

_CONNECT_SECONDS = 10


def run_on_cluster(jobs: Sequence[Job], settings: "Settings", address: str, report: Callable[[Outcome], None]) -> None:
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise missing_extra("--scheduler", "dask") from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UnavailableError(f"cannot reach a Dask scheduler at {address}: {describe(error)}") from error
    # A worker can die between writing a file and saying so, and the retry must not trip over that file.
    # Planning has already refused the outputs that were there before.
    work = partial(run_job, settings=replace(settings, writing=replace(settings.writing, overwrite=True)))
    with client:
        absolute = [Job(job.source.absolute(), job.destination.absolute()) for job in jobs]
        futures = dict(zip(client.map(work, absolute, pure=False), jobs, strict=True))
        for future in as_completed(futures, loop=client.loop):
            job = futures.pop(future)
            try:
                outcome = future.result()
            except Exception as error:
                outcome = Outcome(job.source, None, "failed", f"{job.source}: the cluster failed: {describe(error)}")
            future.release()  # or the file would be done again if its worker died later
            report(_as_typed(outcome, job))


def _as_typed(outcome: Outcome, job: Job) -> Outcome:
    error = outcome.error
    for path in job.source, job.destination:
        error = error and error.replace(str(path.absolute()), str(path))
    return replace(outcome, source=job.source, destination=job.destination, error=error)
