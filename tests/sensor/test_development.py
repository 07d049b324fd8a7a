import struct
from types import SimpleNamespace

import numpy as np
import pytest
import rawpy
import tifffile
from PIL import Image, ImageOps
from scipy.ndimage import gaussian_filter

from agx_denoise import FileError, process_file, read_photo
from agx_denoise.formats.libraw import _mark_saturation
from examples.make_example import BLACK, RGGB, WHITE, expose, rationals, write_dng
from tests.helpers import EXAMPLE, OFF, encode_srgb, noisy, psnr, scene

X_TRANS = np.array(
    [list(map("RGB".index, row)) for row in ("GGRGGB", "GGBGGR", "BRGRBG", "GGBGGR", "GGRGGB", "RBGBRG")]
)
SMOOTH = gaussian_filter(scene(121, 180), (1.5, 1.5, 0))
GRAY = np.full((120, 180, 3), 0.18)
INNER = np.s_[12:-12, 12:-12]


@pytest.fixture
def dng(tmp_path):
    return tmp_path / "in.dng"


@pytest.mark.parametrize("pattern", [RGGB, RGGB[::-1], RGGB[:, ::-1], RGGB[::-1, ::-1], X_TRANS], ids=range(5))
def test_the_scene_comes_back(dng, pattern):
    write_dng(dng, expose(SMOOTH, pattern), pattern)
    pixels = read_photo(dng).pixels
    assert psnr(encode_srgb(pixels[INNER]), encode_srgb(SMOOTH[INNER])) > 45


def test_our_demosaic_is_no_worse_than_ahd(dng):
    sharp = scene(300, 450)
    write_dng(dng, expose(sharp))
    with rawpy.imread(str(dng)) as raw:
        ahd = raw.postprocess(
            gamma=(1, 1), no_auto_bright=True, use_camera_wb=True, adjust_maximum_thr=0, output_bps=16
        )
    ours, theirs = (
        psnr(encode_srgb(x[INNER]), encode_srgb(sharp[INNER])) for x in (read_photo(dng).pixels, ahd / 65535)
    )
    assert ours > theirs


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("pattern", [RGGB, X_TRANS], ids=["bayer", "x-trans"])
def test_orientation_is_applied_once(dng, orientation, pattern):
    write_dng(dng, expose(SMOOTH, pattern), pattern, [(274, "H", 1, orientation)])
    process_file(dng, dng.with_name("out.tif"), OFF, bit_depth=8)
    expected = Image.fromarray(np.rint(encode_srgb(SMOOTH) * 255).astype(np.uint8))
    expected.getexif()[274] = orientation
    with Image.open(dng.with_name("out.tif")) as result:
        assert (
            np.abs(np.asarray(ImageOps.exif_transpose(result), float) - ImageOps.exif_transpose(expected)).mean() < 1.5
        )


@pytest.mark.parametrize("pattern", [RGGB, X_TRANS], ids=["bayer", "x-trans"])
@pytest.mark.parametrize("patch", [0.85, 5])
def test_highlights_change_nothing_else_and_stay_white(dng, pattern, patch):
    image = GRAY.copy()
    image[:48, :48] = patch
    write_dng(dng, expose(image, pattern), pattern)
    pixels = read_photo(dng).pixels
    assert pixels[90, 120] == pytest.approx([0.18] * 3, abs=0.002)
    assert pixels[24, 24] == pytest.approx([min(patch, 1)] * 3, abs=0.008)


@pytest.mark.parametrize(("brightest", "expected"), [(15400, 16383), (14000, 14000)])
def test_sites_that_clip_short_of_the_white_level_count_as_white(brightest, expected):
    mosaic = np.array([[brightest, 9000]])
    _mark_saturation(
        SimpleNamespace(raw_image_visible=mosaic, white_level=16383, camera_white_level_per_channel=[15360] * 4)
    )
    assert mosaic.tolist() == [[expected, 9000]]


def test_white_balance_given_as_a_chromaticity(dng):
    image = GRAY * [1.176, 0.976, 0.722]  # under D50
    image[:, 100:] *= [2, 1, 0.3]
    write_dng(dng, expose(image), tags=[(50728, "2I", 0, None), (50729, "2I", 2, rationals([0.3457, 0.3585]))])
    assert np.ptp(read_photo(dng).pixels[60, 60]) < 0.002


