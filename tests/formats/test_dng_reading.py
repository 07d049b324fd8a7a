"""Each file holds the same known scene, stored in another of the specification's ways."""

import struct

import numpy as np
import pytest
import rawpy
import tifffile

from agx_denoise import FileError, process_file, read_photo
from examples.make_example import BLACK, NEUTRAL, RGGB, SRGB_TO_CAMERA, WHITE, expose
from tests.dngs import (
    SMOOTH,
    XYZ_TO_CAMERA,
    area,
    counts_of,
    likeness,
    opcode_list,
    ratios,
    shaded_mosaic,
    without,
    write_samples,
)
from tests.helpers import CASES, OFF, encode_srgb, needs_corpus, noisy, psnr, run, unit

SIGNAL = expose(SMOOTH)
CAMERA = SMOOTH @ SRGB_TO_CAMERA.T
SRGB_TO_D50 = np.array([[0.4361, 0.3851, 0.1431], [0.2225, 0.7169, 0.0606], [0.0139, 0.0971, 0.7141]])
TUNGSTEN = np.array([1.0985, 1, 0.3558])
KINDS = {}


def kind(build):
    KINDS[build.__name__] = build
    return build


@pytest.fixture
def dng(tmp_path):
    return tmp_path / "in.dng"


@kind
def black_cell_with_rows_and_columns(path):
    rng = np.random.default_rng(0)
    cell, by_row, by_column = rng.uniform(500, 900, (4, 6)), rng.uniform(-90, 90, 120), rng.uniform(-90, 90, 180)
    black = np.tile(cell, (30, 30)) + by_row[:, None] + by_column
    counts = np.rint(black + SIGNAL * (WHITE - cell.max() - by_row.max() - by_column.max())).astype(np.uint16)
    tags = (50713, "H", 2, (4, 6)), ratios(50714, cell, "2I"), ratios(50716, by_row), ratios(50715, by_column)
    write_samples(path, counts, *tags)


@kind
def linearisation_table(path):
    table = counts_of(np.linspace(0, 1, 1024) ** 2)
    write_samples(path, np.rint(np.sqrt(SIGNAL) * 1023).astype(np.uint16), (50712, "H", 1024, table.tolist()))


@kind
def polynomial_as_in_a_lossy_file(path):
    square = opcode_list(2, (8, area(planes=3) + struct.pack(">I3d", 2, 0, 0, 1)))
    write_samples(path, counts_of(np.sqrt(CAMERA), 0, 1023), square, (50714, "H", 1, 0), (50717, "H", 1, 1023))


@kind
def table_and_gains_by_column(path):
    gains = np.linspace(1, 2, 180)
    by_column = opcode_list(2, (13, area() + struct.pack(">I180f", 180, *gains)))
    inverted = opcode_list(
        1, (7, area() + struct.pack(">I", WHITE + 1) + np.arange(WHITE, -1, -1).astype(">u2").tobytes())
    )
    write_samples(path, WHITE - counts_of(SIGNAL / gains), inverted, by_column)


@kind
def active_area(path):
    counts = np.pad(counts_of(SIGNAL), ((4, 3), (6, 1)), constant_values=BLACK)
    write_samples(path, counts, (50829, "I", 4, (4, 6, 124, 186)), byteorder=">")


@kind
def interleaved(path):
    counts = counts_of(SIGNAL)
    counts = np.vstack([counts[first::7] for first in range(7)])
    counts = np.hstack([counts[:, first::2] for first in range(2)])
    write_samples(path, counts, (50975, "H", 1, 7), (52547, "H", 1, 2))


@kind
def half_floats_with_deflate(path):
    write_samples(
        path, SIGNAL.astype(np.float16), *without(50714, 50717), compression="zlib", predictor=3, tile=(64, 64)
    )


@kind
def linear_jpeg_xl(path):
    write_samples(path, counts_of(CAMERA), compression=52546, compressionargs={"lossless": True}, tile=(64, 64))


@kind
def scan_with_infrared_and_no_white_balance(path):
    samples = counts_of(np.dstack([CAMERA, np.full(SIGNAL.shape, 0.9)]))
    write_samples(path, samples, *without(50728), extrasamples=[0])


