"""The look-up of nodes by their coordinates, so that meshes and members that touch share their nodes."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from femrs.common.arrays import Array
from femrs.importers.csi.offsets import Vector
from femrs.importers.geometry import find_crossings

NodePair = tuple[str, str]  # the names of the nodes at the ends of a line
_CELL_SIZE = 16  # in tolerances; large enough that most look-ups search one cell of the grid
_MIN_CROSSING_SINE = 1e-3


class NodeIndex:
    """A spatial index of a model's `nodes` table, to which it also adds new nodes."""

    def __init__(self, nodes: dict[str, list[float]], tolerance: float) -> None:
        self.coordinates = nodes
        self.tolerance = tolerance
        self._cells: dict[tuple[int, ...], list[str]] = defaultdict(list)
        self._name_counts: dict[str, int] = defaultdict(int)
        for name, xyz in nodes.items():
            self._cells[tuple(map(self._find_cell, xyz))].append(name)

    def _find_cell(self, coordinate: float) -> int:
        return round(coordinate / (_CELL_SIZE * self.tolerance))

    def find_or_add(self, xyz: Vector, name: str = "") -> str:
        """Return the node at a point. If there is none, add one, which is called `name` if that name is free."""
        point = [float(coordinate) for coordinate in xyz]
        ranges = ({self._find_cell(x - self.tolerance), self._find_cell(x + self.tolerance)} for x in point)
        for cell in product(*ranges):
            for other in self._cells.get(cell, ()):
                if math.dist(self.coordinates[other], point) <= self.tolerance:
                    return other
        name = self.add_separate(point, name)
        self._cells[tuple(map(self._find_cell, point))].append(name)
        return name

    def add_separate(self, xyz: Vector, name: str = "") -> str:
        """Add a node that is not indexed, so that nothing is joined to it merely by coinciding. Return its name."""
        stem = name
        while not name or name in self.coordinates:
            self._name_counts[stem] += 1
            name = f"{stem}~{self._name_counts[stem]}"
        self.coordinates[name] = [float(coordinate) + 0.0 for coordinate in xyz]  # adding zero turns -0.0 into 0.0
        return name

    def get_xyz(self, names: Sequence[str]) -> Array:
        """Return the coordinates (n, 3) of these nodes."""
        return np.array([self.coordinates[name] for name in names], dtype=float).reshape(-1, 3)

    def get_ends(self, lines: Sequence[NodePair]) -> Array:
        """Return the coordinates (n, 2, 3) of the ends of these lines."""
        return self.get_xyz([name for line in lines for name in line]).reshape(-1, 2, 3)

    def find_chains(self, lines: Sequence[NodePair]) -> list[list[str]]:
        """Return the nodes that lie on each line, in order from its first end to its last."""
        if not lines:
            return []
        names = [name for cell in self._cells.values() for name in cell]
        xyz = self.get_xyz(names)
        ends = self.get_ends(lines)
        lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
        candidates = KDTree(xyz).query_ball_point(ends.mean(axis=1), np.maximum(lengths / 2 - self.tolerance, 0))
        chains = []
        for (first, last), (start, stop), length, near in zip(lines, ends, lengths, candidates, strict=True):
            between = []
            if near and length > 2 * self.tolerance:
                along = (xyz[near] - start) @ (stop - start) / length
                distance = np.linalg.norm(xyz[near] - start - np.outer(along / length, stop - start), axis=1)
                on_line = np.flatnonzero(distance <= self.tolerance)
                on_line = on_line[np.argsort(along[on_line], kind="stable")]
                is_distinct = np.diff(along[on_line], prepend=0) > self.tolerance
                between = [names[near[index]] for index in on_line[is_distinct]]
            chains.append([first, *between, last])
        return chains

    def add_crossings(self, lines: Sequence[NodePair], others: Sequence[NodePair]) -> None:
        """Add a node wherever one of `lines` crosses one of `others`."""
        if not lines or not others:
            return
        a, b = self.get_ends(lines), self.get_ends(others)
        orders = [(a, b)] if lines is others else [(a, b), (b, a)]
        for longer, shorter in orders:
            for point in find_crossings(longer, shorter, self.tolerance, _MIN_CROSSING_SINE):
                self.find_or_add(point)
