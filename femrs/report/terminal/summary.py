"""The page that an engineer takes in at a glance: modes, base shears, worst drifts and forces, warnings."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from femrs.common.formatting import columns, figure, figures, percent, wrapped
from femrs.common.messages import counted
from femrs.inputs.schema.code import DESIGN
from femrs.inputs.schema.core import END_FORCES, FORCE_NAMES
from femrs.report import governing
from femrs.report.governing import Pick
from femrs.report.terminal.code import caution, chain_text, shear_remark, shears_note
from femrs.report.terminal.complex_modes import damped_modes_text, dampers_text
from femrs.report.terminal.measured import comparison_text
from femrs.report.terminal.multi_support import supports_text
from femrs.report.terminal.tables import mode_table
from femrs.results.results import Response, Results, get_run_data
from femrs.results.table import Quantities
from femrs.results.time_history import History
from femrs.results.units import unit_of

_MODES_SHOWN = 9
_GROUPS_SHOWN = 4


def summary(results: Results) -> str:
    blocks = [
        _heading(results),
        _modes(results),
        damped_modes_text(results),
        comparison_text(results),
        _static(results),
        *chain_text(results),
    ]
    blocks += [_response(results, name, response) for name, response in results.responses.items()]
    blocks += [_history(results, name, history) for name, history in results.histories.items()]
    blocks += [_combinations(results), _ratios(results), messages(results)]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def messages(results: Results) -> list[str]:
    lines = [line for note in results.notes for line in wrapped(note, "Note: ")]
    lines += [line for warning in results.warnings for line in wrapped(warning, "WARNING: ")]
    return lines if results.warnings else [*lines, "No warnings."]


def census(results: Results) -> str:
    record = get_run_data(results)
    tables = record.layout.tables
    nouns = {"nodes": "node", "frames": "frame", "shells": "shell", "springs": "spring", "storeys": "floor"}
    counts = [counted(len(tables[table][0]), noun) for table, noun in nouns.items() if tables[table][0]]
    return ", ".join([*counts, counted(record.equations, "equation")])


def _heading(results: Results) -> list[str]:
    record = get_run_data(results)
    units = record.units
    lines = [*wrapped(results.title), *wrapped(f"{census(results)}.")]
    lines += wrapped(f"Units: {units.force}, {units.length}, s. P-delta {record.p_delta}.")
    if results.parameters:
        lines += wrapped(f"Parameters: {', '.join(f'{name} = {one}' for name, one in results.parameters.items())}.")
    if results.total_mass.array.any():
        free, total = results.mass["x"], results.total_mass["x"]
        if not np.isclose(free, results.mass["y"]):
            mass = f"{figure(free)} along X and {figure(results.mass['y'])} along Y"
            total = results.total_mass.array[:2].max()
        else:
            mass = figure(free)
        lines += wrapped(
            f"Lateral mass ({units.mass}): {figure(total)} in all; {mass} free to move, the base of mass shares and W."
        )
    return lines


def _modes(results: Results) -> list[str]:
    modes = results.modes
    if not len(modes):
        return []
    lines = ["Modes", *mode_table(modes, results.mass, _MODES_SHOWN)]
    if modes.coupling == modes.coupling and results.mass["rz"]:
        verdict = "low" if modes.coupling < 0.2 else "moderate" if modes.coupling < 0.5 else "strong"
        text = f"Sway-twist coupling of the lowest modes: {modes.coupling:.2f}, {verdict} (0 none, 1 half and half)."
        lines += wrapped(text, "  ")
    if modes.twist_period_ratio == modes.twist_period_ratio:
        lines.append(f"  First twist period over first sway period: {modes.twist_period_ratio:.2f}.")
    return lines


def _static(results: Results) -> list[str]:
    if not results.static:
        return []
    base = np.array([case.base.array for case in results.static.values()])
    units = get_run_data(results).units
    headings = ["<Case", *(f"{name}\n{unit_of(name, units)}" for name in FORCE_NAMES), "Out of\nbalance"]
    cells = [figures(base[:, k], 5, scale) for k, scale in enumerate(governing.force_scales(base, results))]
    balance = [f"{share:.0e}" for share in results.imbalance.values()]
    return [
        "Static cases: base reactions about the origin",
        *columns(headings, [list(results.static), *cells, balance]),
    ]


def _response(results: Results, name: str, response: Response) -> list[str]:
    is_vertical = bool(response._response.accelerations[0][:, 2].any())
    picks = governing.base_forces(is_vertical) + governing.deformations(response)
    peaks, remarks = zip(*(_peak(results, response, pick) for pick in picks), strict=True)
    code = results.code if name == DESIGN else None
    if code:
        shears = (f"{remark}; {shear_remark(code, axis)}" for remark, axis in zip(remarks, "xy", strict=False))
        remarks = (*shears, *remarks[2:])
    headings, cells = ["<", "Peak", "<"], [[pick.label for pick in picks], peaks, remarks]
    if response.angles is not None:
        headings.append("Angle")
        cells.append([str(round(pick.of(response.angles)) % 180) for pick in picks])
    if len(response.modes) > 1:
        headings.append("<Masses")
        cells.append([str(pick.of(response.positions)) for pick in picks])
    if response.shortcut is not None:
        headings.append("Shortcut")
        offs = (pick.of(response.shortcut) / (pick.of(response) or np.nan) - 1 for pick in picks)
        cells.append([f"{100 * off:+z.0f} %" if off == off else "-" for off in offs])
    table = columns(headings, cells)
    table += wrapped(shears_note(code) if code else caution(results, name, False), "  ")
    if not results.floors.names:
        table.append("  There are no drifts, since the model has no floors. A diaphragm or a meshed slab makes one.")
    heading = [*wrapped(f'Response "{name}"'), *wrapped(response.description, "  ")]
    return [
        *heading,
        *table,
        *supports_text(results, response),
        *_coupling(results, response),
        *_forces(results, [response]),
        *dampers_text(results, response),
    ]


def _history(results: Results, name: str, history: History) -> list[str]:
    picks = governing.base_forces(history._is_vertical) + governing.deformations(history)
    peaks, remarks = zip(*(_peak(results, history, pick) for pick in picks), strict=True)
    headings = ["<", "Peak", "<", "At s"]
    cells = [[pick.label for pick in picks], peaks, remarks, [f"{pick.of(history.peak_times):.2f}" for pick in picks]]
    if history.mean is not None:
        headings += ["Motion", "Mean"]
        cells += [
            [str(pick.of(history.motions)) for pick in picks],
            [_peak(results, history.mean, pick)[0] for pick in picks],
        ]
    if len(history._positions) > 1:
        headings.append("<Masses")
        cells.append([str(pick.of(history.positions)) for pick in picks])
    heading = [*wrapped(f'History "{name}"'), *wrapped(history.description, "  ")]
    balance = f"  The energy balances within {history.imbalance:.0e} of what is put in."
    return [
        *heading,
        *columns(headings, cells),
        balance,
        *supports_text(results, history),
        *_forces(results, [history]),
        *dampers_text(results, history),
    ]


def _peak(results: Results, response: Quantities, pick: Pick) -> tuple[str, str]:
    """Its value, and a remark."""
    units, value = get_run_data(results).units, pick.of(response)
    if pick.table == "base":
        weight = results.mass[pick.quantity[-1]] * units.gravity
        text = figures([value], scale=response.base[["fx", "fy"]].max())[0]
        return f"{text} {units.force}", f"{value / weight:.3f} W" if weight else ""
    if pick.table == "nodes":
        return f"{value:.4g} {units.length}", pick.where
    remark = pick.where
    if pick.table == "storeys":
        central = response.storeys[pick.key[0], pick.quantity.removeprefix("edge_")]
        remark += f", at an edge; {percent(central, 3)} % at the center"
    return f"{percent(value, 3)} %", remark


def _coupling(results: Results, response: Response) -> list[str]:
    walls, lines = response.coupled_walls, []
    for members in list(governing.families(results, "coupled_walls").values())[:_GROUPS_SHOWN]:
        name = walls.names[members[0]]
        shares = [
            f"{share:.0%} along {axis}"
            for axis, share in zip("XY", walls[name, :, "axial_share"], strict=True)
            if share == share
        ]
        lines += wrapped(f"Overturning of {name} carried by its piers' axial forces: {', '.join(shares)}.", "  ")
    return lines


def _forces(results: Results, cases: Sequence[Quantities]) -> list[str]:
    """One table of the most loaded groups of each kind of member."""
    record, kinds, labels, worst, forces, hidden = get_run_data(results), [], [], [], [], []
    for kind, table, groups in governing.member_groups(results):
        largest, members = governing.largest_forces([case._table(table) for case in cases], groups.values())
        shown = np.lexsort((-largest[:, 0], -largest[:, 4:].max(axis=1).astype(np.float32)))[:_GROUPS_SHOWN]
        if largest[:, 0].max() > 1.001 * largest[shown, 0].max():
            shown = np.append(shown, largest[:, 0].argmax())  # or the table would seem to hold the largest P
        kinds += [f"{kind.capitalize()}s", *[""] * (len(shown) - 1)]
        labels += [list(groups)[group] for group in shown]
        worst += [record.layout.tables[table][0][members[group]] for group in shown]
        forces.append(largest[shown])
        if len(groups) > len(shown):
            noun = f"{kind} section" if table == "frames" else kind
            hidden.append(f"{counted(len(groups) - len(shown), noun)} (--table {table})")
    if not forces:
        return []
    values = np.vstack(forces)
    headings = [
        "<Largest\nend forces",
        "<Section\nor name",
        *(f"{name}\n{unit_of(name, record.units)}" for name in END_FORCES),
        "<Largest\nmoment in",
    ]
    scales = governing.stacked_scales(forces, results)
    cells = [[figures([value], 4, scale)[0] for value, scale in pairs] for pairs in np.dstack([values.T, scales.T])]
    more = wrapped(f"Not shown, with smaller moments: {', '.join(hidden)}.", "  ") if hidden else []
    return ["", *columns(headings, [kinds, labels, *cells, worst]), *more]


def _ratios(results: Results) -> list[str]:
    if not get_run_data(results).tables.get("capacities"):
        return []
    from femrs.report.terminal.ratios import ratios_text

    return ratios_text(results)


def _combinations(results: Results) -> list[str]:
    sides = [side for envelope in results.combinations.values() for side in envelope._sides.values()]
    forces = _forces(results, sides) if sides else []
    return forces and [*wrapped(f"Combinations, enveloped: {', '.join(results.combinations)}"), *forces[1:]]
