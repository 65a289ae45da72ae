"""The demand on frames at stations along them. Moments are linear in a mode, and parabolic under a span load."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array, Index, divide_safely
from femrs.results.design.cases import DesignCase
from femrs.results.design.demand import Demand
from femrs.results.frame_stations import compute_free_moments
from femrs.results.geometry import NamedGeometry

FORCE_COLUMNS = [0, 4, 5]  # P, M2 and M3
_ENDS = [0.0, 1.0]
_INTERIOR = np.arange(1, 20) / 20


class Stations(NamedTuple):
    """The stations of n frames, and all that is needed for P, M2 and M3 there."""

    end_demand: Demand  # n groups of 6: the three forces at end i, then at end j
    fractions: Array  # (n, stations): fractions of the clear span from i to j. The two ends come first
    free_moments: Array  # (n, 3): zero for P, and wL²/2 of the span load for M2 and M3

    def build_demand(self, fractions: Array) -> Demand:
        """Return the demand at these fractions (n, s) of the clear span, as n·s groups of P, M2 and M3."""
        s = fractions[..., None]
        interpolation = np.concatenate([(1 - s[..., None]) * np.eye(3), s[..., None] * np.eye(3)], axis=3)
        return self.end_demand.transform(interpolation, s * (1 - s) * self.free_moments[:, None])


def evaluate_along_frames(
    case: DesignCase, frames: Index, sum_count: int, compute: Callable[[Stations, Index], Array], output: Array
) -> None:
    """Fill `output` (frames, ...) with the results of `compute`, for a chunk of the frames at a time.

    `compute` takes the stations of a chunk and its indices within `frames`. It forms about `sum_count` weighted sums
    at each station.
    """
    run = case.run
    rows = run.layout.get_indices("frames")[frames]
    end_forces = case.static[rows]
    span = NamedGeometry.from_run(run).frame_span[frames]
    free_moments = np.pad(compute_free_moments(end_forces, span)[:, ::-1], [(0, 0), (1, 0)])
    is_loaded = abs(free_moments).max(axis=1, initial=0) > 1e-9 * abs(end_forces[:, :, 4:]).max(axis=(1, 2), initial=0)

    def fill(indices: Index, fractions: Array) -> None:
        def compute_chunk(demand: Demand, chunk: slice) -> Array:
            return compute(Stations(demand, fractions[chunk], free_moments[indices[chunk]]), indices[chunk])

        end_rows = rows[indices][:, :, FORCE_COLUMNS].reshape(-1, 6)
        output[indices] = case.map_in_chunks(end_rows, sum_count * fractions.shape[1], compute_chunk)

    # Without a span load, the stress and the ratio are largest at an end.
    unloaded = np.flatnonzero(~is_loaded)
    if len(unloaded):
        fill(unloaded, np.tile(_ENDS, (len(unloaded), 1)))
    loaded = np.flatnonzero(is_loaded)
    if len(loaded):
        moment_change = end_forces[loaded, 1, 4:] - end_forces[loaded, 0, 4:]
        static_extremes = np.clip(0.5 + divide_safely(moment_change, 2 * free_moments[loaded, 1:]), 0, 1)
        fill(loaded, np.hstack([np.tile([*_ENDS, *_INTERIOR], (len(loaded), 1)), static_extremes]))
