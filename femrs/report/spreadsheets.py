"""A report's tables as CSV files and as one Excel workbook, with every digit of every number."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from femrs.common.formatting import inert
from femrs.common.messages import printable
from femrs.report.blocks import Column, Section, Table, text_columns
from femrs.report.sections.contents import tables_of
from femrs.report.sections.summary import digest
from femrs.results.results import Results, get_run_data

INDEX = "contents.csv"
_INDEX_HEADINGS = ["Table", "File", "Title", "Note"]
_SHEET_ROWS = 1_048_576  # Excel's limit
_HEAD_ROWS = 4  # title, note, headings and units


def csv_files(sections: Sequence[Section]) -> dict[str, bytes]:
    """By file name. The index, which says what each file holds, comes last."""
    tables = tables_of(sections)
    stems = _distinct((re.sub(r"[\W_]+", "-", printable(table.name).lower()).strip("-") for _, table in tables), 60)
    files = {f"{stem}.csv": _csv(table.columns) for stem, (_, table) in zip(stems, tables, strict=True)}
    rows = [
        (f"Table {count}", file, table.title, table.note) for file, (count, table) in zip(files, tables, strict=True)
    ]
    return files | {INDEX: _csv(text_columns(_INDEX_HEADINGS, rows))}


def indexed_files(index: bytes) -> set[str]:
    """The files that an earlier report wrote, by its index; none if it is not one."""
    try:
        head, *rows = csv.reader(io.StringIO(index.decode("utf-8-sig"), newline=""))
    except (ValueError, csv.Error):
        return set()
    return {INDEX, *(row[1] for row in rows if len(row) > 1)} if head == _INDEX_HEADINGS else set()


def _distinct(names: Iterable[str], most: int) -> list[str]:
    """Within `most` characters, and different even where letter case does not count."""
    taken: dict[str, str] = {}
    for name in names:
        # Excel counts UTF-16 units, and a file system bytes; an apostrophe may not end a sheet's name.
        stem = name.encode()[:most].decode(errors="ignore").rstrip(" '")
        unique, count = stem, 1
        while unique.casefold() in taken:
            count += 1
            unique = f"{stem.encode()[: most - 4].decode(errors='ignore')}-{count}"
        taken[unique.casefold()] = unique
    return list(taken.values())


def _csv(columns: Sequence[Column]) -> bytes:
    text = io.StringIO(newline="")
    # All text is quoted, so that a semicolon in a name starts no cell where that is the separator.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(inert(column.label) for column in columns)
    writer.writerows(zip(*(one.cells() if one.numeric else map(inert, one.cells()) for one in columns), strict=True))
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel takes it for a code page


def workbook(results: Results, sections: Sequence[Section]) -> bytes:
    import xlsxwriter

    parts = [
        (count, table, start)
        for count, table in tables_of(sections)
        for start in range(0, len(table) or 1, _SHEET_ROWS - _HEAD_ROWS)
    ]
    names = _distinct((re.sub(r"[\[\]:*?/\\]", "-", printable(table.name)) for _, table, _ in parts), 31)
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"constant_memory": True, "use_zip64": True}) as book:
        writer = _Writer(book)
        index = writer.sheet("contents", results.title or "Untitled model", _identity(results))
        writer.head(index, text_columns(["Table", "Sheet", "Title"], []), [8, 32, 70])
        for row, (name, (count, table, start)) in enumerate(zip(names, parts, strict=True), _HEAD_ROWS):
            index.write_string(row, 0, count)
            index.write_url(row, 1, "internal:'{}'!A1".format(name.replace("'", "''")), string=name)
            index.write_string(row, 2, printable(table.title) + ", continued" * (start > 0))
            writer.table(name, f"Table {count}. {table.title}", table, start)
    return stream.getvalue()


def _identity(results: Results) -> str:
    return f"femrs {get_run_data(results).version}; input digest {digest(results)}"


class _Writer:
    """Text goes in by `write_string` alone, which never makes a formula or a link of it."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._formats: dict[tuple[tuple[str, Any], ...], Any] = {}

    def _format(self, **style: Any) -> Any:
        if (key := tuple(style.items())) not in self._formats:
            self._formats[key] = self._book.add_format(style)
        return self._formats[key]

    def _text(self, sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
        text = printable(text)
        # XlsxWriter takes text of this form for its own markup, and writes it unescaped.
        marked = text.startswith("<r>") and text.endswith("</r>")
        if text:
            sheet.write_string(row, column, text + " " * marked, style)
        else:
            sheet.write_blank(row, column, None, style)

    def sheet(self, name: str, title: str, note: str) -> Any:
        sheet = self._book.add_worksheet(name)
        self._text(sheet, 0, 0, title, self._format(bold=True, font_size=13))
        self._text(sheet, 1, 0, note, self._format(font_color="#66717e"))
        sheet.freeze_panes(_HEAD_ROWS, 0)
        sheet.repeat_rows(2, 3)
        sheet.fit_to_pages(1, 0)
        return sheet

    def head(self, sheet: Any, columns: Sequence[Column], widths: Sequence[float]) -> None:
        for row, texts in ((2, [one.heading for one in columns]), (3, [one.unit for one in columns])):
            for k, (column, text) in enumerate(zip(columns, texts, strict=True)):
                align = "right" if column.numeric else "left"
                style = self._format(
                    bold=row == 2,
                    bottom=row == 3,
                    bg_color="#eef1f5",
                    align=align,
                    indent=2 * (row == 3 and column.numeric),
                )
                self._text(sheet, row, k, text, style)
        for k, width in enumerate(widths):
            sheet.set_column(k, k, width)

    def table(self, name: str, title: str, table: Table, start: int) -> None:
        sheet, rows = self.sheet(name, title, table.note), slice(start, start + _SHEET_ROWS - _HEAD_ROWS)
        cells = [column.cells()[rows] for column in table.columns]
        widths = [
            min(max(len(column.heading), 10 if column.numeric else max(map(len, own), default=0)) + 3, 110)
            for column, own in zip(table.columns, cells, strict=True)
        ]
        self.head(sheet, table.columns, widths)
        styles = [self._number_formats(column)[rows] if column.numeric else None for column in table.columns]
        wrapped = self._format(text_wrap=True, valign="top") if table.look in ("facts", "warnings") else None
        for row, values in enumerate(zip(*cells, strict=True)):
            for k, (value, own) in enumerate(zip(values, styles, strict=True)):
                if own is None:
                    self._text(sheet, _HEAD_ROWS + row, k, value, wrapped)
                elif value is not None and np.isfinite(value):
                    sheet.write_number(_HEAD_ROWS + row, k, value, own[row])
        if len(table) and wrapped is None:
            sheet.autofilter(_HEAD_ROWS - 1, 0, _HEAD_ROWS + len(cells[0]) - 1, len(cells) - 1)

    def _number_formats(self, column: Column) -> list[Any]:
        places = column.places()
        forms = {one: "0.000E+00" if one is None else f"#,##0.{'0' * one}".rstrip(".") for one in set(places)}
        styles = {one: self._format(num_format=form) for one, form in forms.items()}
        return [styles[one] for one in places]
