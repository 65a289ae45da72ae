"""The plain model of format 1: every key, with its type and its default. See docs/format.md."""

from typing import Annotated

from msgspec import Meta, field

from femrs.common.units import FORCES, LENGTHS
from femrs.inputs.schema import values as v
from femrs.inputs.schema.base import Table
from femrs.inputs.schema.capacities import Capacity, SectionModulus
from femrs.inputs.schema.code import Code
from femrs.inputs.schema.dampers import Damper, Dashpots
from femrs.inputs.schema.histories import AccidentalTorsion, GroundMotion, History, RecordFile
from femrs.inputs.schema.measured import Measured
from femrs.inputs.schema.support_groups import Correlation, GroupExcitation, SupportDisplacement, SupportGroup

FORMAT = 1
MAX_MODES = 2000
VERTICAL_TOLERANCE = 1e-3  # a member counts as vertical if the sine of its tilt is smaller than this
DOFS = ("ux", "uy", "uz", "rx", "ry", "rz")
FORCE_NAMES = ("fx", "fy", "fz", "mx", "my", "mz")
END_FORCES = ("P", "V2", "V3", "T", "M2", "M3")


class ForceUnit(v.Choice):
    """The name of a unit of force."""

    options = tuple(FORCES)


class LengthUnit(v.Choice):
    """The name of a unit of length."""

    options = tuple(LENGTHS)


class Dof(v.Choice):
    """The name of a nodal degree of freedom."""

    options = DOFS


class EndForce(v.Choice):
    """The name of a frame's end force."""

    options = END_FORCES


class SupportType(v.Choice):
    """A support that restrains all six DOFs, or the three translations."""

    options = ("fixed", "pinned")


class ByMass(v.Choice):
    """The word that selects P-delta from the floor masses."""

    options = ("mass",)


class SpectrumKind(v.Choice):
    """The quantity that a spectrum's values measure."""

    options = ("acceleration", "velocity", "displacement")


class SpectrumAbscissa(v.Choice):
    """The quantity in the first column of a spectrum file."""

    options = ("period", "frequency")


class ModalRule(v.Choice):
    """A rule of modal combination."""

    options = ("cqc", "srss", "abs", "rosenblueth")


class DirectionalRule(v.Choice):
    """A rule of directional combination."""

    options = ("cqc3", "single", "srss", "100/30", "100/40")


class MissingMassPeriod(v.Choice):
    """The period at which the spectrum is evaluated for the missing-mass correction."""

    options = ("zero-period", "last-mode")


class DampingCorrection(v.Choice):
    """The formula that scales a spectrum to another damping ratio."""

    options = ("eurocode", "asce")


class Axis(v.Choice):
    """A signed global axis."""

    options = ("x", "y", "z", "-x", "-y", "-z")


class Units(Table):
    """The units of the model's bare numbers."""

    force: ForceUnit
    length: LengthUnit


class Material(Table):
    """A linear elastic, isotropic material."""

    E: v.Modulus
    nu: v.Poisson
    density: v.Density = v.Density(0)
    damping: v.Fraction | None = None


class FrameFactors(Table):
    """The stiffness modifiers of a frame section."""

    A: v.Positive = v.Positive(1)
    I22: v.NotNegative = v.NotNegative(1)
    I33: v.NotNegative = v.NotNegative(1)
    J: v.NotNegative = v.NotNegative(1)
    As2: v.Positive = v.Positive(1)
    As3: v.Positive = v.Positive(1)


class FrameSection(Table, tag_field="shape", kw_only=True):
    """The keys that all frame sections share."""

    material: v.Name
    factors: FrameFactors = field(default_factory=FrameFactors)


class General(FrameSection, tag="general"):
    """A frame section given by its properties."""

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
    """A solid rectangle."""

    depth: v.Size
    width: v.Size


class Circle(FrameSection, tag="circle"):
    """A solid circle."""

    diameter: v.Size


class Tube(FrameSection, tag="tube"):
    """A circular hollow section."""

    diameter: v.Size
    thickness: v.Size


