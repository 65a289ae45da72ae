"""The operator whose largest eigenvalues give the lowest modes.

With M = BBᵀ and y = Bᵀφ, the problem Kφ = ω²Mφ is exactly (BᵀK⁻¹B)·y = y/ω². This is shift-invert about zero, on the
massed directions alone, so a singular mass matrix does no harm.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from femrs.common.arrays import Array, Index, Sparse
from femrs.fe.solvers.cholesky import CholeskyFactor
from femrs.fe.solvers.sturm import count_modes_below, count_negative_eigenvalues


class Flexibility(Protocol):
    """BᵀK⁻¹B for one mass position."""

    rank: int

    def apply(self, vectors: Array) -> Array:
        """Return its product with one vector (rank,) or several (rank, n)."""

    def compute_shapes(self, vectors: Array) -> Array:
        """Return K⁻¹B·vectors, on all equations."""

    def count_modes_below(self, shift: float) -> int | None:
        """Return the number of modes whose ω² is below `shift`, or None if round-off could have changed it."""

    def to_dense(self) -> Array:
        """Return it as a matrix (rank, rank)."""


class FullFlexibility:
    """Applied by solving with the factorised stiffness each time."""

    def __init__(self, factor: CholeskyFactor, B: Sparse, massed: Index) -> None:
        self.rank: int = B.shape[1]
        self._factor = factor
        self._B = B
        self._massed = massed
        self._scatter = B[massed]
        self._gather = self._scatter.T.tocsr()
        self._solve = factor.make_solver(massed, massed)

    def apply(self, vectors: Array) -> Array:
        return self._gather @ self._solve(self._scatter @ vectors)

    def compute_shapes(self, vectors: Array) -> Array:
        return self._factor.solve(self._scatter @ vectors, self._massed)

    def count_modes_below(self, shift: float) -> int | None:
        return count_modes_below(self._factor.matrix, self._B @ self._B.T, shift, self._factor.ordering)

    def to_dense(self) -> Array:
        matrix = self.apply(np.eye(self.rank))
        return (matrix + matrix.T) / 2


class CondensedFlexibility:
    """Formed as a dense matrix by exact static condensation, where few DOFs have mass.

    `static_shapes` (equations, massed) are the displacements under a unit load on each equation of `massed`.
    """

    def __init__(self, static_shapes: Array, B: Sparse, massed: Index) -> None:
        self.rank: int = B.shape[1]
        self._static_shapes = static_shapes
        self._scatter = B[massed]
        matrix = self._scatter.T @ (self._scatter.T @ static_shapes[massed]).T
        self._matrix = (matrix + matrix.T) / 2

    def apply(self, vectors: Array) -> Array:
        return self._matrix @ vectors

    def compute_shapes(self, vectors: Array) -> Array:
        return self._static_shapes @ (self._scatter @ vectors)

    def count_modes_below(self, shift: float) -> int | None:
        # Since K is positive definite, I - σBᵀK⁻¹B has as many negative eigenvalues as K - σBBᵀ.
        return count_negative_eigenvalues(np.eye(self.rank) - shift * self._matrix)

    def to_dense(self) -> Array:
        return self._matrix
