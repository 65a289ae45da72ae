"""Records that a model names, and the spectrum of one or the mean of several."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from femrs.common import units as u
from femrs.common.messages import InputError, Log
from femrs.ground_motion.record import Record, load_record
from femrs.ground_motion.response_spectrum import pseudo_acceleration, refined, spaced
from femrs.inputs.schema.histories import RecordFile

if TYPE_CHECKING:
    from femrs.common.arrays import Array

_LONGEST = 20  # s
_STRAIGHT = 1e-3  # how far the spectrum may stray from the line between two points


def named_record(entry: RecordFile, path: Path, units: u.UnitSystem, *place: str | int) -> Record:
    """In m/s², scaled and corrected as the model asks. Its g is the model's."""
    channel = None if entry.channel is None else str(entry.channel)
    try:
        record = load_record(
            path, unit=entry.unit, step=entry.step, channel=channel, gravity=units.gravity * units.in_si(u.LENGTH)
        )
    except InputError as error:
        if error.line:
            raise
        raise InputError(f"{error.file}: {error.problem}", *place) from None
    return (record.corrected() if entry.baseline else record).scaled(entry.scale)


def mean_spectrum(records: Sequence[Record], damping: Sequence[float], log: Log) -> tuple[list[float], Array]:
    """Periods, and a curve in m/s² for each damping. Points are added wherever the spectrum bends."""
    for record in records:
        log.notes += [text for text in record.notes if text not in log.notes]
        log.warnings += [text for text in record.warnings if text not in log.warnings]

    def mean(periods: Array) -> Array:
        return np.mean([pseudo_acceleration(one.acceleration, one.step, periods, damping) for one in records], axis=0)

    periods, values = refined(mean, np.append(0, spaced(0.01, _LONGEST, 60)), _STRAIGHT)
    return periods.tolist(), values
