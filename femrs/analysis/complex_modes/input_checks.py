"""The checks of a model with non-classical damping that need no solution."""

from __future__ import annotations

import numpy as np

from femrs.analysis.complex_modes.tuned_dampers import build_stated_oscillator, check_target_mode
from femrs.common.messages import InputError
from femrs.fe.dampers import Dampers
from femrs.fe.inactive_dofs import InactiveDofs
from femrs.fe.structure import Structure
from femrs.inputs.schema.core import PlainModel


def check_dampers(model: PlainModel, structure: Structure, inactive: InactiveDofs, max_mode_count: int) -> None:
    """Raise InputError if there are no modes to damp, or if a damper is wrongly placed or described."""
    dampers = Dampers.from_model(model, structure)
    if not max_mode_count:
        raise InputError("damping needs modes. Give the structure mass, and ask for some.", "analysis", "modes")
    _check_directions(dampers, inactive)
    for mount in dampers.mounts:
        build_stated_oscillator(mount, structure.units)
        check_target_mode(mount, max_mode_count)


def _check_directions(dampers: Dampers, inactive: InactiveDofs) -> None:
    """Raise InputError if a damper acts on an inactive DOF, which has no stiffness."""
    overlaps = [abs(rows @ inactive.motions.T).sum(axis=1) for rows in (dampers.stroke_rows, dampers.mount_rows)]
    is_inactive = np.concatenate(overlaps) > 1e-6
    if is_inactive.any():
        row_counts = [1] * len(dampers.c) + [len(mount.directions) for mount in dampers.mounts]
        damper = np.repeat(np.arange(len(row_counts)), row_counts)[is_inactive.argmax()]
        problem = "the damper acts in a direction that has no stiffness. Add a spring or a member there."
        raise InputError(problem, *dampers.places[damper])
