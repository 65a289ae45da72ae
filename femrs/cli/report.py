"""The command that writes a report."""

from __future__ import annotations

import os
from argparse import Namespace
from contextlib import ExitStack, suppress
from pathlib import Path

from femrs.cli.common import AddCommand, add_model_options, inputs_of, print_messages, read_source, results_of
from femrs.cli.progress import progress
from femrs.common.files import check_output, whole_file, write_failure
from femrs.common.messages import InputError, Log, counted, printable


def add_commands(command: AddCommand) -> None:
    one = command(report, "write a report for a checker, or its tables as CSV or for Excel")
    one.add_argument("file", metavar="MODEL", type=Path, help="a model, or saved results")
    one.add_argument("-o", "--output", metavar="FILE", type=Path, help="the report, as in tower.html")
    one.add_argument("--xlsx", metavar="FILE", type=Path, help="its tables as one workbook, as in tower.xlsx")
    one.add_argument("--csv", metavar="FOLDER", type=Path, help="its tables as CSV files")
    add_model_options(one)
    one.epilog = "It writes what you name. With none of the three, it writes MODEL-report.html here."


def report(options: Namespace) -> None:
    file, html, book, folder = options.file, options.output, options.xlsx, options.csv
    if not (html or book or folder):
        html = Path(f"{file.stem}-report.html")
    log, outputs = Log(), {}
    with progress() as phase:
        phase("reading the model")
        source = read_source(file, options)
        inputs = inputs_of(file, source)
        _check_outputs(html, book, folder, inputs)
        results = results_of(source, phase)

        from femrs.report import spreadsheets as sheets
        from femrs.report.html import page
        from femrs.report.sections import contents

        phase("making the tables")
        try:
            sections = contents.sections_of(results)
        except InputError as error:
            raise InputError(error.problem, file=str(file)) from None
        tables = {folder / name: text for name, text in sheets.csv_files(sections).items()} if folder else {}
        stale = _earlier_tables(folder, tables, inputs) if folder else []
        if book:
            from xlsxwriter.exceptions import FileCreateError

            try:  # its sheets are drafted in temporary files
                outputs[book] = sheets.workbook(results, sections)
            except (OSError, FileCreateError) as error:
                raise write_failure(book, error if isinstance(error, OSError) else error.args[0]) from None
        if html:
            phase("drawing")
            outputs[html] = page.page(results, sections, file.name, log)
    if folder:
        folder.mkdir(exist_ok=True)
    # None is moved into place until all are written, so that no mix of two reports is left.
    with ExitStack() as stack:
        for path, content in (outputs | tables).items():
            stream = stack.enter_context(whole_file(path, inputs))
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())  # a network disk may only now say that it is full
    for path in stale:
        path.unlink()
    print_messages(results.notes, [*results.warnings, *log.warnings])
    written = [*map(str, reversed(outputs)), *[f"{counted(len(tables), 'CSV file')} in {folder}"] * bool(folder)]
    print(f"Wrote {printable(', '.join(written))}.")


def _check_outputs(html: Path | None, book: Path | None, folder: Path | None, inputs: list[Path]) -> None:
    for path, suffixes, mend in (
        (
            html,
            (".html", ".htm"),
            "the report is HTML, which a browser prints to PDF. For tables, use --xlsx or --csv.",
        ),
        (book, (".xlsx",), "the workbook is in Excel's format."),
    ):
        if path:
            check_output(path, inputs)
            if path.suffix.lower() not in suffixes:
                raise InputError(f"{mend} Name it like tower{suffixes[0]}.", file=str(path))
    if folder is None:
        return
    if os.path.isdir(folder):
        if not os.access(folder, os.W_OK):
            raise InputError("this folder cannot be written to. Choose another.", file=str(folder))
    elif os.path.lexists(folder) or folder.suffix.lower() in (".csv", ".html", ".htm", ".xlsx"):
        raise InputError("each table is a file of its own, so name a folder, as in --csv tables.", file=str(folder))
    else:
        check_output(folder)


def _earlier_tables(folder: Path, tables: dict[Path, bytes], inputs: list[Path]) -> list[Path]:
    """An earlier report's tables that this one lacks, which would pass for its own. No other file is replaced."""
    from femrs.report.spreadsheets import INDEX, indexed_files

    ours: set[str] = set()
    with suppress(OSError):
        if (folder / INDEX).is_file():
            with (folder / INDEX).open("rb") as stream:
                ours = indexed_files(stream.read(10**7))
    for path in tables:
        if os.path.lexists(path) and path.name not in ours:
            raise InputError("no report wrote this file, and it is kept. Choose another folder.", file=str(path))
    earlier = [path for path in folder.glob("*.csv") if path.name in ours and path not in tables and path.is_file()]
    return [path for path in earlier if not any(os.path.exists(one) and path.samefile(one) for one in inputs)]
