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
    side, saturation = 2 * size, rng.uniform(0.1, 1.5)
    base, contrast = rng.uniform(0.1, 0.8), log_uniform(rng, 0.1, 1)

    def colour() -> list[float]:
        offset = rng.uniform(-0.5, 0.5) + saturation * rng.uniform(-0.5, 0.5, 3)
        return (255 * np.clip(base + contrast * offset, 0, 1)).tolist()

    canvas = np.full((side, side, 3), colour(), np.uint8)
    for _ in range(int(log_uniform(rng, 0.4, 250))):
        a, b = rng.integers(side, size=(2, 2))
        extent, kind = int(log_uniform(rng, 6, side / 3)), rng.choice(4, p=[0.15, 0.25, 0.35, 0.25])
        if kind == 0:
            cv2.circle(canvas, a.tolist(), extent, colour(), -1)
        elif kind == 1:
            cv2.rectangle(canvas, a.tolist(), (a + rng.integers(2, 2 * extent, 2)).tolist(), colour(), -1)
        elif kind == 2:
            if rng.random() < 0.4:  # exactly level, and one or two whole pixels thick
                canvas[a[0] // 2 * 2 :][: rng.choice([2, 4])] = colour()
            else:
                cv2.line(canvas, a.tolist(), b.tolist(), colour(), int(rng.integers(1, 6)))
        else:
            word = "".join(map(chr, rng.integers(65, 123, 9)))
            cv2.putText(canvas, word, a.tolist(), 0, rng.uniform(0.7, 4), colour(), int(rng.integers(2, 8)))
    shading = cv2.resize(
        rng.normal(1, max(0, rng.uniform(-0.1, 0.2)), (3, 3)), (size, size), interpolation=cv2.INTER_CUBIC
    )
    return cv2.resize(canvas, (size, size), interpolation=cv2.INTER_AREA) / 255 * shading[:, :, None]


def _pattern(rng: np.random.Generator, size: int) -> np.ndarray:
    """Stripes, weaves, checks and rings that can fill a frame and leave no flat area."""
    y, x = np.mgrid[:size, :size]
    angle = rng.choice([0, rng.uniform(0, np.pi)])
    u, v = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    period = rng.choice([log_uniform(rng, 2.5, 50), rng.choice([2, 4, 8, 16, 32])], p=[0.75, 0.25])
    along, across = (np.sin(2 * np.pi * (w + 0.5) / period) for w in (u, v / rng.choice([1, rng.uniform(0.5, 2)])))
    wave = [along, along * across, (along + across) / 2, np.sin((u**2 + v**2) / size / period * 2)][rng.integers(4)]
    wave = np.sign(wave) if rng.random() < 0.4 else wave
    base = _photograph(rng, size) if rng.random() < 0.4 else rng.uniform(0.3, 0.7, 3)
    return base * (1 + log_uniform(rng, 0.05, 0.5) * wave[:, :, None] * rng.normal(1, 0.15, 3))


def _stars(rng: np.random.Generator, size: int) -> np.ndarray:
    sky = np.zeros((size, size, 3), np.float32)
    count, seeing = int(log_uniform(rng, 60, 1500)), log_uniform(rng, 0.7, 4)
    flux = log_uniform(rng, 0.03, 0.3) * seeing * (1 + rng.pareto(1.2, (count, 1)))
    sky[tuple(rng.integers(size, size=(2, count)))] = flux * rng.uniform(0.7, 1, (count, 3))
    return encode_srgb(blur(sky, seeing) + log_uniform(rng, 0.005, 0.1))


def scene(rng: np.random.Generator, size: int, star_share: float) -> np.ndarray:
    """A (size, size, 3) sRGB-encoded picture in 0..1."""
    make = rng.choice([_photograph, _textured, _shapes, _pattern], p=[0.64, 0.15, 0.16, 0.05])
    make = _stars if rng.random() < star_share else make
    image = np.rot90(make(rng, size), rng.integers(4))[:, :: rng.choice([1, -1])]
    gray = image.mean(axis=2, keepdims=True)
    image = gray + (image - gray) * rng.uniform(0.35, 1.1) * rng.choice([1, -1], p=[0.85, 0.15])
    image = np.clip(image, 0, None) ** rng.uniform(0.7, 1.2) * rng.uniform(0.55, 1.1) * rng.normal(1, 0.05, 3)
    return np.ascontiguousarray(np.clip(image + rng.uniform(0, 0.08), 0, 1), np.float32)
