"""A script that reads a file by meshio: python meshio_process.py FILE SECONDS OUTPUT

Several of meshio's readers never return from a file that is cut short, so they get a process of their own, and so
many seconds of the processor. Nothing of femrs is imported here.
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

MISSING = "no module: "


def _stop_after(seconds: float) -> None:
    end = time.process_time() + seconds
    while time.process_time() < end:
        time.sleep(0.05)
    os._exit(1)


def main(path: str, seconds: str, output: str) -> None:
    """Saves the mesh, or None, and what meshio said."""
    threading.Thread(target=_stop_after, args=[float(seconds)], daemon=True).start()
    said, mesh = io.StringIO(), None
    warnings.simplefilter("ignore")
    try:
        with redirect_stdout(said), redirect_stderr(said):
            mesh = meshio.read(path)
        words = said.getvalue()
    except ImportError as error:
        words = f"{MISSING}{error.name}"
    except SystemExit:  # where it fails, it prints why and exits
        words = said.getvalue()
    except Exception as error:  # its readers fail in every way
        words = str(error) or type(error).__name__
    with Path(output).open("wb") as stream:
        pickle.dump((mesh, " ".join(words.split())), stream)


if __name__ == "__main__":
    main(*sys.argv[1:])
