"""The tables that describe a building. See docs/building.md."""

import re
from typing import Annotated, Any

from msgspec import Meta, field

from femrs.inputs.schema import values as v
from femrs.inputs.schema.base import Table
from femrs.inputs.schema.core import PlainModel, SpringStiffness
from femrs.inputs.schema.dampers import Dashpots

BUILDING_TABLES = ("building", "grids", "columns", "beams", "braces", "outriggers", "walls", "floors", "foundations")
COORDINATES_HINT = "To give coordinates, put each point in brackets of its own: [[x, y]] or [[x1, y1], [x2, y2]]."
_LENGTH_TEXT = re.compile(r"\s*[-+]?[.,]?\d[\d.,]{0,40}(?:[eE][-+]?\d+)?\s*[A-Za-z]{0,2}\s*")

Coordinates = tuple[v.Length, v.Length]
PileCount = Annotated[int, Meta(ge=1, le=50)]


class Point(v.Either):
    """A point in plan: a name such as "C-3", or [x, y]. In a list of points, a name may be a range."""

    value: v.Name | Coordinates
    hint = COORDINATES_HINT


class Points(v.Either):
    """One or more points in plan. After reading, `value` is a name or a list of `Point`.

    A single [x, y] needs no outer brackets if x or y is a float. Otherwise it is a list of two names.
    """

    value: v.Name | Annotated[list[Point], Meta(min_length=1)] | Coordinates
    hint = COORDINATES_HINT

    def __init__(self, value: Any) -> None:
        super().__init__([Point(value)] if isinstance(value, tuple) else value)

    @classmethod
    def choose_form(cls, value: object) -> Any:
        """Return the type of a raw value. A pair that holds a float is [x, y], since a name is never a float."""
        if isinstance(value, list) and len(value) == 2:
            has_float = any(isinstance(item, float) for item in value)
            if has_float and all(looks_like_length(item) for item in value):
                return Coordinates
        return super().choose_form(value)


def looks_like_length(value: object) -> bool:
    """Return whether a raw value is a number, or text such as "3" or "-2.5 m"."""
    return type(value) in (int, float) or (isinstance(value, str) and bool(_LENGTH_TEXT.fullmatch(value)))


class Names(v.Either):
    """A name or a range of names, or a list of those."""

    value: v.Name | Annotated[list[v.Name], Meta(min_length=1)]


class SectionByStorey(v.Either):
    """The name of one section, or a table of sections by range of storeys."""

    value: v.Name | dict[str, v.Name]


class BracePattern(v.Choice):
    """The arrangement of the braces in a bay."""

    options = ("diagonal", "zigzag", "x", "chevron")


class Storey(Table):
    """One storey, or a range of storeys of equal height."""

    name: v.Name
    height: v.Size


class Building(Table):
    """The storeys, and the options that apply to the whole building."""

    storeys: Annotated[list[Storey], Meta(min_length=1)]
    base: v.Length = v.Length(0)
    mass: dict[str, v.NotNegative] | None = None
    mesh: v.Size | None = None
    rigid_ends: v.UnitInterval = v.UnitInterval(1)


class Ring(Table):
    """Named points around an ellipse."""

    size: tuple[v.Size, v.Size]
    count: Annotated[int, Meta(ge=3, le=1000)]
    center: Coordinates = (v.Length(0), v.Length(0))


class Grid(Table):
    """Named lines and points in plan, in their own axes."""

    x: dict[str, v.Length] = field(default_factory=dict)
    y: dict[str, v.Length] = field(default_factory=dict)
    lines: dict[str, tuple[Coordinates, Coordinates]] = field(default_factory=dict)
    points: dict[str, Coordinates] = field(default_factory=dict)
    rings: dict[str, Ring] = field(default_factory=dict)
    origin: Coordinates = (v.Length(0), v.Length(0))
    angle: v.Angle = v.Angle(0)
    twist: v.Angle = v.Angle(0)


class MemberEntry(Table, kw_only=True):
    """The keys that columns, beams, braces, outriggers and walls share."""

    section: SectionByStorey
    storeys: Names | None = None


class Columns(MemberEntry):
    """Columns at points in plan."""

    at: Points
    without: Points | None = None
    angle: v.Angle = v.Angle(0)


class Beams(MemberEntry):
    """Beams in every bay of a range of the grid, or along a path."""

    grid: Names | None = None
    along: Points | None = None
    closed: bool = False
    pinned: bool = False


