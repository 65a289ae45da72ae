"""Exact response of SDOF oscillators, u'' + 2 ζ ω u' + ω² u = load, to a piecewise linear load.

For ground motion the load is minus the ground acceleration. The step's transition matrix is a matrix exponential. A
block of steps is then one matrix product, and the states at the starts of the blocks follow by recursive doubling.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from femrs.common.arrays import Array, Index

_BLOCK = 32  # steps
_CHUNK_SIZE = 2**15  # values, which stay in the processor's cache
_LEVELS = 10  # halvings beyond a thirtieth of a radian, where a chord is as good as the curve
_TOLERANCE = 1e-7  # of a peak


def integrate_oscillators(
    load: Array, step: float, omega: Any, damping: Any, start: Array | None = None
) -> tuple[Array, Array]:
    """Return displacement and velocity, each (oscillators, samples), for any omega and damping of zero or more.

    `load` is per unit mass: (samples,) for all, or (oscillators, samples). `start` is (oscillators, 2), the
    displacement and velocity at the first sample. By default the oscillators start at rest.
    """
    omega, damping = _broadcast_flat(omega, damping)
    return _BlockIntegrator(step, compute_transition(step, omega, damping)).respond(
        np.asarray(load, dtype=float), slice(None), start
    )


def compute_transition(step: Any, omega: Array, damping: Array) -> Array:
    """Return the matrices (oscillators, 2, 4) that give u and v after `step` from u, v, the load and its slope."""
    return _compute_transitions(step, omega, damping, 0)[0]


def _compute_transitions(step: Any, omega: Array, damping: Array, levels: int) -> list[Array]:
    """Return the transition matrices over the step, its half, its quarter and so on.

    They come from a Taylor series with scaling and squaring, because the closed forms lose digits at long periods and
    near critical damping. There are `levels` more halvings than the series needs.
    """
    rates = np.zeros((len(omega), 4, 4))
    rates[:, 0, 1] = rates[:, 1, 2] = rates[:, 2, 3] = 1
    rates[:, 1, 0], rates[:, 1, 1] = -(omega**2), -2 * damping * omega
    halvings = int(np.ceil(np.log2(np.max(32 * step * omega * (1 + 2 * damping), initial=1)))) + levels
    rates *= np.reshape(step, (-1, 1, 1)) / 2.0**halvings
    change = rates / 10  # the exponential less the identity, which keeps small terms exact
    for order in range(9, 0, -1):
        change = (rates + rates @ change) / order
    matrices = [change[:, :2] + np.eye(2, 4)]
    for _ in range(halvings):
        change = 2 * change + change @ change
        matrices.append(change[:, :2] + np.eye(2, 4))
    return matrices[::-1]


def _broadcast_flat(omega: Any, damping: Any) -> tuple[Array, Array]:
    omega, damping = np.broadcast_arrays(np.asarray(omega, dtype=float), np.asarray(damping, dtype=float))
    return omega.ravel(), damping.ravel()


class _BlockIntegrator:
    """The response over blocks of steps, each computed as a convolution.

    Once the part due to the current load sample is removed, the state follows z[k + 1] = A z[k] + G load[k].
    """

    def __init__(self, step: float, matrix: Array) -> None:
        free, self.present = matrix[:, :, :2], matrix[:, :, 3] / step
        gain = (free @ self.present[:, :, None])[:, :, 0] + matrix[:, :, 2] - self.present
        powers = np.broadcast_to(np.eye(2), (len(matrix), 1, 2, 2))
        while powers.shape[1] < _BLOCK:
            powers, free = np.concatenate([powers, powers @ free[:, None]], axis=1), free @ free
        self.across = free.transpose(0, 2, 1)
        self.powers = powers
        self.later = np.einsum("njab,nb->naj", powers, gain)  # the state j + 1 steps after a unit sample

    def respond(self, load: Array, part: slice, start: Array | None = None) -> tuple[Array, Array]:
        """Return the displacement and velocity of the oscillators in `part`."""
        present, later, across = self.present[part], self.later[part], self.across[part]
        count, samples = len(present), load.shape[-1]
        blocks = math.ceil(samples / _BLOCK)
        padded = np.zeros((*load.shape[:-1], blocks * _BLOCK))
        padded[..., :samples] = load
        padded = padded.reshape(*load.shape[:-1], blocks, _BLOCK)

        states = np.empty((count, blocks, 2))
        states[:, 0] = (0 if start is None else start) - present * load[..., :1]
        states[:, 1:] = padded[..., :-1, :] @ np.ascontiguousarray(later[:, :, ::-1].transpose(0, 2, 1))
        reach = 1
        while reach < blocks:
            states[:, reach:] += states[:, :-reach] @ across
            across, reach = across @ across, 2 * reach

        inputs = np.empty((count, blocks, _BLOCK + 2))
        inputs[..., :_BLOCK], inputs[..., _BLOCK:] = padded, states
        pulse = np.concatenate([np.zeros((count, 2, _BLOCK - 1)), present[:, :, None], later[:, :, :-1]], axis=2)
        kernels = np.empty((count, 2, _BLOCK + 2, _BLOCK))
        kernels[:, :, :_BLOCK] = np.lib.stride_tricks.sliding_window_view(pulse, _BLOCK, axis=2)[:, :, ::-1]
        kernels[:, :, _BLOCK:] = self.powers[part].transpose(0, 2, 3, 1)
        u, v = ((inputs @ kernels[:, row]).reshape(count, blocks * _BLOCK)[:, :samples] for row in (0, 1))
        return u, v


class OscillatorPeaks(NamedTuple):
    """The peak responses of oscillators, and their final state."""

    values: Array  # (quantities, oscillators): displacement, then velocity and ω² u + 2 ζ ω u' unless skipped
    end: Array  # (oscillators, 2): the last displacement and velocity


def find_oscillator_peaks(
    load: Array, step: float, omega: Any, damping: Any, displacement_only: bool = False
) -> OscillatorPeaks:
    """Return the peak magnitudes under one load, including peaks between samples. Omega must be above zero.

    Within a step the motion is a straight line plus a free vibration, whose energy cannot grow. That bounds the peak
    in each step, so only the steps that could hold the maximum are searched. With `displacement_only` the velocity and
    acceleration are skipped.
    """
    omega, damping = _broadcast_flat(omega, damping)
    load = np.asarray(load, dtype=float)
    halves = _compute_transitions(step, omega, damping, _LEVELS)
    slope = np.diff(load) / step
    blocks = _BlockIntegrator(step, halves[0])
    ones, zeros = np.ones_like(omega), np.zeros_like(omega)
    # Each quantity as a multiple of u and one of u'.
    coefficients = [(ones, zeros), (zeros, ones), (omega**2, 2 * damping * omega)]
    if displacement_only:
        coefficients = coefficients[:1]
    searches = [_PeakSearch(step, halves, omega, damping, *pair) for pair in coefficients]
    end = np.empty((len(omega), 2))
    size = max(_CHUNK_SIZE // len(load), 1)
    for first in range(0, len(omega), size):
        part = slice(first, first + size)
        u, v = blocks.respond(load, part)
        end[part, 0], end[part, 1] = u[:, -1], v[:, -1]
        amplitude = _compute_free_amplitude(
            u[:, :-1], v[:, :-1], load[:-1], slope, omega[part, None], damping[part, None]
        )
        quantities = [u]
        if not displacement_only:
            quantities += [v, searches[2].of_u[part, None] * u + searches[2].of_v[part, None] * v]
        for values, search in zip(quantities, searches, strict=True):
            oscillator, at = search.screen(np.abs(values), amplitude, part)
            search.add(oscillator + first, np.array([u[oscillator, at], v[oscillator, at], load[at], slope[at]]))
    return OscillatorPeaks(np.array([search.finish() for search in searches]), end)


def _compute_free_amplitude(u: Array, v: Array, load: Array, slope: Array, omega: Array, damping: Array) -> Array:
    """Return the amplitude of the free vibration within a step, as a displacement."""
    rate = slope * omega**-3
    offset = u - load * omega**-2
    offset += 2 * damping * rate
    rate -= v * (1 / omega)
    offset *= offset
    rate *= rate
    offset += rate
    return np.sqrt(offset, out=offset)


class _PeakSearch:
    """A branch-and-bound search for the peak of `of_u` u + `of_v` v, by bisecting the steps that could hold it."""

    def __init__(
        self, step: float, halves: list[Array], omega: Array, damping: Array, of_u: Array, of_v: Array
    ) -> None:
        self.step = step
        self.omega = omega
        self.damping = damping
        self.of_u = of_u
        self.of_v = of_v
        self.best = np.zeros(len(omega))
        a, b = of_u, of_v * omega
        self.unit_peak = np.hypot(a, b)  # of the quantity, for a unit amplitude
        for _ in range(2):
            a, b = -b, a - 2 * damping * b
        self.chord_error = np.hypot(a, b) * omega**2 / 8  # its rise above a chord of unit length
        self._queue: list[tuple[Index, Array]] = []
        self._count = 0
        self._halves = halves

    def screen(self, sizes: Array, amplitude: Array, part: slice) -> tuple[Index, Index]:
        """Record the peaks at the samples, and return the oscillators and steps that could hold larger ones."""
        self.best[part] = sizes.max(axis=1)
        bound = amplitude * np.minimum(self.chord_error[part] * self.step**2, 2 * self.unit_peak[part])[:, None]
        bound += np.maximum(sizes[:, :-1], sizes[:, 1:])
        candidates = np.flatnonzero(bound > self.best[part, None] * (1 + _TOLERANCE))
        return np.divmod(candidates, max(bound.shape[1], 1))

    def add(self, oscillator: Index, states: Array) -> None:
        """Queue steps for bisection, given the states at their starts."""
        self._queue.append((oscillator, states))
        self._count += len(oscillator)
        if self._count > _CHUNK_SIZE:
            self.finish()

    def finish(self) -> Array:
        """Bisect the queued steps, and return the peak of each oscillator."""
        if self._count:
            oscillator, states = (np.concatenate(parts, axis=-1) for parts in zip(*self._queue, strict=True))
            ends = self._evaluate(oscillator, self._advance(0, oscillator, states))
            stack = [(0, oscillator, states, ends)]
            while stack:
                level, oscillator, states, ends = stack.pop()
                if len(oscillator) > _CHUNK_SIZE:  # depth first, so that many equal peaks cannot fill the memory
                    halves = (slice(len(oscillator) // 2), slice(len(oscillator) // 2, None))
                    stack += [(level, oscillator[half], states[:, half], ends[half]) for half in halves]
                elif len(oscillator) and level + 1 < len(self._halves):
                    stack.append((level + 1, *self._bisect(level, oscillator, states, ends)))
        self._queue, self._count = [], 0
        return self.best

    def _bisect(self, level: int, oscillator: Index, states: Array, ends: Array) -> tuple[Index, Array, Array]:
        length = self.step / 2**level
        omega, damping = self.omega[oscillator], self.damping[oscillator]
        u, v, load, slope = states
        amplitude = _compute_free_amplitude(u, v, load, slope, omega, damping)
        by_chord = (
            np.maximum(self._evaluate(oscillator, states), ends) + amplitude * self.chord_error[oscillator] * length**2
        )
        line = (self.of_u[oscillator] * (load - 2 * damping * slope / omega) + self.of_v[oscillator] * slope) / omega**2
        rise = self.of_u[oscillator] * slope * length / omega**2
        by_line = np.maximum(abs(line), abs(line + rise)) + amplitude * self.unit_peak[oscillator]
        keep = np.minimum(by_chord, by_line) > self.best[oscillator] * (1 + _TOLERANCE)
        oscillator, states, ends = oscillator[keep], states[:, keep], ends[keep]
        middle = self._advance(level + 1, oscillator, states)
        sizes = self._evaluate(oscillator, middle)
        np.maximum.at(self.best, oscillator, sizes)
        return np.tile(oscillator, 2), np.concatenate([states, middle], axis=1), np.concatenate([sizes, ends])

    def _advance(self, level: int, oscillator: Index, states: Array) -> Array:
        length = self.step / 2**level
        advanced = np.einsum("nab,bn->an", self._halves[level][oscillator], states)
        return np.array([*advanced, states[2] + length * states[3], states[3]])

    def _evaluate(self, oscillator: Index, states: Array) -> Array:
        return np.abs(self.of_u[oscillator] * states[0] + self.of_v[oscillator] * states[1])