@kind
def analog_balance_and_a_body_s_own_calibration(path):
    analog, body = np.array([1.6, 1, 1.3]), np.array([[0.9, 0.05, 0], [0, 1, 0], [0, 0.02, 0.95]])
    gains = analog[:, None] * body
    tags = ratios(50727, analog, "2I"), ratios(50723, body), ratios(50728, gains @ NEUTRAL, "2I")
    write_samples(path, counts_of(CAMERA @ gains.T), *tags)


def under_tungsten(path, as_xy):
    """The second calibration is the one for this light, and the first is far off."""
    neutral = XYZ_TO_CAMERA @ TUNGSTEN
    neutral /= neutral.max()
    forward = SRGB_TO_D50 @ np.linalg.inv(SRGB_TO_CAMERA / NEUTRAL[:, None])
    tags = [ratios(50721, np.eye(3)), ratios(50964, SRGB_TO_D50)]
    tags += [ratios(50722, XYZ_TO_CAMERA), ratios(50965, forward), (50779, "H", 1, 17)]
    tags += [*without(50728), ratios(50729, [0.4476, 0.4074], "2I")] if as_xy else [ratios(50728, neutral, "2I")]
    write_samples(path, counts_of(SIGNAL * np.tile((neutral / NEUTRAL)[RGGB], (60, 90))), *tags)


@kind
def forward_matrices_by_neutral(path):
    under_tungsten(path, as_xy=False)


@kind
def forward_matrices_by_chromaticity(path):
    under_tungsten(path, as_xy=True)


@kind
def dead_sites(path):
    counts = counts_of(SIGNAL)
    counts[20:100:9, 20:160:7] = 0
    counts[41, 52] = counts[30:90, 101] = WHITE
    listed = struct.pack(">9I", 0, 1, 1, 41, 52, 30, 101, 90, 102)
    write_samples(path, counts, opcode_list(1, (4, struct.pack(">2I", 0, 0)), (5, listed)))


@kind
def gain_maps(path):
    signal, maps = shaded_mosaic()
    write_samples(path, counts_of(signal), maps)


@kind
def radial_gain(path):
    y, x = np.indices(SIGNAL.shape)
    squared = ((y - 0.5 * 119) ** 2 + (x - 0.25 * 179) ** 2) / (59.5**2 + (0.75 * 179) ** 2)
    vignette = opcode_list(3, (3, struct.pack(">7d", 1, 0.5, 0, 0, 0, 0.25, 0.5)))
    write_samples(path, counts_of(SIGNAL / (1 + squared + 0.5 * squared**2)), vignette)


@kind
def enhanced_picture_beside_the_mosaic(path):
    write_samples(path, counts_of(SIGNAL))
    tifffile.imwrite(path, np.zeros((240, 360, 3), np.uint16), append="force", metadata=None, subfiletype=2)
    with tifffile.TiffFile(path, mode="r+") as tiff:
        tiff.pages[1].tags["PhotometricInterpretation"].overwrite(34892)
        tiff.pages[1].tags["NewSubfileType"].overwrite(16)


@pytest.mark.parametrize("name", KINDS)
def test_the_scene_comes_back_from_the_file_and_from_our_dngs_of_it(dng, name):
    KINDS[name](dng)
    assert likeness(read_photo(dng).pixels) > 45
    for layout in "dng", "linear-dng":
        process_file(dng, dng.with_name(f"{layout}.dng"), OFF, file_format=layout)
        assert likeness(read_photo(dng.with_name(f"{layout}.dng")).pixels) > 45
        process_file(dng, dng.with_name("clean.dng"), file_format=layout, strip_metadata=True, overwrite=True)
        assert likeness(read_photo(dng.with_name("clean.dng")).pixels) > 41


def test_a_fractional_black_level_and_noise_below_it(dng):
    counts = np.rint(noisy(np.full((120, 180, 3), 63.75), 2)).astype(np.uint16)
    write_samples(dng, counts, ratios(50714, 63.75, "2I"), (50717, "H", 1, 1023))
    assert np.abs(read_photo(dng).pixels.mean(axis=(0, 1))).max() < 1e-4


