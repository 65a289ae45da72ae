"""A record of ground acceleration: reading it, and bringing several to one step."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from femrs.common import units as u
from femrs.common.messages import InputError, Log, listed, quoted
from femrs.common.text_columns import text_lines
from femrs.ground_motion.archive_formats import Samples, Source, read_archive, unit_in
from femrs.ground_motion.integration import corrected
from femrs.ground_motion.resampling import MOST_SAMPLES, common_step, resampled
from femrs.ground_motion.response_spectrum import Spectrum, response_spectrum
from femrs.ground_motion.text_records import read_plain

if TYPE_CHECKING:
    from femrs.common.arrays import Array

G = u.STANDARD_GRAVITY
_SUSPECT = 5  # g
_STEPS = (1e-6, 100.0)  # seconds


@dataclass(frozen=True, eq=False)
class Record:
    """Acceleration in m/s², every `step` seconds from t = 0, and linear between the samples."""

    acceleration: Array
    step: float
    _: KW_ONLY
    name: str = "record"
    title: str = ""  # the earthquake and the station, where the file gives them
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        values = np.asarray(self.acceleration, dtype=float)
        if values.ndim != 1 or len(values) < 2 or not np.isfinite(values).all() or not 0 < self.step < np.inf:
            raise InputError("a record is one row of two or more finite values, with a step above zero.")
        object.__setattr__(self, "acceleration", values)

    @property
    def times(self) -> Array:
        return self.step * np.arange(len(self.acceleration), dtype=np.float64)

    @property
    def duration(self) -> float:
        return self.step * (len(self.acceleration) - 1)

    def scaled(self, factor: float) -> Record:
        return replace(self, acceleration=factor * self.acceleration)

    def corrected(self) -> Record:
        """With a baseline taken off, so that the ground ends at rest where it began."""
        values = corrected(self.acceleration, self.step)
        change = np.abs(values - self.acceleration).max()
        said = f"{self.name}: Its baseline is corrected, which changes the acceleration by at most {change / G:.2g} g."
        if change > 0.05 * np.abs(self.acceleration).max():
            doubt = f"{said} That is over 5 % of its peak: check that the record is whole."
            return replace(self, acceleration=values, warnings=[*self.warnings, doubt])
        return replace(self, acceleration=values, notes=[*self.notes, said])

    def spectrum(self, periods: Any, damping: Any = 0.05) -> Spectrum:
        return response_spectrum(self.acceleration, self.step, periods, damping)


def load_record(
    path: str | Path,
    *,
    unit: str | None = None,
    step: float | None = None,
    channel: int | str | None = None,
    gravity: float = G,
) -> Record:
    """A PEER AT2, CSMIP V2, ESM or K-NET file, or columns of text.

    `unit` and `step` are for a file that lacks them. `channel` is a number from 1, not counting a column of times,
    or a label. `gravity` is the size of g, in m/s².
    """
    path, log = Path(path), Log()
    source = Source(text_lines(path), str(path), None if channel is None else str(channel), log)
    source.refuse_kind({".vt2": "velocity", ".dt2": "displacement"}.get(path.suffix.lower(), ""))
    if step is not None:
        _check_step(source, step)
    samples = read_archive(source) or read_plain(source, step)
    _check_step(source, samples.step)
    if step is not None and abs(step / samples.step - 1) > 1e-3:
        source.refuse(f"its header gives a step of {samples.step:g} s, not {step:g} s. Leave the step out.")
    if not 2 <= len(samples.values) <= MOST_SAMPLES:
        source.refuse(f"a record has from 2 to {MOST_SAMPLES:,} values, and this has {len(samples.values):,}.")
    peak = float(np.abs(samples.values).max())
    if not peak <= 1e30:
        source.refuse("a value is infinite or beyond 1e30. Mend it.")
    size = _size(source, samples, unit, gravity)
    if samples.peak is not None and abs(peak - abs(samples.peak)) > 0.01 * peak + 1e-3:
        log.warn(f"Its peak is {peak:.6g}, but its header says {abs(samples.peak):.6g}. Check that it is unaltered.")
    if peak * size > _SUSPECT * gravity:
        read_in = quoted(unit or samples.unit)
        log.warn(f"It peaks at {peak * size / gravity:.4g} g, above any earthquake's. Check its unit, {read_in}.")
    if peak < 1e-30:
        log.warn("Every value is zero.")
    if samples.step > 0.5 and len(samples.values) > 100:
        log.warn(f"Its step is {samples.step:g} s, too long for an earthquake. Check that its times are in seconds.")
    name = path.name if channel is None else f"{path.name} ({channel})"
    notes, warnings = ([f"{name}: {text}" for text in texts] for texts in (log.notes, log.warnings))
    values = np.where(np.abs(samples.values) < 1e-30, 0.0, size * samples.values)
    return Record(values, samples.step, name=name, title=samples.title[:120], notes=notes, warnings=warnings)


def align(records: Sequence[Record]) -> list[Record]:
    """The records at one step and one length, in their order. Each that changes gains a note."""
    if not records:
        return []
    duration = max(record.duration for record in records)
    step, is_exact = common_step([record.step for record in records], duration)
    count = round(duration / step) + 1
    if count > MOST_SAMPLES:
        names = listed(record.name for record in records)
        raise InputError(f"{names} need over {MOST_SAMPLES:,} samples at one step. Give records with like steps.")
    aligned = []
    for record in records:
        values, changes = record.acceleration, []
        if abs(record.step / step - 1) > 1e-7:
            # It falls to zero over one of its own steps, as it would if it were only lengthened.
            values = np.append(values, 0.0)
            values = resampled(record.step * np.arange(len(values), dtype=np.float64), values, step)[:count]
            moved = "" if is_exact else ", with each peak moved to the nearest sample"
            changes.append(f"its step goes from {record.step:g} to {step:g} s{moved}")
        if record.duration < duration - step / 2:
            changes.append(f"zeros lengthen it from {record.duration:g} to {duration:g} s")
        notes = [f"{record.name}: To align the components, {', and '.join(changes)}."] if changes else []
        values = np.pad(values, (0, count - len(values)))
        aligned.append(replace(record, acceleration=values, step=step, notes=[*record.notes, *notes]))
    return aligned


def _check_step(source: Source, step: float) -> None:
    if not _STEPS[0] <= step <= _STEPS[1]:
        source.refuse(f"a step of {step:g} s will not do. It must be from {_STEPS[0]:g} to {_STEPS[1]:g} s.")


def _size(source: Source, samples: Samples, given: str | None, gravity: float) -> float:
    """One of the file's units, in m/s²."""

    def size(unit: str) -> float:
        if unit.strip() == "mg":
            return gravity / 1000
        try:
            return u.UnitSystem("N", "m", gravity).size(unit, u.ACCELERATION)
        except ValueError as error:
            if (spelt := unit_in(unit)) and len(unit.split()) == 1 and unit[:1].isalpha() and "/s" in spelt:
                return size(spelt)
            known = 'Use "g", "m/s2", "cm/s2", "gal", "in/s2" or "ft/s2".'
            source.refuse(f"the unit {quoted(unit)} is not known. {known}" if "not known" in str(error) else str(error))

    if given is None:
        if samples.unit is None:
            source.refuse('it does not say its unit. Give it: unit = "g" in a model, or --unit g; or m/s2, cm/s2, ...')
        return size(samples.unit)
    stated = samples.unit
    if stated and unit_in(stated) == stated and abs(size(stated) / size(given) - 1) > 1e-9:
        if samples.unit_is_firm:
            source.refuse(f'its header says it is in "{stated}", not {quoted(given)}. Leave the unit out.')
        source.log.warn(f'It is read in {quoted(given)}, but the file points to "{stated}". Check its unit.')
    return size(given)
