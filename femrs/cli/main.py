"""The `femrs` command: its arguments and its exit status."""

from __future__ import annotations

import argparse
import gc
import io
import os
import re
import sys
from collections.abc import Callable, Sequence
from typing import NoReturn

from femrs.cli import calibrate, commands, identify, report, sweep, view
from femrs.cli import ground_motion as ground
from femrs.cli import import_export as exchange
from femrs.common.messages import InputError, MachineError, printable
from femrs.version import __version__

_GROUPS = {
    "analyse": ("example", "check", "run", "show", "view", "report"),
    "bring models in and out": ("import", "export", "expand", "schema"),
    "records and histories": ("record", "spectrum", "history", "equipment"),
    "measure and tune": ("identify", "calibrate", "sweep"),
}
_ENDING = """Start with `femrs example`. `femrs COMMAND --help` lists a command's flags.
Exit status: 0 done, 2 input that cannot be used, 1 anything else."""
# Their values may start with a minus sign, which argparse would take for another flag.
_SIGNED = ("--position", "--up", "--point", "--direction")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {printable(message)}. See `{self.prog} --help`.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="femrs",
        usage="femrs COMMAND ...\n       femrs --help | --version",
        description="Modes and response-spectrum design forces for buildings.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        add_help=False,
        allow_abbrev=False,
    )
    parser.add_argument("-h", "--help", action="help", help=argparse.SUPPRESS)
    parser.add_argument("--version", action="version", version=f"femrs {__version__}", help=argparse.SUPPRESS)
    subparsers, texts = parser.add_subparsers(prog="femrs", metavar="COMMAND", help=argparse.SUPPRESS), {}

    def command(action: Callable[[argparse.Namespace], None], text: str) -> argparse.ArgumentParser:
        name = action.__name__.rstrip("_")
        texts[name] = text
        one = subparsers.add_parser(name, description=f"{text[0].upper()}{text[1:]}.", allow_abbrev=False)
        one.set_defaults(command=action)
        return one

    for module in (commands, exchange, view, report, ground, sweep, calibrate, identify):
        module.add_commands(command)
    groups = ([f"{title}:", *(f"  {name:<11}{texts[name]}" for name in names)] for title, names in _GROUPS.items())
    parser.epilog = "\n\n".join([*map("\n".join, groups), _ENDING])
    return parser


def _with_signs_joined(arguments: Sequence[str]) -> list[str]:
    joined: list[str] = []
    for word in arguments:
        if joined and joined[-1] in _SIGNED and re.match(r"-([xyzXYZ]$|[\d.])", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    parser = _parser()
    options = parser.parse_args(_with_signs_joined(sys.argv[1:] if arguments is None else arguments))
    if "command" not in options:
        parser.print_help()
        return 0
    # A tower is a million small objects with no cycles; collecting them as they come costs a fifth of the run.
    gc.disable()
    try:
        options.command(options)
        sys.stdout.flush()
    except InputError as error:
        return _fail(str(error), 2)
    except MachineError as error:
        return _fail(str(error), 1)
    except MemoryError:
        return _fail("this machine ran out of memory. Ask for fewer modes, or use a coarser model.", 1)
    except KeyboardInterrupt:
        return _fail("stopped. Nothing is half written.", 1)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough; keep Python's last flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _fail(f"{printable(str(error.filename or 'the output'))}: {error.strerror}.", 1)
    finally:
        gc.enable()
    return 0


def _fail(text: str, status: int) -> int:
    print(f"error: {text}", file=sys.stderr)
    return status
