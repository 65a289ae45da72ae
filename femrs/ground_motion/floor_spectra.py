"""Floor response spectra, combined over a suite of motions and with their peaks broadened."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from femrs.ground_motion.record import Record
from femrs.ground_motion.response_spectrum import MAX_PERIOD, MIN_PERIOD, compute_pseudo_acceleration, refine_periods

if TYPE_CHECKING:
    from femrs.common.arrays import Array

_LINEAR_TOLERANCE = 0.01  # the relative deviation allowed from the line between two points


class FloorSpectrum(NamedTuple):
    """Pseudo-accelerations in m/s², of the whole suite and of each motion."""

    periods: Array
    psa: Array  # (dampings, periods)
    each: Array  # (motions, periods): at the first damping, not broadened


def compute_floor_spectrum(
    suite: Sequence[Sequence[Record]],
    periods: Array,
    damping: Array,
    broaden: float,
    envelope: bool,
    fill: Array | None,
) -> FloorSpectrum:
    """Return the mean or the envelope over a suite, each of whose members is the maximum over its motions.

    `fill` holds further periods at which to start the search for peaks. If it is None, only `periods` are used.
    `broaden` is the fraction of their frequency by which peaks are widened.
    """
    by_period: dict[float, Array] = {}

    def compute_spectra(at: Array) -> Array:
        ordinates = np.array(
            [
                [compute_pseudo_acceleration(motion.acceleration, motion.step, at, damping) for motion in row]
                for row in suite
            ]
        )
        by_period.update(zip(at.tolist(), ordinates[:, :, 0].reshape(-1, len(at)).T, strict=True))
        return ordinates.max(axis=(0, 1)) if envelope else ordinates.max(axis=1).mean(axis=0)

    if fill is None:
        points, psa = periods, compute_spectra(periods)
    else:
        points, psa = refine_periods(compute_spectra, _merge_periods(periods, fill), _LINEAR_TOLERANCE)
    each = np.array([by_period[period] for period in points.tolist()]).T
    if not broaden:
        return FloorSpectrum(points, psa, each)
    # Each peak becomes a plateau, so its two corners are added to the periods.
    peak_periods = points[1:-1][((psa[:, 1:-1] >= psa[:, :-2]) & (psa[:, 1:-1] > psa[:, 2:])).any(axis=0)]
    wider = _merge_periods(points, np.concatenate([peak_periods / (1 + broaden), peak_periods / (1 - broaden)]))
    wider, widened = refine_periods(lambda at: broaden_peaks(points, psa, at, broaden), wider, _LINEAR_TOLERANCE)
    return FloorSpectrum(wider, widened, np.array([np.interp(wider, points, curve) for curve in each]))


def broaden_peaks(periods: Array, psa: Array, at: Array, fraction: float) -> Array:
    """Return the spectrum at periods `at`, with each ordinate extended by `fraction` of its frequency either way."""
    low, high = at * (1 - fraction), at * (1 + fraction)
    ends = np.array([np.maximum(np.interp(low, periods, curve), np.interp(high, periods, curve)) for curve in psa])
    windows = zip(np.searchsorted(periods, low), np.searchsorted(periods, high, "right"), strict=True)
    return np.maximum(ends, np.transpose([psa[:, first:last].max(axis=1, initial=0) for first, last in windows]))


def _merge_periods(periods: Array, added: Array) -> Array:
    """Return the union of two sets of periods, without added ones too close to tell apart in a file's digits."""
    added = np.unique([float(f"{period:.4g}") for period in added[(added >= MIN_PERIOD) & (added <= MAX_PERIOD)]])
    periods = np.unique(periods)
    nearest = periods[np.clip(np.add.outer([-1, 0], np.searchsorted(periods, added)), 0, len(periods) - 1)]
    return np.union1d(periods, added[(abs(nearest / added - 1) > 5e-5).all(axis=0)])
