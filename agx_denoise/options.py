"""Names, defaults and settings for reading and writing. Importing this loads no codec."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args

from agx_denoise.errors import FileError, InputError

Format = Literal["tiff", "png", "jpeg", "dng", "linear-dng", "fits"]
Transfer = Literal["srgb", "linear"]
OutputSpace = Literal["srgb", "display-p3", "adobe-rgb", "prophoto", "rec2020"]
Exposure = float | Literal["auto"]

MAX_PIXELS = 1_000_000_000
_PIXELS_FOR_A_SIDE = 4000  # a thin strip costs as much as one that is as wide as its tiles' margins
_SIDE_ALWAYS_ALLOWED = 65535
MAX_STOPS = 20
JPEG_QUALITY = 95
EXTENSIONS: dict[Format, tuple[str, ...]] = {
    "tiff": (".tif", ".tiff"),
    "png": (".png",),
    "jpeg": (".jpg", ".jpeg"),
    "dng": (".dng",),
    "linear-dng": (".dng",),
    "fits": (".fits", ".fit", ".fts", ".fz"),
}
BIT_DEPTHS: dict[Format, tuple[int, ...]] = {"tiff": (8, 16, 32), "png": (8, 16), "jpeg": (8,), "fits": (32,)}
DNG_FORMATS = ("dng", "linear-dng")
OUTPUT_MARK = "_denoised"


def format_of(path: Path, asked: Format | None = None) -> Format:
    """The format that an output's name implies. `asked` chooses among those of one extension."""
    named = [name for name, extensions in EXTENSIONS.items() if path.suffix.lower() in extensions]
    if not named:
        raise FileError(path, "the output's name must end in .tif, .png, .jpg, .dng or .fits")
    if asked is not None and asked not in named:
        raise InputError(f"--format {asked} contradicts the output's name, {path}")
    return asked or named[0]


def stem_of(path: Path) -> str:
    """Both extensions of NAME.fits.fz count as one."""
    inner = Path(path.stem)
    return inner.stem if path.suffix.lower() == ".fz" and inner.suffix.lower() in EXTENSIONS["fits"] else path.stem


def output_name(stem: str, file_format: Format) -> str:
    return f"{stem}{OUTPUT_MARK}{EXTENSIONS[file_format][0]}"


def _check_choice(name: str, value: object, choices: Any) -> None:
    if value is not None and value not in get_args(choices):
        raise InputError(f"{name} must be one of {', '.join(get_args(choices))}, not {value!r}")


def _check_exposure(exposure: object) -> None:
    if exposure != "auto" and not (isinstance(exposure, int | float) and abs(exposure) <= MAX_STOPS):
        raise InputError(f"exposure must be auto or a number of stops from -{MAX_STOPS} to {MAX_STOPS}, not {exposure}")


def refuse_for_dng(flag: str, is_given: bool) -> None:
    if is_given:
        raise InputError(f"{flag} does not apply to a DNG output, which an editor develops")


@dataclass(frozen=True)
class ReadSettings:
    """The keywords of `read_photo`."""

    input_transfer: Transfer | None = None
    output_space: OutputSpace | None = None
    exposure: Exposure = 0.0
    max_pixels: int = MAX_PIXELS
    as_shot: bool = False

    def __post_init__(self) -> None:
        _check_choice("input_transfer", self.input_transfer, Transfer)
        _check_choice("output_space", self.output_space, OutputSpace)
        _check_exposure(self.exposure)

    def check(self, file_format: Format) -> None:
        if file_format in DNG_FORMATS:
            refuse_for_dng("--input-transfer", self.input_transfer is not None)
            refuse_for_dng("--output-space", self.output_space is not None)
            refuse_for_dng("--exposure", self.exposure != 0)
            refuse_for_dng("--as-shot", self.as_shot)


@dataclass(frozen=True)
class WriteSettings:
    """The keywords of `write_photo`."""

    bit_depth: int | None = None
    quality: int = JPEG_QUALITY
    strip_metadata: bool = False
    overwrite: bool = False
    file_format: Format | None = None  # by default the one that the output's name implies
    keep_mtime: bool = False
    record: str | None = None  # which source and settings made the output

    def __post_init__(self) -> None:
        _check_choice("file_format", self.file_format, Format)

    def check(self, file_format: Format) -> None:
        if file_format in DNG_FORMATS:
            refuse_for_dng("--bit-depth", self.bit_depth is not None)
            refuse_for_dng("--quality", self.quality != JPEG_QUALITY)
        if self.bit_depth is not None and self.bit_depth not in BIT_DEPTHS[file_format]:
            depths = " or ".join(map(str, BIT_DEPTHS[file_format]))
            raise InputError(f"the bit depth of a {file_format.upper()} file must be {depths}, not {self.bit_depth}")
        if not isinstance(self.quality, int) or not 1 <= self.quality <= 100:
            raise InputError(f"quality must be a whole number from 1 to 100, not {self.quality}")


class UnreadableError(Exception):
    """A decoder's cause for refusing a file. `read_photo` adds the file's name."""


def check_size(width: int, height: int, max_pixels: int, channels: int = 1) -> None:
    if width < 1 or height < 1:
        raise UnreadableError(f"its header gives an empty picture of {width} x {height} pixels")
    if width * height > max_pixels or width * height * channels > 8 * max_pixels:
        raise UnreadableError(
            f"its header claims {width} x {height} pixels, over the limit of {max_pixels:,}; "
            "raise --max-pixels if that is right"
        )
    if max(width, height) > max(max_pixels // _PIXELS_FOR_A_SIDE, _SIDE_ALWAYS_ALLOWED):
        raise UnreadableError(
            f"its header claims {width} x {height} pixels, and so long a side would take minutes; "
            "raise --max-pixels if that is right"
        )
