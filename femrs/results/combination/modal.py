"""Modal combination: SRSS, CQC, Rosenblueth's double sum and the absolute sum.

A *modal response* holds the signed modal values of many quantities. It combines them over the modes, for ground motion
along any direction. directional.py then combines the directions.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import NamedTuple, Protocol, Self

import numpy as np

from femrs.common.arrays import Array, Mask, divide_safely

_ZERO_EIGENVALUE = 1e-14


def compute_correlation(rule: str, omega: Array, damping: Array, duration: float | None = None) -> Array:
    """Return the modal correlation coefficients, shape (modes, modes).

    "cqc" gives Der Kiureghian's coefficients. "rosenblueth" gives those of the double sum, and needs the `duration`
    of strong motion in seconds. "srss" gives the identity matrix.
    """
    if rule == "cqc":
        r = omega / omega[:, None]
        xi_i = damping[:, None]
        xi_j = damping
        numerator = 8 * np.sqrt(xi_i * xi_j) * (xi_i + r * xi_j) * r**1.5
        denominator = (1 - r**2) ** 2 + 4 * xi_i * xi_j * r * (1 + r**2) + 4 * (xi_i**2 + xi_j**2) * r**2
        return divide_safely(numerator, denominator, otherwise=1.0)
    if rule == "rosenblueth":
        assert duration is not None
        damped_omega = omega * np.sqrt(np.maximum(1 - damping**2, 0))
        bandwidth = damping * omega + 2 / duration
        return 1 / (1 + ((damped_omega - damped_omega[:, None]) / (bandwidth + bandwidth[:, None])) ** 2)
    return np.eye(len(omega))


class CorrelationFactors(NamedTuple):
    """A correlation matrix written as factorᵀ·diag(signs)·factor. Only Rosenblueth's can have a negative sign."""

    factor: Array  # (modes, modes)
    signs: Array  # (modes,)


def factorise_correlation(correlation: Array) -> CorrelationFactors:
    """Return the factors of a correlation matrix, from its eigenvectors."""
    values, vectors = np.linalg.eigh(correlation)
    # Repeated modes give zero eigenvalues, whose round-off the square root would magnify.
    values[abs(values) < _ZERO_EIGENVALUE] = 0
    return CorrelationFactors(np.sqrt(abs(values))[:, None] * vectors.T, np.where(values < 0, -1.0, 1.0))


def factorise_modal_rule(
    rule: str, omega: Array, damping: Array, duration: float | None = None
) -> CorrelationFactors | None:
    """Return the factors of a modal rule's correlation matrix, or None for the absolute sum ("abs")."""
    if rule == "abs":
        return None
    return factorise_correlation(compute_correlation(rule, omega, damping, duration))


class CombinedModes(Protocol):
    """Quantities that can be combined over the modes. This is all that a directional combination needs."""

    def compute_covariance(self, directions: Array) -> Array:
        """Return the double sums between the responses along unit vectors (d, 3), shape (d, d, quantities)."""

    def compute_peak(self, direction: Array) -> Array:
        """Return the peak of each quantity under ground motion along one unit vector, shape (quantities,)."""


class ModalResponse(CombinedModes, Protocol):
    """The signed modal values of many quantities, in one mass position."""

    @property
    def torque_effects(self) -> Array | None:
        """The magnitudes (quantities, 2) caused by a code's static torques for x and for y, if there are any."""

    def transform(self, linear_map: Callable[[Array], Array]) -> Self:
        """Return the response of other quantities, given by a linear map on arrays (quantities, columns).

        A code's scale factors and torque effects are not signed modal values, and are left as they are.
        """


