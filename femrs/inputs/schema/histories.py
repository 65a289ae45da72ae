"""The `[histories]` tables. docs/histories.md explains them."""

from typing import Annotated

from msgspec import Meta, field

from femrs.inputs.schema import values as v
from femrs.inputs.schema.base import Table


class Torsion(v.Choice):
    options = ("none", "mass-shift")


class RecordFile(Table):
    file: str
    unit: str | None = None
    step: v.Duration | None = None
    channel: v.Name | None = None
    scale: v.Number = v.Number(1)
    baseline: bool = False


class Records(Table):
    x: RecordFile | None = None
    y: RecordFile | None = None
    z: RecordFile | None = None


class GroupRecords(Records):
    delay: v.Period = v.Period(0)


class Components(Records):
    support_groups: dict[str, GroupRecords] = field(default_factory=dict)


class TimeFunction(Table):
    times: Annotated[list[v.Period], Meta(min_length=2, max_length=2_000_000)]
    factors: list[v.Number]


class History(Components):
    suite: Annotated[list[Components], Meta(min_length=1, max_length=200)] | None = None
    loads: dict[str, TimeFunction] = field(default_factory=dict)
    angle: v.Angle = v.Angle(0)
    scale: v.Positive = v.Positive(1)
    duration: v.Duration | None = None
    accidental_torsion: Torsion = Torsion("none")
    eccentricity: v.Fraction | None = None

    @property
    def members(self) -> list[Components]:
        return self.suite or [self]
