"""The results of a time history."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.common.messages import quote, suggest
from femrs.common.units import LENGTHS
from femrs.results.combination.directional import build_axes, combine_response, parse_direction
from femrs.results.combination.modal import RealModeResponse, factorise_modal_rule
from femrs.results.modes import find_position
from femrs.results.storage.schema import HistoryData, ModeData, MotionSolution, RunData
from femrs.results.table import Label, Quantities, Table

if TYPE_CHECKING:
    from femrs.ground_motion.record import Record

_MIN_VERTICAL_FORCE = 1e-3  # as a fraction of the base shear; a smaller vertical base force is not worth showing


class HistoryCase:
    """The internal view of a time history: its saved data, and values by row of the result layout.

    A `motion` is the number of a ground motion in the suite, counted from 1.
    """

    def __init__(self, run: RunData, data: HistoryData) -> None:
        self.run = run
        self.data = data
        self.position_names = [run.modes[index].position for index in data.positions]

    @property
    def has_vertical_force(self) -> bool:
        """Whether the vertical base force is large enough to be worth showing."""
        base = self.data.peaks[self.run.layout.get_rows("base")]
        return bool(base[2] > _MIN_VERTICAL_FORCE * base[:2].max())

    def find_governing(self, row: int) -> tuple[str, int]:
        """Return the mass position and the motion that give the peak of this row."""
        motion_index, position = divmod(int(self.data.governing[row]), len(self.position_names))
        return self.position_names[position], motion_index + 1

    def get_motion(self, position: str, motion: int) -> tuple[MotionSolution, ModeData]:
        """Return the solution under one motion in one mass position, and the modes of that position."""
        number = find_position(position, self.position_names)
        motion_count = len(self.data.suite)
        if motion not in range(1, motion_count + 1):
            raise KeyError(f"There is no motion {quote(motion)}. The motions are numbered from 1 to {motion_count}.")
        return self.data.motions[motion - 1][number], self.run.modes[self.data.positions[number]]

    def compute_series(self, rows: Index, position: str, motion: int) -> Array:
        """Return the signed values of these rows at every sample, shape (rows, samples)."""
        solution, modes = self.get_motion(position, motion)
        return self.run.operator[rows] @ solution.build_basis(modes) @ solution.coordinates

    def compute_estimate(self, rows: Index, rule: str) -> Array:
        """Return the response-spectrum estimate of these rows' peaks, or NaN if the history has no spectra."""
        operator = self.run.operator[rows]
        axes = build_axes(self.data.angle)
        peaks = np.zeros(len(rows))
        for number, index in enumerate(self.data.positions):
            modes = self.run.modes[index]
            modal_values = operator @ modes.states
            unit_residuals = operator @ modes.residual_states @ axes.T
            correlation = factorise_modal_rule(rule, modes.omega, modes.damping)
            for solutions in self.data.motions:
                solution = solutions[number]
                if solution.spectral is None or not solution.spectral.any():
                    return np.full(len(rows), np.nan)
                amplitudes = modes.participation[:, :3] @ axes.T * solution.spectral
                residuals = unit_residuals * abs(axes @ solution.ground).max(axis=1)
                response = RealModeResponse(modal_values, amplitudes, residuals, correlation)
                peaks = np.maximum(peaks, combine_response(response, "srss").values)
        return peaks

    def compute_acceleration(
        self, table: str, at: str, direction: str | float, point: tuple[float, float] | None, position: str, motion: int
    ) -> Record:
        """Return the total acceleration of a node (`table` is "nodes") or of a point on a floor ("diaphragms")."""
        from femrs.ground_motion.record import Record
        from femrs.results.floor_points import build_floor_point_row

        run = self.run
        solution, modes = self.get_motion(position, motion)
        unit_vector = parse_direction(direction)
        names = list(run.layout.tables[table][0])
        if at not in names:
            noun = "node" if table == "nodes" else "floor"
            raise KeyError(f"There is no {noun} {quote(at)}. {suggest(at, names) or 'The model has none.'}")
        if table == "nodes":
            row = unit_vector @ run.operator[run.layout.get_indices(table)[names.index(at), :3]].toarray()
        else:
            row = build_floor_point_row(run, names.index(at), point, unit_vector)
        basis_values = (row @ solution.build_basis(modes))[: len(solution.accelerations)]
        total = basis_values @ solution.accelerations + unit_vector @ solution.ground
        return Record(total * LENGTHS[run.units.length], solution.step, name=f"{at}, {direction}")


