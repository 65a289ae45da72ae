"""A shell's bending, thin or thick, on (w, θx, θy) at each corner: Katili's DKMT and DKMQ.

The normal's tilt β = (θy, -θx) gains a parabola along each edge. Treating the edge as a Timoshenko beam
ties that parabola, and the edge's shear strain, to the corners.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array
from femrs.fe.elements.shell.shape_functions import Mapped, strains_of


class Plate(NamedTuple):
    curvature: Array  # (n, points, 3, 3k)
    shear: Array  # (n, points, 2, 3k)
    slope: Array  # (n, points, 2, 3k), of w


def plate(element: Mapped, shear_length: Array) -> Plate:
    """`shear_length` is the square root of 12·D over the transverse shear rigidity."""
    parent, corners = element.parent, element.sides.shape[1]
    length = np.linalg.norm(element.sides, axis=2)
    tangent = element.sides / length[:, :, None]
    w, turn_x, turn_y = np.eye(3 * corners).reshape(corners, 3, -1).transpose(1, 0, 2)
    tilt = np.stack([turn_y, -turn_x], axis=1)  # (corner, component, DOF)
    # The shear strain that each edge would have without its parabola.
    mismatch = (np.roll(w, -1, axis=0) - w) / length[:, :, None]
    mismatch += np.einsum("nec,ecd->ned", tangent, (tilt + np.roll(tilt, -1, axis=0)) / 2)
    phi = (shear_length[:, None] / length)[:, :, None] ** 2
    parabola = tangent[..., None] * (-1.5 * mismatch / (1 + phi))[:, :, None]

    gradient = np.einsum("ngxe,ecd->ngcxd", element.inverse @ parent.d_corners, tilt)
    gradient += np.einsum("ngxe,necd->ngcxd", element.inverse @ parent.d_edges, parabola)
    shear = element.inverse @ parent.along @ (length[:, :, None] * mismatch * phi / (1 + phi))[:, None]
    tilts = np.einsum("ge,ecd->gcd", parent.corners, tilt) + np.einsum("ge,necd->ngcd", parent.edges, parabola)
    return Plate(strains_of(gradient), shear, shear - tilts)


def mean_shear(element: Mapped, bent: Plate, shear_length: Array) -> Array:
    """(n, 2, 3k): the mean shear force over the shear rigidity.

    A thin shell's edges feel only the shear of their own bending, which is half of a two-way slab's. The whole is D
    times the gradient of the summed curvatures, so each edge takes that as far as it is thin. A triangle has
    too few DOFs to give that gradient, and does better without.
    """
    if element.sides.shape[1] == 3:
        return element.mean(bent.shear)
    places = element.parent.corners @ (np.cumsum(element.sides, axis=1) - element.sides)
    places -= places.mean(axis=1, keepdims=True)
    gradient = np.linalg.solve(places.mT @ places, places.mT @ bent.curvature[:, :, :2].sum(axis=2))
    own, squared = element.mean(bent.shear), shear_length[:, None, None] ** 2
    phi = squared / (element.sides**2).sum(axis=2, keepdims=True)
    missed = element.sides @ (squared / 12 * gradient - own) / (1 + phi)
    return own + element.mean(element.inverse @ element.parent.along) @ missed
