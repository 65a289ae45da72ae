"""The plain model of format 1: every key, its kind and its default. docs/format.md explains them."""

from typing import Annotated

from msgspec import Meta, field

from femrs.common.units import FORCES, LENGTHS
from femrs.inputs.schema import values as v
from femrs.inputs.schema.base import Table
from femrs.inputs.schema.capacities import Capacity, SectionModulus
from femrs.inputs.schema.code import Code
from femrs.inputs.schema.dampers import Damper, Dashpots
from femrs.inputs.schema.histories import Components, History, RecordFile, Torsion
from femrs.inputs.schema.measured import Measured
from femrs.inputs.schema.support_groups import Correlation, GroupShaking, Movement, SupportGroup

FORMAT = 1
MOST_MODES = 2000
VERTICAL = 1e-3  # sine of the tilt under which a member is vertical
DOFS = ("ux", "uy", "uz", "rx", "ry", "rz")
FORCE_NAMES = ("fx", "fy", "fz", "mx", "my", "mz")
END_FORCES = ("P", "V2", "V3", "T", "M2", "M3")


# fmt: off
class ForceUnit(v.Choice): options = tuple(FORCES)
class LengthUnit(v.Choice): options = tuple(LENGTHS)
class Dof(v.Choice): options = DOFS
class EndForce(v.Choice): options = END_FORCES
class Fixity(v.Choice): options = ("fixed", "pinned")
class ByMass(v.Choice): options = ("mass",)
class Ordinate(v.Choice): options = ("acceleration", "velocity", "displacement")
class Abscissa(v.Choice): options = ("period", "frequency")
class ModalRule(v.Choice): options = ("cqc", "srss", "abs", "rosenblueth")
class DirectionalRule(v.Choice): options = ("cqc3", "single", "srss", "100/30", "100/40")
class Residual(v.Choice): options = ("zero-period", "last-mode")
class Correction(v.Choice): options = ("eurocode", "asce")
class Axis(v.Choice): options = ("x", "y", "z", "-x", "-y", "-z")
# fmt: on


class Units(Table):
    force: ForceUnit
    length: LengthUnit


class Material(Table):
    E: v.Modulus
    nu: v.Poisson
    density: v.Density = v.Density(0)
    damping: v.Fraction | None = None


class FrameFactors(Table):
    A: v.Positive = v.Positive(1)
    I22: v.NotNegative = v.NotNegative(1)
    I33: v.NotNegative = v.NotNegative(1)
    J: v.NotNegative = v.NotNegative(1)
    As2: v.Positive = v.Positive(1)
    As3: v.Positive = v.Positive(1)


class FrameSection(Table, tag_field="shape", kw_only=True):
    material: v.Name
    factors: FrameFactors = field(default_factory=FrameFactors)


class General(FrameSection, tag="general"):
    A: v.Area
    I33: v.SecondMoment
    I22: v.SecondMoment
    J: v.SecondMoment
    As2: v.Area | None = None
    As3: v.Area | None = None
    depth: v.Size | None = None
    S22: SectionModulus | None = None
    S33: SectionModulus | None = None


class Rect(FrameSection, tag="rect"):
    depth: v.Size
    width: v.Size


class Circle(FrameSection, tag="circle"):
    diameter: v.Size


class Tube(FrameSection, tag="tube"):
    diameter: v.Size
    thickness: v.Size


class Plated(FrameSection):
    depth: v.Size
    width: v.Size
    flange: v.Size
    web: v.Size


# fmt: off
class Box(Plated, tag="box"): pass
class IShape(Plated, tag="I"): pass
class Channel(Plated, tag="channel"): pass
class Tee(Plated, tag="tee"): pass
# fmt: on


class ShellFactors(Table):
    membrane: v.Positive = v.Positive(1)
    bending: v.NotNegative = v.NotNegative(1)
    vertical: v.Positive = v.Positive(1)
    horizontal: v.Positive = v.Positive(1)
    shear: v.Positive = v.Positive(1)


class ShellSection(Table, tag_field="shape", tag="shell"):
    material: v.Name
    thickness: v.Size
    added_mass: v.AreaMass = v.AreaMass(0)
    factors: ShellFactors = field(default_factory=ShellFactors)


Section = General | Rect | Circle | Tube | Box | IShape | Channel | Tee | ShellSection


class Releases(Table):
    i: tuple[EndForce, ...] = ()
    j: tuple[EndForce, ...] = ()


class Frame(Table):
    nodes: tuple[v.Name, v.Name]
    section: v.Name
    angle: v.Angle = v.Angle(0)
    rigid_ends: tuple[v.Distance, v.Distance] = (v.Distance(0), v.Distance(0))
    releases: Releases | None = None
    joint_depth: v.Distance | None = None


class Shell(Table):
    nodes: Annotated[list[v.Name], Meta(min_length=3, max_length=4)]
    section: v.Name


class Support(v.Either):
    value: Fixity | list[Dof]

    @property
    def dofs(self) -> tuple[str, ...]:
        if isinstance(self.value, list):
            return tuple(self.value)
        return DOFS if self.value == "fixed" else DOFS[:3]


