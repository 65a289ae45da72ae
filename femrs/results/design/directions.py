"""Maxima over an angle: the resultant of two components, corner drifts, and the principal stresses of shells."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.results.design.cases import DesignCase
from femrs.results.design.demand import SEARCH_ANGLES, Demand, maximise_simultaneous_over_angle

RESULTANT_COLUMNS = ("resultant", "angle", "summed")
PRINCIPAL_COLUMNS = ("max", "min", "shear", "max_angle", "min_angle")
CORNER_COLUMNS = ("drift", "drift_ratio", "angle", "summed")
CORNERS = ("SW", "SE", "NE", "NW")

# Each of these gives the weights of a, b and c in a + b·cos θ + c·sin θ.
_COMPONENT = np.array([[0.0, 0], [1, 0], [0, 1]])  # of a vector, along θ
# Mohr's circle for S11, S22 and S12: the normal stress on a plane whose normal is at θ/2 from axis 1, and its radius.
_NORMAL_STRESS = np.array([[0.5, 0.5, 0], [0.5, -0.5, 0], [0, 0, 1]])
_SHEAR_STRESS = _NORMAL_STRESS * [[0], [1], [1]]


def compute_resultants(case: DesignCase, rows: Index) -> Array:
    """Return the largest resultants (..., RESULTANT_COLUMNS) of pairs of `rows` (..., 2)."""

    def compute(demand: Demand, _chunk: slice) -> Array:
        terms = _repeat_for_groups(demand, _COMPONENT)
        resultant, angle = demand.maximise_over_angle(terms)
        return np.column_stack([resultant, _to_line_angle(angle), maximise_simultaneous_over_angle(demand, terms)])

    resultants = case.map_in_chunks(rows.reshape(-1, 2), SEARCH_ANGLES, compute).reshape(*rows.shape[:-1], -1)
    resultants[np.isin(rows, case.run.layout.undefined).any(axis=-1)] = np.nan
    return resultants


def compute_corner_drifts(case: DesignCase, floors: Index) -> Array:
    """Return the largest resultant drifts (floors, CORNERS, CORNER_COLUMNS).

    On a rigid floor, the drift along x is constant along an edge parallel to x, so a corner has those of its two edges.
    """
    edges = case.run.layout.get_indices("edges")[floors]
    rows = np.stack([edges[:, 0, [0, 0, 1, 1]], edges[:, 1, [0, 1, 1, 0]]], axis=2)
    drifts = compute_resultants(case, rows)
    height = case.run.floors.height[floors, None]
    return np.insert(drifts, 1, drifts[..., 0] / np.where(height > 0, height, np.nan), axis=2)


def compute_principal_stresses(case: DesignCase, shells: Index) -> Array:
    """Return the extreme in-plane stresses (shells, faces, PRINCIPAL_COLUMNS)."""

    def compute(demand: Demand, _chunk: slice) -> Array:
        tension, tension_angle = demand.maximise_over_angle(_repeat_for_groups(demand, _NORMAL_STRESS))
        compression, compression_angle = demand.maximise_over_angle(_repeat_for_groups(demand, -_NORMAL_STRESS))
        shear, _ = demand.maximise_over_angle(_repeat_for_groups(demand, _SHEAR_STRESS))
        angles = [_to_line_angle(tension_angle / 2), _to_line_angle(compression_angle / 2)]
        return np.column_stack([tension, -compression, shear, *angles])

    rows = case.run.layout.get_indices("stresses")[shells]
    return case.map_in_chunks(rows.reshape(-1, 3), SEARCH_ANGLES, compute).reshape(*rows.shape[:2], -1)


def _repeat_for_groups(demand: Demand, terms: Array) -> Array:
    return np.broadcast_to(terms, (len(demand.static), *terms.shape))


def _to_line_angle(radians: Array) -> Array:
    """Return the direction of a line in degrees, from 0 to below 180."""
    return np.round(np.round(np.degrees(radians), 3) % 180, 3)
