"""An area in its own plane, with the joints and the lines that lie in it, and its cells."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import KDTree

from femrs.common.arrays import Array
from femrs.importers.csi.spatial_index import Boxes
from femrs.importers.etabs.joints import Joints
from femrs.importers.etabs.layout import Area
from femrs.inputs.building.mesh_seeds import Spacing
from femrs.inputs.building.plan import Plan, Segment, either_way, sides
from femrs.inputs.building.slab_mesh import mesh_polygon


@dataclass
class Patch:
    area: Area
    polygon: shapely.Geometry
    has_holes: bool
    joints: list[int]
    flat: Array  # the joints in its plane
    edges: list[Segment]  # each from one joint to the next
    rim: set[Segment]  # of itself and its openings


class Patches:
    """For the joints as they are now."""

    def __init__(self, joints: Joints, segments: list[Segment], openings: list[Area]) -> None:
        self.joints, self.chains, self._xyz = joints, joints.chains(segments), joints.xyz()
        self._tree, self._openings = KDTree(self._xyz), openings
        self._boxes = Boxes(one.xyz for one in openings)
        self._onward: dict[int, set[int]] = defaultdict(set)
        for segment in segments:
            for a, b in map(either_way, pairwise(self.chains[segment])):
                self._onward[a].add(b)

    def _ring(self, area: Area) -> list[int]:
        return [joint for side in sides(area.corners, closed=True) for joint in self.chains[side][:-1]]

    def _outline(self, area: Area, ring: list[int]) -> shapely.Geometry:
        polygon = shapely.Polygon(area.local(self._xyz[ring])[:, :2])
        # An outline may run in along a slit, round a hole and out again.
        return polygon if polygon.is_valid else shapely.make_valid(polygon, method="structure", keep_collapsed=False)

    def of(self, area: Area) -> Patch:
        reach, ring = 1.5 * self.joints.tolerance, self._ring(area)
        polygon, rim, has_holes = self._outline(area, ring), sides(ring, closed=True), False
        low, high = area.xyz.min(axis=0) - reach, area.xyz.max(axis=0) + reach
        for index in self._boxes.around(area.xyz, reach) if self._openings else ():
            opening = self._openings[index]
            if abs(area.local(opening.xyz)[:, 2]).max() <= reach + area.warp:
                hole = self._outline(area, around := self._ring(opening))
                if (polygon & hole).area > reach * hole.length:
                    polygon, rim, has_holes = polygon - hole, rim + sides(around, closed=True), True
        if has_holes:
            polygon = shapely.union_all([p for p in shapely.get_parts(polygon) if p.area > reach * p.length])
        near = np.array(self._tree.query_ball_point((low + high) / 2, np.linalg.norm(high - low) / 2), dtype=np.intp)
        near = np.union1d(near[abs(area.local(self._xyz[near])[:, 2]) <= reach], ring)
        flat = area.local(self._xyz[near])[:, :2]
        shapely.prepare(polygon)
        inside = shapely.dwithin(polygon, shapely.points(flat), reach)
        held = near[inside].tolist()
        within = set(held)
        edges = [(a, b) for a in held for b in sorted(self._onward.get(a, set()) & within)]
        middles = area.local(self._xyz[np.array(edges, dtype=np.intp).reshape(-1, 2)].mean(axis=1))[:, :2]
        edges = [edges[index] for index in np.flatnonzero(shapely.dwithin(polygon, shapely.points(middles), reach))]
        return Patch(area, polygon, has_holes, held, flat[inside], edges, set(map(either_way, rim)))


def cells_of(patch: Patch, joints: Joints, spacing: Spacing | None) -> list[list[int]]:
    """Anticlockwise about axis 3. With no `spacing` it gets no joints of its own."""
    area, polygon = patch.area, patch.polygon
    if polygon.is_empty:
        return []
    if not patch.has_holes and len(patch.joints) == len(area.corners) <= 4 and _is_convex(area):
        return [area.corners if area.normal @ area.axes[2] > 0 else area.corners[::-1]]
    if area.is_wall and (grid := _grid(patch, joints.tolerance)):
        return grid
    plan = Plan(joints.tolerance / 2)
    spot = {joint: plan.spot(*xy) for joint, xy in zip(patch.joints, patch.flat.tolist(), strict=True)}
    if spacing is None:
        spacing = Spacing(plan, joints.tolerance, [], set(), set())
        spacing.lattice = [np.empty(0)] * 2
    # A brace in a wall's plane is no line of its mesh.
    kept = [edge for edge in patch.edges if not area.is_wall or edge in patch.rim]
    edges = {(spot[a], spot[b]) for a, b in kept if spot[a] != spot[b]}
    parts = shapely.get_parts(polygon) if len(edges) > 2 else []  # an opening may cut it in two
    meshes = [mesh_polygon(plan, part, edges, set(spot.values()), spacing)[0] for part in parts]
    if not (cells := [cell for mesh in meshes for cell in mesh]) or not all(meshes):
        raise area.record.refusal("it could not be meshed. Look for lines and corners that nearly coincide in it.")
    joint_at = {number: joint for joint, number in spot.items()}
    for number in sorted({number for cell in cells for number in cell} - joint_at.keys()):
        joint_at[number] = joints.at(*area.place(*plan.place(number)))
    return [[joint_at[number] for number in cell] for cell in cells]


def _is_convex(area: Area) -> bool:
    runs = np.roll(area.xyz, -1, axis=0) - area.xyz
    runs /= np.linalg.norm(runs, axis=1, keepdims=True)
    return bool((np.cross(runs, np.roll(runs, -1, axis=0)) @ area.normal > 0.02 * np.linalg.norm(area.normal)).all())


def _grid(patch: Patch, tolerance: float) -> list[list[int]]:
    """The rectangles between a wall's lines of joints, if they cover it."""
    stations = []
    for values in patch.flat.T:
        order = np.sort(values)
        stations.append(order[np.diff(order, prepend=-np.inf) > tolerance / 2])
    column, row = (
        np.searchsorted(s, values, side="right") - 1 for s, values in zip(stations, patch.flat.T, strict=True)
    )
    number = np.full([len(some) for some in stations], -1)
    number[column, row] = patch.joints
    cells = np.stack([number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]], axis=2)
    middles = np.meshgrid(*((some[:-1] + some[1:]) / 2 for some in stations), indexing="ij")
    inside = shapely.contains_xy(patch.polygon, *middles)
    covered = np.outer(*map(np.diff, stations))[inside].sum()
    if (cells[inside] < 0).any() or abs(covered - patch.polygon.area) > tolerance * patch.polygon.length:
        return []
    if len(np.unique(cells[inside])) < len(patch.joints):
        return []
    return list(cells.transpose(1, 0, 2)[inside.T].tolist())
