"""Shaking whose uncorrelated parts are given outright, as they are for complex modes."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from femrs.common.arrays import Array
from femrs.results.combination.rules import Shaking


@dataclass(frozen=True, eq=False)
class MixedShaking(Shaking):
    drives: Array = field(kw_only=True)  # (3, parts, columns of `unit`): for each component

    def products(self, axes: Array) -> Array:
        parts = np.tensordot(axes, self.drives, 1) @ self.unit.T
        return np.einsum("apq,bpq->abq", parts, parts)

    def peak(self, along: Array) -> Array:
        if not any(drive.any() for drive, share in zip(self.drives, along, strict=True) if share):
            return np.zeros(len(self.unit))
        return np.sqrt(self.products(along[None])[0, 0])


def mixed(unit: Array, drives: Array) -> MixedShaking:
    felt = unit.any(axis=0)  # each damper has columns that no other quantity feels
    if not felt.all():
        unit, drives = unit[:, felt], drives[:, :, felt]
    return MixedShaking(unit, np.zeros((unit.shape[1], 3)), np.zeros((len(unit), 3)), None, drives=drives)
