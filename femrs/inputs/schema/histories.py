"""The `[histories]` tables. See docs/histories.md."""

from typing import Annotated

from msgspec import Meta, field

from femrs.inputs.schema import values as v
from femrs.inputs.schema.base import Table


class AccidentalTorsion(v.Choice):
    """The method for accidental torsion in a response or a history."""

    options = ("none", "mass-shift")


class RecordFile(Table):
    """A ground-motion record in a file, with the options for reading and scaling it."""

    file: str
    unit: str | None = None
    step: v.Duration | None = None
    channel: v.Name | None = None
    scale: v.Number = v.Number(1)
    baseline: bool = False


class Records(Table):
    """A record for each component of the ground motion."""

    x: RecordFile | None = None
    y: RecordFile | None = None
    z: RecordFile | None = None


class GroupRecords(Records):
    """The ground motion of one support group, and its delay in seconds."""

    delay: v.Period = v.Period(0)


class GroundMotion(Records):
    """One ground motion: records for all supports, or for each support group."""

    support_groups: dict[str, GroupRecords] = field(default_factory=dict)


class TimeFunction(Table):
    """The factor on a load case as a piecewise linear function of time."""

    times: Annotated[list[v.Period], Meta(min_length=2, max_length=2_000_000)]
    factors: list[v.Number]


class History(GroundMotion):
    """A time-history case."""

    suite: Annotated[list[GroundMotion], Meta(min_length=1, max_length=200)] | None = None
    loads: dict[str, TimeFunction] = field(default_factory=dict)
    angle: v.Angle = v.Angle(0)
    scale: v.Positive = v.Positive(1)
    duration: v.Duration | None = None
    accidental_torsion: AccidentalTorsion = AccidentalTorsion("none")
    eccentricity: v.Fraction | None = None

    @property
    def motions(self) -> list[GroundMotion]:
        """The ground motions of the suite, or the history's own if it has no suite."""
        return self.suite or [self]
