"""The lowest modes of Kφ = ω²Mφ, for a mass matrix that may be singular.

With M = BBᵀ and y = Bᵀφ, the problem is exactly (BᵀK⁻¹B) y = y/ω², in the directions that have mass.
See "Modes" in docs/theory.md for the three methods of solution.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from femrs.common.arrays import Array, Index
from femrs.fe.solvers.cholesky import CholeskyFactor, build_start_vectors
from femrs.fe.solvers.mass import MassRoot
from femrs.fe.solvers.subspace import Subspace

REPEATED_GAP = 1e-7  # relative gap in ω² within which modes count as repeated
_MAX_SPREAD = 1e12  # the largest ratio of two ω² that double precision resolves
_LARGE = 3_000  # equations, above which solving for one load at a time dominates the cost
_MAX_SHIFTED = 400  # equations whose mass differs between positions; a rigid floor has three
_MAX_CONDENSED = 60_000_000  # terms in the static shapes of the DOFs that have mass


@dataclass(frozen=True, eq=False)
class Eigenpairs:
    """The lowest eigenvalues and their vectors."""

    values: Array  # ω², ascending
    vectors: Array  # y, orthonormal
    complete: bool  # whether these are all the modes that can be resolved
    shapes: Array | None = None  # φ, if the method computed them along the way

    def first(self, count: int) -> Eigenpairs:
        """Return the first `count` pairs, or more if that would split a set of repeated modes."""
        if 0 < count < len(self.values):
            sets = label_repeated_sets(self.values)
            count = int((sets <= sets[count - 1]).sum())
        shapes = None if self.shapes is None else self.shapes[:, :count]
        complete = self.complete and count >= len(self.values)
        return Eigenpairs(self.values[:count], self.vectors[:, :count], complete, shapes)


def label_repeated_sets(values: Array) -> Index:
    """Return the index of the set of repeated modes to which each of these ascending eigenvalues belongs."""
    return np.cumsum(np.diff(values, prepend=values[:1]) > REPEATED_GAP * values)


class Eigensolver:
    """Finds the modes of every mass position from one factorisation, by whichever of three methods is cheapest."""

    def __init__(self, factor: CholeskyFactor, roots: list[MassRoot]) -> None:
        self._factor = factor
        self._problems = len(roots)
        self._massed = np.unique(np.concatenate([root.B.nonzero()[0] for root in roots]))
        first = roots[0].B @ roots[0].B.T if len(roots) > 1 else None
        changes = [(root.B @ root.B.T - first).tocoo() for root in roots[1:]]
        shifted = np.unique(np.concatenate([self._massed[:0], *(change.row[change.data != 0] for change in changes)]))
        self._subspace = Subspace(factor, self._massed, shifted if len(shifted) <= _MAX_SHIFTED else shifted[:0])
        self._static: Array | None = None  # the displacements under a unit load on each DOF that has mass

    def lowest(self, root: MassRoot, count: int) -> Eigenpairs:
        """Return at least the lowest `count` pairs, if they exist, and more if they come at no extra cost."""
        if not root.rank or not count:
            return Eigenpairs(np.zeros(0), np.zeros((root.rank, 0)), complete=not root.rank)
        massed = len(self._massed)
        size = self._factor.size
        in_blocks = size > _LARGE and root.rank > 9 * (count + 5)
        # Costs are counted in loads solved in a block. Lanczos solves them singly, which costs several times more.
        to_condense = massed + self._problems * massed**3 / (200 * max(size, _LARGE))
        to_iterate = 4 * (self._problems + 3) * (count + 5) if in_blocks else 9 * self._problems * (3 * count + 60)
        if self._static is not None or (to_condense <= to_iterate and massed * size <= _MAX_CONDENSED):
            return self.condensed(root)
        pairs = self.solve_by_davidson(root, count) if in_blocks else None
        return pairs or self.lanczos(root, count)

    def solve_by_davidson(self, root: MassRoot, count: int) -> Eigenpairs | None:
        """Solve by the block Davidson method. Return None if it does not converge."""
        # One extra mode shows that the last one wanted completes its set of repeated modes.
        for wanted in (count + 1, count + 4):
            result = self._subspace.lowest(root.B, wanted)
            if result is None:
                return None
            pairs = Eigenpairs(result.values, result.vectors, False, result.shapes).first(count)
            if len(pairs.values) < wanted:
                return pairs
        return None

    def condensed(self, root: MassRoot) -> Eigenpairs:
        """Return all the pairs, by static condensation to the DOFs that have mass and a dense solution."""
        if self._static is None:
            self._static = self._factor.solve(np.eye(len(self._massed)), self._massed)
        B = root.B[self._massed]
        flexibility = B.T @ (B.T @ self._static[self._massed]).T
        values, vectors = np.linalg.eigh((flexibility + flexibility.T) / 2)
        resolved = np.flatnonzero(values > values[-1] / _MAX_SPREAD)[::-1]
        return Eigenpairs(1 / values[resolved], vectors[:, resolved], complete=True)

    def lanczos(self, root: MassRoot, count: int) -> Eigenpairs:
        """Solve by shift-invert Lanczos. It can miss a repeated mode, so it is run again until it finds no more."""
        values = np.zeros(0)
        vectors = np.zeros((root.rank, 0))
        wanted = count
        search = 0
        while 2 * (len(values) + wanted) + 20 < root.rank:
            try:
                more, shapes = self._shift_invert(root, wanted, vectors, seed=search)
            except ArpackError:  # it can stall on hundreds of equal modes
                break
            last = values[min(count, len(values)) - 1] if search else np.inf
            missed = (more > 0) & (more <= last * (1 + 2 * REPEATED_GAP))
            missed &= more < _MAX_SPREAD * (values[0] if search else more[more > 0].min())
            if not missed.any():
                return Eigenpairs(values, vectors, complete=len(values) < count).first(count)
            values, vectors = np.append(values, more[missed]), np.hstack([vectors, shapes[:, missed]])
            order = np.argsort(values, kind="stable")
            values, vectors = values[order], vectors[:, order]
            wanted = 2**search
            search += 1
        return self.condensed(root)

    def _shift_invert(self, root: MassRoot, count: int, known: Array, seed: int) -> tuple[Array, Array]:
        """Return the lowest `count` values and vectors that are orthogonal to the `known` vectors."""
        B = root.B
        gather = B.T.tocsr()

        def deflate(y: Array) -> Array:
            return y - known @ (known.T @ y)

        def flexibility(y: Array) -> Array:
            return deflate(gather @ self._factor.solve(B @ deflate(y)))

        inverse = LinearOperator((root.rank, root.rank), flexibility, dtype=float)
        start = deflate(build_start_vectors(root.rank, seed=seed)[:, 0])
        # In shift-invert mode eigsh takes only the shape of its first argument.
        return eigsh(inverse, count, sigma=0, OPinv=inverse, v0=start, tol=1e-12)

    def shapes(self, root: MassRoot, pairs: Eigenpairs) -> Array:
        """Return the mode shapes (equations, modes), normalised so that φᵀMφ = 1."""
        if pairs.shapes is not None:
            return pairs.shapes
        inertia = root.B @ (pairs.vectors * pairs.values)
        return self._factor.solve(inertia) if self._static is None else self._static @ inertia[self._massed]
