"""The steady random shaking that a spectrum stands for, and what it does to a system's roots."""

from __future__ import annotations

import numpy as np

from femrs.analysis.response_spectrum.accelerations import accelerations
from femrs.common.arrays import Array, Mask, ratio
from femrs.common.messages import Log
from femrs.inputs.spectra import Curves

# A root that only decays, at the rate ω, has the white-noise peak of an oscillator of that ω with this damping.
DECAYING = 0.5
_STEP = 0.015  # in the logarithm of the frequency
_SHORTEST = 0.02  # s: unless a spectrum has points below it, the ground is taken to have no power there
_SHARP, _SHARPEST = 0.04, 1e-3  # damping ratios: under the first, a resonance gets points of its own
_ROUNDS = 10
_AT_ONCE = 2000  # frequencies


class Power:
    """Up to a factor, Sa² = ∫G dω + (π/4ζ - 1)·ω·G: the slower shaking, which an oscillator follows, and resonance.

    That is exact for white noise, needs no duration, and is solved for the density G from the slow end up.
    """

    def __init__(self, curves: Curves) -> None:
        self.curves, self._slowest = curves, 2 * np.pi / curves.periods[-1]
        shortest = min(_SHORTEST, *(period for period in curves.periods if period > 1e-5))
        self._omega = np.exp(np.arange(np.log(self._slowest / 4), np.log(2 * np.pi / shortest) + _STEP, _STEP))
        stated = min(curves.damping, key=lambda one: abs(one - 0.05))
        within = np.maximum(self._omega, self._slowest)  # beyond its end, the spectrum holds its displacement
        felt = accelerations(curves, within, np.full(len(within), stated), Log()) * (self._omega / within) ** 2
        resonance, slower, powers = np.pi / (4 * np.clip(stated, 0.005, 0.3)) - 1, 0.0, []
        for square in (felt**2).tolist():
            powers.append(max(square - slower, 0) / resonance)
            slower += _STEP * powers[-1]
        # The relation leaves out how an oscillator magnifies the slower shaking, so the true gains then mend it.
        share = np.exp(_STEP * np.arange(1 - len(felt), len(felt)))
        gains, found = 1 / ((1 - share**-2) ** 2 + (2 * max(stated, 0.02) / share) ** 2), np.array(powers)
        for _ in range(_ROUNDS):
            found *= ratio(felt**2, np.convolve(found, gains, "valid") * _STEP)
        self._density = found / self._omega

    def covariance(self, omega: Array, damping: Array, oscillates: Mask) -> Array:
        """Of the peaks of: each oscillating root's displacement; each root's velocity; the ground's acceleration.

        A root's peak factor is the spectrum's over the root mean square, for an oscillator like it.
        """
        damping = np.where(oscillates, damping, DECAYING)
        like = np.append(np.maximum(omega, self._slowest), 1e3 * self._omega[-1])  # the last moves with the ground
        felt = accelerations(self.curves, like, np.append(damping, 0.05), Log())
        damping = np.maximum(np.append(damping, DECAYING), _SHARPEST)
        size = oscillates.sum() + len(like)
        found, squares = np.zeros((size, size)), np.zeros(len(like))
        grid, weights = self._points(like, damping)
        for some in np.array_split(np.arange(len(grid)), 1 + len(grid) // _AT_ONCE):
            s, weight = 1j * grid[some, None], weights[some, None]
            squares += (abs(weight * like**2 / (s**2 + 2 * damping * like * s + like**2)) ** 2).sum(axis=0)
            moved = weight / (s**2 + 2 * damping[:-1] * omega * s + omega**2)
            gains = np.hstack([moved[:, oscillates], np.where(oscillates, s * moved, weight / (s + omega)), weight])
            parts = np.vstack([gains.real, gains.imag])
            found += parts.T @ parts
        factors = ratio(felt, np.sqrt(squares))
        factors = np.append(factors[:-1][oscillates], factors)
        return found * factors * factors[:, None]

    def _points(self, omega: Array, damping: Array) -> tuple[Array, Array]:
        """Frequencies, and the root of the power that each stands for."""
        sharp = (damping < _SHARP - 1e-9) & (omega < self._omega[-1])
        widths = damping[sharp, None]
        near = omega[sharp, None] * (1 + widths * np.sinh(np.arcsinh(3 * _STEP / widths) * np.linspace(-1, 1, 41)))
        grid = np.sort(np.append(self._omega, near))
        bands = np.convolve(np.diff(grid), [0.5, 0.5])
        return grid, np.sqrt(bands * np.interp(grid, self._omega, self._density, 0, 0))
