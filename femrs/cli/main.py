"""The `femrs` command: its list of commands, its argument parser and its exit status."""

from __future__ import annotations

import argparse
import errno
import gc
import keyword
import re
import sys
from collections.abc import Collection, Sequence
from importlib import import_module
from types import ModuleType
from typing import Any, NoReturn

from femrs.cli.shared.arguments import as_sentence
from femrs.cli.shared.streams import prepare_standard_streams, print_to_stderr
from femrs.common.messages import InputError, MachineError, escape_controls
from femrs.version import __version__

# The commands and their one-line descriptions, grouped as `femrs --help` lists them.
_COMMAND_GROUPS = {
    "analysis": {
        "example": "list the bundled example models, or copy one",
        "check": "check a model for errors without running the full analysis",
        "run": "analyse a model and print a summary",
        "show": "print saved results without running the analysis again",
        "view": "animate the mode shapes in a window, or save pictures of them",
        "report": "write a calculation report, or its tables as CSV or Excel files",
    },
    "import and export": {
        "import": "create a model from a mesh or from an ETABS, SAP2000 or IFC file",
        "export": "write a model as a mesh or as an OpenSeesPy script",
        "expand": "expand a building's storeys and grids into nodes and elements",
        "schema": "print the JSON Schema of the model file, for use in an editor",
    },
    "ground motions and time histories": {
        "record": "describe, correct, scale, match or generate ground motions",
        "spectrum": "compute the response spectrum of records, or a floor spectrum",
        "history": "print, save or plot the time history of response quantities",
        "equipment": "compute the response of single-mass equipment to a spectrum",
    },
    "measurements and parameter studies": {
        "identify": "identify a building's modes from ambient vibration records",
        "calibrate": "adjust a model's parameters to fit measured modes",
        "sweep": "run a model over a grid, table or random sample of its parameters",
    },
}
_COMMANDS = {name: summary for group in _COMMAND_GROUPS.values() for name, summary in group.items()}
_HELP_FOOTER = """Start with `femrs example`. `femrs COMMAND --help` lists a command's flags.
The exit status is 0 on success, 2 for an input error and 1 for any other failure."""
# The values of these flags may start with a minus sign, which argparse would take for another flag.
_SIGNED_FLAGS = ("--position", "--up", "--point", "--direction")
_SUCCESS, _FAILURE, _INPUT_ERROR = 0, 1, 2


class _Parser(argparse.ArgumentParser):
    """A parser that reports an error in one line, and does not hide a failure to print its help."""

    def error(self, message: str) -> NoReturn:
        """Print a usage error and exit."""
        print_to_stderr(f"error: {escape_controls(message)}. See `{self.prog} --help`.")
        self.exit(_INPUT_ERROR)

    def print_help(self, file: Any = None) -> None:
        """Print the help, and raise OSError if it cannot be written."""
        print(self.format_help(), end="", file=file, flush=True)


class _PrintVersion(argparse.Action):
    """The action of `--version`. Unlike argparse's own, it does not hide a failure to print."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print(f"femrs {__version__}", flush=True)
        parser.exit()


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, by default the one in `sys.argv`, and return its exit status.

    As usual with argparse, `--help`, `--version` and a usage error raise SystemExit instead.
    """
    prepare_standard_streams()
    # A tall building is a million small objects with no reference cycles. Scanning them costs a fifth of the run.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        _parse_and_run(sys.argv[1:] if arguments is None else arguments)
        sys.stdout.flush()
    except InputError as error:
        return _report_failure(str(error), _INPUT_ERROR)
    except MachineError as error:
        return _report_failure(str(error))
    except MemoryError:
        return _report_failure("this machine ran out of memory. Request fewer modes, or use a coarser model.")
    except KeyboardInterrupt:
        return _report_failure("stopped by Ctrl-C. No file was left partly written.")
    except BrokenPipeError:
        return _FAILURE  # The reader, such as `head`, has closed the pipe, which needs no message.
    except OSError as error:
        return _report_failure(_describe_os_error(error))
    finally:
        if was_collecting:
            gc.enable()
    return _SUCCESS


def find_command(arguments: Sequence[str]) -> str | None:
    """Return the name of the command that the arguments give, if any."""
    return next((word for word in arguments if word in _COMMANDS), None)


def _parse_and_run(arguments: Sequence[str]) -> None:
    command = find_command(arguments)
    parser = _parser([command] if command else [])
    options = parser.parse_args(_join_signed_values(arguments))
    if "command" in options:
        options.command(options)
    else:
        parser.print_help()


def _parser(commands: Collection[str] = _COMMANDS) -> argparse.ArgumentParser:
    """Build the parser. It lists every command, but imports and adds the arguments of `commands` only.

    This keeps start-up fast: `femrs --help` loads no NumPy, and no command loads another's libraries.
    """
    parser = _Parser(
        prog="femrs",
        usage="femrs COMMAND ...\n       femrs --help | --version",
        description="Modal and response-spectrum analysis of buildings.",
        epilog=_format_command_list(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        add_help=False,
        allow_abbrev=False,
    )
    parser.add_argument("-h", "--help", action="help", help=argparse.SUPPRESS)
    parser.add_argument("--version", action=_PrintVersion, nargs=0, help=argparse.SUPPRESS)
    subparsers = parser.add_subparsers(prog="femrs", metavar="COMMAND", help=argparse.SUPPRESS)
    for name, summary in _COMMANDS.items():
        subparser = subparsers.add_parser(name, description=as_sentence(summary), allow_abbrev=False)
        if name in commands:
            module = _import_command(name)
            module.add_arguments(subparser)
            subparser.set_defaults(command=module.run)
    return parser


def _import_command(name: str) -> ModuleType:
    module_name = f"{name}_" if keyword.iskeyword(name) else name
    return import_module(f"femrs.cli.{module_name}")


def _format_command_list() -> str:
    lines = []
    for title, group in _COMMAND_GROUPS.items():
        lines += [f"{title}:", *(f"  {name:<11}{summary}" for name, summary in group.items()), ""]
    return "\n".join([*lines, _HELP_FOOTER])


def _join_signed_values(arguments: Sequence[str]) -> list[str]:
    """Rewrite `--position -x` as `--position=-x`, so that argparse reads `-x` as a value."""
    joined: list[str] = []
    for word in arguments:
        if joined and joined[-1] in _SIGNED_FLAGS and re.match(r"-([xyzXYZ]$|[\d.])", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _describe_os_error(error: OSError) -> str:
    if error.filename:
        return f"{escape_controls(str(error.filename))}: {error.strerror}."
    if error.errno == errno.EBADF:
        return "standard output is closed, so nothing could be printed. To discard it, redirect it to /dev/null."
    return f"the output could not be written ({error.strerror})."


def _report_failure(text: str, status: int = _FAILURE) -> int:
    print_to_stderr(f"error: {text}")
    return status
