"""The largest and least normal stress over a frame's section."""

from __future__ import annotations

from functools import partial

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.inputs.schema import core as schema
from femrs.inputs.sections import properties
from femrs.inputs.validate import convert
from femrs.results.design.cases import Case
from femrs.results.design.demand import summed, summed_around
from femrs.results.design.stations import Stations, along_frames
from femrs.results.storage.schema import RunRecord

PLACES, COLUMNS = ("i", "j", "anywhere"), ("max", "min", "summed_max", "summed_min")
_CORNERS = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])


def fibres(case: Case, frames: Index) -> Array:
    """(frames, PLACES, COLUMNS); NaN for a section without moduli."""
    found = np.full((len(frames), len(PLACES), len(COLUMNS)), np.nan)
    names = np.array(case.record.geometry.frame_sections, dtype=object)[frames]
    shapes: dict[int, dict[str, Array]] = {}
    for name in dict.fromkeys(names):
        if (weights := _weights(case.record, name)) is not None:
            shapes.setdefault(len(weights), {})[name] = weights
    for count, sections in shapes.items():
        chosen = np.flatnonzero([name in sections for name in names])
        part, work = found[chosen], partial(_stresses, np.array([sections[name] for name in names[chosen]]))
        along_frames(case, frames[chosen], 72 if count == 3 else 2 * count, work, part)
        found[chosen] = part
    return found


def _stresses(weights: Array, stations: Stations, some: Index) -> Array:
    demand = stations.at(stations.shares)
    weights = np.repeat(weights[some], stations.shares.shape[1], axis=0)
    if weights.shape[1] == 3:
        extremes = [demand.around(weights)[0], demand.around(-weights)[0]]
        extremes += [summed_around(demand, weights), summed_around(demand, -weights)]
        sizes = np.column_stack(extremes)
    else:
        both = np.hstack([weights, -weights])
        sizes = np.hstack([one.reach(both).reshape(len(both), 2, -1).max(axis=2) for one in (demand, summed(demand))])
    sizes = sizes.reshape(len(some), -1, 4)
    return np.stack([sizes[:, 0], sizes[:, 1], sizes.max(axis=1)], axis=1) * [1, -1, 1, -1]


def _weights(record: RunRecord, name: str) -> Array | None:
    """The stress at each corner under unit P, M2 and M3. A round section has the three terms of `Demand.around`."""
    section = convert(record.tables["sections"][name], schema.Section, record.units)
    gross = properties(name, section)
    if isinstance(section, schema.General):
        if section.S22 is None or section.S33 is None:
            return None
        return np.column_stack([np.full(4, 1 / gross.A), _CORNERS / np.array([section.S22, section.S33])])
    if isinstance(section, schema.Circle | schema.Tube):
        return np.diag([1 / gross.A, *[section.diameter / 2 / gross.I33] * 2])
    y, z = _outline(section, gross.A).T
    return np.column_stack([np.full(len(y), 1 / gross.A), -z / gross.I22, -y / gross.I33])


def _outline(section: schema.Rect | schema.Plated, area: float) -> Array:
    """The corners that a string around it would touch, along axes 2 and 3 from its centroid."""
    d, b = section.depth, section.width
    corners = _CORNERS * np.array([d, b]) / 2
    if isinstance(section, schema.Channel):  # its web is on the +3 side
        return corners - [0, (d - 2 * section.flange) * section.web * (b - section.web) / 2 / area]
    if isinstance(section, schema.Tee):  # its flange is on the +2 side
        tf, tw = section.flange, section.web
        edges = [(y, side * z) for y, z in ((d / 2, b / 2), (d / 2 - tf, b / 2), (-d / 2, tw / 2)) for side in (1, -1)]
        return np.array(edges) - [(b - tw) * tf * (d - tf) / 2 / area, 0]
    return corners
