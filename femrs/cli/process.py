"""The entry point of the `femrs` command."""

from __future__ import annotations

import gc
import os
import signal
import sys
from typing import NoReturn

from femrs.cli.main import find_command
from femrs.cli.main import main as run_command
from femrs.cli.shared.streams import flush_or_discard_output
from femrs.common.cache import CACHE

_COMMANDS_WITH_MANY_RUNS = ("sweep", "calibrate")


def main() -> NoReturn:
    """Run the command in `sys.argv`, and exit with its status."""
    # An analysis limits BLAS to one thread. Setting this before NumPy loads saves starting the other threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # With no second run, the cache would only cost time and memory.
    CACHE.is_enabled = find_command(sys.argv[1:]) in _COMMANDS_WITH_MANY_RUNS
    gc.disable()  # as the command does, but here it stays off afterwards
    try:
        sys.exit(run_command())
    finally:
        flush_or_discard_output()
        # The work is over, so Ctrl-C could now only interrupt Python's shutdown and print a traceback.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        # Otherwise Python would search every object for reference cycles as it shuts down.
        gc.freeze()
