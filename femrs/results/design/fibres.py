"""Extreme fibre stresses: the maximum and minimum normal stress over a frame's section."""

from __future__ import annotations

from functools import partial

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.common.geometry.sections import CORNER_SIGNS, find_extreme_fibres
from femrs.inputs.schema import core as schema
from femrs.inputs.sections import compute_section_properties, get_shape
from femrs.inputs.validate import convert
from femrs.results.design.cases import DesignCase
from femrs.results.design.demand import build_simultaneous_demand, maximise_simultaneous_over_angle
from femrs.results.design.stations import Stations, evaluate_along_frames
from femrs.results.storage.schema import RunData

PLACES = ("i", "j", "anywhere")
COLUMNS = ("max", "min", "summed_max", "summed_min")
_ROUND_ROWS = 3  # the number of rows of coefficients that marks a round section; any other has four or more
_ROUND_COST = 72  # sums computed at each station of a round section, from which the batch size is chosen


def compute_fibre_stresses(case: DesignCase, frames: Index) -> Array:
    """Return the extreme fibre stresses, (frames, PLACES, COLUMNS). A general section without moduli gives NaN."""
    stresses = np.full((len(frames), len(PLACES), len(COLUMNS)), np.nan)
    names = np.array(case.run.geometry.frame_sections, dtype=object)[frames]
    # Sections with equally many rows of coefficients are computed together.
    by_row_count: dict[int, dict[str, Array]] = {}
    for name in dict.fromkeys(names):
        coefficients = _compute_stress_coefficients(case.run, name)
        if coefficients is not None:
            by_row_count.setdefault(len(coefficients), {})[name] = coefficients
    for row_count, sections in by_row_count.items():
        selected = np.flatnonzero([name in sections for name in names])
        compute = partial(_compute_extremes, np.array([sections[name] for name in names[selected]]))
        cost = _ROUND_COST if row_count == _ROUND_ROWS else 2 * row_count
        block = stresses[selected]
        evaluate_along_frames(case, frames[selected], cost, compute, block)
        stresses[selected] = block
    return stresses


def _compute_extremes(coefficients: Array, stations: Stations, batch: Index) -> Array:
    """Return the stresses (batch, PLACES, COLUMNS) of a batch of frames. Their first two stations are their ends."""
    demand = stations.build_demand(stations.fractions)
    coefficients = np.repeat(coefficients[batch], stations.fractions.shape[1], axis=0)
    # A minimum is found as the maximum of the negated stress.
    if coefficients.shape[1] == _ROUND_ROWS:
        columns = [demand.maximise_over_angle(coefficients)[0], demand.maximise_over_angle(-coefficients)[0]]
        columns += [
            maximise_simultaneous_over_angle(demand, coefficients),
            maximise_simultaneous_over_angle(demand, -coefficients),
        ]
    else:
        both_signs = np.hstack([coefficients, -coefficients])
        by_corner = (demand.compute_maxima(both_signs), build_simultaneous_demand(demand).compute_maxima(both_signs))
        columns = [stress.reshape(len(both_signs), 2, -1).max(axis=2) for stress in by_corner]
    peaks = np.column_stack(columns).reshape(len(batch), -1, len(COLUMNS))
    return np.stack([peaks[:, 0], peaks[:, 1], peaks.max(axis=1)], axis=1) * [1, -1, 1, -1]


def _compute_stress_coefficients(run_data: RunData, name: str) -> Array | None:
    """Return the stress at each corner of a section under unit P, M2 and M3, as (corners, 3).

    A round section has no corners. Its rows are the constant, cosine and sine terms of the stress around its edge.
    A general section without section moduli gives None.
    """
    section = convert(run_data.tables["sections"][name], schema.Section, run_data.units)
    gross = compute_section_properties(name, section)
    if isinstance(section, schema.General):
        if section.S22 is None or section.S33 is None:
            return None
        return np.column_stack([np.full(4, 1 / gross.A), CORNER_SIGNS / np.array([section.S22, section.S33])])
    if isinstance(section, schema.Circle | schema.Tube):
        bending = section.diameter / 2 / gross.I33
        return np.diag([1 / gross.A, bending, bending])
    y, z = find_extreme_fibres(get_shape(section), gross.A).T
    return np.column_stack([np.full(len(y), 1 / gross.A), -z / gross.I22, -y / gross.I33])
