"""The real Ritz basis of a damped structure: its undamped modes, plus static shapes under the dampers' forces."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array, Sparse, divide_safely
from femrs.fe.solvers.system import StiffnessSystem
from femrs.results.storage.schema import ModeData

_MIN_NEW_FLEXIBILITY = 1e-10  # as a fraction of a load's whole flexibility; less than this needs no new shape


class RitzBasis:
    """Shapes that are orthogonal in both mass and stiffness. The modes have unit mass, and the rest unit stiffness."""

    def __init__(self, system: StiffnessSystem, mass_matrix: Sparse, modes: ModeData) -> None:
        self._system = system
        self.mass_matrix = mass_matrix
        self.modes = modes
        self.mode_count = len(modes.omega)
        self.shapes: Array = modes.states[: system.structure.size]  # (DOFs, shapes)
        self.forces: Array = mass_matrix @ self.shapes * modes.omega**2  # K times the shapes
        self.stiffness: Array = modes.omega**2  # generalised, (shapes,)
        self.mass: Array = np.ones(self.mode_count)

    def solve_residuals(self, loads: Array) -> tuple[Array, Array]:
        """Return the part of these loads (DOFs, loads) that the basis does not represent, and its static shapes."""
        loads = loads - self._system.reactions @ loads  # a load directly on a support causes no strain
        for _ in range(2):  # the second pass removes the round-off of the first
            loads = loads - self.forces @ (self.shapes.T @ loads / self.stiffness[:, None])
        return loads, self._system.solve_displacements(loads)

    def enrich(self, loads: Array) -> int:
        """Add the shapes needed for an exact static response to these loads, and return how many were added."""
        count = self.mode_count
        forces, shapes = self.solve_residuals(loads)
        flexibility = forces.T @ shapes
        in_basis = ((self.shapes.T @ loads) ** 2 / self.stiffness[:, None]).sum(axis=0)
        scale = divide_safely(1, np.sqrt(abs(flexibility.diagonal()) + in_basis))

        # Keep the independent combinations of the new shapes, scaled to unit stiffness.
        values, vectors = np.linalg.eigh((flexibility + flexibility.T) / 2 * scale * scale[:, None])
        is_new = values > _MIN_NEW_FLEXIBILITY
        combinations = scale[:, None] * vectors[:, is_new] / np.sqrt(values[is_new])
        added_forces = np.hstack([self.forces[:, count:], forces @ combinations])
        added_shapes = np.hstack([self.shapes[:, count:], shapes @ combinations])

        # Make all the added shapes, old and new, orthogonal in mass too.
        added_mass, rotation = np.linalg.eigh(added_shapes.T @ (self.mass_matrix @ added_shapes))
        self.forces = np.hstack([self.forces[:, :count], added_forces @ rotation])
        self.shapes = np.hstack([self.shapes[:, :count], added_shapes @ rotation])
        self.stiffness = np.append(self.stiffness[:count], np.ones(len(added_mass)))
        self.mass = np.append(self.mass[:count], np.maximum(added_mass, 0))
        return combinations.shape[1]

    @property
    def participation(self) -> Array:
        """The generalised inertia forces under unit accelerations along x, y and z, shape (shapes, 3)."""
        translations = self._system.structure.rigid_modes[:, :3]
        added = self.shapes[:, self.mode_count :].T @ (self.mass_matrix @ translations)
        return np.vstack([self.modes.participation[:, :3], added])
