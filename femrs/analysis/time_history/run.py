"""Time-history analysis: each ground motion is solved in each mass position, and the peaks are enveloped."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from femrs.analysis.accidental_torsion import CENTERED, MassShift, describe_shifts, list_shifts
from femrs.analysis.modal import ModalAnalysis
from femrs.analysis.response_spectrum.mass_participation import (
    MissingMass,
    find_participation,
    warn_if_little_vertical_mass,
    warn_if_low_participation,
)
from femrs.analysis.time_history.excitation import InputSignals
from femrs.analysis.time_history.modal_superposition import (
    ModalSolution,
    compute_imbalance,
    estimate_peak_error,
    solve_uncoupled_modes,
    solve_with_refined_step,
)
from femrs.common.arrays import Array, Index, Mask, divide_safely, find_distinct_sparse_rows
from femrs.common.messages import InputError, Log, format_count
from femrs.fe.loads import Loading
from femrs.inputs.schema.histories import History
from femrs.results.combination.directional import build_axes
from femrs.results.combination.envelope import TIE_TOLERANCE
from femrs.results.combination.time_peaks import find_history_peaks
from femrs.results.storage.schema import HistoryData, ModeData, MotionSolution

MAX_VALUES = 250_000_000  # modes times samples, over all the motions and mass positions of a history
# Each of these gives a warning when it is exceeded.
_MAX_IMBALANCE = 1e-3  # of the energy
_MAX_PEAK_ERROR = 0.01  # between two samples
_MAX_OMITTED_DYNAMICS = 0.05  # of a load's deflection, in modes that were omitted
_MAX_FINAL_ENERGY = 0.9  # stored at the end, as a fraction of its peak
_MIN_RISE_TIME = 1e-4  # in seconds. A period far below this is only the round-off of a node with no mass


class Excitation(Protocol):
    """How the ground motion enters a time history: `UniformExcitation` or `MultiSupportExcitation`."""

    def find_excited_axes(self, signals: InputSignals) -> Mask:
        """Return whether the ground moves along each of the global x, y and z."""

    def compute_modal_loads(self, shift: MassShift) -> Array:
        """Return the load on each mode under a unit value in each row of `InputSignals.ground`."""

    def build_motion(
        self,
        shift: MassShift,
        original: InputSignals,
        refined: InputSignals,
        solution: ModalSolution,
        load_residuals: Array,
    ) -> MotionSolution:
        """Return the data to save for one motion in one mass position.

        `solution` is sampled as the `refined` signals are. `load_residuals` (states, load cases) is the static
        response to the part of each load case that the modes omit.
        """

    def describe(self) -> str:
        """Return the records in a few words, or "" if there is nothing to add."""

    def complete(self, data: HistoryData) -> HistoryData:
        """Return the data of the whole history, with any results that are special to this excitation."""


class DampedSystem(Protocol):
    """The operations that a time history needs from a model with non-classical damping."""

    def build_extra_states(self, shift: MassShift) -> Array:
        """Return the states that follow those of the undamped modes in the solution's coordinates."""

    def build_history_solver(
        self, shift: MassShift, axes: Array, forces: Array
    ) -> Callable[[InputSignals], ModalSolution]:
        """Return the solver for ground motion along `axes` and for the load cases `forces` (DOFs, load cases)."""


class _HistoryEnvelope(NamedTuple):
    """The peaks over all motions and mass positions, as the fields of the saved history."""

    peaks: Array
    times: Array
    governing: Index
    mean: Array


def check_history(name: str, history: History, value_count: int, is_excited: Mask, has_free_mass: Mask) -> None:
    """Raise InputError if a history is too large or excites no mass.

    `value_count` is its samples times the modes of all its mass positions. The masks are for the global x, y and z.
    """
    place = ("histories", name)
    if value_count > MAX_VALUES:
        raise InputError(
            f"the records, modes and mass positions make {value_count:,} values, over the limit of {MAX_VALUES:,}. "
            "Split the suite, shorten the duration, or ask for fewer modes.",
            *place,
        )
    if not value_count:
        raise InputError("no mass is free to move, so there is no time history. Add mass.", *place)
    if is_excited.any() and not has_free_mass[is_excited].any() and not history.loads:
        problem = "no mass is free to move in the directions of the ground motion. Add mass, or change the angle."
        raise InputError(problem, *place)


