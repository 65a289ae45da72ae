"""The largest moments between the ends of loaded frames, which the end forces alone do not show."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array, Index, stacked
from femrs.inputs.schema import core as schema
from femrs.inputs.validate import convert
from femrs.results.combination import rules
from femrs.results.combination.code_scaled import DesignShaking
from femrs.results.combination.time_peaks import peaks_of
from femrs.results.frame_stations import free_moment
from femrs.results.geometry import Skeleton
from femrs.results.results import Results

_STATIONS = np.linspace(0, 1, 21)
_CHUNK = 1000  # moments combined at once


class Spans(NamedTuple):
    """(frames, 2), for M2 and M3. NaN where there is no load, or where an end has more of the same sign."""

    moments: Array
    places: Array  # lengths from node i


def spans_of(results: Results, case: str) -> Spans:
    """Of a load case or a combination. A peak is found afresh at each station."""
    record, skeleton = results._record, Skeleton.of(results._record)
    if case in results.static:
        ends, factors = results.static[case].frames.array, {}
    else:
        ends = np.mean([side.frames.array for side in results.combinations[case]._sides.values()], axis=0)
        entry = results.model_dict()["combinations"][case]
        combination = convert(entry, schema.Combination, record.units, "combinations", case)
        factors = combination.responses | combination.histories
    free = free_moment(ends, skeleton.frame_span)[:, ::-1]
    round_off = 1e-9 * max(abs(ends[:, :, 4:]).max(initial=0), abs(free).max(initial=0))
    frame, plane = np.nonzero(abs(free) > round_off)
    bow, start, end = (values[frame, plane, None] for values in (free, ends[:, 0, 4:], ends[:, 1, 4:]))

    # The last station is where the loads' own moment turns.
    s = np.hstack([np.tile(_STATIONS, (len(frame), 1)), np.clip(0.5 + (end - start) / (2 * bow), 0, 1)])
    sizes = np.sign(bow) * ((1 - s) * start + s * end + s * (1 - s) * bow)
    rows = record.layout.index("frames")[frame, :, 4 + plane]
    for name, factor in factors.items():
        for first in range(0, len(rows), _CHUNK):
            some = slice(first, first + _CHUNK)
            peaks = _history_peaks if name in results.histories else _peaks
            sizes[some] += abs(factor) * peaks(results, name, rows[some], s[some])
    best = np.arange(len(frame)), sizes.argmax(axis=1)
    within = np.where(abs(s[best] - 0.5) < 0.499, 1.0, np.nan)
    moments, places = np.full((2, *free.shape), np.nan)
    moments[frame, plane] = within * np.sign(bow[:, 0]) * sizes[best]
    places[frame, plane] = within * (
        skeleton.geometry.frame_rigid_ends[frame, 0] + s[best] * skeleton.frame_span[frame]
    )
    return Spans(moments, places)


def _history_peaks(results: Results, name: str, rows: Index, s: Array) -> Array:
    """As `_peaks`, over every instant of a history."""
    record, history = results._record, results._record.histories[name]
    operator, peaks = record.operator[rows.ravel()], np.zeros(s.size)
    ends = np.arange(rows.size).reshape(-1, 2)
    along = stacked(np.stack([1 - s, s], axis=2), ends, rows.size)
    for motions in history.motions:
        for motion, index in zip(motions, history.positions, strict=True):
            at_ends = operator @ motion.basis(record.modes[index])
            peaks = np.maximum(peaks, peaks_of(along, at_ends, motion.coordinates)[0])
    return peaks.reshape(s.shape)


def _peaks(results: Results, name: str, rows: Index, s: Array) -> Array:
    """At the shares `s` of the way between each pair of rows. In a mode, a moment is linear between the ends."""
    response, rule = results.responses[name], results._record.rules[name]

    def along(at_ends: Array) -> Array:
        return (np.stack([1 - s, s], axis=2) @ at_ends.reshape(len(rows), 2, -1)).reshape(s.size, -1)

    peaks = []
    for position in response.modes:
        shaking = response._shaking(rows.ravel(), position, rule.modal, rule.duration)
        shaking = replace(shaking, unit=along(shaking.unit), residuals=along(shaking.residuals))
        if isinstance(shaking, DesignShaking) and shaking.torques is not None:
            shaking = replace(shaking, torques=along(shaking.torques))  # on the safe side, where the sign changes
        peaks.append(rules.combine(shaking, rule.directional, rule.minor, rule.angle).values)
    return np.max(peaks, axis=0).reshape(s.shape)
