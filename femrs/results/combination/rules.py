"""Rules that turn signed modal values into peaks, over modes and over directions."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array, ratio
from femrs.common.messages import quoted

PERCENTAGES = {"100/30": 0.3, "100/40": 0.4, "separate": 0.0}


def correlation(rule: str, omega: Array, damping: Array, duration: float | None = None) -> Array:
    """The correlation of the modes' peaks under "cqc" (Der Kiureghian), "rosenblueth" or "srss"."""
    if rule == "cqc":
        r, a, b = omega / omega[:, None], damping[:, None], damping
        top = 8 * np.sqrt(a * b) * (a + r * b) * r**1.5
        bottom = (1 - r**2) ** 2 + 4 * a * b * r * (1 + r**2) + 4 * (a**2 + b**2) * r**2
        return ratio(top, bottom, otherwise=1.0)
    if rule == "rosenblueth":
        assert duration is not None
        damped, width = omega * np.sqrt(np.maximum(1 - damping**2, 0)), damping * omega + 2 / duration
        return 1 / (1 + ((damped - damped[:, None]) / (width + width[:, None])) ** 2)
    return np.eye(len(omega))


class Root(NamedTuple):
    """A correlation matrix as mixingᵀ·diag(signs)·mixing. Only Rosenblueth's can have a negative sign."""

    mixing: Array
    signs: Array


def root_of(correlation: Array) -> Root:
    values, vectors = np.linalg.eigh(correlation)
    values[abs(values) < 1e-14] = 0  # of equal modes, whose round-off would grow under the root
    return Root(np.sqrt(abs(values))[:, None] * vectors.T, np.where(values < 0, -1.0, 1.0))


class Peaks(NamedTuple):
    values: Array
    angles: Array | None  # critical, in degrees from 0 to below 180


@dataclass(frozen=True, eq=False)
class Shaking:
    """Many quantities under ground motion along x, y and z."""

    unit: Array  # (quantities, modes): signed, in each mode's shape
    amplitudes: Array  # (modes, 3): the peak of each shape under each component
    residuals: Array  # (quantities, 3): from the missing mass
    correlation: Array | None  # None adds the modes' magnitudes
    root: Root | None = None  # of the correlation, if it has been worked out already

    def products(self, axes: Array) -> Array:
        """(a, a, quantities): the double sums over modes, between the responses to motion along unit vectors."""
        assert self.correlation is not None
        mixing, signs = self.root or root_of(self.correlation)
        # Mixed into uncorrelated parts, so that the double sum is a single one.
        parts = np.vstack([mixing * amplitude for amplitude in axes @ self.amplitudes.T]) @ self.unit.T
        parts, residuals = parts.reshape(len(axes), len(signs), -1), axes @ self.residuals.T
        signed = parts if signs.min() > 0 else parts * signs[:, None]
        sums = np.empty((len(axes), len(axes), len(self.unit)))
        for a, b in combinations_with_replacement(range(len(axes)), 2):
            sums[a, b] = sums[b, a] = np.einsum("mq,mq->q", signed[a], parts[b]) + residuals[a] * residuals[b]
        return sums

    def peak(self, along: Array) -> Array:
        if self.correlation is None or not (self.amplitudes @ along).any():
            return self._magnitudes(along)
        return np.sqrt(np.maximum(self.products(along[None])[0, 0], 0))

    def _magnitudes(self, along: Array) -> Array:
        driven = abs(self.amplitudes @ along)
        return (abs(self.unit) @ driven if driven.any() else np.zeros(len(self.unit))) + abs(self.residuals @ along)

    def static_part(self, rule: str) -> Array | float:
        """What is added to the peaks once they are combined."""
        return 0.0


def combine(shaking: Shaking, rule: str, minor: float = 1.0, angle: float | None = None) -> Peaks:
    values, angles = _over_directions(shaking, rule, minor, angle)
    return Peaks(values + shaking.static_part(rule), angles)


def _over_directions(shaking: Shaking, rule: str, minor: float, angle: float | None) -> Peaks:
    first, second, up = axes(angle or 0.0)
    vertical = shaking.peak(up)
    if rule == "cqc3" and angle is None and minor < 1:
        (xx, xy), (_, yy) = shaking.products(np.array([first, second]))
        mean, swing = (xx + yy) / 2, np.sqrt(((xx - yy) / 2) ** 2 + xy**2)
        squared = (1 + minor**2) * mean + (1 - minor**2) * swing + vertical**2
        # Where all directions are alike, round-off would pick the angle.
        millionths = np.rint(np.arctan2(2 * xy, xx - yy) * (90e6 / np.pi)) * (swing > 1e-9 * mean)
        angles: Array = (millionths + 180e6 * (millionths < 0)) / 1e6
        return Peaks(np.sqrt(np.maximum(squared, 0)), angles)
    major = shaking.peak(first)
    across = np.zeros_like(major) if rule == "single" else minor * shaking.peak(second)
    if rule in PERCENTAGES:
        share = PERCENTAGES[rule]
        largest = np.maximum.reduce([major, across, vertical])
        return Peaks(share * (major + across + vertical) + (1 - share) * largest, None)
    return Peaks(np.sqrt(major**2 + across**2 + vertical**2), None)


def axes(degrees: float) -> Array:
    """Unit vectors along the first horizontal axis, the second, and up."""
    cos, sin = np.round([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))], 15)
    return np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])


def unit_along(direction: str | float) -> Array:
    if not isinstance(direction, str):
        return axes(direction)[0]
    if direction.lower() not in ("x", "y", "z"):
        raise KeyError(f'There is no direction {quoted(direction)}. Use "x", "y", "z" or an angle in degrees.')
    return np.eye(3)["xyz".index(direction.lower())]
