"""What kind of motion each mode is, in an engineer's words."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array, Index, ratio
from femrs.fe.solvers.modes import ModeSet

KINDS = ("sway X", "sway Y", "vertical", "twist", "local")
_PARTNERS = ("X", "Y", "vertical", "twist")
_COUPLED = 0.1  # of the kinetic energy


def energy_shares(modes: ModeSet) -> Array:
    """(modes, 5): the share of kinetic energy in each of KINDS.

    Each floor, and each level of other nodes, sways with its center of mass and twists about it.
    Unlike effective mass, this does not fade in the higher modes.
    """
    spread, matrix = modes.inertia.system.structure.level_spread, modes.inertia.matrix
    gathered = (matrix @ spread).T
    px, py, spin = (gathered @ modes.shapes).reshape(spread.shape[1] // 3, 3, len(modes.omega)).transpose(1, 0, 2)
    mass = gathered @ spread
    mx, my, polar = mass.diagonal().reshape(-1, 3).T[:, :, None]
    sx, sy = mass.diagonal(2)[0::3, None], mass.diagonal(1)[1::3, None]
    spin = spin - ratio(sx, mx) * px - ratio(sy, my) * py
    central = polar - ratio(sx**2, mx) - ratio(sy**2, my)
    central *= central > 1e-10 * polar
    vertical = matrix.diagonal()[2::6] @ modes.shapes[2::6] ** 2
    sway_x, sway_y, twist = (ratio(p**2, m).sum(axis=0) for p, m in ((px, mx), (py, my), (spin, central)))
    shares = np.column_stack([sway_x, sway_y, vertical, twist])
    return np.column_stack([shares, np.maximum(1 - shares.sum(axis=1), 0)])


def mode_kinds(shares: Array) -> Index:
    """Which of KINDS each mode is named for."""
    kinds = []
    owed = np.zeros(len(KINDS))
    for share in np.round(shares, 6):
        # Between near-equal shares take the kind that has had least, so a pair at 45° is X and Y.
        owed += share
        kinds.append(np.where(share >= 0.8 * share.max(), np.round(owed, 6), -np.inf).argmax())
        owed[kinds[-1]] -= 1
    return np.array(kinds, dtype=np.intp)


def mode_names(shares: Array, kinds: Index) -> list[str]:
    names, named = [], [0] * len(KINDS)
    for kind, share in zip(kinds, np.round(shares, 6), strict=True):
        named[kind] += 1
        others = [word for other, word in enumerate(_PARTNERS) if other != kind and share[other] >= _COUPLED]
        coupled = f", coupled with {' and '.join(others)}" if others else ""
        names.append(f"{_ordinal(named[kind])} {KINDS[kind]}{coupled}")
    return names


def regularity(shares: Array, kinds: Index, period: Array) -> tuple[float, float]:
    """How much the three lowest lateral modes mix sway with twist, from 0 (not at all) to 1 (half and half),
    and the first twist period over the first sway period. NaN where the modes cannot tell."""
    sway, twist = shares[:, :2].sum(axis=1), shares[:, 3]
    lateral = np.flatnonzero(sway + twist > 0.5)
    mixing = (2 * np.minimum(sway, twist)[lateral] / (sway + twist)[lateral])[:3]
    twists, sways = period[kinds == 3], period[kinds < 2]
    periods = twists[0] / sways[0] if len(twists) and len(sways) else np.nan
    return float(mixing.max() if mixing.size else np.nan), float(periods)


def _ordinal(number: int) -> str:
    suffix = "th" if 10 <= number % 100 <= 20 else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{suffix}"
