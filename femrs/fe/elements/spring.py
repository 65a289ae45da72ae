"""Springs in global axes, between two nodes or from one to the ground."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
from msgspec.structs import astuple

from femrs.common.arrays import Array, Index, Mask
from femrs.fe.elements.base import Elements, Some
from femrs.inputs.schema.core import FORCE_NAMES, Spring


@dataclass(frozen=True, eq=False)
class Springs(Elements):
    table = "springs"
    labels = (FORCE_NAMES,)
    names: list[str]
    nodes: Index
    k: Array  # (n, 6)
    has_dashpots: Mask

    @classmethod
    def of(cls, springs: dict[str, Spring], number: dict[str, int], ends: int) -> Self:
        chosen = {name: spring for name, spring in springs.items() if len(spring.nodes) == ends}
        nodes = np.array([number[node] for spring in chosen.values() for node in spring.nodes], dtype=np.intp)
        k = np.array([astuple(spring.k) for spring in chosen.values()], dtype=float)
        return cls(
            list(chosen),
            nodes.reshape(-1, ends),
            k.reshape(-1, 6),
            np.array([one.c is not None for one in chosen.values()], dtype=bool),
        )

    @property
    def _stretch(self) -> Array:
        return np.eye(6) if self.nodes.shape[1] == 1 else np.hstack([-np.eye(6), np.eye(6)])

    def stiffness(self, some: Some = slice(None)) -> Array:
        return self._stretch.T @ self.recovery(some)

    def recovery(self, some: Some = slice(None)) -> Array:
        return self.k[some, :, None] * self._stretch
