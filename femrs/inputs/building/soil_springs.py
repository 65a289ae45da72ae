"""Static stiffness of a rigid foundation on uniform elastic soil, as ux uy uz rx ry rz. See docs/building.md."""

from __future__ import annotations

import math

import numpy as np

from femrs.inputs.building.schema import Footing, Piles


def footing_stiffness(footing: Footing) -> list[float]:
    """Pais and Kausel's fits for a rectangle on the surface."""
    G, nu, half = footing.G, footing.nu, min(footing.size) / 2
    aspect = max(footing.size) / min(footing.size)
    lengthwise = G * half / (2 - nu) * (6.8 * aspect**0.65 + 2.4)
    crosswise = G * half / (2 - nu) * (6.8 * aspect**0.65 + 0.8 * aspect + 1.6)
    vertical = G * half / (1 - nu) * (3.1 * aspect**0.75 + 1.6)
    about_long = G * half**3 / (1 - nu) * (3.2 * aspect + 0.8)
    about_short = G * half**3 / (1 - nu) * (3.73 * aspect**2.4 + 0.27)
    twist = G * half**3 * (4.25 * aspect**2.45 + 4.06)
    if footing.size[0] >= footing.size[1]:
        return [lengthwise, crosswise, vertical, about_long, about_short, twist]
    return [crosswise, lengthwise, vertical, about_short, about_long, twist]


def active_length(piles: Piles, modulus: float) -> float:
    """The depth to which a pile bends under loads at its head."""
    return 2 * piles.diameter * (modulus / (2 * piles.G * (1 + piles.nu))) ** 0.25


def pile_group_stiffness(piles: Piles, modulus: float) -> list[float]:
    """Floating piles of this `modulus`, fixed in a cap that does not bear on the soil."""
    G, nu, radius = piles.G, piles.nu, piles.diameter / 2
    slenderness, soil = piles.length / radius, 2 * G * (1 + nu)
    # Randolph and Wroth's axial stiffness.
    zeta = math.log(2.5 * (1 - nu) * slenderness)
    decay = slenderness * math.sqrt(2 * G / (zeta * modulus))
    shaft, tip = slenderness * math.tanh(decay) / decay, 4 / (1 - nu)
    axial = G * radius * (tip + 2 * math.pi * shaft / zeta) / (1 + tip * shaft * G / (math.pi * modulus))
    # Gazetas's head stiffnesses of a long pile.
    lateral = 1.08 * piles.diameter * soil * (modulus / soil) ** 0.21
    turning = 0.16 * piles.diameter**3 * soil * (modulus / soil) ** 0.75

    rows = [piles.spacing * (np.arange(count) - (count - 1) / 2) for count in piles.count]
    x, y = (grid.ravel() for grid in np.meshgrid(*rows))
    apart = np.hypot(x - x[:, None], y - y[:, None]) + np.diag(np.full(len(x), np.inf))
    motions = np.column_stack([np.ones(len(x)), x, y])
    # Each pile drags its neighbours along, by the root of its radius over their distance.
    up, across = (
        np.einsum("pk,pk->k", motions, np.linalg.solve(np.eye(len(x)) + share * np.sqrt(radius / apart), motions))
        for share in (1.0, 0.75)
    )
    rocking = axial * up[[2, 1]] + len(x) * turning
    return [lateral * across[0], lateral * across[0], axial * up[0], *rocking, lateral * across[1:].sum()]
