"""Checks that the modes capture enough of the mass, for responses and time histories alike."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import Enum

import numpy as np

from femrs.common.arrays import Mask, divide_safely
from femrs.common.messages import Log
from femrs.fe.solvers.modes import MASS_TARGET
from femrs.results.storage.schema import ModeData

_DIRECTION_NAMES = ("x", "y", "z", "torsion")
_MIN_VERTICAL_MASS = 0.9  # as a fraction of the lateral mass


class MissingMass(Enum):
    """How a case treats the mass that the modes omit. Each value ends the warning about that mass."""

    ADDED = "The missing mass is added as if rigid, which is valid only if the omitted modes are of high frequency."
    OMITTED = "Forces may be too low: ask for more modes, or set missing_mass = true."
    UNAVAILABLE = "Forces may be too low: ask for more modes."  # a code's response has no such option


def find_participation(mode_sets: Sequence[ModeData], is_excited: Mask) -> dict[str, float]:
    """Return the cumulative mass participation ratio in each excited direction, in its worst mass position.

    `is_excited` runs over x, y, z and, optionally, torsion.
    """
    ratios = [divide_safely((modes.participation**2).sum(axis=0), modes.movable, otherwise=1.0) for modes in mode_sets]
    lowest = np.min(ratios, axis=0)
    return {f"in {_DIRECTION_NAMES[axis]}": float(lowest[axis]) for axis in np.flatnonzero(is_excited)}


def warn_if_low_participation(case: str, ratios: Mapping[str, float], missing_mass: MissingMass, log: Log) -> None:
    """Warn if any mass participation ratio is below the target. Each key is a phrase such as "in x"."""
    # Round down, so that a ratio just below the target is not printed as the target.
    shortfalls = [
        f"{np.floor(1000 * value + 1e-6) / 10:.1f} % {direction}"
        for direction, value in ratios.items()
        if value < MASS_TARGET - 1e-9
    ]
    if shortfalls:
        log.warn(
            f"In {case} the modes capture less than {100 * MASS_TARGET:g} % of the mass: {', '.join(shortfalls)}. "
            f"{missing_mass.value}"
        )


def warn_if_little_vertical_mass(case: str, modes: ModeData, log: Log) -> None:
    """Warn if a case with vertical ground motion has much less vertical mass than lateral mass."""
    lateral_mass = modes.movable[:2].max()
    if modes.movable[2] < _MIN_VERTICAL_MASS * lateral_mass:
        log.warn(
            f"In {case} the ground moves vertically, but the vertical mass is only "
            f"{modes.movable[2] / lateral_mass:.0%} of the lateral mass. A diaphragm's mass does not move vertically, "
            "and no mass does with vertical_mass = false. Put the mass on the nodes."
        )
