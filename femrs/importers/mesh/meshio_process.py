"""A script that reads a file with meshio: python meshio_process.py FILE SECONDS OUTPUT

Several of meshio's readers never return from a file that is cut short, so they run in a separate process with a limit
on its processor time. This script imports nothing from femrs.
"""

from __future__ import annotations

import io
import os
import pickle
import sys
import threading
import time
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import meshio

MISSING_MODULE_PREFIX = "no module: "


def _exit_after(seconds: float) -> None:
    """End the process once it has used this many more seconds of processor time."""
    deadline = time.process_time() + seconds
    while time.process_time() < deadline:
        time.sleep(0.05)
    os._exit(1)  # the main thread is stuck in meshio, and sys.exit would end only this thread


def main(path: str, seconds: str, output: str) -> None:
    """Pickle the mesh, or None if it cannot be read, and meshio's messages to the file `output`."""
    threading.Thread(target=_exit_after, args=[float(seconds)], daemon=True).start()
    printed = io.StringIO()
    mesh = None
    warnings.simplefilter("ignore")
    try:
        with redirect_stdout(printed), redirect_stderr(printed):
            mesh = meshio.read(path)
        message = printed.getvalue()
    except ImportError as error:
        message = f"{MISSING_MODULE_PREFIX}{error.name}"
    except SystemExit:  # on some failures, meshio prints the reason and exits
        message = printed.getvalue()
    except Exception as error:  # its readers raise every kind of error
        message = str(error) or type(error).__name__
    with Path(output).open("wb") as stream:
        pickle.dump((mesh, " ".join(message.split())), stream)


if __name__ == "__main__":
    main(*sys.argv[1:])
