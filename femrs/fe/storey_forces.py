"""Storey shears, torques and overturning moments, from the free body above a level.

The body is the floor, all that it carries, and what lies between. The storey carries the loads on that
body, less what leaves it sideways through supports or through members to another tower.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from femrs.common.arrays import Array, Index, Mask, Sparse, dofs_of, from_blocks, rigid_motion
from femrs.common.messages import Log
from femrs.fe.connectivity import GROUND, Storeys
from femrs.fe.loads import Loading
from femrs.fe.section_cuts import ForceSums, load_beyond
from femrs.fe.structure import Structure

COLUMNS = ("shear_x", "shear_y", "torque", "overturning_x", "overturning_y")
# Each column from a resultant: the first three just under the floor, the others at the storey's foot.
_AT_TOP, _AT_FOOT = np.zeros((5, 6)), np.zeros((5, 6))
_AT_TOP[[0, 1, 2], [0, 1, 5]] = 1
_AT_FOOT[[3, 4], [4, 3]] = 1, -1


@dataclass(frozen=True, eq=False)
class _Cut:
    floor: int
    z: float
    body: Mask  # of points
    below: Mask
    weights: Array  # (5, 6): the columns, from a resultant about the structure's middle


class StoreyCuts:
    def __init__(self, structure: Structure, storeys: Storeys, log: Log) -> None:
        self._structure, self._storeys = structure, storeys
        floors = structure.floors
        self._cuts = [self._cut(floor, at_foot) for floor in range(len(floors.names)) for at_foot in (False, True)]
        # Points that no cut parts act only through their resultant, which keeps the operator small.
        z, tolerance = structure.xyz[:, 2], structure.tolerance
        planes = np.unique([cut.z + side * tolerance for cut in self._cuts for side in (-1, 1)])
        key = storeys.owner * (len(planes) + 1) + np.searchsorted(planes, z)
        _, self._sample, group = np.unique(key, return_index=True, return_inverse=True)
        carry = structure.rigid_modes.reshape(-1, 6, 6).mT
        shape = (6 * len(self._sample), structure.size)
        self.resultants = from_blocks(carry, dofs_of(group), dofs_of(np.arange(len(z))), shape)
        owners = [storeys.owner[family.nodes] for family in structure.families]
        self._between_floors = [np.flatnonzero((owner != owner[:, :1]).any(axis=1)) for owner in owners]
        for name, nodes in structure.links.items():
            if len(np.unique(floors.of_node[nodes])) > 1 and np.ptp(z[nodes]) <= tolerance:
                self._warn_of_link(name, nodes, log)

    def _cut(self, floor: int, at_foot: bool) -> _Cut:
        structure, storeys = self._structure, self._storeys
        z, tolerance, height = structure.xyz[:, 2], structure.tolerance, storeys.height[floor]
        pivot = structure.floors.center[floor] - [0, 0, height * at_foot]
        above = z > pivot[2] + (tolerance if at_foot and height else -tolerance)
        below = ~above
        if not height and storeys.carrier[floor] != GROUND:
            below |= storeys.owner == storeys.carrier[floor]
        body = above & np.append(storeys.carries[floor], False)[storeys.owner]
        weights = (_AT_FOOT if at_foot else _AT_TOP) @ rigid_motion(structure.middle - pivot).T
        return _Cut(floor, float(pivot[2]), body, below, weights)

    def _warn_of_link(self, name: str, nodes: Index, log: Log) -> None:
        if any(cut.body[nodes].any() and not (cut.body | cut.below)[nodes].all() for cut in self._cuts):
            log.warn(f'Rigid link "{name}" joins two floors. Their storey shears leave out the force that it passes.')

    def on_resultants(self) -> Sparse:
        """(5f, 6 groups)"""
        rows = np.zeros((len(self._storeys.height), 5, len(self._sample), 6))
        for cut in self._cuts:
            rows[cut.floor] += cut.body[self._sample, None] * cut.weights[:, None]
        return sparse.csr_array(rows.reshape(-1, 6 * len(self._sample)))

    def on_reactions(self, nodes: Index) -> Sparse:
        """(5f, 6 nodes): supports within the body relieve the storey, unless it rests on them."""
        structure = self._structure
        rows = np.zeros((len(self._storeys.height), 5, len(nodes), 6))
        carry = structure.rigid_modes.reshape(-1, 6, 6)[nodes]
        for cut in self._cuts:
            within = cut.body[nodes]
            if not self._storeys.height[cut.floor]:
                within &= structure.xyz[nodes, 2] > cut.z + structure.tolerance
            rows[cut.floor][:, within] += np.einsum("qr,ndr->qnd", cut.weights, carry[within])
        return sparse.csr_array(rows.reshape(5 * len(rows), 6 * len(nodes)))

    def on_displacements(self) -> Sparse:
        """(5f, DOFs): the forces of elements that leave the body without going down through the cut."""
        sums = ForceSums(self._structure, 5 * len(self._storeys.height))
        beside = [cut for cut in self._cuts if not (cut.body | cut.below).all()]  # something else is that high
        for index, family in enumerate(self._structure.families):
            between = self._between_floors[index]
            for cut in beside if len(between) else ():
                inside, below = cut.body[family.nodes[between]], cut.below[family.nodes[between]]
                across = inside.any(axis=1) & ~inside.all(axis=1) & ~below.any(axis=1)
                sums.add(5 * cut.floor, -cut.weights, index, between[across], inside[across])
        return sums.operator()

    def correction(self, loading: Loading) -> Array:
        """(5f,): a member that is cut brings the load that lies above the cut, not its nodes' share."""
        structure = self._structure
        values = np.zeros((len(self._storeys.height), 5))
        for family, loads in zip(structure.families, loading.on_elements, strict=True):
            z = structure.xyz[family.nodes, 2]
            low, high = z.min(axis=1), z.max(axis=1)
            upright = np.flatnonzero(loads.any(axis=1) & (high - low > structure.tolerance))
            low, high = low[upright] - structure.tolerance, high[upright] + structure.tolerance
            if not len(upright) or not self._cuts:
                continue
            pairs = []
            for number, cut in enumerate(self._cuts):
                near = upright[(low <= cut.z) & (cut.z <= high)]
                inside = cut.body[family.nodes[near]]
                crossing = inside.any(axis=1) & cut.below[family.nodes[near]].any(axis=1)
                pairs.append((np.full(crossing.sum(), number), near[crossing], inside[crossing]))
            which, near, inside = map(np.concatenate, zip(*pairs, strict=True))
            heights = z[near] - np.array([cut.z for cut in self._cuts])[which, None]
            resultants = np.zeros((len(self._cuts), 6))
            np.add.at(resultants, which, load_beyond(structure, family.nodes[near], loads[near], inside, heights))
            for cut, resultant in zip(self._cuts, resultants, strict=True):
                values[cut.floor] += cut.weights @ resultant
        return values.ravel()
