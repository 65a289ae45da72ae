"""A floor's polygon meshed so that given lines and points are edges and nodes of it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

import numpy as np
import shapely
from scipy.spatial import Delaunay

from femrs.common.arrays import Array, Index, Mask
from femrs.common.messages import InputError
from femrs.inputs.building.floors import Slab
from femrs.inputs.building.mesh_seeds import GRADING, Spacing
from femrs.inputs.building.model_writer import Draft
from femrs.inputs.building.plan import Plan, Segment
from femrs.inputs.building.slab_column_zones import Patch, graded_points


def mesh_slab(
    draft: Draft, slab: Slab, edges: set[Segment], spots: set[int], spacing: Spacing, patches: Sequence[Patch] = ()
) -> list[list[int]]:
    cells, missed = mesh_polygon(draft.plan, slab.polygon, edges, spots, spacing, patches)
    if not cells:
        near = f" near {draft.label(missed[0], slab.level)}" if missed else ""
        problem = f"the floor could not be meshed{near} on level {draft.levels.names[slab.level]}."
        raise InputError(f"{problem} Look for lines that nearly coincide, or try another mesh size.", *slab.origin)
    return cells


def mesh_polygon(
    plan: Plan,
    polygon: shapely.Polygon,
    edges: set[Segment],
    spots: set[int],
    spacing: Spacing,
    patches: Sequence[Patch] = (),
) -> tuple[list[list[int]], list[int]]:
    """Quadrilaterals where they are well shaped, else triangles; anticlockwise. `edges` must not cross.

    If it fails there are no cells, and the spots that were missed follow."""
    given = sorted(spots | {spot for edge in edges for spot in edge})
    inner = _inner_points(
        plan, polygon, [*plan.lines(sorted(edges)), *shapely.points(plan.xy(given))], spacing, patches
    )
    every = list(dict.fromkeys(given + [plan.spot(*xy) for xy in inner.tolist()]))
    number = {spot: index for index, spot in enumerate(every)}
    xy = plan.xy(every)
    xy -= (middle := xy.mean(axis=0))
    fixed = np.sort([[number[a], number[b]] for a, b in edges])

    free = _free_edges(xy, fixed)
    crossing = shapely.STRtree(shapely.linestrings(xy[fixed])).query(
        shapely.linestrings(xy[free]), predicate="crosses"
    )[0]
    network = shapely.linestrings(xy[np.vstack([fixed, np.delete(free, crossing, axis=0)])])
    faces = shapely.get_parts(shapely.polygonize(network))
    faces = faces[shapely.contains_xy(polygon, *(shapely.get_coordinates(shapely.point_on_surface(faces)) + middle).T)]
    kept = _are_well_shaped(faces)
    faces = np.concatenate([faces[kept], shapely.get_parts(shapely.constrained_delaunay_triangles(faces[~kept]))])
    spot_at = dict(zip(map(tuple, xy.tolist()), every, strict=True))
    # Row by row, so that their numbers can be followed.
    faces = faces[np.lexsort(np.round(shapely.get_coordinates(shapely.centroid(faces)) / plan.tolerance).T)]
    corners = iter(shapely.get_coordinates(shapely.orient_polygons(faces)).tolist())
    cells = [[spot_at[x, y] for x, y in islice(corners, count)][:-1] for count in shapely.get_num_coordinates(faces)]

    used = {spot for cell in cells for spot in cell}
    held = shapely.dwithin(polygon, shapely.points(plan.xy(given)), 1.5 * plan.tolerance)
    missed = [spot for spot, inside in zip(given, held, strict=True) if inside and spot not in used]
    if missed or abs(shapely.area(faces).sum() - polygon.area) > plan.tolerance * polygon.length:
        return [], missed
    return cells, []


def _inner_points(
    plan: Plan, polygon: shapely.Polygon, fixed: list[shapely.Geometry], spacing: Spacing, patches: Sequence[Patch]
) -> Array:
    """The patches' grids and the lattice, wherever they are in the polygon and clear of what is `fixed`."""
    size, corners = spacing.size, np.array(polygon.exterior.coords) @ spacing.axes.T
    rows = [row[(row > own.min()) & (row < own.max())] for row, own in zip(spacing.lattice, corners.T, strict=True)]
    lattice = np.stack(np.meshgrid(*rows), axis=2).reshape(-1, 2) @ spacing.axes
    tree = shapely.STRtree([*fixed, *(patch.box(plan, GRADING[-1] * size) for patch in patches)])
    crowded = tree.query(shapely.points(lattice), predicate="dwithin", distance=0.249 * size)[0]
    points = np.vstack([graded_points(plan, list(patches), size, fixed), np.delete(lattice, crowded, axis=0)])
    return points[shapely.contains_xy(polygon, *points.T)]


def _free_edges(xy: Array, fixed: Index) -> Index:
    """Delaunay's edges, less each one that is the longest of both its triangles: a quadrilateral's diagonal."""
    # Far corners keep points along a straight outline off the hull, where they would make slivers.
    points = np.vstack([xy, 10 * abs(xy).max() * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])])
    triangles = Delaunay(points).simplices
    edges = np.sort(np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2), axis=2).astype(np.intp)
    lengths = np.linalg.norm(points[edges[..., 0]] - points[edges[..., 1]], axis=2)
    keys = edges @ [len(points), 1]
    longest, count = np.unique(keys[np.arange(len(keys)), lengths.argmax(axis=1)], return_counts=True)
    free = np.column_stack(
        np.divmod(np.setdiff1d(keys, [*longest[count == 2], *fixed @ [len(points), 1]]), len(points))
    )
    return free[free[:, 1] < len(xy)]


def _are_well_shaped(faces: Array) -> Mask:
    """Triangles, and quadrilaterals with every angle between 30 and 150 degrees."""
    count = shapely.get_num_coordinates(faces) - 1
    sides = np.diff(shapely.get_coordinates(faces[count == 4]).reshape(-1, 5, 2), axis=1)
    x, y = np.moveaxis(sides / np.linalg.norm(sides, axis=2, keepdims=True), 2, 0)
    sines = x * np.roll(y, -1, axis=1) - y * np.roll(x, -1, axis=1)
    good = count == 3
    good[count == 4] = (sines > 0.5).all(axis=1) | (sines < -0.5).all(axis=1)
    return good