class TimeHistoryAnalysis:
    """Solves one history. The `excitation` supplies the ground motion, and `damped` any non-classical damping."""

    def __init__(
        self,
        name: str,
        history: History,
        excitation: Excitation,
        modal: ModalAnalysis,
        damped: DampedSystem | None,
        log: Log,
    ) -> None:
        self._name = name
        self._history = history
        self._excitation = excitation
        self._modal = modal
        self._damped = damped
        self._log = log

    def solve(self, suite: list[InputSignals], loadings: dict[str, Loading]) -> HistoryData:
        """Return the history under each motion of its suite, with the envelope of the peaks."""
        history = self._history
        shifts = list_shifts(history)
        mode_sets = [self._modal.solve_modes(shift) for shift in shifts]
        value_count = sum(signals.sample_count for signals in suite) * sum(len(modes.omega) for modes in mode_sets)
        self._check(suite, mode_sets, value_count)

        dof_count = self._modal.system.structure.size
        forces = np.reshape([loadings[case].forces for case in history.loads], (-1, dof_count)).T
        by_position = [self._solve_position(shift, suite, forces, MAX_VALUES // value_count) for shift in shifts]
        motions = [list(solutions) for solutions in zip(*by_position, strict=True)]
        envelope = self._envelope(motions, mode_sets)
        data = HistoryData(
            description=self._describe(suite),
            suite=[signals.name for signals in suite],
            positions=[list(self._modal.solved).index(shift) for shift in shifts],
            angle=float(history.angle),
            motions=motions,
            peaks=envelope.peaks,
            times=envelope.times,
            governing=envelope.governing,
            mean=envelope.mean if history.suite else None,
        )
        return self._excitation.complete(data)

    def _solve_position(
        self, shift: MassShift, suite: list[InputSignals], forces: Array, max_parts: int
    ) -> list[MotionSolution]:
        """Return the solution under each motion in one mass position. A step is divided into at most `max_parts`."""
        modal = self._modal
        modes = modal.solve_modes(shift)
        dof_count = len(forces)
        shapes = modes.states[:dof_count]
        modal_forces = shapes.T @ forces
        # The part of each load that the modes omit is applied statically.
        residual_forces = forces - modal.get_mass(shift) @ (shapes @ modal_forces)
        load_residuals = modal.recovery.build_states(modal.system.solve_displacements(residual_forces), residual_forces)
        if shift == CENTERED:
            self._warn_if_loads_need_more_modes(forces, load_residuals[:dof_count], modal_forces / modes.omega[:, None])

        solver: Callable[[InputSignals], ModalSolution]
        if self._damped:
            solver = self._damped.build_history_solver(shift, build_axes(self._history.angle), forces)
            damper_states = self._damped.build_extra_states(shift)
        else:
            modal_loads = np.hstack([self._excitation.compute_modal_loads(shift), modal_forces])
            solver = partial(_solve_real_modes, modes, modal_loads)
            damper_states = load_residuals[:, :0]
        motions = []
        for signals in suite:
            refined, solution = solve_with_refined_step(solver, signals, modes.omega, max_parts * signals.sample_count)
            self._warn_if_inaccurate(solution, refined, modes.omega)
            motion = self._excitation.build_motion(shift, signals, refined, solution, load_residuals)
            if damper_states.size:
                motion = replace(motion, extra=np.hstack([damper_states, motion.extra]))
            motions.append(motion)
        return motions

    def _envelope(self, motions: list[list[MotionSolution]], mode_sets: list[ModeData]) -> _HistoryEnvelope:
        """Return the peak of every quantity over the motions and mass positions."""
        recovery = self._modal.recovery
        layout = recovery.layout
        unique_rows, inverse = find_distinct_sparse_rows(recovery.operator)
        operator = recovery.operator[unique_rows]
        peaks, times = np.zeros((2, len(unique_rows)))
        governing = np.zeros(len(unique_rows), dtype=np.intp)
        sum_over_motions = np.zeros(layout.size)
        for number, by_position in enumerate(motions):
            motion_peaks = np.zeros(len(unique_rows))
            for position, (motion, modes) in enumerate(zip(by_position, mode_sets, strict=True)):
                values, samples = find_history_peaks(operator, motion.build_basis(modes), motion.coordinates)
                is_larger = values > peaks * (1 + TIE_TOLERANCE)
                times[is_larger] = motion.step * samples[is_larger]
                governing[is_larger] = number * len(mode_sets) + position
                peaks = np.maximum(peaks, values)
                motion_peaks = np.maximum(motion_peaks, values)
            sum_over_motions += layout.select_governing(motion_peaks[inverse], motion_peaks[inverse])
        peaks = peaks[inverse]
        mean = sum_over_motions / len(motions)
        ratio_rows = layout.shares[:, 0]
        mean[ratio_rows] = layout.compute_reported(mean, mean)[ratio_rows]
        return _HistoryEnvelope(
            peaks=layout.compute_reported(peaks, peaks),
            times=layout.select_governing(times[inverse], peaks),
            governing=governing[inverse][layout.find_governing_rows(peaks)],
            mean=mean,
        )

    def _check(self, suite: list[InputSignals], mode_sets: list[ModeData], value_count: int) -> None:
        """Raise InputError if the history is too large or excites no mass, and warn if the modes omit much mass."""
        centered = mode_sets[0]
        is_excited = np.any([self._excitation.find_excited_axes(signals) for signals in suite], axis=0)
        check_history(self._name, self._history, value_count, is_excited, centered.movable[:3] > 0)
        case = f'history "{self._name}"'
        warn_if_low_participation(case, find_participation(mode_sets, is_excited), MissingMass.ADDED, self._log)
        if is_excited[2]:
            warn_if_little_vertical_mass(case, centered, self._log)

    def _warn_if_loads_need_more_modes(self, forces: Array, residuals: Array, forces_over_omega: Array) -> None:
        """Warn if a load rises fast enough to excite omitted modes. Mass participation does not show this."""
        residual_work = (residuals * forces).sum(axis=0)
        residual_inertia = (residuals * (self._modal.get_mass(CENTERED) @ residuals)).sum(axis=0)
        omitted_fractions = divide_safely(residual_work, residual_work + (forces_over_omega**2).sum(axis=0))
        periods = 2 * np.pi * np.sqrt(abs(divide_safely(residual_inertia, residual_work)))  # by Rayleigh's quotient
        loads = self._history.loads.items()
        for (case, function), omitted, period in zip(loads, omitted_fractions, periods, strict=True):
            rise_time = 0.0
            if not function.factors[0]:
                steepest_slope = abs(np.diff(function.factors) / np.diff(function.times)).max()
                rise_time = float(divide_safely(abs(np.array(function.factors)).max(), steepest_slope, np.inf))
            overshoot = min(period / max(np.pi * rise_time, _MIN_RISE_TIME), 1)
            if omitted * overshoot > _MAX_OMITTED_DYNAMICS:
                self._log.warn(
                    f'In history "{self._name}" the modes miss {100 * omitted:.0f} % of the deflection under "{case}". '
                    f"That part is taken as static, but would oscillate at about {period:.2g} s. Ask for more modes."
                )

    def _warn_if_inaccurate(self, solution: ModalSolution, signals: InputSignals, omega: Array) -> None:
        """Warn if the energy does not balance, the step is too coarse, or the history ends too soon."""
        case = f'history "{self._name}" under {signals.name}'
        imbalance = compute_imbalance(solution.energy)
        if imbalance > _MAX_IMBALANCE:
            self._log.warn(f"In {case}, the energy balance has an error of {imbalance:.2%}.")
        if estimate_peak_error(solution, omega, signals.step) > _MAX_PEAK_ERROR:
            self._log.warn(
                f"In {case}, the time step of {signals.step:.2g} s is too coarse for the response, so the peaks may be "
                "too low. Give a shorter duration, or let sudden loads rise more slowly."
            )
        # Once the loads have been constant for a whole period of the first mode, no larger peak can follow.
        stored_energy = solution.energy[1]
        cycle_samples = int(2 * np.pi / omega[0] / signals.step) + 1
        are_loads_constant = (
            cycle_samples < len(stored_energy) and not np.diff(signals.factors[:, -cycle_samples:]).any()
        )
        is_steady = are_loads_constant and not signals.ground.any()
        if not is_steady and stored_energy[-1] > _MAX_FINAL_ENERGY * stored_energy.max() > 0:
            self._log.warn(
                f'History "{self._name}" ends near its strongest motion under {signals.name}, so a later peak may be '
                "missed. Give a longer duration."
            )

    def _describe(self, suite: list[InputSignals]) -> str:
        """Return the history's records, loads and options in one line."""
        history = self._history
        parts = [self._excitation.describe()]
        if history.suite:
            parts.append(f"the envelope of {format_count(len(suite), 'motion')}")
        if history.loads:
            parts.append(f"loads {', '.join(history.loads)} in time")
        if not history.suite:
            parts.append(f"{suite[0].step * (suite[0].sample_count - 1):.4g} s")
        if history.angle:
            parts.append(f"rotated by {history.angle:g} deg")
        if float(history.scale) != 1:
            parts.append(f"scaled by {history.scale:g}")
        parts.append(describe_shifts(history))
        return ", ".join(part for part in parts if part)


def _solve_real_modes(modes: ModeData, modal_loads: Array, signals: InputSignals) -> ModalSolution:
    """Solve classically damped modes. `modal_loads` (modes, inputs) is the load under a unit value of each input."""
    return solve_uncoupled_modes(modes.omega, modes.damping, modal_loads @ signals.stack(), signals.step)
