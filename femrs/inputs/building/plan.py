"""Places in plan, each with one number, and the straight lines between them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import pairwise, product

import numpy as np
import shapely

from femrs.common.arrays import Array
from femrs.common.messages import InputError, Place

Segment = tuple[int, int]
_FURTHEST = 1e11  # tolerances: past any survey's coordinates, and well short of where round-off reaches one


class Plan:
    """Spots closer than the tolerance are one spot, which is what makes the parts of a building connect."""

    def __init__(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self._xy: list[tuple[float, float]] = []
        self._cells: dict[tuple[int, int], int] = {}

    def require_near(self, lengths: Iterable[float], place: Place) -> None:
        if any(abs(length) > _FURTHEST * self.tolerance for length in lengths):
            raise InputError("it is beyond 100,000 km, the limit in plan. Check the number and its unit.", *place)

    def spot(self, x: float, y: float) -> int:
        i, j = round(x / self.tolerance), round(y / self.tolerance)
        if (i, j) in self._cells:
            return self._cells[i, j]
        for cell in product((i - 1, i, i + 1), (j - 1, j, j + 1)):
            if cell in self._cells and math.dist(self._xy[self._cells[cell]], (x, y)) <= self.tolerance:
                return self._cells[cell]
        self._cells[i, j] = len(self._xy)
        digits = 9 - math.floor(math.log10(self.tolerance))
        self._xy.append((round(float(x), digits) + 0.0, round(float(y), digits) + 0.0))
        return len(self._xy) - 1

    def place(self, spot: int) -> tuple[float, float]:
        return self._xy[spot]

    def xy(self, spots: Iterable[int]) -> Array:
        return np.array([self._xy[spot] for spot in spots]).reshape(-1, 2)

    def length(self, segment: Segment) -> float:
        return math.dist(self._xy[segment[0]], self._xy[segment[1]])

    def direction(self, segment: Segment) -> Array:
        return np.diff(self.xy(segment), axis=0)[0] / self.length(segment)

    def along(self, segment: Segment, distance: float) -> int:
        return self.spot(*(self._xy[segment[0]] + distance * self.direction(segment)))

    def lines(self, segments: Iterable[Segment]) -> Array:
        return shapely.linestrings(self.xy(spot for segment in segments for spot in segment).reshape(-1, 2, 2))

    def crossings(self, some: list[Segment], others: list[Segment]) -> set[int]:
        if not some or not others:
            return set()
        lines, other_lines = self.lines(some), self.lines(others)
        one, other = shapely.STRtree(other_lines).query(lines, predicate="crosses")
        ends = (
            shapely.get_coordinates(lines[one]).reshape(-1, 2, 2),
            shapely.get_coordinates(other_lines[other]).reshape(-1, 2, 2),
        )
        a, b = (np.diff(pair, axis=1)[:, 0] for pair in ends)
        # Round-off makes lines that lie on each other cross, anywhere.
        clear = abs(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) > 1e-4 * np.linalg.norm(a, axis=1) * np.linalg.norm(
            b, axis=1
        )
        points = shapely.get_coordinates(shapely.intersection(lines[one[clear]], other_lines[other[clear]]))
        return {self.spot(x, y) for x, y in points}

    def chains(self, segments: list[Segment], spots: Iterable[int]) -> list[list[int]]:
        """Each segment as a chain from end to end, through those of `spots` that lie on it."""
        candidates = sorted(set(spots))
        found: list[set[int]] = [set() for _ in segments]
        if segments and candidates:
            tree = shapely.STRtree(shapely.points(self.xy(candidates)))
            for line, point in tree.query(
                self.lines(segments), predicate="dwithin", distance=self.tolerance
            ).T.tolist():
                found[line].add(candidates[point])
        return [
            [a, *sorted(between - {a, b}, key=lambda spot, a=a: self.length((a, spot))), b]  # type: ignore[misc]
            for (a, b), between in zip(segments, found, strict=True)
        ]


def sides(path: list[int], closed: bool = False) -> list[Segment]:
    return [(a, b) for a, b in pairwise(path + path[:1] * (closed and len(path) > 2)) if a != b]


def either_way(segment: Segment) -> Segment:
    return min(segment), max(segment)
