import json
import os
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import tifffile

from agx_denoise import FileError, denoise, estimate_noise, process_file, read_photo, write_photo
from tests.cli.shoots import files, picture, posix_only
from tests.helpers import COMMAND, EXAMPLE, noisy, run, scene

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def test_default_output_and_what_protects_it():
    picture("a.tif")
    result = run("apply", "a.tif")
    assert (result.exit_code, result.stdout) == (0, "a.tif -> a_denoised.tif\n")
    first = Path("a_denoised.tif").read_bytes()
    again = run("apply", "a.tif", "-p", "strong")
    assert again.exit_code == 1
    assert "--overwrite" in again.stderr
    assert run("apply", "a.tif", "-p", "strong", "--skip-existing").exit_code == 0
    assert Path("a_denoised.tif").read_bytes() == first
    assert run("apply", "a.tif", "-p", "strong", "--overwrite").exit_code == 0
    assert Path("a_denoised.tif").read_bytes() != first
    assert files() == ["a.tif", "a_denoised.tif"]


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_the_source_is_never_replaced(link):
    picture("a.tif")
    original, target = Path("a.tif").read_bytes(), "b.tif" if link else "./a.tif"
    if link:
        link("a.tif", "b.tif")
    for source, output in ("a.tif", target), (target, "a.tif"):
        result = run("apply", source, "-o", output, "--overwrite")
        assert result.exit_code == 1
        assert "never replaced" in result.stderr
        with pytest.raises(FileError, match="never replaced"):
            write_photo(output, read_photo(source), overwrite=True)
    assert Path("a.tif").read_bytes() == Path(target).read_bytes() == original


def test_no_output_replaces_another_input():
    picture("a.tif")
    picture("out/a_denoised.tif", seed=1)
    original = Path("out/a_denoised.tif").read_bytes()
    assert run("apply", "a.tif", "out/a_denoised.tif", "-o", "out", "--overwrite").exit_code == 1
    assert Path("out/a_denoised.tif").read_bytes() == original


def test_a_shoot_with_everything_in_it():
    for name in (
        "a.TIF",
        "a.JPG",
        "a.THM",
        ".hidden.tif",
        "old_denoised.tif",
        "no extension",
        "day2/b.tif",
        ".trash/c.tif",
    ):
        picture(f"shoot/{name}")
    for name in "a.xmp", "notes.txt", "broken.nef":
        Path("shoot", name).write_text("text")
    arguments = ["apply", "shoot", "--recursive", "-o", "shoot/out", "--json"]
    result = run(*arguments)
    assert result.exit_code == 1
    assert "broken.nef" in result.stderr
    assert "4 written, 0 skipped, 1 failed" in result.stderr
    expected = ["a_JPG_denoised.tif", "a_TIF_denoised.tif", "day2/b_denoised.tif", "no extension_denoised.tif"]
    assert files("shoot/out") == expected
    summary = json.loads(run(*arguments, "--skip-existing").stdout)["summary"]
    assert (summary["total"], summary["written"], summary["skipped"], summary["failed"]) == (5, 0, 4, 1)


def test_equal_names_from_different_folders():
    for seed, name in enumerate(["x/a.tif", "y/a.tif", "y/x/a.tif", "z/A.tif"]):
        picture(name, seed)
    assert run("apply", "x", "y", "y/x", "z", "x/a.tif", "-o", "out").exit_code == 0
    assert len({Path("out", name).read_bytes() for name in files("out")}) == 4
    assert len({name.lower() for name in files("out")}) == 4


def test_wildcards_whether_or_not_the_shell_expands_them():
    picture("[2024]/a.tif")
    picture("[2024]/b.jpg")
    assert run("apply", "[2024]/*.tif").exit_code == 0
    Path("[2024]/a.xmp").write_text("text")
    assert run("apply", *Path("[2024]").iterdir(), "--overwrite").exit_code == 0
    assert files("[2024]") == ["a.tif", "a.xmp", "a_denoised.tif", "b.jpg", "b_denoised.tif"]
    assert "no pictures" in run("apply", "*.nef").stderr


def test_jobs_do_not_change_the_result():
    for seed in range(5):
        picture(f"in/{seed}.tif", seed)
    for jobs in "1", "4":
        assert run("apply", "in", "-o", jobs, "--jobs", jobs, "--format", "png").exit_code == 0
    assert len(files("1")) == 5
    assert all(Path("1", name).read_bytes() == Path("4", name).read_bytes() for name in files("1"))


