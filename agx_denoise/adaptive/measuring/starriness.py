"""Whether a frame is a field of stars: most of what stands out of its noise is a lone bright point."""

from typing import NamedTuple

import numpy as np

from agx_denoise.adaptive.measuring.sampling import CORE, MARGIN
from agx_denoise.noise import MEDIAN_PER_SIGMA

_STEP = 2  # pixels for each sample
_RING = ((0, 4), (3, 3), (4, 0), (3, -3), (0, -4), (-3, -3), (-4, 0), (-3, 3))
_STANDS_OUT = 5  # sigmas
_LONE_SHARE = 0.2  # of the samples that stand out in a patch of stars; an edge has none
_STARRY_SHARE = 0.6  # of the patches in which anything stands out
_FEWEST_PATCHES = 2
_CALM = 1.7  # times the noise: the most that a sky varies between its stars, unless it is crowded
_CROWDED_SHARE = 0.5  # of all patches
_FACTOR_LIMITS = (0.7, 1.3)


class Sky(NamedTuple):
    starry: bool
    factor: float  # the noise at a star's size, over what was expected


def measure_sky(blurred: np.ndarray, noise: np.ndarray) -> Sky:
    """From the luma of patches, smoothed twice and halved, as (patch, row, column), and each one's expected noise."""
    if len(blurred) < _FEWEST_PATCHES:
        return Sky(starry=False, factor=1)
    centre = _shifted_cores(blurred, 0, 0)
    ring = np.stack([_shifted_cores(blurred, *offset) for offset in _RING])
    height = (centre - ring.mean(axis=0)) / noise[:, None, None]
    sigma = float(np.median(np.abs(height[:, ::2, ::2]))) / MEDIAN_PER_SIGMA
    is_raised = height > _STANDS_OUT * sigma
    is_lone = is_raised & (centre - ring.max(axis=0) > (centre - ring.mean(axis=0)) / 2)
    raised, lone = is_raised.sum(axis=(1, 2)), is_lone.sum(axis=(1, 2))
    starry_patches = np.count_nonzero(lone > _LONE_SHARE * raised)
    fewest = _FEWEST_PATCHES if sigma < _CALM else _CROWDED_SHARE * len(blurred)
    starry = starry_patches >= max(fewest, _STARRY_SHARE * np.count_nonzero(raised))
    return Sky(bool(starry), _noise_factor(height[raised == 0]))


def _noise_factor(empty_heights: np.ndarray) -> float:
    """A tenth off decides between losing stars and inventing them, so the regression's figure is not enough."""
    if len(empty_heights) < _FEWEST_PATCHES:
        return 1
    sigma = np.median(np.abs(empty_heights[:, ::2, ::2])) / MEDIAN_PER_SIGMA / np.sqrt(1 + 1 / len(_RING))
    return round(float(np.clip(sigma, *_FACTOR_LIMITS)), 4)


def _shifted_cores(patches: np.ndarray, down: int, across: int) -> np.ndarray:
    top, left, side = MARGIN // _STEP + down, MARGIN // _STEP + across, CORE // _STEP
    return patches[:, top : top + side, left : left + side]
