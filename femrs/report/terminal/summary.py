"""The summary that `femrs run` prints: modes, base shears, largest drifts and forces, and warnings."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from femrs.common.formatting import format_number, format_numbers, format_percent, wrap_text
from femrs.common.messages import format_count
from femrs.inputs.schema.code import CODE_CASE
from femrs.report import governing
from femrs.report.blocks import Column, Table
from femrs.report.governing import MOMENTS, GoverningQuantity
from femrs.report.tables import calculation_sheet as sheet
from femrs.report.tables.columns import has_mass_shifts
from femrs.report.tables.forces import (
    LargestForces,
    build_largest_force_table,
    build_static_case_table,
    collect_largest_forces,
)
from femrs.report.tables.measured import build_comparison_table
from femrs.report.tables.model import describe_lateral_mass, describe_parameters, describe_size
from femrs.report.tables.modes import describe_torsional_coupling
from femrs.report.terminal.code import format_code_design
from femrs.report.terminal.complex_modes import format_damped_modes, format_damper_peaks
from femrs.report.terminal.modes import describe_eigensolution, format_modes
from femrs.report.terminal.multi_support import format_support_parts
from femrs.results.results import Response, Results, get_response_case, get_run_data, get_sides
from femrs.results.table import Quantities
from femrs.results.time_history import History, get_history_case

_MAX_MODES = 9
_MAX_GROUPS = 4  # of each kind of member


def format_summary(results: Results) -> str:
    """Return the summary of a run as text."""
    paragraphs = [
        _format_heading(results),
        _format_mode_summary(results),
        format_damped_modes(results, _MAX_MODES),
        build_comparison_table(results).format_text() if results.measured is not None else [],
        _format_static_cases(results),
        *format_code_design(results),
        *(_format_response(results, name, response) for name, response in results.responses.items()),
        *(_format_history(results, name, history) for name, history in results.histories.items()),
        _format_combinations(results),
        _format_ratios(results),
        _format_messages(results),
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def _format_heading(results: Results) -> list[str]:
    run = get_run_data(results)
    units = run.units
    texts = [results.title, describe_size(results), f"Units: {units.force}, {units.length}, s. P-delta {run.p_delta}."]
    if results.parameters:
        texts.append(f"Parameters: {describe_parameters(results)}")
    if results.total_mass.array.any():
        texts.append(f"Lateral mass: {describe_lateral_mass(results, units.mass, format_number)}")
    return [line for text in texts for line in wrap_text(text)]


def _format_mode_summary(results: Results) -> list[str]:
    if not len(results.modes):
        return []
    lines = format_modes(results, _MAX_MODES)
    for sentence in (describe_eigensolution(results), *describe_torsional_coupling(results)):
        lines += wrap_text(sentence, "  ")
    return lines


def _format_static_cases(results: Results) -> list[str]:
    """Return the base reactions with five digits, and the equilibrium error as a plain ratio."""
    if not results.static:
        return []
    table = build_static_case_table(results)
    *reactions, imbalance = table.columns
    columns = [replace(column, digits=5) for column in reactions]
    columns.append(Column(imbalance.heading, np.array(list(results.imbalance.values())), text_format=".0e"))
    return replace(table, title=f"{table.title} about the origin", columns=columns, note="").format_text()


def _format_response(results: Results, name: str, response: Response) -> list[str]:
    has_vertical_spectrum = bool(get_response_case(response).data.accelerations[0][:, 2].any())
    quantities = governing.list_base_forces(has_vertical_spectrum) + governing.find_deformations(response)
    labels, peaks, remarks = _build_peak_columns(results, response, quantities)
    note = sheet.describe_non_design_drifts(results, name)
    if results.code and name == CODE_CASE:
        texts = remarks.cells()
        for row, axis in enumerate("xy"):  # The first two rows are the base shears.
            texts[row] += f"; {sheet.format_design_shear(results.code, axis)}"
        remarks = replace(remarks, values=texts)
        note = sheet.explain_base_shears(results.code)
    columns = [labels, peaks, remarks]
    if response.angles is not None:
        columns.append(Column("Angle", np.round(_read_all(quantities, response.angles)) % 180, decimals=0))
    columns += _build_position_columns(response, quantities)
    if response.shortcut is not None:
        exact = _read_all(quantities, response)
        errors = _read_all(quantities, response.shortcut) / np.where(exact == 0, np.nan, exact) - 1
        columns.append(Column("By strain\nenergy", errors, text_format=lambda error: f"{100 * error:+z.0f} %"))
    lines = [*wrap_text(f'Response "{name}"'), *wrap_text(response.description, "  ")]
    lines += Table("peaks", "", columns, note).format_text()
    if not results.floors.names:
        lines.append("  There are no drifts, since the model has no floors. A diaphragm or a meshed slab defines one.")
    return [
        *lines,
        *format_support_parts(results, name, response),
        *_format_coupled_walls(results, response),
        *_format_largest_forces(results, [response]),
        *format_damper_peaks(results, name, response),
    ]


def _format_history(results: Results, name: str, history: History) -> list[str]:
    has_vertical_force = get_history_case(history).has_vertical_force
    quantities = governing.list_base_forces(has_vertical_force) + governing.find_deformations(history)
    columns = _build_peak_columns(results, history, quantities)
    columns.append(Column("Time", _read_all(quantities, history.peak_times), "s", text_format=".2f"))
    if history.mean is not None:
        means = [_format_peak(results, history.mean, quantity) for quantity in quantities]
        columns.append(Column("Motion", _read_all(quantities, history.motions), decimals=0))
        columns.append(Column("Mean", means, align_right=True))
    columns += _build_position_columns(history, quantities)
    note = f"The energy balance closes to within {history.imbalance:.0e} of the input energy."
    return [
        *wrap_text(f'History "{name}"'),
        *wrap_text(history.description, "  "),
        *Table("peaks", "", columns, note).format_text(),
        *format_support_parts(results, name, history),
        *_format_largest_forces(results, [history]),
        *format_damper_peaks(results, name, history),
    ]


def _read_all(quantities: Sequence[GoverningQuantity], case: Quantities) -> np.ndarray:
    return np.array([quantity.read(case) for quantity in quantities])


def _build_peak_columns(results: Results, case: Quantities, quantities: Sequence[GoverningQuantity]) -> list[Column]:
    """Return the columns of labels, peaks and remarks for the governing quantities of a case."""
    return [
        Column("", [quantity.label for quantity in quantities]),
        Column("Peak", [_format_peak(results, case, quantity) for quantity in quantities], align_right=True),
        Column("", [governing.describe_peak(results, case, quantity) for quantity in quantities]),
    ]


def _build_position_columns(case: Response | History, quantities: Sequence[GoverningQuantity]) -> list[Column]:
    """Return the column of governing mass positions, or no column if the case has only one position."""
    if not has_mass_shifts(case):
        return []
    return [Column("Mass position", [str(quantity.read(case.positions)) for quantity in quantities])]


def _format_peak(results: Results, case: Quantities, quantity: GoverningQuantity) -> str:
    """Return the value of a governing quantity with its unit."""
    value = quantity.read(case)
    if quantity.table == "base":
        (text,) = format_numbers([value], scale=case.base[["fx", "fy"]].max())
        return f"{text} {results.units['force']}"
    if quantity.table == "nodes":
        return f"{value:.4g} {results.units['length']}"
    return f"{format_percent(value, 3)} %"


def _format_coupled_walls(results: Results, response: Response) -> list[str]:
    """Return the degree of coupling of the first few coupled walls, each in its first storey."""
    walls = response.coupled_walls
    lines = []
    for storeys in list(governing.group_across_storeys(results, "coupled_walls").values())[:_MAX_GROUPS]:
        name = walls.names[storeys[0]]
        by_axis = zip("XY", walls[name, :, "axial_share"], strict=True)
        shares = ", ".join(f"{share:.0%} along {axis}" for axis, share in by_axis if not math.isnan(share))
        lines += wrap_text(f"Overturning of {name} carried by its piers' axial forces: {shares}.", "  ")
    return lines


def _format_largest_forces(results: Results, cases: Sequence[Quantities]) -> list[str]:
    """Return a blank line and one table of the most heavily loaded groups of each kind of member."""
    kinds = []
    kind_labels = []
    omitted = []
    for kind in collect_largest_forces(results, cases):
        shown = _choose_groups(kind)
        kinds.append(kind.select_groups(shown))
        kind_labels += [f"{kind.kind.capitalize()}s", *[""] * (len(shown) - 1)]
        if len(kind.groups) > len(shown):
            noun = f"{kind.kind} section" if kind.table == "frames" else kind.kind
            omitted.append(f"{format_count(len(kind.groups) - len(shown), noun)} (--table {kind.table})")
    if not kinds:
        return []
    table = build_largest_force_table(results, kinds, name="", title="")
    _, groups, *others = table.columns
    columns = [Column("Largest\nend forces", kind_labels), replace(groups, heading="Section\nor name"), *others]
    note = f"Not shown, with smaller moments: {', '.join(omitted)}." if omitted else ""
    return ["", *replace(table, title="", columns=columns, note=note).format_text()]


def _choose_groups(kind: LargestForces) -> list[int]:
    """Return the groups with the largest moments, followed by the largest axial force if they lack it."""
    axial = kind.forces[:, 0]
    # In single precision, round-off does not decide between equal moments.
    moments = kind.forces[:, MOMENTS].max(axis=1).astype(np.float32)
    shown = np.lexsort((-axial, -moments))[:_MAX_GROUPS].tolist()
    if axial.max() > 1.001 * axial[shown].max():
        shown.append(int(axial.argmax()))
    return shown


def _format_combinations(results: Results) -> list[str]:
    sides = [side for envelope in results.combinations.values() for side in get_sides(envelope).values()]
    table = _format_largest_forces(results, sides)[1:] if sides else []
    if not table:
        return []
    return [*wrap_text(f"Envelope of the combinations: {', '.join(results.combinations)}"), *table]


def _format_ratios(results: Results) -> list[str]:
    if not get_run_data(results).tables.get("capacities"):
        return []
    # Imported here, so that a model without capacities does not load the design modules.
    from femrs.report.terminal.ratios import format_largest_ratios

    return format_largest_ratios(results)


def _format_messages(results: Results) -> list[str]:
    lines = [line for note in results.notes for line in wrap_text(note, "Note: ")]
    lines += [line for warning in results.warnings for line in wrap_text(warning, "WARNING: ")]
    return lines if results.warnings else [*lines, "No warnings."]
