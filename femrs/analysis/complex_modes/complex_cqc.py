"""The complete quadratic combination (CQC) of complex modes, after Zhou, Yu and Dong (2004).

Only the summary of that paper could be opened, so the formulas were derived afresh.

Any response is a sum over the modes of an oscillator's displacement D and its velocity D'. The displacements take the
spectrum's peaks and CQC's correlations, so under classical damping this is ordinary CQC. The velocities and the
overdamped roots take theirs from the power spectral density of the spectrum. Assuming white noise would make them
wrong by a third or more.
"""

from __future__ import annotations

import numpy as np

from femrs.analysis.complex_modes.eigen import ComplexRoots
from femrs.analysis.complex_modes.psd import SpectrumPSD
from femrs.analysis.complex_modes.reduced_system import ReducedSystem
from femrs.common.arrays import Array, divide_safely
from femrs.results.combination.modal import compute_correlation, factorise_correlation

# A component of the displacements that is weaker than this under the density is taken as uncorrelated with all else.
_NEGLIGIBLE_COMPONENT = 1e-8


def compute_factors(system: ReducedSystem, roots: ComplexRoots, densities: list[SpectrumPSD], zpa: Array) -> Array:
    """Return the covariance factors (3, parts, outputs + 3) of the system under each component of ground motion.

    `densities` holds those along x, y and optionally z. `zpa` (3,) is zero without the missing-mass correction. The
    last part and the last three columns are for the missing mass.
    """
    oscillates = roots.oscillates
    term_factors = {density: _factorise_terms(roots, density) for density in dict.fromkeys(densities)}
    extra_count = len(system.ground_loads) - system.shape_count
    structure_loads = -np.vstack([system.basis.participation, np.zeros((extra_count, 3))])
    rigid_response = roots.static_flexibility @ system.ground_loads - system.compute_added_static_response(
        structure_loads
    )
    is_missing_mass = system.find_missing_mass_roots(roots)
    factors = np.zeros((3, len(term_factors[densities[0]]) + 1, system.output_count + 3))
    for axis, density in enumerate(densities):
        participation = roots.participation @ system.ground_loads[:, axis]
        # The missing mass responds in phase. So the rigid response of the roots that represent it is added to it
        # algebraically, and only their periodic response is combined with the other modes.
        is_rigid = is_missing_mass & bool(zpa[axis])
        rigid_response[:, axis] -= (roots.shapes[:, is_rigid] @ (participation / roots.eigenvalues)[is_rigid]).real
        pseudo_accelerations = _compute_pseudo_accelerations(roots, term_factors[density])
        rigid_fraction = divide_safely(np.where(is_rigid, zpa[axis], 0), pseudo_accelerations)
        periodic_fraction = np.sqrt(np.maximum(1 - rigid_fraction**2, 0))
        outputs = (
            system.compute_outputs(roots.shapes * periodic_fraction, roots.shapes * roots.eigenvalues) * participation
        )

        # Each modal coordinate is y = D' - conj(λ)·D. The term in the ground acceleration is the force that roots too
        # fast to keep would put on a locked dashpot.
        displacement_terms = -(outputs * roots.eigenvalues.conj()).real[:, oscillates]
        instant_velocity = (roots.shapes @ participation).real
        acceleration_term = system.compute_outputs(np.zeros_like(instant_velocity), instant_velocity)
        terms = np.column_stack([displacement_terms, outputs.real, acceleration_term])
        factors[axis, :-1, :-3] = term_factors[density] @ terms.T
    rigid_outputs = system.compute_outputs(rigid_response, np.zeros_like(rigid_response))
    factors[:, -1] = zpa[:, None] * np.hstack([rigid_outputs.T, -np.eye(3)])
    return factors


def _compute_pseudo_accelerations(roots: ComplexRoots, term_factors: Array) -> Array:
    """Return the constant ground acceleration that would displace each root by as much as its peak."""
    peaks = np.linalg.norm(term_factors, axis=0)
    oscillates = roots.oscillates
    count = np.count_nonzero(oscillates)
    accelerations = peaks[count:-1] * roots.omega
    accelerations[oscillates] = peaks[:count] * roots.omega[oscillates] ** 2
    return np.asarray(accelerations)


def _factorise_terms(roots: ComplexRoots, density: SpectrumPSD) -> Array:
    """Return factors of the covariance of the terms of `SpectrumPSD.compute_covariance`, adjusted to agree with CQC.

    The displacements are given CQC's correlations. Of all the factors that do so, these are the nearest to the
    density's own, which is an orthogonal Procrustes problem.
    """
    oscillates = roots.oscillates
    count = np.count_nonzero(oscillates)
    covariance = density.compute_covariance(roots.omega, roots.damping, oscillates)
    peaks = np.sqrt(covariance.diagonal())
    factors = factorise_correlation(divide_safely(covariance, peaks * peaks[:, None])).factor
    cqc = factorise_correlation(compute_correlation("cqc", roots.omega[oscillates], roots.damping[oscillates])).factor
    left, singular_values, right = np.linalg.svd(factors[:, :count] @ cqc.T, full_matrices=False)
    blend = np.arctan2(singular_values, _NEGLIGIBLE_COMPONENT)[:, None]
    cqc = right @ cqc
    factors[:, :count] = left @ (np.sin(blend) * cqc)
    uncorrelated = np.hstack([np.cos(blend) * cqc, np.zeros((count, len(factors) - count))])
    return np.asarray(np.linalg.qr(np.vstack([factors, uncorrelated]), mode="r")) * peaks
