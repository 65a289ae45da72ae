"""Parts of a building that do not meet as they were probably meant to."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np
import shapely

from femrs.common.messages import InputError, listed, quoted
from femrs.inputs.building.floors import Slab
from femrs.inputs.building.members import Line
from femrs.inputs.building.model_writer import Draft
from femrs.inputs.building.plan import Segment
from femrs.inputs.building.wall_segments import Leg
from femrs.inputs.sections import sides as section_sides


class _Part(NamedTuple):
    what: str
    ends: Segment  # a column's are one spot
    reach: float  # from its center line to its face


def check_reach(draft: Draft, slabs: dict[int, list[Slab]], legs: list[Leg], columns: list[Line]) -> None:
    """A wall or a column may pass a level with no floor, but it should end under one."""
    if not slabs:
        return
    covers = {
        level: shapely.union_all([shapely.Polygon(slab.polygon.exterior) for slab in beside]).buffer(
            2 * draft.plan.tolerance
        )
        for level, beside in slabs.items()
    }
    top = {(leg.origin, leg.ends): leg.storey for leg in sorted(legs, key=lambda leg: leg.storey)}
    passing: dict[str, dict[str, None]] = defaultdict(dict)
    for leg, line in zip(legs, draft.plan.lines(leg.ends for leg in legs), strict=True):
        if leg.storey in covers and covers[leg.storey].covers(line):
            continue
        level = draft.levels.names[leg.storey]
        if leg.storey == top[leg.origin, leg.ends] and not draft.feet[leg.storey].keys() >= set(leg.ends):
            ends = " to ".join(draft.label(end, leg.storey) for end in leg.ends)
            problem = f"the wall is off its floor: on level {quoted(level)}, no floor covers it from {ends}."
            raise InputError(f"{problem} Mend its points or storeys, or the floor's outline.", *leg.origin)
        passing[f'Wall "{leg.name}"'][level] = None
    for column in columns:
        spot, level = column.ends[1], draft.levels.names[column.level]
        if column.level in covers and shapely.intersects_xy(covers[column.level], *draft.plan.place(spot)):
            continue
        if spot not in draft.feet[column.level]:
            mend = "Check their points." if column.level in covers else "It has none: check the floors' storeys."
            draft.log.warn(f'Columns "{column.name}" end outside every floor on level {level}. {mend}')
        else:
            passing[f'A column of "{column.name}"'][level] = None
    for what, levels in passing.items():
        draft.log.note(f"{what} passes {listed(levels)} where there is no floor.")


def warn_of_gaps(
    draft: Draft, slabs: dict[int, list[Slab]], legs: list[Leg], columns: list[Line], beams: list[Line]
) -> None:
    """Parts join on their center lines, so one that stops at another's face, or stands in a hole, is loose."""
    parts: dict[int, list[_Part]] = defaultdict(list)
    for leg in legs:
        parts[leg.storey].append(_Part(f'wall "{leg.name}"', leg.ends, leg.thickness / 2))
    origins = {column.section: column.origin for column in columns}
    halves = {name: min(section_sides(draft.section(name, origin))) / 2 for name, origin in origins.items()}
    for column in columns:
        parts[column.level].append(_Part(f'columns "{column.name}"', (column.ends[1],) * 2, halves[column.section]))
    for beam in beams:
        parts[beam.level].append(_Part(f'beams "{beam.name}"', beam.ends, 0))
    seen, found = set(), dict[str, list[str]]()
    for level, here in sorted(parts.items()):
        floors = tuple(slab.polygon for slab in slabs.get(level, ()))
        if (kind := (tuple(here), floors)) not in seen:
            seen.add(kind)
            for doubt, spot in _gaps(draft, here, floors):
                found.setdefault(doubt, []).append(f"{draft.label(spot, level)}/{draft.levels.names[level]}")
    for doubt, places in found.items():
        draft.log.warn(f"At {listed(dict.fromkeys(places), 3)}, {doubt}")


