import json
import pickle

import jsonschema
import pydantic
import pytest
import tomli

from agx_denoise import NoiseReductionParams, PresetError, load_preset
from tests.helpers import EXAMPLE, ROOT, run

STORED = sorted((ROOT / "tests/stored_presets").glob("*.toml"))
CLEAN = '[metadata]\nname = "Café"\n\n[noise_reduction]\nluminance = 40.5\ncolor = 25\n'


def write(folder, text, name="preset.toml"):
    path = folder / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def problems(path):
    result = run("validate", path, "--format", "json")
    assert result.exit_code == 1
    return json.loads(result.stdout)["files"][0]["diagnostics"]


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.name)
def test_stored_presets_open_whole(path):
    data = tomli.loads(path.read_text())
    assert load_preset(path).model_dump(exclude_unset=True) == data
    jsonschema.validate(data, json.loads(run("schema").stdout))


def test_schema_rejects_what_validate_rejects():
    validator = jsonschema.Draft202012Validator(json.loads(run("schema").stdout))
    for data in {"noise_reduction": {"colour": 1}}, {"noise_reduction": {"color": 101}}, {"nois": {}}:
        assert not validator.is_valid(data)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    preset = load_preset(write(tmp_path, CLEAN.replace("\n", newline).encode(encoding)))
    assert preset.metadata.name == "Café"
    assert preset.noise_reduction == NoiseReductionParams(method="classic", luminance=40.5, color=25, detail=0)


def test_chains_and_layers_merge_key_by_key(tmp_path):
    write(tmp_path, '[metadata]\nextends = "strong"\n[noise_reduction]\ndetail = 7', "bases/base.toml")
    child = write(tmp_path, '[metadata]\nextends = "bases/base.toml"\n[noise_reduction]\ncolor = 1')
    over = write(tmp_path, "[noise_reduction]\nluminance = 0", "over.toml")
    expected = NoiseReductionParams(method="adaptive", luminance=0, color=1, detail=7)
    assert load_preset(child, over).noise_reduction == expected
    shown = json.loads(run("inspect", EXAMPLE, "-p", child, "-p", over, "--color", 9, "--json").stdout)
    assert shown["params"] == expected.model_dump() | {"color": 9}


