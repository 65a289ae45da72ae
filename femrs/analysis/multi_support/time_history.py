"""A time history in which each group of supports has its own records."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from femrs.analysis.accidental_torsion import CENTERED, Shift, shifts_of
from femrs.analysis.modal import Positions
from femrs.analysis.multi_support.influence import Ground
from femrs.analysis.multi_support.participation import Drive, driven, warn_of_missing
from femrs.analysis.time_history import modal_superposition as modal
from femrs.analysis.time_history.excitation import Signals
from femrs.analysis.time_history.run import HistoryRun
from femrs.common.arrays import Array, without_repeats
from femrs.common.messages import Log, counted, listed
from femrs.fe.loads import Loading
from femrs.fe.recovery import Recovery
from femrs.fe.solvers.system import System
from femrs.inputs.schema.histories import History
from femrs.results.combination.time_peaks import peaks_of
from femrs.results.storage.schema import HistoryRecord, ModeRecord, Motion

_ADRIFT = 0.5  # of the ground's peak displacement, left at the end


class SupportHistoryRun(HistoryRun):
    """The signals' `ground` has three rows to a group. The basis is the modes, the influence vectors, and the rest."""

    def __init__(
        self,
        ground: Ground,
        name: str,
        history: History,
        system: System,
        recovery: Recovery,
        positions: Positions,
        log: Log,
    ) -> None:
        super().__init__(name, history, system, recovery, positions, None, log)
        self._ground, self._groups = ground, list(ground.groups)
        self._turned = np.kron(np.array(self._groups)[:, None] == sorted(self._groups), self._axes.T)
        self._drives: dict[Shift, Drive] = {}

    def record(self, suite: list[Signals], loadings: dict[str, Loading]) -> HistoryRecord:
        place = ("histories", self._name)
        self._used = np.any([(self._turned @ one.ground).any(axis=1) for one in suite], axis=0)
        axes = np.flatnonzero(self._used.reshape(-1, 3).any(axis=0)).tolist()
        self._influence = self._ground.influence(axes, (*place, "support_groups"))
        for shift in shifts_of(self._history):
            self._drives[shift] = driven(self._influence, self._positions, shift, self._recovery)
        if axes:
            warn_of_missing(place, self._groups, axes, list(self._drives.values()), True, self._log)
        record = super().record(suite, loadings)
        parts = {"inertial": self._part(record, True), "pseudo_static": self._part(record, False)}
        return replace(record, groups=self._groups, parts=parts)

    def _motions(self, shift: Shift, suite: list[Signals], forces: Array) -> list[Motion]:
        modes, drive, used = self._positions.modes(shift), self._drives[shift], self._used
        shapes = modes.states[: len(forces)]
        loaded = shapes.T @ forces
        loads = np.hstack([-drive.participation.reshape(len(loaded), -1) @ self._turned, loaded])
        left = forces - self._positions.mass(shift) @ (shapes @ loaded)
        statics = self._recovery.states(self._system.displacements(left), left)
        if shift == CENTERED:
            self._doubt_the_loads(forces, statics[: len(forces)], (loaded / modes.omega[:, None]) ** 2)
        extra = np.hstack([self._influence[:, used], -drive.residuals[:, used], statics])
        motions = []
        for given in suite:
            room = self._parts * given.ground.shape[1]
            signals, path = modal.closely_read(partial(_of_modes, modes, loads), given, modes.omega, room)
            shaking = (self._turned @ signals.ground)[used]
            moved = displacements(shaking, signals.step)
            motion = Motion(
                step=signals.step,
                extra=extra,
                coordinates=np.vstack([path.coordinates, moved, shaking, signals.factors]),
                accelerations=np.vstack([path.accelerations, shaking]),
                ground=np.zeros((3, shaking.shape[1])),
                energy=path.energy,
                spectral=None,
                groups=(self._turned @ signals.ground).reshape(len(self._groups), 3, -1),
            )
            self._warn_of(path, signals, modes.omega)
            self._warn_of_drift(moved, given.name)
            motions.append(motion)
        return motions

    def _part(self, record: HistoryRecord, inertial: bool) -> Array:
        operator, layout = self._recovery.operator, self._recovery.layout
        kept, alike = without_repeats(operator)
        rows, peaks = operator[kept], np.zeros(len(kept))
        for motions in record.motions:
            for motion, shift in zip(motions[: None if inertial else 1], self._drives, strict=False):
                modes, number = self._positions.modes(shift), np.arange(len(motion.coordinates))
                some = ((number < len(modes.omega)) | (number >= len(motion.accelerations))) == inertial
                if some.any():
                    peaks = np.maximum(peaks, peaks_of(rows, motion.basis(modes)[:, some], motion.coordinates[some])[0])
        return layout.reported(peaks[alike], peaks[alike])

    def _check(self, suite: list[Signals], problems: list[ModeRecord]) -> None:
        sizes = [abs(one.ground).reshape(len(self._groups), 3, -1).max(axis=0) for one in suite]
        super()._check([replace(one, ground=size) for one, size in zip(suite, sizes, strict=True)], problems)

    def _warn_of_drift(self, moved: Array, member: str) -> None:
        adrift = abs(moved[:, -1]) > _ADRIFT * abs(moved).max(initial=0)
        if adrift.any():
            group = self._groups[np.flatnonzero(self._used)[adrift.argmax()] // 3]
            self._log.warn(
                f'In history "{self._name}" the ground under group "{group}" ends {moved[adrift.argmax(), -1]:.3g} '
                f"{self._system.structure.units.length} from where it began under {member}, which strains the "
                "structure. Unless a fault moves it so, the record drifts: give it baseline = true."
            )

    def _description(self, suite: list[Signals], positions: int) -> str:
        groups = []
        for name, entry in ({} if self._history.suite else self._history.support_groups).items():
            files = [one.file.replace("\\", "/").rpartition("/")[2] for axis in "xyz" if (one := getattr(entry, axis))]
            late = f" after {entry.delay:g} s" * bool(entry.delay)
            groups.append(f"{name} on {' and '.join(files)}{late}" if files else f"{name} still")
        lead = f"supports {listed(groups)}" if groups else f"{counted(len(self._groups), 'group')} of supports"
        return f"{lead}, {super()._description(suite, positions)}"


def displacements(accelerations: Array, step: float) -> Array:
    """From rest, and exact for an acceleration that is linear between its samples."""
    early, late = accelerations[:, :-1], accelerations[:, 1:]
    speed = np.pad(np.cumsum(step * (early + late) / 2, axis=1), ((0, 0), (1, 0)))
    return np.pad(np.cumsum(step * speed[:, :-1] + step**2 * (early / 3 + late / 6), axis=1), ((0, 0), (1, 0)))


def _of_modes(modes: ModeRecord, loads: Array, signals: Signals) -> modal.Path:
    return modal.of_modes(
        modes.omega, modes.damping, loads @ np.vstack([signals.ground, signals.factors]), signals.step
    )
