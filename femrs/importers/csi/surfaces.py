"""Plane surfaces in space, meshed so that they share nodes with each other and with the lines that touch them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import Delaunay

from femrs.common.arrays import Array, Index
from femrs.importers.csi.node_lookup import Pair, Places
from femrs.importers.csi.spatial_index import Boxes
from femrs.importers.geometry import area_vector
from femrs.inputs.building.mesh_seeds import divided


@dataclass
class Surface:
    rings: list[list[str]]  # the outline's nodes, then each hole's
    origin: Array
    axes: Array  # two in its plane, the first along its longest side; then its normal
    polygon: shapely.Polygon
    slack: float  # how far its own corners lie off its plane

    @classmethod
    def of(cls, rings: list[list[str]], places: Places) -> Surface | None:
        """None if it is not a plane polygon."""
        rings = [[node for node, after in pairwise([*ring, ring[0]]) if node != after] for ring in rings if ring]
        if not rings or min(map(len, rings)) < 3:
            return None
        corners = places.xyz(rings[0])
        origin, sides = corners.mean(axis=0), np.roll(corners, -1, axis=0) - corners
        normal = area_vector(corners)
        longest = sides[np.linalg.norm(sides, axis=1).argmax()]
        if np.linalg.norm(normal) <= 2 * places.tolerance * np.linalg.norm(longest):
            return None
        axes = np.array([np.cross(np.cross(normal, longest), normal), np.cross(normal, longest), normal])
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        local = [(places.xyz(ring) - origin) @ axes.T for ring in rings]
        polygon = shapely.Polygon(local[0][:, :2], [hole[:, :2] for hole in local[1:]])
        slack = max(float(abs(ring[:, 2]).max()) for ring in local)
        is_plane = polygon.is_valid and slack < 0.01 * math.sqrt(polygon.area)
        return cls(rings, origin, axes, polygon, slack) if is_plane else None

    @property
    def sides(self) -> list[Pair]:
        return [side for ring in self.rings for side in pairwise([*ring, ring[0]])]

    def cells_at(self, size: float) -> float:
        """About how many it would have."""
        return float(self.polygon.envelope.area / size**2 + self.polygon.length / size)

    def around(self, boxes: Boxes, places: Places) -> Index:
        return boxes.around(places.xyz(self.rings[0]), 2 * (places.tolerance + self.slack))

    def local(self, xyz: Array) -> Array:
        return (xyz - self.origin) @ self.axes.T

    def holds(self, xyz: Array, tolerance: float) -> Array:
        local = self.local(xyz)
        low, high = np.reshape(self.polygon.bounds, (2, 2))
        near = (abs(local[:, 2]) <= tolerance + self.slack) & (
            (local[:, :2] >= low - tolerance) & (local[:, :2] <= high + tolerance)
        ).all(axis=1)
        near[near] = shapely.dwithin(self.polygon, shapely.points(local[near, :2]), tolerance)
        return near


def mesh_surfaces(surfaces: list[Surface], lines: Sequence[Pair], places: Places, size: float) -> list[list[list[str]]]:
    """Each surface's cells, which turn as its outline does; none where it cannot be meshed.

    The `lines` are divided where they lie in a surface: `places.chains` then gives their nodes."""
    if not surfaces:
        return []
    sides = [side for surface in surfaces for side in surface.sides]
    every = list(dict.fromkeys(_either_way(pair) for pair in [*sides, *lines, *_meetings(surfaces, places)]))
    ends = places.xyz([node for pair in every for node in pair]).reshape(-1, 2, 3)
    boxes, in_plane = Boxes(ends), []
    for surface in surfaces:
        around = surface.around(boxes, places)
        _add_piercings(surface, ends[around], places)
        in_plane.append(around[_near(surface, ends[around], places.tolerance)].tolist())
    for near in in_plane:
        if len(pairs := [every[k] for k in near]) > 4:
            places.add_crossings(pairs, pairs)
    chains = places.chains(every)
    steps: dict[Pair, list[str]] = {}
    edges = []
    for surface, near in zip(surfaces, in_plane, strict=True):
        pairs = sorted({_either_way(pair) for k in near for pair in pairwise(chains[k])})
        middles = places.xyz([node for pair in pairs for node in pair]).reshape(-1, 2, 3).mean(axis=1)
        pairs = [pair for pair, on in zip(pairs, surface.holds(middles, places.tolerance), strict=True) if on]
        for pair in pairs:
            if pair not in steps:
                start, stop = places.xyz(pair)
                count = max(1, math.ceil(math.dist(start, stop) / size - 0.1))
                steps[pair] = [pair[0], *map(places.at, np.linspace(start, stop, count + 1)[1:-1]), pair[1]]
        edges.append([edge for pair in pairs for edge in pairwise(steps[pair])])
    names = list(places.nodes)
    xyz = places.xyz(names)
    boxes, meshes = Boxes(xyz[:, None]), []
    for surface, fixed in zip(surfaces, edges, strict=True):
        around = surface.around(boxes, places)
        held = around[np.flatnonzero(surface.holds(xyz[around], places.tolerance))]
        meshes.append(mesh_one(surface, fixed, [names[k] for k in held], places, size))
    return meshes


def mesh_one(surface: Surface, edges: list[Pair], points: list[str], places: Places, size: float) -> list[list[str]]:
    """With `edges`, which include its sides and do not cross, as edges of the mesh, and `points` as nodes."""
    names = list(dict.fromkeys([*(node for edge in edges for node in edge), *points]))
    number = {name: index for index, name in enumerate(names)}
    xy = surface.local(places.xyz(names))[:, :2]
    fixed = np.unique(np.sort([[number[a], number[b]] for a, b in edges]).reshape(-1, 2), axis=0).astype(np.intp)
    obstacles = shapely.STRtree([*shapely.linestrings(xy[fixed]), *shapely.points(xy)])
    lattice = np.stack(np.meshgrid(*(_stations(xy[:, axis], size) for axis in (0, 1))), axis=2).reshape(-1, 2)
    lattice = lattice[shapely.contains_xy(surface.polygon, *lattice.T)]
    crowded = obstacles.query(shapely.points(lattice), predicate="dwithin", distance=0.3 * min(size, 1e30))[0]
    xy = np.vstack([xy, np.delete(lattice, crowded, axis=0)])

    far = 10 * abs(xy).max() * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])  # or straight sides would make slivers
    corners = Delaunay(np.vstack([xy, far])).simplices
    free = np.unique(np.sort(np.vstack([corners[:, :2], corners[:, 1:], corners[:, ::2]])), axis=0)
    free = free[(free[:, 1] < len(xy)) & ~np.isin(free @ [len(xy) + 4, 1], fixed @ [len(xy) + 4, 1])]
    free = np.delete(free, obstacles.query(shapely.linestrings(xy[free]), predicate="crosses")[0], axis=0)
    faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(xy[np.vstack([fixed, free])])))
    faces = faces[shapely.contains(surface.polygon, shapely.point_on_surface(faces))]
    if abs(shapely.area(faces).sum() - surface.polygon.area) > 2 * places.tolerance * surface.polygon.length:
        return []
    triangles = shapely.orient_polygons(shapely.get_parts(shapely.constrained_delaunay_triangles(faces)))
    index = {place: k for k, place in enumerate(map(tuple, xy.tolist()))}
    cells = np.array([index[x, y] for x, y in shapely.get_coordinates(triangles).tolist()]).reshape(-1, 4)[:, :3]
    names += [places.at(surface.origin + place @ surface.axes[:2]) for place in xy[len(names) :]]
    paired = _paired(cells.tolist(), xy, set(map(tuple, fixed.tolist())))
    paired.sort(key=lambda cell: np.round(xy[cell].mean(axis=0) / places.tolerance).tolist()[::-1])
    return [[names[k] for k in cell] for cell in paired]


def _either_way(pair: Pair) -> Pair:
    return min(pair), max(pair)


def _stations(coordinates: Array, size: float) -> list[float]:
    """Lines of the lattice, through the nodes that are there already."""
    kept = [float(coordinates.min())]
    for value in np.sort(coordinates).tolist():
        if value - kept[-1] > size / 2:
            kept.append(value)
    return divided(kept, 1.4 * size) if math.isfinite(size) else []


def _near(surface: Surface, ends: Array, tolerance: float) -> list[int]:
    """The lines that lie in its plane and touch it."""
    local = surface.local(ends)
    flat = np.flatnonzero((abs(local[:, :, 2]) <= tolerance + surface.slack).all(axis=1))
    return flat[shapely.dwithin(surface.polygon, shapely.linestrings(local[flat, :, :2]), tolerance)].tolist()


def _add_piercings(surface: Surface, ends: Array, places: Places) -> None:
    height = surface.local(ends)[:, :, 2]
    clear = places.tolerance + surface.slack
    through = (height.min(axis=1) < -clear) & (height.max(axis=1) > clear)
    share = height[through, :1] / -np.diff(height[through])
    points = ends[through, 0] + share * (ends[through, 1] - ends[through, 0])
    for point in points[surface.holds(points, places.tolerance)]:
        places.at(point)


def _meetings(surfaces: list[Surface], places: Places) -> list[Pair]:
    """The lines along which two surfaces pass through each other."""
    corners = [places.xyz(surface.rings[0]) for surface in surfaces]
    boxes, found = Boxes(corners), []
    for k, one in enumerate(surfaces):
        for j in (j for j in boxes.around(corners[k], 0).tolist() if j < k):
            other, heights = surfaces[j], (one.local(corners[j])[:, 2], surfaces[j].local(corners[k])[:, 2])
            clear = places.tolerance + one.slack + other.slack
            if not all(height.min() < -clear and height.max() > clear for height in heights):
                continue
            along = np.cross(one.axes[2], other.axes[2])
            along /= np.linalg.norm(along)
            levels = [one.axes[2] @ one.origin, other.axes[2] @ other.origin, along @ one.origin]
            middle = np.linalg.solve([one.axes[2], other.axes[2], along], levels)
            line = middle + np.outer([-1, 1], along) * one.polygon.length
            stations = {0.0, 1.0}
            for surface in (one, other):
                flat = shapely.LineString(surface.local(line)[:, :2])
                cuts = shapely.points(shapely.get_coordinates(flat.intersection(surface.polygon)))
                stations |= set(shapely.line_locate_point(flat, cuts, normalized=True).tolist())
            for shares in pairwise(sorted(stations)):
                part = line[0] + np.outer(shares, line[1] - line[0])
                if all(surface.holds(part.mean(axis=0)[None], places.tolerance)[0] for surface in (one, other)):
                    found.append((places.at(part[0]), places.at(part[1])))
    return [pair for pair in found if pair[0] != pair[1]]


def _paired(triangles: list[list[int]], xy: Array, fixed: set[tuple[int, ...]]) -> list[list[int]]:
    """Neighbours joined into quadrilaterals, the squarest first."""
    beside = defaultdict(list)
    for index, (a, b, c) in enumerate(triangles):
        for start, stop, apex in ((a, b, c), (b, c, a), (c, a, b)):
            beside[min(start, stop), max(start, stop)].append((index, start, stop, apex))
    pairs = [two for edge, two in beside.items() if len(two) == 2 and edge not in fixed]
    quads = np.array([[one[1], other[3], one[2], one[3]] for one, other in pairs], dtype=np.intp).reshape(-1, 4)
    sides = np.roll(xy[quads], -1, axis=1) - xy[quads]
    sides /= np.linalg.norm(sides, axis=2, keepdims=True)
    following = np.roll(sides, -1, axis=1)
    worst = (sides[..., 0] * following[..., 1] - sides[..., 1] * following[..., 0]).min(axis=1)
    cells, taken = [], set[int]()
    for k in np.argsort(-np.round(worst, 6), kind="stable")[: (worst > 0.6).sum()]:
        if taken.isdisjoint(both := (pairs[k][0][0], pairs[k][1][0])):
            taken.update(both)
            cells.append(quads[k].tolist())
    return cells + [triangle for index, triangle in enumerate(triangles) if index not in taken]
