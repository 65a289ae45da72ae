"""The checks of the analyses' input that need no solution. They run before the stiffness is factorised.

Until the modes are found, their number is known only within bounds: the run chooses it if the model does not, and it
completes a set of repeated modes. So a check that depends on that number runs here with a bound, and again later.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from femrs.analysis.accidental_torsion import assemble_shifted_mass, list_shifts
from femrs.analysis.modal import list_possible_shifts
from femrs.analysis.response_spectrum.run import check_excites_mass
from femrs.common.arrays import Mask, build_diagonal, project_matrix
from femrs.common.messages import InputError, format_count, quote
from femrs.fe.constraints import Constraints
from femrs.fe.inactive_dofs import InactiveDofs
from femrs.fe.solvers.mass import MassRoot
from femrs.fe.structure import Structure
from femrs.inputs.schema.code import CODE_CASE, STATIC_CASES, WIND_CASES
from femrs.inputs.schema.core import MAX_MODES, PlainModel, Rayleigh
from femrs.results.combination.directional import build_axes

if TYPE_CHECKING:
    from femrs.analysis.modal_identification.correlation import VibrationTest
    from femrs.analysis.time_history.excitation import InputSignals


@dataclass(frozen=True, eq=False)
class _FreeMass:
    """What the mass and the constraints alone show about the modes."""

    structure: Structure
    inactive: InactiveDofs
    requested: int | None  # the model's number of modes

    @cached_property
    def max_mode_count(self) -> int:
        """The number of modes that exist, or zero if none is requested."""
        if self.requested == 0:
            return 0
        return MassRoot.from_matrix(project_matrix(build_diagonal(self.structure.mass), self.inactive.T)).rank

    @property
    def min_mode_count(self) -> int:
        """The least number of modes that the run will find."""
        return min(self.requested or 1, self.max_mode_count)

    @cached_property
    def is_along_axis(self) -> Mask:
        """Whether any mass is free to move along each of x, y and z."""
        forces = self.structure.mass.reshape(-1, 1) * self.structure.rigid_modes[:, :3]
        return np.any(self.inactive.T.T @ forces, axis=0)


def check_analysis_input(
    model: PlainModel,
    structure: Structure,
    signals: dict[str, list[InputSignals]],
    measurements: VibrationTest | None,
    constraints: Constraints,
    inactive: InactiveDofs,
) -> None:
    """Raise InputError for the first mistake in the modal options, dampers, support movements or dynamic cases."""
    for shift in list_possible_shifts(model)[1:]:
        inactive.check_unloaded(structure, assemble_shifted_mass(structure, shift), {})
    mass = _FreeMass(structure, inactive, model.analysis.modes)
    _check_modal_options(model, mass)
    if measurements:
        measurements.check_mode_count(mass.max_mode_count)
    if model.has_nonclassical_damping:
        from femrs.analysis.complex_modes.input_checks import check_dampers

        check_dampers(model, structure, inactive, mass.max_mode_count)

    is_excited = {name: _find_excited_axes(model.histories[name].angle, suite) for name, suite in signals.items()}
    if model.moves_supports:
        from femrs.analysis.multi_support.input_checks import check_support_movements

        history_axes = {name: np.flatnonzero(mask).tolist() for name, mask in is_excited.items()}
        check_support_movements(model, structure, constraints.reactions, history_axes, mass.min_mode_count)
    for name, response in model.responses.items():
        check_excites_mass(name, response, mass.is_along_axis)
    for name, history in model.histories.items():
        from femrs.analysis.time_history.run import check_history

        sample_count = sum(motion.sample_count for motion in signals[name])
        value_count = sample_count * mass.min_mode_count * len(list_shifts(history))
        check_history(name, history, value_count, is_excited[name], mass.is_along_axis)
    if model.capacities:
        _check_design_case_names(model)


def _check_modal_options(model: PlainModel, mass: _FreeMass) -> None:
    """Raise InputError if too many modes are requested, or if the damping does not suit their number."""
    requested = model.analysis.modes or 0
    if requested > MAX_MODES and mass.max_mode_count > MAX_MODES:
        raise InputError(f"the limit is {MAX_MODES} modes. Ask for fewer.", "analysis", "modes")
    damping = model.analysis.damping.value
    if isinstance(damping, list) and len(damping) < mass.min_mode_count:
        count = mass.min_mode_count
        problem = f"there are {len(damping)} ratios for {count} modes. Give one for each, or a single number."
        raise InputError(problem, "analysis", "damping")
    if isinstance(damping, Rayleigh) and damping.modes and 0 < mass.max_mode_count < max(damping.modes):
        problem = f"mode {max(damping.modes)} is not among the {format_count(mass.max_mode_count, 'mode')} that exist."
        raise InputError(f"{problem} Name lower modes, or give periods.", "analysis", "damping", "modes")


def _find_excited_axes(angle: float, suite: list[InputSignals]) -> Mask:
    """Return whether any motion of a history moves any support along each of the global x, y and z."""
    to_global = build_axes(angle).T
    by_group = [to_global @ signals.ground.reshape(-1, 3, signals.sample_count) for signals in suite]
    return np.any([ground.any(axis=(0, 2)) for ground in by_group], axis=0)


def _check_design_case_names(model: PlainModel) -> None:
    """Raise InputError if a case whose design ratios the run will check shares its name with another."""
    static = list(model.loads)
    dynamic = [*model.responses, *model.histories]
    if model.code:
        static += [*STATIC_CASES, *(WIND_CASES if model.code.wind else ())]
        dynamic.append(CODE_CASE)
    combined = {name for entry in model.combinations.values() for name in (*entry.responses, *entry.histories)}
    for name in [*model.combinations, *(name for name in dynamic if name not in combined)]:
        if static.count(name) + dynamic.count(name) > 1:
            raise InputError(f"two cases are named {quote(name)}. For stresses and ratios, give each its own name.")
