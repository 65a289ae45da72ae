"""The complex modes of a small system M·q'' + C·q' + K·q = f, in which some coordinates may have no mass."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from femrs.common.arrays import Array, Mask

ComplexArray = NDArray[np.complex128]
_MIN_TIME_SCALE = 1e-6  # as a fraction of the first mode's 1/ω; a faster root follows its load statically
_MAX_CONDITION = 1e3  # the condition number of an eigenvalue that is within about 1e-6 of another
_DAMPING_PERTURBATION = 2e-5  # the fraction of damping that is added to separate such eigenvalues


class SystemMatrices(NamedTuple):
    """The dense matrices M, C and K."""

    mass: Array
    damping: Array
    stiffness: Array


class UndampedModes(NamedTuple):
    """The undamped modes of a small system, from the lowest frequency, scaled to unit stiffness."""

    shapes: Array  # (coordinates, modes)
    masses: Array  # generalised, so equal to 1/ω²; zero for a shape with no mass

    @classmethod
    def from_matrices(cls, matrices: SystemMatrices) -> UndampedModes:
        """Solve the eigenproblem through the Cholesky factor of K, since M may be singular."""
        scale = 1 / np.sqrt(matrices.stiffness.diagonal())
        cholesky = np.linalg.cholesky(scale[:, None] * matrices.stiffness * scale)
        unit_stiffness = scale[:, None] * np.linalg.inv(cholesky).T
        masses, vectors = np.linalg.eigh(unit_stiffness.T @ matrices.mass @ unit_stiffness)
        masses = np.where(masses > _MIN_TIME_SCALE**2 * masses[-1], masses, 0)[::-1]
        shapes = (unit_stiffness @ vectors)[:, ::-1]
        # Among repeated modes, choose those that the damping does not couple. Otherwise the results of the modal
        # strain energy method would depend on round-off.
        cluster_starts = 1 + np.flatnonzero(masses[1:] < (1 - 1e-9) * masses[:-1])
        for cluster in np.split(np.arange(len(masses)), cluster_starts):
            if len(cluster) > 1:
                shapes[:, cluster] @= np.linalg.eigh(shapes[:, cluster].T @ matrices.damping @ shapes[:, cluster])[1]
        return cls(shapes, masses)


@dataclass(frozen=True)
class ComplexRoots:
    """The complex modes of a small system. Of each conjugate pair, one is kept.

    The response is q = Re(shapes·y) + static_flexibility·f, where y' = eigenvalues·y + participation·f.
    """

    eigenvalues: ComplexArray  # in rising order of magnitude
    shapes: ComplexArray  # (coordinates, roots)
    participation: ComplexArray  # (roots, coordinates)
    static_flexibility: Array  # (coordinates, coordinates): of the roots that are too fast to keep

    @classmethod
    def from_undamped(cls, undamped: UndampedModes, damping: Array) -> Self:
        """Solve the state-space eigenproblem. `damping` is the damping matrix in the undamped modes.

        With w = √m·q', the state x = (q, w) obeys x = A·x' + f. The eigenvalues of A are therefore the reciprocals of
        the roots. The lowest roots are then the most accurate, and a coordinate with no mass gives a harmless zero.
        """
        real_shapes, masses = undamped
        count = len(masses)
        reciprocals, right, left = _solve_state_space(masses, damping)
        # Where two roots coincide, as at critical damping, they share one eigenvector and cannot represent the motion.
        if not np.linalg.norm(left, axis=1).max() < _MAX_CONDITION:
            reciprocals, right, left = _solve_state_space(masses, damping * (1 + _DAMPING_PERTURBATION))
        # Round-off can turn two equal real roots into a complex pair. Make them real again.
        pairs = np.flatnonzero((reciprocals.imag > 0) & (reciprocals.imag < 1e-9 * abs(reciprocals)))
        reciprocals[pairs] = reciprocals[pairs + 1] = reciprocals[pairs].real
        right[:, pairs], right[:, pairs + 1] = right[:, pairs].real, right[:, pairs].imag
        left[pairs], left[pairs + 1] = 2 * left[pairs].real, -2 * left[pairs].imag

        retained = np.flatnonzero(reciprocals.imag <= 0)
        retained = retained[np.argsort(-abs(reciprocals[retained]), kind="stable")]
        eigenvalues = 1 / reciprocals[retained]
        shapes = real_shapes @ right[:count, retained] * np.where(eigenvalues.imag > 0, 2, 1)
        left_shapes = left[retained, :count] @ real_shapes.T
        static_flexibility = real_shapes @ real_shapes.T - (shapes @ left_shapes).real
        # Round-off must not make an undamped mode grow.
        eigenvalues = np.minimum(eigenvalues.real, -1e-12 * abs(eigenvalues)) + 1j * eigenvalues.imag
        return cls(eigenvalues, shapes, -eigenvalues[:, None] * left_shapes, static_flexibility)

    @property
    def oscillates(self) -> Mask:
        """Whether each root is underdamped."""
        return self.eigenvalues.imag > 0

    @property
    def omega(self) -> Array:
        """The natural circular frequency |λ| of each root. For an overdamped root, it is the decay rate."""
        return np.abs(self.eigenvalues)

    @property
    def damping(self) -> Array:
        """The damping ratio -Re λ/|λ| of each root."""
        return -self.eigenvalues.real / self.omega


def _solve_state_space(masses: Array, damping: Array) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """Return the reciprocals of the roots, their right eigenvectors of unit length, and their left eigenvectors."""
    count = len(masses)
    count_with_mass = int(np.count_nonzero(masses))
    mass_root = np.sqrt(masses)[:, None] * np.eye(count, count_with_mass)
    matrix = np.block([[-damping, -mass_root], [mass_root.T, np.zeros((count_with_mass, count_with_mass))]])
    values, vectors = np.linalg.eig(matrix)
    is_dynamic = abs(values) > _MIN_TIME_SCALE * np.sqrt(masses[0])
    reciprocals = values[is_dynamic].astype(complex)
    right = vectors[:, is_dynamic].astype(complex)
    # Changing the sign of w makes A symmetric, so the left eigenvectors follow from the right ones.
    left = right.T * np.repeat([1, -1], [count, count_with_mass])
    try:
        return reciprocals, right, np.linalg.solve(left @ right, left).astype(complex)
    except np.linalg.LinAlgError:
        return reciprocals, right, np.full_like(left, np.inf)
