"""Lines and polygons in space, as the readers of every format need them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from femrs.common.arrays import Array, Index
from femrs.common.messages import InputError
from femrs.inputs.schema.core import VERTICAL

MOST_CROSSINGS = 1_000_000


def area_vector(corners: Array) -> Array:
    """A polygon's normal by the right hand, as long as its area."""
    arms = corners - corners[0]
    return np.cross(arms[:-1], arms[1:]).sum(axis=0) / 2


def area_axes(normal: Array) -> Array:
    """CSI's default, as rows: axis 3 is along `normal`, and axis 2 up the slope, or along +Y."""
    third = normal / np.linalg.norm(normal)
    first = np.cross([0, 1.0, 0] if math.hypot(*third[:2]) < VERTICAL else [0, 0, 1.0], third)
    first /= np.linalg.norm(first)
    return np.array([first, np.cross(third, first), third])


def area_shares(corners: Array) -> tuple[Array, Array]:
    """A shell's area at each corner, and its unit normal. In plain floats: NumPy is slow on one cell at a time."""
    points = corners.tolist()
    spans = []  # twice the triangle at each corner
    for at, (x, y, z) in enumerate(points):
        ahead, behind = points[at + 1 - len(points)], points[at - 1]
        a, b, c, d, e, f = ahead[0] - x, ahead[1] - y, ahead[2] - z, behind[0] - x, behind[1] - y, behind[2] - z
        spans.append((b * f - c * e, c * d - a * f, a * e - b * d))
    whole = [sum(parts) / (6 if len(points) == 3 else 4) for parts in zip(*spans, strict=True)]
    area = math.hypot(*whole)
    u, v, w = (part / (area or 1.0) for part in whole)
    shares = [area / 3] * 3 if len(points) == 3 else [area / 6 + (x * u + y * v + z * w) / 12 for x, y, z in spans]
    return np.array(shares), np.array([u, v, w])


def along_global_axes(values: Array, axes: Array) -> tuple[Array, float]:
    """Six values along and about `axes`, in global DOFs; and the largest term that couples those, as a share."""
    tensors = np.einsum("ai,ta,aj->tij", axes, values.reshape(2, 3), axes)
    own = np.einsum("tii->ti", tensors)
    scale = abs(own).max(axis=1, keepdims=True)
    coupling = abs(tensors * (1 - np.eye(3))).max(axis=1) / np.where(scale, scale, 1)
    return np.where(abs(own) > 1e-12 * scale, own, 0).ravel(), float(coupling.max())


def near(points: Array, centers: Array, radii: Array) -> Iterator[tuple[Index, Index]]:
    """Pairs of a center and a point within its radius, in blocks."""
    tree = KDTree(points)
    for first in range(0, len(centers), 500):
        found = tree.query_ball_point(centers[first : first + 500], radii[first : first + 500])
        counts = [len(some) for some in found]
        yield first + np.repeat(np.arange(len(found)), counts), np.fromiter(chain.from_iterable(found), np.intp)


def crossings(lines: Array, others: Array, tolerance: float, least_sine: float) -> Array:
    """The places where one of `lines` (n, 2, 3) crosses one of `others` that is no longer than itself.

    An end that lies on the other line, or nearly, is a joint already and no crossing."""
    ends = np.concatenate([lines, others])
    start, middle, run = ends[:, 0], ends.mean(axis=1), ends[:, 1] - ends[:, 0]
    length, count = np.linalg.norm(run, axis=1), len(lines)
    unit, low, high = run / length[:, None], ends.min(axis=1) - 2 * tolerance, ends.max(axis=1) + 2 * tolerance
    found = [np.empty((0, 3))]
    for a, b in near(middle[count:], middle[:count], length[:count]):
        shorter = length[b + count] <= length[a]
        a, b = a[shorter], b[shorter] + count
        for axis in (2, 0, 1):
            close = (low[a, axis] <= high[b, axis]) & (low[b, axis] <= high[a, axis])
            a, b = a[close], b[close]
        normal = np.cross(unit[a], unit[b])
        sine = np.linalg.norm(normal, axis=1)
        a, b, normal, sine = (part[sine > least_sine] for part in (a, b, normal, sine))
        apart = start[b] - start[a]
        meet = abs(np.einsum("nx,nx->n", apart, normal)) <= tolerance * sine
        on_a, on_b = (np.einsum("nx,nx->n", np.cross(apart, unit[n]), normal) / sine**2 for n in (b, a))
        for station, line in ((on_a, a), (on_b, b)):
            meet &= np.minimum(station, length[line] - station) * sine > 1.5 * tolerance
        found.append((start[a] + on_a[:, None] * unit[a])[meet])
        if sum(map(len, found)) > MOST_CROSSINGS:
            raise InputError(f"its lines cross over {MOST_CROSSINGS:,} times, the limit. Check their coordinates.")
    return np.vstack(found)
