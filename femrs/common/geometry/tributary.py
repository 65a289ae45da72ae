"""Tributary areas: how the load on a floor is distributed to the columns, walls and beams that support it.

Supports are straight lines in the plane of the floor, (n, 2, 2). A column is a line whose two ends coincide.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely

from femrs.common.arrays import Array, Index

_GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)  # of the two-point rule from 0 to 1
_SAMPLES_ACROSS_FLOOR = 12
_MAX_SAMPLES = 2000  # along all supports of one floor
_MAX_TIES = 4  # the number of equally near samples that may share one point load

WidthProfile = list[tuple[float, float]]  # fractions of a side's length, and the tributary width at each


class TributaryAreas(NamedTuple):
    """The part of a floor that each support carries."""

    areas: Array
    moments: Array  # each area times the position of its resultant, as a fraction of the support's length


class PointShares(NamedTuple):
    """The supports that carry the loads at some points, with one item for each point and each of its supports."""

    points: Index
    supports: Index
    divisors: Index  # the number of equal parts into which the point's load is divided
    support_count: int

    def distribute(self, loads: Array) -> Array:
        """Return each support's total of the `loads` at the points."""
        return np.bincount(self.supports, loads[self.points] / self.divisors, self.support_count).astype(float)


class NearestSupportRule:
    """The two-way rule: each part of a floor's load goes to the nearest support.

    Support i is represented by the midpoints of `counts[i]` equal pieces. The load may be given as point loads, as
    the floors of the model file are, or as a uniformly loaded polygon, as ETABS floors are. A polygon is divided
    exactly and point loads are not divided, so the two give slightly different numbers, and both are kept.
    """

    def __init__(self, supports: Array, counts: Index) -> None:
        self._supports = supports
        self._counts = counts
        self._starts = np.cumsum(counts) - counts  # the first sample of each support
        self._owners = np.repeat(np.arange(len(supports)), counts)  # the support of each sample
        self._fractions = (np.arange(len(self._owners)) - self._starts[self._owners] + 0.5) / counts[self._owners]

    def find_shares(self, xy: Array, tolerance: float) -> PointShares:
        """Return the supports that carry loads at the points `xy` (n, 2).

        Supports that are equally near, within `tolerance`, take equal parts. A symmetric floor therefore loads its
        supports symmetrically.
        """
        from scipy.spatial import KDTree

        ranks = list(range(1, 1 + min(_MAX_TIES, len(self._owners))))
        distance, sample = KDTree(self._interpolate_samples()).query(xy, k=ranks)
        is_nearest = distance <= distance[:, :1] + tolerance
        points = np.nonzero(is_nearest)[0]
        arrays = points, self._owners[sample[is_nearest]], np.bincount(points)[points]
        for array in arrays:
            array.flags.writeable = False  # since floors and runs share them
        return PointShares(*arrays, len(self._supports))

    def distribute_polygon(self, polygon: shapely.Geometry) -> TributaryAreas:
        """Return each support's part of the polygon, from the Voronoi diagram of the samples."""
        starts = self._supports[self._owners, 0]
        samples = starts + self._fractions[:, None] * (self._supports[self._owners, 1] - starts)
        seeds, first = np.unique(samples, axis=0, return_index=True)
        areas = np.array([polygon.area])
        if len(seeds) > 1:
            # Seeds in regular rows lie on common circles, where the diagram is ill defined. A tiny shift avoids that.
            spacing = _choose_sample_spacing(polygon, self._supports)
            seeds += np.random.default_rng(0).uniform(-1e-7, 1e-7, seeds.shape) * spacing
            cells = shapely.voronoi_polygons(shapely.multipoints(seeds), extend_to=polygon, ordered=True)
            areas = shapely.area(shapely.intersection(shapely.make_valid(shapely.get_parts(cells)), polygon))
        areas *= polygon.area / areas.sum()
        totals = np.zeros((len(self._supports), 2))
        np.add.at(totals, self._owners[first], np.column_stack([areas, areas * self._fractions[first]]))
        return TributaryAreas(totals[:, 0], totals[:, 1])

    def _interpolate_samples(self) -> Array:
        """Return the samples as weighted means of the ends. Their round-off decides between tied samples."""
        samples = self._supports[self._owners, 0]
        weights = np.column_stack([1 - self._fractions, self._fractions])
        for line in np.flatnonzero((self._supports[:, 0] != self._supports[:, 1]).any(axis=1)):
            rows = slice(self._starts[line], self._starts[line] + self._counts[line])
            samples[rows] = weights[rows] @ self._supports[line]
        return samples


