"""The tables that describe a building. docs/building.md explains them."""

from typing import Annotated

from msgspec import Meta, field

from femrs.inputs.schema import values as v
from femrs.inputs.schema.base import Table
from femrs.inputs.schema.core import PlainModel, SpringStiffness
from femrs.inputs.schema.dampers import Dashpots

BUILDING_TABLES = ("building", "grids", "columns", "beams", "braces", "outriggers", "walls", "floors", "foundations")

Coordinates = tuple[v.Length, v.Length]
Count = Annotated[int, Meta(ge=1, le=50)]


class Point(v.Either):
    value: v.Name | Coordinates


class Points(v.Either):
    value: v.Name | Annotated[list[Point], Meta(min_length=1)]


class Names(v.Either):
    value: v.Name | Annotated[list[v.Name], Meta(min_length=1)]


class Stepped(v.Either):
    value: v.Name | dict[str, v.Name]


class Pattern(v.Choice):
    options = ("diagonal", "zigzag", "x", "chevron")


class Storey(Table):
    name: v.Name
    height: v.Size


class Building(Table):
    storeys: Annotated[list[Storey], Meta(min_length=1)]
    base: v.Length = v.Length(0)
    mass: dict[str, v.NotNegative] | None = None
    mesh: v.Size | None = None
    rigid_ends: v.Share = v.Share(1)


class Ring(Table):
    size: tuple[v.Size, v.Size]
    count: Annotated[int, Meta(ge=3, le=1000)]
    center: Coordinates = (v.Length(0), v.Length(0))


class Grid(Table):
    x: dict[str, v.Length] = field(default_factory=dict)
    y: dict[str, v.Length] = field(default_factory=dict)
    lines: dict[str, tuple[Coordinates, Coordinates]] = field(default_factory=dict)
    points: dict[str, Coordinates] = field(default_factory=dict)
    rings: dict[str, Ring] = field(default_factory=dict)
    origin: Coordinates = (v.Length(0), v.Length(0))
    angle: v.Angle = v.Angle(0)
    twist: v.Angle = v.Angle(0)


class Member(Table, kw_only=True):
    section: Stepped
    storeys: Names | None = None


class Columns(Member):
    at: Points
    without: Points | None = None
    angle: v.Angle = v.Angle(0)


class Beams(Member):
    grid: Names | None = None
    along: Points | None = None
    closed: bool = False
    pinned: bool = False


class Braces(Member):
    along: Points
    closed: bool = False
    pattern: Pattern = Pattern("diagonal")


class Outrigger(Member):
    between: Annotated[list[tuple[Point, Point]], Meta(min_length=1)]
    depth: v.Size | None = None


class Opening(Table):
    on: tuple[Point, Point]
    width: v.Size
    height: v.Size | None = None
    offset: v.Size | None = None
    sill: v.Distance = v.Distance(0)
    storeys: Names | None = None
    beam: v.Name | None = None
    effective_length: v.Size | None = None


class LegSection(Table):
    on: tuple[Point, Point]
    section: Stepped


class Wall(Member):
    along: Points
    closed: bool = False
    webs: list[Points] = field(default_factory=list)
    sections: list[LegSection] = field(default_factory=list)
    openings: list[Opening] = field(default_factory=list)
    leg_piers: bool = False


class PatchLoad(Table):
    outline: Points
    load: v.Pressure


class LineLoad(Table):
    along: Points
    load: v.LineLoad


class PointLoad(Table):
    at: Points
    load: v.Force


class FloorLoads(Table):
    area: v.Pressure = v.Pressure(0)
    edge: v.LineLoad = v.LineLoad(0)
    patches: list[PatchLoad] = field(default_factory=list)
    lines: list[LineLoad] = field(default_factory=list)
    points: list[PointLoad] = field(default_factory=list)


class Floor(Table):
    outline: Points
    storeys: Names | None = None
    overhang: v.Distance = v.Distance(0)
    holes: list[Points] = field(default_factory=list)
    section: Stepped | None = None
    meshed: bool = False
    rigid: bool | None = None
    loads: dict[str, FloorLoads] = field(default_factory=dict)


class Bearing(Table, tag_field="type", kw_only=True):
    under: Annotated[list[v.Name], Meta(min_length=1)] | None = None


class Fixed(Bearing, tag="fixed"):
    pass


class Pinned(Bearing, tag="pinned"):
    pass


class Capped(Bearing, kw_only=True):
    shared: bool = False
    c: Dashpots | None = None
    damping: v.Fraction | None = None


class OnSprings(Capped, tag="springs"):
    k: SpringStiffness


class Footing(Capped, tag="footing"):
    G: v.Modulus
    nu: v.Poisson
    size: tuple[v.Size, v.Size]


class Piles(Capped, tag="piles"):
    G: v.Modulus
    nu: v.Poisson
    material: v.Name
    diameter: v.Size
    length: v.Size
    count: tuple[Count, Count]
    spacing: v.Size


class Isolators(Table, tag_field="type", tag="isolators"):
    k: SpringStiffness
    level: v.Name = v.Name("base")
    c: Dashpots | None = None
    damping: v.Fraction | None = None


Foundation = Fixed | Pinned | OnSprings | Footing | Piles | Isolators


class WholeModel(PlainModel):
    building: Building | None = None
    grids: dict[str, Grid] = field(default_factory=dict)
    columns: dict[str, Columns] = field(default_factory=dict)
    beams: dict[str, Beams] = field(default_factory=dict)
    braces: dict[str, Braces] = field(default_factory=dict)
    outriggers: dict[str, Outrigger] = field(default_factory=dict)
    walls: dict[str, Wall] = field(default_factory=dict)
    floors: dict[str, Floor] = field(default_factory=dict)
    foundations: dict[str, Foundation] = field(default_factory=dict)
