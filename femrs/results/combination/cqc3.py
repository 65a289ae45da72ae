"""CQC3: the largest response to two horizontal components over all angles of incidence, and the critical angle.

The rule is that of Menun and Der Kiureghian; see docs/theory.md.
"""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array

_ISOTROPIC = 1e-9  # relative variation with the angle, below which all directions count as equal


def compute_cqc3_peaks(covariance: Array, vertical_peaks: Array, minor: float) -> tuple[Array, Array]:
    """Return each quantity's CQC3 peak at its critical angle, and that angle in degrees from 0 to below 180.

    `covariance` (2, 2, quantities) holds the modal double sums for the full spectrum along x and along y. The spectrum
    of the minor component is `minor` times that of the major one. With the major component at the angle θ,

        R² = (1 + minor²)·(xx + yy)/2 + (1 - minor²)·((xx - yy)/2·cos 2θ + xy·sin 2θ) + vertical²,

    which is largest at tan 2θ = 2·xy / (xx - yy).
    """
    (xx, xy), (_, yy) = covariance
    mean = (xx + yy) / 2
    radius = np.sqrt(((xx - yy) / 2) ** 2 + xy**2)
    squared_peaks = (1 + minor**2) * mean + (1 - minor**2) * radius + vertical_peaks**2

    microdegrees = np.rint(np.arctan2(2 * xy, xx - yy) * (90e6 / np.pi))
    # Where all directions are equal, report 0 instead of an angle chosen by round-off.
    microdegrees = np.where(radius > _ISOTROPIC * mean, microdegrees, 0.0)
    critical_angles = (microdegrees + np.where(microdegrees < 0, 180e6, 0.0)) / 1e6
    return np.sqrt(np.maximum(squared_peaks, 0)), critical_angles
