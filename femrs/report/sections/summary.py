"""The page to sign from: what was analysed, the assumptions, the governing results and every warning."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from femrs.common.arrays import first_largest
from femrs.common.messages import counted, listed
from femrs.inputs.schema.code import DESIGN
from femrs.report import governing
from femrs.report.blocks import (
    DEGREES,
    Block,
    Column,
    Table,
    Text,
    facts,
    number,
    position_name,
    shown_unit,
    text_columns,
    typeset,
)
from femrs.report.governing import Pick
from femrs.report.sections.ratios import over_capacity, verdict
from femrs.report.terminal.code import axes_of, cracking, outcome, overridden, shear_remark, shears_note, torsion
from femrs.report.terminal.complex_modes import statement
from femrs.report.terminal.summary import census
from femrs.results.results import Results, get_run_data
from femrs.results.span_moments import Spans, spans_of
from femrs.results.table import Quantities

_IMPORTED = {"summary": "Imported", "approximations": "Approximated", "omissions": "Left out", "notes": "Import note"}


def digest(results: Results) -> str:
    """Of the model's tables, spectra and records as they were read, so comments and line ends do not count."""
    record = get_run_data(results)
    spectra = {name: [curves.periods, curves.values] for name, curves in record.spectra.items()}
    found = hashlib.sha256(f"{record.model}\n{json.dumps(spectra)}".encode())
    for motions in (row for history in record.histories.values() for row in history.motions):
        found.update(np.round(motions[0].shaking / record.units.gravity * 1e7).astype("<i8").tobytes())
    return found.hexdigest()


def summary(results: Results) -> Iterator[Block]:
    model = results.model_dict()
    yield facts("analysed", "What was analysed", list(_analysed(results)))
    yield facts("assumptions", "Assumptions", list(_assumptions(results, model)))
    yield _governing(results) or Text("There are no governing results: the model has no response and no load case.")
    warnings = [(str(count), text) for count, text in enumerate(results.warnings, 1)]
    if get_run_data(results).tables.get("capacities"):
        if over_capacity(results):
            warnings.insert(0, ("!", verdict(results)))
        else:
            yield Text(verdict(results))
    yield Table("warnings", "Warnings", text_columns(["Number", "Warning"], warnings), look="warnings")


def response_picks(results: Results, name: str) -> list[Pick]:
    return _peak_picks(results.responses[name], get_run_data(results).rules[name].vertical is not None)


def history_picks(results: Results, name: str) -> list[Pick]:
    history = results.histories[name]
    return _peak_picks(history, history._is_vertical)


def _peak_picks(peaks: Quantities, vertical: bool) -> list[Pick]:
    return [
        *governing.base_forces(vertical),
        *governing.storey_moments(peaks),
        *governing.deformations(peaks),
        *governing.member_forces(peaks, "moment", ["M2", "M3"]),
    ]


def sizes(results: Results, picks: list[Pick], values: Iterable[float]) -> list[float]:
    """What sets each value's decimals: itself, or for mere round-off its largest fellow of the same unit."""
    units = [shown_unit(pick.quantity, results) for pick in picks]
    shown = [abs(value) * factor for value, (_, factor) in zip(values, units, strict=True)]
    tops = [max(other for other, its in zip(shown, units, strict=True) if its == unit) for unit in units]
    return [value if value > 1e-6 * top else top for value, top in zip(shown, tops, strict=True)]


def _analysed(results: Results) -> Iterator[tuple[str, str]]:
    record, modes = get_run_data(results), results.modes
    units = record.units
    yield "Model", f"{census(results)}."
    gravity = f"g = {units.gravity:.6g} {units.length}/s²"
    yield "Units", f"{units.force}, {units.length}, s; mass in {typeset(units.mass)}; {gravity}. Z is up."
    if results.parameters:
        yield "Parameters", f"{', '.join(f'{name} = {value}' for name, value in results.parameters.items())}."
    if results.total_mass.array.any():
        along = {axis.upper(): number(results.mass[axis]) for axis in "xy"}
        free = along["X"] if along["X"] == along["Y"] else f"{along['X']} along X and {along['Y']} along Y"
        total = f"{number(results.total_mass.array[:2].max())} {typeset(units.mass)}"
        yield "Lateral mass", f"{total} in all; {free} free to move, the base of mass shares and of the weight W."
    if len(modes):
        words = {"x": "X", "y": "Y", "z": "Z", "rz": "twist"}
        reached = [f"{100 * modes.mass_ratio[key].sum():.1f} % in {words[key]}" for key in words if results.mass[key]]
        first = [f"{period:#.4g}\xa0s ({name})" for period, name in zip(modes.period[:3], modes.names, strict=False)]
        yield "Modes", f"{len(modes)}, which reach {', '.join(reached)}. Longest periods: {', '.join(first)}."
    else:
        yield "Modes", "None were asked for." if results.mass.array.any() else "None: no mass is free to move."
    yield "Program", f"femrs {record.version}"
    yield "Input digest", f"SHA-256 {digest(results)}"


