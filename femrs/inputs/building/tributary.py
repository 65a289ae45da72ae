"""Loads shared out among the nearest columns, walls and beams."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from femrs.inputs.building.floor_loads import Spread
from femrs.inputs.building.model_writer import Draft
from femrs.inputs.building.plan import Segment


@dataclass(frozen=True)
class Bearers:
    """What takes a floor's weight: each piece of it goes to the nearest node or beam."""

    nodes: dict[int, str]
    beams: list[tuple[str, Segment]]
    cells: list[list[int]]  # of a meshed floor


class Tributary:
    def __init__(self, draft: Draft, bearers: Bearers) -> None:
        self._targets = [("nodes", name) for name in bearers.nodes.values()] + [
            ("frames", name) for name, _ in bearers.beams
        ]
        sites, owners = [draft.plan.xy(bearers.nodes)], [np.arange(len(bearers.nodes))]
        for number, (_, ends) in enumerate(bearers.beams, len(bearers.nodes)):
            count = min(math.ceil(4 * draft.plan.length(ends) / draft.metre - 1e-6), 100)
            share = (np.arange(count)[:, None] + 0.5) / count
            sites.append(np.hstack([1 - share, share]) @ draft.plan.xy(ends))
            owners.append(np.full(count, number))
        self._tree, self._owners, self._slack = KDTree(np.vstack(sites)), np.concatenate(owners), draft.plan.tolerance

    def __call__(self, spreads: list[Spread]) -> dict[tuple[str, str], float]:
        totals = np.zeros(len(self._targets))
        by_place: dict[int, list[Spread]] = defaultdict(list)
        for spread in spreads:
            by_place[id(spread.xy)].append(spread)
        for alike in by_place.values():
            distance, site = self._tree.query(alike[0].xy, k=list(range(1, 1 + min(4, len(self._owners)))))
            # Bearers that are equally near share alike, so that a symmetric floor loads them symmetrically.
            nearest = distance <= distance[:, :1] + self._slack
            amounts = np.sum([spread.amounts for spread in alike], axis=0) / nearest.sum(axis=1)
            totals += np.bincount(self._owners[site].ravel(), (nearest * amounts[:, None]).ravel(), len(totals))
        return {target: amount for target, amount in zip(self._targets, totals.tolist(), strict=True) if amount}
