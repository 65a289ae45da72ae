"""Response spectra."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from femrs.common.messages import InputError
from femrs.ground_motion.sdof import peaks

if TYPE_CHECKING:
    from femrs.common.arrays import Array

SHORTEST, LONGEST = 1e-4, 1e4  # periods, in seconds
MOST_OSCILLATORS = 100_000


@dataclass(frozen=True)
class Spectrum:
    """Peaks over the record's length, each (dampings, periods), in metres and seconds."""

    periods: Array
    damping: Array
    sd: Array  # relative displacement
    psv: Array  # ω sd
    psa: Array  # ω² sd
    sv: Array  # relative velocity
    sa: Array  # total acceleration
    warnings: list[str] = field(default_factory=list)


def spaced(shortest: float, longest: float, per_decade: int) -> Array:
    """Periods in equal ratios, with both ends."""
    return np.geomspace(shortest, longest, max(round(per_decade * np.log10(longest / shortest)), 1) + 1)


def response_spectrum(acceleration: Array, step: float, periods: Any, damping: Any = 0.05) -> Spectrum:
    """A period of zero is a rigid oscillator."""
    periods, damping = checked(periods, damping)
    flexible = periods > 0
    omega = 2 * np.pi / np.where(flexible, periods, np.inf)
    sd, sv, sa = found = np.zeros((3, len(damping), len(periods)))
    result = peaks(-acceleration, step, omega[flexible], damping[:, None])
    found[:, :, flexible] = result.values.reshape(3, len(damping), -1)
    psa = omega**2 * sd
    psa[:, ~flexible] = sa[:, ~flexible] = np.abs(acceleration).max()
    u, v = result.end.T.reshape(2, len(damping), -1)
    later = _free_peak(u, v, omega[flexible], damping[:, None])
    missed = periods[flexible][(later > 1.02 * sd[:, flexible]).any(axis=0)]
    warnings = []
    if missed.size:
        where = f"{missed[0]:.3g} s" if missed.size == 1 else f"periods from {missed.min():.3g} to {missed.max():.3g} s"
        excess = (later / np.maximum(sd[:, flexible], 1e-300)).max() - 1
        warnings.append(
            f"At {where} the oscillator swings up to {100 * excess:,.0f} % further after the record ends, which is "
            "not counted. Correct the record's baseline, or add zeros to its end."
        )
    return Spectrum(periods, damping, sd, omega * sd, psa, sv, sa, warnings)


def pseudo_acceleration(acceleration: Array, step: float, periods: Any, damping: Any = 0.05) -> Array:
    """`response_spectrum(...).psa` alone, which is quicker."""
    periods, damping = checked(periods, damping)
    psa = np.full((len(damping), len(periods)), np.abs(acceleration).max())
    omega = 2 * np.pi / periods[periods > 0]
    sd = peaks(-acceleration, step, omega, damping[:, None], every=False).values
    psa[:, periods > 0] = omega**2 * sd.reshape(len(damping), -1)
    return psa


def refined(curves: Callable[[Array], Array], periods: Array, straight: float) -> tuple[Array, Array]:
    """Periods and `curves` at them, with more wherever one strays by this share from the line between two points."""
    values, doubtful = curves(periods), np.arange(len(periods) - 1)
    for _ in range(5):
        middles = (periods[doubtful] + periods[doubtful + 1]) / 2
        found, between = curves(middles), (values[:, doubtful] + values[:, doubtful + 1]) / 2
        bent = (doubtful + np.arange(len(doubtful)))[(np.abs(found - between) > straight * found).any(axis=0)]
        periods, values = np.insert(periods, doubtful + 1, middles), np.insert(values, doubtful + 1, found, axis=1)
        doubtful = np.union1d(bent, bent + 1)
        if not doubtful.size:
            break
    return periods, values


def checked(periods: Any, damping: Any) -> tuple[Array, Array]:
    periods, damping = (np.array(given, dtype=float).ravel() for given in (periods, damping))
    if not 0 < periods.size * damping.size <= MOST_OSCILLATORS:
        raise InputError(f"give from 1 to {MOST_OSCILLATORS:,} periods and damping ratios in all.", "periods")
    if (bad := periods[~((periods == 0) | ((periods >= SHORTEST) & (periods <= LONGEST)))]).size:
        raise InputError(f"{bad[0]:g} will not do. Give 0, or from {SHORTEST:g} to {LONGEST:g} s.", "periods")
    if (bad := damping[~((damping >= 0) & (damping < 1))]).size:
        raise InputError(f"{bad[0]:g} is not a fraction from 0 to below 1. Write 5 % as 0.05.", "damping")
    return periods, damping


def _free_peak(u: Array, v: Array, omega: Array, damping: Array) -> Array:
    """The next turning point of a free vibration."""
    root = np.sqrt(1 - damping**2)
    angle = np.arctan2(v * root, omega * u + damping * v) % np.pi
    return np.abs(
        np.exp(-damping * angle / root) * (u * np.cos(angle) + (v / omega + damping * u) / root * np.sin(angle))
    )
