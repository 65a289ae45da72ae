"""Complex modes, as users read them. The last axis of every array runs over the modes."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array
from femrs.results.modes import signed
from femrs.results.storage.schema import DampedModes, RunRecord
from femrs.results.table import Quantities


class ComplexModes:
    """With the masses centered, in rising order of |λ|."""

    def __init__(self, record: RunRecord, modes: DampedModes) -> None:
        self._record, self._modes = record, modes
        self.frequency: Array = modes.omega / (2 * np.pi)
        self.period: Array = 1 / self.frequency
        self.damping: Array = modes.damping.copy()
        self.overdamped: Array = modes.decay_rates.copy()
        self.error = modes.error
        self.shortcut_frequency: Array = modes.shortcut[0] / (2 * np.pi)
        self.shortcut_damping: Array = modes.shortcut[1].copy()
        self.shortcut_coupling = modes.coupling
        self.tuned = {name: dict(one) for name, one in modes.tuned.items()}

    def shapes(self, phase: float = 0.0) -> Quantities:
        """All quantities in each mode, so many degrees into its cycle and without its decay."""
        return signed(self._record, self._states(phase, slice(None)), None)

    def _one(self, mode: int, phase: float) -> Quantities:
        record, state = self._record, self._states(phase, mode)
        return Quantities(record.layout, lambda rows: record.operator[rows] @ state)

    def _states(self, phase: float, chosen: int | slice) -> Array:
        real, imaginary = self._modes.shapes[:, :, chosen]
        turned = np.cos(np.radians(phase)) * real - np.sin(np.radians(phase)) * imaginary
        return np.hstack([self._record.modes[0].states, self._modes.extra]) @ turned

    def __len__(self) -> int:
        return len(self.frequency)

    def __repr__(self) -> str:
        return f"<ComplexModes: {len(self)}, damping {np.array2string(self.damping, precision=4, threshold=6)}>"


def get_complex_mode_data(modes: ComplexModes) -> DampedModes:
    """Return the saved data behind `modes`, for use inside femrs."""
    return modes._modes


def compute_mode_at_phase(modes: ComplexModes, mode: int, phase: float) -> Quantities:
    """Return all quantities in one complex mode (counted from 0) at a phase angle in degrees."""
    return modes._one(mode, phase)
