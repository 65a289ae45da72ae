"""The complete quadratic combination of complex modes (Zhou, Yu and Dong, 2004).

Any response is a sum over the modes of an oscillator's displacement and its velocity. The displacements take the
spectrum's peaks and CQC's correlations, so with proportional damping this is ordinary CQC. The velocities and the
roots that only decay take theirs from the spectrum's own power: white noise would miss them by a third or more.
"""

from __future__ import annotations

import numpy as np

from femrs.analysis.complex_modes.eigen import Roots
from femrs.analysis.complex_modes.psd import Power
from femrs.analysis.complex_modes.reduced_system import Reduced
from femrs.common.arrays import Array, ratio
from femrs.results.combination.rules import correlation, root_of

_UNSEEN = 1e-8  # a part of the displacements that is fainter than this under the spectrum's power goes with nothing


def drives_of(system: Reduced, roots: Roots, powers: list[Power], at_rest: Array) -> Array:
    """(3, parts, reported + 3): uncorrelated parts of the motion under each component.

    The last three columns are for the missing mass.
    """
    swings, mixings = roots.oscillates, {power: _mixing(roots, power) for power in dict.fromkeys(powers)}
    own = -np.vstack([system.basis.participation, np.zeros((len(system.ground) - system.width, 3))])
    at_once, missing = roots.at_once @ system.ground - system.left_over(own), system.of_missing_mass(roots)
    drives = np.zeros((3, len(mixings[powers[0]]) + 1, system.reports + 3))
    for axis, power in enumerate(powers):
        gains = roots.gains @ system.ground[:, axis]
        # The missing mass moves as one, so the part of it that these roots hold must not be combined apart from it.
        rigid = missing & bool(at_rest[axis])
        at_once[:, axis] -= (roots.shapes[:, rigid] @ (gains / roots.values)[rigid]).real
        swinging = np.sqrt(np.maximum(1 - ratio(at_rest[axis] * rigid, _felt(roots, mixings[power])) ** 2, 0))
        shapes = system.reported(roots.shapes * swinging, roots.shapes * roots.values)
        # y = D' - conj(root)·D. The last term is what roots too quick to be kept would put on a locked dashpot.
        scaled, sudden = shapes * gains, (roots.shapes @ gains).real
        terms = [-(scaled * roots.values.conj()).real[:, swings], scaled.real, system.reported(0 * sudden, sudden)]
        drives[axis, :-1, :-3] = mixings[power] @ np.column_stack(terms).T
    drives[:, -1] = at_rest[:, None] * np.hstack([system.reported(at_once, 0 * at_once).T, -np.eye(3)])
    return drives


def _felt(roots: Roots, mixing: Array) -> Array:
    """The steady acceleration that would move each root as far as its peak."""
    peaks, swings = np.linalg.norm(mixing, axis=0), roots.oscillates
    felt = peaks[np.count_nonzero(swings) : -1] * roots.omega
    felt[swings] = peaks[: np.count_nonzero(swings)] * roots.omega[swings] ** 2
    return np.asarray(felt)


def _mixing(roots: Roots, power: Power) -> Array:
    """Uncorrelated parts of the peaks that `Power.covariance` lists, but with CQC's correlation of the displacements.

    Of all displacements that are so correlated, they are those nearest to the ones under the spectrum's power.
    """
    swings = roots.oscillates
    covariance, count = power.covariance(roots.omega, roots.damping, swings), np.count_nonzero(swings)
    peaks = np.sqrt(covariance.diagonal())
    parts = root_of(ratio(covariance, peaks * peaks[:, None])).mixing
    usual = root_of(correlation("cqc", roots.omega[swings], roots.damping[swings])).mixing
    left, sizes, right = np.linalg.svd(parts[:, :count] @ usual.T, full_matrices=False)
    turn, usual = np.arctan2(sizes, _UNSEEN)[:, None], right @ usual
    parts[:, :count] = left @ (np.sin(turn) * usual)
    apart = np.hstack([np.cos(turn) * usual, np.zeros((count, len(parts) - count))])
    return np.asarray(np.linalg.qr(np.vstack([parts, apart]), mode="r")) * peaks
