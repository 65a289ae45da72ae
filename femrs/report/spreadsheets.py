"""The report's tables as CSV files and as one Excel workbook, with the numbers unrounded."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from femrs.common.formatting import escape_formula
from femrs.common.messages import escape_controls
from femrs.report.blocks import Column, Section, Table, build_text_columns
from femrs.report.sections.contents import number_tables
from femrs.report.sections.summary import compute_digest
from femrs.results.results import Results, get_run_data

INDEX_FILE = "contents.csv"
_INDEX_HEADINGS = ["Table", "File", "Title", "Note"]
_MAX_FILE_STEM = 60  # bytes
_MAX_SHEET_NAME = 31  # Excel's limit
_MAX_SHEET_ROWS = 1_048_576  # Excel's limit
_HEADER_ROWS = 4  # the title, the note, the headings and the units


def build_csv_files(sections: Sequence[Section]) -> dict[str, bytes]:
    """Return the contents of a CSV file for each table, by file name. The index of the files comes last."""
    tables = number_tables(sections)
    stems = [re.sub(r"[\W_]+", "-", escape_controls(table.name).lower()).strip("-") for _, table in tables]
    files = {}
    index_rows = []
    for stem, (number, table) in zip(_make_unique(stems, _MAX_FILE_STEM), tables, strict=True):
        files[f"{stem}.csv"] = _write_csv(table.columns)
        index_rows.append((f"Table {number}", f"{stem}.csv", table.title, table.note))
    return files | {INDEX_FILE: _write_csv(build_text_columns(_INDEX_HEADINGS, index_rows))}


def list_indexed_files(index: bytes) -> set[str]:
    """Return the names of the files that an earlier report's index lists, or none if this is not such an index."""
    try:
        headings, *rows = csv.reader(io.StringIO(index.decode("utf-8-sig"), newline=""))
    except (ValueError, csv.Error):
        return set()
    if headings != _INDEX_HEADINGS:
        return set()
    return {INDEX_FILE, *(row[1] for row in rows if len(row) > 1)}


def build_workbook(results: Results, sections: Sequence[Section]) -> bytes:
    """Return an Excel workbook with a sheet of contents and a sheet for each table, or several for a very long one."""
    import xlsxwriter

    parts = []
    for number, table in number_tables(sections):
        parts += [(number, table, start) for start in range(0, len(table) or 1, _MAX_SHEET_ROWS - _HEADER_ROWS)]
    names = _make_unique(
        (re.sub(r"[\[\]:*?/\\]", "-", escape_controls(table.name)) for _, table, _ in parts), _MAX_SHEET_NAME
    )
    identity = f"femrs {get_run_data(results).version}; input digest {compute_digest(results)}"
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"constant_memory": True, "use_zip64": True}) as book:
        writer = _WorkbookWriter(book)
        index = writer.add_sheet("contents", results.title or "Untitled model", identity)
        writer.write_headings(index, build_text_columns(["Table", "Sheet", "Title"], []), [8, 32, 70])
        for row, (name, (number, table, start)) in enumerate(zip(names, parts, strict=True), _HEADER_ROWS):
            index.write_string(row, 0, number)
            index.write_url(row, 1, "internal:'{}'!A1".format(name.replace("'", "''")), string=name)
            index.write_string(row, 2, escape_controls(f"{table.title}, continued" if start else table.title))
            writer.write_table(name, f"Table {number}. {table.title}", table, start)
    return stream.getvalue()


def _make_unique(names: Iterable[str], max_bytes: int) -> list[str]:
    """Shorten names to `max_bytes`, and number those that would be equal where letter case is ignored."""
    unique_names: dict[str, str] = {}
    for name in names:
        # Counting UTF-8 bytes satisfies both a file system and Excel, which counts UTF-16 units.
        # The name of a sheet may not end with an apostrophe.
        stem = name.encode()[:max_bytes].decode(errors="ignore").rstrip(" '")
        candidate = stem
        count = 1
        while candidate.casefold() in unique_names:
            count += 1
            candidate = f"{stem.encode()[: max_bytes - 4].decode(errors='ignore')}-{count}"
        unique_names[candidate.casefold()] = candidate
    return list(unique_names.values())


def _write_csv(columns: Sequence[Column]) -> bytes:
    text = io.StringIO(newline="")
    # All text is quoted, so that a semicolon in a name does not start a new cell where that is the separator.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(escape_formula(column.label) for column in columns)
    cells = (column.cells() if column.numeric else map(escape_formula, column.cells()) for column in columns)
    writer.writerows(zip(*cells, strict=True))
    return text.getvalue().encode("utf-8-sig")  # Without the byte-order mark, Excel assumes a local code page.


