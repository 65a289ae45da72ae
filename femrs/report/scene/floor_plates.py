"""Floors drawn as plates: the plan that each one covers, and its rigid-body motion."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from femrs.common.arrays import IN_PLAN, Array, Index, divide_safely
from femrs.results.geometry import NamedGeometry

_TILES_PER_SIDE = 8  # A plate is tiled so that its color can vary across it.


def find_floor_plans(skeleton: NamedGeometry) -> Iterator[tuple[int, shapely.Geometry]]:
    """Yield the index and the plan of each floor that has an area, from the lowest up.

    A floor that is mostly meshed is skipped, because its shells are drawn instead.
    """
    geometry = skeleton.geometry
    floor_of_node = geometry.floor_of_node
    shell_edges = np.stack([geometry.shell_nodes, np.roll(geometry.shell_nodes, 1, axis=1)], axis=2).reshape(-1, 2)
    edges = np.vstack([geometry.frame_nodes, shell_edges])
    edges = edges[(floor_of_node[edges[:, 0]] == floor_of_node[edges[:, 1]]) & (edges[:, 0] != edges[:, 1])]
    element_nodes = np.concatenate([geometry.frame_nodes, geometry.shell_nodes, geometry.other_lines], axis=None)
    is_connected = np.isin(np.arange(len(geometry.xyz)), element_nodes) | geometry.grounded.any(axis=1)
    # The shells of a slab are horizontal, and share nodes with their floor.
    areas = skeleton.shell_areas
    is_horizontal = abs(areas[:, :2]).sum(axis=1) < 1e-6 * abs(areas[:, 2])
    floor_of_shell = np.where(is_horizontal, floor_of_node[geometry.shell_nodes].max(axis=1), -1)
    for floor in np.argsort(skeleton.floor_center[:, 2], kind="stable"):
        outline = geometry.outlines[floor]
        if len(outline):
            plan = shapely.make_valid(shapely.Polygon(outline), method="structure", keep_collapsed=False)
        else:
            beams = geometry.xyz[edges[floor_of_node[edges[:, 0]] == floor], :2]
            plan = _infer_plan(geometry.xyz[(floor_of_node == floor) & is_connected, :2], beams)
        if plan.area <= 1e-9 * skeleton.extent**2:  # For a stick model or a plane frame, use the nominal plan.
            plan = shapely.box(*skeleton.floor_plan[floor].ravel())
        if plan.area > 2 * abs(areas[floor_of_shell == floor, 2]).sum():
            yield int(floor), plan


def _infer_plan(nodes: Array, beams: Array) -> shapely.Geometry:
    """Return the area that the beams and walls enclose if it holds every node, or else the hull less its notches."""
    points = shapely.multipoints(nodes)
    lines = shapely.linestrings(beams.reshape(-1, 2, 2))
    bays = shapely.union_all(shapely.get_parts(shapely.polygonize(lines)), grid_size=0)
    hull = points.convex_hull
    tolerance = 1e-6 * np.sqrt(hull.area)
    if bays.area and bays.buffer(tolerance).covers(points):
        return bays
    triangles = shapely.get_parts(shapely.delaunay_triangles(points))
    if not len(triangles):
        return hull
    return _remove_notches(hull, triangles, shapely.multilinestrings(lines), tolerance)


def _remove_notches(
    hull: shapely.Geometry, triangles: Array, beams: shapely.Geometry, tolerance: float
) -> shapely.Geometry:
    """Remove from the hull, layer by layer, the Delaunay triangles that fill a re-entrant corner.

    Such a triangle has its longest side on the boundary with no beam along it, and a right or obtuse corner inside.
    """
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    before = np.roll(corners, 1, axis=1) - corners
    after = np.roll(corners, -1, axis=1) - corners
    cosine = divide_safely((before * after).sum(axis=2), np.linalg.norm(before, axis=2) * np.linalg.norm(after, axis=2))
    widest = np.arange(len(corners)), cosine.argmin(axis=1)
    apex = shapely.points(corners[widest])
    base_midpoint = shapely.points((corners + (before + after) / 2)[widest])
    is_candidate = (cosine[widest] < 1e-6) & ~shapely.dwithin(beams, base_midpoint, tolerance)
    plan = hull
    remaining = np.ones(len(triangles), dtype=bool)
    while True:
        boundary = plan.boundary
        is_exposed = shapely.dwithin(boundary, base_midpoint, tolerance) & ~shapely.dwithin(boundary, apex, tolerance)
        removed = remaining & is_candidate & is_exposed
        if not removed.any():
            return plan
        remaining &= ~removed
        smaller = shapely.coverage_union_all(triangles[remaining])
        if not isinstance(smaller, shapely.Polygon) or not smaller.is_valid or smaller.area < hull.area / 4:
            return plan
        plan = smaller


def triangulate(shapes: shapely.Geometry) -> tuple[Array, Index]:
    """Return the points (n, 2) and the triangles (m, 3) that fill these polygons."""
    parts = shapely.get_parts(shapes)
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(parts[shapely.area(parts) > 0]))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
    points, cells = np.unique(corners, axis=0, return_inverse=True)
    return points, cells.reshape(-1, 3)


def tile(plan: shapely.Geometry) -> tuple[Array, Index]:
    """Cut a plan into a grid of tiles, and return their points and triangles."""
    x, y = np.linspace(plan.bounds[:2], plan.bounds[2:], _TILES_PER_SIDE + 1).T
    tiles = shapely.box(x[:-1, None], y[:-1], x[1:, None], y[1:]).ravel()
    return triangulate(shapely.intersection(tiles, plan))


def trace_boundary(plan: shapely.Geometry) -> tuple[Array, Index]:
    """Return the points (n, 2) and the edges (m, 2) of a polygon's boundary, including its holes."""
    points, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(plan)), return_index=True)
    starts = np.flatnonzero(ring[1:] == ring[:-1])
    return points, np.column_stack([starts, starts + 1])


def compute_floor_motion(skeleton: NamedGeometry, node_motion: Array, in_plane_motion: Array) -> Array:
    """Return the motion (floors, 6) of each floor at its center.

    ux, uy and rz are `in_plane_motion`. uz, rx and ry come from a least-squares plane through the uz of its nodes.
    """
    floor_count = len(in_plane_motion)
    nodes = np.flatnonzero(skeleton.geometry.floor_of_node >= 0)
    floor = skeleton.geometry.floor_of_node[nodes]
    uz = node_motion[nodes, 2]
    offsets = skeleton.geometry.xyz[nodes, :2] - skeleton.floor_center[floor, :2]

    def average_by_floor(values: Array) -> Array:
        sums = np.zeros((floor_count, *values.shape[1:]))
        np.add.at(sums, floor, values)
        return divide_safely(sums.T, np.bincount(floor, minlength=floor_count)).T

    centroid = average_by_floor(offsets)
    offsets = offsets - centroid[floor]
    inverse_covariance = np.linalg.pinv(average_by_floor(offsets[:, :, None] * offsets[:, None]), rcond=1e-9)
    slope = np.einsum("fab,fb->fa", inverse_covariance, average_by_floor(offsets * uz[:, None]))
    motion = np.zeros((floor_count, 6))
    motion[:, IN_PLAN] = in_plane_motion
    motion[:, 2] = average_by_floor(uz) - (slope * centroid).sum(axis=1)
    motion[:, 3] = slope[:, 1]
    motion[:, 4] = -slope[:, 0]
    return motion
