"""The real shapes in which a damped structure is solved: its modes, and what they miss of the dampers' pull."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array, Sparse, ratio
from femrs.fe.solvers.system import System
from femrs.results.storage.schema import ModeRecord

_NEW = 1e-10  # of a load's flexibility, under which the basis holds it already


class Basis:
    """The added shapes have unit stiffness, and neither mass nor stiffness couples any two shapes."""

    def __init__(self, system: System, mass: Sparse, modes: ModeRecord) -> None:
        self._system, self.mass_matrix, self.modes = system, mass, modes
        self.shapes: Array = modes.states[: system.structure.size]
        self.forces: Array = mass @ self.shapes * modes.omega**2  # that hold each shape
        self.stiffness: Array = modes.omega**2
        self.mass: Array = np.ones(len(modes.omega))

    def beyond(self, loads: Array) -> tuple[Array, Array]:
        """What the basis leaves of these loads, and their static shapes."""
        loads = loads - self._system.reactions @ loads  # what goes straight into a support strains nothing
        for _ in range(2):
            loads = loads - self.forces @ (self.shapes.T @ loads / self.stiffness[:, None])
        return loads, self._system.displacements(loads)

    def enrich(self, loads: Array) -> int:
        """Returns how many shapes it added."""
        count = len(self.modes.omega)
        forces, shapes = self.beyond(loads)
        energy = forces.T @ shapes
        whole = abs(energy.diagonal()) + ((self.shapes.T @ loads) ** 2 / self.stiffness[:, None]).sum(axis=0)
        size = ratio(1, np.sqrt(whole))
        values, mix = np.linalg.eigh((energy + energy.T) / 2 * size * size[:, None])
        mix = size[:, None] * mix[:, values > _NEW] / np.sqrt(values[values > _NEW])
        forces, shapes = (
            np.hstack([old[:, count:], new @ mix]) for old, new in ((self.forces, forces), (self.shapes, shapes))
        )
        inertia, turn = np.linalg.eigh(shapes.T @ (self.mass_matrix @ shapes))
        self.forces = np.hstack([self.forces[:, :count], forces @ turn])
        self.shapes = np.hstack([self.shapes[:, :count], shapes @ turn])
        self.stiffness = np.append(self.stiffness[:count], np.ones(len(inertia)))
        self.mass = np.append(self.mass[:count], np.maximum(inertia, 0))
        return mix.shape[1]

    @property
    def participation(self) -> Array:
        """(shapes, 3)"""
        rigid = self._system.structure.rigid_modes[:, :3]
        added = self.shapes[:, len(self.modes.omega) :].T @ (self.mass_matrix @ rigid)
        return np.vstack([self.modes.participation[:, :3], added])
