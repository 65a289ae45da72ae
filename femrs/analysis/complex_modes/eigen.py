"""The complex modes of a small system M q'' + C q' + K q = f, in which some coordinates may have no mass."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from femrs.common.arrays import Array

Complex = NDArray[np.complex128]
_INSTANT = 1e-6  # of the longest time scale of the undamped system: a quicker root just follows its load
_PARALLEL = 1e3  # the condition number of a root within about 1e-6 of meeting another
_PARTING = 2e-5  # the share of damping that is then added


class Matrices(NamedTuple):
    mass: Array
    damping: Array
    stiffness: Array


class Undamped(NamedTuple):
    """Shapes of unit stiffness, slowest first, and the squares of their times 1/ω; zero where there is no mass."""

    shapes: Array
    inertia: Array

    @classmethod
    def of(cls, system: Matrices) -> Undamped:
        size = 1 / np.sqrt(system.stiffness.diagonal())
        unit = size[:, None] * np.linalg.inv(np.linalg.cholesky(size[:, None] * system.stiffness * size)).T
        inertia, mix = np.linalg.eigh(unit.T @ system.mass @ unit)
        inertia = np.where(inertia > _INSTANT**2 * inertia[-1], inertia, 0)
        shapes, inertia = (unit @ mix)[:, ::-1], inertia[::-1]
        # Among equal modes, those that the damping does not couple: else round-off would choose the shortcut's.
        for equal in np.split(np.arange(len(inertia)), 1 + np.flatnonzero(inertia[1:] < (1 - 1e-9) * inertia[:-1])):
            if len(equal) > 1:
                shapes[:, equal] @= np.linalg.eigh(shapes[:, equal].T @ system.damping @ shapes[:, equal])[1]
        return cls(shapes, inertia)


@dataclass(frozen=True)
class Roots:
    """q = Re Σ shapes·y + at_once·f, where y' = root·y + gains·f. One of each conjugate pair is kept."""

    values: Complex  # in rising size
    shapes: Complex  # (coordinates, roots)
    gains: Complex  # (roots, coordinates)
    at_once: Array  # (coordinates, coordinates)

    @classmethod
    def of(cls, undamped: Undamped, damping: Array) -> Self:
        """`damping` is on the undamped shapes.

        With w = √m·q', the state x obeys x = A·x' + f. So A's eigenvalues are the roots' inverses: the slow ones
        come out best, and a coordinate with no mass gives a harmless zero.
        """
        shapes, inertia = undamped
        count = len(inertia)
        times, right, left = _eigensystem(inertia, damping)
        # Where two roots meet, as at critical damping, their shapes are one and cannot hold the motion.
        if not np.linalg.norm(left, axis=1).max() < _PARALLEL:
            times, right, left = _eigensystem(inertia, damping * (1 + _PARTING))
        # Round-off can turn two equal decays into a pair that seems to swing.
        pairs = np.flatnonzero((times.imag > 0) & (times.imag < 1e-9 * abs(times)))
        times[pairs] = times[pairs + 1] = times[pairs].real
        right[:, pairs], right[:, pairs + 1] = right[:, pairs].real, right[:, pairs].imag
        left[pairs], left[pairs + 1] = 2 * left[pairs].real, -2 * left[pairs].imag
        kept = np.flatnonzero(times.imag <= 0)
        kept = kept[np.argsort(-abs(times[kept]), kind="stable")]
        values = 1 / times[kept]
        found, gains = shapes @ right[:count, kept] * np.where(values.imag > 0, 2, 1), left[kept, :count] @ shapes.T
        at_once = shapes @ shapes.T - (found @ gains).real
        # Round-off must not make an undamped mode grow.
        values = np.minimum(values.real, -1e-12 * abs(values)) + 1j * values.imag
        return cls(values, found, -values[:, None] * gains, at_once)

    @property
    def oscillates(self) -> NDArray[np.bool_]:
        return self.values.imag > 0

    @property
    def omega(self) -> Array:
        return np.abs(self.values)

    @property
    def damping(self) -> Array:
        return -self.values.real / self.omega


def _eigensystem(inertia: Array, damping: Array) -> tuple[Complex, Complex, Complex]:
    """The roots' inverses, with their right vectors of unit length and their left ones."""
    count, massed = len(inertia), int(np.count_nonzero(inertia))
    root = np.sqrt(inertia)[:, None] * np.eye(count, massed)
    times, vectors = np.linalg.eig(np.block([[-damping, -root], [root.T, np.zeros((massed, massed))]]))
    live = abs(times) > _INSTANT * np.sqrt(inertia[0])
    # Changing the sign of w makes A symmetric, so the left vectors follow from the right ones.
    right = vectors[:, live].astype(complex)
    left = right.T * np.repeat([1, -1], [count, massed])
    try:
        return times[live].astype(complex), right, np.linalg.solve(left @ right, left).astype(complex)
    except np.linalg.LinAlgError:
        return times[live].astype(complex), right, np.full_like(left, np.inf)
