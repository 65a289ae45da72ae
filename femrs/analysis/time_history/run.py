"""One history: each of its records in each mass position, and the peaks over them all."""

from __future__ import annotations

from functools import partial
from typing import Protocol

import numpy as np

from femrs.analysis.accidental_torsion import CENTERED, Shift, shifts_of
from femrs.analysis.modal import Positions
from femrs.analysis.time_history import modal_superposition as modal
from femrs.analysis.time_history.excitation import Signals
from femrs.common.arrays import Array, ratio, without_repeats
from femrs.common.messages import InputError, Log, counted
from femrs.fe.loads import Loading
from femrs.fe.recovery import Recovery
from femrs.fe.solvers.modes import ENOUGH
from femrs.fe.solvers.system import System
from femrs.ground_motion import sdof as oscillator
from femrs.inputs.schema.histories import History
from femrs.results.combination.rules import axes
from femrs.results.combination.time_peaks import peaks_of
from femrs.results.storage.schema import HistoryRecord, ModeRecord, Motion

MOST_VALUES = 250_000_000  # modes times samples, over all of a history's records and mass positions
_BALANCED = 1e-3
_SUDDEN = 1e-4  # s: a period far below this is only the round-off of a node with no mass


class Damped(Protocol):
    """What a history needs of a model with dampers."""

    def extra_states(self, shift: Shift) -> Array: ...

    def path_finder(self, shift: Shift, axes: Array, forces: Array) -> partial[modal.Path]: ...


