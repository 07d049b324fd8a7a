"""The agx-denoise command."""

import os
import signal
import sys
from typing import Annotated

import typer

from agx_denoise import __version__
from agx_denoise.cli import apply, console, look, presets

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False, no_args_is_help=True)
for _command in (
    apply.apply,
    look.compare,
    look.inspect,
    look.layers,
    presets.presets,
    presets.validate,
    presets.schema,
):
    app.command()(console.with_clean_errors(_command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"agx-denoise {__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Remove noise from RAW, TIFF, PNG and JPEG photographs. Start with: agx-denoise apply PHOTO"""


def main() -> None:
    console.print_names_as_typed()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
    try:
        app(prog_name="agx-denoise", windows_expand_args=False)
    except SystemExit as stop:
        if console.is_still_compiling():  # nothing needs the kernels now, and the compiler cannot be stopped
            sys.stdout.flush()
            os._exit(int(stop.code or 0))
        raise