@pytest.mark.parametrize(
    "flags",
    [
        "--luminance 101",
        "--color nan",
        "--method best",
        "--overwrite --skip-existing",
        "--bit-depth 12",
        "--format jpeg --bit-depth 16",
        "-o x.png --format jpeg",
        "-o x.webp",
        "b.tif -o x.tif",
        "--exposure bright",
        "--update --overwrite",
        "--update --skip-existing",
        "-o - --json",
        "b.tif -o -",
        "--jobs 0",
        "--device gpu",
    ],
)
def test_wrong_usage(flags):
    picture("a.tif")
    picture("b.tif")
    assert run("apply", "a.tif", *flags.split()).exit_code == 2
    assert files() == ["a.tif", "b.tif"]


def test_noise_from_locks_the_estimate():
    frames = [noisy(scene(96, 96), sigma) for sigma in (0.03, 0.01)]
    for name, frame in zip("ab", frames, strict=True):
        tifffile.imwrite(f"{name}.tif", frame, photometric="rgb")
    assert run("apply", "b.tif", "--noise-from", "a.tif").exit_code == 0
    expected = denoise(frames[1], noise=estimate_noise(frames[0]), clamp=False)
    assert np.array_equal(tifffile.imread("b_denoised.tif"), expected)


def test_fog_is_announced_only_when_likely():
    for flags, warned in ("-p classic", 1), ("-p classic --luminance 1 --color 1", 0), ("-p strong", 0):
        result = run("apply", EXAMPLE, "-o", "out.tif", "--overwrite", *flags.split())
        assert sum("foggy" in line and "--method adaptive" in line for line in result.stderr.splitlines()) == warned


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse names that are not UTF-8")
def test_any_file_name_works_and_prints_as_typed():
    names = ["שלום".encode(), "写真".encode(), b"caf\xe9", b"[red]x", b"n" * 240]
    for name in names:
        shutil.copy(EXAMPLE, os.fsdecode(name + b".dng"))
    result = subprocess.run([*COMMAND, "apply", "."], capture_output=True, check=True)
    assert sorted(result.stdout.splitlines()) == sorted(name + b".dng -> " + name + b"_denoised.tif" for name in names)


@posix_only
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_stopped_run_leaves_only_whole_files_and_can_be_finished(stop):
    picture("in/0.tif", size=(700, 900))
    for number in range(1, 16):
        shutil.copy("in/0.tif", f"in/{number}.tif")
    command = [*COMMAND, "apply", "in", "-o", "out"]
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job inherits "ignore"
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c) as process:
        while not (list(Path().glob("out/*.tif")) and list(Path().glob("out/.*.part"))) and process.poll() is None:
            time.sleep(0.001)
        process.send_signal(getattr(signal, stop))
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == (130 if stop == "SIGINT" else -9)
    assert 0 < len(list(Path().glob("out/*.tif"))) < 16
    finished = run("apply", "in", "-o", "out", "--skip-existing")
    assert finished.exit_code == 0, finished.stderr
    assert files("out") == sorted(f"{number}_denoised.tif" for number in range(16))
    assert len({Path("out", name).read_bytes() for name in files("out")}) == 1


@posix_only
@pytest.mark.parametrize("name", ["out.tif", "out.png", "out.jpg"])
def test_a_full_disk_loses_nothing(name):
    import resource

    process_file(EXAMPLE, name)
    earlier, limits = Path(name).read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        result = run("apply", EXAMPLE, "-o", name, "--overwrite")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert result.exit_code == 1
    assert f"{name}: cannot write" in result.stderr
    assert files() == [name]
    assert Path(name).read_bytes() == earlier


@posix_only
def test_a_terminal_gets_a_bar():
    import pty

    picture("[red]a.tif")
    screen = []
    parent, child = pty.openpty()
    with subprocess.Popen([*COMMAND, "apply", "."], stdout=child, stderr=child, env=os.environ | {"TERM": "xterm"}):
        while b"failed" not in b"".join(screen):
            screen.append(os.read(parent, 4096))
    os.close(parent)
    os.close(child)
    assert b" left" in b"".join(screen)
    assert b"[red]a.tif -> [red]a_denoised.tif" in b"".join(screen)
