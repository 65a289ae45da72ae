"""Shape functions of the triangle and the quadrilateral at their integration points.

Edge e runs from corner e to the next. Arrays run (points, [d/dξ, d/dη], functions).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from femrs.common.arrays import Array


@dataclass(frozen=True, eq=False)
class Parent:
    weights: Array
    corners: Array  # linear or bilinear
    d_corners: Array
    edges: Array  # quadratic, one at the middle of its edge
    d_edges: Array
    d_inner: Array  # a parabola in ξ and one in η, which the element keeps to itself
    d_bubble: Array  # their product, and a zero
    along: Array  # vector fields whose integral is one along their own edge, and zero along the others


@dataclass(frozen=True, eq=False)
class Mapped:
    """The parent laid on n elements."""

    parent: Parent
    sides: Array  # (n, k, 2)
    inverse: Array  # (n, points, 2, 2): turns d/dξ, d/dη into d/dx, d/dy
    areas: Array  # (n, points)

    def mean(self, values: Array) -> Array:
        return np.einsum("ng,ng...->n...", self.areas / self.areas.sum(axis=1, keepdims=True), values)

    def energy(self, strains: Array, rigidity: Array) -> Array:
        """∫ BᵀDB, for B (n, points, s, dofs) and D (n, s, s)."""
        count, width = len(strains), strains.shape[-1]
        stresses = self.areas[:, :, None, None] * (rigidity[:, None] @ strains)
        return strains.reshape(count, -1, width).mT @ stresses.reshape(count, -1, width)


def mapped(xy: Array, order: int = 2) -> Mapped:
    """`order` is the number of Gauss points each way."""
    parent = _quadrilateral(order) if xy.shape[1] == 4 else _triangle()
    jacobian = parent.d_corners @ xy[:, None]
    (a, b), (c, d) = np.moveaxis(jacobian, (2, 3), (0, 1))
    determinant = a * d - b * c
    inverse = np.moveaxis(np.array([[d, -b], [-c, a]]) / determinant, (0, 1), (2, 3))
    return Mapped(parent, np.roll(xy, -1, axis=1) - xy, inverse, determinant * parent.weights)


def strains_of(gradient: Array) -> Array:
    """(n, points, 3, dofs), from a plane field's gradient (n, points, component, direction, dofs)."""
    return np.stack([gradient[:, :, 0, 0], gradient[:, :, 1, 1], gradient[:, :, 0, 1] + gradient[:, :, 1, 0]], axis=2)


@cache
def _quadrilateral(order: int) -> Parent:
    points, weights = np.polynomial.legendre.leggauss(order)
    x, y = (grid.reshape(-1, 1) for grid in np.meshgrid(points, points))
    cx, cy = np.array([-1, 1, 1, -1]), np.array([-1, -1, 1, 1])
    ex, ey = np.array([0, 1, 0, -1]), np.array([-1, 0, 1, 0])  # the middles of the edges
    # Each edge function is a parabola along its edge times a ramp across it.
    fx, fy = np.where(ex, (1 + ex * x) / 2, 1 - x**2), np.where(ey, (1 + ey * y) / 2, 1 - y**2)
    dfx, dfy = np.where(ex, ex / 2, -2 * x), np.where(ey, ey / 2, -2 * y)
    zero = 0 * x
    return Parent(
        weights=np.outer(weights, weights).ravel(),
        corners=(1 + cx * x) * (1 + cy * y) / 4,
        d_corners=np.stack([cx * (1 + cy * y), cy * (1 + cx * x)], axis=1) / 4,
        edges=fx * fy,
        d_edges=np.stack([dfx * fy, fx * dfy], axis=1),
        d_inner=np.stack([np.hstack([-2 * x, zero]), np.hstack([zero, -2 * y])], axis=1),
        d_bubble=np.stack([np.hstack([-2 * x * (1 - y**2), zero]), np.hstack([-2 * y * (1 - x**2), zero])], axis=1),
        along=np.stack([-ey * (1 + ey * y), ex * (1 + ex * x)], axis=1) / 4,
    )


@cache
def _triangle() -> Parent:
    own = np.full((3, 3), 1 / 6) + np.eye(3) / 2
    d_own = np.broadcast_to(np.array([[-1.0, 1, 0], [-1, 0, 1]]), (3, 2, 3))
    following, d_following = np.roll(own, -1, axis=1), np.roll(d_own, -1, axis=2)
    return Parent(
        weights=np.full(3, 1 / 6),
        corners=own,
        d_corners=d_own,
        edges=4 * own * following,
        d_edges=4 * (own[:, None] * d_following + following[:, None] * d_own),
        d_inner=np.zeros((3, 2, 0)),
        d_bubble=np.zeros((3, 2, 0)),
        along=own[:, None] * d_following - following[:, None] * d_own,
    )
