"""The numbers of DNG's tags, and which of them still hold for new samples."""

from enum import IntEnum
from typing import NamedTuple


class Tag(IntEnum):
    SUBFILE_TYPE = 254
    WIDTH = 256
    HEIGHT = 257
    BITS = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    MAKE = 271
    MODEL = 272
    STRIP_OFFSETS = 273
    ORIENTATION = 274
    SAMPLES = 277
    ROWS_PER_STRIP = 278
    STRIP_BYTES = 279
    PLANAR = 284
    SOFTWARE = 305
    PREDICTOR = 317
    TILE_WIDTH = 322
    TILE_HEIGHT = 323
    TILE_OFFSETS = 324
    TILE_BYTES = 325
    SUBDIRECTORIES = 330
    EXTRA_SAMPLES = 338
    SAMPLE_FORMAT = 339
    YCBCR_COEFFICIENTS = 529
    YCBCR_SUBSAMPLING = 530
    YCBCR_POSITIONING = 531
    REFERENCE_BLACK_WHITE = 532
    PATTERN_SIZE = 33421
    PATTERN = 33422
    VERSION = 50706
    BACKWARD_VERSION = 50707
    CAMERA_MODEL = 50708
    FILTER_COLOURS = 50710
    PATTERN_LAYOUT = 50711
    LINEARISATION = 50712
    BLACK_SIZE = 50713
    BLACK = 50714
    BLACK_BY_COLUMN = 50715
    BLACK_BY_ROW = 50716
    WHITE = 50717
    SCALE = 50718
    CROP_ORIGIN = 50719
    CROP_SIZE = 50720
    ANALOG_BALANCE = 50727
    NEUTRAL = 50728
    WHITE_XY = 50729
    BASELINE_EXPOSURE = 50730
    ACTIVE_AREA = 50829
    CAMERA_SIGNATURE = 50931
    PROFILE_SIGNATURE = 50932
    EXTRA_PROFILES = 50933
    PREVIEW_SPACE = 50970
    BLOCK_SIZE = 50974
    ROW_INTERLEAVE = 50975
    COLUMN_INTERLEAVE = 52547


class ResponseTags(NamedTuple):
    illuminant: int
    illuminant_data: int
    colour_matrix: int
    camera_calibration: int
    forward_matrix: int


RESPONSES = (
    ResponseTags(50778, 52533, 50721, 50723, 50964),
    ResponseTags(50779, 52534, 50722, 50724, 50965),
    ResponseTags(52529, 52535, 52531, 52530, 52532),
)
OPCODE_LISTS = {1: 51008, 2: 51009, 3: 51022}
FILTER_LETTERS = "RGBCMYW"
MOSAIC, LINEAR_RAW = 32803, 34892
MAIN_PICTURE, PREVIEW, ENHANCED_PICTURE = 0, 1, 16
ATTACHMENTS = (4, 8, 0x10004)  # transparency, depth and semantic masks
D65 = 21

# Digests, the unique ID, NoiseProfile and the previews' tags describe the old samples, and are in none of these.
CARRIED_FOR_DEVELOPING = {
    *(tag for response in RESPONSES for tag in response),
    *(Tag.VERSION, Tag.CAMERA_MODEL, 50709),  # and the localised model
    *(Tag.ANALOG_BALANCE, Tag.NEUTRAL, Tag.WHITE_XY, Tag.BASELINE_EXPOSURE),
    *(50725, 50726, 52538),  # reduction matrices
    *(
        50731,
        50732,
        50734,
        50736,
        50739,
        50879,
    ),  # baselines, response limit, lens, shadow scale, reference
    *(34675, 50831, 50832, 50833, 50834),  # ICC profiles
    *(Tag.CAMERA_SIGNATURE, Tag.PROFILE_SIGNATURE, 50934, *range(50936, 50943), 50981, 50982),  # the camera profile
    *(51107, 51108, 51109, 51110, 52525, 52537, 52543, 52544, 52551, 52552),  # its later additions
    *(51089, 51090, 51091),  # a proxy's original size
    *range(51177, 51182),  # how to read a depth map
}
CARRIED_AS_METADATA = {
    *(50735, 50740, 50741, 50827),  # serial number, private data, maker note safety, original name
    *(37393, 51043, 51044, 51058, 51081, 51105, 52548, 52550),  # frame numbers, time codes and stacks
}
SONY_LENS_CORRECTIONS = set(range(0x7031, 0x7038))
CARRIED_WITH_THE_SENSOR = {
    *(Tag.SCALE, Tag.CROP_ORIGIN, Tag.CROP_SIZE, 50780, 51125),  # and the best scale, and the user's crop
    *(50737, 50738, 50935, 52525),  # chroma blur, anti-aliasing, the camera's noise reduction, the gain table
    *SONY_LENS_CORRECTIONS,
}
CARRIED_WITH_THE_LAYOUT = {50733, 50830, Tag.EXTRA_SAMPLES}  # the green split and the masked areas
