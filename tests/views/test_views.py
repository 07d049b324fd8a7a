import html
import json
import os
import re
import subprocess

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from agx_denoise import estimate_noise, process_file
from agx_denoise.views.crops import choose_crops
from tests.helpers import CLASSIC, EXAMPLE, both_methods, needs, noisy, run, scene, stored


@both_methods
@pytest.mark.parametrize("orientation", range(1, 9))
def test_crops_equal_the_export(tmp_path, params, orientation):
    source, sheet = tmp_path / "in.tif", tmp_path / "sheet.png"
    tifffile.imwrite(source, stored(430, 510), extratags=[(274, "H", 1, orientation)])
    process_file(source, tmp_path / "out.png", params)
    preset = "classic" if params == CLASSIC else "auto"
    assert run("compare", source, "-p", preset, "--crop", "171,205,200,90", "-o", sheet).exit_code == 0
    with Image.open(tmp_path / "out.png") as export, Image.open(sheet) as image:
        expected = np.asarray(ImageOps.exif_transpose(export))[205:295, 171:371]
        assert np.array_equal(np.asarray(image)[52:142, 216:416], expected)


def test_it_finds_a_shadow_a_flat_and_a_detailed_area():
    image = np.hstack(
        [np.full((300, 400, 3), 0.3), scene(300, 400), np.full((300, 400, 3), 0.01), np.ones((300, 400, 3))]
    )
    image[:, :1200] = noisy(image[:, :1200], 0.003)
    image[:, 400:800] *= np.indices((300, 400, 1))[1] // 16 % 2 + 1
    crops = choose_crops(image.astype(np.float32))
    assert {crop.name: (crop.region.left + 128) // 400 for crop in crops} == {"flat": 0, "detail": 1, "shadow": 2}


@pytest.mark.parametrize("period", [2, 4, 8, 13])
def test_a_fine_pattern_is_not_flat(period):
    down, across = np.indices((300, 400))
    lamps = 0.3 + 0.1 * np.cos(2 * np.pi * down / period) * np.cos(2 * np.pi * across / period)
    wall = 0.25 + across / 8000
    edges = 0.1 + 0.4 * (across // 32 % 2)
    scenery = np.hstack([lamps, wall, edges, np.full((300, 1000), 0.01)])[:, :, None] * [0.02, 0.1, 1]
    crops = dict(choose_crops(noisy(scenery, 0.003)))
    assert 400 <= crops["flat"].left <= 800 - 256


def test_the_sheet_marks_where_a_crop_lies(tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", np.full((512, 1024), 60, np.uint8))
    assert run("compare", tmp_path / "in.tif", "--crop", "600,200", "-o", tmp_path / "sheet.png").exit_code == 0
    sheet = np.asarray(Image.open(tmp_path / "sheet.png"))
    rows, columns = np.nonzero((sheet == (255, 200, 60)).all(axis=2))
    map_top = np.flatnonzero((sheet[:, 8:20] == 60).all(axis=(1, 2)))[256]
    assert (columns.mean() - 8) * 4 == pytest.approx(600 + 128, abs=4)
    assert (rows.mean() - map_top) * 4 == pytest.approx(200 + 128, abs=4)


def test_the_sheet_gives_a_column_s_values(tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", np.full((64, 64), 60, np.uint8))  # no setting changes this picture
    for detail in 10, 20:
        assert run("compare", tmp_path / "in.tif", "--detail", detail, "-o", tmp_path / f"{detail}.png").exit_code == 0
    assert not np.array_equal(Image.open(tmp_path / "10.png"), Image.open(tmp_path / "20.png"))


@pytest.mark.parametrize("size", [(1, 1), (3, 500), (17, 300)])
def test_every_command_copes_with_tiny_pictures(tmp_path, size):
    tifffile.imwrite(tmp_path / "in.tif", stored(*size), photometric="rgb")
    for command, *flags in ["compare", "-o", tmp_path / "s.png"], ["inspect"], ["layers", "-o", tmp_path / "layers"]:
        assert run(command, tmp_path / "in.tif", *flags).exit_code == 0


@pytest.mark.parametrize("flags", ["-o s.jpg", "-o s.png --crop 1", "-o s.png --crop 900,0", "-o s.png --crop 0,0,0,5"])
def test_compare_s_wrong_usage(tmp_path, monkeypatch, flags):
    monkeypatch.chdir(tmp_path)
    assert run("compare", EXAMPLE, *flags.split()).exit_code == 2
    assert not os.listdir()


DRIVER = """<script>addEventListener("load", () => {
  const before = document.querySelector(".before"), states = [];
  const note = () => states.push([before.getBoundingClientRect().width, getComputedStyle(before).clipPath]);
  note();
  for (const [id, value] of [["split", 20], ["zoom", 2]]) {
    document.getElementById(id).value = value;
    document.getElementById(id).dispatchEvent(new Event("input"));
  }
  note();
  const texts = [...document.querySelectorAll("h1, figcaption, .values")].map(element => element.textContent);
  const widths = [...document.images].map(image => image.naturalWidth);
  document.body.textContent = JSON.stringify({states, texts, widths});
})</script>"""


@needs("chromium")
def test_the_page_in_a_browser(tmp_path):
    source, preset = tmp_path / '<img src=x onerror="alert(1)">$title.dng', tmp_path / "<b>&amp;.toml"
    source.write_bytes(EXAMPLE.read_bytes())
    preset.write_text("[noise_reduction]\ncolor = 20")
    page = tmp_path / "page.html"
    assert run("compare", source, "-p", preset, "-p", "auto", "-o", page).exit_code == 0
    assert not re.search(r'(src|href)="(?!data:)', page.read_text())
    page.write_text(page.read_text().replace("</body>", DRIVER + "</body>"))
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync"
    flags += " --disable-component-update --dump-dom" + " --no-sandbox" * (os.geteuid() == 0)
    command = ["chromium", *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    seen = json.loads(html.unescape(re.search(r'\{"states.*\}', dom)[0]))
    assert seen["states"] == [[256, "inset(0px 50% 0px 0px)"], [512, "inset(0px 80% 0px 0px)"]]
    assert seen["texts"][:2] == [source.name, preset.name]
    assert "classic, luminance 0, color 20, detail 0" in seen["texts"]
    assert seen["widths"] == ([256] * 6 + [200]) * 3


def test_inspect(tmp_path):
    image = noisy(np.full((200, 300), 0.4), 0.01)
    tifffile.imwrite(tmp_path / "in.tif", image, extratags=[(272, "s", 0, "Acme One"), (34855, "H", 1, 800)])
    report = json.loads(run("inspect", tmp_path / "in.tif", "-p", "classic", "--json").stdout)
    facts = [report[key] for key in ("width", "height", "bit_depth", "float", "camera", "iso")]
    assert facts == [300, 200, 32, True, "Acme One", 800]
    assert report["noise"]["by_channel"]["luma"] == pytest.approx(0.01, rel=0.1)
    sigma = estimate_noise(image, CLASSIC).sigma[0]
    assert report["thresholds"]["Y"] == pytest.approx(np.array([0.5, 1, 1.2, 1.5, 2]) * 1.2 * sigma)
    assert "Acme One" in run("inspect", tmp_path / "in.tif").stdout


def test_layers_command(tmp_path):
    image, source, folder = noisy(scene(100, 120)), tmp_path / "in.tif", tmp_path / "layers"
    tifffile.imwrite(source, image, photometric="rgb")
    assert run("layers", source, "-o", folder, "--levels", 3, "--float").exit_code == 0
    assert len(list(folder.glob("*.png"))) == 5
    assert np.abs(sum(map(tifffile.imread, folder.glob("*.tif"))) - image).max() < 1e-5
    assert run("layers", source, "-o", folder, "--bias", "0").exit_code == 1
    assert run("layers", source, "-o", folder, "--bias", "0", "--overwrite").exit_code == 0
    without_finest = image - tifffile.imread(folder / "layer_0.tif")
    assert np.abs(tifffile.imread(folder / "recomposed.tif") - without_finest).max() < 1e-5
    for flags in ["--levels", 7], ["--bias", "1,x"], ["--threshold", "1,1,1", "--levels", 2]:
        assert run("layers", source, "-o", tmp_path / "other", *flags).exit_code == 2
