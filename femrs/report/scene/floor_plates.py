"""Floors as plates: the plan that each one covers, and its motion as a body."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from femrs.common.arrays import IN_PLAN, Array, Index, ratio
from femrs.results.geometry import Skeleton

_TILES = 8  # each way, so that colors can vary over a plate


def floor_plans(skeleton: Skeleton) -> Iterator[tuple[int, shapely.Geometry]]:
    """Each floor that has an area, lowest first. Those that are meshed are left to their shells."""
    g, floor_of = skeleton.geometry, skeleton.geometry.floor_of_node
    rings = np.stack([g.shell_nodes, np.roll(g.shell_nodes, 1, axis=1)], axis=2).reshape(-1, 2)
    edges = np.vstack([g.frame_nodes, rings])
    edges = edges[(floor_of[edges[:, 0]] == floor_of[edges[:, 1]]) & (edges[:, 0] != edges[:, 1])]
    joined = np.isin(np.arange(len(g.xyz)), np.concatenate([g.frame_nodes, g.shell_nodes, g.other_lines], axis=None))
    joined |= g.grounded.any(axis=1)
    # A slab's shells lie at its floor's level, and touch the floor's nodes.
    slab_floor = np.where(abs(skeleton.shell_areas[:, :2]).sum(axis=1) < 1e-6 * abs(skeleton.shell_areas[:, 2]),
                          floor_of[g.shell_nodes].max(axis=1), -1)  # fmt: skip
    for floor in np.argsort(skeleton.floor_center[:, 2], kind="stable"):
        if len(g.outlines[floor]):
            plan = shapely.make_valid(shapely.Polygon(g.outlines[floor]), method="structure", keep_collapsed=False)
        else:
            beams = g.xyz[edges[floor_of[edges[:, 0]] == floor], :2]
            plan = _spanned(g.xyz[(floor_of == floor) & joined, :2], beams)
        if plan.area <= 1e-9 * skeleton.extent**2:  # a stick or a plane frame: the plan that it stands for
            plan = shapely.box(*skeleton.floor_plan[floor].ravel())
        if plan.area > 2 * abs(skeleton.shell_areas[slab_floor == floor, 2]).sum():
            yield int(floor), plan


def _spanned(nodes: Array, beams: Array) -> shapely.Geometry:
    """What the beams and walls enclose, if that holds every node; else the nodes' hull, less its notches."""
    points = shapely.multipoints(nodes)
    lines = shapely.linestrings(beams.reshape(-1, 2, 2))
    bays = shapely.union_all(shapely.get_parts(shapely.polygonize(lines)), grid_size=0)
    hull = points.convex_hull
    reach = 1e-6 * np.sqrt(hull.area)
    if bays.area and bays.buffer(reach).covers(points):
        return bays
    triangles = shapely.get_parts(shapely.delaunay_triangles(points))
    if not len(triangles):
        return hull
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    before, after = np.roll(corners, 1, axis=1) - corners, np.roll(corners, -1, axis=1) - corners
    cosine = ratio((before * after).sum(axis=2), np.linalg.norm(before, axis=2) * np.linalg.norm(after, axis=2))
    widest = np.arange(len(corners)), cosine.argmin(axis=1)
    apex, far_side = shapely.points(corners[widest]), shapely.points((corners + (before + after) / 2)[widest])
    # In a notch, a triangle turns its longest side outward, with no beam on it, and a blunt corner inward.
    blunt = (cosine[widest] < 1e-6) & ~shapely.dwithin(shapely.multilinestrings(lines), far_side, reach)
    plan, kept = hull, np.ones(len(triangles), dtype=bool)
    while True:
        rim = plan.boundary
        peeled = kept & blunt & shapely.dwithin(rim, far_side, reach) & ~shapely.dwithin(rim, apex, reach)
        if not peeled.any():
            return plan
        kept &= ~peeled
        smaller = shapely.coverage_union_all(triangles[kept])
        if not isinstance(smaller, shapely.Polygon) or not smaller.is_valid or smaller.area < hull.area / 4:
            return plan
        plan = smaller


def triangles_of(shapes: shapely.Geometry) -> tuple[Array, Index]:
    """Points in the plane, and the triangles on them that fill these polygons."""
    parts = shapely.get_parts(shapes)
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(parts[shapely.area(parts) > 0]))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
    points, cells = np.unique(corners, axis=0, return_inverse=True)
    return points, cells.reshape(-1, 3)


def tiled(plan: shapely.Geometry) -> tuple[Array, Index]:
    x, y = np.linspace(plan.bounds[:2], plan.bounds[2:], _TILES + 1).T
    return triangles_of(shapely.intersection(shapely.box(x[:-1, None], y[:-1], x[1:, None], y[1:]).ravel(), plan))


def rims_of(plan: shapely.Geometry) -> tuple[Array, Index]:
    """Points in the plane, and the sides between them."""
    points, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(plan)), return_index=True)
    starts = np.flatnonzero(ring[1:] == ring[:-1])
    return points, np.column_stack([starts, starts + 1])


def floor_motion(skeleton: Skeleton, nodes: Array, in_plan: Array) -> Array:
    """(floors, 6) at their centers: ux uy rz as solved, and the plane that best fits their nodes' rise."""
    floor_of, count = skeleton.geometry.floor_of_node, len(in_plan)
    on = np.flatnonzero(floor_of >= 0)
    floor, rise = floor_of[on], nodes[on, 2]
    arms = skeleton.geometry.xyz[on, :2] - skeleton.floor_center[floor, :2]

    def mean(values: Array) -> Array:
        sums = np.zeros((count, *values.shape[1:]))
        np.add.at(sums, floor, values)
        return ratio(sums.T, np.bincount(floor, minlength=count)).T

    middle = mean(arms)
    arms = arms - middle[floor]
    spread = np.linalg.pinv(mean(arms[:, :, None] * arms[:, None]), rcond=1e-9)
    slope = np.einsum("fab,fb->fa", spread, mean(arms * rise[:, None]))
    motion = np.zeros((count, 6))
    motion[:, IN_PLAN] = in_plan
    motion[:, 2:5] = np.column_stack([mean(rise) - (slope * middle).sum(axis=1), slope[:, 1], -slope[:, 0]])
    return motion
