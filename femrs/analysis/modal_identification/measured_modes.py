"""Reading a model's measured modes, whether they are typed in or come from a file that `femrs identify` wrote."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np

from femrs.common.arrays import Array, Index
from femrs.common.files import read_text
from femrs.common.messages import InputError, Log, format_count, format_list, quote
from femrs.common.text_columns import MAX_MEGABYTES
from femrs.inputs.names import require_keys
from femrs.inputs.schema.measured import MAX_MEASURED_MODES, MAX_SENSORS, Measured, MeasuredMode, Motion
from femrs.inputs.spectra import resolve_path


@dataclass(frozen=True)
class MeasuredModeSet:
    """The measured modes, in order of increasing frequency."""

    sensors: list[str]
    numbers: Index  # (modes,) the position of each in the user's list, from 1
    frequency: Array  # (modes,) in Hz
    shapes: Array  # (sensors, modes); NaN where there is no reading
    motion: Index  # (modes,) the stated direction of motion, as an index into Motion.options, or -1
    user_pairs: Index  # (modes,) the index of the computed mode that `measured.pairs` assigns, or -1


class _FileMode(msgspec.Struct):
    """The part of a mode in a file from `femrs identify` that is read back."""

    frequency: Annotated[float, msgspec.Meta(gt=1e-30, lt=1e30)]
    shape: dict[str, Annotated[float, msgspec.Meta(gt=-1e30, lt=1e30)]]


class _ModesFile(msgspec.Struct):
    modes: Annotated[list[_FileMode], msgspec.Meta(max_length=MAX_MEASURED_MODES)]


def read_measured_modes(table: Measured, folder: Path, log: Log) -> MeasuredModeSet:
    """Check the `[measured]` table, and return its modes without those listed under `without`."""
    sensors = list(table.sensors)
    if len(sensors) > MAX_SENSORS:
        raise InputError(f"there are more than {MAX_SENSORS:,} sensors, which is the limit.", "measured", "sensors")
    if table.file is not None and table.modes is None:
        frequencies, readings = _read_modes_file(resolve_path(table.file, folder), sensors, log)
        motions = [-1] * len(frequencies)
    elif table.modes is not None and table.file is None:
        frequencies = [_read_frequency(mode, index) for index, mode in enumerate(table.modes)]
        readings = [_read_shape(mode, index, sensors) for index, mode in enumerate(table.modes)]
        motions = [-1 if mode.motion is None else Motion.options.index(mode.motion) for mode in table.modes]
    else:
        raise InputError("give either modes, or the file that `femrs identify --output` wrote.", "measured")

    count = len(frequencies)
    shapes = np.array([[shape.get(name, np.nan) for shape in readings] for name in sensors]).reshape(-1, count)
    if unknown := [number for number in table.without if number > count]:
        raise InputError(f"there is no measured mode {unknown[0]}. They run from 1 to {count}.", "measured", "without")
    order = np.array([index for index in np.argsort(frequencies, kind="stable") if index + 1 not in table.without])
    if not len(order):
        raise InputError("this leaves no mode to compare. Keep at least one.", "measured", "without")
    return MeasuredModeSet(
        sensors=sensors,
        numbers=order + 1,
        frequency=np.array(frequencies)[order],
        shapes=shapes[:, order],
        motion=np.array(motions)[order],
        user_pairs=_read_user_pairs(table, count)[order],
    )


def _read_frequency(mode: MeasuredMode, index: int) -> float:
    if mode.period is not None and mode.frequency is None:
        return 1 / mode.period
    if mode.frequency is not None and mode.period is None:
        return float(mode.frequency)
    raise InputError("give either its period or its frequency.", "measured", "modes", index)


def _read_shape(mode: MeasuredMode, index: int, sensors: list[str]) -> dict[str, float]:
    """Return a typed-in mode's readings, by sensor."""
    if mode.shape is None:
        return {}
    place = ("measured", "modes", index, "shape")
    shape = mode.shape.value
    if isinstance(shape, list):
        if len(shape) != len(sensors):
            problem = f"the shape has {format_count(len(shape), 'value')} for {format_count(len(sensors), 'sensor')}."
            raise InputError(f"{problem} Give one for each of [measured.sensors], in their order.", *place)
        shape = dict(zip(sensors, shape, strict=True))
    for name in shape:
        try:
            require_keys([name], sensors, "sensor")
        except InputError as error:
            raise InputError(error.problem, *place, name) from None
    if not any(shape.values()):
        raise InputError("the shape is zero at every sensor. Give its values, or remove it.", *place)
    return dict(shape)


def _read_user_pairs(table: Measured, count: int) -> Index:
    pairs = np.full(count, -1)
    for number, model_mode in table.pairs.items():
        place = ("measured", "pairs", number)
        if number not in map(str, range(1, count + 1)):
            raise InputError(f"there is no measured mode {quote(number)}. They run from 1 to {count}.", *place)
        if model_mode - 1 in pairs:
            problem = f"the model's mode {model_mode} is paired twice. Pair each measured mode with a different one."
            raise InputError(problem, *place)
        pairs[int(number) - 1] = model_mode - 1
    return pairs


def _replace_byte_offset(message: str, content: bytes) -> str:
    """Return the JSON parser's message with its byte offset, which no editor shows, replaced by a line number."""
    match = re.search(r" \(byte (\d+)\)", message)
    if not match:
        return message
    offset = int(match[1])
    line = content.count(b"\n", 0, offset) + 1
    excerpt = content[offset : offset + 20].decode(errors="ignore").split("\n")[0]
    return message.replace(match[0], f" in line {line}, at {quote(excerpt)}")


def _read_modes_file(path: Path, sensors: list[str], log: Log) -> tuple[list[float], list[dict[str, float]]]:
    """Return the frequencies in a file from `femrs identify`, and each mode's readings by channel."""
    try:
        text = read_text(path, MAX_MEGABYTES)[0]
        modes = msgspec.json.decode(text, type=_ModesFile).modes
    except InputError as error:
        raise InputError(f"{error.file}: {error.problem}", "measured", "file") from None
    except (msgspec.MsgspecError, RecursionError) as error:
        reason = _replace_byte_offset(str(error), text.encode())
        problem = f"{path} is not a file of modes ({reason}). Write one with `femrs identify RECORD --output FILE`."
        raise InputError(problem, "measured", "file") from None
    if not modes:
        raise InputError(f"{path} holds no mode. Identify some with --peaks, or type them in.", "measured", "file")

    channels = list(dict.fromkeys(name for mode in modes for name in mode.shape))
    unplaced = [name for name in channels if name not in sensors]
    unrecorded = [name for name in sensors if name not in channels]
    if sensors and unplaced == channels:
        problem = f"no sensor is named after a channel of {path.name}. Name them {format_list(channels)}."
        raise InputError(problem, "measured", "sensors")
    if not sensors:
        log.warn(f"The shapes in {path.name} are not compared. Place its channels under [measured.sensors].")
    elif unplaced:
        log.warn(
            f"These channels of {path.name} have no sensor, and are left out of the shapes: {format_list(unplaced)}."
        )
    if unrecorded:
        log.warn(
            f"These sensors have no channel in {path.name}, and are left out of the shapes: {format_list(unrecorded)}."
        )
    return [mode.frequency for mode in modes], [mode.shape for mode in modes]
