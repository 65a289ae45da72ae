"""A floor's area, line and point loads, discretised into small concentrated loads."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from femrs.common.arrays import Array
from femrs.common.cache import CACHE
from femrs.common.messages import InputError, Place
from femrs.inputs.building.floors import Slab, read_polygon
from femrs.inputs.building.grids import PATH_EXAMPLE
from femrs.inputs.building.model_writer import ModelWriter
from femrs.inputs.building.plan import list_segments
from femrs.inputs.building.schema import FloorLoads

_CELLS_ALONG_FLOOR = 80


@dataclass(frozen=True)
class DiscreteLoad:
    """A load or a mass as many small concentrated amounts. Multiplying by a number scales it."""

    xy: Array  # (pieces, 2)
    amounts: Array  # (pieces,)
    polar_moment: float  # of the exact distribution, about the floor's centroid

    def __mul__(self, factor: float) -> DiscreteLoad:
        return DiscreteLoad(self.xy, factor * self.amounts, factor * self.polar_moment)


class LoadDiscretiser:
    """Discretises floor loads, and reuses the result for an area, a line or a mesh that several levels have."""

    def __init__(self, writer: ModelWriter) -> None:
        self._writer = writer
        self._area_cache: dict[tuple[bytes, bytes], DiscreteLoad] = {}
        self._line_cache: dict[tuple[bytes, bytes], DiscreteLoad] = {}
        self._mesh_cache: dict[tuple[tuple[int, ...], ...], DiscreteLoad] = {}

    def discretise_slab(self, slab: Slab, cells: list[list[int]]) -> DiscreteLoad:
        """Return a unit load per area over the whole slab. `cells` is its mesh, if it has one."""
        if not cells:
            return self._discretise_area(slab, slab.polygon)
        key = tuple(map(tuple, cells))
        if key not in self._mesh_cache:
            self._mesh_cache[key] = self._lump_at_corners(cells)
        return self._mesh_cache[key]

    def discretise_loads(self, slab: Slab, unit_load: DiscreteLoad, case: str, loads: FloorLoads) -> list[DiscreteLoad]:
        """Return the loads of one case on a slab. `unit_load` comes from `discretise_slab`."""
        writer = self._writer
        place = (*slab.origin, "loads", case)
        pieces = [unit_load * loads.area]
        if loads.edge:
            pieces.append(self._discretise_line(slab, shapely.get_coordinates(slab.polygon.exterior)) * loads.edge)
        for index, patch in enumerate(loads.patches):
            area = read_polygon(writer, patch.outline, slab.level, (*place, "patches", index, "outline"))
            self._check_on_slab(slab, area, (*place, "patches", index))
            for part in shapely.get_parts(area & slab.polygon):
                if part.area:
                    pieces.append(self._discretise_area(slab, part) * patch.load)
        for index, line in enumerate(loads.lines):
            path = writer.grids.resolve_points(line.along, slab.level, (*place, "lines", index, "along"))
            if not list_segments(path):
                problem = f"a line needs two different points, such as {PATH_EXAMPLE}."
                raise InputError(problem, *place, "lines", index, "along")
            xy = writer.plan.get_xy(path)
            self._check_on_slab(slab, shapely.LineString(xy), (*place, "lines", index))
            pieces.append(self._discretise_line(slab, xy) * line.load)
        for index, point in enumerate(loads.points):
            xy = writer.plan.get_xy(writer.grids.resolve_points(point.at, slab.level, (*place, "points", index, "at")))
            self._check_on_slab(slab, shapely.MultiPoint(xy), (*place, "points", index))
            polar_moment = ((xy - _compute_centroid(slab.polygon)) ** 2).sum()
            pieces.append(DiscreteLoad(xy, np.ones(len(xy)), polar_moment) * point.load)
        return pieces

    def _check_on_slab(self, slab: Slab, shape: Any, place: Place) -> None:
        if not shapely.Polygon(slab.polygon.exterior).buffer(2 * self._writer.plan.tolerance).covers(shape):
            level_name = self._writer.levels.names[slab.level]
            raise InputError(f"the load extends beyond the floor's outline on level {level_name}. Move it.", *place)

    def _discretise_area(self, slab: Slab, area: shapely.Polygon) -> DiscreteLoad:
        """Return a unit load per area on part of a slab."""
        key = area.wkb, slab.polygon.wkb
        if key not in self._area_cache:
            self._area_cache[key] = CACHE.reuse(
                "area load", key, lambda: _divide_area(slab.polygon, area), lambda load: 3 * load.amounts.nbytes
            )
        return self._area_cache[key]

    def _discretise_line(self, slab: Slab, path: Array) -> DiscreteLoad:
        """Return a unit load per length along a path on a slab."""
        key = path.tobytes(), slab.polygon.wkb
        if key not in self._line_cache:
            self._line_cache[key] = _divide_path(slab.polygon, path)
        return self._line_cache[key]

    def _lump_at_corners(self, cells: list[list[int]]) -> DiscreteLoad:
        """Return the area of each cell of a mesh, divided equally among its corners."""
        corner_counts = np.array([len(cell) for cell in cells])
        xy = self._writer.plan.get_xy(point for cell in cells for point in cell)
        rings = shapely.linearrings(xy, indices=np.repeat(np.arange(len(cells)), corner_counts))
        areas = shapely.area(shapely.polygons(rings))
        return DiscreteLoad(xy, np.repeat(areas / corner_counts, corner_counts), 0.0)


def _divide_area(floor: shapely.Polygon, area: shapely.Polygon) -> DiscreteLoad:
    """Return a unit load per area on part of a floor, with one piece for each cell of a rectangular lattice."""
    axes = _compute_slab_axes(floor)
    cell_size = _compute_cell_size(floor)
    local = shapely.get_coordinates(area) @ axes.T
    x, y = (
        np.linspace(low, high, 1 + math.ceil((high - low) / cell_size - 1e-6))
        for low, high in zip(local.min(axis=0), local.max(axis=0), strict=True)
    )
    local_cells = shapely.box(x[:-1, None], y[:-1], x[1:, None], y[1:]).ravel()
    cells = shapely.transform(local_cells, lambda xy: xy @ axes)
    shapely.prepare(area)
    is_partial = ~shapely.covers(area, cells)
    cells[is_partial] = shapely.intersection(cells[is_partial], area)
    cells = cells[shapely.area(cells) > 0]
    centroids = shapely.get_coordinates(shapely.centroid(cells))
    areas = shapely.area(cells)
    centroids.flags.writeable = areas.flags.writeable = False  # since floors and runs share them
    return DiscreteLoad(centroids, areas, _compute_polar_moment(area, _compute_centroid(floor)))


def _compute_polar_moment(area: shapely.Polygon, center: Array) -> float:
    """Return a polygon's polar second moment of area about a point, summed over its edges by Green's theorem."""
    polar_moment = 0.0
    oriented = shapely.orient_polygons(area)
    for ring in (oriented.exterior, *oriented.interiors):
        corners = np.array(ring.coords) - center
        a, b = corners[:-1], corners[1:]
        polar_moment += (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) @ (a * a + a * b + b * b).sum(axis=1) / 12
    return polar_moment


def _divide_path(floor: shapely.Polygon, path: Array) -> DiscreteLoad:
    """Return a unit load per length along a path of shape (points, 2)."""
    xy = shapely.get_coordinates(shapely.segmentize(shapely.LineString(path), _compute_cell_size(floor)))
    midpoints = (xy[:-1] + xy[1:]) / 2
    lengths = np.linalg.norm(np.diff(xy, axis=0), axis=1)
    polar_moment = lengths @ (((midpoints - _compute_centroid(floor)) ** 2).sum(axis=1) + lengths**2 / 12)
    return DiscreteLoad(midpoints, lengths, polar_moment)


def _compute_slab_axes(floor: shapely.Polygon) -> Array:
    """Return unit vectors along and across a slab's longest side, so that rotating a building keeps its loads."""
    side_vectors = np.diff(shapely.get_coordinates(floor.exterior), axis=0)
    lengths = np.linalg.norm(side_vectors, axis=1)
    longest = (lengths > (1 - 1e-9) * lengths.max()).argmax()  # the first of equal sides, whatever the round-off
    cos, sin = side_vectors[longest] / lengths[longest]
    return np.array([[cos, sin], [-sin, cos]])


def _compute_cell_size(floor: shapely.Polygon) -> float:
    extent = np.ptp(shapely.get_coordinates(floor.exterior) @ _compute_slab_axes(floor).T, axis=0).max()
    return float(extent) / _CELLS_ALONG_FLOOR * (1 + 1e-9)


def _compute_centroid(floor: shapely.Polygon) -> Array:
    return np.array(floor.centroid.coords[0])
