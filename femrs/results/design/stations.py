"""A frame's axial force and moments along it. A load on its span bows them; in a mode they are straight."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array, Index, ratio
from femrs.results.design.cases import Case
from femrs.results.design.demand import Demand
from femrs.results.frame_stations import free_moment
from femrs.results.geometry import Skeleton

FORCES = [0, 4, 5]  # P M2 M3
_WITHIN = np.arange(1, 20) / 20


class Stations(NamedTuple):
    ends: Demand  # (n, 6): FORCES at i, then at j
    shares: Array  # (n, s): of the way from i to j. The ends come first
    bow: Array  # (n, 3)

    def at(self, shares: Array) -> Demand:
        """(n·s, 3)"""
        s = shares[..., None]
        mixing = np.concatenate([(1 - s[..., None]) * np.eye(3), s[..., None] * np.eye(3)], axis=3)
        return self.ends.mixed(mixing, s * (1 - s) * self.bow[:, None])


def along_frames(case: Case, frames: Index, sums: int, work: Callable[[Stations, Index], Array], found: Array) -> None:
    """Fill `found` with what `work` makes of these frames, some at a time. It is told where they are in `frames`."""
    record = case.record
    rows = record.layout.index("frames")[frames]
    ends = case.static[rows]
    bow = np.pad(free_moment(ends, Skeleton.of(record).frame_span[frames])[:, ::-1], [(0, 0), (1, 0)])
    loaded = abs(bow).max(axis=1, initial=0) > 1e-9 * abs(ends[:, :, 4:]).max(axis=(1, 2), initial=0)
    # With no load on its span, a frame's stress and ratio are largest at an end.
    for chosen, within in ((np.flatnonzero(~loaded), False), (np.flatnonzero(loaded), True)):
        if not len(chosen):
            continue
        shares = np.tile([0.0, 1.0, *_WITHIN] if within else [0.0, 1.0], (len(chosen), 1))
        if within:
            turning = 0.5 + ratio(ends[chosen, 1, 4:] - ends[chosen, 0, 4:], 2 * bow[chosen, 1:])
            shares = np.hstack([shares, np.clip(turning, 0, 1)])

        def block(demand: Demand, some: slice, chosen: Index = chosen, shares: Array = shares) -> Array:
            return work(Stations(demand, shares[some], bow[chosen[some]]), chosen[some])

        found[chosen] = case.in_blocks(rows[chosen][:, :, FORCES].reshape(-1, 6), sums * shares.shape[1], block)
