"""The kinematics of moving supports, and the columns that they add to the recovery operator.

A vector of *support movements* holds the six ground displacements under each supported node. It ends the state.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from femrs.analysis.multi_support.support_groups import SupportGroups
from femrs.common.arrays import (
    Array,
    Index,
    Sparse,
    build_plan_transform,
    build_selection_matrix,
    divide_safely,
    get_dofs,
    stack_blocks,
)
from femrs.common.result_layout import ResultLayout
from femrs.fe.connectivity import GROUND, Storeys
from femrs.fe.solvers.system import StiffnessSystem
from femrs.inputs.schema.core import PlainModel


class SupportMotion(SupportGroups):
    """The supported nodes and their groups, and how a movement of the ground under them loads the structure."""

    def __init__(self, model: PlainModel, system: StiffnessSystem, storeys: Storeys) -> None:
        structure = system.structure
        super().__init__(model, structure)
        self.system = system
        self._storeys = storeys
        self._spring_forces = structure.assemble([structure.ground_springs]) @ self.to_dofs
        # (DOFs, movements): the forces that the movements apply while the structure is held still.
        self.applied_forces = self._spring_forces
        if model.analysis.p_delta and model.analysis.p_delta.value == "mass":
            rigid_floors = structure.floor_spread @ self._build_tower_motion()
            self.applied_forces = self._spring_forces + system.geometric @ rigid_floors

    def build_operator_columns(self, operator: Sparse, layout: ResultLayout, support_loads: Sparse) -> Sparse:
        """Return the columns (quantities, movements) that the recovery operator needs for moving supports.

        They correct the quantities that are measured from the ground: reactions, the forces in ground springs, and the
        drifts of the lowest storeys. `support_loads` selects the loads on the supports from a state.
        """
        structure = self._structure
        loads_on_supports = self.to_dofs.T @ (self._spring_forces - self.system.reactions @ self.applied_forces)
        columns = -(operator @ support_loads.T) @ loads_on_supports

        def scatter(rows: Index, values: Sparse) -> Sparse:
            return build_selection_matrix(rows.ravel(), layout.size).T @ values

        springs = structure.ground_springs
        spring_movements = get_dofs(np.searchsorted(self.nodes, springs.nodes[:, 0]))
        spring_forces = stack_blocks(springs.compute_recovery(), spring_movements, self.to_dofs.shape[1])
        columns -= scatter(layout.get_indices("springs")[len(structure.springs.names) :], spring_forces)

        floors = structure.floors
        storey_columns = layout.tables["storeys"][1]
        center_drifts = layout.get_indices("storeys")[:, storey_columns.index("drift_x") :][:, :4]
        edge_drifts = layout.get_indices("storeys")[:, storey_columns.index("edge_drift_x") :][:, :4]
        for floor, base_motion in self._base_motions.items():
            # The drift along x is read at the center and at the lowest and highest y. Along y it is the reverse.
            edge_offsets = floors.plan[floor] - floors.center[floor, :2]
            arms = np.zeros((2, 3, 2))
            arms[0, 1:, 1] = edge_offsets[:, 1]
            arms[1, 1:, 0] = edge_offsets[:, 0]
            drifts = build_plan_transform(arms)[[0, 1], :, [0, 1]]
            drifts_and_ratios = np.concatenate([drifts, drifts * divide_safely(1, self._storeys.height[floor])])
            # Until the larger edge is chosen, the row of an edge drift holds the low edge.
            rows = np.column_stack([center_drifts[floor], layout.get_indices("edges")[floor], edge_drifts[floor]])
            columns -= scatter(rows, sparse.csr_array(drifts_and_ratios[:, [0, 1, 2, 1]].reshape(-1, 3)) @ base_motion)
        return columns.tocsr()

    def find_strained_storeys(self, movements: Array) -> list[str]:
        """Return the lowest floors whose own supports do not move as one rigid body in plan."""
        floors = self._structure.floors
        in_plan = movements.reshape(len(self.nodes), 6, -1)[:, :2]
        tolerance = 1e-6 * abs(in_plan).max(initial=0)
        names = []
        for floor, base_motion in self._base_motions.items():
            arms = self._structure.xyz[self.nodes] - floors.center[floor]
            rigid = build_plan_transform(arms)[:, :2] @ (base_motion @ movements)
            if (abs(in_plan - rigid) * self._find_storey_restraints(floor)[:, :2, None] > tolerance).any():
                names.append(floors.names[floor])
        return names

    @cached_property
    def _base_motions(self) -> dict[int, Sparse]:
        """For each floor that stands on the ground, the matrix (3, movements) of the ground's motion under it."""
        lowest_floors = np.flatnonzero(self._storeys.supporting_floor == GROUND).tolist()
        return {floor: self._fit_base_motion(floor) for floor in lowest_floors}

    def _fit_base_motion(self, floor: int) -> Sparse:
        """Return the least-squares ux, uy and rz of a storey's supports, at the floor's center."""
        structure = self._structure
        restraints = self._find_storey_restraints(floor)
        arms = structure.xyz[self.nodes, :2] - structure.floors.center[floor, :2]
        unit_rotation = np.column_stack([-arms[:, 1], arms[:, 0]])  # the motion of each support along x and y
        weights = divide_safely(restraints[:, :2], restraints[:, :2].sum(axis=0))
        mean_rotation = (weights * unit_rotation).sum(axis=0)
        relative_rotation = restraints[:, :2] * (unit_rotation - mean_rotation)
        fit = np.zeros((3, len(self.nodes), 6))
        if abs(relative_rotation).max() > structure.tolerance:
            fit[2, :, :2] = relative_rotation / (relative_rotation**2).sum()
        else:  # the translations do not define a rotation, as under a single column
            fit[2, :, 5] = divide_safely(restraints[:, 5], restraints[:, 5].sum())
        fit[:2] = -mean_rotation[:, None, None] * fit[2]
        fit[[0, 1], :, [0, 1]] += weights.T
        return sparse.csr_array(fit.reshape(3, -1))

    def _find_storey_restraints(self, floor: int) -> Array:
        """Return 1 for each DOF (nodes, 6) that supports a floor's storey, and 0 for the others.

        In each direction these are the storey's supports below the floor; failing those, all of the storey's; and
        failing those too, all of the structure's.
        """
        structure = self._structure
        restrained = structure.grounded[self.nodes]
        in_storey = restrained & (self._storeys.of_point[self.nodes] == floor)[:, None]
        below_floor = in_storey & (structure.xyz[self.nodes, 2:] < structure.floors.z[floor] - structure.tolerance)
        fallback = np.where(in_storey.any(axis=0), in_storey, restrained)
        return np.where(below_floor.any(axis=0), below_floor, fallback).astype(float)

    def _build_tower_motion(self) -> Sparse:
        """Return the motion (3·floors, movements) of every floor if it follows the ground under its tower rigidly."""
        centers = self._structure.floors.center
        towers = []
        for floor, base_motion in self._base_motions.items():
            transfer = build_plan_transform(centers - centers[floor]) * self._storeys.carries[floor][:, None, None]
            towers.append(sparse.csr_array(transfer.reshape(-1, 3)) @ base_motion)
        return sum(towers[1:], towers[0])
