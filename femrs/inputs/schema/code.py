"""The `[code]` table. docs/codes.md explains it."""

from typing import Annotated, Self

from msgspec import Meta, field

from femrs.common.units import UnitSystem
from femrs.inputs.schema import values as v
from femrs.inputs.schema.base import Table

# What a code adds to a model, for its responses and combinations to name.
DESIGN = "code"  # a spectrum, and a response
STATIC_CASES = ("code-x", "code-y", "code-torque-x", "code-torque-y")
WIND_CASES = ("wind-x", "wind-y")


# fmt: off
class Route(v.Choice): options = ("mass-shift", "static-torques")
class Directions(v.Choice): options = ("cqc3", "srss", "100/30", "100/40", "separate")
class Bars(v.Choice): options = ("diagonal", "conventional")
class Standard(v.Choice): options = ("CSA A23.3-04", "CSA A23.3-19", "ACI 318", "EN 1998-1", "IS 1893")
# fmt: on


class InG(v.Positive):
    must_be = "in g, above zero and under 8"

    def allowed(self) -> bool:
        return 0 < self < 8


class Category(v.Name):
    __slots__ = ()

    @classmethod
    def read(cls, value: object, units: UnitSystem) -> Self:
        if isinstance(value, float):
            raise ValueError('give the category, such as "high" or "III", not its factor. Factors go under override.')
        return super().read(value, units)


class Site(Table):
    ground: v.Name | None = field(default=None, name="class")
    Sa: Annotated[list[InG], Meta(min_length=2, max_length=200)] | None = None
    periods: Annotated[list[v.Period], Meta(min_length=2, max_length=200)] | None = None
    log_log: bool | None = None
    Ss: InG | None = None
    S1: InG | None = None
    SDS: InG | None = None
    SD1: InG | None = None
    TL: v.Duration | None = None
    agR: InG | None = None
    type: v.Name | None = None
    zone: v.Name | None = None


class NameByAxis(Table):
    x: v.Name
    y: v.Name


class Systems(v.Either):
    value: v.Name | NameByAxis


class FactorByAxis(Table):
    x: v.Positive | None = None
    y: v.Positive | None = None


class Override(v.Either):
    value: v.Positive | FactorByAxis


class Strengths(v.Either):
    value: v.Modulus | dict[str, v.Modulus]


class Cracked(Table):
    materials: Annotated[list[v.Name], Meta(min_length=1)]
    standard: Standard | None = None
    strength: Strengths | None = None
    coupling_beams: Bars | None = None


class PressuresByAxis(Table):
    x: list[v.Pressure]
    y: list[v.Pressure]


class Pressures(v.Either):
    value: list[v.Pressure] | PressuresByAxis


class Wind(Table):
    heights: Annotated[list[v.Distance], Meta(min_length=2, max_length=10_000)]
    pressures: Pressures
    factor: v.Positive


class Variant(Table):
    edition: v.Name | None = None
    site: Site | None = None
    importance: Category | None = None
    system: Systems | None = None
    override: dict[str, Override] | None = None


class Code(Table):
    edition: v.Name
    site: Site
    system: Systems
    importance: Category | None = None
    irregular: dict[str, bool] = field(default_factory=dict)
    accidental_torsion: Route | None = None
    directional: Directions | None = None
    minor: v.Share | None = None
    base: v.Length | None = None
    roof: v.Name | None = None
    gravity_loads: dict[str, v.NotNegative] | None = None
    override: dict[str, Override] = field(default_factory=dict)
    cracked: Cracked | None = None
    wind: Wind | None = None
    compare: Annotated[dict[str, Variant], Meta(max_length=20)] = field(default_factory=dict)
