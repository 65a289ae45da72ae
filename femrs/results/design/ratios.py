"""Design ratios: the linear interaction of a frame's axial force and moments, against the model's capacities.

The ratio is |P|/Pc + B2·|M2|/Mc2 + B3·|M3|/Mc3, with the moment amplification B = Cm/(1 - P/Pe).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from femrs.common.arrays import Array, Index, Mask, find_first_maximum
from femrs.inputs.schema.capacities import Capacity, select_frames
from femrs.inputs.validate import convert
from femrs.results.design.cases import DesignCase
from femrs.results.design.demand import HistoryDemand, build_simultaneous_demand
from femrs.results.design.stations import Stations, evaluate_along_frames
from femrs.results.geometry import NamedGeometry
from femrs.results.storage.schema import RunData

COLUMNS = ("ratio", "summed", "at", "time", "P", "M2", "M3", "amplification2", "amplification3")
BUCKLING_TOLERANCE = 1e-9  # a compression within this fraction of Pe counts as buckling
_SIGN_CHOICES = np.array(list(product((0, 1), repeat=3)))  # for P, M2 and M3: 0 is positive, and 1 is negative


@dataclass(frozen=True)
class Capacities:
    """The capacities of the frames that have any, in the model's order."""

    frames: Index
    entries: list[str]  # the entry of [capacities] for each frame
    reciprocals: Array  # (frames, 3, 2): 1/capacity for P, M2 and M3, positive and negative; zero if none is given
    buckling_loads: Array  # (frames, 2): Pe2 and Pe3; infinite if none is given
    gradient_factors: Array  # (frames, 2): the moment gradient factors Cm2 and Cm3

    @classmethod
    def from_run(cls, run: RunData) -> Capacities:
        """Return the capacities in a run's model. Where entries overlap, the later one applies."""
        frame_names = run.layout.tables["frames"][0]
        sections = dict(zip(frame_names, run.geometry.frame_sections, strict=True))
        entry_of_frame: dict[str, str] = {}
        values_of_entry = {}
        for name, table in run.tables["capacities"].items():
            capacity = convert(table, Capacity, run.units)
            entry_of_frame |= dict.fromkeys(select_frames(name, capacity, sections), name)
            values_of_entry[name] = _list_values(capacity)
        frames = np.flatnonzero([name in entry_of_frame for name in frame_names])
        entries = [entry_of_frame[frame_names[frame]] for frame in frames]
        values = np.array([values_of_entry[entry] for entry in entries]).reshape(-1, 5, 2)
        return cls(frames, entries, 1 / values[:, :3], values[:, 3], values[:, 4])

    def __getitem__(self, indices: Index) -> Capacities:
        entries = [self.entries[index] for index in indices]
        return Capacities(
            self.frames[indices],
            entries,
            self.reciprocals[indices],
            self.buckling_loads[indices],
            self.gradient_factors[indices],
        )


def _list_values(capacity: Capacity) -> list[float]:
    """Return five pairs in a row: the capacities for P, M2 and M3, then Pe and Cm."""
    limits: list[float | None] = [capacity.tension, capacity.compression]
    for moment in (capacity.M2, capacity.M3):
        limits += moment.by_sign if moment else (None, None)
    limits += [capacity.Pe2, capacity.Pe3]
    return [*(limit or np.inf for limit in limits), capacity.Cm2 or 1.0, capacity.Cm3 or 1.0]


def compute_ratios(case: DesignCase, capacities: Capacities) -> Array:
    """Return the largest ratio along each frame, with where it occurs and its forces, shape (frames, COLUMNS)."""
    frames = capacities.frames
    ratios = np.empty((len(frames), len(COLUMNS)))
    evaluate_along_frames(case, frames, len(_SIGN_CHOICES), partial(_compute_chunk, capacities), ratios)
    # Convert "at" from a fraction of the clear span to a distance from node i.
    span = NamedGeometry.from_run(case.run).frame_span[frames]
    ratios[:, 2] = case.run.geometry.frame_rigid_ends[frames, 0] + span * ratios[:, 2]
    return ratios


