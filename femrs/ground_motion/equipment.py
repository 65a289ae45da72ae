"""Equipment modelled as a single-degree-of-freedom (SDOF) oscillator in each direction."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from femrs.common.arrays import Array

PEAKS = ("acceleration", "velocity", "displacement", "force")


def compute_sdof_response(mass: float, stiffness: float, psa: Callable[[Array], Array]) -> dict[str, float]:
    """Return the natural frequency and the peak response of an SDOF oscillator, in any consistent units.

    `psa` gives the spectrum at any periods. The velocity and acceleration are pseudo-values.
    """
    omega = (stiffness / mass) ** 0.5
    period = 2 * np.pi / omega
    acceleration = float(psa(np.array([period]))[0])
    peaks = (acceleration, acceleration / omega, acceleration / omega**2, mass * acceleration)
    return {"omega": omega, "frequency": 1 / period, "period": period} | dict(zip(PEAKS, peaks, strict=True))


def compute_resultants(peaks: Sequence[float]) -> dict[str, float]:
    """Return the resultant of peak components by the SRSS, 100/30 and 100/40 rules."""
    *others, largest = sorted(peaks)
    rest = float(np.linalg.norm(others))
    fractions = {"srss": 1, "100/30": 0.3, "100/40": 0.4}
    return {rule: float(np.hypot(largest, fraction * rest)) for rule, fraction in fractions.items()}
