"""`femrs show`: print saved results."""

from __future__ import annotations

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

import femrs
from femrs.cli.shared.models import MODEL_SUFFIXES, is_results_file
from femrs.cli.shared.print_results import add_print_arguments, check_print_options, print_results
from femrs.common.messages import InputError
from femrs.importers.formats import is_foreign_file


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `femrs show`."""
    parser.add_argument("file", metavar="RESULTS", type=Path, help="a file saved by `femrs run --output`")
    add_print_arguments(parser)


def run(options: Namespace) -> None:
    """Print the saved results as `femrs run` would."""
    check_print_options(options)
    if _is_model_file(options.file):
        hint = "For a model use `femrs run` with the same flags, or first save results with `femrs run MODEL -o FILE`."
        raise InputError(f"`show` prints only saved results. {hint}", file=str(options.file))
    print_results(femrs.load_results(options.file), options)


def _is_model_file(file: Path) -> bool:
    if not os.path.isfile(file) or is_results_file(file):
        return False
    return file.suffix.lower() in MODEL_SUFFIXES or is_foreign_file(file)
