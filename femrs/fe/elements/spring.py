"""Linear springs in global axes, between two nodes or from one node to the ground."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
from msgspec.structs import astuple

from femrs.common.arrays import Array, Index, Mask
from femrs.common.result_tables import SPRINGS
from femrs.fe.elements.base import ALL, ElementFamily, Selection
from femrs.inputs.schema.core import LoadCase, Spring


@dataclass(frozen=True, eq=False)
class Springs(ElementFamily):
    """The springs that have two nodes, or those that have one. They have no mass, loads or geometric stiffness."""

    table = SPRINGS.name
    names: list[str]
    nodes: Index
    k: Array  # (n, 6)
    has_dashpots: Mask

    @classmethod
    def from_entries(cls, entries: dict[str, Spring], node_index: dict[str, int], node_count: int) -> Self:
        """Build the family of those springs of the model that have `node_count` nodes."""
        springs = {name: spring for name, spring in entries.items() if len(spring.nodes) == node_count}
        nodes = np.array([node_index[node] for spring in springs.values() for node in spring.nodes], dtype=np.intp)
        k = np.array([astuple(spring.k) for spring in springs.values()], dtype=float)
        has_dashpots = np.array([spring.c is not None for spring in springs.values()], dtype=bool)
        return cls(list(springs), nodes.reshape(-1, node_count), k.reshape(-1, 6), has_dashpots)

    @property
    def is_to_ground(self) -> bool:
        """Whether these are the springs from one node to the ground."""
        return bool(self.nodes.shape[1] == 1)

    @property
    def edges(self) -> Index:
        """No pairs of nodes: a spring is not a solid member, and `Structure.connectors` lists it separately."""
        return np.zeros((0, 2), dtype=np.intp)

    @property
    def _deformation(self) -> Array:
        """The matrix (6, 6k) that gives a spring's deformation from the displacements of its nodes."""
        return np.eye(6) if self.is_to_ground else np.hstack([-np.eye(6), np.eye(6)])

    def compute_stiffness(self, selection: Selection = ALL) -> Array:
        """Return the stiffness matrices, shape (n, 6k, 6k)."""
        return self._deformation.T @ self.compute_recovery(selection)

    def compute_mass(self) -> Array:
        """Return zeros, since springs have no mass."""
        return np.zeros(self.nodes.shape)

    def with_initial_forces(self, results: Array) -> Self:
        """Return the springs unchanged, since their forces cause no geometric stiffness."""
        return self

    def compute_geometric_stiffness(self, selection: Selection = ALL) -> Array:
        """Return zeros, shape (n, 6k, 6k)."""
        count, size = self.dofs[selection].shape
        return np.zeros((count, size, size))

    def compute_loads(self, case: LoadCase, gravity: float) -> tuple[Array, Array]:
        """Return zeros, since no load acts along a spring."""
        return np.zeros(self.dofs.shape), np.zeros((len(self.nodes), self.result_count))

    def compute_recovery(self, selection: Selection = ALL) -> Array:
        """Return the matrices (n, 6, 6k) that give the spring forces from the displacements."""
        return self.k[selection, :, None] * self._deformation
