"""One spectrum from many motions of a floor, with its peaks broadened."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from femrs.ground_motion.record import Record
from femrs.ground_motion.response_spectrum import LONGEST, SHORTEST, pseudo_acceleration, refined

if TYPE_CHECKING:
    from femrs.common.arrays import Array

_STRAIGHT = 0.01  # how far the spectrum may stray from the line between two points


class FloorSpectrum(NamedTuple):
    periods: Array
    psa: Array  # (dampings, periods)
    each: Array  # (motions, periods): at the first damping, not broadened


def floor_spectrum(
    suite: Sequence[Sequence[Record]],
    periods: Array,
    damping: Array,
    broaden: float,
    envelope: bool,
    fill: Array | None,
) -> FloorSpectrum:
    """The largest over each member's motions, and then the mean or the envelope over the members.

    `fill` are periods from which to search for the peaks; with None, the spectrum is found at `periods` alone.
    """
    seen: dict[float, Array] = {}

    def curves(at: Array) -> Array:
        found = np.array(
            [[pseudo_acceleration(one.acceleration, one.step, at, damping) for one in row] for row in suite]
        )
        seen.update(zip(at.tolist(), found[:, :, 0].reshape(-1, len(at)).T, strict=True))
        return found.max(axis=(0, 1)) if envelope else found.max(axis=1).mean(axis=0)

    if fill is None:
        points, psa = periods, curves(periods)
    else:
        points, psa = refined(curves, _distinct(periods, fill), _STRAIGHT)
    each = np.array([seen[period] for period in points.tolist()]).T
    if not broaden:
        return FloorSpectrum(points, psa, each)
    # Every point moves both ways, and the corners of the plateaus are among them.
    tops = points[1:-1][((psa[:, 1:-1] >= psa[:, :-2]) & (psa[:, 1:-1] > psa[:, 2:])).any(axis=0)]
    wider = _distinct(points, np.concatenate([tops / (1 + broaden), tops / (1 - broaden)]))
    wider, widened = refined(lambda at: broadened(points, psa, at, broaden), wider, _STRAIGHT)
    return FloorSpectrum(wider, widened, np.array([np.interp(wider, points, curve) for curve in each]))


def broadened(periods: Array, psa: Array, at: Array, share: float) -> Array:
    """What stands at a frequency f reaches from f(1 - share) to f(1 + share)."""
    low, high = at * (1 - share), at * (1 + share)
    ends = np.array([np.maximum(np.interp(low, periods, curve), np.interp(high, periods, curve)) for curve in psa])
    windows = zip(np.searchsorted(periods, low), np.searchsorted(periods, high, "right"), strict=True)
    return np.maximum(ends, np.transpose([psa[:, first:last].max(axis=1, initial=0) for first, last in windows]))


def _distinct(kept: Array, more: Array) -> Array:
    """With those of `more` that lie far enough from the rest for a file's digits to tell them apart."""
    more = np.unique([float(f"{period:.4g}") for period in more[(more >= SHORTEST) & (more <= LONGEST)]])
    kept = np.unique(kept)
    nearest = kept[np.clip(np.add.outer([-1, 0], np.searchsorted(kept, more)), 0, len(kept) - 1)]
    return np.union1d(kept, more[(abs(nearest / more - 1) > 5e-5).all(axis=0)])
