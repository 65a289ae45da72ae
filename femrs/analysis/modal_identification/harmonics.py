"""The steady tones of machines, found in the Fourier transform of the whole record and taken out of it."""

from __future__ import annotations

import numpy as np

from femrs.analysis.modal_identification.cross_spectra import typical_level
from femrs.common.arrays import Array, Mask

LEAST_DAMPING = 0.003  # of a building's mode, for telling it from a tone
_MOST_TONES = 40
_STANDS_OUT = 25  # a line's power over that beside it, which noise reaches about once in ten million lines
_FLANK = np.arange(3, 23)  # the lines beside it


def without_tones(values: Array, rate: float) -> tuple[Array, Mask, list[float]]:
    """The record less its tones, the Fourier lines that are still fit to use, and the tones' frequencies."""
    count = len(values)
    window = np.hanning(count)[:, None]
    power = (abs(np.fft.rfft(values * window, axis=0)) ** 2).astype(float)
    level = typical_level(power)
    total = (power / level).sum(axis=1)
    kept = np.ones(len(total), dtype=bool)
    beside = _beside(total)
    # The sharpest mode stands out too, and the more so the fewer cycles it has in the record.
    half_width = LEAST_DAMPING * np.maximum(np.arange(len(total)), 1)
    bar = _STANDS_OUT * beside / (1 / (1 + (_FLANK / half_width[:, None]) ** 2)).mean(axis=1)
    is_top = (total > np.roll(total, 1)) & (total >= np.roll(total, -1))
    found = np.flatnonzero((total > bar) & is_top & (total > 1e-13 * total.max()))
    found = np.sort(found[np.argsort(-total[found])[:_MOST_TONES]])
    if not len(found):
        return values, kept, []

    values, turns, tones = values.copy(), 2 * np.pi * np.arange(count) / count, []
    for line in found:
        low, top, high = np.sqrt(total[line - 1 : line + 2])
        exact = line + 2 * (high - low) / (low + 2 * top + high)  # holds for a Hann window
        waves = np.column_stack([np.cos(exact * turns), np.sin(exact * turns)])
        values -= waves @ np.linalg.solve((waves * window).T @ waves, (waves * window).T @ values)
        tones.append(float(exact * rate / count))
    # A tone that wanders leaves a skirt.
    left = (abs(np.fft.rfft(values * window, axis=0)) ** 2 / level).sum(axis=1)
    for line in found:
        near = np.arange(line - _FLANK[-1], line + _FLANK[-1] + 1)
        skirt = near[left[near] > 8 * np.median(left[near])]
        kept[min([line, *skirt]) - 1 : max([line, *skirt]) + 2] = False
    return values, kept, tones


def _beside(power: Array) -> Array:
    """The mean of the higher flank of each line; infinite at the ends."""
    near, far = _FLANK[0], _FLANK[-1]
    means = np.convolve(power, np.full(len(_FLANK), 1 / len(_FLANK)), "valid")
    beside = np.full(len(power), np.inf)
    beside[far:-far] = np.maximum(means[: len(power) - 2 * far], means[far + near :])
    return beside
