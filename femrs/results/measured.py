"""Measured modes paired with the model's, as users see them."""

from __future__ import annotations

from femrs.common.arrays import Array, Index
from femrs.results.storage.measured import ModeComparison


class MeasuredModes:
    """The measured modes, each paired with a mode of the model, as ``results.measured``.

    Every array has the shape (measured modes,), in order of increasing frequency. ``len()`` gives their number.

    Parameters
    ----------
    comparison : Comparison
        The stored comparison. Users do not build this class; they get it from the results of a run.

    Attributes
    ----------
    number : ndarray of int
        The position of each mode in the user's list or file, counted from 1.
    period : ndarray
        The measured periods, in seconds.
    frequency : ndarray
        The measured frequencies, in Hz.
    model_mode : ndarray of int
        The number of the paired mode of the model, counted from 1, or 0 if there is none.
    model_period : ndarray
        The period of the paired mode, in seconds, or NaN if there is none.
    model_frequency : ndarray
        The frequency of the paired mode, in Hz, or NaN if there is none.
    error : ndarray
        The relative error of the model's period, ``model_period / period - 1``.
    mac : ndarray
        The modal assurance criterion (MAC), from 0 to 1, between the measured shape and that of the paired mode. If
        other modes of the model are within 5 % in frequency, it uses the best combination of their shapes. It is NaN
        for a mode that is unpaired or has no measured shape.

    Examples
    --------
    >>> model = femrs.load_model("pavilion.toml")
    >>> period = float(femrs.run(model).modes.period[0])
    >>> model.set_measured(modes=[{"period": period / 1.1}])
    >>> measured = femrs.run(model).measured
    >>> measured.model_mode.tolist(), measured.error.round(3).tolist()
    ([1], [0.1])
    """

    def __init__(self, comparison: ModeComparison) -> None:
        self.number: Index = comparison.numbers.copy()
        self.period: Array = comparison.period
        self.frequency: Array = comparison.frequency.copy()
        self.model_mode: Index = comparison.mode + 1
        self.model_period: Array = comparison.model_period
        self.model_frequency: Array = comparison.model_frequency.copy()
        self.error: Array = comparison.error
        self.mac: Array = comparison.mac.copy()

    def __len__(self) -> int:
        """Return the number of measured modes.

        Returns
        -------
        int
            The number of measured modes, whether paired or not, less those in ``measured.without``.

        Examples
        --------
        >>> model = femrs.load_model("pavilion.toml")
        >>> model.set_measured(modes=[{"period": 0.3}, {"period": 0.2}])
        >>> len(femrs.run(model).measured)
        2
        """
        return len(self.number)

    def __repr__(self) -> str:
        return f"<MeasuredModes: {len(self)}, {(self.model_mode > 0).sum()} paired>"
