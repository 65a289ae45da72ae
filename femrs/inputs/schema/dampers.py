"""The `[dampers]` tables, and the dashpots of springs. See docs/damping.md."""

from typing import Annotated

from msgspec import Meta

from femrs.inputs.schema import values as v
from femrs.inputs.schema.base import Table


class Dashpots(Table):
    """The viscous damping coefficient of a spring in each global DOF."""

    ux: v.Viscosity = v.Viscosity(0)
    uy: v.Viscosity = v.Viscosity(0)
    uz: v.Viscosity = v.Viscosity(0)
    rx: v.RotationalViscosity = v.RotationalViscosity(0)
    ry: v.RotationalViscosity = v.RotationalViscosity(0)
    rz: v.RotationalViscosity = v.RotationalViscosity(0)


class Brace(Table, tag_field="type", tag="brace"):
    """A linear dashpot between two nodes, with an optional spring in series."""

    nodes: tuple[v.Name, v.Name]
    c: v.Viscosity
    k: v.Stiffness | None = None


class Tuned(Table, tag_field="type", kw_only=True):
    """The keys that tuned dampers share: their location, and the mode to tune to."""

    at: v.Name
    point: tuple[v.Length, v.Length] | None = None
    mode: Annotated[int, Meta(ge=1)] | None = None


class TunedMass(Tuned, tag="tuned-mass"):
    """A tuned mass damper."""

    mass: v.Mass
    angle: v.Angle | None = None
    period: v.Duration | None = None
    pendulum: v.Size | None = None
    k: v.Stiffness | None = None
    damping: v.Fraction | None = None
    c: v.Viscosity | None = None


class LiquidColumn(Tuned, tag="liquid-column"):
    """A tuned liquid column damper."""

    angle: v.Angle
    area: v.Area
    length: v.Size
    width: v.Size
    head_loss: v.NotNegative
    density: v.Density | None = None
    amplitude: v.Size | None = None
    response: v.Name | None = None


Damper = Brace | TunedMass | LiquidColumn
