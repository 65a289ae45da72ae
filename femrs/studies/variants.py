"""The variants of a sweep: every listed value, with every row of a table, with every random sample."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Sequence
from itertools import islice, product
from pathlib import Path

from femrs.common.files import read_text
from femrs.common.messages import InputError, listed, quoted, suggest
from femrs.common.text_columns import MOST_MEGABYTES
from femrs.inputs.parameters import Value, amount_of
from femrs.model.model import Model
from femrs.studies.variables import MOST_VARIANTS, Variable, require_parameter

Variant = dict[str, Value]

_MOST_TITLE_ROWS = 50
_HEADING = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]])?", re.DOTALL)


def variants_of(varied: Sequence[Variable], table: Sequence[Variable], samples: int, seed: int) -> list[Variant]:
    """`table` holds the columns of a table of variants, if there is one."""
    drawn = [one for one in varied if one.law]
    if drawn and not samples:
        problem = "it has no list of values. Add a count, as in 1:3:5; or draw from it with --samples; or use --least."
        raise InputError(problem, f"--vary {drawn[0].name}")
    if samples and not drawn:
        raise InputError("nothing is drawn at random. Give --vary bounds, as in 1:3, or normal(2,0.1).", "--samples")
    groups = [{one.name: one.values} for one in varied if not one.law]
    groups += [{one.name: one.values for one in table}] if table else []
    count = math.prod(len(next(iter(group.values()))) for group in groups) * (samples or 1)
    if count > MOST_VARIANTS:
        raise InputError(f"this makes {count:,} variants, and the limit is {MOST_VARIANTS:,}. Take a random sample.")
    if drawn:
        groups.append(
            {one.name: tuple(one.value(float(f"{x:.8g}")) for x in one.drawn(samples, seed)) for one in drawn}
        )
    rows = [[dict(zip(group, row, strict=True)) for row in zip(*group.values(), strict=True)] for group in groups]
    return [{name: value for part in parts for name, value in part.items()} for parts in product(*rows)]


def read_table(path: Path, model: Model) -> list[Variable]:
    """A CSV file with a column for each parameter, headed as `E` or `E [GPa]`, and a row for each variant."""
    lines = read_text(path, MOST_MEGABYTES)[0].split("\n")
    top, mark = _heading_row(lines, model, path)
    headings = _cells(lines[top], mark)
    filled = ((number, _cells(line, mark)) for number, line in enumerate(lines[top + 1 :], top + 2) if line)
    kept = ((number, cells) for number, cells in filled if cells and not re.match(r"#(\s|$)|```", cells[0]))
    rows = dict(islice(kept, MOST_VARIANTS + 1))
    if not 0 < len(rows) <= MOST_VARIANTS:
        raise InputError(f"it needs 1 to {MOST_VARIANTS:,} rows under its headings.", file=str(path), line=top + 1)
    for number, cells in rows.items():
        if [bool(cell) for cell in cells] != [bool(heading) for heading in headings]:
            problem = "this row does not have one value under each heading. Fill any gap, and with decimal commas"
            raise InputError(f"{problem} part the columns by semicolons.", file=str(path), line=number)
    _refuse_two_marks(rows, path)
    columns: dict[str, Variable] = {}
    for index, heading in enumerate(headings):
        if not heading:
            continue
        name, unit = _named(heading)
        alike = [known for known in model.parameters if known.casefold() == name.casefold()]
        name = alike[0] if len(alike) == 1 else name
        if name not in model.parameters or name in columns:
            mend = suggest(name, model.parameters, "Remove the column, or rename it.")
            problem = "heads two columns. Keep one." if name in columns else f"is no parameter of the model. {mend}"
            raise InputError(f"{quoted(name)} {problem}", file=str(path), line=top + 1)
        require_parameter(model, name)
        texts = {number: _with_unit(cells[index], unit) for number, cells in rows.items()}
        columns[name] = _column(model, name, texts, path)
    return list(columns.values())


def _heading_row(lines: list[str], model: Model, path: Path) -> tuple[int, str]:
    """The first with the most cells that name parameters, and the mark that parts them."""
    known = {name.casefold() for name in model.parameters}
    scores = {
        (top, mark): sum(_named(cell)[0].casefold() in known for cell in _cells(line[:20_000], mark))
        for top, line in enumerate(lines[:_MOST_TITLE_ROWS])
        for mark in ";\t,|"
    }
    best = max(scores, key=scores.__getitem__)
    if not scores[best]:
        names = f"The model has {listed(model.parameters)}." if known else "The model has none; add [parameters]."
        problem = "no row of headings names a parameter. Part the columns by commas, semicolons or tabs."
        raise InputError(f"{problem} {names}", file=str(path))
    return best


def _cells(line: str, mark: str) -> list[str]:
    cells = [cell.strip() for cell in next(csv.reader([line[:100_000]], delimiter=mark, skipinitialspace=True), [])]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _named(heading: str) -> tuple[str, str]:
    found = _HEADING.fullmatch(heading[:200].lstrip("#$ "))
    assert found
    return found[1], (found[2] or "").strip().strip("-")


def _with_unit(cell: str, unit: str) -> str:
    found = amount_of(cell)
    return f"{cell} {unit}" if unit and found and not found.unit else cell


def _refuse_two_marks(rows: dict[int, list[str]], path: Path) -> None:
    """Among decimal commas, 1.200 is over a thousand."""
    numbers = [(line, cell) for line, cells in rows.items() for cell in cells if amount_of(cell)]
    if any("," in cell for _, cell in numbers) and (odd := next((one for one in numbers if "." in one[1]), None)):
        problem = f"{quoted(odd[1])} is unclear, since other numbers have a comma. Use one decimal mark, and no other."
        raise InputError(problem, file=str(path), line=odd[0])


def _column(model: Model, name: str, texts: dict[int, str], path: Path) -> Variable:
    try:
        return Variable.listed(model, name, list(texts.values()), path.parent)
    except ValueError as error:
        problem, line = str(error), 0
    for number, text in texts.items():
        try:
            Variable.listed(model, name, [text], path.parent)
        except ValueError as error:
            problem, line = str(error), number
            break
    raise InputError(problem, name, file=str(path), line=line)
