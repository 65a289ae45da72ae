"""The excitation of a time history in which each support group has its own records."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from femrs.analysis.accidental_torsion import MassShift, list_shifts
from femrs.analysis.modal import ModalAnalysis
from femrs.analysis.multi_support.influence import SupportInfluence
from femrs.analysis.multi_support.participation import compute_group_participation, find_lowest_participation
from femrs.analysis.response_spectrum.mass_participation import MissingMass, warn_if_low_participation
from femrs.analysis.time_history.excitation import InputSignals, get_file_name
from femrs.analysis.time_history.modal_superposition import ModalSolution
from femrs.common.arrays import Array, Mask, find_distinct_sparse_rows
from femrs.common.messages import Log, format_count, format_list
from femrs.inputs.schema.histories import History
from femrs.results.combination.directional import build_axes
from femrs.results.combination.time_peaks import find_history_peaks
from femrs.results.storage.schema import HistoryData, MotionSolution

_MAX_FINAL_DISPLACEMENT = 0.5  # of the ground, as a fraction of its peak; more gives a warning


class MultiSupportExcitation:
    """An `Excitation` with one ground motion for each support group.

    The basis is the modes, the influence vectors, the missing mass, and the static rest of the loads.
    """

    def __init__(
        self,
        name: str,
        history: History,
        suite: list[InputSignals],
        influence: SupportInfluence,
        modal: ModalAnalysis,
        log: Log,
    ) -> None:
        self._name = name
        self._history = history
        self._modal = modal
        self._log = log
        self._groups = list(influence.supports.groups)
        self._axes = build_axes(history.angle)
        # This takes the rows of `InputSignals.ground` to global axes, with the groups in the model's order.
        self._to_global = np.kron(np.array(self._groups)[:, None] == sorted(self._groups), self._axes.T)
        self._is_used = np.any([(self._to_global @ signals.ground).any(axis=1) for signals in suite], axis=0)
        axes = np.flatnonzero(self._is_used.reshape(-1, 3).any(axis=0)).tolist()
        influence_vectors = influence.solve_influence_vectors(axes)
        self._influence_vectors = influence_vectors[:, self._is_used]
        self._participations = {
            shift: compute_group_participation(influence_vectors, modal, shift) for shift in list_shifts(history)
        }
        if axes:
            lowest = find_lowest_participation(list(self._participations.values()), self._groups, axes)
            warn_if_low_participation(f'history "{name}"', lowest, MissingMass.ADDED, log)

    def find_excited_axes(self, signals: InputSignals) -> Mask:
        """Return whether any group moves along each of the global x, y and z."""
        largest = abs(signals.ground).reshape(len(self._groups), 3, -1).max(axis=0)
        return np.any(self._axes.T @ largest, axis=1)

    def compute_modal_loads(self, shift: MassShift) -> Array:
        """Return the modal loads (modes, 3·groups) under a unit acceleration in each row of `InputSignals.ground`."""
        factors = self._participations[shift].factors
        return -factors.reshape(len(factors), -1) @ self._to_global

    def build_motion(
        self,
        shift: MassShift,
        original: InputSignals,
        refined: InputSignals,
        solution: ModalSolution,
        load_residuals: Array,
    ) -> MotionSolution:
        """Return the solution with the pseudo-static response and that of the omitted modes added to its basis."""
        all_accelerations = self._to_global @ refined.ground
        accelerations = all_accelerations[self._is_used]
        displacements = integrate_twice(accelerations, refined.step)
        self._warn_if_ground_drifts(displacements, original.name)
        missing_mass = -self._participations[shift].residuals[:, self._is_used]
        return MotionSolution(
            step=refined.step,
            extra=np.hstack([self._influence_vectors, missing_mass, load_residuals]),
            coordinates=np.vstack([solution.coordinates, displacements, accelerations, refined.factors]),
            accelerations=np.vstack([solution.accelerations, accelerations]),
            ground=np.zeros((3, refined.sample_count)),
            energy=solution.energy,
            spectral=None,
            groups=all_accelerations.reshape(len(self._groups), 3, -1),
        )

    def describe(self) -> str:
        """Return the records of each group in a few words. For a suite, only the groups are counted."""
        if self._history.suite:
            return f"{format_count(len(self._groups), 'group')} of supports"
        groups = []
        for name, group in self._history.support_groups.items():
            files = " and ".join(get_file_name(entry.file) for entry in (group.x, group.y, group.z) if entry)
            delay = f" after {group.delay:g} s" if group.delay else ""
            groups.append(f"{name} on {files}{delay}" if files else f"{name} at rest")
        return f"supports {format_list(groups)}"

    def complete(self, data: HistoryData) -> HistoryData:
        """Return the data with the names of the groups, and the peaks of the inertial and pseudo-static parts."""
        recovery = self._modal.recovery
        unique_rows, inverse = find_distinct_sparse_rows(recovery.operator)
        operator = recovery.operator[unique_rows]
        peaks = {"inertial": np.zeros(len(unique_rows)), "pseudo_static": np.zeros(len(unique_rows))}
        for by_position in data.motions:
            for position, (motion, shift) in enumerate(zip(by_position, self._participations, strict=True)):
                modes = self._modal.solve_modes(shift)
                is_pseudo_static = np.zeros(len(motion.coordinates), dtype=bool)
                is_pseudo_static[len(modes.omega) : len(motion.accelerations)] = True
                vectors = {"inertial": ~is_pseudo_static}
                if position == 0 and is_pseudo_static.any():  # this part is the same in every mass position
                    vectors["pseudo_static"] = is_pseudo_static
                for part, is_included in vectors.items():
                    values, _ = find_history_peaks(
                        operator, motion.build_basis(modes)[:, is_included], motion.coordinates[is_included]
                    )
                    peaks[part] = np.maximum(peaks[part], values)
        parts = {
            part: recovery.layout.compute_reported(values[inverse], values[inverse]) for part, values in peaks.items()
        }
        return replace(data, groups=self._groups, parts=parts)

    def _warn_if_ground_drifts(self, displacements: Array, motion_name: str) -> None:
        has_drifted = abs(displacements[:, -1]) > _MAX_FINAL_DISPLACEMENT * abs(displacements).max(initial=0)
        if has_drifted.any():
            row = has_drifted.argmax()
            group = self._groups[np.flatnonzero(self._is_used)[row] // 3]
            self._log.warn(
                f'In history "{self._name}" the ground under group "{group}" ends {displacements[row, -1]:.3g} '
                f"{self._modal.system.structure.units.length} from where it began under {motion_name}, which strains "
                "the structure. Unless this is a real fault offset, the record drifts: give it baseline = true."
            )


def integrate_twice(accelerations: Array, step: float) -> Array:
    """Return the displacements from rest, exact for accelerations (rows, samples) that are linear between samples."""
    start = accelerations[:, :-1]
    end = accelerations[:, 1:]
    velocities = np.pad(np.cumsum(step * (start + end) / 2, axis=1), ((0, 0), (1, 0)))
    return np.pad(np.cumsum(step * velocities[:, :-1] + step**2 * (start / 3 + end / 6), axis=1), ((0, 0), (1, 0)))
