"""The mesher for plane polygons: slabs of the model file, and the walls and slabs of ETABS, SAP2000 and IFC."""

from __future__ import annotations

from collections import defaultdict
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np
import shapely

from femrs.common.arrays import Array, Index, Mask

QuadMethod = Literal["drop diagonals", "pair triangles"]

# Four distant points keep the points of a straight outline off the convex hull, where they would form slivers. Their
# directions decide which diagonal Delaunay's method picks in a square, so each method keeps its own.
_FAR_DIRECTIONS = {
    "drop diagonals": np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]),
    "pair triangles": np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]),
}
_MIN_FACE_SINE = 0.5  # of a quadrilateral's corner angles, which are then between 30 and 150 degrees
_MIN_PAIR_SINE = 0.6  # the same limit for a quadrilateral made of two triangles


class PolygonMesh(NamedTuple):
    """A mesh of triangles and quadrilaterals."""

    cells: list[list[int]]  # indices of each cell's points, anticlockwise; the cells are ordered row by row
    area: float  # of all cells, which differs from the polygon's area if the meshing failed


def mesh_polygon(polygon: shapely.Polygon, xy: Array, edges: Index, tolerance: float, quads: QuadMethod) -> PolygonMesh:
    """Mesh a polygon on the points `xy` (n, 2), so that the pairs of points in `edges` (m, 2) are edges of the mesh.

    `edges` must include the outline and must not cross, and each pair must be in ascending order. The other edges
    come from a Delaunay triangulation. `quads` chooses how quadrilaterals are formed. The two methods give different
    meshes, and so different results, and both are kept:

    - "drop diagonals" omits each edge that is the longest side of both of its triangles. The model file and the ETABS
      importer use it.
    - "pair triangles" joins neighbouring triangles, the squarest pairs first. The SAP2000 and IFC importers use it.
    """
    origin = xy.mean(axis=0) if quads == "drop diagonals" else np.zeros(2)
    xy = xy - origin
    network = shapely.linestrings(xy[np.vstack([edges, _find_free_edges(xy, edges, quads)])])
    faces = shapely.get_parts(shapely.polygonize(network))
    inner_points = shapely.get_coordinates(shapely.point_on_surface(faces)) + origin
    faces = faces[shapely.contains_xy(polygon, *inner_points.T)]
    if quads == "drop diagonals":
        is_cell = _is_well_shaped(faces)
        faces = np.concatenate([faces[is_cell], _triangulate(faces[~is_cell])])
        centroids = shapely.get_coordinates(shapely.centroid(faces))
        cells = _list_corners(faces[np.lexsort(np.round(centroids / tolerance).T)], xy)
    else:
        cells = _pair_triangles(_list_corners(_triangulate(faces), xy), xy, edges)
        cells.sort(key=lambda cell: np.round(xy[cell].mean(axis=0) / tolerance).tolist()[::-1])
    return PolygonMesh(cells, shapely.area(faces).sum())


def drop_points_near(xy: Array, obstacles: list[shapely.Geometry], clearance: float) -> Array:
    """Return the points of `xy` (n, 2) that are further than `clearance` from every obstacle."""
    too_close = shapely.STRtree(obstacles).query(shapely.points(xy), predicate="dwithin", distance=clearance)[0]
    return np.delete(xy, too_close, axis=0)


def _find_free_edges(xy: Array, fixed: Index, quads: QuadMethod) -> Index:
    """Return the Delaunay edges (n, 2) that neither repeat nor cross a fixed edge."""
    from scipy.spatial import Delaunay

    points = np.vstack([xy, 10 * abs(xy).max() * _FAR_DIRECTIONS[quads]])
    triangles = Delaunay(points).simplices
    sides = np.sort(np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2), axis=2).astype(np.intp)
    keys = sides @ [len(points), 1]  # one integer for each pair of points
    omitted = fixed @ [len(points), 1]
    if quads == "drop diagonals":
        lengths = np.linalg.norm(points[sides[..., 0]] - points[sides[..., 1]], axis=2)
        longest, count = np.unique(keys[np.arange(len(keys)), lengths.argmax(axis=1)], return_counts=True)
        omitted = np.concatenate([longest[count == 2], omitted])
    free = np.column_stack(np.divmod(np.setdiff1d(keys, omitted), len(points)))
    free = free[free[:, 1] < len(xy)]
    fixed_lines = shapely.STRtree(shapely.linestrings(xy[fixed]))
    crossing = fixed_lines.query(shapely.linestrings(xy[free]), predicate="crosses")[0]
    return np.delete(free, crossing, axis=0)


def _triangulate(faces: Array) -> Array:
    return shapely.get_parts(shapely.constrained_delaunay_triangles(faces))


def _list_corners(faces: Array, xy: Array) -> list[list[int]]:
    """Return the corners of each face, anticlockwise, as indices of `xy`."""
    index_at = {point: index for index, point in enumerate(map(tuple, xy.tolist()))}
    corners = iter(shapely.get_coordinates(shapely.orient_polygons(faces)).tolist())
    # A ring ends with a repeat of its first corner.
    return [[index_at[x, y] for x, y in islice(corners, count)][:-1] for count in shapely.get_num_coordinates(faces)]


def _compute_corner_sines(quads: Array) -> Array:
    """Return the sines (n, 4) of the corner angles of quadrilaterals (n, 4, 2), positive if they run anticlockwise."""
    sides = np.roll(quads, -1, axis=1) - quads
    x, y = np.moveaxis(sides / np.linalg.norm(sides, axis=2, keepdims=True), 2, 0)
    return x * np.roll(y, -1, axis=1) - y * np.roll(x, -1, axis=1)


def _is_well_shaped(faces: Array) -> Mask:
    """Return which faces are triangles, or quadrilaterals with no very sharp or very flat corner."""
    count = shapely.get_num_coordinates(faces) - 1
    sines = _compute_corner_sines(shapely.get_coordinates(faces[count == 4]).reshape(-1, 5, 2)[:, :4])
    is_good = count == 3
    is_good[count == 4] = (sines > _MIN_FACE_SINE).all(axis=1) | (sines < -_MIN_FACE_SINE).all(axis=1)
    return is_good


def _pair_triangles(triangles: list[list[int]], xy: Array, fixed: Index) -> list[list[int]]:
    """Join neighbouring triangles into quadrilaterals, the squarest first, and return all cells."""
    fixed_edges = set(map(tuple, fixed.tolist()))
    by_edge = defaultdict(list)
    for index, (a, b, c) in enumerate(triangles):
        for start, stop, apex in ((a, b, c), (b, c, a), (c, a, b)):
            by_edge[min(start, stop), max(start, stop)].append((index, start, stop, apex))
    pairs, quads = [], []
    for edge, neighbours in by_edge.items():
        if len(neighbours) == 2 and edge not in fixed_edges:
            (first, start, stop, first_apex), (second, _, _, second_apex) = neighbours
            pairs.append((first, second))
            quads.append([start, second_apex, stop, first_apex])
    quality = _compute_corner_sines(xy[np.array(quads, dtype=np.intp).reshape(-1, 4)]).min(axis=1)
    best_first = np.argsort(-np.round(quality, 6), kind="stable")
    cells = []
    paired: set[int] = set()
    for candidate in best_first[: (quality > _MIN_PAIR_SINE).sum()]:
        if paired.isdisjoint(pairs[candidate]):
            paired.update(pairs[candidate])
            cells.append(quads[candidate])
    return cells + [triangle for index, triangle in enumerate(triangles) if index not in paired]
