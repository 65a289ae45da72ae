"""The position of every result in one long vector, whose rows are those of the recovery operator."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from femrs.common.arrays import Array, Index, Mask, divide_safely, find_first_maximum
from femrs.common.result_tables import Kind, get_table_spec

_ROUND_OFF = 1e-6  # of the largest pier force: an overturning moment below this is taken as zero


@dataclass(frozen=True, eq=False)
class ResultLayout:
    """The result tables of one model, laid end to end in one vector. The field names are saved in results files.

    Attributes
    ----------
    tables : dict
        For each table, in the order of the rows, the labels along each of its axes.
    largest : array, shape (n,)
        The rows that are reported as the largest of several other rows, such as the drift at the worse edge.
    rivals : array, shape (n, r)
        The candidate rows for each row of `largest`. Each candidate is combined over the modes on its own first.
    undefined : array
        The rows that are reported as NaN, such as the drift ratio of a storey that has no height.
    shares : array, shape (s, 2)
        Pairs of rows. The first is reported as a fraction of the second, after both have been combined.
    """

    tables: dict[str, list[list[str]]]
    largest: Index
    rivals: Index
    undefined: Index
    shares: Index

    @property
    def size(self) -> int:
        """The number of rows in all the tables."""
        return sum(prod(self.get_shape(table)) for table in self.tables)

    def get_shape(self, table: str) -> tuple[int, ...]:
        """Return the length of each axis of a table."""
        return tuple(map(len, self.tables[table]))

    def get_rows(self, table: str) -> slice:
        """Return the range of rows that a table occupies."""
        names = list(self.tables)
        start = sum(prod(self.get_shape(earlier)) for earlier in names[: names.index(table)])
        return slice(start, start + prod(self.get_shape(table)))

    def get_indices(self, table: str) -> Index:
        """Return the row of each cell of a table, as an array of the table's shape."""
        rows = self.get_rows(table)
        return np.arange(rows.start, rows.stop).reshape(self.get_shape(table))

    @cached_property
    def is_deflection(self) -> Mask:
        """For each row, whether it is a deflection and not a force. An undeclared table or column is a KeyError."""
        is_deflection = np.zeros(self.size, dtype=bool)
        for name, labels in self.tables.items():
            spec = get_table_spec(name)
            columns = [spec.get_column(label).kind is Kind.DEFLECTION for label in labels[spec.column_axis]]
            is_deflection[np.compress(columns, self.get_indices(name), axis=spec.column_axis)] = True
        return is_deflection

    def find_governing_rows(self, magnitudes: Array) -> Index:
        """Return the row to report in place of each row: itself, or its candidate of the largest magnitude."""
        source = np.arange(len(magnitudes))
        # Under pure torsion two edges tie with opposite signs, and round-off must not choose between them.
        chosen = find_first_maximum(np.nan_to_num(magnitudes[self.rivals]))
        source[self.largest] = self.rivals[np.arange(len(self.rivals)), chosen]
        return source

    def select_governing(self, values: Array, magnitudes: Array) -> Array:
        """Return the values of the governing rows, with NaN in the rows that are undefined."""
        selected = values[self.find_governing_rows(magnitudes)]
        selected[self.undefined] = np.nan
        return selected

    def compute_reported(self, values: Array, magnitudes: Array) -> Array:
        """Return the values as users see them: the governing values, with the rows of `shares` as fractions."""
        selected = self.select_governing(values, magnitudes)
        part, whole = selected[self.shares.T]
        is_significant = abs(whole) > _ROUND_OFF * abs(selected[self.get_rows("piers")]).max(initial=0)
        selected[self.shares[:, 0]] = divide_safely(part, np.where(is_significant, whole, 0), np.nan)
        return selected