def distribute_two_way(polygon: shapely.Geometry, supports: Array) -> TributaryAreas:
    """Return the tributary areas by the nearest-support rule, with samples spaced to suit the size of the floor."""
    counts = np.ceil(_compute_lengths(supports) / _choose_sample_spacing(polygon, supports) - 1e-6)
    return NearestSupportRule(supports, np.maximum(counts, 1).astype(np.intp)).distribute_polygon(polygon)


def distribute_one_way(polygon: shapely.Geometry, supports: Array, angle: float) -> TributaryAreas | None:
    """Return the tributary areas of a floor that spans at `angle` degrees, or None if a strip reaches no support.

    Each strip spans from support to support, and an overhang goes to the last support.
    """
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    rotation = np.array([[cos, -sin], [sin, cos]])  # to coordinates u along the span and v across it
    supports = supports @ rotation
    rings = [shapely.get_coordinates(ring) @ rotation for ring in shapely.get_rings(shapely.get_parts(polygon))]
    outline = np.vstack([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
    breaks = np.unique(np.concatenate([outline[:, 0, 1], supports[:, :, 1].ravel()]))
    min_width = 1e-9 * polygon.length
    areas, moments = np.zeros((2, len(supports)))
    unsupported_area = 0.0
    for low, width in zip(breaks, np.diff(breaks), strict=False):
        if width <= min_width:
            continue
        for v in low + width * _GAUSS_POINTS:
            crossed, fractions, u = _cross_lines(supports, v)
            for start, stop in np.sort(_cross_lines(outline, v)[2]).reshape(-1, 2):
                margin = 1e-3 * (stop - start)
                under = np.flatnonzero((u >= start - margin) & (u <= stop + margin))
                under = under[np.argsort(u[under])]
                if not len(under):
                    unsupported_area += (stop - start) * width / 2
                    continue
                limits = np.concatenate([[start], (u[under][1:] + u[under][:-1]) / 2, [stop]])
                carried = np.diff(limits) * width / 2
                areas[crossed[under]] += carried
                moments[crossed[under]] += carried * fractions[under]
    if not areas.any() or unsupported_area > 1e-3 * polygon.area:
        return None
    scale = polygon.area / areas.sum()
    return TributaryAreas(scale * areas, scale * moments)


def compute_rectangle_widths(corners: Array, one_way: bool) -> list[WidthProfile] | None:
    """Return the tributary width along each side of a rectangle (4, 2), or None for any other shape.

    For a two-way span this is the nearest-support rule in closed form, which gives triangles and trapezoids. The
    SAP2000 importer uses it, because it loads frames with varying loads. A one-way span is along x.
    """
    sides = np.roll(corners, -1, axis=0) - corners
    lengths = np.linalg.norm(sides, axis=1)
    corner_products = (sides * np.roll(sides, 1, axis=0)).sum(axis=1)
    if len(corners) != 4 or (abs(corner_products) > 1e-4 * lengths.max() ** 2).any():
        return None
    if one_way:
        return compute_uniform_widths(corners, one_way)
    half = float(lengths.min()) / 2
    return [[(0, 0), (half / length, half), (1 - half / length, half), (1, 0)] for length in lengths.tolist()]


def compute_uniform_widths(corners: Array, one_way: bool) -> list[WidthProfile]:
    """Return a constant width for each side of a polygon (n, 2), sharing its area by length, or by extent across x."""
    sides = np.roll(corners, -1, axis=0) - corners
    lengths = np.maximum(np.linalg.norm(sides, axis=1), 1e-30)
    shares = abs(sides[:, 1]) if one_way else lengths
    area = abs((corners[:, 0] * sides[:, 1] - corners[:, 1] * sides[:, 0]).sum()) / 2
    return [[(0, width), (1, width)] for width in (area * shares / shares.sum() / lengths).tolist()]


def _compute_lengths(supports: Array) -> Array:
    return np.linalg.norm(supports[:, 1] - supports[:, 0], axis=1)


def _choose_sample_spacing(polygon: shapely.Geometry, supports: Array) -> float:
    return max(math.sqrt(polygon.area) / _SAMPLES_ACROSS_FLOOR, _compute_lengths(supports).sum() / _MAX_SAMPLES)


def _cross_lines(lines: Array, v: float) -> tuple[Index, Array, Array]:
    """Return the lines that the strip at `v` crosses, and each crossing as a fraction of its line and as u."""
    crossed = np.flatnonzero((lines[:, 0, 1] < v) != (lines[:, 1, 1] < v))
    start = lines[crossed, 0]
    run = lines[crossed, 1] - start
    fractions = (v - start[:, 1]) / run[:, 1]
    return crossed, fractions, start[:, 0] + fractions * run[:, 0]
