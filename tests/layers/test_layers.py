import tracemalloc

import numpy as np
import pytest
from scipy.ndimage import correlate

from agx_denoise import InputError
from agx_denoise.layers import Layer, bilateral, decompose, max_levels, recompose, soft_threshold
from tests.helpers import noisy, scene

LOPSIDED = np.arange(15.0).reshape(3, 5) ** 2
KERNELS = [
    ("b3", np.outer([1, 4, 6, 4, 1], [1, 4, 6, 4, 1])),
    ("linear", np.outer([1, 2, 1], [1, 2, 1])),
    ("low-scale", np.array([[1, 2, 1], [2, 160, 2], [1, 2, 1]])),
    ([1, 2, 4], np.outer([1, 2, 4], [1, 2, 4])),
    (LOPSIDED, LOPSIDED),
]


@pytest.mark.parametrize(("kernel", "weights"), KERNELS, ids=range(5))
@pytest.mark.parametrize(("boundary", "mode"), [("mirror", "mirror"), ("edge", "nearest"), ("wrap", "wrap")])
@pytest.mark.parametrize("channels", [0, slice(3)], ids=["gray", "colour"])
def test_layers_equal_scipy_s(kernel, weights, boundary, mode, channels):
    image = noisy(scene(19, 37))[:, :, channels]
    original, current = image.copy(), image.astype(float)
    *details, residual = decompose(image, 4, kernel, boundary)
    for level, layer in enumerate(details):
        spread = np.zeros((np.array(weights.shape) - 1) * 2**level + 1)
        spread[:: 2**level, :: 2**level] = weights / weights.sum()
        smoothed = correlate(current, spread if image.ndim == 2 else spread[:, :, None], mode=mode)
        assert (layer.level, layer.scale, layer.is_residual) == (level, 2**level, False)
        assert np.abs(layer.data - (current - smoothed)).max() < 1e-6
        current = smoothed
    assert residual.is_residual
    assert np.abs(residual.data - current).max() < 1e-6
    assert np.abs(recompose([*details, residual]) - image).max() < 1e-5
    assert np.array_equal(image, original)


def test_bias_and_rescale():
    layers = list(decompose(scene(64, 64), 3))
    expected = 0.5 * layers[0].data + layers[1].data + 2 * layers[2].data + layers[3].data
    for bias in [0.5, 1, 2], {0: 0.5, 2: 2}, np.array([0.5, 1, 2]):
        assert np.abs(recompose(reversed(layers), bias) - expected).max() < 1e-6
    stretched = recompose(layers, rescale=True)
    assert (stretched.min(), stretched.max()) == (0, 1)
    assert np.abs(recompose(decompose(np.full((40, 40), 0.3), kernel="low-scale"), rescale=True) - 0.3).max() < 1e-6


def test_memory_does_not_grow_with_the_levels():
    image, peaks = noisy(np.zeros((600, 600))), []
    for levels in 3, 3, 9:
        tracemalloc.start()
        recompose(layer.map(np.negative) for layer in decompose(image, levels))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


def test_limits_are_errors_at_the_call():
    assert [max_levels(shape) for shape in ((1, 9), (63, 900), (64, 64, 3))] == [0, 5, 6]
    image = scene(63, 90)
    with pytest.raises(InputError, match="0 to 5"):
        decompose(image, 6)
    for keywords in {"kernel": "b4"}, {"kernel": [1, 1]}, {"kernel": [1, 0, -1]}, {"boundary": "zero"}:
        with pytest.raises(InputError):
            decompose(image, **keywords)
    with pytest.raises(InputError, match="no layers"):
        recompose([])


def test_soft_threshold():
    layer = Layer(np.float32([[-5, -1, 0.5, 3]]), 0)
    assert soft_threshold(layer, 2, noise=1).data.tolist() == [[-3, 0, 0, 1]]
    noise = Layer(noisy(np.zeros((300, 300)), 0.1), 0)
    assert np.mean(soft_threshold(noise, 2).data != 0) == pytest.approx(0.0455, abs=0.004)


def test_bilateral_equals_its_definition_with_huge_and_negative_values():
    data = noisy(np.zeros((20, 37)), 1e-4)
    data[10, 10] = 1000
    padded, total, weights = np.pad(data.astype(float), 4, mode="reflect"), 0, 0
    for dy in range(-2, 3):
        for dx in range(-2, 3):
            other = padded[4 + 2 * dy :][:20, 4 + 2 * dx :][:, :37]
            weight = np.exp(-(dy**2 + dx**2) / 2 - ((other - data) / 2e-4) ** 2 / 2)
            total, weights = total + weight * other, weights + weight
    result = bilateral(Layer(data, 1), 2, noise=1e-4, spatial_sigma=1).data
    assert np.abs(result - total / weights).max() < 1e-8
