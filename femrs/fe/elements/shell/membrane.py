"""A shell's stiffness in its plane, on (u, v, θ) at each corner. docs/theory.md names the formulations.

An edge may bow by the difference of its corners' drilling rotations. `bow` (n, k) says how far: 0 keeps it
straight, 1 is Allman's parabola, and 1.5 is the best for a triangle.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array, Mask
from femrs.fe.elements.shell.shape_functions import Mapped, mapped, strains_of

_DRILLING = 0.1  # of the shear rigidity, on the gap between θ and the material's rotation
# The optimal triangle's strain along each side at its first corner, from the three corners' rotations.
_OPTIMAL = np.array([[1.0, 2, 1], [0, 1, -1], [-1, -1, -2]])


class Membrane(NamedTuple):
    stiffness: Array  # (n, 3k, 3k)
    mean_strain: Array  # (n, 3, 3k)


def membrane(xy: Array, rigidity: Array, bow: Array, rectangular: Mask, nu: Array) -> Membrane:
    if xy.shape[1] == 3:
        return _triangle(mapped(xy), rigidity, bow, nu)
    element = mapped(xy, order=3)
    # Rectangles bend through two parabolas of their own; other shapes through their edges and a bubble.
    inner = element.inverse @ np.where(
        rectangular[:, None, None, None], element.parent.d_inner, element.parent.d_bubble
    )
    gradient = _gradient(element, bow)
    gradient = np.concatenate([gradient, np.stack([inner, 0 * inner], 2), np.stack([0 * inner, inner], 2)], axis=4)
    strains, gap = strains_of(gradient), _gap(element, gradient)
    whole = element.energy(strains, rigidity) + element.energy(gap[:, :, None], _DRILLING * rigidity[:, 2:, 2:])
    whole[~rectangular, 13, 13] = whole[~rectangular, 15, 15] = 1  # the bubble is one mode, not two
    condensed = whole[:, :12, :12] - whole[:, :12, 12:] @ np.linalg.solve(whole[:, 12:, 12:], whole[:, 12:, :12])
    return Membrane(condensed, element.mean(strains[..., :12]))


def _gradient(element: Mapped, bow: Array) -> Array:
    """(n, points, component, direction, 3k)"""
    corners, edges = element.inverse @ element.parent.d_corners, element.inverse @ element.parent.d_edges
    outward = np.stack([element.sides[..., 1], -element.sides[..., 0]], axis=1) * bow[:, None] / 8
    by_edge = outward[:, None, :, None] * edges[:, :, None]
    gradient = np.zeros((*by_edge.shape, 3))
    gradient[:, :, 0, :, :, 0] = gradient[:, :, 1, :, :, 1] = corners
    gradient[..., 2] = np.roll(by_edge, 1, axis=4) - by_edge
    return gradient.reshape(*by_edge.shape[:4], -1)


def _gap(element: Mapped, gradient: Array) -> Array:
    gap = (gradient[:, :, 1, 0] - gradient[:, :, 0, 1]) / 2
    gap[:, :, 2:12:3] -= element.parent.corners
    return gap


def _triangle(element: Mapped, rigidity: Array, bow: Array, nu: Array) -> Membrane:
    mean_strain = element.mean(strains_of(_gradient(element, bow)))
    straight = _gradient(element, 0 * bow)[:, :1]
    spin = np.eye(9)[2::3] - (straight[:, :, 1, 0] - straight[:, :, 0, 1]) / 2
    x, y = np.moveaxis(element.sides, 2, 0)
    from_sides = np.linalg.inv(np.stack([x * x, y * y, x * y], axis=2))
    at_corners = np.array([np.roll(_OPTIMAL, corner, axis=(0, 1)) for corner in range(3)])
    along_sides = np.einsum("gc,csr->gsr", element.parent.corners, at_corners)
    scale = element.areas.sum(axis=1) * np.sqrt(np.maximum((1 - 4 * nu**2) / 2, 0.01))
    bending = scale[:, None, None, None] * from_sides[:, None] @ along_sides @ spin[:, None]
    return Membrane(element.energy(mean_strain[:, None] + bending, rigidity), mean_strain)
