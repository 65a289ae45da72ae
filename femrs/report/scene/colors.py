"""What the colors mean: a value for each owner or carrier, and the scale that labels it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from femrs.common.arrays import Array, ratio
from femrs.common.formatting import figure, figures
from femrs.common.units import UnitSystem
from femrs.fe.elements.shell.shells import FORCES
from femrs.inputs.schema.core import DOFS, END_FORCES
from femrs.report.scene.cases import Subject
from femrs.report.scene.layers import Body
from femrs.report.scene.strain_energy import Energy
from femrs.results.geometry import Skeleton
from femrs.results.units import unit_of

SHELL_FORCES = FORCES
MOST_SECTIONS = 12  # colors that can be told apart
_DECADES = 3


@dataclass(frozen=True)
class Scale:
    """Shades run from 0 to 1. The labels are evenly spread along a ramp, or one for each swatch."""

    kind: Literal["rising", "signed", "named"]
    title: str
    labels: list[str]


@dataclass(frozen=True)
class Paint:
    scale: Scale
    by_owner: Array | None = None  # shades; NaN for no color
    by_carrier: Array | None = None
    remarks: list[str] = field(default_factory=list)
    angles: Array | None = None  # by owner


def colors_for(skeleton: Skeleton, subject: Subject | None) -> list[str]:
    """What this can be colored by; the first is the default."""
    frames, shells, floors = (bool(skeleton.names[table]) for table in ("frames", "shells", "diaphragms"))
    if subject is None:
        return ["section"]
    forces = [*END_FORCES * frames, *SHELL_FORCES * shells]
    if not subject.is_shape:
        return [*DOFS[:3], *["drift"] * floors, *forces]
    # A combination keeps no account of its members' loads, which store energy too.
    energy = ["energy"] * ((frames or shells) and (subject.kind == "mode" or subject.load_case is not None))
    common = ["displacement", *["drift"] * floors, *energy, *["section"] * (frames or shells)]
    return common if subject.kind == "mode" else [*common, *forces]


def ramp(title: str, values: Array, signed: bool = False) -> tuple[Scale, Array, float]:
    """The scale that spans these values, their shades, and the largest size among them."""
    largest = float(abs(values[np.isfinite(values)]).max(initial=0))
    labels = figures(np.linspace(-largest * signed, largest, 5), 3)
    shades = np.where(np.isnan(values), np.nan, ratio(values, largest))
    return Scale("signed" if signed else "rising", title, labels), (shades + 1) / 2 if signed else shades, largest


def relative(title: str) -> Scale:
    return Scale("rising", f"{title} / largest", ["0", "0.25", "0.5", "0.75", "1"])


def titled(quantity: str, units: UnitSystem, lead: str = "") -> str:
    return f"{lead}{quantity} ({_unit(quantity, units)})"


def largest_of(quantity: str, value: float, units: UnitSystem, where: str) -> str:
    return f"Largest {quantity}: {figure(value)} {_unit(quantity, units)}, at {where}"


def _unit(quantity: str, units: UnitSystem) -> str:
    return unit_of(quantity, units).replace("*", "·")


def by_section(skeleton: Skeleton) -> Paint:
    g = skeleton.geometry
    names, kind, counts = np.unique([*g.frame_sections, *g.shell_sections], return_inverse=True, return_counts=True)
    labels = [str(name) or "no section" for name in names]
    if len(names) > MOST_SECTIONS:  # the rarest share the last color
        common = np.sort(np.argsort(-counts, kind="stable")[: MOST_SECTIONS - 1])
        kind = np.where(np.isin(kind, common), np.searchsorted(common, kind), MOST_SECTIONS - 1)
        labels = [*(labels[index] for index in common), f"{len(names) - len(common)} others"]
    shades = (kind + 0.5) / MOST_SECTIONS
    frames = len(g.frame_sections)
    return Paint(Scale("named", "Section", labels), skeleton.by_owner(frames=shades[:frames], shells=shades[frames:]))


def by_energy(skeleton: Skeleton, subject: Subject, energy: Energy) -> Paint:
    """Per volume, so that the mesh does not matter, and by decades, since a few elements hold most."""
    stored = energy.of(subject.values.nodes.array, subject.load_case)
    density = skeleton.by_owner(**{table: stored[table] / volume for table, volume in energy.volumes.items()})
    shades = 1 + np.log10(np.maximum(density / (np.nanmax(density) or 1), 10.0**-_DECADES)) / _DECADES
    whole = sum(part.sum() for part in stored.values()) or 1
    shares = ", ".join(f"{table} {100 * part.sum() / whole:.0f} %" for table, part in stored.items() if len(part))
    scale = Scale("rising", "Strain energy per volume / largest", ["≤ 0.001", "0.01", "0.1", "1"])
    return Paint(scale, shades, remarks=[f"Strain energy: {shares}"])


def by_drift(skeleton: Skeleton, subject: Subject) -> Paint:
    """Each storey takes the largest drift ratio along X or Y at any edge."""
    ratios = abs(subject.values.edges[:, ["drift_ratio_x", "drift_ratio_y"]]).reshape(-1, 4)
    worst = np.arange(len(ratios)), np.nan_to_num(ratios).argmax(axis=1)
    scale, shades, largest = ramp("Storey drift ratio at the worst edge (%)", 100 * ratios[worst])
    remarks = [f"Largest drift: under {skeleton.names['diaphragms'][np.nanargmax(shades)]}"] if largest else []
    angles = None
    if subject.angles:
        angles = skeleton.by_owner(
            diaphragms=subject.angles.edges[:, ["drift_ratio_x", "drift_ratio_y"]].reshape(-1, 4)[worst]
        )
    scale = relative("Storey drift ratio") if subject.kind == "mode" else scale
    return Paint(scale, np.append(shades, np.nan)[skeleton.storey], remarks=remarks, angles=angles)


def by_quantity(body: Body, subject: Subject, quantity: str, units: UnitSystem, between: Array | None) -> Paint:
    """One column of a table. Peaks make no diagram, so a frame takes the largest of its ends and `between`."""
    skeleton = body.skeleton
    table = "nodes" if quantity in DOFS else "frames" if quantity in END_FORCES else "shells"
    names = skeleton.names[table]

    def column(source: object) -> Array:
        found = getattr(source, table)
        return found.array[..., found.labels[-1].index(quantity)].reshape(len(names), -1)

    worst = np.arange(len(names)), abs(column(subject.values)).argmax(axis=1)
    values = column(subject.values)[worst]
    if between is not None:
        values = np.where(abs(between) > abs(values), between, values)
    title = titled(quantity, units, "Peak " if subject.kind == "peaks" else "")
    scale, shades, _ = ramp(title, values, signed=subject.kind != "peaks")
    angles = skeleton.by_owner(**{table: column(subject.angles)[worst]}) if subject.angles else None
    at = abs(values).argmax()
    remarks = [largest_of(quantity, values[at], units, f"{table[:-1]} {names[at]}")]
    by_carrier = None
    if table == "nodes":
        start, end = shades[skeleton.geometry.frame_nodes.T][:, :, None]
        along = start + (end - start) * np.linspace(0, 1, body.stations.shape[1])
        by_carrier = np.concatenate([shades, along.ravel(), [0], np.full(len(body.floors), np.nan)])
    return Paint(scale, skeleton.by_owner(**{table: shades}), by_carrier, remarks, angles)
