"""The tables of multi-support excitation and support settlement. See docs/supports.md."""

from msgspec import field

from femrs.common import units as u
from femrs.inputs.schema import values as v
from femrs.inputs.schema.base import Table


class Speed(v.Positive):
    """The velocity of a seismic wave."""

    kind = u.VELOCITY


class Rotation(v.Number):
    """An imposed rotation. A bare number is in radians."""

    kind = u.Dimension("a rotation in radians", (0, 0, 0), "deg")


class CorrelationLimit(v.Choice):
    """Support motions that are fully correlated, or independent."""

    options = ("full", "independent")


class Region(Table):
    """A box, given by its limits along any of the global axes."""

    x: tuple[v.Length, v.Length] | None = None
    y: tuple[v.Length, v.Length] | None = None
    z: tuple[v.Length, v.Length] | None = None


class SupportGroup(Table):
    """Supports that share one ground motion."""

    nodes: list[v.Name] = field(default_factory=list)
    foundations: list[v.Name] = field(default_factory=list)
    within: Region | None = None


class SupportDisplacement(Table):
    """The displacement that a load case imposes on a support or a support group."""

    ux: v.Length = v.Length(0)
    uy: v.Length = v.Length(0)
    uz: v.Length = v.Length(0)
    rx: Rotation = Rotation(0)
    ry: Rotation = Rotation(0)
    rz: Rotation = Rotation(0)


class PlanSpectra(Table):
    """The name of a spectrum for each horizontal axis."""

    x: v.Name
    y: v.Name


class GroupSpectrum(v.Either):
    """A support group's horizontal spectrum, for both axes or for each."""

    value: v.Name | PlanSpectra


class Displacements(Table):
    """The peak ground displacement along each axis."""

    x: v.Length | None = None
    y: v.Length | None = None
    z: v.Length | None = None


class GroupDisplacement(v.Either):
    """A support group's peak ground displacement, for both horizontal axes or for each axis."""

    value: v.Length | Displacements


class GroupExcitation(Table):
    """The ground motion of one support group in a response-spectrum case."""

    displacement: GroupDisplacement
    spectrum: GroupSpectrum | None = None
    vertical: v.Name | None = None

    def list_spectra(self, horizontal: str, vertical: str | None) -> list[str | None]:
        """Return the names of the spectra along x, y and z. The arguments are the response's defaults."""
        spectrum = horizontal if self.spectrum is None else self.spectrum.value
        in_plan = [spectrum.x, spectrum.y] if isinstance(spectrum, PlanSpectra) else [spectrum, spectrum]
        return [*in_plan, vertical if self.vertical is None else self.vertical]

    @property
    def displacements(self) -> list[float | None]:
        """The peak ground displacements along x, y and z, with None where there is none."""
        peak = self.displacement.value
        return [peak.x, peak.y, peak.z] if isinstance(peak, Displacements) else [peak, peak, None]


class Coherency(Table):
    """A model of the spatial variation of ground motion: incoherence and wave passage."""

    coherency: v.UnitInterval = v.UnitInterval(1)
    incoherence: v.NotNegative | None = None
    shear_velocity: Speed | None = None
    wave_velocity: Speed | None = None
    wave_angle: v.Angle | None = None
    duration: v.Duration = v.Duration(15)


class Correlation(v.Either):
    """The correlation between the motions of the support groups."""

    value: CorrelationLimit | Coherency
