"""The static response to support movements: settlements, and the influence vectors of the support groups."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from msgspec.structs import astuple

from femrs.analysis.multi_support.support_motion import SupportMotion
from femrs.common.arrays import IN_PLAN, Array, build_rigid_transform, get_dofs
from femrs.common.messages import InputError, Log, Place, format_list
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

    def solve_settlement(self, name: str, case: LoadCase) -> Settlement:
        """Return the effect of the displacements that a load case imposes on supports and support groups."""
        supports = self.supports
        by_node = np.zeros((len(supports.nodes), 6))
        for node, displacement in case.supports.items():
            by_node[supports.nodes == self._structure.node_index[node]] += astuple(displacement)
        for group, displacement in case.support_groups.items():
            by_node += supports.build_group_motion(group) @ astuple(displacement)
        movements = by_node.reshape(-1, 1)
        displacements, equivalent_loads, free_displacements = self._solve(movements, ("loads", name))
        state = self._recovery.build_support_states(displacements, movements)[:, 0]
        imbalance = self._system.compute_imbalance(equivalent_loads[:, 0], free_displacements[:, 0])
        return Settlement(self._recovery.operator @ state, imbalance)

    def solve_influence_vectors(self, axes: list[int], place: Place) -> Array:
        """Return the states (states, 3·groups) under a unit translation of each group alone, along x, y and z.

        The columns of any axis that is not among `axes` are zero.
        """
        supports = self.supports
        is_moved = np.isin(range(3), axes)
        by_group = [np.where(is_moved, supports.build_group_motion(name)[:, :, :3], 0) for name in supports.groups]
        movements = np.concatenate(by_group, axis=2).reshape(6 * len(supports.nodes), -1)
        displacements, _, _ = self._solve(movements, place)
        return self._recovery.build_support_states(displacements, movements)

    def _solve(self, movements: Array, place: Place) -> tuple[Array, Array, Array]:
        """Return the total displacements, the loads equivalent to the movements, and the displacements under those."""
        system = self._system
        # By virtual work, the transpose of the map from forces to reactions carries a support's motion through the
        # constraints to the nodes that are tied to it.
        prescribed = system.reactions.T @ (self.supports.to_dofs @ movements)
        self._check_rigid_bodies(prescribed, place)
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

    def _check_rigid_bodies(self, prescribed: Array, place: Place) -> None:
        """Raise InputError if the prescribed displacements would deform a rigid diaphragm or a rigid link."""
        structure = self._structure
        floors = structure.floors
        lever_arms = np.repeat([1, structure.extent], 3)[:, None]  # these turn rotations into lengths
        points = prescribed.reshape(len(structure.xyz), 6, -1)
        tolerance = 1e-7 * abs(points * lever_arms).max(axis=(0, 1))
        rigid_fit = (structure.floor_spread @ (structure.floor_motion @ prescribed)).reshape(points.shape)
        is_strained = (abs((points - rigid_fit) * lever_arms)[:, IN_PLAN] > tolerance).any(
            axis=(1, 2)
        ) & floors.in_rigid_diaphragm
        deformed = [f'floor "{floors.names[floor]}"' for floor in floors.of_point[is_strained]]
        for name, nodes in structure.links.items():
            rigid_fit = build_rigid_transform(structure.xyz[nodes] - structure.xyz[nodes[0]]) @ points[nodes[0]]
            if (abs((points[nodes] - rigid_fit) * lever_arms) > tolerance).any():
                deformed.append(f'link "{name}"')
        if deformed:
            problem = f"supports with different motions restrain the rigid {deformed[0]}, which cannot follow them all."
            raise InputError(f"{problem} Move them as one group, put them on springs, or make it flexible.", *place)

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