def _assumptions(results: Results, model: dict[str, Any]) -> Iterator[tuple[str, str]]:
    record, damping = get_run_data(results), results.modes.damping
    method = f"Linear elastic, with P-delta {record.p_delta}."
    if len(damping):
        low, high = (f"{100 * ratio:.3g} %" for ratio in (damping.min(), damping.max()))
        whose = "Damping" if results.damped_modes is None else "The structure's own damping"
        method += f" {whose} is {low} in every mode." if low == high else f" {whose} is {low} to {high}, by mode."
    yield (
        "Method",
        method
        + " No code factor is applied beyond any scale stated here." * (bool(results.responses) and not results.code),
    )
    if results.damped_modes is not None:
        yield "Damping", statement(results, results.damped_modes, model)
    if code := results.code:
        shears = " and ".join(f"{number(one.design_shear)} along {axis}" for axis, one in axes_of(code).items())
        text = "; ".join(filter(None, [f"{code.edition}: Vd ({record.units.force}) is {shears}", torsion(code)]))
        yield "Code", f"{text}. {outcome(code)}{overridden(code)} See section\xa02."
    rigid = record.floors.rigid
    floors = {"rigid in plan": int(rigid.sum()), "meshed and flexible in plan": int((~rigid).sum())}
    footings = sorted({str(one.get("type")).lower() for one in model.get("foundations", {}).values()})
    held = f"{counted(int(record.geometry.grounded.any(axis=1).sum()), 'node')} on supports or ground springs"
    parts = [f"{counted(count, 'floor')} {kind}" for kind, count in floors.items() if count] or ["No floors"]
    yield "Restraint", f"{'; '.join([*parts, held])}{f' (foundations: {listed(footings)})' * bool(footings)}."
    factored = [name for name, section in model.get("sections", {}).items() if section.get("factors")]
    if model.get("sections"):
        cracked = f"Factors are applied to {listed(factored)}; see the table of sections."
        if code and cracking(code):
            yield "Stiffness", f"Concrete is cracked to {cracking(code)}.{f' {cracked}' * bool(factored)}"
        else:
            yield "Stiffness", cracked if factored else "Sections as given, with no factors for cracking."
    if results.total_mass.array.any():
        yield "Mass", _mass_source(results, model)
    for name, response in results.responses.items():
        duration = record.rules[name].duration
        lasting = "" if duration is None else f", strong motion of {duration:g} s"
        yield "Response", f'"{name}": {response.description}{lasting}.'
    for name, history in results.histories.items():
        yield "History", f'"{name}": {history.description}.'
    for key, label in _IMPORTED.items():
        yield from ((label, sentence) for sentence in model.get("imported", {}).get(key, ()))
    yield from (("Note", note) for note in results.notes)


def _mass_source(results: Results, model: dict[str, Any]) -> str:
    building = model.get("building")
    cases = (building or {}).get("mass")
    text = "The elements' own, and any given at nodes and floors"
    text += f", with the loads of {factored_sum(cases)} (self-weight is counted once)." if cases else "."
    if model.get("analysis", {}).get("mass_at_floors", building is not None):
        text += " It is gathered at the floors."
    return text + " None moves vertically." * (not results.mass["z"])


def factored_sum(factors: dict[str, Any]) -> str:
    return " + ".join(
        f"{factor if isinstance(factor, str) else format(factor, 'g')} x {name}" for name, factor in factors.items()
    )


class _Row(NamedTuple):
    name: str
    pick: Pick
    case: Quantities
    value: float
    size: float  # which sets its decimals


def _rows(results: Results, name: str, picks: list[Pick], case: Quantities, spans: Spans | None = None) -> list[_Row]:
    """A frame's moment gives way to a larger one in a span."""
    picks, values = list(picks), [pick.of(case) for pick in picks]
    for k, pick in enumerate(picks):
        is_moment = pick.table == "frames" and pick.quantity in ("M2", "M3")
        if spans and is_moment and np.nanmax(abs(spans.moments), initial=0) > (1 + 1e-9) * abs(values[k]):
            frame, plane = divmod(first_largest(abs(spans.moments).ravel()), 2)
            along = f"{number(spans.places[frame, plane])} {results.units['length']} from end i"
            picks[k] = pick._replace(where=f"M{2 + plane} of {case.frames.names[frame]}, {along}")
            values[k] = spans.moments[frame, plane]
    scales = sizes(results, picks, values)
    return [_Row(name, pick, case, *numbers) for pick, *numbers in zip(picks, values, scales, strict=True)]


