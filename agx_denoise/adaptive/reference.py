"""The adaptive method's shrinkage in plain float64 NumPy. The fast path is tested against it.

Planes are (channel, row, column). They are padded once, so the wrap-around of np.roll never shows.
"""

from collections.abc import Sequence

import numpy as np

from agx_denoise.adaptive import constants
from agx_denoise.adaptive.constants import ALIGNMENT, FILTERS, GAPS, HALO, LEVELS, OPPONENT, POOL_TAPS
from agx_denoise.adaptive.plan import Level, blend, plan_levels
from agx_denoise.arrays import LUMA_BLUE, LUMA_GREEN, LUMA_RED
from agx_denoise.noise import NoiseProfile
from agx_denoise.presets.models import NoiseReductionParams

Taps = Sequence[float] | np.ndarray
PAIRS = [(down, across) for down in FILTERS for across in FILTERS]


def filtered(planes: np.ndarray, down: Taps, across: Taps, gap: int) -> np.ndarray:
    for axis, taps in (-2, down), (-1, across):
        planes = np.sum([tap * np.roll(planes, (len(taps) // 2 - t) * gap, axis) for t, tap in enumerate(taps)], axis=0)
    return planes


def stabilised(linear: np.ndarray, knee: float) -> np.ndarray:
    return linear / (np.sqrt(np.maximum(linear, 0) + knee**2) + knee)


def clip_bias(room: np.ndarray, spread: np.ndarray) -> np.ndarray:
    return np.clip(room, 0, spread * constants.CLIP_GAIN * np.maximum(constants.CLIP_REACH - room / spread, 0) ** 4)


def doubled(planes: np.ndarray) -> np.ndarray:
    return filtered(np.kron(planes, [[4, 0], [0, 0]]), *PAIRS[0], 1)


def shrink(signal: np.ndarray, levels: list[Level], k: int) -> list[np.ndarray]:
    """What levels k and coarser remove from the signal, and the hints and colour slopes for level k - 1."""
    level, gap = levels[k], GAPS[k]
    residual, *details = (filtered(signal, *pair, gap) for pair in PAIRS)
    if k == LEVELS - 1:
        removed, hints, slopes = 0 * signal, 0 * signal, 0 * signal[1:]
    elif k == 0:
        removed, hints, slopes = shrink(residual, levels, 1)
    else:
        removed, hints, slopes = map(doubled, shrink(residual[:, ::2, ::2], levels, k + 1))

    def per_band(values: np.ndarray) -> np.ndarray:
        return values[:, :, None, None]

    def pooled(planes: np.ndarray) -> np.ndarray:
        return filtered(planes, POOL_TAPS, POOL_TAPS, gap)

    bands = np.stack(details, axis=1)
    curves = np.array([np.interp(residual[0], level.knots, curve) for curve in level.curves])
    sigma = per_band(level.sigma) * curves[:, None]
    inverse = np.divide(1, sigma, out=0 * sigma, where=sigma > 0)
    size = np.abs(bands * inverse)

    # Nearby coefficients of every band, and the coarser level's hints, are evidence of real detail.
    around = np.concatenate([*pooled(size), hints])
    evidence = np.tensordot(level.context, around, 1) + per_band(level.bias)
    hints = evidence[:, -1].clip(-constants.HINT_LIMIT, constants.HINT_LIMIT)
    share = per_band(level.ceiling) / (1 + np.maximum(evidence[:, :-1] + per_band(level.own) * size, 0) ** 2)

    # Locally, chroma detail is luma detail times a slope, so chroma shrinks towards that, not to zero.
    products = pooled((bands * bands[0] * inverse[0] ** 2).sum(axis=1))
    slopes = (products[1:] + level.prior[0] * slopes) / (products[0] + level.prior.sum())
    most = constants.MOST_REMOVED * sigma
    kept_luma = bands[0] - np.clip(share[0] * bands[0], -most[0], most[0])
    bands[1:] -= per_band(level.follow[1:]) * slopes[:, None] * kept_luma
    taken = np.clip(share * bands, -most, most) * level.applied[:, None, None, None]

    parts = zip([removed, *taken.swapaxes(0, 1)], PAIRS, strict=True)
    return [np.sum([filtered(p, down[::-1], across[::-1], gap) for p, (down, across) in parts], axis=0), hints, slopes]


def denoise(image: np.ndarray, params: NoiseReductionParams, profile: NoiseProfile) -> np.ndarray:
    """Denoise an (H, W, 3) linear picture, without clamping."""
    scale, knee = profile.stabiliser.scale, profile.stabiliser.knee
    padding = [(0, 0), *((HALO, HALO + -length % ALIGNMENT) for length in image.shape[:2])]
    linear = np.pad(np.moveaxis(image, 2, 0).astype(np.float64), padding, mode="reflect") / scale
    root = stabilised(linear, knee)

    removed = shrink(np.tensordot(OPPONENT, root, 1), plan_levels(profile, params), 0)[0]
    clean_root = root - np.tensordot(np.linalg.inv(OPPONENT), removed, 1)
    change = np.maximum(clean_root, 0) ** 2 + 2 * knee * clean_root - linear

    # Averaging under a root darkens. What the curve's bend cost is given back, smoothed.
    lost = -change - (root - clean_root) * 2 * (np.maximum(clean_root, 0) + knee)
    for gap in constants.MEAN_GAPS:
        lost = filtered(lost, *PAIRS[0], gap)
    # Noise that was added after a gamma curve keeps its mean there instead, and was cut off at black and white.
    spread, white = np.sqrt(np.maximum(lost, 1e-20)), stabilised(np.array(profile.white / scale), knee)
    unclipped = clip_bias(white - clean_root, spread) - constants.BLACK_CLIP_SHARE * clip_bias(clean_root, spread)
    after_gamma = constants.GAMMA_MEAN * lost + unclipped * 2 * (np.maximum(clean_root, 0) + knee)
    change += lost + profile.gamma_share * (after_gamma - lost)

    luma_share, chroma_share = blend(params)
    luma = np.tensordot([LUMA_RED, LUMA_GREEN, LUMA_BLUE], change, 1)
    result = (linear + luma_share * luma + chroma_share * (change - luma)) * scale
    return np.moveaxis(result, 0, 2)[HALO:, HALO:][: image.shape[0], : image.shape[1]]
