"""Joints in space, merged within the file's tolerance, and where straight lines meet them and each other."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import InputError
from femrs.importers.geometry import crossings, near
from femrs.inputs.building.plan import Plan, Segment

MOST = 1_000_000


class Joints:
    def __init__(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self.plan, self._heights = Plan(tolerance), Plan(tolerance)
        self.places: list[tuple[float, float, float]] = []
        self.names: list[str] = []
        self.spots: list[int] = []
        self._numbers: dict[tuple[int, int], int] = {}

    def height(self, z: float) -> float:
        return self._heights.place(self._heights.spot(z, 0))[0]

    def at(self, x: float, y: float, z: float, name: str = "") -> int:
        spot, level = self.plan.spot(x, y), self._heights.spot(z, 0)
        number = self._numbers.setdefault((spot, level), len(self.places))
        if number == len(self.places):
            self.check_room(1)
            self.places.append((*self.plan.place(spot), self._heights.place(level)[0]))
            self.names.append(name or f"~{number}")  # as ETABS marks the joints of its own mesh
            self.spots.append(spot)
        return number

    def is_drawn(self, joint: int) -> bool:
        """By the file, and not by the mesh."""
        return self.names[joint] != f"~{joint}"

    def check_room(self, more: float) -> None:
        if len(self.places) + more > MOST:
            raise InputError(f"the mesh would have over {MOST:,} joints. Check the units, or raise the mesh size.")

    def xyz(self, numbers: Sequence[int] | None = None) -> Array:
        return np.array(self.places if numbers is None else [self.places[n] for n in numbers]).reshape(-1, 3)

    def chains(self, segments: Sequence[Segment]) -> dict[Segment, list[int]]:
        """Each segment from end to end, either way, through the joints on it."""
        xyz, ends = self.xyz(), np.array(segments, dtype=np.intp).reshape(-1, 2)
        start, run = xyz[ends[:, 0]], xyz[ends[:, 1]] - xyz[ends[:, 0]]
        length = np.linalg.norm(run, axis=1)
        between: list[list[int]] = [[] for _ in segments]
        for line, joint in near(xyz, start + run / 2, length / 2):
            offset = xyz[joint] - start[line]
            share = np.einsum("nx,nx->n", offset, run[line]) / length[line] ** 2
            on = np.linalg.norm(offset - share[:, None] * run[line], axis=1) <= 1.5 * self.tolerance
            on = np.flatnonzero(on & (joint != ends[line, 0]) & (joint != ends[line, 1]))
            for index in on[np.argsort(share[on], kind="stable")].tolist():
                between[line[index]].append(int(joint[index]))
        found = {(a, b): [a, *inner, b] for (a, b), inner in zip(segments, between, strict=True)}
        return {(b, a): path[::-1] for (a, b), path in found.items()} | found

    def add_crossings(self, segments: Sequence[Segment]) -> None:
        lines = self.xyz()[np.array(segments, dtype=np.intp).reshape(-1, 2)]
        for place in crossings(lines, lines, self.tolerance, 1e-2).tolist():
            self.at(*place)
