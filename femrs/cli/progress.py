"""The phase of a long run, on standard error."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from femrs.common.messages import printable


@contextmanager
def progress(patience: float | None = None) -> Iterator[Callable[[str], None]]:
    """Silent for quick work. After that a terminal gets one live line, and a log one line a phase."""
    live = sys.stderr.isatty()
    patience = (1.0 if live else 5.0) if patience is None else patience
    phases, done, start = ["starting"], threading.Event(), time.monotonic()

    def watch() -> None:
        shown = ""
        while not done.wait(0.1):
            elapsed, phase = time.monotonic() - start, printable(phases[-1])[:66]
            if elapsed >= patience and (live or phase != shown):
                line, shown = f"[{elapsed:3.0f} s] {phase}", phase
                print(f"\r{line:78}" if live else line, end="" if live else "\n", file=sys.stderr, flush=True)
        if live and shown:
            print(f"\r{'':78}\r", end="", file=sys.stderr, flush=True)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield phases.append
    finally:
        done.set()
        watcher.join()
