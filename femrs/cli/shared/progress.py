"""Progress lines on standard error, which name the current phase of a long run."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from femrs.cli.shared.streams import print_to_stderr
from femrs.common.messages import escape_controls

Progress = Callable[[str], None]

_TERMINAL_DELAY = 1.0  # s
_LOG_DELAY = 5.0  # s
_REFRESH_INTERVAL = 0.1  # s
_LINE_WIDTH = 78
_MAX_PHASE_LENGTH = 66


@contextmanager
def show_progress(delay: float | None = None) -> Iterator[Progress]:
    """Yield a callback that takes the name of the current phase.

    Nothing is printed for the first `delay` seconds. After that a terminal shows one line that is updated in place,
    and a log file gets a new line for each phase.
    """
    is_terminal = sys.stderr.isatty()
    if delay is None:
        delay = _TERMINAL_DELAY if is_terminal else _LOG_DELAY
    phases = ["starting"]
    finished = threading.Event()
    start = time.monotonic()

    def print_phases() -> None:
        last_printed = ""
        while not finished.wait(_REFRESH_INTERVAL):
            elapsed = time.monotonic() - start
            if elapsed < delay:
                continue
            phase = escape_controls(phases[-1])[:_MAX_PHASE_LENGTH]
            line = f"[{elapsed:3.0f} s] {phase}"
            if is_terminal:
                print_to_stderr(f"\r{line:{_LINE_WIDTH}}", end="")
            elif phase != last_printed:
                print_to_stderr(line)
            last_printed = phase
        if is_terminal and last_printed:
            print_to_stderr(f"\r{'':{_LINE_WIDTH}}\r", end="")

    printer = threading.Thread(target=print_phases, daemon=True)
    printer.start()
    try:
        yield phases.append
    finally:
        finished.set()
        printer.join()
