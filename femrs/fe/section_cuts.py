"""Section cuts: resultants of the forces that nodes exert on elements, for piers, spandrels, cuts and storeys.

Throughout, `beyond` marks the nodes on the far side of a cut, and `heights` are their signed distances from it.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from femrs.common.arrays import (
    Array,
    Index,
    Mask,
    Sparse,
    assemble_tiles,
    divide_safely,
    get_dofs,
    sum_by_group,
    sum_matrices,
)
from femrs.fe.elements.base import ElementFamily
from femrs.fe.structure import Structure

_MAX_ELEMENTS = 2000  # whose matrices are formed at once


class ForceSums:
    """Collects many sums of element forces, so that each element's matrix is formed only once for all of them.

    Each sum has r rows. Terms are added n at a time: each has the index of its sum in `sums` (n,), and `weights`
    (n, r, 6) that turn a resultant about the structure's middle into that sum's rows.
    """

    def __init__(self, structure: Structure, sum_count: int, rows_per_sum: int) -> None:
        self._structure = structure
        self._sum_count = sum_count
        self._row_count = sum_count * rows_per_sum
        self._to_middle = structure.rigid_modes.reshape(-1, 6, 6).mT
        # By the index of the family: the sums, the elements, and the blocks that multiply their nodal forces.
        self._terms: dict[int, list[tuple[Index, Index, Array]]] = defaultdict(list)

    def add(
        self, sums: Index, weights: Array, family: ElementFamily, elements: Index, node_factors: Mask | Array
    ) -> None:
        """Add the nodal forces on these elements, each multiplied by its entry in `node_factors` (n, k)."""
        if len(elements):
            blocks = weights[:, None] @ self._to_middle[family.nodes[elements]] * node_factors[:, :, None, None]
            self._store(sums, family, elements, blocks.swapaxes(1, 2).reshape(*weights.shape[:2], -1))

    def add_joints(self, sums: Index, weights: Array, joints: Index, normals: Array, levels: Array) -> None:
        """Add the forces that these beam-wall joints pass to wall nodes across the cut from the joint's own node.

        With this term, the cut is the same as if each frame acted on the wall at its node. Each joint's cut lies at its
        entry in `levels` (n,), along its entry in `normals` (n, 3).
        """
        if not len(joints):
            return
        structure = self._structure

        def is_beyond(points: Index, terms: Index) -> Mask:
            return np.einsum("nx,nx->n", structure.xyz[points], normals[terms]) > levels[terms]

        motion = structure.joints.motion[get_dofs(joints).ravel()].tocoo()
        term = motion.row // 6
        motion.data *= is_beyond(motion.col // 6, term).astype(float) - is_beyond(
            structure.joints.nodes[joints][term], term
        )
        transferred = motion @ structure.rigid_modes
        frames, end = np.divmod(structure.joints.ends[joints], 2)
        blocks = np.zeros((*weights.shape[:2], 2, 6))
        blocks[np.arange(len(joints)), :, end] = weights @ transferred.reshape(-1, 6, 6).mT
        self._store(sums, structure.frames, frames, blocks.reshape(*weights.shape[:2], 12))

    def _store(self, sums: Index, family: ElementFamily, elements: Index, blocks: Array) -> None:
        self._terms[self._structure.families.index(family)].append((sums, elements, blocks))

    def build_operator(self) -> Sparse:
        """Return the matrix (rows, DOFs) that gives the sums from the displacements, including geometric stiffness."""
        structure = self._structure
        shape = (self._row_count, structure.to_elements.shape[0])
        parts = []
        for index, terms in self._terms.items():
            family = structure.families[index]
            sums, elements, blocks = map(np.concatenate, zip(*terms, strict=True))
            for chunk in np.array_split(np.arange(len(elements)), 1 + len(elements) // _MAX_ELEMENTS):
                distinct, inverse = np.unique(elements[chunk], return_inverse=True)
                tangent = (family.compute_stiffness(distinct) + family.compute_geometric_stiffness(distinct))[inverse]
                points = family.dofs[elements[chunk], ::6] // 6
                tiles = (blocks[chunk] @ tangent).reshape(len(chunk), -1, points.shape[1], 6).swapaxes(1, 2)
                rows = sums[chunk].repeat(points.shape[1])
                parts.append(assemble_tiles(tiles.reshape(points.size, -1, 6), rows, points.ravel(), shape))
        return structure.transform_to_point_dofs(sum_matrices(parts, shape))

    def sum_loads(self, on_elements: list[Array]) -> Array:
        """Return the same sums, shape (rows,), of the equivalent nodal loads of each family."""
        values = np.zeros(self._row_count)
        for index, terms in self._terms.items():
            for sums, elements, blocks in terms:
                forces = np.einsum("nrd,nd->nr", blocks, on_elements[index][elements])
                values += sum_by_group(forces, sums, self._sum_count).ravel()
        return values


def compute_fraction_beyond(beyond: Mask, heights: Array) -> Array:
    """Return the fraction (n,) of the distance from each cut element's near nodes to its far nodes that is beyond."""
    far, near = (divide_safely((side * heights).sum(axis=1), side.sum(axis=1)) for side in (beyond, ~beyond))
    return np.clip(divide_safely(far, far - near), 0, 1)


