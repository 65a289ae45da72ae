"""The entry point of the `femrs` command."""

from __future__ import annotations

import os
import sys
from typing import NoReturn

from femrs.cli.main import main as run_command


def main() -> NoReturn:
    """Run the command in `sys.argv`, and exit with its status."""
    # An analysis limits BLAS to one thread. Saying so before NumPy loads saves starting the others.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.exit(run_command())
