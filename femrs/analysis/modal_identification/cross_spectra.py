"""The cross-spectral density matrix of a recording, and its singular values (frequency domain decomposition).

The matrix is formed from one Fourier transform of the whole record, averaged over bands that widen with frequency.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from femrs.common.arrays import Array, Mask

Complex = NDArray[np.complex128]

MIN_AVERAGES = 6  # Fourier lines that are averaged for each point of the singular values
_BAND_WIDTH = 0.002  # as a fraction of the frequency; narrow compared with the peak of any building's mode
_TAPER_LENGTH = 0.04  # as a fraction of the record, at each end
_SMOOTHING_WIDTH = 0.015  # as a fraction of the frequency, wherever that spans more than MIN_AVERAGES lines
_POINTS_PER_WIDTH = 4  # enough to locate a peak
_MAX_SINGULAR_VALUES = 4


@dataclass(frozen=True)
class Decomposition:
    """The leading singular values and vectors of the smoothed spectral density matrix."""

    frequency: Array  # (points,) in Hz
    values: Array  # (points, up to 4), the largest first
    vectors: Complex  # (points, channels, up to 4)
    averages: Array  # (points,) the effective number of independent Fourier lines in each point


@dataclass(frozen=True)
class SpectralDensity:
    """The cross-spectral density matrix of the scaled channels, in narrow bands."""

    duration: float  # of the record, in seconds
    lines: Complex  # (lines, channels) the Fourier transform divided by `scale`; zero where a harmonic was removed
    scale: Array  # (channels,) the typical amplitude, so that a channel's unit and gain do not affect what is found
    frequency: Array  # (bands,) in Hz
    count: Array  # (bands,) the number of Fourier lines in each
    matrix: Complex  # (bands, channels, channels)

    @classmethod
    def from_samples(cls, values: Array, rate: float, is_usable: Mask) -> Self:
        """Transform the (samples, channels) values. `is_usable` marks the Fourier lines to keep."""
        samples = np.arange(len(values))
        ramp = np.minimum(np.minimum(samples, samples[::-1]) / len(values) / _TAPER_LENGTH, 1)
        lines = np.fft.rfft(values * np.sin(np.pi / 2 * ramp)[:, None] ** 2, axis=0) * is_usable[:, None]
        scale = compute_typical_level(abs(lines[is_usable]) ** 2) ** 0.5
        lines /= scale

        starts = np.unique(np.exp(np.arange(0, np.log(len(lines) - 1), _BAND_WIDTH)).astype(np.intp))
        count = np.add.reduceat(is_usable.astype(float), starts)
        index_sums = np.add.reduceat(is_usable * np.arange(len(is_usable)), starts)
        sums = np.stack([np.add.reduceat(channel[:, None] * lines.conj(), starts) for channel in lines.T], axis=1)
        has_lines = count > 0
        count = count[has_lines]
        duration = len(values) / rate
        frequency = index_sums[has_lines] / count / duration
        return cls(duration, lines, scale, frequency, count, sums[has_lines] / count[:, None, None])

    def find_bands(self, low: float, high: float) -> slice:
        """Return the bands between two frequencies."""
        return slice(*np.searchsorted(self.frequency, [low, high]))

    def find_cutoff(self) -> float:
        """Return the corner frequency of the recorder's low-pass filter, or the highest frequency if there is none.

        Peaks are sought only below it, because the corner could be mistaken for one.
        """
        level = np.log(np.einsum("bii->bi", self.matrix).real + 1e-300).mean(axis=1)
        level = median_filter(level, 15, mode="nearest")
        fraction = self.frequency / self.frequency[-1]
        passband_level = np.median(level[(fraction > 0.5) & (fraction < 0.75)])
        is_filtered = np.median(level[fraction > 0.95]) < passband_level - np.log(30)
        return float(self.frequency[level > passband_level - np.log(2)][-1] if is_filtered else self.frequency[-1])

    def truncate(self, frequency: float) -> Self:
        """Return a copy without the bands above this frequency."""
        bands = self.find_bands(0, frequency * (1 + 1e-9))
        return replace(self, frequency=self.frequency[bands], count=self.count[bands], matrix=self.matrix[bands])

    def decompose(self, resolution: float | None) -> Decomposition:
        """Smooth the matrix with a triangular window, `resolution` Hz wide at half height, and decompose it."""
        if resolution is None:
            width = np.maximum(_SMOOTHING_WIDTH * self.frequency, MIN_AVERAGES / self.duration)
        else:
            width = np.maximum(resolution, 2 * _BAND_WIDTH * self.frequency)
        steps = np.cumsum(np.gradient(self.frequency) / width * _POINTS_PER_WIDTH).astype(np.intp)
        points = np.unique(steps, return_index=True)[1]
        weights = np.maximum(1 - abs(self.frequency - self.frequency[points, None]) / width[points, None], 0)
        total = weights @ self.count
        averages = total**2 / (weights**2 @ self.count)
        as_real: Any = self.matrix.reshape(len(self.count), -1).view(float)
        smoothed = ((weights * self.count / total[:, None]) @ as_real).view(complex)
        # The matrix is Hermitian and positive semi-definite, so its eigenvalues are its singular values.
        values, vectors = np.linalg.eigh(smoothed.reshape(-1, *self.matrix.shape[1:]))
        values = np.maximum(values[:, ::-1], 1e-14 * values.max())
        leading = slice(_MAX_SINGULAR_VALUES)
        return Decomposition(self.frequency[points], values[:, leading], vectors[:, :, ::-1][:, :, leading], averages)


def compute_typical_level(power: Array) -> Array:
    """Return the median of each column of a power spectrum, with every octave weighted equally.

    With that weighting, neither an empty high end of the spectrum nor a slow drift has much effect.
    """
    lines = np.geomspace(min(20, len(power) - 1), len(power) - 1, 2000).astype(np.intp)
    return np.maximum(np.median(power[lines], axis=0), 1e-20 * power.max(axis=0) + 1e-300)
