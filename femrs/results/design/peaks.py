"""The response-spectrum peak of any weighted sum of a few quantities, by the response's own combination rules.

Each class holds n groups of k quantities, such as P, M2 and M3 at n frame ends.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np

from femrs.common.arrays import Array, Index, divide_safely
from femrs.results.combination.directional import (
    build_axes,
    combine_directions,
    combine_response,
    combine_torque_effects,
)
from femrs.results.combination.modal import ModalResponse
from femrs.results.response import ResponseCase
from femrs.results.storage.schema import CombinationRules


class GroupPeaks(Protocol):
    """Gives the peaks of weighted sums of n groups of k quantities."""

    def compute_peaks(self, weights: Array) -> Array:
        """Return the peaks (n, m, mass positions) of m weighted sums of each group. `weights` is (n, m, k)."""

    def transform(self, matrices: Array) -> GroupPeaks:
        """Return n·s new groups, each of j weighted sums of an old group. `matrices` is (n, s, j, k)."""


def transform_groups(matrices: Array, values: Array) -> Array:
    """Apply matrices (n, s, j, k) to values (n, k, columns), and return (n·s, j, columns)."""
    n, s, j, k = matrices.shape
    return (matrices.reshape(n, s * j, k) @ values).reshape(n * s, j, values.shape[2])


def build_spectrum_peaks(case: ResponseCase, rows: Index) -> GroupPeaks:
    """Return the peaks of groups of `rows` (n, k).

    The rows of a group must be all forces or all deflections, because a building code scales those differently.
    """
    rule = case.rule
    n, k = rows.shape
    responses = case.build_modal_responses(rows.ravel(), rule)
    if rule.modal == "abs":
        return _AbsoluteSumPeaks(rule, responses)
    double_sums = np.stack([_compute_double_sums(response, rule, n, k) for response in responses], axis=3)
    torque_effects = responses[0].torque_effects
    return _QuadraticPeaks(rule, double_sums, None if torque_effects is None else torque_effects.reshape(n, k, -1))


@dataclass(frozen=True)
class SimultaneousPeaks:
    """Peaks that are assumed to occur at the same time, each with the more severe sign."""

    peaks: Array  # (n, k, 1)

    def compute_peaks(self, weights: Array) -> Array:
        """Return the peaks (n, m, 1) of weighted sums."""
        return abs(weights) @ self.peaks

    def transform(self, matrices: Array) -> GroupPeaks:
        """Return new groups of weighted sums."""
        return SimultaneousPeaks(transform_groups(abs(matrices), self.peaks))


@dataclass(frozen=True)
class _AbsoluteSumPeaks:
    """Peaks by the absolute sum of the modes, which needs every modal value of each weighted sum."""

    rule: CombinationRules
    responses: list[ModalResponse]  # of n·k quantities, for each mass position

    def compute_peaks(self, weights: Array) -> Array:
        """Return the peaks (n, m, mass positions) of weighted sums."""
        rule = self.rule
        peaks = [
            combine_response(response, rule.directional, rule.minor, rule.angle).values
            for response in self._transform_responses(weights[:, :, None])
        ]
        return np.stack(peaks, axis=1).reshape(*weights.shape[:2], -1)

    def transform(self, matrices: Array) -> GroupPeaks:
        """Return new groups of weighted sums."""
        return replace(self, responses=self._transform_responses(matrices))

    def _transform_responses(self, matrices: Array) -> list[ModalResponse]:
        n, s, j, k = matrices.shape

        def linear_map(values: Array) -> Array:
            return transform_groups(matrices, values.reshape(n, k, -1)).reshape(n * s * j, -1)

        return [response.transform(linear_map) for response in self.responses]


@dataclass(frozen=True)
class _QuadraticPeaks:
    """Peaks by SRSS, CQC or the double sum.

    The modes are summed once for each pair of quantities, so the cost of a weighted sum does not grow with the modes.
    """

    rule: CombinationRules
    double_sums: Array  # (n, k, k, mass positions, 4): xx, xy, yy and zz, along the rule's own axes
    torque_effects: Array | None  # (n, k, 2): the magnitudes caused by a code's static torques

    def compute_peaks(self, weights: Array) -> Array:
        """Return the peaks (n, m, mass positions) of weighted sums."""
        n, m, k = weights.shape
        rule = self.rule
        weight_pairs = (weights[..., None] * weights[:, :, None]).reshape(n, m, k * k)
        double_sums = (weight_pairs @ self.double_sums.reshape(n, k * k, -1)).reshape(-1, 4)
        angle = None if rule.angle is None else 0.0  # the double sums are already along the rule's axes
        peaks = combine_directions(_DoubleSums(double_sums.T), rule.directional, rule.minor, angle).values
        peaks = peaks.reshape(n, m, -1)
        if self.torque_effects is None:
            return peaks
        torque_effects = (abs(weights) @ self.torque_effects).reshape(n * m, -1)
        return peaks + np.reshape(combine_torque_effects(torque_effects, rule.directional), (n, m, 1))

    def transform(self, matrices: Array) -> GroupPeaks:
        """Return new groups of weighted sums."""
        n, s, j, k = matrices.shape
        first_side = transform_groups(matrices, self.double_sums.reshape(n, k, -1)).reshape(n * s, j, k, -1)
        double_sums = (matrices.reshape(n * s, 1, j, k) @ first_side).reshape(n * s, j, j, -1, 4)
        torque_effects = None if self.torque_effects is None else transform_groups(abs(matrices), self.torque_effects)
        return _QuadraticPeaks(self.rule, double_sums, torque_effects)


@dataclass(frozen=True, eq=False)
class _DoubleSums:
    """Quantities whose modes are already summed, ready for a directional combination."""

    sums: Array  # (4, quantities): xx, xy, yy and zz

    def compute_covariance(self, directions: Array) -> Array:
        """Return the double sums between the responses along unit vectors (d, 3), shape (d, d, quantities)."""
        x, y, z = directions.T
        weights = [np.outer(x, x), np.outer(x, y) + np.outer(y, x), np.outer(y, y), np.outer(z, z)]
        return (np.reshape(weights, (4, -1)).T @ self.sums).reshape(len(directions), len(directions), -1)

    def compute_peak(self, direction: Array) -> Array:
        """Return the peak of each quantity under ground motion along one unit vector."""
        return np.sqrt(np.maximum(self.compute_covariance(direction[None])[0, 0], 0))


def _compute_double_sums(response: ModalResponse, rule: CombinationRules, n: int, k: int) -> Array:
    """Return the double sums xx, xy, yy and zz between all pairs of quantities in each group, shape (n, k, k, 4).

    With S(a) the double sum of a quantity with itself, that of a pair is (S(a + b) - S(a) - S(b))/2.
    """
    axes = build_axes(rule.angle or 0.0)

    def compute_own_sums(quantities: ModalResponse) -> Array:
        if rule.vertical is None:
            covariance = quantities.compute_covariance(axes[:2])
            vertical = quantities.compute_peak(axes[2]) ** 2
        else:
            covariance = quantities.compute_covariance(axes)
            vertical = covariance[2, 2]
        return np.stack([covariance[0, 0], covariance[0, 1], covariance[1, 1], vertical], axis=1).reshape(n, k, 4)

    own_sums = compute_own_sums(response)
    sums = np.empty((n, k, k, 4))
    first = np.arange(k)
    sums[:, first, first] = own_sums

    # Normalise the quantities before adding them, or a force would be lost in the round-off of a moment.
    magnitudes = np.sqrt(abs(own_sums).sum(axis=2, keepdims=True))
    scale = divide_safely(1, magnitudes)
    normalised_sums = own_sums * scale**2

    def add_pairs(second: Index, values: Array) -> Array:
        normalised = scale * values.reshape(n, k, -1)
        return (normalised + normalised[:, second]).reshape(n * k, -1)

    for offset in range(1, k // 2 + 1):
        second = (first + offset) % k
        pair_sums = compute_own_sums(response.transform(partial(add_pairs, second)))
        cross_sums = (pair_sums - normalised_sums - normalised_sums[:, second]) / 2 * magnitudes * magnitudes[:, second]
        sums[:, first, second] = sums[:, second, first] = cross_sums
    return sums
