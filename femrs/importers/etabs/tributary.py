"""How a floor with no bending stiffness hands its load to the beams and walls that carry it."""

from __future__ import annotations

import math

import numpy as np
import shapely

from femrs.common.arrays import Array, Index

Shares = tuple[Array, Array]  # for each bearer: the area that it carries, and that area's moment, as a share along it
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)
_SEEDS = 12  # across a floor, for its nearest bearers


def one_way(polygon: shapely.Geometry, bearers: Array, angle: float) -> Shares | None:
    """Each strip, at `angle`, spans from bearer to bearer; an overhang goes to the last. None if one has no bearer.

    `bearers` (n, 2, 2) are lines in the floor."""
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    turn = np.array([[cos, -sin], [sin, cos]])
    bearers, small = bearers @ turn, 1e-9 * polygon.length
    rings = [shapely.get_coordinates(ring) @ turn for ring in shapely.get_rings(shapely.get_parts(polygon))]
    rim = np.vstack([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
    breaks = np.unique(np.concatenate([rim[:, 0, 1], bearers[:, :, 1].ravel()]))
    areas, moments, stranded = np.zeros(len(bearers)), np.zeros(len(bearers)), 0.0
    for low, width in zip(breaks, np.diff(breaks), strict=False):
        for v in low + width * _GAUSS if width > small else ():
            which, along, u = _crossed(bearers, v)
            for start, stop in np.sort(_crossed(rim, v)[2]).reshape(-1, 2):
                slack = 1e-3 * (stop - start)
                under = np.flatnonzero((u >= start - slack) & (u <= stop + slack))
                under = under[np.argsort(u[under])]
                if not len(under):
                    stranded += (stop - start) * width / 2
                    continue
                limits = np.concatenate([[start], (u[under][1:] + u[under][:-1]) / 2, [stop]])
                areas[which[under]] += (carried := np.diff(limits) * width / 2)
                moments[which[under]] += carried * along[under]
    if not areas.any() or stranded > 1e-3 * polygon.area:
        return None
    scale = polygon.area / areas.sum()
    return scale * areas, scale * moments


def _crossed(lines: Array, v: float) -> tuple[Index, Array, Array]:
    which = np.flatnonzero((lines[:, 0, 1] < v) != (lines[:, 1, 1] < v))
    start, run = lines[which, 0], lines[which, 1] - lines[which, 0]
    along = (v - start[:, 1]) / run[:, 1]
    return which, along, start[:, 0] + along * run[:, 0]


def two_way(polygon: shapely.Geometry, bearers: Array) -> Shares:
    """Each part of the floor goes to the nearest bearer, which may be a point."""
    run = bearers[:, 1] - bearers[:, 0]
    length = np.linalg.norm(run, axis=1)
    step = max(math.sqrt(polygon.area) / _SEEDS, length.sum() / 2000)
    counts = np.maximum(np.ceil(length / step - 1e-6), 1).astype(int)
    which = np.repeat(np.arange(len(bearers)), counts)
    along = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
    seeds, first = np.unique(bearers[which, 0] + along[:, None] * run[which], axis=0, return_index=True)
    areas = np.array([polygon.area])
    if len(seeds) > 1:
        # A hair's shake keeps seeds in rows off common circles, where the diagram is ill defined.
        seeds += np.random.default_rng(0).uniform(-1e-7, 1e-7, seeds.shape) * step
        cells = shapely.voronoi_polygons(shapely.multipoints(seeds), extend_to=polygon, ordered=True)
        areas = shapely.area(shapely.intersection(shapely.make_valid(shapely.get_parts(cells)), polygon))
    areas *= polygon.area / areas.sum()
    totals = np.zeros((len(bearers), 2))
    np.add.at(totals, which[first], np.column_stack([areas, areas * along[first]]))
    return totals[:, 0], totals[:, 1]
