"""Walls as straight legs with their openings, storey by storey. All are checked before any is meshed."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from femrs.common.messages import InputError, Place, quote
from femrs.inputs.building.grids import PATH_EXAMPLE
from femrs.inputs.building.model_writer import ModelWriter
from femrs.inputs.building.plan import Plan, Segment, list_segments, sort_ends
from femrs.inputs.building.schema import Opening, Outrigger, Points, Wall
from femrs.inputs.schema.core import FrameSection, ShellSection
from femrs.inputs.sections import compute_section_size as section_sides

_MAX_LINTEL_DEPTH_RATIO = 1.25  # a lintel this much deeper than its frame is twice as stiff in bending
_MAX_PARALLEL_SLOPE = 0.02


@dataclass(frozen=True)
class LegOpening:
    """An opening in one leg of a wall, in one storey."""

    name: str
    ends: Segment  # in the leg's direction
    span: tuple[float, float]  # distances along the leg
    sill: float  # the height of its bottom edge above the level below
    head: float  # the height of its top edge
    beam: str | None  # the section of the coupling beam
    is_framed: bool  # whether the coupling beam is a frame instead of shells
    effective_length: float | None
    origin: Place


@dataclass(frozen=True)
class WallLeg:
    """A straight length of wall with one section, in one storey."""

    name: str  # of its wall
    storey: int
    ends: Segment
    section: str
    thickness: float
    origin: Place
    is_outrigger: bool = False
    openings: list[LegOpening] = field(default_factory=list)


def read_legs(writer: ModelWriter) -> list[WallLeg]:
    """Return the legs of every wall and outrigger wall, in every storey."""
    legs = []
    for name, wall, place in writer.iterate_entries("walls"):
        legs += _read_wall(writer, name, wall, place)
    for name, outrigger, place in writer.iterate_entries("outriggers"):
        legs += _read_outrigger_walls(writer, name, outrigger, place)
    _check_overlaps(writer, legs)
    return legs


def _read_outrigger_walls(writer: ModelWriter, name: str, outrigger: Outrigger, place: Place) -> list[WallLeg]:
    """Return an outrigger's legs. Each is a full-height wall with a full-length opening below its `depth`."""
    legs = []
    for storey, section_name in writer.map_sections(outrigger, place, section_type=None).items():
        section = writer.model.sections[section_name]
        height = writer.levels.get_height(storey)
        clearance = height - (outrigger.depth or height)
        if clearance < -writer.plan.tolerance or (outrigger.depth and not isinstance(section, ShellSection)):
            problem = f"only an outrigger wall has a depth, and it is at most the storey height of {height:g}."
            raise InputError(f"{problem} Correct or remove it.", *place, "depth")
        if not isinstance(section, ShellSection):
            continue
        for index, pair in enumerate(outrigger.between):
            ends = writer.grids.resolve_segment(pair, storey, (*place, "between", index))
            gap = LegOpening(
                name=f"{name}.{index + 1}",
                ends=ends,
                span=(0, writer.plan.compute_length(ends)),
                sill=0,
                head=max(clearance, 0),
                beam=None,
                is_framed=False,
                effective_length=None,
                origin=place,
            )
            leg = WallLeg(name, storey, ends, section_name, section.thickness, place, is_outrigger=True, openings=[gap])
            legs.append(leg)
    return legs


