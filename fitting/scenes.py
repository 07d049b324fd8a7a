"""Noise-free scenes to simulate cameras on: public photographs and drawn patterns.

The photographs come from scikit-image and from Debian's mate-backgrounds and
plasma-workspace-wallpapers. None of them is among the pictures that the benchmarks score.
"""

from functools import cache
from pathlib import Path

import cv2
import numpy as np
import skimage.data

_PLASMA = "BytheWater ColdRipple ColorfulCups DarkestHour EveningGlow FallenLeaf Kite OneStandsOut Path summer_1am"
_DETAILED = ("EveningGlow", "OneStandsOut", "Path", "Dune", "ColdRipple")
_SKIMAGE = "astronaut.png chelsea.png coffee.png motorcycle_left.png motorcycle_right.png rocket.jpg ihc.png"
_TEXTURES = "brick.png camera.png grass.png gravel.png page.png text.png coins.png"


def decode_srgb(v: np.ndarray) -> np.ndarray:
    return np.where(v <= 0.04045, v / 12.92, ((np.maximum(v, 0.04) + 0.055) / 1.055) ** 2.4).astype(np.float32)


def encode_srgb(x: np.ndarray) -> np.ndarray:
    return np.where(x <= 0.0031308, x * 12.92, 1.055 * np.maximum(x, 0.003) ** (1 / 2.4) - 0.055).astype(np.float32)


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def blur(image: np.ndarray, sigma: float) -> np.ndarray:
    return cv2.GaussianBlur(image, (0, 0), sigma)


@cache
def _read(path: Path) -> np.ndarray:
    image = cv2.imread(str(path))
    if image is None:
        raise SystemExit(f"{path} is missing; fitting/README.md lists what to install")
    return image[:, :, ::-1]


def _crop(rng: np.random.Generator, path: Path, size: int, low: float, high: float) -> np.ndarray:
    """A random square, reduced by a factor between `low` and `high` to average away its own noise."""
    image = _read(path)
    side = int(size * log_uniform(rng, low, high))
    short = [(0, max(0, side - n)) for n in image.shape[:2]]
    image = np.pad(image, [*short, (0, 0)], mode="reflect")
    top, left = (rng.integers(n - side + 1) for n in image.shape[:2])
    square = image[top : top + side, left : left + side].astype(np.float32) / 255
    return cv2.resize(square, (size, size), interpolation=cv2.INTER_AREA)


def _photograph(rng: np.random.Generator, size: int) -> np.ndarray:
    if rng.random() < 0.4:
        return _crop(rng, Path(skimage.data.data_dir, rng.choice(_SKIMAGE.split())), size, 1, 1.6)
    paths = [Path("/usr/share/wallpapers", name, "contents/images/2560x1600.jpg") for name in _PLASMA.split()]
    paths += sorted(Path("/usr/share/backgrounds/mate/nature").glob("*.jpg"))
    weights = np.array([5.0 if any(name in str(path) for name in _DETAILED) else 1.0 for path in paths])
    return _crop(rng, paths[rng.choice(len(paths), p=weights / weights.sum())], size, 1.7, 4.5)


def _textured(rng: np.random.Generator, size: int) -> np.ndarray:
    """A photograph with fine texture all over: the case that is easiest to mistake for noise."""
    texture = _crop(rng, Path(skimage.data.data_dir, rng.choice(_TEXTURES.split())), size, 1, 2.2)
    depth = log_uniform(rng, 0.15, 1.2) * rng.normal(1, 0.08, 3).astype(np.float32)
    return _photograph(rng, size) * (1 + depth * (texture - texture.mean()) * 2)


def _shapes(rng: np.random.Generator, size: int) -> np.ndarray:
    """Flat patches, thin lines and lettering, as on charts, packaging and signs."""
    side, saturation = 2 * size, rng.uniform(0.1, 0.9)
    base, contrast = rng.uniform(0.1, 0.8), log_uniform(rng, 0.1, 1)

    def colour() -> list[float]:
        return (255 * np.clip(base + contrast * (rng.uniform(-0.5, 0.5) + saturation * rng.uniform(-0.5, 0.5, 3)), 0, 1)).tolist()  # fmt: skip

    canvas = np.full((side, side, 3), colour(), np.uint8)
    for _ in range(int(log_uniform(rng, 0.4, 250))):
        a, b = rng.integers(side, size=(2, 2))
        extent, kind = int(log_uniform(rng, 6, side / 3)), rng.integers(4)
        if kind == 0:
            cv2.circle(canvas, a.tolist(), extent, colour(), -1)
        elif kind == 1:
            cv2.rectangle(canvas, a.tolist(), (a + rng.integers(2, 2 * extent, 2)).tolist(), colour(), -1)
        elif kind == 2:
            cv2.line(canvas, a.tolist(), b.tolist(), colour(), int(rng.integers(2, 7)))
        else:
            word = "".join(map(chr, rng.integers(65, 123, 9)))
            cv2.putText(canvas, word, a.tolist(), 0, rng.uniform(0.7, 4), colour(), int(rng.integers(2, 8)))
    shading = cv2.resize(
        rng.normal(1, max(0, rng.uniform(-0.1, 0.2)), (3, 3)), (size, size), interpolation=cv2.INTER_CUBIC
    )
    return cv2.resize(canvas, (size, size), interpolation=cv2.INTER_AREA) / 255 * shading[:, :, None]


def _stars(rng: np.random.Generator, size: int) -> np.ndarray:
    sky = np.zeros((size, size, 3), np.float32)
    count = int(log_uniform(rng, 30, 1500))
    flux = 0.03 * (1 + rng.pareto(0.9, (count, 1)))
    sky[tuple(rng.integers(size, size=(2, count)))] = flux * rng.uniform(0.7, 1, (count, 3))
    return encode_srgb(blur(sky, rng.uniform(0.7, 2)) + log_uniform(rng, 0.005, 0.1))


def scene(rng: np.random.Generator, size: int) -> np.ndarray:
    """A (size, size, 3) sRGB-encoded picture in 0..1."""
    make = rng.choice([_photograph, _textured, _shapes, _stars], p=[0.63, 0.17, 0.15, 0.05])
    image = np.rot90(make(rng, size), rng.integers(4))[:, :: rng.choice([1, -1])]
    gray = image.mean(axis=2, keepdims=True)
    image = gray + (image - gray) * rng.uniform(0.35, 1.1) * rng.choice([1, -1], p=[0.85, 0.15])
    image = np.clip(image, 0, None) ** rng.uniform(0.7, 1.2) * rng.uniform(0.55, 1.1) * rng.normal(1, 0.05, 3)
    return np.ascontiguousarray(np.clip(image + rng.uniform(0, 0.08), 0, 1), np.float32)
