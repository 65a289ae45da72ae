"""The peak of any weighted sum of a few quantities under a spectrum, by that response's own rules.

Each class holds n groups of k quantities. Its `reach` takes weights (n, m, k), and gives (n, m, mass positions).
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from femrs.common.arrays import Array, Index, ratio
from femrs.results.combination import rules
from femrs.results.combination.code_scaled import DesignShaking
from femrs.results.results import Response
from femrs.results.storage.schema import Rule


class Peaks(Protocol):
    def reach(self, weights: Array) -> Array: ...

    def mixed(self, mixing: Array) -> Peaks:
        """(n, s, j, k) makes n·s groups, each of j weighted sums."""


def mix(mixing: Array, values: Array) -> Array:
    """(n, s, j, k) on (n, k, c) gives (n·s, j, c)."""
    n, s, j, k = mixing.shape
    return (mixing.reshape(n, s * j, k) @ values).reshape(n * s, j, values.shape[2])


def peaks_of(response: Response, rule: Rule, rows: Index) -> Peaks:
    """`rows` are (n, k). Those of a group are all forces or all deflections, which a code scales apart."""
    shakings = [response._shaking(rows.ravel(), position, rule.modal, rule.duration) for position in response.modes]
    if rule.modal == "abs":
        parts = [[values.reshape(*rows.shape, -1) for values in (one.unit, one.residuals)] for one in shakings]
        return _Absolute(rule, shakings, parts)
    sums = np.stack([_double_sums(one, rule, *rows.shape) for one in shakings], axis=3)
    first = shakings[0]
    if isinstance(first, DesignShaking) and first.torques is not None:
        return _Quadratic(rule, sums, (first, first.torques.reshape(*rows.shape, -1)))
    return _Quadratic(rule, sums, None)


@dataclass(frozen=True)
class Unsigned:
    """Peaks that are taken to come together, each with the worse sign."""

    sizes: Array  # (n, k, 1)

    def reach(self, weights: Array) -> Array:
        return abs(weights) @ self.sizes

    def mixed(self, mixing: Array) -> Peaks:
        return Unsigned(mix(abs(mixing), self.sizes))


@dataclass(frozen=True)
class _Absolute:
    rule: Rule
    shakings: list[rules.Shaking]
    parts: list[list[Array]]  # of each: its unit values and its residuals, as (n, k, columns)

    def reach(self, weights: Array) -> Array:
        found, rule = [], self.rule
        for shaking, parts in zip(self.shakings, self.parts, strict=True):
            unit, residuals = (mix(weights[:, :, None], values)[:, 0] for values in parts)
            summed = replace(shaking, unit=unit, residuals=residuals)
            found.append(rules.combine(summed, rule.directional, rule.minor, rule.angle).values)
        return np.stack(found, axis=1).reshape(*weights.shape[:2], -1)

    def mixed(self, mixing: Array) -> Peaks:
        return replace(self, parts=[[mix(mixing, values) for values in parts] for parts in self.parts])


@dataclass(frozen=True)
class _Quadratic:
    """The modes are summed once for each pair of quantities, so that a search over angles need not see them."""

    rule: Rule
    sums: Array  # (n, k, k, positions, 4): xx, xy, yy and zz, along the rule's own axes
    torques: tuple[DesignShaking, Array] | None  # a code's, which have no sign; (n, k, 2)

    def reach(self, weights: Array) -> Array:
        (n, m, k), rule = weights.shape, self.rule
        pairs = (weights[..., None] * weights[:, :, None]).reshape(n, m, k * k)
        sums = (pairs @ self.sums.reshape(n, k * k, -1)).reshape(-1, 4)
        none = np.zeros((0, 3))
        summed = _Summed(none, none, none, None, sums=sums.T)
        peaks = rules.combine(summed, rule.directional, rule.minor, None if rule.angle is None else 0.0)
        values = peaks.values.reshape(n, m, -1)
        if self.torques is not None:
            shaking, sizes = self.torques
            added = replace(shaking, torques=(abs(weights) @ sizes).reshape(n * m, -1)).static_part(rule.directional)
            values = values + np.reshape(added, (n, m, 1))
        return values

    def mixed(self, mixing: Array) -> Peaks:
        n, s, j, k = mixing.shape
        half = mix(mixing, self.sums.reshape(n, k, -1)).reshape(n * s, j, k, -1)
        sums = (mixing.reshape(n * s, 1, j, k) @ half).reshape(n * s, j, j, -1, 4)
        return _Quadratic(self.rule, sums, self.torques and (self.torques[0], mix(abs(mixing), self.torques[1])))


@dataclass(frozen=True, eq=False)
class _Summed(rules.Shaking):
    """Shaking that is known by its double sums alone."""

    sums: Array = field(kw_only=True)  # (4, quantities)

    def products(self, axes: Array) -> Array:
        x, y, z = axes.T
        shares = [np.outer(x, x), np.outer(x, y) + np.outer(y, x), np.outer(y, y), np.outer(z, z)]
        return (np.reshape(shares, (4, -1)).T @ self.sums).reshape(len(axes), len(axes), -1)

    def peak(self, along: Array) -> Array:
        return np.sqrt(np.maximum(self.products(along[None])[0, 0], 0))


def _double_sums(shaking: rules.Shaking, rule: Rule, n: int, k: int) -> Array:
    """(n, k, k, 4). The sum for two quantities is half of what that of their total has over their own."""
    axes = rules.axes(rule.angle or 0.0)
    felt = axes if rule.vertical is not None else axes[:2]

    def squares(one: rules.Shaking) -> Array:
        products = one.products(felt)
        vertical = products[2, 2] if len(felt) == 3 else one.peak(axes[2]) ** 2
        return np.stack([products[0, 0], products[0, 1], products[1, 1], vertical], axis=1).reshape(n, k, 4)

    own, sums, each = squares(shaking), np.empty((n, k, k, 4)), np.arange(k)
    sums[:, each, each] = own
    # At one size, or a force would be lost in a moment's round-off.
    sizes = np.sqrt(abs(own).sum(axis=2, keepdims=True))
    scale = ratio(1, sizes)
    unit, residuals = (scale * values.reshape(n, k, -1) for values in (shaking.unit, shaking.residuals))
    own = own * scale**2
    for offset in range(1, k // 2 + 1):
        other = (each + offset) % k
        totals = [(values + values[:, other]).reshape(n * k, -1) for values in (unit, residuals)]
        both = squares(replace(shaking, unit=totals[0], residuals=totals[1]))
        sums[:, each, other] = sums[:, other, each] = (both - own - own[:, other]) / 2 * sizes * sizes[:, other]
    return sums
