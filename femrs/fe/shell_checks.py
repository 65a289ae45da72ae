"""Warnings about shells: nodes that only look connected, moments applied at one node, and coarse curved meshes."""

from __future__ import annotations

from itertools import compress

import numpy as np

from femrs.common.arrays import Mask, find_distinct_rows
from femrs.common.messages import Log, format_list
from femrs.fe.structure import Structure

_MAX_KINK = 3.0  # the angle between neighbouring shells in radians, times their size over their thickness
_MAX_ANGLE_DEFECT = 0.5  # radians; a node whose angles miss a full circle by more is on an edge or a fold
_NEAREST_SHELLS = 6  # that are tested for containing a node


def warn_if_shells_are_suspect(structure: Structure, log: Log) -> None:
    """Log a warning or a note for each likely modelling mistake that involves shells."""
    in_slab, in_wall = np.zeros((2, len(structure.xyz)), dtype=bool)
    for family in structure.shells:
        in_slab[family.nodes[family.is_level]] = True
        in_wall[family.nodes[~family.is_level]] = True
    if (in_slab | in_wall).any():
        _warn_if_nodes_lie_on_shells(structure, in_slab, log)
        _warn_if_shells_are_duplicated(structure, log)
        _warn_if_curved_mesh_is_coarse(structure, log)
        _warn_if_links_meet_walls_at_one_node(structure, in_wall, log)
        _note_columns_in_flat_slabs(structure, in_slab & ~in_wall, log)


def _warn_if_nodes_lie_on_shells(structure: Structure, in_slab: Mask, log: Log) -> None:
    """Warn of a member's free end inside a shell, or of a column or a wall that meets a slab between its nodes."""
    xyz = structure.xyz
    max_gap = 10 * structure.tolerance
    edge_count = np.bincount(structure.edges.ravel(), minlength=len(xyz))
    level = np.round(xyz[:, 2] / max_gap)
    is_suspect = (edge_count == 1) | ((edge_count > 0) & ~in_slab & np.isin(level, level[in_slab]))
    is_suspect[structure.connectors] = False
    nodes = np.flatnonzero(is_suspect & ~structure.grounded[:, :3].all(axis=1))
    if not len(nodes):
        return
    from scipy.spatial import KDTree

    shell_at_node = {}
    for family in structure.shells:
        if not family.names:
            continue
        centers = xyz[family.nodes].mean(axis=1)
        nearest = KDTree(centers).query(xyz[nodes], k=range(1, min(_NEAREST_SHELLS, len(centers)) + 1))[1]
        local = np.einsum("pnij,pnj->pni", family.axes[nearest], xyz[nodes, None] - centers[nearest])
        # Vectors in the shell's plane are complex numbers here, so that (a.conj() * b).imag is their cross product.
        arms = (family.corners[nearest] - local[:, :, None])[..., :2] @ [1, 1j]
        sides = np.roll(arms, -1, axis=2) - arms
        is_inside = ((arms.conj() * sides).imag > -max_gap * abs(sides)).all(axis=2) & (abs(local[:, :, 2]) <= max_gap)
        is_at_corner = abs(arms).min(axis=2) <= max_gap
        for node, rank in np.argwhere(is_inside & ~is_at_corner):
            shell_at_node[structure.point_names[nodes[node]]] = family.names[nearest[node, rank]]
    if shell_at_node:
        cases = format_list((f"{node} on {shell}" for node, shell in shell_at_node.items()), 3)
        log.warn(f"These nodes lie on a shell but are not joined to it: {cases}. Put a corner of the mesh there.")


def _warn_if_shells_are_duplicated(structure: Structure, log: Log) -> None:
    for family in structure.shells:
        kind = find_distinct_rows(np.sort(family.nodes).astype(float))[1]
        is_duplicate = np.bincount(kind)[kind] > 1
        if is_duplicate.any():
            names = format_list(compress(family.names, is_duplicate))
            log.warn(f"Some shells join the same nodes, and each counts: {names}.")


def _warn_if_curved_mesh_is_coarse(structure: Structure, log: Log) -> None:
    """Warn of a doubly curved surface whose mesh is coarse enough to be too stiff in bending.

    On such a surface, a shell cannot bend without rotating its neighbours in their planes. The angles around a node
    differ from a full circle by about the square of the angle between the shells.
    """
    angle_sum, slenderness = np.zeros((2, len(structure.xyz)))
    for family in structure.shells:
        sides = np.roll(family.corners[:, :, :2], -1, axis=1) - family.corners[:, :, :2]
        sides = sides[..., 0] + 1j * sides[..., 1]
        corner_angles = np.angle(-np.roll(sides, 1, axis=1) / sides)
        angle_sum += np.bincount(family.nodes.ravel(), corner_angles.ravel(), len(angle_sum))
        slenderness[family.nodes] = (abs(sides).mean(axis=1) / family.thickness)[:, None]
    defect = abs(angle_sum - 2 * np.pi)
    nodes = np.flatnonzero((defect < _MAX_ANGLE_DEFECT) & (np.sqrt(defect) * slenderness > _MAX_KINK))
    if len(nodes) > 3:
        log.warn(
            f"The shells around {structure.format_points(nodes)} are doubly curved, and coarse for their thickness. "
            "They are too stiff in bending, perhaps by a third. Halve their size."
        )


def _warn_if_links_meet_walls_at_one_node(structure: Structure, in_wall: Mask, log: Log) -> None:
    """Warn of rigid links that apply a frame's moment to a single node of a wall.

    A link gets no beam-wall joint, so only a support or a frame along the wall can spread the moment.
    """
    frame_nodes = structure.frames.nodes
    has_frame = np.isin(np.arange(len(in_wall)), frame_nodes)
    has_no_joint = np.isin(structure.frames.ends, frame_nodes).all(axis=1)
    spreads_moment = structure.grounded[:, :3].all(axis=1)
    spreads_moment[frame_nodes[in_wall[frame_nodes].all(axis=1) & has_no_joint]] = True
    links = [
        name
        for name, nodes in structure.links.items()
        if in_wall[nodes].sum() == 1 and has_frame[nodes].any() and not spreads_moment[nodes].any()
    ]
    if links:
        log.warn(
            f"Rigid links {format_list(links)} join a frame to a wall at one node, so the frame's fixity "
            "decreases as the "
            "mesh is refined. Link two or more of the wall's nodes, or end the frame in the wall and use rigid_ends."
        )


def _note_columns_in_flat_slabs(structure: Structure, in_slab: Mask, log: Log) -> None:
    """Note the columns that apply their moment to a single node of a slab, with no beam or rigid link there."""
    frames = structure.frames
    is_column = abs(frames.axes[:, 0, 2]) > 0.5
    is_slab_only = in_slab & ~structure.restrained[:, :3].all(axis=1)
    is_slab_only[frames.nodes[~is_column]] = False
    for nodes in structure.links.values():
        is_slab_only[nodes] = False
    is_pinned = frames.released.reshape(-1, 2, 6)[:, :, 4:].all(axis=2)
    at_one_node = is_column & (is_slab_only[frames.nodes] & ~is_pinned).any(axis=1)
    if at_one_node.any():
        log.note(
            f"Columns {format_list(compress(frames.names, at_one_node), 3)} meet a flat slab at one node. "
            "That understates "
            "their frame action, more so on a finer mesh. If it matters, join the slab's nodes over each column by a "
            "rigid link."
        )
