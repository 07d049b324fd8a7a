"""Everything that a program can rely on, as a set of lines.

`python -m tests.released.surface > tests/released/stored/surface_NAME.txt` records a release.
"""

import inspect
import json
import re
import tempfile
from pathlib import Path

from pydantic import BaseModel

import agx_denoise
from agx_denoise import layers
from tests.helpers import EXAMPLE, run


def arguments_of(name, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.name.startswith("_"):
            continue
        position = "" if argument.kind == argument.KEYWORD_ONLY else f" at {place}"
        default = "" if argument.default is argument.empty else f" = {argument.default!r}"
        yield f"{name}({argument.name}{default}): {argument.kind.description}{position}"


def members_of(name, cls):
    yield from (f"{name} is a {base.__name__}" for base in cls.__mro__[1:-1])
    if issubclass(cls, BaseModel):
        yield from (f"{name}.{field}" for field in cls.model_fields)
        return
    for member in {*vars(cls), *inspect.get_annotations(cls)}:
        if not member.startswith("_") or member in ("__call__", "__init__"):
            yield f"{name}.{member}"
            if inspect.isroutine(getattr(cls, member, None)):
                yield from arguments_of(f"{name}.{member}", getattr(cls, member))


def python_names():
    for module in agx_denoise, layers:
        for exported in module.__all__:
            name, value = f"{module.__name__}.{exported}", getattr(module, exported)
            yield name
            yield from members_of(name, value) if inspect.isclass(value) else arguments_of(name, value)


def flags():
    """From the help texts, whose option lines read: -o, --output VALUE  Explanation."""
    for command in re.findall(r"^  (\w+)  ", run("--help").stdout, re.MULTILINE):
        yield f"command {command}"
        for line in re.findall(r"^  (-.*?)(?:  |$)", run(command, "--help").stdout, re.MULTILINE):
            names = re.findall(r"(?:^| )(--?[a-z][a-z-]*)", line)
            value = line.partition(names[-1])[2].strip()
            choices = value.strip("[]<>").split("|") if value.startswith(("[", "<")) and "|" in value else []
            for name in names:
                yield f"command {command} {name}" + (" VALUE" if value else "")
                yield from (f"command {command} {name} {choice}" for choice in choices)


def key_paths(prefix, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{prefix}.{key}"
            yield from key_paths(f"{prefix}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from key_paths(f"{prefix}[]", inner)


def json_keys():
    with tempfile.TemporaryDirectory() as folder:
        bad_preset = Path(folder, "bad.toml")
        bad_preset.write_text("[noise_reduction]\ncolour = 1")
        reports = {
            "apply": run("apply", EXAMPLE, "-o", folder, "--json"),
            "inspect": run("inspect", EXAMPLE, "--json"),
            "inspect classic": run("inspect", EXAMPLE, "-p", "classic", "--json"),
            "validate": run("validate", bad_preset, "--format", "json"),
        }
    for name, result in reports.items():
        yield from key_paths(f"json {name} ", json.loads(result.stdout))


def surface():
    return {*python_names(), *flags(), *json_keys()}


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
