"""The mass positions of one run. Each is solved when it is first asked for."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from femrs.analysis.accidental_torsion import CENTERED, USUAL_ECCENTRICITY, Shift, around, shifted_mass, shifts_of
from femrs.analysis.response_spectrum.accelerations import modal_damping
from femrs.analysis.run_data import mode_record
from femrs.common.arrays import Sparse
from femrs.common.messages import Log
from femrs.fe.recovery import Recovery
from femrs.fe.solvers.eigen import Eigensolver
from femrs.fe.solvers.modes import Inertia, find_modes
from femrs.fe.solvers.system import System
from femrs.inputs.schema.core import PlainModel, Response
from femrs.inputs.schema.histories import History
from femrs.inputs.unit_checks import warn_of_period
from femrs.results.storage.schema import ModeRecord


def shaken(model: PlainModel) -> dict[tuple[str, str], Response | History]:
    """The responses and the histories, by their places in the model."""
    return {(table, name): one for table in ("responses", "histories") for name, one in getattr(model, table).items()}


def possible_shifts(model: PlainModel) -> list[Shift]:
    """A code finds out only as it goes whether it may shift the masses."""
    shifts = [CENTERED, *(shift for case in shaken(model).values() for shift in shifts_of(case))]
    if (code := model.code) and (code.accidental_torsion != "static-torques" or code.compare):
        shifts += around(USUAL_ECCENTRICITY)
    return list(dict.fromkeys(shifts))


class Positions:
    def __init__(
        self, model: PlainModel, system: System, recovery: Recovery, log: Log, report: Callable[[str], None]
    ) -> None:
        self._model, self._recovery, self._log, self._report = model, recovery, log, report
        self._inertias = {
            shift: Inertia(system, shifted_mass(system.structure, shift)) for shift in possible_shifts(model)
        }
        self._solver = Eigensolver(system.factor, [inertia.root for inertia in self._inertias.values()])
        self.solved: dict[Shift, ModeRecord] = {}
        omega, structure = self.modes(CENTERED).omega, system.structure
        if len(omega) and structure.floors.names:
            warn_of_period(2 * np.pi / omega[0], float(np.ptp(structure.xyz[:, 2])) / structure.metre, log)

    def inertia(self, shift: Shift) -> Inertia:
        return self._inertias[shift]

    def mass(self, shift: Shift) -> Sparse:
        return self._inertias[shift].matrix

    def modes(self, shift: Shift) -> ModeRecord:
        if shift in self.solved:
            return self.solved[shift]
        self._report(f"finding the modes, mass position {len(self.solved) + 1} of {len(self._inertias)}")
        analysis, responses, log = self._model.analysis, self._model.responses.values(), self._log
        vertical = any(response.vertical is not None for response in responses)
        members = [member for history in self._model.histories.values() for member in history.members]
        vertical |= any(one.z for member in members for one in (member, *member.support_groups.values()))
        modes = find_modes(self._solver, self._inertias[shift], analysis.modes, vertical, Log() if self.solved else log)
        unshifted = self.solved[CENTERED].omega if self.solved else modes.omega
        damping = modal_damping(analysis.damping, modes.omega, unshifted, analysis.modes, log)
        residuals = bool(self._model.histories) or any(response.missing_mass for response in responses)
        self.solved[shift] = mode_record(modes, shift, damping, self._recovery, residuals)
        return self.solved[shift]