def test_an_odd_active_area_has_libraw_s_size_and_the_right_colours(dng):
    write_samples(dng, np.pad(counts_of(SIGNAL), ((3, 0), (1, 2))), (50829, "I", 4, (3, 1, 123, 181)))
    process_file(dng, dng.with_name("out.dng"), OFF)
    for path in dng, dng.with_name("out.dng"):
        with rawpy.imread(str(path)) as raw:
            assert raw.raw_image_visible.shape == (119, 179)
        assert likeness(read_photo(path).pixels, SMOOTH[1:, 1:]) > 45


@pytest.mark.parametrize(("orientation", "turns"), [(1, 0), (6, -1), (3, 2)])
def test_as_shot_crops_and_exposes_and_shading_turns_with_the_picture(dng, orientation, turns):
    signal, maps = shaded_mosaic()
    tags = (50719, "H", 2, (10, 4)), (50720, "H", 2, (160, 100)), ratios(50730, -1), (274, "H", 1, orientation)
    write_samples(dng, counts_of(signal), maps, *tags)
    assert likeness(read_photo(dng).pixels, np.rot90(SMOOTH, turns)) > 45
    expected = np.rot90(SMOOTH[4:104, 10:170], turns) / 2
    assert likeness(read_photo(dng, as_shot=True).pixels, expected) > 45
    assert run("apply", dng, "--as-shot", "--bit-depth", 32).exit_code == 0
    assert likeness(tifffile.imread(dng.with_name("in_denoised.tif")), expected) > 41


def test_shading_comes_after_the_denoise(dng):
    gain = 1 + 5 * (np.arange(400) + 0.5) / 400
    grid = struct.pack(">2I4dI2f", 1, 2, 1, 1, 0, 0, 1, 1, 6)
    signal = noisy(expose(np.full((200, 400, 3), 0.1)), 0.004)
    write_samples(dng, counts_of(signal), opcode_list(2, (9, area(size=signal.shape) + grid)))
    process_file(dng, dng.with_name("shaded.tif"), bit_depth=32)
    write_samples(dng, counts_of(signal))
    process_file(dng, dng.with_name("plain.tif"), bit_depth=32)
    shaded, plain = (tifffile.imread(dng.with_name(name)) for name in ("shaded.tif", "plain.tif"))
    assert np.abs(shaded - plain * gain[:, None]).max() < 2e-3


def test_what_is_not_applied_is_named(dng):
    write_samples(dng, counts_of(SIGNAL), opcode_list(2, (9, bytes(4)), (99, b"")), opcode_list(3, (1, bytes(68))))
    (notice,) = read_photo(dng).notices
    assert notice == "its built-in correction of lens distortion and lens shading and opcode 99 is not applied"


@pytest.mark.parametrize(
    ("tag", "cause"),
    [
        ((50711, "H", 1, 2), "staggered"),
        ((50717, "H", 1, 10), "white level"),
        ((33422, "B", 3, (0, 1, 2)), "colour pattern"),
        (ratios(50716, [1, 2]), "black levels"),
        (ratios(50721, np.ones(9)), "colour matrix"),
        ((51009, 7, 8, struct.pack(">2I", 1, 9)), "cut short"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused(dng, tag, cause):
    with pytest.raises(FileError, match=rf"in\.dng: .*{cause}"):
        read_photo(write_samples(dng, counts_of(SIGNAL), tag))


@needs_corpus
@pytest.mark.parametrize("path", sorted(CASES.glob("raw/*.dng")), ids=lambda path: path.stem)
def test_the_collected_cases(path):
    pixels, truth = read_photo(path).pixels, unit(tifffile.imread(path.with_name(f"{path.stem}_truth.tif")))
    bright = np.percentile(truth, 99)
    pictures = [image * (0.7 / bright if bright < 0.2 else 1) for image in (pixels, truth)]
    ours, theirs = (encode_srgb(x.reshape(4, 48, 6, 48, 3)[:, 12:36, :, 12:36].mean(axis=(1, 3))) for x in pictures)
    assert np.abs(ours - theirs).max() * 255 < 2.5
    if path.stem not in ("fractional_black", "clips_below_white_level", "quad_bayer"):
        assert psnr(*(encode_srgb(x[8:-8, 8:-8]) for x in pictures)) > 45
