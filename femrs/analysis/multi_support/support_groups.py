"""The supported nodes and their groups, and the movements that the cases give them. None of it needs a stiffness."""

from __future__ import annotations

import numpy as np
from msgspec.structs import astuple
from scipy import sparse

from femrs.common.arrays import IN_PLAN, Array, Sparse, build_rigid_transform, build_selection_matrix, get_dofs
from femrs.common.messages import InputError, Place
from femrs.fe.structure import Structure
from femrs.inputs.schema.core import LoadCase, PlainModel
from femrs.inputs.support_checks import find_group_nodes


class SupportGroups:
    """The supported nodes and their groups. A *movement* has six entries for each of `nodes`."""

    def __init__(self, model: PlainModel, structure: Structure) -> None:
        self._structure = structure
        self.nodes = np.flatnonzero(structure.grounded.any(axis=1))
        self.groups = {  # indices into `nodes`
            name: np.searchsorted(self.nodes, [structure.node_index[node] for node in nodes])
            for name, nodes in find_group_nodes(model).items()
        }
        self.centers = np.array([structure.xyz[self.nodes[group]].mean(axis=0) for group in self.groups.values()])
        self.to_dofs = build_selection_matrix(
            get_dofs(self.nodes).ravel(), structure.size
        ).T.tocsr()  # (DOFs, movements)

    def build_group_motion(self, name: str) -> Array:
        """Return the movements (nodes, 6, 6) under a unit rigid-body motion of one group about its center."""
        group = self.groups[name]
        xyz = self._structure.xyz[self.nodes[group]]
        movements = np.zeros((len(self.nodes), 6, 6))
        movements[group] = build_rigid_transform(xyz - xyz.mean(axis=0))
        return movements

    def build_group_resultants(self) -> Sparse:
        """Return the matrix (6·groups, 6·nodes) that sums each group's reactions about its center."""
        return sparse.csr_array(np.vstack([self.build_group_motion(name).reshape(-1, 6).T for name in self.groups]))

    def build_case_movements(self, case: LoadCase) -> Array:
        """Return the movements (6·nodes, 1) that a load case imposes on supports and support groups."""
        by_node = np.zeros((len(self.nodes), 6))
        for node, displacement in case.supports.items():
            by_node[self.nodes == self._structure.node_index[node]] += astuple(displacement)
        for group, displacement in case.support_groups.items():
            by_node += self.build_group_motion(group) @ astuple(displacement)
        return by_node.reshape(-1, 1)

    def build_unit_movements(self, axes: list[int]) -> Array:
        """Return the movements (6·nodes, 3·groups) of each group alone along x, y and z; zero except along `axes`."""
        is_moved = np.isin(range(3), axes)
        by_group = [np.where(is_moved, self.build_group_motion(name)[:, :, :3], 0) for name in self.groups]
        return np.concatenate(by_group, axis=2).reshape(6 * len(self.nodes), -1)

    def prescribe_displacements(self, movements: Array, reactions: Sparse) -> Array:
        """Return the displacements (DOFs, n) of the supports, and of the nodes that are tied to them."""
        # By virtual work, the transpose of the map from forces to reactions carries a support's motion through the
        # constraints.
        return reactions.T @ (self.to_dofs @ movements)

    def check_rigid_bodies(self, movements: Array, reactions: Sparse, place: Place) -> None:
        """Raise InputError if the movements would deform a rigid diaphragm or a rigid link."""
        prescribed = self.prescribe_displacements(movements, reactions)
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
