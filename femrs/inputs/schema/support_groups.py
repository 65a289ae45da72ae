"""The tables of supports that move apart from one another. docs/supports.md explains them."""

from msgspec import field

from femrs.common import units as u
from femrs.inputs.schema import values as v
from femrs.inputs.schema.base import Table


class Speed(v.Positive):
    kind = u.VELOCITY


class Rotation(v.Number):
    kind = u.Kind("a rotation in radians", (0, 0, 0), "deg")


class Limit(v.Choice):
    options = ("full", "independent")


class Region(Table):
    x: tuple[v.Length, v.Length] | None = None
    y: tuple[v.Length, v.Length] | None = None
    z: tuple[v.Length, v.Length] | None = None


class SupportGroup(Table):
    nodes: list[v.Name] = field(default_factory=list)
    foundations: list[v.Name] = field(default_factory=list)
    within: Region | None = None


class Movement(Table):
    ux: v.Length = v.Length(0)
    uy: v.Length = v.Length(0)
    uz: v.Length = v.Length(0)
    rx: Rotation = Rotation(0)
    ry: Rotation = Rotation(0)
    rz: Rotation = Rotation(0)


class PlanSpectra(Table):
    x: v.Name
    y: v.Name


class GroupSpectrum(v.Either):
    value: v.Name | PlanSpectra


class Displacements(Table):
    x: v.Length | None = None
    y: v.Length | None = None
    z: v.Length | None = None


class GroupDisplacement(v.Either):
    value: v.Length | Displacements


class GroupShaking(Table):
    displacement: GroupDisplacement
    spectrum: GroupSpectrum | None = None
    vertical: v.Name | None = None

    def spectra(self, usual: str, vertical: str | None) -> list[str | None]:
        """Along x, y and z. The response's own stand in for those that it does not name."""
        given = usual if self.spectrum is None else self.spectrum.value
        plan = [given.x, given.y] if isinstance(given, PlanSpectra) else [given] * 2
        return [*plan, vertical if self.vertical is None else self.vertical]

    @property
    def displacements(self) -> list[float | None]:
        given = self.displacement.value
        return [given.x, given.y, given.z] if isinstance(given, Displacements) else [given, given, None]


class Coherency(Table):
    coherency: v.Share = v.Share(1)
    incoherence: v.NotNegative | None = None
    shear_velocity: Speed | None = None
    wave_velocity: Speed | None = None
    wave_angle: v.Angle | None = None
    duration: v.Duration = v.Duration(15)


class Correlation(v.Either):
    value: Limit | Coherency