class FlangedSection(FrameSection):
    """The dimensions of a section made of flanges and webs. `flange` and `web` are thicknesses."""

    depth: v.Size
    width: v.Size
    flange: v.Size
    web: v.Size


class Box(FlangedSection, tag="box"):
    """A rectangular hollow section."""


class IShape(FlangedSection, tag="I"):
    """A doubly symmetric I section."""


class Channel(FlangedSection, tag="channel"):
    """A channel section."""


class Tee(FlangedSection, tag="tee"):
    """A tee section."""


class ShellFactors(Table):
    """The stiffness modifiers of a shell section."""

    membrane: v.Positive = v.Positive(1)
    bending: v.NotNegative = v.NotNegative(1)
    vertical: v.Positive = v.Positive(1)
    horizontal: v.Positive = v.Positive(1)
    shear: v.Positive = v.Positive(1)


class ShellSection(Table, tag_field="shape", tag="shell"):
    """The material and thickness of a wall or a slab."""

    material: v.Name
    thickness: v.Size
    added_mass: v.AreaMass = v.AreaMass(0)
    factors: ShellFactors = field(default_factory=ShellFactors)


Section = General | Rect | Circle | Tube | Box | IShape | Channel | Tee | ShellSection


class Releases(Table):
    """The forces that are released at each end of a frame."""

    i: tuple[EndForce, ...] = ()
    j: tuple[EndForce, ...] = ()


class Frame(Table):
    """A beam, column or brace between two nodes."""

    nodes: tuple[v.Name, v.Name]
    section: v.Name
    angle: v.Angle = v.Angle(0)
    rigid_ends: tuple[v.Distance, v.Distance] = (v.Distance(0), v.Distance(0))
    releases: Releases | None = None
    joint_depth: v.Distance | None = None


class Shell(Table):
    """A triangular or quadrilateral shell element."""

    nodes: Annotated[list[v.Name], Meta(min_length=3, max_length=4)]
    section: v.Name


class Support(v.Either):
    """The restraints of a node, as a type of support or a list of DOFs."""

    value: SupportType | list[Dof]

    @property
    def dofs(self) -> tuple[str, ...]:
        """The restrained DOFs."""
        if isinstance(self.value, list):
            return tuple(self.value)
        return DOFS if self.value == "fixed" else DOFS[:3]


class SpringStiffness(Table):
    """A spring's stiffness in each global DOF."""

    ux: v.Stiffness = v.Stiffness(0)
    uy: v.Stiffness = v.Stiffness(0)
    uz: v.Stiffness = v.Stiffness(0)
    rx: v.RotationalStiffness = v.RotationalStiffness(0)
    ry: v.RotationalStiffness = v.RotationalStiffness(0)
    rz: v.RotationalStiffness = v.RotationalStiffness(0)


class Spring(Table):
    """A spring from one node to the ground, or between two nodes."""

    nodes: Annotated[list[v.Name], Meta(min_length=1, max_length=2)]
    k: SpringStiffness = field(default_factory=SpringStiffness)
    c: Dashpots | None = None
    damping: v.Fraction | None = None


class RigidLink(Table):
    """Nodes that are constrained to move as one rigid body."""

    nodes: Annotated[list[v.Name], Meta(min_length=2)]


class MassByDof(Table):
    """A nodal mass for each DOF."""

    ux: v.Mass = v.Mass(0)
    uy: v.Mass = v.Mass(0)
    uz: v.Mass = v.Mass(0)
    rx: v.Inertia = v.Inertia(0)
    ry: v.Inertia = v.Inertia(0)
    rz: v.Inertia = v.Inertia(0)


class NodeMass(v.Either):
    """A nodal mass, for all three translations or by DOF."""

    value: v.Mass | MassByDof


class Diaphragm(Table):
    """A floor, which is a rigid diaphragm unless `rigid` is false."""

    z: v.Length | None = None
    nodes: Annotated[list[v.Name], Meta(min_length=1)] | None = None
    mass: v.Mass = v.Mass(0)
    inertia: v.Inertia | None = None
    center: tuple[v.Length, v.Length] | None = None
    size: tuple[v.Distance, v.Distance] | None = None
    outline: Annotated[list[tuple[v.Length, v.Length]], Meta(min_length=3)] | None = None
    rigid: bool = True


