"""The modal analysis of a run: the undamped modes of each mass position, solved when they are first needed."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from femrs.analysis.accidental_torsion import (
    CENTERED,
    DEFAULT_ECCENTRICITY,
    MassShift,
    assemble_shifted_mass,
    build_shifts,
    list_shifts,
)
from femrs.analysis.response_spectrum.accelerations import check_period_range
from femrs.analysis.run_data import build_mode_data
from femrs.common import threads
from femrs.common.arrays import Array, Sparse
from femrs.common.messages import InputError, Log, format_count
from femrs.fe.recovery import Recovery
from femrs.fe.solvers.eigen import USUAL_MODES, Eigensolver
from femrs.fe.solvers.mode_search import find_first_eigenvalue
from femrs.fe.solvers.modes import MassMatrix, ModeSet, find_modes
from femrs.fe.solvers.system import StiffnessSystem
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema.core import Damping, PlainModel, Rayleigh, Response
from femrs.inputs.schema.histories import History
from femrs.inputs.unit_checks import warn_if_period_is_long
from femrs.results.storage.schema import ModeData

Progress = Callable[[str], None]
_MAX_RESIDUAL = 1e-3  # far above the tolerance, so only round-off in an ill-conditioned model reaches it
_DAMPING_PLACE = ("analysis", "damping")


def collect_dynamic_cases(model: PlainModel) -> dict[tuple[str, str], Response | History]:
    """Return the responses and the histories, keyed by their places in the model."""
    cases: dict[tuple[str, str], Response | History] = {}
    cases |= {("responses", name): response for name, response in model.responses.items()}
    cases |= {("histories", name): history for name, history in model.histories.items()}
    return cases


def list_case_shifts(model: PlainModel) -> list[MassShift]:
    """Return the mass positions that the model's responses and histories use, with the centered one first."""
    shifts = [shift for case in collect_dynamic_cases(model).values() for shift in list_shifts(case)]
    return list(dict.fromkeys([CENTERED, *shifts]))


def list_possible_shifts(model: PlainModel) -> list[MassShift]:
    """Return the mass positions that a run may need. A code procedure decides only as it runs whether to use shifts."""
    shifts = list_case_shifts(model)
    code = model.code
    if code and (code.accidental_torsion != "static-torques" or code.compare):
        shifts += build_shifts(DEFAULT_ECCENTRICITY)
    return list(dict.fromkeys(shifts))


class ModalAnalysis:
    """The modes of each mass position. Those of the centered masses are solved at once, and the rest on demand."""

    def __init__(
        self, model: PlainModel, system: StiffnessSystem, recovery: Recovery, log: Log, progress: Progress
    ) -> None:
        self.system = system
        self.recovery = recovery
        self.solved: dict[MassShift, ModeData] = {}  # in the order in which they are saved
        self._model = model
        self._log = log
        self._progress = progress
        structure = system.structure
        self._inertias = {
            shift: MassMatrix(system, assemble_shifted_mass(structure, shift)) for shift in list_possible_shifts(model)
        }
        self._solver = Eigensolver(
            system.factor, [inertia.root for inertia in self._inertias.values()], model.analysis.modes or USUAL_MODES
        )
        omega = self.solve_modes(CENTERED).omega
        if len(omega) and structure.floors.names:
            height_in_metres = float(np.ptp(structure.xyz[:, 2])) / structure.metre
            warn_if_period_is_long(2 * np.pi / omega[0], height_in_metres, log)

    def get_inertia(self, shift: MassShift) -> MassMatrix:
        """Return the mass of one mass position, with its factor."""
        return self._inertias[shift]

    def get_mass(self, shift: MassShift) -> Sparse:
        """Return the mass matrix of one mass position, on all DOFs."""
        return self._inertias[shift].matrix

    def solve_modes(self, shift: MassShift) -> ModeData:
        """Return the modes of one mass position, and solve for them if this is their first use."""
        self.solve_positions([shift])
        return self.solved[shift]

    def solve_positions(self, shifts: Iterable[MassShift]) -> None:
        """Solve those of these mass positions that are not solved yet, several at once where that pays."""
        unsolved = [shift for shift in dict.fromkeys(shifts) if shift not in self.solved]
        # Only as many at once as there are threads, since each holds its shapes on all DOFs until it is stored.
        batch_size = 1 if self._solver.is_condensed else threads.WORKERS
        for start in range(0, len(unsolved), batch_size):
            batch = unsolved[start : start + batch_size]
            self._progress(f"finding the modes, mass position {len(self.solved) + 1} of {len(self._inertias)}")
            for shift, modes in zip(batch, threads.map_in_threads(self._find_modes, batch), strict=True):
                self.solved[shift] = self._build_mode_data(shift, modes)

    def _find_modes(self, shift: MassShift) -> ModeSet:
        # The other mass positions would only repeat the notes on the number of modes.
        log = self._log if shift == CENTERED else Log()
        model = self._model
        return find_modes(self._solver, self._inertias[shift], model.analysis.modes, _has_vertical_motion(model), log)

    def _build_mode_data(self, shift: MassShift, modes: ModeSet) -> ModeData:
        model = self._model
        needs_modes = bool(
            model.responses or model.histories or model.code or model.measured or model.has_nonclassical_damping
        )
        _warn_if_modes_are_unproven(modes, shift, needs_modes, self._log)
        centered_omega = modes.omega if shift == CENTERED else self.solved[CENTERED].omega
        try:
            damping = compute_modal_damping(model.analysis.damping, modes.omega, centered_omega, self._log)
        except InputError as error:
            if modes.evidence.omitted:  # more modes cannot be had, so the usual advice would mislead
                error.problem = f"it names a mode that was not found. {self._log.warnings[-1]}"
            raise
        needs_residuals = bool(model.histories) or any(response.missing_mass for response in model.responses.values())
        return build_mode_data(modes, shift, damping, self.recovery, needs_residuals)


