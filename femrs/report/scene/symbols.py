"""Symbols drawn with the structure: supports, centers of mass and rigidity, markers, force diagrams and arrows."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array, Index, divide_safely
from femrs.report.scene.layers import Layer, StructureLayers, build_polyline, merge_layers, replicate, sweep_edges

SymbolMesh = tuple[Array, Index]  # Points and triangles.
_MAX_ARROWS = 60
_MAX_BALLS = 2000  # With more nodes than this, diamonds are drawn instead, because they have fewer triangles.


def _revolve(profile: list[tuple[float, float]], sides: int) -> SymbolMesh:
    """Return the solid that a profile of (radius, height) points sweeps about Z."""
    angles = (np.arange(sides) + 0.5) * 2 * np.pi / sides
    points = [(radius * np.cos(angle), radius * np.sin(angle), z) for radius, z in profile for angle in angles]
    return np.array(points), sweep_edges(build_polyline(sides + 1) % sides, sides, len(profile))


_BALL = _revolve([(np.sin(angle), np.cos(angle)) for angle in np.linspace(0, np.pi, 7)], 12)
_BLOCK = _revolve([(0, 0), (1.5, 0), (1.5, -0.6), (0, -0.6)], 4)
_PYRAMID = _revolve([(0, 0), (1.4, -1.5), (0, -1.5)], 4)
_CYLINDER = _revolve([(0, 0), (1, 0), (1, -0.6), (0, -0.6)], 12)
_OCTAHEDRON = _revolve([(0, 1.4), (1.4, 0), (0, -1.4)], 4)
# The octahedron turned by 45 degrees, so that its tips lie on the axes.
_DIAMOND = (_OCTAHEDRON[0] @ np.array([[1, 1, 0], [-1, 1, 0], [0, 0, 2**0.5]]) / 2**0.5, _OCTAHEDRON[1])
# Its tips remain visible around a ball at the same position.
_LARGE_DIAMOND = (1.15 * _DIAMOND[0], _DIAMOND[1])
_DOUBLE_ARROW = (
    np.array([(-1, 0), (-0.55, 0.24), (-0.55, -0.24), (1, 0), (0.55, 0.24), (0.55, -0.24),
              (-0.55, 0.07), (-0.55, -0.07), (0.55, -0.07), (0.55, 0.07)]),
    np.array([[0, 1, 2], [3, 4, 5], [6, 7, 8], [6, 8, 9]]),
)  # fmt: skip


def _place_at_nodes(structure: StructureLayers, nodes: Index, mesh: SymbolMesh, size: Array | float) -> Layer:
    points, cells = mesh
    offsets = np.reshape(size, (-1, 1, 1)) * points
    return replicate(nodes[:, None], offsets, structure.skeleton.find_objects("nodes")[nodes], cells)


def _compute_crowding(count: int) -> float:
    """Return the factor by which symbols shrink when there are many of them."""
    return max(count / 20, 1) ** 0.25


def build_supports(structure: StructureLayers) -> Layer:
    """Return blocks at fixed supports, pyramids at pinned supports, and cylinders at other restraints."""
    geometry = structure.skeleton.geometry
    extent = structure.skeleton.extent
    restrained = geometry.grounded
    size = np.full(len(geometry.xyz), extent / (70 if restrained.any(axis=1).sum() < 60 else 250))
    # A support must be large enough to show beneath a thick column.
    frame_size = np.minimum(0.75 * geometry.frame_sides.max(axis=1, initial=0), extent / 20)
    np.maximum.at(size, geometry.frame_nodes, frame_size[:, None])
    fixed = restrained.all(axis=1)
    pinned = restrained[:, :3].all(axis=1)
    # A plane model restrains every node out of its plane. Drawing those restraints would hide the real supports.
    significant = restrained & ~restrained.all(axis=0) if len(geometry.xyz) > 4 else restrained
    partial = (significant if significant.any() else restrained).any(axis=1)
    kinds = [(fixed, _BLOCK), (pinned & ~fixed, _PYRAMID), (partial & ~pinned, _CYLINDER)]
    return merge_layers([_place_at_nodes(structure, np.flatnonzero(mask), mesh, size[mask]) for mask, mesh in kinds], 3)


def find_bare_nodes(structure: StructureLayers) -> Index:
    """Return the nodes that belong to no frame or shell."""
    geometry = structure.skeleton.geometry
    element_nodes = np.concatenate([geometry.frame_nodes, geometry.shell_nodes], axis=None)
    return np.setdiff1d(np.arange(len(geometry.xyz)), element_nodes)


def build_node_symbols(structure: StructureLayers, nodes: Index, size: float) -> Layer:
    """Return a ball at each of these nodes, with a radius of up to `size`."""
    mesh = _BALL if len(nodes) < _MAX_BALLS else _DIAMOND
    return _place_at_nodes(structure, nodes, mesh, size / _compute_crowding(len(nodes)))


def build_markers(anchors: Index, owners: Index, size: float, diamond: bool) -> Layer:
    """Return a ball or a diamond at each anchor."""
    points, cells = _LARGE_DIAMOND if diamond else _BALL
    return replicate(anchors[:, None], size / _compute_crowding(len(anchors)) * points, owners, cells)


def build_centers(structure: StructureLayers, storey_heights: Array | None) -> tuple[Layer, Layer]:
    """Return the centers of mass as balls, and the centers of rigidity as diamonds.

    If `storey_heights` is given, they are drawn within the storey below each floor, clear of its coupling beams.
    """
    skeleton = structure.skeleton
    size = (skeleton.dimensions[:2].max() or skeleton.extent) / 90
    drop = np.zeros(len(skeleton.floor_center))
    if storey_heights is not None and storey_heights.any():
        size = min(size, float(np.median(storey_heights[storey_heights > 0])) / 12)
        drop = 0.6 * storey_heights

    def build_layer(centers: Array, mesh: SymbolMesh) -> Layer:
        floors = np.flatnonzero(np.isfinite(centers).all(axis=1))
        offsets = np.column_stack([centers - skeleton.floor_center[:, :2], -drop])[floors, None] + size * mesh[0]
        return replicate(structure.floors[floors, None], offsets, skeleton.find_objects("diaphragms")[floors], mesh[1])

    return build_layer(skeleton.center_of_mass, _BALL), build_layer(skeleton.center_of_rigidity, _LARGE_DIAMOND)


def build_force_diagram(structure: StructureLayers, values: Array, force: str, largest: float) -> tuple[Layer, Layer]:
    """Return the faces and outline of a diagram of `values` (frames, stations), with moments on the tension side."""
    skeleton = structure.skeleton
    stations = structure.stations[:, structure.members.flexible]
    station_count = stations.shape[1]
    direction = skeleton.geometry.frame_axes[:, 2 if force in ("V3", "M2") else 1]
    if force.startswith("M"):
        direction = -direction
    height = min(0.4 * float(np.median(skeleton.frame_length)), skeleton.extent / 6)
    ordinates = divide_safely(height * values, largest)[:, :, None] * direction[:, None]
    # Each station has two points: one on the member's axis, and one at the tip of the ordinate.
    offsets = np.stack([0 * ordinates, ordinates], axis=2).reshape(len(ordinates), -1, 3)
    anchors = stations.repeat(2, axis=1)
    owners = skeleton.find_objects("frames")
    faces = sweep_edges(build_polyline(2), 2, station_count)
    outline = np.vstack([2 * build_polyline(station_count) + 1, [0, 1], [2 * station_count - 2, 2 * station_count - 1]])
    return replicate(anchors, offsets, owners, faces), replicate(anchors, offsets, owners, outline)


def build_angle_arrows(structure: StructureLayers, peaks: Array, angles: Array) -> Layer:
    """Return horizontal double arrows along the critical angles of the largest peaks. Both are given by owner."""
    skeleton = structure.skeleton
    candidates = np.flatnonzero(np.isfinite(angles) & (peaks > 0))
    owners = candidates[np.argsort(-peaks[candidates], kind="stable")[:_MAX_ARROWS]]
    longest = (skeleton.dimensions[:2].max() or skeleton.extent) / 10 / _compute_crowding(len(owners))
    size = longest * peaks[owners] / peaks[candidates].max(initial=0)
    radians = np.radians(angles[owners])
    cos, sin = size * np.cos(radians), size * np.sin(radians)
    zero = np.zeros(len(owners))
    points, cells = _DOUBLE_ARROW
    offsets = points @ np.array([[cos, sin, zero], [-sin, cos, zero]]).transpose(2, 0, 1)
    offsets += (skeleton.object_centers[owners] - structure.positions[structure.ground])[:, None]
    return replicate(np.full((len(owners), 1), structure.ground), offsets, owners, cells)
