"""The code's chain as a checker would write it, and its storeys beside the wind's."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from femrs.report.blocks import Block, Chart, Column, Heading, Table, Text, position_name, shown_unit, text_columns
from femrs.report.plots.style import GREY, legend, line, short, value_axis
from femrs.report.sections.inputs import levels, top_down, towers
from femrs.report.terminal import code as words
from femrs.results.results import Results, get_run_data
from femrs.results.storage.code import SCOPE, CodeDesign, Step

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def design(results: Results) -> Iterator[Block]:
    if (code := results.code) is None:
        return
    yield Text(f"{code.edition}. {words.outcome(code)} {words.LEGEND}")
    yield from _chain(code, "")
    yield _positions(results, code)
    note = _typeset(words.storeys_note(code))
    yield Chart("Design forces and drifts by height", partial(_draw, results, code), 4.2, note)
    for axis in "XY":
        yield replace(_storeys(results, code, axis, "", words.storey_columns(code)), note=note * (axis == "Y"))
    for axis in "XY" * ("wind_force" in code.x.storeys):
        yield _storeys(results, code, axis, "wind ", words.WIND_COLUMNS)
    if len(words.rivals(code, "X")) > 1:
        yield _governing(results, code)
    for name, other in code.compare.items():
        yield Heading(f'For comparison: "{name}", to {other.edition}')
        yield Text(words.outcome(other) + words.overridden(other))
        yield from _chain(other, f"{name} ")


def _chain(code: CodeDesign, lead: str) -> Iterator[Block]:
    for part, steps in groupby(words.merged(code.steps), lambda step: step.part):
        if part == SCOPE:
            yield from (Text(f"{part}. {step.label}: {step.finding}.") for step in steps)
            continue
        rows = [(words.clause(step), words.label(step), _typeset(words.working(step)), _result(step)) for step in steps]
        yield Table(
            f"{lead}{part.lower()}", part, text_columns(["Clause", "Step", "Working", "Result"], rows), look="chain"
        )


def _result(step: Step) -> str:
    value = f"{step.symbol} = {words.result(step)}" if step.symbol else step.finding
    return ": ".join(filter(None, [_typeset(value), words.verdict(step)]))


def _typeset(text: str) -> str:
    # A dot between numbers reads as a decimal point.
    return text.replace("*", " \N{MULTIPLICATION SIGN} ").replace("<=", "≤").replace(">=", "≥").replace("+-", "±")


def _positions(results: Results, code: CodeDesign) -> Table:
    rows = [(axis, name, one) for axis, along in words.axes_of(code).items() for name, one in along.positions.items()]
    force = results.units["force"]
    kinds = {
        "static_shear": ("V", force),
        "elastic_shear": ("Ve", force),
        "design_shear": ("Vd", force),
        "scale": ("Scale on forces", ""),
        "drift_scale": ("Scale on deflections", ""),
    }
    columns = [
        *text_columns(["Axis", "Masses"], [(axis, position_name(name)) for axis, name, _ in rows]),
        *(
            Column(heading, np.array([getattr(row[2], key) for row in rows]), unit)
            for key, (heading, unit) in kinds.items()
        ),
    ]
    note = "Each axis is scaled before the directions are combined, so unequal scales are tied to the model's axes."
    return Table("scales", "Scales in each mass position", columns, note)


def _storeys(results: Results, code: CodeDesign, axis: str, lead: str, shown: dict[str, tuple[str, str]]) -> Table:
    storeys = words.axes_of(code)[axis].storeys
    order = [floor for floor in top_down(results) if not np.isnan(storeys["weight"][floor])]
    names = [results.floors.names[floor] for floor in order]
    columns = [Column("Floor", names), levels(results, names)]
    for key, (heading, kind) in shown.items():
        unit, factor = shown_unit(kind, results) if kind else ("", 1)
        columns.append(Column(heading, factor * storeys[key][order], unit, None if kind else 3))
    return Table(f"code {lead}storeys {axis}", f"{lead}storeys".capitalize() + f" along {axis}", columns)


def _governing(results: Results, code: CodeDesign) -> Table:
    labels, kinds, values, winners = zip(*words.governing_rows(results, code), strict=True)
    by_rival, sizes = np.array(values).T, np.array(values).max(axis=1)
    columns = [
        Column("At the base", labels),
        Column("Unit", [shown_unit(kind, results)[0] for kind in kinds]),
        *(Column(one.name, own, scale=sizes) for one, own in zip(words.rivals(code, "X"), by_rival, strict=True)),
        Column("Governs", winners),
    ]
    note = "Earthquake forces are reduced for ductility, so its detailing is needed even where the wind governs."
    return Table("which governs", "Which governs", columns, note)


def _draw(results: Results, code: CodeDesign, figure: Figure) -> None:
    panels = figure.subplots(2, 3, sharey=True)
    floors = get_run_data(results).floors
    for row, (axis, along) in zip(panels, words.axes_of(code).items(), strict=True):
        for path in towers(results):
            path = [floor for floor in path if not np.isnan(along.storeys["weight"][floor])]
            top = floors.center[path, 2]
            steps = np.column_stack([top - floors.height[path], top]).ravel()
            static = words.Rival("static procedure", along.storeys["static_shear"], along.storeys["static_overturning"])
            for index, one in enumerate([*words.rivals(code, axis), static]):
                style = line(index) | {"label": short(one.name)} | ({"color": GREY} if one is static else {})
                row[0].plot(one.shear[path].repeat(2), steps, **style)
                row[1].plot([*one.overturning[path], 0], [*steps[::2], *top[-1:]] or [np.nan], **style)
            for index, other in enumerate([code, *code.compare.values()]):
                drifts = words.axes_of(other)[axis].storeys["drift_ratio"]
                row[2].plot(100 * drifts[path].repeat(2), steps, **line(index))
        row[2].axvline(100 * along.drift_limit, color="black", linewidth=0.8, label=f"drift limit of {code.edition}")
        for axes, word, kind in zip(row, ("Shear", "Overturning", "Drift"), ("fx", "mx", "drift_ratio"), strict=True):
            axes.set(xlabel=f"{word} {axis} ({shown_unit(kind, results)[0]})", xlim=(0, None))
            value_axis(axes.xaxis, 3)
        row[0].set_ylabel(f"Level ({results.units['length']})")
    legend(figure, panels.ravel(), 4)
