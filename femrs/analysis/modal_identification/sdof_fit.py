"""Fitting the spectrum of an SDOF resonance over a sloping background to a measured one, by Whittle's likelihood.

In every function, `frequencies`, `power` and `count` (the Fourier lines averaged) run over the bands, and `others` is
the (bands, n) array of the resonances of known modes, each of which may be added in any amount.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import leastsq

from femrs.common.arrays import Array

_LOG_WIDTH_BOUNDS = np.log([2e-4, 0.3])  # the lowest and the highest damping ratio that a fit may try
_TYPICAL_SLOPE = 3.0  # on log axes; a prior of this size steadies the fit where the data determine little
_REGULARISATION = 1e-3
_MAX_EXPONENT = 200  # to prevent overflow


@dataclass(frozen=True)
class SdofFit:
    """A fitted resonance."""

    frequency: float  # in Hz
    width: float  # the half-power half width over the frequency, which is the damping ratio plus any leakage
    errors: tuple[float, float]  # the standard errors of the logarithms of frequency and width
    resonance: Array  # (bands,) this mode's part of the fitted spectrum
    total: Array  # (bands,) the whole fitted spectrum
    deviance: float


def compute_resonance(frequencies: Array, frequency: float | Array, width: float | Array) -> Array:
    """Return the power spectrum of an SDOF oscillator's velocity under white noise, scaled to 1 at its peak."""
    beta = frequencies / frequency
    return 1 / (1 + ((beta - 1 / beta) / (2 * width)) ** 2)


def fit_resonance(
    frequencies: Array, power: Array, count: Array, start: tuple[float, float], max_shift: float, others: Array
) -> SdofFit:
    """Fit a resonance from a starting frequency and width. Its log frequency moves by at most `max_shift`.

    The unknowns x are the frequency and the width, each kept within bounds by tanh, then the resonance's log height and
    slope, and last the unknowns of the background.
    """
    start_frequency, start_width = start
    log_frequencies = np.log(frequencies / start_frequency)
    log_width_center = _LOG_WIDTH_BOUNDS.mean()
    log_width_range = np.ptp(_LOG_WIDTH_BOUNDS) / 2

    def evaluate(x: Array) -> tuple[float, float, Array, Array]:
        """Return the frequency, the width, the resonance and the total spectrum."""
        frequency = start_frequency * np.exp(max_shift * np.tanh(x[0]))
        width = np.exp(log_width_center + log_width_range * np.tanh(x[1]))
        height = np.exp(np.minimum(x[2] + x[3] * log_frequencies, _MAX_EXPONENT))
        resonance = height * compute_resonance(frequencies, frequency, width)
        return frequency, width, resonance, resonance + _compute_background(x[4:], log_frequencies, others)

    def compute_residuals(x: Array) -> Array:
        deviances = _compute_deviance_residuals(power, evaluate(x)[3], count)
        slopes = x[[3, 5]]
        return np.concatenate([deviances, slopes / _TYPICAL_SLOPE, _REGULARISATION * x])

    weights = compute_resonance(frequencies, *start) ** 2 * count
    width_guess = np.arctanh(np.clip((np.log(start_width) - log_width_center) / log_width_range, -0.9, 0.9))
    height_guess = np.log(weights @ power / weights.sum())
    guess = np.array([0, width_guess, height_guess, 0, *_guess_background(power, others, count, 0.3)])
    x, covariance, *_ = leastsq(
        compute_residuals, guess, full_output=True, ftol=1e-4, maxfev=60 * len(guess), epsfcn=1e-10
    )
    frequency, width, resonance, total = evaluate(x)
    x_errors = np.full(2, np.inf) if covariance is None else np.sqrt(abs(covariance.diagonal()[:2]))
    errors = x_errors * [max_shift, log_width_range] * np.maximum(1 - np.tanh(x[:2]) ** 2, 1e-3)
    deviance = float((_compute_deviance_residuals(power, total, count) ** 2).sum())
    return SdofFit(float(frequency), float(width), (float(errors[0]), float(errors[1])), resonance, total, deviance)


def fit_background(frequencies: Array, power: Array, count: Array, others: Array) -> float:
    """Fit the background and the known modes alone, and return the deviance of that fit."""
    log_frequencies = np.log(frequencies / np.median(frequencies))

    def compute_residuals(x: Array) -> Array:
        deviances = _compute_deviance_residuals(power, _compute_background(x, log_frequencies, others), count)
        return np.concatenate([deviances, _REGULARISATION * x])

    guess = np.array(_guess_background(power, others, count, 1))
    x, *_ = leastsq(compute_residuals, guess, full_output=True, ftol=1e-4, epsfcn=1e-10)
    return float((compute_residuals(x) ** 2).sum())


def _compute_background(x: Array, log_frequencies: Array, others: Array) -> Array:
    """Return a power law with log height x[0] and slope x[1], plus the known modes with log heights x[2:]."""
    power_law = np.exp(np.clip(x[0] + x[1] * log_frequencies, -_MAX_EXPONENT, _MAX_EXPONENT))
    return power_law + others @ np.exp(np.minimum(x[2:], _MAX_EXPONENT))


def _guess_background(power: Array, others: Array, count: Array, fraction: float) -> list[float]:
    """Return starting values for the background's unknowns, such that it holds about this fraction of the power."""
    weights = others**2 * count[:, None]
    heights = np.minimum(power @ weights / weights.sum(axis=0), np.median(power[:, None] / others, axis=0))
    return [np.log(fraction * np.median(power)), 0, *np.log(fraction * heights)]


def _compute_deviance_residuals(power: Array, fitted: Array, count: Array) -> Array:
    """Return the signed deviance residuals, whose least-squares minimum is the maximum of the likelihood."""
    quotient = power / fitted
    return np.copysign(np.sqrt(2 * count * np.maximum(quotient - 1 - np.log(quotient), 0)), quotient - 1)
