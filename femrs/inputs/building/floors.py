"""Floors as polygons, level by level."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations, compress

import shapely

from femrs.common.arrays import Mask
from femrs.common.messages import InputError, Place, quoted
from femrs.inputs.building.model_writer import Draft
from femrs.inputs.building.plan import Segment, sides
from femrs.inputs.building.schema import Floor, Points
from femrs.inputs.schema.core import ShellSection


@dataclass(frozen=True)
class Slab:
    name: str  # of its entry
    level: int
    entry: Floor
    section: str | None
    polygon: shapely.Polygon
    rim: list[Segment]  # the outline's and the holes' sides
    origin: Place

    @property
    def is_rigid(self) -> bool:
        return bool(self.entry.rigid) or not self.entry.meshed

    def holds(self, draft: Draft, spots: list[int]) -> Mask:
        shapely.prepare(self.polygon)
        return shapely.dwithin(self.polygon, shapely.points(draft.plan.xy(spots)), 1.5 * draft.plan.tolerance)

    def held(self, draft: Draft, spots: list[int]) -> list[int]:
        return list(compress(spots, self.holds(draft, spots)))


def read_slabs(draft: Draft) -> dict[int, list[Slab]]:
    slabs: dict[int, list[Slab]] = defaultdict(list)
    for name, floor, place in draft.entries("floors"):
        sections: dict[int, str | None] = {}
        if floor.section is not None:
            sections |= draft.sections(floor, place, ShellSection, base=True)
        elif floor.meshed:
            raise InputError('a meshed floor needs a section, with shape = "shell". Add it.', *place)
        else:
            sections |= dict.fromkeys(draft.levels.chosen(floor.storeys, (*place, "storeys"), base=True))
        if floor.rigid is False and not floor.meshed:
            raise InputError("a floor that is not rigid must be meshed. Add meshed = true.", *place, "rigid")
        for level, section in sections.items():
            area = _area(draft, floor, level, place)
            rings = [[draft.plan.spot(*xy) for xy in ring.coords] for ring in (area.exterior, *area.interiors)]
            slabs[level].append(
                Slab(name, level, floor, section, area, [s for ring in rings for s in sides(ring)], place)
            )
    for level, beside in slabs.items():
        for one, other in combinations(beside, 2):
            if shapely.dwithin(one.polygon, other.polygon, 3 * draft.plan.tolerance):
                problem = (
                    f"it overlaps or touches floor {quoted(one.name)} on level {quoted(draft.levels.names[level])}."
                )
                raise InputError(
                    f"{problem} Make one floor of both, leave a gap, or mend their storeys.", *other.origin
                )
    return slabs


def polygon(draft: Draft, points: Points, level: int, place: Place) -> shapely.Polygon:
    ring = [start for start, _ in sides(draft.grids.spots(points, level, place), closed=True)]
    if len(set(ring)) < 3:
        raise InputError("a polygon needs three different corners or more.", *place)
    area = shapely.Polygon(draft.plan.xy(ring))
    if not area.is_valid:
        where = shapely.is_valid_reason(area).partition("[")[2].rstrip("]").split()
        at = f" at ({', '.join(f'{float(x):.6g}' for x in where)})" if where else ""
        raise InputError(f"the polygon crosses itself{at}. List its corners in order around it.", *place)
    return area


def _area(draft: Draft, floor: Floor, level: int, place: Place) -> shapely.Polygon:
    area = polygon(draft, floor.outline, level, (*place, "outline"))
    if floor.overhang:
        draft.plan.require_near([floor.overhang], (*place, "overhang"))
        area = area.buffer(floor.overhang, join_style="mitre")
    for index, points in enumerate(floor.holes):
        hole = polygon(draft, points, level, (*place, "holes", index))
        if not area.buffer(draft.plan.tolerance).contains(hole):
            raise InputError("the hole passes the floor's outline, or another hole. Move it.", *place, "holes", index)
        area = area.difference(hole)
        if not isinstance(area, shapely.Polygon) or area.is_empty:
            raise InputError(
                "the hole leaves no floor, or parts it in two. Make a floor of each part.", *place, "holes", index
            )
    return shapely.orient_polygons(area)
