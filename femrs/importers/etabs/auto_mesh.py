"""Automatic meshing of lines and slabs, so that objects that touch share their joints. Walls are divided in `walls`."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import shapely

from femrs.importers.etabs.joints import Joints
from femrs.importers.etabs.layout import AreaObject, Layout
from femrs.importers.etabs.patches import AreaPatch, PatchFinder
from femrs.importers.etabs.walls import WALL_DIVISION_KEYWORDS, add_wall_joints, build_wall_cells
from femrs.inputs.building.mesh_seeds import MeshSeeds
from femrs.inputs.building.plan import Plan, Segment, list_segments, sort_ends
from femrs.inputs.building.slab_mesh import mesh_in_plan

_DEFAULT_MESH_SIZE = 1.25  # metres, as in ETABS
_FLOOR_DIVISION_KEYWORDS = ("MESHFLOORN1", "MESHFLOORN2")
_MIN_CORNER_SINE = 0.02  # of an area that is used as a single shell


class AutoMesh:
    """Adds the joints of the mesh along lines, on walls and around slabs, and then forms each area's cells."""

    def __init__(self, layout: Layout, metre: float) -> None:
        self._layout = layout
        self._joints = layout.joints
        records = layout.records
        options = records.get_merged("AUTORECTMESH" if records.get_rows("AUTORECTMESH") else "AUTOMESHOPTIONS")
        self._floor_size = options.read_positive("FLOORMESHMAXSIZE", _DEFAULT_MESH_SIZE * metre)
        self._wall_size = options.read_positive("WALLMESHMAXSIZE", _DEFAULT_MESH_SIZE * metre)
        self._areas = [area for area in layout.areas.values() if not area.is_opening]
        self._openings = [area for area in layout.areas.values() if area.is_opening]
        self._area_sides = [side for area in layout.areas.values() for side in list_segments(area.corners, closed=True)]
        self._segments = _deduplicate([*self._area_sides, *(line.ends for line in layout.lines.values())])
        self._spacings: dict[str, MeshSeeds] = {}  # the grid for the interior of each meshed slab
        self._divided_edges: set[Segment] = set()

    def add_joints(self) -> None:
        """Add joints where lines cross or pierce floors, then on the walls, and then along the edges in slabs."""
        lines_to_intersect = [
            line.ends
            for line in self._layout.lines.values()
            if line.record.read_flag("MESHATINTERSECTIONS", True)
            and line.record.read_flag("AUTOMESH", True)
            and line.record.read_word("MESH", "POINTSANDLINES") == "POINTSANDLINES"
        ]
        self._joints.add_crossings(_deduplicate(self._area_sides + lines_to_intersect))
        self._add_piercing_joints()

        plane = [area for area in self._areas if area.is_self_supporting and area.warp <= self._joints.tolerance]
        slabs = [area for area in plane if not area.is_wall and self._choose_slab_size(area) < math.inf]
        walls = [area for area in plane if area.is_wall]
        slab_sizes = [self._choose_slab_size(slab) for slab in slabs]
        wall_sizes = [self._read_assigned_size(wall, WALL_DIVISION_KEYWORDS) for wall in walls]
        sized_areas = zip(slabs + walls, slab_sizes + wall_sizes, strict=True)
        self._joints.check_limit(sum(math.hypot(*area.normal) / size**2 for area, size in sized_areas if size))

        patches = self.make_patch_finder()
        wall_patches = [patches.find(wall) for wall in walls]
        slab_joints = {joint for slab in slabs for joint in patches.find(slab).joints}
        wall_joints = add_wall_joints(self._joints, wall_patches, wall_sizes, self._wall_size, slab_joints)

        patches = self.make_patch_finder()
        self._divided_edges |= {edge for wall in walls for edge in patches.find(wall).edges}
        coplanar_slabs: dict[object, list[AreaObject]] = defaultdict(list)
        for slab in slabs:
            coplanar_slabs[slab.xyz[0, 2] if slab.is_horizontal else slab.name].append(slab)
        for group in coplanar_slabs.values():
            self._divide_slab_edges([patches.find(slab) for slab in group], wall_joints)

    def make_patch_finder(self) -> PatchFinder:
        """Return a finder of patches for the joints that exist now."""
        return PatchFinder(self._joints, self._segments, self._openings)

    def mesh_area(self, patch: AreaPatch) -> list[list[int]]:
        """Return an area's cells, anticlockwise about its axis 3. Only meshed slabs get new interior joints."""
        area = patch.area
        if patch.polygon.is_empty:
            return []
        if not patch.has_openings and len(patch.joints) == len(area.corners) <= 4 and _is_convex(area):
            return [area.corners if area.normal @ area.axes[2] > 0 else area.corners[::-1]]
        cells = build_wall_cells(patch, self._joints.tolerance) if area.is_wall else []
        return cells or _mesh_irregular_area(patch, self._joints, self._spacings.get(area.name))

    def _choose_slab_size(self, slab: AreaObject) -> float:
        """Return a slab's mesh size, which is infinite if it is not to be meshed."""
        kind = slab.record.read_word("OBJMESHTYPE")
        before_2013 = slab.section is not None and "TM" in slab.section.record.fields  # these default to no mesh
        if kind in ("NOAUTOMESH", "DIAPHRAGMONLY") or (before_2013 and kind in ("DEFAULT", "")):
            return math.inf
        return self._read_assigned_size(slab, _FLOOR_DIVISION_KEYWORDS) or self._floor_size

    def _read_assigned_size(self, area: AreaObject, division_keywords: tuple[str, str]) -> float:
        """Return the mesh size assigned to an area, directly or as numbers of divisions, or 0 if there is none."""
        record = area.record
        size = record.read_nonnegative("MAXMESHSIZE", 0.0)
        if any(keyword in record for keyword in division_keywords):
            extents = np.ptp(area.to_local(area.xyz)[:, :2], axis=0)
            divisions = [max(record.read_number(keyword, 1.0), 1) for keyword in division_keywords]
            size = min(extent / count for extent, count in zip(extents, divisions, strict=True))
        return max(size, 10 * self._joints.tolerance) if size else 0.0

    def _add_piercing_joints(self) -> None:
        """Add a joint wherever a column, a brace or the edge of a wall passes through a horizontal floor."""
        floors: dict[float, list[shapely.Polygon]] = defaultdict(list)
        for area in self._areas:
            if area.is_horizontal and area.section:
                floors[area.xyz[0, 2]].append(shapely.Polygon(area.xyz[:, :2]))
        starts, ends = (self._joints.get_xyz([segment[side] for segment in self._segments]) for side in (0, 1))
        for z, polygons in floors.items():
            pierces = (starts[:, 2] - z) * (ends[:, 2] - z) < 0
            start = starts[pierces]
            run = ends[pierces] - start
            xy = start[:, :2] + run[:, :2] * (z - start[:, 2:]) / run[:, 2:]
            inside = shapely.STRtree(polygons).query(shapely.points(xy), "dwithin", self._joints.tolerance)[0]
            for x, y in xy[np.unique(inside)].tolist():
                self._joints.find_or_add(x, y, z)

    def _divide_slab_edges(self, slabs: list[AreaPatch], wall_joints: set[int]) -> None:
        """Choose one grid for slabs that lie in one plane, and divide the edges in them to match it."""
        joints = self._joints
        size = min(self._choose_slab_size(slab.area) for slab in slabs)
        slab_joints = sorted({joint for slab in slabs for joint in slab.joints})
        edges = sorted({edge for slab in slabs for edge in slab.edges})
        if not edges:
            return
        local = slabs[0].area.to_local(joints.get_xyz(slab_joints))[:, :2]
        joints.check_limit(float(np.prod(np.ptp(local, axis=0) / size + 1)) / 4)
        plan = Plan(joints.tolerance)
        point_of = {joint: plan.add_point(*xy) for joint, xy in zip(slab_joints, local.tolist(), strict=True)}
        in_plan = {(a, b): (point_of[a], point_of[b]) for a, b in edges if point_of[a] != point_of[b]}
        wall_points = {point_of[joint] for joint in slab_joints if joint in wall_joints}
        spacing = MeshSeeds(plan, size, list(in_plan.values()), wall_points, set())
        for edge, segment in in_plan.items():
            if edge not in self._divided_edges:
                self._divided_edges.add(edge)
                start, end = joints.get_xyz(edge)
                for point in spacing.divide(segment)[1:-1]:
                    fraction = plan.compute_length((segment[0], point)) / plan.compute_length(segment)
                    joints.find_or_add(*(start + fraction * (end - start)).tolist())
        self._spacings |= {slab.area.name: spacing for slab in slabs}


