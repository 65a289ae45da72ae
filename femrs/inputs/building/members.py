"""The center lines of columns, beams and braces, storey by storey, before they are divided into frames."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from femrs.common.messages import InputError, Place, quote
from femrs.inputs.building.grids import PATH_EXAMPLE, Grids
from femrs.inputs.building.model_writer import ModelWriter
from femrs.inputs.building.plan import Segment, list_segments, sort_ends
from femrs.inputs.building.schema import Beams, Braces, Columns, Outrigger
from femrs.inputs.schema.core import FrameSection


@dataclass(frozen=True)
class MemberLine:
    """One member. A beam lies in its level; any other member rises to its level from `ends[0]` to `ends[1]`."""

    name: str  # of its entry
    level: int
    ends: Segment
    section: str
    origin: Place
    angle: float = 0.0  # degrees
    pinned: bool = False
    is_chord: bool = False  # a truss chord is left out where there is already a beam
    is_chevron: bool = False


def reserve_members(writer: ModelWriter) -> None:
    """Count the members from their ranges, so that too many are rejected before any is generated."""
    for table in ("columns", "beams", "braces", "outriggers"):
        for _, entry, place in writer.iterate_entries(table):
            storeys = writer.levels.map_sections(entry.section, entry.storeys, place, allow_base=table == "beams")
            count = len(storeys) * _count_per_storey(writer.grids, entry, place)
            writer.reserve_elements(count, place, "Check the ranges.")


def _count_per_storey(grids: Grids, entry: Columns | Beams | Braces | Outrigger, place: Place) -> int:
    if isinstance(entry, Columns):
        return grids.count_points(entry.at, (*place, "at"))
    if isinstance(entry, Outrigger):
        return 3 * len(entry.between)  # two diagonals and a chord
    if isinstance(entry, Beams) and entry.grid is not None:
        return grids.count_bays(entry.grid, (*place, "grid"))
    if entry.along is None:
        return 0
    point_count = grids.count_points(entry.along, (*place, "along"))
    span_count = point_count if entry.closed else point_count - 1
    return 2 * span_count if isinstance(entry, Braces) else span_count


def read_columns(writer: ModelWriter) -> list[MemberLine]:
    """Return every column in every storey."""
    grids = writer.grids
    columns: dict[tuple[int, int], MemberLine] = {}  # by storey and top point
    for name, entry, place in writer.iterate_entries("columns"):
        for storey, section in writer.map_sections(entry, place).items():
            bottoms = grids.resolve_points(entry.at, storey - 1, (*place, "at"))
            tops = grids.resolve_points(entry.at, storey, (*place, "at"))
            omitted = set(grids.resolve_points(entry.without, storey, (*place, "without")) if entry.without else ())
            if omitted.issuperset(tops) or not omitted.issubset(tops):
                raise InputError('this key must name some, but not all, of the points in "at".', *place, "without")
            grid_angles = grids.resolve_angles(entry.at, storey, (*place, "at"))
            # A point that the entry lists twice gets one column.
            angle_by_ends = dict(zip(zip(bottoms, tops, strict=True), grid_angles, strict=True))
            for (bottom, top), grid_angle in angle_by_ends.items():
                if top in omitted:
                    continue
                if other := columns.get((storey, top)):
                    problem = (
                        f"columns {quote(other.name)} already stand at {writer.format_point(top, storey)} in storey "
                        f'{quote(writer.levels.names[storey])}. Leave the point out with "without".'
                    )
                    raise InputError(problem, *place, "at")
                columns[storey, top] = MemberLine(name, storey, (bottom, top), section, place, entry.angle + grid_angle)
    return list(columns.values())


def read_beams(writer: ModelWriter) -> list[MemberLine]:
    """Return every beam on every level."""
    beams = []
    for name, entry, place in writer.iterate_entries("beams"):
        if (entry.grid is None) == (entry.along is None):
            raise InputError('give either grid, such as "A..D-1..4", or along, a list of points.', *place)
        for level, section in writer.map_sections(entry, place, allow_base=True).items():
            if entry.grid is None:
                spans = _resolve_path(writer, entry, level, place)
            else:
                spans = writer.grids.resolve_bays(entry.grid, level, (*place, "grid"))
            if not spans:
                raise InputError(f"a beam needs two different points, such as {PATH_EXAMPLE}.", *place, "along")
            unique_spans = {sort_ends(span): span for span in spans}.values()
            beams += [MemberLine(name, level, ends, section, place, pinned=entry.pinned) for ends in unique_spans]
    return beams


def _resolve_path(writer: ModelWriter, entry: Beams | Braces, level: int, place: Place) -> list[Segment]:
    """Return the segments of an entry's `along` on one level."""
    assert entry.along is not None
    return list_segments(writer.grids.resolve_points(entry.along, level, (*place, "along")), entry.closed)


