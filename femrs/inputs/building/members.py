"""Columns, beams and braces as the user gave them, storey by storey."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from femrs.common.messages import InputError, Place, quoted
from femrs.inputs.building.grids import Grids
from femrs.inputs.building.model_writer import Draft
from femrs.inputs.building.plan import Segment, either_way, sides
from femrs.inputs.building.schema import Beams, Braces, Columns, Outrigger
from femrs.inputs.schema.core import FrameSection


@dataclass(frozen=True)
class Line:
    """A beam lies in its level. Anything else rises through the storey under it, from `ends[0]` to `ends[1]`."""

    name: str  # of its entry
    level: int
    ends: Segment
    section: str
    origin: Place
    angle: float = 0.0
    pinned: bool = False
    is_chord: bool = False  # of a truss, and so left out where there is a beam already
    is_chevron: bool = False


def expect_members(draft: Draft) -> None:
    """Counted from their ranges, so that too many are refused before the first is made."""
    for table in ("columns", "beams", "braces", "outriggers"):
        for _, entry, place in draft.entries(table):
            storeys = draft.levels.sections(entry.section, entry.storeys, place, base=table == "beams")
            draft.expect(len(storeys) * _in_one_storey(draft.grids, entry, place), place, "Check the ranges.")


def _in_one_storey(grids: Grids, entry: Columns | Beams | Braces | Outrigger, place: Place) -> int:
    if isinstance(entry, Columns):
        return grids.count(entry.at, (*place, "at"))
    if isinstance(entry, Outrigger):
        return 3 * len(entry.between)  # two diagonals and a chord
    if isinstance(entry, Beams) and entry.grid is not None:
        return grids.count_bays(entry.grid, (*place, "grid"))
    spans = 0 if entry.along is None else grids.count(entry.along, (*place, "along")) - (not entry.closed)
    return spans * (2 if isinstance(entry, Braces) else 1)


def read_columns(draft: Draft) -> list[Line]:
    found: dict[tuple[int, int], Line] = {}
    for name, entry, place in draft.entries("columns"):
        for storey, section in draft.sections(entry, place).items():
            feet, heads = (draft.grids.spots(entry.at, level, (*place, "at")) for level in (storey - 1, storey))
            left_out = set(draft.grids.spots(entry.without, storey, (*place, "without")) if entry.without else ())
            if left_out.issuperset(heads) or not left_out.issubset(heads):
                raise InputError('it must name some, but not all, of the points in "at".', *place, "without")
            angles = draft.grids.angles(entry.at, storey, (*place, "at"))
            for ends, turn in dict(zip(zip(feet, heads, strict=True), angles, strict=True)).items():
                if ends[1] in left_out:
                    continue
                if other := found.get((storey, ends[1])):
                    where = f"{draft.label(ends[1], storey)} in storey {quoted(draft.levels.names[storey])}"
                    problem = f'columns {quoted(other.name)} already stand at {where}. Leave it out by "without".'
                    raise InputError(problem, *place, "at")
                found[storey, ends[1]] = Line(name, storey, ends, section, place, entry.angle + turn)
    return list(found.values())


def read_beams(draft: Draft) -> list[Line]:
    found = []
    for name, entry, place in draft.entries("beams"):
        if (entry.grid is None) == (entry.along is None):
            raise InputError('give either grid, such as "A..D-1..4", or along, a list of points.', *place)
        for level, section in draft.sections(entry, place, base=True).items():
            if entry.grid is None:
                spans = sides(draft.grids.spots(entry.along, level, (*place, "along")), entry.closed)
            else:
                spans = draft.grids.bays(entry.grid, level, (*place, "grid"))
            if not spans:
                raise InputError("a beam needs two different points.", *place, "along")
            for ends in {either_way(span): span for span in spans}.values():
                found.append(Line(name, level, ends, section, place, pinned=entry.pinned))
    return found


def read_braces(draft: Draft, columns: list[Line]) -> list[Line]:
    found, standing = [], defaultdict(list)
    for column in columns:
        standing[column.level].append(column.ends)
    for name, entry, place in draft.entries("braces"):
        for storey, section in draft.sections(entry, place).items():
            below, above = (
                sides(draft.grids.spots(entry.along, level, (*place, "along")), entry.closed)
                for level in (storey - 1, storey)
            )
            if not above or len(above) != len(below):
                raise InputError("braces need the two ends of a bay, or more.", *place, "along")
            for (a, b), top in _bays(draft, below, above, standing[storey]):
                diagonals = [(a, top[1]), (b, top[0])]
                if entry.pattern == "chevron":
                    apex = draft.plan.along(top, draft.plan.length(top) / 2)
                    diagonals = [(a, apex), (b, apex)]
                elif entry.pattern != "x":
                    diagonals = [diagonals[entry.pattern == "zigzag" and storey % 2 == 0]]
                chevron = entry.pattern == "chevron"
                found += [Line(name, storey, ends, section, place, is_chevron=chevron) for ends in diagonals]
    return found


def _bays(
    draft: Draft, below: list[Segment], above: list[Segment], columns: list[Segment]
) -> Iterator[tuple[Segment, Segment]]:
    """The foot and the head of each bay. A column that stands in a stretch of the path parts it."""
    lower = draft.plan.chains(below, (foot for foot, _ in columns))
    upper = draft.plan.chains(above, (head for _, head in columns))
    for feet, heads in zip(lower, upper, strict=True):
        if len(feet) != len(heads):  # a leaning column only passes by
            feet, heads = [feet[0], feet[-1]], [heads[0], heads[-1]]
        yield from zip(pairwise(feet), pairwise(heads), strict=True)


def read_trusses(draft: Draft) -> tuple[list[Line], list[Line]]:
    """An outrigger with a frame's section is a storey-deep truss: its diagonals, and its chords."""
    diagonals, chords = [], {}
    for name, entry, place in draft.entries("outriggers"):
        for storey, section in draft.sections(entry, place, kind=None).items():
            if not isinstance(draft.model.sections[section], FrameSection):
                continue
            for index, pair in enumerate(entry.between):
                below, above = (
                    draft.grids.segment(pair, level, (*place, "between", index)) for level in (storey - 1, storey)
                )
                diagonals += [
                    Line(name, storey, ends, section, place) for ends in ((below[0], above[1]), (below[1], above[0]))
                ]
                for level, ends in ((storey - 1, below), (storey, above)):
                    chords[level, ends] = Line(name, level, ends, section, place, pinned=True, is_chord=True)
    return diagonals, list(chords.values())