def linear_dng(path, samples, *tags):
    tags = [(271, "s", 0, "Acme"), (272, "s", 0, "One"), (50706, "B", 4, (1, 4, 0, 0)), *tags]
    tifffile.imwrite(path, samples, photometric="minisblack", extratags=tags, metadata=None)
    with tifffile.TiffFile(path, mode="r+") as tiff:
        tiff.pages[0].tags["PhotometricInterpretation"].overwrite(tifffile.PHOTOMETRIC.LINEAR_RAW)


def test_a_monochrome_sensor_gives_a_gray_picture(dng):
    samples = np.rint(SMOOTH[:, :, 1] * (WHITE - BLACK) + BLACK).astype(np.uint16)
    linear_dng(dng, samples, (50714, "H", 1, BLACK), (50717, "H", 1, WHITE))
    assert np.abs(read_photo(dng).pixels - SMOOTH[:, :, 1]).max() < 1e-3
    process_file(dng)
    assert tifffile.imread(dng.with_name("in_denoised.tif")).shape == samples.shape


def test_a_float_dng_is_refused_by_cause(dng):
    linear_dng(dng, SMOOTH[:, :, 1])
    with pytest.raises(FileError, match="floating-point DNG"):
        read_photo(dng)


def test_x_trans_is_the_same_in_every_run(dng):
    large = gaussian_filter(scene(1100, 600), (1.5, 1.5, 0))
    write_dng(dng, noisy(expose(large, X_TRANS), 0.001), X_TRANS)
    first, second = (read_photo(dng).pixels for _ in range(2))
    assert np.array_equal(first, second)
    assert psnr(encode_srgb(first[INNER]), encode_srgb(large[INNER])) > 42


@pytest.mark.parametrize(("pattern", "side"), [(RGGB, 120), (X_TRANS, 120), (X_TRANS, 540)], ids=range(3))
def test_shadows_and_saturated_colours_are_not_clipped_before_denoising(dng, pattern, side):
    image = np.zeros((side, side, 3))
    image[:, 60:] = (-0.05, 0.02, 0.5)
    image[-30:] = 5
    write_dng(dng, noisy(expose(image, pattern), 0.004), pattern)
    pixels = read_photo(dng).pixels
    assert np.abs(pixels[:-40, :50].mean(axis=(0, 1))).max() < 5e-4
    assert pixels[:-40, 70:].mean(axis=(0, 1)) == pytest.approx([-0.05, 0.02, 0.5], abs=0.002)
    assert pixels[-15, 30] == pytest.approx([1, 1, 1], abs=0.008)


def test_a_monochrome_sensor_keeps_its_noise_below_black(dng):
    signal = noisy(np.tile(np.linspace(0, 0.9, 180), (120, 1)), 0.004)
    counts = np.rint(signal * (WHITE - BLACK) + BLACK).astype(np.uint16)
    linear_dng(dng, counts, (50714, "H", 1, BLACK), (50717, "H", 1, WHITE))
    assert np.abs(read_photo(dng).pixels - signal).max() < 1e-4


def test_exposure(dng):
    write_dng(dng, expose(GRAY / 2))
    assert read_photo(dng, exposure=1).pixels.mean() == pytest.approx(0.18, abs=0.001)
    assert read_photo(dng, exposure="auto").pixels.mean() == pytest.approx(1, abs=0.01)


def test_content_decides_and_our_own_output_is_no_raw(tmp_path):
    (tmp_path / "raw.JPG").write_bytes(EXAMPLE.read_bytes())
    process_file(tmp_path / "raw.JPG", tmp_path / "out.tif", OFF)
    developed = read_photo(EXAMPLE).pixels.clip(0, 1)
    assert np.abs(read_photo((tmp_path / "out.tif").rename(tmp_path / "tiff.nef")).pixels - developed).max() < 1e-4


def test_a_truncated_raw_is_refused(dng):
    dng.write_bytes(EXAMPLE.read_bytes()[:-100])
    with pytest.raises(FileError, match=r"in\.dng.*truncated"):
        read_photo(dng)


def test_lens_corrections_that_are_left_undone_are_named(dng):
    def opcodes(tag, *kinds):
        content = struct.pack(">I", len(kinds)) + b"".join(struct.pack(">4I", k, 0, 1, 4) + bytes(4) for k in kinds)
        return tag, 7, len(content), content

    write_dng(dng, expose(GRAY), RGGB, [opcodes(51009, 4)])
    assert read_photo(dng).notices == ()
    write_dng(dng, expose(GRAY), RGGB, [opcodes(51009, 4, 9, 9), opcodes(51022, 1)])
    assert read_photo(dng).notices == ("its built-in correction of lens distortion and shading is not applied",)
