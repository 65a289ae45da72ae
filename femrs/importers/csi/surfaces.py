"""Plane surfaces in three dimensions, meshed so that they share nodes with each other and with adjoining lines."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from femrs.common.arrays import Array, Index
from femrs.common.geometry.polygon_mesh import drop_points_near, mesh_polygon
from femrs.importers.csi.node_lookup import NodeIndex, NodePair
from femrs.importers.csi.spatial_index import BoxIndex
from femrs.importers.geometry import compute_area_vector
from femrs.inputs.building.mesh_seeds import compute_stations

_MAX_WARP = 0.01  # of the square root of a surface's area
_CLEARANCE = 0.3  # of the mesh size: the minimum distance from a grid point to a given edge or node
_MAX_GRID_STEP = 1.4  # in mesh sizes


@dataclass
class Surface:
    """A plane polygon, which may have holes."""

    rings: list[list[str]]  # the nodes of the outline, and then those of each hole
    origin: Array
    axes: Array  # as rows: two in the plane, the first along the longest side, and then the normal
    polygon: shapely.Polygon  # in those axes
    warp: float  # the maximum distance of a corner from the plane

    @classmethod
    def from_rings(cls, rings: list[list[str]], nodes: NodeIndex) -> Surface | None:
        """Return the surface bounded by these rings of nodes, or None if they do not form a plane polygon."""
        rings = [[node for node, following in list_sides(ring) if node != following] for ring in rings if ring]
        if not rings or min(map(len, rings)) < 3:
            return None
        corners = nodes.get_xyz(rings[0])
        origin = corners.mean(axis=0)
        sides = np.roll(corners, -1, axis=0) - corners
        normal = compute_area_vector(corners)
        longest = sides[np.linalg.norm(sides, axis=1).argmax()]
        if np.linalg.norm(normal) <= 2 * nodes.tolerance * np.linalg.norm(longest):
            return None
        axes = np.array([np.cross(np.cross(normal, longest), normal), np.cross(normal, longest), normal])
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        local = [(nodes.get_xyz(ring) - origin) @ axes.T for ring in rings]
        polygon = shapely.Polygon(local[0][:, :2], [hole[:, :2] for hole in local[1:]])
        warp = max(float(abs(ring[:, 2]).max()) for ring in local)
        is_plane = polygon.is_valid and warp < _MAX_WARP * math.sqrt(polygon.area)
        return cls(rings, origin, axes, polygon, warp) if is_plane else None

    @property
    def sides(self) -> list[NodePair]:
        """The sides of the outline and of the holes."""
        return [side for ring in self.rings for side in list_sides(ring)]

    def estimate_cell_count(self, size: float) -> float:
        """Return an estimate of the number of cells in a mesh of this size."""
        return float(self.polygon.envelope.area / size**2 + self.polygon.length / size)

    def find_near(self, index: BoxIndex, nodes: NodeIndex) -> Index:
        """Return the objects of `index` whose bounding boxes touch that of the surface."""
        return index.find_near(nodes.get_xyz(self.rings[0]), 2 * (nodes.tolerance + self.warp))

    def to_local(self, xyz: Array) -> Array:
        """Return global points in the surface's axes."""
        return (xyz - self.origin) @ self.axes.T

    def contains(self, xyz: Array, tolerance: float) -> Array:
        """Return whether each of the global points (n, 3) lies on the surface."""
        local = self.to_local(xyz)
        low, high = np.reshape(self.polygon.bounds, (2, 2))
        in_bounds = ((local[:, :2] >= low - tolerance) & (local[:, :2] <= high + tolerance)).all(axis=1)
        inside = in_bounds & (abs(local[:, 2]) <= tolerance + self.warp)
        inside[inside] = shapely.dwithin(self.polygon, shapely.points(local[inside, :2]), tolerance)
        return inside


def list_sides(ring: list[str]) -> list[NodePair]:
    """Return the sides of a closed ring of nodes."""
    return list(pairwise([*ring, ring[0]]))


