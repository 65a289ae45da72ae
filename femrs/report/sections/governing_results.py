"""The table of governing results on the first page of the report."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from femrs.common.arrays import find_first_maximum
from femrs.inputs.schema.code import CODE_CASE
from femrs.report import governing
from femrs.report.blocks import (
    DEGREES,
    Column,
    Table,
    build_unit_column,
    format_number,
    format_position,
    join_sentences,
)
from femrs.report.governing import GoverningQuantity
from femrs.report.tables.calculation_sheet import explain_base_shears, format_design_shear
from femrs.report.tables.columns import compute_value_scales, get_display_units, has_mass_shifts
from femrs.results.results import Response, Results, get_sides
from femrs.results.span_moments import SpanMoments, compute_span_moments
from femrs.results.table import Quantities
from femrs.results.time_history import History, get_history_case


class _Row(NamedTuple):
    case_name: str
    case: Quantities
    quantity: GoverningQuantity
    value: float
    scale: float  # the size that sets the value's decimals


def build_governing_table(results: Results) -> Table | None:
    """Return the table of governing results, or None if the model has no cases."""
    rows = _list_dynamic_rows(results) or _list_static_rows(results)
    rows += _list_combination_rows(results)
    if not rows:
        return None
    units, factors = get_display_units(results, [row.quantity for row in rows])
    columns = [
        Column("Case", [row.case_name for row in rows]),
        Column("Quantity", [row.quantity.label for row in rows]),
        Column("Value", factors * [row.value for row in rows], scale=np.array([row.scale for row in rows])),
        build_unit_column(units),
        Column("Remark", [_write_remark(results, row) for row in rows]),
    ]
    notes = []
    if results.responses or results.histories:
        notes.append("Peaks have no sign and are not concurrent.")
    angles = np.array([_get_critical_angle(row) for row in rows])
    if not np.isnan(angles).all():
        columns.append(Column("Angle", angles, DEGREES, decimals=0))
        notes.append("The angle is the critical direction of excitation, from +X.")
    positions = [_get_mass_position(row) for row in rows]
    if any(positions):
        columns.append(Column("Mass position", positions))
        notes.append("The mass position is the one that governs.")
    if results.code:
        notes.append(f'Case "{CODE_CASE}": {explain_base_shears(results.code)}')
    return Table("governing", "Governing results", columns, join_sentences(*notes), style="grouped")


def _list_dynamic_rows(results: Results) -> list[_Row]:
    """Return the rows of the responses and the time histories."""
    names = list(results.responses)
    if results.code:
        names = names[:1]  # The code's response comes first, and it is the one that the checker signs.
    rows = []
    for name in names:
        rows += _build_rows(results, name, results.responses[name], governing.find_response_quantities(results, name))
    for name, history in results.histories.items():
        quantities = governing.find_peak_quantities(history, get_history_case(history).has_vertical_force)
        if results.code:
            # Beside a code's response a history is only a check, and its own section has the other quantities.
            quantities = [
                quantity
                for quantity in quantities
                if quantity.table == "base" or quantity.component.startswith("edge_")
            ]
        rows += _build_rows(results, name, history, quantities)
    return rows


def _list_static_rows(results: Results) -> list[_Row]:
    rows = []
    for name, case in results.static.items():
        quantities = [
            *governing.list_base_forces(vertical=True),
            *governing.find_displacement(case, ["ux", "uy", "uz"]),
            *governing.find_member_forces(case, "moment", ["M2", "M3"]),
        ]
        rows += _build_rows(results, name, case, quantities, compute_span_moments(results, name))
    return rows


def _list_combination_rows(results: Results) -> list[_Row]:
    """Return a row for each kind of member force, from the one combination that governs it."""
    spans = {name: compute_span_moments(results, name) for name in results.combinations}
    sides = [(name, side) for name, envelope in results.combinations.items() for side in get_sides(envelope).values()]
    rows = []
    for label, components in (("axial force", ["P"]), ("moment", ["M2", "M3"])):
        rows_by_side = [
            _build_rows(results, name, side, governing.find_member_forces(side, label, components), spans[name])
            for name, side in sides
        ]
        rows += [max(candidates, key=lambda row: abs(row.value)) for candidates in zip(*rows_by_side, strict=True)]
    return rows


def _build_rows(
    results: Results, name: str, case: Quantities, quantities: list[GoverningQuantity], spans: SpanMoments | None = None
) -> list[_Row]:
    """Return a row for each quantity. A larger span moment replaces the largest end moment of the frames."""
    quantities = list(quantities)
    values = [quantity.read(case) for quantity in quantities]
    for index, quantity in enumerate(quantities):
        is_moment = quantity.table == "frames" and quantity.component in ("M2", "M3")
        if spans and is_moment and np.nanmax(abs(spans.moments), initial=0) > (1 + 1e-9) * abs(values[index]):
            frame, plane = divmod(find_first_maximum(abs(spans.moments).ravel()), 2)
            distance = f"{format_number(spans.distances[frame, plane])} {results.units['length']} from end i"
            quantities[index] = quantity._replace(location=f"M{2 + plane} of {case.frames.names[frame]}, {distance}")
            values[index] = spans.moments[frame, plane]
    scales = compute_value_scales(results, quantities, values)
    return [_Row(name, case, *fields) for fields in zip(quantities, values, scales, strict=True)]


def _write_remark(results: Results, row: _Row) -> str:
    """Return where and when a value occurs, or what a base force amounts to."""
    case, quantity = row.case, row.quantity
    if not isinstance(case, Response | History):
        return "as a reaction" if quantity.table == "base" else quantity.location
    remark = governing.describe_peak(results, case, quantity)
    if isinstance(case, History):
        time = f"at {quantity.read(case.peak_times):.2f} s"
        if case.mean is not None:
            time += f" of motion {quantity.read(case.motions)}"
        return f"{remark}, {time}" if remark else time
    if results.code and row.case_name == CODE_CASE and quantity.table == "base":
        remark += f"; {format_design_shear(results.code, quantity.component[-1])}"
    return remark


def _get_critical_angle(row: _Row) -> float:
    if isinstance(row.case, Response) and row.case.angles is not None:
        return row.quantity.read(row.case.angles)
    return math.nan


def _get_mass_position(row: _Row) -> str:
    if isinstance(row.case, Response | History) and has_mass_shifts(row.case):
        return format_position(str(row.quantity.read(row.case.positions)))
    return ""
