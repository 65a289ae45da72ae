"""The bending of a thin or thick shell, on (w, θx, θy) at each corner: Katili's DKMT and DKMQ elements (1993).

The rotation of the normal, β = (θy, -θx), has an added parabola along each edge. Treating the edge as a Timoshenko beam
gives that parabola and the edge's shear strain in terms of the corner DOFs. The paper was not read: DKMQ was checked
against Pynite, and DKMT against no text (see docs/shells.md).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array
from femrs.fe.elements.shell.shape_functions import MappedElements, compute_strains


class PlateStrains(NamedTuple):
    """The strains of n plates at their integration points, per corner DOF."""

    curvature: Array  # (n, points, 3, 3k)
    shear: Array  # (n, points, 2, 3k)
    slope: Array  # (n, points, 2, 3k): the gradient of w


def compute_plate_strains(element: MappedElements, shear_length: Array) -> PlateStrains:
    """Return the strain matrices. `shear_length` (n,) is the square root of 12·D over the transverse shear rigidity."""
    parent = element.parent
    corner_count = element.sides.shape[1]
    length = np.linalg.norm(element.sides, axis=2)
    tangent = element.sides / length[:, :, None]
    w, theta_x, theta_y = np.eye(3 * corner_count).reshape(corner_count, 3, -1).transpose(1, 0, 2)
    beta = np.stack([theta_y, -theta_x], axis=1)  # (corner, component, DOF)
    # The shear strain that each edge would have without its parabola.
    mismatch = (np.roll(w, -1, axis=0) - w) / length[:, :, None]
    mismatch += np.einsum("nec,ecd->ned", tangent, (beta + np.roll(beta, -1, axis=0)) / 2)
    phi = (shear_length[:, None] / length)[:, :, None] ** 2
    parabola = tangent[..., None] * (-1.5 * mismatch / (1 + phi))[:, :, None]

    gradient = np.einsum("ngxe,ecd->ngcxd", element.inverse_jacobian @ parent.d_corners, beta)
    gradient += np.einsum("ngxe,necd->ngcxd", element.inverse_jacobian @ parent.d_edges, parabola)
    shear = element.inverse_jacobian @ parent.tangential @ (length[:, :, None] * mismatch * phi / (1 + phi))[:, None]
    rotation = np.einsum("ge,ecd->gcd", parent.corners, beta) + np.einsum("ge,necd->ngcd", parent.edges, parabola)
    return PlateStrains(compute_strains(gradient), shear, shear - rotation)


def compute_mean_shear(element: MappedElements, strains: PlateStrains, shear_length: Array) -> Array:
    """Return the mean transverse shear force divided by the shear rigidity, per corner DOF, shape (n, 2, 3k).

    In a thin shell, the shear strain of an edge reflects only the bending along that edge, which gives half of the
    shear in a two-way slab. The full shear is D times the gradient of the sum of the curvatures. Each edge blends the
    two, with more weight on the gradient the thinner the shell is. A triangle has too few DOFs to give that gradient,
    and is more accurate without it.
    """
    mean_shear = element.average(strains.shear)
    if element.sides.shape[1] == 3:
        return mean_shear
    points = element.parent.corners @ (np.cumsum(element.sides, axis=1) - element.sides)
    points -= points.mean(axis=1, keepdims=True)
    gradient = np.linalg.solve(points.mT @ points, points.mT @ strains.curvature[:, :, :2].sum(axis=2))
    squared_length = shear_length[:, None, None] ** 2
    phi = squared_length / (element.sides**2).sum(axis=2, keepdims=True)
    correction = element.sides @ (squared_length / 12 * gradient - mean_shear) / (1 + phi)
    return mean_shear + element.average(element.inverse_jacobian @ element.parent.tangential) @ correction
