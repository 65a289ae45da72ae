"""`femrs report`: write the report as HTML, or its tables as an Excel workbook or CSV files."""

from __future__ import annotations

import os
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from femrs.cli.shared.arguments import add_model_arguments, add_output_argument
from femrs.cli.shared.models import list_input_files, read_model_or_results, run_if_model
from femrs.cli.shared.output import print_messages
from femrs.cli.shared.progress import show_progress
from femrs.common.files import check_output, make_write_error, write_atomically
from femrs.common.messages import InputError, Log, escape_controls, format_count

_MAX_INDEX_BYTES = 10**7


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `femrs report`."""
    add_model_arguments(parser, "a model, a file to import, or saved results")
    add_output_argument(parser, "write the report as HTML, as in tower.html")
    parser.add_argument("--xlsx", metavar="FILE", type=Path, help="write the tables as an Excel workbook")
    parser.add_argument("--csv", metavar="FOLDER", type=Path, help="write the tables as CSV files in this folder")
    parser.epilog = "Without -o, --xlsx or --csv, the command writes MODEL-report.html in the current folder."


def run(options: Namespace) -> None:
    """Build the report and write the requested files."""
    html, workbook, folder = options.output, options.xlsx, options.csv
    if not (html or workbook or folder):
        html = Path(f"{options.file.stem}-report.html")
    log = Log()
    documents = {}
    with show_progress() as progress, ExitStack() as stack:
        if html:
            from femrs_viewer.background import BackgroundRenderer

            renderer = stack.enter_context(closing(BackgroundRenderer()))
        progress("reading the model")
        source = read_model_or_results(options.file, options)
        inputs = list_input_files(options.file, source)
        _check_outputs(html, workbook, folder, inputs)
        results = run_if_model(source, progress)

        from femrs.report import spreadsheets
        from femrs.report.html.page import render_page
        from femrs.report.sections.contents import build_sections

        progress("building the tables")
        try:
            sections = build_sections(results)
        except InputError as error:
            raise InputError(error.problem, file=str(options.file)) from None
        tables = (
            {folder / name: text for name, text in spreadsheets.build_csv_files(sections).items()} if folder else {}
        )
        stale_tables = _find_stale_tables(folder, tables, inputs) if folder else []
        if workbook:
            from xlsxwriter.exceptions import FileCreateError

            try:  # XlsxWriter builds the sheets in temporary files, which may fail on a full disk.
                documents[workbook] = spreadsheets.build_workbook(results, sections)
            except (OSError, FileCreateError) as error:
                raise make_write_error(workbook, error if isinstance(error, OSError) else error.args[0]) from None
        if html:
            progress("drawing")
            documents[html] = render_page(results, sections, options.file.name, log, renderer)
    if folder:
        folder.mkdir(exist_ok=True)
    _write_all_or_none(documents | tables, inputs)
    for path in stale_tables:
        path.unlink()
    print_messages(results.notes, [*results.warnings, *log.warnings])
    written = [str(path) for path in (html, workbook) if path]
    if folder:
        written.append(f"{format_count(len(tables), 'CSV file')} in {folder}")
    print(f"Wrote {escape_controls(', '.join(written))}.")


def _write_all_or_none(files: dict[Path, bytes], inputs: list[Path]) -> None:
    """Move no file into place until all are written, so that a failure never leaves a mix of two reports."""
    with ExitStack() as stack:
        for path, content in files.items():
            stream = stack.enter_context(write_atomically(path, inputs))
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())  # A network disk may report only at this point that it is full.


def _check_outputs(html: Path | None, workbook: Path | None, folder: Path | None, inputs: list[Path]) -> None:
    if html:
        check_output(html, inputs)
        if html.suffix.lower() not in (".html", ".htm"):
            problem = "the report is HTML, which a browser prints to PDF. For tables, use --xlsx or --csv."
            raise InputError(f"{problem} Use a name such as tower.html.", file=str(html))
    if workbook:
        check_output(workbook, inputs)
        if workbook.suffix.lower() != ".xlsx":
            raise InputError("the workbook is in Excel's format. Use a name such as tower.xlsx.", file=str(workbook))
    if folder is None:
        return
    if os.path.isdir(folder):
        if not os.access(folder, os.W_OK):
            raise InputError("this folder cannot be written to. Choose another folder.", file=str(folder))
    elif os.path.lexists(folder) or folder.suffix.lower() in (".csv", ".html", ".htm", ".xlsx"):
        raise InputError("each table is a separate file, so name a folder, as in --csv tables.", file=str(folder))
    else:
        check_output(folder)


def _find_stale_tables(folder: Path, tables: dict[Path, bytes], inputs: list[Path]) -> list[Path]:
    """Return the tables of an earlier report that this report lacks, and that could be mistaken for part of it.

    Raise InputError if one of `tables` would overwrite a file that no earlier report wrote.
    """
    from femrs.report.spreadsheets import INDEX_FILE, list_indexed_files

    earlier_names: set[str] = set()
    with suppress(OSError):
        if (folder / INDEX_FILE).is_file():
            with (folder / INDEX_FILE).open("rb") as stream:
                earlier_names = list_indexed_files(stream.read(_MAX_INDEX_BYTES))
    for path in tables:
        if os.path.lexists(path) and path.name not in earlier_names:
            problem = "no report wrote this file, so it is not overwritten. Choose another folder."
            raise InputError(problem, file=str(path))
    existing_inputs = [file for file in inputs if os.path.exists(file)]
    stale = []
    for path in folder.glob("*.csv"):
        is_left_over = path.name in earlier_names and path not in tables and path.is_file()
        if is_left_over and not any(path.samefile(file) for file in existing_inputs):
            stale.append(path)
    return stale
