"""The spectrum of one resonance over a sloping floor, fitted to a measured one by Whittle's likelihood."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import leastsq

from femrs.common.arrays import Array

_WIDTHS = np.log([2e-4, 0.3])  # the least and the greatest damping that a fit may try
_SLOPE = 3.0  # the usual size of a slope on log axes, which steadies a fit where the data say little


@dataclass(frozen=True)
class Bell:
    frequency: float
    width: float  # half of that at half power, over the frequency: the damping ratio, but for leakage
    errors: tuple[float, float]  # standard, of the logarithms of those two
    own: Array  # its part of the fitted spectrum
    whole: Array
    misfit: float  # the deviance
    settings: Array  # to start another fit from


def resonance(frequencies: Array, frequency: float | Array, width: float | Array) -> Array:
    """The power of an oscillator's velocity under white noise, 1 at its peak."""
    tuning = frequencies / frequency
    return 1 / (1 + ((tuning - 1 / tuning) / (2 * width)) ** 2)


def fit_bell(
    frequencies: Array, power: Array, count: Array, start: tuple[float, float], reach: float, others: Array
) -> Bell:
    """`start` is a frequency and a width, and the frequency stays within `reach` of it, as a ratio's logarithm.
    `others` (bands, n) are the resonances of known modes, each of which may add any amount."""
    along, mean, half = np.log(frequencies / start[0]), _WIDTHS.mean(), np.ptp(_WIDTHS) / 2

    def parts(x: Array) -> tuple[float, float, Array, Array]:
        frequency, width = start[0] * np.exp(reach * np.tanh(x[0])), np.exp(mean + half * np.tanh(x[1]))
        own = np.exp(np.minimum(x[2] + x[3] * along, 200)) * resonance(frequencies, frequency, width)
        return frequency, width, own, own + _floor(x[4:], along, others)

    def residuals(x: Array) -> Array:
        return np.concatenate([_deviance(power, parts(x)[3], count), x[[3, 5]] / _SLOPE, 1e-3 * x])

    near = resonance(frequencies, *start) ** 2 * count
    width = np.arctanh(np.clip((np.log(start[1]) - mean) / half, -0.9, 0.9))
    guess = np.array([0, width, np.log(near @ power / near.sum()), 0, *_floor_guess(power, others, count, 0.3)])
    x, covariance, *_ = leastsq(residuals, guess, full_output=True, ftol=1e-4, maxfev=60 * len(guess), epsfcn=1e-10)
    frequency, width, own, whole = parts(x)
    spread = np.full(2, np.inf) if covariance is None else np.sqrt(abs(covariance.diagonal()[:2]))
    errors = spread * [reach, half] * np.maximum(1 - np.tanh(x[:2]) ** 2, 1e-3)
    misfit = float((_deviance(power, whole, count) ** 2).sum())
    return Bell(float(frequency), float(width), (float(errors[0]), float(errors[1])), own, whole, misfit, x)


def misfit_without(frequencies: Array, power: Array, count: Array, others: Array) -> float:
    """The deviance of the best fit that has no resonance of its own."""
    along = np.log(frequencies / np.median(frequencies))

    def residuals(x: Array) -> Array:
        return np.concatenate([_deviance(power, _floor(x, along, others), count), 1e-3 * x])

    guess = np.array(_floor_guess(power, others, count, 1))
    return float((residuals(leastsq(residuals, guess, full_output=True, ftol=1e-4, epsfcn=1e-10)[0]) ** 2).sum())


def _floor(x: Array, along: Array, others: Array) -> Array:
    return np.exp(np.clip(x[0] + x[1] * along, -200, 200)) + others @ np.exp(np.minimum(x[2:], 200))


def _floor_guess(power: Array, others: Array, count: Array, share: float) -> list[float]:
    near = others**2 * count[:, None]
    heights = np.minimum(power @ near / near.sum(axis=0), np.median(power[:, None] / others, axis=0))
    return [np.log(share * np.median(power)), 0, *np.log(share * heights)]


def _deviance(power: Array, model: Array, count: Array) -> Array:
    """Signed, so that least squares on these maximises the likelihood."""
    share = power / model
    return np.copysign(np.sqrt(2 * count * np.maximum(share - 1 - np.log(share), 0)), share - 1)
