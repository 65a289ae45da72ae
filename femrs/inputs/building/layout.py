"""Where a building's parts meet in plan, and therefore where its walls, beams and slab edges are divided."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import shapely

from femrs.common.messages import InputError
from femrs.inputs.building.floors import Slab
from femrs.inputs.building.members import MemberLine
from femrs.inputs.building.mesh_seeds import GRADING, MeshSeeds, compute_stations
from femrs.inputs.building.model_writer import ModelWriter
from femrs.inputs.building.plan import Segment, list_segments, sort_ends
from femrs.inputs.building.slab_column_zones import GradedZone, build_column_zone, build_wall_end_zone
from femrs.inputs.building.slab_mesh import mesh_slab
from femrs.inputs.building.wall_segments import WallLeg

DEFAULT_MESH_SIZE = 1.0  # m
_COLUMN_FACE_SPACING = 0.4  # in mesh sizes
_MIN_CONSTRAINT_POINT_GAP = 0.21  # in spandrel depths


@dataclass(frozen=True)
class LevelMesh:
    """The beams and meshed slabs of one level, divided into elements."""

    beam_chains: list[list[int]]  # the points along each beam
    slab_cells: list[list[list[int]]] = field(default_factory=list)  # the corners of each cell of each meshed slab
    joints: dict[int, list[int]] = field(default_factory=dict)  # by a column's point: the slab's points within it


class PlanLayout:
    """Divides each level so that its beams, slabs and walls share nodes.

    `columns_and_braces` are those of all storeys. `beams` and `meshed_slabs` are by level.

    Attributes
    ----------
    key_points : set of int
        The points that divide any wall on which they lie, in every storey.
    spacing : Spacing
        The mesh seeds for the walls.
    """

    def __init__(
        self,
        writer: ModelWriter,
        legs: list[WallLeg],
        columns_and_braces: list[MemberLine],
        beams: dict[int, list[MemberLine]],
        meshed_slabs: dict[int, list[Slab]],
    ) -> None:
        self._writer = writer
        self._size = writer.building.mesh or DEFAULT_MESH_SIZE * writer.metre
        self._meshed_slabs = meshed_slabs
        self._cache: dict[tuple[object, ...], LevelMesh] = {}
        # By level: the beams, followed by the edges of the meshed slabs.
        self._segments: dict[int, list[Segment]] = {}
        for level in {*beams, *meshed_slabs}:
            slab_edges = [edge for slab in meshed_slabs.get(level, ()) for edge in slab.boundary]
            self._segments[level] = [beam.ends for beam in beams.get(level, ())] + slab_edges
        # How many levels have each set of segments, until their extra elements have been reserved.
        self._unreserved_levels = Counter(map(tuple, self._segments.values()))

        walls = list(dict.fromkeys(leg.ends for leg in legs))
        spans = list(dict.fromkeys(ends for segments in self._segments.values() for ends in segments))
        openings = [opening for leg in legs for opening in leg.openings]
        pairs = [
            *walls,
            *spans,
            *(member.ends for member in columns_and_braces),
            *(opening.ends for opening in openings),
        ]
        self.key_points = {end for ends in pairs for end in ends}
        self._check_mesh_size(legs)
        self.key_points |= writer.plan.add_crossings(walls, walls + spans)
        self._add_constraint_points(legs)

        # For each level with a meshed slab: the walls, and the ends of the columns and braces, that meet it.
        self._legs: dict[int, list[WallLeg]] = {level: [] for level in meshed_slabs}
        self._member_points: dict[int, set[int]] = {level: set() for level in meshed_slabs}
        for leg in legs:
            for level in {leg.storey - 1, leg.storey} & meshed_slabs.keys():
                self._legs[level].append(leg)
        for member in columns_and_braces:
            for level, end in zip((member.level - 1, member.level), member.ends, strict=True):
                if level in meshed_slabs:
                    self._member_points[level].add(end)
        self._fine_points = {end for opening in openings if not opening.is_framed for end in opening.ends}
        self._fine_points |= {zone.point for level in meshed_slabs for zone in self._build_wall_end_zones(level)}
        # Walls use the lattice of the most common floor plan, so that most slabs meet them in rectangles.
        floor_plans = {level: tuple(self._segments[level]) for level in sorted(meshed_slabs)}
        counts = Counter(floor_plans.values())
        self.spacing = self._build_spacing(max(floor_plans, key=lambda level: counts[floor_plans[level]], default=None))

    def _add_constraint_points(self, legs: list[WallLeg]) -> None:
        """Add a key point one spandrel depth from each opening, where a rigid diaphragm first constrains the wall.

        The free length of the wall's top edge then does not depend on the mesh size.
        """
        plan = self._writer.plan
        spandrels = (
            (leg.ends, opening.span, round(self._writer.levels.get_height(leg.storey) - opening.head, 9))
            for leg in legs
            for opening in leg.openings
            if not leg.is_outrigger
        )
        for ends, (start, stop), depth in dict.fromkeys(spandrels):
            for station in (start - depth, stop + depth):
                if depth > plan.tolerance and 0 < station < plan.compute_length(ends):
                    point = plan.add_point_along(ends, station)
                    gap = np.linalg.norm(plan.get_xy(self.key_points) - plan.get_position(point), axis=1).min()
                    if gap > _MIN_CONSTRAINT_POINT_GAP * depth:
                        self.key_points.add(point)

    def _check_mesh_size(self, legs: list[WallLeg]) -> None:
        """Reject a mesh that is too fine. The count is an estimate, since even dividing lines could be slow."""
        writer = self._writer
        size = self._size
        wall_area = sum(
            writer.plan.compute_length(leg.ends) * max(writer.levels.get_height(leg.storey), size) for leg in legs
        )
        slabs = [slab for level_slabs in self._meshed_slabs.values() for slab in level_slabs]
        slab_area = sum(shapely.oriented_envelope(slab.polygon).area for slab in slabs)
        lattice_count = np.ptp(writer.plan.get_xy(self.key_points), axis=0).sum() / size if slabs else 0
        place = ("building", "mesh")
        count = slab_area / size**2 + lattice_count
        writer.reserve_elements(count, place, "Give a larger mesh size.", pending=wall_area / size**2)
        if GRADING[0] * size < 0.999 * writer.plan.tolerance:
            raise InputError("the mesh size is under 10 mm, and points within 1 mm are merged. Check its unit.", *place)

    def _build_spacing(self, level: int | None) -> MeshSeeds:
        """Return the mesh seeds with the lattice of one level, or with no lattice for None."""
        if level is None:
            return MeshSeeds(self._writer.plan, self._size, [], set(), self._fine_points)
        guides = list(dict.fromkeys([*(leg.ends for leg in self._legs[level]), *self._segments[level]]))
        return MeshSeeds(self._writer.plan, self._size, guides, self._member_points[level], self._fine_points)

    def _build_wall_end_zones(self, level: int) -> list[GradedZone]:
        """Return a zone at each end and corner of a wall, and at each side of an opening that nothing spans."""
        wall_at: dict[int, Segment] = {}
        for leg in self._legs[level]:
            height = self._writer.levels.get_height(leg.storey)
            gaps = [opening.ends for opening in leg.openings if opening.head == height and not opening.is_framed]
            wall_at |= {end: leg.ends for ends in (leg.ends, *gaps) for end in ends}
        return [build_wall_end_zone(self._writer.plan, point, wall) for point, wall in wall_at.items()]

    def divide_level(
        self, level: int, beams: list[MemberLine], wall_edges: set[Segment], columns: dict[int, MemberLine]
    ) -> LevelMesh:
        """Return the mesh of one level. `wall_edges` lie in the level, and `columns` meet it at the points given."""
        writer = self._writer
        segments = self._segments.get(level, [])
        points = {*writer.level_nodes[level], *(end for ends in (*segments, *wall_edges) for end in ends)}
        is_meshed = level in self._meshed_slabs
        zones = self._build_zones(level, wall_edges, columns) if is_meshed else []
        key = (len(beams), tuple(segments), frozenset(points), frozenset(wall_edges), tuple(zones))
        if key not in self._cache:
            if is_meshed:
                mesh = self._mesh_level(level, len(beams), points, wall_edges, zones)
            else:
                mesh = LevelMesh(
                    writer.plan.split_segments(segments, points | writer.plan.add_crossings(segments, segments))
                )
            self._cache[key] = mesh
            level_count = self._unreserved_levels.pop(tuple(segments), 0)
            extra_frames = sum(len(chain) - 2 for chain in mesh.beam_chains) * level_count
            writer.reserve_elements(extra_frames, ("beams",), "Beams are divided wherever they cross. Use fewer.")
        return self._cache[key]

    def _build_zones(self, level: int, wall_edges: set[Segment], columns: dict[int, MemberLine]) -> list[GradedZone]:
        """Return the zones of the columns and wall ends that lie on a level's meshed slabs."""
        writer = self._writer
        plan = writer.plan
        walls = shapely.multilinestrings(plan.build_lines(wall_edges))
        zones = [build_column_zone(writer, point, column) for point, column in sorted(columns.items())]
        # A column that touches a wall needs no zone, since the wall spreads its load.
        zones = [zone for zone in zones if not shapely.dwithin(zone.build_rectangle(plan), walls, 2 * plan.tolerance)]
        zones += self._build_wall_end_zones(level)
        centers = [zone.point for zone in zones]
        is_on_slab = np.any([slab.covers(plan, centers) for slab in self._meshed_slabs[level]], axis=0)
        zones = [zone for zone, is_inside in zip(zones, is_on_slab, strict=True) if is_inside]
        if not writer.building.rigid_ends and any(zone.point in columns for zone in zones):
            writer.log.warn("With rigid_ends = 0 columns meet meshed floors at points, so results depend on the mesh.")
        return zones

    def _mesh_level(
        self, level: int, beam_count: int, points: set[int], wall_edges: set[Segment], zones: list[GradedZone]
    ) -> LevelMesh:
        """Mesh a level's slabs so that its beams, its walls and the faces of its columns are edges of the mesh."""
        plan = self._writer.plan
        slabs = self._meshed_slabs[level]
        spacing = self._build_spacing(level)
        rigid_areas = {
            zone.point: zone.build_rectangle(plan) for zone in zones if min(zone.half_sides) > 2 * plan.tolerance
        }
        faces = self._find_column_faces(slabs, list(rigid_areas.values()))
        segments = self._segments[level] + faces
        points = points | {end for ends in faces for end in ends} | plan.add_crossings(segments, segments)
        points |= self._find_graded_points(zones, self._segments[level], points, wall_edges)
        face_edges = {sort_ends(ends) for chain in plan.split_segments(faces, points) for ends in pairwise(chain)}

        def divide_piece(ends: Segment) -> list[int]:
            if sort_ends(ends) in wall_edges:
                return list(ends)
            if sort_ends(ends) not in face_edges:
                return spacing.divide(ends)
            stations = compute_stations([0, plan.compute_length(ends)], _COLUMN_FACE_SPACING * self._size)[1:-1]
            return [ends[0], *(plan.add_point_along(ends, station) for station in stations), ends[1]]

        chains = [
            list(dict.fromkeys(point for ends in pairwise(chain) for point in divide_piece(ends)))
            for chain in plan.split_segments(segments, points)
        ]
        edges = wall_edges | {sort_ends(ends) for chain in chains for ends in pairwise(chain)}
        node_points = set(self._writer.level_nodes[level])
        slab_cells = [mesh_slab(self._writer, slab, edges, node_points, spacing, zones) for slab in slabs]
        mesh_points = sorted({point for cells in slab_cells for cell in cells for point in cell})
        tree = shapely.STRtree(shapely.points(plan.get_xy(mesh_points)))
        joints = {}
        for point, area in rigid_areas.items():
            joints[point] = [mesh_points[index] for index in sorted(tree.query(area, "dwithin", 1.5 * plan.tolerance))]
        return LevelMesh(chains[:beam_count], slab_cells, joints)

    def _find_column_faces(self, slabs: list[Slab], rigid_areas: list[shapely.Polygon]) -> list[Segment]:
        """Return the sides of the columns' rigid areas, clipped to the slabs."""
        floor = shapely.union_all([slab.polygon for slab in slabs])
        faces = []
        for part in shapely.get_parts(shapely.intersection(rigid_areas, floor)):
            if part.area:
                faces += list_segments([self._writer.plan.add_point(*xy) for xy in part.exterior.coords])
        return faces

    def _find_graded_points(
        self, zones: list[GradedZone], segments: list[Segment], points: set[int], wall_edges: set[Segment]
    ) -> set[int]:
        """Return the points where segments cross the zones' graded mesh lines, unless a point or a wall is near."""
        plan = self._writer.plan
        network = shapely.multilinestrings(plan.build_lines(segments))
        existing = shapely.STRtree([*shapely.points(plan.get_xy(points)), *plan.build_lines(wall_edges)])
        min_gap = 0.4 * GRADING[0] * self._size
        accepted: list[tuple[float, float]] = []
        for zone in zones:
            for ratio in GRADING:
                for crossing in shapely.get_parts(zone.build_rectangle(plan, ratio * self._size).exterior & network):
                    if crossing.geom_type != "Point" or crossing.is_empty:
                        continue
                    if len(existing.query(crossing, "dwithin", min_gap)):
                        continue
                    xy = (crossing.x, crossing.y)
                    if all(math.dist(other, xy) > min_gap for other in accepted):
                        accepted.append(xy)
        return {plan.add_point(*xy) for xy in accepted}
