"""The `[measured]` table: where the sensors stood, and the modes that they found. docs/measuring.md explains it."""

from typing import Annotated

from msgspec import Meta, field

from femrs.inputs.schema import values as v
from femrs.inputs.schema.base import Table

MOST_SENSORS = 2000
MOST_MEASURED = 200

Counted = Annotated[int, Meta(ge=1, le=2000)]


class Pointing(v.Choice):
    options = ("x", "y", "z", "-x", "-y", "-z")


class Motion(v.Choice):
    options = ("x", "y", "z", "twist")


class Spot(v.Either):
    value: v.Name | tuple[v.Length, v.Length]


class Readings(v.Either):
    value: list[v.Number] | dict[str, v.Number]


class Sensor(Table):
    direction: Pointing
    storey: v.Name | None = None
    at: Spot | None = None
    node: v.Name | None = None
    angle: v.Angle = v.Angle(0)


class MeasuredMode(Table):
    period: v.Duration | None = None
    frequency: v.Frequency | None = None
    shape: Readings | None = None
    motion: Motion | None = None


class Measured(Table):
    sensors: dict[str, Sensor] = field(default_factory=dict)
    modes: Annotated[list[MeasuredMode], Meta(min_length=1, max_length=MOST_MEASURED)] | None = None
    file: str | None = None
    without: list[Counted] = field(default_factory=list)
    pairs: dict[str, Counted] = field(default_factory=dict)
