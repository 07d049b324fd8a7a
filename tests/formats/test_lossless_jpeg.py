import imagecodecs
import numpy as np
import pytest

from agx_denoise.formats.dng.lossless_jpeg import code_for, encode


@pytest.mark.parametrize("components", [2, 3, 4])
@pytest.mark.parametrize("spread", [0, 1, 40, 3000, 10**6])
def test_libjpeg_reads_every_sample_back_whatever_the_code_was_made_for(components, spread):
    rng = np.random.default_rng(spread)
    usual = rng.normal(30000, spread, (20, 31, components)).clip(0, 65535).astype(np.uint16)
    extreme = rng.choice(np.array([0, 1, 32767, 32768, 65535], np.uint16), usual.shape)
    code = code_for([usual])
    for tile in usual, extreme, rng.integers(65536, size=usual.shape, dtype=np.uint16), usual[:1, :1].copy():
        assert np.array_equal(imagecodecs.jpeg8_decode(encode(tile, code)).reshape(tile.shape), tile)


def test_it_is_as_small_as_libjpeg_s():
    tile = np.random.default_rng(0).normal(2000, 30, (256, 128, 2)).astype(np.uint16)
    theirs = imagecodecs.jpeg8_encode(tile, lossless=True, bitspersample=16)
    assert len(encode(tile, code_for([tile]))) < 1.01 * len(theirs)
