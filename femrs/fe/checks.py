"""Warnings about models that can be solved, but are probably not what the user intended."""

from __future__ import annotations

from itertools import compress

import numpy as np

from femrs.common.arrays import IN_PLAN, Mask
from femrs.common.messages import Log, format_list
from femrs.fe.connectivity import find_link_masters
from femrs.fe.shell_checks import warn_if_shells_are_suspect
from femrs.fe.structure import Structure
from femrs.inputs.schema.core import VERTICAL_TOLERANCE

# The compression, as a fraction of the Euler load, above which a member should be divided.
_MAX_EULER_RATIO = 0.4
_MAX_EULER_RATIO_PINNED = 1.0
_MAX_EULER_RATIO_SLIDING = 0.1  # with a shear release, a member can buckle between its nodes as a cantilever does

# A node within this distance of a floor's level, in metres, was probably meant to be on it.
_NEAR_FLOOR = 0.05
_NEAR_FLOOR_AT_COLUMN = 0.5
_MAX_LEAN = 0.02  # the slope from the vertical below which a column was probably meant to be vertical
_MAX_FREE_ENDS = 2000  # that are compared with every frame
_SKEW_DIRECTION = [0.6180339, 0.5671433, 0.5443311]  # along which no grid of nodes is likely to lie


def warn_if_geometry_is_suspect(structure: Structure, log: Log) -> None:
    """Log a warning or a note for each likely modelling mistake in the nodes, members, shells and springs."""
    _warn_if_nodes_miss_floors(structure, log)
    _note_restrained_floors(structure, log)
    _warn_if_nodes_coincide(structure, log)
    _warn_if_ends_lie_on_members(structure, log)
    _warn_if_edges_pass_nodes(structure, log)
    warn_if_shells_are_suspect(structure, log)
    _warn_if_frames_are_suspect(structure, log)
    _warn_if_springs_are_suspect(structure, log)
    _warn_if_springs_or_releases_are_locked(structure, log)


def warn_if_members_are_slender(structure: Structure, log: Log) -> None:
    """Warn of members so near their own buckling load that a single element cannot represent their curvature."""
    frames = structure.frames
    euler_ratio = frames.compute_euler_load_ratio()
    is_pinned = np.column_stack([frames.released[:, dof::6].all(axis=1) for dof in (5, 4)])
    can_slide = np.column_stack([frames.released[:, dof::6].any(axis=1) for dof in (1, 2)])
    limit = np.select([can_slide, is_pinned], [_MAX_EULER_RATIO_SLIDING, _MAX_EULER_RATIO_PINNED], _MAX_EULER_RATIO)
    is_slender = (euler_ratio > limit).any(axis=1)
    if is_slender.any():
        log.warn(
            f"Under the P-delta loads, {_format_names(frames.names, is_slender)} carry up to "
            f"{euler_ratio[is_slender].max():.0%} of their Euler load. A single element overstates the stiffness of "
            "such a member and can hide its buckling: divide each into four."
        )


def _format_names(names: list[str], is_selected: Mask) -> str:
    return format_list(compress(names, is_selected))


def _warn_if_nodes_miss_floors(structure: Structure, log: Log) -> None:
    """Warn of nodes that are slightly off the level of a rigid diaphragm, and so are not part of it."""
    floors = structure.floors
    frames = structure.frames
    xyz = structure.xyz[: len(structure.node_index)]
    # The ends of columns and the nodes of springs are the ones most likely to be meant for a floor.
    is_expected = np.zeros(len(xyz), dtype=bool)
    is_expected[frames.nodes[abs(frames.axes[:, 0, 2]) > 0.99]] = True
    is_expected[structure.springs.nodes] = is_expected[structure.ground_springs.nodes] = True
    max_gap = np.where(is_expected, _NEAR_FLOOR_AT_COLUMN, _NEAR_FLOOR) * structure.metre
    max_gap = np.minimum(max_gap, 0.1 * structure.extent)
    is_unconstrained = (floors.of_node < 0) & ~structure.restrained[: len(xyz), :2].any(axis=1)
    for nodes in structure.links.values():
        is_unconstrained[nodes] = False
    in_plan = np.round(xyz[:, :2] / (100 * structure.tolerance)) @ [1, 1j]
    for name, z in compress(zip(floors.names, floors.z, strict=True), floors.rigid):
        gap = abs(xyz[:, 2] - z)
        near = np.flatnonzero(is_unconstrained & (gap > structure.tolerance) & (gap <= max_gap))
        # A node directly above or below a node at the floor's level is just part of a finely divided column or wall.
        near = near[~np.isin(in_plan[near], in_plan[gap <= structure.tolerance])]
        if near.size:
            log.warn(
                f'Floor "{name}" does not include {structure.format_points(near)}, only {gap[near].min():.3g} '
                f"{structure.units.length} off its level. If that is a mistake, correct the node's z."
            )


