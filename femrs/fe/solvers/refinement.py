"""Improving approximate modes by the Rayleigh-Ritz method, on a basis that grows by their residuals.

This updates the unshifted modes for a shifted mass, and finds the copies of a repeated mode that Lanczos's single
starting vector cannot. It makes no claim to have found every mode: the Sturm count decides that.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array

_MAX_ITERATIONS = 60
# Unless the error falls tenfold in this many iterations, a cluster extends beyond the block, and more would not help.
_PATIENCE = 6
# The basis is restarted from its best vectors when it is full. Beyond this size its dense eigenproblem costs more
# than the iterations that a larger basis saves.
_MAX_BASIS = 600


class RitzPairs(NamedTuple):
    """Approximate eigenpairs of the flexibility operator, from the largest eigenvalue down."""

    inverse_values: Array  # 1/ω², each a lower bound of the true one
    vectors: Array  # (rank, pairs), orthonormal
    converged: int  # how many, from the first, have passed their residual check


def refine_modes(apply: Callable[[Array], Array], start: Array, count: int, tolerance: float) -> RitzPairs:
    """Return as many Ritz pairs as `start` has columns, iterating until the first `count` converge or stall.

    `apply` multiplies by the symmetric operator A. A pair (θ, y) has converged when |Ay - θy| ≤ tolerance·θ. The
    columns of `start` beyond `count` speed up the convergence of the others.
    """
    rank, width = start.shape
    # One vector to a row, so that the part in use is contiguous.
    capacity = min(max(_MAX_BASIS, 2 * width), rank)
    basis, images = np.empty((2, capacity, rank))
    reduced = np.empty((capacity, capacity))
    size = 0
    worst: list[float] = []  # the largest error of each iteration, relative to what is allowed
    added = _orthonormalise(start.T, basis[:0])
    for _ in range(_MAX_ITERATIONS):
        old, size = size, size + len(added)
        basis[old:size] = added
        images[old:size] = apply(added.T).T
        reduced[old:size, :size] = images[old:size] @ basis[:size].T
        values, coordinates = np.linalg.eigh(reduced[:size, :size], UPLO="L")
        values, coordinates = values[::-1], coordinates[:, ::-1].T.copy()

        residuals = coordinates[:width] @ images[:size]
        vectors = coordinates[:width] @ basis[:size]
        residuals -= values[: len(vectors), None] * vectors
        round_off = 100 * np.finfo(float).eps * values[0]
        errors = np.linalg.norm(residuals, axis=1) / (tolerance * abs(values[: len(vectors)]) + round_off)
        is_converged = errors <= 1
        worst.append(errors[:count].max())
        is_stalled = len(worst) > _PATIENCE and worst[-1] > worst[-1 - _PATIENCE] / 10
        if worst[-1] <= 1 or is_stalled:
            break
        residuals = residuals[~is_converged]
        if size + len(residuals) > capacity and capacity < rank:
            best = coordinates[: max(width, capacity // 3)]
            basis[: len(best)], images[: len(best)] = best @ basis[:size], best @ images[:size]
            size = len(best)
            reduced[:size, :size] = np.diag(values[:size])
        added = _orthonormalise(residuals, basis[:size])[: capacity - size]
        if not len(added):  # what is left of the residuals is round-off in the operator
            is_converged[:] = True
            break
    converged = len(vectors) if is_converged.all() else int(is_converged.argmin())
    return RitzPairs(values[: len(vectors)], vectors.T, converged)


def _orthonormalise(rows: Array, basis: Array) -> Array:
    """Return orthonormal rows that span what `rows` add to the orthonormal rows of `basis`."""
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    while len(rows):
        rows = rows - (rows @ basis.T) @ basis
        squares, directions = np.linalg.eigh(rows @ rows.T)
        is_new = squares > 1e-12
        rows = (directions[:, is_new] / np.sqrt(squares[is_new])).T @ rows
        # Normalising a short direction magnifies its round-off, which another pass removes.
        if squares[is_new].min(initial=1) > 1e-3:
            break
    return rows