def mesh_surfaces(
    surfaces: list[Surface], lines: Sequence[NodePair], nodes: NodeIndex, size: float
) -> list[list[list[str]]]:
    """Return each surface's cells, which run in the same sense as its outline. A surface that fails has no cells.

    The `lines` are divided where they lie in a surface. Their nodes can then be found with `nodes.find_chains`.
    """
    if not surfaces:
        return []
    edges_by_surface = _divide_edges(surfaces, lines, nodes, size)
    names = list(nodes.coordinates)
    xyz = nodes.get_xyz(names)
    index = BoxIndex(xyz[:, None])
    meshes = []
    for surface, edges in zip(surfaces, edges_by_surface, strict=True):
        near = surface.find_near(index, nodes)
        inside = near[np.flatnonzero(surface.contains(xyz[near], nodes.tolerance))]
        meshes.append(mesh_surface(surface, edges, [names[k] for k in inside], nodes, size))
    return meshes


def mesh_surface(
    surface: Surface, edges: list[NodePair], points: list[str], nodes: NodeIndex, size: float
) -> list[list[str]]:
    """Return the cells of a mesh in which `edges` are edges and `points` are nodes, or no cells if it fails.

    `edges` must include the sides of the surface, and must not cross. An infinite `size` adds no interior nodes.
    """
    names = list(dict.fromkeys([*(node for edge in edges for node in edge), *points]))
    index_of = {name: index for index, name in enumerate(names)}
    xy = surface.to_local(nodes.get_xyz(names))[:, :2]
    fixed = np.unique(np.sort([[index_of[a], index_of[b]] for a, b in edges]).reshape(-1, 2), axis=0).astype(np.intp)
    interior = np.empty((0, 2))
    if math.isfinite(size):
        grid_lines = [_place_grid_lines(coordinates, size) for coordinates in xy.T]
        grid = np.stack(np.meshgrid(*grid_lines), axis=2).reshape(-1, 2)
        obstacles = [*shapely.linestrings(xy[fixed]), *shapely.points(xy)]
        interior = drop_points_near(grid[shapely.contains_xy(surface.polygon, *grid.T)], obstacles, _CLEARANCE * size)
    mesh = mesh_polygon(surface.polygon, np.vstack([xy, interior]), fixed, nodes.tolerance, quads="pair triangles")
    if abs(mesh.area - surface.polygon.area) > 2 * nodes.tolerance * surface.polygon.length:
        return []
    names += [nodes.find_or_add(surface.origin + point @ surface.axes[:2]) for point in interior]
    return [[names[index] for index in cell] for cell in mesh.cells]


def _divide_edges(
    surfaces: list[Surface], lines: Sequence[NodePair], nodes: NodeIndex, size: float
) -> list[list[NodePair]]:
    """Add nodes where lines and surfaces meet, and along the lines. Return the mesh edges that lie in each surface."""
    sides = [side for surface in surfaces for side in surface.sides]
    all_lines = list(dict.fromkeys(map(_sort_pair, [*sides, *lines, *_find_intersections(surfaces, nodes)])))
    ends = nodes.get_ends(all_lines)
    index = BoxIndex(ends)
    lines_by_surface = []
    for surface in surfaces:
        near = surface.find_near(index, nodes)
        _add_piercing_nodes(surface, ends[near], nodes)
        lines_by_surface.append(near[_find_coplanar_lines(surface, ends[near], nodes.tolerance)].tolist())
    for coplanar in lines_by_surface:
        if len(coplanar) > 4:  # the sides of a plain triangle or quadrilateral cannot cross
            pairs = [all_lines[k] for k in coplanar]
            nodes.add_crossings(pairs, pairs)

    chains = nodes.find_chains(all_lines)
    divisions: dict[NodePair, list[str]] = {}
    edges_by_surface = []
    for surface, coplanar in zip(surfaces, lines_by_surface, strict=True):
        pairs = sorted({_sort_pair(pair) for k in coplanar for pair in pairwise(chains[k])})
        is_inside = surface.contains(nodes.get_ends(pairs).mean(axis=1), nodes.tolerance)
        pairs = [pair for pair, inside in zip(pairs, is_inside, strict=True) if inside]
        for pair in pairs:
            if pair not in divisions:
                start, stop = nodes.get_xyz(pair)
                count = max(1, math.ceil(math.dist(start, stop) / size - 0.1))
                divisions[pair] = [pair[0], *map(nodes.find_or_add, np.linspace(start, stop, count + 1)[1:-1]), pair[1]]
        edges_by_surface.append([edge for pair in pairs for edge in pairwise(divisions[pair])])
    return edges_by_surface


