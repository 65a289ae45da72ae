"""A prismatic Timoshenko beam bending in one plane, on (v_i, θ_i·L, v_j, θ_j·L), without dimensions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array, Mask

_CHORD = np.array([-1.0, 0, 1, 0])  # the ends' relative sway
_DOUBLE = np.array([2.0, 1, -2, 1])  # double curvature
_SINGLE = np.array([0.0, 1, 0, -1])  # single curvature
_FIXED_END = np.array([1 / 2, 1 / 12, 1 / 2, -1 / 12])


class Bending(NamedTuple):
    stiffness: Array  # (n, 4, 4), times EI/L³
    geometric: Array  # (n, 4, 4), times N/L
    load: Array  # (n, 4), times wL


def bending(phi: Array, released: Mask) -> Bending:
    """`phi` is 12·EI/(G·As·L²), and `released` (n, 4) is a stable set."""
    share = (1 / (1 + phi))[:, None, None]
    double, single = np.outer(_DOUBLE, _DOUBLE), np.outer(_SINGLE, _SINGLE)
    stiffness = 3 * share * double + single
    geometric = np.outer(_CHORD, _CHORD) + share**2 * double / 20 + single / 12
    load = np.tile(_FIXED_END, (len(phi), 1))

    # A released DOF follows the others as the elastic beam bids, which keeps P-delta linear in N.
    for dof in range(4):
        some = released[:, dof]
        follow = np.tile(np.eye(4), (some.sum(), 1, 1))
        follow[:, dof] -= stiffness[some, dof] / stiffness[some, dof, dof, None]
        stiffness[some] = follow.mT @ stiffness[some] @ follow
        geometric[some] = follow.mT @ geometric[some] @ follow
        load[some] = np.einsum("nab,na->nb", follow, load[some])
    # Round-off left in a freed direction would pass for stiffness.
    stiffness[released.sum(axis=1) == 2] = 0
    stiffness[released[:, 0] | released[:, 2]] *= single != 0
    return Bending(stiffness, geometric, load)


def is_unstable(released: Mask) -> Mask:
    return (released[:, 0] & released[:, 2]) | (released.sum(axis=1) > 2)
