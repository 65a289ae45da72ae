"""The largest moments between the ends of loaded frames, which the end forces alone do not show."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array, Index, stack_blocks
from femrs.inputs.schema import core as schema
from femrs.inputs.validate import convert
from femrs.results.combination.envelope import envelope_positions
from femrs.results.combination.modal import RealModeResponse
from femrs.results.combination.time_peaks import find_history_peaks
from femrs.results.frame_stations import compute_free_moments
from femrs.results.geometry import NamedGeometry
from femrs.results.response import get_response_case
from femrs.results.results import Results, get_run_data

_STATIONS = np.linspace(0, 1, 21)
_MOMENTS_PER_CHUNK = 1000
_END_ZONE_START = 0.499  # a station further than this from midspan, as a fraction of the span, counts as an end


class SpanMoments(NamedTuple):
    """The largest span moments M2 and M3, shape (frames, 2).

    Both arrays are NaN where the span has no load, or where an end has a larger moment of the same sign.
    """

    moments: Array
    distances: Array  # distances from node i


def compute_span_moments(results: Results, case: str) -> SpanMoments:
    """Return the span moments of a load case or a combination. Dynamic peaks are combined anew at each station."""
    run = get_run_data(results)
    skeleton = NamedGeometry.from_run(run)
    end_forces, dynamic_factors = _split_case(results, case)
    free_moments = compute_free_moments(end_forces, skeleton.frame_span)[:, ::-1]
    round_off = 1e-9 * max(abs(end_forces[:, :, 4:]).max(initial=0), abs(free_moments).max(initial=0))
    frame, plane = np.nonzero(abs(free_moments) > round_off)
    free_moment = free_moments[frame, plane, None]
    moment_i = end_forces[frame, 0, 4 + plane, None]
    moment_j = end_forces[frame, 1, 4 + plane, None]

    # The stations are fractions of the span. The last is where the static moment has its extreme.
    static_extreme = np.clip(0.5 + (moment_j - moment_i) / (2 * free_moment), 0, 1)
    s = np.hstack([np.tile(_STATIONS, (len(frame), 1)), static_extreme])
    # These are positive in the sense of the span load's own moment.
    magnitudes = np.sign(free_moment) * ((1 - s) * moment_i + s * moment_j + s * (1 - s) * free_moment)
    rows = run.layout.get_indices("frames")[frame, :, 4 + plane]
    for name, factor in dynamic_factors.items():
        compute_peaks = _compute_history_peaks if name in results.histories else _compute_spectrum_peaks
        for start in range(0, len(rows), _MOMENTS_PER_CHUNK):
            chunk = slice(start, start + _MOMENTS_PER_CHUNK)
            magnitudes[chunk] += abs(factor) * compute_peaks(results, name, rows[chunk], s[chunk])

    largest = np.arange(len(frame)), magnitudes.argmax(axis=1)
    is_within_span = abs(s[largest] - 0.5) < _END_ZONE_START
    distances = skeleton.geometry.frame_rigid_ends[frame, 0] + s[largest] * skeleton.frame_span[frame]
    moments, places = np.full((2, *free_moments.shape), np.nan)
    moments[frame, plane] = np.where(is_within_span, np.sign(free_moment[:, 0]) * magnitudes[largest], np.nan)
    places[frame, plane] = np.where(is_within_span, distances, np.nan)
    return SpanMoments(moments, places)


def _split_case(results: Results, case: str) -> tuple[Array, dict[str, float]]:
    """Return the static end forces (frames, 2, 6) of a case, and the factors on its responses and histories."""
    if case in results.static:
        return results.static[case].frames.array, {}
    envelope = results.combinations[case]
    end_forces = np.mean([envelope.max.frames.array, envelope.min.frames.array], axis=0)
    entry = results.model_dict()["combinations"][case]
    combination = convert(entry, schema.Combination, get_run_data(results).units, "combinations", case)
    return end_forces, combination.responses | combination.histories


def _compute_history_peaks(results: Results, name: str, rows: Index, s: Array) -> Array:
    """Return a history's peak moments at the fractions `s` (n, stations) of the way between pairs of `rows` (n, 2)."""
    run = get_run_data(results)
    history = run.histories[name]
    operator = run.operator[rows.ravel()]
    interpolation = stack_blocks(np.stack([1 - s, s], axis=2), np.arange(rows.size).reshape(-1, 2), rows.size)
    peaks = np.zeros(s.size)
    for solutions in history.motions:
        for solution, index in zip(solutions, history.positions, strict=True):
            end_values = operator @ solution.build_basis(run.modes[index])
            peaks = np.maximum(peaks, find_history_peaks(interpolation, end_values, solution.coordinates)[0])
    return peaks.reshape(s.shape)


def _compute_spectrum_peaks(results: Results, name: str, rows: Index, s: Array) -> Array:
    """Return a response's peak moments at those stations. In each mode, a moment is linear between the ends."""
    case = get_response_case(results.responses[name])
    rule = case.rule

    def interpolate(end_values: Array) -> Array:
        return (np.stack([1 - s, s], axis=2) @ end_values.reshape(len(rows), 2, -1)).reshape(s.size, -1)

    responses = []
    for at_ends in case.build_modal_responses(rows.ravel(), rule):
        response = at_ends.transform(interpolate)
        if isinstance(response, RealModeResponse) and response.torque_effects is not None:
            # Interpolating magnitudes is conservative where the moment changes sign.
            response = replace(response, torque_effects=interpolate(response.torque_effects))
        responses.append(response)
    return envelope_positions(responses, rule.directional, rule.minor, rule.angle).values.reshape(s.shape)
