"""Where each reported quantity lies in one long vector."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from femrs.common.arrays import Array, Index, Mask, ratio


@dataclass(frozen=True, eq=False)
class Layout:
    tables: dict[str, list[list[str]]]  # the labels along each table's axes, in order
    # A quantity such as an edge drift is the largest of several rows, each combined on its own first.
    largest: Index  # (n,)
    rivals: Index  # (n, r)
    undefined: Index  # such as the drift ratio of a storey with no height
    shares: Index  # (s, 2): a row that is reported as a share of another, once both are combined

    @property
    def size(self) -> int:
        return sum(prod(self.shape(table)) for table in self.tables)

    def shape(self, table: str) -> tuple[int, ...]:
        return tuple(map(len, self.tables[table]))

    def rows(self, table: str) -> slice:
        before = list(self.tables)[: list(self.tables).index(table)]
        start = sum(prod(self.shape(other)) for other in before)
        return slice(start, start + prod(self.shape(table)))

    def index(self, table: str) -> Index:
        rows = self.rows(table)
        return np.arange(rows.start, rows.stop).reshape(self.shape(table))

    @cached_property
    def is_deflection(self) -> Mask:
        """Rows that say how far something moves; the others are forces and stresses."""
        moving = np.zeros(self.size, dtype=bool)
        for table in ("nodes", "diaphragms", "edges", "panels"):
            moving[self.rows(table)] = True
        moving[self.index("storeys")[:, ["drift" in column for column in self.tables["storeys"][1]]]] = True
        moving[self.index("dampers")[:, 1]] = True
        return moving

    def governing(self, merit: Array) -> Index:
        """For every row, the row to report: itself, or its rival of greatest `merit`."""
        source = np.arange(len(merit))
        source[self.largest] = self.rivals[np.arange(len(self.rivals)), merit[self.rivals].argmax(axis=1)]
        return source

    def governed(self, values: Array, merit: Array) -> Array:
        chosen = values[self.governing(merit)]
        chosen[self.undefined] = np.nan
        return chosen

    def reported(self, values: Array, merit: Array) -> Array:
        chosen = self.governed(values, merit)
        part, whole = chosen[self.shares.T]
        sure = abs(whole) > 1e-6 * abs(chosen[self.rows("piers")]).max(initial=0)  # not round-off
        chosen[self.shares[:, 0]] = ratio(part, whole * sure, np.nan)
        return chosen
