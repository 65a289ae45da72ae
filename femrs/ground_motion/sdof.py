"""Oscillators u'' + 2 ζ ω u' + ω² u = load, solved exactly for a load that is linear between its samples.

For ground motion the load is minus the ground's acceleration. Only NumPy is used: a block of steps is one matrix
product, and the states at the blocks' starts follow by doubling.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from femrs.common.arrays import Array, Index

_BLOCK = 32  # steps
_AT_ONCE = 2**15  # values, which stay in the processor's cache
_LEVELS = 10  # halvings beyond a thirtieth of a radian, where a chord is as good as the curve
_TOLERANCE = 1e-7  # of a peak


def respond(load: Array, step: float, omega: Any, damping: Any, start: Array | None = None) -> tuple[Array, Array]:
    """Displacement and velocity, each (oscillators, samples), for any omega and damping of zero or more.

    `load` is per unit mass: (samples,) for all, or (oscillators, samples). `start` is (oscillators, 2), the
    displacement and velocity at the first sample; by default rest.
    """
    omega, damping = _paired(omega, damping)
    return _Blocks(step, transition(step, omega, damping)).respond(np.asarray(load, dtype=float), slice(None), start)


def transition(step: Any, omega: Array, damping: Array) -> Array:
    """(oscillators, 2, 4): displacement and velocity after `step`, from those two, the load and its slope before."""
    return _transitions(step, omega, damping, 0)[0]


def _transitions(step: Any, omega: Array, damping: Array, levels: int) -> list[Array]:
    """Over the step, its half, its quarter and so on, to `levels` beyond what the series needs.

    A series and repeated squaring: the closed forms lose their digits at long periods and near critical damping.
    """
    rates = np.zeros((len(omega), 4, 4))
    rates[:, 0, 1] = rates[:, 1, 2] = rates[:, 2, 3] = 1
    rates[:, 1, 0], rates[:, 1, 1] = -(omega**2), -2 * damping * omega
    halvings = int(np.ceil(np.log2(np.max(32 * step * omega * (1 + 2 * damping), initial=1)))) + levels
    rates *= np.reshape(step, (-1, 1, 1)) / 2.0**halvings
    change = rates / 10  # the exponential less the identity, which keeps small terms exact
    for order in range(9, 0, -1):
        change = (rates + rates @ change) / order
    found = [change[:, :2] + np.eye(2, 4)]
    for _ in range(halvings):
        change = 2 * change + change @ change
        found.append(change[:, :2] + np.eye(2, 4))
    return found[::-1]


def _paired(omega: Any, damping: Any) -> tuple[Array, Array]:
    omega, damping = np.broadcast_arrays(np.asarray(omega, dtype=float), np.asarray(damping, dtype=float))
    return omega.ravel(), damping.ravel()


class _Blocks:
    """Less the share of the present load, the state obeys z' = A z + G load, so a block is a convolution."""

    def __init__(self, step: float, one: Array) -> None:
        free, self.present = one[:, :, :2], one[:, :, 3] / step
        gain = (free @ self.present[:, :, None])[:, :, 0] + one[:, :, 2] - self.present
        powers = np.broadcast_to(np.eye(2), (len(one), 1, 2, 2))
        while powers.shape[1] < _BLOCK:
            powers, free = np.concatenate([powers, powers @ free[:, None]], axis=1), free @ free
        self.across = free.transpose(0, 2, 1)
        self.powers = powers
        self.later = np.einsum("njab,nb->naj", powers, gain)  # the state j + 1 steps after a unit sample

    def respond(self, load: Array, part: slice, start: Array | None = None) -> tuple[Array, Array]:
        present, later, across = self.present[part], self.later[part], self.across[part]
        count, samples = len(present), load.shape[-1]
        blocks = -(-samples // _BLOCK)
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


class Peaks(NamedTuple):
    values: Array  # (quantities, oscillators): displacement, then velocity and ω² u + 2 ζ ω u' if asked for
    end: Array  # (oscillators, 2): the last displacement and velocity


def peaks(load: Array, step: float, omega: Any, damping: Any, every: bool = True) -> Peaks:
    """The largest magnitudes under one load, wherever between the samples they fall. Omega must be above zero.

    Within a step the motion is a straight line plus a free vibration, whose energy cannot grow. That bounds each
    step's peak, and only the steps that could hold the largest are looked into.
    """
    omega, damping = _paired(omega, damping)
    load = np.asarray(load, dtype=float)
    halves = _transitions(step, omega, damping, _LEVELS)
    slope, blocks = np.diff(load) / step, _Blocks(step, halves[0])
    one, zero = np.ones_like(omega), np.zeros_like(omega)
    # Each quantity as a multiple of u and one of u'.
    shares = [(one, zero), (zero, one), (omega**2, 2 * damping * omega)][: 3 if every else 1]
    searches = [_Search(step, halves, omega, damping, *pair) for pair in shares]
    end, size = np.empty((len(omega), 2)), max(_AT_ONCE // len(load), 1)
    for first in range(0, len(omega), size):
        part = slice(first, first + size)
        u, v = blocks.respond(load, part)
        end[part, 0], end[part, 1] = u[:, -1], v[:, -1]
        swing = _swing(u[:, :-1], v[:, :-1], load[:-1], slope, omega[part, None], damping[part, None])
        for index, search in enumerate(searches):
            values = (u, v)[index] if index < 2 else search.of_u[part, None] * u + search.of_v[part, None] * v
            which, at = search.screen(np.abs(values), swing, part)
            search.add(which + first, np.array([u[which, at], v[which, at], load[at], slope[at]]))
    return Peaks(np.array([search.finish() for search in searches]), end)


def _swing(u: Array, v: Array, load: Array, slope: Array, omega: Array, damping: Array) -> Array:
    """The size of the free vibration, as a displacement."""
    rate = slope * omega**-3
    sway = u - load * omega**-2
    sway += 2 * damping * rate
    rate -= v * (1 / omega)
    sway *= sway
    rate *= rate
    sway += rate
    return np.sqrt(sway, out=sway)


class _Search:
    """Halves every step that might hold a larger peak, until none can."""

    def __init__(
        self, step: float, halves: list[Array], omega: Array, damping: Array, of_u: Array, of_v: Array
    ) -> None:
        self.step, self.omega, self.damping, self.of_u, self.of_v = step, omega, damping, of_u, of_v
        self.best = np.zeros(len(omega))
        a, b = of_u, of_v * omega
        self.reach = np.hypot(a, b)  # of the quantity, for a unit swing
        for _ in range(2):
            a, b = -b, a - 2 * damping * b
        self.bend = np.hypot(a, b) * omega**2 / 8  # its rise above a chord of unit length
        self._waiting: list[tuple[Index, Array]] = []
        self._count = 0
        self._halves = halves

    def screen(self, sizes: Array, swing: Array, part: slice) -> tuple[Index, Index]:
        self.best[part] = sizes.max(axis=1)
        bound = swing * np.minimum(self.bend[part] * self.step**2, 2 * self.reach[part])[:, None]
        bound += np.maximum(sizes[:, :-1], sizes[:, 1:])
        found = np.flatnonzero(bound > self.best[part, None] * (1 + _TOLERANCE))
        return np.divmod(found, max(bound.shape[1], 1))

    def add(self, which: Index, states: Array) -> None:
        self._waiting.append((which, states))
        self._count += len(which)
        if self._count > _AT_ONCE:
            self.finish()

    def finish(self) -> Array:
        if self._count:
            which, states = (np.concatenate(parts, axis=-1) for parts in zip(*self._waiting, strict=True))
            ends = self._size(which, self._after(0, which, states))
            stack = [(0, which, states, ends)]
            while stack:
                level, which, states, ends = stack.pop()
                if len(which) > _AT_ONCE:  # depth first, so that many equal peaks cannot fill the memory
                    halves = (slice(len(which) // 2), slice(len(which) // 2, None))
                    stack += [(level, which[half], states[:, half], ends[half]) for half in halves]
                elif len(which) and level + 1 < len(self._halves):
                    stack.append((level + 1, *self._halved(level, which, states, ends)))
        self._waiting, self._count = [], 0
        return self.best

    def _halved(self, level: int, which: Index, states: Array, ends: Array) -> tuple[Index, Array, Array]:
        length, omega, damping = self.step / 2**level, self.omega[which], self.damping[which]
        u, v, load, slope = states
        swing = _swing(u, v, load, slope, omega, damping)
        by_chord = np.maximum(self._size(which, states), ends) + swing * self.bend[which] * length**2
        line = (self.of_u[which] * (load - 2 * damping * slope / omega) + self.of_v[which] * slope) / omega**2
        rise = self.of_u[which] * slope * length / omega**2
        by_line = np.maximum(abs(line), abs(line + rise)) + swing * self.reach[which]
        keep = np.minimum(by_chord, by_line) > self.best[which] * (1 + _TOLERANCE)
        which, states, ends = which[keep], states[:, keep], ends[keep]
        middle = self._after(level + 1, which, states)
        sizes = self._size(which, middle)
        np.maximum.at(self.best, which, sizes)
        return np.tile(which, 2), np.concatenate([states, middle], axis=1), np.concatenate([sizes, ends])

    def _after(self, level: int, which: Index, states: Array) -> Array:
        length = self.step / 2**level
        moved = np.einsum("nab,bn->an", self._halves[level][which], states)
        return np.array([*moved, states[2] + length * states[3], states[3]])

    def _size(self, which: Index, states: Array) -> Array:
        return np.abs(self.of_u[which] * states[0] + self.of_v[which] * states[1])
