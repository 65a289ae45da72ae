"""The design tables that `--table` prints: stresses, design ratios, resultants and concurrent forces.

They are computed on demand, and only for the chosen names.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from itertools import product

import numpy as np

from femrs.common.formatting import wrap_text
from femrs.common.messages import InputError, format_list, quote, suggest
from femrs.common.units import UnitSystem
from femrs.report import blocks
from femrs.report.blocks import DEGREES, Column, join_sentences
from femrs.report.tables.ratios import STATIC_TORQUE_NOTE, SUM_OF_PEAKS_NOTE, build_ratio_column
from femrs.results.design.concurrent_forces import TABLES
from femrs.results.design.design import Design, get_calculator, get_capacities, get_checked_designs
from femrs.results.results import Results, get_run_data
from femrs.results.table import Table
from femrs.results.units import get_column_unit

# The pairs of components that have a resultant, for each result table.
_RESULTANT_PAIRS = {
    **dict.fromkeys(("frames", "piers", "spandrels", "cuts"), (("V2", "V3"), ("M2", "M3"))),
    **dict.fromkeys(("base", "reactions", "springs"), (("fx", "fy"), ("mx", "my"))),
    **dict.fromkeys(("nodes", "diaphragms"), (("ux", "uy"),)),
    "storeys": (("shear_x", "shear_y"), ("overturning_x", "overturning_y"), ("drift_x", "drift_y")),
}
# Each design table, and the result table from which it takes its names.
DESIGN_TABLES = {
    "fibres": "frames",
    "ratios": "frames",
    "principal": "shells",
    "corners": "storeys",
    **{f"{table}.resultants": table for table in _RESULTANT_PAIRS},
    **{f"{table}.accompanying": table for table in TABLES},
}
_NOTES = {
    "fibres": f"Tension is positive. {SUM_OF_PEAKS_NOTE}",
    "ratios": (
        f"P, M2 and M3 act together where and when the ratio is largest, and are not amplified. {SUM_OF_PEAKS_NOTE}"
    ),
    "principal": "Angles give the direction of the stress, from axis 1 towards axis 2. The shear is in-plane shear.",
    "corners": "Values are at the corners of each floor's bounding box. Summed is the vector sum of the two peaks.",
    "resultants": "The angle is from the first component towards the second. Summed is the vector sum of the peaks.",
    "accompanying": "Each row is a set of concurrent forces, when the force that it names is at its max or its min.",
}
_HEADINGS = {"amplification2": "amplified\nM2 by", "amplification3": "amplified\nM3 by", "at": "from i"}
# Takes all the names and a noun for them, and returns the chosen names. It raises an input error if there are none.
NameSelector = Callable[[list[str], str], list[str]]


def check_case(case: str | None, known_cases: Collection[str]) -> None:
    """Raise an input error if `--case` names an unknown case, or if the model has no cases at all."""
    if known_cases and (case is None or case in known_cases):
        return
    problem = "there is no case" if case is None else f"there is no case {quote(case)}"
    hint = suggest(case, known_cases, "Add a load case or a response to the model.")
    raise InputError(f"{problem}. {hint}", "--case")


def format_design_table(results: Results, table: str, case: str | None, select_names: NameSelector) -> str:
    """Return one of `DESIGN_TABLES` as text, for one case or for all."""
    check_case(case, results.design)
    run = get_run_data(results)
    names = _select_rows(results, table, select_names)
    if case is not None:
        designs = [results.design[case]]
    else:
        designs = list((get_checked_designs(results.design) if table == "ratios" else results.design).values())
    extra_note = ""
    if table == "corners" and not run.floors.rigid.all():
        extra_note = "For a semi-rigid floor, they are from the midpoints of the two sides that meet at the corner."
    paragraphs = []
    for title, design in _list_with_means(designs):
        calculator = get_calculator(design)
        lines = wrap_text(f"{table}: {title}")
        if calculator.case.has_torques:
            lines += wrap_text(STATIC_TORQUE_NOTE, "  ")
        if table == "fibres":
            stresses, extra_note = _drop_frames_without_moduli(results, calculator.compute_fibres(names))
            lines += _format_values(stresses, run.units, get_column_unit("S11", run.units))
        else:
            lines += _format_design(design, table, names, run.units)
        paragraphs.append(lines)
    paragraphs.append(wrap_text(join_sentences(_NOTES[table.rpartition(".")[2]], extra_note)))
    return "\n\n".join("\n".join(lines) for lines in paragraphs)


def _select_rows(results: Results, table: str, select_names: NameSelector) -> list[str]:
    """Return the names for which a design table is computed."""
    run = get_run_data(results)
    source = DESIGN_TABLES[table]
    names = run.layout.tables[source][0]
    if table == "ratios":
        if not run.tables.get("capacities"):
            raise InputError("the model has no [capacities]. Add them, or choose another table.", "--table")
        return select_names([names[frame] for frame in get_capacities(results.design).frames], "frames with capacities")
    return names if source == "base" else select_names(names, source)


def _list_with_means(designs: list[Design]) -> Iterator[tuple[str, Design]]:
    """Yield each design with its title, followed by its mean if it is a suite of ground motions."""
    for design in designs:
        title = get_calculator(design).case.title
        yield title, design
        if design.mean is not None:
            yield f"{title}, mean of the suite", design.mean


def _format_design(design: Design, table: str, names: list[str], units: UnitSystem) -> list[str]:
    """Compute and format any design table but the fibre stresses, for one case."""
    calculator = get_calculator(design)
    source = DESIGN_TABLES[table]
    if table == "ratios":
        return _format_values(calculator.compute_ratios(names), units)
    if table == "principal":
        return _format_values(calculator.compute_principal(names), units, get_column_unit("S11", units))
    if table == "corners":
        return _format_values(calculator.compute_corners(names), units, units.length)
    if table.endswith(".accompanying"):
        return _format_values(calculator.compute_concurrent_forces(source, names), units)
    lines = []
    for first, second in _RESULTANT_PAIRS[source]:
        lines.append(f"  of {first} and {second}")
        lines += _format_values(
            calculator.compute_resultant(source, first, second, names), units, get_column_unit(first, units)
        )
    return lines


def _drop_frames_without_moduli(results: Results, stresses: Table) -> tuple[Table, str]:
    """Return the fibre stresses of the frames that have them, and a note on the sections of the other frames."""
    is_known = ~np.isnan(stresses.array[:, 0, 0])
    if is_known.all():
        return stresses, ""
    run = get_run_data(results)
    names = np.array(stresses.names, dtype=object)
    section_of = dict(zip(run.layout.tables["frames"][0], run.geometry.frame_sections, strict=True))
    sections = format_list(dict.fromkeys(section_of[name] for name in names[~is_known]))
    problem = f"general section has no stresses without its section moduli. Add S22 and S33 to: {sections}."
    if not is_known.any():
        raise InputError(f"a {problem}", "--table")
    return Table(stresses.array[is_known], list(names[is_known]), *stresses.labels[1:]), f"A {problem}"


def _format_values(table: Table, units: UnitSystem, default_unit: str = "") -> list[str]:
    """Return a design table as lines. `default_unit` is the unit of the columns whose names do not imply one."""
    *row_labels, components = table.labels
    values = table.array.reshape(-1, len(components))
    is_ratio_table = components[0] == "ratio"
    column_units = [_get_unit(component, units, default_unit, is_ratio_table) for component in components]
    columns = [Column("", names) for names in zip(*product(*row_labels), strict=True)]
    for component, unit, column in zip(components, column_units, values.T, strict=True):
        if np.isnan(column).all() or (component.startswith("amplification") and (column == 1).all()):
            continue
        heading = _HEADINGS.get(component, component)
        if not unit:
            columns.append(build_ratio_column(heading, column) if is_ratio_table else Column(heading, column))
            continue
        # Columns of the same unit share their decimals, so that round-off shows as zero.
        same_unit = values[:, [other == unit for other in column_units]]
        scale = 180 if unit == DEGREES else float(np.nanmax(abs(same_unit)))
        columns.append(Column(heading, column, unit, scale=scale))
    return blocks.Table("design", "", columns).format_grid()


def _get_unit(component: str, units: UnitSystem, default_unit: str, is_ratio_table: bool) -> str:
    """Return the unit of one column of a design table, or "" for a ratio."""
    if component.endswith("angle"):
        return DEGREES
    if component == "drift_ratio":
        return ""
    if is_ratio_table and component not in ("P", "M2", "M3"):
        return {"at": units.length, "time": "s"}.get(component, "")
    return default_unit or get_column_unit(component, units)
