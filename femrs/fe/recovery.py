"""Every reported quantity as a row of one sparse operator.

The operator acts on a state: the displacements of all DOFs, followed by a few sums of the applied or
inertia forces. Static cases and modes alike are states.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from femrs.common.arrays import Array, Sparse, diagonal, dofs_of, picking, ratio, rigid_motion, stacked
from femrs.common.messages import Log
from femrs.common.result_layout import Layout
from femrs.fe import storey_forces as storey_cuts
from femrs.fe.connectivity import Storeys
from femrs.fe.elements.damper import COLUMNS, Dampers
from femrs.fe.elements.shell.shells import FACES, STRESSES
from femrs.fe.loads import Loading
from femrs.fe.piers_spandrels import Walls
from femrs.fe.structure import Structure
from femrs.inputs.schema.core import DOFS, FORCE_NAMES, PlainModel

DRIFTS = ("drift_x", "drift_y", "drift_ratio_x", "drift_ratio_y")
STOREY_COLUMNS = (*storey_cuts.COLUMNS, *DRIFTS, *(f"edge_{name}" for name in DRIFTS))


class Recovery:
    def __init__(
        self,
        model: PlainModel,
        structure: Structure,
        storeys: Storeys,
        stiffness: Sparse,
        reactions: Sparse,
        log: Log,
        build_support_columns: Callable[[Sparse, Layout, Sparse], Sparse] | None = None,
    ) -> None:
        """`stiffness` is on all DOFs, and `reactions` turns Ku - f into the supports' forces."""
        self._structure = structure
        self._cuts = storey_cuts.StoreyCuts(structure, storeys, log)
        size, floors = structure.size, structure.floors.names
        grounded = np.flatnonzero(structure.grounded.any(axis=1))
        at_supports = reactions[dofs_of(grounded).ravel()]
        sums = [self._cuts.resultants, structure.floor_spread.T, at_supports]
        self._sums, self._support_sums = sparse.vstack(sums[:2], format="csr"), at_supports
        self.dampers = Dampers.of(model, structure)
        ends = np.cumsum([0, size, *(part.shape[0] for part in sums), 2 * len(self.dampers.names)])
        moved, resultants, floor_forces, support_loads = (
            picking(np.arange(ends[part], ends[part + 1]), ends[-1]) for part in range(4)
        )

        by_springs = structure.assemble([structure.ground_springs])[dofs_of(grounded).ravel()]
        reaction_rows = (at_supports @ stiffness - by_springs) @ moved - support_loads
        to_origin = np.tile(rigid_motion(structure.middle).T, resultants.shape[0] // 6)
        carried = self._cuts.on_resultants() @ resultants + self._cuts.on_reactions(grounded) @ reaction_rows
        carried += self._cuts.on_displacements() @ moved
        at_centers, at_edges = (rows @ moved for rows in _drifts(structure, storeys))

        tables: dict[str, list[list[str]]] = {}
        rows: list[Sparse] = []

        def add(table: str, operator: Sparse, *axes: list[str] | tuple[str, ...]) -> None:
            labels = [list(axis) for axis in axes]
            if table in tables:
                labels[0] = tables[table][0] + labels[0]
            tables[table] = labels
            rows.append(operator)

        add("base", sparse.csr_array(-to_origin) @ resultants, FORCE_NAMES)
        add("nodes", moved[: 6 * len(structure.number)], list(structure.number), DOFS)
        add("reactions", reaction_rows, [structure.point_names[node] for node in grounded], FORCE_NAMES)
        centers = structure.floor_motion_at(np.arange(len(floors)), structure.floors.center[:, :2])
        add("diaphragms", centers @ moved, floors, ("ux", "uy", "rz"))
        add("floor_forces", floor_forces, floors, ("fx", "fy", "mz"))
        add(
            "storeys",
            _side_by_side([carried, at_centers, at_edges[::2]], len(floors)),
            floors,
            STOREY_COLUMNS,
        )
        add("edges", at_edges, floors, DRIFTS, ("low", "high"))
        add("dampers", self.dampers.recovery_rows(moved, ends[-2]), self.dampers.names, COLUMNS)
        self._walls = Walls(model, structure)
        self._first_wall_row = sum(part.shape[0] for part in rows)
        for table, (operator, *axes) in self._walls.tables.items():
            add(table, operator @ moved, *axes)
        forces = [structure.on_dofs(one.recovery_rows(structure.to_elements.shape[0])) for one in structure.families]
        for family, operator in zip(structure.families, forces, strict=True):
            operator.resize((operator.shape[0], ends[-1]))
            add(family.table, operator, family.names, *family.labels)
        for shells, operator in zip(structure.shells, forces[1:], strict=False):
            own = shells.width * np.arange(len(shells.names))[:, None] + np.arange(6)
            add(
                "stresses", stacked(shells.stresses(), own, operator.shape[0]) @ operator, shells.names, FACES, STRESSES
            )
        self.operator: Sparse = sparse.vstack(rows, format="csr")
        self.layout = _layout(tables, storeys)
        self.support_loads, self._further = support_loads, 0
        if build_support_columns is not None:
            self.widen(build_support_columns(self.operator, self.layout, support_loads))

    def build_support_states(self, displacements: Array, movements: Array) -> Array:
        """Return the states of imposed support movements, with no load on the structure."""
        states = self.states(displacements, np.zeros_like(displacements))
        states[-len(movements) :] = movements
        return states

    def widen(self, columns: Sparse) -> None:
        """Lengthen the state by entries that are zero unless the ground moves."""
        self.operator = sparse.hstack([self.operator, columns], format="csr")
        self._further += columns.shape[1]

    def states(self, displacements: Array, forces: Array, lumped: Array | None = None) -> Array:
        sums = self._sums @ (forces if lumped is None else lumped)
        further = np.zeros((2 * len(self.dampers.names) + self._further, *forces.shape[1:]))
        return np.concatenate([displacements, sums, self._support_sums @ forces, further])

    def static(self, displacements: Array, loading: Loading) -> Array:
        values = self.operator @ self.states(displacements, loading.forces, loading.lumped)
        offsets = np.concatenate([self._walls.offsets(loading), *(locked.ravel() for locked in loading.locked)])
        values[self._first_wall_row :][: len(offsets)] += offsets
        values[self.layout.index("storeys")[:, : len(storey_cuts.COLUMNS)].ravel()] += self._cuts.correction(loading)
        return values


def _drifts(structure: Structure, storeys: Storeys) -> tuple[Sparse, Sparse]:
    """The rows of DRIFTS at each floor's center (4f), and at its low and high edges (8f)."""
    floors = structure.floors
    count = len(floors.names)
    # Drift along x is read at the lowest and the highest y, and the reverse.
    places = np.tile(floors.center[:, None, None, :2], (1, 2, 3, 1))  # floor, direction, place, x y
    places[:, 0, 1:, 1], places[:, 1, 1:, 0] = floors.plan[:, :, 1], floors.plan[:, :, 0]
    upper, lower = (
        structure.floor_motion_at(np.repeat(floor, 6), places.reshape(-1, 2))
        for floor in (np.arange(count), storeys.carrier)
    )
    rows = np.tile(3 * np.arange(6 * count).reshape(count, 2, 3) + np.arange(2)[:, None], (1, 2, 1))
    scale = np.ones(rows.shape)
    scale[:, 2:] = ratio(1, storeys.height)[:, None, None]
    drifts = upper - lower
    at_centers = diagonal(scale[:, :, 0]) @ drifts[rows[:, :, 0].ravel()]
    return at_centers, diagonal(scale[:, :, 1:]) @ drifts[rows[:, :, 1:].ravel()]


def _side_by_side(parts: list[Sparse], count: int) -> Sparse:
    """Rows that run floor by floor within each part, ordered floor by floor over all parts."""
    floor = np.concatenate([np.repeat(np.arange(count), part.shape[0] // max(count, 1)) for part in parts])
    return sparse.vstack(parts, format="csr")[np.argsort(floor, kind="stable")]


def _layout(tables: dict[str, list[list[str]]], storeys: Storeys) -> Layout:
    none = np.zeros(0, dtype=np.intp)
    bare = Layout(tables, none, none, none, none)
    in_storeys, in_edges, flat = bare.index("storeys"), bare.index("edges"), storeys.height == 0
    ratios = ["ratio" in column for column in STOREY_COLUMNS]
    undefined = np.concatenate([in_storeys[flat][:, ratios].ravel(), in_edges[flat, 2:].ravel()])
    shares = bare.index("coupled_walls")[:, :, [2, 0]].reshape(-1, 2)
    return Layout(tables, in_storeys[:, -len(DRIFTS) :].ravel(), in_edges.reshape(-1, 2), undefined, shares)
