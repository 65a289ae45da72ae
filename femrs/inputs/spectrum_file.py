"""One curve of a file that holds several, in blocks under titles or in columns under headings."""

from __future__ import annotations

import re
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from femrs.common.messages import InputError, listed, quoted
from femrs.common.text_columns import Columns, columns_in, curve_lines

# A damaged row is a row too, so that it is refused and does not end its block in silence.
_ROW = re.compile(
    r"""[\s"',;]*([-+]?[.,]?\d[\d.,eE+-]*["']?\s*([,;\t]|\s[-+.\d]|\s\S*\s*$|$)|(?i:nan|inf|n/a|#[A-Z/0]+[!?]|#N/A)(?!\w))"""
)


class _Curve(NamedTuple):
    name: str
    rows: list[int]
    heading: str
    column: int = 0  # none in particular
    mark: str = ""


def read_curve(path: Path, count: int, wanted: str) -> Columns:
    """`wanted` is the curve's title or heading, or any part of it that no other curve has."""
    lines = curve_lines(path)
    curves = _curves(lines, count)
    words = " ".join(wanted.casefold().split())
    found = [one for one in curves if words in " ".join(one.name.casefold().split())]
    if len(found) > 1:
        # "RSN-68" is not "RSN-680", and a heading is itself before it is part of another.
        whole = [one for one in found if re.search(rf"(?<!\w){re.escape(words)}(?!\w)", one.name.casefold())]
        found = [one for one in found if one.name.casefold() == words] or whole or found
    if len(found) != 1:
        names = listed(quoted(one.name) for one in found or curves)
        problem = f"{len(found) or 'no'} curves are called {quoted(wanted)}."
        raise InputError(
            f"{problem} Choose from: {names}." if names else f"{problem} It has no titles.", file=str(path)
        )
    curve, kept = found[0], [""] * len(lines)
    for index in curve.rows:
        kept[index] = lines[index]
        if curve.column:
            cells = [*_split(lines[index], curve.mark), *[""] * (curve.column + 1)]
            if not cells[curve.column].strip():
                raise InputError(f"{quoted(curve.name)} has no value in this row.", file=str(path), line=index + 1)
            kept[index] = f"{cells[0]};{cells[curve.column]}"
    return columns_in(kept, str(path), count)._replace(heading=curve.heading)


def choices_in(path: Path, count: int) -> str:
    """Empty unless the file holds several curves."""
    curves = _curves(curve_lines(path), count)
    return listed(quoted(one.name) for one in curves) if len(curves) > 1 else ""


def _split(line: str, mark: str) -> list[str]:
    return [cell.strip(" \"'") for cell in re.split(mark, line.strip(" #"))]


def _curves(lines: list[str], count: int) -> list[_Curve]:
    filled = [index for index, line in enumerate(lines) if line.strip(" \t,;")]
    curves: list[_Curve] = []
    above: list[str] = []
    for is_rows, group in groupby(filled, lambda index: bool(_ROW.match(lines[index][:2000]))):
        rows = list(group)
        if not is_rows:
            above = [lines[index][:20_000] for index in rows[-2:]]
        elif above and len(rows) > 1:
            mark = next((mark for mark in (";", "\t", ",") if mark in above[-1]), r"\s+(?![\s(\[])")
            titles = _split(above[-1].rstrip(",; \t"), mark)
            is_heading = bool(re.match(r"\W*(T|periods?|freq\w*)\b", above[-1], re.IGNORECASE))
            if count == 2 and is_heading and len(titles) > 2:
                curves += [
                    _Curve(title, rows, f"{titles[0]},{title}", column, mark)
                    for column, title in enumerate(titles[1:], 1)
                ]
            else:
                name = " ".join(line.strip(" \t,;#") for line in (above if is_heading else above[-1:]))
                curves.append(_Curve(name, rows, above[-1]))
    return curves