def _warn_if_modes_are_unproven(modes: ModeSet, shift: MassShift, needs_modes: bool, log: Log) -> None:
    """Warn of modes that are left out, of a Sturm count that disagrees, and of a large residual.

    Raise InputError if all modes are left out, and the analysis cannot go on without them.
    """
    evidence = modes.evidence
    position = f'mass position "{shift.name}"'
    if evidence.omitted and evidence.shift:
        cluster = (
            f"about {evidence.omitted:,} modes of equal or nearly equal period, below "
            f"{2 * np.pi / np.sqrt(evidence.shift):.4g} s, which is too many to find"
        )
        advice = "They are probably local modes of identical parts, such as footings. Remove the mass of those parts"
        if needs_modes and not len(modes.omega):
            raise InputError(f"the lowest modes are a cluster of {cluster}. {advice}.", "analysis", "modes")
        log.warn(
            f"In {position}, the analysis stops after {format_count(len(modes.omega), 'mode')}. Next come {cluster}, "
            f"so their response and that of all higher modes is missing. {advice}, or set missing_mass = true to "
            "include it statically."
        )
    if not evidence.is_complete:
        count = "could not be taken" if evidence.sturm_count is None else f"is {evidence.sturm_count:,}"
        log.warn(
            f"In {position}, it could not be proved that no mode is missing: {evidence.found:,} were found, and the "
            f"Sturm count {count}. Look for stiffnesses that differ by many orders of magnitude, or for many "
            "identical parts with mass."
        )
    if modes.residual > _MAX_RESIDUAL:
        log.warn(
            f"In {position}, a mode has a relative residual of {modes.residual:.1g}, so its shape is inaccurate. Ask "
            "for fewer modes, or look for stiffnesses or masses that differ by many orders of magnitude."
        )


def check_spectra(model: CheckedModel, system: StiffnessSystem) -> None:
    """Raise InputError if a response's spectrum ends below the period of the first mode."""
    responses = model.plain.responses.values()
    if not responses:
        return
    inertia = MassMatrix(system, assemble_shifted_mass(system.structure, CENTERED))
    first_eigenvalue = find_first_eigenvalue(Eigensolver(system.factor, [inertia.root], 1).build_operator(inertia.root))
    for response in responses:
        for name in response.spectra:
            check_period_range(model.spectra[name], 2 * np.pi / np.sqrt(first_eigenvalue))


def _has_vertical_motion(model: PlainModel) -> bool:
    """Return whether any response or history has vertical ground motion."""
    if any(response.vertical is not None for response in model.responses.values()):
        return True
    motions = [motion for history in model.histories.values() for motion in history.motions]
    return any(records.z for motion in motions for records in (motion, *motion.support_groups.values()))


def compute_modal_damping(damping: Damping, omega: Array, centered_omega: Array, log: Log) -> Array:
    """Return the damping ratio of each mode, from a single ratio, a list of ratios or Rayleigh damping."""
    value = damping.value
    if isinstance(value, Rayleigh):
        return _compute_rayleigh_ratios(value, omega, centered_omega, log)
    if not isinstance(value, list):
        return np.full(len(omega), float(value))
    if len(value) < len(omega):
        log.warn(f"Damping is listed for {format_count(len(value), 'mode')}; the later modes take the last ratio.")
    return np.array(value, dtype=float)[np.minimum(np.arange(len(omega)), len(value) - 1)]


def _compute_rayleigh_ratios(rayleigh: Rayleigh, omega: Array, centered_omega: Array, log: Log) -> Array:
    """Return the ratios at `omega`. The two anchor modes are the centered ones, so all positions share the damping."""
    if not rayleigh.modes:
        omega_i, omega_j = 2 * np.pi / np.array(rayleigh.periods)
    elif max(rayleigh.modes) <= len(centered_omega):
        omega_i, omega_j = centered_omega[np.array(rayleigh.modes) - 1]
    elif not len(centered_omega):
        return np.zeros(0)
    else:
        problem = f"mode {max(rayleigh.modes)} is not among the {format_count(len(centered_omega), 'mode')} found."
        raise InputError(f"{problem} Ask for more modes, or give periods.", *_DAMPING_PLACE, "modes")
    ratios = rayleigh.ratio * (omega_i * omega_j / omega + omega) / (omega_i + omega_j)
    if (ratios >= 1).any():
        log.warn("Rayleigh damping makes some modes overdamped. Anchor it at periods that span the modes.")
    return ratios
