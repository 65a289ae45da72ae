"""Finding the steady harmonics of machinery in the Fourier transform of a whole record, and removing them."""

from __future__ import annotations

import numpy as np

from femrs.analysis.modal_identification.cross_spectra import compute_typical_level
from femrs.common.arrays import Array, Index, Mask

MIN_DAMPING = 0.003  # the lowest damping ratio of a building's mode; a sharper peak is a harmonic
_MAX_HARMONICS = 40
_MIN_POWER_RATIO = 25  # of a line to its flanks; noise reaches this about once in ten million lines
_FLANK = np.arange(3, 23)  # the offsets of the lines that form a flank
_MIN_LEAKAGE_RATIO = 8  # of a line to the median near a removed harmonic, for the line to be discarded


def remove_harmonics(values: Array, rate: float) -> tuple[Array, Mask, list[float]]:
    """Return the record without its harmonics, a mask of the usable Fourier lines, and the harmonics in Hz."""
    sample_count = len(values)
    window = np.hanning(sample_count)[:, None]
    power = (abs(np.fft.rfft(values * window, axis=0)) ** 2).astype(float)
    level = compute_typical_level(power)
    total_power = (power / level).sum(axis=1)
    is_usable = np.ones(len(total_power), dtype=bool)
    harmonic_lines = _find_harmonic_lines(total_power)
    if not len(harmonic_lines):
        return values, is_usable, []

    # Each harmonic is fitted by weighted least squares, and subtracted.
    values = values.copy()
    phase = 2 * np.pi * np.arange(sample_count) / sample_count
    frequencies = []
    for line in harmonic_lines:
        below, peak, above = np.sqrt(total_power[line - 1 : line + 2])
        exact_line = line + 2 * (above - below) / (below + 2 * peak + above)  # the interpolation for a Hann window
        waves = np.column_stack([np.cos(exact_line * phase), np.sin(exact_line * phase)])
        values -= waves @ np.linalg.solve((waves * window).T @ waves, (waves * window).T @ values)
        frequencies.append(float(exact_line * rate / sample_count))

    # A harmonic whose frequency wanders leaves power in the nearby lines, so those are discarded.
    remaining_power = (abs(np.fft.rfft(values * window, axis=0)) ** 2 / level).sum(axis=1)
    for line in harmonic_lines:
        nearby = np.arange(line - _FLANK[-1], line + _FLANK[-1] + 1)
        affected = [line, *nearby[remaining_power[nearby] > _MIN_LEAKAGE_RATIO * np.median(remaining_power[nearby])]]
        is_usable[min(affected) - 1 : max(affected) + 2] = False
    return values, is_usable, frequencies


def _find_harmonic_lines(power: Array) -> Index:
    """Return, in order, the Fourier lines that rise further above their flanks than any mode's peak could."""
    # A lightly damped mode also rises above its flanks, and more so the fewer cycles it has in the record.
    half_width = MIN_DAMPING * np.maximum(np.arange(len(power)), 1)
    flank_of_sharpest_mode = (1 / (1 + (_FLANK / half_width[:, None]) ** 2)).mean(axis=1)
    threshold = _MIN_POWER_RATIO * _compute_flank_power(power) / flank_of_sharpest_mode
    is_local_maximum = (power > np.roll(power, 1)) & (power >= np.roll(power, -1))
    lines = np.flatnonzero((power > threshold) & is_local_maximum & (power > 1e-13 * power.max()))
    return np.sort(lines[np.argsort(-power[lines])[:_MAX_HARMONICS]])


def _compute_flank_power(power: Array) -> Array:
    """Return the mean power in the higher of each line's two flanks. It is infinite near the ends."""
    near = _FLANK[0]
    far = _FLANK[-1]
    means = np.convolve(power, np.full(len(_FLANK), 1 / len(_FLANK)), "valid")
    flank_power = np.full(len(power), np.inf)
    flank_power[far:-far] = np.maximum(means[: len(power) - 2 * far], means[far + near :])
    return flank_power
