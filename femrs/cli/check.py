"""`femrs check`: check a model without running the full analysis."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

import femrs
from femrs.cli.shared.arguments import add_model_arguments
from femrs.cli.shared.models import read_model
from femrs.cli.shared.progress import show_progress
from femrs.common.formatting import wrap_text
from femrs.common.messages import escape_controls, format_count


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `femrs check`."""
    add_model_arguments(parser)


def run(options: Namespace) -> None:
    """Check the model and print its warnings."""
    with show_progress() as progress:
        progress("checking the model")
        warnings = femrs.check(read_model(options.file, options))
    for warning in warnings:
        print("\n".join(wrap_text(warning, "WARNING: ")))
    print(f"{escape_controls(str(options.file))}: no errors, {format_count(len(warnings), 'warning')}.")
