"""Storey shears, torques and overturning moments, from the equilibrium of the free body above a level.

The free body is the floor, the floors that it supports, and everything between them. The storey resists the loads on
that body, except for the part that leaves it sideways through supports or through members to another tower.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from femrs.common.arrays import (
    Array,
    Index,
    Mask,
    Sparse,
    assemble_blocks,
    build_rigid_transform,
    get_dofs,
    sum_by_group,
)
from femrs.common.messages import Log
from femrs.fe.connectivity import GROUND, Storeys
from femrs.fe.loads import Loading
from femrs.fe.section_cuts import ForceSums, compute_load_correction
from femrs.fe.structure import Structure

# The first columns of the storeys table are shear_x, shear_y, torque, overturning_x and overturning_y.
FORCE_COUNT = 5
# The shears and the torque are the fx, fy and mz of the resultant just under the floor.
_AT_TOP = np.zeros((FORCE_COUNT, 6))
_AT_TOP[[0, 1, 2], [0, 1, 5]] = 1
# The overturning moments are the my and -mx of the resultant at the bottom of the storey.
_AT_BOTTOM = np.zeros((FORCE_COUNT, 6))
_AT_BOTTOM[[3, 4], [4, 3]] = 1, -1


@dataclass(frozen=True, eq=False)
class _StoreyCut:
    """A horizontal cut at the top or the bottom of a storey."""

    floor: int
    z: float
    body: Mask  # the points of the free body
    below: Mask  # the points under the cut
    weights: Array  # (5, 6): the storey forces, from a resultant about the structure's middle


class StoreyCuts:
    """The cuts at the top and the bottom of each of f storeys, and the terms whose sum is the storey forces.

    Attributes
    ----------
    resultants : sparse array, shape (6 groups, DOFs)
        Sums the forces on each group of points about the structure's middle. No cut divides a group, so only these
        sums need to be part of a state, which keeps the recovery operator small.
    """

    def __init__(self, structure: Structure, storeys: Storeys, log: Log) -> None:
        self._structure = structure
        self._storeys = storeys
        floors = structure.floors
        self._floor_count = len(floors.names)
        self._cuts = [self._build_cut(floor, bottom) for floor in range(self._floor_count) for bottom in (False, True)]
        z = structure.xyz[:, 2]
        planes = np.unique([cut.z + side * structure.tolerance for cut in self._cuts for side in (-1, 1)])
        key = storeys.of_point * (len(planes) + 1) + np.searchsorted(planes, z)
        _, self._group_points, group = np.unique(key, return_index=True, return_inverse=True)  # one point of each
        to_middle = structure.rigid_modes.reshape(-1, 6, 6).mT
        shape = (6 * len(self._group_points), structure.size)
        self.resultants = assemble_blocks(to_middle, get_dofs(group), get_dofs(np.arange(len(z))), shape)
        for name, nodes in structure.links.items():
            if len(np.unique(floors.of_node[nodes])) > 1 and np.ptp(z[nodes]) <= structure.tolerance:
                self._warn_if_link_leaves_body(name, nodes, log)

    def _build_cut(self, floor: int, at_bottom: bool) -> _StoreyCut:
        structure = self._structure
        storeys = self._storeys
        height = storeys.height[floor]
        origin = structure.floors.center[floor] - [0, 0, height if at_bottom else 0]
        margin = structure.tolerance if at_bottom and height else -structure.tolerance
        above = structure.xyz[:, 2] > origin[2] + margin
        below = ~above
        if not height and storeys.supporting_floor[floor] != GROUND:
            below |= storeys.of_point == storeys.supporting_floor[floor]
        body = above & np.append(storeys.carries[floor], False)[storeys.of_point]
        weights = (_AT_BOTTOM if at_bottom else _AT_TOP) @ build_rigid_transform(structure.middle - origin).T
        return _StoreyCut(floor, float(origin[2]), body, below, weights)

    def _warn_if_link_leaves_body(self, name: str, nodes: Index, log: Log) -> None:
        if any(cut.body[nodes].any() and not (cut.body | cut.below)[nodes].all() for cut in self._cuts):
            log.warn(f'Rigid link "{name}" joins two floors. Their storey shears leave out the force in the link.')

    def build_load_rows(self) -> Sparse:
        """Return the matrix (5f, 6 groups) that sums the `resultants` of the loads on each free body."""
        rows = np.zeros((self._floor_count, FORCE_COUNT, len(self._group_points), 6))
        for cut in self._cuts:
            rows[cut.floor] += cut.body[self._group_points, None] * cut.weights[:, None]
        return sparse.csr_array(rows.reshape(-1, 6 * len(self._group_points)))

    def build_reaction_rows(self, nodes: Index) -> Sparse:
        """Return the matrix (5f, 6 nodes) that sums the reactions at those of these nodes within each free body.

        The supports on which a storey of no height rests are left out, since they carry its shear.
        """
        structure = self._structure
        rows = np.zeros((self._floor_count, FORCE_COUNT, len(nodes), 6))
        rigid_modes = structure.rigid_modes.reshape(-1, 6, 6)[nodes]
        for cut in self._cuts:
            within = cut.body[nodes]
            if not self._storeys.height[cut.floor]:
                within &= structure.xyz[nodes, 2] > cut.z + structure.tolerance
            rows[cut.floor][:, within] += np.einsum("qr,ndr->qnd", cut.weights, rigid_modes[within])
        return sparse.csr_array(rows.reshape(FORCE_COUNT * len(rows), 6 * len(nodes)))

    def build_displacement_rows(self) -> Sparse:
        """Return the matrix (5f, DOFs) that sums the forces of the elements that leave each free body sideways."""
        sums = ForceSums(self._structure, self._floor_count, FORCE_COUNT)
        # Such elements exist only where some point is above the cut but outside the body.
        cuts = [cut for cut in self._cuts if not (cut.body | cut.below).all()]
        for family in self._structure.families:
            storey = self._storeys.of_point[family.nodes]
            between_storeys = np.flatnonzero((storey != storey[:, :1]).any(axis=1))
            if not len(between_storeys):
                continue
            nodes = family.nodes[between_storeys]
            for cut in cuts:
                inside = cut.body[nodes]
                sideways = inside.any(axis=1) & ~inside.all(axis=1) & ~cut.below[nodes].any(axis=1)
                elements = between_storeys[sideways]
                weights = np.tile(-cut.weights, (len(elements), 1, 1))
                sums.add(np.full(len(elements), cut.floor), weights, family, elements, inside[sideways])
        return sums.build_operator()

    def compute_load_terms(self, loading: Loading) -> Array:
        """Return the correction (5f,) that counts a cut member's load above the cut in place of its nodal loads."""
        structure = self._structure
        values = np.zeros((self._floor_count, FORCE_COUNT))
        for family, loads in zip(structure.families, loading.on_elements, strict=True):
            z = structure.xyz[family.nodes, 2]
            candidates = np.flatnonzero(loads.any(axis=1) & (np.ptp(z, axis=1) > structure.tolerance))
            if not len(candidates) or not self._cuts:
                continue
            low = z[candidates].min(axis=1) - structure.tolerance
            high = z[candidates].max(axis=1) + structure.tolerance
            crossings = []
            for index, cut in enumerate(self._cuts):
                elements = candidates[(low <= cut.z) & (cut.z <= high)]
                inside = cut.body[family.nodes[elements]]
                is_cut = inside.any(axis=1) & cut.below[family.nodes[elements]].any(axis=1)
                crossings.append((np.full(is_cut.sum(), index), elements[is_cut], inside[is_cut]))
            cut_index, elements, inside = map(np.concatenate, zip(*crossings, strict=True))
            heights = z[elements] - np.array([cut.z for cut in self._cuts])[cut_index, None]
            nodes = family.nodes[elements]
            corrections = compute_load_correction(structure, nodes, loads[elements], inside, heights, counted=inside)
            resultants = sum_by_group(corrections, cut_index, len(self._cuts))
            for cut, resultant in zip(self._cuts, resultants, strict=True):
                values[cut.floor] += cut.weights @ resultant
        return values.ravel()
