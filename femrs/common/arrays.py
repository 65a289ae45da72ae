"""Array types, and the few sparse and rigid-body helpers that every layer needs."""

from __future__ import annotations

from collections.abc import Iterable
from math import prod
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[np.float64]
Index = NDArray[np.intp]
if TYPE_CHECKING:  # NumPy's stubs take `.any(axis=1)` for a scalar
    Mask: TypeAlias = Any
else:
    Mask = NDArray[np.bool_]
Sparse: TypeAlias = sparse.csr_array

IN_PLAN = np.array([0, 1, 5])  # ux uy rz


def get_dofs(points: Any) -> Index:
    """Return the six DOF numbers of each point, along a new last axis."""
    return 6 * np.asarray(points, dtype=np.intp)[..., None] + np.arange(6)


def assemble_blocks(blocks: Array, rows: Index, columns: Index, shape: tuple[int, int]) -> Sparse:
    """Return the sparse sum of `blocks` (n, r, c), each placed at its `rows` (n, r) and `columns` (n, c)."""
    entries = stack_blocks(blocks, columns, shape[1])
    row = np.repeat(rows.astype(np.int32).ravel(), np.diff(entries.indptr))
    return sparse.csr_array((entries.data, (row, entries.indices)), shape=shape)


def assemble_tiles(tiles: Array, rows: Index, columns: Index, shape: tuple[int, int]) -> Sparse:
    """Return the sparse sum of `tiles` (n, r, c), each at its row (n,) and column (n,) in a grid of such tiles.

    This is faster than `assemble_blocks`, since it sorts one index for each tile, and not one for each term.
    """
    row_count, column_count = shape[0] // tiles.shape[1], shape[1] // tiles.shape[2]
    places, place = np.unique(rows.astype(np.int64) * column_count + columns, return_inverse=True)
    starts = np.searchsorted(places, column_count * np.arange(row_count + 1)).astype(np.int32)
    sums = sum_by_group(tiles, place, len(places))
    matrix = sparse.bsr_array((sums, (places % column_count).astype(np.int32), starts), shape=shape).tocsr()
    matrix.eliminate_zeros()
    return matrix.copy()  # which frees the space that the zeros took


def project_matrix(matrix: Sparse, T: Sparse) -> Sparse:
    """Return Tᵀ·matrix·T. Only T is transposed, since transposing the large matrix is slow."""
    return T.T.tocsr() @ (matrix @ T)


def stack_blocks(blocks: Array, columns: Index, width: int) -> Sparse:
    """Return a sparse matrix of `blocks` (n, r, c) one under another, each at its `columns` (n, c)."""
    count = blocks.shape[0] * blocks.shape[1]
    length = blocks.shape[2]
    column = np.repeat(columns.astype(np.int32).reshape(len(blocks), length), blocks.shape[1], axis=0)
    starts = length * np.arange(count + 1, dtype=np.int32)
    rows = sparse.csr_array((blocks.flatten(), column.ravel(), starts), shape=(count, width))
    rows.eliminate_zeros()
    return rows


def sum_matrices(parts: list[Sparse], shape: tuple[int, int]) -> Sparse:
    """Return the sum of sparse matrices. They are added in pairs, so that many cost little more than two."""
    if len(parts) <= 1:
        return parts[0] if parts else sparse.csr_array(shape)
    return sum_matrices(parts[: len(parts) // 2], shape) + sum_matrices(parts[len(parts) // 2 :], shape)


def sum_by_group(values: Array, group: Index, count: int) -> Array:
    """Return the sums (count, ...) of the `values` (n, ...) that belong to each group."""
    shape = values.shape[1:]
    sums = build_selection_matrix(group, count).T @ values.reshape(len(values), prod(shape))
    return sums.reshape(count, *shape)


def find_distinct_rows(table: Array) -> tuple[Index, Index]:
    """Return the index of the first of each set of identical rows, and the set that each row belongs to."""
    rows = np.ascontiguousarray(table + 0.0).view(f"V{8 * table.shape[1]}")  # adding zero clears the sign of -0.0
    return np.unique(rows.ravel(), return_index=True, return_inverse=True)[1:]


def find_distinct_sparse_rows(rows: Sparse) -> tuple[Index, Index]:
    """Return the indices of the rows that differ by more than their sign, and the one of those that each row equals.

    Rows count as identical only if their products with two random vectors are exactly the same.
    """
    size, signed = (rows @ np.random.default_rng(0).standard_normal((rows.shape[1], 2))).T
    size, signed = abs(size), np.sign(size) * signed
    order = np.argsort(size)
    starts_group = (np.diff(size[order], prepend=-1) != 0) | (np.diff(signed[order], prepend=0) != 0)
    first = np.empty_like(order)
    first[order] = np.minimum.reduceat(order, np.flatnonzero(starts_group))[starts_group.cumsum() - 1]
    is_first = first == np.arange(len(first))
    return np.flatnonzero(is_first), (is_first.cumsum() - 1)[first]


def build_selection_matrix(columns: Index, width: int) -> Sparse:
    """Return the rows of the identity matrix that select these entries from a vector of length `width`."""
    count = columns.size
    return sparse.csr_array(
        (np.ones(count), columns.ravel().astype(np.int32), np.arange(count + 1, dtype=np.int32)), shape=(count, width)
    )


def build_diagonal(values: Any) -> Sparse:
    """Return a sparse diagonal matrix."""
    values = np.ravel(values).astype(float)
    return stack_blocks(values[:, None, None], np.arange(len(values)), len(values))


def build_rigid_transform(arms: Array) -> Array:
    """Return the matrices (..., 6, 6) that give the motion of points at `arms` from that of a rigid body's pivot.

    The transpose transfers a force at the point to the pivot.
    """
    x, y, z = np.moveaxis(arms, -1, 0)
    motion = np.broadcast_to(np.eye(6), (*x.shape, 6, 6)).copy()
    motion[..., 0, 4], motion[..., 0, 5] = z, -y
    motion[..., 1, 3], motion[..., 1, 5] = -z, x
    motion[..., 2, 3], motion[..., 2, 4] = y, -x
    return motion


def build_plan_transform(arms: Array) -> Array:
    """Return the part (..., 3, 3) of the rigid-body transformation that acts in plan, on ux, uy and rz."""
    motion = np.broadcast_to(np.eye(3), (*arms.shape[:-1], 3, 3)).copy()
    motion[..., 0, 2], motion[..., 1, 2] = -arms[..., 1], arms[..., 0]
    return motion


def make_read_only(*arrays: NDArray[Any]) -> None:
    """Forbid changes to arrays that several runs may share."""
    for array in arrays:
        array.flags.writeable = False


def count_bytes(arrays: Iterable[NDArray[Any]]) -> int:
    """Return the memory that these arrays hold."""
    return sum(array.nbytes for array in arrays)


def divide_safely(top: Any, bottom: Any, otherwise: float = 0.0) -> Array:
    """Return `top / bottom`, with `otherwise` where the denominator is zero."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.full(top.shape, otherwise), where=bottom != 0)


def find_first_maximum(values: Array) -> Any:
    """Return the index of the maximum along the last axis. Of values equal within round-off, the first is taken."""
    largest = np.nanmax(values, axis=-1, keepdims=True)
    return (values >= np.minimum(largest, largest * (1 - 1e-9))).argmax(axis=-1)
