"""The shapes of an unstable structure: its softest mode, its mechanisms and its buckling mode."""

from __future__ import annotations

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, eigsh

from femrs.common.arrays import Array, Sparse, build_diagonal
from femrs.fe.solvers.cholesky import CholeskyFactor, build_start_vectors
from femrs.fe.solvers.ordering import Ordering

_MAX_MECHANISMS = 12  # if there are more, a seeded random sample of them represents them all
_MIN_SPARSE_SIZE = 200  # equations; a smaller buckling problem is solved with dense matrices


def find_lowest_stiffness_mode(matrix: Sparse, factor: CholeskyFactor, scale: Array) -> tuple[float, Array]:
    """Estimate the lowest eigenvalue of K relative to diag(`scale`), and its shape, by inverse iteration.

    The eigenvalue is near 1e-16 for a mechanism. The pivots are no reliable test, since lever arms magnify their
    round-off.
    """
    shape = build_start_vectors(factor.size)[:, 0] / np.sqrt(scale)
    if not factor.is_positive_definite:
        return 0.0, shape
    for _ in range(2):
        shape = factor.solve(scale * shape)
        shape /= abs(shape).max()
    return float(shape @ (matrix @ shape) / (shape @ (scale * shape))), shape


def find_mechanism_modes(matrix: Sparse, ordering: Ordering, scale: Array) -> Array:
    """Return the zero-energy modes of a singular K as columns, orthonormal with respect to diag(`scale`).

    They come from subspace iteration on a slightly stiffened K. A single shape would be an arbitrary mix of them,
    determined by round-off.
    """
    shift = 1e-14
    while True:
        factor = CholeskyFactor(matrix + build_diagonal(shift * scale), ordering)
        if factor.is_positive_definite:
            break
        shift *= 10
    root = np.sqrt(scale)[:, None]
    shapes = build_start_vectors(factor.size, _MAX_MECHANISMS) / root
    for _ in range(3):
        shapes = np.linalg.qr(root * factor.solve(root**2 * shapes))[0] / root
    values, vectors = np.linalg.eigh(shapes.T @ (matrix @ shapes))
    return shapes @ vectors[:, values <= max(values[0], 0) + shift]


def find_buckling_mode(elastic: Sparse, factor: CholeskyFactor, geometric: Sparse) -> tuple[float, Array]:
    """Return the lowest positive load factor λ at which K + λKg is singular, and the buckled shape."""
    if factor.size < _MIN_SPARSE_SIZE:
        values, shapes = linalg.eigh(-geometric.toarray(), elastic.toarray())
    else:
        inverse = LinearOperator(elastic.shape, factor.solve, dtype=float)
        start = build_start_vectors(factor.size)[:, 0]
        values, shapes = eigsh(-geometric, 1, M=elastic, Minv=inverse, which="LA", v0=start, tol=1e-6)
    return 1 / float(values[-1]), shapes[:, -1]
