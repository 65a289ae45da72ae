"""What a section is made of. The page, the CSV files and the workbook are all written from these."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.common.formatting import decimals_for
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
