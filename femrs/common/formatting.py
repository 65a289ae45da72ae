"""Numbers and paragraphs as plain ASCII text."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Iterable

from femrs.common.messages import escape_controls

WIDTH = 100


def format_numbers(values: Iterable[float], digits: int = 4, scale: float = 0.0) -> list[str]:
    """Return a column of numbers as text, all with the same decimals. NaN becomes a dash.

    The largest magnitude, or `scale` if that is larger, gets `digits` significant digits.
    """
    numbers = [float(value) for value in values]
    largest = max([scale, *(abs(number) for number in numbers if not math.isnan(number))])
    decimals = choose_decimals(largest, digits)
    form = f"z,.{decimals}f" if decimals <= 8 else f"z.{digits - 1}e"
    return ["-" if math.isnan(number) else format(number, form) for number in numbers]


def choose_decimals(size: float, digits: int = 4) -> int:
    """Return the number of decimals that shows `size` with `digits` significant digits."""
    return max(digits - 1 - math.floor(math.log10(size) + 1e-9), 0) if size > 1e-20 else 0


def format_number(value: float, digits: int = 4) -> str:
    """Return one number as text, with `digits` significant digits."""
    return format_numbers([value], digits)[0]


def format_percent(fraction: float, decimals: int = 1) -> str:
    """Return a fraction as a percentage, without the percent sign. NaN becomes a dash."""
    return "-" if math.isnan(fraction) else f"{100 * fraction:z.{decimals}f}"


def escape_formula(text: str) -> str:
    """Return text that is safe in a CSV cell. A spreadsheet would run a cell that starts like a formula."""
    text = escape_controls(text)
    return f"'{text}" if re.match(r"\s*[-+=@]", text) and not re.fullmatch(r"[-+]?\d+(\.\d+)?", text) else text


def wrap_text(text: str, lead: str = "") -> list[str]:
    """Return a paragraph as lines that fit the terminal. The first starts with `lead`, and the rest are indented."""
    indent = " " * max(len(lead), 2)
    return textwrap.wrap(
        escape_controls(text), WIDTH, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False
    )
