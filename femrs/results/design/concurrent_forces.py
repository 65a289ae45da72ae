"""Concurrent forces: the forces that act together with the peak of each force."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.results.design.cases import DesignCase
from femrs.results.design.demand import Demand
from femrs.results.geometry import NamedGeometry

TABLES = ("frames", "piers", "spandrels", "cuts", "reactions", "springs")
SIDES = ("max", "min")
_SUM_COUNT = 72  # twelve sets of forces, each differentiated by six weights


def compute_concurrent_forces(case: DesignCase, rows: Index) -> Array:
    """Return the forces (..., leading force, SIDES, force) for `rows` (..., 6) of three forces and three moments."""
    groups = rows.reshape(-1, 6)
    # Forces are multiplied by the size of the structure, so that they can be compared with moments.
    peaks = case.dynamic_peaks[groups] * np.repeat([NamedGeometry.from_run(case.run).extent, 1], 3)
    has_peak = peaks > 1e-9 * peaks.max(axis=1, keepdims=True)  # a force that is only round-off leads no set

    def compute(demand: Demand, chunk: slice) -> Array:
        weights = np.where(has_peak[chunk, :, None, None], np.eye(6)[:, None], 0.0) * [[1], [-1]]
        _, concurrent, ambiguity, _ = demand.find_extreme(weights.reshape(-1, 12, 6))
        # Take the largest magnitude that the rule allows. If both signs give it, take the sign of the side.
        signs = np.where(abs(concurrent) > 1e-4 * ambiguity, np.sign(concurrent), np.tile([1, -1], 6)[:, None])
        return concurrent + signs * ambiguity

    return case.map_in_chunks(groups, _SUM_COUNT, compute).reshape(*rows.shape, 2, 6)
