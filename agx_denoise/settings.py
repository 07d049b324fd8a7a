"""Everything that decides what becomes of a file. Importing this loads no codec."""

from dataclasses import dataclass

from agx_denoise import options
from agx_denoise.options import Format, ReadSettings, WriteSettings
from agx_denoise.stage import DenoiseStage


@dataclass(frozen=True)
class Settings:
    stage: DenoiseStage
    reading: ReadSettings
    writing: WriteSettings

    def check(self, file_format: Format) -> None:
        """Raise InputError for a setting that makes no sense for the format."""
        self.reading.check(file_format)
        self.writing.check(file_format)
        if file_format in options.DNG_FORMATS:
            options.refuse_for_dng("--clamp", self.stage.clamp)
