"""DNG files of special kinds, built from a known scene with tifffile alone."""

import struct

import numpy as np
import tifffile
from scipy.ndimage import gaussian_filter

from examples.make_example import BLACK, NEUTRAL, RGGB, SRGB_TO_CAMERA, SRGB_TO_XYZ, WHITE, expose, rationals
from tests.helpers import encode_srgb, psnr, scene

X_TRANS = np.array(
    [list(map("RGB".index, row)) for row in ("GGRGGB", "GGBGGR", "BRGRBG", "GGBGGR", "GGRGGB", "RBGBRG")]
)
QUAD_BAYER = np.kron(RGGB, np.ones((2, 2), int))
SMOOTH = gaussian_filter(scene(120, 180), (1.5, 1.5, 0))
XYZ_TO_CAMERA = SRGB_TO_CAMERA @ np.linalg.inv(SRGB_TO_XYZ)
INNER = np.s_[12:-12, 12:-12]
LINEAR_RAW = 34892


def likeness(pixels, expected=SMOOTH):
    assert pixels.shape == expected.shape
    return psnr(encode_srgb(pixels[INNER]), encode_srgb(expected[INNER]))


def counts_of(signal, black=BLACK, white=WHITE):
    return np.rint(black + signal * (white - np.max(black))).clip(0, white).astype(np.uint16)


def ratios(code, values, kind="2i"):
    return code, kind, np.size(values), rationals(values)


def without(*codes):
    return [(code, "B", 0, None) for code in codes]


def write_samples(path, samples, *tags, pattern=RGGB, **layout):
    """`tags` add to the usual ones or replace them. Samples with a third axis, or with no pattern, are linear."""
    is_mosaic = samples.ndim == 2 and pattern is not None
    usual = [
        (271, "s", 1, "Acme"),
        (272, "s", 1, "Acme One"),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50708, "s", 1, "Acme One"),
        (50714, "H", 1, BLACK),
        (50717, "H", 1, WHITE),
    ]
    if is_mosaic or samples.ndim == 3:
        usual += [ratios(50721, XYZ_TO_CAMERA), ratios(50728, NEUTRAL, "2I"), (50778, "H", 1, 21)]
    if is_mosaic:
        usual += [(33421, "H", 2, pattern.shape), (33422, "B", pattern.size, pattern.ravel().tolist())]
    extratags = [tag for tag in {tag[0]: tag for tag in (*usual, *tags)}.values() if tag[2]]
    photometric = "cfa" if is_mosaic else "rgb" if samples.ndim == 3 else "minisblack"
    tifffile.imwrite(path, samples, photometric=photometric, extratags=extratags, metadata=None, **layout)
    if not is_mosaic:
        with tifffile.TiffFile(path, mode="r+") as tiff:
            tiff.pages[0].tags["PhotometricInterpretation"].overwrite(LINEAR_RAW)
    return path


def opcode_list(stage, *opcodes):
    """Each opcode is its number and its parameters."""
    content = struct.pack(">I", len(opcodes))
    for kind, parameters in opcodes:
        content += struct.pack(">4I", kind, 0x01030000, 1, len(parameters)) + parameters
    return {1: 51008, 2: 51009, 3: 51022}[stage], 7, len(content), content


def area(top=0, left=0, pitch=1, planes=1, size=SMOOTH.shape):
    return struct.pack(">8I", top, left, size[0], size[1], 0, planes, pitch, pitch)


def shaded_mosaic():
    """A signal that falls off to the right and, in red, downwards too; and the gain maps that undo it."""
    signal, maps = expose(SMOOTH), []
    down, across = (np.indices(signal.shape) + 0.5) / np.reshape(signal.shape, (2, 1, 1))
    for y, x in np.ndindex(2, 2):
        tilt = 0.8 * (RGGB[y, x] == 0)
        signal[y::2, x::2] /= (1 + across + tilt * down)[y::2, x::2]
        grid = struct.pack(">2I4dI4f", 2, 2, 1, 1, 0, 0, 1, 1, 2, 1 + tilt, 2 + tilt)
        maps.append((9, area(y, x, pitch=2) + grid))
    return signal, opcode_list(2, *maps)


def sensor_page(tiff):
    pages = [page for top in tiff.pages for page in (top, *(top.pages or ()))]
    return next(page for page in pages if page.photometric in (32803, LINEAR_RAW) and not page.subfiletype)


def stored_signal(path):
    """By tifffile, for a file with one black level."""
    with tifffile.TiffFile(path) as tiff:
        page = sensor_page(tiff)
        black, white = (np.ravel(page.tags.valueof(name))[0] for name in ("BlackLevel", "WhiteLevel"))
        return (page.asarray() - float(black)) / (white - black)
