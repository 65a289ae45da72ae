"""Beam-wall joints: a frame that ends in a shell is connected to it over the frame's depth.

The stiffness against a force or a moment at a single node of a shell tends to zero as the mesh is refined. The frame's
end therefore follows the least-squares rigid-body fit to the shells along a line through that node, as long as the
frame is deep. This adds no stiffness to the shells. See "Joints" in docs/shells.md.

Frame ends are numbered as twice the frame's index, plus one for end j.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femrs.common.arrays import (
    Array,
    Index,
    Mask,
    Sparse,
    assemble_blocks,
    build_rigid_transform,
    count_bytes,
    divide_safely,
    get_dofs,
    make_read_only,
)
from femrs.common.cache import CACHE
from femrs.common.messages import Log, format_list
from femrs.fe.elements.frame import Frames
from femrs.fe.elements.shell.shells import Shells
from femrs.fe.neighbours import find_pairs_within

_IN_PLANE_SINE = 0.1  # of the angle within which a line lies in a shell's plane
_COPLANAR_COSINE = 0.97  # between the normals of shells that count as one wall
_STATIONS_PER_DEPTH = 48
# The stations cover a full depth on each side of the node, so that the line can shift where the wall ends.
_STATIONS = (np.arange(-_STATIONS_PER_DEPTH, _STATIONS_PER_DEPTH) + 0.5) / _STATIONS_PER_DEPTH
_MIN_COVERAGE = 0.2  # the fraction of the depth that must lie on the wall
_MIN_SPREADER_RIGIDITY = 0.1  # the EI of a frame along a shell's edge, over that of the frame whose moment it spreads


@dataclass(frozen=True, eq=False)
class Joints:
    """The j beam-wall joints of a structure."""

    ends: Index  # (j,): the frame end at each joint
    nodes: Index  # (j,)
    motion: Sparse  # (6j, DOFs): the displacements of the joints
    shells: Sparse  # (j, quadrilaterals and then triangles): nonzero where a joint's line crosses a shell


@dataclass(frozen=True, eq=False)
class _Triangulation:
    """All shells divided into t triangles, for finding the shell at a given point."""

    nodes: Index  # (t, 3)
    axes: Array  # (t, 3, 3)
    is_level: Mask
    can_bend: Mask
    shell: Index  # counting the quadrilaterals first


def find_joints(frames: Frames, shells: list[Shells], xyz: Array, is_fixed: Mask, log: Log) -> Joints:
    """Return the beam-wall joints. None is made at a node that `is_fixed` by a support or a rigid link."""
    mesh = _triangulate(shells)
    ends, host = _find_ends_in_shells(frames, shells, mesh, is_fixed, len(xyz))
    shell_count = sum(len(family.names) for family in shells)
    if not len(ends):
        return Joints(ends, ends, sparse.csr_array((0, 6 * len(xyz))), sparse.csr_array((0, shell_count)))
    frame = ends // 2
    nodes = frames.nodes.ravel()[ends]
    normal = mesh.axes[host, 2]
    line = _choose_lines(frames.axes[frame, 0], mesh.axes[host], mesh.is_level[host])
    side = abs(np.einsum("jax,jx->ja", frames.axes[frame, 1:], line)).argmax(axis=1)  # 0 for axis 2, 1 for axis 3
    depth = frames.section_sides[frame, side]

    stations = depth[:, None] * _STATIONS
    # The points after the shells' nodes include the floors' centers, which move whenever a mass changes.
    geometry = mesh.nodes, mesh.axes[:, 2], xyz[: mesh.nodes.max() + 1], nodes, line, stations, normal
    triangles, weights = CACHE.reuse("joint stations", geometry, lambda: _locate_stations(*geometry), count_bytes)
    on_wall = weights.any(axis=2)
    is_joint = (on_wall.sum(axis=1) > _MIN_COVERAGE * _STATIONS_PER_DEPTH) & (depth > 0)
    # A rigid end transmits a moment to the wall even if there is a hinge at its face.
    is_pinned = frames.released.reshape(-1, 6)[ends, 4:].all(axis=1) & (frames.rigid_ends.ravel()[ends] == 0)
    at_one_point = frame[~is_joint & ~is_pinned]
    if at_one_point.size:
        log.warn(
            f"Frames {_format_frames(frames, at_one_point)} meet a shell at one point only, "
            "so their fixity depends on the mesh. Extend them a short way along the shell's edge."
        )
    without_depth = frame[is_joint & frames.depth_is_estimated[frame] & (side == 0)]
    if without_depth.size:
        log.note(
            f"Frames {_format_frames(frames, without_depth)} end in a wall and have a general section with no depth. "
            "They are connected to the wall over a depth of sqrt(12*I33/A)."
        )
    arrays = (mesh.nodes[triangles], weights, stations, line, normal, mesh.can_bend[host], nodes)
    motion = _fit_rigid_motion(6 * len(xyz), *(array[is_joint] for array in arrays))
    entries = (np.ones(on_wall.sum()), (np.nonzero(on_wall)[0], mesh.shell[triangles[on_wall]]))
    crossed_shells = sparse.csr_array(entries, shape=(len(ends), shell_count))
    return Joints(ends[is_joint], nodes[is_joint], motion, crossed_shells[is_joint])


def _format_frames(frames: Frames, indices: Index) -> str:
    return format_list(dict.fromkeys(frames.names[index] for index in indices))


def _choose_lines(frame_axis: Array, shell_axes: Array, is_level: Mask) -> Array:
    """Return the direction (j, 3) of each joint's line.

    In a wall it runs upward for a beam and horizontally for a column. In a slab it runs across the frame.
    """
    is_column = abs((frame_axis * shell_axes[:, 1]).sum(axis=1)) > 0.9
    in_wall = np.where(is_column[:, None], shell_axes[:, 0], shell_axes[:, 1])
    line = np.where(is_level[:, None], np.cross(shell_axes[:, 2], frame_axis), in_wall)
    return line / np.linalg.norm(line, axis=1, keepdims=True)


def _triangulate(shells: list[Shells]) -> _Triangulation:
    parts = []
    first = 0
    for family in shells:
        can_bend = family.properties.shear[family.section] > 0
        index = first + np.arange(len(family.names))
        for second in range(1, family.nodes.shape[1] - 1):
            parts.append((family.nodes[:, [0, second, second + 1]], family.axes, family.is_level, can_bend, index))
        first += len(family.names)
    return _Triangulation(*map(np.concatenate, zip(*parts, strict=True)))


def _find_ends_in_shells(
    frames: Frames, shells: list[Shells], mesh: _Triangulation, is_fixed: Mask, point_count: int
) -> tuple[Index, Index]:
    """Return the frame ends that need a joint, and for each a triangle of the shell that it connects to."""
    near = frames.nodes.ravel()  # the node at each frame end
    far = frames.nodes[:, ::-1].ravel()
    triangles_at_node = sparse.csr_array(
        (np.ones(mesh.nodes.size), (mesh.nodes.ravel(), np.repeat(np.arange(len(mesh.nodes)), 3))),
        shape=(point_count, len(mesh.nodes)),
    )
    end, triangle = triangles_at_node[near].nonzero()  # every pair of a frame end and a triangle that it touches
    if not len(end):
        return end, triangle
    is_level = mesh.is_level[triangle]
    out_of_plane = abs((frames.axes[end // 2, 0] * mesh.axes[triangle, 2]).sum(axis=1))
    shell_edges = np.sort(np.vstack([family.edges for family in shells])) @ [point_count, 1]
    is_shell_edge = np.isin(np.minimum(near, far) * point_count + np.maximum(near, far), shell_edges)
    is_along_edge = is_shell_edge[end] & (mesh.nodes[triangle] == far[end, None]).any(axis=1)

    # A frame along a wall's edge is part of the wall. If it is stiff, it spreads the forces of other frames.
    rigidity = frames.flexural.max(axis=1).repeat(2)
    in_wall = np.bincount(end, is_along_edge & ~is_level, len(near)) > 0
    in_slab = np.bincount(end, is_along_edge & is_level, len(near)) > 0
    wall_spreader, slab_spreader = np.zeros((2, point_count))
    np.maximum.at(wall_spreader, near[in_wall], rigidity[in_wall])
    np.maximum.at(slab_spreader, near[in_slab], rigidity[in_slab])
    spreader = np.where(is_level, slab_spreader[near[end]], wall_spreader[near[end]])
    needs_joint = ~is_fixed[near[end]] & ~in_wall[end] & (spreader <= _MIN_SPREADER_RIGIDITY * rigidity[end])
    # In a slab, only a frame in the slab's plane gets a joint, and only where there is no column.
    has_column = np.isin(near, frames.nodes[abs(frames.axes[:, 0, 2]) > _IN_PLANE_SINE])
    needs_joint &= ~is_level | ((out_of_plane < _IN_PLANE_SINE) & ~has_column[end])

    # Each end prefers a wall to a slab, and then the shell whose plane is closest to the frame's axis.
    end = end[needs_joint]
    triangle = triangle[needs_joint]
    order = np.lexsort((np.round(out_of_plane[needs_joint], 6), is_level[needs_joint], end))
    best = order[np.unique(end[order], return_index=True)[1]]
    return end[best].astype(np.intp), triangle[best].astype(np.intp)


def _locate_stations(
    mesh_nodes: Index, mesh_normals: Array, xyz: Array, nodes: Index, line: Array, stations: Array, normal: Array
) -> tuple[Index, Array]:
    """Return the triangle (j, stations) at each station of each line, and its area coordinates (j, stations, 3).

    The coordinates are zero for a station that is off the wall, or is not needed to make up the frame's depth.
    """
    corners = xyz[mesh_nodes]
    origins = xyz[nodes]
    centroid = corners.mean(axis=1)
    radius = np.linalg.norm(corners - centroid[:, None], axis=2).max(axis=1)
    joint, triangle = find_pairs_within(origins, stations[:, -1] + radius.max(), centroid)
    # Keep the triangles that are near the line, lie in the wall's plane, and are connected to the joint's node.
    offset = centroid[triangle] - origins[joint]
    keep = np.linalg.norm(np.cross(offset, line[joint]), axis=1) <= 1.001 * radius[triangle]
    keep &= abs((mesh_normals[triangle] * normal[joint]).sum(axis=1)) > _COPLANAR_COSINE
    keep &= abs((offset * normal[joint]).sum(axis=1)) <= _IN_PLANE_SINE * np.linalg.norm(offset, axis=1)
    joint, triangle = joint[keep], triangle[keep]
    keep = _is_connected(joint[:, None] * len(xyz) + mesh_nodes[triangle], joint * len(xyz) + nodes[joint])
    joint, triangle = joint[keep], triangle[keep]

    first_corner = corners[triangle, 0][:, None]
    to_coordinates = np.linalg.pinv(corners[triangle, 1:] - first_corner)
    # The coordinates vary linearly along the line. Their axes are: pair of joint and triangle; corner; station.
    last_two = (np.stack([origins[joint] - first_corner[:, 0], line[joint]], axis=1) @ to_coordinates).mT
    value_and_slope = np.concatenate([[1, 0] - last_two.sum(axis=1, keepdims=True), last_two], axis=1)
    coordinates = value_and_slope[:, :, :1] + value_and_slope[:, :, 1:] * stations[joint, None]
    pair, station = np.nonzero((coordinates > -1e-3).all(axis=1))
    triangles = np.zeros(stations.shape, dtype=np.intp)
    triangles[joint[pair], station] = triangle[pair]
    weights = np.zeros((*stations.shape, 3))
    inside = coordinates[pair, :, station]
    weights[joint[pair], station] = np.where(abs(inside) < 1e-12, 0, inside)
    # Only the nearest stations on the wall are used. At the wall's top or end the line thus shifts inward, just as a
    # roof beam lies under the roof level.
    distance = np.where(weights.any(axis=2), abs(_STATIONS), np.inf)
    weights[distance > np.sort(distance, axis=1)[:, [_STATIONS_PER_DEPTH - 1]]] = 0
    make_read_only(triangles, weights)
    return triangles, weights


def _is_connected(corners: Index, start: Index) -> Mask:
    """Return whether each triangle (t, 3) is connected to its `start` vertex through the other triangles.

    This keeps a joint from reaching a wall on the other side of a gap or an isolator.
    """
    keys, vertex = np.unique(np.column_stack([corners, start]), return_inverse=True)
    vertex = vertex.reshape(-1, 4)
    sides = (vertex[:, :2].ravel(), vertex[:, 1:3].ravel())
    graph = sparse.csr_array((np.ones(len(sides[0])), sides), shape=(len(keys), len(keys)))
    part = connected_components(graph, directed=False)[1]
    return part[vertex[:, 0]] == part[vertex[:, 3]]


def _fit_rigid_motion(
    size: int, corners: Index, weights: Array, stations: Array, line: Array, normal: Array, can_bend: Mask, nodes: Index
) -> Sparse:
    """Return the rows (6j, size) that give each joint's displacements as the best rigid-body fit along its line.

    `corners` and `weights` (j, stations, 3) are the nodes and the area coordinates of the triangle at each station.
    """
    count = len(nodes)
    on_wall = weights.any(axis=2)
    mean_weights = on_wall / on_wall.sum(axis=1, keepdims=True)
    centroid = (mean_weights * stations).sum(axis=1, keepdims=True)
    slope_weights = mean_weights * (stations - centroid)
    slope_weights = divide_safely(slope_weights, (slope_weights * stations).sum(axis=1, keepdims=True))

    # The rotation about the normal is the slope of the translations, and the other five motions are means.
    # A membrane has no stiffness out of its plane, so there the joint follows its own node in those directions.
    along_normal = normal[:, :, None] * normal[:, None, :]
    in_plane = np.eye(3) - along_normal
    from_mean, from_node, from_slope = np.zeros((3, count, 6, 6))
    from_mean[:, :3, :3] = np.where(can_bend[:, None, None], np.eye(3), in_plane)
    from_mean[:, 3:, 3:] = np.where(can_bend[:, None, None], in_plane, 0)
    from_node[:, :3, :3] = np.eye(3) - from_mean[:, :3, :3]
    from_node[:, 3:, 3:] = in_plane - from_mean[:, 3:, 3:]
    from_slope[:, 3:, :3] = normal[:, :, None] * np.cross(normal, line)[:, None, :]
    to_node = build_rigid_transform(-centroid * line)
    to_node[:, :3, 3:] = from_mean[:, :3, :3] @ to_node[:, :3, 3:]

    rows = get_dofs(np.arange(count))
    shape = (6 * count, size)
    joint = np.broadcast_to(np.arange(count)[:, None, None], corners.shape)
    motion = assemble_blocks(from_node, rows, get_dofs(nodes), shape)
    for blocks, station_weights in ((from_mean, mean_weights), (from_slope, slope_weights)):
        entries = (station_weights[:, :, None] * weights).ravel(), (joint.ravel(), corners.ravel())
        by_node = sparse.coo_array(entries, shape=(count, size // 6))
        by_node.eliminate_zeros()
        by_node.sum_duplicates()
        weighted = by_node.data[:, None, None] * (to_node @ blocks)[by_node.row]
        motion += assemble_blocks(weighted, rows[by_node.row], get_dofs(by_node.col), shape)
    return motion
