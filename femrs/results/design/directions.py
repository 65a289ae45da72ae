"""What is largest over an angle: the resultant of two components, and a shell's principal stresses."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.results.design.cases import Case
from femrs.results.design.demand import Demand, summed_around

RESULTANT = ("resultant", "angle", "summed")
PRINCIPAL = ("max", "min", "shear", "max_angle", "min_angle")
CORNERS = ("SW", "SE", "NE", "NW")
CORNER = ("drift", "drift_ratio", "angle", "summed")

_ALONG = np.array([[0.0, 0], [1, 0], [0, 1]])
# Of S11, S22 and S12, on a plane whose normal is at half the angle from axis 1.
_NORMAL = np.array([[0.5, 0.5, 0], [0.5, -0.5, 0], [0, 0, 1]])
_SHEAR = _NORMAL * [[0], [1], [1]]
_SUMS = 72


def resultants(case: Case, rows: Index) -> Array:
    """(..., RESULTANT) for pairs of rows (..., 2)."""

    def work(demand: Demand, _: slice) -> Array:
        terms = _for_each(demand, _ALONG)
        value, angle = demand.around(terms)
        return np.column_stack([value, _degrees(angle), summed_around(demand, terms)])

    found = case.in_blocks(rows.reshape(-1, 2), _SUMS, work).reshape(*rows.shape[:-1], -1)
    found[np.isin(rows, case.record.layout.undefined).any(axis=-1)] = np.nan
    return found


def corner_drifts(case: Case, floors: Index) -> Array:
    """(floors, CORNERS, CORNER). A rigid floor's drift along x is the same all along an edge of one y."""
    edges = case.record.layout.index("edges")[floors]
    rows = np.stack([edges[:, 0, [0, 0, 1, 1]], edges[:, 1, [0, 1, 1, 0]]], axis=2)
    found, height = resultants(case, rows), case.record.floors.height[floors, None]
    return np.insert(found, 1, found[..., 0] / np.where(height > 0, height, np.nan), axis=2)


def principal(case: Case, shells: Index) -> Array:
    """(shells, faces, PRINCIPAL)"""

    def work(demand: Demand, _: slice) -> Array:
        (high, high_at), (low, low_at), (shear, _angle) = (
            demand.around(_for_each(demand, terms)) for terms in (_NORMAL, -_NORMAL, _SHEAR)
        )
        return np.column_stack([high, -low, shear, _degrees(high_at / 2), _degrees(low_at / 2)])

    rows = case.record.layout.index("stresses")[shells]
    return case.in_blocks(rows.reshape(-1, 3), _SUMS, work).reshape(*rows.shape[:2], -1)


def _for_each(demand: Demand, terms: Array) -> Array:
    return np.broadcast_to(terms, (len(demand.static), *terms.shape))


def _degrees(radians: Array) -> Array:
    """Of a line, from 0 to below 180."""
    return np.round(np.round(np.degrees(radians), 3) % 180, 3)
