"""Records that fit a design spectrum: scaled, matched or made from noise."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from femrs.common.messages import InputError
from femrs.ground_motion.psd import density_for
from femrs.ground_motion.record import Record
from femrs.ground_motion.resampling import divided
from femrs.ground_motion.response_spectrum import spaced
from femrs.ground_motion.spectral_matching import Matcher, Target

if TYPE_CHECKING:
    from femrs.common.arrays import Array

SAMPLES_A_CYCLE = 5  # at the shortest period
MOST_SAMPLES = 100_000


def scale_factors(ratios: Sequence[Array], floor: float) -> Array:
    """Each record's best fit in the logarithm; then all are raised until their mean is nowhere below `floor`."""
    factors = np.exp(-np.log(ratios).mean(axis=1))
    return factors * max(1, floor / (factors @ np.array(ratios) / len(factors)).min())


def match(record: Record, target: Target) -> Record:
    """The record's timing with the target's spectrum. It ends at rest where it began."""
    values, step = record.acceleration, record.step
    if (parts := math.ceil(SAMPLES_A_CYCLE * step / target.shortest - 1e-9)) > 1:
        _check_size((len(values) - 1) * parts + 1, step / parts, target)
        values, step = divided(values, parts), step / parts
    elif len(values) > 30_000 and (every := int(min(target.shortest / 10, 0.005) / step + 1e-9)) > 1:
        hat = np.bartlett(2 * every + 1)
        values, step = np.convolve(values, hat / hat.sum(), "same")[::every], step * every
    _check_size(len(values), step, target)
    window = np.hanning(2 * min(int(1.5 / step), 3000, (len(values) - 1) // 2) + 3)[1:-1]
    strength = np.sqrt(np.convolve(values**2, window, "same"))
    envelope = np.maximum(strength / strength.max(), 0.03) * _faded(len(values))
    notes = [f"{record.name}: It is matched at a step of {step:g} s, not {record.step:g} s."] * (step != record.step)
    values = Matcher(step, target, envelope).fitted(values, keeps_peak=True)
    return replace(record, acceleration=values, step=step, notes=[*record.notes, *notes])


def generate(target: Target, duration: float, step: float, seed: int) -> Record:
    """Noise with the target's power, which rises over 15 % of the duration, holds until 60 %, and dies away."""
    if SAMPLES_A_CYCLE * step > target.shortest * (1 + 1e-9):
        needed = target.shortest / SAMPLES_A_CYCLE
        raise InputError(f"a period of {target.shortest:g} s needs a step of {needed:g} s or less. Change one of them.")
    count = round(duration / step) + 1
    _check_size(count, step, target)
    periods = spaced(target.shortest, target.longest, 30)
    frequencies, density = density_for(periods, target.psa(periods), 0.6 * duration, target.damping)
    lines = np.fft.rfftfreq(count, step)
    # Beyond the range the power falls away.
    power = np.interp(lines, frequencies, density) * np.minimum(lines / frequencies[0], 1) ** 4
    power /= np.maximum(lines / frequencies[-1], 1) ** 4
    phases = np.exp(2j * np.pi * np.random.default_rng(seed).random(len(lines)))
    share = np.linspace(0, 1, count)
    envelope = np.minimum(share / 0.15, 1) ** 2 * np.exp(-6 * np.maximum(share - 0.6, 0)) * _faded(count)
    matcher = Matcher(step, target, envelope)
    noise = matcher.without_drift(envelope * np.fft.irfft(np.sqrt(power) * phases, count))
    return Record(matcher.fitted(noise, keeps_peak=False), step, name=f"artificial record {seed}")


def _check_size(count: int, step: float, target: Target) -> None:
    if count > MOST_SAMPLES or count * len(target.periods) > 500 * MOST_SAMPLES:
        raise InputError(
            f"{count:,} samples at {step:g} s are too many to match. Use a shorter record, or begin the range at a "
            "longer period."
        )
    if (count - 1) * step < target.longest or count < 20:
        problem = f"a record of {(count - 1) * step:g} s cannot be fitted at {target.longest:g} s."
        raise InputError(f"{problem} Use a longer one, or narrow the range.")


def _faded(count: int) -> Array:
    return np.minimum(np.minimum(np.arange(count), np.arange(count)[::-1]) / (0.02 * count), 1)