class Group(Table):
    """A set of shells and frames."""

    shells: list[v.Name] = field(default_factory=list)
    frames: list[v.Name] = field(default_factory=list)


class Pier(Group):
    """A group whose forces are summed on horizontal cuts at its bottom and top."""

    angle: v.Angle | None = None


class Cut(Group, kw_only=True):
    """A section cut: a plane on which the forces of the elements are summed."""

    point: tuple[v.Length, v.Length, v.Length]
    normal: tuple[v.Number, v.Number, v.Number] = (v.Number(0), v.Number(0), v.Number(1))
    angle: v.Angle = v.Angle(0)


class CoupledWall(Table):
    """Piers that resist overturning together."""

    piers: Annotated[list[v.Name], Meta(min_length=2)]


class Panel(Table):
    """Four nodes whose shear distortion is reported."""

    nodes: tuple[v.Name, v.Name, v.Name, v.Name]


class NodeLoad(Table):
    """Forces and moments on a node, in global axes."""

    fx: v.Force = v.Force(0)
    fy: v.Force = v.Force(0)
    fz: v.Force = v.Force(0)
    mx: v.Moment = v.Moment(0)
    my: v.Moment = v.Moment(0)
    mz: v.Moment = v.Moment(0)


class FrameLoad(Table):
    """A uniform load per length of a frame, in global axes."""

    wx: v.LineLoad = v.LineLoad(0)
    wy: v.LineLoad = v.LineLoad(0)
    wz: v.LineLoad = v.LineLoad(0)


class ShellLoad(Table):
    """A uniform load per area of a shell: a pressure against its normal, and loads in global axes."""

    pressure: v.Pressure = v.Pressure(0)
    wx: v.Pressure = v.Pressure(0)
    wy: v.Pressure = v.Pressure(0)
    wz: v.Pressure = v.Pressure(0)


class DiaphragmLoad(Table):
    """Forces and a torque at the center of a diaphragm."""

    fx: v.Force = v.Force(0)
    fy: v.Force = v.Force(0)
    mz: v.Moment = v.Moment(0)


class LoadCase(Table):
    """A static load case."""

    self_weight: v.Number = v.Number(0)
    nodes: dict[str, NodeLoad] = field(default_factory=dict)
    frames: dict[str, FrameLoad] = field(default_factory=dict)
    shells: dict[str, ShellLoad] = field(default_factory=dict)
    diaphragms: dict[str, DiaphragmLoad] = field(default_factory=dict)
    supports: dict[str, SupportDisplacement] = field(default_factory=dict)
    support_groups: dict[str, SupportDisplacement] = field(default_factory=dict)

    @property
    def moves_supports(self) -> bool:
        """Whether the case imposes displacements on supports."""
        return bool(self.supports or self.support_groups)


class SpectrumValues(v.Either):
    """An item of a spectrum's `values`: one ordinate, or the whole curve for one damping ratio."""

    value: v.NotNegative | list[v.NotNegative]


class CurveDamping(v.Either):
    """The damping ratio of a spectrum, or one ratio for each of its curves."""

    value: v.Fraction | Annotated[list[v.Fraction], Meta(min_length=1)]


class Spectrum(Table):
    """A response spectrum, given by points, by a file or by ground-motion records."""

    unit: str | None = None
    periods: list[v.Period] | None = None
    frequencies: list[v.Frequency] | None = None
    values: list[SpectrumValues] | None = None
    file: str | None = None
    curve: str | None = None
    records: Annotated[list[RecordFile], Meta(min_length=1, max_length=200)] | None = None
    by: SpectrumAbscissa | None = None
    kind: SpectrumKind = SpectrumKind("acceleration")
    damping: CurveDamping | None = None
    correction: DampingCorrection | None = None


ModeNumber = Annotated[int, Meta(ge=1, le=MAX_MODES)]


class Rayleigh(Table):
    """Rayleigh damping, with the same ratio at two modes or at two periods."""

    ratio: v.Fraction
    modes: tuple[ModeNumber, ModeNumber] | None = None
    periods: tuple[v.Duration, v.Duration] | None = None


