"""A model's modes at its sensors, and how they change with a small change of its stiffness and mass."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from femrs.analysis.accidental_torsion import CENTERED, shifted_mass
from femrs.analysis.modal_identification.correlation import Test
from femrs.analysis.prepare import prepare
from femrs.common.arrays import Array, Index, Sparse, ratio
from femrs.common.messages import Log
from femrs.fe.solvers.eigen import REPEATED, Eigensolver
from femrs.fe.solvers.modes import Inertia, ModeSet, find_modes
from femrs.fe.solvers.system import System
from femrs.inputs.model_file import pointing_at
from femrs.model.model import Model, get_definition

_SWEEPS = 5  # for the modes that were not found; each cuts the error by λ over the lowest of their eigenvalues


@dataclass(frozen=True)
class Assembled:
    system: System
    mass: Sparse
    test: Test

    @classmethod
    def of(cls, model: Model) -> Self:
        with pointing_at(get_definition(model).source) as origins:
            job = prepare(model, origins, Log(), lambda _: None)
        assert job.test
        return cls(job.system, shifted_mass(job.system.structure, CENTERED), job.test)

    def modes(self, count: int) -> ModeSet:
        inertia = Inertia(self.system, self.mass)
        return find_modes(Eigensolver(self.system.factor, [inertia.root]), inertia, count, False, Log())

    def has_geometry_of(self, other: Assembled) -> bool:
        """Only then do the two models' matrices act on the same DOFs, under the same constraints."""
        pairs = ((self.system.T, other.system.T), (self.test.sensors.rows, other.test.sensors.rows))
        return np.array_equal(self.system.structure.xyz, other.system.structure.xyz) and all(
            a.shape == b.shape and abs((a - b).data).max(initial=0) < 1e-10 for a, b in pairs
        )


def changes(old: Assembled, new: Assembled, modes: ModeSet, wanted: Index, with_shapes: bool) -> tuple[Array, Array]:
    """To first order, the changes in ω² of the `wanted` modes, and in their shapes at the sensors.

    The first is φᵀ(ΔK - ω²ΔM)φ. The second is a sum over the other modes that were found, and an iteration with the
    old factorisation for those that were not.
    """
    values, shapes, rows = modes.omega**2, modes.shapes, old.test.sensors.rows
    own, its_values = shapes[:, wanted], values[wanted]
    forces = (new.system.stiffness - old.system.stiffness) @ own - (new.mass - old.mass) @ own * its_values
    modal = shapes.T @ forces
    of_values = modal[wanted, np.arange(len(wanted))]
    if not with_shapes:
        return of_values, np.zeros((rows.shape[0], len(wanted)))
    gaps = its_values - values[:, None]
    found = shapes @ ratio(modal, gaps * (abs(gaps) > REPEATED * its_values))
    momenta = old.mass @ shapes
    forces, rest = forces - momenta @ modal, np.zeros_like(own)
    for _ in range(_SWEEPS):
        rest = old.system.displacements(old.mass @ rest * its_values - forces)
        rest -= shapes @ (momenta.T @ rest)
    return of_values, rows @ (found + rest)
