"""Nodes found by where they are, so that meshes and members meet."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from femrs.common.arrays import Array
from femrs.importers.csi.offsets import Vector
from femrs.importers.geometry import crossings

Pair = tuple[str, str]
_CELL = 16  # tolerances, so that most look-ups touch one cell


class Places:
    """Adds to the model's table `nodes`."""

    def __init__(self, nodes: dict[str, list[float]], tolerance: float) -> None:
        self.nodes, self.tolerance = nodes, tolerance
        self._cells: dict[tuple[int, ...], list[str]] = defaultdict(list)
        self._count: dict[str, int] = defaultdict(int)
        for name, xyz in nodes.items():
            self._cells[tuple(map(self._cell, xyz))].append(name)

    def _cell(self, coordinate: float) -> int:
        return round(coordinate / (_CELL * self.tolerance))

    def at(self, xyz: Vector, name: str = "") -> str:
        """The node there, else a new one: called `name` if that is free, or numbered."""
        place = [float(part) for part in xyz]
        for cell in product(*({self._cell(x - self.tolerance), self._cell(x + self.tolerance)} for x in place)):
            for other in self._cells.get(cell, ()):
                if math.dist(self.nodes[other], place) <= self.tolerance:
                    return other
        name = self.apart(place, name)
        self._cells[tuple(map(self._cell, place))].append(name)
        return name

    def apart(self, xyz: Vector, name: str = "") -> str:
        """A new node that nothing joins by its place alone."""
        stem = name
        while not name or name in self.nodes:
            self._count[stem] += 1
            name = f"{stem}~{self._count[stem]}"
        self.nodes[name] = [float(part) + 0.0 for part in xyz]
        return name

    def xyz(self, names: Sequence[str]) -> Array:
        return np.array([self.nodes[name] for name in names], dtype=float).reshape(-1, 3)

    def chains(self, pairs: Sequence[Pair]) -> list[list[str]]:
        """Each line from end to end, through the nodes that lie on it."""
        if not pairs:
            return []
        names = [name for cell in self._cells.values() for name in cell]
        xyz, ends = self.xyz(names), self.xyz([name for pair in pairs for name in pair]).reshape(-1, 2, 3)
        lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
        nearby = KDTree(xyz).query_ball_point(ends.mean(axis=1), np.maximum(lengths / 2 - self.tolerance, 0))
        chains = []
        for (first, last), (start, stop), length, near in zip(pairs, ends, lengths, nearby, strict=True):
            between = []
            if near and length > 2 * self.tolerance:
                along = (xyz[near] - start) @ (stop - start) / length
                aside = np.linalg.norm(xyz[near] - start - np.outer(along / length, stop - start), axis=1)
                on = np.flatnonzero(aside <= self.tolerance)
                on = on[np.argsort(along[on], kind="stable")]
                between = [names[near[k]] for k in on[np.diff(along[on], prepend=0) > self.tolerance]]
            chains.append([first, *between, last])
        return chains

    def add_crossings(self, pairs: Sequence[Pair], others: Sequence[Pair]) -> None:
        """A node wherever one of `pairs` crosses one of `others`."""
        if not pairs or not others:
            return
        a, b = (self.xyz([name for pair in some for name in pair]).reshape(-1, 2, 3) for some in (pairs, others))
        for longer, shorter in ((a, b), (b, a)) if pairs is not others else ((a, b),):
            for place in crossings(longer, shorter, self.tolerance, 1e-3):
                self.at(place)
