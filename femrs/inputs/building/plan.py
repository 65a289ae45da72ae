"""Numbered points in plan, and the straight segments between them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import pairwise, product

import numpy as np
import shapely

from femrs.common.arrays import Array
from femrs.common.messages import InputError, Place

Segment = tuple[int, int]
_MAX_COORDINATE = 1e11  # in tolerances: beyond any survey's coordinates, yet round-off stays well below one tolerance
_MIN_CROSSING_SINE = 1e-4


class Plan:
    """A registry of points in plan, each identified by an integer.

    Positions closer than `tolerance` are the same point. This is what connects the parts of a building.
    """

    def __init__(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self._xy: list[tuple[float, float]] = []
        self._cells: dict[tuple[int, int], int] = {}  # the point in each square cell of one tolerance

    def check_within_limit(self, coordinates: Iterable[float], place: Place) -> None:
        """Raise an InputError if any coordinate is too large for points to be merged reliably."""
        if any(abs(coordinate) > _MAX_COORDINATE * self.tolerance for coordinate in coordinates):
            problem = "the value is beyond 100,000 km, the limit in plan. Check the number and its unit."
            raise InputError(problem, *place)

    def add_point(self, x: float, y: float) -> int:
        """Return the point at a position, adding it unless one already lies within the tolerance."""
        i = round(x / self.tolerance)
        j = round(y / self.tolerance)
        if (i, j) in self._cells:
            return self._cells[i, j]
        for cell in product((i - 1, i, i + 1), (j - 1, j, j + 1)):
            if cell in self._cells and math.dist(self._xy[self._cells[cell]], (x, y)) <= self.tolerance:
                return self._cells[cell]
        self._cells[i, j] = len(self._xy)
        # Rounding removes round-off noise, and adding 0.0 turns -0.0 into 0.0.
        digits = 9 - math.floor(math.log10(self.tolerance))
        self._xy.append((round(float(x), digits) + 0.0, round(float(y), digits) + 0.0))
        return len(self._xy) - 1

    def get_position(self, point: int) -> tuple[float, float]:
        """Return the coordinates of one point."""
        return self._xy[point]

    def get_xy(self, points: Iterable[int]) -> Array:
        """Return the coordinates of several points, with shape (points, 2)."""
        return np.array([self._xy[point] for point in points]).reshape(-1, 2)

    def compute_length(self, segment: Segment) -> float:
        """Return the length of a segment."""
        return math.dist(self._xy[segment[0]], self._xy[segment[1]])

    def compute_direction(self, segment: Segment) -> Array:
        """Return the unit vector from a segment's first point to its second."""
        (x0, y0), (x1, y1) = self._xy[segment[0]], self._xy[segment[1]]
        length = self.compute_length(segment)
        return np.array([(x1 - x0) / length, (y1 - y0) / length])

    def add_point_along(self, segment: Segment, distance: float) -> int:
        """Return the point at a distance along a segment, adding it if it is new."""
        return self.add_point(*(self._xy[segment[0]] + distance * self.compute_direction(segment)).tolist())

    def build_lines(self, segments: Iterable[Segment]) -> Array:
        """Return an array with a Shapely line for each segment."""
        return shapely.linestrings(self.get_xy(point for segment in segments for point in segment).reshape(-1, 2, 2))

    def add_crossings(self, segments: list[Segment], others: list[Segment]) -> set[int]:
        """Return the points at which any of `segments` crosses any of `others`, adding those that are new."""
        if not segments or not others:
            return set()
        lines = self.build_lines(segments)
        other_lines = self.build_lines(others)
        first, second = shapely.STRtree(other_lines).query(lines, predicate="crosses")
        a = _compute_vectors(lines[first])
        b = _compute_vectors(other_lines[second])
        # Round-off makes collinear segments appear to cross at an arbitrary point, so those pairs are dropped.
        cross_product = abs(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0])
        is_real = cross_product > _MIN_CROSSING_SINE * np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1)
        xy = shapely.get_coordinates(shapely.intersection(lines[first[is_real]], other_lines[second[is_real]]))
        return {self.add_point(x, y) for x, y in xy}

    def split_segments(self, segments: list[Segment], points: Iterable[int]) -> list[list[int]]:
        """Return, for each segment, its ends and those of `points` that lie on it, in order along it."""
        candidates = sorted(set(points))
        on_segments: list[set[int]] = [set() for _ in segments]
        if segments and candidates:
            tree = shapely.STRtree(shapely.points(self.get_xy(candidates)))
            pairs = tree.query(self.build_lines(segments), predicate="dwithin", distance=self.tolerance)
            for segment, candidate in pairs.T.tolist():
                on_segments[segment].add(candidates[candidate])
        return [self._sort_along(ends, inner) for ends, inner in zip(segments, on_segments, strict=True)]

    def _sort_along(self, segment: Segment, points: set[int]) -> list[int]:
        start, end = segment
        return [start, *sorted(points - {start, end}, key=lambda point: self.compute_length((start, point))), end]


def _compute_vectors(lines: Array) -> Array:
    """Return the vector along each two-point Shapely line, with shape (lines, 2)."""
    return np.diff(shapely.get_coordinates(lines).reshape(-1, 2, 2), axis=1)[:, 0]


def list_segments(path: list[int], closed: bool = False) -> list[Segment]:
    """Return the segments of a path, leaving out any of zero length."""
    if closed and len(path) > 2:
        path = [*path, path[0]]
    return [(a, b) for a, b in pairwise(path) if a != b]


def sort_ends(segment: Segment) -> Segment:
    """Return the segment with its lower point first, as a key that does not depend on direction."""
    a, b = segment
    return (a, b) if a < b else (b, a)