class SpringStiffness(Table):
    ux: v.Stiffness = v.Stiffness(0)
    uy: v.Stiffness = v.Stiffness(0)
    uz: v.Stiffness = v.Stiffness(0)
    rx: v.RotationalStiffness = v.RotationalStiffness(0)
    ry: v.RotationalStiffness = v.RotationalStiffness(0)
    rz: v.RotationalStiffness = v.RotationalStiffness(0)


class Spring(Table):
    nodes: Annotated[list[v.Name], Meta(min_length=1, max_length=2)]
    k: SpringStiffness = field(default_factory=SpringStiffness)
    c: Dashpots | None = None
    damping: v.Fraction | None = None


class RigidLink(Table):
    nodes: Annotated[list[v.Name], Meta(min_length=2)]


class MassByDof(Table):
    ux: v.Mass = v.Mass(0)
    uy: v.Mass = v.Mass(0)
    uz: v.Mass = v.Mass(0)
    rx: v.Inertia = v.Inertia(0)
    ry: v.Inertia = v.Inertia(0)
    rz: v.Inertia = v.Inertia(0)


class NodeMass(v.Either):
    value: v.Mass | MassByDof


class Diaphragm(Table):
    z: v.Length | None = None
    nodes: Annotated[list[v.Name], Meta(min_length=1)] | None = None
    mass: v.Mass = v.Mass(0)
    inertia: v.Inertia | None = None
    center: tuple[v.Length, v.Length] | None = None
    size: tuple[v.Distance, v.Distance] | None = None
    outline: Annotated[list[tuple[v.Length, v.Length]], Meta(min_length=3)] | None = None
    rigid: bool = True


class Group(Table):
    shells: list[v.Name] = field(default_factory=list)
    frames: list[v.Name] = field(default_factory=list)


class Pier(Group):
    angle: v.Angle | None = None


class Cut(Group, kw_only=True):
    point: tuple[v.Length, v.Length, v.Length]
    normal: tuple[v.Number, v.Number, v.Number] = (v.Number(0), v.Number(0), v.Number(1))
    angle: v.Angle = v.Angle(0)


class CoupledWall(Table):
    piers: Annotated[list[v.Name], Meta(min_length=2)]


class Panel(Table):
    nodes: tuple[v.Name, v.Name, v.Name, v.Name]


class NodeLoad(Table):
    fx: v.Force = v.Force(0)
    fy: v.Force = v.Force(0)
    fz: v.Force = v.Force(0)
    mx: v.Moment = v.Moment(0)
    my: v.Moment = v.Moment(0)
    mz: v.Moment = v.Moment(0)


class FrameLoad(Table):
    wx: v.LineLoad = v.LineLoad(0)
    wy: v.LineLoad = v.LineLoad(0)
    wz: v.LineLoad = v.LineLoad(0)


class ShellLoad(Table):
    pressure: v.Pressure = v.Pressure(0)
    wx: v.Pressure = v.Pressure(0)
    wy: v.Pressure = v.Pressure(0)
    wz: v.Pressure = v.Pressure(0)


class DiaphragmLoad(Table):
    fx: v.Force = v.Force(0)
    fy: v.Force = v.Force(0)
    mz: v.Moment = v.Moment(0)


class LoadCase(Table):
    self_weight: v.Number = v.Number(0)
    nodes: dict[str, NodeLoad] = field(default_factory=dict)
    frames: dict[str, FrameLoad] = field(default_factory=dict)
    shells: dict[str, ShellLoad] = field(default_factory=dict)
    diaphragms: dict[str, DiaphragmLoad] = field(default_factory=dict)
    supports: dict[str, Movement] = field(default_factory=dict)
    support_groups: dict[str, Movement] = field(default_factory=dict)

    @property
    def moves_supports(self) -> bool:
        return bool(self.supports or self.support_groups)


class Curve(v.Either):
    value: v.NotNegative | list[v.NotNegative]


class CurveDamping(v.Either):
    value: v.Fraction | Annotated[list[v.Fraction], Meta(min_length=1)]


class Spectrum(Table):
    unit: str | None = None
    periods: list[v.Period] | None = None
    frequencies: list[v.Frequency] | None = None
    values: list[Curve] | None = None
    file: str | None = None
    curve: str | None = None
    records: Annotated[list[RecordFile], Meta(min_length=1, max_length=200)] | None = None
    by: Abscissa | None = None
    kind: Ordinate = Ordinate("acceleration")
    damping: CurveDamping | None = None
    correction: Correction | None = None


ModeNumber = Annotated[int, Meta(ge=1, le=MOST_MODES)]


class Rayleigh(Table):
    ratio: v.Fraction
    modes: tuple[ModeNumber, ModeNumber] | None = None
    periods: tuple[v.Duration, v.Duration] | None = None


class Damping(v.Either):
    value: v.Fraction | Annotated[list[v.Fraction], Meta(min_length=1)] | Rayleigh


class PDelta(v.Either):
    value: ByMass | dict[str, v.Number]


