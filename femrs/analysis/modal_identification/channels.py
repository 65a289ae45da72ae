"""Channels that say nothing of the building, or that cannot be trusted."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import median_filter

from femrs.analysis.modal_identification.cross_spectra import Density
from femrs.common.arrays import Array, Mask

_STUCK = 0.05  # of the record, at one value
_BLOCK = 32  # Fourier lines, over which two channels of pure noise never reach a coherence of a half


def fault_of(values: Array) -> str:
    """Why a channel is dead, or nothing."""
    changes = np.flatnonzero(np.diff(values))
    if not len(changes):
        return "it never changes"
    longest = np.diff(changes, prepend=-1, append=len(values) - 1).max() / len(values)
    if longest > _STUCK:
        return f"it stays at one value for {100 * longest:.0f} % of the record"
    if abs(np.sign(np.diff(values)[changes]).mean()) > 0.98:
        return "it only drifts"
    return ""


def derived(values: Array, names: list[str]) -> dict[str, str]:
    """Why columns are no sensors of their own: a copy, or the resultant that a phone writes after its x, y and z."""
    some, found = values[:: max(len(values) // 500, 1)].T, {}
    for k, column in enumerate(some):
        if (copies := np.flatnonzero((some[:k] == column).all(axis=1))).size:
            found[names[k]] = f"it repeats channel {names[copies[0]]}"
        elif k >= 3 and np.std(column - np.linalg.norm(some[k - 3 : k], axis=0)) < 0.01 * column.std():
            found[names[k]] = "it is only the resultant of the three before it"
    return found


def is_clipped(values: Array) -> bool:
    """Whether it rests on its extremes more often than on the values just inside them."""
    levels, counts = np.unique(values, return_counts=True)
    return len(levels) > 8 and max(counts[0] - 3 * counts[1], counts[-1] - 3 * counts[-2]) > max(len(values) / 500, 5)


def knock_in(values: Array) -> int | None:
    """The sample about which a hundredth of the record holds most of any channel's changes, if there is one."""
    energy = np.cumsum(np.diff(values, axis=0) ** 2, axis=0)
    span = len(energy) // 100
    share = ((energy[span:] - energy[:-span]) / (energy[-1] + 1e-300)).max(axis=1)
    return int(share.argmax()) + span if share.max() > 0.5 else None


def only_noise(density: Density) -> Mask:
    """The channels that share nothing with any other and have no peak of their own, as with a loose cable."""
    lines = density.lines[_BLOCK // 2 :]
    blocks = lines[: len(lines) // _BLOCK * _BLOCK].reshape(-1, _BLOCK, lines.shape[1])
    blocks = blocks[blocks[:, :, 0].all(axis=1)]
    size = np.linalg.norm(blocks, axis=1) + 1e-150
    shared = np.zeros(lines.shape[1])
    for some in np.array_split(blocks / size[:, None], 1 + len(blocks) // 500):
        coherence = abs(some.mT @ some.conj()) ** 2 - np.eye(lines.shape[1])
        shared = np.maximum(shared, coherence.max(axis=(0, 2), initial=0))
    if len(blocks) < 3:
        return np.zeros(len(shared), dtype=bool)
    peaked = (size / median_filter(size, (31, 1), mode="mirror"))[1:].max(axis=0) > 1.7
    dead = (shared < 0.5) & ~peaked
    return dead & ~dead.all()
