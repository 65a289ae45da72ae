"""Each mode's motion under a history's signals, exact between samples, and the energy that checks it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from femrs.analysis.time_history.excitation import Signals
from femrs.common.arrays import Array, Index
from femrs.ground_motion import sdof as oscillator
from femrs.ground_motion.resampling import MOST_SAMPLES

_MISSED = 0.005  # of a mode's peak, at most, between two readings
_FELT = 0.01  # of the largest modal force, from which a mode counts
_MOST_PARTS = 32
_AT_ONCE = 2**17  # modes times samples
_FEW_VALUES = 1_000_000  # modes times samples, up to which the step of loads alone is divided further


class Path(NamedTuple):
    """Coordinates by samples. The modes come first."""

    coordinates: Array
    accelerations: Array
    energy: Array  # (3, samples): put in, held as motion and strain, and lost to damping


def of_modes(omega: Array, damping: Array, loads: Array, step: float) -> Path:
    """A few modes at a time, so that little memory is needed beyond the answer's."""
    path = Path(np.empty(loads.shape), np.empty(loads.shape), np.zeros((3, loads.shape[1])))
    count = max(_AT_ONCE // loads.shape[1], 1)
    for some in (slice(first, first + count) for first in range(0, len(omega), count)):
        path.coordinates[some], path.accelerations[some], energy = _of_few(
            omega[some], damping[some], loads[some], step
        )
        path.energy[:] += energy
    return path


def _of_few(omega: Array, damping: Array, loads: Array, step: float) -> Path:
    moved, speed = oscillator.respond(loads, step, omega, damping)
    slow, free = omega * step * (1 + 2 * damping) < 0.5, oscillator.transition(step, omega, damping)[:, :, :2]
    omega, drag = omega[:, None], 2 * (damping * omega)[:, None]
    quickening = loads - drag * speed - omega**2 * moved
    held = ((omega * moved) ** 2 + speed**2).sum(axis=0) / 2
    put_in, lost = _in_quick_modes(step, *(values[~slow] for values in (omega, drag, free, loads, moved, speed)))
    resisted = drag[slow] * speed[slow]
    lost += integral((resisted * speed[slow]).sum(axis=0), 2 * (resisted * quickening[slow]).sum(axis=0), step)
    put_in += work(loads[slow], moved[slow], speed[slow], step)
    return Path(moved, quickening, np.array([put_in, held, lost]))


def _in_quick_modes(
    step: float, omega: Array, drag: Array, free: Array, loads: Array, moved: Array, speed: Array
) -> Array:
    """The energy put in and lost where no cubic follows a step: there a mode is a straight line and a free swing."""
    first, last = loads[:, :-1], loads[:, 1:]
    creep = (last - first) / (step * omega**2)
    u, v = before = np.array([moved[:, :-1] - (first - drag * creep) / omega**2, speed[:, :-1] - creep])
    du, dv = ((free - np.eye(2)) @ before.transpose(1, 0, 2)).transpose(1, 0, 2)
    put_in = creep * (step * (first + last) / 2 + dv + drag * du) + (last - first) * u + last * du
    lost = drag * creep * (creep * step + 2 * du) - omega**2 * du * (u + du / 2) - dv * (v + dv / 2)
    return np.pad(np.cumsum([put_in.sum(axis=0), lost.sum(axis=0)], axis=1), [(0, 0), (1, 0)])


def integral(values: Array, rates: Array, step: float) -> Array:
    """From the start to each sample, through cubics."""
    return np.append(0, np.cumsum(step / 2 * (values[1:] + values[:-1]) - step**2 / 12 * np.diff(rates)))


def work(loads: Array, moved: Array, speed: Array, step: float) -> Array:
    """By parts, since the loads' slope is known and steady within each step."""
    mean = (moved[:, 1:] + moved[:, :-1]) / 2 - step / 12 * np.diff(speed)
    return (loads * moved).sum(axis=0) - np.append(0, np.cumsum((np.diff(loads) * mean).sum(axis=0)))


def imbalance(energy: Array) -> float:
    put_in, held, lost = energy
    return float(abs(put_in - held - lost).max() / put_in.max()) if put_in.max() > 0 else 0.0


def closely_read(
    solve: Callable[[Signals], Path], signals: Signals, omega: Array, room: int = MOST_SAMPLES
) -> tuple[Signals, Path]:
    """The motion is exact at any step, but its peaks are read at the samples. So divide until they miss little."""
    parts, samples = 1, signals.ground.shape[1]
    most = _MOST_PARTS if signals.ground.any() else max(_MOST_PARTS, _FEW_VALUES // (samples * len(omega)))
    most = min(most, min(room, MOST_SAMPLES) // samples)
    while True:
        finer = signals.divided(parts)
        path = solve(finer)
        felt, sizes = _felt(path, omega, finer.step)
        bends = abs(path.accelerations[felt]).max(axis=1) / sizes
        swings = 2 * bends > _MISSED * omega[felt] ** 2  # a stiff mode may do little but follow its load
        needed = int(np.ceil(signals.step * np.sqrt(bends[swings].max(initial=0) / (8 * _MISSED))))
        if imbalance(path.energy) > 2e-4:
            needed = max(needed, 2 * parts)
        if needed <= parts or parts >= most:
            return finer, path
        parts = min(needed, most)


def missed(path: Path, omega: Array, step: float) -> float:
    """The share of its peak by which a mode that matters could still pass it between two samples."""
    felt, sizes = _felt(path, omega, step)
    moved, rise = abs(path.coordinates[felt]), np.minimum(step**2 / 8, 2 / omega[felt, None] ** 2)
    beyond = (moved + rise * abs(path.accelerations[felt])).max(axis=1) - moved.max(axis=1)
    return float((beyond / sizes).max(initial=0))


def _felt(path: Path, omega: Array, step: float) -> tuple[Index, Array]:
    """The modes that matter, and their sizes. One that swings in time with the samples shows only by its bends."""
    peaks, bends = (abs(values[: len(omega)]).max(axis=1) for values in path[:2])
    forces = np.maximum(omega**2 * peaks, bends * (omega * step > 1))
    felt = np.flatnonzero(forces > _FELT * forces.max(initial=0))
    return felt, forces[felt] / omega[felt] ** 2
