"""Detecting channels that are dead, duplicated, clipped or disturbed."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import median_filter

from femrs.analysis.modal_identification.cross_spectra import SpectralDensity
from femrs.common.arrays import Array, Mask

_MAX_STUCK_FRACTION = 0.05  # of the record, for which a live channel may stay at one value
_BLOCK_SIZE = 32  # Fourier lines; over this many, two channels of pure noise never reach _MIN_COHERENCE
_MIN_COHERENCE = 0.5
_MIN_PEAK_RATIO = 1.7  # of a block's amplitude to the median around it


def find_channel_fault(values: Array) -> str:
    """Return why a channel is dead, or "" if it is not."""
    changes = np.flatnonzero(np.diff(values))
    if not len(changes):
        return "it never changes"
    stuck_fraction = np.diff(changes, prepend=-1, append=len(values) - 1).max() / len(values)
    if stuck_fraction > _MAX_STUCK_FRACTION:
        return f"it stays at one value for {100 * stuck_fraction:.0f} % of the record"
    if abs(np.sign(np.diff(values)[changes]).mean()) > 0.98:
        return "it only drifts"
    return ""


def find_derived_channels(values: Array, names: list[str]) -> dict[str, str]:
    """Return a reason for each channel that copies another, or is the resultant that phones write after x, y, z."""
    channels = values[:: max(len(values) // 500, 1)].T  # about 500 samples are enough
    reasons = {}
    for index, channel in enumerate(channels):
        originals = np.flatnonzero((channels[:index] == channel).all(axis=1))
        if originals.size:
            reasons[names[index]] = f"it repeats channel {names[originals[0]]}"
        elif index >= 3:
            resultant = np.linalg.norm(channels[index - 3 : index], axis=0)
            if np.std(channel - resultant) < 0.01 * channel.std():
                reasons[names[index]] = "it is only the resultant of the three channels before it"
    return reasons


def is_clipped(values: Array) -> bool:
    """Return whether a channel is at its extreme values much more often than at the values just inside them."""
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) <= 8:
        return False
    excess = max(counts[0] - 3 * counts[1], counts[-1] - 3 * counts[-2])
    return excess > max(len(values) / 500, 5)


def find_burst(values: Array) -> int | None:
    """Return the last sample of a burst, if a channel has most of its sample-to-sample energy in 1 % of its time."""
    energy = np.cumsum(np.diff(values, axis=0) ** 2, axis=0)
    window = len(energy) // 100
    shares = ((energy[window:] - energy[:-window]) / (energy[-1] + 1e-300)).max(axis=1)
    return int(shares.argmax()) + window if shares.max() > 0.5 else None


def find_noise_channels(density: SpectralDensity) -> Mask:
    """Return which channels are coherent with no other and have no peak, as happens with a loose cable.

    If that is true of every channel, none is marked.
    """
    lines = density.lines[_BLOCK_SIZE // 2 :]
    channel_count = lines.shape[1]
    blocks = lines[: len(lines) // _BLOCK_SIZE * _BLOCK_SIZE].reshape(-1, _BLOCK_SIZE, channel_count)
    blocks = blocks[blocks[:, :, 0].all(axis=1)]  # without the blocks from which a harmonic was removed
    if len(blocks) < 3:
        return np.zeros(channel_count, dtype=bool)
    amplitudes = np.linalg.norm(blocks, axis=1) + 1e-150
    max_coherence = np.zeros(channel_count)
    for batch in np.array_split(blocks / amplitudes[:, None], 1 + len(blocks) // 500):
        coherence = abs(batch.mT @ batch.conj()) ** 2 - np.eye(channel_count)
        max_coherence = np.maximum(max_coherence, coherence.max(axis=(0, 2), initial=0))
    has_peak = (amplitudes / median_filter(amplitudes, (31, 1), mode="mirror"))[1:].max(axis=0) > _MIN_PEAK_RATIO
    is_noise = (max_coherence < _MIN_COHERENCE) & ~has_peak
    return is_noise & ~is_noise.all()
