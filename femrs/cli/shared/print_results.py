"""The flags with which `run` and `show` choose what to print, and the printing itself."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from femrs.cli.shared.output import print_messages
from femrs.common.messages import InputError

if TYPE_CHECKING:
    from femrs.results.results import Results


def add_print_arguments(parser: ArgumentParser) -> None:
    """Add `--json`, `--table`, `--only` and `--case`."""
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print all results as JSON")
    form.add_argument(
        "--table",
        metavar="NAME",
        help="print one table in full: modes, floors, storeys, frames, piers, nodes, reactions, ...",
    )
    parser.add_argument("--only", metavar="NAMES", help='limit --table to one name, or to a pattern such as "C1*"')
    parser.add_argument(
        "--case", metavar="NAME", help="limit --table to one load case, response, time history or combination"
    )


def check_print_options(options: Namespace) -> None:
    """Reject an unknown table, or a filter without a table, before the analysis runs."""
    if options.table is not None:
        from femrs.report.terminal.table_option import check_table_options

        check_table_options(options.table, options.only, options.case)
    elif options.only is not None or options.case is not None:
        raise InputError("--only and --case filter a table. Name a table, as in --table frames or --table piers.")


def print_results(results: Results, options: Namespace) -> None:
    """Print the results as JSON, as one table, or as the summary, which includes the notes and warnings."""
    if options.json:
        from femrs.results.to_json import write_json

        write_json(results, sys.stdout.buffer)
        print_messages(results.notes, results.warnings)
    elif options.table is not None:
        from femrs.report.terminal.table_option import format_table

        print(format_table(results, options.table, options.only, options.case))
        print_messages(results.notes, results.warnings)
    else:
        print(results)
