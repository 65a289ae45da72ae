"""Shells that look joined and are not, that take a moment at one node, or that are too coarse for a dome."""

from __future__ import annotations

from itertools import compress

import numpy as np

from femrs.common.arrays import Mask, distinct_rows
from femrs.common.messages import Log, listed
from femrs.fe.structure import Structure

_KINKED = 3.0  # the kink between shells in radians, times their size over their thickness


def warn_of_shells(structure: Structure, log: Log) -> None:
    in_slab, in_wall = np.zeros((2, len(structure.xyz)), dtype=bool)
    for family in structure.shells:
        in_slab[family.nodes[family.is_level]] = in_wall[family.nodes[~family.is_level]] = True
    if (in_slab | in_wall).any():
        _nodes_in_shells(structure, in_slab, log)
        _doubled_shells(structure, log)
        _coarse_domes(structure, log)
        _links_at_one_node(structure, in_wall, log)
        _columns_at_one_node(structure, in_slab & ~in_wall, log)


def _nodes_in_shells(structure: Structure, in_slab: Mask, log: Log) -> None:
    """A member's free end in the midst of a shell, or a column or a wall that meets a slab between its nodes."""
    xyz, reach = structure.xyz, 10 * structure.tolerance
    uses = np.bincount(structure.edges.ravel(), minlength=len(xyz))
    level = np.round(xyz[:, 2] / reach)
    suspect = (uses == 1) | ((uses > 0) & ~in_slab & np.isin(level, level[in_slab]))
    suspect[structure.connectors] = False
    nodes = np.flatnonzero(suspect & ~structure.grounded[:, :3].all(axis=1))
    found: dict[str, str] = {}
    for family in structure.shells:
        if not len(nodes) or not family.names:
            continue
        from scipy.spatial import KDTree

        middle = xyz[family.nodes].mean(axis=1)
        near = KDTree(middle).query(xyz[nodes], k=range(1, min(6, len(middle)) + 1))[1]
        place = np.einsum("pnij,pnj->pni", family.axes[near], xyz[nodes, None] - middle[near])
        arms = (family.corners[near] - place[:, :, None])[..., :2] @ [1, 1j]
        sides = np.roll(arms, -1, axis=2) - arms
        inside = ((arms.conj() * sides).imag > -reach * abs(sides)).all(axis=2) & (abs(place[:, :, 2]) <= reach)
        inside &= abs(arms).min(axis=2) > reach
        found |= {structure.point_names[nodes[p]]: family.names[near[p, n]] for p, n in np.argwhere(inside)}
    if found:
        pairs = listed((f"{node} on {shell}" for node, shell in found.items()), 3)
        log.warn(f"These nodes lie on a shell but are not joined to it: {pairs}. Put a corner of the mesh there.")


def _doubled_shells(structure: Structure, log: Log) -> None:
    for family in structure.shells:
        which = distinct_rows(np.sort(family.nodes).astype(float))[1]
        if (doubled := np.bincount(which)[which] > 1).any():
            log.warn(f"Some shells join the same nodes, and each counts: {listed(compress(family.names, doubled))}.")


def _coarse_domes(structure: Structure, log: Log) -> None:
    """On a doubly curved surface, a shell cannot bend without turning its neighbours in their planes.

    The angles about a node then miss a full turn by about the square of the kink between the shells.
    """
    turn, slenderness = np.zeros((2, len(structure.xyz)))
    for family in structure.shells:
        sides = np.roll(family.corners[:, :, :2], -1, axis=1) - family.corners[:, :, :2]
        sides = sides[..., 0] + 1j * sides[..., 1]
        turn += np.bincount(family.nodes.ravel(), np.angle(-np.roll(sides, 1, axis=1) / sides).ravel(), len(turn))
        slenderness[family.nodes] = (abs(sides).mean(axis=1) / family.thickness)[:, None]
    missed = abs(turn - 2 * np.pi)
    coarse = np.flatnonzero((missed < 0.5) & (np.sqrt(missed) * slenderness > _KINKED))
    if len(coarse) > 3:
        log.warn(
            f"The shells about {structure.named(coarse)} are doubly curved, and coarse for their thickness. "
            "They bend too stiffly, perhaps by a third. Halve their size."
        )


def _links_at_one_node(structure: Structure, in_wall: Mask, log: Log) -> None:
    """A link gets no joint, so it turns the wall's node alone unless a frame along the wall spreads its moment."""
    ends = structure.frames.nodes
    framed = np.isin(np.arange(len(in_wall)), ends)
    spread = structure.grounded[:, :3].all(axis=1)
    spread[ends[in_wall[ends].all(axis=1) & np.isin(structure.frames.ends, ends).all(axis=1)]] = True
    poor = [
        name
        for name, nodes in structure.links.items()
        if in_wall[nodes].sum() == 1 and framed[nodes].any() and not spread[nodes].any()
    ]
    if poor:
        log.warn(
            f"Rigid links {listed(poor)} join a frame to a wall at one node, so its fixity fades as the mesh is "
            "refined. Link two or more of the wall's nodes, or end the frame in the wall and use rigid_ends."
        )


def _columns_at_one_node(structure: Structure, in_slab: Mask, log: Log) -> None:
    frames = structure.frames
    upright = abs(frames.axes[:, 0, 2]) > 0.5
    bare = in_slab & ~structure.held[:, :3].all(axis=1)
    bare[frames.nodes[~upright]] = False
    for nodes in structure.links.values():
        bare[nodes] = False
    hinged = frames.released.reshape(-1, 2, 6)[:, :, 4:].all(axis=2)
    if (poor := upright & (bare[frames.nodes] & ~hinged).any(axis=1)).any():
        log.note(
            f"Columns {listed(compress(frames.names, poor), 3)} meet a flat slab at one node. That understates their "
            "frame action, more so on a finer mesh. If it matters, join the slab's nodes over each by a rigid link."
        )
