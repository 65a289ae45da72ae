"""Spectral accelerations at the periods and damping ratios of the modes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import InputError, Log
from femrs.inputs.schema.core import Response
from femrs.inputs.spectra import Curves

_CORRECTION_FADE_PERIOD = 0.15  # in seconds: below this, a damping correction fades linearly to none at zero period
# Factors on a spectrum for 5 % damping. The ASCE formula is from memory of ASCE 41, and was not checked against it.
_DAMPING_CORRECTIONS: dict[str, Callable[[Array], Array]] = {
    "eurocode": lambda ratios: np.maximum(np.sqrt(0.1 / (0.05 + ratios)), 0.55),
    "asce": lambda ratios: (5.6 - np.log(100 * np.clip(ratios, 0.005, 0.5))) / 4,
}


def compute_spectral_accelerations(spectrum: Curves, omega: Array, damping: Array, log: Log) -> Array:
    """Return the pseudo-accelerations at these circular frequencies and damping ratios, in the model's units.

    The spectrum is interpolated linearly in period along each curve, and linearly in damping between the curves.
    """
    periods = 2 * np.pi / omega
    check_period_range(spectrum, periods)
    _warn_if_damping_not_covered(spectrum, damping, log)
    # Below the first period, hold the acceleration. Holding a displacement would make it infinite at zero period.
    clipped_periods = np.maximum(periods, spectrum.periods[0])
    on_curves = np.array([np.interp(clipped_periods, spectrum.periods, curve) for curve in spectrum.values])
    weights = np.array([np.interp(damping, spectrum.damping, unit) for unit in np.eye(len(spectrum.damping))])
    values = (weights * on_curves).sum(axis=0) * (2 * np.pi / clipped_periods) ** spectrum.power
    if spectrum.correction:
        correction = _DAMPING_CORRECTIONS[spectrum.correction]
        factors = correction(damping) / correction(np.clip(damping, spectrum.damping[0], spectrum.damping[-1]))
        values *= 1 + (factors - 1) * np.minimum(periods / _CORRECTION_FADE_PERIOD, 1)
    zeros = np.flatnonzero(values == 0)
    if zeros.size:
        log.warn(f'Spectrum "{spectrum.name}" is zero at the period of mode {zeros[0] + 1}, which then adds nothing.')
    return values


def compute_zpa(spectrum: Curves, damping: float) -> float:
    """Return the zero-period acceleration (ZPA), taken as the acceleration at the spectrum's shortest period."""
    value = np.interp(damping, spectrum.damping, [curve[0] for curve in spectrum.values])
    return float(value * (2 * np.pi / spectrum.periods[0]) ** spectrum.power if spectrum.power else value)


def compute_residual_acceleration(
    name: str, response: Response, spectrum: Curves, omega: Array, damping: Array, log: Log
) -> float:
    """Return the scaled acceleration of the missing mass in the response `name`: the ZPA, or that of the last mode."""
    if response.missing_mass_at == "last-mode":
        return response.scale * float(compute_spectral_accelerations(spectrum, omega[-1:], damping[-1:], Log())[0])
    zpa = response.scale * compute_zpa(spectrum, damping[-1])
    if not zpa:
        log.warn(f'Spectrum "{spectrum.name}" starts at zero, so the missing mass of "{name}" adds nothing.')
    return zpa


def list_component_spectra(response: Response) -> list[str]:
    """Return the names of a response's spectra along x, y and, if it has a vertical one, z."""
    horizontal: list[str] = [response.spectrum, response.spectrum]
    return horizontal if response.vertical is None else [*horizontal, response.vertical]


def check_period_range(spectrum: Curves, periods: Array) -> None:
    """Raise InputError if the first of these periods, the longest, lies beyond the end of the spectrum."""
    if periods.size and periods[0] > spectrum.periods[-1] * (1 + 1e-9):
        needed = np.ceil(periods[0] * 11) / 10  # 10 % more, rounded up to 0.1 s
        point = f"a frequency of {1 / needed:.3g} Hz or less" if spectrum.by_frequency else f"{needed:g} s or more"
        problem = (
            f"the spectrum is too short: it ends at a period of {spectrum.periods[-1]:g} s, and mode 1 has "
            f"{periods[0]:.4g} s. Extend it with a point at {point}. If that period surprises you, check the units."
        )
        raise InputError(problem, "spectra", spectrum.name)


def _warn_if_damping_not_covered(spectrum: Curves, damping: Array, log: Log) -> None:
    low = spectrum.damping[0]
    high = spectrum.damping[-1]
    if spectrum.correction or not ((damping < low - 1e-6) | (damping > high + 1e-6)).any():
        return
    covered = f"{100 * low:g} %" if low == high else f"{100 * low:g} to {100 * high:g} %"
    status = "is for" if spectrum.damping_stated else "states no damping, and is taken to be for"
    log.warn(
        f'Spectrum "{spectrum.name}" {status} {covered}, but not every mode has that damping. Its values are not '
        "adjusted. Set the spectrum's damping or its correction, or give a family of curves that covers all the modes."
    )
