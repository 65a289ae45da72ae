"""Geometry of lines and polygons in three dimensions, shared by the importers of all formats."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from femrs.common.arrays import Array, Index
from femrs.common.messages import InputError
from femrs.inputs.schema.core import VERTICAL_TOLERANCE

MAX_CROSSINGS = 1_000_000
_BATCH_SIZE = 500  # centers in one neighbour search, which limits its memory


def compute_area_vector(corners: Array) -> Array:
    """Return a polygon's normal by the right-hand rule, with a length equal to the polygon's area."""
    arms = corners - corners[0]
    return np.cross(arms[:-1], arms[1:]).sum(axis=0) / 2


def compute_area_axes(normal: Array) -> Array:
    """Return CSI's default local axes of an area, as rows.

    Axis 3 is along `normal`. Axis 2 points up the slope, or along +Y if the area is horizontal.
    """
    axis3 = normal / np.linalg.norm(normal)
    is_horizontal = math.hypot(*axis3[:2]) < VERTICAL_TOLERANCE
    axis1 = np.cross([0, 1.0, 0] if is_horizontal else [0, 0, 1.0], axis3)
    axis1 /= np.linalg.norm(axis1)
    return np.array([axis1, np.cross(axis3, axis1), axis3])


def compute_corner_areas(corners: Array) -> tuple[Array, Array]:
    """Return the tributary area of each corner of a triangle or quadrilateral, and its unit normal."""
    points = corners.tolist()  # plain floats, because NumPy is slow on one cell at a time
    corner_normals = []  # each is twice the area vector of the triangle formed by a corner and its two neighbours
    for index, (x, y, z) in enumerate(points):
        following = points[index + 1 - len(points)]
        previous = points[index - 1]
        ax, ay, az = following[0] - x, following[1] - y, following[2] - z
        bx, by, bz = previous[0] - x, previous[1] - y, previous[2] - z
        corner_normals.append((ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx))
    is_triangle = len(points) == 3
    normal = [sum(components) / (6 if is_triangle else 4) for components in zip(*corner_normals, strict=True)]
    area = math.hypot(*normal)
    u, v, w = (component / (area or 1.0) for component in normal)
    areas = [area / 3] * 3 if is_triangle else [area / 6 + (x * u + y * v + z * w) / 12 for x, y, z in corner_normals]
    return np.array(areas), np.array([u, v, w])


def rotate_to_global_dofs(values: Array, axes: Array) -> tuple[Array, float]:
    """Rotate six stiffnesses or masses, along and about the rows of `axes`, to the global DOFs.

    Return the six diagonal terms, and the largest off-diagonal term as a fraction of the largest diagonal term.
    """
    tensors = np.einsum("ai,ta,aj->tij", axes, values.reshape(2, 3), axes)
    diagonals = np.einsum("tii->ti", tensors)
    scale = abs(diagonals).max(axis=1, keepdims=True)
    coupling = abs(tensors * (1 - np.eye(3))).max(axis=1) / np.where(scale, scale, 1)
    return np.where(abs(diagonals) > 1e-12 * scale, diagonals, 0).ravel(), float(coupling.max())


def find_neighbours(points: Array, centers: Array, radii: Array) -> Iterator[tuple[Index, Index]]:
    """Yield, in batches, the indices of a center and of a point for every point within a center's radius."""
    tree = KDTree(points)
    for first in range(0, len(centers), _BATCH_SIZE):
        batch = slice(first, first + _BATCH_SIZE)
        neighbours = tree.query_ball_point(centers[batch], radii[batch])
        center_indices = first + np.repeat(np.arange(len(neighbours)), [len(indices) for indices in neighbours])
        yield center_indices, np.fromiter(chain.from_iterable(neighbours), np.intp)


def find_crossings(lines: Array, others: Array, tolerance: float, min_sine: float) -> Array:
    """Return the points (m, 3) where one of `lines` (n, 2, 3) crosses one of `others` that is no longer than it is.

    An end that lies on or very near the other line is already a joint, and does not count. Lines count as parallel
    unless the sine of their angle exceeds `min_sine`.
    """
    ends = np.concatenate([lines, others])
    count = len(lines)
    start = ends[:, 0]
    middle = ends.mean(axis=1)
    run = ends[:, 1] - start
    length = np.linalg.norm(run, axis=1)
    unit = run / length[:, None]
    low, high = ends.min(axis=1) - 2 * tolerance, ends.max(axis=1) + 2 * tolerance
    crossings = [np.empty((0, 3))]
    for a, b in find_neighbours(middle[count:], middle[:count], length[:count]):
        is_shorter = length[b + count] <= length[a]
        a, b = a[is_shorter], b[is_shorter] + count
        for axis in (2, 0, 1):
            boxes_overlap = (low[a, axis] <= high[b, axis]) & (low[b, axis] <= high[a, axis])
            a, b = a[boxes_overlap], b[boxes_overlap]
        normal = np.cross(unit[a], unit[b])
        sine = np.linalg.norm(normal, axis=1)
        a, b, normal, sine = (array[sine > min_sine] for array in (a, b, normal, sine))
        offset = start[b] - start[a]
        is_crossing = abs(np.einsum("nx,nx->n", offset, normal)) <= tolerance * sine
        along_a, along_b = (np.einsum("nx,nx->n", np.cross(offset, unit[n]), normal) / sine**2 for n in (b, a))
        for station, line in ((along_a, a), (along_b, b)):
            is_crossing &= np.minimum(station, length[line] - station) * sine > 1.5 * tolerance
        crossings.append((start[a] + along_a[:, None] * unit[a])[is_crossing])
        if sum(map(len, crossings)) > MAX_CROSSINGS:
            raise InputError(
                f"the lines cross over {MAX_CROSSINGS:,} times, which is the limit. Check their coordinates."
            )
    return np.vstack(crossings)
