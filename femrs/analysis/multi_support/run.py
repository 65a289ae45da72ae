"""All that a run asks of supports that move apart."""

from __future__ import annotations

from typing import TYPE_CHECKING

from femrs.analysis.modal import Positions
from femrs.analysis.multi_support.influence import Ground
from femrs.analysis.multi_support.response_spectrum import SupportRun
from femrs.common.messages import Log
from femrs.common.units import LENGTH
from femrs.fe.connectivity import Storeys
from femrs.fe.recovery import Recovery
from femrs.fe.solvers.system import System
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.support_checks import recorded_axes

if TYPE_CHECKING:
    from femrs.analysis.time_history.run import HistoryRun

_FARTHEST, _STEEPEST = 5.0, 0.1  # metres and radians


class Several:
    """Making one solves the static cases and the responses' influence vectors, and so refuses what cannot move."""

    def __init__(self, model: CheckedModel, system: System, storeys: Storeys, recovery: Recovery, log: Log) -> None:
        self._plain, self._system, self._recovery, self._log = model.plain, system, recovery, log
        _warn_of_sizes(model, log)
        ground = self._ground = Ground(model.plain, system, storeys, recovery, log)
        self.cases = {name: ground.case(name, case) for name, case in model.plain.loads.items() if case.moves_supports}
        self.responses = {
            name: SupportRun(name, model, ground, recovery, log)
            for name, response in model.plain.responses.items()
            if response.support_groups
        }

    def check_histories(self) -> None:
        """What a run would say of their influence vectors."""
        for name, history in self._plain.histories.items():
            groups = [group for member in history.members for group in member.support_groups.values()]
            if axes := recorded_axes(groups, history.angle):
                self._ground.influence(axes, ("histories", name, "support_groups"))

    def history(self, name: str, positions: Positions) -> HistoryRun:
        from femrs.analysis.multi_support.time_history import SupportHistoryRun

        history = self._plain.histories[name]
        return SupportHistoryRun(self._ground, name, history, self._system, self._recovery, positions, self._log)


def _warn_of_sizes(model: CheckedModel, log: Log) -> None:
    """Millimetres that lack their unit, or degrees, would give forces that look like any others."""
    moves = []
    for name, case in model.plain.loads.items():
        for key, one in (*case.supports.items(), *case.support_groups.items()):
            moves.append((f'Case "{name}" moves "{key}"', max(map(abs, (one.ux, one.uy, one.uz)))))
            if (turn := max(map(abs, (one.rx, one.ry, one.rz)))) > _STEEPEST:
                log.warn(f'Case "{name}" turns "{key}" by {turn:.4g} radians. For degrees, write "{turn:.4g} deg".')
    for name, response in model.plain.responses.items():
        for key, group in response.support_groups.items():
            moves.append((f'Response "{name}" moves "{key}"', max(abs(one or 0) for one in group.displacements)))
    for what, size in moves:
        if size * model.units.in_si(LENGTH) > _FARTHEST:
            log.warn(f"{what} by {size:.4g} {model.units.length}. Check its unit.")
