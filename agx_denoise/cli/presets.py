"""The commands for preset authors."""

import json
from typing import Annotated, Literal

import typer

from agx_denoise.batch.inputs import matches_of
from agx_denoise.cli import arguments
from agx_denoise.cli.console import FAILED
from agx_denoise.errors import InputError
from agx_denoise.presets.loading import builtin_presets, find_problems, load_preset, not_found_advice
from agx_denoise.presets.models import Preset, unapplied_tables


def validate(
    files: Annotated[list[str], typer.Argument(metavar="FILE", help="Preset files, wildcards or built-in names.")],
    output_format: Annotated[
        Literal["human", "json"], typer.Option("--format", help="json has AgX's shape.")
    ] = "human",
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Say nothing about clean files.")] = False,
    as_json: arguments.Json = False,
) -> None:
    """Check presets and report every problem.

    Exits 0 if all are clean, 1 if any has an error, and 2 on wrong usage.
    """
    files = [file for text in files for file in matches_of(text) or [text]]
    results = [(file, find_problems(file)) for file in files]
    failed = sum(bool(problems) for _, problems in results)
    if as_json or output_format == "json":
        entries = [
            {"path": file, "status": "error" if problems else "ok", "diagnostics": [p.as_json() for p in problems]}
            for file, problems in results
        ]
        summary = {"total": len(files), "ok": len(files) - failed, "errors": failed}
        print(json.dumps({"files": entries, "summary": summary}, indent=2))
    else:
        for file, problems in results:
            if problems:
                print(*problems, sep="\n")
            elif not quiet:
                tables = ", ".join(unapplied_tables(load_preset(file)))
                print(f"{file}: ok" + (f" (valid, but not applied: {tables})" if tables else ""))
        if not quiet:
            print(f"{len(files)} checked: {len(files) - failed} ok, {failed} with errors")
    if failed:
        raise typer.Exit(FAILED)


def presets(name: Annotated[str | None, typer.Argument(help="Print this built-in's file.")] = None) -> None:
    """List the built-in presets, or print one to start your own from."""
    builtins = builtin_presets()
    if name is None:
        for listed, path in builtins.items():
            print(f"{listed:<12}{path.read_text(encoding='utf-8').splitlines()[0].removeprefix('# ')}")
    elif name in builtins:
        print(builtins[name].read_text(encoding="utf-8"), end="")
    else:
        raise InputError(f'there is no built-in preset "{name}"; {not_found_advice(name)}')


def schema() -> None:
    """Print the JSON Schema of presets, for editors."""
    print(
        json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema", **Preset.model_json_schema()}, indent=2)
    )