class History(Quantities):
    """The peak values of a linear time history, enveloped over the mass positions and over a suite of motions.

    Get one from ``results.histories[name]``. Peaks are never negative, and are in the model's units. It has every
    table of `Quantities`, such as ``base``, ``nodes``, ``frames`` and ``storeys``.

    Attributes
    ----------
    description : str
        The records, loads and options, in one line.
    suite : list of str
        The name of each ground motion.
    peak_times : Quantities
        The time of each peak, in seconds.
    positions : Quantities
        The name of the mass position that governs each peak.
    motions : Quantities
        The number of the motion that governs each peak, counted from 1.
    mean : Quantities or None
        For a suite, the mean of the peaks of its motions.
    inertial, pseudo_static : Quantities or None
        Under multi-support excitation, the peaks of each part of the response.
    imbalance : float
        The largest error in the energy balance, as a fraction of the peak input energy.

    Examples
    --------
    >>> shake = femrs.run(femrs.load_model("five-history.toml")).histories["shake"]
    >>> round(shake.base["fx"].item()), round(shake.peak_times.base["fx"].item(), 1)
    (5800, 5.7)
    """

    def __init__(self, case: HistoryCase) -> None:
        layout = case.run.layout
        data = case.data
        super().__init__(layout, data.peaks.__getitem__)
        self._case = case
        position_names = np.array(case.position_names, dtype=object)
        position_count = len(position_names)
        self.description = data.description
        self.suite = list(data.suite)
        self.peak_times = Quantities(layout, data.times.__getitem__)
        self.positions = Quantities(layout, lambda rows: position_names[data.governing[rows] % position_count])
        self.motions = Quantities(layout, lambda rows: data.governing[rows] // position_count + 1)
        self.mean = None if data.mean is None else Quantities(layout, data.mean.__getitem__)
        parts = {name: Quantities(layout, peaks.__getitem__) for name, peaks in data.parts.items()}
        self.inertial = parts.get("inertial")
        self.pseudo_static = parts.get("pseudo_static")
        self.imbalance = max(_compute_imbalance(solution) for solutions in data.motions for solution in solutions)

    def times(self, *, position: str = "centered", motion: int = 1) -> Array:
        """Return the times at which `series` is sampled.

        Parameters
        ----------
        position : str, default "centered"
            The mass position: "centered" or, with mass shifts, "+x", "-x", "+y" or "-y".
        motion : int, default 1
            The number of the ground motion in the suite, counted from 1.

        Returns
        -------
        numpy.ndarray
            Evenly spaced times in seconds, shape (samples,). The step may be a fraction of the record's.

        Raises
        ------
        KeyError
            If there is no such mass position or motion.

        Examples
        --------
        >>> shake = femrs.run(femrs.load_model("five-history.toml")).histories["shake"]
        >>> shake.times()[[0, -1]].round(1).tolist()
        [0.0, 20.0]
        """
        solution, _ = self._case.get_motion(position, motion)
        return solution.step * np.arange(solution.coordinates.shape[1], dtype=float)

    def series(self, table: str, *key: Label, position: str = "centered", motion: int = 1) -> Array:
        """Return the signed values of some quantities at every time step.

        Parameters
        ----------
        table : str
            The name of a table, such as "frames".
        *key : str, int, list or slice
            The labels within that table, as for indexing it: ``series("frames", "C1", "i", "M3")``.
        position : str, default "centered"
            The mass position: "centered" or, with mass shifts, "+x", "-x", "+y" or "-y".
        motion : int, default 1
            The number of the ground motion in the suite, counted from 1.

        Returns
        -------
        numpy.ndarray
            Values in the model's units, with the shape that `key` selects and a last axis for the `times`.

        Raises
        ------
        KeyError
            If there is no such table, label, mass position or motion.

        Examples
        --------
        >>> shake = femrs.run(femrs.load_model("five-history.toml")).histories["shake"]
        >>> shake.series("base", "fx").shape == shake.times().shape
        True
        """
        case = self._case
        layout = case.run.layout
        if table not in layout.tables:
            raise KeyError(f"There is no table {quote(table)}. {suggest(table, layout.tables)}")
        rows = np.asarray(Table(layout.get_indices(table), *layout.tables[table])[key])
        values = case.compute_series(layout.find_governing_rows(case.data.peaks)[rows.ravel()], position, motion)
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
        """Return the total acceleration of a node or of a point on a floor, as a record.

        Parameters
        ----------
        at : str or int
            The name of a node or a floor. A name that belongs to both means the node, unless `point` is given.
        direction : {"x", "y", "z"} or float, default "x"
            An axis, or a horizontal angle in degrees from +X.
        point : tuple of float, optional
            The x and y of a point on the floor, in the model's unit of length. The default is the floor's center.
        position : str, default "centered"
            The mass position: "centered" or, with mass shifts, "+x", "-x", "+y" or "-y".
        motion : int, default 1
            The number of the ground motion in the suite, counted from 1.

        Returns
        -------
        Record
            The acceleration in m/s², including that of the ground. Its ``spectrum`` is the floor response spectrum.

        Raises
        ------
        KeyError
            If there is no such node, floor, direction, mass position or motion, or the point is not on the floor.

        Examples
        --------
        >>> shake = femrs.run(femrs.load_model("five-history.toml")).histories["shake"]
        >>> roof = shake.acceleration("L5", "x", (18, 12))
        >>> round(abs(roof.acceleration).max().item(), 1)
        8.0
        """
        table = "nodes" if point is None and str(at) in self.nodes else "diaphragms"
        if point is None and table == "diaphragms" and str(at) not in self.diaphragms:
            names = [*self.diaphragms, *self.nodes]
            raise KeyError(f"There is no floor or node {quote(at)}. {suggest(at, names)}")
        return self._case.compute_acceleration(table, str(at), direction, point, position, motion)

    def estimate(self, rule: str) -> Quantities:
        """Return the peaks that a response-spectrum analysis would give from the spectra of the same records.

        Parameters
        ----------
        rule : {"abs", "srss", "cqc"}
            The modal combination. The components of the ground motion are combined by SRSS.

        Returns
        -------
        Quantities
            Peaks in the model's units. They are NaN for a history with loads, with non-classical damping, or with
            multi-support excitation.

        Raises
        ------
        KeyError
            If there is no such rule.

        Examples
        --------
        >>> shake = femrs.run(femrs.load_model("five-history.toml")).histories["shake"]
        >>> round((shake.estimate("cqc").base["fx"] / shake.base["fx"]).item(), 2)
        0.99
        """
        if rule not in ("abs", "srss", "cqc"):
            raise KeyError(f'There is no rule {quote(rule)}. Use "abs", "srss" or "cqc".')
        layout = self._case.run.layout
        peaks = self._case.compute_estimate(np.arange(layout.size), rule)
        return Quantities(layout, layout.compute_reported(peaks, peaks).__getitem__)


def _compute_imbalance(solution: MotionSolution) -> float:
    """Return the largest error in the energy balance, as a fraction of the peak input energy."""
    input_energy, stored_energy, dissipated_energy = solution.energy
    return float(abs(input_energy - stored_energy - dissipated_energy).max() / (input_energy.max() or 1))


def get_history_case(history: History) -> HistoryCase:
    """Return the internal view of a time history."""
    return history._case
