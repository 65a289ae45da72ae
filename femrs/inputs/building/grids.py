"""Named grid lines and points, and the points that references such as "C-3", "A..D-1..4" and "R1..R24" stand for."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import InputError, Place, quote, suggest
from femrs.inputs.building.plan import Plan, Segment
from femrs.inputs.building.schema import COORDINATES_HINT, Grid, Names, Point, Points, looks_like_length

MAX_POINTS = 20_000  # in the ranges of one key
MAX_GRID_ITEMS = 100_000  # named lines and points, in all grids
PATH_EXAMPLE = '["A-1", "B-1"] or [[0, 0], [6, 0]]'
_MIN_CROSSING_SINE = 1e-6


class _GridItem(NamedTuple):
    """A named line or point of a grid."""

    grid: str
    family: list[str]  # the names of the items that a range may run through, in order
    rank: int  # its index in `family`
    xy: Array  # in the grid's own axes, with shape (1, 2) for a point and (2, 2) for a line


class Grids:
    """All the grids of a building, which resolve references to points in plan."""

    def __init__(self, grids: dict[str, Grid], plan: Plan) -> None:
        self._grids = grids
        self._plan = plan
        self._items: dict[str, _GridItem] = {}
        self._names: dict[tuple[int, int | None], str] = {}  # by point, and by level if the grid twists
        self._points: dict[tuple[str, int | None], int] = {}  # by name, and by level if the grid twists
        self._twisting_items: set[str] = set()
        self._rows: dict[str, list[list[str]]] = {}  # the single names in each reference, which every storey repeats
        if sum(map(_count_items, grids.values())) > MAX_GRID_ITEMS:
            raise InputError(f"the grids name over {MAX_GRID_ITEMS:,} lines and points, the limit. Use fewer.", "grids")
        for name, grid in grids.items():
            self._add_grid(name, grid)

    def _add_grid(self, name: str, grid: Grid) -> None:
        self._plan.check_within_limit(grid.origin, ("grids", name, "origin"))
        x_lines = sorted(grid.x.items(), key=lambda line: line[1])
        y_lines = sorted(grid.y.items(), key=lambda line: line[1])
        self._add_family(name, "x", {key: [[x, 0], [x, 1]] for key, x in x_lines})
        self._add_family(name, "y", {key: [[0, y], [1, y]] for key, y in y_lines})
        self._add_family(name, "lines", {key: [list(a), list(b)] for key, (a, b) in grid.lines.items()})
        self._add_family(name, "points", {key: [list(xy)] for key, xy in grid.points.items()})
        for key, ring in grid.rings.items():
            angles = 2 * np.pi * np.arange(ring.count) / ring.count
            ring_xy = ring.center + np.column_stack([np.cos(angles), np.sin(angles)]) * ring.size / 2
            self._add_family(name, "rings", {f"{key}{number}": [xy] for number, xy in enumerate(ring_xy.tolist(), 1)})

    def _add_family(self, grid: str, key: str, items: dict[str, list[list[float]]]) -> None:
        """Add lines or points that a range may run through, in the order given."""
        family = list(items)
        for rank, (name, xy) in enumerate(items.items()):
            place = ("grids", grid, key, name)
            if not name.strip() or re.search(r"-|/|\.\.", name):
                raise InputError('a grid name cannot be empty or contain "-", "/" or "..". Rename it.', *place)
            if name in self._items:
                problem = f"grid {quote(self._items[name].grid)} already has this name. Names are shared by all grids."
                raise InputError(problem, *place)
            if len(xy) == 2 and xy[0] == xy[1]:
                raise InputError("a line needs two different points.", *place)
            self._plan.check_within_limit([value for point in xy for value in point], place)
            self._items[name] = _GridItem(grid, family, rank, np.array(xy, dtype=float))
        if self._grids[grid].twist:
            self._twisting_items.update(items)

    def get_name(self, point: int, level: int) -> str | None:
        """Return the first grid name by which the model referred to a point, or None."""
        return self._names.get((point, level)) or self._names.get((point, None))

    def resolve_points(self, references: Points, level: int, place: Place) -> list[int]:
        """Return the points that some names, ranges and coordinates stand for on a level."""
        return [
            self._resolve_name(reference, level, place)
            if isinstance(reference, str)
            else self._plan.add_point(*reference)
            for reference in self._iterate_references(references, place)
        ]

    def resolve_angles(self, references: Points, level: int, place: Place) -> list[float]:
        """Return, for each point, the angle in degrees of the grid that names it first, or 0 for coordinates."""
        return [
            self._compute_angle(self._items[reference.split("-")[0]].grid, level) if isinstance(reference, str) else 0.0
            for reference in self._iterate_references(references, place)
        ]

    def resolve_segment(self, ends: tuple[Point, Point], level: int, place: Place) -> Segment:
        """Return the segment between two references, each of which must be a single point."""
        points = self.resolve_points(Points(list(ends)), level, place)
        if len(points) != 2 or points[0] == points[1]:
            raise InputError(f"give two different points, such as {PATH_EXAMPLE}.", *place)
        return points[0], points[1]

    def resolve_bays(self, ranges: Names, level: int, place: Place) -> list[Segment]:
        """Return every segment of grid line between neighbouring intersections within these ranges."""
        bays: list[Segment] = []
        for names in self._expand_references(ranges, place):
            rows = [[self._resolve_name(name, level, place) for name in row] for row in names]
            columns = list(zip(*rows, strict=True))
            bays += [pair for line in (*rows, *columns) for pair in pairwise(line)]
        if not bays:
            raise InputError('this spans no bay. Give ranges of lines, such as "A..D-1..4".', *place)
        return [(a, b) for a, b in bays if a != b]

    def count_points(self, references: Points, place: Place) -> int:
        """Return how many points the references stand for, without adding them to the plan."""
        return sum(len(rows) * len(rows[0]) for rows in self._expand_references(references, place))

    def count_bays(self, ranges: Names, place: Place) -> int:
        """Return how many bays the ranges span, without adding their points to the plan."""
        sizes = [(len(rows), len(rows[0])) for rows in self._expand_references(ranges, place)]
        return sum(a * (b - 1) + b * (a - 1) for a, b in sizes)

    def _iterate_references(self, references: Points, place: Place) -> Iterator[str | tuple[float, float]]:
        """Yield the name or the coordinates of each single point."""
        for rows in self._expand_references(references, place):
            for row in rows:
                yield from row

    def _expand_references(self, references: Points | Names, place: Place) -> list[list[list[Any]]]:
        """Return a rectangular block of names for each range, as rows. Coordinates give a block of one."""
        items = references.value if isinstance(references.value, list) else [references.value]
        blocks: list[list[list[Any]]] = []
        count = 0
        for item in items:
            reference = item.value if isinstance(item, Point) else item
            if isinstance(reference, str):
                try:
                    if reference not in self._rows:
                        self._rows[reference] = self._expand_name(reference, place)
                except InputError as error:
                    # In [3, 5] or ["3 m", "5 m"] each item is read as a name, but the user probably meant x and y.
                    if isinstance(references, Points) and looks_like_length(reference):
                        error.problem += f" {COORDINATES_HINT}"
                    raise
                blocks.append(self._rows[reference])
            else:
                self._plan.check_within_limit(reference, place)
                blocks.append([[reference]])
            count += len(blocks[-1]) * len(blocks[-1][0])
            if count > MAX_POINTS:
                raise InputError(f"this key has over {MAX_POINTS:,} points, the limit. Check its ranges.", *place)
        return blocks

    def _expand_name(self, text: str, place: Place) -> list[list[str]]:
        """Return the rows of single names in a reference such as "A..D-1..4" or "R1..R24"."""
        parts = [self._expand_range(part, text, place) for part in text.split("-")[:3]]
        is_line = [len(self._items[part[0]].xy) == 2 for part in parts]
        if is_line == [False]:
            return parts
        if is_line != [True, True]:
            problem = f'{quote(text)} is not a point in plan. Name two crossing lines, as in "C-3", or one point.'
            raise InputError(problem, *place)
        if len(parts[0]) * len(parts[1]) > MAX_POINTS:
            raise InputError(f"{quote(text)} has over {MAX_POINTS:,} points, the limit.", *place)
        return [[f"{a}-{b}" for b in parts[1]] for a in parts[0]]

    def _expand_range(self, part: str, text: str, place: Place) -> list[str]:
        """Return the names in one part, such as "A..D", of the reference `text`."""
        ends = [name.strip() for name in part.split("..", 1)]
        for name in ends:
            if name not in self._items:
                context = f" (in {quote(text)})" if name != text else ""
                problem = f"there is no grid line or point named {quote(name)}{context}."
                raise InputError(f"{problem} {self._suggest_name(name)}", *place)
        first = self._items[ends[0]]
        last = self._items[ends[-1]]
        if last.family is not first.family:
            problem = f"{quote(part)} runs between different sets of lines. Keep a range within one set of one grid."
            raise InputError(problem, *place)
        if first.rank <= last.rank:
            return first.family[first.rank : last.rank + 1]
        return first.family[last.rank : first.rank + 1][::-1]

    def _suggest_name(self, name: str) -> str:
        match = re.fullmatch(r"(\D+)(\d+)", name)
        if match and match[1] in self._items and match[2] in self._items:
            return f'Did you mean "{match[1]}-{match[2]}"?'
        return suggest(name, self._items, "Add it under [grids].")

    def _resolve_name(self, name: str, level: int, place: Place) -> int:
        """Return a named point, or the intersection of two named lines."""
        parts = name.split("-")
        twist_level = None if self._twisting_items.isdisjoint(parts) else level
        key = (name, twist_level)
        if key not in self._points:
            items = [self._items[part] for part in parts]
            global_xy = [self._to_global(item, level) for item in items]
            xy = global_xy[0][0]
            if len(items) == 2:
                a, b = (line[1] - line[0] for line in global_xy)
                if abs(a[0] * b[1] - a[1] * b[0]) < _MIN_CROSSING_SINE * np.linalg.norm(a) * np.linalg.norm(b):
                    raise InputError(f"the lines of {quote(name)} are parallel. Name two that cross.", *place)
                xy = xy + a * np.linalg.solve(np.column_stack([a, -b]), global_xy[1][0] - xy)[0]
            self._points[key] = self._plan.add_point(*xy)
            self._names.setdefault((self._points[key], twist_level), name)
        return self._points[key]

    def _compute_angle(self, grid: str, level: int) -> float:
        return self._grids[grid].angle + level * self._grids[grid].twist

    def _to_global(self, item: _GridItem, level: int) -> Array:
        angle = math.radians(self._compute_angle(item.grid, level))
        cos, sin = math.cos(angle), math.sin(angle)
        return self._grids[item.grid].origin + item.xy @ np.array([[cos, sin], [-sin, cos]])


def _count_items(grid: Grid) -> int:
    ring_points = sum(ring.count for ring in grid.rings.values())
    return len(grid.x) + len(grid.y) + len(grid.lines) + len(grid.points) + ring_points
