"""The recovery of results: every reported quantity is one row of a sparse operator.

The operator acts on a *state*, which describes one static case, one mode or one instant. Its parts are, in order:

1. the displacements of all DOFs;
2. sums of the applied or inertia forces: by group of points, by floor, and at each support;
3. each damper's force and internal stroke;
4. if any support moves, the six displacements of the ground under each supported node.

The rows follow the tables that `femrs.common.result_tables` declares.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np
from scipy import sparse

from femrs.common import result_tables as tables
from femrs.common.arrays import (
    Array,
    Index,
    Sparse,
    build_diagonal,
    build_rigid_transform,
    build_selection_matrix,
    divide_safely,
    get_dofs,
)
from femrs.common.messages import Log
from femrs.common.result_layout import ResultLayout
from femrs.fe.connectivity import Storeys
from femrs.fe.dampers import Dampers
from femrs.fe.loads import Loading
from femrs.fe.piers_spandrels import WallResults
from femrs.fe.storey_forces import FORCE_COUNT, StoreyCuts
from femrs.fe.structure import Structure
from femrs.inputs.schema.core import PlainModel

# Takes the operator for fixed supports, its layout, and the rows that pick the loads on the supports from a state.
# Returns the operator's columns for the displacements of the ground.
SupportColumnBuilder = Callable[[Sparse, ResultLayout, Sparse], Sparse]


class Recovery:
    """The operator that gives all results from a state. It is complete when it is constructed.

    Parameters
    ----------
    stiffness : sparse array, shape (DOFs, DOFs)
        The stiffness matrix, including any geometric stiffness.
    reactions : sparse array, shape (DOFs, DOFs)
        The matrix that gives the support reactions from Ku - f.
    build_support_columns : callable, optional
        Needed only if supports move; see `SupportColumnBuilder`.

    Attributes
    ----------
    operator : sparse array, shape (results, state)
    layout : ResultLayout
        The table and the labels of each row of the operator.
    dampers : Dampers
    """

    def __init__(
        self,
        model: PlainModel,
        structure: Structure,
        storeys: Storeys,
        stiffness: Sparse,
        reactions: Sparse,
        log: Log,
        build_support_columns: SupportColumnBuilder | None = None,
    ) -> None:
        self._cuts = StoreyCuts(structure, storeys, log)
        self.dampers = Dampers.from_model(model, structure)
        self._walls = WallResults(model, structure)
        supported = np.flatnonzero(structure.grounded.any(axis=1))
        support_dofs = get_dofs(supported).ravel()
        self._force_sums = sparse.vstack([self._cuts.resultants, structure.floor_spread.T], format="csr")
        self._support_sums = reactions[support_dofs]

        # Each of these four matrices picks one part from a state.
        sizes = [structure.size, self._cuts.resultants.shape[0], 3 * len(structure.floors.names), len(support_dofs)]
        state_size = sum(sizes) + 2 * len(self.dampers.names)
        displacements, resultants, floor_forces, support_loads = (
            build_selection_matrix(np.arange(start, stop), state_size)
            for start, stop in pairwise(np.cumsum([0, *sizes]))
        )

        rows = _RowCollector()
        to_origin = np.tile(build_rigid_transform(structure.middle).T, resultants.shape[0] // 6)
        rows.add(tables.BASE.name, [], sparse.csr_array(-to_origin) @ resultants)
        rows.add(tables.NODES.name, structure.node_index, displacements[: 6 * len(structure.node_index)])
        ground_springs = structure.assemble([structure.ground_springs])[support_dofs]
        reaction_rows = (self._support_sums @ stiffness - ground_springs) @ displacements - support_loads
        rows.add(tables.REACTIONS.name, [structure.point_names[node] for node in supported], reaction_rows)
        rows.add(tables.FLOOR_FORCES.name, structure.floors.names, floor_forces)
        storey_forces = self._cuts.build_load_rows() @ resultants
        storey_forces += self._cuts.build_reaction_rows(supported) @ reaction_rows
        storey_forces += self._cuts.build_displacement_rows() @ displacements
        _add_floor_tables(rows, structure, storeys, storey_forces, displacements)
        rows.add(tables.DAMPERS.name, self.dampers.names, self.dampers.build_recovery_rows(displacements, sum(sizes)))
        for table, (names, operator) in self._walls.rows.items():
            rows.add(table, names, operator @ displacements)
        self._family_starts = _add_element_tables(rows, structure, state_size)

        self.layout = _build_layout(rows.build_labels(), storeys)
        self.operator = rows.build_operator()
        self._movement_count = 0
        if build_support_columns is not None:
            columns = build_support_columns(self.operator, self.layout, support_loads)
            self.operator = sparse.hstack([self.operator, columns], format="csr")
            self._movement_count = columns.shape[1]

    def build_states(self, displacements: Array, forces: Array, lumped: Array | None = None) -> Array:
        """Return the states for these displacements under these forces, both of shape (DOFs,) or (DOFs, n).

        `lumped` is a load case's `Loading.lumped`. The entries for dampers and for the ground are zero.
        """
        sums = self._force_sums @ (forces if lumped is None else lumped)
        zeros = np.zeros((2 * len(self.dampers.names) + self._movement_count, *forces.shape[1:]))
        return np.concatenate([displacements, sums, self._support_sums @ forces, zeros])

    def build_support_states(self, displacements: Array, movements: Array) -> Array:
        """Return the states for imposed support movements (6 supported nodes, n), with no load on the structure."""
        if len(movements) != self._movement_count:
            raise ValueError(
                "This Recovery has no columns for these movements. Construct it with build_support_columns."
            )
        states = self.build_states(displacements, np.zeros_like(displacements))
        states[-len(movements) :] = movements
        return states

    def compute_static_results(self, displacements: Array, loading: Loading) -> Array:
        """Return all results of a static case, including the effect of loads that act along elements."""
        values = self.operator @ self.build_states(displacements, loading.forces, loading.lumped)
        for table, terms in self._walls.compute_load_terms(loading).items():
            values[self.layout.get_rows(table)] += terms
        for (table, start), forces in zip(self._family_starts, loading.fixed_end_forces, strict=True):
            values[self.layout.get_rows(table)][start : start + forces.size] += forces.ravel()
        storey_forces = self.layout.get_indices(tables.STOREYS.name)[:, :FORCE_COUNT].ravel()
        values[storey_forces] += self._cuts.compute_load_terms(loading)
        return values


class _RowCollector:
    """Collects the operator's rows table by table, and checks them against the declaration of each table."""

    def __init__(self) -> None:
        self._names: dict[str, list[str]] = {table: [] for table in tables.TABLES}
        self._rows: dict[str, list[Sparse]] = {table: [] for table in tables.TABLES}

    def add(self, table: str, names: Iterable[str], rows: Sparse) -> int:
        """Append the rows of these items to a table, and return the position of their first row within it."""
        spec = tables.get_table_spec(table)
        names = list(names)
        expected = np.prod([len(axis) for axis in spec.build_labels(names)])
        if rows.shape[0] != expected:
            raise ValueError(f'The result table "{table}" is declared with {expected} rows, but got {rows.shape[0]}.')
        start = sum(part.shape[0] for part in self._rows[table])
        self._names[table] += names
        self._rows[table].append(rows)
        return start

    def build_labels(self) -> dict[str, list[list[str]]]:
        """Return the labels along the axes of every declared table."""
        return {table: spec.build_labels(self._names[table]) for table, spec in tables.TABLES.items()}

    def build_operator(self) -> Sparse:
        """Return all the rows, in the order in which the tables are declared."""
        return sparse.vstack([part for parts in self._rows.values() for part in parts], format="csr")


