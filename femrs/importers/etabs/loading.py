"""Loads on lines, areas and joints, carried to the frames, shells and nodes that femrs loads."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from femrs.common.arrays import Array
from femrs.importers.etabs import tributary
from femrs.importers.etabs.elements import Elements
from femrs.importers.etabs.layout import Area, Line
from femrs.importers.geometry import area_shares
from femrs.inputs.building.plan import Segment, either_way
from femrs.inputs.schema.core import FORCE_NAMES

_UNEVEN = "A load that varies along a frame is uniform on it, with end forces that keep its resultant in place"


@dataclass
class Pattern:
    joints: dict[int, Array] = field(default_factory=lambda: defaultdict(lambda: np.zeros(6)))
    frames: dict[str, Array] = field(default_factory=lambda: defaultdict(lambda: np.zeros(3)))
    shells: dict[str, Array] = field(default_factory=lambda: defaultdict(lambda: np.zeros(3)))
    floors: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # torques
    # The downward load as ETABS lumps it for mass: a frame's is at the ends of the whole line, not of its pieces.
    weights: dict[int, float] = field(default_factory=lambda: defaultdict(float))


class Loading:
    def __init__(self, elements: Elements, grounded: set[int]) -> None:
        self.elements, self.joints, self.account = elements, elements.joints, elements.account
        self._borne = {joint for edge in elements.bearing for joint in edge} | (grounded & elements.used)
        self._shares: dict[str, list[tuple[Segment, float, float]]] = {}
        self._corners: dict[str, list[list[float]]] = {}
        self._alike: dict[tuple[bytes, bytes, float | None], tributary.Shares | None] = {}
        self._in_order = sorted(self._borne)
        self._tree = KDTree(self.joints.xyz(self._in_order))

    def at_joint(self, pattern: Pattern, joint: int, load: Array, line: int) -> None:
        """A membrane takes a load only in its plane: the rest goes to the nearest member."""
        if joint not in self._borne and self._borne:
            stays = load * [1, 1, 0, 0, 0, 1] * (joint in self.elements.used)
            pattern.joints[joint] += stays
            joint, load = self._in_order[self._tree.query(self.joints.places[joint])[1]], load - stays
            if load.any():
                text = "A load where no member can take it is moved to the nearest joint that can"
                self.account.approximated(text, line)
        pattern.joints[joint] += load
        pattern.weights[joint] -= load[2]

    def at_point(self, pattern: Pattern, line: Line, joint: int, share: float, load: Array) -> None:
        """At `joint`, which lies at a `share` of the line's length."""
        if not line.section or joint not in line.joints:
            for end, part in zip(line.ends, (1 - share, share), strict=True) if line.section else [(joint, 1.0)]:
                self.at_joint(pattern, end, part * load, line.record.line)
        else:
            pattern.joints[joint] += load
            _lump(pattern, line, -load[2], -load[2] * share)

    def along(self, pattern: Pattern, line: Line, force: Array, stations: Array, values: Array) -> None:
        """`force` by length, times `values` that vary linearly between two `stations`, as shares of the length."""
        whole = self.elements.end_offsets.length[line.name]
        shares = [self._share(line, joint) for joint in line.joints]
        for index, (pair, (low, high)) in enumerate(zip(pairwise(line.joints), pairwise(shares), strict=True)):
            a, b = max(low, stations[0]), min(high, stations[1])
            if b - a < 1e-9:
                continue
            wa, wb = np.interp([a, b], stations, values).tolist()
            total = (wa + wb) / 2 * (b - a) * whole
            moment = (total * (a - low) + (wa + 2 * wb) / 6 * (b - a) ** 2 * whole) / (high - low)
            piece = line.pieces[index] if line.pieces else self.elements.piece_at.get(either_way(pair))
            self._on_edge(pattern, pair, piece, force, (total, moment), line.record.line)

    def _share(self, line: Line, joint: int) -> float:
        distance = math.dist(self.joints.places[line.ends[0]], self.joints.places[joint])
        return distance / self.elements.end_offsets.length[line.name]

    def _on_edge(
        self, pattern: Pattern, pair: Segment, piece: str | None, force: Array, share: tuple[float, float], line: int
    ) -> None:
        """`share` is the total, and its moment about the first joint over the length."""
        total, moment = share
        if not piece:
            for joint, end in zip(pair, (total - moment, moment), strict=True):
                self.at_joint(pattern, joint, np.concatenate([force * end, np.zeros(3)]), line)
            return
        member = self.elements.line_of[piece]
        low, high = (self._share(member, joint) for joint in pair)
        _lump(pattern, member, -force[2] * total, -force[2] * (low * total + (high - low) * moment))
        pattern.frames[piece] += force * (total / math.dist(*(self.joints.places[joint] for joint in pair)))
        if abs(couple := total / 2 - moment) > 1e-6 * abs(total):
            self.account.approximated(_UNEVEN, line)
            pattern.joints[pair[0]][:3] += force * couple
            pattern.joints[pair[1]][:3] -= force * couple

    def over(self, pattern: Pattern, area: Area, force: Array, own: bool = False) -> None:
        """`force` by area. If it is the area's `own` weight, it stops where a drop panel replaces it."""
        if area.carries_itself:
            if area.name not in self._corners:
                self._corners[area.name] = [area_shares(self.joints.xyz(cell))[0].tolist() for cell in area.cells]
            down = -float(force[2])
            for name, cell, shares in zip(area.shells, area.cells, self._corners[area.name], strict=True):
                if not own or self.elements.owner[name] is area:
                    pattern.shells[name] += force
                    for joint, share in zip(cell, shares, strict=True):
                        pattern.weights[joint] += down * share
            return
        if area.name not in self._shares:
            self._shares[area.name] = self._tributary(area)
        for edge, total, moment in self._shares[area.name]:
            self._on_edge(pattern, edge, self.elements.piece_at.get(edge), force, (total, moment), area.record.line)

    def _tributary(self, area: Area) -> list[tuple[Segment, float, float]]:
        if area.polygon.is_empty:
            return []
        edges = [edge for edge in area.edges if edge in self.elements.bearing]
        on_beams = {joint for edge in edges for joint in edge}
        posts = [(joint, joint) for joint in area.joints if joint in self._borne and joint not in on_beams]
        shares = None
        if edges and area.section and area.section.one_way:
            shares = self._shared(area, edges, area.record.number("ANG", 0.0))
            if shares is None:
                text = "A one-way floor with strips that reach no beam or wall spans both ways"
                self.account.approximated(text, area.record.line)
        if shares is None:
            edges = edges + posts or [(joint, joint) for joint in area.corners]
            shares = self._shared(area, edges, None)
            assert shares is not None
            if any(edge in self.elements.piece_at for edge in edges):
                self.account.approximated(_UNEVEN, area.record.line)
        return [share for share in zip(edges, *(part.tolist() for part in shares), strict=True) if share[1]]

    def _shared(self, area: Area, edges: list[Segment], angle: float | None) -> tributary.Shares | None:
        bearers = area.local(self.joints.xyz([joint for edge in edges for joint in edge]))[:, :2].reshape(-1, 2, 2)
        index = area.polygon.wkb, bearers.tobytes(), angle
        if index not in self._alike:
            self._alike[index] = (
                tributary.two_way(area.polygon, bearers)
                if angle is None
                else tributary.one_way(area.polygon, bearers, angle)
            )
        return self._alike[index]

    def table(self, pattern: Pattern) -> dict[str, Any]:
        nodes = {self.joints.names[j]: load for j, load in pattern.joints.items() if j in self.elements.used}
        case = {
            "nodes": _entries(nodes, FORCE_NAMES),
            "frames": _entries(pattern.frames, ("wx", "wy", "wz")),
            "shells": _entries(pattern.shells, ("wx", "wy", "wz")),
            "diaphragms": {name: {"mz": torque} for name, torque in pattern.floors.items() if torque},
        }
        return {kind: entries for kind, entries in case.items() if entries}


def _lump(pattern: Pattern, line: Line, weight: float, moment: float) -> None:
    pattern.weights[line.ends[0]] += weight - moment
    pattern.weights[line.ends[1]] += moment


def _entries(loads: dict[str, Array], keys: tuple[str, ...]) -> dict[str, dict[str, float]]:
    entries = {
        name: {key: value for key, value in zip(keys, load.tolist(), strict=True) if value}
        for name, load in loads.items()
    }
    return {name: entry for name, entry in entries.items() if entry}
