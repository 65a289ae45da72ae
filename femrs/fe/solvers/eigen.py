"""The lowest modes of Kφ = ω²Mφ by `eigsh`, with a Sturm count that proves that none is missing.

One factorisation serves every mass position. `mode_search.py` has the steps for one position.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.fe.solvers.cholesky import CholeskyFactor
from femrs.fe.solvers.flexibility import CondensedFlexibility, Flexibility, FullFlexibility
from femrs.fe.solvers.mass import MassRoot
from femrs.fe.solvers.mode_search import CountNeeded, Evidence, ModeSearch, choose_block_width

USUAL_MODES = 30  # enough for most buildings to reach the target for mass participation
REPEATED_GAP = 1e-7  # the relative gap in ω² within which modes are one repeated set
TOLERANCE = 1e-6  # of a mode's relative residual; the error of its period is about the square of that
_CONDENSED_TOLERANCE = 1e-13  # on the small condensed matrix, full precision costs nothing
_MAX_STATIC_SHAPES = 60_000_000  # numbers


@dataclass(frozen=True, eq=False)
class Eigenpairs:
    """The lowest modes of one mass position, and the evidence that they are right."""

    values: Array  # ω², ascending
    vectors: Array  # (rank, modes): y = Bᵀφ, orthonormal
    shapes: Array  # (equations, modes): φ, with unit modal mass
    residual: float  # the largest |ω²BᵀK⁻¹By - y|
    evidence: Evidence


def label_repeated_sets(values: Array) -> Index:
    """Return the number of the repeated set that each of these ascending eigenvalues belongs to."""
    return np.cumsum(np.diff(values, prepend=values[:1]) > REPEATED_GAP * values)


class Eigensolver:
    """Finds the modes of every mass position from one factorisation of the stiffness.

    `roots` are the masses that may be solved, the unshifted one first. `modes` is about how many each will need.
    """

    def __init__(self, factor: CholeskyFactor, roots: list[MassRoot], modes: int = USUAL_MODES) -> None:
        self._factor = factor
        self._massed = np.unique(np.concatenate([root.B.nonzero()[0] for root in roots]))
        self._static_shapes: Array | None = None
        if _is_condensation_cheaper(factor, len(self._massed), len(roots), modes):
            self._static_shapes = factor.solve(np.eye(len(self._massed)), self._massed)
        self._updates_modes = len(roots) > 1 and not self.is_condensed
        self._unshifted_shapes: Array | None = None  # on the massed equations, to start the other positions from

    @property
    def is_condensed(self) -> bool:
        """Whether the stiffness is condensed onto the massed DOFs, which leaves each position little to do."""
        return self._static_shapes is not None

    def build_operator(self, root: MassRoot) -> Flexibility:
        """Return the flexibility operator of this mass."""
        if self._static_shapes is None:
            return FullFlexibility(self._factor, root.B, self._massed)
        return CondensedFlexibility(self._static_shapes, root.B, self._massed)

    def solve(self, root: MassRoot, count_needed: CountNeeded) -> Eigenpairs:
        """Return as many of the lowest modes as are needed and exist, and with them the rest of a repeated set.

        Solve the unshifted mass first. The others may then be solved in several threads at once.
        """
        operator = self.build_operator(root)
        search = ModeSearch(operator, count_needed, _CONDENSED_TOLERANCE if self.is_condensed else TOLERANCE)
        if self._unshifted_shapes is not None:
            search.start_from(root.B[self._massed].T @ self._unshifted_shapes)
        evidence = search.run()

        count = min(count_needed(search.vectors[:, : evidence.found]), evidence.found)
        if count:
            sets = label_repeated_sets(search.values[: evidence.found])
            count = int((sets <= sets[count - 1]).sum())
        values, vectors = search.values[:count], search.vectors[:, :count]
        is_start = self._updates_modes and self._unshifted_shapes is None
        # A shift mixes higher modes into those that are needed, so the update starts from some of them too.
        kept = slice(choose_block_width(count) if is_start else count)
        shapes = operator.compute_shapes(search.vectors[:, kept] * search.values[kept])
        if is_start:
            self._unshifted_shapes = shapes[self._massed]
        shapes = shapes[:, :count]
        residual = np.linalg.norm(root.B.T @ shapes - vectors, axis=0).max(initial=0)
        return Eigenpairs(values, vectors, shapes, float(residual), evidence)


def _is_condensation_cheaper(factor: CholeskyFactor, massed: int, positions: int, modes: int) -> bool:
    """Compare the two operators' costs, in loads solved as part of a block."""
    if massed * factor.size > _MAX_STATIC_SHAPES:
        return False
    # A small model's solve costs what its Python calls do, which is about a million flops.
    flops_per_load = max(4 * factor.ordering.panel_size, 1e6)
    # A Sturm count of the dense matrix, and about three products with it for each mode, which are limited by memory.
    dense_flops = massed**3 / 3 + 30 * (modes + 10) * massed**2
    # Lanczos solves two or three loads for each mode, singly at five times the cost, and an update four in blocks.
    iteration = (modes + 10) * (12 + 4 * (positions - 1))
    sturm_count = 200
    return massed + positions * dense_flops / flops_per_load <= iteration + positions * sturm_count
