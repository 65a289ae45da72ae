"""Walls as straight legs with their openings, storey by storey, checked before any is meshed."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from femrs.common.messages import InputError, Place, quoted
from femrs.inputs.building.model_writer import Draft
from femrs.inputs.building.plan import Segment, either_way, sides
from femrs.inputs.building.schema import Opening, Points, Wall
from femrs.inputs.schema.core import FrameSection, ShellSection
from femrs.inputs.sections import sides as section_sides

_DEEPER = 1.25  # than its frame, from which a lintel has twice that stiffness


@dataclass(frozen=True)
class Hole:
    """An opening in one storey."""

    name: str
    ends: Segment  # in the leg's direction
    span: tuple[float, float]  # along the leg
    sill: float
    head: float
    beam: str | None
    is_framed: bool  # a frame, not shells, spans it
    effective_length: float | None
    origin: Place


@dataclass(frozen=True)
class Leg:
    name: str  # of its wall
    storey: int
    ends: Segment
    section: str
    thickness: float
    origin: Place
    is_outrigger: bool = False
    holes: list[Hole] = field(default_factory=list)


def read_legs(draft: Draft) -> list[Leg]:
    legs = [leg for name, wall, place in draft.entries("walls") for leg in _wall(draft, name, wall, place)]
    for name, outrigger, place in draft.entries("outriggers"):
        for storey, section in draft.sections(outrigger, place, kind=None).items():
            shell, height = draft.model.sections[section], draft.levels.height(storey)
            clear = height - (outrigger.depth or height)
            if clear < -draft.plan.tolerance or (outrigger.depth and not isinstance(shell, ShellSection)):
                problem = f"only a wall has a depth, and at most its storey's {height:g}. Mend or remove it."
                raise InputError(problem, *place, "depth")
            for index, pair in enumerate(outrigger.between if isinstance(shell, ShellSection) else ()):
                assert isinstance(shell, ShellSection)
                ends = draft.grids.segment(pair, storey, (*place, "between", index))
                span = (0, draft.plan.length(ends))
                under = Hole(f"{name}.{index + 1}", ends, span, 0, max(clear, 0), None, False, None, place)
                legs.append(Leg(name, storey, ends, section, shell.thickness, place, True, [under]))
    _refuse_overlaps(draft, legs)
    return legs


def _wall(draft: Draft, name: str, wall: Wall, place: Place) -> list[Leg]:
    sections = draft.sections(wall, place, ShellSection)
    first, last = min(sections), max(sections)

    parts = [draft.grids.segment(one.on, first, (*place, "sections", i, "on")) for i, one in enumerate(wall.sections)]
    steps = {end for part in parts for end in part}

    def path(points: Points, closed: bool, *key: str | int) -> list[Segment]:
        spots = draft.grids.spots(points, first - 1, (*place, *key))
        if any(draft.grids.spots(points, level, place) != spots for level in (first, last)):
            raise InputError(
                "a wall must stand upright, but its grid twists. Set it on one that does not.", *place, *key
            )
        if not sides(spots):
            raise InputError("a wall needs two different points or more.", *place, *key)
        return _straightened(draft, sides(spots, closed), steps)

    segments = path(wall.along, wall.closed, "along")
    segments += [segment for index, web in enumerate(wall.webs) for segment in path(web, False, "webs", index)]
    draft.expect(len(segments) * len(sections), place, "Use fewer legs.")
    legs = {
        (storey, index): Leg(name, storey, ends, section, draft.section(section, place).thickness, place)
        for storey, section in sections.items()
        for index, ends in enumerate(segments)
    }
    for number, (other, part) in enumerate(zip(wall.sections, parts, strict=True)):
        where = (*place, "sections", number)
        index = next((index for index, ends in enumerate(segments) if either_way(ends) == either_way(part)), -1)
        if index < 0:
            raise InputError(
                "these are not the two ends of a straight leg of the wall. Name such a pair.", *where, "on"
            )
        own = draft.levels.sections(other.section, None, where)
        for storey in own.keys() & sections.keys():
            thickness = draft.section(own[storey], (*where, "section"), ShellSection).thickness
            legs[storey, index] = replace(legs[storey, index], section=own[storey], thickness=thickness)
    for number, opening in enumerate(wall.openings):
        where = (*place, "openings", number)
        index, span = _position(draft, opening, segments, first, where)
        storeys = (
            list(sections) if opening.storeys is None else draft.levels.chosen(opening.storeys, (*where, "storeys"))
        )
        for storey in storeys:
            if storey not in sections:
                problem = f"the opening is outside its wall, which has no storey {quoted(draft.levels.names[storey])}."
                raise InputError(f"{problem} Mend its storeys.", *where, "storeys")
            _cut(draft, legs[storey, index], f"{name}.{number + 1}", opening, span, where)
    return list(legs.values())


def _straightened(draft: Draft, segments: list[Segment], steps: set[int]) -> list[Segment]:
    """One leg for each straight run of one section, so that an opening may pass a grid line."""
    runs = segments[:1]
    for start, end in segments[1:]:
        if start not in steps and draft.plan.direction(runs[-1]) @ draft.plan.direction((start, end)) > 1 - 1e-12:
            runs[-1] = (runs[-1][0], end)
        else:
            runs.append((start, end))
    return runs


def _position(
    draft: Draft, opening: Opening, segments: list[Segment], level: int, place: Place
) -> tuple[int, tuple[float, float]]:
    plan = draft.plan
    on = draft.grids.segment(opening.on, level, (*place, "on"))
    middle = plan.length(on) / 2 if opening.offset is None else opening.offset
    jambs = plan.xy(on[:1]) + np.outer([middle - opening.width / 2, middle + opening.width / 2], plan.direction(on))
    within = shapely.dwithin(plan.lines(segments)[:, None], shapely.points(jambs), plan.tolerance).all(axis=1)
    if not within.any():
        ends = " to ".join(f"({x:.6g}, {y:.6g})" for x, y in jambs)
        problem = f"the opening, from {ends}, is outside its wall. Mend on, offset (to its middle) or width."
        raise InputError(problem, *place)
    index = int(within.argmax())
    low, high = sorted((jambs - plan.place(segments[index][0])) @ plan.direction(segments[index]))
    return index, (float(low), float(high))


def _cut(draft: Draft, leg: Leg, name: str, opening: Opening, span: tuple[float, float], place: Place) -> None:
    beam = None if opening.beam is None else draft.section(opening.beam, (*place, "beam"))
    framed = isinstance(beam, FrameSection)
    if opening.height is None and not framed:
        raise InputError('"height" is missing. Only a door under a frame may go without.', *place)
    height, head, slack = draft.levels.height(leg.storey), opening.sill + (opening.height or 0), draft.plan.tolerance
    if head > height + slack:
        storey = quoted(draft.levels.names[leg.storey])
        problem = f"the opening is outside its wall: its head is {head:g} up, but storey {storey} is {height:g} high."
        raise InputError(f"{problem} Mend its height, sill or storeys.", *place, "height")
    if framed and opening.sill:
        raise InputError("a frame can span a door only. Give a shell's section, or no sill.", *place, "beam")
    if isinstance(beam, FrameSection) and head and height - head > _DEEPER * (depth := section_sides(beam)[0]):
        draft.log.warn(
            f"Opening {quoted(name)} has {height - head:g} of wall over it, but only its beam, {depth:g} deep, is "
            "modelled there. Give those storeys a deeper beam, or shells; or leave out the opening's height."
        )
    if opening.effective_length is not None and not framed:
        raise InputError(
            "it applies to a beam with a frame's section. Give one, or remove it.", *place, "effective_length"
        )
    if any(min(span[1], other.span[1]) - max(span[0], other.span[0]) > -slack for other in leg.holes):
        raise InputError("it overlaps or touches another opening in plan. Move it, or make one of both.", *place)
    ends = draft.plan.along(leg.ends, span[0]), draft.plan.along(leg.ends, span[1])
    if ends[0] == ends[1]:
        raise InputError("the opening is under a millimetre wide. Check its units.", *place, "width")
    if opening.height is not None and opening.height < slack:
        raise InputError("the opening is under a millimetre high. Check its units.", *place, "height")
    top = height if framed or head > height - slack else head
    leg.holes.append(Hole(name, ends, span, opening.sill, top, opening.beam, framed, opening.effective_length, place))


def _refuse_overlaps(draft: Draft, legs: list[Leg]) -> None:
    plan = draft.plan
    by_shape: dict[tuple[Place, Segment, float], list[Leg]] = {}
    for leg in legs:
        by_shape.setdefault((leg.origin, leg.ends, leg.thickness), []).append(leg)
    groups = list(by_shape.values())
    for group in groups:
        if len({leg.storey for leg in group}) < len(group):
            raise InputError("it runs twice along one line, so it overlaps itself. Mend its points.", *group[0].origin)
    if not groups:
        return
    lines = plan.lines(group[0].ends for group in groups)
    near = shapely.STRtree(lines).query(lines, predicate="dwithin", distance=max(leg.thickness for leg in legs))
    for first, second in near.T[near[0] < near[1]]:
        one, other = groups[first][0], groups[second][0]
        x, y = plan.direction(one.ends)
        along, across = ((plan.xy(other.ends) - plan.place(one.ends[0])) @ np.array([[x, -y], [y, x]])).T
        shared = min(along.max(), plan.length(one.ends)) - max(along.min(), 0)
        parallel = np.ptp(across) < 0.02 * np.ptp(along)
        if (
            parallel
            and shared > plan.tolerance
            and abs(across).max() < (one.thickness + other.thickness) / 2 - plan.tolerance
        ):
            both = {leg.storey for leg in groups[first]} & {leg.storey for leg in groups[second]}
            if both:
                which = "itself" if one.origin == other.origin else f"{one.origin[0][:-1]} {quoted(one.name)}"
                storey = quoted(draft.levels.names[min(both)])
                problem = f"it overlaps {which} over {shared:.4g} {draft.units.length} in storey {storey}."
                raise InputError(f"{problem} Shorten one, or mend their storeys.", *other.origin)
