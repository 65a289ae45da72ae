"""One Cholesky factorisation, and what it tells of mechanisms and buckling.

SciPy has only a sparse LU, which stores both triangles and solves one load at a time. This is the
multifrontal method on LAPACK: it takes half the memory, and solves many loads as matrix products.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import LinearOperator, eigsh

from femrs.common.arrays import Array, Index, Sparse, diagonal
from femrs.fe.solvers.ordering import Ordering

_MOST_LOADS = 64  # solved together
_MOST_FREE = 12  # ways of a mechanism; beyond them a seeded sample stands for all
_STRIP = 96  # rows of a triangle added together


def start_vector(size: int, columns: int = 1, seed: int = 0) -> Array:
    """The same on every run, with a part in every direction."""
    return np.random.default_rng(seed).standard_normal((columns, size)).T


class Factor:
    """K = LLᵀ. It exists only if K is positive definite, and trying is the test.

    A front whose own equations have the stiffness A, and are coupled to the rest by C, keeps one panel: A⁻¹ above
    -C·A⁻¹. So a solve is one product for each front on the way up, and one on the way down.
    """

    def __init__(self, matrix: Sparse, ordering: Ordering | None = None) -> None:
        self.size: int = matrix.shape[0]
        self.ordering = ordering or Ordering.of(matrix, np.arange(self.size))
        self._panels: list[Array] = []
        self.is_positive_definite = self._factorise(matrix.tocsr())

    def _factorise(self, matrix: Sparse) -> bool:
        fronts = self.ordering.fronts
        row, column, value = _lower_triangle(matrix, self.ordering)
        bounds = np.searchsorted(column, [front.own.start for front in fronts] + [self.size]).tolist()
        store, used = np.zeros(self.ordering.panel_size), 0
        local = np.empty(self.size, dtype=np.intp)
        waiting: dict[int, list[tuple[Index, Array]]] = {}
        for number, (own, equations, rest, parent) in enumerate(fronts):
            width, entries = own.stop - own.start, slice(*bounds[number : number + 2])
            panel = store[used : used + width * len(equations)].reshape(-1, width)
            used += panel.size
            local[equations] = np.arange(len(equations))
            panel[local[row[entries]], column[entries] - own.start] = value[entries]
            update = np.zeros((len(rest), len(rest)))
            for child in waiting.pop(number, ()):
                _add_into(panel, update, local[child[0]], child[1])
            if not _eliminate(panel, update):
                return False
            waiting.setdefault(parent, []).append((rest, update))
            self._panels.append(panel)
        return True

    def solve(self, loads: Array, on: Index | None = None, read: Index | None = None) -> Array:
        """The displacements of the equations `read`, under loads `on` equations. Either is all, if not given."""
        position = self.ordering.position
        on, read = (position if some is None else position[some] for some in (on, read))
        if loads.ndim == 1 or loads.shape[1] <= _MOST_LOADS:
            return self._solve(loads, on, read)
        solved = np.empty((len(read), loads.shape[1]))
        for start in range(0, loads.shape[1], _MOST_LOADS):
            solved[:, start : start + _MOST_LOADS] = self._solve(loads[:, start : start + _MOST_LOADS], on, read)
        return solved

    def _solve(self, loads: Array, on: Index, read: Index) -> Array:
        x = np.zeros((self.size, *loads.shape[1:]))
        if not x.size:
            return x[read]
        x[on] = loads
        # Loads on floors leave most fronts untouched on the way up, as reading floors does on the way down.
        ordering = self.ordering
        steps = list(zip(ordering.fronts, self._panels, ordering.above(on), ordering.above(read), strict=True))
        for (own, _, rest, _), panel, loaded, _ in steps:
            if loaded:
                passed = panel[panel.shape[1] :] @ x[own]
                passed += x.take(rest, axis=0)
                x[rest] = passed
        for (own, equations, rest, _), panel, loaded, wanted in reversed(steps):
            if wanted and loaded:
                np.matmul(panel.T, x.take(equations, axis=0), out=x[own])
            elif wanted:
                np.matmul(panel[panel.shape[1] :].T, x.take(rest, axis=0), out=x[own])
        return x.take(read, axis=0)


def _lower_triangle(matrix: Sparse, ordering: Ordering) -> tuple[Index, Index, Array]:
    """Its rows, columns and values in the order of elimination, column by column."""
    matrix = matrix[ordering.equations]
    row = ordering.position.astype(np.int32)[matrix.indices]
    column = np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))
    lower = np.flatnonzero(row >= column)
    return row[lower], column[lower], matrix.data[lower]


def _add_into(panel: Array, update: Array, at: Index, passed: Array) -> None:
    """Add the lower triangle of what a child has `passed` on, at these rising rows and columns of a front."""
    width = panel.shape[1]
    own = int(at.searchsorted(width))
    np.add.at(panel.ravel(), (width * at[:, None] + at[:own]).ravel(), passed[:, :own].ravel())
    at, passed = at[own:] - width, passed[own:, own:]
    for low in range(0, len(at), _STRIP):
        high = low + _STRIP
        np.add.at(
            update.ravel(), (len(update) * at[low:high, None] + at[:high]).ravel(), passed[low:high, :high].ravel()
        )


def _eliminate(panel: Array, update: Array) -> bool:
    """Turn [A; C] into [A⁻¹; -C·A⁻¹], and take C·A⁻¹·Cᵀ from `update`, in place. False unless A is positive definite.

    LAPACK sees each array transposed, and so our lower triangles as upper ones.
    """
    root, beside = panel[: panel.shape[1]].T, panel[panel.shape[1] :].T
    if lapack.dpotrf(root, overwrite_a=True)[1]:
        return False
    if len(update):
        blas.dtrsm(-1.0, root, beside, trans_a=True, overwrite_b=True)
        blas.dsyrk(-1.0, beside, beta=1.0, c=update.T, trans=True, overwrite_c=True)
    inverse = lapack.dtrtri(root)[0]
    root[:] = inverse.T
    blas.dtrmm(1.0, inverse, panel.T, overwrite_b=True)
    return True


def softest_shape(matrix: Sparse, factor: Factor, scale: Array) -> tuple[float, Array]:
    """The lowest eigenvalue of K against diag(`scale`), and its shape, by inverse iteration.

    It is near 1e-16 for a mechanism. Pivots alone cannot tell, since lever arms magnify their round-off.
    """
    shape = start_vector(factor.size)[:, 0] / np.sqrt(scale)
    if not factor.is_positive_definite:
        return 0.0, shape
    for _ in range(2):
        shape = factor.solve(scale * shape)
        shape /= abs(shape).max()
    return float(shape @ (matrix @ shape) / (shape @ (scale * shape))), shape


def free_shapes(matrix: Sparse, ordering: Ordering, scale: Array) -> Array:
    """The ways in which a mechanism can move, orthonormal against diag(`scale`).

    Any one shape would be a mix of them that round-off chose.
    """
    shift = 1e-14
    while not (factor := Factor(matrix + diagonal(shift * scale), ordering)).is_positive_definite:
        shift *= 10
    root = np.sqrt(scale)[:, None]
    shapes = start_vector(factor.size, _MOST_FREE) / root
    for _ in range(3):
        shapes = np.linalg.qr(root * factor.solve(root**2 * shapes))[0] / root
    softness, mix = np.linalg.eigh(shapes.T @ (matrix @ shapes))
    return shapes @ mix[:, softness <= max(softness[0], 0) + shift]


def buckling(elastic: Sparse, factor: Factor, geometric: Sparse) -> tuple[float, Array]:
    """The lowest positive load factor at which K + λKg is singular, and the buckled shape."""
    if factor.size < 200:
        values, shapes = linalg.eigh(-geometric.toarray(), elastic.toarray())
    else:
        inverse = LinearOperator(elastic.shape, factor.solve, dtype=float)
        start = start_vector(factor.size)[:, 0]
        values, shapes = eigsh(-geometric, 1, M=elastic, Minv=inverse, which="LA", v0=start, tol=1e-6)
    return 1 / float(values[-1]), shapes[:, -1]
