"""The input of a time history: its ground-motion records and load factors, sampled at one even time step."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from femrs.common import units as u
from femrs.common.arrays import Array
from femrs.common.messages import InputError, Log, Place
from femrs.ground_motion.record import Record, align_records
from femrs.ground_motion.resampling import MAX_SAMPLES
from femrs.inputs.record_spectra import load_record_entry
from femrs.inputs.schema.histories import GroundMotion, History, Records, TimeFunction
from femrs.inputs.spectra import resolve_path

_MIN_STEPS = 200  # under loads alone, before the step is refined to suit the modes
_STEP_DIVISORS = (*range(1, 101), 200, 500, 1000)  # tried in turn, until the step meets every time of the loads


@dataclass(frozen=True)
class InputSignals:
    """The ground accelerations and load factors of one motion. Both are linear between the samples."""

    name: str
    step: float  # in seconds
    # (3, samples): along the history's own axes, in the model's units. Under multi-support excitation there are three
    # rows for each group, with the groups sorted by name.
    ground: Array
    factors: Array  # (load cases, samples)

    @property
    def sample_count(self) -> int:
        """The number of samples, including that at time zero."""
        return self.ground.shape[1]

    def stack(self) -> Array:
        """Return the ground accelerations with the load factors below them, shape (inputs, samples)."""
        return np.vstack([self.ground, self.factors])

    def subdivide(self, parts: int) -> InputSignals:
        """Return the same signals with each step divided into this many parts."""

        def interpolate(values: Array) -> Array:
            substeps = values[:, :-1, None] + np.diff(values)[:, :, None] * np.arange(parts) / parts
            return np.hstack([substeps.reshape(len(values), parts * (values.shape[1] - 1)), values[:, -1:]])

        return InputSignals(self.name, self.step / parts, interpolate(self.ground), interpolate(self.factors))


def read_signals(name: str, history: History, units: u.UnitSystem, folder: Path, log: Log) -> list[InputSignals]:
    """Read and check the input of a history, and return the signals of each motion in its suite."""
    place = ("histories", name)
    if history.suite and (history.x or history.y or history.z):
        raise InputError("give x, y and z, or a suite of them, but not both.", *place, "suite")
    for case, function in history.loads.items():
        _check_time_function(function, (*place, "loads", case))
    suite = []
    for number, motion in enumerate(history.motions):
        motion_place = (*place, "suite", number) if history.suite else place
        suite.append(_sample_motion(history, motion, units, folder, motion_place, log))
    return suite


def get_file_name(path: str) -> str:
    """Return the last part of a record's path, whether it was written for Windows or not."""
    return path.replace("\\", "/").rpartition("/")[2]


def _check_time_function(function: TimeFunction, place: Place) -> None:
    if len(function.factors) != len(function.times):
        raise InputError(f"give {len(function.times)} factors, one for each time.", *place, "factors")
    if function.times[0] or any(earlier >= later for earlier, later in pairwise(function.times)):
        problem = "the times must rise from 0. For a sudden change, give two times close together."
        raise InputError(problem, *place, "times")


def _sample_motion(
    history: History, motion: GroundMotion, units: u.UnitSystem, folder: Path, place: Place, log: Log
) -> InputSignals:
    """Return one motion's records and the history's load factors, at a common time step."""
    records_by_row = _read_records(motion, units, folder, place)
    if not records_by_row and (history.suite or not history.loads):
        problem = 'there is no ground motion or load. Give a record, as in x = { file = "quake.AT2" }, or loads.'
        raise InputError(problem, *place)
    records = align_records(list(records_by_row.values()))
    for record in records:
        for note in record.notes:
            log.note(note)
        for warning in record.warnings:
            log.warn(warning)

    breakpoints = np.unique(np.concatenate([[0.0], *(function.times for function in history.loads.values())]))
    duration = history.duration or max([breakpoints[-1], *(record.duration for record in records)])
    record_step = records[0].step if records else None
    step, parts = _choose_step(breakpoints[breakpoints < duration], record_step, duration, place)
    count = max(round(duration / step), 1) + 1

    ground = np.zeros((3 * max(len(motion.support_groups), 1), count))
    for row, record in zip(records_by_row, records, strict=True):
        # After its end, a record falls to zero over one of its steps.
        values = np.append(record.acceleration, 0) * history.scale / u.LENGTHS[units.length]
        ground[row] = np.interp(np.arange(count) / parts, np.arange(len(values)), values)
    times = step * np.arange(count)
    factors = [np.interp(times, function.times, function.factors) for function in history.loads.values()]
    name = ", ".join(dict.fromkeys(record.name for record in records)) or ", ".join(history.loads)
    return InputSignals(name, float(step), ground, history.scale * np.reshape(factors, (-1, count)))


def _read_records(motion: GroundMotion, units: u.UnitSystem, folder: Path, place: Place) -> dict[int, Record]:
    """Return the records of one motion, with any delay applied, by their rows in `InputSignals.ground`."""
    sources: list[tuple[Place, Records, float]] = [(place, motion, 0.0)]
    if motion.support_groups:
        groups = sorted(motion.support_groups.items())
        sources = [((*place, "support_groups", name), group, group.delay) for name, group in groups]
    records = {}
    for number, (source_place, components, delay) in enumerate(sources):
        for axis, key in enumerate("xyz"):
            if entry := getattr(components, key):
                record = load_record_entry(entry, resolve_path(entry.file, folder), units, *source_place, key)
                records[3 * number + axis] = _delay_record(record, delay, (*source_place, "delay"))
    return records


def _delay_record(record: Record, delay: float, place: Place) -> Record:
    """Return a record that starts later by `delay` seconds, rounded to whole steps."""
    if not delay:
        return record
    steps = round(delay / record.step)
    if steps > MAX_SAMPLES:
        raise InputError(f"the delay would take over {MAX_SAMPLES:,} samples. Give it in seconds.", *place)
    values = np.pad(record.acceleration, (steps, 0))
    if steps:
        values[steps] /= 2  # so that the new ramp up to the first sample adds no ground velocity
    notes = list(record.notes)
    if abs(steps * record.step - delay) > 1e-6 * delay:
        notes.append(f"{record.name}: The delay of {delay:g} s is taken as {steps * record.step:g} s, in whole steps.")
    return replace(record, acceleration=values, notes=notes)


def _choose_step(breakpoints: Array, record_step: float | None, duration: float, place: Place) -> tuple[float, int]:
    """Return a step that meets every breakpoint of the loads, and the number of such steps in a record's step."""
    if record_step is not None:
        step = record_step
    elif len(breakpoints) > 1:
        step = float(np.diff(breakpoints).min())
        step /= np.ceil(step * _MIN_STEPS / duration)
    else:
        step = duration / 10 ** np.ceil(np.log10(_MIN_STEPS))
    for parts in _STEP_DIVISORS:
        if duration / step * parts > MAX_SAMPLES:
            break
        samples = breakpoints / step * parts
        if abs(samples - samples.round()).max() < 1e-4:
            return step / parts, parts
    problem = f"the history would take over {MAX_SAMPLES:,} even steps to meet every time that is given."
    raise InputError(f"{problem} Round the times, or shorten the duration.", *place)
