"""The complex modes of a structure with non-classical damping."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array
from femrs.results.modes import build_signed_quantities
from femrs.results.storage.schema import ComplexModeData, RunData
from femrs.results.table import Quantities


class ComplexModes:
    """The complex modes of a structure with non-classical damping, with the masses centered.

    Get them from ``results.damped_modes``. They are in rising order of |λ|, where λ is the complex eigenvalue, and
    ``len(modes)`` is the number that oscillate.

    Attributes
    ----------
    frequency : numpy.ndarray
        The natural frequencies |λ|/2π in Hz, shape (modes,).
    period : numpy.ndarray
        The natural periods in seconds, shape (modes,).
    damping : numpy.ndarray
        The damping ratios -Re λ/|λ|, shape (modes,).
    overdamped : numpy.ndarray
        The decay rate of each overdamped mode, in 1/s.
    error : float
        The largest estimated error of the reduced basis, as a fraction of a mode's energy.
    shortcut_frequency : numpy.ndarray
        The frequencies by the modal strain energy method, which keeps the undamped modes, in Hz.
    shortcut_damping : numpy.ndarray
        The damping ratios by that method.
    shortcut_coupling : float
        The largest coupling C[i, j]²/(C[i, i]·C[j, j]) in the modal damping matrix, which that method neglects.
    tuned : dict of str to dict
        The "mass", "period" (s) and "damping" ratio of each tuned damper, as used in the analysis.

    Examples
    --------
    >>> tables = femrs.load_model("pavilion.toml").to_dict()
    >>> tables["materials"]["concrete"]["damping"] = 0.05
    >>> modes = femrs.run(femrs.Model.from_dict(tables)).damped_modes
    >>> modes.damping[:3].round(3).tolist()
    [0.05, 0.05, 0.05]
    """

    def __init__(self, run: RunData, data: ComplexModeData) -> None:
        self._run = run
        self._data = data
        self.frequency: Array = data.omega / (2 * np.pi)
        self.period: Array = 1 / self.frequency
        self.damping: Array = data.damping.copy()
        self.overdamped: Array = data.decay_rates.copy()
        self.error = data.error
        self.shortcut_frequency: Array = data.shortcut[0] / (2 * np.pi)
        self.shortcut_damping: Array = data.shortcut[1].copy()
        self.shortcut_coupling = data.coupling
        self.tuned = {name: dict(properties) for name, properties in data.tuned.items()}

    def shapes(self, phase: float = 0.0) -> Quantities:
        """Return every quantity in each mode shape at one phase of its cycle, without the decay.

        Parameters
        ----------
        phase : float, default 0.0
            The phase angle in degrees. At 0 the shape holds as much of the motion as possible.

        Returns
        -------
        Quantities
            The usual tables, each with a last axis for the modes.

        Examples
        --------
        >>> tables = femrs.load_model("pavilion.toml").to_dict()
        >>> tables["materials"]["concrete"]["damping"] = 0.05
        >>> modes = femrs.run(femrs.Model.from_dict(tables)).damped_modes
        >>> np.allclose(modes.shapes(180).nodes.array, -modes.shapes(0).nodes.array)
        True
        """
        return build_signed_quantities(self._run, self._compute_states(phase, slice(None)), None)

    def _compute_states(self, phase: float, modes: int | slice) -> Array:
        """Return the states of these modes at a phase angle in degrees."""
        real, imaginary = self._data.shapes[:, :, modes]
        coordinates = np.cos(np.radians(phase)) * real - np.sin(np.radians(phase)) * imaginary
        return np.hstack([self._run.modes[0].states, self._data.extra]) @ coordinates

    def __len__(self) -> int:
        """Return the number of oscillating modes."""
        return len(self.frequency)

    def __repr__(self) -> str:
        return f"<ComplexModes: {len(self)}, damping {np.array2string(self.damping, precision=4, threshold=6)}>"


def get_complex_mode_data(modes: ComplexModes) -> ComplexModeData:
    """Return the saved data behind `modes`, for use inside femrs."""
    return modes._data


def compute_mode_at_phase(modes: ComplexModes, mode: int, phase: float) -> Quantities:
    """Return all quantities in one complex mode (counted from 0) at a phase angle in degrees."""
    run = modes._run
    state = modes._compute_states(phase, mode)
    return Quantities(run.layout, lambda rows: run.operator[rows] @ state)
