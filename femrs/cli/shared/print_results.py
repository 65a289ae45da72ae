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
    parser.add_argument(
        "--json", action="store_true", help="print all results as JSON, or those that --table, --only and --case choose"
    )
    parser.add_argument(
        "--table",
        metavar="NAME",
        action="append",
        help="print one table in full: modes, floors, storeys, frames, piers, nodes, reactions, ...",
    )
    parser.add_argument("--only", metavar="NAMES", help='limit --table to one name, or to a pattern such as "C1*"')
    parser.add_argument(
        "--case",
        metavar="NAME",
        action="append",
        help="limit --table or --json to one load case, response, time history or combination",
    )
    parser.epilog = "With --json, repeat --table and --case to choose several."


def check_print_options(options: Namespace) -> None:
    """Reject an unknown table, or a filter without a table, before the analysis runs."""
    if options.table is None:
        if options.only is not None:
            raise InputError("--only filters a table. Name a table, as in --table frames or --table piers.")
        if options.case is not None and not options.json:
            raise InputError("--case filters a table or the JSON. Add --json, or name a table, as in --table piers.")
    elif options.json:
        from femrs.cli.shared.json_selection import check_json_tables

        check_json_tables(options.table, options.only)
    else:
        from femrs.report.terminal.table_option import check_table_options

        check_table_options(*_get_table_options(options))


def print_results(results: Results, options: Namespace) -> None:
    """Print the results as JSON, as one table, or as the summary, which includes the notes and warnings."""
    if options.json:
        from femrs.results.to_json import write_json

        selection = None
        if options.table or options.case:
            from femrs.cli.shared.json_selection import build_selection

            selection = build_selection(results, options.table, options.only, options.case)
        write_json(results, sys.stdout.buffer, selection)
        print_messages(results.notes, results.warnings)
    elif options.table is not None:
        from femrs.report.terminal.table_option import format_table

        print(format_table(results, *_get_table_options(options)))
        print_messages(results.notes, results.warnings)
    else:
        print(results)


def _get_table_options(options: Namespace) -> tuple[str, str | None, str | None]:
    """Return `--table`, `--only` and `--case` for a table of text. Of a repeated flag, the last one counts."""
    return options.table[-1], options.only, options.case[-1] if options.case else None
