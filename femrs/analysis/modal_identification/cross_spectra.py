"""The spectral density matrix of a recording, in bands that widen with frequency, and its singular values."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from femrs.common.arrays import Array, Mask

Complex = NDArray[np.complex128]

_BAND = 0.002  # of its frequency: narrow beside the peak of any building's mode
_TAPER = 0.04  # of the record, at each end
LEAST_AVERAGES = 6  # Fourier lines under each point of the singular values
_SMOOTHING = 0.015  # of the frequency, where that holds more lines


@dataclass(frozen=True)
class Density:
    duration: float
    lines: Complex  # (lines, channels): the Fourier transform over `scale`; zero where a harmonic was taken out
    scale: Array  # of each channel, so that neither its unit nor its gain decides what is found
    frequency: Array  # of each band
    count: Array  # of the lines in it
    matrix: Complex  # (bands, channels, channels)

    @classmethod
    def of(cls, values: Array, rate: float, kept: Mask) -> Self:
        """`kept` runs over the Fourier lines."""
        ramp = np.minimum(np.minimum(np.arange(len(values)), np.arange(len(values))[::-1]) / len(values) / _TAPER, 1)
        lines = np.fft.rfft(values * np.sin(np.pi / 2 * ramp)[:, None] ** 2, axis=0) * kept[:, None]
        scale = typical_level(abs(lines[kept]) ** 2) ** 0.5
        lines /= scale
        rising = np.exp(np.arange(0, np.log(len(lines) - 1), _BAND))
        first = np.unique(rising.astype(np.intp))
        count = np.add.reduceat(kept.astype(float), first)
        middle = np.add.reduceat(kept * np.arange(len(kept)), first)
        sums = np.stack([np.add.reduceat(one[:, None] * lines.conj(), first) for one in lines.T], axis=1)
        middle, sums, count = (one[count > 0] for one in (middle, sums, count))
        duration = len(values) / rate
        return cls(duration, lines, scale, middle / count / duration, count, sums / count[:, None, None])

    def between(self, low: float, high: float) -> slice:
        return slice(*np.searchsorted(self.frequency, [low, high]))

    def passband(self) -> float:
        """Where a recorder's filter starts to cut, if one does. Its corner would pass for a peak."""
        level = np.log(np.einsum("bii->bi", self.matrix).real + 1e-300).mean(axis=1)
        level = median_filter(level, 15, mode="nearest")
        share = self.frequency / self.frequency[-1]
        usual = np.median(level[(share > 0.5) & (share < 0.75)])
        is_cut = np.median(level[share > 0.95]) < usual - np.log(30)
        return float(self.frequency[level > usual - np.log(2)][-1] if is_cut else self.frequency[-1])

    def up_to(self, frequency: float) -> Self:
        kept = self.between(0, frequency * (1 + 1e-9))
        return replace(self, frequency=self.frequency[kept], count=self.count[kept], matrix=self.matrix[kept])

    def decomposed(self, resolution: float | None) -> Decomposition:
        """Each point is a triangular average of the bands about it, `resolution` wide at half its height."""
        usual = np.maximum(_SMOOTHING * self.frequency, LEAST_AVERAGES / self.duration)
        width = usual if resolution is None else np.maximum(resolution, 2 * _BAND * self.frequency)
        # Four points to each width are enough to place a peak.
        steps = np.cumsum(np.gradient(self.frequency) / width * 4).astype(np.intp)
        points = np.unique(steps, return_index=True)[1]
        weights = np.maximum(1 - abs(self.frequency - self.frequency[points, None]) / width[points, None], 0)
        total = weights @ self.count
        averages = total**2 / (weights**2 @ self.count)
        flat: Any = self.matrix.reshape(len(self.count), -1).view(float)
        smooth = ((weights * self.count / total[:, None]) @ flat).view(complex)
        values, vectors = np.linalg.eigh(smooth.reshape(-1, *self.matrix.shape[1:]))
        values = np.maximum(values[:, ::-1], 1e-14 * values.max())
        return Decomposition(self.frequency[points], values[:, :4], vectors[:, :, ::-1][:, :, :4], averages)


@dataclass(frozen=True)
class Decomposition:
    frequency: Array
    values: Array  # (points, up to 4), the largest first
    vectors: Complex  # (points, channels, up to 4)
    averages: Array  # independent lines behind each point


def typical_level(power: Array) -> Array:
    """Of each column, with every octave alike: an empty top of the spectrum, or a drift, then counts for little."""
    spread = np.geomspace(min(20, len(power) - 1), len(power) - 1, 2000).astype(np.intp)
    return np.maximum(np.median(power[spread], axis=0), 1e-20 * power.max(axis=0) + 1e-300)
