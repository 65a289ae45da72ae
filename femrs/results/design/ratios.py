"""The interaction of a frame's axial force and moments, against the capacities that the model gives."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from femrs.common.arrays import Array, Index, Mask, first_largest
from femrs.inputs.schema.capacities import Capacity, frames_of
from femrs.inputs.validate import convert
from femrs.results.design.cases import Case
from femrs.results.design.demand import Spread, Steps, summed
from femrs.results.design.stations import Stations, along_frames
from femrs.results.geometry import Skeleton
from femrs.results.storage.schema import RunRecord

COLUMNS = ("ratio", "summed", "at", "time", "P", "M2", "M3", "amplification2", "amplification3")
BUCKLED = 1e-9  # within this of Pe, only round-off is left
_SIDES = np.array(list(product((0, 1), repeat=3)))  # of each force: 0 for positive, and 1 for negative


@dataclass(frozen=True)
class Capacities:
    """Of the frames that have any, in the model's order."""

    frames: Index
    entries: list[str]  # the one that each takes them from
    inverse: Array  # (frames, P M2 M3, positive negative): zero where none is given
    buckling: Array  # (frames, 2): infinite where none is given
    gradient: Array  # (frames, 2): Cm

    @classmethod
    def of(cls, record: RunRecord) -> Capacities:
        names = record.layout.tables["frames"][0]
        sections, numbers = dict(zip(names, record.geometry.frame_sections, strict=True)), {}
        entry_of: dict[str, str] = {}
        for name, table in record.tables["capacities"].items():
            one = convert(table, Capacity, record.units)
            entry_of |= dict.fromkeys(frames_of(name, one, sections), name)
            moments = [size for given in (one.M2, one.M3) for size in (given.both if given else (None, None))]
            sizes = [size or np.inf for size in (one.tension, one.compression, *moments, one.Pe2, one.Pe3)]
            numbers[name] = [*sizes, one.Cm2 or 1.0, one.Cm3 or 1.0]
        frames = np.flatnonzero([name in entry_of for name in names])
        entries = [entry_of[names[frame]] for frame in frames]
        given = np.array([numbers[entry] for entry in entries]).reshape(-1, 5, 2)
        return cls(frames, entries, 1 / given[:, :3], given[:, 3], given[:, 4])

    def __getitem__(self, some: Index) -> Capacities:
        entries = [self.entries[one] for one in some]
        return Capacities(self.frames[some], entries, self.inverse[some], self.buckling[some], self.gradient[some])


def ratios(case: Case, capacities: Capacities) -> Array:
    """(frames, COLUMNS)"""
    found, frames = np.empty((len(capacities.frames), len(COLUMNS))), capacities.frames
    along_frames(case, frames, len(_SIDES), partial(_ratios, capacities), found)
    span = Skeleton.of(case.record).frame_span[frames]
    found[:, 2] = case.record.geometry.frame_rigid_ends[frames, 0] + span * found[:, 2]
    return found


def _ratios(capacities: Capacities, stations: Stations, some: Index) -> Array:
    own, shares = capacities[some], stations.shares
    (n, s), demand = shares.shape, stations.at(shares)
    shortcut = summed(demand)
    pressed = (shortcut.sizes() - shortcut.static)[:, 0].reshape(n, s).max(axis=1)
    held = amplification(pressed[:, None], own.buckling, own.gradient)
    buckles: Mask = np.isinf(held).any(axis=1)
    # The ratio is the largest of eight weighted sums, one for each choice of the three signs.
    weights = own.inverse[:, np.arange(3), _SIDES] * (1 - 2 * _SIDES)
    weights[:, :, 1:] *= np.where(buckles[:, None], 1, held)[:, None]
    everywhere = np.repeat(weights, s, axis=0)
    added = np.where(buckles, np.inf, shortcut.reach(everywhere).reshape(n, -1).max(axis=1))
    if isinstance(demand, Steps):
        return np.insert(_at_each_step(demand, own, shares), 1, added, axis=1)
    each, values = np.arange(n), demand.reach(everywhere).reshape(n, -1)
    station, side = np.divmod(first_largest(values), len(_SIDES))
    at, weights = shares[each, station], weights[each, side]
    # What buckles is shown at its peak compression.
    weights[buckles] = [-1, 0, 0]
    at[buckles] = shortcut.static[:, 0].reshape(n, s)[buckles, :2].argmin(axis=1)
    there = stations.at(at[:, None])
    assert isinstance(there, Spread)
    found = there.extreme(weights[:, None])
    ratio = np.where(buckles, np.inf, values.max(axis=1))
    return np.column_stack([ratio, added, at, found.time, found.together[:, 0], held])


def _at_each_step(demand: Steps, own: Capacities, shares: Array) -> Array:
    """COLUMNS without the sum of peaks."""
    n, s = shares.shape
    inverse, buckling, gradient = (
        np.repeat(values, s, axis=0)[..., None] for values in (own.inverse, own.buckling, own.gradient)
    )
    # A frame's own weight presses one end more, and that end sets the amplification.
    static = demand.static[:, 0].reshape(n, s)
    more = (static - static.min(axis=1, keepdims=True)).reshape(-1, 1, 1)
    amplified = np.isfinite(buckling).any()

    def ratio(forces: Array, some: slice) -> Array:
        terms = np.maximum(forces * inverse[some, :, 0], forces * -inverse[some, :, 1])
        if amplified:
            factors = amplification(more[some] - forces[:, :1], buckling[some], gradient[some])
            terms[:, 1:] = np.where(np.isinf(factors), 1, terms[:, 1:]) * factors
        return terms.sum(axis=1, keepdims=True)

    found = demand.worst(ratio, 1)
    worst = s * np.arange(n) + first_largest(found.value.reshape(n, s))
    forces = found.together[worst, 0]
    factors = amplification(more[worst, 0] - forces[:, :1], own.buckling, own.gradient)
    return np.column_stack([found.value[worst], shares.ravel()[worst], found.time[worst], forces, factors])


def amplification(compression: Array, buckling: Array, gradient: Array) -> Array:
    """Cm / (1 - P/Pe), and never under 1."""
    left = 1 - np.maximum(compression, 0) / buckling
    return np.where(left > BUCKLED, np.maximum(gradient / np.maximum(left, BUCKLED), 1), np.inf)


def by_entry(entries: list[str]) -> dict[str, Index]:
    """Where each stands in the list. One pass, since every frame may have an entry of its own."""
    places: dict[str, list[int]] = {}
    for place, entry in enumerate(entries):
        places.setdefault(entry, []).append(place)
    return {entry: np.array(own) for entry, own in places.items()}
