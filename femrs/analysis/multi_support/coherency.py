"""The correlation between the responses to different support groups, from cross-spectral densities.

Each group has one *term* for each mode, then one for the ground displacement and one for the ground acceleration.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg

from femrs.analysis.response_spectrum.accelerations import compute_spectral_accelerations
from femrs.common.arrays import Array, divide_safely
from femrs.common.messages import Log
from femrs.ground_motion.psd import compute_expected_spectrum, fit_psd
from femrs.ground_motion.response_spectrum import space_periods
from femrs.inputs.schema.support_groups import Coherency
from femrs.inputs.spectra import Curves

# The usual range of periods, in seconds, over which a density is fitted to a spectrum.
_MIN_FIT_PERIOD = 0.02
_MAX_FIT_PERIOD = 10.0
_MIN_DAMPING = 0.002  # a sharper resonance would need too fine a grid of frequencies
_BISECTIONS = 14
_CHUNK_FREQUENCIES = 4000


class SpectralDensity(NamedTuple):
    """The power spectral density of a ground acceleration."""

    frequencies: Array  # rising, in Hz
    power: Array

    def interpolate(self, frequencies: Array) -> Array:
        """Return the power at other frequencies, interpolated on logarithmic axes. It is zero outside the range."""
        log_power = np.log(np.maximum(self.power, 1e-100))
        return np.exp(np.interp(np.log(frequencies), np.log(self.frequencies), log_power, -np.inf, -np.inf))


def fit_density(
    curves: Curves, scale: float, displacement: float, duration: float, first_period: float
) -> SpectralDensity:
    """Return the density that matches a spectrum, high-pass filtered until the mean peak ground `displacement` matches.

    A design spectrum is an envelope at long periods. Unfiltered, those periods would dominate the ground displacement.
    """
    damping = max(min(curves.damping, key=lambda ratio: abs(ratio - 0.05)), _MIN_DAMPING)
    longest_period = min(curves.periods[-1], max(_MAX_FIT_PERIOD, 2 * first_period))
    periods = space_periods(min(_MIN_FIT_PERIOD, longest_period / 10), longest_period, 30)
    psa = scale * compute_spectral_accelerations(curves, 2 * np.pi / periods, np.full(len(periods), damping), Log())
    coarse = SpectralDensity(*fit_psd(periods, np.maximum(psa, 1e-6 * psa.max() or 1), duration, damping))
    frequencies = space_periods(coarse.frequencies[0], coarse.frequencies[-1], 90)
    power = coarse.interpolate(frequencies)

    def high_pass(corner_frequency: float) -> SpectralDensity:
        return SpectralDensity(frequencies, power / (1 + (corner_frequency / frequencies) ** 4) ** 2)

    low = frequencies[0] / 4
    high = frequencies[-1]
    if displacement:
        for _ in range(_BISECTIONS):
            middle = np.sqrt(low * high)
            if compute_peak_displacement(high_pass(middle), duration) > displacement:
                low = middle
            else:
                high = middle
    return high_pass(low)


def compute_peak_displacement(density: SpectralDensity, duration: float) -> float:
    """Return the mean peak ground displacement over a `duration` in seconds."""
    frequencies, power = density
    return float(
        compute_expected_spectrum(frequencies, power / (2 * np.pi * frequencies) ** 4, duration, np.zeros(1), 0.5)[0]
    )


def compute_delays(model: Coherency, centers: Array) -> Array:
    """Return the wave-passage delay of each group in seconds, after the first group that the wave reaches."""
    if model.wave_velocity is None:
        return np.zeros(len(centers))
    angle = np.radians(model.wave_angle or 0)
    distances = centers[:, :2] @ [np.cos(angle), np.sin(angle)]
    return (distances - distances.min()) / model.wave_velocity


def compute_lagged_coherency(model: Coherency, centers: Array, omega: Array) -> Array:
    """Return the magnitude of the coherency, shape (groups, groups, frequencies).

    It decays as in Luco and Wong (1986), taken second-hand from the manual of SASSI-EDU.
    """
    distances = np.linalg.norm(centers[:, None, :2] - centers[:, :2], axis=2)
    slowness = (model.incoherence or 0) / (model.shear_velocity or 1)
    between_groups = model.coherency * np.exp(-((slowness * distances[:, :, None] * omega) ** 2))
    return np.where(np.eye(len(centers), dtype=bool)[:, :, None], 1, between_groups)


def correlate_terms(
    model: Coherency, centers: Array, densities: list[SpectralDensity], omega: Array, damping: Array
) -> Array:
    """Return the correlation matrix (groups·terms, groups·terms), by integrating the cross-spectral densities."""
    damping = np.maximum(damping, _MIN_DAMPING)
    delays = compute_delays(model, centers)
    grid = _build_frequency_grid(densities, damping.min(), delays.max())
    bandwidths = np.convolve(np.diff(grid), [0.5, 0.5])
    group_count = len(centers)
    term_count = len(omega) + 2
    covariance = np.zeros((group_count, term_count, group_count, term_count))
    for start in range(0, len(grid), _CHUNK_FREQUENCIES):
        chunk = slice(start, start + _CHUNK_FREQUENCIES)
        w = 2 * np.pi * grid[chunk]
        # Transfer functions from the ground acceleration to each term.
        oscillators = -1 / (omega[:, None] ** 2 - w**2 + 2j * (damping * omega)[:, None] * w)
        transfer = np.vstack([oscillators, -1 / w**2, np.ones_like(w)])
        lagged_coherency = compute_lagged_coherency(model, centers, w)
        amplitudes = [
            np.sqrt(density.interpolate(grid[chunk]) * bandwidths[chunk]) * np.exp(-1j * w * delay)
            for density, delay in zip(densities, delays, strict=True)
        ]
        for a, b in zip(*np.triu_indices(group_count), strict=True):
            weighted = transfer * (amplitudes[a] * amplitudes[b].conj() * lagged_coherency[a, b])
            # This is the real part of weighted·transferᴴ, at half the cost.
            covariance[a, :, b] += weighted.view(float) @ transfer.view(float).T
            covariance[b, :, a] = covariance[a, :, b].T
    # The missing mass is uncorrelated with the other terms, as it is under uniform ground motion.
    covariance[:, -1, :, :-1] = covariance[:, :-1, :, -1] = 0
    matrix = covariance.reshape(group_count * term_count, -1)
    deviations = np.sqrt(matrix.diagonal())
    return divide_safely(matrix, deviations[:, None] * deviations)


def _build_frequency_grid(densities: list[SpectralDensity], damping: float, delay: float) -> Array:
    """Return frequencies in Hz that resolve the sharpest resonance and the phase of the longest delay.

    They are spaced logarithmically, and then evenly once the delay needs the finer step.
    """
    low = min(density.frequencies[0] for density in densities)
    high = max(density.frequencies[-1] for density in densities)
    relative_step = min(damping / 3, 0.01)
    transition = min(max(0.05 / (delay * relative_step), low), high) if delay else high
    logarithmic = np.geomspace(low, transition, int(np.log(transition / low) / relative_step) + 2)
    even = np.linspace(transition, high, int(np.ceil((high - transition) / (transition * relative_step))) + 1)
    return np.append(logarithmic[:-1], even)


def compute_square_root(matrix: Array) -> Array:
    """Return the symmetric square root of a correlation matrix. Similar matrices then have similar roots."""
    values, vectors = linalg.eigh(matrix)
    return vectors * np.sqrt(np.where(values > 1e-13 * len(values), values, 0)) @ vectors.T
