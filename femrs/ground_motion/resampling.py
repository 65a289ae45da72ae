"""Resampling a piecewise linear record at a constant time step, without losing its peaks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from femrs.common.messages import InputError, Log

if TYPE_CHECKING:
    from femrs.common.arrays import Array

MAX_SAMPLES = 2_000_000
_MAX_REFINED_SAMPLES = 200_000  # samples, for a step that is finer than the data's


def resample_evenly(times: Array, values: Array, lines: Sequence[int], file: str, log: Log) -> tuple[Array, float]:
    """Return the values at a constant time step from t = 0, and that step."""
    steps = np.diff(times)
    not_increasing = np.flatnonzero(steps <= 0)
    if not_increasing.size:
        at = not_increasing[0]
        fault = "stands still" if steps[at] == 0 else "runs backwards"
        problem = (
            f"time {fault}, from {times[at]:.10g} to {times[at + 1]:.10g} s. The first column must be increasing time."
        )
        raise InputError(problem, file=file, line=lines[at + 1])
    mean = float(times[-1] - times[0]) / len(steps)
    is_even = _is_even(times, mean)
    if not is_even:
        _check_no_gaps(times, values, lines, file, log)
    # A file that begins one step in leaves out the state of rest.
    begins_one_step_in = abs(times[0] / mean - 1) < 0.01 if is_even else 0 < times[0] <= steps.max()
    if begins_one_step_in:
        log.note(f"The record begins at {times[0]:g} s, and is taken to rise from zero at 0 s.")
        times, values = np.append(0, times), np.append(0, values)
    elif times[0]:
        log.note(f"The record begins at {times[0]:.10g} s. Time is counted from there.")
        times = times - times[0]
    if is_even:
        return values, float(f"{mean:.9g}")
    steps = np.diff(times)
    step = _find_common_divisor(times)
    how = "which keeps every point"
    if step is None:
        step = max(float(steps.min()) / 8, float(times[-1]) / _MAX_REFINED_SAMPLES)
        step = min(step, float(np.median(steps)) / 4)
        how = "with each peak moved to the nearest sample"
    if times[-1] / step > MAX_SAMPLES:
        raise InputError(
            f"a constant time step would take over {MAX_SAMPLES:,} samples. Shorten the record.", file=file
        )
    log.note(
        f"The time steps are uneven, from {steps.min():.3g} to {steps.max():.3g} s. "
        f"The record is resampled at {step:.4g} s, {how}."
    )
    return resample(times, values, step), step


def resample(times: Array, values: Array, step: float) -> Array:
    """Return the values at `step`. If it does not divide the times, each peak moves to the nearest sample."""
    count = round(times[-1] / step) + 1
    result = np.interp(step * np.arange(count), times, values)
    rises = np.sign(np.diff(values))
    turns = np.flatnonzero(rises[:-1] != rises[1:]) + 1
    turns = np.append(turns, [0, len(values) - 1])
    turns = turns[np.argsort(np.abs(values[turns]))]  # where two share a sample, the larger is written last
    result[np.minimum(np.rint(times[turns] / step).astype(int), count - 1)] = values[turns]
    return result


def subdivide_steps(values: Array, parts: int) -> Array:
    """Return the same record with each step divided into `parts`."""
    return np.interp(np.arange((len(values) - 1) * parts + 1) / parts, np.arange(len(values)), values)


def find_common_step(steps: Sequence[float], duration: float) -> tuple[float, bool]:
    """Return one time step for records with these steps, and whether it divides them all."""
    finest = min(steps)
    parts = math.lcm(*(Fraction(step / finest).limit_denominator(100).denominator for step in steps))
    ratios = [parts * step / finest for step in steps]
    if all(abs(ratio / round(ratio) - 1) < 1e-7 for ratio in ratios) and (
        parts <= 4 or parts * duration / finest <= _MAX_REFINED_SAMPLES
    ):
        return finest / parts, True
    return finest / 4, False


def _is_even(times: Array, mean: float) -> bool:
    """Tell whether the step is constant, allowing for rounded times, such as 256 a second to three decimals."""
    error = np.abs(times - times[0] - mean * np.arange(len(times))).max()
    if error <= 1e-3 * mean:
        return True
    last_digit = next((10.0**-places for places in range(9) if _are_whole(times * 10.0**places)), 0.0)
    return bool(len(times) >= 20 and error <= min(last_digit, 0.3 * mean))


def _are_whole(numbers: Array) -> bool:
    return bool(np.abs(numbers - np.rint(numbers)).max() < 1e-4)


def _find_common_divisor(times: Array) -> float | None:
    """Return the largest step that divides all the times, or None if it would give too many samples."""
    for places in range(7):
        ticks = times * 10**places
        if ticks[-1] < 1e15 and _are_whole(ticks):
            step = int(np.gcd.reduce(np.rint(ticks).astype(np.int64))) / 10**places
            if step and times[-1] / step <= max(_MAX_REFINED_SAMPLES, 4 * len(times)):
                return step
    return None


def _check_no_gaps(times: Array, values: Array, lines: Sequence[int], file: str, log: Log) -> None:
    """Reject a record with missing rows. A change of step, or a stretch of zeros, is not a gap."""
    steps = np.diff(times)
    usual = float(np.median(steps))
    long = (steps > 1.6 * usual) & ((values[:-1] != 0) | (values[1:] != 0))
    if len(steps) >= 4 and np.mean(np.abs(steps / usual - 1) < 0.3) >= 0.75:
        same = np.abs(np.diff(steps)) < 0.01 * steps[1:]
        runs = np.append(0, np.cumsum(~same))
        gaps = np.flatnonzero(long & (np.bincount(runs)[runs] < 5))
        if gaps.size:
            at = gaps[0]
            problem = (
                f"there is a gap from {times[at]:.10g} to {times[at + 1]:.10g} s, where the step is {usual:.4g} s. "
                "Restore the missing rows."
            )
            raise InputError(problem, file=file, line=lines[at + 1])
    elif len(steps) >= 20:
        gaps = np.flatnonzero(long & (steps > 20 * usual))
        if gaps.size:
            start, end = times[gaps[0]], times[gaps[0] + 1]
            log.warn(
                f"The record has no point from {start:g} to {end:g} s, and is interpolated linearly there. "
                "Check that this is not a gap."
            )