def _compute_load_beyond(structure: Structure, nodes: Index, loads: Array, beyond: Mask, heights: Array) -> Array:
    """Return the resultant (n, 6), about the structure's middle, of each element's uniform load beyond the cut.

    `nodes`, `beyond` and `heights` have the shape (n, k), and `loads` (n, 6k) are the equivalent nodal loads.
    """
    corners = structure.xyz[nodes] - structure.middle
    next_corners = np.roll(corners, -1, axis=1)
    next_is_beyond = np.roll(beyond, -1, axis=1)
    rise = np.roll(heights, -1, axis=1) - heights
    crossing = corners + np.clip(divide_safely(-heights, rise), 0, 1)[:, :, None] * (next_corners - corners)
    # The part of each edge that lies beyond the cut.
    start = np.where(beyond[:, :, None], corners, crossing)
    end = np.where(next_is_beyond[:, :, None], next_corners, crossing)
    if nodes.shape[1] == 2:
        size_beyond = np.linalg.norm(end - start, axis=2)
        full_size = np.linalg.norm(next_corners - corners, axis=2)
        centroid = (start + end) / 2
    else:
        # The area is divided into triangles that share the point where the outline returns to the cut.
        apex = np.take_along_axis(end, (beyond & ~next_is_beyond).argmax(axis=1)[:, None, None], axis=1)
        size_beyond = np.linalg.norm(np.cross(start - apex, end - apex), axis=2)
        full_size = np.linalg.norm(np.cross(corners - apex, next_corners - apex), axis=2)
        centroid = (apex + start + end) / 3
    full_load = loads.reshape(*nodes.shape, 6)[:, :, :3].sum(axis=1, keepdims=True)
    force = (size_beyond / full_size.sum(axis=1, keepdims=True))[:, :, None] * full_load
    return np.concatenate([force, np.cross(centroid, force)], axis=2).sum(axis=1)


def compute_load_correction(
    structure: Structure, nodes: Index, loads: Array, beyond: Mask, heights: Array, counted: Mask | Array
) -> Array:
    """Return each cut element's load beyond the cut, minus the part of its nodal loads that is counted, shape (n, 6).

    `counted` is that part, for each node (n, k) or for each element (n, 1).
    """
    at_nodes = loads.reshape(*nodes.shape, 6) * counted[:, :, None]
    lumped = at_nodes.sum(axis=1)
    lumped[:, 3:] += np.cross(structure.xyz[nodes] - structure.middle, at_nodes[:, :, :3]).sum(axis=1)
    return _compute_load_beyond(structure, nodes, loads, beyond, heights) - lumped
