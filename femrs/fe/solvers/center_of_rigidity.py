"""The center of rigidity of each floor."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array, divide_safely
from femrs.fe.solvers.system import StiffnessSystem

_MAX_SOLUTION_TERMS = 30_000_000  # equations times load vectors that are solved for at once


def compute_centers_of_rigidity(system: StiffnessSystem) -> Array:
    """Return each floor's center of rigidity, shape (floors, 2), or NaN if the floor cannot rotate.

    It is the point about which the floor rotates under a torque on that floor alone. By reciprocity, a force through
    that point does not rotate the floor.
    """
    motion = system.structure.floor_motion @ system.T
    count = motion.shape[0] // 3
    equations = np.flatnonzero(np.bincount(motion.indices))  # those that move any floor
    motion = motion[:, equations]
    under_torque = np.zeros((count, 3))
    for floors in np.array_split(np.arange(count), 1 + count * system.factor.size // _MAX_SOLUTION_TERMS):
        torques = motion[3 * floors + 2].T.toarray(order="C")
        displacements = motion @ system.factor.solve(torques, equations, equations)
        under_torque[floors] = displacements.reshape(count, 3, len(floors))[floors, :, np.arange(len(floors))]
    ux, uy, rz = under_torque.T
    return system.structure.floors.center[:, :2] + np.column_stack(
        [-divide_safely(uy, rz, np.nan), divide_safely(ux, rz, np.nan)]
    )
