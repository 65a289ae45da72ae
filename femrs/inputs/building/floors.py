"""Floor slabs as polygons, level by level."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations, compress

import shapely

from femrs.common.arrays import Mask
from femrs.common.messages import InputError, Place, quote
from femrs.inputs.building.model_writer import ModelWriter
from femrs.inputs.building.plan import Plan, Segment, list_segments
from femrs.inputs.building.schema import Floor, Points
from femrs.inputs.schema.core import ShellSection


@dataclass(frozen=True)
class Slab:
    """One floor on one level."""

    name: str  # of its entry
    level: int
    entry: Floor
    section: str | None
    polygon: shapely.Polygon
    boundary: list[Segment]  # the sides of the outline and of the holes
    origin: Place

    @property
    def is_rigid(self) -> bool:
        """Whether the floor is a rigid diaphragm."""
        return bool(self.entry.rigid) or not self.entry.meshed

    def covers(self, plan: Plan, points: list[int]) -> Mask:
        """Return whether each point lies on the slab, including its edges."""
        shapely.prepare(self.polygon)
        return shapely.dwithin(self.polygon, shapely.points(plan.get_xy(points)), 1.5 * plan.tolerance)

    def select_covered(self, plan: Plan, points: list[int]) -> list[int]:
        """Return those of the points that lie on the slab."""
        return list(compress(points, self.covers(plan, points)))


def read_slabs(writer: ModelWriter) -> dict[int, list[Slab]]:
    """Return the slabs on each level."""
    slabs: dict[int, list[Slab]] = defaultdict(list)
    for name, floor, place in writer.iterate_entries("floors"):
        sections: dict[int, str | None] = {}
        if floor.section is not None:
            sections |= writer.map_sections(floor, place, ShellSection, allow_base=True)
        elif floor.meshed:
            raise InputError('a meshed floor needs a section, with shape = "shell". Add it.', *place)
        else:
            sections |= dict.fromkeys(writer.levels.select(floor.storeys, (*place, "storeys"), allow_base=True))
        if floor.rigid is False and not floor.meshed:
            raise InputError("a floor that is not rigid must be meshed. Add meshed = true.", *place, "rigid")
        for level, section in sections.items():
            polygon = _build_slab_polygon(writer, floor, level, place)
            boundary = []
            for ring in (polygon.exterior, *polygon.interiors):
                boundary += list_segments([writer.plan.add_point(*xy) for xy in ring.coords])
            slabs[level].append(Slab(name, level, floor, section, polygon, boundary, place))
    for level, level_slabs in slabs.items():
        for first, second in combinations(level_slabs, 2):
            if shapely.dwithin(first.polygon, second.polygon, 3 * writer.plan.tolerance):
                problem = (
                    f"this floor overlaps or touches floor {quote(first.name)} on level "
                    f"{quote(writer.levels.names[level])}. Merge the floors, leave a gap, or correct their storeys."
                )
                raise InputError(problem, *second.origin)
    return slabs


def read_polygon(writer: ModelWriter, corners: Points, level: int, place: Place) -> shapely.Polygon:
    """Return the polygon with these corners on a level, or raise an InputError if it is not a simple polygon."""
    ring = [start for start, _ in list_segments(writer.grids.resolve_points(corners, level, place), closed=True)]
    if len(set(ring)) < 3:
        problem = "a polygon needs at least three different corners, such as [[0, 0], [6, 0], [6, 4]]."
        if "holes" in place[2:]:
            problem += " Even a single hole goes in a list of holes: [[[1, 1], [2, 1], [2, 2]]]."
        raise InputError(problem, *place)
    polygon = shapely.Polygon(writer.plan.get_xy(ring))
    if not polygon.is_valid:
        # Shapely's reason has the form "Self-intersection[6 4]".
        xy = shapely.is_valid_reason(polygon).partition("[")[2].rstrip("]").split()
        location = f" at ({', '.join(f'{float(x):.6g}' for x in xy)})" if xy else ""
        raise InputError(f"the polygon crosses itself{location}. List its corners in order around it.", *place)
    return polygon


def _build_slab_polygon(writer: ModelWriter, floor: Floor, level: int, place: Place) -> shapely.Polygon:
    """Return a floor's outline, with its overhang added and its holes removed."""
    polygon = read_polygon(writer, floor.outline, level, (*place, "outline"))
    if floor.overhang:
        writer.plan.check_within_limit([floor.overhang], (*place, "overhang"))
        polygon = polygon.buffer(floor.overhang, join_style="mitre")
    for index, corners in enumerate(floor.holes):
        hole_place = (*place, "holes", index)
        hole = read_polygon(writer, corners, level, hole_place)
        if not polygon.buffer(writer.plan.tolerance).contains(hole):
            problem = "the hole extends beyond the floor's outline, or into another hole. Move it."
            raise InputError(problem, *hole_place)
        polygon = polygon.difference(hole)
        if not isinstance(polygon, shapely.Polygon) or polygon.is_empty:
            problem = "the hole leaves no floor, or splits it in two. Make a separate floor of each part."
            raise InputError(problem, *hole_place)
    return shapely.orient_polygons(polygon)
