"""`femrs spectrum MODEL --floor NAME`: the response spectrum of a floor or a node in a time history."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

import numpy as np

from femrs.cli.shared.histories import convert_key_errors, load_history
from femrs.cli.shared.numbers import parse_number
from femrs.cli.spectrum.options import STANDARD_PERIODS, read_damping_ratios, read_periods
from femrs.cli.spectrum.output import ResponseSpectrumOutput, write_response_spectrum
from femrs.common.arrays import Array, divide_safely
from femrs.common.messages import InputError, Log, escape_controls, format_count, quote
from femrs.common.units import UnitSystem
from femrs.ground_motion.floor_spectra import compute_floor_spectrum
from femrs.ground_motion.record import G, Record
from femrs.ground_motion.response_spectrum import space_periods
from femrs.inputs.schema import values as v
from femrs.results.time_history import History, get_history_case

_MAX_BROADENING = 0.5
_RIGID_PERIOD = 0.03  # s. A mode with a shorter period moves with the ground.

Direction = str | float  # "x", "y" or "z", or an angle in degrees from +X.
Point = tuple[float, float]


def run_floor_spectrum(options: Namespace) -> None:
    """Compute the floor spectrum, and print, save or plot it."""
    _check_options(options)
    broadening = _parse_broadening(options.broaden)
    periods = read_periods(options)
    damping = read_damping_ratios(options)
    direction = _parse_direction(options.direction)
    log = Log()
    name, history = load_history(Path(options.files[0]), options, log)
    case = get_history_case(history)
    options.length = options.length or case.run.units.length
    point = _parse_point(options.point, case.run.units)

    suite = _compute_accelerations(history, options, direction, point)
    peaks = np.array([max(abs(record.acceleration).max() for record in records) for records in suite])
    ground_peak = max(abs(motion.ground_accelerations).max() for row in case.data.motions for motion in row)
    if peaks.max() <= 1e-9 * ground_peak * G / case.run.units.gravity:
        problem = "this location does not move in that direction in this time history. Choose another direction."
        raise InputError(problem, "--direction")

    modal_periods = 2 * np.pi / np.concatenate([case.run.modes[index].omega for index in case.data.positions])
    is_default = options.periods is None
    requested = np.append(0, STANDARD_PERIODS) if is_default else periods
    extra_periods = _choose_extra_periods(None if is_default else periods, modal_periods, broadening)
    applied_broadening = 0.0 if extra_periods is None else broadening
    spectrum = compute_floor_spectrum(suite, requested, damping, applied_broadening, options.envelope, extra_periods)
    if extra_periods is None:
        rows = np.arange(len(periods))
    elif is_default:
        rows = np.flatnonzero((spectrum.periods == 0) | ((spectrum.periods >= 0.01) & (spectrum.periods <= 10)))
    else:
        rows = np.searchsorted(spectrum.periods, requested)

    _warn_if_modes_are_missing(history, direction, log)
    output = ResponseSpectrumOutput(
        title=_format_title(name, history, options, direction, point, broadening),
        periods=spectrum.periods[rows],
        damping=damping,
        values={"psa": spectrum.psa[:, rows]},
        peak_acceleration=float(peaks.max() if options.envelope else peaks.mean()),
        individual_psa=list(spectrum.each[:, rows] / G) if len(spectrum.each) > 1 or broadening else [],
        is_floor=True,
    )
    write_response_spectrum(options, output, log)


def _compute_accelerations(
    history: History, options: Namespace, direction: Direction, point: Point | None
) -> list[list[Record]]:
    """Return the total acceleration of the floor or node, by ground motion and then by mass position."""
    case = get_history_case(history)
    if options.floor is None:
        table, location, flag = "nodes", options.node, "--node"
    else:
        table, location = "diaphragms", options.floor
        flag = "--point" if point and location in history.diaphragms else "--floor"
    suite = []
    with convert_key_errors(flag):
        for motion in range(1, len(history.suite) + 1):
            records = [
                case.compute_acceleration(table, location, direction, point, position, motion)
                for position in case.position_names
            ]
            suite.append(records)
    return suite


def _choose_extra_periods(requested: Array | None, modal_periods: Array, broadening: float) -> Array | None:
    """Return the periods to add so that no resonant peak is missed, or None if the requested periods are enough.

    `requested` is None if `--periods` was not given.
    """
    if requested is None:
        in_range = (modal_periods > 0.01) & (modal_periods < 10)
        return np.concatenate([space_periods(0.01, 10 * (1 + broadening), 40), modal_periods[in_range]])
    nonzero = requested[requested > 0]
    if not broadening or not nonzero.size:
        return None
    low = nonzero.min() * (1 - broadening)
    high = nonzero.max() * (1 + broadening)
    band_edges = np.outer(nonzero, [1 - broadening, 1 + broadening]).ravel()
    in_range = (modal_periods > low) & (modal_periods < high)
    return np.concatenate([space_periods(0.999 * low, 1.001 * high, 40), band_edges, modal_periods[in_range]])


def _format_title(
    name: str, history: History, options: Namespace, direction: Direction, point: Point | None, broadening: float
) -> str:
    title = f"Node {options.node}" if options.floor is None else f"Floor {options.floor}"
    if point:
        title += f" at ({point[0]:g}, {point[1]:g})"
    title += f" along {direction.upper()}" if isinstance(direction, str) else f" at {direction:g} deg"
    title += f' in "{name}"'
    if len(get_history_case(history).position_names) > 1:
        title += ", largest over the mass positions"
    if len(history.suite) > 1:
        title += f", {'envelope' if options.envelope else 'mean'} of {format_count(len(history.suite), 'motion')}"
    if broadening:
        title += f", broadened by {100 * broadening:g} %"
    return escape_controls(title)


def _check_options(options: Namespace) -> None:
    for flag in ("unit", "step", "channel", "baseline", "duration"):
        if getattr(options, flag):
            raise InputError("this flag does not apply to a floor spectrum. Leave it out.", f"--{flag}")
    if (options.source, options.to) != ("record", "response"):
        hint = "For another kind, first write the floor's acceleration with `femrs history`."
        flag = "--from" if options.source != "record" else "--to"
        raise InputError(f"a floor spectrum is always a response spectrum. {hint}", flag)
    if len(options.files) > 1:
        raise InputError("a floor spectrum takes one model, or one file of results.")
    if options.point is not None and options.floor is None:
        raise InputError("this flag gives a point on a floor. Leave it out, or use --floor.", "--point")
    if options.direction is None:
        raise InputError("give the direction in which the equipment moves: x, y, z, or degrees from +X.", "--direction")


def _parse_broadening(text: str | None) -> float:
    broadening = 0.0 if text is None else parse_number(text, v.Fraction, "--broaden")
    if broadening > _MAX_BROADENING:
        raise InputError(f"the maximum is {_MAX_BROADENING:g}. Write 15 % as 0.15.", "--broaden")
    return broadening


def _parse_direction(text: str) -> Direction:
    if text.lower() in ("x", "y", "z"):
        return text.lower()
    try:
        return parse_number(text, v.Angle, "--direction")
    except InputError:
        problem = f"{quote(text)} is not a direction. Give x, y, z, or degrees from +X."
        raise InputError(problem, "--direction") from None


def _parse_point(text: str | None, units: UnitSystem) -> Point | None:
    if text is None:
        return None
    parts = text.strip("() ").split(";" if ";" in text else ",")
    if len(parts) != 2:
        raise InputError("give the point's x and y, as in 18,12.5.", "--point")
    x, y = (parse_number(part, v.Length, "--point", units) for part in parts)
    return x, y


def _warn_if_modes_are_missing(history: History, direction: Direction, log: Log) -> None:
    """Warn about omitted modes. They add no resonant peaks, which affects accelerations far more than forces."""
    modes = get_history_case(history).run.modes[0]
    axes = [2] if direction == "z" else [0, 1]
    mass_ratio = divide_safely((modes.participation**2).sum(axis=0), modes.movable, 1.0)[axes].min()
    if mass_ratio < 1 - 1e-6:
        shortest = 2 * np.pi / modes.omega.max()
        if shortest > _RIGID_PERIOD:
            log.warn(
                f"The modes end at {shortest:.3g} s, so below that period the spectrum lacks the peaks of any higher "
                f"modes. Raise analysis.modes until they reach {_RIGID_PERIOD:g} s or the equipment's period."
            )
    if direction == "z" and not modes.movable[2]:
        log.warn(
            "The model has no vertical mass, so the spectrum lacks the vertical vibration of the floor. "
            "Set analysis.vertical_mass = true."
        )
