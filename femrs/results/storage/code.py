"""What designing to a code leaves. These fields are saved: revisions.py says how to change them."""

from __future__ import annotations

from dataclasses import dataclass, field

from femrs.common.arrays import Array

SCOPE = "Left to the engineer"  # the last part of a calculation, which has no working


@dataclass(frozen=True, eq=False)
class Step:
    """One line of the calculation."""

    part: str
    axis: str  # "x", "y", or "" for both
    label: str
    clause: str = ""
    basis: str = ""  # what the provision was checked against: "text", "second-hand" or "unchecked"
    symbol: str = ""
    formula: str = ""
    numbers: str = ""  # the formula with its numbers in, or where the value came from
    value: float | None = None
    unit: str = ""
    finding: str = ""  # a result in words
    passed: bool | None = None
    overridden: bool = False
    code_value: float | None = None  # what the override replaced


@dataclass(frozen=True, eq=False)
class Irregularity:
    present: bool
    source: str  # "model", "declared" or "assumed"
    figure: float | None = None


@dataclass(frozen=True, eq=False)
class Scaling:
    """Along one axis, with the masses in one position."""

    static_shear: float
    elastic_shear: float
    design_shear: float
    scale: float
    drift_scale: float


@dataclass(frozen=True, eq=False)
class AxisDesign(Scaling):
    period: float
    amplification: float  # of deflections
    second_order: float  # on forces and deflections, beyond the model's own P-delta
    drift_limit: float
    positions: dict[str, Scaling]
    storeys: dict[str, Array]  # each over all floors; NaN at and below the base


@dataclass(frozen=True, eq=False)
class CodeDesign:
    edition: str
    weight: float
    torsional_sensitivity: float
    accidental_torsion: str
    static_allowed: bool
    irregularities: dict[str, Irregularity]
    x: AxisDesign
    y: AxisDesign
    steps: list[Step] = field(repr=False)
    compare: dict[str, CodeDesign] = field(default_factory=dict, repr=False)

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def failures(self) -> list[Step]:
        return [step for step in self.steps if step.passed is False]
