"""What drives a history: its records and time functions, on one even step."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from femrs.common import units as u
from femrs.common.arrays import Array
from femrs.common.messages import InputError, Log, Place
from femrs.ground_motion.record import Record, align
from femrs.ground_motion.resampling import MOST_SAMPLES
from femrs.inputs.record_spectra import named_record
from femrs.inputs.schema.histories import Components, History, Records, TimeFunction
from femrs.inputs.spectra import spectrum_path

_FEWEST = 200  # steps under loads alone, before the modes ask for more


@dataclass(frozen=True)
class Signals:
    """Linear between the samples."""

    name: str
    step: float
    ground: Array  # (3, samples): along the history's own axes, in the model's units
    factors: Array  # (load cases, samples)

    def divided(self, parts: int) -> Signals:
        def finer(values: Array) -> Array:
            within = values[:, :-1, None] + np.diff(values)[:, :, None] * np.arange(parts) / parts
            return np.hstack([within.reshape(len(values), parts * (values.shape[1] - 1)), values[:, -1:]])

        return Signals(self.name, self.step / parts, finer(self.ground), finer(self.factors))


def signals_of(name: str, history: History, units: u.UnitSystem, folder: Path, log: Log) -> list[Signals]:
    """One for each member of its suite."""
    place = ("histories", name)
    if history.suite and (history.x or history.y or history.z):
        raise InputError("give x, y and z, or a suite of them, but not both.", *place, "suite")
    for case, function in history.loads.items():
        _check_function(function, (*place, "loads", case))
    return [
        _signals(history, member, units, folder, (*place, "suite", number) if history.suite else place, log)
        for number, member in enumerate(history.members)
    ]


def _check_function(function: TimeFunction, place: Place) -> None:
    if len(function.factors) != len(function.times):
        raise InputError(f"give {len(function.times)}, one for each time.", *place, "factors")
    if function.times[0] or any(early >= late for early, late in pairwise(function.times)):
        raise InputError("they must rise from 0. For a sudden change, give two times close together.", *place, "times")


def _signals(
    history: History, member: Components, units: u.UnitSystem, folder: Path, place: Place, log: Log
) -> Signals:
    # Groups of supports take three rows each, in the order of their names.
    groups = sorted(member.support_groups.items())
    sources: dict[Place, tuple[Records, float]] = {("support_groups", name): (one, one.delay) for name, one in groups}
    sources = sources or {(): (member, 0.0)}
    slots = [((*key, axis), getattr(one, axis), delay) for key, (one, delay) in sources.items() for axis in "xyz"]
    entries = {row: slot for row, slot in enumerate(slots) if slot[1]}
    if not entries and (history.suite or not history.loads):
        raise InputError('nothing shakes it. Give a record, as in x = { file = "quake.AT2" }, or loads.', *place)
    records = align(
        [
            _delayed(named_record(entry, spectrum_path(entry.file, folder), units, *place, *key), delay, (*place, *key))
            for key, entry, delay in entries.values()
        ]
    )
    for record in records:
        log.notes += [text for text in record.notes if text not in log.notes]
        log.warnings += [text for text in record.warnings if text not in log.warnings]
    corners = np.unique(np.concatenate([[0.0], *(one.times for one in history.loads.values())]))
    duration = history.duration or max([corners[-1], *(record.duration for record in records)])
    step = records[0].step if records else duration / 10 ** np.ceil(np.log10(_FEWEST))
    step, parts = _through(corners[corners < duration], step, duration, bool(records), place)
    count = max(round(duration / step), 1) + 1
    ground, times = np.zeros((len(slots), count)), step * np.arange(count)
    for row, record in zip(entries, records, strict=True):
        # Past its end a record falls to zero over one of its steps.
        values = np.append(record.acceleration, 0) * history.scale / u.LENGTHS[units.length]
        ground[row] = np.interp(np.arange(count) / parts, np.arange(len(values)), values)
    factors = [np.interp(times, one.times, one.factors) for one in history.loads.values()]
    name = ", ".join(dict.fromkeys(record.name for record in records)) or ", ".join(history.loads)
    return Signals(name, float(step), ground, history.scale * np.reshape(factors, (-1, count)))


def _delayed(record: Record, delay: float, place: Place) -> Record:
    if not delay:
        return record
    if (steps := round(delay / record.step)) > MOST_SAMPLES:
        raise InputError(f"it would take over {MOST_SAMPLES:,} samples. Give it in seconds.", *place[:-1], "delay")
    values, notes = np.pad(record.acceleration, (steps, 0)), list(record.notes)
    values[steps] /= 2 if steps else 1  # the rise to its first sample must leave the ground no velocity
    if abs(steps * record.step - delay) > 1e-6 * delay:
        notes.append(f"{record.name}: Its delay of {delay:g} s is taken as {steps * record.step:g} s, in whole steps.")
    return replace(record, acceleration=values, notes=notes)


def _through(corners: Array, step: float, duration: float, is_fixed: bool, place: Place) -> tuple[float, int]:
    """A step that lands on every corner of the time functions, and into how many it divides a record's."""
    if not is_fixed and len(corners) > 1:
        step = float(np.diff(corners).min())
        step /= np.ceil(step * _FEWEST / duration)
    for parts in (*range(1, 101), 200, 500, 1000):
        if duration / step * parts > MOST_SAMPLES:
            break
        if abs((places := corners / step * parts) - places.round()).max() < 1e-4:
            return step / parts, parts
    problem = f"it would take over {MOST_SAMPLES:,} even steps to meet every time that is given."
    raise InputError(f"{problem} Round the times, or shorten the duration.", *place)
