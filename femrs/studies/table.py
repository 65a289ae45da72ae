"""A finished sweep as one tidy table: a row for each variant, and a column for each parameter and result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femrs.common.arrays import Array
from femrs.common.units import UnitSystem
from femrs.studies.job import Outcome
from femrs.studies.limits import Limit, Share, share_past
from femrs.studies.mode_tracking import Reference
from femrs.studies.outputs import Pick
from femrs.studies.variables import Variable
from femrs.studies.variants import Variant


@dataclass(frozen=True)
class SweepTable:
    title: str
    units: UnitSystem
    varied: Sequence[Variable]
    picks: Sequence[Pick]
    reference: Reference | None
    variants: Sequence[Variant]
    outcomes: Sequence[Outcome]
    limits: Sequence[Limit]
    kind: str  # "grid", "table", "sample" or "search"
    least: str = ""  # the result that a search lowered
    best: int | None = None
    is_settled: bool = True

    @cached_property
    def inputs(self) -> dict[str, list[float | str]]:
        return {one.name: [one.cell(variant[one.name]) for variant in self.variants] for one in self.varied}

    @cached_property
    def results(self) -> dict[str, Array]:
        """NaN where a variant failed or has no such result."""
        rows = [outcome.values or [None] * len(self.picks) for outcome in self.outcomes]
        return dict(zip((pick.name for pick in self.picks), np.array(rows, dtype=float).T, strict=True))

    @property
    def followed(self) -> list[Pick]:
        return [pick for pick in self.picks if not pick.keys]

    @property
    def shares(self) -> list[tuple[Limit, Share]]:
        return [(limit, share_past(limit, self.results[limit.name].tolist())) for limit in self.limits]

    @property
    def statistics(self) -> dict[str, dict[str, float]]:
        found = {}
        for name, column in self.results.items():
            if (values := column[~np.isnan(column)]).size:
                spread = {"deviation": float(values.std(ddof=1))} if len(values) > 1 else {}
                ends = dict(zip(("least", "median", "largest"), np.quantile(values, [0, 0.5, 1]).tolist(), strict=True))
                found[name] = {"mean": float(values.mean())} | spread | ends
        return found
