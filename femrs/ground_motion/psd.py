"""Fourier spectra, power spectral densities (PSDs), and conversion between a PSD and a response spectrum.

A PSD is one-sided and per hertz, so its integral over frequency is the mean square.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from femrs.ground_motion.integration import compute_intensity_measures
from femrs.ground_motion.response_spectrum import space_periods

if TYPE_CHECKING:
    from femrs.common.arrays import Array

_BAND = 0.1  # a record's density is averaged over this fraction of the frequency, either side
_ROUNDS = 30
_FIT_TOLERANCE = 0.015  # a closer fit would only put ripples in the density


def compute_fourier_spectrum(acceleration: Array, step: float) -> tuple[Array, Array]:
    """Return frequencies in Hz, and the Fourier amplitude spectrum in m/s."""
    return np.fft.rfftfreq(len(acceleration), step).astype(np.float64), step * np.abs(np.fft.rfft(acceleration))


def compute_equivalent_duration(acceleration: Array, step: float) -> float:
    """Return the duration of a stationary motion with the same energy, as strong as the middle 90 % of this one."""
    return max(compute_intensity_measures(acceleration, step).duration_5_95 / 0.9, step)


def compute_psd(acceleration: Array, step: float, frequencies: Array, duration: float) -> Array:
    """Return the smoothed PSD of a stationary motion that has the record's energy in `duration`."""
    fft_frequencies, amplitude = compute_fourier_spectrum(np.pad(acceleration, (0, 3 * len(acceleration))), step)
    power = 2 * amplitude**2 / duration
    # Summed from the top, so that the faint high frequencies are not lost in the rounding of the rest.
    above = np.append(np.cumsum((np.diff(fft_frequencies) * (power[:-1] + power[1:]) / 2)[::-1])[::-1], 0)
    low, high = (np.minimum(frequencies * factor, fft_frequencies[-1]) for factor in (1 - _BAND, 1 + _BAND))
    return (np.interp(low, fft_frequencies, above) - np.interp(high, fft_frequencies, above)) / np.maximum(
        high - low, 1e-300
    )


def compute_expected_spectrum(
    frequencies: Array, density: Array, duration: float, periods: Array, damping: float
) -> Array:
    """Return the mean peak pseudo-accelerations. The PSD is linear on logarithmic axes, and zero beyond its ends."""
    return _Oscillators(frequencies, duration, periods, damping).compute_peaks(density)


def fit_psd(periods: Array, psa: Array, duration: float, damping: float) -> tuple[Array, Array]:
    """Return ascending frequencies and a PSD whose expected spectrum is near `psa` at the ascending `periods`.

    The PSD decays over an octave below the lowest frequency. Cut off there, it would need a spike at its end.
    """
    frequencies, target = 1 / np.append(periods, 2 * periods[-1])[::-1], psa[::-1]
    oscillators = _Oscillators(frequencies, duration, periods[::-1], damping)
    density = np.append(0, target**2 / frequencies[1:])
    for _ in range(_ROUNDS):
        density[0] = density[1] / 4
        ratios = target / oscillators.compute_peaks(density)
        density *= np.append(ratios[0], ratios) ** 2
        if np.abs(ratios - 1).max() < _FIT_TOLERANCE:
            break
    return frequencies, density


class _Oscillators:
    """Mean peaks by Vanmarcke's first-passage peak factor, with his corrections for a start from rest.

    The formulas were not checked against the publication, but they were checked by simulation.
    """

    def __init__(self, frequencies: Array, duration: float, periods: Array, damping: float) -> None:
        self.frequencies = frequencies
        natural = 1 / np.maximum(periods, 1e-3 / frequencies[-1])[:, None]  # finite for a rigid oscillator too
        decay = 2 * np.pi * natural * max(damping, 1e-9) * duration
        effective = max(damping, 1e-9) / -np.expm1(-2 * decay)
        self.stationary_duration = duration * np.exp(-2 * np.exp(-decay[:, 0]))
        # Fine enough to resolve the sharpest resonance.
        fine = space_periods(frequencies[0], frequencies[-1], int(np.clip(5 / effective.min(), 200, 5000)))
        self.grid = np.union1d(fine, frequencies)
        widths = np.convolve(np.diff(self.grid), [0.5, 0.5])
        self.weights = widths * self.grid ** np.arange(3)[:, None]
        ratio = self.grid / natural
        self.transfer_squared = 1 / ((1 - ratio**2) ** 2 + (2 * effective * ratio) ** 2)

    def compute_peaks(self, density: Array) -> Array:
        """Return each oscillator's mean peak pseudo-acceleration under this PSD."""
        logs = np.interp(np.log(self.grid), np.log(self.frequencies), np.log(np.maximum(density, 1e-100)))
        m0, m1, m2 = (self.weights * np.exp(logs)) @ self.transfer_squared.T
        crossings = np.maximum(2 * self.stationary_duration * np.sqrt(m2 / m0), 1.33)[:, None]
        spread = np.sqrt(np.maximum(1 - (m1 / m0) * (m1 / m2), 0))[:, None] ** 1.2
        level = np.arange(0.025, 8, 0.05)  # in standard deviations
        rate = -np.expm1(-np.sqrt(np.pi / 2) * spread * level) / np.expm1(level**2 / 2)
        below = -np.expm1(-(level**2) / 2) * np.exp(-crossings * rate)
        return np.sqrt(m0) * 0.05 * (1 - below).sum(axis=1)
