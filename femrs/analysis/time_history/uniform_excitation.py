"""The usual excitation of a time history, in which all supports have the same ground motion."""

from __future__ import annotations

import numpy as np

from femrs.analysis.accidental_torsion import MassShift
from femrs.analysis.modal import ModalAnalysis
from femrs.analysis.time_history.excitation import InputSignals, get_file_name
from femrs.analysis.time_history.modal_superposition import ModalSolution
from femrs.common.arrays import Array, Mask
from femrs.ground_motion import sdof
from femrs.inputs.schema.histories import History
from femrs.results.combination.directional import build_axes
from femrs.results.storage.schema import HistoryData, ModeData, MotionSolution


class UniformExcitation:
    """An `Excitation` by one ground motion. The basis is the modes, the missing mass, and the static rest of the loads.

    With `keep_spectra`, each solution also holds the spectral displacements of its records at the modes.
    """

    def __init__(self, history: History, modal: ModalAnalysis, keep_spectra: bool) -> None:
        self._history = history
        self._modal = modal
        self._keep_spectra = keep_spectra
        self._axes = build_axes(history.angle)

    def find_excited_axes(self, signals: InputSignals) -> Mask:
        """Return whether the ground moves along each of the global x, y and z."""
        return np.any(self._axes.T @ signals.ground, axis=1)

    def compute_modal_loads(self, shift: MassShift) -> Array:
        """Return the modal loads (modes, 3) under a unit acceleration along each of the history's axes."""
        return -self._modal.solve_modes(shift).participation[:, :3] @ self._axes.T

    def build_motion(
        self,
        shift: MassShift,
        original: InputSignals,
        refined: InputSignals,
        solution: ModalSolution,
        load_residuals: Array,
    ) -> MotionSolution:
        """Return the solution with the static response of the omitted modes added to its basis."""
        modes = self._modal.solve_modes(shift)
        residuals = np.hstack([-modes.residual_states @ self._axes.T, load_residuals])
        inputs = refined.stack()
        is_used = inputs.any(axis=1)
        return MotionSolution(
            step=refined.step,
            extra=residuals[:, is_used],
            coordinates=np.vstack([solution.coordinates, inputs[is_used]]),
            accelerations=solution.accelerations,
            ground=self._axes.T @ refined.ground,
            energy=solution.energy,
            spectral=_compute_spectral_displacements(modes, original) if self._keep_spectra else None,
        )

    def describe(self) -> str:
        """Return the record along each axis in a few words. A suite has no records of its own, and gives ""."""
        components = []
        for axis in "xyz":
            if entry := getattr(self._history, axis):
                scale = "" if float(entry.scale) == 1 else f" times {entry.scale:g}"
                components.append(f"{axis} from {get_file_name(entry.file)}{scale}")
        return ", ".join(components)

    def complete(self, data: HistoryData) -> HistoryData:
        """Return the data unchanged, because uniform excitation has no further results."""
        return data


def _compute_spectral_displacements(modes: ModeData, signals: InputSignals) -> Array:
    """Return each component's spectral displacement at the period and damping of each mode, shape (modes, 3)."""
    displacements = np.zeros((len(modes.omega), 3))
    for axis in np.flatnonzero(signals.ground.any(axis=1)):
        peaks = sdof.find_oscillator_peaks(signals.ground[axis], signals.step, modes.omega, modes.damping, False)
        displacements[:, axis] = peaks.values[0]
    return displacements
