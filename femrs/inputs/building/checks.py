"""Checks for parts of a building that do not connect as the user probably intended."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np
import shapely

from femrs.common.messages import InputError, format_list, quote
from femrs.inputs.building.connected_groups import find_connected_groups
from femrs.inputs.building.floors import Slab
from femrs.inputs.building.members import MemberLine
from femrs.inputs.building.model_writer import ModelWriter
from femrs.inputs.building.plan import Plan, Segment
from femrs.inputs.building.wall_segments import WallLeg
from femrs.inputs.sections import compute_section_size


class _Footprint(NamedTuple):
    """A wall, a column or a beam, as seen in plan."""

    description: str
    ends: Segment  # both are the same point for a column
    half_width: float  # from the center line to the face; 0 for a beam


def check_floor_coverage(
    writer: ModelWriter, slabs: dict[int, list[Slab]], legs: list[WallLeg], columns: list[MemberLine]
) -> None:
    """Check that each wall and column ends under a floor. Passing a level that has no floor only gives a note."""
    if not slabs:
        return
    outline_at = np.full(len(writer.levels.names), None)  # by level
    for level, level_slabs in slabs.items():
        outline_at[level] = _merge_outlines([slab.polygon for slab in level_slabs]).buffer(2 * writer.plan.tolerance)
    top_storeys = {(leg.origin, leg.ends): leg.storey for leg in sorted(legs, key=lambda leg: leg.storey)}
    passed_levels: dict[str, dict[str, None]] = defaultdict(dict)
    lines = writer.plan.build_lines(leg.ends for leg in legs)
    is_leg_covered = shapely.covers(outline_at[[leg.storey for leg in legs]], lines)
    for leg in compress(legs, ~is_leg_covered):
        level_name = writer.levels.names[leg.storey]
        if leg.storey == top_storeys[leg.origin, leg.ends] and not writer.bottoms[leg.storey].keys() >= set(leg.ends):
            ends = " to ".join(writer.format_point(end, leg.storey) for end in leg.ends)
            problem = f"the wall is outside its floor: on level {quote(level_name)}, no floor covers it from {ends}."
            raise InputError(f"{problem} Correct its points or storeys, or the floor's outline.", *leg.origin)
        passed_levels[f'Wall "{leg.name}"'][level_name] = None
    tops = writer.plan.get_xy(column.ends[1] for column in columns)
    is_column_covered = shapely.intersects_xy(outline_at[[column.level for column in columns]], *tops.T)
    for column in compress(columns, ~is_column_covered):
        top = column.ends[1]
        level_name = writer.levels.names[column.level]
        has_floor = column.level in slabs
        if top in writer.bottoms[column.level]:
            passed_levels[f'A column of "{column.name}"'][level_name] = None
        else:
            hint = "Check their points." if has_floor else "That level has no floor: check the floors' storeys."
            writer.log.warn(f'Columns "{column.name}" end outside every floor on level {level_name}. {hint}')
    for description, level_names in passed_levels.items():
        writer.log.note(f"{description} passes {format_list(level_names)} where there is no floor.")


def _merge_outlines(polygons: list[shapely.Polygon]) -> shapely.Geometry:
    """Return the area within the outlines of some slabs, ignoring their holes."""
    return shapely.union_all([shapely.Polygon(polygon.exterior) for polygon in polygons])


def warn_if_not_joined(
    writer: ModelWriter,
    slabs: dict[int, list[Slab]],
    legs: list[WallLeg],
    columns: list[MemberLine],
    beams: list[MemberLine],
) -> None:
    """Warn of parts that stop at another's face or stand in a floor's hole, since only center lines are joined."""
    footprints: dict[int, list[_Footprint]] = defaultdict(list)
    for leg in legs:
        footprints[leg.storey].append(_Footprint(f'wall "{leg.name}"', leg.ends, leg.thickness / 2))
    origins = {column.section: column.origin for column in columns}
    half_widths = {
        name: min(compute_section_size(writer.get_section(name, origin))) / 2 for name, origin in origins.items()
    }
    for column in columns:
        top = column.ends[1]
        footprints[column.level].append(_Footprint(f'columns "{column.name}"', (top, top), half_widths[column.section]))
    for beam in beams:
        footprints[beam.level].append(_Footprint(f'beams "{beam.name}"', beam.ends, 0))
    checked_plans = set()
    locations: dict[str, list[str]] = defaultdict(list)
    for level, parts in sorted(footprints.items()):
        floors = [slab.polygon for slab in slabs.get(level, ())]
        level_plan = (tuple(parts), tuple(floors))
        if level_plan not in checked_plans:
            checked_plans.add(level_plan)
            for warning, point in _find_unjoined_parts(writer.plan, parts, floors):
                locations[warning].append(writer.format_location(point, level))
    for warning, names in locations.items():
        writer.log.warn(f"At {format_list(dict.fromkeys(names), 3)}, {warning}")


def _find_unjoined_parts(
    plan: Plan, parts: list[_Footprint], floors: list[shapely.Polygon]
) -> Iterator[tuple[str, int]]:
    """Yield the text of each warning about one level, and the point that it concerns."""
    tolerance = 1.5 * plan.tolerance
    ends = [end for part in parts for end in part.ends]  # part k has ends 2k and 2k + 1
    end_points = shapely.points(plan.get_xy(ends))
    is_column = [part.ends[0] == part.ends[1] for part in parts]
    shapes = np.where(is_column, end_points[::2], plan.build_lines(part.ends for part in parts))
    joined_pairs = {(a, b) for a, b in shapely.STRtree(shapes).query(shapes, "dwithin", tolerance).T.tolist()}
    end_tree = shapely.STRtree(end_points)
    parts_at_end = defaultdict(list)
    for index, end in end_tree.query(shapes, "dwithin", tolerance).T.tolist():
        parts_at_end[end].append(index)
    for nearby, end in end_tree.query(shapes, "dwithin", [part.half_width + tolerance for part in parts]).T.tolist():
        owner = parts[end // 2]
        # A beam does not replace the joint that two walls, or a wall and a column, should have.
        connectors = [index for index in parts_at_end[end] if parts[index].half_width or not owner.half_width]
        if not any((index, nearby) in joined_pairs for index in connectors):
            problem = f"{owner.description} and {parts[nearby].description} meet, but are not joined."
            yield f"{problem} Parts join only on their center lines: move one onto the other's center line.", ends[end]

    if not any(floor.interiors for floor in floors):
        return
    is_on_floor = shapely.dwithin(shapely.union_all(floors), shapes, tolerance)
    is_in_outline = shapely.intersects(_merge_outlines(floors), shapes)
    for members in find_connected_groups(joined_pairs):
        group = sorted(members)
        if is_in_outline[group].all() and not is_on_floor[group].any():
            part = parts[group[0]]
            problem = f"the floor is not connected to {part.description}, because a hole lies all around."
            yield f"{problem} Draw the hole on the center lines, or add beams.", part.ends[0]


def warn_if_unsupported(writer: ModelWriter, floor_points: dict[int, set[int]], supported_nodes: set[str]) -> None:
    """Warn of columns and walls that start in mid-air. `floor_points` are those on beams and shells, by level."""
    for level, bottoms in list(writer.bottoms.items()):
        nodes = writer.level_nodes[level]
        carried = writer.tops[level] | floor_points.get(level, set())
        hanging = {point for point in bottoms if point not in carried and nodes[point] not in supported_nodes}
        for name in sorted({name for point in hanging for name in bottoms[point]}):
            points = [point for point, names in bottoms.items() if name in names]
            # A wall can span between supports, so it is reported only if it has none.
            if name in writer.model.columns or hanging.issuperset(points):
                locations = format_list(nodes[point] for point in points if point in hanging)
                writer.log.warn(
                    f'"{name}" stands on nothing at {locations}. A floor that is not meshed carries no weight.'
                )


def warn_if_braces_are_loose(
    writer: ModelWriter, floor_points: dict[int, set[int]], supported_nodes: set[str], braces: list[MemberLine]
) -> None:
    """Warn of braces that end where no other member or support can take their force."""
    loose_nodes: dict[str, dict[str, None]] = defaultdict(dict)
    for brace in braces:
        for level, point in zip((brace.level - 1, brace.level), brace.ends, strict=True):
            is_top = level == brace.level
            is_under_isolator = is_top and level in writer.isolated_levels
            node = writer.add_node(point, level, brace.origin, from_below=is_under_isolator)
            is_connected = (
                point in writer.bottoms[level]
                or point in floor_points.get(level, ())
                or node in supported_nodes
                # The two braces of a chevron support each other, provided that a floor restrains them in plan.
                or (is_top and brace.is_chevron)
            )
            if point not in writer.tops[level] and (is_under_isolator or not is_connected):
                loose_nodes[brace.name][node] = None
    for name, nodes in loose_nodes.items():
        writer.log.warn(
            f'Braces "{name}" end at {format_list(nodes)}, where no column, wall or beam takes their force.'
        )


def note_constrained_outriggers(writer: ModelWriter, slabs: dict[int, list[Slab]]) -> None:
    """Add a note for each outrigger whose top edge lies in a rigid diaphragm."""
    for name, entry, place in writer.iterate_entries("outriggers"):
        levels = writer.map_sections(entry, place, section_type=None)
        if any(slab.is_rigid for level in levels for slab in slabs.get(level, ())):
            writer.log.note(f'Rigid floors keep outrigger "{name}" from stretching, which overstates its stiffness.')
