"""An item that is one mass on a spring in each direction."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from femrs.common.arrays import Array

PEAKS = ("acceleration", "velocity", "displacement", "force")


def one_mass(mass: float, stiffness: float, psa: Callable[[Array], Array]) -> dict[str, float]:
    """In any consistent units. The velocity and acceleration are the pseudo-values that a spectrum gives."""
    omega = (stiffness / mass) ** 0.5
    period = 2 * np.pi / omega
    acceleration = float(psa(np.array([period]))[0])
    peaks = (acceleration, acceleration / omega, acceleration / omega**2, mass * acceleration)
    return {"omega": omega, "frequency": 1 / period, "period": period} | dict(zip(PEAKS, peaks, strict=True))


def resultants(peaks: Sequence[float]) -> dict[str, float]:
    """The length of the vector with these components: all at once, or the largest with a share of the others."""
    *others, largest = sorted(peaks)
    rest = float(np.linalg.norm(others))
    shares = {"srss": 1, "100/30": 0.3, "100/40": 0.4}
    return {rule: float(np.hypot(largest, share * rest)) for rule, share in shares.items()}
