"""Whole commands on a RAW file, against the editors that are installed. Each figure is the median of five, in turns."""

import argparse
import compileall
import os
import shutil
import statistics
import subprocess
from collections.abc import Callable
from pathlib import Path

import agx_denoise
from benchmarks import peers
from benchmarks.measuring import APPLY, RUNS, whole_process

Command = Callable[[], list[object]]  # called before each run, so that it can prepare
FOLDER_SIZE = 6
# An AVX2 processor, for NUMBA_CPU_NAME=haswell.
HASWELL = "+avx,+avx2,+fma,+f16c,+bmi,+bmi2,+lzcnt,+popcnt,+movbe,+sse3,+ssse3,+sse4.1,+sse4.2,+cx16,+xsave"


def race(title: str, commands: dict[str, Command]) -> None:
    rounds = [{name: whole_process(command()) for name, command in commands.items()} for _ in range(RUNS)]
    seconds = {name: statistics.median(run[name].seconds for run in rounds) for name in commands}
    print(title)
    for name in commands:
        megabytes = statistics.median(run[name].megabytes for run in rounds)
        lead = (
            f", {seconds['RawTherapee'] / seconds[name]:.2f} times RawTherapee's speed"
            if "RawTherapee" in seconds
            else ""
        )
        print(f"  {name}: {seconds[name]:.2f} s, {megabytes:.0f} MB{lead}", flush=True)


def one_file(source: Path, scratch: Path) -> None:
    def ours(name: str, *settings: str) -> list[object]:
        return ["env", *settings, *APPLY, source, "-o", scratch / name, "--overwrite"]

    def first_run() -> list[object]:
        shutil.rmtree(scratch / "cache", ignore_errors=True)
        return ours("first.tif", f"NUMBA_CACHE_DIR={scratch / 'cache'}")

    commands: dict[str, Command] = {
        "TIFF": lambda: ours("ours.tif"),
        "DNG": lambda: ours("ours.dng"),
        "TIFF, with AVX2 code": lambda: ours("avx2.tif", "NUMBA_CPU_NAME=haswell", f"NUMBA_CPU_FEATURES={HASWELL}"),
    }
    for command in commands.values():
        subprocess.run(list(map(str, command())), check=True, capture_output=True)  # fills the kernel cache
    commands["TIFF, the first run"] = first_run
    if shutil.which("rawtherapee-cli"):
        commands["RawTherapee"] = lambda: peers.rawtherapee_command(source, scratch / "rawtherapee.tif")
    if shutil.which("darktable-cli"):
        commands["darktable"] = lambda: peers.darktable_command(source, scratch / "darktable.tif")
    race(source.name, commands)
    print(f"  the DNG is {(scratch / 'ours.dng').stat().st_size / source.stat().st_size:.2f} times the source's size")


def folder(source: Path, scratch: Path) -> None:
    shoot, out = scratch / "shoot", scratch / "out"
    shoot.mkdir()
    out.mkdir()
    for number in range(FOLDER_SIZE):
        shutil.copy(source, shoot / f"{number}{source.suffix}")
    commands: dict[str, Command] = {
        "TIFF": lambda: [*APPLY, shoot, "-o", out, "--overwrite"],
        "DNG": lambda: [*APPLY, shoot, "-o", out, "--overwrite", "--format", "dng"],
    }
    if shutil.which("rawtherapee-cli"):
        commands["RawTherapee"] = lambda: [*peers.rawtherapee_command(shoot, out)[:-1], *sorted(shoot.iterdir())]
    race(f"a folder of {FOLDER_SIZE}", commands)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("raw", type=Path)
    parser.add_argument("--no-folder", action="store_true")
    arguments = parser.parse_args()
    compileall.compile_dir(os.path.dirname(agx_denoise.__file__), quiet=1)  # as installing does
    with peers.scratch_folder() as name:
        one_file(arguments.raw, Path(name))
        if not arguments.no_folder:
            folder(arguments.raw, Path(name))
