"""Elastic response spectra of ground motion records."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from femrs.common.messages import InputError
from femrs.ground_motion.sdof import find_oscillator_peaks

if TYPE_CHECKING:
    from femrs.common.arrays import Array

MIN_PERIOD, MAX_PERIOD = 1e-4, 1e4  # periods, in seconds
MAX_OSCILLATORS = 100_000


@dataclass(frozen=True)
class Spectrum:
    """The response spectra of a record, as `Record.spectrum` returns them.

    Each spectrum has the shape (damping ratios, periods), and holds the peaks within the record's duration.

    Attributes
    ----------
    periods : numpy.ndarray
        The natural periods, in s.
    damping : numpy.ndarray
        The damping ratios, as fractions of critical.
    sd : numpy.ndarray
        The spectral displacement, relative to the ground, in m.
    psv : numpy.ndarray
        The pseudo-velocity, ω times `sd`, in m/s.
    psa : numpy.ndarray
        The pseudo-acceleration, ω² times `sd`, in m/s².
    sv : numpy.ndarray
        The peak relative velocity, in m/s.
    sa : numpy.ndarray
        The peak total acceleration, in m/s².
    warnings : list of str
        A warning if an oscillator reaches a larger peak after the record ends.

    Examples
    --------
    >>> spectrum = femrs.load_record("artificial-1.csv").spectrum([0.2, 0.5, 1], damping=[0.02, 0.05])
    >>> spectrum.psa.shape
    (2, 3)
    """

    periods: Array
    damping: Array
    sd: Array
    psv: Array
    psa: Array
    sv: Array
    sa: Array
    warnings: list[str] = field(default_factory=list)


def space_periods(shortest: float, longest: float, per_decade: int) -> Array:
    """Return logarithmically spaced periods, including both ends."""
    return np.geomspace(shortest, longest, max(round(per_decade * np.log10(longest / shortest)), 1) + 1)


def compute_response_spectrum(acceleration: Array, step: float, periods: Any, damping: Any = 0.05) -> Spectrum:
    """Return the response spectra of a record. A period of zero is a rigid oscillator."""
    periods, damping = check_oscillators(periods, damping)
    flexible = periods > 0
    omega = 2 * np.pi / np.where(flexible, periods, np.inf)
    sd, sv, sa = spectra = np.zeros((3, len(damping), len(periods)))
    result = find_oscillator_peaks(-acceleration, step, omega[flexible], damping[:, None])
    spectra[:, :, flexible] = result.values.reshape(3, len(damping), -1)
    psa = omega**2 * sd
    psa[:, ~flexible] = sa[:, ~flexible] = np.abs(acceleration).max()
    u, v = result.end.T.reshape(2, len(damping), -1)
    later = _compute_free_peak(u, v, omega[flexible], damping[:, None])
    missed = periods[flexible][(later > 1.02 * sd[:, flexible]).any(axis=0)]
    warnings = []
    if missed.size:
        where = f"{missed[0]:.3g} s" if missed.size == 1 else f"periods from {missed.min():.3g} to {missed.max():.3g} s"
        excess = (later / np.maximum(sd[:, flexible], 1e-300)).max() - 1
        warnings.append(
            f"At {where} the oscillator's peak is up to {100 * excess:,.0f} % larger after the record ends, which "
            "is not counted. Correct the record's baseline, or add zeros to its end."
        )
    return Spectrum(periods, damping, sd, omega * sd, psa, sv, sa, warnings)


def compute_pseudo_acceleration(acceleration: Array, step: float, periods: Any, damping: Any = 0.05) -> Array:
    """Return only the pseudo-accelerations (damping ratios, periods), which is faster than the whole spectrum."""
    periods, damping = check_oscillators(periods, damping)
    psa = np.full((len(damping), len(periods)), np.abs(acceleration).max())
    omega = 2 * np.pi / periods[periods > 0]
    sd = find_oscillator_peaks(-acceleration, step, omega, damping[:, None], displacement_only=True).values
    psa[:, periods > 0] = omega**2 * sd.reshape(len(damping), -1)
    return psa


def refine_periods(curves: Callable[[Array], Array], periods: Array, tolerance: float) -> tuple[Array, Array]:
    """Return periods and `curves` at them, bisecting each interval where a curve is not linear within `tolerance`."""
    values, intervals = curves(periods), np.arange(len(periods) - 1)
    for _ in range(5):
        middles = (periods[intervals] + periods[intervals + 1]) / 2
        exact, interpolated = curves(middles), (values[:, intervals] + values[:, intervals + 1]) / 2
        bent = (intervals + np.arange(len(intervals)))[(np.abs(exact - interpolated) > tolerance * exact).any(axis=0)]
        periods, values = np.insert(periods, intervals + 1, middles), np.insert(values, intervals + 1, exact, axis=1)
        intervals = np.union1d(bent, bent + 1)
        if not intervals.size:
            break
    return periods, values


def check_oscillators(periods: Any, damping: Any) -> tuple[Array, Array]:
    """Return the periods and damping ratios as flat arrays, or raise InputError if one is out of range."""
    periods, damping = (np.array(values, dtype=float).ravel() for values in (periods, damping))
    if not 0 < periods.size * damping.size <= MAX_OSCILLATORS:
        raise InputError(f"give from 1 to {MAX_OSCILLATORS:,} periods and damping ratios in all.", "periods")
    bad = periods[~((periods == 0) | ((periods >= MIN_PERIOD) & (periods <= MAX_PERIOD)))]
    if bad.size:
        raise InputError(f"{bad[0]:g} is out of range. Give 0, or from {MIN_PERIOD:g} to {MAX_PERIOD:g} s.", "periods")
    bad = damping[~((damping >= 0) & (damping < 1))]
    if bad.size:
        raise InputError(f"{bad[0]:g} is not a fraction from 0 to below 1. Write 5 % as 0.05.", "damping")
    return periods, damping


def _compute_free_peak(u: Array, v: Array, omega: Array, damping: Array) -> Array:
    """Return the magnitude of the next peak of a damped free vibration."""
    root = np.sqrt(1 - damping**2)
    angle = np.arctan2(v * root, omega * u + damping * v) % np.pi
    return np.abs(
        np.exp(-damping * angle / root) * (u * np.cos(angle) + (v / omega + damping * u) / root * np.sin(angle))
    )
