"""The forces that act together with each force's peak."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.results.design.cases import Case
from femrs.results.design.demand import Demand
from femrs.results.geometry import Skeleton

TABLES = ("frames", "piers", "spandrels", "cuts", "reactions", "springs")
SIDES = ("max", "min")


def accompanying(case: Case, rows: Index) -> Array:
    """(..., leading force, SIDES, force) for three forces and three moments (..., 6)."""
    groups = rows.reshape(-1, 6)
    sizes = case.sizes[groups] * np.repeat([Skeleton.of(case.record).extent, 1], 3)
    # A force that is only round-off has no peak to accompany.
    leads = sizes > 1e-9 * sizes.max(axis=1, keepdims=True)

    def work(demand: Demand, some: slice) -> Array:
        weights = (leads[some, :, None, None] * np.eye(6)[:, None] * [[1], [-1]]).reshape(-1, 12, 6)
        _, together, leeway, _ = demand.extreme(weights)
        # Of the values that the rule allows, the largest; where its sign is open too, that of the side.
        signs = np.where(abs(together) > 1e-4 * leeway, np.sign(together), np.tile([1, -1], 6)[:, None])
        return together + signs * leeway

    return case.in_blocks(groups, 72, work).reshape(*rows.shape, 2, 6)