def _sort_pair(pair: NodePair) -> NodePair:
    return min(pair), max(pair)


def _place_grid_lines(coordinates: Array, size: float) -> list[float]:
    """Return the stations of a grid along one axis. They pass through the existing nodes, unless those are close."""
    stations = [float(coordinates.min())]
    for coordinate in np.sort(coordinates).tolist():
        if coordinate - stations[-1] > size / 2:
            stations.append(coordinate)
    return compute_stations(stations, _MAX_GRID_STEP * size)


def _find_coplanar_lines(surface: Surface, ends: Array, tolerance: float) -> list[int]:
    """Return the indices of the lines (n, 2, 3) that lie in the plane of the surface and touch it."""
    local = surface.to_local(ends)
    in_plane = np.flatnonzero((abs(local[:, :, 2]) <= tolerance + surface.warp).all(axis=1))
    return in_plane[shapely.dwithin(surface.polygon, shapely.linestrings(local[in_plane, :, :2]), tolerance)].tolist()


def _add_piercing_nodes(surface: Surface, ends: Array, nodes: NodeIndex) -> None:
    """Add a node wherever one of the lines (n, 2, 3) passes through the surface."""
    height = surface.to_local(ends)[:, :, 2]
    margin = nodes.tolerance + surface.warp
    pierces = (height.min(axis=1) < -margin) & (height.max(axis=1) > margin)
    fraction = height[pierces, :1] / -np.diff(height[pierces])
    points = ends[pierces, 0] + fraction * (ends[pierces, 1] - ends[pierces, 0])
    for point in points[surface.contains(points, nodes.tolerance)]:
        nodes.find_or_add(point)


def _find_intersections(surfaces: list[Surface], nodes: NodeIndex) -> list[NodePair]:
    """Return the lines along which any two surfaces pass through each other, and add nodes at their ends."""
    corners = [nodes.get_xyz(surface.rings[0]) for surface in surfaces]
    index = BoxIndex(corners)
    lines = []
    for k, first in enumerate(surfaces):
        near = index.find_near(corners[k], 0)
        for j in near[near < k].tolist():
            second = surfaces[j]
            heights = first.to_local(corners[j])[:, 2], second.to_local(corners[k])[:, 2]
            margin = nodes.tolerance + first.warp + second.warp
            if all(height.min() < -margin and height.max() > margin for height in heights):
                lines += _intersect(first, second, nodes)
    return [(start, stop) for start, stop in lines if start != stop]


def _intersect(first: Surface, second: Surface, nodes: NodeIndex) -> list[NodePair]:
    """Return the parts of the line common to two planes that lie in both surfaces."""
    direction = np.cross(first.axes[2], second.axes[2])
    direction /= np.linalg.norm(direction)
    offsets = [first.axes[2] @ first.origin, second.axes[2] @ second.origin, direction @ first.origin]
    middle = np.linalg.solve([first.axes[2], second.axes[2], direction], offsets)
    line = middle + np.outer([-1, 1], direction) * first.polygon.length
    stations = {0.0, 1.0}
    for surface in (first, second):
        local_line = shapely.LineString(surface.to_local(line)[:, :2])
        cuts = shapely.points(shapely.get_coordinates(local_line.intersection(surface.polygon)))
        stations |= set(shapely.line_locate_point(local_line, cuts, normalized=True).tolist())
    parts = []
    for fractions in pairwise(sorted(stations)):
        ends = line[0] + np.outer(fractions, line[1] - line[0])
        if all(surface.contains(ends.mean(axis=0)[None], nodes.tolerance)[0] for surface in (first, second)):
            parts.append((nodes.find_or_add(ends[0]), nodes.find_or_add(ends[1])))
    return parts
