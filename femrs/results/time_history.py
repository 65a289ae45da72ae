"""A time history, as users read it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.common.messages import quoted, suggest
from femrs.common.units import LENGTHS
from femrs.results.combination import rules
from femrs.results.storage.schema import HistoryRecord, ModeRecord, Motion, RunRecord
from femrs.results.table import Label, Quantities, Table

if TYPE_CHECKING:
    from femrs.ground_motion.record import Record


class History(Quantities):
    """Peaks, never negative, enveloped over the mass positions and over a suite's motions."""

    def __init__(self, record: RunRecord, history: HistoryRecord) -> None:
        super().__init__(record.layout, history.peaks.__getitem__)
        self._record, self._history, layout = record, history, record.layout
        self._positions = [record.modes[index].position for index in history.positions]
        names, count = np.array(self._positions, dtype=object), len(self._positions)
        self.description = history.description
        self.suite = list(history.suite)
        self.peak_times = Quantities(layout, history.times.__getitem__)
        self.positions = Quantities(layout, lambda rows: names[history.governing[rows] % count])
        self.motions = Quantities(layout, lambda rows: history.governing[rows] // count + 1)
        self.mean = None if history.mean is None else Quantities(layout, history.mean.__getitem__)
        parts = {name: Quantities(layout, peaks.__getitem__) for name, peaks in history.parts.items()}
        self.inertial, self.pseudo_static = parts.get("inertial"), parts.get("pseudo_static")
        errors = [
            abs(np.subtract.reduce(one.energy)).max() / (one.energy[0].max() or 1)
            for row in history.motions
            for one in row
        ]
        self.imbalance = float(max(errors))

    def times(self, *, position: str = "centered", motion: int = 1) -> Array:
        """The seconds at which `series` is sampled."""
        run = self._run(position, motion)[0]
        return run.step * np.arange(run.coordinates.shape[1], dtype=float)

    def series(self, table: str, *key: Label, position: str = "centered", motion: int = 1) -> Array:
        """Signed values with a last axis for the time, as in `series("frames", "C1", "i", "M3")`."""
        layout = self._layout
        if table not in layout.tables:
            raise KeyError(f"There is no table {quoted(table)}. {suggest(table, layout.tables)}")
        rows = np.asarray(Table(layout.index(table), *layout.tables[table])[key])
        values = self._series(layout.governing(self._history.peaks)[rows.ravel()], position, motion)
        values[np.isin(rows.ravel(), [*layout.undefined, *layout.shares[:, 0]])] = np.nan
        return values.reshape(*rows.shape, -1)

    def acceleration(
        self,
        at: str | int,
        direction: str | float = "x",
        point: tuple[float, float] | None = None,
        *,
        position: str = "centered",
        motion: int = 1,
    ) -> Record:
        """The total acceleration of a node, or of a floor at its center or at `point`, as a record."""
        table = "nodes" if point is None and str(at) in self.nodes else "diaphragms"
        if point is None and str(at) not in self._table(table):
            known = [*self.diaphragms, *self.nodes]
            raise KeyError(f"There is no floor or node {quoted(at)}. {suggest(at, known)}")
        return self._acceleration(table, str(at), direction, point, position, motion)

    def estimate(self, rule: str) -> Quantities:
        """What "abs", "srss" or "cqc" makes of the same records' spectra, with their components by SRSS."""
        if rule not in ("abs", "srss", "cqc"):
            raise KeyError(f'There is no rule {quoted(rule)}. Use "abs", "srss" or "cqc".')
        layout = self._layout
        peaks = self._estimate(np.arange(layout.size), rule)
        return Quantities(layout, layout.reported(peaks, peaks).__getitem__)

    def _estimate(self, rows: Index, rule: str) -> Array:
        operator, turned, peaks = self._record.operator[rows], rules.axes(self._history.angle), np.zeros(len(rows))
        for number, index in enumerate(self._history.positions):
            modes = self._record.modes[index]
            unit, residuals = operator @ modes.states, operator @ modes.residual_states @ turned.T
            rho = None if rule == "abs" else rules.correlation(rule, modes.omega, modes.damping)
            for run in (ones[number] for ones in self._history.motions):
                if run.spectral is None or not run.spectral.any():
                    return np.full(len(rows), np.nan)
                amplitudes = modes.participation[:, :3] @ turned.T * run.spectral
                shaking = rules.Shaking(unit, amplitudes, residuals * abs(turned @ run.ground).max(axis=1), rho)
                peaks = np.maximum(peaks, rules.combine(shaking, "srss").values)
        return peaks

    def _series(self, rows: Index, position: str, motion: int) -> Array:
        run, modes = self._run(position, motion)
        return self._record.operator[rows] @ run.basis(modes) @ run.coordinates

    def _acceleration(
        self, table: str, at: str, direction: str | float, point: tuple[float, float] | None, position: str, motion: int
    ) -> Record:
        from femrs.ground_motion.record import Record
        from femrs.results.floor_points import floor_point

        (run, modes), along = self._run(position, motion), rules.unit_along(direction)
        if at not in (names := self._table(table).names):
            noun = "node" if table == "nodes" else "floor"
            raise KeyError(f"There is no {noun} {quoted(at)}. {suggest(at, names) or 'The model has none.'}")
        if table == "nodes":
            row = along @ self._record.operator[self._layout.index(table)[names.index(at), :3]].toarray()
        else:
            row = floor_point(self._record, names.index(at), point, along)
        shapes = (row @ run.basis(modes))[: len(run.accelerations)]
        total = shapes @ run.accelerations + along @ run.ground
        return Record(total * LENGTHS[self._record.units.length], run.step, name=f"{at}, {direction}")

    @property
    def _is_vertical(self) -> bool:
        """Whether the base's vertical force is worth showing."""
        return bool(self.base["fz"] > 1e-3 * self.base.array[:2].max())

    def _source(self, row: int) -> tuple[str, int]:
        """The mass position and the motion under which this row peaks."""
        motion, number = divmod(int(self._history.governing[row]), len(self._positions))
        return self._positions[number], motion + 1

    def _run(self, position: str, motion: int) -> tuple[Motion, ModeRecord]:
        if position not in self._positions:
            raise KeyError(f"There is no mass position {quoted(position)}. Choose from: {', '.join(self._positions)}.")
        if motion not in range(1, len(self.suite) + 1):
            raise KeyError(f"There is no motion {quoted(motion)}. They run from 1 to {len(self.suite)}.")
        number = self._positions.index(position)
        return self._history.motions[motion - 1][number], self._record.modes[self._history.positions[number]]


class HistoryCase:
    """The internal view of a time history: its saved data, and values by row of the result layout."""

    def __init__(self, history: History) -> None:
        self.run, self.data, self.position_names = history._record, history._history, history._positions
        self.has_vertical_force = history._is_vertical
        self.find_governing, self.get_motion = history._source, history._run
        self.compute_series, self.compute_estimate = history._series, history._estimate
        self.compute_acceleration = history._acceleration


def get_history_case(history: History) -> HistoryCase:
    """Return the internal view of a time history."""
    return HistoryCase(history)
