"""Table look-ups between 8- or 16-bit samples and linear floats."""

import numpy as np

from agx_denoise.arrays import Floats
from agx_denoise.compute.jit import kernel


@kernel
def look_up(samples: np.ndarray, table: Floats, out: Floats) -> None:
    for y in range(samples.shape[0]):
        for c in range(samples.shape[2]):
            for x in range(samples.shape[1]):
                out[y, x, c] = table[c, samples[y, x, c]]


@kernel
def quantise(pixels: Floats, table: Floats, out: np.ndarray) -> None:
    """`table` holds the stored value at even steps of the root of linear light, and one step beyond 1."""
    rows, width, channels = pixels.shape
    steps = np.float32(table.shape[1] - 2)
    places = np.empty(width * channels, np.float32)
    for y in range(rows):
        values = pixels[y].reshape(-1)
        for i in range(places.size):
            value = min(values[i], np.float32(1)) if values[i] > 0 else np.float32(0)  # NaN becomes 0
            places[i] = np.sqrt(value) * steps
        for c in range(channels):
            for x in range(width):
                place = places[np.uint64(x * channels + c)]
                step = np.uint32(place)
                low, high = table[c, step], table[c, step + np.uint32(1)]
                out[y, x, c] = np.uint32(low + (high - low) * (place - np.float32(step)))
