"""Limits on a sweep's results, and the fraction of the variants that exceed one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from femrs.common.messages import InputError, quote
from femrs.common.units import UnitSystem
from femrs.studies.outputs import read_result_columns
from femrs.studies.variables import convert_amount, read_amount

_Z = 1.959964  # the standard normal quantile for a two-sided 95 % interval


@dataclass(frozen=True)
class Limit:
    """The acceptable range of one result. A side with no limit is infinite."""

    name: str
    low: float
    high: float

    def compute_excess(self, value: float) -> float:
        """Return how far a value lies outside the range, as a fraction of the limit. It is negative inside."""
        size = max((abs(end) for end in (self.low, self.high) if math.isfinite(end)), default=0) or 1
        return max(self.low - value, value - self.high) / size

    def __str__(self) -> str:
        sides = [f"{word} {end:,g}" for word, end in (("under", self.low), ("over", self.high)) if math.isfinite(end)]
        return f"{self.name} {' or '.join(sides)}"


@dataclass(frozen=True)
class Exceedance:
    """The number of variants that lie outside a limit."""

    exceeding: int  # the variants outside the limit
    counted: int  # the variants that have the result
    unknown: int  # the variants that failed, or that lack the result

    @property
    def fraction(self) -> float:
        """The fraction of the counted variants that lie outside the limit, or NaN if none were counted."""
        return self.exceeding / self.counted if self.counted else math.nan

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95 % interval of that fraction. Unlike the normal approximation, it holds for few exceedances."""
        count = self.counted + _Z**2
        center = (self.exceeding + _Z**2 / 2) / count
        half_width = _Z * math.sqrt(self.exceeding * (1 - self.exceeding / max(self.counted, 1)) + _Z**2 / 4) / count
        return max(center - half_width, 0), min(center + half_width, 1)


def count_exceedances(limit: Limit, values: Sequence[float]) -> Exceedance:
    """Count the values outside a limit. NaN marks a variant that has no value."""
    known = [value for value in values if not math.isnan(value)]
    return Exceedance(sum(limit.compute_excess(value) > 0 for value in known), len(known), len(values) - len(known))


def read_limits(name: str, text: str, units: UnitSystem) -> list[Limit]:
    """Read `--limit NAME=TEXT`, where TEXT is HIGH, LOW: or LOW:HIGH. A name such as "shear" gives several limits."""
    columns = read_result_columns([name])
    place = f"--limit {name}"
    ends = [part.strip() for part in text.split(":")] if ":" in text else ["", text.strip()]
    if len(ends) != 2 or not any(ends):
        problem = f"{quote(text)} is not a limit. Write an upper limit as 2, a lower limit as 1:, or both as 1:2."
        raise InputError(problem, place)
    try:
        low, high = _convert_ends(ends, columns[0].get_unit(units), units)
    except ValueError as error:
        raise InputError(str(error), place) from None
    if low >= high:
        raise InputError(f"the bounds {low:g} and {high:g} are in the wrong order. Give the lower one first.", place)
    return [Limit(column.name, low, high) for column in columns]


def _convert_ends(ends: list[str], result_unit: str, units: UnitSystem) -> list[float]:
    """Return the lower and the upper limit in the result's unit. A unit after the last number applies to both."""
    amounts = {side: read_amount(end) for side, end in enumerate(ends) if end}
    last_unit = amounts[max(amounts)].unit
    if last_unit not in ("", "%") and not result_unit:
        raise ValueError("this result takes a number without a unit, in the model's units.")
    limits = [-math.inf, math.inf]
    for side, amount in amounts.items():
        with_unit = amount._replace(unit=amount.unit or last_unit or result_unit)
        limits[side] = convert_amount(with_unit, result_unit, units)
    return limits
