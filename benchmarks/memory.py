"""Peak memory of whole processes: a huge file, a long batch and a Dask array. Linux only."""

import os
import sys
from itertools import product
from pathlib import Path

import numpy as np
import tifffile

from benchmarks.measuring import APPLY, noisy_frame, whole_process
from benchmarks.peers import scratch_folder

DASK = """
import sys, dask.array as da
from agx_denoise import DenoiseStage
side = int(sys.argv[2])
frame = 0.18 + 0.04 * da.random.default_rng(0).random((20000, 20000, 3), "float32", chunks=(side, side, 3))
assert abs(DenoiseStage.from_preset(sys.argv[1])(frame).mean().compute() - 0.2) < 1e-3
"""


def report(what: str, command: list[object]) -> None:
    print("{}: {:.1f} s, {:.0f} MB".format(what, *whole_process(command)), flush=True)


def write_tiff(path: Path, megapixels: float) -> None:
    tifffile.imwrite(path, (noisy_frame(megapixels).clip(0, 1) ** 0.45 * 65535).astype(np.uint16))


def main() -> None:
    with scratch_folder() as name:
        scratch = Path(name)
        write_tiff(scratch / "small.tif", 1.5)
        whole_process([*APPLY, scratch / "small.tif"])  # fills the kernel cache
        write_tiff(scratch / "huge.tif", 100)
        report("100 MP 16-bit TIFF", [*APPLY, scratch / "huge.tif"])
        for count in 20, 200:
            (folder := scratch / str(count)).mkdir()
            for number in range(count):
                os.link(scratch / "small.tif", folder / f"{number}.tif")
            report(f"{count} files of 1.5 MP", [*APPLY, folder])
    for preset, side in product(("classic", "auto"), (1000, 2000, 4000)):
        what = f"400 MP Dask array (4.8 GB) in chunks of {side} x {side}, {preset}"
        report(what, [sys.executable, "-c", DASK, preset, side])


if __name__ == "__main__":
    main()
