"""The mass and the rotational inertia (mass moment of inertia) of rigid diaphragms.

A diaphragm's own mass acts on the ux, uy and rz of a point at its center. The mass of its nodes stays on those nodes,
and the diaphragm constraint T adds it to the same three equations when TᵀMT is formed.

For a `[building]`, `femrs.inputs.building.gravity` first turns the floor loads into each diaphragm's `mass`, `center`
and `inertia`. `femrs.analysis.accidental_torsion` shifts the mass for accidental eccentricity.
"""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array, Sparse, divide_safely
from femrs.common.messages import InputError, Log
from femrs.inputs.schema.core import Diaphragm


def compute_diaphragm_mass(name: str, diaphragm: Diaphragm, size: Array, log: Log) -> tuple[float, float, float]:
    """Return a rigid diaphragm's own mass in ux and uy, and its rotational inertia in rz about its center.

    Unless the model gives the inertia, it is that of a uniform rectangle of the plan's `size` (a, b): m·(a² + b²)/12.
    """
    if not diaphragm.rigid and (diaphragm.mass or diaphragm.inertia):
        problem = "a floor that is not rigid has no mass of its own. Put the mass on its nodes, or use added_mass."
        raise InputError(problem, "diaphragms", name, "mass" if diaphragm.mass else "inertia")
    if diaphragm.inertia is not None:
        return diaphragm.mass, diaphragm.mass, diaphragm.inertia
    inertia = diaphragm.mass * (size**2).sum() / 12
    if diaphragm.mass and not inertia:
        log.warn(f'Floor "{name}" has mass but no extent, so it has no rotational inertia. Give its inertia or size.')
    return diaphragm.mass, diaphragm.mass, inertia


def compute_rigid_body_mass(floor_spread: Sparse, mass: Array) -> Array:
    """Return each floor's mass matrix on ux, uy and rz at its center, shape (floors, 3, 3).

    It includes the mass of the floor's nodes. `floor_spread` (DOFs, 3 floors) gives the displacements under each
    floor's rigid-body motion, and `mass` (points, 6) is the lumped mass.
    """
    matrix = (floor_spread.T @ (mass.reshape(-1, 1) * floor_spread)).tocoo()
    blocks = np.zeros((floor_spread.shape[1] // 3, 3, 3))
    blocks[matrix.row // 3, matrix.row % 3, matrix.col % 3] = matrix.data
    return blocks


def compute_mass_properties(rigid_body_mass: Array, center: Array) -> tuple[Array, Array, Array]:
    """Return each floor's mass, its center of mass (floors, 2), and its rotational inertia about that center of mass.

    `rigid_body_mass` (floors, 3, 3) is about `center` (floors, 2). A floor without mass has a center of mass of NaN.
    """
    mass_x = rigid_body_mass[:, 0, 0]
    mass_y = rigid_body_mass[:, 1, 1]
    # The mass that acts along y determines the x of the center of mass, and the mass along x determines its y.
    offset = np.column_stack(
        [divide_safely(rigid_body_mass[:, 1, 2], mass_y), -divide_safely(rigid_body_mass[:, 0, 2], mass_x)]
    )
    mass = np.maximum(mass_x, mass_y)
    inertia = np.maximum(rigid_body_mass[:, 2, 2] - mass_y * offset[:, 0] ** 2 - mass_x * offset[:, 1] ** 2, 0)
    return mass, np.where(mass[:, None] > 0, center + offset, np.nan), inertia
