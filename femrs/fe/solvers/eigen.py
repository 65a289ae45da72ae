"""The lowest modes of Kφ = ω²Mφ, for a mass matrix that may be singular.

With M = BBᵀ and y = Bᵀφ, the problem is exactly (BᵀK⁻¹B) y = y/ω², on the massed directions alone.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from femrs.common.arrays import Array, Index
from femrs.fe.solvers.cholesky import Factor, start_vector
from femrs.fe.solvers.mass import MassRoot
from femrs.fe.solvers.subspace import Subspace

REPEATED = 1e-7  # relative gap in ω² within which modes are one set
_RESOLVED = 1e12  # the largest ω² over the lowest that double precision still tells apart
_LARGE = 3_000  # equations, above which solving for one load at a time is what costs
_MOST_SHIFTED = 400  # equations, three to a rigid floor
_MOST_CONDENSED = 60_000_000  # numbers in the static shapes of the massed DOFs


@dataclass(frozen=True, eq=False)
class Eigenpairs:
    values: Array  # ω², rising
    vectors: Array  # y, orthonormal
    complete: bool  # there are no more to be had
    shapes: Array | None = None  # φ, where the solver had them anyway

    def first(self, count: int) -> Eigenpairs:
        """At least `count`, since a repeated set is never split."""
        if 0 < count < len(self.values):
            sets = repeated_sets(self.values)
            count = int((sets <= sets[count - 1]).sum())
        shapes = None if self.shapes is None else self.shapes[:, :count]
        complete = self.complete and count >= len(self.values)
        return Eigenpairs(self.values[:count], self.vectors[:, :count], complete, shapes)


def repeated_sets(values: Array) -> Index:
    """The number of the set that each of these rising eigenvalues belongs to."""
    return np.cumsum(np.diff(values, prepend=values[:1]) > REPEATED * values)


class Eigensolver:
    """Serves every mass position from one factorisation, and from one condensation where that is cheaper."""

    def __init__(self, factor: Factor, roots: list[MassRoot]) -> None:
        self._factor = factor
        self._problems = len(roots)
        self._massed = np.unique(np.concatenate([root.B.nonzero()[0] for root in roots]))
        first = roots[0].B @ roots[0].B.T if len(roots) > 1 else None
        changes = [(root.B @ root.B.T - first).tocoo() for root in roots[1:]]
        shifted = np.unique(np.concatenate([self._massed[:0], *(one.row[one.data != 0] for one in changes)]))
        self._subspace = Subspace(factor, self._massed, shifted if len(shifted) <= _MOST_SHIFTED else shifted[:0])
        self._static: Array | None = None  # under a unit load on each massed DOF

    def lowest(self, root: MassRoot, count: int) -> Eigenpairs:
        """At least `count` pairs where they exist, and more if they came free."""
        if not root.rank or not count:
            return Eigenpairs(np.zeros(0), np.zeros((root.rank, 0)), complete=not root.rank)
        massed, size = len(self._massed), self._factor.size
        in_blocks = size > _LARGE and root.rank > 9 * (count + 5)
        # What each way costs, in loads solved in a block. Lanczos solves them singly, which costs several times more.
        to_condense = massed + self._problems * massed**3 / (200 * max(size, _LARGE))
        to_iterate = 4 * (self._problems + 3) * (count + 5) if in_blocks else 9 * self._problems * (3 * count + 60)
        if self._static is not None or (to_condense <= to_iterate and massed * size <= _MOST_CONDENSED):
            return self.condensed(root)
        return (self.by_blocks(root, count) if in_blocks else None) or self.lanczos(root, count)

    def by_blocks(self, root: MassRoot, count: int) -> Eigenpairs | None:
        """None where it cannot vouch for the answer. One mode more shows that the last ends its repeated set."""
        for wanted in (count + 1, count + 4):
            found = self._subspace.lowest(root.B, wanted)
            if found is None:
                return None
            pairs = Eigenpairs(found.values, found.vectors, False, found.shapes).first(count)
            if len(pairs.values) < wanted:
                return pairs
        return None

    def condensed(self, root: MassRoot) -> Eigenpairs:
        if self._static is None:
            self._static = self._factor.solve(np.eye(len(self._massed)), self._massed)
        B = root.B[self._massed]
        flexibility = B.T @ (B.T @ self._static[self._massed]).T
        values, vectors = np.linalg.eigh((flexibility + flexibility.T) / 2)
        kept = np.flatnonzero(values > values[-1] / _RESOLVED)[::-1]
        return Eigenpairs(1 / values[kept], vectors[:, kept], complete=True)

    def lanczos(self, root: MassRoot, count: int) -> Eigenpairs:
        """Lanczos can miss a copy of a repeated mode, so we search again outside those found."""
        values, vectors = np.zeros(0), np.zeros((root.rank, 0))
        wanted, search = count, 0
        while 2 * (len(values) + wanted) + 20 < root.rank:
            try:
                more, shapes = self._shift_invert(root, wanted, vectors, seed=search)
            except ArpackError:  # it can stall on hundreds of equal modes
                break
            last = values[min(count, len(values)) - 1] if search else np.inf
            missed = (more > 0) & (more <= last * (1 + 2 * REPEATED))
            missed &= more < _RESOLVED * (values[0] if search else more[more > 0].min())
            if not missed.any():
                return Eigenpairs(values, vectors, complete=len(values) < count).first(count)
            values, vectors = np.append(values, more[missed]), np.hstack([vectors, shapes[:, missed]])
            order = np.argsort(values, kind="stable")
            values, vectors = values[order], vectors[:, order]
            wanted, search = 2**search, search + 1
        return self.condensed(root)

    def _shift_invert(self, root: MassRoot, count: int, known: Array, seed: int) -> tuple[Array, Array]:
        B, gather = root.B, root.B.T.tocsr()

        def outside(y: Array) -> Array:
            return y - known @ (known.T @ y)

        def flexibility(y: Array) -> Array:
            return outside(gather @ self._factor.solve(B @ outside(y)))

        inverse = LinearOperator((root.rank, root.rank), flexibility, dtype=float)
        start = outside(start_vector(root.rank, seed=seed)[:, 0])
        # In shift-invert mode eigsh takes only the shape of its first argument.
        return eigsh(inverse, count, sigma=0, OPinv=inverse, v0=start, tol=1e-12)

    def shapes(self, root: MassRoot, pairs: Eigenpairs) -> Array:
        """(equations, modes), with φᵀMφ = 1."""
        if pairs.shapes is not None:
            return pairs.shapes
        inertia = root.B @ (pairs.vectors * pairs.values)
        return self._factor.solve(inertia) if self._static is None else self._static @ inertia[self._massed]
