"""Frames that end in a wall are carried over their depth.

A force or a moment at one node of a shell meets ever less stiffness as the mesh is refined. So the frame's
end follows the best rigid fit to the shells along a line through that node, as long as the frame is deep.
This adds no stiffness to the shells.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femrs.common.arrays import Array, Index, Mask, Sparse, dofs_of, from_blocks, ratio, rigid_motion
from femrs.common.messages import Log, listed
from femrs.fe.elements.frame import Frames
from femrs.fe.elements.shell.shells import Shells

_IN_PLANE = 0.1  # sine of the angle within which a line lies in a shell's plane
_STATIONS = 48  # to a depth
_SAMPLES = (np.arange(-_STATIONS, _STATIONS) + 0.5) / _STATIONS  # a whole depth each way, in case the wall ends


@dataclass(frozen=True, eq=False)
class Joints:
    ends: Index  # (j,): twice the frame's number, plus one for end j
    nodes: Index  # (j,)
    motion: Sparse  # (6j, DOFs)
    shells: Sparse  # (j, quadrilaterals and then triangles): those that each joint's line runs through


@dataclass(frozen=True, eq=False)
class _Surface:
    """All shells as triangles, for finding what lies under a point."""

    nodes: Index  # (t, 3)
    axes: Array
    level: Mask
    bends: Mask
    shell: Index


def find_joints(frames: Frames, shells: list[Shells], xyz: Array, fixed: Mask, log: Log) -> Joints:
    """`fixed` marks the nodes where a support or a rigid link already takes the frame's end."""
    surface = _triangles(shells)
    ends, host = _ends_in_shells(frames, shells, surface, fixed, len(xyz))
    count = sum(len(family.names) for family in shells)
    if not len(ends):
        return Joints(ends, ends, sparse.csr_array((0, 6 * len(xyz))), sparse.csr_array((0, count)))
    frame, nodes = ends // 2, frames.nodes.ravel()[ends]
    axes, along = surface.axes[host], frames.axes[frame, 0]
    steep = abs((along * axes[:, 1]).sum(axis=1)) > 0.9
    line = np.where(steep[:, None], axes[:, 0], axes[:, 1])
    line = np.where(surface.level[host, None], np.cross(axes[:, 2], along), line)
    line /= np.linalg.norm(line, axis=1, keepdims=True)
    by_depth = abs(np.einsum("jax,jx->ja", frames.axes[frame, 1:], line)).argmax(axis=1)
    depth = frames.section_sides[frame, by_depth]

    stations = depth[:, None] * _SAMPLES
    triangles, weights = _locate(surface, xyz, nodes, line, stations, axes[:, 2])
    # At a wall's top or end the line slides inward, as a roof beam hangs under the roof.
    distance = np.where(weights.any(axis=2), abs(_SAMPLES), np.inf)
    weights[distance > np.sort(distance, axis=1)[:, [_STATIONS - 1]]] = 0
    found = weights.any(axis=2)
    carried = (found.sum(axis=1) > 0.2 * _STATIONS) & (depth > 0)
    # A rigid end brings a moment to the wall even from a hinge at its face.
    hinged = frames.released.reshape(-1, 6)[ends, 4:].all(axis=1) & (frames.rigid_ends.ravel()[ends] == 0)
    if (poor := ~carried & ~hinged).any():
        log.warn(
            f"Frames {listed(dict.fromkeys(frames.names[f] for f in frame[poor]))} meet a shell at one point only, "
            "so their fixity depends on the mesh. Run them a little way along the shell's edge."
        )
    if (guessed := carried & frames.depth_is_guessed[frame] & (by_depth == 0)).any():
        log.note(
            f"Frames {listed(dict.fromkeys(frames.names[f] for f in frame[guessed]))} end in a wall and have a general "
            "section with no depth. They are carried over sqrt(12*I33/A)."
        )
    parts = (surface.nodes[triangles], weights, stations, line, axes[:, 2], surface.bends[host], nodes)
    motion = _best_fit(6 * len(xyz), *(part[carried] for part in parts))
    through = (np.ones(found.sum()), (np.nonzero(found)[0], surface.shell[triangles[found]]))
    return Joints(ends[carried], nodes[carried], motion, sparse.csr_array(through, shape=(len(ends), count))[carried])