def _read_wall(writer: ModelWriter, name: str, wall: Wall, place: Place) -> list[WallLeg]:
    sections = writer.map_sections(wall, place, ShellSection)
    lowest = min(sections)
    override_segments = [
        writer.grids.resolve_segment(override.on, lowest, (*place, "sections", number, "on"))
        for number, override in enumerate(wall.sections)
    ]
    section_changes = {end for segment in override_segments for end in segment}

    def read_path(references: Points, closed: bool, *key: str | int) -> list[Segment]:
        points = writer.grids.resolve_points(references, lowest - 1, (*place, *key))
        if any(writer.grids.resolve_points(references, level, place) != points for level in (lowest, max(sections))):
            raise InputError("a wall must be vertical, but its grid twists. Use a grid with no twist.", *place, *key)
        if not list_segments(points):
            problem = f"a wall needs at least two different points, such as {PATH_EXAMPLE}."
            if key[0] == "webs":
                problem += " Even a single web goes in a list of webs: [[[0, 0], [6, 0]]]."
            raise InputError(problem, *place, *key)
        return _merge_collinear(writer.plan, list_segments(points, closed), section_changes)

    segments = read_path(wall.along, wall.closed, "along")
    for index, web in enumerate(wall.webs):
        segments += read_path(web, False, "webs", index)
    writer.reserve_elements(len(segments) * len(sections), place, "Use fewer legs.")
    legs = {
        (storey, index): WallLeg(name, storey, ends, section, writer.get_section(section, place).thickness, place)
        for storey, section in sections.items()
        for index, ends in enumerate(segments)
    }
    undirected = [sort_ends(ends) for ends in segments]
    for number, (override, segment) in enumerate(zip(wall.sections, override_segments, strict=True)):
        override_place = (*place, "sections", number)
        if sort_ends(segment) not in undirected:
            problem = "these are not the two ends of a straight leg of the wall. Name both ends of one leg."
            raise InputError(problem, *override_place, "on")
        index = undirected.index(sort_ends(segment))
        leg_sections = writer.levels.map_sections(override.section, None, override_place)
        for storey in leg_sections.keys() & sections.keys():
            thickness = writer.get_section(leg_sections[storey], (*override_place, "section"), ShellSection).thickness
            legs[storey, index] = replace(legs[storey, index], section=leg_sections[storey], thickness=thickness)
    for number, opening in enumerate(wall.openings):
        opening_place = (*place, "openings", number)
        index, span = _locate_opening(writer, opening, segments, lowest, opening_place)
        storeys = list(sections)
        if opening.storeys is not None:
            storeys = writer.levels.select(opening.storeys, (*opening_place, "storeys"))
        for storey in storeys:
            if storey not in sections:
                problem = f"the opening is outside its wall, which has no storey {quote(writer.levels.names[storey])}."
                raise InputError(f"{problem} Correct its storeys.", *opening_place, "storeys")
            _add_opening(writer, legs[storey, index], f"{name}.{number + 1}", opening, span, opening_place)
    return list(legs.values())


def _merge_collinear(plan: Plan, segments: list[Segment], section_changes: set[int]) -> list[Segment]:
    """Return one segment for each straight run of one section, so that an opening may cross a grid line."""
    runs = segments[:1]
    for start, end in segments[1:]:
        if (
            start not in section_changes
            and plan.compute_direction(runs[-1]) @ plan.compute_direction((start, end)) > 1 - 1e-12
        ):
            runs[-1] = (runs[-1][0], end)
        else:
            runs.append((start, end))
    return runs


def _locate_opening(
    writer: ModelWriter, opening: Opening, segments: list[Segment], level: int, place: Place
) -> tuple[int, tuple[float, float]]:
    """Return the index of the segment that contains an opening, and the distances of its jambs along that segment."""
    plan = writer.plan
    line = writer.grids.resolve_segment(opening.on, level, (*place, "on"))
    middle = plan.compute_length(line) / 2 if opening.offset is None else opening.offset
    distances = [middle - opening.width / 2, middle + opening.width / 2]
    jambs = plan.get_xy(line[:1]) + np.outer(distances, plan.compute_direction(line))
    contains = shapely.dwithin(plan.build_lines(segments)[:, None], shapely.points(jambs), plan.tolerance).all(axis=1)
    if not contains.any():
        extent = " to ".join(f"({x:.6g}, {y:.6g})" for x, y in jambs)
        hint = "Correct `on`, `width` or `offset`, which is measured to the middle of the opening."
        raise InputError(f"the opening, from {extent}, is outside its wall. {hint}", *place)
    index = int(contains.argmax())
    low, high = sorted((jambs - plan.get_position(segments[index][0])) @ plan.compute_direction(segments[index]))
    return index, (float(low), float(high))


