"""`Design` and `Designs`: the stresses, ratios, resultants and concurrent forces of each case."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.common.messages import quote, suggest
from femrs.results.design import concurrent_forces, directions, fibres, ratios
from femrs.results.design.cases import DesignCase
from femrs.results.storage.schema import RunData
from femrs.results.table import Table
from femrs.results.units import get_column_unit

# These columns describe one instant, so they have no mean over a suite.
_INSTANT_COLUMNS = {*ratios.COLUMNS[2:], "angle", "max_angle", "min_angle"}
_TABLES_WITHOUT_RESULTANTS = ("edges", "coupled_walls", "stresses", "panels")
Names = Sequence[str] | None


@dataclass(frozen=True)
class DesignCalculator:
    """The internal view of a `Design`. Each method computes one table for these `names`, or by default for all."""

    case: DesignCase
    get_capacities: Callable[[], ratios.Capacities]
    is_mean: bool = False  # whether a suite gives the mean of its motions instead of their envelope

    def compute_fibres(self, names: Names = None) -> Table:
        """Return the extreme normal stresses of frames."""
        names, frames = self._select("frames", names)
        return self._build_table(
            lambda case: fibres.compute_fibre_stresses(case, frames), names, fibres.PLACES, fibres.COLUMNS
        )

    def compute_ratios(self, names: Names = None) -> Table:
        """Return the design ratios of those frames that have capacities."""
        _, frames = self._select("frames", names)
        all_capacities = self.get_capacities()
        capacities = all_capacities[np.flatnonzero(np.isin(all_capacities.frames, frames))]
        frame_names = self.case.run.layout.tables["frames"][0]
        names = [frame_names[frame] for frame in capacities.frames]
        return self._build_table(partial(ratios.compute_ratios, capacities=capacities), names, ratios.COLUMNS)

    def compute_principal(self, names: Names = None) -> Table:
        """Return the principal stresses of shells."""
        names, shells = self._select("stresses", names)
        faces = self.case.run.layout.tables["stresses"][1]
        compute = partial(directions.compute_principal_stresses, shells=shells)
        return self._build_table(compute, names, faces, directions.PRINCIPAL_COLUMNS)

    def compute_corners(self, names: Names = None) -> Table:
        """Return the resultant drifts at the corners of floors."""
        names, floors = self._select("edges", names)
        compute = partial(directions.compute_corner_drifts, floors=floors)
        return self._build_table(compute, names, directions.CORNERS, directions.CORNER_COLUMNS)

    def compute_resultant(self, table: str, first: str, second: str, names: Names = None) -> Table:
        """Return the largest resultant of two columns of a table."""
        self._check_components(table, first, second)
        layout = self.case.run.layout
        *labels, columns = layout.tables[table]
        rows = layout.get_indices(table)[..., [columns.index(first), columns.index(second)]]
        if labels:
            labels[0], selected = self._select(table, names)
            rows = rows[selected]
        compute = partial(directions.compute_resultants, rows=rows)
        return self._build_table(compute, *labels, directions.RESULTANT_COLUMNS)

    def compute_concurrent_forces(self, table: str, names: Names = None) -> Table:
        """Return all six forces of a table when each is at its maximum and at its minimum."""
        if table not in concurrent_forces.TABLES:
            choices = ", ".join(concurrent_forces.TABLES)
            raise KeyError(f"There are no concurrent forces for {quote(table)}. Choose from: {choices}.")
        layout = self.case.run.layout
        names, selected = self._select(table, names)
        inner_labels = layout.tables[table][1:]
        compute = partial(concurrent_forces.compute_concurrent_forces, rows=layout.get_indices(table)[selected])
        labels = (names, *inner_labels, concurrent_forces.SIDES, inner_labels[-1])
        return self._build_table(compute, *labels, average_all=True)

    def _check_components(self, table: str, first: str, second: str) -> None:
        """Raise KeyError unless these two columns of the table are components of one vector."""
        run = self.case.run
        choices = [name for name in run.layout.tables if name not in _TABLES_WITHOUT_RESULTANTS]
        if table not in choices:
            raise KeyError(f"There are no resultants of {quote(table)}. Choose from: {', '.join(choices)}.")
        columns = run.layout.tables[table][-1]
        for column in (first, second):
            if column not in columns:
                raise KeyError(f"There is no {quote(column)} in {table}. {suggest(column, columns)}")
            if column.startswith("edge_"):
                raise KeyError(f"{quote(column)} is the larger of two edges, so it has no single place. Use `corners`.")
        if first == second or get_column_unit(first, run.units) != get_column_unit(second, run.units):
            raise KeyError(f"{quote(first)} and {quote(second)} are not two components of one vector.")

    def _select(self, table: str, names: Names) -> tuple[list[str], Index]:
        """Return these names, or all in the table, with their indices along its first axis."""
        index_of = {name: index for index, name in enumerate(self.case.run.layout.tables[table][0])}
        names = list(index_of if names is None else names)
        return names, np.array([index_of[name] for name in names], dtype=np.intp)

    def _build_table(
        self, compute: Callable[[DesignCase], Array], *labels: Sequence[str], average_all: bool = False
    ) -> Table:
        """Return the table that `compute` gives. In a mean, columns of one instant are NaN unless `average_all`."""
        if not labels[0]:
            return Table(np.zeros(tuple(map(len, labels))), *labels)
        if not self.is_mean:
            return Table(compute(self.case), *labels)
        motions = range(self.case.motion_count)
        mean = np.mean([compute(replace(self.case, suite_member=motion)) for motion in motions], axis=0)
        if not average_all:
            mean[..., [label in _INSTANT_COLUMNS for label in labels[-1]]] = np.nan
        return Table(mean, *labels)


class Design:
    """The stresses, design ratios, resultants and concurrent forces of one case, in the model's units.

    Get one from ``results.design[name]``. Each value is formed from signed forces, in every mode or at every time
    step, before its peak is found. A "summed" column gives the conservative value from the separate peaks instead.
    Gravity is included only through a load combination. Each table is computed when it is first read.

    Attributes
    ----------
    fibres : Table
        The extreme normal stresses in frames.
    ratios : Table
        The axial force and bending interaction ratios of frames.
    principal : Table
        The principal stresses in shells.
    corners : Table
        The resultant drifts at the corners of floors.
    mean : Design or None
        The same tables as the mean over a suite of ground motions.

    Examples
    --------
    >>> design = femrs.run(femrs.load_model("pavilion.toml")).design["seismic"]
    >>> design.fibres["A", "i", ["min", "summed_min"]].round(-2).tolist()
    [-30800.0, -40500.0]
    """

    def __init__(self, calculator: DesignCalculator) -> None:
        self._calculator = calculator

    def __repr__(self) -> str:
        title = self._calculator.case.title
        return f"<Design of {title}: fibres, ratios, principal, corners, resultant(), accompanying()>"

    @cached_property
    def mean(self) -> Design | None:
        """The same tables as the mean over a suite of motions, instead of its envelope; None without a suite.

        Locations, times and angles have no mean, and are NaN.
        """
        calculator = self._calculator
        if calculator.is_mean or calculator.case.motion_count == 1:
            return None
        return Design(replace(calculator, is_mean=True))

    @cached_property
    def fibres(self) -> Table:
        """The extreme normal stresses over each frame's gross section, in force/length², with tension positive.

        The shape is (frames, 3, 4). The labels are the frame; "i", "j" and "anywhere"; and "max", "min", "summed_max"
        and "summed_min". A general section without section moduli gives NaN.
        """
        return self._calculator.compute_fibres()

    @cached_property
    def ratios(self) -> Table:
        """The largest interaction ratio along each frame that has capacities, shape (frames, 9).

        The columns are "ratio" and "summed"; "at", a distance from node i; "time", in seconds; the concurrent forces
        "P", "M2" and "M3"; and the moment amplifications "amplification2" and "amplification3". The ratio is infinite
        if the compression reaches the buckling load.
        """
        return self._calculator.compute_ratios()

    @cached_property
    def principal(self) -> Table:
        """The extreme in-plane stresses of each shell, in force/length², shape (shells, 3, 5).

        The labels are the shell; "top", "middle" and "bottom"; and "max", "min", "shear", "max_angle" and "min_angle".
        The angles are in degrees from local axis 1 towards axis 2.
        """
        return self._calculator.compute_principal()

    @cached_property
    def corners(self) -> Table:
        """The storey drift at each floor's corners, in its worst direction, shape (floors, 4, 4).

        The labels are the floor; "SW", "SE", "NE" and "NW", with north along +Y; and "drift" (a length),
        "drift_ratio", "angle" (in degrees from +X) and "summed".
        """
        return self._calculator.compute_corners()

    def resultant(self, table: str, first: str, second: str) -> Table:
        """Return the largest resultant of two components: the peak of first·cos θ + second·sin θ over all θ.

        Parameters
        ----------
        table : str
            The name of a result table, such as "frames", "reactions", "springs" or "storeys".
        first, second : str
            Two of its columns with the same unit, such as "fx" and "fy".

        Returns
        -------
        Table
            The axes of that table, with the last replaced by "resultant", "angle" and "summed". The angle is in
            degrees from the first component towards the second, from 0 to below 180.

        Raises
        ------
        KeyError
            If there is no such table or column, or the columns are not components of one vector.

        Examples
        --------
        >>> design = femrs.run(femrs.load_model("pavilion.toml")).design["quake"]
        >>> design.resultant("reactions", "fx", "fy")["A0", ["resultant", "summed"]].round().tolist()
        [156.0, 197.0]
        """
        return self._calculator.compute_resultant(table, first, second)

    def accompanying(self, table: str = "frames") -> Table:
        """Return the concurrent forces: all six forces when each one is at its maximum and at its minimum.

        Parameters
        ----------
        table : {"frames", "piers", "spandrels", "cuts", "reactions", "springs"}, default "frames"
            The table of forces.

        Returns
        -------
        Table
            Signed forces and moments. The axes are the name; the end, if there are two; the leading force; "max" and
            "min"; and the six forces.

        Raises
        ------
        KeyError
            If the table is not one of those.

        Examples
        --------
        >>> design = femrs.run(femrs.load_model("pavilion.toml")).design["seismic"]
        >>> design.accompanying("frames")["A", "i", "M3", "min", ["P", "M3"]].round().tolist()
        [-244.0, -411.0]
        """
        return self._calculator.compute_concurrent_forces(table)


class Designs(Mapping[str, Design]):
    """A read-only mapping from the name of any load case, response, history or combination to its `Design`.

    Get it from ``results.design``.

    Attributes
    ----------
    get, items, keys, values : callable
        The usual methods of a mapping.

    Examples
    --------
    >>> designs = femrs.run(femrs.load_model("pavilion.toml")).design
    >>> list(designs)
    ['dead', 'quake', 'seismic']
    """

    def __init__(self, run: RunData) -> None:
        self._run = run
        self._names = dict.fromkeys([*run.static, *run.responses, *run.histories, *run.combinations])
        self._designs: dict[str, Design] = {}

    def __getitem__(self, name: str) -> Design:
        """Return the `Design` of the case with this name, or raise KeyError."""
        name = str(name)
        if name not in self._names:
            raise KeyError(f"There is no case {quote(name)}. {suggest(name, self._names)}")
        if name not in self._designs:
            self._designs[name] = Design(
                DesignCalculator(DesignCase.from_name(self._run, name), lambda: self._capacities)
            )
        return self._designs[name]

    def __iter__(self) -> Iterator[str]:
        """Iterate over the names of the cases."""
        return iter(self._names)

    def __len__(self) -> int:
        """Return the number of cases."""
        return len(self._names)

    def __repr__(self) -> str:
        return f"<Designs: {', '.join(self._names)}>"

    @cached_property
    def _capacities(self) -> ratios.Capacities:
        return ratios.Capacities.from_run(self._run)

    @cached_property
    def _checked(self) -> dict[str, Design]:
        run = self._run
        combinations = [get_calculator(self[name]).case for name in run.combinations]
        combined = {name for case in combinations for name in (*case.responses, *case.histories)}
        uncombined = [name for name in (*run.responses, *run.histories) if name not in combined]
        names = [*run.combinations, *uncombined] or list(run.static)
        return {name: self[name] for name in names}


def get_calculator(design: Design) -> DesignCalculator:
    """Return the internal view of `design`."""
    return design._calculator


def get_capacities(designs: Designs) -> ratios.Capacities:
    """Return the capacities of the frames that have any."""
    return designs._capacities


def get_checked_designs(designs: Designs) -> dict[str, Design]:
    """Return the cases whose design ratios are checked by default.

    They are the combinations, and the responses and histories that are in none. Failing those, they are the load cases.
    """
    return designs._checked
