"""The periods, damping ratios and duration given to `femrs spectrum`."""

from __future__ import annotations

from argparse import Namespace
from typing import TYPE_CHECKING

import numpy as np

from femrs.cli.shared.numbers import parse_number, parse_numbers
from femrs.common.messages import InputError
from femrs.ground_motion.response_spectrum import check_oscillators, space_periods
from femrs.inputs.schema import values as v
from femrs.inputs.spectra import DEFAULT_DAMPING

if TYPE_CHECKING:  # Importing this at run time would load SciPy, which is slow.
    from femrs.common.arrays import Array

# The periods, in seconds, that are printed when --periods is not given.
STANDARD_PERIODS = (
    0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5, 10,
)  # fmt: skip
_MAX_DAMPING_RATIOS = 20


def read_periods(options: Namespace, shortest: float = 0.01, longest: float = 10) -> Array:
    """Return the periods of `--periods`, or by default a grid that is fine enough for a file or a plot."""
    if options.periods is not None:
        periods = check_oscillators(parse_numbers(options.periods, v.Period, "--periods"), 0)[0]
        if options.output and (len(periods) < 2 or (np.diff(periods) <= 0).any()):
            raise InputError("a spectrum file needs at least two periods, in increasing order.", "--periods")
        return periods
    periods = np.array([float(f"{period:.4g}") for period in space_periods(shortest, longest, 100)[1:-1]])
    periods = np.union1d(periods, [shortest, *STANDARD_PERIODS, longest])
    return periods[(periods >= shortest) & (periods <= longest)]


def read_periods_from_zero(options: Namespace, shortest: float = 0.01, longest: float = 10) -> Array:
    """Return the same periods as `read_periods`, but start the default grid at zero, as a response spectrum does."""
    periods = read_periods(options, shortest, longest)
    return np.append(0, periods) if options.periods is None else periods


def read_damping_ratios(options: Namespace) -> Array:
    """Return the ratios of `--damping`, or the default ratio."""
    ratios = [DEFAULT_DAMPING] if options.damping is None else parse_numbers(options.damping, v.Fraction, "--damping")
    if len(ratios) > _MAX_DAMPING_RATIOS or (options.output and (np.diff(ratios) <= 0).any()):
        problem = f"give at most {_MAX_DAMPING_RATIOS} ratios, in increasing order if they are written to a file."
        raise InputError(problem, "--damping")
    return np.array(ratios)


def read_duration(options: Namespace) -> float:
    """Return the value of `--duration`, which is required, in seconds."""
    if options.duration is None:
        problem = "the peak response to a PSD depends on its duration. Give the strong-motion duration in seconds."
        raise InputError(problem, "--duration")
    duration = parse_number(options.duration, v.Duration, "--duration")
    if not 0.1 <= duration <= 1e6:
        raise InputError("give a duration from 0.1 to 1,000,000 seconds.", "--duration")
    return duration
