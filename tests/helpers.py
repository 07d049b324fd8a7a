"""Pictures, independent readers and ways to run the command."""

import io
import json
import os
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
import skimage.data
from PIL import Image
from typer.testing import CliRunner

from agx_denoise import NoiseReductionParams
from agx_denoise.cli.app import app

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples/coffee_simulated.dng"
CORPUS = Path(os.environ.get("AGX_DENOISE_CORPUS", ROOT.parent / "shared/corpus"))
CASES = CORPUS.parent / "cases"
COMMAND = [sys.executable, "-m", "agx_denoise"]

CLASSIC = NoiseReductionParams(luminance=40, color=25, detail=50)
ADAPTIVE = NoiseReductionParams(method="adaptive", luminance=50, color=50)
OFF = NoiseReductionParams()

both_methods = pytest.mark.parametrize("params", [CLASSIC, ADAPTIVE], ids=["classic", "adaptive"])
needs_corpus = pytest.mark.skipif(not CORPUS.is_dir(), reason="set AGX_DENOISE_CORPUS to the corpus")


def needs(*programs):
    return pytest.mark.skipif(not all(map(is_installed, programs)), reason=f"needs {', '.join(programs)}")


def is_installed(program):
    """Windows has a `convert` of its own, for file systems."""
    path = shutil.which(program)
    if path is None or program != "convert":
        return path is not None
    try:
        answer = subprocess.run([program, "-version"], stdin=subprocess.DEVNULL, capture_output=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return False
    return b"ImageMagick" in answer.stdout


def decode_srgb(v):
    return np.where(v <= 0.04045, v / 12.92, ((np.maximum(v, 0) + 0.055) / 1.055) ** 2.4)


def encode_srgb(x):
    x = np.clip(x, 0, 1)
    return np.where(x <= 0.0031308, x * 12.92, 1.055 * x ** (1 / 2.4) - 0.055)


def unit(samples):
    return samples / np.iinfo(samples.dtype).max if samples.dtype.kind == "u" else samples.astype(float)


def psnr(a, b):
    return -10 * np.log10(np.mean((a - b) ** 2) + 1e-20)


def scene(height=200, width=300):
    """A clean linear photograph of any size."""
    linear = decode_srgb(skimage.data.chelsea() / 255)
    return np.pad(linear, ((0, height), (0, width), (0, 0)), mode="reflect")[:height, :width].astype(np.float32)


def noisy(clean, sigma=0.02, seed=0):
    return (clean + np.random.default_rng(seed).normal(0, sigma, clean.shape)).astype(np.float32)


def stored(height=48, width=64, dtype=np.uint8, seed=0):
    """A noisy photograph as sRGB samples."""
    return np.rint(encode_srgb(noisy(scene(height, width), seed=seed)) * np.iinfo(dtype).max).astype(dtype)


def png_with(*chunks, samples=None, profile=None):
    """A PNG file with more chunks, each a name and its data."""
    file = io.BytesIO()
    Image.fromarray(stored() if samples is None else samples).save(file, "PNG", icc_profile=profile)
    added = b"".join(len(data).to_bytes(4) + name + data + zlib.crc32(name + data).to_bytes(4) for name, data in chunks)
    return file.getvalue()[:33] + added + file.getvalue()[33:]


def run(*arguments):
    """The command, in this process. An uncaught exception fails the test."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def run_python(code, **options):
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result


def exiftool(path, *arguments):
    output = subprocess.run(["exiftool", "-j", "-n", *arguments, path], capture_output=True, check=True).stdout
    return json.loads(output)[0]


def set_tags(path, *assignments):
    subprocess.run(["exiftool", "-q", "-m", "-n", "-overwrite_original", *assignments, path], check=True)


def magick(path, *operations):
    """ImageMagick's reading of the first page, as (H, W, 3) in 0..1."""
    command = ["convert", "-quiet", f"{path}[0]", "-alpha", "off", *operations, "-strip", "-depth", "16", "ppm:-"]
    _, size, _, data = subprocess.run(command, capture_output=True, check=True).stdout.split(b"\n", 3)
    width, height = map(int, size.split())
    return np.frombuffer(data, ">u2").reshape(height, width, 3) / 65535
