"""A building code's calculation sheet and its tables, for the terminal."""

from __future__ import annotations

import textwrap
from dataclasses import replace
from itertools import groupby

import numpy as np

from femrs.common.formatting import WIDTH, format_percent, wrap_text
from femrs.common.messages import escape_controls
from femrs.report.blocks import join_sentences
from femrs.report.tables import calculation_sheet as sheet
from femrs.report.tables.code import (
    build_governing_load_table,
    build_scale_table,
    build_seismic_storey_table,
    build_wind_storey_table,
    has_wind,
    list_lateral_loads,
)
from femrs.results.results import Results
from femrs.results.storage.code import CodeDesign, Step

_CLAUSE_WIDTH = 18  # in characters


def format_code_design(results: Results) -> list[list[str]]:
    """Return paragraphs with the calculation sheet, the scale factors and the governing lateral load."""
    code = results.code
    if code is None:
        return []
    paragraphs = [_format_sheet(code)]
    if len(code.x.positions) > 1:
        paragraphs.append(_format_scale_factors(results, code))
    if len(list_lateral_loads(code, "X")) > 1:
        paragraphs.append(_format_governing_load(results, code))
    return paragraphs


def format_code_storeys(results: Results, code: CodeDesign, names: list[str]) -> list[str]:
    """Return the code's tables of storeys for the named floors: the earthquake along each axis, and then the wind."""
    floors = [results.floors.names.index(name) for name in names]
    tables = [
        replace(build_seismic_storey_table(results, code, axis, floors), title=f"{code.edition} along {axis}")
        for axis in "XY"
    ]
    if has_wind(code):
        tables += [build_wind_storey_table(results, code, axis, floors) for axis in "XY"]
    lines = []
    for table in tables:
        floor_names, _levels, *values = table.columns
        # Ratios get three significant digits, since a stability coefficient can be very small.
        values = [column if column.unit else replace(column, decimals=None, digits=3) for column in values]
        lines += [*replace(table, columns=[floor_names, *values]).format_text(), ""]
    return [*lines, *wrap_text(sheet.describe_storey_columns(code), "  ")]


def _format_sheet(code: CodeDesign) -> list[str]:
    lines = [f"Design to {code.edition}"]
    for part, steps in groupby(sheet.merge_axes(code.steps), lambda step: step.part):
        lines += ["", f"  {part}"]
        for step in steps:
            lines += _format_step(step)
    lines.append("")
    if any(step.basis in sheet.BASIS_MARKS for step in code.steps):
        lines += wrap_text(sheet.BASIS_LEGEND, "  ")
    return [*lines, *wrap_text(sheet.describe_outcome(code), "  ")]


def _format_step(step: Step) -> list[str]:
    """Return one step as its clause, followed by its label, calculation, result and verdict as wrapped text."""
    calculation = sheet.format_calculation(step) if step.formula else ""
    separator = ": " if step.value is None else " = "
    equation = separator.join(filter(None, [step.symbol, calculation, sheet.format_result(step)]))
    text = f"{sheet.format_label(step)}: {equation}"
    if step.numbers and not step.formula:
        text += f" ({step.numbers})"
    if verdict := sheet.format_verdict(step):
        text += f"  [{verdict}]"
    return textwrap.wrap(
        escape_controls(text),
        WIDTH,
        initial_indent=f"    {sheet.format_clause(step):{_CLAUSE_WIDTH}} ",
        subsequent_indent=" " * (_CLAUSE_WIDTH + 7),
        break_on_hyphens=False,
    )


def _format_scale_factors(results: Results, code: CodeDesign) -> list[str]:
    """Return the scale factors, with one row for the mass positions whose values agree to five digits."""
    table = build_scale_table(results, code)
    axes, _, *numbers = table.columns
    positions = [position for design in sheet.get_axes(code).values() for position in design.positions]
    equal_rows: dict[tuple[object, ...], list[int]] = {}
    for row, axis in enumerate(axes.values):
        equal_rows.setdefault((axis, *(f"{column.values[row]:.5g}" for column in numbers)), []).append(row)
    merged = table.select_rows([rows[0] for rows in equal_rows.values()])
    axes, position_column, _static_shear, *numbers = merged.columns
    names = [", ".join(positions[row] for row in rows) for rows in equal_rows.values()]
    return replace(merged, columns=[axes, replace(position_column, values=names), *numbers], note="").format_text()


def _format_governing_load(results: Results, code: CodeDesign) -> list[str]:
    """Return the table of lateral loads at the base, and a line for each design that is compared."""
    lines = replace(build_governing_load_table(results, code), note="").format_text()
    for name, other in code.compare.items():
        drift = max(np.nanmax(axis.storeys["drift_ratio"]) for axis in (other.x, other.y))
        heading = f"{name}, to {other.edition}: design drift {format_percent(drift, 2)} %."
        lines += wrap_text(
            join_sentences(heading, sheet.describe_outcome(other), sheet.describe_overrides(other)), "  "
        )
    return lines
