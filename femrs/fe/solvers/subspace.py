"""The lowest modes of a large model, by the block Davidson method with K itself as the preconditioner.

The basis is a set of static shapes, which do not depend on the mass. Each mass position therefore starts from
the basis that the earlier ones built.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from femrs.common.arrays import Array, Index, Sparse, divide_safely
from femrs.common.threads import multiply_in_threads
from femrs.fe.solvers.cholesky import CholeskyFactor, build_start_vectors

TOLERANCE = 1e-5  # on a shape's error in the energy norm, before a final solve; a period's error is its square
_NEARLY = 2e-4  # an error from which one more round is likely to converge
_ROUGH = 1e-3  # an error with which a shape may hide another mode
_REACH = 6  # how far the hidden mode's 1/ω² may lie above the shape's, in multiples of the error
_BLOCK = 20
_GUARD = 32  # modes above those wanted, which a shift of the mass mixes into them
_MARGIN = 9  # the number of guard modes that are refined with the wanted ones
_MAX_ROUNDS = 40


class SubspaceModes(NamedTuple):
    """The converged eigenpairs, with their shapes."""

    values: Array  # ω²
    vectors: Array  # y
    shapes: Array  # K⁻¹·B·y·ω²


class Subspace:
    """A growing basis of static shapes, orthonormal in strain energy, that all mass positions share."""

    def __init__(self, factor: CholeskyFactor, massed: Index, shifted: Index) -> None:
        """Start an empty basis. `shifted` lists the equations whose mass differs between positions, if they are few."""
        self._factor = factor
        self._massed = massed
        self._shifted = shifted
        # Each row is one shape, on the equations that have mass: loads @ shapes.T is the identity.
        self._loads, self._shapes = np.zeros((2, 0, len(massed)))
        self._size = 0
        self._searched = np.inf  # the 1/ω² down to which no mode is hidden
        self._mass = sparse.csr_array((len(massed), len(massed)))
        self._reduced = np.zeros((0, 0))  # that mass, projected on the basis as it was at the last projection

    def lowest(self, root: Sparse, count: int) -> SubspaceModes | None:
        """Return the lowest `count` modes, or None unless every one of them passes its residual check."""
        B = root[self._massed]
        gather = B.T.tocsr()
        if not self._size:
            self._start(B)
        self._change_mass(B @ gather)
        errors, passed = np.ones(count + _GUARD), np.zeros(count + _GUARD)
        for round_ in range(_MAX_ROUNDS):
            loads, shapes = self._loads[: self._size], self._shapes[: self._size]
            values, mix = np.linalg.eigh(self._project_mass())
            values, mix = values[::-1][: len(errors)], mix[:, ::-1][:, : len(errors)]
            if values[:count].min() < 1e-9 * values[0] or self._size > 12 * len(errors) + len(self._shifted):
                return None
            # A mode that has changed since its check must be checked again.
            change = np.sqrt(abs(1 - passed[: len(values)] / values))
            errors[: len(values)] = np.maximum(errors[: len(values)], np.where(change > 30 * TOLERANCE, change, 0))
            active, last = self._choose_modes(values, errors[: len(values)], count, first=not round_)

            ritz = multiply_in_threads(mix[:, active].T, shapes)
            y = gather @ ritz.T / np.sqrt(values[active])
            inertia = (B @ y / np.sqrt(values[active])).T
            residuals = inertia - multiply_in_threads(mix[:, active].T, loads)
            # A round that may be the last solves for the modes themselves, and finds their errors by difference.
            solved = self._factor.solve(inertia.T, self._massed) if last else None
            corrections = self._solve(residuals) if solved is None else solved[self._massed].T - ritz
            errors[active], passed[active] = np.sqrt(abs(np.einsum("md,md->m", residuals, corrections))), values[active]
            if solved is not None and (errors[:count] <= TOLERANCE).all():
                solved /= np.sqrt(values[:count])
                return SubspaceModes(1 / values[:count], y, solved)
            residuals, corrections = (part[errors[active] > TOLERANCE / 10] for part in (residuals, corrections))
            # A difference has too few digits to go into the basis.
            self._extend(residuals, self._solve(residuals) if last else corrections)
        return None

    def _choose_modes(self, values: Array, errors: Array, count: int, first: bool) -> tuple[Index, bool]:
        """Return the modes to refine, and whether this may be the last round. `values` are 1/ω², descending."""
        unconverged = errors > TOLERANCE
        nearly = len(values) >= count and bool((errors[:count] < _NEARLY).all())
        if not len(self._shifted):  # refine the lowest modes first
            return (np.arange(count), True) if nearly else (np.flatnonzero(unconverged)[:_BLOCK], False)
        # The floors' shapes give their modes at once. A mode in which the floors do not move may be hidden in an
        # inaccurate higher shape, so those are refined until they cannot hide a wanted mode.
        level = values[: count + _MARGIN].min()
        hiding = (values < level) & (errors > _ROUGH) & (values * (1 + _REACH * errors) > level)
        if nearly and not hiding.any():
            self._searched = min(self._searched, level)
        if len(values) >= count and values[count - 1] >= self._searched:
            return np.arange(count), True
        return np.flatnonzero(unconverged & (first | hiding | (values >= level))), False

    def _start(self, B: Sparse) -> None:
        loads = (B @ build_start_vectors(B.shape[1], _BLOCK)).T
        units = np.equal.outer(self._shifted, self._massed).astype(float)
        self._extend(units, self._factor.solve(np.eye(len(units)), self._shifted, self._massed).T)
        self._extend(loads, self._solve(loads))

    def _change_mass(self, mass: Sparse) -> None:
        """Update the projected mass. A shift changes the mass of only a few equations, so this is cheap."""
        change, self._mass = mass - self._mass, mass
        changed = np.flatnonzero(np.diff(change.indptr))
        shapes = self._shapes[: len(self._reduced), changed]
        self._reduced += multiply_in_threads(shapes, change[changed][:, changed] @ shapes.T)

    def _project_mass(self) -> Array:
        shapes, known = self._shapes[: self._size], len(self._reduced)
        side = multiply_in_threads(shapes, self._mass @ shapes[known:].T)
        self._reduced = np.block([[self._reduced, side[:known]], [side.T]])
        return self._reduced

    def _solve(self, loads: Array) -> Array:
        return self._factor.solve(loads.T, self._massed, self._massed).T

    def _extend(self, loads: Array, shapes: Array) -> None:
        if not len(loads):
            return
        # Residuals are already orthogonal to the basis except for round-off, so one pass is enough.
        before = np.einsum("md,md->m", loads, shapes)
        overlap = multiply_in_threads(self._shapes[: self._size], loads.T).T
        loads = loads - multiply_in_threads(overlap, self._loads[: self._size])
        shapes = shapes - multiply_in_threads(overlap, self._shapes[: self._size])
        energy = loads @ shapes.T
        # If the basis already contains a shape, only round-off remains of it.
        scale = divide_safely(energy.diagonal() > 1e-13 * abs(before), np.sqrt(abs(energy.diagonal())))
        values, mix = np.linalg.eigh((energy + energy.T) / 2 * scale * scale[:, None])
        mix = (scale[:, None] * mix[:, values > 1e-6] / np.sqrt(values[values > 1e-6])).T
        start, self._size = self._size, self._size + len(mix)
        if self._size > len(self._loads):
            grown = np.empty((2, 2 * self._size + 200, len(self._massed)))  # pages that are never touched cost nothing
            grown[0, :start], grown[1, :start] = self._loads[:start], self._shapes[:start]
            self._loads, self._shapes = grown
        np.matmul(mix, loads, out=self._loads[start : self._size])
        np.matmul(mix, shapes, out=self._shapes[start : self._size])
