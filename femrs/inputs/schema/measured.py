"""The `[measured]` table: sensor locations and measured modes. See docs/measuring.md."""

from typing import Annotated

from msgspec import Meta, field

from femrs.inputs.schema import values as v
from femrs.inputs.schema.base import Table

MAX_SENSORS = 2000
MAX_MEASURED_MODES = 200

ModeNumber = Annotated[int, Meta(ge=1, le=2000)]


class SensorDirection(v.Choice):
    """The signed axis along which a sensor measures."""

    options = ("x", "y", "z", "-x", "-y", "-z")


class Motion(v.Choice):
    """The dominant motion of a measured mode that has no shape."""

    options = ("x", "y", "z", "twist")


class SensorLocation(v.Either):
    """A sensor's position in plan: a point of the grid, or [x, y]."""

    value: v.Name | tuple[v.Length, v.Length]


class ModeShape(v.Either):
    """A measured mode shape, in the order of the sensors or by their names."""

    value: list[v.Number] | dict[str, v.Number]


class Sensor(Table):
    """The location and direction of one sensor."""

    direction: SensorDirection
    storey: v.Name | None = None
    at: SensorLocation | None = None
    node: v.Name | None = None
    angle: v.Angle = v.Angle(0)


class MeasuredMode(Table):
    """One mode of the real building."""

    period: v.Duration | None = None
    frequency: v.Frequency | None = None
    shape: ModeShape | None = None
    motion: Motion | None = None


class Measured(Table):
    """The measured modes that a run compares with the computed ones."""

    sensors: dict[str, Sensor] = field(default_factory=dict)
    modes: Annotated[list[MeasuredMode], Meta(min_length=1, max_length=MAX_MEASURED_MODES)] | None = None
    file: str | None = None
    without: list[ModeNumber] = field(default_factory=list)
    pairs: dict[str, ModeNumber] = field(default_factory=dict)
