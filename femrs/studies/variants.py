"""The variants of a sweep: every combination of listed values, rows of a table and random samples."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Sequence
from itertools import product
from pathlib import Path

from femrs.common.files import read_text
from femrs.common.messages import InputError, format_list, quote, suggest
from femrs.common.text_columns import MAX_MEGABYTES
from femrs.inputs.parameters import ParameterValue, parse_amount
from femrs.model.model import Model
from femrs.studies.variables import MAX_VARIANTS, Variable, check_parameter

Variant = dict[str, ParameterValue]  # the value of each varied parameter, by name

_MAX_TITLE_ROWS = 50  # that are searched for the headings
_HEADING = re.compile(r"(?P<name>.*?)\s*(?:[(\[](?P<unit>.*)[)\]])?", re.DOTALL)
_COMMENT = re.compile(r"#(\s|$)|```")  # a spreadsheet's "#N/A" is not a comment


def build_variants(varied: Sequence[Variable], table: Sequence[Variable], samples: int, seed: int) -> list[Variant]:
    """Return every combination of the listed values, the rows of `table` (given by column), and the samples."""
    sampled = [variable for variable in varied if variable.distribution]
    if sampled and not samples:
        problem = (
            "this parameter has no list of values. Add a count, as in 1:3:5, sample it with --samples, or search with "
            "--least."
        )
        raise InputError(problem, f"--vary {sampled[0].name}")
    if samples and not sampled:
        problem = "nothing is drawn at random. Give --vary bounds, as in 1:3, or a distribution, as in normal(2,0.1)."
        raise InputError(problem, "--samples")

    # The parameters within a group change together, and the groups are combined in every way.
    groups = [{variable.name: variable.values} for variable in varied if not variable.distribution]
    if table:
        groups.append({column.name: column.values for column in table})
    count = math.prod(len(next(iter(group.values()))) for group in groups) * (samples or 1)
    if count > MAX_VARIANTS:
        raise InputError(f"this makes {count:,} variants, and the limit is {MAX_VARIANTS:,}. Take a random sample.")
    if sampled:
        groups.append({variable.name: _draw_values(variable, samples, seed) for variable in sampled})
    variants = []
    for rows in product(*map(_list_rows, groups)):
        variants.append({name: value for row in rows for name, value in row.items()})
    return variants


def _draw_values(variable: Variable, count: int, seed: int) -> tuple[ParameterValue, ...]:
    return tuple(variable.attach_unit(float(f"{number:.8g}")) for number in variable.draw_samples(count, seed))


def _list_rows(columns: dict[str, tuple[ParameterValue, ...]]) -> list[Variant]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def read_variant_table(path: Path, model: Model) -> list[Variable]:
    """Read a CSV file with a row for each variant, and return its columns. A heading is like `E` or `E [GPa]`."""
    lines = read_text(path, MAX_MEGABYTES)[0].split("\n")
    heading_index, delimiter = _find_heading_row(lines, model, path)
    heading_line = heading_index + 1
    headings = _split_cells(lines[heading_index], delimiter)
    rows = _read_rows(lines, heading_line, delimiter)
    if not 0 < len(rows) <= MAX_VARIANTS:
        problem = f"the table needs 1 to {MAX_VARIANTS:,} rows under its headings."
        raise InputError(problem, file=str(path), line=heading_line)
    for line, cells in rows.items():
        if [bool(cell) for cell in cells] != [bool(heading) for heading in headings]:
            problem = (
                "this row does not have one value under each heading. Fill any gap. If the numbers have decimal "
                "commas, separate the columns with semicolons."
            )
            raise InputError(problem, file=str(path), line=line)
    _check_decimal_separators(rows, path)

    columns: dict[str, Variable] = {}
    for index, heading in enumerate(headings):
        if not heading:
            continue
        name, unit = _split_heading(heading)
        matches = [parameter for parameter in model.parameters if parameter.casefold() == name.casefold()]
        if len(matches) == 1:
            name = matches[0]
        if name in columns:
            raise InputError(f"{quote(name)} heads two columns. Keep one.", file=str(path), line=heading_line)
        if name not in model.parameters:
            hint = suggest(name, model.parameters, "Remove the column, or rename it.")
            raise InputError(
                f"{quote(name)} is not a parameter of the model. {hint}", file=str(path), line=heading_line
            )
        check_parameter(model, name)
        texts = {line: _add_unit(cells[index], unit) for line, cells in rows.items()}
        columns[name] = _read_column(model, name, texts, path)
    return list(columns.values())


def _find_heading_row(lines: list[str], model: Model, path: Path) -> tuple[int, str]:
    """Return the index and the delimiter of the first row with the most cells that name parameters."""
    parameters = {name.casefold() for name in model.parameters}
    counts = {}
    for index, line in enumerate(lines[:_MAX_TITLE_ROWS]):
        for delimiter in ";\t,|":
            names = [_split_heading(cell)[0] for cell in _split_cells(line[:20_000], delimiter)]
            counts[index, delimiter] = sum(name.casefold() in parameters for name in names)
    best = max(counts, key=counts.__getitem__)
    if not counts[best]:
        hint = (
            f"The model has {format_list(model.parameters)}." if parameters else "The model has none; add [parameters]."
        )
        problem = "no row of headings names a parameter. Separate the columns with commas, semicolons or tabs."
        raise InputError(f"{problem} {hint}", file=str(path))
    return best


def _read_rows(lines: list[str], heading_line: int, delimiter: str) -> dict[int, list[str]]:
    """Return the cells of each data row by its line number. Reading stops as soon as there are too many."""
    rows = {}
    for number, line in enumerate(lines[heading_line:], heading_line + 1):
        cells = _split_cells(line, delimiter) if line else []
        if cells and not _COMMENT.match(cells[0]):
            rows[number] = cells
            if len(rows) > MAX_VARIANTS:
                break
    return rows


def _split_cells(line: str, delimiter: str) -> list[str]:
    """Return the cells of a line, without any empty ones at its end."""
    reader = csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True)
    cells = [cell.strip() for cell in next(reader, [])]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _split_heading(heading: str) -> tuple[str, str]:
    """Return the name in a heading, and its unit or ""."""
    match = _HEADING.fullmatch(heading[:200].lstrip("#$ "))
    assert match
    return match["name"], (match["unit"] or "").strip().strip("-")


def _add_unit(cell: str, unit: str) -> str:
    """Return the cell with its column's unit, if it is a number that has none of its own."""
    amount = parse_amount(cell)
    return f"{cell} {unit}" if unit and amount and not amount.unit else cell


def _check_decimal_separators(rows: dict[int, list[str]], path: Path) -> None:
    """Reject a table with both decimal commas and points, since among decimal commas "1.200" may mean 1200."""
    numbers = [(line, cell) for line, cells in rows.items() for cell in cells if parse_amount(cell)]
    if not any("," in cell for _, cell in numbers):
        return
    for line, cell in numbers:
        if "." in cell:
            problem = (
                f"{quote(cell)} is ambiguous, because other numbers have a decimal comma. Use one decimal separator "
                "throughout, and no thousands separator."
            )
            raise InputError(problem, file=str(path), line=line)


def _read_column(model: Model, name: str, texts: dict[int, str], path: Path) -> Variable:
    """Return the variable for a column of texts, given by line number."""
    try:
        return Variable.from_list(model, name, list(texts.values()), path.parent)
    except ValueError as error:
        column_problem = str(error)
    # Each cell is read on its own to find the line at fault. A problem between cells has no line.
    for line, text in texts.items():
        try:
            Variable.from_list(model, name, [text], path.parent)
        except ValueError as error:
            raise InputError(str(error), name, file=str(path), line=line) from None
    raise InputError(column_problem, name, file=str(path))
