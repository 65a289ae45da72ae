"""The base class of the element families.

A family holds n elements of k nodes each, as arrays. Each element has q result components. Element matrices are in
global axes, with six DOFs for each node.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import pairwise
from math import prod
from typing import ClassVar, Self

import numpy as np
from scipy import sparse

from femrs.common.arrays import Array, Index, Sparse, assemble_tiles, get_dofs, stack_blocks
from femrs.common.result_tables import get_table_spec
from femrs.common.threads import map_in_threads
from femrs.inputs.schema.core import LoadCase

Selection = slice | Index  # a selection of a family's elements
ALL = slice(None)
_MAX_BLOCKS = 32_000  # the number of 6 by 6 blocks that are formed at once, which limits the memory used


class ElementFamily(ABC):
    """A family of elements of one type, with the same number of nodes.

    To add a family, subclass this class, declare its result table in `femrs.common.result_tables`, and create it in
    `femrs.fe.structure.build_families`. Mass, stiffness, loads, P-delta and recovery all loop over the families.
    Their methods are abstract, so a family that has no mass or no geometric stiffness must return zeros explicitly.
    """

    table: ClassVar[str]  # the name of the family's table, both in the model and in the results
    names: list[str]
    nodes: Index  # (n, k)

    @abstractmethod
    def compute_stiffness(self, selection: Selection = ALL) -> Array:
        """Return the elastic stiffness matrices, shape (n, 6k, 6k)."""

    @abstractmethod
    def compute_mass(self) -> Array:
        """Return the translational mass lumped at each node of each element, shape (n, k)."""

    @abstractmethod
    def with_initial_forces(self, results: Array) -> Self:
        """Return the same elements carrying the first-order results (n, q) that cause geometric stiffness."""

    @abstractmethod
    def compute_geometric_stiffness(self, selection: Selection = ALL) -> Array:
        """Return the geometric stiffness matrices, shape (n, 6k, 6k). They are zero without initial forces."""

    @abstractmethod
    def compute_loads(self, case: LoadCase, gravity: float) -> tuple[Array, Array]:
        """Return the equivalent nodal loads (n, 6k) and the fixed-end forces (n, q) of a load case."""

    @abstractmethod
    def compute_recovery(self, selection: Selection = ALL) -> Array:
        """Return the matrices (n, q, 6k) that give results from displacements, including any geometric term."""

    def build_derived_rows(self, rows: Sparse) -> dict[str, Sparse]:
        """Return the recovery rows of any further result tables, given those of the family's own table."""
        return {}

    def has_weight(self) -> bool:
        """Return whether self weight puts any load on these elements."""
        return bool(self.compute_mass().any())

    @property
    def dofs(self) -> Index:
        """The DOFs of each element, shape (n, 6k)."""
        return get_dofs(self.nodes).reshape(len(self.nodes), 6 * self.nodes.shape[1])

    @property
    def result_count(self) -> int:
        """The number of result components of each element, q."""
        return prod(map(len, get_table_spec(self.table).fixed_axes))

    @property
    def edges(self) -> Index:
        """The pairs of nodes that the elements join, shape (m, 2): a line's two ends, or a polygon's sides."""
        if self.nodes.shape[1] == 2:
            return self.nodes
        return np.stack([self.nodes, np.roll(self.nodes, -1, axis=1)], axis=2).reshape(-1, 2)

    def assemble(self, compute_matrices: Callable[[Selection], Array], size: int) -> Sparse:
        """Return the sum of the element matrices, shape (size, size).

        It is formed in strips of rows, each from the elements at the strip's points, so that little memory is needed.
        """
        if not len(self.nodes):
            return sparse.csr_array((size, size))
        points = self.dofs[:, ::6] // 6
        node_count = points.shape[1]

        def assemble_strip(bounds: tuple[int, int]) -> Sparse:
            start, stop = bounds
            element, corner = np.nonzero((points >= start) & (points < stop))
            distinct, inverse = np.unique(element, return_inverse=True)
            matrices = compute_matrices(distinct).reshape(-1, node_count, 6, node_count, 6).swapaxes(2, 3)
            tiles = matrices[inverse[:, None], corner[:, None], np.arange(node_count)].reshape(-1, 6, 6)
            rows = np.repeat(points[element, corner] - start, node_count)
            return assemble_tiles(tiles, rows, points[element].ravel(), (6 * (stop - start), size))

        starts = np.unique(np.sort(points, axis=None)[:: _MAX_BLOCKS // node_count])
        strips = map_in_threads(assemble_strip, list(pairwise([0, *starts[1:].tolist(), size // 6])))
        return sparse.vstack(strips, format="csr")

    def build_recovery_rows(self, size: int) -> Sparse:
        """Return the rows that give every element's results from all displacements, shape (n·q, size)."""
        dofs = self.dofs
        parts = map_in_threads(
            lambda chunk: stack_blocks(self.compute_recovery(chunk), dofs[chunk], size), self._split_into_chunks()
        )
        return sparse.vstack([sparse.csr_array((0, size)), *parts], format="csr")

    def compute_results(self, displacements: Array) -> Array:
        """Return the results (n, q) that these displacements cause, without the fixed-end forces."""
        by_element = displacements[self.dofs]
        parts = [
            np.einsum("nqd,nd->nq", self.compute_recovery(chunk), by_element[chunk])
            for chunk in self._split_into_chunks()
        ]
        return np.vstack([np.zeros((0, self.result_count)), *parts])

    def _split_into_chunks(self) -> list[slice]:
        """Return ranges of elements that are small enough for their matrices to be formed at once."""
        step = _MAX_BLOCKS // self.nodes.shape[1] ** 2
        return [slice(start, start + step) for start in range(0, len(self.nodes), step)]