class Braces(MemberEntry):
    """Pin-ended braces in the bays along a path."""

    along: Points
    closed: bool = False
    pattern: BracePattern = BracePattern("diagonal")


class Outrigger(MemberEntry):
    """Outrigger walls or trusses between pairs of points."""

    between: Annotated[list[tuple[Point, Point]], Meta(min_length=1)]
    depth: v.Size | None = None


class Opening(Table):
    """A door or a window in a wall."""

    on: tuple[Point, Point]
    width: v.Size
    height: v.Size | None = None
    offset: v.Size | None = None
    sill: v.Distance = v.Distance(0)
    storeys: Names | None = None
    beam: v.Name | None = None
    effective_length: v.Size | None = None


class LegSection(Table):
    """A section for one straight leg of a wall."""

    on: tuple[Point, Point]
    section: SectionByStorey


class Wall(MemberEntry):
    """A wall or a core, given by its center lines in plan."""

    along: Points
    closed: bool = False
    webs: list[Points] = field(default_factory=list)
    sections: list[LegSection] = field(default_factory=list)
    openings: list[Opening] = field(default_factory=list)
    leg_piers: bool = False


class PatchLoad(Table):
    """A downward load per area on part of a floor."""

    outline: Points
    load: v.Pressure


class LineLoad(Table):
    """A downward load per length along a path on a floor."""

    along: Points
    load: v.LineLoad


class PointLoad(Table):
    """A downward force at each of some points on a floor."""

    at: Points
    load: v.Force


class FloorLoads(Table):
    """The loads that one load case puts on a floor."""

    area: v.Pressure = v.Pressure(0)
    edge: v.LineLoad = v.LineLoad(0)
    patches: list[PatchLoad] = field(default_factory=list)
    lines: list[LineLoad] = field(default_factory=list)
    points: list[PointLoad] = field(default_factory=list)


class Floor(Table):
    """A floor slab, repeated on some levels."""

    outline: Points
    storeys: Names | None = None
    overhang: v.Distance = v.Distance(0)
    holes: list[Points] = field(default_factory=list)
    section: SectionByStorey | None = None
    meshed: bool = False
    rigid: bool | None = None
    loads: dict[str, FloorLoads] = field(default_factory=dict)


class BaseFoundation(Table, tag_field="type", kw_only=True):
    """The keys of every foundation that stands under columns or walls."""

    under: Annotated[list[v.Name], Meta(min_length=1)] | None = None


class Fixed(BaseFoundation, tag="fixed"):
    """Fixed supports."""


class Pinned(BaseFoundation, tag="pinned"):
    """Pinned supports."""


class CappedFoundation(BaseFoundation, kw_only=True):
    """The keys of a flexible foundation under a rigid cap."""

    shared: bool = False
    c: Dashpots | None = None
    damping: v.Fraction | None = None


class OnSprings(CappedFoundation, tag="springs"):
    """A foundation whose spring stiffness is given directly."""

    k: SpringStiffness


class Footing(CappedFoundation, tag="footing"):
    """A rigid rectangular footing on the surface of the soil."""

    G: v.Modulus
    nu: v.Poisson
    size: tuple[v.Size, v.Size]


class Piles(CappedFoundation, tag="piles"):
    """A rectangular group of floating piles."""

    G: v.Modulus
    nu: v.Poisson
    material: v.Name
    diameter: v.Size
    length: v.Size
    count: tuple[PileCount, PileCount]
    spacing: v.Size


class Isolators(Table, tag_field="type", tag="isolators"):
    """A plane of linear seismic isolators."""

    k: SpringStiffness
    level: v.Name = v.Name("base")
    c: Dashpots | None = None
    damping: v.Fraction | None = None


Foundation = Fixed | Pinned | OnSprings | Footing | Piles | Isolators


class WholeModel(PlainModel):
    """Every table that a model file may hold: those of the plain model, and those of a building."""

    building: Building | None = None
    grids: dict[str, Grid] = field(default_factory=dict)
    columns: dict[str, Columns] = field(default_factory=dict)
    beams: dict[str, Beams] = field(default_factory=dict)
    braces: dict[str, Braces] = field(default_factory=dict)
    outriggers: dict[str, Outrigger] = field(default_factory=dict)
    walls: dict[str, Wall] = field(default_factory=dict)
    floors: dict[str, Floor] = field(default_factory=dict)
    foundations: dict[str, Foundation] = field(default_factory=dict)
