"""The in-plane stiffness of a shell, on (u, v, θ) at each corner, where θ is the drilling rotation.

Rectangles use the incompatible modes of Wilson and Taylor, other quadrilaterals the element of Ibrahimbegovic, Taylor
and Wilson (1990), and triangles Felippa's optimal ANDES triangle (2003). The papers were not read: docs/shells.md
lists the second-hand texts against which each formulation was checked.

The difference between the drilling rotations of two corners bows the edge between them into a parabola. `bow` (n, k)
is the factor on that parabola: 0 keeps the edge straight, 1 is Allman's value, and 1.5 is optimal for a triangle.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array, Mask
from femrs.fe.elements.shell.shape_functions import MappedElements, compute_strains, map_elements

_DRILLING_FACTOR = 0.1  # times the shear rigidity: the stiffness that ties θ to the rotation of the material
# The optimal triangle's strain along each side at its first corner, from the rotations of the three corners.
_OPTIMAL_STRAINS = np.array([[1.0, 2, 1], [0, 1, -1], [-1, -1, -2]])


class Membrane(NamedTuple):
    """The in-plane matrices of n shells, in their local axes."""

    stiffness: Array  # (n, 3k, 3k)
    mean_strain: Array  # (n, 3, 3k)


def compute_membrane(xy: Array, rigidity: Array, bow: Array, rectangular: Mask, nu: Array) -> Membrane:
    """Return the in-plane matrices of shells with these corners (n, k, 2) and membrane rigidities (n, 3, 3)."""
    if xy.shape[1] == 3:
        return _compute_triangle(map_elements(xy), rigidity, bow, nu)
    return _compute_quadrilateral(map_elements(xy, order=3), rigidity, bow, rectangular)


def _compute_quadrilateral(element: MappedElements, rigidity: Array, bow: Array, rectangular: Mask) -> Membrane:
    """Return the matrices on the 12 corner DOFs, after condensing out 4 internal DOFs."""
    # The internal DOFs are two incompatible modes in a rectangle, and a bubble in any other shape.
    d_internal = np.where(rectangular[:, None, None, None], element.parent.d_incompatible, element.parent.d_bubble)
    internal = element.inverse_jacobian @ d_internal
    along_u = np.stack([internal, 0 * internal], 2)
    along_v = np.stack([0 * internal, internal], 2)
    gradient = np.concatenate([_compute_gradient(element, bow), along_u, along_v], axis=4)
    strains = compute_strains(gradient)
    mismatch = _compute_drilling_mismatch(element, gradient)
    drilling = element.integrate_stiffness(mismatch[:, :, None], _DRILLING_FACTOR * rigidity[:, 2:, 2:])
    K = element.integrate_stiffness(strains, rigidity) + drilling
    K[~rectangular, 13, 13] = K[~rectangular, 15, 15] = 1  # the bubble is one mode, so these two DOFs are padding
    condensed = K[:, :12, :12] - K[:, :12, 12:] @ np.linalg.solve(K[:, 12:, 12:], K[:, 12:, :12])
    return Membrane(condensed, element.average(strains[..., :12]))


def _compute_gradient(element: MappedElements, bow: Array) -> Array:
    """Return the displacement gradient per corner DOF, shape (n, points, component, direction, 3k)."""
    corners = element.inverse_jacobian @ element.parent.d_corners
    edges = element.inverse_jacobian @ element.parent.d_edges
    outward = np.stack([element.sides[..., 1], -element.sides[..., 0]], axis=1) * bow[:, None] / 8
    by_edge = outward[:, None, :, None] * edges[:, :, None]
    gradient = np.zeros((*by_edge.shape, 3))
    gradient[:, :, 0, :, :, 0] = gradient[:, :, 1, :, :, 1] = corners
    gradient[..., 2] = np.roll(by_edge, 1, axis=4) - by_edge
    return gradient.reshape(*by_edge.shape[:4], -1)


def _compute_drilling_mismatch(element: MappedElements, gradient: Array) -> Array:
    """Return the rotation of the material minus the interpolated drilling rotation, shape (n, points, DOFs)."""
    mismatch = (gradient[:, :, 1, 0] - gradient[:, :, 0, 1]) / 2
    mismatch[:, :, 2:12:3] -= element.parent.corners
    return mismatch


def _compute_triangle(element: MappedElements, rigidity: Array, bow: Array, nu: Array) -> Membrane:
    """Return the matrices of the ANDES triangle: a constant strain plus a higher-order bending strain."""
    mean_strain = element.average(compute_strains(_compute_gradient(element, bow)))
    straight = _compute_gradient(element, 0 * bow)[:, :1]
    relative_rotation = np.eye(9)[2::3] - (straight[:, :, 1, 0] - straight[:, :, 0, 1]) / 2
    x, y = np.moveaxis(element.sides, 2, 0)
    from_sides = np.linalg.inv(np.stack([x * x, y * y, x * y], axis=2))
    at_corners = np.array([np.roll(_OPTIMAL_STRAINS, corner, axis=(0, 1)) for corner in range(3)])
    along_sides = np.einsum("gc,csr->gsr", element.parent.corners, at_corners)
    beta_0 = np.maximum((1 - 4 * nu**2) / 2, 0.01)
    scale = element.areas.sum(axis=1) * np.sqrt(beta_0)
    bending = scale[:, None, None, None] * from_sides[:, None] @ along_sides @ relative_rotation[:, None]
    return Membrane(element.integrate_stiffness(mean_strain[:, None] + bending, rigidity), mean_strain)
