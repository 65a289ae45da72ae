"""The multi-support part of a run: support settlements, and responses and histories with support groups."""

from __future__ import annotations

from typing import TYPE_CHECKING

from femrs.analysis.modal import ModalAnalysis
from femrs.analysis.multi_support.influence import SupportInfluence
from femrs.analysis.multi_support.response_spectrum import MultiSupportResponse
from femrs.analysis.multi_support.support_motion import SupportMotion
from femrs.analysis.response_spectrum.run import ResponseSpectrumAnalysis
from femrs.common.messages import Log
from femrs.common.units import LENGTH
from femrs.fe.recovery import Recovery
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema.core import Response
from femrs.inputs.support_checks import find_history_axes
from femrs.results.storage.schema import ResponseData

if TYPE_CHECKING:
    from femrs.analysis.multi_support.time_history import MultiSupportExcitation
    from femrs.analysis.time_history.excitation import InputSignals

# A larger support motion gives a warning.
_MAX_DISPLACEMENT = 5.0  # in metres
_MAX_ROTATION = 0.1  # in radians


class MultiSupportAnalysis:
    """All the cases of a run in which supports move.

    The constructor solves the settlements and the responses' influence vectors.
    """

    def __init__(self, model: CheckedModel, support_motion: SupportMotion, recovery: Recovery, log: Log) -> None:
        plain = model.plain
        self._histories = plain.histories
        self._log = log
        _warn_if_implausibly_large(model, log)
        self._influence = SupportInfluence(support_motion, recovery, log)
        self.settlements = {
            name: self._influence.solve_settlement(case) for name, case in plain.loads.items() if case.moves_supports
        }
        self.responses = {
            name: MultiSupportResponse(name, model, self._influence, log)
            for name, response in plain.responses.items()
            if response.support_groups
        }

    def check_histories(self) -> None:
        """Solve the histories' influence vectors, to give the warnings that a run would."""
        for history in self._histories.values():
            groups = [group for motion in history.motions for group in motion.support_groups.values()]
            if axes := find_history_axes(groups, history.angle):
                self._influence.solve_influence_vectors(axes)

    def solve_response(
        self, analysis: ResponseSpectrumAnalysis, modal: ModalAnalysis, name: str, _response: Response
    ) -> ResponseData:
        """Return one of the `responses`."""
        return self.responses[name].solve(analysis, modal)

    def build_excitation(self, name: str, suite: list[InputSignals], modal: ModalAnalysis) -> MultiSupportExcitation:
        """Return the excitation of a history whose support groups have their own records."""
        from femrs.analysis.multi_support.time_history import MultiSupportExcitation

        return MultiSupportExcitation(name, self._histories[name], suite, self._influence, modal, self._log)


def _warn_if_implausibly_large(model: CheckedModel, log: Log) -> None:
    """Warn of likely mistakes of unit, such as millimetres or degrees without their unit."""
    displacements = []
    for name, case in model.plain.loads.items():
        for key, motion in (*case.supports.items(), *case.support_groups.items()):
            displacements.append((f'Case "{name}" moves "{key}"', max(abs(motion.ux), abs(motion.uy), abs(motion.uz))))
            rotation = max(abs(motion.rx), abs(motion.ry), abs(motion.rz))
            if rotation > _MAX_ROTATION:
                log.warn(
                    f'Case "{name}" rotates "{key}" by {rotation:.4g} radians. For degrees, write "{rotation:.4g} deg".'
                )
    for name, response in model.plain.responses.items():
        for key, group in response.support_groups.items():
            largest = max(abs(component or 0) for component in group.displacements)
            displacements.append((f'Response "{name}" moves "{key}"', largest))
    for subject, displacement in displacements:
        if displacement * model.units.get_si_factor(LENGTH) > _MAX_DISPLACEMENT:
            log.warn(f"{subject} by {displacement:.4g} {model.units.length}. Check the unit.")
