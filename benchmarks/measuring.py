"""Test frames, timing and memory."""

import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Sequence

import numpy as np
import skimage.data

APPLY = [sys.executable, "-m", "agx_denoise", "apply"]


def noisy_frame(megapixels: float) -> np.ndarray:
    """A tiled photograph in linear float32 with white noise, 3:2."""
    height = round((megapixels * 1e6 / 1.5) ** 0.5)
    photograph = (skimage.data.coffee() / np.float32(255)) ** np.float32(2.2)
    frame, rng = np.empty((height, height * 3 // 2, 3), np.float32), np.random.default_rng(0)
    columns = np.arange(frame.shape[1]) % photograph.shape[1]
    for y, row in enumerate(frame):
        row[:] = photograph[y % len(photograph), columns] + 0.02 * rng.standard_normal(row.shape, np.float32)
    return frame


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def whole_process(command: Sequence[object]) -> tuple[float, float]:
    """Seconds and peak megabytes. Linux only."""
    # A child's peak starts at its parent's size, so a small process in between does the measuring.
    script = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6)"
    )
    output = subprocess.run([sys.executable, "-c", script, *map(str, command)], check=True, stdout=subprocess.PIPE)
    seconds, megabytes = map(float, output.stdout.split())
    return seconds, megabytes


def extra_megabytes(work: Callable[[], np.ndarray]) -> float:
    """The peak of what `work` allocates, beyond its result. Every large buffer is NumPy's, and so is traced."""
    tracemalloc.start()
    result = work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - result.nbytes) / 1e6
