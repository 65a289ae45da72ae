"""Fourier spectra, power spectral densities, and the response spectrum that a density stands for.

A density is one-sided and per hertz, so its integral over frequency is the mean square.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from femrs.ground_motion.integration import measures
from femrs.ground_motion.response_spectrum import spaced

if TYPE_CHECKING:
    from femrs.common.arrays import Array

_BAND = 0.1  # a record's density is averaged over this share of the frequency, either side
_ROUNDS = 30
_CLOSE = 0.015  # a closer fit would only put ripples in the density


def fourier(acceleration: Array, step: float) -> tuple[Array, Array]:
    """Frequencies in Hz, and the amplitude of the samples' transform, in m/s."""
    return np.fft.rfftfreq(len(acceleration), step).astype(np.float64), step * np.abs(np.fft.rfft(acceleration))


def strong_duration(acceleration: Array, step: float) -> float:
    """How long a steady motion as strong as the middle 90 % of this one would take to bring the same energy."""
    return max(measures(acceleration, step).duration_5_95 / 0.9, step)


def density_of(acceleration: Array, step: float, frequencies: Array, duration: float) -> Array:
    """That of a steady motion which brings the record's energy in `duration`."""
    lines, amplitude = fourier(np.pad(acceleration, (0, 3 * len(acceleration))), step)
    power = 2 * amplitude**2 / duration
    # Summed from the top, so that the faint high frequencies are not lost in the rounding of the rest.
    above = np.append(np.cumsum((np.diff(lines) * (power[:-1] + power[1:]) / 2)[::-1])[::-1], 0)
    low, high = (np.minimum(frequencies * share, lines[-1]) for share in (1 - _BAND, 1 + _BAND))
    return (np.interp(low, lines, above) - np.interp(high, lines, above)) / np.maximum(high - low, 1e-300)


def expected_spectrum(frequencies: Array, density: Array, duration: float, periods: Array, damping: float) -> Array:
    """The mean peak pseudo-acceleration. The density is straight on logarithmic axes, and zero beyond its ends."""
    return _Oscillators(frequencies, duration, periods, damping).peaks(density)


def density_for(periods: Array, psa: Array, duration: float, damping: float) -> tuple[Array, Array]:
    """Rising frequencies and a density whose expected spectrum is near `psa` at the rising `periods`.

    It fades out over an octave below them. Cut off there, it would need a spike to drive the last oscillators.
    """
    frequencies, wanted = 1 / np.append(periods, 2 * periods[-1])[::-1], psa[::-1]
    oscillators = _Oscillators(frequencies, duration, periods[::-1], damping)
    density = np.append(0, wanted**2 / frequencies[1:])
    for _ in range(_ROUNDS):
        density[0] = density[1] / 4
        ratios = wanted / oscillators.peaks(density)
        density *= np.append(ratios[0], ratios) ** 2
        if np.abs(ratios - 1).max() < _CLOSE:
            break
    return frequencies, density


class _Oscillators:
    """Vanmarcke's first-passage peak factor, with his allowances for an oscillator that starts at rest."""

    def __init__(self, frequencies: Array, duration: float, periods: Array, damping: float) -> None:
        self.frequencies = frequencies
        own = 1 / np.maximum(periods, 1e-3 / frequencies[-1])[:, None]  # a rigid one is far above the density's end
        decay = 2 * np.pi * own * max(damping, 1e-9) * duration
        effective = max(damping, 1e-9) / -np.expm1(-2 * decay)
        self.steady = duration * np.exp(-2 * np.exp(-decay[:, 0]))
        # Fine enough to resolve the sharpest resonance.
        fine = spaced(frequencies[0], frequencies[-1], int(np.clip(5 / effective.min(), 200, 5000)))
        self.grid = np.union1d(fine, frequencies)
        widths = np.convolve(np.diff(self.grid), [0.5, 0.5])
        self.weights = widths * self.grid ** np.arange(3)[:, None]
        ratio = self.grid / own
        self.gain = 1 / ((1 - ratio**2) ** 2 + (2 * effective * ratio) ** 2)

    def peaks(self, density: Array) -> Array:
        logs = np.interp(np.log(self.grid), np.log(self.frequencies), np.log(np.maximum(density, 1e-100)))
        m0, m1, m2 = (self.weights * np.exp(logs)) @ self.gain.T
        crossings = np.maximum(2 * self.steady * np.sqrt(m2 / m0), 1.33)[:, None]
        spread = np.sqrt(np.maximum(1 - (m1 / m0) * (m1 / m2), 0))[:, None] ** 1.2
        level = np.arange(0.025, 8, 0.05)  # in standard deviations
        rate = -np.expm1(-np.sqrt(np.pi / 2) * spread * level) / np.expm1(level**2 / 2)
        below = -np.expm1(-(level**2) / 2) * np.exp(-crossings * rate)
        return np.sqrt(m0) * 0.05 * (1 - below).sum(axis=1)
