"""The constraint map T, which gives all DOFs from the free ones: u = Tq.

It enforces rigid links, rigid diaphragms and supports by elimination, with no penalties. See "Constraint map" in
docs/theory.md.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from femrs.common.arrays import (
    IN_PLAN,
    Index,
    Sparse,
    assemble_blocks,
    build_diagonal,
    build_rigid_transform,
    build_selection_matrix,
    get_dofs,
)
from femrs.common.messages import Log
from femrs.fe.structure import Structure

_ROUND_OFF = 1e-9  # a lever arm below this fraction of the model's extent is taken as zero


@dataclass(frozen=True, eq=False)
class Constraints:
    """The constraint map, and the matrix that gives the reactions."""

    T: Sparse  # (DOFs, free DOFs)
    free: Index  # for each column of T, the DOF that it moves by one unit
    reactions: Sparse  # (DOFs, DOFs): the support reactions, from Ku - f


def build_constraints(structure: Structure, master: Index, log: Log) -> Constraints:
    """Return the constraint map. `master` is the master node of each point's rigid link, or the point itself.

    Links and diaphragms are substituted directly. The conditions that remain, such as a support on a constrained node,
    are then solved for some of the master DOFs.
    """
    size = structure.size
    points = np.arange(len(master))
    arms = build_rigid_transform(structure.xyz - structure.xyz[master])
    by_links = assemble_blocks(arms, get_dofs(points), get_dofs(master), (size, size))

    in_diaphragm = np.zeros((len(master), 6), dtype=bool)
    in_diaphragm[:, IN_PLAN] = structure.floors.in_rigid_diaphragm[:, None]
    is_master = (master == points)[:, None]
    with_floor = build_diagonal(in_diaphragm) @ structure.floor_spread @ structure.floor_motion
    by_floors = build_diagonal(in_diaphragm & is_master) @ with_floor + build_diagonal(~in_diaphragm & is_master)
    substitution = by_links @ by_floors
    is_free = substitution.diagonal() != 0
    is_free[get_dofs(structure.floors.points)] = in_diaphragm[structure.floors.points]

    # The remaining conditions: the supports, and the diaphragm constraint of each node that follows a rigid link.
    supports = np.flatnonzero(structure.restrained)
    linked = np.flatnonzero(in_diaphragm & ~is_master)
    rows = sparse.vstack(
        [build_selection_matrix(supports, size), build_selection_matrix(linked, size) - with_floor[linked]],
        format="csr",
    )
    # Multiplying rotations by the model's extent makes every coefficient dimensionless and of order one.
    lever = np.tile(np.repeat([1, structure.extent], 3), len(master))
    row_lever = lever[np.concatenate([supports, linked])]
    conditions = build_diagonal(row_lever) @ rows @ substitution @ build_diagonal(1 / lever)
    conditions.data[abs(conditions.data) < _ROUND_OFF] = 0
    conditions.eliminate_zeros()

    elimination, force_shares, eliminated = _solve_conditions(conditions, supports, structure, log)
    is_free[eliminated] = False
    free = np.flatnonzero(is_free)
    elimination = build_diagonal(1 / lever) @ elimination @ build_diagonal(lever) + build_diagonal(is_free)
    # A support takes the residual force at its own DOF, and its share of the forces that constraints transmit.
    force_shares = (build_diagonal(row_lever) @ force_shares @ build_diagonal(1 / lever))[: len(supports)]
    transmitted = (
        build_selection_matrix(supports, size).T @ force_shares @ substitution.T @ build_diagonal(~structure.restrained)
    )
    reactions = build_diagonal(structure.restrained) + transmitted
    return Constraints((substitution @ elimination[:, free]).tocsr(), free, reactions.tocsr())


def _solve_conditions(
    conditions: Sparse, supports: Index, structure: Structure, log: Log
) -> tuple[Sparse, Sparse, Index]:
    """Solve `conditions` @ u = 0 for as many DOFs as possible, by a pivoted QR of each group of coupled rows.

    Return the matrix that gives the eliminated DOFs from the others, the share of a force on each DOF that each
    condition takes (the solution of minimum norm), and the eliminated DOFs. The first rows are those of `supports`.
    """
    count, size = conditions.shape
    graph = sparse.block_array([[None, conditions], [conditions.T, None]])
    group = connected_components(graph, directed=False)[1]  # of each row, and then of each column
    group_size = np.bincount(group)[group[:count]]
    simple = np.flatnonzero(group_size == 2)  # one row on one DOF, which is true of nearly every support
    simple_rows = conditions[simple]
    eliminated = [simple_rows.indices]
    elimination = sparse.csr_array((size, size))
    shares = sparse.csr_array((1 / simple_rows.data, (simple, simple_rows.indices)), shape=conditions.shape)
    redundant = []
    for label in np.unique(group[:count][group_size > 2]):
        rows = np.flatnonzero(group[:count] == label)
        columns = np.flatnonzero(group[count:] == label)
        block = conditions[rows][:, columns].toarray()
        upper, order = linalg.qr(block, mode="r", pivoting=True)
        rank = int((abs(np.diag(upper)) > _ROUND_OFF).sum())
        dependent, independent = np.split(columns[order], [rank])
        factors = -linalg.solve_triangular(upper[:rank, :rank], upper[:rank, rank:])
        factors[abs(factors) < 1e-13] = 0
        elimination += assemble_blocks(factors[None], dependent[None], independent[None], (size, size))
        shares += assemble_blocks(
            linalg.pinv(block.T, atol=_ROUND_OFF)[None], rows[None], columns[None], conditions.shape
        )
        eliminated.append(dependent)
        self_stress = 1 - np.einsum("rc,cr->r", block, linalg.pinv(block, atol=_ROUND_OFF))
        redundant += [row for row in rows[self_stress > 1e-6] if row < len(supports)]
    if redundant:
        nodes = np.unique(supports[redundant] // 6)
        log.warn(
            f"The supports at {structure.format_points(nodes)} restrain one rigid floor or link redundantly. "
            "The sum of their reactions is correct, but statics cannot divide it among them."
        )
    return elimination, shares, np.concatenate(eliminated)