class _WorkbookWriter:
    """Writes tables to an XlsxWriter workbook.

    Text is written only with `write_string`, which never turns it into a formula or a link.
    """

    def __init__(self, book: Any) -> None:
        self._book = book
        self._formats: dict[tuple[tuple[str, Any], ...], Any] = {}

    def add_sheet(self, name: str, title: str, note: str) -> Any:
        """Add a sheet that starts with a title and a note, and return it."""
        sheet = self._book.add_worksheet(name)
        self._write_text(sheet, 0, 0, title, self._get_format(bold=True, font_size=13))
        self._write_text(sheet, 1, 0, note, self._get_format(font_color="#66717e"))
        sheet.freeze_panes(_HEADER_ROWS, 0)
        sheet.repeat_rows(2, 3)
        sheet.fit_to_pages(1, 0)
        return sheet

    def write_headings(self, sheet: Any, columns: Sequence[Column], widths: Sequence[float]) -> None:
        """Write the row of headings and the row of units, and set the widths of the columns."""
        # In constant-memory mode, each row must be complete before the next one starts.
        styles = [{"bg_color": "#eef1f5", "align": "right" if column.numeric else "left"} for column in columns]
        for index, column in enumerate(columns):
            self._write_text(sheet, 2, index, column.heading, self._get_format(bold=True, **styles[index]))
        for index, column in enumerate(columns):
            unit_format = self._get_format(bottom=True, indent=2 if column.numeric else 0, **styles[index])
            self._write_text(sheet, 3, index, column.unit, unit_format)
        for index, width in enumerate(widths):
            sheet.set_column(index, index, width)

    def write_table(self, name: str, title: str, table: Table, start: int) -> None:
        """Add a sheet with as many rows of a table as fit, from the row `start`."""
        sheet = self.add_sheet(name, title, table.note)
        rows = slice(start, start + _MAX_SHEET_ROWS - _HEADER_ROWS)
        cells = [column.cells()[rows] for column in table.columns]
        self.write_headings(sheet, table.columns, list(map(_choose_width, table.columns, cells)))
        number_formats = [
            self._get_number_formats(column)[rows] if column.numeric else None for column in table.columns
        ]
        is_prose = table.style in ("facts", "warnings")
        text_format = self._get_format(text_wrap=True, valign="top") if is_prose else None
        for row, values in enumerate(zip(*cells, strict=True)):
            for index, (value, formats) in enumerate(zip(values, number_formats, strict=True)):
                if formats is None:
                    self._write_text(sheet, _HEADER_ROWS + row, index, value, text_format)
                elif value is not None:
                    sheet.write_number(_HEADER_ROWS + row, index, value, formats[row])
        if len(table) and not is_prose:
            sheet.autofilter(_HEADER_ROWS - 1, 0, _HEADER_ROWS + len(cells[0]) - 1, len(cells) - 1)

    def _get_format(self, **style: Any) -> Any:
        """Return the workbook's one cell format with this style, creating it at its first use."""
        key = tuple(style.items())
        if key not in self._formats:
            self._formats[key] = self._book.add_format(style)
        return self._formats[key]

    def _get_number_formats(self, column: Column) -> list[Any]:
        """Return the cell format of each row, which shows the same decimals as the page."""
        decimals_by_row = column.choose_decimals()
        formats = {}
        for decimals in set(decimals_by_row):
            pattern = "0.000E+00" if decimals is None else f"#,##0.{'0' * decimals}".rstrip(".")
            formats[decimals] = self._get_format(num_format=pattern)
        return [formats[decimals] for decimals in decimals_by_row]

    def _write_text(self, sheet: Any, row: int, column: int, text: str, cell_format: Any = None) -> None:
        text = escape_controls(text)
        if not text:
            sheet.write_blank(row, column, None, cell_format)
            return
        # XlsxWriter takes text of this form for its own markup, and would write it unescaped.
        if text.startswith("<r>") and text.endswith("</r>"):
            text += " "
        sheet.write_string(row, column, text, cell_format)


def _choose_width(column: Column, cells: list[Any]) -> int:
    """Return the width of a column in a sheet, in characters."""
    content = 10 if column.numeric else max(map(len, cells), default=0)
    return min(max(len(column.heading), content) + 3, 110)
