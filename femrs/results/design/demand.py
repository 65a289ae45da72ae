"""All the values that a few quantities take together in a case, and the extremes of what is made of them.

A demand holds n groups of k quantities. Weights are (n, m, k), for m weighted sums of each group.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from femrs.common.arrays import Array, ratio
from femrs.results.design.peaks import Peaks, Unsigned, mix

_ANGLES, _KEPT, _REFINEMENTS = 72, 6, 2
_NUDGE = 1e-6
_AT_ONCE = 100_000  # values of a history


class Extreme(NamedTuple):
    value: Array  # (n, m)
    together: Array  # (n, m, k): the quantities when it is reached
    leeway: Array  # (n, m, k): how far each may lie to either side of that, where a rule leaves its sign open
    time: Array  # (n, m)


@dataclass(frozen=True)
class Spread:
    """Static values, plus and minus the peaks of any responses."""

    static: Array  # (n, k)
    responses: list[tuple[float, Peaks]]

    def mixed(self, mixing: Array, offset: Array) -> Spread:
        """(n, s, j, k) makes n·s groups, each of j weighted sums, to which `offset` (n, s, j) is added."""
        static = mix(mixing, self.static[..., None])[..., 0] + offset.reshape(-1, mixing.shape[2])
        return Spread(static, [(factor, peaks.mixed(mixing)) for factor, peaks in self.responses])

    def reach(self, weights: Array) -> Array:
        """The largest value of each weighted sum."""
        return (weights @ self.static[..., None])[..., 0] + self._swing(weights)

    def sizes(self) -> Array:
        """(n, k): the peaks, without the static values."""
        return self._swing(_each(self.static))

    def _swing(self, weights: Array) -> Array:
        swings = (factor * peaks.reach(weights).max(axis=2) for factor, peaks in self.responses)
        return sum(swings, np.zeros(weights.shape[:2]))

    def extreme(self, weights: Array) -> Extreme:
        """What accompanies a peak is the peak's rate of change with each weight: for CQC, a covariance over it."""
        n, m, k = weights.shape
        together, leeway = np.repeat(self.static[:, None], m, axis=1), np.zeros(weights.shape)
        for factor, peaks in self.responses:
            at, sizes = peaks.reach(weights), peaks.reach(_each(self.static)).max(axis=2)[:, None]
            # One mass position gives the whole set, and round-off must not choose between those that tie.
            position = (at >= at.max(axis=2, keepdims=True) * (1 - 1e-9)).argmax(axis=2)[..., None]
            peak = np.take_along_axis(at, position, axis=2)
            nudge = _NUDGE * ratio(peak, sizes)
            rates = []
            for sign in (1, -1):
                nudged = (weights[:, :, None] + sign * nudge[..., None] * np.eye(k)).reshape(n, m * k, k)
                moved = np.take_along_axis(peaks.reach(nudged).reshape(n, m, k, -1), position[..., None], axis=3)
                rates.append(ratio(moved[..., 0] - peak, sign * nudge))
            together += factor * (rates[0] + rates[1]) / 2
            gap = (rates[0] - rates[1]) / 2
            leeway += factor * np.where(gap > 100 * _NUDGE * sizes, gap, 0)
        return Extreme(self.reach(weights), together, leeway, np.full((n, m), np.nan))

    def around(self, terms: Array) -> tuple[Array, Array]:
        """The largest of a + b·cos + c·sin over the angle, and that angle in radians. `terms` are (n, 3, k)."""
        if not self.responses:
            a, b, c = (terms @ self.static[..., None])[..., 0].T
            return a + np.hypot(b, c), np.arctan2(c, b)

        def at(angles: Array) -> Array:
            return self.reach(np.stack([np.ones(angles.shape), np.cos(angles), np.sin(angles)], axis=2) @ terms)

        def best(count: int, angles: Array, values: Array) -> tuple[Array, Array]:
            # Rounded, so that of equal peaks the first is found.
            rounded = np.round(ratio(values, abs(values).max(axis=1, keepdims=True)), 11)
            order = np.argsort(-rounded, axis=1, kind="stable")[:, :count]
            return np.take_along_axis(angles, order, axis=1), np.take_along_axis(values, order, axis=1)

        # Mass positions and directional rules give several crests, so several sectors are followed, by thirds.
        width = 2 * np.pi / _ANGLES
        angles: Array = np.tile(width * np.arange(_ANGLES), (len(terms), 1))
        values = at(angles)
        for _ in range(_REFINEMENTS):
            (angles, values), width = best(_KEPT, angles, values), width / 3
            beside = np.hstack([angles - width, angles + width])
            angles, values = np.hstack([angles, beside]), np.hstack([values, at(beside)])
        angles, values = best(1, angles, values)
        before, after = np.hsplit(at(np.hstack([angles - width, angles + width])), 2)
        crest = angles + width * np.clip(ratio(after - before, 2 * (2 * values - before - after)), -1, 1)
        angles, values = best(1, np.hstack([angles, crest]), np.hstack([values, at(crest)]))
        return values[:, 0], angles[:, 0]