def _triangles(shells: list[Shells]) -> _Surface:
    parts = []
    for family, first in zip(shells, (0, len(shells[0].names)), strict=True):
        bends = family.laminae.shear[family.section] > 0
        for corners in ([0, 1, 2], [0, 2, 3])[: family.nodes.shape[1] - 2]:
            parts.append((family.nodes[:, corners], family.axes, family.is_level, bends, first + np.arange(len(bends))))
    return _Surface(*map(np.concatenate, zip(*parts, strict=True)))


def _ends_in_shells(
    frames: Frames, shells: list[Shells], surface: _Surface, fixed: Mask, count: int
) -> tuple[Index, Index]:
    """The frame ends that need a joint, and for each a triangle of the shell that takes it."""
    near, far = frames.nodes.ravel(), frames.nodes[:, ::-1].ravel()
    touching = sparse.csr_array(
        (np.ones(surface.nodes.size), (surface.nodes.ravel(), np.repeat(np.arange(len(surface.nodes)), 3))),
        shape=(count, len(surface.nodes)),
    )
    end, triangle = touching[near].nonzero()
    if not len(end):
        return end, triangle
    off_plane = abs((frames.axes[end // 2, 0] * surface.axes[triangle, 2]).sum(axis=1))
    edges = np.concatenate([np.sort([f.nodes, np.roll(f.nodes, 1, axis=1)], axis=0).reshape(2, -1) for f in shells], 1)
    on_edge = np.isin(np.minimum(near, far) * count + np.maximum(near, far), [count, 1] @ edges)
    edging = on_edge[end] & (surface.nodes[triangle] == far[end, None]).any(axis=1)

    # A frame along a wall's edge is part of the wall. If it is stiff, it spreads what other frames bring.
    rigidity = frames.flexural.max(axis=1).repeat(2)
    in_wall = np.bincount(end, edging & ~surface.level[triangle], len(near)) > 0
    in_slab = np.bincount(end, edging & surface.level[triangle], len(near)) > 0
    spreader = np.zeros((2, count))
    np.maximum.at(spreader[0], near[in_wall], rigidity[in_wall])
    np.maximum.at(spreader[1], near[in_slab], rigidity[in_slab])
    level = surface.level[triangle]
    needed = ~fixed[near[end]] & ~in_wall[end] & (spreader[level.astype(int), near[end]] <= 0.1 * rigidity[end])
    # A column through a slab is left at its node; a frame in the slab's plane is not, unless a column is there.
    columns = np.isin(near, frames.nodes[abs(frames.axes[:, 0, 2]) > _IN_PLANE])
    needed &= ~level | ((off_plane < _IN_PLANE) & ~columns[end])
    end, triangle = end[needed], triangle[needed]
    order = np.lexsort((np.round(off_plane[needed], 6), level[needed], end))
    first = np.unique(end[order], return_index=True)[1]
    return end[order][first].astype(np.intp), triangle[order][first].astype(np.intp)


def _locate(
    surface: _Surface, xyz: Array, nodes: Index, line: Array, stations: Array, normal: Array
) -> tuple[Index, Array]:
    """For each station of each line: the triangle under it, and its corners' weights (zero if it is off the wall)."""
    from scipy.spatial import KDTree

    corners, at = xyz[surface.nodes], xyz[nodes]
    middle = corners.mean(axis=1)
    radius = np.linalg.norm(corners - middle[:, None], axis=2).max(axis=1)
    nearby = KDTree(middle).query_ball_point(at, stations[:, -1] + radius.max())
    joint = np.repeat(np.arange(len(at)), [len(some) for some in nearby])
    triangle = np.concatenate(nearby).astype(np.intp)
    offset = middle[triangle] - at[joint]
    keep = np.linalg.norm(np.cross(offset, line[joint]), axis=1) <= 1.001 * radius[triangle]
    keep &= abs((surface.axes[triangle, 2] * normal[joint]).sum(axis=1)) > 0.97
    keep &= abs((offset * normal[joint]).sum(axis=1)) <= _IN_PLANE * np.linalg.norm(offset, axis=1)
    joint, triangle = joint[keep], triangle[keep]
    keep = _attached(joint[:, None] * len(xyz) + surface.nodes[triangle], joint * len(xyz) + nodes[joint])
    joint, triangle = joint[keep], triangle[keep]

    origin = corners[triangle, 0]
    to_weights = np.linalg.pinv(corners[triangle, 1:] - origin[:, None])
    two = (at[joint, None] - origin[:, None] + stations[joint, :, None] * line[joint, None]) @ to_weights
    three = np.concatenate([1 - two.sum(axis=2, keepdims=True), two], axis=2)
    pair, station = np.nonzero(three.min(axis=2) > -1e-3)
    under, weights = np.zeros(stations.shape, dtype=np.intp), np.zeros((*stations.shape, 3))
    under[joint[pair], station] = triangle[pair]
    weights[joint[pair], station] = np.where(abs(three[pair, station]) < 1e-12, 0, three[pair, station])
    return under, weights


def _attached(corners: Index, start: Index) -> Mask:
    """Which triangles (t, 3) others join to their `start`. A wall beyond a gap or an isolator must take nothing."""
    keys, vertex = np.unique(np.column_stack([corners, start]), return_inverse=True)
    vertex = vertex.reshape(-1, 4)
    sides = (vertex[:, :2].ravel(), vertex[:, 1:3].ravel())
    part = connected_components(sparse.csr_array((np.ones(len(sides[0])), sides), shape=(len(keys),) * 2), False)[1]
    return part[vertex[:, 0]] == part[vertex[:, 3]]


def _best_fit(
    size: int, under: Index, weights: Array, stations: Array, line: Array, normal: Array, bends: Mask, nodes: Index
) -> Sparse:
    count = len(nodes)
    share = weights.any(axis=2) / weights.any(axis=2).sum(axis=1, keepdims=True)
    centroid = (share * stations).sum(axis=1, keepdims=True)
    slope = share * (stations - centroid)
    slope = ratio(slope, (slope * stations).sum(axis=1, keepdims=True))

    # The turn about the normal comes from the translations; a membrane has nothing to offer out of its plane.
    across = normal[:, :, None] * normal[:, None, :]
    averaged, own, turned = np.zeros((3, count, 6, 6))
    averaged[:, :3, :3] = np.eye(3) - ~bends[:, None, None] * across
    averaged[:, 3:, 3:] = bends[:, None, None] * (np.eye(3) - across)
    own[:, :3, :3], own[:, 3:, 3:] = np.eye(3) - averaged[:, :3, :3], np.eye(3) - across - averaged[:, 3:, 3:]
    turned[:, 3:, :3] = normal[:, :, None] * np.cross(normal, line)[:, None, :]
    to_node = rigid_motion(-centroid * line)
    to_node[:, :3, 3:] = averaged[:, :3, :3] @ to_node[:, :3, 3:]

    rows, shape = dofs_of(np.arange(count)), (6 * count, size)
    motion = from_blocks(own, rows, dofs_of(nodes), shape)
    for blocks, by_station in ((averaged, share), (turned, slope)):
        joint = np.broadcast_to(np.arange(count)[:, None, None], under.shape)
        entries = (by_station[:, :, None] * weights).ravel(), (joint.ravel(), under.ravel())
        each = sparse.coo_array(entries, shape=(count, size // 6))
        each.eliminate_zeros()
        each.sum_duplicates()
        placed = each.data[:, None, None] * (to_node @ blocks)[each.row]
        motion += from_blocks(placed, rows[each.row], dofs_of(each.col), shape)
    return motion