class Damping(v.Either):
    """Modal damping: one ratio, one for each mode, or Rayleigh damping."""

    value: v.Fraction | Annotated[list[v.Fraction], Meta(min_length=1)] | Rayleigh


class PDelta(v.Either):
    """The gravity load for P-delta: the floor masses, or load cases with their factors."""

    value: ByMass | dict[str, v.Number]


class Analysis(Table):
    """The options of the modal analysis."""

    modes: Annotated[int, Meta(ge=0)] | None = None
    damping: Damping = Damping(v.Fraction(0.05))
    p_delta: PDelta | None = None
    vertical_mass: bool = True
    mass_at_floors: bool = False


class Response(Table):
    """A response-spectrum case."""

    spectrum: v.Name
    vertical: v.Name | None = None
    scale: v.Positive = v.Positive(1)
    modal: ModalRule = ModalRule("cqc")
    duration: v.Duration | None = None
    directional: DirectionalRule = DirectionalRule("cqc3")
    minor: v.UnitInterval | None = None
    angle: v.Angle | None = None
    accidental_torsion: AccidentalTorsion = AccidentalTorsion("none")
    eccentricity: v.Fraction | None = None
    missing_mass: bool = False
    missing_mass_at: MissingMassPeriod | None = None
    support_groups: dict[str, GroupExcitation] = field(default_factory=dict)
    correlation: Correlation | None = None

    @property
    def minor_ratio(self) -> float:
        """The ratio of the minor spectrum to the major one, which is 1 by default."""
        return 1.0 if self.minor is None else float(self.minor)

    @property
    def spectra(self) -> list[str]:
        """The names of all the spectra that the case uses."""
        names: list[str | None] = [] if self.support_groups else [self.spectrum, self.vertical]
        for group in self.support_groups.values():
            names += group.list_spectra(self.spectrum, self.vertical)
        return [name for name in names if name is not None]


class Combination(Table):
    """A load combination: the factor on each of its cases."""

    loads: dict[str, v.Number] = field(default_factory=dict)
    responses: dict[str, v.Number] = field(default_factory=dict)
    histories: dict[str, v.Number] = field(default_factory=dict)


class NamedGroup(Group):
    """A named group of nodes, frames and shells, for `[assign]`."""

    nodes: list[v.Name] = field(default_factory=list)


class GroupLoad(NodeLoad):
    """The loads that one load case puts on each member of a group."""

    pressure: v.Pressure = v.Pressure(0)
    wx: v.Intensity | None = None
    wy: v.Intensity | None = None
    wz: v.Intensity | None = None


class Assignment(Table):
    """The properties, supports and loads that are given to each member of a group."""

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
    """A mesh file that is read at each run."""

    file: str
    length: LengthUnit | None = None
    up: Axis = Axis("z")
    merge: v.Distance | None = None
    split: bool = False
    floors: bool = False


class Imported(Table):
    """The log of the import that created the model, as lists of sentences."""

    summary: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    approximations: list[str] = field(default_factory=list)
    omissions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class PlainModel(Table):
    """A whole model of nodes and elements, with no building tables."""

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
    groups: dict[str, NamedGroup] = field(default_factory=dict)
    assign: dict[str, Assignment] = field(default_factory=dict)
    mesh: MeshFile | None = None
    imported: Imported | None = None

    @property
    def moves_supports(self) -> bool:
        """Whether any case has multi-support excitation or imposed support displacements."""
        excitations: list[Response | GroundMotion] = [
            *self.responses.values(),
            *(history.motions[0] for history in self.histories.values()),
        ]
        is_multi_support = any(excitation.support_groups for excitation in excitations)
        return is_multi_support or any(case.moves_supports for case in self.loads.values())

    @property
    def has_nonclassical_damping(self) -> bool:
        """Whether the damping may be non-classical, because of dashpots, dampers or damping by part."""
        has_damped_springs = any(spring.c or spring.damping is not None for spring in self.springs.values())
        has_damped_materials = any(material.damping is not None for material in self.materials.values())
        return has_damped_springs or bool(self.dampers) or has_damped_materials