class Run(NamedTuple):
    """One member of a suite, in one mass position."""

    unit: Array  # (n, k, basis)
    coordinates: Array  # (basis, samples)
    step: float


@dataclass(frozen=True)
class Steps:
    """Static values plus a history, sample by sample."""

    static: Array
    runs: list[Run]
    signs: tuple[int, ...]  # with which the history is applied

    def mixed(self, mixing: Array, offset: Array) -> Steps:
        runs = [run._replace(unit=mix(mixing, run.unit)) for run in self.runs]
        return replace(self, static=Spread(self.static, []).mixed(mixing, offset).static, runs=runs)

    def worst(self, measure: Callable[[Array, slice], Array], m: int) -> Extreme:
        """`measure` turns the values (groups, k, samples) of some groups into (groups, m, samples)."""
        n, k = self.static.shape
        found = Extreme(np.full((n, m), -np.inf), np.zeros((n, m, k)), np.zeros((n, m, k)), np.zeros((n, m)))
        for unit, coordinates, step in self.runs:
            count = max(_AT_ONCE // (max(m, k) * coordinates.shape[1]), 1)
            for some in (slice(start, start + count) for start in range(0, n, count)):
                moving = (unit[some].reshape(-1, len(coordinates)) @ coordinates).reshape(-1, k, coordinates.shape[1])
                for sign in self.signs:
                    values = (np.add if sign > 0 else np.subtract)(self.static[some, :, None], moving)
                    measured = measure(values, some)
                    sample = measured.argmax(axis=2)
                    value = np.take_along_axis(measured, sample[..., None], axis=2)[..., 0]
                    better = value > found.value[some]
                    group, sample = np.nonzero(better)[0], sample[better]
                    found.value[some][better], found.time[some][better] = value[better], step * sample
                    found.together[some][better] = values[group, :, sample]
        return found

    def extreme(self, weights: Array) -> Extreme:
        return self.worst(lambda values, some: weights[some] @ values, weights.shape[1])

    def reach(self, weights: Array) -> Array:
        return self.extreme(weights).value

    def sizes(self) -> Array:
        moving = Steps(np.zeros_like(self.static), self.runs, (1,))
        return moving.worst(lambda values, _: abs(values), self.static.shape[1]).value

    def around(self, terms: Array) -> tuple[Array, Array]:
        def crest(values: Array, some: slice) -> Array:
            a, b, c = (terms[some] @ values).transpose(1, 0, 2)
            return (a + np.sqrt(b * b + c * c))[:, None]

        return Spread(self.worst(crest, 1).together[:, 0], []).around(terms)


@dataclass(frozen=True)
class HistoryPeaks:
    """A history whose peaks are added to others, since they share no clock."""

    steps: Steps

    def reach(self, weights: Array) -> Array:
        return self.steps.reach(weights)[..., None]

    def mixed(self, mixing: Array) -> Peaks:
        return HistoryPeaks(self.steps.mixed(mixing, np.zeros(mixing.shape[:3])))


Demand: TypeAlias = Spread | Steps


def summed(demand: Demand) -> Spread:
    """The usual shortcut: each quantity at its own peak, all at once, and with the worse sign."""
    return Spread(demand.static, [(1.0, Unsigned(demand.sizes()[..., None]))])


def summed_around(demand: Demand, terms: Array) -> Array:
    """`around` for the sum of peaks, which is largest at a corner of their box."""
    k = demand.static.shape[1]
    signs = 1 - 2 * (np.arange(2**k) >> np.arange(k)[:, None] & 1)
    a, b, c = (terms @ (demand.static[..., None] + demand.sizes()[..., None] * signs)).transpose(1, 0, 2)
    return (a + np.hypot(b, c)).max(axis=1)


def _each(static: Array) -> Array:
    n, k = static.shape
    return np.broadcast_to(np.eye(k), (n, k, k))
