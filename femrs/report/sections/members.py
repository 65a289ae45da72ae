"""Forces in piers, spandrels, frames, cuts, springs and supports, case by case."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from femrs.common.arrays import Array
from femrs.inputs.schema.core import END_FORCES
from femrs.report.blocks import (
    DEGREES,
    Block,
    Column,
    Heading,
    Table,
    Text,
    measured,
    position_name,
    shown_unit,
    text_columns,
)
from femrs.report.governing import force_scales, largest_forces, member_groups, stacked_scales
from femrs.report.sections.key_plan import key_plans
from femrs.report.sections.schedules import column_schedule, pier_schedule
from femrs.results.results import Response, Results, get_run_data
from femrs.results.span_moments import Spans, spans_of
from femrs.results.table import Quantities
from femrs.results.table import Table as Named
from femrs.results.time_history import History

# The headings of each table's names, and how many rows of it are printed.
_KINDS = {
    "piers": (["Pier", "End"], 130),
    "spandrels": (["Spandrel", "End"], 20),
    "frames": (["Frame", "End"], 30),
    "cuts": (["Cut"], 30),
    "coupled_walls": (["Wall", "Along"], 10),
    "panels": (["Panel"], 10),
    "springs": (["Spring"], 20),
    "reactions": (["Node"], 20),
}
_WITH_ENDS = ("piers", "spandrels", "frames")
_IN_RIGID_FLOORS = " A rigid floor takes the axial force of the beams within it, which show none."
_Cases = Sequence[tuple[str, Quantities]]


def members(results: Results) -> Iterator[Block]:
    sides = [
        (f"{name} {word}", side)
        for name, envelope in results.combinations.items()
        for word, side in envelope._sides.items()
    ]
    groups: list[tuple[str, str, _Cases]] = [
        (name, f'peaks of "{name}"', [(name, response)]) for name, response in results.responses.items()
    ]
    for name, history in results.histories.items():
        groups.append((name, f'peaks of history "{name}"', [(name, history)]))
        if history.mean is not None:
            groups.append((f"{name} mean", f'mean peaks of history "{name}"', [(name, history.mean)]))
    groups += [("combinations", "combinations", sides), ("static", "static cases", list(results.static.items()))]
    groups = [group for group in groups if group[2]]
    if not groups:
        yield Text("There are no forces: the model has no response and no load case.")
        return
    yield Text(
        "Forces are in each member's own axes, at the faces of any rigid ends. Tension is positive, and peaks have no "
        "sign. A long table is printed only in part; on the screen it can be searched and sorted."
        + _IN_RIGID_FLOORS
        * bool(get_run_data(results).floors.rigid.any() and get_run_data(results).geometry.frame_sections)
    )
    yield from key_plans(results)
    for name, title, cases in groups:
        yield Heading(title[0].upper() + title[1:])
        # Beside a response, the static cases are for reference.
        folded = cases is groups[-1][2] and bool(results.static) and len(groups) > 1
        loaded = list(results.combinations if cases is sides else results.static)
        spans = {case: spans_of(results, case) for case in loaded if title in ("combinations", "static cases")}
        # A span counts as one more end, with moments alone.
        between = [Named(np.pad(np.nan_to_num(one.moments), [(0, 0), (4, 0)])[:, None]) for one in spans.values()]
        yield from _largest(results, name, title, cases, between)
        if cases is sides:
            yield from column_schedule(results, sides, between)
        by_storey = [] if title == "static cases" else list(pier_schedule(results, name, title, cases, cases is sides))
        yield from by_storey
        for kind in _KINDS:
            if get_run_data(results).layout.tables[kind][0]:
                tables = [_whole(results, kind, name, title, cases)]
                if kind == "frames" and spans:
                    tables += _spans(results, name, title, spans)
                is_folded = folded or (kind == "piers" and by_storey)
                yield from (replace(table, look="folded") if is_folded else table for table in tables)


def _forces(results: Results, labels: Sequence[str], values: Array) -> list[Column]:
    if len(labels) != 6:
        headings = [(label.replace("_", " ").capitalize(), label) for label in labels]
        return measured(results, dict(zip(headings, values.T, strict=True)))
    return [
        Column(label.capitalize(), column, shown_unit(label, results)[0], scale=scale)
        for label, column, scale in zip(labels, values.T, force_scales(values, results), strict=True)
    ]


def _spans(results: Results, name: str, title: str, spans: dict[str, Spans]) -> Iterator[Table]:
    cases, record = list(spans), get_run_data(results)
    both: Array = np.array(list(spans.values()))
    moments, places = both[:, 0], both[:, 1]
    case, frame, plane = at = np.nonzero(np.isfinite(moments))
    if not len(case):
        return
    columns = [
        Column("Case", [cases[k] for k in case]),
        Column("Frame", [record.layout.tables["frames"][0][k] for k in frame]),
        Column("Section", [record.geometry.frame_sections[k] for k in frame]),
        Column("Moment", [f"M{2 + k}" for k in plane]),
        Column("Value", moments[at], shown_unit("M3", results)[0]),
        Column("From end i", places[at], results.units["length"]),
    ]
    note = "The largest of the sign that the frame's own load makes, where that is not at an end."
    title = f"Frames' moments between their ends: {title}"
    yield Table(f"spans {name}", title, columns, note, "plain", 10, abs(moments[at]), "moment", searchable=True)


def _largest(results: Results, name: str, title: str, cases: _Cases, between: list[Named]) -> Iterator[Table]:
    rows: list[tuple[str, str, str]] = []
    forces = []
    for kind, table, groups in member_groups(results):
        tables = [case._table(table) for _, case in cases] + (between if table == "frames" else [])
        values, worst = largest_forces(tables, groups.values())
        names = get_run_data(results).layout.tables[table][0]
        rows += [(kind.capitalize(), group, names[member]) for group, member in zip(groups, worst, strict=True)]
        forces.append(values)
    if rows:
        *lead, most_loaded = text_columns(["Kind", "Group", "Largest moment in"], rows)
        scaled = zip(_forces(results, END_FORCES, np.vstack(forces)), stacked_scales(forces, results).T, strict=True)
        columns = [*lead, *(replace(column, scale=scale) for column, scale in scaled), most_loaded]
        note = (
            "The largest magnitude of each force anywhere along the frames of a section, or at the ends of a pier or a "
            "line of spandrels. They may be in different members."
        )
        yield Table(f"largest forces {name}", f"Largest forces: {title}", columns, note)


def _whole(results: Results, kind: str, name: str, title: str, cases: _Cases) -> Table:
    *keys, labels = get_run_data(results).layout.tables[kind]
    headings, shown = _KINDS[kind]

    def flat(case: Quantities) -> Array:
        return case._table(kind).array.reshape(-1, len(labels))

    values, response = np.vstack([flat(case) for _, case in cases]), cases[0][1]
    columns = text_columns(["Case", *headings], list(product([case for case, _ in cases], *keys)))
    if kind == "frames":
        sections = [section for section in get_run_data(results).geometry.frame_sections for _ in keys[1]]
        columns.insert(2, Column("Section", sections * len(cases)))
    asides: list[str] = []
    if isinstance(response, Response):
        del columns[0]
        asides += ["the critical angle"] * (response.angles is not None)
        asides += ["the mass shift that governs, if any does"] * (len(response.modes) > 1)
    elif isinstance(response, History):
        del columns[0]
        asides += ["the second at which it peaks", *["the suite's motion"] * (response.mean is not None)]
        asides += ["the mass shift that governs, if any does"] * (len(response._positions) > 1)
    forces = _forces(results, labels, values)
    for k, column in enumerate(forces):
        columns.append(column)
        if isinstance(response, History) and labels[k] != "axial_share":
            columns.append(Column(f"{column.heading} at", flat(response.peak_times)[:, k], "s", 2, aside=True))
            if response.mean is not None:
                columns.append(Column(f"{column.heading} motion", flat(response.motions)[:, k], decimals=0, aside=True))
            if len(response._positions) > 1:
                positions = list(map(position_name, flat(response.positions)[:, k].tolist()))
                columns.append(Column(f"{column.heading} masses", positions, aside=True))
        if not isinstance(response, Response) or labels[k] == "axial_share":  # a ratio of two peaks has no angle
            continue
        if response.angles is not None:
            columns.append(Column(f"{column.heading} angle", flat(response.angles)[:, k], DEGREES, 0, aside=True))
        if len(response.modes) > 1:
            positions = list(map(position_name, flat(response.positions)[:, k].tolist()))
            columns.append(Column(f"{column.heading} masses", positions, aside=True))
    ranked = {"panels": [2], "coupled_walls": [0]}.get(kind, [4, 5] if kind in _WITH_ENDS else [0, 1, 2])
    sizes = np.nan_to_num(abs(values))
    ranked = ranked if sizes[:, ranked].any() else [0]
    merit = sizes[:, ranked].max(axis=1)
    note = f"In small type: {' and '.join(asides)}." * bool(asides)
    by = " or ".join(forces[k].heading if len(labels) == 6 else forces[k].heading.lower() for k in ranked)
    words = kind.replace("_", " ")
    return Table(
        f"{words} {name}", f"{words.capitalize()}: {title}", columns, note, "plain", shown, merit, by, searchable=True
    )
