"""Ground velocity, displacement and intensity measures, for an acceleration that is linear between samples."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from femrs.common.units import STANDARD_GRAVITY

if TYPE_CHECKING:
    from femrs.common.arrays import Array


class IntensityMeasures(NamedTuple):
    """The intensity measures of a record, in metres and seconds."""

    pga: float
    pga_time: float
    pgv: float
    pgd: float
    arias: float
    duration_5_75: float
    duration_5_95: float
    final_velocity: float
    final_displacement: float


def integrate_acceleration(acceleration: Array, step: float) -> tuple[Array, Array]:
    """Return the velocity and the displacement from rest, integrated exactly along the last axis."""
    before, after = acceleration[..., :-1], acceleration[..., 1:]
    velocity = _accumulate(step * (before + after) / 2)
    return velocity, _accumulate(step * velocity[..., :-1] + step**2 * (before / 3 + after / 6))


def compute_arias_intensity(acceleration: Array, step: float) -> Array:
    """Return the cumulative Arias intensity in m/s. The trapezoid rule is used, as it is for published values."""
    squares = acceleration**2
    return np.pi / (2 * STANDARD_GRAVITY) * _accumulate(step * (squares[:-1] + squares[1:]) / 2)


def compute_intensity_measures(acceleration: Array, step: float) -> IntensityMeasures:
    """Return the peak ground values, the Arias intensity and the significant durations of a record."""
    velocity, displacement = integrate_acceleration(acceleration, step)
    a, v, d, jerk = acceleration[:-1], velocity[:-1], displacement[:-1], np.diff(acceleration) / step
    # Between samples the velocity turns where the acceleration is zero, and the displacement where the velocity is.
    with np.errstate(all="ignore"):
        half = -(a + np.copysign(np.sqrt(a**2 - 2 * jerk * v), a)) / 2
        t = np.clip(np.nan_to_num(np.array([-a / jerk, 2 * half / jerk, v / half])), 0, step)
    pgv = max(np.abs(v + t * (a + t * jerk / 2)).max(), abs(velocity[-1]), np.abs(v).max())
    pgd = max(np.abs(d + t * (v + t * (a / 2 + t * jerk / 6))).max(), abs(displacement[-1]), np.abs(d).max())
    cumulative = compute_arias_intensity(acceleration, step)
    t5, t75, t95 = np.interp(
        np.array([0.05, 0.75, 0.95]) * cumulative[-1], cumulative, step * np.arange(len(cumulative))
    )
    peak = np.abs(acceleration).argmax()
    values = (abs(acceleration[peak]), peak * step, pgv, pgd, cumulative[-1], t75 - t5, t95 - t5)
    return IntensityMeasures(*map(float, (*values, velocity[-1], displacement[-1])))


def correct_baseline(acceleration: Array, step: float, weight: Array | None = None) -> Array:
    """Return the acceleration less the linear baseline that makes the final velocity and displacement zero.

    The baseline is multiplied by any `weight`. Without one it is the smallest such change in the mean square.
    """
    shapes = np.array([np.ones(len(acceleration)), np.linspace(-1, 1, len(acceleration))])
    if weight is not None:
        shapes *= weight
    ends = np.array(integrate_acceleration(np.vstack([shapes, acceleration]), step))[:, :, -1]
    return acceleration - np.linalg.solve(ends[:, :2], ends[:, 2]) @ shapes


def _accumulate(parts: Array) -> Array:
    return np.concatenate([np.zeros((*parts.shape[:-1], 1)), np.cumsum(parts, axis=-1)], axis=-1)
