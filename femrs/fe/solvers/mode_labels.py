"""The classification of modes as translational, vertical, torsional or local, by their kinetic energy.

The method is femrs's own; see "Modes" in docs/theory.md. In the released names of modes, "sway" means translational
and "twist" means torsional.
"""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array, Index, divide_safely
from femrs.fe.solvers.modes import ModeSet

KINDS = ("sway X", "sway Y", "vertical", "twist", "local")
_TORSIONAL = KINDS.index("twist")
_COUPLED_NAMES = ("X", "Y", "vertical", "twist")  # the first four kinds, as written after "coupled with"
_MIN_COUPLED_SHARE = 0.1  # of the kinetic energy
_NEAR_TIE = 0.8  # of a mode's largest share: the mode may be named for any kind that has this much


def compute_energy_shares(modes: ModeSet) -> Array:
    """Return the share of each mode's kinetic energy that is of each of KINDS, shape (modes, 5).

    Each floor, and each level of the other nodes, translates with its center of mass and rotates about it.
    Unlike the effective mass, these shares do not tend to zero in the higher modes.
    """
    spread = modes.inertia.system.structure.level_spread
    M = modes.inertia.matrix
    to_momentum = (M @ spread).T
    momentum = (to_momentum @ modes.shapes).reshape(spread.shape[1] // 3, 3, len(modes.omega))
    px, py, angular = momentum.transpose(1, 0, 2)
    level_mass = to_momentum @ spread
    mx, my, polar = level_mass.diagonal().reshape(-1, 3).T[:, :, None]
    # The first moments of mass transfer the angular momentum and the polar inertia to each level's center of mass.
    sx = level_mass.diagonal(2)[0::3, None]
    sy = level_mass.diagonal(1)[1::3, None]
    angular = angular - divide_safely(sx, mx) * px - divide_safely(sy, my) * py
    inertia = polar - divide_safely(sx**2, mx) - divide_safely(sy**2, my)
    inertia[inertia <= 1e-10 * polar] = 0
    along_x = divide_safely(px**2, mx).sum(axis=0)
    along_y = divide_safely(py**2, my).sum(axis=0)
    vertical = M.diagonal()[2::6] @ modes.shapes[2::6] ** 2
    torsional = divide_safely(angular**2, inertia).sum(axis=0)
    shares = np.column_stack([along_x, along_y, vertical, torsional])
    return np.column_stack([shares, np.maximum(1 - shares.sum(axis=1), 0)])


def classify_modes(shares: Array) -> Index:
    """Return the index in KINDS for which each mode is named."""
    kinds = []
    # For each kind, the sum of its shares so far minus the number of modes named for it. The largest deficit breaks a
    # near tie, so that a pair of modes at 45° is named X and Y.
    deficit = np.zeros(len(KINDS))
    for share in np.round(shares, 6):
        deficit += share
        kind = np.where(share >= _NEAR_TIE * share.max(), np.round(deficit, 6), -np.inf).argmax()
        deficit[kind] -= 1
        kinds.append(kind)
    return np.array(kinds, dtype=np.intp)


def name_modes(shares: Array, kinds: Index) -> list[str]:
    """Return the name of each mode, such as "1st sway X, coupled with twist"."""
    names = []
    counts = [0] * len(KINDS)
    for kind, share in zip(kinds, np.round(shares, 6), strict=True):
        counts[kind] += 1
        others = [
            word for other, word in enumerate(_COUPLED_NAMES) if other != kind and share[other] >= _MIN_COUPLED_SHARE
        ]
        coupled = f", coupled with {' and '.join(others)}" if others else ""
        names.append(f"{_format_ordinal(counts[kind])} {KINDS[kind]}{coupled}")
    return names


def compute_regularity(shares: Array, kinds: Index, period: Array) -> tuple[float, float]:
    """Return the lateral-torsional coupling, and the first torsional period over the first translational period.

    The coupling is the largest in the three lowest lateral modes, from 0 (none) to 1 (equal energy in translation and
    torsion). Either value is NaN if the modes that it needs were not found.
    """
    translation = shares[:, :2].sum(axis=1)
    torsion = shares[:, _TORSIONAL]
    lateral = np.flatnonzero(translation + torsion > 0.5)[:3]
    coupling = 2 * np.minimum(translation, torsion)[lateral] / (translation + torsion)[lateral]
    torsional_periods = period[kinds == _TORSIONAL]
    translational_periods = period[kinds < 2]
    period_ratio = np.nan
    if len(torsional_periods) and len(translational_periods):
        period_ratio = torsional_periods[0] / translational_periods[0]
    return float(coupling.max() if coupling.size else np.nan), float(period_ratio)


def _format_ordinal(number: int) -> str:
    suffix = "th" if 10 <= number % 100 <= 20 else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{suffix}"
