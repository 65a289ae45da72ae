"""The distribution of a floor's loads and masses to the nearest columns, walls and beams."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femrs.common.arrays import Array
from femrs.common.cache import CACHE
from femrs.common.geometry.tributary import NearestSupportRule, PointShares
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

    @cached_property
    def targets(self) -> list[tuple[str, str]]:
        """The table and the name of each support."""
        return [("nodes", name) for name in self.nodes.values()] + [("frames", name) for name, _ in self.beams]

    @cached_property
    def lines(self) -> tuple[Segment, ...]:
        """The ends of each support, which for a node are the same point."""
        return (*((point, point) for point in self.nodes), *(ends for _, ends in self.beams))


class TributaryDistributor:
    """Distributes the loads of floors to their supports. Floors with the same plan share one search for supports."""

    def __init__(self, writer: ModelWriter) -> None:
        self._writer = writer
        self._shares: dict[tuple[tuple[Segment, ...], bytes], PointShares] = {}

    def distribute(self, loads: list[DiscreteLoad], supports: FloorSupports) -> dict[tuple[str, str], float]:
        """Return the total on each loaded support, by its table ("nodes" or "frames") and its name."""
        # Loads that share one array of points are summed first, so that they are divided only once.
        by_points: dict[int, list[DiscreteLoad]] = defaultdict(list)
        for load in loads:
            by_points[id(load.xy)].append(load)
        totals = np.zeros(len(supports.lines))
        for group in by_points.values():
            amounts = np.sum([load.amounts for load in group], axis=0)
            key = supports.lines, group[0].xy.tobytes()
            shares = self._shares.get(key)
            if shares is None:
                shares = self._shares[key] = self._find_shares(supports.lines, group[0].xy)
            totals += shares.distribute(amounts)
        return {target: amount for target, amount in zip(supports.targets, totals.tolist(), strict=True) if amount}

    def _find_shares(self, lines: tuple[Segment, ...], xy: Array) -> PointShares:
        """Return the supports, among `lines`, that carry loads at the points `xy`."""
        plan = self._writer.plan
        ends = plan.get_xy(point for line in lines for point in line).reshape(-1, 2, 2)
        metres = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) / self._writer.metre
        counts = np.clip(np.ceil(_SAMPLES_PER_METRE * metres - 1e-6), 1, _MAX_SAMPLES_PER_BEAM).astype(np.intp)
        return CACHE.reuse(
            "tributary shares",
            (ends, counts, xy, plan.tolerance),
            lambda: NearestSupportRule(ends, counts).find_shares(xy, plan.tolerance),
            lambda shares: 3 * shares.points.nbytes,
        )