def _add_element_tables(rows: _RowCollector, structure: Structure, state_size: int) -> list[tuple[str, int]]:
    """Add the tables of every element family. Return each family's table, and its first row within that table."""
    starts = []
    for family in structure.families:
        operator = structure.transform_to_point_dofs(family.build_recovery_rows(structure.to_elements.shape[0]))
        operator.resize((operator.shape[0], state_size))
        starts.append((family.table, rows.add(family.table, family.names, operator)))
        for table, derived in family.build_derived_rows(operator).items():
            rows.add(table, family.names, derived)
    return starts


def _add_floor_tables(
    rows: _RowCollector, structure: Structure, storeys: Storeys, storey_forces: Sparse, displacements: Sparse
) -> None:
    """Add the tables of floor displacements, of storey forces and drifts, and of edge drifts."""
    names = structure.floors.names
    at_centers = structure.build_floor_motion_at(np.arange(len(names)), structure.floors.center[:, :2])
    rows.add(tables.DIAPHRAGMS.name, names, at_centers @ displacements)
    center_drifts, edge_drifts = (drifts @ displacements for drifts in _build_drift_rows(structure, storeys))
    # The low edge is a placeholder for the worse edge, which the layout selects after the modes are combined.
    rows.add(tables.STOREYS.name, names, _interleave([storey_forces, center_drifts, edge_drifts[::2]], len(names)))
    rows.add(tables.EDGES.name, names, edge_drifts)


