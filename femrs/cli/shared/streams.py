"""Standard input, output and error, any of which may be closed, full or a broken pipe.

Standard output carries the results, so a command that cannot print them fails. Standard error carries only messages,
so a command that cannot print those continues, and its exit status is unchanged.
"""

from __future__ import annotations

import io
import os
import sys
from contextlib import suppress

_STDIN, _STDOUT, _STDERR = 0, 1, 2
# Standard output is opened read-only on purpose: printing to it must fail, as it would if it were still closed.
_PLACEHOLDER_MODES = {_STDIN: os.O_RDONLY, _STDOUT: os.O_RDONLY, _STDERR: os.O_WRONLY}


def prepare_standard_streams() -> None:
    """Make the three standard streams safe to use. Call this before any file is opened.

    A closed descriptor is opened on the null device. Otherwise the next output file would take its number and
    receive whatever a library or a worker process prints.
    """
    for descriptor, mode in _PLACEHOLDER_MODES.items():
        try:
            os.fstat(descriptor)
        except OSError:
            # The system returns the lowest free number, which is this descriptor.
            os.set_inheritable(os.open(os.devnull, mode), True)
    # Python sets a stream to None if its descriptor was closed at start-up.
    for name, descriptor in (("stdin", _STDIN), ("stdout", _STDOUT), ("stderr", _STDERR)):
        if getattr(sys, name) is None:
            stream = os.fdopen(descriptor, "r" if descriptor == _STDIN else "w", encoding="utf-8", closefd=False)
            setattr(sys, name, stream)
    for output in (sys.stdout, sys.stderr):
        if isinstance(output, io.TextIOWrapper):
            output.reconfigure(errors="backslashreplace")


def print_to_stderr(text: str, end: str = "\n") -> None:
    """Print a message on standard error, or drop it if that stream cannot be written."""
    with suppress(OSError):
        print(text, end=end, file=sys.stderr, flush=True)


def flush_or_discard_output() -> None:
    """Flush standard output and standard error, and discard any text that cannot be written.

    Python flushes both streams again when it exits. If that failed, it would print "Exception ignored" and change the
    exit status to 120.
    """
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except (OSError, KeyboardInterrupt):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
