"""The measured modes of a model as arrays, whether typed in or read from a file of `femrs identify`."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np

from femrs.common.arrays import Array, Index
from femrs.common.files import read_text
from femrs.common.messages import InputError, Log, counted, listed, quoted
from femrs.common.text_columns import MOST_MEGABYTES
from femrs.inputs.names import require_keys
from femrs.inputs.schema.measured import MOST_MEASURED, MOST_SENSORS, Measured, MeasuredMode, Motion
from femrs.inputs.spectra import spectrum_path


@dataclass(frozen=True)
class Survey:
    """The modes run by rising frequency."""

    sensors: list[str]
    numbers: Index  # of the modes as the user lists them, from 1
    frequency: Array
    shapes: Array  # (sensors, modes); NaN where there is no reading
    motion: Index  # into Motion.options, or -1
    pinned: Index  # the computed mode that the user pairs it with, or -1


class _FoundMode(msgspec.Struct):
    frequency: Annotated[float, msgspec.Meta(gt=1e-30, lt=1e30)]
    shape: dict[str, Annotated[float, msgspec.Meta(gt=-1e30, lt=1e30)]]


class _Found(msgspec.Struct):
    modes: Annotated[list[_FoundMode], msgspec.Meta(max_length=MOST_MEASURED)]


def read_survey(table: Measured, folder: Path, log: Log) -> Survey:
    sensors = list(table.sensors)
    if len(sensors) > MOST_SENSORS:
        raise InputError(f"there are over {MOST_SENSORS:,} sensors, the limit.", "measured", "sensors")
    if table.file is not None and table.modes is None:
        frequencies, readings = _from_file(spectrum_path(table.file, folder), sensors, log)
    elif table.modes is not None and table.file is None:
        frequencies = [_frequency(mode, index) for index, mode in enumerate(table.modes)]
        readings = [_readings(mode, index, sensors) for index, mode in enumerate(table.modes)]
    else:
        raise InputError("give either modes, or the file that `femrs identify --output` wrote.", "measured")
    count = len(frequencies)
    shapes = np.array([[one.get(name, np.nan) for one in readings] for name in sensors]).reshape(-1, count)
    motions = [mode.motion for mode in table.modes] if table.modes else [None] * count
    motion = np.array([-1 if one is None else Motion.options.index(one) for one in motions])
    if beyond := [number for number in table.without if number > count]:
        raise InputError(f"there is no measured mode {beyond[0]}. They run from 1 to {count}.", "measured", "without")
    kept = np.array([index for index in np.argsort(frequencies, kind="stable") if index + 1 not in table.without])
    if not len(kept):
        raise InputError("this leaves no mode to compare. Keep at least one.", "measured", "without")
    pinned = _pinned(table, count)
    return Survey(sensors, kept + 1, np.array(frequencies)[kept], shapes[:, kept], motion[kept], pinned[kept])


def _frequency(mode: MeasuredMode, index: int) -> float:
    if mode.period is not None and mode.frequency is None:
        return 1 / mode.period
    if mode.frequency is not None and mode.period is None:
        return float(mode.frequency)
    raise InputError("give either its period or its frequency.", "measured", "modes", index)


def _readings(mode: MeasuredMode, index: int, sensors: list[str]) -> dict[str, float]:
    if mode.shape is None:
        return {}
    place, shape = ("measured", "modes", index, "shape"), mode.shape.value
    if isinstance(shape, list):
        if len(shape) != len(sensors):
            problem = f"it has {counted(len(shape), 'value')} for {counted(len(sensors), 'sensor')}."
            raise InputError(f"{problem} Give one for each of [measured.sensors], in their order.", *place)
        shape = dict(zip(sensors, shape, strict=True))
    for name in shape:
        try:
            require_keys([name], sensors, "sensor")
        except InputError as error:
            raise InputError(error.problem, *place, name) from None
    if not any(shape.values()):
        raise InputError("it is zero at every sensor. Give its values, or remove it.", *place)
    return dict(shape)


def _pinned(table: Measured, count: int) -> Index:
    pinned = np.full(count, -1)
    for number, mode in table.pairs.items():
        place = ("measured", "pairs", number)
        if number not in map(str, range(1, count + 1)):
            raise InputError(f"there is no measured mode {quoted(number)}. They run from 1 to {count}.", *place)
        if mode - 1 in pinned:
            raise InputError(f"the model's mode {mode} is paired twice. Give each its own.", *place)
        pinned[int(number) - 1] = mode - 1
    return pinned


def _with_line(fault: str, content: bytes) -> str:
    """The parser counts bytes, which no editor shows."""
    if not (found := re.search(r" \(byte (\d+)\)", fault)):
        return fault
    at = int(found[1])
    line, near = content.count(b"\n", 0, at) + 1, content[at : at + 20].decode(errors="ignore").split("\n")[0]
    return fault.replace(found[0], f" in line {line}, at {quoted(near)}")


def _from_file(path: Path, sensors: list[str], log: Log) -> tuple[list[float], list[dict[str, float]]]:
    try:
        text = read_text(path, MOST_MEGABYTES)[0]
        modes = msgspec.json.decode(text, type=_Found).modes
    except InputError as error:
        raise InputError(f"{error.file}: {error.problem}", "measured", "file") from None
    except (msgspec.MsgspecError, RecursionError) as error:
        fault = _with_line(str(error), text.encode())
        problem = f"{path} is not a file of modes ({fault}). Write one with `femrs identify RECORD --output FILE`."
        raise InputError(problem, "measured", "file") from None
    if not modes:
        raise InputError(f"{path} holds no mode. Identify some with --peaks, or type them in.", "measured", "file")
    channels = list(dict.fromkeys(name for mode in modes for name in mode.shape))
    unplaced, unread = [name for name in channels if name not in sensors], [s for s in sensors if s not in channels]
    if sensors and unplaced == channels:
        problem = f"none is named after a channel of {path.name}. Name them {listed(channels)}."
        raise InputError(problem, "measured", "sensors")
    if not sensors:
        log.warn(f"The shapes in {path.name} are not compared. Place its channels under [measured.sensors].")
    elif unplaced:
        log.warn(f"These channels of {path.name} have no sensor, and are left out of the shapes: {listed(unplaced)}.")
    if unread:
        log.warn(f"These sensors have no channel in {path.name}, and are left out of the shapes: {listed(unread)}.")
    return [mode.frequency for mode in modes], [mode.shape for mode in modes]