def _note_restrained_floors(structure: Structure, log: Log) -> None:
    floors = structure.floors
    is_restrained = (structure.restrained[:, :2].any(axis=1) & floors.in_rigid_diaphragm)[: len(structure.node_index)]
    if is_restrained.any():
        nodes = structure.format_points(np.flatnonzero(is_restrained))
        names = format_list(floors.names[floor] for floor in np.unique(floors.of_node[is_restrained]))
        log.note(f"Supports at {nodes} restrain the whole of {names} in plan.")


def _warn_if_nodes_coincide(structure: Structure, log: Log) -> None:
    xyz = structure.xyz[: len(structure.node_index)]
    max_gap = 10 * structure.tolerance
    # When the nodes are sorted along a skew direction, coincident nodes are only a few places apart.
    order = np.argsort(xyz @ _SKEW_DIRECTION)
    pairs = np.vstack([np.column_stack([order[:-step], order[step:]]) for step in range(1, 9)])
    pairs = np.sort(pairs[np.linalg.norm(xyz[pairs[:, 0]] - xyz[pairs[:, 1]], axis=1) <= max_gap], axis=1)
    if not len(pairs):
        return
    # Springs of no length are isolators, and everything that crosses their level is meant to be separated there.
    ends = xyz[structure.springs.nodes]
    isolation_levels = np.unique(ends[np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1) <= max_gap, 0, 2])
    is_isolated = (abs(xyz[pairs[:, :1], 2] - isolation_levels) <= max_gap).any(axis=1)
    master = find_link_masters(structure)
    is_linked = master[pairs[:, 0]] == master[pairs[:, 1]]
    is_fixed = structure.restrained[pairs].all(axis=(1, 2))
    names = structure.point_names
    separate = [f"{names[a]} and {names[b]}" for a, b in sorted(pairs[~(is_isolated | is_linked | is_fixed)].tolist())]
    if separate:
        log.warn(
            f"These nodes coincide but are not joined: {format_list(separate, 3)}. If they are one joint, use one node."
        )


