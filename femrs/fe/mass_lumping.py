"""The lumping of lateral mass at the floor levels, for the option `mass_at_floors`."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import InputError
from femrs.fe.connectivity import GROUND, Storeys, find_link_masters, label_parts_between_springs
from femrs.fe.neighbours import find_nearest
from femrs.fe.structure import Structure


def lump_mass_at_floors(structure: Structure, storeys: Storeys) -> Array:
    """Return the mass (points, 6) with the lateral mass within each storey moved to the levels above and below it.

    A node's mass is divided by the lever rule. Each part goes to the nearest node of that floor or, under the lowest
    floor, to the nearest support. No mass is moved across a spring: a part that only springs join to either level,
    such as a tank or a column under an isolator, keeps its mass.
    """
    floors = structure.floors
    if not floors.names:
        problem = "there are no floors to lump the mass at. Add diaphragms, or remove this key."
        raise InputError(problem, "analysis", "mass_at_floors")
    xyz = structure.xyz
    z = xyz[:, 2]
    mass = structure.mass.copy()
    # A node that is restrained in only one horizontal direction, as in a plane model, still moves in the other.
    is_support = structure.grounded[:, :2].all(axis=1) | structure.grounded[:, 2]
    # A rigid link on a support, such as a pile cap, keeps its mass in place and so keeps its rotational inertia.
    master = find_link_masters(structure)
    is_support = np.isin(master, master[is_support])
    is_movable = (floors.of_point < 0) & ~is_support & mass[:, :2].any(axis=1)
    part = label_parts_between_springs(structure)
    floor_of = np.append(floors.of_node, np.full(len(floors.names), -1))  # a floor's center point receives no mass
    for floor, (top, height, floor_below) in enumerate(
        zip(floors.z, storeys.height, storeys.supporting_floor, strict=True)
    ):
        is_joined = part == part[floors.points[floor]]
        nodes = np.flatnonzero(is_movable & is_joined & (storeys.of_point == floor) & (z <= top + structure.tolerance))
        if floor_below == GROUND:
            lower_targets = is_joined & is_support & (z < top - height / 2)
        else:
            lower_targets = is_joined & (floor_of == floor_below)
        if not height or not len(nodes) or not lower_targets.any():
            continue
        upper_share = np.clip(1 - (top - z[nodes]) / height, 0, 1)[:, None]
        storey_mass = mass[nodes, :2]
        mass[nodes, :2] = 0
        levels = ((floor_of == floor, top, upper_share), (lower_targets, top - height, 1 - upper_share))
        for targets, level, share in levels:
            # Distances are measured from that level, so that the head of a pile takes the mass.
            places = np.column_stack([xyz[nodes, :2], np.full(len(nodes), level)])
            candidates = np.flatnonzero(targets)
            nearest, weights = find_nearest(places, xyz[candidates], structure.tolerance)
            np.add.at(mass[:, :2], candidates[nearest], weights[:, :, None] * (share * storey_mass)[:, None])
    return mass
