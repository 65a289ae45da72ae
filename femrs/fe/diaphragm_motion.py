"""How floors move in plan, as rows on the DOFs. A floor that is not rigid is read from its nodes."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import IN_PLAN, Array, Index, Sparse, dofs_of, from_blocks, plan_motion, stacked
from femrs.fe.diaphragms import Floors


def best_fit(floors: Floors, xyz: Array, mass: Array) -> Sparse:
    """(3f, DOFs): each floor's ux uy rz at its center; where it is not rigid, the motion of equal momentum."""
    count, size = len(floors.names), mass.size
    own = stacked(floors.rigid[:, None, None] * np.eye(3), dofs_of(floors.points)[:, IN_PLAN], size)
    nodes = np.flatnonzero((floors.of_node >= 0) & ~floors.tied[: len(floors.of_node)])
    floor = floors.of_node[nodes]
    spread = plan_motion(xyz[nodes] - floors.center[floor])
    # A trace of weight on every node and rotation keeps the fit defined for any mass, or none.
    weight = mass[nodes, :2].max(axis=1)
    weight += 1e-9 * np.bincount(floor, weight, count)[floor] + (np.bincount(floor, weight, count) == 0)[floor]
    reach = np.maximum(floors.size.max(axis=1), 1e-3)[floor]
    momentum = spread.mT * (weight[:, None] * np.column_stack([reach**0, reach**0, 1e-12 * reach**2]))[:, None]
    normal = floors.rigid[:, None, None] * np.eye(3)
    np.add.at(normal, floor, momentum @ spread)
    rows = 3 * floor[:, None] + np.arange(3)
    return own + from_blocks(np.linalg.inv(normal)[floor] @ momentum, rows, dofs_of(nodes)[:, IN_PLAN], own.shape)


def at_places(floors: Floors, xyz: Array, fit: Sparse, floor: Index, places: Array) -> Sparse:
    """(3n, DOFs): ux uy rz of each `floor` at these places in plan (n, 2); zero for the ground.

    A floor that is not rigid moves there as its nearest nodes do, so that its bowing counts.
    """
    rows = np.arange(3 * len(floor)).reshape(-1, 3)
    blocks = plan_motion(places - floors.center[floor, :2]) * (floor >= 0)[:, None, None]
    parts = []
    for loose in np.unique(floor[(floor >= 0) & ~floors.rigid[floor]]):
        some, nodes = np.flatnonzero(floor == loose), np.flatnonzero(floors.of_node == loose)
        distance = np.linalg.norm(xyz[nodes, :2] - places[some, None], axis=2)
        nearest = distance <= distance.min(axis=1, keepdims=True) + 1e-7 * floors.size[loose].max()
        shares = nearest / nearest.sum(axis=1, keepdims=True)
        blocks[some] = plan_motion(places[some] - shares @ xyz[nodes, :2]) * [0, 0, 1]
        place, node = np.nonzero(nearest)
        parts.append((shares[place, node, None, None] * np.eye(2), rows[some[place], :2], dofs_of(nodes[node])[:, :2]))
    on_fit = stacked(blocks, 3 * np.maximum(floor, 0)[:, None] + np.arange(3), fit.shape[0])
    if not parts:
        return on_fit @ fit
    means, at_rows, at_columns = map(np.concatenate, zip(*parts, strict=True))
    return on_fit @ fit + from_blocks(means, at_rows, at_columns, (rows.size, fit.shape[1]))
