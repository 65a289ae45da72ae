"""Numbers and paragraphs as plain ASCII text."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Iterable, Sequence

from femrs.common.messages import printable

WIDTH = 100


def figures(values: Iterable[float], digits: int = 4, scale: float = 0.0) -> list[str]:
    """Return a column of numbers as text, all with the same decimals. NaN becomes a dash.

    The largest magnitude, or `scale` if that is larger, gets `digits` significant digits.
    """
    numbers = [float(value) for value in values]
    largest = max([scale, *(abs(number) for number in numbers if not math.isnan(number))])
    decimals = decimals_for(largest, digits)
    form = f"z,.{decimals}f" if decimals <= 8 else f"z.{digits - 1}e"
    return ["-" if math.isnan(number) else format(number, form) for number in numbers]


def decimals_for(size: float, digits: int = 4) -> int:
    """Return the number of decimals that shows `size` with `digits` significant digits."""
    return max(digits - 1 - math.floor(math.log10(size) + 1e-9), 0) if size > 1e-20 else 0


def figure(value: float, digits: int = 4) -> str:
    """Return one number as text, with `digits` significant digits."""
    return figures([value], digits)[0]


def percent(fraction: float, decimals: int = 1) -> str:
    """Return a fraction as a percentage, without the percent sign. NaN becomes a dash."""
    return "-" if math.isnan(fraction) else f"{100 * fraction:z.{decimals}f}"


def columns(headings: Sequence[str], cells: Sequence[Sequence[str]]) -> list[str]:
    """`cells` run column by column. A heading's second line is its unit; "<" before it aligns left."""
    deep = max(heading.count("\n") for heading in headings) + 1
    laid = []
    for heading, column in zip(headings, cells, strict=True):
        head = [*heading.removeprefix("<").split("\n"), *[""] * deep][:deep]
        texts = [printable(text) for text in (*head, *column)]
        width = max(map(len, texts))
        laid.append([text.ljust(width) if heading.startswith("<") else text.rjust(width) for text in texts])
    return ["  " + "  ".join(row).rstrip() for row in zip(*laid, strict=True)]


def inert(text: str) -> str:
    """Return text that is safe in a CSV cell. A spreadsheet would run a cell that starts like a formula."""
    text = printable(text)
    return f"'{text}" if re.match(r"\s*[-+=@]", text) and not re.fullmatch(r"[-+]?\d+(\.\d+)?", text) else text


def wrapped(text: str, lead: str = "") -> list[str]:
    """Return a paragraph as lines that fit the terminal. The first starts with `lead`, and the rest are indented."""
    indent = " " * max(len(lead), 2)
    return textwrap.wrap(printable(text), WIDTH, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False)
