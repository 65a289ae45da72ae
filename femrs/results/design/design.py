"""A case's stresses, ratios and resultants, as users read them. Each is worked out when it is first asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.common.messages import quoted, suggest
from femrs.results.design import concurrent_forces as accompanying
from femrs.results.design import directions, fibres, ratios
from femrs.results.design.cases import Case
from femrs.results.storage.schema import RunRecord
from femrs.results.table import Table
from femrs.results.units import unit_of

# These belong to one instant, and a suite has no mean of them.
_OF_AN_INSTANT = {*ratios.COLUMNS[2:], "angle", "max_angle", "min_angle"}
Names = Sequence[str] | None


class Design:
    """docs/stresses.md lists its tables."""

    def __init__(self, case: Case, capacities: Callable[[], ratios.Capacities], averaged: bool = False) -> None:
        self._case, self._capacities, self._averaged = case, capacities, averaged
        self._layout = case.record.layout

    def __repr__(self) -> str:
        return f"<Design of {self._case.title}: fibres, ratios, principal, corners, resultant(), accompanying()>"

    @cached_property
    def mean(self) -> Design | None:
        """Over the members of a suite, in place of their envelope."""
        return Design(self._case, self._capacities, True) if self._case.suite > 1 and not self._averaged else None

    @cached_property
    def fibres(self) -> Table:
        return self._fibres()

    @cached_property
    def ratios(self) -> Table:
        return self._ratios()

    @cached_property
    def principal(self) -> Table:
        return self._principal()

    @cached_property
    def corners(self) -> Table:
        return self._corners()

    def resultant(self, table: str, first: str, second: str) -> Table:
        """The largest resultant of two of a table's columns, such as `resultant("springs", "fx", "fy")`."""
        return self._resultant(table, first, second)

    def accompanying(self, table: str = "frames") -> Table:
        """All six forces when each is at its largest and its least, as in `["C1", "i", "M3", "max", "P"]`."""
        return self._accompanying(table)

    # Each of these works out the names that are asked for alone.

    def _fibres(self, names: Names = None) -> Table:
        names, frames = self._chosen("frames", names)
        return self._table(lambda case: fibres.fibres(case, frames), names, fibres.PLACES, fibres.COLUMNS)

    def _ratios(self, names: Names = None) -> Table:
        capacities = self._capacities()
        capacities = capacities[np.flatnonzero(np.isin(capacities.frames, self._chosen("frames", names)[1]))]
        names = [self._layout.tables["frames"][0][frame] for frame in capacities.frames]
        return self._table(lambda case: ratios.ratios(case, capacities), names, ratios.COLUMNS)

    def _principal(self, names: Names = None) -> Table:
        (names, shells), faces = self._chosen("stresses", names), self._layout.tables["stresses"][1]
        return self._table(lambda case: directions.principal(case, shells), names, faces, directions.PRINCIPAL)

    def _corners(self, names: Names = None) -> Table:
        (names, floors), labels = self._chosen("edges", names), (directions.CORNERS, directions.CORNER)
        return self._table(lambda case: directions.corner_drifts(case, floors), names, *labels)

    def _resultant(self, table: str, first: str, second: str, names: Names = None) -> Table:
        known = [name for name in self._layout.tables if name not in ("edges", "coupled_walls", "stresses", "panels")]
        if table not in known:
            raise KeyError(f"There are no resultants of {quoted(table)}. Choose from: {', '.join(known)}.")
        *labels, columns = self._layout.tables[table]
        for column in (first, second):
            if column not in columns:
                raise KeyError(f"There is no {quoted(column)} in {table}. {suggest(column, columns)}")
            if column.startswith("edge_"):
                raise KeyError(f"{quoted(column)} is the worse of two edges, and of no one place. Use `corners`.")
        units = self._case.record.units
        if first == second or unit_of(first, units) != unit_of(second, units):
            raise KeyError(f"{quoted(first)} and {quoted(second)} are not two components of one vector.")
        rows = self._layout.index(table)[..., [columns.index(first), columns.index(second)]]
        if labels:
            labels[0], chosen = self._chosen(table, names)
            rows = rows[chosen]
        return self._table(lambda case: directions.resultants(case, rows), *labels, directions.RESULTANT)

    def _accompanying(self, table: str, names: Names = None) -> Table:
        if table not in accompanying.TABLES:
            choices = ", ".join(accompanying.TABLES)
            raise KeyError(f"There are no accompanying forces of {quoted(table)}. Choose from: {choices}.")
        (names, chosen), labels = self._chosen(table, names), self._layout.tables[table][1:]
        rows, last = self._layout.index(table)[chosen], (accompanying.SIDES, labels[-1])
        return self._table(lambda case: accompanying.accompanying(case, rows), names, *labels, *last, blank=False)

    def _chosen(self, table: str, names: Names) -> tuple[list[str], Index]:
        number = {name: index for index, name in enumerate(self._layout.tables[table][0])}
        names = list(number if names is None else names)
        return names, np.array([number[name] for name in names], dtype=np.intp)

    def _table(self, work: Callable[[Case], Array], *labels: Sequence[str], blank: bool = True) -> Table:
        if not labels[0]:
            return Table(np.zeros(tuple(map(len, labels))), *labels)
        if not self._averaged:
            return Table(work(self._case), *labels)
        values = np.mean([work(replace(self._case, member=member)) for member in range(self._case.suite)], axis=0)
        values[..., [blank and label in _OF_AN_INSTANT for label in labels[-1]]] = np.nan
        return Table(values, *labels)


class Designs(Mapping[str, Design]):
    """By the name of any load case, response, history or combination."""

    def __init__(self, record: RunRecord) -> None:
        self._record = record
        self._names = dict.fromkeys([*record.static, *record.responses, *record.histories, *record.combinations])
        self._found: dict[str, Design] = {}

    def __getitem__(self, name: str) -> Design:
        if (name := str(name)) not in self._names:
            raise KeyError(f"There is no case {quoted(name)}. {suggest(name, self._names)}")
        if name not in self._found:
            self._found[name] = Design(Case.named(self._record, name), lambda: self._capacities)
        return self._found[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<Designs: {', '.join(self._names)}>"

    @cached_property
    def _capacities(self) -> ratios.Capacities:
        return ratios.Capacities.of(self._record)

    @cached_property
    def _checked(self) -> dict[str, Design]:
        """The cases that are held against the capacities unasked: all but the parts of a combination."""
        record = self._record
        combined = [self[name]._case for name in record.combinations]
        parts = {name for case in combined for name in (*case.responses, *case.histories)}
        alone = [name for name in (*record.responses, *record.histories) if name not in parts]
        return {name: self[name] for name in [*record.combinations, *alone] or record.static}


class DesignCalculator:
    """The internal view of a `Design`, which computes its tables for chosen names only."""

    def __init__(self, design: Design) -> None:
        self.case = design._case
        self.compute_fibres, self.compute_ratios = design._fibres, design._ratios
        self.compute_principal, self.compute_corners = design._principal, design._corners
        self.compute_resultant, self.compute_concurrent_forces = design._resultant, design._accompanying


def get_calculator(design: Design) -> DesignCalculator:
    """Return the internal view of `design`."""
    return DesignCalculator(design)


def get_capacities(designs: Designs) -> ratios.Capacities:
    """Return the capacities of the frames that have any."""
    return designs._capacities


def get_checked_designs(designs: Designs) -> dict[str, Design]:
    """Return the cases whose design ratios are checked by default."""
    return designs._checked
