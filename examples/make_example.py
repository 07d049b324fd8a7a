"""Makes coffee_simulated.dng: a clean photograph as a noisy Bayer sensor would have recorded it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

BLACK, WHITE = 1024, 16383
NEUTRAL = np.array([0.5, 1, 0.625])  # what the sensor reads from a gray card
RGGB = np.array([[0, 1], [1, 2]])
SRGB_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
SRGB_TO_CAMERA = NEUTRAL[:, None] * [[0.7, 0.25, 0.05], [0.1, 0.75, 0.15], [0.02, 0.28, 0.7]]


def expose(linear: np.ndarray, pattern: np.ndarray = RGGB) -> np.ndarray:
    """What each site of the sensor sees of a linear sRGB scene, in 0..1."""
    y, x = np.indices(linear.shape[:2])
    return (linear @ SRGB_TO_CAMERA.T)[y, x, pattern[y % pattern.shape[0], x % pattern.shape[1]]]


def rationals(values: Any) -> list[int]:
    return [part for value in np.ravel(values) for part in (round(value * 10000), 10000)]


def write_dng(
    path: Path, signal: np.ndarray, pattern: np.ndarray = RGGB, tags: Sequence[tuple[int, Any, int, Any]] = ()
) -> None:
    """`tags` add to the usual ones or replace them; a count of 0 removes one."""
    usual = [
        (271, "s", 1, "Simulated"),
        (272, "s", 1, "Simulated sensor"),
        (33421, "H", 2, pattern.shape),
        (33422, "B", pattern.size, pattern.ravel().tolist()),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50708, "s", 1, "Simulated sensor"),
        (50714, "H", 1, BLACK),
        (50717, "H", 1, WHITE),
        (50721, "2i", 9, rationals(SRGB_TO_CAMERA @ np.linalg.inv(SRGB_TO_XYZ))),
        (50728, "2I", 3, rationals(NEUTRAL)),
        (50778, "H", 1, 21),  # the matrix is for D65
    ]
    extratags = [tag for tag in {tag[0]: tag for tag in (*usual, *tags)}.values() if tag[2]]
    counts = np.rint(BLACK + signal * (WHITE - BLACK)).clip(0, WHITE).astype(np.uint16)
    tifffile.imwrite(path, counts, photometric="cfa", extratags=extratags, metadata=None, software=False)


def main() -> None:
    from scipy.ndimage import gaussian_filter
    from skimage.data import coffee

    stored = coffee() / 255
    linear = np.where(stored <= 0.04045, stored / 12.92, ((stored + 0.055) / 1.055) ** 2.4)
    signal = expose(gaussian_filter(linear, (0.6, 0.6, 0)))  # a lens
    rng, electrons = np.random.default_rng(0), 350
    noisy = (rng.poisson(signal * electrons) + rng.normal(0, 1.2, signal.shape)) / electrons
    credit = "Simulated sensor noise on a CC0 photograph by Rachel Michetti, from scikit-image's coffee"
    write_dng(Path(__file__).with_name("coffee_simulated.dng"), noisy, tags=[(270, "s", 1, credit)])


if __name__ == "__main__":
    main()
