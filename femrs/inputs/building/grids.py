"""Named grid lines and points, and the places that "C-3", "A..D-1..4" and "R1..R24" stand for."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import InputError, Place, quoted, suggest
from femrs.inputs.building.plan import Plan, Segment
from femrs.inputs.building.schema import Grid, Names, Point, Points

MOST_POINTS = 20_000  # that the ranges of one key stand for
MOST_MARKS = 100_000  # named lines and points, in all grids


class _Mark(NamedTuple):
    grid: str
    family: list[str]  # the marks that a range may run through, in order
    rank: int  # in its family
    xy: Array  # a point (1, 2) or a line (2, 2), in the grid's own axes


class Grids:
    def __init__(self, grids: dict[str, Grid], plan: Plan) -> None:
        self._grids, self._plan = grids, plan
        self._marks: dict[str, _Mark] = {}
        self._names: dict[tuple[int, int | None], str] = {}  # by spot, and by level if its grid twists
        self._known: dict[tuple[str, int], int] = {}
        self._twists = any(grid.twist for grid in grids.values())
        named = sum(len(one.x) + len(one.y) + len(one.lines) + len(one.points) for one in grids.values())
        if named + sum(ring.count for one in grids.values() for ring in one.rings.values()) > MOST_MARKS:
            raise InputError(f"they name over {MOST_MARKS:,} lines and points, the limit. Use fewer.", "grids")
        for name, grid in grids.items():
            plan.require_near(grid.origin, ("grids", name, "origin"))
            self._add(name, "x", {key: [[x, 0], [x, 1]] for key, x in sorted(grid.x.items(), key=lambda one: one[1])})
            self._add(name, "y", {key: [[0, y], [1, y]] for key, y in sorted(grid.y.items(), key=lambda one: one[1])})
            self._add(name, "lines", {key: [list(a), list(b)] for key, (a, b) in grid.lines.items()})
            self._add(name, "points", {key: [list(xy)] for key, xy in grid.points.items()})
            for key, ring in grid.rings.items():
                turns = 2 * np.pi * np.arange(ring.count) / ring.count
                around = ring.center + np.column_stack([np.cos(turns), np.sin(turns)]) * ring.size / 2
                self._add(name, "rings", {f"{key}{number}": [xy] for number, xy in enumerate(around.tolist(), 1)})

    def _add(self, grid: str, key: str, marks: dict[str, list[list[float]]]) -> None:
        family = list(marks)
        for rank, (name, xy) in enumerate(marks.items()):
            place = ("grids", grid, key, name)
            if not name.strip() or re.search(r"-|/|\.\.", name):
                raise InputError('a grid name cannot be empty or hold "-", "/" or "..". Rename it.', *place)
            if name in self._marks:
                problem = f"grid {quoted(self._marks[name].grid)} already has this name. Names are shared by all grids."
                raise InputError(problem, *place)
            if len(xy) == 2 and xy[0] == xy[1]:
                raise InputError("a line needs two different points.", *place)
            self._plan.require_near([value for point in xy for value in point], place)
            self._marks[name] = _Mark(grid, family, rank, np.array(xy, dtype=float))

    def name_of(self, spot: int, level: int) -> str | None:
        return self._names.get((spot, level)) or self._names.get((spot, None))

    def spots(self, points: Points, level: int, place: Place) -> list[int]:
        return [
            self._spot(point, level, place) if isinstance(point, str) else self._plan.spot(*point)
            for point in self._each(points, place)
        ]

    def angles(self, points: Points, level: int, place: Place) -> list[float]:
        """For each point, that of the grid of its first name. Coordinates are in global axes."""
        return [
            self._angle(self._marks[point.split("-")[0]].grid, level) if isinstance(point, str) else 0.0
            for point in self._each(points, place)
        ]

    def _each(self, points: Points, place: Place) -> Iterator[str | tuple[float, float]]:
        return (point for rows in self._blocks(points, place) for row in rows for point in row)

    def _blocks(self, points: Points | Names, place: Place) -> list[list[list[Any]]]:
        """For each range, its rows of names. Coordinates are a block of one."""
        blocks: list[list[list[Any]]] = []
        count = 0
        for point in points.value if isinstance(points.value, list) else [points.value]:
            given = point.value if isinstance(point, Point) else point
            if isinstance(given, str):
                blocks.append(self._rows(given, place))
            else:
                self._plan.require_near(given, place)
                blocks.append([[given]])
            count += len(blocks[-1]) * len(blocks[-1][0])
            if count > MOST_POINTS:
                raise InputError(f"it has over {MOST_POINTS:,} points, the limit. Check its ranges.", *place)
        return blocks

    def count(self, points: Points, place: Place) -> int:
        return sum(len(rows) * len(rows[0]) for rows in self._blocks(points, place))

    def count_bays(self, ranges: Names, place: Place) -> int:
        sizes = [(len(rows), len(rows[0])) for rows in self._blocks(ranges, place)]
        return sum(a * (b - 1) + b * (a - 1) for a, b in sizes)

    def segment(self, ends: tuple[Point, Point], level: int, place: Place) -> Segment:
        spots = self.spots(Points(list(ends)), level, place)
        if len(spots) != 2 or spots[0] == spots[1]:
            raise InputError('give two different points, such as ["A-1", "B-1"].', *place)
        return spots[0], spots[1]

    def bays(self, ranges: Names, level: int, place: Place) -> list[Segment]:
        """Every stretch of grid line between neighbouring crossings of these ranges."""
        found: list[Segment] = []
        for names in self._blocks(ranges, place):
            rows = [[self._spot(name, level, place) for name in row] for row in names]
            found += [pair for line in (*rows, *zip(*rows, strict=True)) for pair in pairwise(line)]
        if not found:
            raise InputError('it spans no bay. Give ranges of lines, such as "A..D-1..4".', *place)
        return [(a, b) for a, b in found if a != b]

    def _rows(self, text: str, place: Place) -> list[list[str]]:
        parts = [self._run(part, text, place) for part in text.split("-")[:3]]
        sizes = [len(self._marks[part[0]].xy) for part in parts]
        if sizes == [1]:
            return parts
        if sizes != [2, 2]:
            problem = f'{quoted(text)} is no place in plan. Name two crossing lines, as in "C-3", or one point.'
            raise InputError(f"{problem} Coordinates go in a list of their own: [[3, 4]].", *place)
        if len(parts[0]) * len(parts[1]) > MOST_POINTS:
            raise InputError(f"{quoted(text)} has over {MOST_POINTS:,} points, the limit.", *place)
        return [[f"{a}-{b}" for b in parts[1]] for a in parts[0]]

    def _run(self, part: str, text: str, place: Place) -> list[str]:
        ends = [name.strip() for name in part.split("..", 1)]
        for name in ends:
            if name not in self._marks:
                split = re.fullmatch(r"(\D+)(\d+)", name)
                crossing = split and split[1] in self._marks and split[2] in self._marks
                mend = (
                    f'Did you mean "{split[1]}-{split[2]}"?'
                    if split and crossing
                    else suggest(name, self._marks, "Add it under [grids].")
                )
                within = f" (in {quoted(text)})" if name != text else ""
                raise InputError(f"there is no grid line or point named {quoted(name)}{within}. {mend}", *place)
        (_, family, first, _), (_, other, last, _) = self._marks[ends[0]], self._marks[ends[-1]]
        if other is not family:
            raise InputError(f"{quoted(part)} runs between unlike lines. Keep to one set of one grid.", *place)
        return family[first : last + 1] if first <= last else family[last : first + 1][::-1]

    def _spot(self, name: str, level: int, place: Place) -> int:
        key = (name, level * self._twists)
        if key not in self._known:
            marks = [self._marks[part] for part in name.split("-")]
            placed = [self._placed(mark, level) for mark in marks]
            xy = placed[0][0]
            if len(marks) == 2:
                a, b = (line[1] - line[0] for line in placed)
                if abs(a[0] * b[1] - a[1] * b[0]) < 1e-6 * np.linalg.norm(a) * np.linalg.norm(b):
                    raise InputError(f"the lines of {quoted(name)} are parallel. Name two that cross.", *place)
                xy = xy + a * np.linalg.solve(np.column_stack([a, -b]), placed[1][0] - xy)[0]
            self._known[key] = spot = self._plan.spot(*xy)
            twists = any(self._grids[mark.grid].twist for mark in marks)
            self._names.setdefault((spot, level if twists else None), name)
        return self._known[key]

    def _angle(self, grid: str, level: int) -> float:
        return self._grids[grid].angle + level * self._grids[grid].twist

    def _placed(self, mark: _Mark, level: int) -> Array:
        angle = math.radians(self._angle(mark.grid, level))
        cos, sin = math.cos(angle), math.sin(angle)
        return self._grids[mark.grid].origin + mark.xy @ np.array([[cos, sin], [-sin, cos]])
