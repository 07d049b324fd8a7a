"""From what was removed in the stabilised signal back to linear pixels."""

from agx_denoise.adaptive.constants import BLACK_CLIP_SHARE, CLIP_GAIN, CLIP_REACH, GAMMA_MEAN
from agx_denoise.adaptive.frame import GREEN_MAGENTA, RED_BLUE, stabilised
from agx_denoise.arrays import LUMA_BLUE, LUMA_RED, Floats
from agx_denoise.compute.jit import helper, kernel
from agx_denoise.compute.simd import LANES, Vector, clip, load, maximum, splat, sqrt, store


@helper
def _one_channel(rgb: Floats, i: int, taken: Vector, scale: float, knee: float, change: Floats, lost: Floats) -> None:
    root = stabilised(load(rgb, i), 1 / scale, knee)
    before, after = maximum(root, 0), maximum(root - taken, 0)
    fall = (before - after) * (before + after)
    store(change, i, 0 - fall - taken * (2 * knee))
    store(lost, i, fall - after * taken * 2)


@kernel
def linear_change(rgb: Floats, removed: Floats, inset: int, scale: float, knee: float, lost: Floats) -> None:
    """Turn `removed` into the change of linear RGB, and note in `lost` what the root's bend took from the mean."""
    channels, rows, stride = rgb.shape
    size, first = rows * stride, inset // LANES * LANES
    for y in range(inset, rows - inset):
        for i in range(y * stride + first, (y + 1) * stride - first, LANES):
            luma = load(removed, i)
            if channels == 1:
                _one_channel(rgb, i, luma, scale, knee, removed, lost)
            else:
                red_blue = load(removed, size + i) * (3 * RED_BLUE)
                magenta = load(removed, 2 * size + i) * (3 * GREEN_MAGENTA)
                _one_channel(rgb, i, luma + magenta + red_blue, scale, knee, removed, lost)
                _one_channel(rgb, size + i, luma - magenta * 2, scale, knee, removed, lost)
                _one_channel(rgb, 2 * size + i, luma + magenta - red_blue, scale, knee, removed, lost)


@helper
def _clip_bias(room: Vector, spread: Vector) -> Vector:
    nearness = clip(CLIP_REACH - room / spread, 0, CLIP_REACH)
    return clip(room, 0, spread * CLIP_GAIN * (nearness * nearness) * (nearness * nearness))


@kernel
def correct_for_gamma(
    rgb: Floats, change: Floats, lost: Floats, inset: int, scale: float, knee: float, white: float, share: float
) -> None:
    """Rewrite `lost` for noise that was added after a gamma curve, and cut off at black and white."""
    channels, rows, stride = rgb.shape
    top = stabilised(splat(white), 1 / scale, knee)
    for c in range(channels):
        for y in range(c * rows + inset, (c + 1) * rows - inset):
            for i in range(y * stride + inset, (y + 1) * stride - inset, LANES):
                root, bend = stabilised(load(rgb, i) * (1 / scale) + load(change, i), 1.0, knee), load(lost, i)
                spread = sqrt(maximum(bend, 1e-20))
                bias = _clip_bias(top - root, spread) - _clip_bias(root, spread) * BLACK_CLIP_SHARE
                unclipped = bias * (maximum(root, 0) + knee) * 2
                store(lost, i, bend + (bend * (GAMMA_MEAN - 1) + unclipped) * share)


@kernel
def apply_change(rgb: Floats, change: Floats, lost: Floats, inset: int, luma_gain: float, chroma_gain: float) -> None:
    """The sliders blend in linear Y, Cb and Cr, so a slider at 0 leaves its channels exactly as they were."""
    channels, rows, stride = rgb.shape
    size = rows * stride
    for y in range(inset, rows - inset):
        for i in range(y * stride + inset, (y + 1) * stride - inset, LANES):
            red = load(change, i) + load(lost, i)
            if channels == 1:
                store(rgb, i, load(rgb, i) + red * luma_gain)
            else:
                green = load(change, size + i) + load(lost, size + i)
                blue = load(change, 2 * size + i) + load(lost, 2 * size + i)
                luma = green + (red - green) * LUMA_RED + (blue - green) * LUMA_BLUE
                store(rgb, i, load(rgb, i) + (luma * luma_gain + (red - luma) * chroma_gain))
                store(rgb, size + i, load(rgb, size + i) + (luma * luma_gain + (green - luma) * chroma_gain))
                store(rgb, 2 * size + i, load(rgb, 2 * size + i) + (luma * luma_gain + (blue - luma) * chroma_gain))
