"""A sparse Cholesky factorisation by the multifrontal method, on LAPACK. See "Factorisation" in docs/theory.md.

SciPy has only a sparse LU, which stores both triangles and solves for one load at a time. This factor takes half the
memory, and solves for many loads at once with matrix products.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg import blas, lapack

from femrs.common.arrays import Array, Index, Sparse
from femrs.fe.solvers.ordering import Front, Ordering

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
    matrix : sparse array
        K itself, for the Sturm count.
    is_positive_definite : bool
        Whether the factorisation succeeded. If it did not, `solve` must not be used.
    """

    def __init__(self, matrix: Sparse, ordering: Ordering | None = None) -> None:
        self.matrix = matrix.tocsr()
        self.size: int = matrix.shape[0]
        self.ordering = ordering or Ordering.from_matrix(matrix, np.arange(self.size))
        self._panels: list[Array] = []
        self.is_positive_definite = self._factorise()

    def _factorise(self) -> bool:
        """Form the panel of each front in turn. Return False as soon as a pivot is not positive."""
        for _, panel, update in assemble_fronts(self.matrix, self.ordering, np.zeros(self.ordering.panel_size)):
            if not _eliminate(panel, update):
                return False
            self._panels.append(panel)
        return True

    def solve(self, loads: Array, loaded: Index | None = None, wanted: Index | None = None) -> Array:
        """Return the displacements of the `wanted` equations under loads on the `loaded` ones. Both default to all.

        `loads` has the shape (loaded,) or (loaded, n), and the result (wanted,) or (wanted, n).
        """
        return self.make_solver(loaded, wanted)(loads)

    def make_solver(self, loaded: Index | None = None, wanted: Index | None = None) -> Callable[[Array], Array]:
        """Return `solve` for these equations as a function of the loads alone, which is faster to call repeatedly."""
        ordering = self.ordering
        load_rows = ordering.position if loaded is None else ordering.position[loaded]
        result_rows = ordering.position if wanted is None else ordering.position[wanted]
        if not self.size:
            return lambda loads: np.zeros((0, *loads.shape[1:]))

        # Most fronts can be skipped when only the floors are loaded, or only their displacements are wanted.
        loaded_fronts = ordering.find_fronts_reached(load_rows)
        wanted_fronts = ordering.find_fronts_reached(result_rows)
        forward, backward = [], []
        for front, panel, is_loaded, is_wanted in zip(
            ordering.fronts, self._panels, loaded_fronts, wanted_fronts, strict=True
        ):
            coupling = panel[panel.shape[1] :]
            if is_loaded:
                forward.append((front.pivots, front.boundary, coupling))
            if is_wanted and is_loaded:
                backward.append((front.pivots, front.equations, panel.T))
            elif is_wanted:
                backward.append((front.pivots, front.boundary, coupling.T))

        def solve_block(loads: Array) -> Array:
            x = np.zeros((self.size, *loads.shape[1:]))
            x[load_rows] = loads
            for pivots, boundary, matrix in forward:
                boundary_loads = matrix @ x[pivots]
                boundary_loads += x.take(boundary, axis=0)
                x[boundary] = boundary_loads
            for pivots, rows, matrix in reversed(backward):
                np.matmul(matrix, x.take(rows, axis=0), out=x[pivots])
            return x.take(result_rows, axis=0)

        def solve(loads: Array) -> Array:
            if loads.ndim == 1 or 0 < loads.shape[1] <= _MAX_LOADS:
                return solve_block(loads)
            displacements = np.empty((len(result_rows), loads.shape[1]))
            for start in range(0, loads.shape[1], _MAX_LOADS):
                block = slice(start, start + _MAX_LOADS)
                displacements[:, block] = solve_block(loads[:, block])
            return displacements

        return solve


def assemble_fronts(
    matrix: Sparse, ordering: Ordering, storage: Array | None = None
) -> Iterator[tuple[Front, Array, Array]]:
    """Yield each front with its panel [A; C] and its update matrix, of which only the lower triangles are valid.

    Before it asks for the next, the caller must subtract C·A⁻¹·Cᵀ from the update matrix, which then passes to the
    front's parent. The panels lie one after another in `storage`, an array of zeros, if it is given.
    """
    row, column, value = _extract_lower_triangle(matrix, ordering)
    bounds = np.searchsorted(column, [front.pivots.start for front in ordering.fronts] + [matrix.shape[0]]).tolist()
    used = 0
    local = np.empty(matrix.shape[0], dtype=np.intp)  # the position of each equation within the current front
    child_updates: dict[int, list[tuple[Index, Array]]] = {}
    for index, front in enumerate(ordering.fronts):
        pivots, equations, boundary, parent = front
        width = pivots.stop - pivots.start
        size = width * len(equations)
        panel = (np.zeros(size) if storage is None else storage[used : used + size]).reshape(-1, width)
        used += size
        local[equations] = np.arange(len(equations))
        entries = slice(bounds[index], bounds[index + 1])
        panel[local[row[entries]], column[entries] - pivots.start] = value[entries]
        update = np.zeros((len(boundary), len(boundary)))
        for child_boundary, child_update in child_updates.pop(index, ()):
            _add_child_update(panel, update, local[child_boundary], child_update)
        yield front, panel, update
        child_updates.setdefault(parent, []).append((boundary, update))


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
