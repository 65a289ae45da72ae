"""A sparse Cholesky factorisation by the multifrontal method, on LAPACK. See "Factorisation" in docs/theory.md.

SciPy has only a sparse LU, which stores both triangles and solves for one load at a time. This factor takes half the
memory, and solves for many loads at once with matrix products.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas, lapack

from femrs.common.arrays import Array, Index, Sparse
from femrs.fe.solvers.ordering import Ordering

_MAX_LOADS = 64  # that are solved for together
_STRIP_ROWS = 96  # the number of rows of an update matrix that are added at once


def build_start_vectors(size: int, columns: int = 1, seed: int = 0) -> Array:
    """Return random vectors (size, columns) for starting an iteration. They are the same in every run."""
    return np.random.default_rng(seed).standard_normal((columns, size)).T


class CholeskyFactor:
    """The Cholesky factor of a stiffness matrix, K = LLᵀ.

    Each front stores one panel. If the equations that it eliminates have the stiffness A, and are coupled to its other
    equations by C, the panel is A⁻¹ above -C·A⁻¹. Forward and back substitution thus each take one product per front.

    Attributes
    ----------
    is_positive_definite : bool
        Whether the factorisation succeeded. If it did not, `solve` must not be used.
    """

    def __init__(self, matrix: Sparse, ordering: Ordering | None = None) -> None:
        self.size: int = matrix.shape[0]
        self.ordering = ordering or Ordering.from_matrix(matrix, np.arange(self.size))
        self._panels: list[Array] = []
        self.is_positive_definite = self._factorise(matrix.tocsr())

    def _factorise(self, matrix: Sparse) -> bool:
        """Form the panel of each front in turn. Return False as soon as a pivot is not positive."""
        fronts = self.ordering.fronts
        row, column, value = _extract_lower_triangle(matrix, self.ordering)
        bounds = np.searchsorted(column, [front.pivots.start for front in fronts] + [self.size]).tolist()
        storage = np.zeros(self.ordering.panel_size)
        used = 0
        local = np.empty(self.size, dtype=np.intp)  # the position of each equation within the current front
        child_updates: dict[int, list[tuple[Index, Array]]] = {}
        for index, (pivots, equations, boundary, parent) in enumerate(fronts):
            width = pivots.stop - pivots.start
            panel = storage[used : used + width * len(equations)].reshape(-1, width)
            used += panel.size
            local[equations] = np.arange(len(equations))
            entries = slice(bounds[index], bounds[index + 1])
            panel[local[row[entries]], column[entries] - pivots.start] = value[entries]
            update = np.zeros((len(boundary), len(boundary)))
            for child_boundary, child_update in child_updates.pop(index, ()):
                _add_child_update(panel, update, local[child_boundary], child_update)
            if not _eliminate(panel, update):
                return False
            child_updates.setdefault(parent, []).append((boundary, update))
            self._panels.append(panel)
        return True

    def solve(self, loads: Array, loaded: Index | None = None, wanted: Index | None = None) -> Array:
        """Return the displacements of the `wanted` equations under loads on the `loaded` ones. Both default to all.

        `loads` has the shape (loaded,) or (loaded, n), and the result (wanted,) or (wanted, n).
        """
        position = self.ordering.position
        loaded = position if loaded is None else position[loaded]
        wanted = position if wanted is None else position[wanted]
        if loads.ndim == 1 or loads.shape[1] <= _MAX_LOADS:
            return self._solve_block(loads, loaded, wanted)
        displacements = np.empty((len(wanted), loads.shape[1]))
        for start in range(0, loads.shape[1], _MAX_LOADS):
            block = slice(start, start + _MAX_LOADS)
            displacements[:, block] = self._solve_block(loads[:, block], loaded, wanted)
        return displacements

    def _solve_block(self, loads: Array, loaded: Index, wanted: Index) -> Array:
        """Solve for a block of loads. Here `loaded` and `wanted` are positions in the order of elimination."""
        x = np.zeros((self.size, *loads.shape[1:]))
        if not x.size:
            return x[wanted]
        x[loaded] = loads
        # Most fronts can be skipped when only the floors are loaded, or only their displacements are wanted.
        ordering = self.ordering
        loaded_fronts = ordering.find_fronts_reached(loaded)
        wanted_fronts = ordering.find_fronts_reached(wanted)
        steps = list(zip(ordering.fronts, self._panels, loaded_fronts, wanted_fronts, strict=True))
        for (pivots, _, boundary, _), panel, is_loaded, _ in steps:
            if is_loaded:
                boundary_loads = panel[panel.shape[1] :] @ x[pivots]
                boundary_loads += x.take(boundary, axis=0)
                x[boundary] = boundary_loads
        for (pivots, equations, boundary, _), panel, is_loaded, is_wanted in reversed(steps):
            if is_wanted and is_loaded:
                np.matmul(panel.T, x.take(equations, axis=0), out=x[pivots])
            elif is_wanted:
                np.matmul(panel[panel.shape[1] :].T, x.take(boundary, axis=0), out=x[pivots])
        return x.take(wanted, axis=0)


def _extract_lower_triangle(matrix: Sparse, ordering: Ordering) -> tuple[Index, Index, Array]:
    """Return the rows, columns and values of the lower triangle in the order of elimination, column by column."""
    matrix = matrix[ordering.equations]
    row = ordering.position.astype(np.int32)[matrix.indices]
    column = np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))
    lower = np.flatnonzero(row >= column)
    return row[lower], column[lower], matrix.data[lower]


def _add_child_update(panel: Array, update: Array, positions: Index, child_update: Array) -> None:
    """Add the lower triangle of a child's update matrix to a front, at these ascending rows and columns."""
    width = panel.shape[1]
    split = int(positions.searchsorted(width))
    np.add.at(panel.ravel(), (width * positions[:, None] + positions[:split]).ravel(), child_update[:, :split].ravel())
    positions = positions[split:] - width
    remainder = child_update[split:, split:]
    for low in range(0, len(positions), _STRIP_ROWS):
        high = low + _STRIP_ROWS
        targets = len(update) * positions[low:high, None] + positions[:high]
        np.add.at(update.ravel(), targets.ravel(), remainder[low:high, :high].ravel())


def _eliminate(panel: Array, update: Array) -> bool:
    """Turn the panel [A; C] into [A⁻¹; -C·A⁻¹], and subtract C·A⁻¹·Cᵀ from `update`, in place.

    Return False if A is not positive definite. The arrays are passed to LAPACK transposed, so their lower triangles
    are its upper triangles.
    """
    pivot_block = panel[: panel.shape[1]].T
    coupling = panel[panel.shape[1] :].T
    if lapack.dpotrf(pivot_block, overwrite_a=True)[1]:
        return False
    if len(update):
        blas.dtrsm(-1.0, pivot_block, coupling, trans_a=True, overwrite_b=True)
        blas.dsyrk(-1.0, coupling, beta=1.0, c=update.T, trans=True, overwrite_c=True)
    inverse = lapack.dtrtri(pivot_block)[0]
    pivot_block[:] = inverse.T
    blas.dtrmm(1.0, inverse, panel.T, overwrite_b=True)
    return True
