"""Design ratios over 1, and what would make a ratio misleading. Most read the peaks that a run has already."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import Log, counted, listed
from femrs.inputs.schema.core import PlainModel
from femrs.results.design.design import Designs
from femrs.results.design.ratios import BUCKLED, Capacities, amplification, by_entry
from femrs.results.design.stations import FORCES
from femrs.results.frame_stations import free_moment
from femrs.results.geometry import Skeleton
from femrs.results.table import Table

_KEYS = (("tension", "compression"), ("M2", "M2"), ("M3", "M3"))
_SLIGHT = 1e-4  # of a frame's largest force, or of its moment over its length


def warn_of_ratios(model: PlainModel, designs: Designs, log: Log) -> None:
    record = designs._record
    capacities, cases = designs._capacities, {name: design._case for name, design in designs._checked.items()}
    rows = record.layout.index("frames")[capacities.frames]
    names = np.array(record.layout.tables["frames"][0], dtype=object)[capacities.frames]
    entries, span = by_entry(capacities.entries), Skeleton.of(record).frame_span[capacities.frames]
    demands = np.zeros(capacities.inverse.shape)
    for name, case in cases.items():
        static, sizes = case.static[rows], case.sizes[rows]
        both = np.stack([sizes + static, sizes - static], axis=3)[:, :, FORCES].max(axis=1)
        bow = np.pad(abs(free_moment(static, span))[:, ::-1, None] / 4, [(0, 0), (1, 0), (0, 0)])
        if _may_be_over(capacities, both + bow):
            _warn_of_excess(case.title, designs[name].ratios, log)
        both = np.maximum(both, bow)
        demands = np.maximum(demands, both)
        buckles = both[:, 0, 1] >= (1 - BUCKLED) * capacities.buckling.min(axis=1)
        if buckles.any() and case.history is not None and not case.both_ways:  # its peak may be a tension
            buckles &= np.isinf(designs[case.history].ratios[:, "ratio"])
        if buckles.any():
            log.warn(f"In {case.title} the compression reaches Pe, so the ratio is infinite: {listed(names[buckles])}.")
        if not case.loads:
            log.warn(f"The ratios of {case.title} have no gravity in them. Add a combination of it and the load cases.")
    used = {name for case in cases.values() for name in case.loads}
    used |= {name for history in model.histories.values() for name in history.loads}
    if record.combinations and (left := [name for name in model.loads if name not in used]):
        log.warn(f"These load cases are in no combination, so the ratios leave them out: {listed(left)}.")
    demands[:, 1:] /= span[:, None, None]
    slight = np.maximum(_SLIGHT * demands.max(axis=(1, 2), keepdims=True), 1e-9 * demands.max())
    unchecked = (capacities.inverse == 0) & (demands > slight)
    for entry in record.tables["capacities"]:
        if (own := entries.get(entry)) is None:
            log.warn(f'Capacities "{entry}" are not used: later entries take all of their frames.')
        elif unchecked[own].any():
            keys = dict.fromkeys(_KEYS[force][side] for force, side in np.argwhere(unchecked[own].any(axis=0)))
            frames = listed(names[own][unchecked[own].any(axis=(1, 2))], 3)
            log.warn(f'Capacities "{entry}" give no {" or ".join(keys)}, so the ratios leave that out of {frames}.')


def _may_be_over(capacities: Capacities, demands: Array) -> bool:
    """No ratio passes that of each force's own peak (frames, P M2 M3, positive negative), which costs nothing."""
    shares = (np.maximum(demands, 0) * capacities.inverse).max(axis=2)
    factors = amplification(demands[:, :1, 1], capacities.buckling, capacities.gradient)
    return bool(np.isinf(factors).any() or (shares[:, 0] + (factors * shares[:, 1:]).sum(axis=1) > 1).any())


def _warn_of_excess(title: str, ratios: Table, log: Log) -> None:
    """A frame that buckles has a warning of its own."""
    values = ratios[:, "ratio"]
    over = np.flatnonzero(np.isfinite(values) & (values > 1))
    if len(over):
        worst = over[np.argsort(-np.round(values[over], 9), kind="stable")]
        frames = listed((f"{ratios.labels[0][frame]} ({max(values[frame], 1.001):.3f})" for frame in worst), 3)
        log.warn(f"In {title} the design ratio is over 1 in {counted(len(over), 'frame')}: {frames}.")
