import io
import struct

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, PngImagePlugin

from agx_denoise import FileError, process_file, read_photo, write_photo
from agx_denoise.colour.spaces import SPACES
from tests.helpers import EXAMPLE, OFF, decode_srgb, encode_srgb, stored, unit

EVERY_CODE = np.arange(65536, dtype=np.uint16).reshape(256, 256, 1).repeat(3, axis=2)
CURVES = {
    "srgb": decode_srgb,
    "display-p3": decode_srgb,
    "adobe-rgb": lambda v: v**2.19921875,
    "prophoto": lambda v: np.where(v < 1 / 32, v / 16, v**1.8),
    "rec2020": lambda v: np.where(v < 0.081, v / 4.5, ((v + 0.099) / 1.099) ** (1 / 0.45)),
}


def table_profile(gamma):
    """An input profile with a lookup table and no curve tags."""
    corners = np.array([[r, g, b] for r in (0, 1) for g in (0, 1) for b in (0, 1)]) @ SPACES["srgb"].to_d50().T
    tables = [np.tile(np.linspace(0, 1, 1024) ** gamma, 3) * 65535, corners.ravel() * 32768, [0, 65535] * 3]
    lut = b"mft2" + struct.pack(">4x3Bx9i2H", 3, 3, 2, *(np.eye(3, dtype=int).ravel() << 16), 1024, 2)
    lut += np.rint(np.concatenate(tables)).astype(">u2").tobytes()
    header = bytearray(SPACES["srgb"].profile()[:128])
    struct.pack_into(">I4xI4s", header, 0, 144 + len(lut), 0x02100000, b"scnr")
    return bytes(header) + struct.pack(">I4sII", 1, b"A2B0", 144, len(lut)) + lut


def profile_of(path):
    with Image.open(path) as image:
        return image.info.get("icc_profile")


@pytest.mark.parametrize("name", [*CURVES, "table"])
def test_a_profile_linearises_and_comes_back_with_every_code(tmp_path, name):
    profile = table_profile(2) if name == "table" else SPACES[name].profile()
    tifffile.imwrite(tmp_path / "in.tif", EVERY_CODE, iccprofile=profile)
    photo = read_photo(tmp_path / "in.tif")
    assert np.abs(photo.pixels - CURVES.get(name, np.square)(unit(EVERY_CODE))).max() < 2e-4
    for extension in "tif", "png", "jpg":
        write_photo(tmp_path / f"out.{extension}", photo)
        assert profile_of(tmp_path / f"out.{extension}") == profile
    assert np.array_equal(tifffile.imread(tmp_path / "out.tif"), EVERY_CODE)


@pytest.mark.parametrize("space", CURVES)
def test_raw_output_spaces_show_the_same_colours(tmp_path, space):
    process_file(EXAMPLE, tmp_path / "srgb.png", bit_depth=8)
    process_file(EXAMPLE, tmp_path / "other.png", bit_depth=8, output_space=space)
    with Image.open(tmp_path / "other.png") as other, Image.open(tmp_path / "srgb.png") as plain:
        shown = ImageCms.profileToProfile(other, io.BytesIO(other.info["icc_profile"]), ImageCms.createProfile("sRGB"))
        assert np.abs(np.asarray(shown, float) - np.asarray(plain)).mean() < 1.5  # 8 bits of a wide space
        assert (space == "srgb") == np.array_equal(other, plain)


def test_float_with_a_gamma_profile_keeps_values_outside_the_range(tmp_path):
    samples = np.linspace(-0.5, 2, 300, dtype=np.float32).reshape(10, 10, 3)
    tifffile.imwrite(tmp_path / "in.tif", samples, photometric="rgb", iccprofile=SPACES["adobe-rgb"].profile())
    photo = read_photo(tmp_path / "in.tif")
    assert np.abs(photo.pixels - np.sign(samples) * np.abs(samples) ** 2.2).max() < 0.01
    write_photo(tmp_path / "out.tif", photo)
    assert np.abs(tifffile.imread(tmp_path / "out.tif") - samples).max() < 1e-5
    assert "clipped" in write_photo(tmp_path / "out.png", photo)[0]


def test_changing_depth_keeps_the_meaning_of_untagged_files(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", stored())
    process_file(tmp_path / "a.tif", tmp_path / "b.tif", OFF, bit_depth=32)
    assert np.abs(tifffile.imread(tmp_path / "b.tif") - decode_srgb(unit(stored()))).max() < 1e-6
    process_file(tmp_path / "b.tif", tmp_path / "c.tif", OFF, bit_depth=8)
    assert np.array_equal(tifffile.imread(tmp_path / "c.tif"), stored())


def test_cmyk_and_lab_are_converted_with_a_notice(tmp_path):
    Image.new("CMYK", (16, 16), (0, 255, 255, 0)).save(tmp_path / "cmyk.jpg", quality=100)
    Image.new("CMYK", (16, 16), (0, 255, 255, 0)).save(tmp_path / "cmyk.tif")
    tifffile.imwrite(tmp_path / "lab.tif", np.full((16, 16, 3), (138, 81, 70), np.uint8), photometric="cielab")
    for name in "cmyk.jpg", "cmyk.tif", "lab.tif":
        photo = read_photo(tmp_path / name)
        assert photo.pixels[0, 0] == pytest.approx([1, 0, 0], abs=0.01)
        assert "converted" in photo.notices[0]


def test_a_png_gamma_chunk_is_honoured(tmp_path):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"gAMA", struct.pack(">I", 100000))
    Image.fromarray(stored()).save(tmp_path / "in.png", pnginfo=chunks)
    assert np.abs(read_photo(tmp_path / "in.png").pixels - unit(stored())).max() < 1e-6


def test_a_damaged_profile_is_never_guessed_at(tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", stored(), iccprofile=SPACES["prophoto"].profile()[:200])
    with pytest.raises(FileError, match="profile is damaged"):
        read_photo(tmp_path / "in.tif")


@pytest.mark.parametrize("mode", ["L", "LA", "P", "RGB", "RGBA", "I;16"])
def test_png_modes(tmp_path, mode):
    image = Image.fromarray(
        stored(dtype=np.uint16)[:, :, 0] if mode == "I;16" else np.dstack([stored(), stored()[:, :, 0]])
    )
    image = image if mode == "I;16" else image.convert("RGB").convert("P") if mode == "P" else image.convert(mode)
    image.save(tmp_path / "in.png")
    write_photo(tmp_path / "out.png", read_photo(tmp_path / "in.png"))
    with Image.open(tmp_path / "out.png") as result:
        assert np.array_equal(result, image.convert("RGB") if mode == "P" else image)


def test_jpeg_in_and_out(tmp_path):
    Image.fromarray(stored()).save(tmp_path / "in.jpg", progressive=True)
    photo = read_photo(tmp_path / "in.jpg")
    with Image.open(tmp_path / "in.jpg") as image:
        assert np.abs(encode_srgb(photo.pixels) * 255 - np.asarray(image)).max() < 1.01
    for quality in 30, 95:
        write_photo(tmp_path / f"{quality}.jpg", photo, quality=quality)
    assert (tmp_path / "30.jpg").stat().st_size < (tmp_path / "95.jpg").stat().st_size
    with Image.open(tmp_path / "30.jpg") as image:
        assert [layer[1:3] for layer in image.layer] == [(1, 1)] * 3
