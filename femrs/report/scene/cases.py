"""What can be shown of a run: a mode, a static case, a response's or a history's peaks, or an envelope."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from femrs.common.arrays import Array
from femrs.common.formatting import figure, figures
from femrs.common.messages import InputError, quoted, suggest
from femrs.results.modes import Modes
from femrs.results.results import Results, get_run_data
from femrs.results.table import Quantities


@dataclass(frozen=True)
class Subject:
    kind: Literal["mode", "static", "peaks", "envelope"]
    heading: str
    detail: str
    values: Quantities
    angles: Quantities | None = None
    load_case: str | None = None
    quarter: Quantities | None = None  # of a complex mode: its values a quarter of a cycle on

    @property
    def is_shape(self) -> bool:
        """Whether its values happen together."""
        return self.kind in ("mode", "static")


def positions_of(results: Results) -> list[str]:
    return [modes.position for modes in get_run_data(results).modes]


def cases_of(results: Results) -> list[str]:
    return list(dict.fromkeys([*results.static, *results.responses, *results.histories, *results.combinations]))


def modes_at(results: Results, position: str) -> Modes:
    positions = positions_of(results)
    if position not in positions:
        mend = suggest(position, positions) if positions[1:] else 'Shifts need accidental_torsion = "mass-shift".'
        raise InputError(f"there is no mass position {quoted(position)}. {mend}", "--position")
    return Modes(get_run_data(results), get_run_data(results).modes[positions.index(position)])


def mode_subject(results: Results, position: str, mode: int) -> Subject:
    record, modes = get_run_data(results), modes_at(results, position)
    if not 0 <= mode < len(modes):
        mend = f"Choose from 1 to {len(modes)}, or set analysis.modes." if len(modes) else "Give the model some mass."
        raise InputError(f"there is no mode {mode + 1}. {mend}", "--mode")
    words = {"x": "X", "y": "Y", "z": "Z", "rz": "twist"}
    shares = [
        f"{word} {100 * modes.mass_ratio[axis][mode]:.1f} %" for axis, word in words.items() if results.mass[axis]
    ]
    detail = [f"T = {figure(modes.period[mode])} s", f"f = {figure(modes.frequency[mode])} Hz"]
    detail.append(f"share of mass: {', '.join(shares)}")
    if position != positions_of(results)[0]:
        detail.append(f"mass shifted {position}")
    state = np.ascontiguousarray(modes._modes.states[:, mode])
    heading = f"Mode {mode + 1}: {modes.names[mode]}"
    return Subject(
        "mode", heading, "  ·  ".join(detail), Quantities(record.layout, lambda rows: record.operator[rows] @ state)
    )


def damped_subject(results: Results, mode: int) -> Subject:
    if (modes := results.damped_modes) is None:
        raise InputError("the model has no dashpots, dampers or damping by material. Leave it out.", "--damped")
    if not 0 <= mode < len(modes):
        mend = f"Choose from 1 to {len(modes)}, or set analysis.modes." if len(modes) else "All are overdamped."
        raise InputError(f"there is no damped mode {mode + 1}. {mend}", "--mode")
    detail = [f"T = {figure(modes.period[mode])} s", f"f = {figure(modes.frequency[mode])} Hz"]
    detail.append(f"damping {100 * modes.damping[mode]:.2f} %")
    start, quarter = (modes._one(mode, phase) for phase in (0, 90))
    return Subject("mode", f"Damped mode {mode + 1}", "  ·  ".join(detail), start, quarter=quarter)


def case_subject(results: Results, name: str) -> Subject:
    if name in results.static:
        case = results.static[name]
        return Subject("static", f"Load case: {name}", _reaction(results, case), case, load_case=name)
    if name in results.responses:
        response = results.responses[name]
        detail = "Peaks do not happen together, so they are shown on the structure at rest"
        return Subject("peaks", f"Response: {name}", detail, response, response.angles)
    if name in results.histories:
        detail = "Peaks do not happen together, so they are shown on the structure at rest"
        return Subject("peaks", f"History: {name}", detail, results.histories[name])
    if name not in results.combinations:
        mend = suggest(name, cases_of(results)) or "The model has no loads or responses."
        raise InputError(f"there is no case {quoted(name)}. {mend}", "--case")
    high, low = get_run_data(results).combinations[name]
    if np.array_equal(high, low, equal_nan=True):
        case = results.combinations[name].max
        return Subject("static", f"Combination: {name}", _reaction(results, case), case)
    worst: Array = np.where(abs(low) > abs(high), low, high)
    detail = "Of each max and min the larger in size, shown on the structure at rest"
    return Subject(
        "envelope", f"Combination: {name}", detail, Quantities(get_run_data(results).layout, worst.__getitem__)
    )


def _reaction(results: Results, case: Quantities) -> str:
    forces = zip("XYZ", figures(case.base.array[:3]), strict=True)
    return "Base reaction: " + ", ".join(f"{axis} {force} {results.units['force']}" for axis, force in forces)
