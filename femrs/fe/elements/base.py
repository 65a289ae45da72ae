"""What every family of elements offers. Arrays hold n elements of k nodes; matrices are in global axes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, Self

import numpy as np
from scipy import sparse

from femrs.common.arrays import Array, Index, Sparse, dofs_of, picking, stacked
from femrs.common.threads import map_in_threads
from femrs.inputs.schema.core import LoadCase

Some = slice | Index
_CHUNK = 32_000  # pairs of nodes whose dense blocks are held at once


class Elements(ABC):
    table: ClassVar[str]  # in the model and in the results
    labels: ClassVar[tuple[tuple[str, ...], ...]]  # of each element's q results, axis by axis
    names: list[str]
    nodes: Index  # (n, k)

    @property
    def dofs(self) -> Index:
        return dofs_of(self.nodes).reshape(len(self.nodes), 6 * self.nodes.shape[1])

    @property
    def width(self) -> int:
        """q"""
        return int(np.prod([len(axis) for axis in self.labels]))

    @abstractmethod
    def stiffness(self, some: Some = slice(None)) -> Array:
        """(n, 6k, 6k), elastic."""

    @abstractmethod
    def recovery(self, some: Some = slice(None)) -> Array:
        """(n, q, 6k): results from displacements, with any geometric term."""

    def under(self, results: Array) -> Self:
        """The same elements, carrying the first-order results (n, q) that give them geometric stiffness."""
        return self

    def geometric(self, some: Some = slice(None)) -> Array:
        """(n, 6k, 6k): zero until `under` has been used."""
        return np.zeros((*self.dofs[some].shape, self.dofs.shape[1]))

    def mass(self) -> Array:
        """(n, k), lumped and translational."""
        return np.zeros(self.nodes.shape)

    def has_weight(self) -> bool:
        return bool(self.mass().any())

    def loads(self, case: LoadCase, gravity: float) -> tuple[Array, Array]:
        """Equivalent nodal loads (n, 6k), and the results (n, q) with every node held."""
        return np.zeros(self.dofs.shape), np.zeros((len(self.nodes), self.width))

    def assemble(self, matrices: Callable[[Some], Array], size: int) -> Sparse:
        """Summed in 6 by 6 blocks, one for each pair of points, which leaves 36 times fewer places to sort."""
        if not len(self.nodes):
            return sparse.csr_array((size, size))
        points, count = self.dofs[:, ::6] // 6, size // 6
        pairs, place = np.unique(count * points[:, :, None] + points[:, None], return_inverse=True)
        place, corners = place.reshape(len(points), -1), points.shape[1]

        def summed(some: slice) -> tuple[Index, Array]:
            blocks = matrices(some).reshape(-1, corners, 6, corners, 6).swapaxes(2, 3).reshape(-1, 36)
            places, back = np.unique(place[some], return_inverse=True)
            return places, picking(back, len(places)).T @ blocks

        sums = np.zeros((len(pairs), 36))
        for places, blocks in map_in_threads(summed, self._chunks()):
            sums[places] += blocks
        starts = np.searchsorted(pairs, count * np.arange(count + 1)).astype(np.int32)
        columns = (pairs % count).astype(np.int32)
        matrix = sparse.bsr_array((sums.reshape(-1, 6, 6), columns, starts), shape=(size, size)).tocsr()
        matrix.eliminate_zeros()
        return matrix

    def recovery_rows(self, size: int) -> Sparse:
        dofs = self.dofs
        parts = map_in_threads(lambda some: stacked(self.recovery(some), dofs[some], size), self._chunks())
        return sparse.vstack([sparse.csr_array((0, size)), *parts], format="csr")

    def results(self, displacements: Array) -> Array:
        """(n, q)"""
        moved = displacements[self.dofs]
        parts = [np.einsum("nqd,nd->nq", self.recovery(some), moved[some]) for some in self._chunks()]
        return np.vstack([np.zeros((0, self.width)), *parts])

    def _chunks(self) -> list[slice]:
        step = _CHUNK // self.nodes.shape[1] ** 2
        return [slice(start, start + step) for start in range(0, len(self.nodes), step)]
