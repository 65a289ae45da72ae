"""The `[code]` table. See docs/codes.md."""

from typing import Annotated, Self

from msgspec import Meta, field

from femrs.common.units import UnitSystem
from femrs.inputs.schema import values as v
from femrs.inputs.schema.base import Table

# The names of the entries that a code adds to a model. Responses and combinations may refer to them.
CODE_CASE = "code"  # names both a spectrum and a response
STATIC_CASES = ("code-x", "code-y", "code-torque-x", "code-torque-y")
WIND_CASES = ("wind-x", "wind-y")


class TorsionMethod(v.Choice):
    """The method for accidental torsion."""

    options = ("mass-shift", "static-torques")


class CodeDirectionalRule(v.Choice):
    """The directional combination of the code procedure."""

    options = ("cqc3", "srss", "100/30", "100/40", "separate")


class CouplingBeamReinforcement(v.Choice):
    """The reinforcement of coupling beams, which sets their cracked stiffness."""

    options = ("diagonal", "conventional")


class ConcreteStandard(v.Choice):
    """The standard that gives the stiffness modifiers of cracked concrete."""

    options = ("CSA A23.3-04", "CSA A23.3-19", "ACI 318", "EN 1998-1", "IS 1893")


class AccelerationInG(v.Positive):
    """An acceleration as a multiple of g."""

    requirement = "in g, above zero and under 8"

    def is_allowed(self) -> bool:
        return 0 < self < 8


class ImportanceCategory(v.Name):
    """The name of an importance or risk category."""

    __slots__ = ()

    @classmethod
    def read(cls, value: object, units: UnitSystem) -> Self:
        """Return the category, rejecting an importance factor that is given in its place."""
        if isinstance(value, float):
            raise ValueError('give the category, such as "high" or "III", not its factor. Factors go under override.')
        return super().read(value, units)


class Site(Table):
    """The seismic hazard and the site class. Each edition uses some of these keys."""

    ground: v.Name | None = field(default=None, name="class")
    Sa: Annotated[list[AccelerationInG], Meta(min_length=2, max_length=200)] | None = None
    periods: Annotated[list[v.Period], Meta(min_length=2, max_length=200)] | None = None
    log_log: bool | None = None
    Ss: AccelerationInG | None = None
    S1: AccelerationInG | None = None
    SDS: AccelerationInG | None = None
    SD1: AccelerationInG | None = None
    TL: v.Duration | None = None
    agR: AccelerationInG | None = None
    type: v.Name | None = None
    zone: v.Name | None = None


class NameByAxis(Table):
    """One name for each horizontal axis."""

    x: v.Name
    y: v.Name


class StructuralSystems(v.Either):
    """The seismic force-resisting system, for both axes or for each."""

    value: v.Name | NameByAxis


class FactorByAxis(Table):
    """A factor for either or both of the horizontal axes."""

    x: v.Positive | None = None
    y: v.Positive | None = None


class Override(v.Either):
    """A value that replaces a tabulated factor, for both axes or for each."""

    value: v.Positive | FactorByAxis


class ConcreteStrengths(v.Either):
    """The compressive strength of concrete, for all materials or by material."""

    value: v.Modulus | dict[str, v.Modulus]


class Cracked(Table):
    """The materials whose members are given cracked stiffness."""

    materials: Annotated[list[v.Name], Meta(min_length=1)]
    standard: ConcreteStandard | None = None
    strength: ConcreteStrengths | None = None
    coupling_beams: CouplingBeamReinforcement | None = None


class PressuresByAxis(Table):
    """Wind pressures for each horizontal axis."""

    x: list[v.Pressure]
    y: list[v.Pressure]


class Pressures(v.Either):
    """Wind pressures at each height, for both axes or for each."""

    value: list[v.Pressure] | PressuresByAxis


class Wind(Table):
    """A static wind load, for comparison with the seismic forces."""

    heights: Annotated[list[v.Distance], Meta(min_length=2, max_length=10_000)]
    pressures: Pressures
    factor: v.Positive


class CodeVariant(Table):
    """An alternative edition, site or system, for comparison with the main one."""

    edition: v.Name | None = None
    site: Site | None = None
    importance: ImportanceCategory | None = None
    system: StructuralSystems | None = None
    override: dict[str, Override] | None = None


class Code(Table):
    """The building code and its inputs."""

    edition: v.Name
    site: Site
    system: StructuralSystems
    importance: ImportanceCategory | None = None
    irregular: dict[str, bool] = field(default_factory=dict)
    accidental_torsion: TorsionMethod | None = None
    directional: CodeDirectionalRule | None = None
    minor: v.UnitInterval | None = None
    base: v.Length | None = None
    roof: v.Name | None = None
    gravity_loads: dict[str, v.NotNegative] | None = None
    override: dict[str, Override] = field(default_factory=dict)
    cracked: Cracked | None = None
    wind: Wind | None = None
    compare: Annotated[dict[str, CodeVariant], Meta(max_length=20)] = field(default_factory=dict)
