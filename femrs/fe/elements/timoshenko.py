"""The dimensionless matrices of a prismatic Timoshenko beam that bends in one plane.

The DOFs are (v_i, θ_i·L, v_j, θ_j·L). Multiplied out, the matrices are the usual elastic and consistent geometric
matrices, as in Gavin's Frame3DD; see "Frame element" in docs/theory.md.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array, Mask

_CHORD = np.array([-1.0, 0, 1, 0])  # the relative lateral displacement of the ends
_DOUBLE_CURVATURE = np.array([2.0, 1, -2, 1])
_SINGLE_CURVATURE = np.array([0.0, 1, 0, -1])
_UNIFORM_LOAD = np.array([1 / 2, 1 / 12, 1 / 2, -1 / 12])  # the equivalent nodal loads


class BendingMatrices(NamedTuple):
    """The dimensionless matrices of n beams."""

    stiffness: Array  # (n, 4, 4), to be multiplied by EI/L³
    geometric: Array  # (n, 4, 4), to be multiplied by N/L
    load: Array  # (n, 4), to be multiplied by wL


def compute_bending_matrices(phi: Array, released: Mask) -> BendingMatrices:
    """Return the matrices of n beams, with their released DOFs removed by static condensation.

    `phi` (n,) is the shear parameter 12·EI/(G·As·L²). The releases (n, 4) must leave each beam stable.
    """
    shear_factor = (1 / (1 + phi))[:, None, None]
    double = np.outer(_DOUBLE_CURVATURE, _DOUBLE_CURVATURE)
    single = np.outer(_SINGLE_CURVATURE, _SINGLE_CURVATURE)
    stiffness = 3 * shear_factor * double + single
    geometric = np.outer(_CHORD, _CHORD) + shear_factor**2 * double / 20 + single / 12
    load = np.tile(_UNIFORM_LOAD, (len(phi), 1))

    # The geometric matrix is condensed with the elastic transformation, which keeps P-delta linear in N.
    for dof in range(4):
        beams = released[:, dof]
        condensation = np.tile(np.eye(4), (beams.sum(), 1, 1))
        condensation[:, dof] -= stiffness[beams, dof] / stiffness[beams, dof, dof, None]
        stiffness[beams] = condensation.mT @ stiffness[beams] @ condensation
        geometric[beams] = condensation.mT @ geometric[beams] @ condensation
        load[beams] = np.einsum("nab,na->nb", condensation, load[beams])
    # Round-off in a released direction would be mistaken for stiffness.
    stiffness[released.sum(axis=1) == 2] = 0
    stiffness[released[:, 0] | released[:, 2]] *= single != 0
    return BendingMatrices(stiffness, geometric, load)


def is_unstable(released: Mask) -> Mask:
    """Return whether each set of releases (n, 4) lets its beam move as a rigid body."""
    return (released[:, 0] & released[:, 2]) | (released.sum(axis=1) > 2)
