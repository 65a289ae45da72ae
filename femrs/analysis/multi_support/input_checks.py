"""The checks of support movements that need no solution."""

from __future__ import annotations

from femrs.analysis.multi_support.coherency import compute_delays
from femrs.analysis.multi_support.response_spectrum import check_term_count, list_solved_axes
from femrs.analysis.multi_support.support_groups import SupportGroups
from femrs.common.arrays import Sparse
from femrs.common.messages import InputError
from femrs.fe.structure import Structure
from femrs.inputs.schema.core import PlainModel
from femrs.inputs.schema.support_groups import Coherency

_MAX_WAVE_DELAY = 20.0  # in seconds


def check_support_movements(
    model: PlainModel, structure: Structure, reactions: Sparse, history_axes: dict[str, list[int]], min_mode_count: int
) -> None:
    """Raise InputError if a case moves its supports in a way that cannot be solved.

    `history_axes` has the global axes along which each history moves the ground.
    """
    supports = SupportGroups(model, structure)
    for name, case in model.loads.items():
        if case.moves_supports:
            supports.check_rigid_bodies(supports.build_case_movements(case), reactions, ("loads", name))
    for name, response in model.responses.items():
        if not response.support_groups:
            continue
        place = ("responses", name)
        if response.correlation and isinstance(response.correlation.value, Coherency):
            delay = compute_delays(response.correlation.value, supports.centers).max()
            if delay > _MAX_WAVE_DELAY:
                problem = f"the wave would take {delay:.3g} s to cross the supports. Check the unit."
                raise InputError(problem, *place, "correlation", "wave_velocity")
        movements = supports.build_unit_movements(list_solved_axes(model, response))
        supports.check_rigid_bodies(movements, reactions, (*place, "support_groups"))
        check_term_count(name, len(supports.groups) * min_mode_count)
    for name, history in model.histories.items():
        if history.motions[0].support_groups:
            movements = supports.build_unit_movements(history_axes[name])
            supports.check_rigid_bodies(movements, reactions, ("histories", name, "support_groups"))
