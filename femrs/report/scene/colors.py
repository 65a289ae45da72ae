"""The coloring of a picture: a shade from 0 to 1 for each owner or anchor, and the color scale that explains it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from femrs.common.arrays import Array, divide_safely
from femrs.common.formatting import format_number, format_numbers
from femrs.common.result_tables import FRAMES, NODES, SHELLS
from femrs.common.units import UnitSystem
from femrs.report.scene.cases import Subject
from femrs.report.scene.layers import StructureLayers
from femrs.report.scene.strain_energy import StrainEnergy
from femrs.results.geometry import NamedGeometry
from femrs.results.table import Quantities, get_table
from femrs.results.units import get_column_unit

FRAME_FORCES = FRAMES.column_names
SHELL_FORCES = SHELLS.column_names
_MAX_SECTION_COLORS = 12  # More colors than this cannot be told apart.
_ENERGY_DECADES = 3


@dataclass(frozen=True)
class ColorScale:
    """The legend of the shades. Its labels are evenly spaced along a color bar, or there is one for each category."""

    kind: Literal["sequential", "diverging", "categorical"]
    title: str
    labels: list[str]


@dataclass(frozen=True)
class Coloring:
    """Shades from 0 to 1, with NaN for no color. With neither array, each point is shaded by its own displacement."""

    scale: ColorScale
    by_owner: Array | None = None
    by_anchor: Array | None = None  # Takes precedence over `by_owner`.
    remarks: list[str] = field(default_factory=list)
    angles: Array | None = None  # The critical angle of each owner's value.


def list_color_options(skeleton: NamedGeometry, subject: Subject | None) -> list[str]:
    """Return the quantities that this subject can be colored by. The first is the default."""
    if subject is None:
        return ["section"]
    options = ["displacement"] if subject.is_shape else ["ux", "uy", "uz"]
    if skeleton.names["diaphragms"]:
        options.append("drift")
    if subject.is_shape and (skeleton.names["frames"] or skeleton.names["shells"]):
        # A combination does not store its member loads, which the strain energy needs.
        if subject.kind == "mode" or subject.load_case is not None:
            options.append("energy")
        options.append("section")
    if subject.kind != "mode":
        if skeleton.names["frames"]:
            options += FRAME_FORCES
        if skeleton.names["shells"]:
            options += SHELL_FORCES
    return options


def build_scale(title: str, values: Array, signed: bool = False) -> tuple[ColorScale, Array, float]:
    """Return the scale that spans these values, their shades on it, and their largest magnitude."""
    largest = float(abs(values[np.isfinite(values)]).max(initial=0))
    labels = format_numbers(np.linspace(-largest if signed else 0.0, largest, 5), 3)
    shades = np.where(np.isnan(values), np.nan, divide_safely(values, largest))
    if signed:
        return ColorScale("diverging", title, labels), (shades + 1) / 2, largest
    return ColorScale("sequential", title, labels), shades, largest


def build_relative_scale(title: str) -> ColorScale:
    """Return a scale from 0 to 1, for a mode shape, whose amplitude is arbitrary."""
    return ColorScale("sequential", f"{title} / maximum", ["0", "0.25", "0.5", "0.75", "1"])


def format_with_unit(quantity: str, units: UnitSystem) -> str:
    """Return a label such as "M3 (kN·m)"."""
    return f"{quantity} ({_format_unit(quantity, units)})"


def format_largest(quantity: str, value: float, units: UnitSystem, location: str) -> str:
    """Return the remark that gives the largest value and its location."""
    return f"Largest {quantity}: {format_number(value)} {_format_unit(quantity, units)}, at {location}"


def _format_unit(quantity: str, units: UnitSystem) -> str:
    return get_column_unit(quantity, units).replace("*", "·")


def color_by_section(skeleton: NamedGeometry) -> Coloring:
    """Give each section a color. If there are too many sections, the rarest share the last color."""
    geometry = skeleton.geometry
    sections = [*geometry.frame_sections, *geometry.shell_sections]
    names, category, counts = np.unique(sections, return_inverse=True, return_counts=True)
    labels = [str(name) or "no section" for name in names]
    if len(names) > _MAX_SECTION_COLORS:
        common = np.sort(np.argsort(-counts, kind="stable")[: _MAX_SECTION_COLORS - 1])
        category = np.where(np.isin(category, common), np.searchsorted(common, category), _MAX_SECTION_COLORS - 1)
        labels = [*(labels[index] for index in common), f"{len(names) - len(common)} others"]
    shades = (category + 0.5) / _MAX_SECTION_COLORS
    frame_count = len(geometry.frame_sections)
    by_owner = skeleton.gather_by_object(frames=shades[:frame_count], shells=shades[frame_count:])
    return Coloring(ColorScale("categorical", "Section", labels), by_owner)


def color_by_energy(skeleton: NamedGeometry, subject: Subject, strain_energy: StrainEnergy) -> Coloring:
    """Color by strain energy density, which does not depend on the mesh.

    The scale is logarithmic, because a few elements hold most of the energy.
    """
    energy = strain_energy.compute(subject.values.nodes.array, subject.load_case)
    density = skeleton.gather_by_object(
        **{table: energy[table] / volume for table, volume in strain_energy.volumes.items()}
    )
    relative_density = np.maximum(density / (np.nanmax(density) or 1), 10.0**-_ENERGY_DECADES)
    shades = 1 + np.log10(relative_density) / _ENERGY_DECADES
    total = sum(values.sum() for values in energy.values()) or 1
    shares = [f"{table} {100 * values.sum() / total:.0f} %" for table, values in energy.items() if len(values)]
    scale = ColorScale("sequential", "Strain energy density / maximum", ["≤ 0.001", "0.01", "0.1", "1"])
    return Coloring(scale, shades, remarks=[f"Strain energy: {', '.join(shares)}"])


def color_by_drift(skeleton: NamedGeometry, subject: Subject) -> Coloring:
    """Color each storey by its largest drift ratio along X or Y at any edge."""

    def get_drift_ratios(values: Quantities) -> Array:
        return values.edges[:, ["drift_ratio_x", "drift_ratio_y"]].reshape(-1, 4)

    ratios = abs(get_drift_ratios(subject.values))
    governing = np.arange(len(ratios)), np.nan_to_num(ratios).argmax(axis=1)
    scale, shades, largest = build_scale("Storey drift ratio at the governing edge (%)", 100 * ratios[governing])
    if subject.kind == "mode":
        scale = build_relative_scale("Storey drift ratio")
    remarks = [f"Largest drift: storey {skeleton.names['diaphragms'][np.nanargmax(shades)]}"] if largest else []
    angles = (
        skeleton.gather_by_object(diaphragms=get_drift_ratios(subject.angles)[governing]) if subject.angles else None
    )
    # Anything above the top floor is in storey -1, which selects the NaN.
    return Coloring(scale, np.append(shades, np.nan)[skeleton.storey_of_object], remarks=remarks, angles=angles)


def color_by_quantity(
    structure: StructureLayers, subject: Subject, quantity: str, units: UnitSystem, span_values: Array | None
) -> Coloring:
    """Color by a displacement, a frame force or a shell force.

    Peak values do not form a diagram, so each frame takes the largest of its end values and its `span_values`.
    """
    skeleton = structure.skeleton
    spec = next(spec for spec in (NODES, FRAMES, SHELLS) if quantity in spec.column_names)
    names = skeleton.names[spec.name]

    def get_column(values: Quantities) -> Array:
        table = get_table(values, spec.name)
        return table.array[..., table.labels[-1].index(quantity)].reshape(len(names), -1)

    column = get_column(subject.values)
    governing = np.arange(len(names)), abs(column).argmax(axis=1)
    values = column[governing]
    if span_values is not None:
        values = np.where(abs(span_values) > abs(values), span_values, values)
    title = format_with_unit(quantity, units)
    is_peak = subject.kind == "peaks"
    scale, shades, _ = build_scale(f"Peak {title}" if is_peak else title, values, signed=not is_peak)
    angles = skeleton.gather_by_object(**{spec.name: get_column(subject.angles)[governing]}) if subject.angles else None
    largest = abs(values).argmax()
    remarks = [format_largest(quantity, values[largest], units, f"{spec.item} {names[largest]}")]
    by_anchor = None
    if spec is NODES:  # Interpolate the nodal values along each frame.
        start, end = shades[skeleton.geometry.frame_nodes.T][:, :, None]
        stations = start + (end - start) * np.linspace(0, 1, structure.stations.shape[1])
        by_anchor = np.concatenate([shades, stations.ravel(), [0], np.full(len(structure.floors), np.nan)])
    return Coloring(scale, skeleton.gather_by_object(**{spec.name: shades}), by_anchor, remarks, angles)
