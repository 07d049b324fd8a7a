"""What earlier releases promised. The files in stored/ were written by those releases: add to them, never edit them."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from agx_denoise import NoiseEstimate, denoise
from tests.helpers import ADAPTIVE, CLASSIC, noisy, psnr, scene
from tests.released.surface import surface

STORED = Path(__file__).with_name("stored")
CLEAN = scene(200, 300)
FRAME = noisy(CLEAN, 0.03)  # what the stored estimates were measured on
RELEASED_PSNR = 36.74  # of the adaptive method on FRAME, at 03af5fa


def stored_estimate(name):
    return NoiseEstimate.model_validate_json((STORED / name).read_text())


def test_every_released_name_signature_flag_and_json_key_is_still_there():
    promised = {line for path in STORED.glob("surface_*.txt") for line in path.read_text().splitlines()}
    assert len(promised) > 300
    assert promised - surface() == set()


def test_a_stored_adaptive_estimate_works_as_well_as_it_did():
    result = denoise(FRAME, ADAPTIVE, noise=stored_estimate("adaptive_estimate_1.json"), clamp=False)
    assert psnr(result, CLEAN) > RELEASED_PSNR - 0.05


def test_a_stored_classic_estimate_gives_the_released_pixels():
    result = denoise(FRAME, CLASSIC, noise=stored_estimate("classic_estimate_1.json"))
    assert np.abs(result[::10, ::10] - np.load(STORED / "classic_pixels.npy")).max() < 1e-6


@pytest.mark.parametrize("name", ["adaptive_estimate_1.json", "classic_estimate_1.json"])
def test_a_stored_estimate_survives_being_saved_again(name):
    noise = stored_estimate(name)
    assert NoiseEstimate.model_validate_json(noise.model_dump_json()) == noise


def test_a_pickled_stage_still_runs():
    stage = pickle.loads((STORED / "stage_1.pickle").read_bytes())
    assert stage.params == ADAPTIVE
    assert psnr(stage(FRAME), CLEAN) > RELEASED_PSNR - 0.05
