"""Searches for nearby points. Ordinary ones avoid `scipy.spatial`, whose import takes longer than they do."""

from __future__ import annotations

from itertools import product

import numpy as np

from femrs.common.arrays import Array, Index

_MAX_CELLS = 2**20  # along each axis, so that a cell's number fits in 64 bits
_MAX_DIRECT_PAIRS = 100_000  # beyond this, a tree is faster than measuring every distance
_MAX_NEAREST = 4


def find_pairs_within(places: Array, radii: Array, targets: Array) -> tuple[Index, Index]:
    """Return the indices of each place (n, 3) and each target (m, 3) within its radius (n,), in ascending order.

    The targets are sorted into cubic cells no smaller than any radius, so only 27 cells are searched for each place.
    """
    points = np.vstack([places, targets])
    size = max(radii.max(), np.ptp(points, axis=0).max() / _MAX_CELLS) or 1.0
    strides = (_MAX_CELLS + 3) ** np.arange(3, dtype=np.int64)
    cell, target_cell = np.split(((points - points.min(axis=0)) / size).astype(np.int64) @ strides, [len(places)])
    order = np.argsort(target_cell)
    sorted_cells = target_cell[order]
    pairs = []
    for y_step, z_step in product((-1, 0, 1), repeat=2):
        # Three neighbouring cells along x have consecutive numbers.
        middle = cell + strides @ (0, y_step, z_step)
        first = np.searchsorted(sorted_cells, middle - 1)
        count = np.searchsorted(sorted_cells, middle + 2) - first
        place = np.repeat(np.arange(len(places)), count)
        target = order[np.repeat(first + count - count.cumsum(), count) + np.arange(len(place))]
        is_near = np.linalg.norm(targets[target] - places[place], axis=1) <= radii[place]
        pairs.append(place[is_near] * len(targets) + target[is_near])
    return np.divmod(np.sort(np.concatenate(pairs)), len(targets))


def find_nearest(places: Array, targets: Array, tolerance: float) -> tuple[Index, Array]:
    """Return up to four nearest targets of each place, and weights that are equal among those tied for nearest."""
    if len(places) * len(targets) <= _MAX_DIRECT_PAIRS:
        distance = np.sqrt(sum((places[:, axis, None] - targets[:, axis]) ** 2 for axis in range(3)))
        is_nearest = distance <= distance.min(axis=1, keepdims=True) + tolerance
        tie_count = is_nearest.sum(axis=1, keepdims=True)
        # Of more ties, the tree chooses four, so that the choice does not depend on the size of the search.
        if tie_count.max() <= _MAX_NEAREST:
            nearest = np.argsort(~is_nearest, axis=1, kind="stable")[:, :_MAX_NEAREST]
            return nearest, np.take_along_axis(is_nearest, nearest, axis=1) / tie_count
    from scipy.spatial import KDTree

    distance, nearest = KDTree(targets).query(places, range(1, min(_MAX_NEAREST, len(targets)) + 1))
    is_nearest = distance <= distance[:, :1] + tolerance
    return nearest, is_nearest / is_nearest.sum(axis=1, keepdims=True)
