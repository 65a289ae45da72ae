"""The section on the forces in piers, spandrels, frames, section cuts, springs and supports, case by case."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from femrs.common.arrays import Array
from femrs.report.blocks import Block, Column, Heading, Table, Text, build_text_columns
from femrs.report.sections.key_plan import build_key_plans
from femrs.report.sections.schedules import NamedCases, build_column_schedule, build_pier_schedule
from femrs.report.tables.columns import (
    annotate_peaks,
    build_force_columns,
    build_result_columns,
    get_display_unit,
    has_mass_shifts,
)
from femrs.report.tables.forces import build_largest_force_table, collect_largest_forces
from femrs.results.results import Response, Results, get_run_data, get_sides
from femrs.results.span_moments import SpanMoments, compute_span_moments
from femrs.results.table import Quantities, get_table
from femrs.results.time_history import History


class _TableOptions(NamedTuple):
    """How the report shows one result table."""

    headings: list[str]  # of the columns of names
    rows_shown: int
    ranking: list[str]  # the components by which a shortened table is sorted


_MEMBER_TABLES = {
    "piers": _TableOptions(["Pier", "End"], 130, ["M2", "M3"]),
    "spandrels": _TableOptions(["Spandrel", "End"], 20, ["M2", "M3"]),
    "frames": _TableOptions(["Frame", "End"], 30, ["M2", "M3"]),
    "cuts": _TableOptions(["Cut"], 30, ["P", "V2", "V3"]),
    "coupled_walls": _TableOptions(["Wall", "Along"], 10, ["overturning"]),
    "panels": _TableOptions(["Panel"], 10, ["shear_strain"]),
    "springs": _TableOptions(["Spring"], 20, ["fx", "fy", "fz"]),
    "reactions": _TableOptions(["Node"], 20, ["fx", "fy", "fz"]),
}


class _CaseSet(NamedTuple):
    """Cases that share a heading and a set of tables."""

    kind: Literal["peaks", "combinations", "static"]
    name: str  # ends the name of each table
    title: str  # ends the title of each table
    cases: NamedCases


def build_member_section(results: Results) -> Iterator[Block]:
    """Yield the key plans, and then the member forces of each response, time history, combination and static case."""
    case_sets = list(_list_case_sets(results))
    if not case_sets:
        yield Text("There are no forces, since the model has no response and no load case.")
        return
    run = get_run_data(results)
    text = (
        "Forces are in each member's local axes, at the faces of any rigid ends. Tension is positive, and peaks have "
        "no sign. A long table is printed only in part; on the screen it can be searched and sorted."
    )
    if run.floors.rigid.any() and run.geometry.frame_sections:
        text += " Beams in a rigid diaphragm show no axial force, since the diaphragm carries it."
    yield Text(text)
    yield from build_key_plans(results)
    for case_set in case_sets:
        yield Heading(case_set.title[0].upper() + case_set.title[1:])
        # Beside other cases, the static ones are only for reference.
        yield from _build_tables(results, case_set, fold=case_set.kind == "static" and len(case_sets) > 1)


def _list_case_sets(results: Results) -> Iterator[_CaseSet]:
    for name, response in results.responses.items():
        yield _CaseSet("peaks", name, f'peaks of "{name}"', [(name, response)])
    for name, history in results.histories.items():
        yield _CaseSet("peaks", name, f'peaks of history "{name}"', [(name, history)])
        if history.mean is not None:
            yield _CaseSet("peaks", f"{name} mean", f'mean peaks of history "{name}"', [(name, history.mean)])
    sides: list[tuple[str, Quantities]] = []
    for name, envelope in results.combinations.items():
        sides += [(f"{name} {side}", values) for side, values in get_sides(envelope).items()]
    if sides:
        yield _CaseSet("combinations", "combinations", "combinations", sides)
    if results.static:
        yield _CaseSet("static", "static", "static cases", list(results.static.items()))


def _build_tables(results: Results, case_set: _CaseSet, fold: bool) -> Iterator[Table]:
    """Yield the largest forces, the schedules and the full tables of one set of cases. `fold` folds the full tables."""
    kind, name, title, cases = case_set
    loaded_cases = {"peaks": [], "combinations": list(results.combinations), "static": list(results.static)}[kind]
    spans = {case: compute_span_moments(results, case) for case in loaded_cases}
    # A span counts as one more end of a frame, which has only the moments M2 and M3.
    span_forces = [np.pad(np.nan_to_num(span.moments), [(0, 0), (4, 0)])[:, None] for span in spans.values()]
    if largest := list(collect_largest_forces(results, [case for _, case in cases], span_forces)):
        yield build_largest_force_table(results, largest, name, title)
    if kind == "combinations":
        yield from build_column_schedule(results, cases, span_forces)
    if kind != "static":
        yield from build_pier_schedule(results, name, title, cases, signed=kind == "combinations")
    layout = get_run_data(results).layout
    for table_name in _MEMBER_TABLES:
        if not layout.tables[table_name][0]:
            continue
        tables = [_build_full_table(results, table_name, case_set)]
        if table_name == "frames" and spans:
            tables += _build_span_table(results, case_set, spans)
        has_schedule = table_name == "piers" and kind != "static"
        yield from (replace(table, style="folded") if fold or has_schedule else table for table in tables)


def _build_span_table(results: Results, case_set: _CaseSet, spans: dict[str, SpanMoments]) -> Iterator[Table]:
    """Yield the table of the largest moments between the ends of frames, if there are any."""
    run = get_run_data(results)
    case_names = list(spans)
    moments = np.array([span.moments for span in spans.values()])
    distances = np.array([span.distances for span in spans.values()])
    has_moment = np.isfinite(moments)
    if not has_moment.any():
        return
    cases, frames, planes = np.nonzero(has_moment)
    columns = [
        Column("Case", [case_names[case] for case in cases]),
        Column("Frame", [run.layout.tables["frames"][0][frame] for frame in frames]),
        Column("Section", [run.geometry.frame_sections[frame] for frame in frames]),
        Column("Moment", [f"M{2 + plane}" for plane in planes]),
        Column("Value", moments[has_moment], get_display_unit("M3", results)[0]),
        Column("From end i", distances[has_moment], results.units["length"]),
    ]
    yield Table(
        f"spans {case_set.name}",
        f"Span moments of frames: {case_set.title}",
        columns,
        "Each is the largest moment of the sign that the frame's own load causes, where that does not occur at an end.",
        rows_shown=10,
        priority=abs(moments[has_moment]),
        ranked_by="moment",
        searchable=True,
    )


def _build_full_table(results: Results, table: str, case_set: _CaseSet) -> Table:
    """Return every row of one result table, for all the cases of a set."""
    run = get_run_data(results)
    *row_labels, components = run.layout.tables[table]
    options = _MEMBER_TABLES[table]
    case_names, cases = zip(*case_set.cases, strict=True)

    def read(case: Quantities) -> Array:
        return get_table(case, table).array.reshape(-1, len(components))

    columns = build_text_columns(["Case", *options.headings], list(product(case_names, *row_labels)))
    if table == "frames":
        sections = [section for section in run.geometry.frame_sections for _ in row_labels[1]]
        columns.insert(2, Column("Section", sections * len(cases)))
    values = np.vstack([read(case) for case in cases])
    value_columns = _build_value_columns(results, components, values)
    note = ""
    if isinstance(cases[0], Response | History):  # This is the only case of its set, so its name is left out.
        columns = columns[1:] + annotate_peaks(cases[0], value_columns, components, read)
        note = _explain_asides(cases[0])
    else:
        columns += value_columns
    magnitudes = np.nan_to_num(abs(values))
    ranking = [components.index(component) for component in options.ranking]
    if not magnitudes[:, ranking].any():
        ranking = [0]
    ranked_by = " or ".join(value_columns[index].heading for index in ranking)
    noun = table.replace("_", " ")
    return Table(
        f"{noun} {case_set.name}",
        f"{noun.capitalize()}: {case_set.title}",
        columns,
        note,
        rows_shown=options.rows_shown,
        priority=magnitudes[:, ranking].max(axis=1),
        ranked_by=ranked_by if len(components) == 6 else ranked_by.lower(),
        searchable=True,
    )


def _build_value_columns(results: Results, components: Sequence[str], values: Array) -> list[Column]:
    """Return the columns of three forces and three moments, or of any other components."""
    if len(components) == 6:
        return build_force_columns(results, components, values)
    keys = [(component.replace("_", " ").capitalize(), component) for component in components]
    return build_result_columns(results, dict(zip(keys, values.T, strict=True)))


def _explain_asides(case: Response | History) -> str:
    """Return the note on the small type beside each peak, or "" if there is none."""
    asides = []
    if isinstance(case, History):
        asides.append("its time")
        if case.mean is not None:
            asides.append("the number of the ground motion")
    elif case.angles is not None:
        asides.append("the critical angle")
    if has_mass_shifts(case):
        asides.append("the mass shift that governs, if any does")
    return f"The small type beside a peak gives {' and '.join(asides)}." if asides else ""
