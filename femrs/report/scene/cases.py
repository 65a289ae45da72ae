"""What a picture can show: a mode, a static case, the peaks of a response or a time history, or an envelope."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from femrs.common.arrays import Array
from femrs.common.formatting import format_number, format_numbers
from femrs.common.messages import InputError, quote, suggest
from femrs.results.complex_modes import compute_mode_at_phase
from femrs.results.modes import Modes, get_mode_data
from femrs.results.results import Results, get_run_data
from femrs.results.table import Quantities

SEPARATOR = "  ·  "  # Between the items of a caption.
_AXIS_LABELS = {"x": "X", "y": "Y", "z": "Z", "rz": "RZ"}
_PEAKS_DETAIL = "Peak values are not simultaneous, so they are shown on the undeformed structure"


@dataclass(frozen=True)
class Subject:
    """The mode or case that a picture shows, with its caption."""

    kind: Literal["mode", "static", "peaks", "envelope"]
    heading: str
    detail: str
    values: Quantities
    angles: Quantities | None = None  # The critical angles of a CQC3 response.
    load_case: str | None = None
    quadrature: Quantities | None = None  # The values of a complex mode a quarter of a cycle later.

    @property
    def is_shape(self) -> bool:
        """Whether the values are simultaneous, so that they can be drawn as a deformed shape."""
        return self.kind in ("mode", "static")


def list_mass_positions(results: Results) -> list[str]:
    """Return the names of the mass positions, starting with "centered"."""
    return [modes.position for modes in get_run_data(results).modes]


def list_cases(results: Results) -> list[str]:
    """Return the names of all load cases, responses, time histories and combinations."""
    return list(dict.fromkeys([*results.static, *results.responses, *results.histories, *results.combinations]))


def get_modes(results: Results, position: str) -> Modes:
    """Return the modes of one mass position."""
    positions = list_mass_positions(results)
    if position not in positions:
        if len(positions) > 1:
            hint = suggest(position, positions)
        else:
            hint = 'Shifted masses need accidental_torsion = "mass-shift".'
        raise InputError(f"there is no mass position {quote(position)}. {hint}", "--position")
    run = get_run_data(results)
    return Modes(run, run.modes[positions.index(position)])


def build_mode_subject(results: Results, position: str, mode: int) -> Subject:
    """Return an undamped mode, counted from 0."""
    run = get_run_data(results)
    modes = get_modes(results, position)
    if not 0 <= mode < len(modes):
        hint = f"Choose from 1 to {len(modes)}, or set analysis.modes." if len(modes) else "Give the model some mass."
        raise InputError(f"there is no mode {mode + 1}. {hint}", "--mode")
    mass_ratios = [
        f"{label} {100 * modes.mass_ratio[axis][mode]:.1f} %"
        for axis, label in _AXIS_LABELS.items()
        if results.mass[axis]
    ]
    detail = _format_period(modes.period[mode], modes.frequency[mode])
    detail.append(f"mass ratio: {', '.join(mass_ratios)}")
    if position != list_mass_positions(results)[0]:
        detail.append(f"mass shifted {position}")
    state = np.ascontiguousarray(get_mode_data(modes).states[:, mode])
    values = Quantities(run.layout, lambda rows: run.operator[rows] @ state)
    return Subject("mode", f"Mode {mode + 1}: {modes.names[mode]}", SEPARATOR.join(detail), values)


def build_complex_mode_subject(results: Results, mode: int) -> Subject:
    """Return a complex mode, counted from 0."""
    modes = results.damped_modes
    if modes is None:
        problem = "the model has no dashpots, dampers or damping by material, so it has no complex modes."
        raise InputError(f"{problem} Leave out this flag.", "--damped")
    if not 0 <= mode < len(modes):
        hint = f"Choose from 1 to {len(modes)}, or set analysis.modes." if len(modes) else "All modes are overdamped."
        raise InputError(f"there is no damped mode {mode + 1}. {hint}", "--mode")
    detail = _format_period(modes.period[mode], modes.frequency[mode])
    detail.append(f"damping {100 * modes.damping[mode]:.2f} %")
    in_phase = compute_mode_at_phase(modes, mode, 0)
    quadrature = compute_mode_at_phase(modes, mode, 90)
    return Subject("mode", f"Damped mode {mode + 1}", SEPARATOR.join(detail), in_phase, quadrature=quadrature)


def build_case_subject(results: Results, name: str) -> Subject:
    """Return a load case, a response, a time history or a combination."""
    if name in results.static:
        case = results.static[name]
        return Subject("static", f"Load case: {name}", _format_base_reaction(results, case), case, load_case=name)
    if name in results.responses:
        response = results.responses[name]
        return Subject("peaks", f"Response: {name}", _PEAKS_DETAIL, response, response.angles)
    if name in results.histories:
        return Subject("peaks", f"History: {name}", _PEAKS_DETAIL, results.histories[name])
    if name not in results.combinations:
        hint = suggest(name, list_cases(results)) or "The model has no loads or responses."
        raise InputError(f"there is no case {quote(name)}. {hint}", "--case")
    run = get_run_data(results)
    high, low = run.combinations[name]
    if np.array_equal(high, low, equal_nan=True):
        case = results.combinations[name].max
        return Subject("static", f"Combination: {name}", _format_base_reaction(results, case), case)
    governing: Array = np.where(abs(low) > abs(high), low, high)
    detail = "Envelope: the maximum or the minimum, whichever is larger in magnitude, on the undeformed structure"
    return Subject("envelope", f"Combination: {name}", detail, Quantities(run.layout, governing.__getitem__))


def _format_period(period: float, frequency: float) -> list[str]:
    return [f"T = {format_number(period)} s", f"f = {format_number(frequency)} Hz"]


def _format_base_reaction(results: Results, case: Quantities) -> str:
    forces = zip("XYZ", format_numbers(case.base.array[:3]), strict=True)
    return "Base reaction: " + ", ".join(f"{axis} {force} {results.units['force']}" for axis, force in forces)
