"""The shape functions of the triangle and the quadrilateral, at their integration points.

Edge e runs from corner e to the next corner. The axes of the arrays are (points, functions), or
(points, 2, functions) for the derivatives d/dξ and d/dη.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from femrs.common.arrays import Array


@dataclass(frozen=True, eq=False)
class ParentElement:
    """The shape functions in the natural coordinates (ξ, η)."""

    weights: Array  # of the integration points
    corners: Array  # linear or bilinear functions
    d_corners: Array
    edges: Array  # quadratic functions, each equal to one at the middle of its edge
    d_edges: Array
    d_incompatible: Array  # the incompatible modes 1 - ξ² and 1 - η²
    d_bubble: Array  # the product of those two modes, and a zero function as padding
    tangential: Array  # vector fields whose integral is one along their own edge, and zero along the others


@dataclass(frozen=True, eq=False)
class MappedElements:
    """The isoparametric map from the parent element to n elements."""

    parent: ParentElement
    sides: Array  # (n, k, 2): the vector along each edge
    inverse_jacobian: Array  # (n, points, 2, 2): turns d/dξ and d/dη into d/dx and d/dy
    areas: Array  # (n, points): the area that each integration point represents

    def average(self, values: Array) -> Array:
        """Return the mean over each element's area of values given at its integration points, (n, points, ...)."""
        return np.einsum("ng,ng...->n...", self.areas / self.areas.sum(axis=1, keepdims=True), values)

    def integrate_stiffness(self, strains: Array, rigidity: Array) -> Array:
        """Return ∫ BᵀDB dA, for strain matrices B (n, points, s, DOFs) and rigidities D (n, s, s)."""
        shape = (len(strains), -1, strains.shape[-1])
        stresses = self.areas[:, :, None, None] * (rigidity[:, None] @ strains)
        return strains.reshape(shape).mT @ stresses.reshape(shape)


def map_elements(xy: Array, order: int = 2) -> MappedElements:
    """Return the map to elements with these corners (n, k, 2). A quadrilateral has `order` Gauss points each way."""
    parent = _build_quadrilateral(order) if xy.shape[1] == 4 else _build_triangle()
    jacobian = parent.d_corners @ xy[:, None]
    (a, b), (c, d) = np.moveaxis(jacobian, (2, 3), (0, 1))
    determinant = a * d - b * c
    inverse = np.moveaxis(np.array([[d, -b], [-c, a]]) / determinant, (0, 1), (2, 3))
    return MappedElements(parent, np.roll(xy, -1, axis=1) - xy, inverse, determinant * parent.weights)


def compute_strains(gradient: Array) -> Array:
    """Return the strains (n, points, 3, DOFs) from a plane field's gradient (n, points, component, direction, DOFs)."""
    return np.stack([gradient[:, :, 0, 0], gradient[:, :, 1, 1], gradient[:, :, 0, 1] + gradient[:, :, 1, 0]], axis=2)


@cache
def _build_quadrilateral(order: int) -> ParentElement:
    points, weights = np.polynomial.legendre.leggauss(order)
    x, y = (grid.reshape(-1, 1) for grid in np.meshgrid(points, points))
    cx, cy = np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]])  # the corners
    ex, ey = np.array([[0, 1, 0, -1], [-1, 0, 1, 0]])  # the middles of the edges
    # Each edge function is a parabola along its edge times a linear function across it.
    fx = np.where(ex, (1 + ex * x) / 2, 1 - x**2)
    fy = np.where(ey, (1 + ey * y) / 2, 1 - y**2)
    dfx = np.where(ex, ex / 2, -2 * x)
    dfy = np.where(ey, ey / 2, -2 * y)
    zero = 0 * x
    return ParentElement(
        weights=np.outer(weights, weights).ravel(),
        corners=(1 + cx * x) * (1 + cy * y) / 4,
        d_corners=np.stack([cx * (1 + cy * y), cy * (1 + cx * x)], axis=1) / 4,
        edges=fx * fy,
        d_edges=np.stack([dfx * fy, fx * dfy], axis=1),
        d_incompatible=np.stack([np.hstack([-2 * x, zero]), np.hstack([zero, -2 * y])], axis=1),
        d_bubble=np.stack([np.hstack([-2 * x * (1 - y**2), zero]), np.hstack([-2 * y * (1 - x**2), zero])], axis=1),
        tangential=np.stack([-ey * (1 + ey * y), ex * (1 + ex * x)], axis=1) / 4,
    )


@cache
def _build_triangle() -> ParentElement:
    """Return the triangle with a three-point integration rule."""
    linear = np.full((3, 3), 1 / 6) + np.eye(3) / 2
    d_linear = np.broadcast_to(np.array([[-1.0, 1, 0], [-1, 0, 1]]), (3, 2, 3))
    following = np.roll(linear, -1, axis=1)
    d_following = np.roll(d_linear, -1, axis=2)
    return ParentElement(
        weights=np.full(3, 1 / 6),
        corners=linear,
        d_corners=d_linear,
        edges=4 * linear * following,
        d_edges=4 * (linear[:, None] * d_following + following[:, None] * d_linear),
        d_incompatible=np.zeros((3, 2, 0)),
        d_bubble=np.zeros((3, 2, 0)),
        tangential=linear[:, None] * d_following - following[:, None] * d_linear,
    )
