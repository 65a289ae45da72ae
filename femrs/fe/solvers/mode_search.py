"""Finding the lowest modes of one mass position, and proving that none is missing.

1. Search: by `eigsh`, or for a shifted mass by refining the unshifted modes.
2. Take the Sturm count at a shift just above the last mode needed.
3. If the count exceeds the number of modes found below the shift, find the others.

A problem too small for ARPACK is solved densely, which gives every mode and so needs no count.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigsh

from femrs.common.arrays import Array
from femrs.fe.solvers.flexibility import Flexibility
from femrs.fe.solvers.refinement import refine_modes
from femrs.inputs.schema.core import MAX_MODES

MAX_CLUSTER = 1000  # how many modes beyond those needed are sought, to get past a cluster
_MAX_RANGE = 1e12  # the largest ratio of two ω² that double precision resolves
_MAX_DENSE_RANK = 5000  # for a cluster that is a large part of all the modes
_MAX_RESTARTS = 150  # of ARPACK, which needs two or three, or dozens among closely spaced modes
# ARPACK gains digits so quickly that these cost few solves, and they separate modes that are nearly equal.
_ARPACK_TOLERANCE = 1e-9
_MAX_FAILED_COUNTS = 4
_SPARE = 2  # modes found beyond those needed, to show where the shift may lie
_MIN_GAP = 1e-5  # the narrowest relative gap in ω² in which the shift is placed
_MAX_STEP = 0.02  # the farthest that the shift is placed from a mode, relative to its ω²
_CLUSTER_SIZE = 6  # this many modes within a tenth of that step are taken to be the start of a cluster
_CLUSTER_STEP = 1.25  # by which the shift is raised to get past a cluster

# Given the vectors y of the lowest modes, this returns how many modes are needed. A larger number asks for more.
CountNeeded = Callable[[Array], int]
Method = Literal["eigsh", "updated", "dense"]


class Evidence(NamedTuple):
    """How the modes were found, and what shows that none is missing."""

    method: Method
    found: int  # the modes found below `shift`, or all those of a dense solution
    shift: float | None = None  # the ω² of the Sturm count
    sturm_count: int | None = None  # None for a dense solution, or if no count could be trusted
    omitted: int = 0  # the size of a cluster just above `shift` that was needed, but is too large to find

    @property
    def is_complete(self) -> bool:
        """Whether it is proved that no mode below the last one found is missing."""
        return self.method == "dense" or self.sturm_count == self.found


class ModeSearch:
    """The modes found so far: `values` (ω², ascending) and `vectors` (rank, modes).

    The first `_converged` have passed their residual check. The values of the others are upper bounds.
    """

    def __init__(self, operator: Flexibility, count_needed: CountNeeded, tolerance: float) -> None:
        self._operator = operator
        self._count_needed = count_needed
        self._tolerance = tolerance
        self._random = np.random.default_rng(0)  # seeded, so that every run gives the same digits
        self._method: Method = "eigsh"
        self._converged = 0
        self._is_exhausted = False  # no further mode can be resolved
        self.values: Array = np.zeros(0)
        self.vectors: Array = np.zeros((operator.rank, 0))

    def start_from(self, vectors: Array) -> None:
        """Update approximate modes, such as those of the unshifted mass, in place of searching from nothing."""
        count = vectors.shape[1] - _SPARE
        if count < 1:
            return
        self._method = "updated"
        self._refine(vectors, count)
        if self._converged < min(count, self._get_needed(self._converged)) and not self._is_exhausted:
            # Among closely spaced modes the update stalls, and Lanczos does better.
            self._method = "eigsh"
            self._store(np.zeros(0), vectors[:, :0])

    def run(self) -> Evidence:
        """Find the modes that are needed, and return the evidence that none is missing."""
        failures = 0
        margin = 1.0
        while True:
            needed = self._search()
            if self._method == "dense" or not needed:
                return Evidence("dense", len(self.values))
            if needed > self._converged:  # a cluster stalled the search, so the count must take in all of it
                margin = max(margin, 1 + _MAX_STEP)
            evidence = self._verify(margin * _choose_shift(self.values, needed), needed)
            if evidence.is_complete:
                if evidence.omitted or self._is_exhausted or self._get_needed(evidence.found) <= evidence.found:
                    return evidence
                continue
            failures += 1
            if failures == _MAX_FAILED_COUNTS:
                return evidence
            # Either the shift lay within a cluster, or it was too near a mode for the count to be sure.
            is_in_cluster = evidence.sturm_count is not None and evidence.sturm_count > evidence.found
            margin *= _CLUSTER_STEP if is_in_cluster else 1 + _MAX_STEP / 3

    def _get_needed(self, known: int) -> int:
        return min(self._count_needed(self.vectors[:, :known]), self._operator.rank)

    def _count_found(self, shift: float) -> int:
        return int(np.searchsorted(self.values[: self._converged], shift))

    def _search(self) -> int:
        """Find modes until there are enough or a cluster stalls the search, and return how many are needed."""
        needed = self._get_needed(self._converged)
        while needed > self._converged and not self._is_exhausted:
            self._extend_by_eigsh(needed + _SPARE - self._converged)
            if self._converged < needed and not self._is_exhausted:
                self._extend_by_block(needed)
            if self._converged < needed:
                break
            if self._ends_in_cluster():  # only a count can tell how far it goes, and Lanczos is slow within it
                return min(self._get_needed(self._converged), self._converged)
            needed = self._get_needed(self._converged)
        return min(needed, len(self.values))

    def _ends_in_cluster(self) -> bool:
        last = self.values[: self._converged][-_CLUSTER_SIZE:]
        return len(last) == _CLUSTER_SIZE and bool(last[-1] < last[0] * (1 + _MAX_STEP / 10))

    def _verify(self, shift: float, needed: int) -> Evidence:
        """Count the modes below `shift`, and find any that are missing."""
        count = self._operator.count_modes_below(shift)
        omitted = 0
        limit = needed + MAX_CLUSTER
        if self._operator.rank <= _MAX_DENSE_RANK:
            limit = max(limit, MAX_MODES)
        if count is not None and count > limit:
            lower_shift, below, cluster_size = self._stop_below_cluster(needed, count)
            # With no mode below the cluster, a slow answer is better than none.
            if below or count > MAX_MODES:
                shift, count, omitted = lower_shift, below, cluster_size
        if count is not None:
            self._find_missing(shift, count, needed)
        if self._method == "dense":
            return Evidence("dense", len(self.values))
        return Evidence(self._method, self._count_found(shift), shift, count, omitted)

    def _find_missing(self, shift: float, count: int, needed: int) -> None:
        """Search again by `eigsh`, and then by a block, which can find any number of copies of a repeated mode."""
        missing = count - self._count_found(shift)
        if 0 < missing <= needed + _SPARE:
            self._extend_by_eigsh(missing)
        if self._count_found(shift) < count:
            self._extend_by_block(count, keep=self._count_found(shift))

    def _stop_below_cluster(self, needed: int, count: int) -> tuple[float, int | None, int]:
        """Return a shift just below a cluster that is too large to find, the count there, and the cluster's size."""
        shifts = (self.values / (1 + _MAX_STEP)).tolist()
        counts: dict[int, int | None] = {}

        def is_past_cluster(index: int) -> bool:
            below = counts[index] = self._operator.count_modes_below(shifts[index])
            return below is None or below > needed

        past = bisect_left(range(len(shifts)), True, key=is_past_cluster)
        if not past:
            return shifts[0], counts[0], count
        below = counts[past - 1]
        return shifts[past - 1], below, count - (below or 0)

    def _extend_by_eigsh(self, count: int) -> None:
        """Add the lowest `count` modes that are orthogonal to those found, or as many of them as ARPACK can find."""
        known, rank = self.vectors[:, : self._converged], self._operator.rank
        if 2 * count + 1 >= rank - self._converged:  # its Lanczos vectors would span the whole space
            self._solve_densely()
            return

        def deflate(vector: Array) -> Array:
            return vector - known @ (known.T @ vector)

        def apply(vector: Array) -> Array:
            return deflate(self._operator.apply(deflate(vector)))

        operator = LinearOperator((rank, rank), apply if self._converged else self._operator.apply, dtype=float)
        start = deflate(self._random.standard_normal(rank))
        try:
            inverse_values, vectors = eigsh(
                operator,
                count,
                which="LA",
                v0=start,
                ncv=min(2 * count + 10, rank - self._converged),
                tol=min(self._tolerance, _ARPACK_TOLERANCE),
                maxiter=_MAX_RESTARTS,
                rng=self._random,
            )
        except ArpackNoConvergence as partial:
            inverse_values, vectors = partial.eigenvalues, partial.eigenvectors.reshape(rank, -1)
        except ArpackError:  # it can break down on hundreds of equal modes
            return
        self._store(np.append(1 / self.values[: self._converged], inverse_values), np.hstack([known, vectors]))
        if self._method == "updated":  # deflation by updated modes is only as exact as they are
            self._refine(self.vectors, self._converged)

    def _extend_by_block(self, count: int, keep: int | None = None) -> None:
        """Find the lowest `count` modes from the first `keep` of those found, and random vectors for the rest."""
        known = self.vectors[:, : min(count, len(self.values) if keep is None else keep)]
        width = choose_block_width(count)
        self._refine(np.hstack([known, self._random.standard_normal((len(known), width - known.shape[1]))]), count)

    def _refine(self, start: Array, count: int) -> None:
        rank, width = start.shape
        if 2 * width >= rank or rank <= min(4 * width, _MAX_DENSE_RANK):
            self._solve_densely()
            return
        pairs = refine_modes(self._operator.apply, start, count, self._tolerance)
        self._store(pairs.inverse_values, pairs.vectors)
        self._converged = min(self._converged, pairs.converged)

    def _solve_densely(self) -> None:
        self._store(*np.linalg.eigh(self._operator.to_dense()))
        self._method = "dense"
        self._is_exhausted = True

    def _store(self, inverse_values: Array, vectors: Array) -> None:
        """Keep these pairs (1/ω², y) in order, without any that are lost in round-off."""
        order = np.argsort(-inverse_values, kind="stable")
        order = order[inverse_values[order] > inverse_values.max(initial=0) / _MAX_RANGE]
        self._is_exhausted = len(order) < len(inverse_values)
        self.values, self.vectors = 1 / inverse_values[order], vectors[:, order]
        self._converged = len(order)


def find_first_eigenvalue(operator: Flexibility) -> Array:
    """Return the lowest ω² in an array, which is empty if there is no mass. It needs no count to be the lowest."""
    if operator.rank < 4:
        return 1 / np.linalg.eigvalsh(operator.to_dense())[-1:]
    matrix = LinearOperator((operator.rank, operator.rank), operator.apply, dtype=float)
    return 1 / eigsh(matrix, 1, which="LA", tol=1e-4, return_eigenvectors=False, rng=0)


def choose_block_width(count: int) -> int:
    """Return how many vectors to refine for `count` modes. The extra ones speed up the convergence of the others."""
    return count + max(count // 4, 10)


def _choose_shift(values: Array, needed: int) -> float:
    """Return an ω² above the last mode needed, in the first gap that is wide enough for the count to be sure."""
    gaps = values[needed:] / values[needed - 1 : -1] - 1
    wide = np.flatnonzero(gaps > _MIN_GAP)
    if not len(wide):
        return float(values[-1] * (1 + _MIN_GAP))
    return float(values[needed - 1 + wide[0]] * (1 + min(gaps[wide[0]] / 2, _MAX_STEP)))