def read_braces(writer: ModelWriter, columns: list[MemberLine]) -> list[MemberLine]:
    """Return every brace in every storey."""
    column_ends = defaultdict(list)
    for column in columns:
        column_ends[column.level].append(column.ends)
    braces = []
    for name, entry, place in writer.iterate_entries("braces"):
        is_chevron = entry.pattern == "chevron"
        for storey, section in writer.map_sections(entry, place).items():
            below = _resolve_path(writer, entry, storey - 1, place)
            above = _resolve_path(writer, entry, storey, place)
            if not above or len(above) != len(below):
                raise InputError(
                    f"braces need at least the two ends of a bay, such as {PATH_EXAMPLE}.", *place, "along"
                )
            for bottom, top in _iterate_bays(writer, below, above, column_ends[storey]):
                for ends in _lay_out_diagonals(writer, entry.pattern, storey, bottom, top):
                    braces.append(MemberLine(name, storey, ends, section, place, is_chevron=is_chevron))
    return braces


def _iterate_bays(
    writer: ModelWriter, below: list[Segment], above: list[Segment], columns: list[Segment]
) -> Iterator[tuple[Segment, Segment]]:
    """Yield the bottom and the top edge of each bay. A column on a segment of the path divides it into bays."""
    lower_chains = writer.plan.split_segments(below, (bottom for bottom, _ in columns))
    upper_chains = writer.plan.split_segments(above, (top for _, top in columns))
    for lower, upper in zip(lower_chains, upper_chains, strict=True):
        if len(lower) == len(upper):
            yield from zip(pairwise(lower), pairwise(upper), strict=True)
        else:  # a sloping column touches the path at one end only, and does not divide it
            yield (lower[0], lower[-1]), (upper[0], upper[-1])


def _lay_out_diagonals(writer: ModelWriter, pattern: str, storey: int, bottom: Segment, top: Segment) -> list[Segment]:
    """Return the lower and the upper point of each brace in one bay."""
    if pattern == "chevron":
        apex = writer.plan.add_point_along(top, writer.plan.compute_length(top) / 2)
        return [(bottom[0], apex), (bottom[1], apex)]
    forward = (bottom[0], top[1])
    backward = (bottom[1], top[0])
    if pattern == "x":
        return [forward, backward]
    return [backward] if pattern == "zigzag" and storey % 2 == 0 else [forward]


def read_trusses(writer: ModelWriter) -> tuple[list[MemberLine], list[MemberLine]]:
    """Return the diagonals and the chords of the outriggers with a frame section, which are storey-deep trusses."""
    diagonals = []
    chords = {}
    for name, entry, place in writer.iterate_entries("outriggers"):
        for storey, section in writer.map_sections(entry, place, section_type=None).items():
            if not isinstance(writer.model.sections[section], FrameSection):
                continue
            for index, pair in enumerate(entry.between):
                bottom = writer.grids.resolve_segment(pair, storey - 1, (*place, "between", index))
                top = writer.grids.resolve_segment(pair, storey, (*place, "between", index))
                for ends in _lay_out_diagonals(writer, "x", storey, bottom, top):
                    diagonals.append(MemberLine(name, storey, ends, section, place))
                for level, ends in ((storey - 1, bottom), (storey, top)):
                    chords[level, ends] = MemberLine(name, level, ends, section, place, pinned=True, is_chord=True)
    return diagonals, list(chords.values())
