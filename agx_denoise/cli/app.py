"""The agx-denoise command."""

import gc
import os
import signal
import sys

from agx_denoise.cli import console
from agx_denoise.cli.commands import app


def main() -> None:
    console.print_names_as_typed()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
    # The process is ours here, so start-up can be trimmed in ways that a library must not use.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin on the cores that we need
    gc.set_threshold(100_000)  # importing numba would trigger hundreds of futile collections
    if "--scheduler" not in " ".join(sys.argv):
        sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]  # numba would load it only to look for BLAS
    try:
        app(prog_name="agx-denoise", windows_expand_args=False)
    except SystemExit as stop:
        if "numba" in sys.modules or console.is_still_compiling():
            # Every output is closed. Unloading the compiler is slow, and a compilation cannot be stopped.
            sys.stdout.flush()
            os._exit(int(stop.code or 0))
        raise
