"""Spectral matching: modifying a record until its response spectrum fits a target."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from femrs.ground_motion.integration import correct_baseline
from femrs.ground_motion.resampling import subdivide_steps
from femrs.ground_motion.response_spectrum import compute_pseudo_acceleration, space_periods
from femrs.ground_motion.sdof import integrate_oscillators

if TYPE_CHECKING:
    from femrs.common.arrays import Array, Index

_TARGET_MISFIT = 0.04  # misfit
_ROUNDS = (15, 10, 10)  # iterations of each stage; after each, the periods that fit worst are added


@dataclass(frozen=True)
class TargetSpectrum:
    """A target spectrum, with the range of periods and the damping ratio at which it is to be matched."""

    psa: Callable[[Array], Array]  # m/s², at any periods
    shortest: float
    longest: float
    damping: float

    @property
    def periods(self) -> Array:
        """The periods at which the misfit is measured."""
        return space_periods(self.shortest, self.longest, 250)

    def compute_ratios(self, acceleration: Array, step: float, periods: Array | None = None) -> Array:
        """Return the ratios of a record's spectrum to the target."""
        periods = self.periods if periods is None else periods
        return compute_pseudo_acceleration(acceleration, step, periods, self.damping)[0] / self.psa(periods)


class SpectralMatcher:
    """Spectral matching in the frequency domain, refined in the time domain.

    The Fourier amplitudes are scaled first. Then the peaks of all oscillators are moved to the target at once, by a
    regularised minimum-norm change. Changes follow `envelope`, and contain no periods long enough to cause drift.
    """

    def __init__(self, step: float, target: TargetSpectrum, envelope: Array) -> None:
        self.step, self.target, self.envelope = step, target, envelope
        self.periods = target.periods[:: 3 if target.damping > 0.03 else 2]
        self.periods = np.union1d(self.periods, [target.longest])
        self.weight = np.sqrt(envelope)
        progress = np.linspace(0, 1, len(envelope))
        # Half waves along the record, down to a period of 1.5 times the longest.
        waves = np.arange(min(int(2 * step * len(envelope) / (1.5 * target.longest)), 100) + 1)
        long_waves = self.weight * np.vstack([progress, np.cos(np.pi * waves[:, None] * progress)])
        self.long_waves = np.linalg.qr(long_waves.T)[0].astype(np.float32)

    def remove_drift(self, values: Array) -> Array:
        """Return a change of acceleration without the long periods that would make the ground drift."""
        unweighted = values / np.maximum(self.weight, 1e-9) * (self.weight > 0)
        return values - self.weight * (self.long_waves @ (unweighted @ self.long_waves))

    def fit(self, values: Array, keeps_peak: bool) -> Array:
        """Return the matched accelerations.

        Their peak is limited to near the target's, or with `keeps_peak` to that of the scaled record if it is larger.
        """
        values = self._correct_baseline(values / np.exp(np.log(self._compute_ratios(values)).mean()))
        max_peak = 1.1 * self.target.psa(np.zeros(1))[0]
        if keeps_peak:
            max_peak = max(max_peak, np.abs(values).max())
        values = self._scale_fourier_amplitudes(values)
        attempts = []
        for rounds in _ROUNDS:
            values = self._adjust_in_time_domain(values, max_peak, rounds)
            misfit = np.abs(self.target.compute_ratios(values, self.step) - 1)
            attempts.append((misfit.max(), values))
            if misfit.max() < 1.25 * _TARGET_MISFIT:
                break
            self.periods = np.union1d(self.periods, self.target.periods[misfit > _TARGET_MISFIT])
        return min(attempts, key=lambda pair: pair[0])[1]

    def _compute_ratios(self, values: Array) -> Array:
        return self.target.compute_ratios(values, self.step, self.periods)

    def _correct_baseline(self, values: Array) -> Array:
        return correct_baseline(values, self.step, self.envelope)

    def _scale_fourier_amplitudes(self, values: Array) -> Array:
        count = len(values)
        log_frequencies = np.log(np.maximum(np.fft.rfftfreq(2 * count, self.step), 1e-9))
        # Outside the range the record keeps its own shape.
        knots = -np.log([1.25 * self.periods[-1], *self.periods[::-1], self.periods[0] / 2])
        for _ in range(4):
            gain = np.exp(np.interp(log_frequencies, knots, np.pad(-np.log(self._compute_ratios(values))[::-1], 1)))
            change = np.fft.irfft(np.fft.rfft(values, 2 * count) * (gain - 1))[:count]
            values = self._correct_baseline(values + self.remove_drift(change * np.minimum(3 * self.envelope, 1)))
        return values

    def _adjust_in_time_domain(self, values: Array, max_peak: float, rounds: int) -> Array:
        """Return the best of up to `rounds` regularised corrections in the time domain."""

        def compute_errors(motion: Array) -> Array:
            return np.append(np.abs(self._compute_ratios(motion) - 1), max(np.abs(motion).max() / max_peak - 1, 0) / 2)

        now = compute_errors(values)
        regularisation = 0.03
        best = now.max(), values
        for _ in range(rounds):
            if best[0] < _TARGET_MISFIT:
                break
            trial = self._correct_baseline(values + self._compute_change(values, max_peak, regularisation))
            after = compute_errors(trial)
            growth = (after**4).sum() / (now**4).sum()
            regularisation = max(regularisation / 2, 1e-3) if growth < 1 else min(4 * regularisation, 10)
            # A slightly worse step is taken too, since it lets another peak take the lead.
            if growth < 2:
                values, now = trial, after
                best = min(best, (now.max(), values), key=lambda pair: pair[0])
        return best[1]

    def _compute_change(self, values: Array, max_peak: float, regularisation: float) -> Array:
        """Return the smallest change of acceleration that moves every peak to its target.

        By Duhamel's integral, a peak is the product of the record with the impulse response, reversed from its time.
        """
        target_psa = self.target.psa(self.periods)
        damping = self.target.damping
        count = len(values)
        oscillator, times, ratios = self._find_peaks(values, target_psa)
        omega = (2 * np.pi / self.periods[oscillator]).astype(np.float32)
        root = math.sqrt(1 - damping**2)
        sample_times = (self.step * np.arange(count)).astype(np.float32)
        angle = omega[:, None] * np.maximum(times.astype(np.float32)[:, None] - sample_times, 0)
        rows = np.exp(-np.minimum(damping * angle, 15)) * np.sin(root * angle)
        smoothing = np.sinc(self.step / self.periods[oscillator]) ** 2  # of a record that is linear between samples
        rows *= (omega * self.step * smoothing / root / target_psa[oscillator]).astype(np.float32)[:, None]

        high = np.argsort(-np.abs(values))[:40]
        high = high[np.abs(values[high]) > max_peak]
        rows = np.vstack([rows, (high[:, None] == np.arange(count)) / np.float32(max_peak)])
        ratios = np.append(ratios, values[high] / max_peak)

        rows *= self.weight.astype(np.float32)
        rows -= rows @ self.long_waves @ self.long_waves.T
        products = (rows @ rows.T).astype(float)
        products += np.diag(regularisation * products.diagonal() + 1e-12 * products.max())
        return self.weight * (np.linalg.solve(products, np.sign(ratios) - ratios).astype(np.float32) @ rows)

    def _find_peaks(self, values: Array, target_psa: Array) -> tuple[Index, Array, Array]:
        """Return the oscillator, time and signed ratio to the target of each maximum, and of a few peaks above it."""
        peaks = []
        for first in range(0, len(self.periods), 16):
            part = slice(first, first + 16)
            parts = math.ceil(10 * self.step / self.periods[first] - 1e-9)
            omega = 2 * np.pi / self.periods[part]
            step = self.step / parts
            signed = integrate_oscillators(subdivide_steps(values, parts), step, omega, self.target.damping)[0]
            signed *= (omega**2 / target_psa[part])[:, None]
            sizes = np.pad(np.abs(signed), ((0, 0), (1, 1)), "reflect")
            before, here, after = sizes[:, :-2], sizes[:, 1:-1], sizes[:, 2:]
            oscillator, at = np.nonzero((here > before) & (here >= after) & (here > 0.9 * here.max(axis=1)[:, None]))
            before, here, after = before[oscillator, at], here[oscillator, at], after[oscillator, at]
            shift = (after - before) / (2 * ((here - before) + (here - after)))  # to the top of a parabola
            top = np.copysign(here + shift * (after - before) / 4, signed[oscillator, at])
            peaks.append((oscillator + first, (at + shift) * step, top))
        oscillator, times, ratios = map(np.concatenate, zip(*peaks, strict=True))
        order = np.lexsort((-np.abs(ratios), oscillator))
        rank = np.arange(len(order)) - np.searchsorted(oscillator[order], oscillator[order])
        keep = order[(rank == 0) | ((rank < 4) & (np.abs(ratios[order]) > 1))]
        return oscillator[keep], times[keep], ratios[keep]
