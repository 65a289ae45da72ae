"""The first-order change in a model's modes that follows from a small change in its stiffness and mass."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from femrs.analysis.accidental_torsion import CENTERED, assemble_shifted_mass
from femrs.analysis.modal_identification.correlation import VibrationTest
from femrs.analysis.prepare import prepare_model
from femrs.common.arrays import Array, Index, Sparse, divide_safely
from femrs.common.messages import Log
from femrs.fe.solvers.eigen import REPEATED_GAP, Eigensolver
from femrs.fe.solvers.modes import MassMatrix, ModeSet, find_modes
from femrs.fe.solvers.system import StiffnessSystem
from femrs.inputs.model_file import with_source_location
from femrs.model.model import Model, get_definition

# Iterations for the part of a shape's change that lies in the higher modes. Each multiplies the error by the mode's
# eigenvalue over the lowest eigenvalue that was not computed.
_ITERATIONS = 5


@dataclass(frozen=True)
class AssembledModel:
    """A model's factorised stiffness, its mass, and its measured modes with their sensors."""

    system: StiffnessSystem
    mass: Sparse
    test: VibrationTest

    @classmethod
    def from_model(cls, model: Model) -> Self:
        """Assemble and factorise a model that has a `[measured]` table. Its warnings are discarded."""
        with with_source_location(get_definition(model).source) as origins:
            prepared = prepare_model(model, origins, Log(), lambda _: None)
        assert prepared.measurements
        return cls(prepared.system, assemble_shifted_mass(prepared.system.structure, CENTERED), prepared.measurements)

    def find_modes(self, count: int) -> ModeSet:
        """Return the lowest `count` modes."""
        inertia = MassMatrix(self.system, self.mass)
        return find_modes(Eigensolver(self.system.factor, [inertia.root], count), inertia, count, False, Log())

    def has_same_geometry(self, other: AssembledModel) -> bool:
        """Return whether both models have the same nodes, constraints and sensors, so that their matrices subtract."""

        def are_equal(first: Sparse, second: Sparse) -> bool:
            return first.shape == second.shape and abs((first - second).data).max(initial=0) < 1e-10

        return (
            np.array_equal(self.system.structure.xyz, other.system.structure.xyz)
            and are_equal(self.system.T, other.system.T)
            and are_equal(self.test.sensors.operator, other.test.sensors.operator)
        )


def compute_mode_changes(
    old: AssembledModel, new: AssembledModel, modes: ModeSet, selected: Index, with_shapes: bool
) -> tuple[Array, Array]:
    """Return the first-order changes in ω² of the `selected` modes of `old`, and in their shapes at the sensors.

    The change in ω² is φᵀ(ΔK - ω²ΔM)φ. The (sensors, selected) change in shape is a superposition of the other computed
    modes, plus an iteration with the old factorisation for the higher ones. It is zero unless `with_shapes`.
    """
    sensor_operator = old.test.sensors.operator
    all_eigenvalues = modes.omega**2
    all_shapes = modes.shapes
    eigenvalues = all_eigenvalues[selected]
    shapes = all_shapes[:, selected]
    forces = (new.system.stiffness - old.system.stiffness) @ shapes - (new.mass - old.mass) @ shapes * eigenvalues
    modal_forces = all_shapes.T @ forces
    eigenvalue_changes = modal_forces[selected, np.arange(len(selected))]
    if not with_shapes:
        return eigenvalue_changes, np.zeros((sensor_operator.shape[0], len(selected)))

    gaps = eigenvalues - all_eigenvalues[:, None]
    is_distinct = abs(gaps) > REPEATED_GAP * eigenvalues
    in_computed_modes = all_shapes @ divide_safely(modal_forces, gaps * is_distinct)
    M_shapes = old.mass @ all_shapes
    residual_forces = forces - M_shapes @ modal_forces
    in_higher_modes = np.zeros_like(shapes)
    for _ in range(_ITERATIONS):
        in_higher_modes = old.system.solve_displacements(old.mass @ in_higher_modes * eigenvalues - residual_forces)
        in_higher_modes -= all_shapes @ (M_shapes.T @ in_higher_modes)
    return eigenvalue_changes, sensor_operator @ (in_computed_modes + in_higher_modes)
