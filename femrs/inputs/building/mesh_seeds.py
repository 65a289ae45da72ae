"""Mesh seeds: the points at which lines in plan are divided, so that walls, beams and slabs share their nodes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from femrs.common.arrays import Array
from femrs.inputs.building.plan import Plan, Segment, sort_ends

# The distances of the extra mesh lines beside a stress singularity, such as an opening's corner, in mesh sizes.
GRADING = (0.1, 0.35)
# These thresholds lie just off round values, so that round-off cannot decide the mesh of a plan with round dimensions.
_MAX_GRADED_FRACTION = 0.601  # of the length available for grading
_MIN_BISECTED_GAP = 0.301  # in mesh sizes
_MAX_LATTICE_GAP = 1.26  # in mesh sizes, since a lattice line within a quarter of a size of an end is skipped


def compute_stations(ends: Iterable[float], size: float, fine: Iterable[float] = ()) -> list[float]:
    """Return stations that include all `ends`, are at most `size` apart, and are graded towards those in `fine`."""
    ends = sorted(set(ends))
    fine = set(fine)
    stations = ends[:1]
    for start, stop in pairwise(ends):
        both_fine = start in fine and stop in fine
        available = (stop - start) / (2 if both_fine else 1)
        offsets = [ratio * size for ratio in GRADING if ratio * size <= _MAX_GRADED_FRACTION * available]
        near_start = [start + offset for offset in offsets] if start in fine else []
        near_stop = [stop - offset for offset in reversed(offsets)] if stop in fine else []
        low = near_start[-1] if near_start else start
        high = near_stop[0] if near_stop else stop
        # A coupling beam or a narrow pier bends in double curvature, and needs a mesh line through its middle.
        min_count = 2 if both_fine and high - low > _MIN_BISECTED_GAP * size else 1
        count = max(math.ceil((high - low) / size - 1e-6), min_count)
        stations += [*near_start, *(low + (high - low) * k / count for k in range(1, count)), *near_stop, stop]
    return stations


class MeshSeeds:
    """Divides segments in plan at the mesh size.

    If `guides` are given, segments along their main axes are all divided on one lattice, which also passes through the
    `key_points`. The slabs of an orthogonal plan then mesh into rectangles. The mesh is graded towards `fine` points.

    Attributes
    ----------
    axes : ndarray, shape (2, 2)
        The unit vectors of the lattice, as rows.
    lattice : list of ndarray
        The stations along each of those axes, or an empty list if there are no guides.
    """

    def __init__(self, plan: Plan, size: float, guides: list[Segment], key_points: set[int], fine: set[int]) -> None:
        self.size = size
        self.axes = np.eye(2)
        self.lattice: list[Array] = []
        self._plan = plan
        self._fine = fine
        self._cache: dict[Segment, list[int]] = {}
        if guides:
            self.axes = _find_main_axes(plan, guides)
            self.lattice = self._build_lattice(guides, key_points)

    def _build_lattice(self, guides: list[Segment], key_points: set[int]) -> list[Array]:
        aligned_points = {point for guide in guides if self._find_axis(guide) is not None for point in guide}
        guide_xy = self._plan.get_xy(point for guide in guides for point in guide) @ self.axes.T
        key_xy = self._plan.get_xy(sorted(aligned_points | key_points)) @ self.axes.T
        lattice = []
        for axis in (0, 1):
            stations = [guide_xy[:, axis].min()]
            for station in (*np.sort(key_xy[:, axis]), guide_xy[:, axis].max()):
                if station - stations[-1] > self.size / 2:
                    stations.append(station)
            lattice.append(np.array(compute_stations(stations, self.size)))
        return lattice

    def _find_axis(self, segment: Segment) -> int | None:
        """Return the lattice axis that a segment is parallel to, or None."""
        components = abs(np.diff(self._plan.get_xy(segment), axis=0)[0] @ self.axes.T)
        return int(components.argmax()) if components.min() <= self._plan.tolerance else None

    def divide(self, segment: Segment) -> list[int]:
        """Return the mesh points along a segment that nothing else meets. They are the same from either end."""
        key = sort_ends(segment)
        if key not in self._cache:
            length = self._plan.compute_length(key)
            axis = self._find_axis(key)
            ends = [0.0, length]
            fine = [station for point, station in zip(key, ends, strict=True) if point in self._fine]
            if self.lattice and axis is not None:
                start, stop = self._plan.get_xy(key) @ self.axes[axis]
                on_lattice = (self.lattice[axis] - start) * length / (stop - start)
                ends += on_lattice[abs(on_lattice - length / 2) < length / 2 - self.size / 4].tolist()
            size = self.size * _MAX_LATTICE_GAP if len(ends) > 2 else self.size
            inner = compute_stations(ends, size, fine)[1:-1]
            self._cache[key] = [key[0], *(self._plan.add_point_along(key, station) for station in inner), key[1]]
        return self._cache[key] if key == segment else self._cache[key][::-1]

    def divide_path(self, points: list[int]) -> list[int]:
        """Return the mesh points along a path, including the path's own points."""
        return list(dict.fromkeys(point for segment in pairwise(points) for point in self.divide(segment)))


def _find_main_axes(plan: Plan, guides: list[Segment]) -> Array:
    """Return, as rows, the two perpendicular directions along which the greatest length of guides runs."""
    vectors = np.array([plan.compute_length(guide) * plan.compute_direction(guide) for guide in guides])
    angles = np.round(np.arctan2(vectors[:, 1], vectors[:, 0]) % (np.pi / 2), 6) % round(np.pi / 2, 6)
    _, first_guides, angle_indices = np.unique(angles, return_index=True, return_inverse=True)
    total_lengths = np.bincount(angle_indices, np.linalg.norm(vectors, axis=1))
    cos, sin = plan.compute_direction(guides[first_guides[total_lengths.argmax()]])
    return np.array([[cos, sin], [-sin, cos]])
