"""The general à trous toolkit: split a picture into detail layers, change them, and sum them again.

>>> import numpy as np
>>> plane = np.random.default_rng(0).random((32, 48))
>>> [layer.scale for layer in decompose(plane, levels=3)]
[1, 2, 4, 8]
>>> bool(np.abs(recompose(decompose(plane, levels=3)) - plane).max() < 1e-5)
True
"""

from agx_denoise.layers.filters import bilateral, soft_threshold
from agx_denoise.layers.transform import Layer, decompose, max_levels, recompose

__all__ = ["Layer", "bilateral", "decompose", "max_levels", "recompose", "soft_threshold"]
