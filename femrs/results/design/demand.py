"""A *demand*: all the values that a few quantities take together in one case, and the extremes of their sums.

A demand holds n groups of k quantities. Weights have the shape (n, m, k), for m weighted sums of each group.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from femrs.common.arrays import Array, divide_safely
from femrs.results.combination.envelope import TIE_TOLERANCE
from femrs.results.design.peaks import GroupPeaks, SimultaneousPeaks, transform_groups

SEARCH_ANGLES = 72  # in a full circle, for the first pass of a search over angles
_REFINED_ANGLES = 6  # the best of them, which are refined
_REFINEMENTS = 2
_DIFFERENCE_STEP = 1e-6  # relative step of the finite differences that give concurrent values
_CHUNK_VALUES = 100_000  # values of a time history at a time


class Extreme(NamedTuple):
    """The maxima of weighted sums, and the values of the quantities when each is reached."""

    value: Array  # (n, m)
    concurrent: Array  # (n, m, k)
    ambiguity: Array  # (n, m, k): a further amount, to be added or subtracted, whose sign the rule does not define
    time: Array  # (n, m): in seconds; NaN except in a time history


@dataclass(frozen=True)
class PeakDemand:
    """Static values, plus and minus the factored peaks of any dynamic cases."""

    static: Array  # (n, k)
    dynamic: list[tuple[float, GroupPeaks]]  # each with its factor

    def transform(self, matrices: Array, offset: Array) -> PeakDemand:
        """Return n·s groups, each of j weighted sums (n, s, j, k) to which a static `offset` (n, s, j) is added."""
        static = _transform_static(self.static, matrices, offset)
        return PeakDemand(static, [(factor, peaks.transform(matrices)) for factor, peaks in self.dynamic])

    def compute_maxima(self, weights: Array) -> Array:
        """Return the maximum of each weighted sum, shape (n, m)."""
        return (weights @ self.static[..., None])[..., 0] + self._sum_dynamic_peaks(weights)

    def compute_dynamic_peaks(self) -> Array:
        """Return the peak of each quantity without its static value, shape (n, k)."""
        return self._sum_dynamic_peaks(_build_identity_weights(self.static))

    def _sum_dynamic_peaks(self, weights: Array) -> Array:
        terms = (factor * peaks.compute_peaks(weights).max(axis=2) for factor, peaks in self.dynamic)
        return sum(terms, np.zeros(weights.shape[:2]))

    def find_extreme(self, weights: Array) -> Extreme:
        """Return the maximum of each weighted sum, with its concurrent values.

        A concurrent value is the derivative of the peak by that quantity's weight. Under CQC this is the covariance
        of the quantity and the sum, divided by the peak.
        """
        n, m, k = weights.shape
        concurrent = np.repeat(self.static[:, None], m, axis=1)
        ambiguity = np.zeros(weights.shape)
        for factor, peaks in self.dynamic:
            by_position = peaks.compute_peaks(weights)
            own_peaks = peaks.compute_peaks(_build_identity_weights(self.static)).max(axis=2)[:, None]
            # One mass position gives the whole set of concurrent values.
            is_largest = by_position >= by_position.max(axis=2, keepdims=True) * (1 - TIE_TOLERANCE)
            position = is_largest.argmax(axis=2)[..., None]
            peak = np.take_along_axis(by_position, position, axis=2)
            step = _DIFFERENCE_STEP * divide_safely(peak, own_peaks)
            slopes = []
            for sign in (1, -1):
                stepped_weights = (weights[:, :, None] + sign * step[..., None] * np.eye(k)).reshape(n, m * k, k)
                stepped_peaks = peaks.compute_peaks(stepped_weights).reshape(n, m, k, -1)
                stepped_peak = np.take_along_axis(stepped_peaks, position[..., None], axis=3)[..., 0]
                slopes.append(divide_safely(stepped_peak - peak, sign * step))
            concurrent += factor * (slopes[0] + slopes[1]) / 2
            # The two slopes differ at a kink, where a rule such as 100/30 adds a magnitude.
            kink = (slopes[0] - slopes[1]) / 2
            ambiguity += factor * np.where(kink > 100 * _DIFFERENCE_STEP * own_peaks, kink, 0)
        return Extreme(self.compute_maxima(weights), concurrent, ambiguity, np.full((n, m), np.nan))

    def maximise_over_angle(self, terms: Array) -> tuple[Array, Array]:
        """Return the maximum of a + b·cos θ + c·sin θ over θ, and that angle in radians, each of shape (n,).

        `terms` (n, 3, k) holds the weights of a, b and c.
        """
        if not self.dynamic:
            a, b, c = (terms @ self.static[..., None])[..., 0].T
            return a + np.hypot(b, c), np.arctan2(c, b)

        def evaluate(angles: Array) -> Array:
            return self.compute_maxima(
                np.stack([np.ones(angles.shape), np.cos(angles), np.sin(angles)], axis=2) @ terms
            )

        # Mass positions and directional rules give several local maxima, so several sectors are each split in three.
        spacing = 2 * np.pi / SEARCH_ANGLES
        angles: Array = np.tile(spacing * np.arange(SEARCH_ANGLES), (len(terms), 1))
        values = evaluate(angles)
        for _ in range(_REFINEMENTS):
            angles, values = _keep_largest(_REFINED_ANGLES, angles, values)
            spacing /= 3
            neighbours = np.hstack([angles - spacing, angles + spacing])
            angles = np.hstack([angles, neighbours])
            values = np.hstack([values, evaluate(neighbours)])

        # Finish with the vertex of the parabola through the best angle and its neighbours.
        angles, values = _keep_largest(1, angles, values)
        before, after = np.hsplit(evaluate(np.hstack([angles - spacing, angles + spacing])), 2)
        vertex = angles + spacing * np.clip(divide_safely(after - before, 2 * (2 * values - before - after)), -1, 1)
        angles, values = _keep_largest(1, np.hstack([angles, vertex]), np.hstack([values, evaluate(vertex)]))
        return values[:, 0], angles[:, 0]


class GroupHistory(NamedTuple):
    """The history of n groups of k quantities under one ground motion, in one mass position."""

    basis_values: Array  # (n, k, basis vectors)
    coordinates: Array  # (basis vectors, samples)
    step: float


@dataclass(frozen=True)
class HistoryDemand:
    """Static values plus a time history, evaluated at every sample."""

    static: Array  # (n, k)
    histories: list[GroupHistory]  # for each ground motion and mass position
    signs: tuple[int, ...]  # the signs with which the time history is applied

    def transform(self, matrices: Array, offset: Array) -> HistoryDemand:
        """Return n·s groups, each of j weighted sums (n, s, j, k) to which a static `offset` (n, s, j) is added."""
        histories = [
            GroupHistory(transform_groups(matrices, basis_values), coordinates, step)
            for basis_values, coordinates, step in self.histories
        ]
        return replace(self, static=_transform_static(self.static, matrices, offset), histories=histories)

    def maximise(self, measure: Callable[[Array, slice], Array], m: int) -> Extreme:
        """Return the maximum over time of any m functions of each group.

        `measure` takes the values (groups, k, samples) of a slice of the groups, and returns (groups, m, samples).
        """
        n, k = self.static.shape
        extreme = Extreme(np.full((n, m), -np.inf), np.zeros((n, m, k)), np.zeros((n, m, k)), np.zeros((n, m)))
        for basis_values, coordinates, step in self.histories:
            vector_count, sample_count = coordinates.shape
            chunk_size = max(_CHUNK_VALUES // (max(m, k) * sample_count), 1)
            for start in range(0, n, chunk_size):
                chunk = slice(start, start + chunk_size)
                static = self.static[chunk, :, None]
                dynamic = (basis_values[chunk].reshape(-1, vector_count) @ coordinates).reshape(-1, k, sample_count)
                for sign in self.signs:
                    values = static + dynamic if sign > 0 else static - dynamic
                    measured = measure(values, chunk)
                    samples = measured.argmax(axis=2)
                    maxima = np.take_along_axis(measured, samples[..., None], axis=2)[..., 0]
                    is_larger = maxima > extreme.value[chunk]
                    extreme.value[chunk][is_larger] = maxima[is_larger]
                    extreme.time[chunk][is_larger] = step * samples[is_larger]
                    extreme.concurrent[chunk][is_larger] = values[np.nonzero(is_larger)[0], :, samples[is_larger]]
        return extreme

    def find_extreme(self, weights: Array) -> Extreme:
        """Return the maximum of each weighted sum, with its time and the values at that time."""
        return self.maximise(lambda values, chunk: weights[chunk] @ values, weights.shape[1])

    def compute_maxima(self, weights: Array) -> Array:
        """Return the maximum of each weighted sum, shape (n, m)."""
        return self.find_extreme(weights).value

    def compute_dynamic_peaks(self) -> Array:
        """Return the peak of each quantity without its static value, shape (n, k)."""
        dynamic = HistoryDemand(np.zeros_like(self.static), self.histories, (1,))
        return dynamic.maximise(lambda values, _: abs(values), self.static.shape[1]).value

    def maximise_over_angle(self, terms: Array) -> tuple[Array, Array]:
        """Return the maximum of a + b·cos θ + c·sin θ over θ and over time, and that angle, as `PeakDemand` does."""

        def measure(values: Array, chunk: slice) -> Array:
            a, b, c = (terms[chunk] @ values).transpose(1, 0, 2)
            return (a + np.sqrt(b * b + c * c))[:, None]

        return PeakDemand(self.maximise(measure, 1).concurrent[:, 0], []).maximise_over_angle(terms)


@dataclass(frozen=True)
class HistoryPeaks:
    """A time history whose peaks are added to those of other cases, because they have no common time axis."""

    demand: HistoryDemand

    def compute_peaks(self, weights: Array) -> Array:
        """Return the peaks (n, m, 1) of weighted sums."""
        return self.demand.compute_maxima(weights)[..., None]

    def transform(self, matrices: Array) -> GroupPeaks:
        """Return new groups of weighted sums."""
        return HistoryPeaks(self.demand.transform(matrices, np.zeros(matrices.shape[:3])))


Demand: TypeAlias = PeakDemand | HistoryDemand


def build_simultaneous_demand(demand: Demand) -> PeakDemand:
    """Return the conventional, conservative demand: all quantities at their peaks together, with the worse signs."""
    return PeakDemand(demand.static, [(1.0, SimultaneousPeaks(demand.compute_dynamic_peaks()[..., None]))])


def maximise_simultaneous_over_angle(demand: Demand, terms: Array) -> Array:
    """Return the maximum of a + b·cos θ + c·sin θ for simultaneous peaks, by trying every choice of their signs."""
    k = demand.static.shape[1]
    bits = (np.arange(2**k) >> np.arange(k)[:, None]) & 1
    corners = demand.static[..., None] + demand.compute_dynamic_peaks()[..., None] * (1 - 2 * bits)
    a, b, c = (terms @ corners).transpose(1, 0, 2)
    return (a + np.hypot(b, c)).max(axis=1)


def _transform_static(static: Array, matrices: Array, offset: Array) -> Array:
    return transform_groups(matrices, static[..., None])[..., 0] + offset.reshape(-1, matrices.shape[2])


def _build_identity_weights(static: Array) -> Array:
    """Return the weights (n, k, k) that select each quantity on its own."""
    n, k = static.shape
    return np.broadcast_to(np.eye(k), (n, k, k))


def _keep_largest(count: int, angles: Array, values: Array) -> tuple[Array, Array]:
    """Return the angles and values of the `count` largest values in each row."""
    # Rounding makes the first of several equal values win.
    rounded = np.round(divide_safely(values, abs(values).max(axis=1, keepdims=True)), 11)
    order = np.argsort(-rounded, axis=1, kind="stable")[:, :count]
    return np.take_along_axis(angles, order, axis=1), np.take_along_axis(values, order, axis=1)