def _governing(results: Results) -> Table | None:
    rows: list[_Row] = []
    # With a code, its response is the one to sign.
    for name, response in list(results.responses.items())[: 1 if results.code else None]:
        rows += _rows(results, name, response_picks(results, name), response)
    for name, history in results.histories.items():
        picks = history_picks(results, name)
        if results.code:  # it is then only a check, and its own section has the rest
            picks = [pick for pick in picks if pick.table == "base" or pick.quantity.startswith("edge_")]
        rows += _rows(results, name, picks, history)
    for name, case in {} if rows else results.static.items():
        picks = governing.base_forces(vertical=True)
        if key := governing.largest(case, "nodes", ["ux", "uy", "uz"]):
            picks.append(Pick("Largest displacement", "nodes", key, f"{key[1]} of node {key[0]}"))
        picks += governing.member_forces(case, "moment", ["M2", "M3"])
        rows += _rows(results, name, picks, case, spans_of(results, name))
    # Of all the combinations, only the one that governs each force.
    spans = {name: spans_of(results, name) for name in results.combinations}
    sides = [(name, side) for name, envelope in results.combinations.items() for side in envelope._sides.values()]
    for label, forces in (("axial force", ["P"]), ("moment", ["M2", "M3"])):
        found = [
            _rows(results, name, governing.member_forces(side, label, forces), side, spans[name])
            for name, side in sides
        ]
        rows += [max(rivals, key=lambda row: abs(row.value)) for rivals in zip(*found, strict=True)]
    return _governing_table(results, rows) if rows else None


def _governing_table(results: Results, rows: list[_Row]) -> Table:
    units = [shown_unit(row.pick.quantity, results) for row in rows]
    values = np.array([row.value * factor for row, (_, factor) in zip(rows, units, strict=True)])
    angles, positions, places = np.full(len(rows), np.nan), [], []
    for row, (name, pick, case, *_) in enumerate(rows):
        if (history := results.histories.get(name)) is not None:
            positions.append(position_name(str(pick.of(history.positions))) * (len(history._positions) > 1))
            when = f"at {pick.of(history.peak_times):.2f} s" + f" of motion {pick.of(history.motions)}" * bool(
                history.mean
            )
            places.append(", ".join(part for part in (_place(results, pick, case, True), when) if part))
            continue
        response = results.responses[name] if case is results.responses.get(name) else None
        if response is not None and response.angles is not None:
            angles[row] = pick.of(response.angles)
        shifted = response is not None and len(response.modes) > 1
        positions.append(position_name(str(pick.of(response.positions))) if response and shifted else "")
        places.append(_place(results, pick, case, response is not None))
        if results.code and name == DESIGN and response and pick.table == "base":
            places[-1] += f"; {shear_remark(results.code, pick.quantity[-1])}"
    columns = [
        Column("Case", [row.name for row in rows]),
        Column("Quantity", [row.pick.label for row in rows]),
        Column("Value", values, scale=np.array([row.size for row in rows])),
        Column("Unit", [unit for unit, _ in units]),
        Column("Remark", places),
        *[Column("Angle", angles, DEGREES, decimals=0)] * bool((angles == angles).any()),
        *[Column("Masses", positions)] * any(positions),
    ]
    note = "Peaks have no sign and do not happen together." * bool(results.responses or results.histories)
    note += " Angle: the critical direction of the shaking, from +X." * bool((angles == angles).any())
    note += " Masses: the position that governs." * any(positions)
    note += f' Case "{DESIGN}": {shears_note(results.code)}' if results.code else ""
    return Table("governing", "Governing results", columns, note, "grouped")


def _place(results: Results, pick: Pick, case: Quantities, shaken: bool) -> str:
    if pick.table == "base" and shaken and (mass := results.mass[pick.quantity[-1]]):
        return f"{pick.of(case) / (mass * get_run_data(results).units.gravity):.3f} W"
    if pick.table == "base" and not shaken:
        return "as a reaction"
    if pick.quantity.startswith("edge_"):
        central = case.storeys[pick.key[0], pick.quantity.removeprefix("edge_")]
        return f"{pick.where}, at an edge ({100 * central:.3f} % at the center)"
    return pick.where