def _compute_chunk(all_capacities: Capacities, stations: Stations, indices: Index) -> Array:
    """Return the COLUMNS of some frames, with "at" as a fraction of the clear span."""
    capacities = all_capacities[indices]
    fractions = stations.fractions
    frame_count, station_count = fractions.shape
    demand = stations.build_demand(fractions)
    simultaneous = build_simultaneous_demand(demand)

    # Under a spectrum, the amplification is fixed at that of the frame's peak compression.
    compression = (simultaneous.compute_dynamic_peaks() - simultaneous.static)[:, 0]
    peak_compression = compression.reshape(frame_count, station_count).max(axis=1)
    amplification = compute_amplification(
        peak_compression[:, None], capacities.buckling_loads, capacities.gradient_factors
    )
    buckles: Mask = np.isinf(amplification).any(axis=1)

    # The ratio is then the largest of eight weighted sums, one for each choice of the three signs.
    weights = capacities.reciprocals[:, np.arange(3), _SIGN_CHOICES] * (1 - 2 * _SIGN_CHOICES)
    weights[:, :, 1:] *= np.where(buckles[:, None], 1, amplification)[:, None]
    station_weights = np.repeat(weights, station_count, axis=0)
    summed_ratio = np.where(
        buckles, np.inf, simultaneous.compute_maxima(station_weights).reshape(frame_count, -1).max(axis=1)
    )
    if isinstance(demand, HistoryDemand):
        return np.insert(_compute_step_by_step(demand, capacities, fractions), 1, summed_ratio, axis=1)

    candidates = demand.compute_maxima(station_weights).reshape(frame_count, -1)
    station, sign_choice = np.divmod(find_first_maximum(candidates), len(_SIGN_CHOICES))
    frames = np.arange(frame_count)
    location = fractions[frames, station]
    governing_weights = weights[frames, sign_choice]
    # For a frame that buckles, report the forces at the peak compression of its more compressed end.
    governing_weights[buckles] = [-1, 0, 0]
    location[buckles] = simultaneous.static[:, 0].reshape(frame_count, station_count)[buckles, :2].argmin(axis=1)
    extreme = stations.build_demand(location[:, None]).find_extreme(governing_weights[:, None])
    ratio = np.where(buckles, np.inf, candidates.max(axis=1))
    return np.column_stack([ratio, summed_ratio, location, extreme.time, extreme.concurrent[:, 0], amplification])


def _compute_step_by_step(demand: HistoryDemand, capacities: Capacities, fractions: Array) -> Array:
    """Return the COLUMNS other than "summed" in a time history, with the amplification of each step."""
    frame_count, station_count = fractions.shape
    inverse = np.repeat(capacities.reciprocals, station_count, axis=0)[..., None]
    buckling = np.repeat(capacities.buckling_loads, station_count, axis=0)[..., None]
    gradient = np.repeat(capacities.gradient_factors, station_count, axis=0)[..., None]
    # Self-weight compresses one end of a frame more than any other station, and that end sets the amplification.
    static_axial = demand.static[:, 0].reshape(frame_count, station_count)
    extra_compression = (static_axial - static_axial.min(axis=1, keepdims=True)).reshape(-1, 1, 1)
    is_amplified = np.isfinite(buckling).any()

    def compute_ratio(forces: Array, chunk: slice) -> Array:
        terms = np.maximum(forces * inverse[chunk, :, 0], forces * -inverse[chunk, :, 1])
        if is_amplified:
            factors = compute_amplification(extra_compression[chunk] - forces[:, :1], buckling[chunk], gradient[chunk])
            terms[:, 1:] = np.where(np.isinf(factors), 1, terms[:, 1:]) * factors
        return terms.sum(axis=1, keepdims=True)

    extreme = demand.maximise(compute_ratio, 1)
    worst = station_count * np.arange(frame_count) + find_first_maximum(
        extreme.value.reshape(frame_count, station_count)
    )
    forces = extreme.concurrent[worst, 0]
    compression = extra_compression[worst, 0] - forces[:, :1]
    amplification = compute_amplification(compression, capacities.buckling_loads, capacities.gradient_factors)
    return np.column_stack([extreme.value[worst], fractions.ravel()[worst], extreme.time[worst], forces, amplification])


def compute_amplification(compression: Array, buckling_load: Array, gradient_factor: Array) -> Array:
    """Return the moment amplification Cm/(1 - P/Pe). It is at least 1, and infinite once P reaches Pe."""
    margin = 1 - np.maximum(compression, 0) / buckling_load
    amplification = np.maximum(gradient_factor / np.maximum(margin, BUCKLING_TOLERANCE), 1)
    return np.where(margin > BUCKLING_TOLERANCE, amplification, np.inf)


def group_by_entry(entries: list[str]) -> dict[str, Index]:
    """Return the indices at which each entry occurs. This takes one pass, since every frame may have its own entry."""
    indices: dict[str, list[int]] = {}
    for index, entry in enumerate(entries):
        indices.setdefault(entry, []).append(index)
    return {entry: np.array(occurrences) for entry, occurrences in indices.items()}
