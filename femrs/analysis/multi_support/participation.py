"""How each group's motion drives the modes, and the mass that they leave out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrs.analysis.accidental_torsion import Shift
from femrs.analysis.modal import Positions
from femrs.common.arrays import Array, ratio
from femrs.common.messages import Log, Place
from femrs.fe.recovery import Recovery
from femrs.fe.solvers.modes import ENOUGH


class Drive(NamedTuple):
    participation: Array  # (modes, groups, 3)
    residuals: Array  # (states, 3 groups): under the inertia that the modes miss, at unit acceleration
    reached: Array  # (groups, 3): the modes' share of the mass that the group moves


def driven(influence: Array, positions: Positions, shift: Shift, recovery: Recovery) -> Drive:
    inertia, modes = positions.inertia(shift), positions.modes(shift)
    system = inertia.system
    shapes, forces = modes.states[: system.structure.size], inertia.matrix @ influence[: system.structure.size]
    massed, participation = inertia.root.inverse @ (system.T.T @ forces), shapes.T @ forces
    missing = inertia.forces(massed) - inertia.matrix @ (shapes @ participation)
    moved = (massed**2).sum(axis=0)
    # A group that moves next to no mass cannot be missing any that matters.
    reached = ratio((participation**2).sum(axis=0), moved * (moved > 1e-3 * moved.max()), otherwise=1.0)
    return Drive(
        participation.reshape(len(modes.omega), -1, 3),
        recovery.states(system.displacements(missing), missing),
        reached.reshape(-1, 3),
    )


def warn_of_missing(
    place: Place, groups: list[str], axes: list[int], drives: list[Drive], is_added: bool, log: Log
) -> None:
    """Supports that move apart drive modes that one ground motion does not."""
    least = np.min([one.reached for one in drives], axis=0)[:, axes]
    if least.min() < ENOUGH - 1e-9:
        group, axis = np.unravel_index(least.argmin(), least.shape)
        if is_added:
            mend = "The rest is added as if rigid, which is right only if the modes left out are quick."
        else:
            mend = "Forces may be too low: ask for more modes, or set missing_mass = true."
        log.warn(
            f'In {"response" if place[0] == "responses" else "history"} "{place[1]}" the modes reach only '
            f'{np.floor(100 * least.min()):.0f} % of the mass that group "{groups[group]}" moves along '
            f"{'XYZ'[axes[axis]]}. {mend}"
        )
