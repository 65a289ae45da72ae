"""The power spectral density (PSD) that is compatible with a response spectrum, and the response of roots to it."""

from __future__ import annotations

import numpy as np

from femrs.analysis.response_spectrum.accelerations import compute_spectral_accelerations
from femrs.common.arrays import Array, Mask, divide_safely
from femrs.common.messages import Log
from femrs.inputs.spectra import Curves

# Under white noise, an overdamped root with the decay rate ω has the peak of an oscillator of that ω and this damping.
OVERDAMPED_EQUIVALENT_DAMPING = 0.5
_LOG_STEP = 0.015  # of the grid, in the logarithm of the frequency
_MIN_PERIOD = 0.02  # in seconds; the ground has no power below this, unless the spectrum has points there
_SHARP_DAMPING = 0.04  # a resonance with less damping than this gets grid points of its own
_POINTS_PER_RESONANCE = 41
_MIN_DAMPING = 1e-3
_ITERATIONS = 10
_CHUNK_FREQUENCIES = 2000


class SpectrumPSD:
    """The PSD G(ω) of a stationary ground motion whose root-mean-square responses follow a spectrum.

    Up to a constant factor, Sa² = ∫G dω + (π/4ζ - 1)·ω·G: the lower frequencies, which an oscillator follows
    statically, plus resonance. This is exact for white noise and needs no duration. It is solved for G from the lowest
    frequency upwards, and then corrected by iteration with the exact transfer function.
    """

    def __init__(self, curves: Curves) -> None:
        self._curves = curves
        self._min_omega = 2 * np.pi / curves.periods[-1]
        min_period = min(_MIN_PERIOD, *(period for period in curves.periods if period > 1e-5))
        log_omega = np.arange(np.log(self._min_omega / 4), np.log(2 * np.pi / min_period) + _LOG_STEP, _LOG_STEP)
        self._omega = np.exp(log_omega)
        damping = min(curves.damping, key=lambda value: abs(value - 0.05))
        # Beyond the spectrum's longest period, its displacement is held constant.
        clipped = np.maximum(self._omega, self._min_omega)
        sa = (
            compute_spectral_accelerations(curves, clipped, np.full(len(clipped), damping), Log())
            * (self._omega / clipped) ** 2
        )

        resonance_factor = np.pi / (4 * np.clip(damping, 0.005, 0.3)) - 1
        lower_power = 0.0
        first_estimate = []  # of ω·G
        for sa_squared in (sa**2).tolist():
            first_estimate.append(max(sa_squared - lower_power, 0) / resonance_factor)
            lower_power += _LOG_STEP * first_estimate[-1]

        # That relation neglects the amplification of the lower frequencies, which the iteration corrects.
        frequency_ratios = np.exp(_LOG_STEP * np.arange(1 - len(sa), len(sa)))
        amplification = 1 / ((1 - frequency_ratios**-2) ** 2 + (2 * max(damping, 0.02) / frequency_ratios) ** 2)
        power = np.array(first_estimate)
        for _ in range(_ITERATIONS):
            power *= divide_safely(sa**2, np.convolve(power, amplification, "valid") * _LOG_STEP)
        self._density = power / self._omega

    def compute_covariance(self, omega: Array, damping: Array, oscillates: Mask) -> Array:
        """Return the covariance of the terms of a complex-mode response, scaled so that each has its peak value.

        The terms are the displacement of each oscillating root, the velocity of every root, and the ground
        acceleration. The peak factor of a root is the spectral value over the root mean square, for the oscillator
        with its frequency and damping.
        """
        damping = np.where(oscillates, damping, OVERDAMPED_EQUIVALENT_DAMPING)
        # One more oscillator, so stiff that it moves with the ground, gives the ground acceleration's peak factor.
        oscillator_omega = np.append(np.maximum(omega, self._min_omega), 1e3 * self._omega[-1])
        sa = compute_spectral_accelerations(self._curves, oscillator_omega, np.append(damping, 0.05), Log())
        damping = np.maximum(np.append(damping, OVERDAMPED_EQUIVALENT_DAMPING), _MIN_DAMPING)

        term_count = oscillates.sum() + len(oscillator_omega)
        covariance = np.zeros((term_count, term_count))
        mean_squares = np.zeros(len(oscillator_omega))
        grid, amplitudes = self._build_grid(oscillator_omega, damping)
        for chunk in np.array_split(np.arange(len(grid)), 1 + len(grid) // _CHUNK_FREQUENCIES):
            s = 1j * grid[chunk, None]
            amplitude = amplitudes[chunk, None]
            denominator = s**2 + 2 * damping * oscillator_omega * s + oscillator_omega**2
            mean_squares += (abs(amplitude * oscillator_omega**2 / denominator) ** 2).sum(axis=0)
            displacement = amplitude / (s**2 + 2 * damping[:-1] * omega * s + omega**2)
            velocity = np.where(oscillates, s * displacement, amplitude / (s + omega))
            terms = np.hstack([displacement[:, oscillates], velocity, amplitude])
            parts = np.vstack([terms.real, terms.imag])
            covariance += parts.T @ parts
        peak_factors = divide_safely(sa, np.sqrt(mean_squares))
        peak_factors = np.append(peak_factors[:-1][oscillates], peak_factors)
        return covariance * peak_factors * peak_factors[:, None]

    def _build_grid(self, omega: Array, damping: Array) -> tuple[Array, Array]:
        """Return circular frequencies that resolve these resonances, and the root of the power in each one's band."""
        is_sharp = (damping < _SHARP_DAMPING - 1e-9) & (omega < self._omega[-1])
        half_widths = damping[is_sharp, None]
        spacing = np.sinh(np.arcsinh(3 * _LOG_STEP / half_widths) * np.linspace(-1, 1, _POINTS_PER_RESONANCE))
        grid = np.sort(np.append(self._omega, omega[is_sharp, None] * (1 + half_widths * spacing)))
        bandwidths = np.convolve(np.diff(grid), [0.5, 0.5])
        return grid, np.sqrt(bandwidths * np.interp(grid, self._omega, self._density, 0, 0))
