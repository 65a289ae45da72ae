"""The joints of an ETABS model, merged within the file's tolerance, and the joints that lie on straight lines."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import InputError
from femrs.importers.geometry import find_crossings, find_neighbours
from femrs.inputs.building.plan import Plan, Segment

MAX_JOINTS = 1_000_000
_MIN_CROSSING_SINE = 1e-2


class Joints:
    """The joints, numbered from 0. Each is a point of the plan at an elevation, and the two are merged separately."""

    def __init__(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self.plan = Plan(tolerance)
        self.coordinates: list[tuple[float, float, float]] = []
        self.names: list[str] = []
        self.plan_points: list[int] = []  # the point of `plan` at each joint
        self._elevations = Plan(tolerance)  # merges elevations, as points (z, 0)
        self._numbers: dict[tuple[int, int], int] = {}

    def snap_elevation(self, z: float) -> float:
        """Return the known elevation within the tolerance of `z`. If there is none, `z` becomes one."""
        return self._elevations.get_position(self._elevations.add_point(z, 0))[0]

    def find_or_add(self, x: float, y: float, z: float, name: str = "") -> int:
        """Return the joint at a point, and add one if there is none."""
        point = self.plan.add_point(x, y)
        level = self._elevations.add_point(z, 0)
        joint = self._numbers.setdefault((point, level), len(self.coordinates))
        if joint == len(self.coordinates):
            self.check_limit(1)
            self.coordinates.append((*self.plan.get_position(point), self._elevations.get_position(level)[0]))
            self.names.append(name or f"~{joint}")  # ETABS marks the joints of its own mesh in the same way
            self.plan_points.append(point)
        return joint

    def is_drawn(self, joint: int) -> bool:
        """Return whether a joint is defined in the file, and not added by the mesh."""
        return self.names[joint] != f"~{joint}"

    def check_limit(self, extra_joints: float) -> None:
        """Raise InputError if this many more joints would exceed the limit."""
        if len(self.coordinates) + extra_joints > MAX_JOINTS:
            raise InputError(
                f"the mesh would have over {MAX_JOINTS:,} joints. Check the units, or raise the mesh size."
            )

    def get_z(self, joint: int) -> float:
        """Return the elevation of a joint."""
        return self.coordinates[joint][2]

    def get_xyz(self, joints: Sequence[int] | None = None) -> Array:
        """Return the coordinates (n, 3) of these joints, or of all."""
        return np.array(self.coordinates if joints is None else [self.coordinates[j] for j in joints]).reshape(-1, 3)

    def find_chains(self, segments: Sequence[Segment]) -> dict[Segment, list[int]]:
        """Return the joints on each segment, in order from end to end. Each segment is listed in both directions."""
        xyz = self.get_xyz()
        ends = np.array(segments, dtype=np.intp).reshape(-1, 2)
        start = xyz[ends[:, 0]]
        run = xyz[ends[:, 1]] - start
        length = np.linalg.norm(run, axis=1)
        between: list[list[int]] = [[] for _ in segments]
        for line, joint in find_neighbours(xyz, start + run / 2, length / 2):
            offset = xyz[joint] - start[line]
            fraction = np.einsum("nx,nx->n", offset, run[line]) / length[line] ** 2
            is_on_line = np.linalg.norm(offset - fraction[:, None] * run[line], axis=1) <= 1.5 * self.tolerance
            inner = np.flatnonzero(is_on_line & (joint != ends[line, 0]) & (joint != ends[line, 1]))
            for index in inner[np.argsort(fraction[inner], kind="stable")].tolist():
                between[line[index]].append(int(joint[index]))
        chains = {(a, b): [a, *inner, b] for (a, b), inner in zip(segments, between, strict=True)}
        return {(b, a): chain[::-1] for (a, b), chain in chains.items()} | chains

    def add_crossings(self, segments: Sequence[Segment]) -> None:
        """Add a joint wherever two of the segments cross."""
        lines = self.get_xyz()[np.array(segments, dtype=np.intp).reshape(-1, 2)]
        for point in find_crossings(lines, lines, self.tolerance, _MIN_CROSSING_SINE).tolist():
            self.find_or_add(*point)
