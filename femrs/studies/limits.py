"""Limits on a sweep's results, and the share of variants past one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from femrs.common.messages import InputError, quoted
from femrs.common.units import UnitSystem
from femrs.studies.outputs import read_picks
from femrs.studies.variables import amount, converted

_Z = 1.959964  # for 95 %


@dataclass(frozen=True)
class Limit:
    name: str  # of a result
    low: float
    high: float

    def excess(self, value: float) -> float:
        """Above zero if the value is past the limit, as a share of the limit."""
        size = max((abs(end) for end in (self.low, self.high) if math.isfinite(end)), default=0) or 1
        return max(self.low - value, value - self.high) / size

    def __str__(self) -> str:
        sides = [f"{word} {end:,g}" for word, end in (("under", self.low), ("over", self.high)) if math.isfinite(end)]
        return f"{self.name} {' or '.join(sides)}"


@dataclass(frozen=True)
class Share:
    past: int
    counted: int
    unknown: int  # failed, or without that result

    @property
    def share(self) -> float:
        return self.past / self.counted if self.counted else math.nan

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's, at 95 %: unlike the usual one, it holds when few samples or none are past."""
        count = self.counted + _Z**2
        middle = (self.past + _Z**2 / 2) / count
        half = _Z * math.sqrt(self.past * (1 - self.past / max(self.counted, 1)) + _Z**2 / 4) / count
        return max(middle - half, 0), min(middle + half, 1)


def share_past(limit: Limit, values: Sequence[float]) -> Share:
    known = [value for value in values if not math.isnan(value)]
    return Share(sum(limit.excess(value) > 0 for value in known), len(known), len(values) - len(known))


def read_limits(name: str, text: str, units: UnitSystem) -> list[Limit]:
    """`text` is HIGH, LOW: or LOW:HIGH. A name such as "shear" stands for two results."""
    picks, place = read_picks([name]), f"--limit {name}"
    ends = [part.strip() for part in (text if ":" in text else f":{text}").split(":")]
    if len(ends) != 2 or not any(ends):
        raise InputError(
            f"{quoted(text)} is no limit. Write the highest as 2, the lowest as 1:, or both as 1:2.", place
        )
    unit = picks[0].unit(units)
    try:
        given = [amount(end) if end else None for end in ends]
        last = next(one.unit for one in reversed(given) if one)
        if last not in ("", "%") and not unit:
            raise ValueError("this result takes a bare number, in the model's units.")
        low, high = (
            converted(one._replace(unit=one.unit or last or unit), unit, units) if one else default
            for one, default in zip(given, (-math.inf, math.inf), strict=True)
        )
    except ValueError as error:
        raise InputError(str(error), place) from None
    if low >= high:
        raise InputError(f"the bounds {low:g} and {high:g} are in the wrong order. Give the lower one first.", place)
    return [Limit(pick.name, low, high) for pick in picks]
