"""`femrs spectrum MODEL --floor NAME`."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

import numpy as np

from femrs.cli.history import as_input, direction_of, history_of
from femrs.cli.record_options import number
from femrs.cli.spectrum import _PRINTED, _dampings, _periods, _put_response
from femrs.common.arrays import Array, ratio
from femrs.common.messages import InputError, Log, counted, printable
from femrs.ground_motion import floor_spectra
from femrs.ground_motion.record import G
from femrs.ground_motion.response_spectrum import spaced
from femrs.inputs.schema import values as v
from femrs.results.time_history import History

_MOST_BROADENING = 0.5
_RIGID = 0.03  # s: a mode this quick follows the ground


def floor_spectrum(options: Namespace) -> None:
    broaden, log = _checked(options), Log()
    periods, damping, direction = _periods(options), _dampings(options), direction_of(options.direction, "--direction")
    name, history = history_of(Path(options.files[0]), options, log)
    options.length = options.length or history._record.units.length
    table, at = ("nodes", options.node) if options.floor is None else ("diaphragms", options.floor)
    point, motions = _point(options.point, history), range(1, len(history.suite) + 1)
    with as_input(
        "--node" if options.floor is None else "--point" if point and at in history.diaphragms else "--floor"
    ):
        suite = [
            [history._acceleration(table, at, direction, point, position, motion) for position in history._positions]
            for motion in motions
        ]
    peaks = np.array([max(abs(one.acceleration).max() for one in row) for row in suite])
    ground = max(abs(one.shaking).max() for row in history._history.motions for one in row)
    if peaks.max() <= 1e-9 * ground * G / history._record.units.gravity:
        raise InputError("this place does not move that way in this history. Choose another.", "--direction")

    modes = [history._record.modes[index] for index in history._history.positions]
    own = 2 * np.pi / np.concatenate([one.omega for one in modes])
    fill: Array | None = None
    if options.periods is None:
        asked = np.append(0, _PRINTED)
        fill = np.concatenate([spaced(0.01, 10 * (1 + broaden), 40), own[(own > 0.01) & (own < 10)]])
    else:
        asked = periods
        if broaden and (flexible := periods[periods > 0]).size:
            low, high = flexible.min() * (1 - broaden), flexible.max() * (1 + broaden)
            edges = np.outer(flexible, [1 - broaden, 1 + broaden]).ravel()
            fill = np.concatenate([spaced(0.999 * low, 1.001 * high, 40), edges, own[(own > low) & (own < high)]])
    found = floor_spectra.floor_spectrum(suite, asked, damping, broaden * (fill is not None), options.envelope, fill)
    if fill is None:
        rows = np.arange(len(periods))
    elif options.periods is None:
        rows = np.flatnonzero((found.periods == 0) | ((found.periods >= 0.01) & (found.periods <= 10)))
    else:
        rows = np.searchsorted(found.periods, asked)
    _doubt_the_modes(history, direction, log)
    parts = [
        f"{'Node' if options.floor is None else 'Floor'} {at}",
        point and f"at ({point[0]:g}, {point[1]:g})",
        f"along {direction.upper()}" if isinstance(direction, str) else f"at {direction:g} deg",
        f'in "{name}"',
    ]
    ways = [
        len(history._positions) > 1 and "largest over the mass positions",
        len(suite) > 1 and f"{'envelope' if options.envelope else 'mean'} of {counted(len(suite), 'motion')}",
        broaden and f"broadened by {100 * broaden:g} %",
    ]
    title = printable(", ".join([" ".join(str(part) for part in parts if part), *(str(way) for way in ways if way)]))
    each = list(found.each[:, rows] / G) if len(found.each) > 1 or broaden else []
    peak = float(peaks.max() if options.envelope else peaks.mean())
    _put_response(options, title, found.periods[rows], damping, {"psa": found.psa[:, rows]}, peak, log, each, "floor")


def _checked(options: Namespace) -> float:
    """The broadening, once the options are known to go together."""
    for key in ("unit", "step", "channel", "baseline", "duration"):
        if getattr(options, key):
            raise InputError("it has no use with a floor's spectrum. Leave it out.", f"--{key}")
    if (options.source, options.to) != ("record", "response"):
        problem = "a floor gives a response spectrum. For another, write its acceleration with `femrs history`."
        raise InputError(problem, "--from" if options.source != "record" else "--to")
    if len(options.files) > 1:
        raise InputError("give one model, or one file of results.")
    if options.point is not None and options.floor is None:
        raise InputError("it is a place on a floor. Leave it out, or give --floor.", "--point")
    if options.direction is None:
        raise InputError("say which way the equipment swings: x, y, z, or degrees from +X.", "--direction")
    broaden = 0.0 if options.broaden is None else number(options.broaden, v.Fraction, "--broaden")
    if broaden > _MOST_BROADENING:
        raise InputError(f"give up to {_MOST_BROADENING:g}. Write 15 % as 0.15.", "--broaden")
    return broaden


def _point(text: str | None, history: History) -> tuple[float, float] | None:
    if text is None:
        return None
    if len(parts := text.strip("() ").split(";" if ";" in text else ",")) != 2:
        raise InputError("give its x and y, as in 18,12.5.", "--point")
    x, y = (number(part, v.Length, "--point", history._record.units) for part in parts)
    return x, y


def _doubt_the_modes(history: History, direction: str | float, log: Log) -> None:
    """The modes that were left out add no resonance, and accelerations feel that far more than forces do."""
    modes = history._record.modes[0]
    axes = [2] if direction == "z" else [0, 1]
    reached = ratio((modes.participation**2).sum(axis=0), modes.movable, 1.0)[axes].min()
    if reached < 1 - 1e-6 and (shortest := 2 * np.pi / modes.omega.max()) > _RIGID:
        log.warn(
            f"The modes end at {shortest:.3g} s, so below that period the spectrum lacks the peaks of any quicker "
            f"ones. Raise analysis.modes until they reach {_RIGID:g} s, or the equipment's period."
        )
    if direction == "z" and not modes.movable[2]:
        log.warn("No mass moves vertically, so the floor's own bounce is missing. Set analysis.vertical_mass = true.")
