"""Records that fit a design spectrum: by scaling, by spectral matching, or generated from noise."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from femrs.common.messages import InputError
from femrs.ground_motion.psd import fit_psd
from femrs.ground_motion.record import Record
from femrs.ground_motion.resampling import subdivide_steps
from femrs.ground_motion.response_spectrum import space_periods
from femrs.ground_motion.spectral_matching import SpectralMatcher, TargetSpectrum

if TYPE_CHECKING:
    from femrs.common.arrays import Array

SAMPLES_PER_CYCLE = 5  # at the shortest period
MAX_MATCHED_SAMPLES = 100_000


def compute_scale_factors(ratios: Sequence[Array], minimum: float) -> Array:
    """Return a scale factor for each record, given the ratios of its spectrum to the target.

    Each is a least-squares fit of the logarithms. All are then raised until the mean ratio is nowhere below `minimum`.
    """
    factors = np.exp(-np.log(ratios).mean(axis=1))
    return factors * max(1, minimum / (factors @ np.array(ratios) / len(factors)).min())


def match_record(record: Record, target: TargetSpectrum) -> Record:
    """Return the record modified to have the target spectrum, with zero final velocity and displacement."""
    values, step = record.acceleration, record.step
    parts = math.ceil(SAMPLES_PER_CYCLE * step / target.shortest - 1e-9)
    stride = int(min(target.shortest / 10, 0.005) / step + 1e-9)
    if parts > 1:
        _check_size((len(values) - 1) * parts + 1, step / parts, target)
        values, step = subdivide_steps(values, parts), step / parts
    elif len(values) > 30_000 and stride > 1:
        # A long record that is sampled more finely than the target needs is smoothed and decimated.
        hat = np.bartlett(2 * stride + 1)
        values, step = np.convolve(values, hat / hat.sum(), "same")[::stride], step * stride
    _check_size(len(values), step, target)
    window = np.hanning(2 * min(int(1.5 / step), 3000, (len(values) - 1) // 2) + 3)[1:-1]
    running_rms = np.sqrt(np.convolve(values**2, window, "same"))
    envelope = np.maximum(running_rms / running_rms.max(), 0.03) * _build_taper(len(values))
    notes = list(record.notes)
    if step != record.step:
        notes.append(f"{record.name}: The record is matched at a time step of {step:g} s, not {record.step:g} s.")
    values = SpectralMatcher(step, target, envelope).fit(values, keeps_peak=True)
    return replace(record, acceleration=values, step=step, notes=notes)


def generate_record(target: TargetSpectrum, duration: float, step: float, seed: int) -> Record:
    """Return an artificial record that matches the target spectrum, starting from noise with a compatible PSD.

    Its envelope rises over 15 % of the duration, is constant until 60 %, and then decays.
    """
    if SAMPLES_PER_CYCLE * step > target.shortest * (1 + 1e-9):
        needed = target.shortest / SAMPLES_PER_CYCLE
        raise InputError(f"a period of {target.shortest:g} s needs a step of {needed:g} s or less. Change one of them.")
    count = round(duration / step) + 1
    _check_size(count, step, target)
    periods = space_periods(target.shortest, target.longest, 30)
    frequencies, density = fit_psd(periods, target.psa(periods), 0.6 * duration, target.damping)
    fft_frequencies = np.fft.rfftfreq(count, step)
    # Beyond the range of periods the power decays.
    power = np.interp(fft_frequencies, frequencies, density) * np.minimum(fft_frequencies / frequencies[0], 1) ** 4
    power /= np.maximum(fft_frequencies / frequencies[-1], 1) ** 4
    phases = np.exp(2j * np.pi * np.random.default_rng(seed).random(len(fft_frequencies)))
    progress = np.linspace(0, 1, count)
    envelope = np.minimum(progress / 0.15, 1) ** 2 * np.exp(-6 * np.maximum(progress - 0.6, 0)) * _build_taper(count)
    matcher = SpectralMatcher(step, target, envelope)
    noise = matcher.remove_drift(envelope * np.fft.irfft(np.sqrt(power) * phases, count))
    return Record(matcher.fit(noise, keeps_peak=False), step, name=f"artificial record {seed}")


def _check_size(count: int, step: float, target: TargetSpectrum) -> None:
    if count > MAX_MATCHED_SAMPLES or count * len(target.periods) > 500 * MAX_MATCHED_SAMPLES:
        raise InputError(
            f"{count:,} samples at {step:g} s are too many to match. Use a shorter record, or begin the range at a "
            "longer period."
        )
    if (count - 1) * step < target.longest or count < 20:
        problem = f"a record of {(count - 1) * step:g} s cannot be fitted at {target.longest:g} s."
        raise InputError(f"{problem} Use a longer one, or narrow the range.")


def _build_taper(count: int) -> Array:
    """Return a window that tapers the first and last 2 % of the samples to zero."""
    return np.minimum(np.minimum(np.arange(count), np.arange(count)[::-1]) / (0.02 * count), 1)
