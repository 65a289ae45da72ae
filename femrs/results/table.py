"""Result tables: NumPy arrays that are indexed by the names in the model."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femrs.common import result_tables
from femrs.common.messages import format_list, quote, suggest
from femrs.common.result_layout import ResultLayout

Label = str | int | slice | list[str] | list[int] | range | NDArray[Any]


class Table:
    """A read-only array whose leading axes are indexed by name, as in ``frames["C1", "i", "M3"]``.

    An integer is a name, as it is in the model, and never a position. A list selects several labels, and ``:``
    selects a whole axis. Tables come from the results of `femrs.run`; there is no need to construct one.

    Parameters
    ----------
    array : numpy.ndarray
        The values. Any axes after the labelled ones, such as an axis of modes, are indexed by position.
    *labels : sequence of str
        The labels along each leading axis.

    Attributes
    ----------
    array : numpy.ndarray
        All the values, read-only, in the model's units. Index it by position.
    labels : tuple of sequence of str
        The labels along each named axis.
    names : list of str
        The labels along the first axis.

    Examples
    --------
    >>> frames = femrs.run(femrs.load_model("pavilion.toml")).responses["quake"].frames
    >>> frames.labels[1:]
    (['i', 'j'], ['P', 'V2', 'V3', 'T', 'M2', 'M3'])
    >>> round(float(frames["A", "i", "M3"]), 1)
    367.2
    >>> frames[["A", "B"], :, "M3"].shape
    (2, 2)
    """

    def __init__(self, array: NDArray[Any], *labels: Sequence[str]) -> None:
        self.array = array.view()
        self.array.flags.writeable = False
        self.labels = labels

    @property
    def names(self) -> list[str]:
        """The labels along the first axis, as a list: in most tables, the names of nodes, members or floors."""
        return list(self.labels[0])

    @cached_property
    def _positions(self) -> list[dict[str, int]]:
        return [{label: index for index, label in enumerate(axis)} for axis in self.labels]

    def __getitem__(self, key: Label | tuple[Label, ...]) -> Any:
        """Return the values at the given labels.

        Parameters
        ----------
        key : str, int, list or tuple of these
            For each leading axis, a label, a list of labels, or ``:`` for all of them.

        Returns
        -------
        float or numpy.ndarray
            The values, in the model's units. An axis that is given one label is dropped.

        Raises
        ------
        KeyError
            If a label is unknown, if a slice has limits, or if there are more labels than named axes.

        Examples
        --------
        >>> results = femrs.run(femrs.load_model("pavilion.toml"))
        >>> results.static["dead"].frames["A", "i"].shape
        (6,)
        """
        keys = key if isinstance(key, tuple) else (key,)
        if len(keys) > len(self.labels):
            raise KeyError(f"This table has {len(self.labels)} named axes. Index any further axes on the result.")
        values: Any = self.array
        # One axis at a time, last first, so that two lists select a block and not pairs of labels.
        for axis, label in reversed(list(enumerate(keys))):
            values = values[(slice(None),) * axis + (self._find_position(axis, label),)]
        return values

    def _find_position(self, axis: int, label: Label) -> Any:
        """Return the NumPy index that corresponds to a label, a list of labels or a whole axis."""
        if isinstance(label, slice):
            # With numbered nodes, 1:5 would look like names but select positions.
            if label != slice(None):
                raise KeyError("Names have no ranges. Give a list of names, or slice .array by position.")
            return label
        if isinstance(label, list | range | np.ndarray):
            return [self._find_position(axis, item) for item in label]
        if str(label) not in self._positions[axis]:
            raise KeyError(f"There is no {quote(label)} here. {suggest(label, self.labels[axis])}")
        return self._positions[axis][str(label)]

    def __contains__(self, name: object) -> bool:
        """Return whether the first axis has this label.

        Parameters
        ----------
        name : str or int
            The label to look for.

        Returns
        -------
        bool
            True if the label is in `names`.

        Examples
        --------
        >>> "A" in femrs.run(femrs.load_model("pavilion.toml")).static["dead"].frames
        True
        """
        return str(name) in self._positions[0]

    def __iter__(self) -> Iterator[str]:
        """Return an iterator over the labels of the first axis.

        Returns
        -------
        iterator of str
            The labels, in the order of `names`.

        Examples
        --------
        >>> list(femrs.run(femrs.load_model("pavilion.toml")).static["dead"].base)
        ['fx', 'fy', 'fz', 'mx', 'my', 'mz']
        """
        return iter(self.labels[0])

    def __len__(self) -> int:
        """Return the length of the first axis.

        Returns
        -------
        int
            The number of `names`.

        Examples
        --------
        >>> len(femrs.run(femrs.load_model("pavilion.toml")).static["dead"].storeys)
        1
        """
        return len(self.labels[0])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        """Return the values as an array, so that NumPy's functions accept a table.

        Parameters
        ----------
        dtype : numpy.dtype, optional
            The type of the result. By default it is that of `array`.
        copy : bool, optional
            Whether to copy the values. By default they are copied only if necessary.

        Returns
        -------
        numpy.ndarray
            The values, with the shape of `array`.

        Examples
        --------
        >>> np.asarray(femrs.run(femrs.load_model("pavilion.toml")).static["dead"].base).shape
        (6,)
        """
        return np.array(self.array, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        axes = " by ".join(f"[{format_list(axis, 12)}]" for axis in self.labels)
        return f"<Table {self.array.shape}: {axes}>"


class Quantities:
    """The result tables of one case: a static case, a set of modes, or the peaks of a response or a history.

    Each table is computed when it is first used. Values are in the model's units. Tables of modal values have one
    more axis, the last, for the modes. Instances come from the results of `femrs.run`.

    Parameters
    ----------
    layout : ResultLayout
        The rows that each table occupies, and the labels of its axes.
    values : callable
        A function that returns the values in a slice of rows.

    Attributes
    ----------
    base : Table
        The base reaction.
    nodes : Table
        Nodal displacements in global axes.
    reactions : Table
        The forces that supports and ground springs exert on the structure.
    frames : Table
        Frame end forces in local axes.
    springs : Table
        Spring forces in global axes.
    dampers : Table
        The viscous force and the stroke of each damper.
    diaphragms : Table
        Floor displacements at each floor's center.
    floor_forces : Table
        The applied or inertia forces on each floor and its nodes.
    storeys : Table
        The forces and drifts of the storey under each floor.
    edges : Table
        Storey drifts at the edges of each floor's plan.
    shells : Table
        Mean shell forces and moments per unit width, in local axes.
    stresses : Table
        Mean shell stresses in local axes.
    piers : Table
        Section forces at the bottom and the top of each pier.
    spandrels : Table
        Section forces at the left and right ends of each spandrel.
    cuts : Table
        The resultant forces on each section cut.
    coupled_walls : Table
        The overturning moment and degree of coupling of coupled walls.
    panels : Table
        The in-plane deformation of each wall panel.

    Examples
    --------
    >>> quake = femrs.run(femrs.load_model("pavilion.toml")).responses["quake"]
    >>> quake.storeys.names
    ['roof']
    >>> round(float(quake.frames["A", "i", "M3"]), 1)
    367.2
    """

    def __init__(self, layout: ResultLayout, values: Callable[[slice], NDArray[Any]]) -> None:
        self._layout = layout
        self._values = values
        self._tables: dict[str, Table] = {}

    def _table(self, name: str) -> Table:
        """Return a declared table, computing it on first use."""
        if name not in self._tables:
            result_tables.get_table_spec(name)  # rejects a table that is not declared
            values = self._values(self._layout.get_rows(name))
            shape = (*self._layout.get_shape(name), *values.shape[1:])
            self._tables[name] = Table(values.reshape(shape), *self._layout.tables[name])
        return self._tables[name]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {', '.join(self._layout.tables)}>"

    @property
    def base(self) -> Table:
        """The base reaction, with shape (6,).

        The columns are fx fy fz (force) and mx my mz (force * length). It is minus the resultant of the applied or
        inertia forces, about the origin, on the undeformed structure.
        """
        return self._table(result_tables.BASE.name)

    @property
    def nodes(self) -> Table:
        """Nodal displacements in global axes, with shape (nodes, 6).

        The columns are ux uy uz (length) and rx ry rz (radians).
        """
        return self._table(result_tables.NODES.name)

    @property
    def reactions(self) -> Table:
        """The forces that supports and ground springs exert on the structure, with shape (supported nodes, 6).

        The columns are fx fy fz (force) and mx my mz (force * length), in global axes.
        """
        return self._table(result_tables.REACTIONS.name)

    @property
    def frames(self) -> Table:
        """Frame end forces in local axes, with shape (frames, 2, 6).

        The columns are P V2 V3 (force) and T M2 M3 (force * length). The ends are i and j, and the forces are those
        at the faces of the rigid ends.
        """
        return self._table(result_tables.FRAMES.name)

    @property
    def springs(self) -> Table:
        """Spring forces in global axes, with shape (springs, 6).

        The columns are fx fy fz (force) and mx my mz (force * length). Each is the stiffness times the displacement
        of the last node, relative to the first node if there are two.
        """
        return self._table(result_tables.SPRINGS.name)

    @property
    def dampers(self) -> Table:
        """The viscous force and the stroke of each damper, with shape (dampers, 2).

        The columns are force (force) and stroke (length).
        """
        return self._table(result_tables.DAMPERS.name)

    @property
    def diaphragms(self) -> Table:
        """Floor displacements at each floor's center, with shape (floors, 3).

        The columns are ux uy (length) and rz (radians).
        """
        return self._table(result_tables.DIAPHRAGMS.name)

    @property
    def floor_forces(self) -> Table:
        """The applied or inertia forces on each floor and its nodes, with shape (floors, 3).

        The columns are fx fy (force) and mz (force * length), about the floor's center.
        """
        return self._table(result_tables.FLOOR_FORCES.name)

    @property
    def storeys(self) -> Table:
        """The forces and drifts of the storey under each floor, with shape (floors, 13).

        The columns are shear_x shear_y (force), torque overturning_x overturning_y (force * length), drift_x drift_y
        (length) and drift_ratio_x drift_ratio_y at the floor's center. The same four drifts follow with the prefix
        ``edge_``, at the worse edge of the plan.
        """
        return self._table(result_tables.STOREYS.name)

    @property
    def edges(self) -> Table:
        """Storey drifts at the edges of each floor's plan, with shape (floors, 4, 2).

        The columns are drift_x drift_y (length) and drift_ratio_x drift_ratio_y. The last axis is low and high: the
        drift along x is taken at the lowest and the highest y, and the reverse.
        """
        return self._table(result_tables.EDGES.name)

    @property
    def shells(self) -> Table:
        """Mean shell forces and moments per unit width, in local axes, with shape (shells, 8).

        The columns are F11 F22 F12 (force / length), M11 M22 M12 (force * length / length) and V13 V23 (force /
        length).
        """
        return self._table(result_tables.SHELLS.name)

    @property
    def stresses(self) -> Table:
        """Mean shell stresses in local axes, with shape (shells, 3, 3).

        The columns are S11 S22 S12 (force / length**2). The faces are top, middle and bottom.
        """
        return self._table(result_tables.STRESSES.name)

    @property
    def piers(self) -> Table:
        """Section forces at the bottom and the top of each pier, with shape (piers, 2, 6).

        The columns are P V2 V3 (force) and T M2 M3 (force * length).
        """
        return self._table(result_tables.PIERS.name)

    @property
    def spandrels(self) -> Table:
        """Section forces at the left and right ends of each spandrel, with shape (spandrels, 2, 6).

        The columns are P V2 V3 (force) and T M2 M3 (force * length).
        """
        return self._table(result_tables.SPANDRELS.name)

    @property
    def cuts(self) -> Table:
        """The resultant forces on each section cut, with shape (cuts, 6).

        The columns are P V2 V3 (force) and T M2 M3 (force * length).
        """
        return self._table(result_tables.CUTS.name)

    @property
    def coupled_walls(self) -> Table:
        """The overturning moment and degree of coupling of coupled walls, with shape (walls, 2, 3).

        The columns are overturning and by_axial_force (force * length), and their ratio axial_share. The directions
        are x and y. Moments are taken at the bottom of the piers, about their common centroid.
        """
        return self._table(result_tables.COUPLED_WALLS.name)

    @property
    def panels(self) -> Table:
        """The in-plane deformation of each wall panel, with shape (panels, 3).

        The columns are drift_ratio, rotation (radians) and shear_strain. The shear strain is the drift ratio minus
        the rigid-body rotation.
        """
        return self._table(result_tables.PANELS.name)


def get_table(case: Quantities, name: str) -> Table:
    """Return one of a case's result tables by name. For use inside femrs."""
    return case._table(name)


def get_layout(case: Quantities) -> ResultLayout:
    """Return the layout of a case's result tables. For use inside femrs."""
    return case._layout


def get_values(case: Quantities, rows: slice) -> NDArray[Any]:
    """Return a case's values in a range of the layout's rows. For use inside femrs."""
    return case._values(rows)