class Analysis(Table):
    modes: Annotated[int, Meta(ge=0)] | None = None
    damping: Damping = Damping(v.Fraction(0.05))
    p_delta: PDelta | None = None
    vertical_mass: bool = True
    mass_at_floors: bool = False


class Response(Table):
    spectrum: v.Name
    vertical: v.Name | None = None
    scale: v.Positive = v.Positive(1)
    modal: ModalRule = ModalRule("cqc")
    duration: v.Duration | None = None
    directional: DirectionalRule = DirectionalRule("cqc3")
    minor: v.Share | None = None
    angle: v.Angle | None = None
    accidental_torsion: Torsion = Torsion("none")
    eccentricity: v.Fraction | None = None
    missing_mass: bool = False
    missing_mass_at: Residual | None = None
    support_groups: dict[str, GroupShaking] = field(default_factory=dict)
    correlation: Correlation | None = None

    @property
    def minor_share(self) -> float:
        """The two spectra are equal unless it says otherwise."""
        return 1.0 if self.minor is None else float(self.minor)

    @property
    def spectra(self) -> list[str]:
        """Those that it reads."""
        of_groups = [one.spectra(self.spectrum, self.vertical) for one in self.support_groups.values()]
        return [name for names in of_groups or [[self.spectrum, self.vertical]] for name in names if name is not None]


class Combination(Table):
    loads: dict[str, v.Number] = field(default_factory=dict)
    responses: dict[str, v.Number] = field(default_factory=dict)
    histories: dict[str, v.Number] = field(default_factory=dict)


class Members(Group):
    nodes: list[v.Name] = field(default_factory=list)


class GroupLoad(NodeLoad):
    pressure: v.Pressure = v.Pressure(0)
    wx: v.Intensity | None = None
    wy: v.Intensity | None = None
    wz: v.Intensity | None = None


class Assignment(Table):
    section: v.Name | None = None
    angle: v.Angle | None = None
    rigid_ends: tuple[v.Distance, v.Distance] | None = None
    releases: Releases | None = None
    support: Support | None = None
    spring: SpringStiffness | None = None
    mass: NodeMass | None = None
    diaphragm: Diaphragm | None = None
    pier: bool = False
    spandrel: bool = False
    loads: dict[str, GroupLoad] = field(default_factory=dict)


class MeshFile(Table):
    file: str
    length: LengthUnit | None = None
    up: Axis = Axis("z")
    merge: v.Distance | None = None
    split: bool = False
    floors: bool = False


class Imported(Table):
    """The account of an import, in sentences."""

    summary: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    approximations: list[str] = field(default_factory=list)
    omissions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class PlainModel(Table):
    format: int
    units: Units
    title: str = ""
    gravity: v.Gravity | None = None
    parameters: dict[str, float | str] = field(default_factory=dict)
    materials: dict[str, Material] = field(default_factory=dict)
    sections: dict[str, Section] = field(default_factory=dict)
    nodes: dict[str, tuple[v.Length, v.Length, v.Length]] = field(default_factory=dict)
    frames: dict[str, Frame] = field(default_factory=dict)
    shells: dict[str, Shell] = field(default_factory=dict)
    supports: dict[str, Support] = field(default_factory=dict)
    springs: dict[str, Spring] = field(default_factory=dict)
    dampers: dict[str, Damper] = field(default_factory=dict)
    support_groups: dict[str, SupportGroup] = field(default_factory=dict)
    rigid_links: dict[str, RigidLink] = field(default_factory=dict)
    masses: dict[str, NodeMass] = field(default_factory=dict)
    diaphragms: dict[str, Diaphragm] = field(default_factory=dict)
    piers: dict[str, Pier] = field(default_factory=dict)
    spandrels: dict[str, Group] = field(default_factory=dict)
    cuts: dict[str, Cut] = field(default_factory=dict)
    coupled_walls: dict[str, CoupledWall] = field(default_factory=dict)
    panels: dict[str, Panel] = field(default_factory=dict)
    loads: dict[str, LoadCase] = field(default_factory=dict)
    spectra: dict[str, Spectrum] = field(default_factory=dict)
    analysis: Analysis = field(default_factory=Analysis)
    responses: dict[str, Response] = field(default_factory=dict)
    histories: dict[str, History] = field(default_factory=dict)
    combinations: dict[str, Combination] = field(default_factory=dict)
    capacities: dict[str, Capacity] = field(default_factory=dict)
    code: Code | None = None
    measured: Measured | None = None
    groups: dict[str, Members] = field(default_factory=dict)
    assign: dict[str, Assignment] = field(default_factory=dict)
    mesh: MeshFile | None = None
    imported: Imported | None = None

    @property
    def moves_supports(self) -> bool:
        shaken: list[Response | Components] = [
            *self.responses.values(),
            *(history.members[0] for history in self.histories.values()),
        ]
        return any(one.support_groups for one in shaken) or any(case.moves_supports for case in self.loads.values())

    @property
    def is_damped(self) -> bool:
        """In some way that need not follow the modes."""
        springs = any(one.c or one.damping is not None for one in self.springs.values())
        return springs or bool(self.dampers) or any(one.damping is not None for one in self.materials.values())
