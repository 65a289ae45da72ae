"""Array types, and the few sparse and rigid-body helpers that every layer needs."""

from __future__ import annotations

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


def dofs_of(points: Any) -> Index:
    """The six DOFs of each point, along a new last axis."""
    return 6 * np.asarray(points, dtype=np.intp)[..., None] + np.arange(6)


def from_blocks(blocks: Array, rows: Index, columns: Index, shape: tuple[int, int]) -> Sparse:
    """The sum of blocks (n, r, c) placed at rows (n, r) and columns (n, c)."""
    entries = stacked(blocks, columns, shape[1])
    row = np.repeat(rows.astype(np.int32).ravel(), np.diff(entries.indptr))
    return sparse.csr_array((entries.data, (row, entries.indices)), shape=shape)


def projected(matrix: Sparse, T: Sparse) -> Sparse:
    """Tᵀ·matrix·T, by rows throughout, which spares SciPy turning the large matrix over."""
    return T.T.tocsr() @ (matrix @ T)


def stacked(blocks: Array, columns: Index, width: int) -> Sparse:
    """Blocks (n, r, c) one under another, at columns (n, c)."""
    count, length = blocks.shape[0] * blocks.shape[1], blocks.shape[2]
    column = np.repeat(columns.astype(np.int32).reshape(len(blocks), length), blocks.shape[1], axis=0)
    starts = length * np.arange(count + 1, dtype=np.int32)
    rows = sparse.csr_array((blocks.flatten(), column.ravel(), starts), shape=(count, width))
    rows.eliminate_zeros()
    return rows


def total(parts: list[Sparse], shape: tuple[int, int]) -> Sparse:
    """Summed in pairs, so that many parts cost little more than two."""
    if len(parts) <= 1:
        return parts[0] if parts else sparse.csr_array(shape)
    return total(parts[: len(parts) // 2], shape) + total(parts[len(parts) // 2 :], shape)


def distinct_rows(table: Array) -> tuple[Index, Index]:
    """The first of each kind of row, and each row's kind."""
    rows = np.ascontiguousarray(table + 0.0).view(f"V{8 * table.shape[1]}")  # adding zero clears the sign of -0.0
    return np.unique(rows.ravel(), return_index=True, return_inverse=True)[1:]


def without_repeats(rows: Sparse) -> tuple[Index, Index]:
    """The rows that differ by more than their sign, and for every row which of those it is.

    Rows count as alike only if two random vectors give the very same products with them.
    """
    one, other = (rows @ np.random.default_rng(0).standard_normal((rows.shape[1], 2))).T
    one, other = abs(one), np.sign(one) * other
    order = np.argsort(one)
    fresh = (np.diff(one[order], prepend=-1) != 0) | (np.diff(other[order], prepend=0) != 0)
    first = np.empty_like(order)
    first[order] = np.minimum.reduceat(order, np.flatnonzero(fresh))[fresh.cumsum() - 1]
    kept = first == np.arange(len(first))
    return np.flatnonzero(kept), (kept.cumsum() - 1)[first]


def picking(columns: Index, width: int) -> Sparse:
    """The rows of the identity that pick these entries from a vector."""
    count = columns.size
    return sparse.csr_array(
        (np.ones(count), columns.ravel().astype(np.int32), np.arange(count + 1, dtype=np.int32)), shape=(count, width)
    )


def diagonal(values: Any) -> Sparse:
    values = np.ravel(values).astype(float)
    return stacked(values[:, None, None], np.arange(len(values)), len(values))


def rigid_motion(arms: Array) -> Array:
    """(..., 6, 6): the motion of a point at `arms` from a rigid body's pivot.

    Its transpose carries a force at that point to the pivot.
    """
    x, y, z = np.moveaxis(arms, -1, 0)
    motion = np.broadcast_to(np.eye(6), (*x.shape, 6, 6)).copy()
    motion[..., 0, 4], motion[..., 0, 5] = z, -y
    motion[..., 1, 3], motion[..., 1, 5] = -z, x
    motion[..., 2, 3], motion[..., 2, 4] = y, -x
    return motion


def plan_motion(arms: Array) -> Array:
    """(..., 3, 3): `rigid_motion` in ux uy rz alone."""
    motion = np.broadcast_to(np.eye(3), (*arms.shape[:-1], 3, 3)).copy()
    motion[..., 0, 2], motion[..., 1, 2] = -arms[..., 1], arms[..., 0]
    return motion


def ratio(top: Any, bottom: Any, otherwise: float = 0.0) -> Array:
    """top / bottom, with `otherwise` where the bottom is zero."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.full(top.shape, otherwise), where=bottom != 0)


def first_largest(values: Array) -> Any:
    """Where the largest lies along the last axis. Round-off must not choose between values that tie."""
    largest = np.nanmax(values, axis=-1, keepdims=True)
    return (values >= np.minimum(largest, largest * (1 - 1e-9))).argmax(axis=-1)
