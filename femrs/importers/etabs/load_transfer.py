"""The transfer of loads on ETABS points, lines and areas to the nodes, frames and shells of the model."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from femrs.common.arrays import Array
from femrs.common.geometry.tributary import TributaryAreas, distribute_one_way, distribute_two_way
from femrs.importers.csi.member_loads import UNIFORM_LOAD_KEYS
from femrs.importers.etabs.elements import MeshedModel
from femrs.importers.etabs.layout import AreaObject, LineObject
from femrs.importers.geometry import compute_corner_areas
from femrs.inputs.building.plan import Segment, sort_ends
from femrs.inputs.schema.core import FORCE_NAMES

IN_PLAN = np.array([1, 1, 0, 0, 0, 1])  # selects ux, uy and rz
_WHOLE_LENGTH = np.array([0.0, 1.0])
_NONUNIFORM_LOAD = "A load that varies along a frame is made uniform, with end forces that keep its resultant in place"


@dataclass
class PatternLoads:
    """The loads of one load pattern, in global axes."""

    joints: dict[int, Array] = field(default_factory=lambda: defaultdict(lambda: np.zeros(6)))
    frames: dict[str, Array] = field(default_factory=lambda: defaultdict(lambda: np.zeros(3)))  # per unit length
    shells: dict[str, Array] = field(default_factory=lambda: defaultdict(lambda: np.zeros(3)))  # per unit area
    torques: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # on diaphragms
    # The downward load at each joint, lumped as ETABS lumps it for mass: at the ends of a whole line, and not at the
    # ends of the frames into which the line is divided.
    weights: dict[int, float] = field(default_factory=lambda: defaultdict(float))


class LoadTransfer:
    """Adds loads on the file's objects to a pattern, at the nodes and elements that can carry them."""

    def __init__(self, model: MeshedModel, vertical_supports: set[int]) -> None:
        self.model = model
        self._joints = model.joints
        self._log = model.log
        # The joints that can take a load in any direction:
        self._supported = {joint for edge in model.supporting_edges for joint in edge}
        self._supported |= vertical_supports & model.used_joints
        self._supported_in_order = sorted(self._supported)
        self._supported_tree = KDTree(self._joints.get_xyz(self._supported_in_order))
        self._edge_areas: dict[str, list[tuple[Segment, float, float]]] = {}
        self._corner_areas: dict[str, list[list[float]]] = {}
        # Typical storeys repeat the same floors, so tributary areas are cached by geometry.
        self._tributary_cache: dict[tuple[bytes, bytes, float | None], TributaryAreas | None] = {}

    def add_joint_load(self, pattern: PatternLoads, joint: int, load: Array, file_line: int) -> None:
        """Add six components at a joint. A membrane takes those in plan; the rest go to the nearest member's joint."""
        if joint not in self._supported and self._supported:
            in_plan = load * IN_PLAN if joint in self.model.used_joints else np.zeros(6)
            pattern.joints[joint] += in_plan
            load = load - in_plan
            joint = self._supported_in_order[self._supported_tree.query(self._joints.coordinates[joint])[1]]
            if load.any():
                text = "A load at a point where no member can carry it is moved to the nearest joint that can"
                self._log.add_approximation(text, file_line)
        pattern.joints[joint] += load
        pattern.weights[joint] -= load[2]

    def add_point_load(self, pattern: PatternLoads, line: LineObject, joint: int, fraction: float, load: Array) -> None:
        """Add six components at `joint`, which lies at a fraction of the line's length."""
        if not line.section:
            self.add_joint_load(pattern, joint, load, line.record.line)
        elif joint in line.joints:
            pattern.joints[joint] += load
            _lump_weight(pattern, line, -load[2], -load[2] * fraction)
        else:  # the line is not divided there, so its ends take the load by the lever rule
            for end, weight in zip(line.ends, (1 - fraction, fraction), strict=True):
                self.add_joint_load(pattern, end, weight * load, line.record.line)

    def add_uniform_line_load(self, pattern: PatternLoads, line: LineObject, force: Array) -> None:
        """Add a force per unit length over the whole of a line."""
        self.add_line_load(pattern, line, force, _WHOLE_LENGTH, np.ones(2))

    def add_line_load(self, pattern: PatternLoads, line: LineObject, force: Array, span: Array, values: Array) -> None:
        """Add a force per unit length, times `values` that vary linearly over `span`, two fractions of the length."""
        length = self.model.end_offsets.lengths[line.name]
        fractions = [self._locate(line, joint) for joint in line.joints]
        for index, (pair, (low, high)) in enumerate(zip(pairwise(line.joints), pairwise(fractions), strict=True)):
            a, b = max(low, span[0]), min(high, span[1])
            if b - a < 1e-9:
                continue
            wa, wb = np.interp([a, b], span, values).tolist()
            total = (wa + wb) / 2 * (b - a) * length
            moment = (total * (a - low) + (wa + 2 * wb) / 6 * (b - a) ** 2 * length) / (high - low)
            frame = line.frames[index] if line.frames else self.model.frame_between.get(sort_ends(pair))
            self._add_edge_load(pattern, pair, frame, force, (total, moment), line.record.line)

    def add_area_load(
        self, pattern: PatternLoads, area: AreaObject, force: Array, is_self_weight: bool = False
    ) -> None:
        """Add a force per unit area. A slab's self-weight is omitted where a drop panel replaces the slab."""
        if not area.is_self_supporting:
            if area.name not in self._edge_areas:
                self._edge_areas[area.name] = self._compute_edge_areas(area)
            for edge, total, moment in self._edge_areas[area.name]:
                frame = self.model.frame_between.get(edge)
                self._add_edge_load(pattern, edge, frame, force, (total, moment), area.record.line)
            return
        if area.name not in self._corner_areas:
            self._corner_areas[area.name] = [
                compute_corner_areas(self._joints.get_xyz(cell))[0].tolist() for cell in area.cells
            ]
        downward = -float(force[2])
        for name, cell, corner_areas in zip(area.shells, area.cells, self._corner_areas[area.name], strict=True):
            if not is_self_weight or self.model.area_of_shell[name] is area:
                pattern.shells[name] += force
                for joint, corner_area in zip(cell, corner_areas, strict=True):
                    pattern.weights[joint] += downward * corner_area

    def build_table(self, pattern: PatternLoads) -> dict[str, Any]:
        """Return a pattern's entry in the `loads` table."""
        names = self._joints.names
        nodes = {names[joint]: load for joint, load in pattern.joints.items() if joint in self.model.used_joints}
        case = {
            "nodes": _tabulate(nodes, FORCE_NAMES),
            "frames": _tabulate(pattern.frames, UNIFORM_LOAD_KEYS),
            "shells": _tabulate(pattern.shells, UNIFORM_LOAD_KEYS),
            "diaphragms": {name: {"mz": torque} for name, torque in pattern.torques.items() if torque},
        }
        return {kind: entries for kind, entries in case.items() if entries}

    def _locate(self, line: LineObject, joint: int) -> float:
        """Return the position of a joint on a line, as a fraction of the line's length."""
        distance = math.dist(self._joints.coordinates[line.ends[0]], self._joints.coordinates[joint])
        return distance / self.model.end_offsets.lengths[line.name]

    def _add_edge_load(
        self,
        pattern: PatternLoads,
        edge: Segment,
        frame: str | None,
        force: Array,
        resultant: tuple[float, float],
        file_line: int,
    ) -> None:
        """Add a distributed load to the frame along an edge, or to the edge's two joints if it has no frame.

        `resultant` has the load's total, and its moment about the first joint divided by the edge's length. Both
        multiply `force`.
        """
        total, moment = resultant
        if not frame:
            for joint, reaction in zip(edge, (total - moment, moment), strict=True):
                self.add_joint_load(pattern, joint, np.concatenate([force * reaction, np.zeros(3)]), file_line)
            return
        line = self.model.line_of_frame[frame]
        low, high = (self._locate(line, joint) for joint in edge)
        _lump_weight(pattern, line, -force[2] * total, -force[2] * (low * total + (high - low) * moment))
        pattern.frames[frame] += force * (total / math.dist(*(self._joints.coordinates[joint] for joint in edge)))
        couple = total / 2 - moment
        if abs(couple) > 1e-6 * abs(total):
            self._log.add_approximation(_NONUNIFORM_LOAD, file_line)
            pattern.joints[edge[0]][:3] += force * couple
            pattern.joints[edge[1]][:3] -= force * couple

    def _compute_edge_areas(self, area: AreaObject) -> list[tuple[Segment, float, float]]:
        """Return each support of a membrane floor, with its tributary area and that area's moment."""
        if area.polygon.is_empty:
            return []
        supports = [edge for edge in area.edges if edge in self.model.supporting_edges]
        tributary = None
        if supports and area.section and area.section.one_way:
            tributary = self._distribute(area, supports, area.record.read_number("ANG", 0.0))
            if tributary is None:
                text = "A one-way floor with strips that reach no beam or wall spans both ways"
                self._log.add_approximation(text, area.record.line)
        if tributary is None:
            on_edges = {joint for edge in supports for joint in edge}
            supports += [(joint, joint) for joint in area.joints if joint in self._supported and joint not in on_edges]
            supports = supports or [(joint, joint) for joint in area.corners]
            tributary = self._distribute(area, supports, None)
            assert tributary is not None
            if any(edge in self.model.frame_between for edge in supports):
                self._log.add_approximation(_NONUNIFORM_LOAD, area.record.line)
        by_support = zip(supports, tributary.areas.tolist(), tributary.moments.tolist(), strict=True)
        return [(edge, total, moment) for edge, total, moment in by_support if total]

    def _distribute(self, area: AreaObject, supports: list[Segment], angle: float | None) -> TributaryAreas | None:
        """Return the tributary areas for a one-way span at `angle`, or for a two-way span if `angle` is None."""
        xyz = self._joints.get_xyz([joint for edge in supports for joint in edge])
        lines = area.to_local(xyz)[:, :2].reshape(-1, 2, 2)
        key = area.polygon.wkb, lines.tobytes(), angle
        if key not in self._tributary_cache:
            if angle is None:
                self._tributary_cache[key] = distribute_two_way(area.polygon, lines)
            else:
                self._tributary_cache[key] = distribute_one_way(area.polygon, lines, angle)
        return self._tributary_cache[key]


def _lump_weight(pattern: PatternLoads, line: LineObject, weight: float, moment: float) -> None:
    """Add a weight to the ends of a line. `moment` is its moment about the first end divided by the length."""
    pattern.weights[line.ends[0]] += weight - moment
    pattern.weights[line.ends[1]] += moment


def _tabulate(loads: dict[str, Array], keys: tuple[str, ...]) -> dict[str, dict[str, float]]:
    """Return the non-zero components of each load by their keys."""
    table = {}
    for name, load in loads.items():
        if components := {key: value for key, value in zip(keys, load.tolist(), strict=True) if value}:
            table[name] = components
    return table
