"""The building's static response to lateral forces or torques: storey forces, drifts and edge displacements."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femrs.analysis.codes.building import Building
from femrs.common.arrays import Array, divide_safely


@dataclass(eq=False)
class StaticSolution:
    """One static load case, with its results along one axis. It is solved when a result is first needed."""

    building: Building
    axis: int  # 0 for X, 1 for Y
    forces: Array  # (DOFs,)

    @classmethod
    def from_force_pattern(cls, building: Building, axis: int, exponent: float, roof_fraction: float) -> StaticSolution:
        """Return the case of a unit base shear.

        `roof_fraction` of it acts at the roof. The rest is distributed by weight times height to the power `exponent`.
        """
        masses = building.masses[:, axis]
        pattern = masses * (building.point_heights / building.heights[building.roof]) ** exponent
        on_roof = masses * (building.structure.floors.of_point == building.roof)
        if not on_roof.any():
            on_roof = masses * (building.storeys.of_point == building.roof)
        forces = np.zeros((len(masses), 6))
        forces[:, axis] = (1 - roof_fraction) * pattern / pattern.sum() + roof_fraction * divide_safely(
            on_roof, on_roof.sum()
        )
        return cls(building, axis, forces.ravel())

    @classmethod
    def from_floor_loads(cls, building: Building, axis: int, forces: Array | float, moments: Array) -> StaticSolution:
        """Return the case of a force and a moment at the center of each floor.

        Each of `moments` is a force along `axis` times its offset along the other axis.
        """
        loads = np.zeros((len(building.names), 3))
        loads[:, axis] = forces
        loads[:, 2] = moments if axis == 1 else -moments
        return cls(building, axis, building.structure.floor_motion.T @ loads.ravel())

    @cached_property
    def displacements(self) -> Array:
        """(DOFs,) The displacements."""
        return self.building.system.solve_displacements(self.forces)

    @cached_property
    def state(self) -> Array:
        """The state vector, on which the recovery operator acts."""
        return self.building.recovery.build_states(self.displacements, self.forces)

    @cached_property
    def results(self) -> Array:
        """Every result quantity, in the order of the result layout."""
        return self.building.recovery.operator @ self.state

    @property
    def floor_forces(self) -> Array:
        """(floors,) The applied lateral forces."""
        return self.building.sum_by_floor(self.forces[self.axis :: 6])

    @property
    def drift_ratios(self) -> Array:
        """(floors,) The storey drift ratios at the centers of mass."""
        return self.building.center_drift_operators[self.axis] @ self.displacements

    @property
    def edge_displacements(self) -> Array:
        """(floors, 2) The displacements of each floor's two edges."""
        return (self.building.edge_displacement_operators[self.axis] @ self.displacements).reshape(-1, 2)

    @property
    def edge_drifts(self) -> Array:
        """(floors, 2) The storey drifts at each floor's two edges."""
        return self.results[self.building.recovery.layout.get_indices("edges")[:, self.axis]]

    def get_storey_results(self, quantity: str) -> Array:
        """Return the "shear" or the "overturning" moment of each storey."""
        return self.results[self.building.get_storey_rows(f"{quantity}_{'xy'[self.axis]}")]

    def build_torque_case(self, offsets: Array) -> StaticSolution:
        """Return the case of the torques that arise if each floor's force is moved sideways by its offset."""
        return self.from_floor_loads(self.building, self.axis, 0, self.floor_forces * offsets)

    @cached_property
    def full_width_torques(self) -> StaticSolution:
        """The torque case for offsets of each floor's whole width, which is scaled to any eccentricity."""
        return self.build_torque_case(self.building.get_widths(self.axis))

    def compute_edge_ratios(self, eccentricity: float, of_drifts: bool = False) -> Array:
        """Return each floor's maximum edge displacement, or edge drift, over the average of its two edges.

        The forces act at ± `eccentricity` times the floor's width, and the larger ratio is kept. Penthouses and floors
        at or below the base get NaN.
        """
        if of_drifts:
            lateral = self.edge_drifts
            torsional = self.full_width_torques.edge_drifts
        else:
            lateral = self.edge_displacements
            torsional = self.full_width_torques.edge_displacements
        edges = np.array([lateral + eccentricity * torsional, lateral - eccentricity * torsional])
        maximum = abs(edges).max(axis=2)
        average = np.maximum(abs(edges.mean(axis=2)), 1e-6 * maximum)
        return np.where(self.building.is_main, divide_safely(maximum, average, 1.0).max(axis=0), np.nan)


def solve_together(cases: Sequence[StaticSolution]) -> None:
    """Solve several cases of one building now, as one block, which costs little more than solving one of them."""
    block = cases[0].building.system.solve_displacements(np.column_stack([case.forces for case in cases]))
    for case, displacements in zip(cases, np.ascontiguousarray(block.T), strict=True):
        case.displacements = displacements
