"""`femrs import`: create a model from another program's file."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

import femrs
from femrs.cli.shared.arguments import add_import_arguments, add_output_argument
from femrs.cli.shared.models import check_model_suffix, get_import_options
from femrs.cli.shared.progress import show_progress
from femrs.common.files import check_output
from femrs.common.messages import escape_controls


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `femrs import`."""
    text = "the file to import: .e2k, .s2k, .ifc, .msh, .inp, .bdf, .dxf, ..."
    parser.add_argument("file", metavar="FILE", type=Path, help=text)
    add_output_argument(parser, "the model to write, as .toml or .json", metavar="MODEL", required=True)
    add_import_arguments(parser)


def run(options: Namespace) -> None:
    """Import the file, save the model and print the import log."""
    from femrs.importers.summary import format_import_log
    from femrs.inputs.incomplete import list_blanks
    from femrs.model.model import get_definition

    check_model_suffix(options.output)
    check_output(options.output, [options.file])
    with show_progress() as progress:
        progress("importing")
        model = femrs.import_model(options.file, **get_import_options(options))
        model.save(options.output)
    tables = get_definition(model).tables
    print("\n".join(format_import_log(tables)))
    name = escape_controls(str(options.output))
    next_step = "Fill in the missing values, and then" if list_blanks(tables) else "Next"
    print(f"\nWrote {name}. {next_step}: femrs run {name}")
