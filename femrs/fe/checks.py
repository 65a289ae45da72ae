"""Models that can be solved, but are probably not what was meant."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import IN_PLAN, Mask
from femrs.common.messages import Log, listed
from femrs.fe.connectivity import link_pivots
from femrs.fe.shell_checks import warn_of_shells
from femrs.fe.structure import Structure
from femrs.inputs.schema.core import VERTICAL


def warn_of_geometry(structure: Structure, log: Log) -> None:
    _nodes_near_floors(structure, log)
    _coincident_nodes(structure, log)
    _ends_on_members(structure, log)
    _edges_over_nodes(structure, log)
    warn_of_shells(structure, log)
    _frames(structure, log)
    _springs(structure, log)
    _tied_across(structure, log)


def warn_of_slender_members(structure: Structure, log: Log) -> None:
    """One element cannot bow as a member near its own buckling load does."""
    frames = structure.frames
    share = frames.share_of_euler_load()
    pinned = np.column_stack([frames.released[:, dof::6].all(axis=1) for dof in (5, 4)])
    sliding = np.column_stack([frames.released[:, dof::6].any(axis=1) for dof in (1, 2)])
    # With a shear release a member sways between its nodes, and may buckle as a cantilever does.
    if (bad := (share > np.where(sliding, 0.1, np.where(pinned, 1.0, 0.4))).any(axis=1)).any():
        log.warn(
            f"Under the P-delta loads {_some(frames.names, bad)} carry up to {share[bad].max():.0%} of their "
            "Euler load. One element overstates such a member's stiffness and can hide its buckling: "
            "divide each into four."
        )


def _some(names: list[str], chosen: Mask) -> str:
    return listed(names[index] for index in np.flatnonzero(chosen))


def _nodes_near_floors(structure: Structure, log: Log) -> None:
    floors, frames = structure.floors, structure.frames
    xyz = structure.xyz[: len(structure.number)]
    # The ends of columns and the nodes on springs are what one would expect a floor to tie.
    columns = frames.nodes[abs(frames.axes[:, 0, 2]) > 0.99]
    expected = np.bincount(columns.ravel(), minlength=len(xyz)) > 0
    expected[structure.springs.nodes] = expected[structure.ground_springs.nodes] = True
    reach = np.minimum(np.where(expected, 0.5, 0.05) * structure.metre, 0.1 * structure.extent)
    untied = (floors.of_node < 0) & ~structure.held[: len(xyz), :2].any(axis=1)
    for nodes in structure.links.values():
        untied[nodes] = False
    place = np.round(xyz[:, :2] / (100 * structure.tolerance)) @ [1, 1j]
    for floor, name in enumerate(floors.names):
        gap = abs(xyz[:, 2] - floors.z[floor])
        near = np.flatnonzero(untied & (gap > structure.tolerance) & (gap <= reach))
        if not floors.rigid[floor]:
            continue
        # A node over or under one at the floor's level is only part of a finely divided column or wall.
        near = near[~np.isin(place[near], place[gap <= structure.tolerance])]
        if near.size:
            log.warn(
                f'Floor "{name}" does not tie {structure.named(near)}, though only {gap[near].min():.3g} '
                f"{structure.units.length} off its level. If that is a slip, mend the node's z."
            )
    held = (structure.held[:, :2].any(axis=1) & floors.tied)[: len(xyz)]
    if held.any():
        names = listed(floors.names[floor] for floor in np.unique(floors.of_node[held]))
        log.note(f"Supports at {structure.named(np.flatnonzero(held))} hold the whole of {names} in plan.")


def _coincident_nodes(structure: Structure, log: Log) -> None:
    xyz, reach = structure.xyz[: len(structure.number)], 10 * structure.tolerance
    # Along a direction that no grid follows, coincident nodes are near neighbours.
    order = np.argsort(xyz @ [0.6180339, 0.5671433, 0.5443311])
    pairs = np.vstack([np.column_stack([order[:-step], order[step:]]) for step in range(1, 9)])
    pairs = np.sort(pairs[np.linalg.norm(xyz[pairs[:, 0]] - xyz[pairs[:, 1]], axis=1) <= reach], axis=1)
    if not len(pairs):
        return
    # Springs of no length are isolators, and all that crosses their level is meant to be parted there.
    ends = xyz[structure.springs.nodes]
    parted = np.unique(ends[np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1) <= reach, 0, 2])
    pivot, names = link_pivots(structure), structure.point_names
    meant = (abs(xyz[pairs[:, :1], 2] - parted) <= reach).any(axis=1) | (pivot[pairs[:, 0]] == pivot[pairs[:, 1]])
    apart = [
        f"{names[a]} and {names[b]}"
        for a, b in sorted(pairs[~meant & ~structure.held[pairs].all(axis=(1, 2))].tolist())
    ]
    if apart:
        log.warn(f"These nodes coincide but are not joined: {listed(apart, 3)}. If they are one joint, use one node.")


def _ends_on_members(structure: Structure, log: Log) -> None:
    """A member that ends on another's span, with no node there, looks joined and is not."""
    frames = structure.frames
    uses = np.bincount(structure.edges.ravel(), minlength=len(structure.xyz))
    ends = np.flatnonzero((uses == 1) & ~structure.grounded.any(axis=1))
    reach, found = 10 * structure.tolerance, []
    start, along = structure.xyz[frames.nodes[:, 0]], frames.axes[:, 0]
    for some in np.array_split(ends[:2000], 1 + len(ends[:2000]) * len(start) // 1_000_000):
        offset = structure.xyz[some, None] - start
        station = np.einsum("pnx,nx->pn", offset, along)
        on = (station > reach) & (station < frames.length - reach)
        on &= np.einsum("pnx,pnx->pn", offset, offset) - station**2 < reach**2
        found += [f"{structure.point_names[some[p]]} on {frames.names[n]}" for p, n in np.argwhere(on)]
    if found:
        log.warn(f"These nodes lie on a member but are not joined to it: {listed(found, 3)}. Divide the member there.")


def _edges_over_nodes(structure: Structure, log: Log) -> None:
    """Two edges that leave a node in one direction: the longer passes the other's end, as where meshes differ."""
    edges = structure.edges[: len(structure.edges) - len(structure.connectors)]
    count = len(structure.xyz)
    start, end = np.divmod(np.unique(np.concatenate([edges @ [count, 1], edges @ [1, count]])), count)
    run = structure.xyz[end] - structure.xyz[start]
    length = np.linalg.norm(run, axis=1)
    heading = np.round(run / length[:, None] * 997) @ [2**24, 2**12, 1]
    order = np.lexsort((length, heading, start))
    short, long = order[:-1], order[1:]
    passed = (start[short] == start[long]) & (heading[short] == heading[long])
    passed &= length[long] - length[short] > 10 * structure.tolerance
    if passed.any():
        log.warn(
            f"Nodes {structure.named(np.unique(end[short[passed]]))} lie on a member or a shell's edge that is not "
            "joined to them. Divide it there, so that the meshes match."
        )


def _frames(structure: Structure, log: Log) -> None:
    frames = structure.frames
    _, which, count = np.unique(np.sort(frames.nodes) @ [len(structure.xyz), 1], False, True, True)
    if (doubled := count[which] > 1).any():
        log.warn(f"Some members join the same two nodes, and each counts: {_some(frames.names, doubled)}.")
    if (squat := frames.section_sides.min(axis=1) > np.maximum(10 * frames.length, 20 * structure.metre)).any():
        log.warn(f"The sections of {_some(frames.names, squat)} are far larger than their lengths. Check the units.")
    tilt = np.hypot(frames.axes[:, 0, 0], frames.axes[:, 0, 1])
    unequal = ~np.isclose(frames.flexural[:, 0], frames.flexural[:, 1], rtol=1e-6, atol=0)
    if (leaning := (tilt >= VERTICAL) & (tilt < 0.02) & unequal & ~frames.is_turned).any():
        log.warn(
            f"{_some(frames.names, leaning)} lean by under 2 %, so axis 2 follows the lean and not +X. "
            "Check which way their depth lies."
        )


def _springs(structure: Structure, log: Log) -> None:
    springs = structure.springs
    for family in (springs, structure.ground_springs):
        if (empty := ~family.k.any(axis=1) & ~family.has_dashpots).any():
            log.warn(f"These springs have no stiffness: {_some(family.names, empty)}.")
    offset = np.diff(structure.xyz[springs.nodes], axis=1)[:, 0]
    across = np.linalg.norm(np.cross(offset[:, None], np.eye(3)), axis=2) > 10 * structure.tolerance
    if (couples := (across & (springs.k[:, :3] > 0)).any(axis=1)).any():
        say = log.warn if len(structure.frames.names) else log.note
        say(
            f"Springs {_some(springs.names, couples)} carry shear between nodes that lie apart, with no moment "
            "and no P-delta by loads. The reactions leave that moment out; a frame would carry it."
        )


def _tied_across(structure: Structure, log: Log) -> None:
    """Springs and releases that a floor, a link or a support leaves with nothing to do."""
    springs, grounding, frames, floors = structure.springs, structure.ground_springs, structure.frames, structure.floors
    if (tied := floors.ties(springs.nodes) & springs.k[:, IN_PLAN].any(axis=1)).any():
        log.warn(
            f"One rigid floor ties both ends of {_some(springs.names, tied)}, so they cannot shear. "
            "List the floor's nodes, leaving one end of each out."
        )
    if len(springs.names) and (linked := np.ptp(link_pivots(structure)[springs.nodes], axis=1) == 0).any():
        log.warn(
            f"Rigid links join both ends of {_some(springs.names, linked)}, so these springs cannot give. "
            "Leave one end of each out of the links."
        )
    acting = grounding.k > 0
    if (held := acting.any(axis=1) & ~(acting & ~structure.held[grounding.nodes[:, 0]]).any(axis=1)).any():
        log.warn(
            f"Supports hold every direction in which springs {_some(grounding.names, held)} act, so they cannot give. "
            "Take those directions out of the supports."
        )
    if (sliding := frames.released[:, 0::6].any(axis=1) & floors.ties(frames.nodes)).any():
        names = _some(frames.names, sliding)
        log.note(f"One rigid floor ties both ends of {names}, so they cannot slide at their P release.")
