"""What was read, how noisy it is, and what a preset would do about it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from agx_denoise.adaptive.constants import LEVELS
from agx_denoise.adaptive.estimate import band_sigmas, linear_sigma
from agx_denoise.adaptive.plan import blend, noise_boost
from agx_denoise.classic.constants import thresholds
from agx_denoise.colour import profiles
from agx_denoise.files.photo import origin_of
from agx_denoise.noise import NoiseProfile
from agx_denoise.presets.models import NoiseReductionParams
from agx_denoise.preview import Preview
from agx_denoise.sensor.repair.repairing import Findings

_ADAPTIVE_CHANNELS = ("luma", "red-blue", "green-magenta")
_CLASSIC_CHANNELS = ("Y", "Cb", "Cr")
_SCALES = [2**level for level in range(LEVELS)]


def inspect_photo(preview: Preview, params: NoiseReductionParams) -> dict[str, Any]:
    """The report as JSON data. Noise figures are standard deviations in linear light."""
    photo, origin = preview.photo, origin_of(preview.photo)
    profile = preview.noise(params.model_copy(update={"method": "adaptive"})).profile
    classic = preview.noise(params) if params.method == "classic" else None
    findings = preview.findings(params)
    assert profile is not None
    middle = float(np.median(profile.knots))
    by_band = band_sigmas(profile, middle).T
    if classic:
        limits = _named(_CLASSIC_CHANNELS, thresholds(classic.sigma, params))
    else:
        luma, chroma = blend(params)
        table = (
            band_sigmas(profile, middle, with_margin=True).T
            * (noise_boost(params) * [luma, chroma, chroma])[: len(by_band), None]
        )
        table[0, 0] *= 1 - params.detail / 100
        limits = _named(_ADAPTIVE_CHANNELS, table)
    height, width, channels = preview.shape
    untagged = f"none, read as {'sRGB' if origin.curve else 'linear'}"
    return {
        "format": origin.format,
        "width": width,
        "height": height,
        "channels": channels,
        "alpha": bool(origin.extras and origin.extras.alpha is not None),
        "bit_depth": origin.bits,
        "float": (origin.fits.stored if origin.fits else origin).dtype.kind == "f",
        "profile": profiles.name_of(photo.profile) if photo.profile else untagged,
        "camera": origin.metadata.camera,
        "iso": origin.metadata.iso,
        "noise": {
            "by_channel": _named(_ADAPTIVE_CHANNELS, linear_sigma(profile, middle)),
            "band_scales": _SCALES,
            "by_band": _named(_ADAPTIVE_CHANNELS, by_band),
            "brightness": [_linear(profile, knot) for knot in profile.knots],
            "by_brightness": _named(_ADAPTIVE_CHANNELS, np.array([linear_sigma(profile, k) for k in profile.knots]).T),
        },
        "repair": None if findings is None else findings._asdict(),
        "params": params.model_dump(),
        "thresholds": limits,
    }


def as_text(report: dict[str, Any]) -> str:
    noise, params = report["noise"], report["params"]
    kind = ("gray" if report["channels"] == 1 else "RGB") + " with alpha" * report["alpha"]
    facts = {
        "Format": report["format"].upper(),
        "Size": f"{report['width']} x {report['height']}, {kind}",
        "Depth": f"{report['bit_depth']}-bit" + " float" * report["float"],
        "Profile": report["profile"],
        "Camera": report["camera"] or "unknown",
        "ISO": report["iso"] or "unknown",
    }
    if report["repair"] is not None:
        facts["Repair"] = _repairs_as_text(Findings(**report["repair"]))
    bands = [f"{scale} px" for scale in noise["band_scales"]]
    sliders = ", ".join(f"{name} {params[name]:g}" for name in ("luminance", "color", "detail"))
    totals = {name: [*values, noise["by_channel"][name]] for name, values in noise["by_band"].items()}
    return "\n\n".join(
        [
            "\n".join(f"{name:<9}{value}" for name, value in facts.items()),
            _table("Noise by band (sigma in linear light, at middle brightness)", [*bands, "all"], totals),
            _table("Noise by brightness", [f"{v:.4g}" for v in noise["brightness"]], noise["by_brightness"]),
            _table(f"Thresholds for {params['method']}: {sliders}", bands, report["thresholds"]),
        ]
    )


def _repairs_as_text(found: Findings) -> str:
    bandings = {"rows": found.row_banding, "columns": found.column_banding}
    banding = [f"banding in {lines} (sigma {size:.2g})" for lines, size in bandings.items() if size] or ["no banding"]
    return ", ".join([f"{found.hot_sites} hot sites", f"{found.dead_sites} dead sites", *banding])


def _named(channels: Sequence[str], table: np.ndarray) -> dict[str, Any]:
    return dict(zip(channels, table.tolist(), strict=False))


def _linear(profile: NoiseProfile, root: float) -> float:
    return (max(root, 0) ** 2 + 2 * profile.stabiliser.knee * root) * profile.stabiliser.scale


def _table(title: str, labels: Sequence[str], columns: dict[str, list[float]]) -> str:
    lines = [title, " " * 11 + "".join(f"{name:>15}" for name in columns)]
    lines += [f"{label:>11}" + "".join(f"{c[i]:>15.3g}" for c in columns.values()) for i, label in enumerate(labels)]
    return "\n".join(lines)
