"""What a section is made of. The page, the CSV files and the workbook are all written from these."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.common.formatting import WIDTH, decimals_for, wrapped
from femrs.common.messages import printable
from femrs.results.results import Results, get_run_data
from femrs.results.units import unit_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Look = Literal["plain", "facts", "warnings", "grouped", "folded", "chain"]
DEGREES = "deg"  # of a line in plan, so 180 is 0
_LONGEST = 1e8  # from here on a number is written with an exponent


@dataclass(frozen=True)
class Column:
    """Numbers, as an array with NaN for what is not defined, or a list of text."""

    heading: str
    values: Array | Index | Sequence[str]
    unit: str = ""
    decimals: int | None = None  # default: four digits in the largest value
    scale: float | Array = 0.0  # stands for the largest value if larger; an array has one for each row
    aside: bool = False  # on the page, in small type beside the last column that is not
    digits: int = 4
    text_format: str | Callable[[float], str] = ""
    align_right: bool = False

    @property
    def numeric(self) -> bool:
        return isinstance(self.values, np.ndarray)

    @property
    def label(self) -> str:
        return f"{self.heading} ({self.unit})" if self.unit else self.heading

    def places(self) -> list[int | None]:
        """The decimals of each row; None for an exponent."""
        if self.decimals is not None:
            return [self.decimals] * len(self.values)
        sizes = np.abs(self.values)
        scales = self.scale if isinstance(self.scale, np.ndarray) else np.nanmax(sizes, initial=self.scale)
        distinct, kinds = np.unique(np.broadcast_to(scales, sizes.shape), return_inverse=True)
        places = list(map(_places, distinct.tolist()))
        # With an exponent, round-off would not show as zero.
        noise = (sizes < 1e-9 * scales).tolist()
        return [
            0 if tiny and places[kind] is None else places[kind]
            for kind, tiny in zip(kinds.tolist(), noise, strict=True)
        ]

    def cells(self) -> list[Any]:
        """Plain floats or text, with None for what is not defined."""
        if not isinstance(self.values, np.ndarray):
            return list(self.values)
        return [value if value == value else None for value in (self.values + 0).tolist()]

    def format_cells(self) -> list[str]:
        """Return the cells as the terminal shows them, with "-" for an undefined number."""
        if not isinstance(self.values, np.ndarray):
            return [printable(text) for text in self.values]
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
    name: str  # short, for its file and its sheet
    title: str
    columns: Sequence[Column]
    note: str = ""
    look: Look = "plain"  # "grouped" names each run of its first column once; "folded" is not printed
    rows_shown: int = 200  # a much longer table opens on this many rows
    merit: Array | None = None  # which then are those of greatest merit
    ranked_by: str = ""  # what that merit is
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
        merit = None if self.merit is None else self.merit[list(rows)]
        return replace(self, columns=[column.select_rows(rows) for column in self.columns], merit=merit)

    def format_text(self) -> list[str]:
        """Return the title, the table and the note as lines for the terminal. An empty title or note is left out."""
        return [*wrapped(self.title), *self.format_grid(), *wrapped(self.note, "  ")]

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
    title: str
    draw: Callable[[Figure], None]  # called only if the page is written
    height: float  # in inches; the width is the page's
    note: str = ""


@dataclass(frozen=True)
class Gallery:
    title: str
    captions: list[tuple[str, str]]
    render: Callable[[], list[bytes]]  # a PNG for each caption; may raise MachineError
    note: str = ""


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Heading:
    text: str


Block = Table | Chart | Gallery | Text | Heading


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Block]


def facts(name: str, title: str, rows: Sequence[tuple[str, str]]) -> Table:
    columns = [Column("Item", [label for label, _ in rows]), Column("Statement", [text for _, text in rows])]
    return Table(name, title, columns, look="facts")


def text_columns(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> list[Column]:
    return [Column(heading, [row[k] for row in rows]) for k, heading in enumerate(headings)]


def typeset(unit: str) -> str:
    return unit.replace("*", "·").replace("2", "²")


def shown_unit(quantity: str, results: Results) -> tuple[str, float]:
    """A quantity's unit in the report, and the factor on its value: ratios are percentages."""
    unit = unit_of(quantity, get_run_data(results).units)
    return (typeset(unit), 1.0) if unit else ("%", 100.0)


def measured(results: Results, values: Mapping[tuple[str, str], Array]) -> list[Column]:
    """Columns for (heading, quantity). Those of one unit share their decimals, so that round-off shows as zero."""
    units = [shown_unit(quantity, results) for _, quantity in values]
    arrays = [factor * array for (_, factor), array in zip(units, values.values(), strict=True)]
    sizes = [float(np.nanmax(abs(array), initial=0)) for array in arrays]
    return [
        Column(heading, array, unit[0], scale=max(size for size, its in zip(sizes, units, strict=True) if its == unit))
        for (heading, _), array, unit in zip(values, arrays, units, strict=True)
    ]


def number(value: float, places: int | None = -1) -> str:
    """For reading: to so many decimals, with an exponent for None, or by default to four digits."""
    places = _places(abs(value)) if places == -1 else places
    text = format(value, "z.3e" if places is None else f"z,.{places}f")
    return text.replace("e+0", "e").replace("e+", "e").replace("-", "\N{MINUS SIGN}")


def position_name(position: str) -> str:
    """A spreadsheet would read a bare "+x" as a formula."""
    return position if position == "centered" else f"shift {position}"


def _places(size: float) -> int | None:
    places = decimals_for(size)
    return None if places > 8 or size >= _LONGEST else places


def _choose_text_format(size: float, digits: int) -> str:
    """Return the format specification that shows a number of this size with `digits` significant digits."""
    decimals = decimals_for(size, digits)
    return f"z,.{decimals}f" if decimals <= 8 else f"z.{digits - 1}e"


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
            asides, width = [f"@{angle:.0f}" for angle in angles.tolist()], len("@180")
        else:
            texts = column.format_cells()
            asides = ["" if text == "centered" else text.removeprefix("shift ") for text in texts]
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
    names = [[printable(line) for line in column.heading.splitlines()] for column in columns]
    units = [printable(column.unit).replace("·", "*").replace("²", "2") for column in columns]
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
    if len(lines) != 1 or len(lines[0]) <= cell_width or " " not in lines[0]:
        return lines
    words = lines[0].split(" ")
    choices = [[" ".join(words[:count]), " ".join(words[count:])] for count in range(1, len(words))]
    return min(choices, key=lambda pair: max(map(len, pair)))
