"""The building blocks of a report: tables, charts, picture galleries, headings and paragraphs.

`Table` is the one table model. The terminal, the HTML page, the CSV files and the workbook are all written from it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from femrs.common.formatting import WIDTH, choose_decimals, wrap_text
from femrs.common.messages import escape_controls

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from femrs.common.arrays import Array, Index  # Importing this at run time would load SciPy.

TableStyle = Literal["plain", "facts", "warnings", "grouped", "folded", "calculation"]
DEGREES = "deg"  # The unit of a direction in plan. The page shows it modulo 180.
_MAX_DECIMALS = 8  # A number that needs more is written with an exponent.
_MAX_PLAIN_SIZE = 1e8  # The report writes a number of this size or more with an exponent.
_SHORT_HEADING = 8  # The terminal never breaks a heading of up to this many characters.
_ROUND_OFF = 1e-9  # A value under this fraction of its column's scale is round-off.


@dataclass(frozen=True)
class Column:
    """One column of a table.

    Attributes
    ----------
    heading : str
        The heading, without the unit. In a table for the terminal alone, a newline forces a line break.
    values : ndarray or sequence of str
        An array of numbers, with NaN where a value is undefined, or a sequence of text.
    unit : str
        The unit of the numbers.
    decimals : int, optional
        A fixed number of decimals. By default the largest value is shown with four significant digits.
    scale : float or ndarray
        A size that sets the decimals in place of the largest value, if it is larger, so that round-off shows as zero.
        An array gives the size for each row.
    aside : bool
        Whether the column annotates the main column before it. The page and the terminal show an aside in the cells
        of that column. The CSV files and the workbook give it a column of its own.
    digits : int
        The significant digits of the largest value, in the terminal.
    text_format : str or callable
        A format specification, or a function from a value to text, that overrides how the terminal shows a cell.
    align_right : bool
        Whether the terminal aligns a column of text to the right. Numbers are always aligned to the right.
    """

    heading: str
    values: Array | Index | Sequence[str]
    unit: str = ""
    decimals: int | None = None
    scale: float | Array = 0.0
    aside: bool = False
    digits: int = 4
    text_format: str | Callable[[Any], str] = ""
    align_right: bool = False

    @property
    def numeric(self) -> bool:
        """Whether the column holds numbers and not text."""
        return isinstance(self.values, np.ndarray)

    @property
    def label(self) -> str:
        """The heading, followed by the unit in parentheses."""
        return f"{self.heading} ({self.unit})" if self.unit else self.heading

    def cells(self) -> list[Any]:
        """Return the values as plain numbers or text, with None for a number that is not finite."""
        if not isinstance(self.values, np.ndarray):
            return list(self.values)
        numbers = (self.values + 0).tolist()  # Adding zero turns -0.0 into 0.0.
        return [number if math.isfinite(number) else None for number in numbers]

    def choose_decimals(self) -> list[int | None]:
        """Return the number of decimals of each row in the report, or None where the row needs an exponent."""
        if self.decimals is not None:
            return [self.decimals] * len(self.values)
        sizes = np.abs(self.values)
        scales = self.scale if isinstance(self.scale, np.ndarray) else np.nanmax(sizes, initial=self.scale)
        unique_scales, inverse = np.unique(np.broadcast_to(scales, sizes.shape), return_inverse=True)
        decimals = [_choose_decimals(scale) for scale in unique_scales.tolist()]
        # With an exponent, round-off would not show as zero.
        is_round_off = (sizes < _ROUND_OFF * scales).tolist()
        return [
            0 if is_tiny and decimals[index] is None else decimals[index]
            for index, is_tiny in zip(inverse.tolist(), is_round_off, strict=True)
        ]

    def format_cells(self) -> list[str]:
        """Return the cells as the terminal shows them, with "-" for an undefined number."""
        if not isinstance(self.values, np.ndarray):
            texts = map(self.text_format, self.values) if callable(self.text_format) else self.values
            return [escape_controls(text) for text in texts]
        numbers = self.values.tolist()
        if callable(self.text_format):
            return ["-" if math.isnan(number) else self.text_format(number) for number in numbers]
        formats = self._choose_text_formats()
        return [
            "-" if math.isnan(number) else format(number, spec) for number, spec in zip(numbers, formats, strict=True)
        ]

    def _choose_text_formats(self) -> list[str]:
        """Return the format specification of each row for the terminal."""
        if self.text_format:
            return [str(self.text_format)] * len(self.values)
        if self.decimals is not None:
            return [f"z,.{self.decimals}f"] * len(self.values)
        if isinstance(self.scale, np.ndarray):
            return [_choose_text_format(size, self.digits) for size in self.scale.tolist()]
        size = float(np.nanmax(np.abs(self.values), initial=self.scale))
        return [_choose_text_format(size, self.digits)] * len(self.values)

    def select_rows(self, rows: Sequence[int]) -> Column:
        """Return a copy that has only these rows, in this order."""
        scale = self.scale[list(rows)] if isinstance(self.scale, np.ndarray) else self.scale
        if isinstance(self.values, np.ndarray):
            return replace(self, values=self.values[list(rows)], scale=scale)
        return replace(self, values=[self.values[row] for row in rows])


@dataclass(frozen=True)
class Table:
    """A table, with the options for showing it on the page.

    Attributes
    ----------
    name : str
        A short name, from which the names of the CSV file and the sheet are made.
    title : str
        The caption.
    columns : sequence of Column
        The columns, all of the same length.
    note : str
        The text under the table.
    style : str
        How the page shows the table. "facts" and "warnings" are lists of labels and statements. "grouped" shows each
        run of equal values in the first column once. "folded" is collapsed on the screen and is not printed.
        "calculation" is a part of the calculation sheet.
    rows_shown : int
        The number of rows that the page shows at first, if the table is much longer than this.
    priority : ndarray, optional
        A number for each row. A shortened table shows the rows of highest priority.
    ranked_by : str
        The quantity that `priority` stands for, as it is named under the table.
    searchable : bool
        Whether the page offers searching and sorting even if the table is short.
    """

    name: str
    title: str
    columns: Sequence[Column]
    note: str = ""
    style: TableStyle = "plain"
    rows_shown: int = 200
    priority: Array | None = None
    ranked_by: str = ""
    searchable: bool = False

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def get_column(self, heading: str) -> Column:
        """Return the column with this heading."""
        return {column.heading: column for column in self.columns}[heading]

    def select_columns(self, *headings: str) -> Table:
        """Return a copy that has only the columns with these headings, in this order."""
        return replace(self, columns=[self.get_column(heading) for heading in headings])

    def select_rows(self, rows: Sequence[int]) -> Table:
        """Return a copy that has only these rows, in this order."""
        priority = None if self.priority is None else self.priority[list(rows)]
        return replace(self, columns=[column.select_rows(rows) for column in self.columns], priority=priority)

    def format_text(self) -> list[str]:
        """Return the title, the table and the note as lines for the terminal. An empty title or note is left out."""
        return [*wrap_text(self.title), *self.format_grid(), *wrap_text(self.note, "  ")]

    def format_grid(self, footer: Sequence[str] = ()) -> list[str]:
        """Return the headings and rows as indented lines for the terminal, without the title and the note.

        `footer` is an extra last row, such as totals, with one text for each column that is not an aside.
        """
        columns = [column for column in self.columns if not column.aside]
        cells = _format_cells_with_asides(self.columns)
        for texts, last in zip(cells, footer, strict=False):
            texts.append(last)
        cell_widths = [max(map(len, texts), default=0) for texts in cells]
        padded = []
        for column, heading, texts, cell_width in zip(
            columns, _lay_out_headings(columns, cell_widths), cells, cell_widths, strict=True
        ):
            width = max([cell_width, *map(len, heading)])
            pad = str.rjust if column.numeric or column.align_right else str.ljust
            padded.append([pad(text, width) for text in (*heading, *texts)])
        return ["  " + "  ".join(row).rstrip() for row in zip(*padded, strict=True)]


@dataclass(frozen=True)
class Chart:
    """A chart that is drawn with Matplotlib."""

    title: str
    draw: Callable[[Figure], None]  # called only if the page is written
    height: float  # in inches; the width is that of the page
    note: str = ""


@dataclass(frozen=True)
class Gallery:
    """Pictures of the first modes, each with a caption of two lines."""

    title: str
    captions: list[tuple[str, str]]
    size: tuple[int, int]  # of each picture, in pixels
    note: str = ""


@dataclass(frozen=True)
class Text:
    """A paragraph."""

    text: str


@dataclass(frozen=True)
class Heading:
    """A heading within a section."""

    text: str


Block = Table | Chart | Gallery | Text | Heading


@dataclass(frozen=True)
class Section:
    """A numbered section of the report."""

    title: str
    blocks: list[Block]


def build_text_columns(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> list[Column]:
    """Return columns of text from a list of rows."""
    return [Column(heading, [row[index] for row in rows]) for index, heading in enumerate(headings)]


def build_unit_column(units: Sequence[str]) -> Column:
    """Return the column of units for a table in which each row has its own unit."""
    return Column("Unit", units, text_format=_convert_unit_to_ascii)


def join_sentences(*sentences: str) -> str:
    """Join sentences with spaces, skipping the empty ones."""
    return " ".join(sentence for sentence in sentences if sentence)


def typeset_unit(unit: str) -> str:
    """Return a unit with a raised dot and a superscript in place of "*" and "2". The terminal reverses this."""
    return unit.replace("*", "·").replace("2", "²")


def format_number(value: float) -> str:
    """Format a number for the report with four significant digits."""
    return format_decimals(value, _choose_decimals(abs(value)))


def format_decimals(value: float, decimals: int | None) -> str:
    """Format a number for the report with this many decimals, or with an exponent if `decimals` is None."""
    text = format(value, "z.3e" if decimals is None else f"z,.{decimals}f")
    return text.replace("e+0", "e").replace("e+", "e").replace("-", "\N{MINUS SIGN}")


def format_position(position: str) -> str:
    """Return the name of a mass position for a table. A spreadsheet would take a bare "+x" for a formula."""
    return position if position == "centered" else f"shift {position}"


def abbreviate_position(text: str) -> str:
    """Shorten the result of `format_position` for an aside: "+x" for a shift, and nothing for centered masses."""
    return "" if text == "centered" else text.removeprefix("shift ")


def _convert_unit_to_ascii(unit: str) -> str:
    return unit.replace("·", "*").replace("²", "2")


def _choose_decimals(size: float) -> int | None:
    """Return the decimals that give a number of this size four significant digits, or None if it needs an exponent."""
    decimals = choose_decimals(size)
    return None if decimals > _MAX_DECIMALS or size >= _MAX_PLAIN_SIZE else decimals


def _choose_text_format(size: float, digits: int) -> str:
    """Return the format specification that shows a number of this size with `digits` significant digits."""
    decimals = choose_decimals(size, digits)
    return f"z,.{decimals}f" if decimals <= _MAX_DECIMALS else f"z.{digits - 1}e"


def _format_cells_with_asides(columns: Sequence[Column]) -> list[list[str]]:
    """Return the terminal's cells for each main column, with the column's asides appended to them."""
    cells: list[list[str]] = []
    is_undefined: list[bool] = []
    for index, column in enumerate(columns):
        if not column.aside:
            cells.append(column.format_cells())
            continue
        if not columns[index - 1].aside:
            is_undefined = [text == "-" for text in cells[-1]]
        if column.unit == DEGREES:
            angles = np.round(np.nan_to_num(np.asarray(column.values))) % 180
            asides = [f"@{angle:.0f}" for angle in angles.tolist()]
            width = len("@180")
        else:
            asides = [abbreviate_position(text) for text in column.format_cells()]
            width = max([len("+x"), *map(len, asides)])
        cells[-1] = [
            f"{text} {'' if skip else aside:{width}}"
            for text, aside, skip in zip(cells[-1], asides, is_undefined, strict=True)
        ]
    return cells


def _lay_out_headings(columns: Sequence[Column], cell_widths: Sequence[int]) -> list[list[str]]:
    """Return the lines of each column's heading for the terminal, all of the same depth.

    The unit goes under the heading, and a long heading without a unit takes both of those lines. If the table would
    still be too wide for the terminal, every long heading takes two lines, and the units go on a third.
    """
    names = [[escape_controls(line) for line in column.heading.splitlines()] for column in columns]
    units = [_convert_unit_to_ascii(escape_controls(column.unit)) for column in columns]
    headings = [[*name, unit] if unit else name for name, unit in zip(names, units, strict=True)]
    depth = max(map(len, headings))
    if depth > 1:
        headings = [_break_heading(heading, width) for heading, width in zip(headings, cell_widths, strict=True)]
    widths = [max([width, *map(len, heading)]) for heading, width in zip(headings, cell_widths, strict=True)]
    if sum(widths) + 2 * len(widths) > WIDTH:
        broken = [_break_heading(name, width) for name, width in zip(names, cell_widths, strict=True)]
        if any(unit and lines != name for unit, lines, name in zip(units, broken, names, strict=True)):
            depth = max(map(len, broken))
            return [[""] * (depth - len(lines)) + [*lines, unit] for lines, unit in zip(broken, units, strict=True)]
    return [heading + [""] * (depth - len(heading)) for heading in headings]


def _break_heading(lines: list[str], cell_width: int) -> list[str]:
    """Break a one-line heading that is wider than its cells into two lines, as evenly as its spaces allow."""
    if len(lines) != 1 or len(lines[0]) <= max(cell_width, _SHORT_HEADING) or " " not in lines[0]:
        return lines
    words = lines[0].split(" ")
    choices = [[" ".join(words[:count]), " ".join(words[count:])] for count in range(1, len(words))]
    return min(choices, key=lambda pair: max(map(len, pair)))