def _add_opening(
    writer: ModelWriter, leg: WallLeg, name: str, opening: Opening, span: tuple[float, float], place: Place
) -> None:
    """Check an opening against its storey and the leg's other openings, and add it to the leg."""
    beam = None if opening.beam is None else writer.get_section(opening.beam, (*place, "beam"))
    is_framed = isinstance(beam, FrameSection)
    if opening.height is None and not is_framed:
        raise InputError('"height" is missing. Only a door under a frame coupling beam may omit it.', *place)
    height = writer.levels.get_height(leg.storey)
    head = opening.sill + (opening.height or 0)
    tolerance = writer.plan.tolerance
    if head > height + tolerance:
        storey = quote(writer.levels.names[leg.storey])
        problem = f"the opening is outside its wall: its head is at {head:g}, but storey {storey} is {height:g} high."
        raise InputError(f"{problem} Correct its height, sill or storeys.", *place, "height")
    if isinstance(beam, FrameSection):
        if opening.sill:
            raise InputError("a frame can span a door only. Give a shell section, or no sill.", *place, "beam")
        depth, _ = section_sides(beam)
        if head and height - head > _MAX_LINTEL_DEPTH_RATIO * depth:
            writer.log.warn(
                f"Opening {quote(name)} has {height - head:g} of wall over it, but only its beam, {depth:g} deep, is "
                "modelled there. Give those storeys a deeper beam, or shells; or leave out the opening's height."
            )
    elif opening.effective_length is not None:
        problem = "this key applies only to a beam with a frame section. Give such a beam, or remove the key."
        raise InputError(problem, *place, "effective_length")
    if any(min(span[1], other.span[1]) - max(span[0], other.span[0]) > -tolerance for other in leg.openings):
        raise InputError("the opening overlaps or touches another opening in plan. Move it, or merge the two.", *place)
    ends = writer.plan.add_point_along(leg.ends, span[0]), writer.plan.add_point_along(leg.ends, span[1])
    if ends[0] == ends[1]:
        raise InputError("the opening is under a millimetre wide. Check its units.", *place, "width")
    if opening.height is not None and opening.height < tolerance:
        raise InputError("the opening is under a millimetre high. Check its units.", *place, "height")
    if is_framed or head > height - tolerance:
        head = height
    leg.openings.append(
        LegOpening(name, ends, span, opening.sill, head, opening.beam, is_framed, opening.effective_length, place)
    )


def _check_overlaps(writer: ModelWriter, legs: list[WallLeg]) -> None:
    """Raise an InputError if two parallel legs occupy the same space in any storey."""
    plan = writer.plan
    # A stack is one leg in all the storeys in which it has the same thickness, so each pair is compared once.
    stack_by_key: dict[tuple[Place, Segment, float], list[WallLeg]] = {}
    for leg in legs:
        stack_by_key.setdefault((leg.origin, leg.ends, leg.thickness), []).append(leg)
    stacks = list(stack_by_key.values())
    for stack in stacks:
        if len({leg.storey for leg in stack}) < len(stack):
            problem = "the wall runs twice along one line, so it overlaps itself. Correct its points."
            raise InputError(problem, *stack[0].origin)
    if not stacks:
        return
    lines = plan.build_lines(stack[0].ends for stack in stacks)
    pairs = shapely.STRtree(lines).query(lines, predicate="dwithin", distance=max(leg.thickness for leg in legs))
    for i, j in pairs.T[pairs[0] < pairs[1]]:
        first, second = stacks[i][0], stacks[j][0]
        overlap = _compute_overlap(plan, first, second)
        shared_storeys = {leg.storey for leg in stacks[i]} & {leg.storey for leg in stacks[j]}
        if overlap > plan.tolerance and shared_storeys:
            noun = str(first.origin[0]).removesuffix("s")
            other = "itself" if first.origin == second.origin else f"{noun} {quote(first.name)}"
            storey = quote(writer.levels.names[min(shared_storeys)])
            problem = f"this wall overlaps {other} over {overlap:.4g} {writer.units.length} in storey {storey}."
            raise InputError(f"{problem} Shorten one of them, or correct their storeys.", *second.origin)


def _compute_overlap(plan: Plan, first: WallLeg, second: WallLeg) -> float:
    """Return the length in plan over which two legs are parallel and within each other's thickness."""
    x, y = plan.compute_direction(first.ends)
    along, across = ((plan.get_xy(second.ends) - plan.get_position(first.ends[0])) @ np.array([[x, -y], [y, x]])).T
    is_parallel = np.ptp(across) < _MAX_PARALLEL_SLOPE * np.ptp(along)
    is_close = abs(across).max() < (first.thickness + second.thickness) / 2 - plan.tolerance
    if not (is_parallel and is_close):
        return 0.0
    return min(along.max(), plan.compute_length(first.ends)) - max(along.min(), 0)
