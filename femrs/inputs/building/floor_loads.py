"""A floor's area, line and point loads as small pieces."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from femrs.common.arrays import Array
from femrs.common.messages import InputError, Place
from femrs.inputs.building.floors import Slab, polygon
from femrs.inputs.building.model_writer import Draft
from femrs.inputs.building.plan import sides
from femrs.inputs.building.schema import FloorLoads

_CELLS = 80  # along a floor, when its area is shared out


@dataclass(frozen=True)
class Spread:
    """A load as small pieces, with its exact polar moment about the floor's centroid."""

    xy: Array
    amounts: Array
    polar: float

    def __mul__(self, factor: float) -> Spread:
        return Spread(self.xy, factor * self.amounts, factor * self.polar)


class Spreader:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._areas: dict[bytes, Spread] = {}

    def whole(self, slab: Slab, cells: list[list[int]]) -> Spread:
        """A unit load on all of the floor."""
        return self._corners(cells) if cells else self._area(slab, slab.polygon)

    def loads(self, slab: Slab, whole: Spread, case: str, loads: FloorLoads) -> list[Spread]:
        draft, place = self._draft, (*slab.origin, "loads", case)
        spreads = [whole * loads.area]
        if loads.edge:
            spreads.append(_along(slab, np.array(slab.polygon.exterior.coords)) * loads.edge)
        for index, patch in enumerate(loads.patches):
            area = polygon(draft, patch.outline, slab.level, (*place, "patches", index, "outline"))
            self._refuse_off(slab, area, (*place, "patches", index))
            spreads += [
                self._area(slab, part) * patch.load for part in shapely.get_parts(area & slab.polygon) if part.area
            ]
        for index, line in enumerate(loads.lines):
            path = draft.grids.spots(line.along, slab.level, (*place, "lines", index, "along"))
            if not sides(path):
                raise InputError("a line needs two different points.", *place, "lines", index, "along")
            self._refuse_off(slab, shapely.LineString(draft.plan.xy(path)), (*place, "lines", index))
            spreads.append(_along(slab, draft.plan.xy(path)) * line.load)
        for index, point in enumerate(loads.points):
            xy = draft.plan.xy(draft.grids.spots(point.at, slab.level, (*place, "points", index, "at")))
            self._refuse_off(slab, shapely.MultiPoint(xy), (*place, "points", index))
            spreads.append(Spread(xy, np.ones(len(xy)), ((xy - _centroid(slab)) ** 2).sum()) * point.load)
        return spreads

    def _refuse_off(self, slab: Slab, shape: Any, place: Place) -> None:
        if not shapely.Polygon(slab.polygon.exterior).buffer(2 * self._draft.plan.tolerance).covers(shape):
            problem = f"the load passes the floor's outline on level {self._draft.levels.names[slab.level]}. Move it."
            raise InputError(problem, *place)

    def _area(self, slab: Slab, area: shapely.Polygon) -> Spread:
        key = area.wkb + slab.polygon.wkb
        if key not in self._areas:
            axes, step = _axes(slab), _step(slab)
            local = shapely.get_coordinates(area) @ axes.T
            x, y = (
                np.linspace(low, high, 1 + math.ceil((high - low) / step - 1e-6))
                for low, high in zip(local.min(axis=0), local.max(axis=0), strict=True)
            )
            cells = shapely.transform(
                shapely.box(x[:-1, None], y[:-1], x[1:, None], y[1:]).ravel(), lambda xy: xy @ axes
            )
            shapely.prepare(area)
            partial = ~shapely.covers(area, cells)
            cells[partial] = shapely.intersection(cells[partial], area)
            cells = cells[shapely.area(cells) > 0]
            polar = 0.0
            oriented = shapely.orient_polygons(area)
            for ring in (oriented.exterior, *oriented.interiors):
                corners = np.array(ring.coords) - _centroid(slab)
                a, b = corners[:-1], corners[1:]
                polar += (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) @ (a * a + a * b + b * b).sum(axis=1) / 12
            self._areas[key] = Spread(shapely.get_coordinates(shapely.centroid(cells)), shapely.area(cells), polar)
        return self._areas[key]

    def _corners(self, cells: list[list[int]]) -> Spread:
        """A meshed floor's area, shared among its nodes."""
        counts = np.array([len(cell) for cell in cells])
        xy = self._draft.plan.xy(spot for cell in cells for spot in cell)
        areas = shapely.area(
            shapely.polygons(shapely.linearrings(xy, indices=np.repeat(np.arange(len(cells)), counts)))
        )
        return Spread(xy, np.repeat(areas / counts, counts), 0.0)


def _along(slab: Slab, path: Array) -> Spread:
    points = shapely.get_coordinates(shapely.segmentize(shapely.LineString(path), _step(slab)))
    middles, lengths = (points[:-1] + points[1:]) / 2, np.linalg.norm(np.diff(points, axis=0), axis=1)
    return Spread(middles, lengths, lengths @ (((middles - _centroid(slab)) ** 2).sum(axis=1) + lengths**2 / 12))


def _axes(slab: Slab) -> Array:
    """Along and across the floor's longest side, so that turning a building does not change how it is loaded."""
    runs = np.diff(np.array(slab.polygon.exterior.coords), axis=0)
    lengths = np.linalg.norm(runs, axis=1)
    longest = (lengths > (1 - 1e-9) * lengths.max()).argmax()
    cos, sin = runs[longest] / lengths[longest]
    return np.array([[cos, sin], [-sin, cos]])


def _step(slab: Slab) -> float:
    extent = np.ptp(np.array(slab.polygon.exterior.coords) @ _axes(slab).T, axis=0).max()
    return float(extent) / _CELLS * (1 + 1e-9)


def _centroid(slab: Slab) -> Array:
    return np.array(slab.polygon.centroid.coords[0])
