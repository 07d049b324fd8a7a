import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image

from agx_denoise.views.reducing import reduced
from agx_denoise.views.stretch import measure_stretch
from tests.helpers import noisy, run, scene

ORIGINAL, RESULT = np.s_[52:252, 8:208], np.s_[52:252, 216:416]


def sky(side=400):
    """In 0..1, with a background at a fiftieth of white."""
    rng = np.random.default_rng(1)
    down, across = np.indices((side, side))
    light = np.full((side, side), 0.02)
    for y, x, peak in zip(*rng.uniform(0, side, (2, 150)), 10 ** rng.uniform(-3, -0.3, 150), strict=True):
        light += peak * np.exp(-((down - y) ** 2 + (across - x) ** 2) / 4)
    return noisy(light, 0.0002)


def sheet_of(source, *flags):
    target = source.with_name("sheet.png")
    assert run("compare", source, "--crop", "100,100,200,200", "-o", target, "--overwrite", *flags).exit_code == 0
    return np.asarray(Image.open(target))[:, :, 0].astype(float)


def spread(tones):
    return np.subtract(*np.percentile(tones, [75, 25]))


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (65535, 0), (65535, -1310)], ids=["unit", "counts", "around 0"])
def test_compare_stretches_before_and_after_alike(tmp_path, scale, offset):
    pixels = sky() * scale + offset
    pixels[:60] = np.nan
    fits.writeto(tmp_path / "sky.fits", pixels)
    sheet = sheet_of(tmp_path / "sky.fits", "-p", "astro")
    assert np.median(sheet[ORIGINAL]) == pytest.approx(56, abs=4)
    assert np.median(sheet[RESULT]) == pytest.approx(56, abs=4)
    assert spread(sheet[ORIGINAL]) > 15
    assert spread(sheet[RESULT]) < spread(sheet[ORIGINAL]) / 2
    unstretched = sheet_of(tmp_path / "sky.fits", "--no-stretch")
    assert spread(unstretched[ORIGINAL]) <= 1
    assert np.median(unstretched[ORIGINAL]) < 45


def test_a_linear_tiff_is_stretched_only_if_it_is_a_sky(tmp_path):
    tifffile.imwrite(tmp_path / "sky.tif", sky())
    assert spread(sheet_of(tmp_path / "sky.tif")[ORIGINAL]) > 15
    tifffile.imwrite(tmp_path / "faint.tif", noisy(np.full((400, 400), 0.008), 0.0002))
    assert spread(sheet_of(tmp_path / "faint.tif")[ORIGINAL]) > 15
    tifffile.imwrite(tmp_path / "cat.tif", noisy(scene(400, 400)), photometric="rgb")
    sheet = sheet_of(tmp_path / "cat.tif")
    assert np.array_equal(sheet, sheet_of(tmp_path / "cat.tif", "--no-stretch"))
    assert not np.array_equal(sheet[ORIGINAL], sheet_of(tmp_path / "cat.tif", "--stretch")[ORIGINAL])


def test_layers_stretches_before_and_after_alike(tmp_path):
    fits.writeto(tmp_path / "sky.fits", sky() * 65535)
    assert run("layers", tmp_path / "sky.fits", "--levels", 3, "--threshold", "3,3", "-o", tmp_path).exit_code == 0
    overview = np.asarray(Image.open(tmp_path / "overview.png"))[:, :, 0]
    original, recomposed = overview[52:452, 8:408], overview[-408:-8, -408:-8]
    assert np.median(original) == pytest.approx(56, abs=2)
    assert np.median(recomposed) == pytest.approx(56, abs=4)
    assert spread(recomposed) < spread(original) / 2
    assert np.median(Image.open(tmp_path / "residual.png")) == pytest.approx(56, abs=8)


@pytest.mark.parametrize("value", [0, 0.5, -3, 40000])
def test_a_blank_frame_is_shown_as_sky(value):
    blank = np.full((5, 5, 3), value, np.float32)
    assert measure_stretch(blank).apply(blank) == pytest.approx(0.22, abs=0.01)


def test_reducing_averages_the_ragged_edge_too():
    pixels = scene(10, 7)
    small = reduced(pixels, 4)
    assert small.shape == (3, 2, 3)
    assert small[0, 0] == pytest.approx(pixels[:4, :4].mean(axis=(0, 1)), rel=1e-5)
    assert small[2, 1] == pytest.approx(pixels[8:, 4:].mean(axis=(0, 1)), rel=1e-5)
