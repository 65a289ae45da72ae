"""The section on the design to a building code: the calculation sheet, and the storey forces beside the wind's."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from femrs.report.blocks import Block, Chart, Heading, Table, Text, build_text_columns, join_sentences
from femrs.report.plots.style import GREY, add_legend, get_line_style, lay_out_grid, set_value_ticks, shorten
from femrs.report.tables import calculation_sheet as sheet
from femrs.report.tables.code import (
    LateralLoad,
    build_governing_load_table,
    build_scale_table,
    build_seismic_storey_table,
    build_wind_storey_table,
    has_wind,
    list_lateral_loads,
    select_floors_above_base,
)
from femrs.report.tables.columns import get_display_unit
from femrs.report.tables.floors import find_towers, order_top_down
from femrs.results.results import Results, get_run_data
from femrs.results.storage.code import SCOPE, CodeDesign, Step

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS = {"Shear": "fx", "Overturning": "mx", "Drift": "drift_ratio"}  # each with a component of the same unit


def build_code_section(results: Results) -> Iterator[Block]:
    """Yield the calculation sheet and the storey tables, and then the sheet of each design that is compared."""
    code = results.code
    if code is None:
        return
    yield Text(f"{code.edition}. {sheet.describe_outcome(code)} {sheet.BASIS_LEGEND}")
    yield from _build_sheet(code, "")
    yield build_scale_table(results, code)
    note = _typeset_formula(sheet.describe_storey_columns(code))
    yield Chart("Design forces and drifts by height", partial(_draw_storeys, results, code), 4.2, note)
    floors = order_top_down(results)
    yield build_seismic_storey_table(results, code, "X", floors)
    yield replace(build_seismic_storey_table(results, code, "Y", floors), note=note)
    if has_wind(code):
        yield from (build_wind_storey_table(results, code, axis, floors) for axis in "XY")
    if len(list_lateral_loads(code, "X")) > 1:
        yield build_governing_load_table(results, code)
    for name, other in code.compare.items():
        yield Heading(f'For comparison: "{name}", to {other.edition}')
        yield Text(join_sentences(sheet.describe_outcome(other), sheet.describe_overrides(other)))
        yield from _build_sheet(other, f"{name} ")


def _build_sheet(code: CodeDesign, name_prefix: str) -> Iterator[Block]:
    """Yield a table for each part of the calculation sheet, and a paragraph for each item outside its scope."""
    for part, steps in groupby(sheet.merge_axes(code.steps), lambda step: step.part):
        if part == SCOPE:
            yield from (Text(f"{part}. {step.label}: {step.finding}.") for step in steps)
            continue
        columns = build_text_columns(["Clause", "Step", "Calculation", "Result"], list(map(_format_step, steps)))
        yield Table(f"{name_prefix}{part.lower()}", part, columns, style="calculation")


def _format_step(step: Step) -> tuple[str, str, str, str]:
    value = f"{step.symbol} = {sheet.format_result(step)}" if step.symbol else step.finding
    result = ": ".join(filter(None, [_typeset_formula(value), sheet.format_verdict(step)]))
    return sheet.format_clause(step), sheet.format_label(step), _typeset_formula(sheet.format_calculation(step)), result


def _typeset_formula(text: str) -> str:
    # A multiplication sign is used, since a raised dot between numbers looks like a decimal point.
    return text.replace("*", " \N{MULTIPLICATION SIGN} ").replace("<=", "≤").replace(">=", "≥").replace("+-", "±")


def _draw_storeys(results: Results, code: CodeDesign, figure: Figure) -> None:
    """Draw the shear, overturning and drift of every lateral load by height, with a row of panels for each axis."""
    panels = figure.subplots(2, 3, sharey=True)
    floors = get_run_data(results).floors
    towers = [select_floors_above_base(code, tower) for tower in find_towers(results)]
    for row, (axis, design) in zip(panels, sheet.get_axes(code).items(), strict=True):
        shear_axes, overturning_axes, drift_axes = row
        static = LateralLoad("static procedure", design.storeys["static_shear"], design.storeys["static_overturning"])
        for tower in towers:
            tops = floors.center[tower, 2]
            bottoms = tops - floors.height[tower]
            levels = np.column_stack([bottoms, tops]).ravel()
            for index, load in enumerate([*list_lateral_loads(code, axis), static]):
                style = get_line_style(index) | {"label": shorten(load.name)}
                if load is static:
                    style["color"] = GREY
                shear_axes.plot(load.shear[tower].repeat(2), levels, **style)
                overturning_axes.plot([*load.overturning[tower], 0], [*bottoms, tops[-1] if tower else np.nan], **style)
            for index, other in enumerate([code, *code.compare.values()]):
                drifts = sheet.get_axes(other)[axis].storeys["drift_ratio"]
                drift_axes.plot(100 * drifts[tower].repeat(2), levels, **get_line_style(index))
        drift_axes.axvline(
            100 * design.drift_limit, color="black", linewidth=0.8, label=f"drift limit of {code.edition}"
        )
        for axes, (label, component) in zip(row, _PANELS.items(), strict=True):
            axes.set(xlabel=f"{label} {axis} ({get_display_unit(component, results)[0]})", xlim=(0, None))
            set_value_ticks(axes.xaxis, 3)
        shear_axes.set_ylabel(f"Level ({results.units['length']})")
    add_legend(figure, panels.ravel(), 4)
    lay_out_grid(figure, panels, 20)
