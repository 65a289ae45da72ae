"""The static response to support movements: settlements, and the influence vectors of the support groups."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrs.analysis.multi_support.support_motion import SupportMotion
from femrs.common.arrays import Array, get_dofs
from femrs.common.messages import Log, format_list
from femrs.fe.recovery import Recovery
from femrs.inputs.schema.core import LoadCase


class Settlement(NamedTuple):
    """The effect of a load case's support movements, apart from that of its forces."""

    values: Array  # (quantities,)
    imbalance: float  # the equilibrium error


class SupportInfluence:
    """Solves the structure under support movements. `recovery` must have the columns of `SupportMotion`."""

    def __init__(self, supports: SupportMotion, recovery: Recovery, log: Log) -> None:
        self.supports = supports
        self._system = supports.system
        self._structure = supports.system.structure
        self._recovery = recovery
        self._log = log

    def solve_settlement(self, case: LoadCase) -> Settlement:
        """Return the effect of the displacements that a load case imposes on supports and support groups."""
        movements = self.supports.build_case_movements(case)
        displacements, equivalent_loads, free_displacements = self._solve(movements)
        state = self._recovery.build_support_states(displacements, movements)[:, 0]
        imbalance = self._system.compute_imbalance(equivalent_loads[:, 0], free_displacements[:, 0])
        return Settlement(self._recovery.operator @ state, imbalance)

    def solve_influence_vectors(self, axes: list[int]) -> Array:
        """Return the states (states, 3·groups) under a unit translation of each group alone, along x, y and z.

        The columns of any axis that is not among `axes` are zero.
        """
        movements = self.supports.build_unit_movements(axes)
        displacements, _, _ = self._solve(movements)
        return self._recovery.build_support_states(displacements, movements)

    def _solve(self, movements: Array) -> tuple[Array, Array, Array]:
        """Return the total displacements, the loads equivalent to the movements, and the displacements under those."""
        system = self._system
        prescribed = self.supports.prescribe_displacements(movements, system.reactions)
        prescribed += self._move_inactive_dofs(prescribed, movements)
        equivalent_loads = self.supports.applied_forces @ movements - system.stiffness @ prescribed
        free_displacements = system.solve_displacements(equivalent_loads)
        if floors := self.supports.find_strained_storeys(movements):
            self._log.warn(
                f"The supports under {format_list(floors)} move relative to each other. That storey's drift "
                "is from their "
                "mean motion and its shear is their sum, so neither shows the strain between them. Read the member "
                "forces instead."
            )
        return prescribed + free_displacements, equivalent_loads, free_displacements

    def _move_inactive_dofs(self, prescribed: Array, movements: Array) -> Array | float:
        """Return the displacements that make each translation without stiffness follow the nearest support."""
        inactive = self._system.inactive
        structure = self._structure
        translations = np.flatnonzero(inactive.triples % 2 == 0)
        if not translations.size:
            return 0.0
        from scipy.spatial import KDTree

        support_nodes = self.supports.nodes
        points = inactive.triples[translations] // 2
        lag = -prescribed[get_dofs(points)[:, :3]]
        for axis in range(3):
            restraining = np.flatnonzero(structure.grounded[support_nodes, axis])
            if restraining.size:
                _, nearest = KDTree(structure.xyz[support_nodes[restraining]]).query(structure.xyz[points])
                lag[:, axis] += movements[6 * restraining[nearest] + axis]
        return inactive.motions[translations].T @ np.einsum("ia,iac->ic", inactive.directions[translations], lag)
