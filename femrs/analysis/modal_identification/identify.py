"""From files of ambient vibration to modes: the channels' names, each set-up, and what is said of the whole."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from femrs.analysis.modal_identification.merging import Mode, merged
from femrs.analysis.modal_identification.recording import Recording, read_recording
from femrs.analysis.modal_identification.setup import Settings, Setup, analyse, with_channels
from femrs.common.messages import InputError, Log, counted, listed, quoted, suggest
from femrs.inputs.schema.measured import MOST_MEASURED

MOST_SETUPS = 100
_COMPLEX = 0.3
_FEW_CYCLES = 200


@dataclass(frozen=True)
class Identified:
    setups: list[Setup]
    modes: list[Mode]
    harmonics: list[float]

    def overlapping(self, mode: Mode) -> list[int]:
        """The numbers of the other modes whose half-power bands meet this one's."""
        return [
            number
            for number, other in enumerate(self.modes, 1)
            if other is not mode and abs(np.log(other.frequency / mode.frequency)) < other.width + mode.width
        ]

    @property
    def channels(self) -> list[str]:
        return list(dict.fromkeys(name for setup in self.setups for name in setup.channels))

    def tree(self) -> dict[str, Any]:
        modes = [
            {"frequency": mode.frequency, "period": 1 / mode.frequency, "frequency_error": mode.frequency_error}
            | ({} if mode.damping is None else {"damping": mode.damping, "damping_error": mode.damping_error})
            | {"shape": mode.shape, "complexity": mode.complexity, "overlaps": self.overlapping(mode)}
            | {"setups": [index + 1 for index in mode.setups]}
            for mode in self.modes
        ]
        setups = [
            {"file": one.file, "rate": one.rate, "duration": one.density.duration, "band": list(one.band)}
            | {"channels": one.channels, "dead_channels": one.dead}
            for one in self.setups
        ]
        harmonics = [{"frequency": one} for one in self.harmonics]
        return {"modes": modes, "harmonics": harmonics, "channels": self.channels, "setups": setups}


def identify(
    files: Sequence[Path],
    rate: float | None,
    settings: Settings,
    log: Log,
    channels: Sequence[str] = (),
    references: Sequence[Sequence[str]] = (),
) -> Identified:
    """`channels` and each list of `references` are titles, or numbers from 1. One list serves every file."""
    if len(files) > MOST_SETUPS:
        raise InputError(f"there are over {MOST_SETUPS} set-ups, the limit.")
    if references and (len(files) == 1 or len(references) not in (1, len(files))):
        problem = f"it is given {counted(len(references), 'time')} for {counted(len(files), 'file')}."
        raise InputError(f"{problem} It joins several files: give it once for all, or once for each.", "--references")
    if len({len(one) for one in references}) > 1:
        raise InputError("each file needs the same number of them, in the same order.", "--references")
    recordings = [read_recording(file, rate, log) for file in files]
    names = _names(recordings, list(references) * (len(files) if len(references) == 1 else 1))
    setups = []
    for recording, own in zip(recordings, names, strict=True):
        columns = _columns(recording, channels, "--channels") or list(range(len(own)))
        setups.append(analyse(with_channels(recording, columns), [own[k] for k in columns], settings, log))
    tones = np.sort([tone for setup in setups for tone in setup.tones])
    same = np.split(tones, np.flatnonzero(np.diff(np.log(tones)) > 0.002) + 1) if len(tones) else []
    modes = merged(setups, bool(settings.peaks), log)[:MOST_MEASURED]
    found = Identified(setups, modes, [float(one.mean()) for one in same])
    _doubts(found, log)
    return found


def _columns(recording: Recording, wanted: Sequence[str], flag: str) -> list[int]:
    numbers = [str(number + 1) for number in range(recording.values.shape[1])]
    known = {name: column for names in (numbers, recording.titles or ()) for column, name in enumerate(names)}
    for name in wanted:
        if name not in known:
            mend = suggest(name, recording.titles) if recording.titles else f"They run from 1 to {len(numbers)}."
            raise InputError(f"there is no channel {quoted(name)}. {mend}", flag, file=recording.file)
    columns = [known[name] for name in wanted]
    if len(set(columns)) < len(columns):
        raise InputError("a channel is named twice. Name each once.", flag, file=recording.file)
    return columns


def _names(recordings: list[Recording], references: list[Sequence[str]]) -> list[list[str]]:
    """Of each file's channels. One name stands for one sensor in one place."""
    bare = [one.titles or [str(number + 1) for number in range(one.values.shape[1])] for one in recordings]
    if len(recordings) == 1:
        return bare
    if not references:
        shared = set.intersection(*(set(one.titles or ()) for one in recordings))
        if not shared or any(set(one.titles or ()) == shared for one in recordings):
            problem = "several set-ups need the channels that stayed in place, as in --references 1,2."
            raise InputError(f"{problem} Or title those channels alike in every file, and the others differently.")
        return bare
    fixed = [_columns(one, wanted, "--references") for one, wanted in zip(recordings, references, strict=True)]
    moved = [name for index, own in enumerate(bare) for k, name in enumerate(own) if not index or k not in fixed[index]]
    if len(set(moved)) < len(moved) or not all(one.titles for one in recordings):
        bare = [[f"{number}-{name}" for name in own] for number, own in enumerate(bare, 1)]
    for own, columns in zip(bare, fixed, strict=True):
        for column, first in zip(columns, fixed[0], strict=True):
            own[column] = bare[0][first]
    return bare


def _doubts(found: Identified, log: Log) -> None:
    modes, duration = list(enumerate(found.modes, 1)), sum(setup.density.duration for setup in found.setups)
    if not modes:
        log.warn("No mode stands clear of the noise. See the spectrum with --plot, and choose with --peaks.")
    if few := [number for number, mode in modes if mode.frequency * duration < _FEW_CYCLES]:
        log.warn(
            f"The record holds under {_FEW_CYCLES} cycles of mode {listed(few)}: close modes may pass for one, and "
            "the damping is rough. Record for about 1,000 times the longest period."
        )
    if sharp := [number for number, mode in modes if mode.damping is None]:
        log.warn(
            f"The peak of mode {listed(sharp)} is too sharp or too faint for this record to give its damping. "
            "A sharp one may be a machine. Record for longer."
        )
    if mixed := [number for number, mode in modes if mode.complexity > _COMPLEX]:
        log.warn(
            f"The channels do not move in phase in mode {listed(mixed, 12)}, so the real shape is rough. It may be "
            "several modes in one peak, or the channels may not share a clock."
        )
