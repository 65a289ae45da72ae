"""Quantities under several groups of supports, in the form that the rules over directions take."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from femrs.common.arrays import Array, Sparse
from femrs.results.combination.rules import Shaking
from femrs.results.storage.schema import ModeRecord, SupportRecord


@dataclass(frozen=True, eq=False)
class SupportShaking(Shaking):
    """The columns of `unit` are the modes, then three to a group for the missing mass, then for the influence."""

    mixing: Array | None = None  # (3, parts, columns): uncorrelated parts of the response to each component
    moving: int = 0  # how many columns are the influence vectors'

    @classmethod
    def of(cls, rows: Sparse, modes: ModeRecord, supports: SupportRecord, position: int) -> Self:
        unit = np.hstack([rows @ states for states in (modes.states, supports.residuals[position], supports.influence)])
        mixing = supports.mixing[position]
        sizes, none = np.linalg.norm(mixing, axis=1).T, np.zeros((len(unit), 3))
        return cls(unit, sizes, none, np.eye(0), None, mixing, supports.influence.shape[1])

    def part(self, inertial: bool) -> Self:
        assert self.mixing is not None
        some = slice(-self.moving) if inertial else slice(-self.moving, None)
        return replace(self, unit=self.unit[:, some], amplitudes=self.amplitudes[some], mixing=self.mixing[:, :, some])

    def products(self, axes: Array) -> Array:
        assert self.mixing is not None
        parts = np.tensordot(axes, self.mixing, 1) @ self.unit.T
        return np.einsum("apq,bpq->abq", parts, parts)
