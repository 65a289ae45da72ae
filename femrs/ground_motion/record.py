"""A ground acceleration record: reading it from a file, and bringing several to one time step."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from femrs.common import units as u
from femrs.common.messages import InputError, Log, format_list, quote
from femrs.common.text_columns import read_lines
from femrs.ground_motion.archive_formats import RecordFile, Samples, find_unit, read_archive
from femrs.ground_motion.integration import correct_baseline
from femrs.ground_motion.resampling import MAX_SAMPLES, find_common_step, resample
from femrs.ground_motion.response_spectrum import Spectrum, compute_response_spectrum
from femrs.ground_motion.text_records import read_text_record

if TYPE_CHECKING:
    from femrs.common.arrays import Array

G = u.STANDARD_GRAVITY
_MAX_PLAUSIBLE_PGA = 5  # g
_STEPS = (1e-6, 100.0)  # seconds


@dataclass(frozen=True, eq=False)
class Record:
    """A record of acceleration in m/s², sampled at a constant step from t = 0 and linear between samples.

    Parameters
    ----------
    acceleration : array_like
        Two or more values in m/s², of shape (samples,).
    step : float
        The time step, in s.
    name : str, default "record"
        The name used in messages and plots.
    title : str, default ""
        A description, such as the earthquake and the station.
    notes : list of str, default []
        What was done to the record when it was read or changed.
    warnings : list of str, default []
        Reasons why the record may be wrong.

    Attributes
    ----------
    acceleration : numpy.ndarray
        The samples in m/s², of shape (samples,).
    step : float
        The time step, in s.
    name, title : str
        As given, or as read from the file.
    notes, warnings : list of str
        As given, with any that reading or correcting the record added.
    times : numpy.ndarray
        The time of each sample, in s.
    duration : float
        The time of the last sample, in s.

    Raises
    ------
    InputError
        If the values are not one finite row, or the step is not positive.

    Examples
    --------
    >>> femrs.Record([0, 2, -1, 0], 0.5).duration
    1.5
    """

    acceleration: Array
    step: float
    _: KW_ONLY
    name: str = "record"
    title: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        values = np.asarray(self.acceleration, dtype=float)
        if values.ndim != 1 or len(values) < 2 or not np.isfinite(values).all() or not 0 < self.step < np.inf:
            raise InputError("a record is one row of two or more finite values, with a step above zero.")
        object.__setattr__(self, "acceleration", values)

    @property
    def times(self) -> Array:
        """The time of each sample in s, of shape (samples,)."""
        return self.step * np.arange(len(self.acceleration), dtype=np.float64)

    @property
    def duration(self) -> float:
        """The time of the last sample, in s."""
        return self.step * (len(self.acceleration) - 1)

    def scaled(self, factor: float) -> Record:
        """Return a copy of the record multiplied by a scale factor.

        Parameters
        ----------
        factor : float
            The scale factor.

        Returns
        -------
        Record
            A new record with the same step.

        Examples
        --------
        >>> femrs.Record([0, 2, -1], 0.01).scaled(1.5).acceleration.tolist()
        [0.0, 3.0, -1.5]
        """
        return replace(self, acceleration=factor * self.acceleration)

    def corrected(self) -> Record:
        """Return a copy with a linear baseline removed, so that the final velocity and displacement are zero.

        This is the smallest such change in the mean square. It also removes a real permanent displacement.

        Returns
        -------
        Record
            A new record. It has a warning if the change exceeds 5 % of the peak, and otherwise a note.

        Examples
        --------
        >>> offset = femrs.Record([0.1, 0.1, 0.1], 0.01)
        >>> np.allclose(offset.corrected().acceleration, 0)
        True
        """
        values = correct_baseline(self.acceleration, self.step)
        change = np.abs(values - self.acceleration).max()
        message = f"{self.name}: The baseline correction changes the acceleration by at most {change / G:.2g} g."
        if change > 0.05 * np.abs(self.acceleration).max():
            warning = f"{message} That is over 5 % of its peak: check that the record is whole."
            return replace(self, acceleration=values, warnings=[*self.warnings, warning])
        return replace(self, acceleration=values, notes=[*self.notes, message])

    def spectrum(self, periods: Any, damping: Any = 0.05) -> Spectrum:
        """Compute the elastic response spectra, by exact integration of each oscillator.

        Parameters
        ----------
        periods : float or array_like
            The natural periods in s: 0 for a rigid oscillator, or from 0.0001 to 10,000.
        damping : float or array_like, default 0.05
            The damping ratios, from 0 to below 1.

        Returns
        -------
        Spectrum
            `sd`, `psv`, `psa`, `sv` and `sa` in metres and seconds, each of shape (damping ratios, periods).

        Raises
        ------
        InputError
            If a period or a damping ratio is out of range.

        Examples
        --------
        A suddenly applied acceleration is doubled by an undamped oscillator.

        >>> sudden = femrs.Record(np.ones(101), 0.01)
        >>> sudden.spectrum([0.2, 0.5], damping=0).psa.round(4).tolist()
        [[2.0, 2.0]]
        """
        return compute_response_spectrum(self.acceleration, self.step, periods, damping)


def load_record(
    path: str | Path,
    *,
    unit: str | None = None,
    step: float | None = None,
    channel: int | str | None = None,
    gravity: float = G,
) -> Record:
    """Read a ground motion from a PEER AT2, CSMIP V2, ESM or K-NET file, or from columns of text.

    Parameters
    ----------
    path : str or pathlib.Path
        The file. Its format is recognised from its content.
    unit : str, optional
        The unit of acceleration, such as "g" or "cm/s2". By default the file must state it.
    step : float, optional
        The time step in s. By default the file must state it or have a column of times.
    channel : int or str, optional
        The channel's label, or its number from 1, not counting a column of times. "all" reads one record that runs
        along the rows. By default the only channel is read, or the first of a CSMIP file with a warning.
    gravity : float, default 9.80665
        The acceleration of gravity in m/s², for a file in g.

    Returns
    -------
    Record
        The acceleration in m/s², with any notes and warnings from reading it.

    Raises
    ------
    InputError
        If the file is missing or damaged, or its unit or step is unknown or contradicts the arguments.

    Examples
    --------
    >>> record = femrs.load_record("artificial-1.csv")
    >>> record.step, record.duration
    (0.01, 20.0)
    """
    path, log = Path(path), Log()
    source = RecordFile(read_lines(path), str(path), None if channel is None else str(channel), log)
    source.check_is_acceleration({".vt2": "velocity", ".dt2": "displacement"}.get(path.suffix.lower(), ""))
    if step is not None:
        _check_step(source, step)
    samples = read_archive(source) or read_text_record(source, step)
    _check_step(source, samples.step)
    if step is not None and abs(step / samples.step - 1) > 1e-3:
        source.reject(f"its header gives a step of {samples.step:g} s, not {step:g} s. Leave the step out.")
    if not 2 <= len(samples.values) <= MAX_SAMPLES:
        source.reject(f"a record has from 2 to {MAX_SAMPLES:,} values, and this has {len(samples.values):,}.")
    peak = float(np.abs(samples.values).max())
    if not peak <= 1e30:
        source.reject("a value is infinite or beyond 1e30. Correct it.")
    size = _get_unit_factor(source, samples, unit, gravity)
    if samples.peak is not None and abs(peak - abs(samples.peak)) > 0.01 * peak + 1e-3:
        log.warn(f"The peak is {peak:.6g}, but the header states {abs(samples.peak):.6g}. Check the file.")
    if peak * size > _MAX_PLAUSIBLE_PGA * gravity:
        read_in = quote(unit or samples.unit)
        log.warn(f"The peak of {peak * size / gravity:.4g} g exceeds any earthquake's. Check the unit, {read_in}.")
    if peak < 1e-30:
        log.warn("Every value is zero.")
    if samples.step > 0.5 and len(samples.values) > 100:
        log.warn(f"A step of {samples.step:g} s is too long for an earthquake. Check that the times are in seconds.")
    name = path.name if channel is None else f"{path.name} ({channel})"
    notes, warnings = ([f"{name}: {text}" for text in texts] for texts in (log.notes, log.warnings))
    values = np.where(np.abs(samples.values) < 1e-30, 0.0, size * samples.values)
    return Record(values, samples.step, name=name, title=samples.title[:120], notes=notes, warnings=warnings)


def align_records(records: Sequence[Record]) -> list[Record]:
    """Return the records at a common time step and length. Each record that changes gains a note."""
    if not records:
        return []
    duration = max(record.duration for record in records)
    step, is_exact = find_common_step([record.step for record in records], duration)
    count = round(duration / step) + 1
    if count > MAX_SAMPLES:
        names = format_list(record.name for record in records)
        raise InputError(f"{names} need over {MAX_SAMPLES:,} samples at one step. Give records with similar steps.")
    aligned = []
    for record in records:
        values, changes = record.acceleration, []
        if abs(record.step / step - 1) > 1e-7:
            # It falls to zero over one of its own steps, as it would if it were only lengthened.
            values = np.append(values, 0.0)
            values = resample(record.step * np.arange(len(values), dtype=np.float64), values, step)[:count]
            caveat = "" if is_exact else ", with each peak moved to the nearest sample"
            changes.append(f"its step goes from {record.step:g} to {step:g} s{caveat}")
        if record.duration < duration - step / 2:
            changes.append(f"zeros lengthen it from {record.duration:g} to {duration:g} s")
        notes = [f"{record.name}: To align the components, {', and '.join(changes)}."] if changes else []
        values = np.pad(values, (0, count - len(values)))
        aligned.append(replace(record, acceleration=values, step=step, notes=[*record.notes, *notes]))
    return aligned


def _check_step(source: RecordFile, step: float) -> None:
    if not _STEPS[0] <= step <= _STEPS[1]:
        source.reject(f"a step of {step:g} s is out of range. It must be from {_STEPS[0]:g} to {_STEPS[1]:g} s.")


def _get_unit_factor(source: RecordFile, samples: Samples, user_unit: str | None, gravity: float) -> float:
    """Return the size of the file's unit in m/s²."""

    def get_factor(unit: str) -> float:
        if unit.strip() == "mg":
            return gravity / 1000
        try:
            return u.UnitSystem("N", "m", gravity).get_factor(unit, u.ACCELERATION)
        except ValueError as error:
            spelt = find_unit(unit)
            if spelt and len(unit.split()) == 1 and unit[:1].isalpha() and "/s" in spelt:
                return get_factor(spelt)
            known = 'Use "g", "m/s2", "cm/s2", "gal", "in/s2" or "ft/s2".'
            source.reject(f"the unit {quote(unit)} is not known. {known}" if "not known" in str(error) else str(error))

    if user_unit is None:
        if samples.unit is None:
            source.reject('the file does not state its unit. Give it, as in unit = "g" in a model, or --unit m/s2.')
        return get_factor(samples.unit)
    stated = samples.unit
    if stated and find_unit(stated) == stated and abs(get_factor(stated) / get_factor(user_unit) - 1) > 1e-9:
        if samples.unit_is_declared:
            source.reject(f'the header states the unit "{stated}", not {quote(user_unit)}. Leave the unit out.')
        source.log.warn(f'The unit {quote(user_unit)} is used, but the file states "{stated}". Check the unit.')
    return get_factor(user_unit)
