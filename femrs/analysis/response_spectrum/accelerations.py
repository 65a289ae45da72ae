"""Each mode's damping, and its acceleration from a spectrum."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import InputError, Log, counted
from femrs.inputs.schema.core import Damping, Rayleigh
from femrs.inputs.spectra import Curves

_PLACE = ("analysis", "damping")
_RIGID = 0.15  # s: towards zero period from here, damping ceases to matter
_CORRECTIONS: dict[str, Callable[[Array], Array]] = {
    "eurocode": lambda ratios: np.maximum(np.sqrt(0.1 / (0.05 + ratios)), 0.55),
    "asce": lambda ratios: (5.6 - np.log(100 * np.clip(ratios, 0.005, 0.5))) / 4,
}


def modal_damping(damping: Damping, omega: Array, unshifted: Array, asked: int | None, log: Log) -> Array:
    """Rayleigh's two modes are those of the `unshifted` masses, so every position has the same dampers."""
    given = damping.value
    if isinstance(given, Rayleigh):
        if given.modes and max(given.modes) > len(unshifted):
            if not len(unshifted):
                return np.zeros(0)
            problem = f"mode {max(given.modes)} is not among the {counted(len(unshifted), 'mode')} found."
            raise InputError(f"{problem} Ask for more modes, or give periods.", *_PLACE, "modes")
        a, b = unshifted[np.array(given.modes) - 1] if given.modes else 2 * np.pi / np.array(given.periods)
        ratios = given.ratio * (a * b / omega + omega) / (a + b)
        if (ratios >= 1).any():
            log.warn("Rayleigh damping makes some modes overdamped. Fix it at periods that span the modes.")
        return ratios
    if not isinstance(given, list):
        return np.full(len(omega), float(given))
    if len(given) < min(asked or 0, len(omega)):
        problem = f"there are {len(given)} ratios for {len(omega)} modes. Give one for each, or a single number."
        raise InputError(problem, *_PLACE)
    if len(given) < len(omega):
        log.warn(f"Damping is listed for {counted(len(given), 'mode')}; the later modes take the last ratio.")
    return np.array(given, dtype=float)[np.minimum(np.arange(len(omega)), len(given) - 1)]


def accelerations(spectrum: Curves, omega: Array, damping: Array, log: Log) -> Array:
    """Pseudo-accelerations: linear in period along a curve, and linear in damping between curves."""
    period = 2 * np.pi / omega
    refuse_short(spectrum, period)
    _warn_of_damping(spectrum, damping, log)
    # Holding a displacement towards zero period would make the acceleration infinite.
    period = np.maximum(period, spectrum.periods[0])
    on_curves = np.array([np.interp(period, spectrum.periods, curve) for curve in spectrum.values])
    weights = np.array([np.interp(damping, spectrum.damping, hat) for hat in np.eye(len(spectrum.damping))])
    values = (weights * on_curves).sum(axis=0) * (2 * np.pi / period) ** spectrum.power
    if spectrum.correction:
        nearest = np.clip(damping, spectrum.damping[0], spectrum.damping[-1])
        factor = _CORRECTIONS[spectrum.correction](damping) / _CORRECTIONS[spectrum.correction](nearest)
        values *= 1 + (factor - 1) * np.minimum(2 * np.pi / omega / _RIGID, 1)
    if (silent := np.flatnonzero(values == 0)).size:
        log.warn(f'Spectrum "{spectrum.name}" is zero at the period of mode {silent[0] + 1}, which then adds nothing.')
    return values


def first_acceleration(spectrum: Curves, damping: float) -> float:
    """What mass that moves with the ground feels."""
    first = np.interp(damping, spectrum.damping, [curve[0] for curve in spectrum.values])
    return float(first * (2 * np.pi / spectrum.periods[0]) ** spectrum.power if spectrum.power else first)


def residual_acceleration(spectrum: Curves, at: str | None, omega: Array, damping: Array) -> float:
    """What the missing mass feels, beyond these modes."""
    if at == "last-mode":
        return float(accelerations(spectrum, omega[-1:], damping[-1:], Log())[0])
    return first_acceleration(spectrum, damping[-1])


def refuse_short(spectrum: Curves, period: Array) -> None:
    if period.size and period[0] > spectrum.periods[-1] * (1 + 1e-9):
        needed = np.ceil(period[0] * 11) / 10
        further = f"a frequency of {1 / needed:.3g} Hz or less" if spectrum.by_frequency else f"{needed:g} s or more"
        problem = (
            f"the spectrum is too short: it ends at a period of {spectrum.periods[-1]:g} s, and mode 1 has "
            f"{period[0]:.4g} s. Extend it with a point at {further}. If that period surprises you, check the units."
        )
        raise InputError(problem, "spectra", spectrum.name)


def _warn_of_damping(spectrum: Curves, damping: Array, log: Log) -> None:
    low, high = spectrum.damping[0], spectrum.damping[-1]
    if spectrum.correction or not ((damping < low - 1e-6) | (damping > high + 1e-6)).any():
        return
    covers = f"{100 * low:g} %" if low == high else f"{100 * low:g} to {100 * high:g} %"
    status = "is for" if spectrum.damping_stated else "states no damping, and is taken to be for"
    log.warn(
        f'Spectrum "{spectrum.name}" {status} {covers}, but not every mode has that damping. Its values are '
        "not adjusted. Set the spectrum's damping or its correction, or give a family of curves that spans the modes'."
    )
