"""Resultants of the forces that nodes put on elements: the stuff of piers, cuts and storeys."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from femrs.common.arrays import Array, Index, Mask, Sparse, dofs_of, from_blocks, ratio, total
from femrs.fe.structure import Structure


class ForceSums:
    """Gathers many sums, so that each element's matrix is formed once for all of them.

    `weights` (r, 6) turn a resultant about the structure's middle into the r rows that start at `row`.
    """

    def __init__(self, structure: Structure, rows: int) -> None:
        self._structure, self._rows = structure, rows
        self._carry = structure.rigid_modes.reshape(-1, 6, 6).mT
        self._terms: dict[int, list[tuple[Index, Index, Array]]] = defaultdict(list)

    def add(self, row: int, weights: Array, family: int, elements: Index, counted: Mask | Array) -> None:
        """The forces on these elements at their nodes, each as far as it is `counted` (n, k)."""
        if len(elements):
            nodes = self._structure.families[family].nodes[elements]
            blocks = (weights @ self._carry[nodes] * counted[:, :, None, None]).transpose(0, 2, 1, 3)
            self._keep(row, family, elements, blocks.reshape(len(elements), len(weights), -1))

    def add_joints(self, row: int, weights: Array, joints: Index, beyond: Mask) -> None:
        """What these joints pass to wall nodes on the other side of a cut from their own node.

        With it, a frame acts on the wall at its node. `beyond` marks the points past the cut.
        """
        if not len(joints):
            return
        structure = self._structure
        spread = structure.joints.motion[dofs_of(joints).ravel()].tocoo()
        joint, point = spread.row // 6, spread.col // 6
        crossing = beyond[point].astype(float) - beyond[structure.joints.nodes[joints]][joint]
        passed = np.zeros((6 * len(joints), 6))
        np.add.at(passed, spread.row, (crossing * spread.data)[:, None] * structure.rigid_modes[spread.col])
        frames, end = np.divmod(structure.joints.ends[joints], 2)
        blocks = np.zeros((len(joints), len(weights), 2, 6))
        blocks[np.arange(len(joints)), :, end] = weights @ passed.reshape(-1, 6, 6).mT
        self._keep(row, 0, frames, blocks.reshape(len(joints), len(weights), 12))

    def _keep(self, row: int, family: int, elements: Index, blocks: Array) -> None:
        self._terms[family].append((np.tile(row + np.arange(blocks.shape[1]), (len(elements), 1)), elements, blocks))

    def operator(self) -> Sparse:
        """(rows, DOFs)"""
        structure, parts = self._structure, []
        size = structure.to_elements.shape[0]
        for index, terms in self._terms.items():
            family = structure.families[index]
            rows, elements, blocks = map(np.concatenate, zip(*terms, strict=True))
            for some in np.array_split(np.arange(len(elements)), 1 + len(elements) // 8000):
                distinct, back = np.unique(elements[some], return_inverse=True)
                tangent = (family.stiffness(distinct) + family.geometric(distinct))[back]
                parts.append(
                    from_blocks(blocks[some] @ tangent, rows[some], family.dofs[elements[some]], (self._rows, size))
                )
        return structure.on_dofs(total(parts, (self._rows, size)))

    def on_loads(self, on_elements: list[Array]) -> Array:
        """(rows,): the same sums of the elements' equivalent nodal loads."""
        values = np.zeros(self._rows)
        for index, terms in self._terms.items():
            rows, elements, blocks = map(np.concatenate, zip(*terms, strict=True))
            np.add.at(values, rows, np.einsum("nrd,nd->nr", blocks, on_elements[index][elements]))
        return values


def share_past(beyond: Mask, heights: Array) -> Array:
    """(n,): how much of the way from each cut element's near nodes to its far ones lies past the cut."""
    far, near = (ratio((side * heights).sum(axis=1), side.sum(axis=1)) for side in (beyond, ~beyond))
    return np.clip(ratio(far, far - near), 0, 1)


def load_past(structure: Structure, nodes: Index, loads: Array, beyond: Mask, heights: Array) -> Array:
    """(n, 6): the part of each cut element's own load that lies past the cut, about the structure's middle.

    `beyond` (n, k) marks its nodes past the cut, and `heights` are their distances from it.
    """
    corners = structure.xyz[nodes] - structure.middle
    following, rise = np.roll(corners, -1, axis=1), np.roll(heights, -1, axis=1) - heights
    crossing = corners + np.clip(ratio(-heights, rise), 0, 1)[:, :, None] * (following - corners)
    # The part of each edge that lies past the cut.
    start = np.where(beyond[:, :, None], corners, crossing)
    end = np.where(np.roll(beyond, -1, axis=1)[:, :, None], following, crossing)
    if nodes.shape[1] == 2:
        size, whole = (np.linalg.norm(run, axis=2) for run in (end - start, following - corners))
        middle = (start + end) / 2
    else:
        # Triangles from the point where the outline comes back to the cut.
        hub = np.take_along_axis(end, (beyond & ~np.roll(beyond, -1, axis=1)).argmax(axis=1)[:, None, None], axis=1)
        size, whole = (
            np.linalg.norm(np.cross(a - hub, b - hub), axis=2) for a, b in ((start, end), (corners, following))
        )
        middle = (hub + start + end) / 3
    force = (size / whole.sum(axis=1, keepdims=True))[:, :, None] * loads.reshape(*nodes.shape, 6)[:, :, :3].sum(
        1, keepdims=True
    )
    return np.concatenate([force, np.cross(middle, force)], axis=2).sum(axis=1)


def load_beyond(structure: Structure, nodes: Index, loads: Array, beyond: Mask, heights: Array) -> Array:
    """(n, 6): each cut element's load that lies past the cut, less what its nodes there were given."""
    at_nodes = loads.reshape(*nodes.shape, 6) * beyond[:, :, None]
    given = np.einsum("nkdr,nkd->nr", structure.rigid_modes.reshape(-1, 6, 6)[nodes], at_nodes)
    return load_past(structure, nodes, loads, beyond, heights) - given
