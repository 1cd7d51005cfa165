"""The `bfmodels` program: what belongs to the process, and not to any subcommand."""

import gc
import os
import signal
import sys

_SHOW_CURSOR = b"\x1b[?25h\n"


def run() -> None:
    # Imports and PyTensor's graphs make many lasting objects, which need no frequent search.
    gc.set_threshold(200_000)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")

    from bfmodels.cli.commands import app

    try:
        app(prog_name="bfmodels")
    finally:
        gc.freeze()  # or Python would search them all once more on its way out


def _stop(number: int, _: object) -> None:
    """Leave at once: PyMC and compiled modules would swallow or disguise a KeyboardInterrupt."""
    if discard := getattr(sys.modules.get("bfmodels.common.files"), "discard_drafts", None):
        discard()
    os.write(2, _SHOW_CURSOR * os.isatty(2) + b"Interrupted.\n")
    os._exit(128 + number)
