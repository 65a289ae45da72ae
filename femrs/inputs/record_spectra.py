"""The ground-motion records that a model names, and their mean response spectrum."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from femrs.common import units as u
from femrs.common.messages import InputError, Log
from femrs.ground_motion.record import Record, load_record
from femrs.ground_motion.response_spectrum import compute_pseudo_acceleration, refine_periods, space_periods
from femrs.inputs.schema.histories import RecordFile

if TYPE_CHECKING:
    from femrs.common.arrays import Array

_MIN_PERIOD = 0.01  # s
_MAX_PERIOD = 20  # s
_INTERPOLATION_TOLERANCE = 1e-3  # how far the spectrum may deviate from the straight line between two points


def load_record_entry(entry: RecordFile, path: Path, units: u.UnitSystem, *place: str | int) -> Record:
    """Load a record in m/s², with the entry's scale factor and baseline correction, and the model's value of g."""
    channel = None if entry.channel is None else str(entry.channel)
    gravity = units.gravity * units.get_si_factor(u.LENGTH)
    try:
        record = load_record(path, unit=entry.unit, step=entry.step, channel=channel, gravity=gravity)
    except InputError as error:
        if error.line:
            raise
        raise InputError(f"{error.file}: {error.problem}", *place) from None
    if entry.baseline:
        record = record.corrected()
    return record.scaled(entry.scale)


def compute_mean_spectrum(records: Sequence[Record], damping: Sequence[float], log: Log) -> tuple[list[float], Array]:
    """Return periods, and the mean pseudo-accelerations in m/s² with shape (damping ratios, periods).

    Periods are added wherever the spectrum bends. The records' notes and warnings are copied to `log`.
    """
    for record in records:
        log.notes += [text for text in record.notes if text not in log.notes]
        log.warnings += [text for text in record.warnings if text not in log.warnings]

    def compute_mean(periods: Array) -> Array:
        spectra = [
            compute_pseudo_acceleration(record.acceleration, record.step, periods, damping) for record in records
        ]
        return np.mean(spectra, axis=0)

    initial_periods = np.append(0, space_periods(_MIN_PERIOD, _MAX_PERIOD, 60))
    periods, values = refine_periods(compute_mean, initial_periods, _INTERPOLATION_TOLERANCE)
    return periods.tolist(), values