def _warn_if_ends_lie_on_members(structure: Structure, log: Log) -> None:
    """Warn of a member that ends within the span of another, where it looks connected but is not."""
    frames = structure.frames
    edge_count = np.bincount(structure.edges.ravel(), minlength=len(structure.xyz))
    free_ends = np.flatnonzero((edge_count == 1) & ~structure.grounded.any(axis=1))[:_MAX_FREE_ENDS]
    max_gap = 10 * structure.tolerance
    start = structure.xyz[frames.nodes[:, 0]]
    cases = []
    for nodes in np.array_split(free_ends, 1 + len(free_ends) * len(start) // 1_000_000):
        offset = structure.xyz[nodes, None] - start
        station = np.einsum("pnx,nx->pn", offset, frames.axes[:, 0])
        on_span = (station > max_gap) & (station < frames.length - max_gap)
        on_span &= np.einsum("pnx,pnx->pn", offset, offset) - station**2 < max_gap**2
        for node, frame in np.argwhere(on_span):
            cases.append(f"{structure.point_names[nodes[node]]} on {frames.names[frame]}")
    if cases:
        log.warn(
            f"These nodes lie on a member but are not joined to it: {format_list(cases, 3)}. Divide the member there."
        )


def _warn_if_edges_pass_nodes(structure: Structure, log: Log) -> None:
    """Warn where two edges leave a node in the same direction, so that the longer passes the end of the shorter.

    This happens where two meshes do not match.
    """
    edges = structure.member_edges
    count = len(structure.xyz)
    start, end = np.divmod(np.unique(np.concatenate([edges @ [count, 1], edges @ [1, count]])), count)
    chord = structure.xyz[end] - structure.xyz[start]
    length = np.linalg.norm(chord, axis=1)
    direction = np.round(chord / length[:, None] * 997) @ [2**24, 2**12, 1]  # rounded, and packed into one number
    order = np.lexsort((length, direction, start))
    shorter = order[:-1]
    longer = order[1:]
    overlaps = (start[shorter] == start[longer]) & (direction[shorter] == direction[longer])
    overlaps &= length[longer] - length[shorter] > 10 * structure.tolerance
    if overlaps.any():
        log.warn(
            f"Nodes {structure.format_points(np.unique(end[shorter[overlaps]]))} lie on a member or a shell's edge "
            "that is not joined to them. Divide it there, so that the meshes match."
        )


def _warn_if_frames_are_suspect(structure: Structure, log: Log) -> None:
    """Warn of duplicate frames, of sections in the wrong units, and of columns that are almost vertical."""
    frames = structure.frames
    keys = np.sort(frames.nodes) @ [len(structure.xyz), 1]
    _, inverse, counts = np.unique(keys, return_inverse=True, return_counts=True)
    is_duplicate = counts[inverse] > 1
    if is_duplicate.any():
        log.warn(f"Some members join the same two nodes, and each counts: {_format_names(frames.names, is_duplicate)}.")
    is_oversized = frames.section_sides.min(axis=1) > np.maximum(10 * frames.length, 20 * structure.metre)
    if is_oversized.any():
        names = _format_names(frames.names, is_oversized)
        log.warn(f"The sections of {names} are far larger than their lengths. Check the units.")
    lean = np.hypot(frames.axes[:, 0, 0], frames.axes[:, 0, 1])
    has_strong_axis = ~np.isclose(frames.flexural[:, 0], frames.flexural[:, 1], rtol=1e-6, atol=0)
    is_leaning = (lean >= VERTICAL_TOLERANCE) & (lean < _MAX_LEAN) & has_strong_axis & ~frames.has_angle
    if is_leaning.any():
        log.warn(
            f"{_format_names(frames.names, is_leaning)} lean by under 2 %, so axis 2 follows the lean and not +X. "
            "Check the orientation of their sections."
        )


def _warn_if_springs_are_suspect(structure: Structure, log: Log) -> None:
    """Warn of springs with no stiffness, and of springs whose shear forces form an unbalanced couple."""
    springs = structure.springs
    for family in (springs, structure.ground_springs):
        is_empty = ~family.k.any(axis=1) & ~family.has_dashpots
        if is_empty.any():
            log.warn(f"These springs have no stiffness: {_format_names(family.names, is_empty)}.")
    offset = np.diff(structure.xyz[springs.nodes], axis=1)[:, 0]
    has_lever_arm = np.linalg.norm(np.cross(offset[:, None], np.eye(3)), axis=2) > 10 * structure.tolerance
    has_couple = (has_lever_arm & (springs.k[:, :3] > 0)).any(axis=1)
    if has_couple.any():
        # A model with no frames is probably meant as a shear building, so a note is enough.
        add_message = log.warn if structure.frames.names else log.note
        add_message(
            f"Springs {_format_names(springs.names, has_couple)} carry shear between nodes that lie apart, with no "
            "moment and no P-delta by loads. The reactions leave that moment out; a frame would carry it."
        )


def _warn_if_springs_or_releases_are_locked(structure: Structure, log: Log) -> None:
    """Warn of springs and releases that cannot deform because of a rigid diaphragm, a rigid link or a support."""
    springs = structure.springs
    in_diaphragm = structure.floors.are_on_one_rigid_floor(springs.nodes) & springs.k[:, IN_PLAN].any(axis=1)
    if in_diaphragm.any():
        log.warn(
            f"One rigid floor includes both ends of {_format_names(springs.names, in_diaphragm)}, so they cannot "
            "shear. List the floor's nodes, leaving out one end of each spring."
        )
    if springs.names:
        in_link = np.ptp(find_link_masters(structure)[springs.nodes], axis=1) == 0
        if in_link.any():
            log.warn(
                f"Rigid links join both ends of {_format_names(springs.names, in_link)}, so these springs cannot "
                "deform. Leave one end of each out of the links."
            )
    ground_springs = structure.ground_springs
    has_stiffness = ground_springs.k > 0
    can_deform = (has_stiffness & ~structure.restrained[ground_springs.nodes[:, 0]]).any(axis=1)
    is_restrained = has_stiffness.any(axis=1) & ~can_deform
    if is_restrained.any():
        log.warn(
            f"Supports restrain every direction in which springs {_format_names(ground_springs.names, is_restrained)} "
            "act, so they cannot deform. Remove those directions from the supports."
        )
    frames = structure.frames
    is_locked = frames.released[:, 0::6].any(axis=1) & structure.floors.are_on_one_rigid_floor(frames.nodes)
    if is_locked.any():
        names = _format_names(frames.names, is_locked)
        log.note(f"One rigid floor includes both ends of {names}, so they cannot slide at their P release.")
