"""What the commands share. Heavy modules are imported where they are used."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import femrs
from femrs.cli.progress import progress
from femrs.common.files import check_output
from femrs.common.messages import InputError, printable, quoted
from femrs.importers.formats import is_foreign

if TYPE_CHECKING:
    from femrs.results.results import Results

# Adds a command, named after the function that runs it, with a line of help.
AddCommand = Callable[[Callable[[Namespace], None], str], ArgumentParser]


def add_model_options(parser: ArgumentParser) -> None:
    """For a command that passes its options on to `read_model`."""
    add_set_option(parser)
    add_import_options(parser)


def add_set_option(parser: ArgumentParser) -> None:
    text = 'give one of the model\'s parameters another value, as in "E=32 GPa"; may be repeated'
    parser.add_argument("--set", metavar="NAME=VALUE", action="append", help=text)


def add_import_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("for a file of another program")
    group.add_argument("--units", metavar="FORCE,LENGTH", help="the units of its numbers, as in kN,m")
    group.add_argument("--up", metavar="AXIS", help="a mesh's upward axis: x, y, z, -x, -y or -z; default z")
    group.add_argument(
        "--merge", metavar="GAP", help='join nodes this near, as in "2 mm"; 0 joins none; default: only coincident ones'
    )
    group.add_argument("--split", action="store_true", help="divide a mesh's members where they cross or meet")
    group.add_argument("--floors", action="store_true", help="find the floor levels, and make each a diaphragm")


def import_options(options: Namespace | None) -> dict[str, Any]:
    keys = ("units", "up", "merge", "split", "floors")
    return {key: value for key in keys if (value := getattr(options, key, None))}


def read_model(file: Path, options: Namespace | None = None) -> femrs.Model:
    """A model file, or a file of another program, which is imported on the way."""
    if holds_results(file):
        raise InputError("these are saved results, not a model. Read them with `femrs show`.", file=str(file))
    given = import_options(options)
    if is_foreign(file):
        return with_settings(femrs.import_model(file, **given), options)
    if given:
        raise InputError(f"--{next(iter(given))} is for a file of another program, not a model.", file=str(file))
    return with_settings(femrs.load_model(file), options)


def read_source(file: Path, options: Namespace) -> femrs.Model | Results:
    """For a command that takes saved results in place of a model to run."""
    if not holds_results(file):
        return read_model(file, options)
    if given := [*import_options(options), *["set"] * bool(options.set)]:
        raise InputError("it is not for saved results. Leave it out.", f"--{given[0]}", file=str(file))
    return femrs.load_results(file)


def inputs_of(file: Path, source: femrs.Model | Results) -> list[Path]:
    """The files that no output may replace."""
    from femrs.model.model import get_definition

    return [file] if isinstance(source, femrs.Results) else [file, *get_definition(source).list_input_files()]


def results_of(source: femrs.Model | Results, report: Callable[[str], None]) -> Results:
    return source if isinstance(source, femrs.Results) else femrs.run(source, progress=report)


def with_settings(model: femrs.Model, options: Namespace | None) -> femrs.Model:
    values = assignments(getattr(options, "set", None), "--set", "E=32GPa")
    return model.with_parameters(**values) if values else model


def assignments(texts: list[str] | None, flag: str, example: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{quoted(text)} needs a name, = and a value, as in {example}.", flag)
        if name in found:
            raise InputError(f"{quoted(name)} is given twice. Give it once.", flag)
        found[name] = value
    return found


def solved(file: Path, output: Path | None, options: Namespace) -> Results:
    from femrs.model.model import get_definition

    with progress() as report:
        report("reading the model")
        model = read_model(file, options)
        if output:
            check_output(output, get_definition(model).list_input_files())
        return femrs.run(model, progress=report)


def check_plot(path: Path | None, inputs: Sequence[Path]) -> None:
    if path:
        if path.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError("a plot's name ends in .png, .svg or .pdf.", file=str(path))
        check_output(path, inputs)


def holds_results(file: Path) -> bool:
    with suppress(OSError):
        if file.is_file():
            with file.open("rb") as stream:
                head = stream.read(64)
            return head.startswith(b"PK") and b"results.json" in head
    return False


def print_messages(notes: Sequence[str], warnings: Sequence[str]) -> None:
    """To standard error, one to a line, after whatever has been printed."""
    sys.stdout.flush()
    for lead, texts in (("Note", notes), ("WARNING", warnings)):
        for text in texts:
            print(f"{lead}: {printable(text)}", file=sys.stderr)


def print_written(*paths: Path | None) -> None:
    """To standard error, since the results are on standard output."""
    sys.stdout.flush()
    for path in filter(None, paths):
        print(f"Wrote {printable(str(path))}.", file=sys.stderr)
