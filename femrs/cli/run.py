"""`femrs run`: analyse a model, print the results, and optionally save them."""

from __future__ import annotations

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

import femrs
from femrs.cli.shared.arguments import add_model_arguments, add_output_argument
from femrs.cli.shared.models import is_results_file, list_input_files, read_model
from femrs.cli.shared.output import print_message
from femrs.cli.shared.print_results import add_print_arguments, check_print_options, print_results
from femrs.cli.shared.progress import show_progress
from femrs.common.files import check_output
from femrs.common.messages import InputError, escape_controls


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `femrs run`."""
    add_model_arguments(parser)
    add_output_argument(parser, "save the results to this file, as in tower.npz")
    add_print_arguments(parser)


def run(options: Namespace) -> None:
    """Analyse the model and print its results."""
    output = options.output
    check_print_options(options)
    if output:
        _check_results_path(output)
    with show_progress() as progress:
        progress("reading the model")
        model = read_model(options.file, options)
        if output:
            check_output(output, list_input_files(options.file, model))
        if options.json and options.case:
            from femrs.cli.shared.json_selection import check_model_cases

            check_model_cases(model, options.case)
        results = femrs.run(model, progress=progress)
    del model  # Its tables are large, and printing the results needs memory too.
    if output:
        results.save(output)
    print_results(results, options)
    if output:
        print_message(f"Saved {escape_controls(str(output))}. Read it with `femrs show`.")


def _check_results_path(path: Path) -> None:
    """Reject the name of a text file, and an existing file that does not hold results."""
    if path.suffix.lower() in (".toml", ".json", ".csv", ".txt"):
        problem = "saved results are not text. Use a name such as tower.npz, or for JSON use `--json > FILE`."
        raise InputError(problem, file=str(path))
    if os.path.isfile(path) and path.stat().st_size and not is_results_file(path):
        problem = "this file holds something other than results, so it is not overwritten. Choose another name."
        raise InputError(problem, file=str(path))
