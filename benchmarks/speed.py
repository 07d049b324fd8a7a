"""Speed against peers in the same run. Give a RAW file to time whole processes too."""

import argparse
import shutil
import time
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from agx_denoise import DenoiseStage
from agx_denoise.layers import decompose
from benchmarks import peers
from benchmarks.measuring import APPLY, best_seconds, extra_megabytes, noisy_frame, whole_process

CLASSIC, AUTO = DenoiseStage.from_preset("classic"), DenoiseStage.from_preset("auto")


def as_8_bit(frame: np.ndarray) -> np.ndarray:
    return (frame.clip(0, 1) ** (1 / 2.2) * 255).astype(np.uint8)


def arrays() -> None:
    frame = noisy_frame(24)
    print(f"24 MP float32, estimate included; array.copy() takes {best_seconds(frame.copy):.3f} s")
    plain = partial(peers.opencv_classic, frame, 40, 25, 50)
    print(f"  classic differs from its plain version by at most {np.abs(plain() - CLASSIC(frame)).max():.1e}")
    stored = as_8_bit(frame)
    for name, stage, peer_name, peer_seconds in (
        ("classic", CLASSIC, "cv2.sepFilter2D", best_seconds(plain, 3)),
        ("adaptive", AUTO, "non-local means", best_seconds(partial(cv2.fastNlMeansDenoisingColored, stored), 1)),
    ):
        work = partial(stage, frame)
        seconds = best_seconds(work)
        print(
            f"  {name}: {seconds:.3f} s, {peer_seconds / seconds:.1f} times as fast as {peer_name} "
            f"({peer_seconds:.2f} s), {extra_megabytes(work):.0f} MB beyond input and output"
        )


def small_arrays() -> None:
    for megapixels in 0.25, 1, 4:
        frame = noisy_frame(megapixels)
        peer_seconds = best_seconds(partial(cv2.fastNlMeansDenoisingColored, as_8_bit(frame)), 2)
        ratio = peer_seconds / best_seconds(partial(AUTO, frame))
        print(f"{megapixels} MP: adaptive is {ratio:.1f} times as fast as non-local means")


def scaling() -> None:
    frames = [noisy_frame(10), noisy_frame(100)]
    for name, work in ("array.copy()", np.copy), ("classic", CLASSIC), ("adaptive", AUTO):
        small, large = (best_seconds(partial(work, frame), 4) / frame.size * 3e9 for frame in frames)
        print(f"{name}: {small:.1f} ns a pixel at 10 MP, {large:.1f} at 100 MP, ratio {large / small:.2f}")


def layers() -> None:
    plane = np.ascontiguousarray(noisy_frame(24)[:, :, 1])

    def each_level() -> np.ndarray:
        return np.diff([time.perf_counter(), *(time.perf_counter() for _ in decompose(plane, 9))])[:9]

    ours = np.min([each_level() for _ in range(4)], axis=0)
    theirs = sum(best_seconds(partial(peers.opencv_smooth, plane, level), 1) for level in range(9))
    print(
        f"9 layers of a 24 MP plane: {ours.sum():.2f} s, {theirs / ours.sum():.1f} times as fast as cv2.sepFilter2D "
        f"({theirs:.2f} s); levels take {ours.min():.3f} to {ours.max():.3f} s"
    )


def raw_file(source: Path) -> None:
    with peers.scratch_folder() as scratch:
        commands = {"agx-denoise": [*APPLY, source, "-o", Path(scratch, "ours.tif"), "--overwrite"]}
        if shutil.which("rawtherapee-cli"):
            commands["RawTherapee"] = peers.rawtherapee_command(source, Path(scratch, "rawtherapee.tif"))
        if shutil.which("darktable-cli"):
            commands["darktable"] = peers.darktable_command(source, Path(scratch, "darktable.tif"))
        rounds = [{name: whole_process(command) for name, command in commands.items()} for _ in range(4)]
    best = {name: min(times[name] for times in rounds) for name in commands}
    print(f"{source.name} to 16-bit TIFF, whole process")
    for name, (seconds, megabytes) in best.items():
        print(
            f"  {name}: {seconds:.2f} s, {megabytes:.0f} MB; ours takes {best['agx-denoise'][0] / seconds:.2f} of that"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("raw", nargs="?", type=Path)
    source = parser.parse_args().raw
    CLASSIC.warm_up()
    AUTO.warm_up()
    arrays()
    small_arrays()
    scaling()
    layers()
    if source:
        raw_file(source)
