"""Patches: each area in its own plane, less its openings, with the joints and the edges that lie in it."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import KDTree

from femrs.common.arrays import Array
from femrs.importers.csi.spatial_index import BoxIndex
from femrs.importers.etabs.joints import Joints
from femrs.importers.etabs.layout import AreaObject
from femrs.inputs.building.plan import Segment, list_segments, sort_ends


@dataclass
class AreaPatch:
    """An area in its own plane, with everything that its mesh must include."""

    area: AreaObject
    polygon: shapely.Geometry  # less the openings
    has_openings: bool
    joints: list[int]
    xy: Array  # the local coordinates of `joints`
    edges: list[Segment]  # the pieces of lines and of areas' sides, each from one joint to the next
    boundary: set[Segment]  # the edges around the area and around its openings


class PatchFinder:
    """Finds patches for the joints that exist when it is created. Create a new one after adding joints."""

    def __init__(self, joints: Joints, segments: list[Segment], openings: list[AreaObject]) -> None:
        self.chains = joints.find_chains(segments)
        self._margin = 1.5 * joints.tolerance
        self._xyz = joints.get_xyz()
        self._tree = KDTree(self._xyz)
        self._openings = openings
        self._opening_index = BoxIndex(opening.xyz for opening in openings)
        self._higher_neighbours: dict[int, set[int]] = defaultdict(set)  # each edge is listed under its lower joint
        for segment in segments:
            for a, b in map(sort_ends, pairwise(self.chains[segment])):
                self._higher_neighbours[a].add(b)

    def find(self, area: AreaObject) -> AreaPatch:
        """Return the patch of an area."""
        margin = self._margin
        ring = self._list_ring(area)
        polygon, opening_sides = self._cut_openings(area, self._build_polygon(area, ring))
        shapely.prepare(polygon)

        low, high = area.xyz.min(axis=0) - margin, area.xyz.max(axis=0) + margin
        near = np.array(self._tree.query_ball_point((low + high) / 2, np.linalg.norm(high - low) / 2), dtype=np.intp)
        in_plane = np.union1d(near[abs(area.to_local(self._xyz[near])[:, 2]) <= margin], ring)
        xy = area.to_local(self._xyz[in_plane])[:, :2]
        is_inside = shapely.dwithin(polygon, shapely.points(xy), margin)
        joints = in_plane[is_inside].tolist()

        joint_set = set(joints)
        edges = [(a, b) for a in joints for b in sorted(self._higher_neighbours.get(a, set()) & joint_set)]
        middles = area.to_local(self._xyz[np.array(edges, dtype=np.intp).reshape(-1, 2)].mean(axis=1))[:, :2]
        edges = [edges[index] for index in np.flatnonzero(shapely.dwithin(polygon, shapely.points(middles), margin))]
        boundary = set(map(sort_ends, list_segments(ring, closed=True) + opening_sides))
        return AreaPatch(area, polygon, bool(opening_sides), joints, xy[is_inside], edges, boundary)

    def _list_ring(self, area: AreaObject) -> list[int]:
        """Return all joints around an area, in order."""
        return [joint for side in list_segments(area.corners, closed=True) for joint in self.chains[side][:-1]]

    def _build_polygon(self, area: AreaObject, ring: list[int]) -> shapely.Geometry:
        """Return the polygon of a ring of joints, in the plane of `area`."""
        polygon = shapely.Polygon(area.to_local(self._xyz[ring])[:, :2])
        # An outline may run in along a slit, around a hole and out again, which Shapely considers invalid.
        return polygon if polygon.is_valid else shapely.make_valid(polygon, method="structure", keep_collapsed=False)

    def _cut_openings(self, area: AreaObject, polygon: shapely.Geometry) -> tuple[shapely.Geometry, list[Segment]]:
        """Return the polygon less the openings that lie in it, and the edges around those openings."""
        if not self._openings:
            return polygon, []
        margin = self._margin
        opening_sides = []
        for index in self._opening_index.find_near(area.xyz, margin):
            opening = self._openings[index]
            if abs(area.to_local(opening.xyz)[:, 2]).max() <= margin + area.warp:
                ring = self._list_ring(opening)
                hole = self._build_polygon(area, ring)
                if (polygon & hole).area > margin * hole.length:
                    polygon = polygon - hole
                    opening_sides += list_segments(ring, closed=True)
        if opening_sides:
            without_slivers = [part for part in shapely.get_parts(polygon) if part.area > margin * part.length]
            polygon = shapely.union_all(without_slivers)
        return polygon, opening_sides
