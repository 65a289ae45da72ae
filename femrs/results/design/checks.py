"""Warnings about design ratios: those over 1, and omissions that would make a ratio misleading.

Most checks use the peaks that the run already has, so that the ratios are computed only if one may exceed 1.
"""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import Log, format_count, format_list
from femrs.inputs.schema.core import PlainModel
from femrs.results.design.cases import DesignCase
from femrs.results.design.design import Designs, get_calculator, get_capacities, get_checked_designs
from femrs.results.design.ratios import BUCKLING_TOLERANCE, Capacities, compute_amplification, group_by_entry
from femrs.results.design.stations import FORCE_COLUMNS
from femrs.results.frame_stations import compute_free_moments
from femrs.results.geometry import NamedGeometry
from femrs.results.storage.schema import RunData
from femrs.results.table import Table

# A demand below has the shape (frames, 3, 2): P, M2 and M3, each positive and negative. These are their model keys.
_CAPACITY_KEYS = (("tension", "compression"), ("M2", "M2"), ("M3", "M3"))
_NEGLIGIBLE = 1e-4  # as a fraction of a frame's largest force, with its moments divided by its span


def warn_about_ratios(model: PlainModel, run: RunData, designs: Designs, log: Log) -> None:
    """Warn of ratios over 1, of buckling, and of loads or forces that the ratios leave out."""
    capacities = get_capacities(designs)
    cases = {name: get_calculator(design).case for name, design in get_checked_designs(designs).items()}
    rows = run.layout.get_indices("frames")[capacities.frames]
    frame_names = np.array(run.layout.tables["frames"][0], dtype=object)[capacities.frames]
    span = NamedGeometry.from_run(run).frame_span[capacities.frames]
    largest_demands = np.zeros(capacities.reciprocals.shape)
    for name, case in cases.items():
        static = case.static[rows]
        peaks = case.dynamic_peaks[rows]
        end_demands = np.stack([peaks + static, peaks - static], axis=3)[:, :, FORCE_COLUMNS].max(axis=1)
        span_moments = np.pad(abs(compute_free_moments(static, span))[:, ::-1, None] / 4, [(0, 0), (1, 0), (0, 0)])
        if _may_exceed_one(capacities, end_demands + span_moments):
            _warn_if_over_one(case.title, designs[name].ratios, log)
        demands = np.maximum(end_demands, span_moments)
        largest_demands = np.maximum(largest_demands, demands)

        buckles = demands[:, 0, 1] >= (1 - BUCKLING_TOLERANCE) * capacities.buckling_loads.min(axis=1)
        if buckles.any() and case.sole_history is not None and not case.is_reversible:
            buckles &= np.isinf(designs[case.sole_history].ratios[:, "ratio"])  # the peak force may be a tension
        if buckles.any():
            frames = format_list(frame_names[buckles])
            log.warn(f"In {case.title} the compression reaches Pe, so the ratio is infinite: {frames}.")
        if not case.loads:
            log.warn(
                f"The ratios of {case.title} have no gravity in them. Add a combination of it with the load cases."
            )
    if run.combinations:
        _warn_if_loads_unused(model, list(cases.values()), log)
    largest_demands[:, 1:] /= span[:, None, None]
    _warn_if_capacities_missing(run, capacities, largest_demands, frame_names, log)


def _warn_if_loads_unused(model: PlainModel, cases: list[DesignCase], log: Log) -> None:
    used = {name for case in cases for name in case.loads}
    used |= {name for history in model.histories.values() for name in history.loads}
    unused = [name for name in model.loads if name not in used]
    if unused:
        log.warn(f"These load cases are in no combination, so the ratios leave them out: {format_list(unused)}.")


def _warn_if_capacities_missing(
    run: RunData, capacities: Capacities, demands: Array, frame_names: Array, log: Log
) -> None:
    """Warn of each entry of [capacities] that is unused, or lacks a capacity for a force that its frames carry."""
    negligible = np.maximum(_NEGLIGIBLE * demands.max(axis=(1, 2), keepdims=True), 1e-9 * demands.max())
    is_unchecked = (capacities.reciprocals == 0) & (demands > negligible)
    frames_by_entry = group_by_entry(capacities.entries)
    for entry in run.tables["capacities"]:
        frames = frames_by_entry.get(entry)
        if frames is None:
            log.warn(f'Capacities "{entry}" are not used: later entries take all of their frames.')
        elif is_unchecked[frames].any():
            missing = np.argwhere(is_unchecked[frames].any(axis=0))
            keys = " or ".join(dict.fromkeys(_CAPACITY_KEYS[force][sign] for force, sign in missing))
            names = format_list(frame_names[frames][is_unchecked[frames].any(axis=(1, 2))], 3)
            log.warn(f'Capacities "{entry}" give no {keys}, so the ratios leave that out of {names}.')


def _may_exceed_one(capacities: Capacities, demands: Array) -> bool:
    """Return whether any ratio exceeds 1 with all forces at their own peaks, which is a cheap upper bound."""
    terms = (np.maximum(demands, 0) * capacities.reciprocals).max(axis=2)
    amplification = compute_amplification(demands[:, :1, 1], capacities.buckling_loads, capacities.gradient_factors)
    return bool(np.isinf(amplification).any() or (terms[:, 0] + (amplification * terms[:, 1:]).sum(axis=1) > 1).any())


def _warn_if_over_one(title: str, ratios: Table, log: Log) -> None:
    """Warn of finite ratios over 1. A frame that buckles has a separate warning."""
    values = ratios[:, "ratio"]
    overstressed = np.flatnonzero(np.isfinite(values) & (values > 1))
    if len(overstressed):
        worst_first = overstressed[np.argsort(-np.round(values[overstressed], 9), kind="stable")]
        # A ratio just over 1 must not be printed as 1.000.
        frames = format_list(
            (f"{ratios.labels[0][frame]} ({max(values[frame], 1.001):.3f})" for frame in worst_first), 3
        )
        log.warn(f"In {title} the design ratio is over 1 in {format_count(len(overstressed), 'frame')}: {frames}.")
