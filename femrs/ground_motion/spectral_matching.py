"""Changing a record until its response spectrum is a given one."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from femrs.ground_motion.integration import corrected
from femrs.ground_motion.resampling import divided
from femrs.ground_motion.response_spectrum import pseudo_acceleration, spaced
from femrs.ground_motion.sdof import respond

if TYPE_CHECKING:
    from femrs.common.arrays import Array, Index

_AIM = 0.04  # misfit
_ROUNDS = (15, 10, 10)  # between them, the periods that fit worst join those that are worked on


@dataclass(frozen=True)
class Target:
    psa: Callable[[Array], Array]  # m/s², at any periods
    shortest: float
    longest: float
    damping: float

    @property
    def periods(self) -> Array:
        """Where the misfit is measured."""
        return spaced(self.shortest, self.longest, 250)

    def ratios(self, acceleration: Array, step: float, periods: Array | None = None) -> Array:
        periods = self.periods if periods is None else periods
        return pseudo_acceleration(acceleration, step, periods, self.damping)[0] / self.psa(periods)


class Matcher:
    """The Fourier amplitudes are scaled to come near. Then the oscillators' peaks are all moved to the target, by the
    least change that does so. Changes follow the `envelope`, and hold no periods long enough to make the ground drift.
    """

    def __init__(self, step: float, target: Target, envelope: Array) -> None:
        self.step, self.target, self.envelope = step, target, envelope
        self.periods = target.periods[:: 3 if target.damping > 0.03 else 2]
        self.periods = np.union1d(self.periods, [target.longest])
        self.weight, share = np.sqrt(envelope), np.linspace(0, 1, len(envelope))
        # Half waves along the record, down to a period of 1.5 times the longest.
        waves = np.arange(min(int(2 * step * len(envelope) / (1.5 * target.longest)), 100) + 1)
        slow = self.weight * np.vstack([share, np.cos(np.pi * waves[:, None] * share)])
        self.slow = np.linalg.qr(slow.T)[0].astype(np.float32)

    def without_drift(self, values: Array) -> Array:
        unweighted = values / np.maximum(self.weight, 1e-9) * (self.weight > 0)
        return values - self.weight * (self.slow @ (unweighted @ self.slow))

    def fitted(self, values: Array, keeps_peak: bool) -> Array:
        """The peak acceleration is held to the target's, or with `keeps_peak` to the scaled record's if it is more."""
        values = self._at_rest(values / np.exp(np.log(self._ratios(values)).mean()))
        ceiling = max(1.1 * self.target.psa(np.zeros(1))[0], keeps_peak * np.abs(values).max())
        values, dense = self._roughly(values), self.target.periods
        found = []
        for rounds in _ROUNDS:
            values = self._closely(values, ceiling, rounds)
            misfit = np.abs(self.target.ratios(values, self.step) - 1)
            found.append((misfit.max(), values))
            if misfit.max() < 1.25 * _AIM:
                break
            self.periods = np.union1d(self.periods, dense[misfit > _AIM])
        return min(found, key=lambda pair: pair[0])[1]

    def _ratios(self, values: Array) -> Array:
        return self.target.ratios(values, self.step, self.periods)

    def _at_rest(self, values: Array) -> Array:
        return corrected(values, self.step, self.envelope)

    def _roughly(self, values: Array) -> Array:
        count = len(values)
        lines = np.log(np.maximum(np.fft.rfftfreq(2 * count, self.step), 1e-9))
        # Outside the range the record keeps its own shape.
        knots = -np.log([1.25 * self.periods[-1], *self.periods[::-1], self.periods[0] / 2])
        for _ in range(4):
            gain = np.exp(np.interp(lines, knots, np.pad(-np.log(self._ratios(values))[::-1], 1)))
            change = np.fft.irfft(np.fft.rfft(values, 2 * count) * (gain - 1))[:count]
            values = self._at_rest(values + self.without_drift(change * np.minimum(3 * self.envelope, 1)))
        return values

    def _closely(self, values: Array, ceiling: float, rounds: int) -> Array:
        def errors(motion: Array) -> Array:
            return np.append(np.abs(self._ratios(motion) - 1), max(np.abs(motion).max() / ceiling - 1, 0) / 2)

        now, restraint = errors(values), 0.03
        best = now.max(), values
        for _ in range(rounds):
            if best[0] < _AIM:
                break
            trial = self._at_rest(values + self._change(values, ceiling, restraint))
            after = errors(trial)
            growth = (after**4).sum() / (now**4).sum()
            restraint = max(restraint / 2, 1e-3) if growth < 1 else min(4 * restraint, 10)
            # A slightly worse step is taken too, since it lets another peak take the lead.
            if growth < 2:
                values, now = trial, after
                best = min(best, (now.max(), values), key=lambda pair: pair[0])
        return best[1]

    def _change(self, values: Array, ceiling: float, restraint: float) -> Array:
        """A peak is the record's product with the oscillator's impulse response, run backwards from the peak's time."""
        wanted, damping, count = self.target.psa(self.periods), self.target.damping, len(values)
        which, times, ratios = self._peaks(values, wanted)
        omega, root = (2 * np.pi / self.periods[which]).astype(np.float32), math.sqrt(1 - damping**2)
        clock = (self.step * np.arange(count)).astype(np.float32)
        angle = omega[:, None] * np.maximum(times.astype(np.float32)[:, None] - clock, 0)
        rows = np.exp(-np.minimum(damping * angle, 15)) * np.sin(root * angle)
        smoothing = np.sinc(self.step / self.periods[which]) ** 2  # of a record that is linear between samples
        rows *= (omega * self.step * smoothing / root / wanted[which]).astype(np.float32)[:, None]

        high = np.argsort(-np.abs(values))[:40]
        high = high[np.abs(values[high]) > ceiling]
        rows = np.vstack([rows, (high[:, None] == np.arange(count)) / np.float32(ceiling)])
        ratios = np.append(ratios, values[high] / ceiling)

        rows *= self.weight.astype(np.float32)
        rows -= rows @ self.slow @ self.slow.T
        products = (rows @ rows.T).astype(float)
        products += np.diag(restraint * products.diagonal() + 1e-12 * products.max())
        return self.weight * (np.linalg.solve(products, np.sign(ratios) - ratios).astype(np.float32) @ rows)

    def _peaks(self, values: Array, wanted: Array) -> tuple[Index, Array, Array]:
        """Each oscillator's largest peak, and its next few above the target: their times and signed ratios to it."""
        found = []
        for first in range(0, len(self.periods), 16):
            part, parts = slice(first, first + 16), math.ceil(10 * self.step / self.periods[first] - 1e-9)
            omega, step = 2 * np.pi / self.periods[part], self.step / parts
            signed = respond(divided(values, parts), step, omega, self.target.damping)[0]
            signed *= (omega**2 / wanted[part])[:, None]
            sizes = np.pad(np.abs(signed), ((0, 0), (1, 1)), "reflect")
            before, here, after = sizes[:, :-2], sizes[:, 1:-1], sizes[:, 2:]
            which, at = np.nonzero((here > before) & (here >= after) & (here > 0.9 * here.max(axis=1)[:, None]))
            before, here, after = before[which, at], here[which, at], after[which, at]
            shift = (after - before) / (2 * ((here - before) + (here - after)))  # to the top of a parabola
            top = np.copysign(here + shift * (after - before) / 4, signed[which, at])
            found.append((which + first, (at + shift) * step, top))
        which, times, ratios = map(np.concatenate, zip(*found, strict=True))
        order = np.lexsort((-np.abs(ratios), which))
        rank = np.arange(len(order)) - np.searchsorted(which[order], which[order])
        keep = order[(rank == 0) | ((rank < 4) & (np.abs(ratios[order]) > 1))]
        return which[keep], times[keep], ratios[keep]
