"""Identifying modes from files of ambient vibration: naming the channels, analysing each set-up, and merging them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from femrs.analysis.modal_identification.merging import IdentifiedMode, merge_setups
from femrs.analysis.modal_identification.recording import Recording, read_recording
from femrs.analysis.modal_identification.setup import IdentificationSettings, Setup, analyse_setup
from femrs.common.messages import InputError, Log, format_count, format_list, quote, suggest
from femrs.inputs.schema.measured import MAX_MEASURED_MODES

MAX_SETUPS = 100
_MAX_COMPLEXITY = 0.3  # of a shape, without a warning
_MIN_RELIABLE_CYCLES = 200  # of a mode in the records, without a warning
_HARMONIC_TOLERANCE = 0.002  # the relative difference in frequency within which set-ups have the same harmonic


@dataclass(frozen=True)
class Identification:
    """The modes and the harmonics that were found in one or more set-ups."""

    setups: list[Setup]
    modes: list[IdentifiedMode]  # in order of increasing frequency
    harmonics: list[float]  # in Hz

    def find_overlapping_modes(self, mode: IdentifiedMode) -> list[int]:
        """Return the numbers of the other modes whose half-power bands overlap that of this mode."""
        return [
            number
            for number, other in enumerate(self.modes, 1)
            if other is not mode and abs(np.log(other.frequency / mode.frequency)) < other.width + mode.width
        ]

    @property
    def channels(self) -> list[str]:
        """The names of the live channels of all set-ups."""
        return list(dict.fromkeys(name for setup in self.setups for name in setup.channels))

    def to_dict(self) -> dict[str, Any]:
        """Return the results as data for JSON, in the form that `measured.file` reads."""
        setups = [
            {
                "file": setup.file,
                "rate": setup.rate,
                "duration": setup.density.duration,
                "band": list(setup.band),
                "channels": setup.channels,
                "dead_channels": setup.dead_channels,
            }
            for setup in self.setups
        ]
        return {
            "modes": [self._build_mode_entry(mode) for mode in self.modes],
            "harmonics": [{"frequency": frequency} for frequency in self.harmonics],
            "channels": self.channels,
            "setups": setups,
        }

    def _build_mode_entry(self, mode: IdentifiedMode) -> dict[str, Any]:
        damping = {} if mode.damping is None else {"damping": mode.damping, "damping_error": mode.damping_error}
        return {
            "frequency": mode.frequency,
            "period": 1 / mode.frequency,
            "frequency_error": mode.frequency_error,
            **damping,
            "shape": mode.shape,
            "complexity": mode.complexity,
            "overlaps": self.find_overlapping_modes(mode),
            "setups": [index + 1 for index in mode.setups],
        }


def identify(
    files: Sequence[Path],
    rate: float | None,
    settings: IdentificationSettings,
    log: Log,
    channels: Sequence[str] = (),
    references: Sequence[Sequence[str]] = (),
) -> Identification:
    """Identify the modes in these files, each of which is one set-up of the sensors.

    `rate` is in samples per second, or None to read it from the files. `channels` selects the channels to use.
    `references` lists the channels that stayed in place, once for all files or once for each. A channel is given by its
    title, or by its number from 1.
    """
    if len(files) > MAX_SETUPS:
        raise InputError(f"at most {MAX_SETUPS} set-ups can be merged. Give fewer files.")
    if references and (len(files) == 1 or len(references) not in (1, len(files))):
        problem = (
            f"this option is given {format_count(len(references), 'time')} for "
            f"{format_count(len(files), 'file')}. It merges "
            "several files, so give it once for all of them, or once for each."
        )
        raise InputError(problem, "--references")
    if len({len(names) for names in references}) > 1:
        raise InputError("each file needs the same number of reference channels, in the same order.", "--references")
    if len(references) == 1:
        references = [references[0]] * len(files)

    recordings = [read_recording(file, rate, log) for file in files]
    setups = []
    for recording, names in zip(recordings, name_channels(recordings, references), strict=True):
        columns = _find_columns(recording, channels, "--channels") or list(range(len(names)))
        selected_names = [names[column] for column in columns]
        setups.append(analyse_setup(recording.select_channels(columns), selected_names, settings, log))
    modes = merge_setups(setups, bool(settings.peaks), log)[:MAX_MEASURED_MODES]
    result = Identification(setups, modes, _merge_harmonics(setups))
    _warn_if_modes_are_unreliable(result, log)
    return result


def _merge_harmonics(setups: Sequence[Setup]) -> list[float]:
    """Return the mean frequency of each harmonic, over the set-ups that have it."""
    frequencies = np.sort([frequency for setup in setups for frequency in setup.harmonics])
    if not len(frequencies):
        return []
    groups = np.split(frequencies, np.flatnonzero(np.diff(np.log(frequencies)) > _HARMONIC_TOLERANCE) + 1)
    return [float(group.mean()) for group in groups]


def _list_channel_numbers(recording: Recording) -> list[str]:
    return [str(column + 1) for column in range(recording.values.shape[1])]


def _find_columns(recording: Recording, names: Sequence[str], flag: str) -> list[int]:
    """Return the columns of the channels with these titles or numbers. A title takes precedence over a number."""
    numbers = _list_channel_numbers(recording)
    column_of = {number: column for column, number in enumerate(numbers)}
    column_of |= {title: column for column, title in enumerate(recording.titles or ())}
    for name in names:
        if name not in column_of:
            hint = suggest(name, recording.titles) if recording.titles else f"They run from 1 to {len(numbers)}."
            raise InputError(f"there is no channel {quote(name)}. {hint}", flag, file=recording.file)
    columns = [column_of[name] for name in names]
    if len(set(columns)) < len(columns):
        raise InputError("a channel is named twice. Name each once.", flag, file=recording.file)
    return columns


def name_channels(recordings: list[Recording], references: Sequence[Sequence[str]]) -> list[list[str]]:
    """Return the names of each file's channels, such that one name means one sensor position in every file."""
    names = [recording.titles or _list_channel_numbers(recording) for recording in recordings]
    if len(recordings) == 1:
        return names
    if not references:
        titles = [set(recording.titles or ()) for recording in recordings]
        common_titles = set.intersection(*titles)
        if not common_titles or common_titles in titles:
            raise InputError(
                "several set-ups need the channels that stayed in place, as in --references 1,2. Alternatively, give "
                "those channels the same titles in every file, and the other channels different titles."
            )
        return names

    reference_columns = [
        _find_columns(recording, channels, "--references")
        for recording, channels in zip(recordings, references, strict=True)
    ]
    positions = list(names[0])
    for file_names, columns in zip(names[1:], reference_columns[1:], strict=True):
        positions += [name for column, name in enumerate(file_names) if column not in columns]
    if len(set(positions)) < len(positions) or not all(recording.titles for recording in recordings):
        # The titles do not identify the positions, so each gets its set-up's number.
        names = [[f"{number}-{name}" for name in file_names] for number, file_names in enumerate(names, 1)]
    for file_names, columns in zip(names, reference_columns, strict=True):
        for column, column_in_first in zip(columns, reference_columns[0], strict=True):
            file_names[column] = names[0][column_in_first]
    return names


def _warn_if_modes_are_unreliable(result: Identification, log: Log) -> None:
    modes = list(enumerate(result.modes, 1))
    duration = sum(setup.density.duration for setup in result.setups)
    if not modes:
        log.warn("No mode stands clear of the noise. View the spectrum with --plot, and choose peaks with --peaks.")
    if too_slow := [number for number, mode in modes if mode.frequency * duration < _MIN_RELIABLE_CYCLES]:
        log.warn(
            f"The record holds under {_MIN_RELIABLE_CYCLES} cycles of mode {format_list(too_slow)}. Closely "
            "spaced modes "
            "may appear as one, and the damping is approximate. Record for about 1,000 times the longest period."
        )
    if without_damping := [number for number, mode in modes if mode.damping is None]:
        log.warn(
            f"The peak of mode {format_list(without_damping)} is too sharp or too faint for this record to give its "
            "damping. A sharp peak may come from a machine. Record for longer."
        )
    if complex_modes := [number for number, mode in modes if mode.complexity > _MAX_COMPLEXITY]:
        log.warn(
            f"The channels do not move in phase in mode {format_list(complex_modes, 12)}, so its real-valued shape is "
            "approximate. The peak may hold several modes, or the channels may not be synchronised."
        )
