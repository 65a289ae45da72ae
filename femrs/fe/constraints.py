"""The one map T from free DOFs to all DOFs, which holds rigid links, floors and supports."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from femrs.common.arrays import IN_PLAN, Array, Index, Sparse, diagonal, dofs_of, from_blocks, picking, rigid_motion
from femrs.common.messages import Log
from femrs.fe.structure import Structure

_NOISE = 1e-9  # of a lever arm, as a share of the model's extent


@dataclass(frozen=True, eq=False)
class Constraints:
    T: Sparse  # (DOFs, free)
    free: Index  # the DOF that each column moves by one
    reactions: Sparse  # (DOFs, DOFs): the supports' forces, from Ku - f


def constraints(structure: Structure, pivot: Index, log: Log) -> Constraints:
    """Ties are substituted. What is left over, such as a support on a tied node, is solved for."""
    size, points = structure.size, np.arange(len(pivot))
    arms = rigid_motion(structure.xyz - structure.xyz[pivot])
    by_links = from_blocks(arms, dofs_of(points), dofs_of(pivot), (size, size))

    in_plan = np.zeros((len(pivot), 6), dtype=bool)
    in_plan[:, IN_PLAN] = structure.floors.tied[:, None]
    leads = (pivot == points)[:, None]
    with_floor = diagonal(in_plan) @ structure.floor_spread @ structure.floor_motion
    by_floors = diagonal(in_plan & leads) @ with_floor + diagonal(~in_plan & leads)
    ties = by_links @ by_floors
    independent = ties.diagonal() != 0
    independent[dofs_of(structure.floors.points)] = in_plan[structure.floors.points]

    supports, linked = np.flatnonzero(structure.held), np.flatnonzero(in_plan & ~leads)
    rows = sparse.vstack([picking(supports, size), picking(linked, size) - with_floor[linked]], format="csr")
    # With rotations times the extent, every coefficient is a pure number near one.
    lever = np.tile(np.repeat([1, structure.extent], 3), len(pivot))
    row_lever = lever[np.concatenate([supports, linked])]
    left = diagonal(row_lever) @ rows @ ties @ diagonal(1 / lever)
    left.data[abs(left.data) < _NOISE] = 0
    left.eliminate_zeros()

    follows, shares, solved_for = _solve(left, supports, structure, log)
    independent[solved_for] = False
    free = np.flatnonzero(independent)
    follows = diagonal(1 / lever) @ follows @ diagonal(lever) + diagonal(independent)
    # A support takes its own node's residual, and its share of what the ties bring to it.
    shares = (diagonal(row_lever) @ shares @ diagonal(1 / lever))[: len(supports)]
    brought = picking(supports, size).T @ shares @ ties.T @ diagonal(~structure.held)
    return Constraints((ties @ follows[:, free]).tocsr(), free, (diagonal(structure.held) + brought).tocsr())


def _solve(left: Sparse, supports: Index, structure: Structure, log: Log) -> tuple[Sparse, Sparse, Index]:
    """For `left` @ u = 0: how some DOFs follow the others, each row's share of a force, and those DOFs."""
    count, size = left.shape
    label = connected_components(sparse.block_array([[None, left], [left.T, None]]), directed=False)[1]
    members = np.bincount(label)[label[:count]]
    plain = np.flatnonzero(members == 2)  # one row on one DOF: nearly every support
    held = left[plain]
    solved_for = [held.indices]
    follows = sparse.csr_array((size, size))
    shares = sparse.csr_array((1 / held.data, (plain, held.indices)), shape=left.shape)
    redundant = []
    for knot in np.unique(label[:count][members > 2]):
        rows, columns = np.flatnonzero(label[:count] == knot), np.flatnonzero(label[count:] == knot)
        block: Array = left[rows][:, columns].toarray()
        upper, order = linalg.qr(block, mode="r", pivoting=True)
        rank = int((abs(np.diag(upper)) > _NOISE).sum())
        bound, spare = columns[order[:rank]], columns[order[rank:]]
        factors = -linalg.solve_triangular(upper[:rank, :rank], upper[:rank, rank:])
        factors[abs(factors) < 1e-13] = 0
        follows += from_blocks(factors[None], bound[None], spare[None], (size, size))
        shares += from_blocks(linalg.pinv(block.T, atol=_NOISE)[None], rows[None], columns[None], left.shape)
        solved_for.append(bound)
        self_stress = 1 - np.einsum("rc,cr->r", block, linalg.pinv(block, atol=_NOISE))
        redundant += [row for row in rows[self_stress > 1e-6] if row < len(supports)]
    if redundant:
        nodes = np.unique(supports[redundant] // 6)
        log.warn(
            f"The supports at {structure.named(nodes)} hold one rigid floor or link more than once over. "
            "The sum of their reactions is right, but statics cannot split it among them."
        )
    return follows, shares, np.concatenate(solved_for)
