"""The distribution of a floor's loads and masses to the nearest columns, walls and beams."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from femrs.common.geometry.tributary import NearestSupportRule
from femrs.inputs.building.floor_loads import DiscreteLoad
from femrs.inputs.building.model_writer import ModelWriter
from femrs.inputs.building.plan import Segment

_SAMPLES_PER_METRE = 4  # along a beam
_MAX_SAMPLES_PER_BEAM = 100


@dataclass(frozen=True)
class FloorSupports:
    """The nodes and the beams that carry the weight of a floor."""

    nodes: dict[int, str]  # the name of the node at each plan point
    beams: list[tuple[str, Segment]]
    cells: list[list[int]]  # the floor's mesh, if it has one


class TributaryDistributor:
    """A callable that distributes loads on one floor to that floor's supports."""

    def __init__(self, writer: ModelWriter, supports: FloorSupports) -> None:
        plan = writer.plan
        self._tolerance = plan.tolerance
        self._targets = [("nodes", name) for name in supports.nodes.values()]
        self._targets += [("frames", name) for name, _ in supports.beams]
        lines = [(point, point) for point in supports.nodes]
        counts = [1] * len(lines)
        for _, ends in supports.beams:
            count = math.ceil(_SAMPLES_PER_METRE * plan.compute_length(ends) / writer.metre - 1e-6)
            lines.append(ends)
            counts.append(min(count, _MAX_SAMPLES_PER_BEAM))
        xy = plan.get_xy([point for line in lines for point in line]).reshape(-1, 2, 2)
        self._rule = NearestSupportRule(xy, np.array(counts, dtype=np.intp))

    def __call__(self, loads: list[DiscreteLoad]) -> dict[tuple[str, str], float]:
        """Return the total on each loaded support, by its table ("nodes" or "frames") and its name."""
        # Loads that share one array of points are summed first, so that their supports are found only once.
        by_points: dict[int, list[DiscreteLoad]] = defaultdict(list)
        for load in loads:
            by_points[id(load.xy)].append(load)
        totals = np.zeros(len(self._targets))
        for group in by_points.values():
            amounts = np.sum([load.amounts for load in group], axis=0)
            totals += self._rule.distribute_points(group[0].xy, amounts, self._tolerance)
        return {target: amount for target, amount in zip(self._targets, totals.tolist(), strict=True) if amount}