def _build_drift_rows(structure: Structure, storeys: Storeys) -> tuple[Sparse, Sparse]:
    """Return the rows of the storey drifts and drift ratios at each floor's center (4f) and at its edges (8f)."""
    floors = structure.floors
    count = len(floors.names)
    # The axes are: floor; direction of the drift; center, low edge or high edge; x or y.
    places = np.tile(floors.center[:, None, None, :2], (1, 2, 3, 1))
    # The drift along x is taken at the lowest and the highest y, and the reverse.
    places[:, 0, 1:, 1] = floors.plan[:, :, 1]
    places[:, 1, 1:, 0] = floors.plan[:, :, 0]
    upper = structure.build_floor_motion_at(np.repeat(np.arange(count), 6), places.reshape(-1, 2))
    lower = structure.build_floor_motion_at(np.repeat(storeys.supporting_floor, 6), places.reshape(-1, 2))
    drifts = upper - lower
    # Each row is used twice: for the drift, and for the drift ratio.
    rows = np.tile(3 * np.arange(6 * count).reshape(count, 2, 3) + np.arange(2)[:, None], (1, 2, 1))
    scale = np.ones(rows.shape)
    scale[:, 2:] = divide_safely(1, storeys.height)[:, None, None]
    at_centers = build_diagonal(scale[:, :, 0]) @ drifts[rows[:, :, 0].ravel()]
    at_edges = build_diagonal(scale[:, :, 1:]) @ drifts[rows[:, :, 1:].ravel()]
    return at_centers, at_edges


def _interleave(parts: list[Sparse], floor_count: int) -> Sparse:
    """Return the rows of all parts grouped by floor, given that each part is itself ordered by floor."""
    floor = np.concatenate([np.repeat(np.arange(floor_count), part.shape[0] // max(floor_count, 1)) for part in parts])
    return sparse.vstack(parts, format="csr")[np.argsort(floor, kind="stable")]


def _build_layout(labels: dict[str, list[list[str]]], storeys: Storeys) -> ResultLayout:
    """Return the layout, with its rules for the worse edge, undefined drift ratios and the degree of coupling."""
    no_rows = np.zeros(0, dtype=np.intp)
    plain = ResultLayout(labels, no_rows, no_rows, no_rows, no_rows)

    def find_rows(spec: tables.TableSpec, columns: list[str]) -> Index:
        positions = [spec.column_names.index(column) for column in columns]
        return plain.get_indices(spec.name).take(positions, axis=spec.column_axis)

    undefined = []
    for spec in (tables.STOREYS, tables.EDGES):
        ratios = [column.name for column in spec.columns if column.unit is tables.Unit.RATIO]
        undefined.append(find_rows(spec, ratios)[storeys.height == 0].ravel())
    return ResultLayout(
        labels,
        largest=find_rows(tables.STOREYS, [f"edge_{column}" for column in tables.EDGES.column_names]).ravel(),
        rivals=plain.get_indices(tables.EDGES.name).reshape(-1, 2),
        undefined=np.concatenate(undefined),
        shares=find_rows(tables.COUPLED_WALLS, ["axial_share", "overturning"]).reshape(-1, 2),
    )
