"""Test frames, timing and memory."""

import os
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import skimage.data

APPLY = [sys.executable, "-m", "agx_denoise", "apply"]
RUNS = 5


def noisy_frame(megapixels: float) -> np.ndarray:
    """A tiled photograph in linear float32 with white noise, 3:2."""
    height = round((megapixels * 1e6 / 1.5) ** 0.5)
    photograph = (skimage.data.coffee() / np.float32(255)) ** np.float32(2.2)
    frame, rng = np.empty((height, height * 3 // 2, 3), np.float32), np.random.default_rng(0)
    columns = np.arange(frame.shape[1]) % photograph.shape[1]
    for y, row in enumerate(frame):
        row[:] = photograph[y % len(photograph), columns] + 0.02 * rng.standard_normal(row.shape, np.float32)
    return frame


def median_seconds(*works: Callable[[], object]) -> list[float]:
    """They take turns, so that a machine's drift falls on all alike."""

    def seconds(work: Callable[[], object]) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return np.median([[seconds(work) for work in works] for _ in range(RUNS)], axis=0).tolist()


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # at the peak of its largest process


def whole_process(command: Sequence[object]) -> Cost:
    """Linux only."""
    os.sync()  # or this command would wait for the disk to take the last one's output
    # A child's peak starts at its parent's size, so a small process in between does the measuring.
    script = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6)"
    )
    output = subprocess.run([sys.executable, "-c", script, *map(str, command)], check=True, stdout=subprocess.PIPE)
    return Cost(*map(float, output.stdout.split()))


def extra_megabytes(work: Callable[[], np.ndarray]) -> float:
    """The peak of what `work` allocates, beyond its result. Every large buffer is NumPy's, and so is traced."""
    tracemalloc.start()
    result = work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - result.nbytes) / 1e6
