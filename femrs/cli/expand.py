"""`femrs expand`: expand a building's storeys and grids into nodes and elements."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from femrs.cli.shared.arguments import add_output_argument, add_set_argument
from femrs.cli.shared.models import list_input_files, read_model
from femrs.cli.shared.progress import show_progress
from femrs.common.files import check_output
from femrs.common.messages import escape_controls


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `femrs expand`."""
    parser.add_argument("file", metavar="MODEL", type=Path, help="a model in TOML or JSON")
    add_output_argument(parser, "write the expanded model to this .toml or .json file (default: print it)")
    add_set_argument(parser)


def run(options: Namespace) -> None:
    """Print or save the expanded model."""
    from femrs.model.model import get_definition

    model = read_model(options.file, options)
    if options.output:
        check_output(options.output, list_input_files(options.file, model))
    with show_progress() as progress:
        progress("expanding the building")
        expanded_model = model.expand()
    if options.output:
        expanded_model.save(options.output)
        print(f"Wrote {escape_controls(str(options.output))}.")
    else:
        # TOML is always UTF-8, whatever the encoding of the console.
        sys.stdout.buffer.write(get_definition(expanded_model).to_text(Path("model.toml")).encode())
