"""Shaking that a code has scaled: deflections apart from forces, and with static torques on top."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.common.result_layout import Layout
from femrs.results.combination.rules import PERCENTAGES, Shaking
from femrs.results.storage.schema import Design


@dataclass(frozen=True, eq=False)
class DesignShaking(Shaking):
    gains: Array | None = None  # (quantities, 3): on the response to each component
    torques: Array | None = None  # (quantities, 2): the size of their effect, for the forces along x and along y

    def products(self, axes: Array) -> Array:
        if self.gains is None:
            return super().products(axes)
        used = np.flatnonzero(axes.any(axis=0))
        weights = axes[:, used, None] * self.gains.T[used]
        return np.einsum("aiq,bjq,ijq->abq", weights, weights, super().products(np.eye(3)[used]))

    def _magnitudes(self, along: Array) -> Array:
        if self.gains is None or not (self.amplitudes @ along).any():
            return super()._magnitudes(along)
        return abs(self.unit * ((self.gains * along) @ self.amplitudes.T)).sum(axis=1)

    def static_part(self, rule: str) -> Array | float:
        if self.torques is None:
            return 0.0
        if rule in PERCENTAGES:
            return self.torques.max(axis=1) + PERCENTAGES[rule] * self.torques.min(axis=1)
        return np.hypot(*self.torques.T)


def designed(shaking: Shaking, design: Design | None, layout: Layout, position: int, rows: slice | Index) -> Shaking:
    """`shaking` is of these rows, under the accelerations for design forces."""
    if design is None:
        return shaking
    moving = layout.is_deflection[rows]
    gains = np.where(moving[:, None], design.gains[position], 1) if moving.any() else None
    torques = None if design.torques is None else design.torques[rows]
    return DesignShaking(**vars(shaking), gains=gains, torques=torques)