def _gaps(draft: Draft, parts: list[_Part], floors: tuple[shapely.Polygon, ...]) -> Iterator[tuple[str, int]]:
    """Each doubt about one level, and where it arises."""
    plan, slack = draft.plan, 1.5 * draft.plan.tolerance
    ends = [end for part in parts for end in part.ends]
    points = shapely.points(plan.xy(ends))
    shapes = np.where([a == b for _, (a, b), _ in parts], points[::2], plan.lines(part.ends for part in parts))
    tree, at_ends = shapely.STRtree(shapes), shapely.STRtree(points)
    touching = tree.query(shapes, "dwithin", slack)
    touches = set(map(tuple, touching.T.tolist()))
    through = defaultdict(list)
    for part, end in at_ends.query(shapes, "dwithin", slack).T.tolist():
        through[end].append(part)
    for body, end in at_ends.query(shapes, "dwithin", [part.reach + slack for part in parts]).T.tolist():
        # A beam is no stand-in for the joint that two walls, or a wall and a column, should have.
        ways = [part for part in through[end] if parts[part].reach or not parts[end // 2].reach]
        if not any((part, body) in touches for part in ways):
            doubt = f"{parts[end // 2].what} and {parts[body].what} meet, but are not joined."
            yield f"{doubt} Parts join only on their center lines: move one onto the other's.", ends[end]

    if not any(floor.interiors for floor in floors):
        return
    on_floor = shapely.dwithin(shapely.union_all(floors), shapes, slack)
    in_outline = shapely.intersects(shapely.union_all([shapely.Polygon(floor.exterior) for floor in floors]), shapes)
    for group in map(sorted, nx.connected_components(nx.Graph(list(touches)))):
        if in_outline[group].all() and not on_floor[group].any():
            doubt = f"the floor does not hold {parts[group[0]].what}: a hole lies all around."
            yield f"{doubt} Draw the hole on the center lines, or add beams.", parts[group[0]].ends[0]


def warn_of_feet(draft: Draft, borne: dict[int, set[int]], founded: set[str], braces: list[Line]) -> None:
    """What starts in the air hangs from whatever it meets. `borne` are the spots on beams and slabs, by level."""
    for level, feet in list(draft.feet.items()):
        held = draft.heads[level] | borne.get(level, set())
        hanging = {spot for spot in feet if spot not in held and draft.on_level[level][spot] not in founded}
        for name in sorted({name for spot in hanging for name in feet[spot]}):
            spots = [spot for spot, names in feet.items() if name in names]
            # A wall spans between whatever does stand under it.
            if name in draft.model.columns or hanging.issuperset(spots):
                where = listed(draft.on_level[level][spot] for spot in spots if spot in hanging)
                draft.log.warn(f'"{name}" stands on nothing at {where}. A floor that is not meshed carries no weight.')

    loose: dict[str, dict[str, None]] = defaultdict(dict)
    for brace in braces:
        (foot, head), top = brace.ends, brace.level
        for level, spot, below in ((top - 1, foot, False), (top, head, top in draft.isolated)):
            node = draft.node(spot, level, brace.origin, from_below=below)
            above = spot in draft.feet[level] or spot in borne.get(level, ()) or node in founded
            # A chevron's two braces hold each other up, as long as a floor holds them in plan.
            above |= level == top and brace.is_chevron
            if spot not in draft.heads[level] and (below or not above):
                loose[brace.name][node] = None
    for name, nodes in loose.items():
        draft.log.warn(f'Braces "{name}" end at {listed(nodes)}, where no column, wall or beam takes their force.')


def note_tied_outriggers(draft: Draft, slabs: dict[int, list[Slab]]) -> None:
    for name, entry, place in draft.entries("outriggers"):
        if any(slab.is_rigid for level in draft.sections(entry, place, kind=None) for slab in slabs.get(level, ())):
            draft.log.note(f'Rigid floors keep outrigger "{name}" from stretching, which overstates its stiffness.')