class HistoryRun:
    def __init__(
        self,
        name: str,
        history: History,
        system: System,
        recovery: Recovery,
        positions: Positions,
        damped: Damped | None,
        log: Log,
    ) -> None:
        self._name, self._history, self._log = name, history, log
        self._system, self._recovery, self._positions = system, recovery, positions
        self._damped = damped
        self._axes = axes(history.angle)
        self._parts = 1  # into which the limit of values lets a step be divided

    def record(self, suite: list[Signals], loadings: dict[str, Loading]) -> HistoryRecord:
        shifts, operator, layout = shifts_of(self._history), self._recovery.operator, self._recovery.layout
        problems = [self._positions.modes(shift) for shift in shifts]
        self._check(suite, problems)
        forces = np.reshape(
            [loadings[case].forces for case in self._history.loads], (-1, self._system.structure.size)
        ).T
        by_position = [self._motions(shift, suite, forces) for shift in shifts]
        motions = [list(ones) for ones in zip(*by_position, strict=True)]

        kept, alike = without_repeats(operator)
        rows, total = operator[kept], np.zeros(layout.size)
        peaks, times = np.zeros((2, len(kept)))
        governing = np.zeros(len(kept), dtype=np.intp)
        for member, ones in enumerate(motions):
            own = np.zeros(len(kept))
            for position, (motion, modes) in enumerate(zip(ones, problems, strict=True)):
                found, samples = peaks_of(rows, motion.basis(modes), motion.coordinates)
                better = found > peaks * (1 + 1e-9)  # round-off must not choose between those that tie
                times[better], governing[better] = motion.step * samples[better], member * len(ones) + position
                peaks, own = np.maximum(peaks, found), np.maximum(own, found)
            total += layout.governed(own[alike], own[alike])
        peaks, mean = peaks[alike], total / len(motions)
        mean[layout.shares[:, 0]] = layout.reported(mean, mean)[layout.shares[:, 0]]
        source = layout.governing(peaks)
        return HistoryRecord(
            description=self._description(suite, len(shifts)),
            suite=[signals.name for signals in suite],
            positions=[list(self._positions.solved).index(shift) for shift in shifts],
            angle=float(self._history.angle),
            motions=motions,
            peaks=layout.reported(peaks, peaks),
            times=layout.governed(times[alike], peaks),
            governing=governing[alike][source],
            mean=mean if self._history.suite else None,
        )

    def _motions(self, shift: Shift, suite: list[Signals], forces: Array) -> list[Motion]:
        modes, size = self._positions.modes(shift), len(forces)
        shapes = modes.states[:size]
        driven = np.hstack([-modes.participation[:, :3] @ self._axes.T, shapes.T @ forces])
        # What the modes leave of each load, the structure follows as if it had no mass.
        left = forces - self._positions.mass(shift) @ (shapes @ driven[:, 3:])
        statics = np.hstack(
            [-modes.residual_states @ self._axes.T, self._recovery.states(self._system.displacements(left), left)]
        )
        if shift == CENTERED:
            self._doubt_the_loads(forces, statics[:size, 3:], (driven[:, 3:] / modes.omega[:, None]) ** 2)
        solve, extra = partial(_of_modes, modes, driven), statics[:, :0]
        if self._damped:
            solve, extra = self._damped.path_finder(shift, self._axes, forces), self._damped.extra_states(shift)
        motions = []
        for given in suite:
            signals, path = modal.closely_read(solve, given, modes.omega, self._parts * given.ground.shape[1])
            inputs = np.vstack([signals.ground, signals.factors])
            used = inputs.any(axis=1)
            motion = Motion(
                step=signals.step,
                extra=np.hstack([extra, statics[:, used]]),
                coordinates=np.vstack([path.coordinates, inputs[used]]),
                accelerations=path.accelerations,
                ground=self._axes.T @ signals.ground,
                energy=path.energy,
                spectral=None if self._history.loads or self._damped else _spectral(modes, given),
            )
            self._warn_of(path, signals, modes.omega)
            motions.append(motion)
        return motions

    def _check(self, suite: list[Signals], problems: list[ModeRecord]) -> None:
        place, first = ("histories", self._name), problems[0]
        values = sum(one.ground.shape[1] for one in suite) * sum(len(modes.omega) for modes in problems)
        if values > MOST_VALUES:
            problem = (
                f"its records, modes and mass positions make {values:,} values, over the limit of {MOST_VALUES:,}."
            )
            raise InputError(f"{problem} Split the suite, shorten the duration, or ask for fewer modes.", *place)
        if not len(first.omega):
            raise InputError("no mass is free to move, so it has no history. Add mass.", *place)
        self._parts = MOST_VALUES // values
        shaken = np.any([(self._axes.T @ one.ground).any(axis=1) for one in suite], axis=0)
        if shaken.any() and not first.movable[:3][shaken].any() and not self._history.loads:
            raise InputError("no mass is free to move in the directions that it shakes. Add mass, or turn it.", *place)
        reached = np.min(
            [ratio((modes.participation**2).sum(axis=0), modes.movable, 1.0) for modes in problems], axis=0
        )
        for axis in np.flatnonzero(shaken & (reached[:3] < ENOUGH - 1e-9)):
            self._log.warn(
                f'In history "{self._name}" the modes reach only {np.floor(100 * reached[axis]):.0f} % of the mass in '
                f"{'xyz'[axis]}. The rest is added as if rigid, which is right only if the modes left out are quick."
            )
        if shaken[2] and first.movable[2] < 0.9 * first.movable[:2].max():
            self._log.warn(
                f'History "{self._name}" has a vertical record, but the vertical mass is only '
                f"{first.movable[2] / first.movable[:2].max():.0%} of the lateral mass. Put it on the nodes."
            )

    def _doubt_the_loads(self, forces: Array, rest: Array, in_modes: Array) -> None:
        """The share of the mass says nothing of a local load, whose own mode may have been left out."""
        works, inertias = (rest * forces).sum(axis=0), (rest * (self._positions.mass(CENTERED) @ rest)).sum(axis=0)
        shares = ratio(works, works + in_modes.sum(axis=0))
        periods = 2 * np.pi * np.sqrt(abs(ratio(inertias, works)))  # Rayleigh's, of what is left out
        for (case, function), share, period in zip(self._history.loads.items(), shares, periods, strict=True):
            rates = abs(np.diff(function.factors) / np.diff(function.times))
            rise = 0 if function.factors[0] else ratio(abs(np.array(function.factors)).max(), rates.max(), np.inf)
            if share * min(period / max(np.pi * float(rise), _SUDDEN), 1) > 0.05:
                self._log.warn(
                    f'In history "{self._name}" the modes miss {100 * share:.0f} % of the deflection under "{case}". '
                    f"That part is taken as static, but would swing at about {period:.2g} s. Ask for more modes."
                )

    def _warn_of(self, path: modal.Path, signals: Signals, omega: Array) -> None:
        member, held = signals.name, path.energy[1]
        if (error := modal.imbalance(path.energy)) > _BALANCED:
            self._log.warn(f'The energy of history "{self._name}" misses its balance by {error:.2%} under {member}.')
        if modal.missed(path, omega, signals.step) > 0.01:
            self._log.warn(
                f'History "{self._name}" swings too quickly for its step of {signals.step:.2g} s under {member}, so '
                "its peaks may be too low. Give a shorter duration, or let sudden loads rise more slowly."
            )
        cycle = int(2 * np.pi / omega[0] / signals.step) + 1  # loads that have held for so long have shown their worst
        settled = cycle < len(held) and not np.diff(signals.factors[:, -cycle:]).any() and not signals.ground.any()
        if not settled and held[-1] > 0.9 * held.max() > 0:
            self._log.warn(
                f'History "{self._name}" ends near its strongest motion under {member}, so a later peak may be missed. '
                "Give a longer duration."
            )

    def _description(self, suite: list[Signals], positions: int) -> str:
        history, first = self._history, suite[0]
        along = [
            f"{axis} from {entry.file.replace(chr(92), '/').rpartition('/')[2]}"
            + f" times {entry.scale:g}" * (float(entry.scale) != 1)
            for axis in "xyz"
            if (entry := getattr(history, axis))
        ]
        parts = [
            f"the envelope of {counted(len(suite), 'motion')}" if history.suite else ", ".join(along),
            history.loads and f"loads {', '.join(history.loads)} in time",
            not history.suite and f"{first.step * (first.ground.shape[1] - 1):.4g} s",
            history.angle and f"turned by {history.angle:g} deg",
            float(history.scale) != 1 and f"scaled by {history.scale:g}",
            f"mass shifts of {100 * shifts_of(history)[1].x:g} %" if positions > 1 else "no accidental torsion",
        ]
        return ", ".join(str(part) for part in parts if part)


def _of_modes(modes: ModeRecord, driven: Array, signals: Signals) -> modal.Path:
    loads = driven @ np.vstack([signals.ground, signals.factors])
    return modal.of_modes(modes.omega, modes.damping, loads, signals.step)


def _spectral(modes: ModeRecord, signals: Signals) -> Array:
    spectral = np.zeros((len(modes.omega), 3))
    for axis in np.flatnonzero(signals.ground.any(axis=1)):
        spectral[:, axis] = oscillator.peaks(
            signals.ground[axis], signals.step, modes.omega, modes.damping, False
        ).values[0]
    return spectral
