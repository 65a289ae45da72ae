"""Arguments that several commands have. This module imports nothing heavy."""

from __future__ import annotations

from argparse import ArgumentParser
from pathlib import Path

from femrs.common.messages import InputError, quote

SPECTRUM_FILE_HELP = "a file of periods and values, a model or saved results (FILE:NAME selects one of several spectra)"
SPECTRUM_UNIT_HELP = "the unit of a spectrum file whose heading does not state it"
HISTORY_CASE_HELP = "the time history to use, if the model has several"


def as_sentence(summary: str) -> str:
    """Return a one-line summary with a capital letter and a full stop."""
    return f"{summary[0].upper()}{summary[1:]}."


def add_model_arguments(
    parser: ArgumentParser, description: str = "a model in TOML or JSON, or a file to import"
) -> None:
    """Add the MODEL argument, and the flags that `read_model` uses."""
    parser.add_argument("file", metavar="MODEL", type=Path, help=description)
    add_set_argument(parser)
    add_import_arguments(parser)


def add_set_argument(parser: ArgumentParser) -> None:
    """Add `--set`, which overrides a model's parameters."""
    text = 'override one of the model\'s parameters, as in "E=32 GPa"; may be repeated'
    parser.add_argument("--set", metavar="NAME=VALUE", action="append", help=text)


def add_import_arguments(parser: ArgumentParser) -> None:
    """Add the flags that control the import of another program's file."""
    group = parser.add_argument_group("importing a file from another program")
    group.add_argument("--units", metavar="FORCE,LENGTH", help="the units of the file's numbers, as in kN,m")
    group.add_argument("--up", metavar="AXIS", help="the upward axis of a mesh: x, y, z, -x, -y or -z (default: z)")
    group.add_argument(
        "--merge",
        metavar="GAP",
        help='merge nodes within this distance, as in "2 mm"; 0 merges none (default: only coincident nodes)',
    )
    group.add_argument("--split", action="store_true", help="divide the members of a mesh where they cross or meet")
    group.add_argument("--floors", action="store_true", help="detect the floor levels, and make each a rigid diaphragm")


def add_record_arguments(parser: ArgumentParser, count: int | str) -> None:
    """Add `count` RECORD arguments (a value of `nargs`), and the flags that `read_records` uses."""
    text = "a ground-motion record: PEER AT2, CSMIP V2, ESM, K-NET, text or CSV"
    parser.add_argument("files", metavar="RECORD", nargs=count, help=text)
    parser.add_argument("--unit", help="the unit of a file that does not state it: g, m/s2, cm/s2, in/s2, ...")
    parser.add_argument("--step", metavar="SECONDS", help="the time step of a file that has no times")
    parser.add_argument(
        "--channel", help="the channel to read, if there are several: a number from 1, or a label such as UP"
    )


def add_output_argument(parser: ArgumentParser, text: str, metavar: str = "FILE", required: bool = False) -> None:
    """Add `-o` and `--output`, with `text` as the help."""
    parser.add_argument("-o", "--output", metavar=metavar, type=Path, required=required, help=text)


def add_plot_argument(parser: ArgumentParser, subject: str) -> None:
    """Add `--plot`, whose help says that it plots `subject`."""
    parser.add_argument("--plot", metavar="FILE", type=Path, help=f"plot {subject} as .png, .svg or .pdf")


def add_json_argument(parser: ArgumentParser) -> None:
    """Add `--json`."""
    parser.add_argument("--json", action="store_true", help="print the results as JSON")


def add_record_result_arguments(parser: ArgumentParser, default_length: str | None = "m") -> None:
    """Add the flags with which `record` and `spectrum` present their results."""
    add_plot_argument(parser, "the results")
    default = default_length or "m, or the model's unit for a floor spectrum"
    parser.add_argument(
        "--length-unit",
        dest="length",
        choices=("mm", "cm", "m", "in", "ft"),
        default=default_length,
        help=f"the length unit of the results (default: {default})",
    )
    add_json_argument(parser)


def parse_assignments(texts: list[str] | None, flag: str, example: str) -> dict[str, str]:
    """Return the names and values of a repeated `NAME=VALUE` flag. `example` is shown in the error message."""
    values: dict[str, str] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{quote(text)} needs a name, = and a value, as in {example}.", flag)
        if name in values:
            raise InputError(f"{quote(name)} is given twice. Give it once.", flag)
        values[name] = value
    return values