@dataclass(frozen=True, eq=False)
class RealModeResponse:
    """The modal response of a classically damped structure under uniform ground motion."""

    modal_values: Array  # (quantities, modes): the signed value in each mode shape
    amplitudes: Array  # (modes, 3): the peak modal coordinate under ground motion along x, y and z
    residuals: Array  # (quantities, 3): the missing-mass correction
    correlation: CorrelationFactors | None  # None for the absolute sum
    scales: Array | None = None  # (quantities, 3): a code's scale factors on the response to each component
    torque_effects: Array | None = None

    def compute_covariance(self, directions: Array) -> Array:
        """Return the double sums between the responses along unit vectors (d, 3), shape (d, d, quantities)."""
        if self.scales is None:
            return self._compute_double_sums(directions)
        components = np.flatnonzero(directions.any(axis=0))
        weights = directions[:, components, None] * self.scales.T[components]
        return np.einsum("aiq,bjq,ijq->abq", weights, weights, self._compute_double_sums(np.eye(3)[components]))

    def compute_peak(self, direction: Array) -> Array:
        """Return the peak of each quantity under ground motion along one unit vector, shape (quantities,)."""
        amplitudes = self.amplitudes @ direction
        if not amplitudes.any():
            return np.zeros(len(self.modal_values)) + abs(self.residuals @ direction)
        if self.correlation is not None:
            return np.sqrt(np.maximum(self.compute_covariance(direction[None])[0, 0], 0))
        if self.scales is not None:  # a code's response has no missing-mass correction
            return abs(self.modal_values * ((self.scales * direction) @ self.amplitudes.T)).sum(axis=1)
        return abs(self.modal_values) @ abs(amplitudes) + abs(self.residuals @ direction)

    def transform(self, linear_map: Callable[[Array], Array]) -> Self:
        """Return the response of other quantities, given by a linear map on arrays (quantities, columns)."""
        return replace(self, modal_values=linear_map(self.modal_values), residuals=linear_map(self.residuals))

    def _compute_double_sums(self, directions: Array) -> Array:
        """Return Σ Σ rho_mn·a_m·b_n over the modes, plus the product of the residuals, before any scaling."""
        assert self.correlation is not None
        factor, signs = self.correlation
        count = len(directions)
        # The factor turns the modes into uncorrelated parts, so that the double sum becomes a single sum.
        parts = np.vstack([factor * amplitudes for amplitudes in directions @ self.amplitudes.T]) @ self.modal_values.T
        parts = parts.reshape(count, len(signs), -1)
        signed_parts = parts if signs.min() > 0 else parts * signs[:, None]
        residuals = directions @ self.residuals.T
        sums = np.empty((count, count, len(self.modal_values)))
        for a, b in combinations_with_replacement(range(count), 2):
            sums[a, b] = sums[b, a] = np.einsum("mq,mq->q", signed_parts[a], parts[b]) + residuals[a] * residuals[b]
        return sums


@dataclass(frozen=True, eq=False)
class FactoredResponse:
    """A modal response whose covariance is given by factors, as for complex modes and multi-support excitation.

    Under ground motion along axis a, the basis coordinates have the covariance factors[a]ᵀ·factors[a].
    """

    basis_values: Array  # (quantities, columns): the signed value in each basis vector
    factors: Array  # (3, parts, columns): the uncorrelated parts of the motion under each component

    @property
    def torque_effects(self) -> None:
        """Always None, because the code procedure uses real modes and uniform ground motion."""
        return None

    def compute_covariance(self, directions: Array) -> Array:
        """Return the double sums between the responses along unit vectors (d, 3), shape (d, d, quantities)."""
        parts = np.tensordot(directions, self.factors, 1) @ self.basis_values.T
        return np.einsum("apq,bpq->abq", parts, parts)

    def compute_peak(self, direction: Array) -> Array:
        """Return the peak of each quantity under ground motion along one unit vector, shape (quantities,)."""
        if not any(self.factors[axis].any() for axis in np.flatnonzero(direction)):
            return np.zeros(len(self.basis_values))
        return np.sqrt(self.compute_covariance(direction[None])[0, 0])

    def transform(self, linear_map: Callable[[Array], Array]) -> Self:
        """Return the response of other quantities, given by a linear map on arrays (quantities, columns)."""
        return replace(self, basis_values=linear_map(self.basis_values))

    def select_columns(self, columns: slice | Mask) -> Self:
        """Return the part of the response that comes from these basis vectors."""
        return replace(self, basis_values=self.basis_values[:, columns], factors=self.factors[:, :, columns])

    def drop_unused_columns(self) -> Self:
        """Return the same response without the basis vectors on which no quantity depends."""
        is_used = np.any(self.basis_values, axis=0)
        return self if is_used.all() else self.select_columns(is_used)
