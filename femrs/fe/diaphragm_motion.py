"""The motion of floors in plan, as rows on the DOFs. The motion of a semi-rigid floor is fitted to its nodes."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import (
    IN_PLAN,
    Array,
    Index,
    Sparse,
    assemble_blocks,
    build_plan_transform,
    get_dofs,
    stack_blocks,
)
from femrs.fe.diaphragms import Floors


def build_center_motion(floors: Floors, xyz: Array, mass: Array) -> Sparse:
    """Return the rows (3 floors, DOFs) that give each floor's ux, uy and rz at its center.

    For a semi-rigid floor this is the mass-weighted least-squares fit: the rigid-body motion of equal momentum.
    """
    count = len(floors.names)
    identity_if_rigid = np.where(floors.rigid[:, None, None], np.eye(3), 0)
    rigid_rows = stack_blocks(identity_if_rigid, get_dofs(floors.points)[:, IN_PLAN], mass.size)
    nodes = np.flatnonzero((floors.of_node >= 0) & ~floors.in_rigid_diaphragm[: len(floors.of_node)])
    floor = floors.of_node[nodes]
    node_motion = build_plan_transform(xyz[nodes] - floors.center[floor])
    # A very small weight on every node and on its rotation keeps the fit defined for any distribution of mass.
    weight = mass[nodes, :2].max(axis=1)
    floor_weight = np.bincount(floor, weight, count)[floor]
    weight += np.where(floor_weight == 0, 1, 1e-9 * floor_weight)
    span = np.maximum(floors.size.max(axis=1), 1e-3)[floor]
    dof_weights = weight[:, None] * np.column_stack([np.ones((len(nodes), 2)), 1e-12 * span**2])
    momentum = node_motion.mT * dof_weights[:, None]
    normal_matrix = identity_if_rigid.copy()
    np.add.at(normal_matrix, floor, momentum @ node_motion)
    fit = np.linalg.inv(normal_matrix)[floor] @ momentum
    rows = 3 * floor[:, None] + np.arange(3)
    return rigid_rows + assemble_blocks(fit, rows, get_dofs(nodes)[:, IN_PLAN], rigid_rows.shape)


def build_motion_at(floors: Floors, xyz: Array, center_motion: Sparse, floor: Index, places: Array) -> Sparse:
    """Return the rows (3n, DOFs) that give ux, uy and rz of n floors, each at a position in plan (n, 2).

    The rows are zero where `floor` is negative, which stands for the ground. A semi-rigid floor moves with its nodes
    nearest to the position, so that its in-plane deformation is included.
    """
    rows = np.arange(3 * len(floor)).reshape(-1, 3)
    is_floor = floor >= 0
    blocks = np.where(is_floor[:, None, None], build_plan_transform(places - floors.center[floor, :2]), 0)
    from_nodes = []
    for semi_rigid in np.unique(floor[is_floor & ~floors.rigid[floor]]):
        selected = np.flatnonzero(floor == semi_rigid)
        nodes = np.flatnonzero(floors.of_node == semi_rigid)
        distance = np.linalg.norm(xyz[nodes, :2] - places[selected, None], axis=2)
        is_nearest = distance <= distance.min(axis=1, keepdims=True) + 1e-7 * floors.size[semi_rigid].max()
        weights = is_nearest / is_nearest.sum(axis=1, keepdims=True)
        # The nodes give the translation, and the floor's rotation carries it over the remaining distance.
        blocks[selected] = build_plan_transform(places[selected] - weights @ xyz[nodes, :2]) * [0, 0, 1]
        place, node = np.nonzero(is_nearest)
        means = weights[place, node, None, None] * np.eye(2)
        from_nodes.append((means, rows[selected[place], :2], get_dofs(nodes[node])[:, :2]))
    from_centers = stack_blocks(blocks, 3 * np.maximum(floor, 0)[:, None] + np.arange(3), center_motion.shape[0])
    motion = from_centers @ center_motion
    if not from_nodes:
        return motion
    means, mean_rows, mean_columns = map(np.concatenate, zip(*from_nodes, strict=True))
    return motion + assemble_blocks(means, mean_rows, mean_columns, motion.shape)
