"""The preset format."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Method = Literal["classic", "adaptive"]
Slider = Annotated[float, Field(ge=0, le=100, strict=True, allow_inf_nan=False)]
AgxTable = Annotated[dict[str, Any] | None, Field(description="Part of an AgX look: valid here, but not applied.")]


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from an earlier release lacks the keys that were added since."""
        defaults = {name: field.default for name, field in type(self).model_fields.items()}
        super().__setstate__(state | {"__dict__": defaults | state["__dict__"]})


class NoiseReductionParams(_Table):
    """A method and its three sliders, each from 0 to 100."""

    method: Method = Field(default="classic", description="classic matches AgX; adaptive follows the measured noise.")
    luminance: Slider = Field(default=0.0, description="How much brightness noise to remove.")
    color: Slider = Field(default=0.0, description="How much colour noise to remove.")
    detail: Slider = Field(default=0.0, description="The share of the finest luma band to keep, in percent.")
    repair: bool = Field(
        default=True, strict=True, description="Adaptive only: repair hot sites, dead sites and banding in RAW files."
    )
    night_sky: bool = Field(
        default=False,
        strict=True,
        description="Adaptive only: keep stars down to the faintest that can be told from noise.",
    )


class PresetMetadata(_Table):
    """What a preset is called, and what it builds on."""

    name: str = ""
    version: str = ""
    author: str = ""
    extends: str | None = Field(default=None, description="A preset file, relative to this one, or a built-in's name.")


class Preset(_Table):
    """An agx-denoise preset, or a full AgX look."""

    metadata: PresetMetadata = PresetMetadata()
    noise_reduction: NoiseReductionParams = NoiseReductionParams()
    tone: AgxTable = None
    white_balance: AgxTable = None
    lut: AgxTable = None
    hsl: AgxTable = None
    vignette: AgxTable = None
    color_grading: AgxTable = None
    tone_curve: AgxTable = None
    detail: AgxTable = None
    dehaze: AgxTable = None
    grain: AgxTable = None


OWN_TABLES: dict[str, type[BaseModel]] = {"metadata": PresetMetadata, "noise_reduction": NoiseReductionParams}


def unapplied_tables(preset: Preset) -> list[str]:
    return [name for name, value in preset if name not in OWN_TABLES and value is not None]
