"""A finished sweep as one table, with a row for each variant and a column for each parameter and result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femrs.common.arrays import Array
from femrs.common.units import UnitSystem
from femrs.studies.job import VariantOutcome
from femrs.studies.limits import Exceedance, Limit, count_exceedances
from femrs.studies.mode_tracking import ReferenceModes
from femrs.studies.outputs import ResultColumn
from femrs.studies.variables import Variable
from femrs.studies.variants import Variant


@dataclass(frozen=True)
class SweepTable:
    """The variants of a sweep or a search, with their outcomes."""

    title: str
    units: UnitSystem
    varied: Sequence[Variable]
    columns: Sequence[ResultColumn]
    reference: ReferenceModes | None
    variants: Sequence[Variant]
    outcomes: Sequence[VariantOutcome]  # one for each variant
    limits: Sequence[Limit]
    kind: str  # "grid", "table", "sample" or "search"
    objective: str = ""  # the result that a search minimised
    best: int | None = None  # the index of a search's best variant
    has_converged: bool = True  # whether a search converged

    @cached_property
    def inputs(self) -> dict[str, list[float | str]]:
        """The column of each parameter, by name."""
        return {
            variable.name: [variable.to_cell(variant[variable.name]) for variant in self.variants]
            for variable in self.varied
        }

    @cached_property
    def results(self) -> dict[str, Array]:
        """The column of each result, by name, with NaN where a variant failed or lacks the result."""
        rows = [outcome.values or [None] * len(self.columns) for outcome in self.outcomes]
        return dict(zip((column.name for column in self.columns), np.array(rows, dtype=float).T, strict=True))

    @property
    def tracked_periods(self) -> list[ResultColumn]:
        """The results that are periods of tracked modes."""
        return [column for column in self.columns if not column.keys]

    @property
    def exceedances(self) -> list[tuple[Limit, Exceedance]]:
        """Each limit, with the number of variants that lie outside it."""
        return [(limit, count_exceedances(limit, self.results[limit.name].tolist())) for limit in self.limits]

    @property
    def statistics(self) -> dict[str, dict[str, float]]:
        """The statistics of each result that has values, under the keys that the JSON output uses."""
        statistics = {}
        for name, column in self.results.items():
            values = column[~np.isnan(column)]
            if not values.size:
                continue
            entry = {"mean": float(values.mean())}
            if len(values) > 1:
                entry["deviation"] = float(values.std(ddof=1))
            minimum, median, maximum = np.quantile(values, [0, 0.5, 1]).tolist()
            statistics[name] = entry | {"least": minimum, "median": median, "largest": maximum}
        return statistics
