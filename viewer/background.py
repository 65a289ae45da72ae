"""Rendering pictures of the modes in a child process, while this one does other work.

Loading VTK and rendering take about as long as all the rest of a report. A thread would not do: importing holds the
global interpreter lock, and macOS allows OpenGL only on the main thread.
"""

from __future__ import annotations

import faulthandler
import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING

from femrs_viewer.opengl import PROBE_SECONDS, find_window_class, require_opengl

if TYPE_CHECKING:
    from femrs.results.results import Results


class BackgroundRenderer:
    """A child process for one set of pictures. Create it early, so that it has loaded VTK by then, and close it."""

    def __init__(self) -> None:
        # -P prevents files in the current folder from being imported.
        command = [sys.executable, "-P", "-m", __name__]
        pipe = subprocess.PIPE
        self._child = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
        self._thread = ThreadPoolExecutor(1)  # waits on the pipes

    def submit(self, results: Results, modes: Sequence[int], size: tuple[int, int]) -> Callable[[], list[bytes]]:
        """Start to render a PNG of this size for each mode, counted from 0, and return a function that collects them.

        That function raises MachineError if there is no OpenGL.
        """
        from femrs.report.scene.scene import Scene

        scene = Scene.from_results(results)
        slides = [scene.build_slide(replace(scene.default_choice, mode=mode)) for mode in modes]
        reply = self._thread.submit(self._exchange, pickle.dumps((slides, size)))

        def collect() -> list[bytes]:
            pictures = reply.result()
            if pictures is not None:
                return pictures
            # The child failed. Trying again here gives the pictures, or else the reason.
            require_opengl()
            from femrs_viewer.picture import render_slide_pngs

            return render_slide_pngs(slides, size)

        return collect

    def close(self) -> None:
        """Stop the child process."""
        self._child.kill()
        self._thread.shutdown()
        with suppress(OSError), self._child:  # This closes the pipes, and waits for the process to end.
            pass

    def _exchange(self, request: bytes) -> list[bytes] | None:
        """Send the slides to the child, and return its pictures, or None if it fails."""
        assert self._child.stdin
        assert self._child.stdout
        try:
            self._child.stdin.write(request)
            self._child.stdin.flush()
            return pickle.load(self._child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            return None


def _serve_request() -> None:
    """In the child, read slides from standard input, and write their pictures to standard output."""
    gc.disable()  # Collecting only slows the imports of so short a process.
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as reply:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # What a graphics driver prints must not enter the reply.
        faulthandler.dump_traceback_later(PROBE_SECONDS, exit=True)  # A broken driver may hang.
        if not find_window_class():
            return
        faulthandler.cancel_dump_traceback_later()
        from femrs_viewer.picture import render_slide_pngs

        import_module("pyvista.plotting")  # This slow import overlaps with the parent's analysis.
        pickle.dump(render_slide_pngs(*pickle.load(sys.stdin.buffer)), reply)


if __name__ == "__main__":
    _serve_request()