@pytest.mark.parametrize(
    ("text", "code", "line", "column", "words"),
    [
        ("[noise_reduction]\n  colour = 1", "unknown-field", 2, 3, "did you mean `color`"),
        ("\n[noise_reductoin]\ncolor = 1", "unknown-table", 2, 2, "[noise_reduction]"),
        ("luminance = 4", "unknown-field", 1, 1, "belongs in the [noise_reduction]"),
        ("detail = 4", "unknown-field", 1, 1, "belongs in the [noise_reduction]"),
        ("[metadata]\ncolor = 4", "unknown-field", 2, 1, "belongs in the [noise_reduction]"),
        ("[grain]\namount = 3\nluminance = 4", "unknown-field", 3, 1, "belongs in the [noise_reduction]"),
        ("[noise_reduction]\nLuminance = 4", "unknown-field", 2, 1, "case"),
        ("[Noise_Reduction]", "unknown-table", 1, 2, "case"),
        ("noise_reduction = { color = 1, detail = 101 }", "out-of-range", 1, 32, "0 to 100"),
        ('[metadata]\nname = """\ncolor = 1\n"""\n[noise_reduction]\ncolor = -1', "out-of-range", 6, 1, "-1"),
        ("noise_reduction.color = nan", "out-of-range", 1, 17, "finite"),
        ("[noise_reduction]\ncolor = inf", "out-of-range", 2, 1, "finite"),
        ("[noise_reduction]\ncolor = true", "type-mismatch", 2, 1, "number"),
        ('[noise_reduction]\ncolor = "4"', "type-mismatch", 2, 1, "quotes"),
        ('[noise_reduction]\nmethod = "adaptiv"', "out-of-range", 2, 1, '"adaptive"'),
        ("[metadata]\nversion = 1.0", "type-mismatch", 2, 1, "quotes"),
        ("[[noise_reduction]]", "type-mismatch", 1, 3, "table"),
        ("[noise_reduction]\ncolor = 4,5", "syntax-error", 2, 10, "decimal comma"),
        ("[metadata]\nname = “Night”", "syntax-error", 2, 8, "curly quotes"),
        ('[metadata]\nextends = "gone.toml"', "extends-not-found", 2, 1, "gone.toml"),
        ('[metadata]\nextends = "preset.toml"', "extends-cycle", 2, 1, "cycle"),
        ("a = " + "[" * 5000, "syntax-error", 1, 1, "nested"),
        ("#" * 1_000_001, "file-not-readable", 1, 1, "1 MB"),
        ('[metadata]\nname = "Ночной"'.encode("cp1251"), "file-not-readable", 1, 1, "save it as UTF-8"),
        (b"\x89PNG\0\0\x81", "file-not-readable", 1, 1, "not text"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_each_fault_is_named_and_placed(tmp_path, text, code, line, column, words):
    (problem,) = problems(write(tmp_path, text))
    assert (problem["code"], problem["location"]["line"], problem["location"]["column"]) == (code, line, column)
    assert words in problem["message"]


def test_every_problem_is_reported_in_one_pass(tmp_path):
    write(tmp_path, "[noise_reduction]\ndetail = 500", "base.toml")
    text = '[metadata]\nextends = "base.toml"\n[noise_reduction]\ndetail = 1,5\ncolour = 1\nluminance = 200\n[tonee]'
    path = write(tmp_path, text)
    assert [problem["location"]["line"] for problem in problems(path)] == [2, 4, 5, 6, 7]
    human = run("validate", path).stdout
    assert f"{path}:5:1" in human
    assert "colour = 1" in human
    assert "base.toml:2:1" in human
    with pytest.raises(PresetError) as caught:
        load_preset(path)
    assert len(pickle.loads(pickle.dumps(caught.value)).diagnostics) == 5
    applied = run("apply", EXAMPLE, "-p", path, "-o", tmp_path / "out.tif")
    assert applied.exit_code == 1
    assert "did you mean `color`" in applied.stderr


def test_chain_depth_is_limited(tmp_path):
    write(tmp_path, CLEAN, "0.toml")
    for depth in range(1, 34):
        write(tmp_path, f'[metadata]\nextends = "{depth - 1}.toml"', f"{depth}.toml")
    assert load_preset(tmp_path / "32.toml").noise_reduction.color == 25
    with pytest.raises(PresetError, match="deeper than 32"):
        load_preset(tmp_path / "33.toml")


def test_exit_codes_and_summary(tmp_path):
    good = write(tmp_path, CLEAN)
    quiet = run("validate", good, "--quiet")
    assert (quiet.exit_code, quiet.output) == (0, "")
    assert run("validate").exit_code == 2
    report = json.loads(run("validate", good, tmp_path / "gone.toml", tmp_path, "--format", "json").stdout)
    assert [entry["status"] for entry in report["files"]] == ["ok", "error", "error"]
    assert report["summary"] == {"total": 3, "ok": 1, "errors": 2}


def test_a_full_look_is_mentioned_once(tmp_path):
    result = run("apply", EXAMPLE, "-p", ROOT / "tests/stored_presets/full_agx_look.toml", "-o", tmp_path)
    assert result.exit_code == 0
    assert result.stderr.count("not applied") == 1


def test_builtins(tmp_path):
    names = [line.split()[0] for line in run("presets").stdout.splitlines()]
    assert set(names) == {"auto", "light", "strong", "color-only", "astro", "classic"}
    for name in names:
        assert load_preset(write(tmp_path, run("presets", name).stdout)) == load_preset(name)
    assert "strong" in run("presets", "strnog").stderr


@pytest.mark.parametrize("value", [-1, 101, float("nan"), True, "40"])
def test_params_are_strict(value):
    with pytest.raises(pydantic.ValidationError):
        NoiseReductionParams(luminance=value)


def test_a_long_tone_curve_is_valid(tmp_path):
    row = "[0.25, 0.5], " * 80
    preset = load_preset(write(tmp_path, f'[tone_curve]\nnote = """\n{"a." * 200}"""\npoints = [\n{row}\n{row}\n]'))
    assert len(preset.tone_curve["points"]) == 160


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[noise_reduction]\ncolor = 0x" + "f" * 5000, "1,000 characters"),
        ("[noise_reduction]\ncolor = " + "9" * 5000, "1,000 characters"),
        ("[tone]\n" + "a." * 200 + "a = 1", "100 tables"),
        ("".join(f"k{number}=1\n" for number in range(100_000)), "10,000 keys"),
    ],
    ids=["hexadecimal", "decimal", "deep", "many"],
)
def test_excess_is_one_placed_problem(tmp_path, text, words):
    (problem,) = problems(write(tmp_path, text))
    assert words in problem["message"]
    assert problem["location"]["line"] > 1