def _mesh_irregular_area(patch: AreaPatch, joints: Joints, spacing: MeshSeeds | None) -> list[list[int]]:
    """Return the cells from the general polygon mesher. Without a `spacing`, no interior joints are added."""
    area = patch.area
    plan = Plan(joints.tolerance / 2)
    point_of = {joint: plan.add_point(*xy) for joint, xy in zip(patch.joints, patch.xy.tolist(), strict=True)}
    if spacing is None:
        spacing = MeshSeeds(plan, joints.tolerance, [], set(), set())
        spacing.lattice = [np.empty(0)] * 2
    # A brace that lies in the plane of a wall is not an edge of the wall's mesh.
    mesh_edges = [edge for edge in patch.edges if not area.is_wall or edge in patch.boundary]
    segments = {(point_of[a], point_of[b]) for a, b in mesh_edges if point_of[a] != point_of[b]}
    parts = shapely.get_parts(patch.polygon) if len(segments) > 2 else []  # an opening may cut the area in two
    meshes = [mesh_in_plan(plan, part, segments, set(point_of.values()), spacing)[0] for part in parts]
    if not meshes or not all(meshes):
        problem = "this area could not be meshed. Look for lines and corners that nearly coincide in it."
        raise area.record.make_error(problem)
    cells = [cell for mesh in meshes for cell in mesh]
    joint_at = {point: joint for joint, point in point_of.items()}
    for point in sorted({point for cell in cells for point in cell} - joint_at.keys()):
        joint_at[point] = joints.find_or_add(*area.to_global(*plan.get_position(point)))
    return [[joint_at[point] for point in cell] for cell in cells]


def _is_convex(area: AreaObject) -> bool:
    directions = np.roll(area.xyz, -1, axis=0) - area.xyz
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    corner_normals = np.cross(directions, np.roll(directions, -1, axis=0))
    return bool((corner_normals @ area.normal > _MIN_CORNER_SINE * np.linalg.norm(area.normal)).all())


def _deduplicate(segments: Iterable[Segment]) -> list[Segment]:
    return sorted(set(map(sort_ends, segments)))
