"""The static stiffness of a rigid foundation on uniform elastic soil.

docs/building.md gives the formulas, and what each was checked against. The original papers were not consulted.
"""

from __future__ import annotations

import math

import numpy as np

from femrs.inputs.building.schema import Footing, Piles


def compute_footing_stiffness(footing: Footing) -> list[float]:
    """Return the stiffness in ux, uy, uz, rx, ry and rz of a surface footing, by Pais and Kausel (1988)."""
    G = footing.G
    nu = footing.nu
    half_width = min(footing.size) / 2
    aspect = max(footing.size) / min(footing.size)
    lengthwise = G * half_width / (2 - nu) * (6.8 * aspect**0.65 + 2.4)
    crosswise = G * half_width / (2 - nu) * (6.8 * aspect**0.65 + 0.8 * aspect + 1.6)
    vertical = G * half_width / (1 - nu) * (3.1 * aspect**0.75 + 1.6)
    about_long = G * half_width**3 / (1 - nu) * (3.2 * aspect + 0.8)
    about_short = G * half_width**3 / (1 - nu) * (3.73 * aspect**2.4 + 0.27)
    torsional = G * half_width**3 * (4.25 * aspect**2.45 + 4.06)
    if footing.size[0] >= footing.size[1]:
        return [lengthwise, crosswise, vertical, about_long, about_short, torsional]
    return [crosswise, lengthwise, vertical, about_short, about_long, torsional]


def compute_active_length(piles: Piles, modulus: float) -> float:
    """Return the depth to which a pile with this elastic modulus bends under loads at its head."""
    return 2 * piles.diameter * (modulus / (2 * piles.G * (1 + piles.nu))) ** 0.25


def compute_pile_group_stiffness(piles: Piles, modulus: float) -> list[float]:
    """Return the stiffness in ux, uy, uz, rx, ry and rz of a group of floating piles with this elastic modulus.

    The piles are fixed in a rigid cap that does not bear on the soil.
    """
    G = piles.G
    nu = piles.nu
    radius = piles.diameter / 2
    slenderness = piles.length / radius
    soil_modulus = 2 * G * (1 + nu)
    # The axial stiffness of one pile, by Randolph and Wroth (1978).
    zeta = math.log(2.5 * (1 - nu) * slenderness)
    decay = slenderness * math.sqrt(2 * G / (zeta * modulus))
    shaft = slenderness * math.tanh(decay) / decay
    tip = 4 / (1 - nu)
    axial = G * radius * (tip + 2 * math.pi * shaft / zeta) / (1 + tip * shaft * G / (math.pi * modulus))
    # The head stiffnesses of one long pile, by Gazetas. They were not checked against a text.
    lateral = 1.08 * piles.diameter * soil_modulus * (modulus / soil_modulus) ** 0.21
    rotational = 0.16 * piles.diameter**3 * soil_modulus * (modulus / soil_modulus) ** 0.75

    rows = [piles.spacing * (np.arange(count) - (count - 1) / 2) for count in piles.count]
    x, y = (grid.ravel() for grid in np.meshgrid(*rows))
    distances = np.hypot(x - x[:, None], y - y[:, None]) + np.diag(np.full(len(x), np.inf))
    # The piles' displacements under a unit translation of the cap, and under unit rotations.
    motions = np.column_stack([np.ones(len(x)), x, y])
    # Pile-to-pile interaction, by Dobry and Gazetas (1988), not checked against a text: a pile displaces its neighbour
    # by sqrt(radius / distance) of its own axial displacement, and by 0.75 of that laterally.
    vertical_sums, lateral_sums = (
        np.einsum(
            "pk,pk->k", motions, np.linalg.solve(np.eye(len(x)) + interaction * np.sqrt(radius / distances), motions)
        )
        for interaction in (1.0, 0.75)
    )
    rocking = axial * vertical_sums[[2, 1]] + len(x) * rotational
    return [
        lateral * lateral_sums[0],
        lateral * lateral_sums[0],
        axial * vertical_sums[0],
        *rocking,
        lateral * lateral_sums[1:].sum(),
    ]
