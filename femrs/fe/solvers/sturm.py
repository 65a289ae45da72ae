"""The Sturm count: how many eigenvalues of Kφ = ω²Mφ lie below a shift σ.

By Sylvester's law of inertia, that is the number of negative eigenvalues of K - σM, which its LDLᵀ factorisation
shows. The factorisation runs over the fronts of the Cholesky factor and keeps nothing.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas, lapack

from femrs.common.arrays import Array, Sparse
from femrs.fe.solvers.cholesky import assemble_fronts
from femrs.fe.solvers.ordering import Ordering

# Pivots are exchanged only within a front. Where a front is nearly singular, the terms that it passes on grow and their
# round-off could change the count. With growth below this, the error is under 1e-9 of the matrix's diagonal.
_MAX_GROWTH = 1e6


def count_modes_below(stiffness: Sparse, mass: Sparse, shift: float, ordering: Ordering) -> int | None:
    """Return the number of eigenvalues below `shift`, or None if round-off could have changed the count.

    After None, another shift nearby will do, since it is a substructure's eigenvalue that lies too near.
    """
    if not ordering.covers(mass):
        ordering = Ordering.from_matrix(stiffness, ordering.node, mass)
    limit = _MAX_GROWTH * (stiffness.diagonal() + shift * mass.diagonal())[ordering.equations]
    count = 0
    for front, panel, update in assemble_fronts((stiffness - shift * mass).tocsr(), ordering):
        negatives = _eliminate(panel, update)
        if negatives is None or not (abs(update.diagonal()) <= limit[front.boundary]).all():
            return None
        count += negatives
    return count


def count_negative_eigenvalues(matrix: Array) -> int | None:
    """Return the number of negative eigenvalues of a dense symmetric matrix, or None if it is singular."""
    return _eliminate(matrix.copy(), np.zeros((0, 0)))


def _eliminate(panel: Array, update: Array) -> int | None:
    """Subtract C·A⁻¹·Cᵀ from `update` for the panel [A; C], and return the number of negative eigenvalues of A.

    LAPACK sees each array transposed, and so our lower triangles as upper ones.
    """
    width = panel.shape[1]
    pivots, coupling = panel[:width].T, panel[width:].T
    root, is_indefinite = lapack.dpotrf(pivots)
    if not is_indefinite:  # as nearly all fronts are, and Cholesky's method is the faster
        if len(update):
            blas.dtrsm(1.0, root, coupling, trans_a=True, overwrite_b=True)
            blas.dsyrk(-1.0, coupling, beta=1.0, c=update.T, trans=True, overwrite_c=True)
        return 0
    right_side = coupling if len(update) else np.zeros((width, 1))
    factors, exchanges, solution, is_singular = lapack.dsysv(pivots, right_side, lwork=64 * width)
    if is_singular:
        return None
    if len(update):
        update -= coupling.T @ solution
    # Bunch and Kaufman's pivoting marks both rows of a 2 x 2 pivot, which has one eigenvalue of each sign.
    is_paired = exchanges < 0
    return int(is_paired.sum() // 2 + (factors.diagonal()[~is_paired] < 0).sum())
