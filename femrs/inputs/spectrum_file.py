"""Selection of one curve from a file that holds several, in titled blocks of rows or in headed columns."""

from __future__ import annotations

import re
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from femrs.common.messages import InputError, format_list, quote
from femrs.common.text_columns import NumberColumns, parse_columns, read_spectrum_lines

# A damaged row, such as one that starts with NaN, matches too. It is then rejected, instead of ending its block.
_DATA_ROW = re.compile(
    r"""[\s"',;]*([-+]?[.,]?\d[\d.,eE+-]*["']?\s*([,;\t]|\s[-+.\d]|\s\S*\s*$|$)|(?i:nan|inf|n/a|#[A-Z/0]+[!?]|#N/A)(?!\w))"""
)
_COLUMN_HEADING = re.compile(r"\W*(T|periods?|freq\w*)\b", re.IGNORECASE)
_SPACE_SEPARATOR = r"\s+(?![\s(\[])"  # a unit in brackets stays with its title
# Only the start of a long line is examined, which bounds the time of the regular expressions.
_MAX_ROW_LENGTH = 2000
_MAX_TITLE_LENGTH = 20_000


class _CurveLocation(NamedTuple):
    """Where one curve lies in a file."""

    name: str
    rows: list[int]  # line indices
    heading: str
    column: int = 0  # 0 if the curve uses all the columns of its rows
    separator: str = ""  # a regular expression


def read_curve(path: Path, column_count: int, name: str) -> NumberColumns:
    """Read one curve. `name` is its title or column heading, or any part of that which no other curve has."""
    lines = read_spectrum_lines(path)
    curve = _select_curve(_find_curves(lines, column_count), name, path)
    # The other lines are blanked, not removed, so that errors keep their line numbers.
    selected_lines = [""] * len(lines)
    for index in curve.rows:
        selected_lines[index] = lines[index]
        if curve.column:
            cells = _split_cells(lines[index], curve.separator)
            if len(cells) <= curve.column or not cells[curve.column].strip():
                raise InputError(f"{quote(curve.name)} has no value in this row.", file=str(path), line=index + 1)
            selected_lines[index] = f"{cells[0]};{cells[curve.column]}"
    return parse_columns(selected_lines, str(path), column_count)._replace(heading=curve.heading)


def format_curve_names(path: Path, column_count: int) -> str:
    """Return the names of a file's curves for a message, or "" unless there are several."""
    curves = _find_curves(read_spectrum_lines(path), column_count)
    return format_list(quote(curve.name) for curve in curves) if len(curves) > 1 else ""


def _select_curve(curves: list[_CurveLocation], name: str, path: Path) -> _CurveLocation:
    """Return the one curve that `name` matches, or raise an InputError that lists the candidates."""
    query = " ".join(name.casefold().split())
    matches = [curve for curve in curves if query in " ".join(curve.name.casefold().split())]
    if len(matches) > 1:
        # An exact match is preferred, and then whole words, so that "RSN-68" does not select "RSN-680".
        exact = [curve for curve in matches if curve.name.casefold() == query]
        whole_words = [
            curve for curve in matches if re.search(rf"(?<!\w){re.escape(query)}(?!\w)", curve.name.casefold())
        ]
        matches = exact or whole_words or matches
    if len(matches) != 1:
        names = format_list(quote(curve.name) for curve in matches or curves)
        hint = f"Choose from: {names}." if names else "The file has no titles."
        raise InputError(f"{len(matches) or 'no'} curves are called {quote(name)}. {hint}", file=str(path))
    return matches[0]


def _split_cells(line: str, separator: str) -> list[str]:
    return [cell.strip(" \"'") for cell in re.split(separator, line.strip(" #"))]


def _find_curves(lines: list[str], column_count: int) -> list[_CurveLocation]:
    """Return every curve that has a title or a heading, and at least two rows."""
    non_blank = [index for index, line in enumerate(lines) if line.strip(" \t,;")]
    curves: list[_CurveLocation] = []
    text_above: list[str] = []
    for is_data, group in groupby(non_blank, lambda index: bool(_DATA_ROW.match(lines[index][:_MAX_ROW_LENGTH]))):
        rows = list(group)
        if not is_data:
            text_above = [lines[index][:_MAX_TITLE_LENGTH] for index in rows[-2:]]
        elif text_above and len(rows) > 1:
            curves += _find_block_curves(rows, text_above, column_count)
    return curves


def _find_block_curves(rows: list[int], text_above: list[str], column_count: int) -> list[_CurveLocation]:
    """Return the curves of one block of rows, given the one or two lines of text above it."""
    heading = text_above[-1]
    separator = next((character for character in ";\t," if character in heading), _SPACE_SEPARATOR)
    titles = _split_cells(heading.rstrip(",; \t"), separator)
    has_column_titles = bool(_COLUMN_HEADING.match(heading))
    if column_count == 2 and has_column_titles and len(titles) > 2:
        return [
            _CurveLocation(title, rows, f"{titles[0]},{title}", column, separator)
            for column, title in enumerate(titles[1:], 1)
        ]
    name_lines = text_above if has_column_titles else [heading]
    return [_CurveLocation(" ".join(line.strip(" \t,;#") for line in name_lines), rows, heading)]
