"""Checking output paths, writing CSV files, and printing results and messages."""

from __future__ import annotations

import json
import re
import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from femrs.cli.shared.streams import print_to_stderr
from femrs.common.files import check_output, write_atomically
from femrs.common.messages import InputError, Log, escape_controls


def check_plot_path(path: Path | None, inputs: Sequence[Path]) -> None:
    """Reject a plot that has an unknown format, cannot be written or would overwrite an input."""
    if path:
        if path.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError("the name of a plot ends in .png, .svg or .pdf.", file=str(path))
        check_output(path, inputs)


def check_csv_and_plot_paths(tables: Sequence[Path | None], plot: Path | None, inputs: Iterable[str | Path]) -> None:
    """Check the outputs before any work is done.

    The suffixes ensure that only a table or a plot is ever overwritten, and never a model or an archive's record.
    """
    input_paths = [Path(file) for file in inputs]
    check_plot_path(plot, input_paths)
    for path in filter(None, tables):
        check_output(path, input_paths)
        if path.suffix.lower() not in (".csv", ".txt"):
            raise InputError("this file is written as CSV, so its name ends in .csv or .txt.", file=str(path))


def write_csv(path: Path, title: str, headings: Sequence[str], columns: Sequence[Sequence[str]]) -> None:
    """Write columns of formatted numbers under a comment line that holds the title."""
    # A spreadsheet would read the text after a comma in the title as a cell, and perhaps as a formula.
    title = re.sub(r' *[,;"\t][,;" ]*', " ", escape_controls(title))
    rows = (",".join(row) for row in zip(*columns, strict=True))
    with write_atomically(path) as stream:
        stream.write("\n".join([f"# {title}", ",".join(headings), *rows, ""]).encode(errors="replace"))


def print_json_or_text(options: Namespace, data: dict[str, Any], lines: Sequence[str], log: Log) -> None:
    """Print `data` if `--json` was given and `lines` otherwise, then the messages and the files written."""
    if options.json:
        data = data | {"notes": log.notes, "warnings": log.warnings}
        print(json.dumps(data, default=lambda array: array.tolist(), allow_nan=False))
    else:
        print("\n".join(lines))
    print_messages(log.notes, log.warnings)
    print_written(getattr(options, "output", None), getattr(options, "plot", None))


def print_message(text: str) -> None:
    """Print a line on standard error, after everything that has been printed on standard output."""
    sys.stdout.flush()
    print_to_stderr(text)


def print_messages(notes: Sequence[str], warnings: Sequence[str]) -> None:
    """Print notes and warnings on standard error, one to a line."""
    for text in notes:
        print_message(f"Note: {escape_controls(text)}")
    for text in warnings:
        print_message(f"WARNING: {escape_controls(text)}")


def print_written(*paths: Path | None) -> None:
    """Name the files that were written. This uses standard error, because standard output holds the results."""
    for path in filter(None, paths):
        print_message(f"Wrote {escape_controls(str(path))}.")
