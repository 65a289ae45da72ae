"""Lateral mass gathered at the floors, as building programs do it."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array, Index, Mask
from femrs.common.messages import InputError
from femrs.fe.connectivity import GROUND, Storeys, link_pivots, parts_between_springs
from femrs.fe.structure import Structure


def mass_at_floors(structure: Structure, storeys: Storeys) -> Array:
    """A node within a storey shares its mass between the floors above and below by the lever rule.

    Each share goes to that floor's nearest node in plan; under the lowest floor, to the nearest support.
    No mass is carried across a spring: what only springs join to either level, as a tank or a column under an
    isolator, keeps its own.
    """
    floors, xyz, mass = structure.floors, structure.xyz, structure.mass.copy()
    if not floors.names:
        raise InputError(
            "there are no floors to gather the mass at. Add some, or remove it.", "analysis", "mass_at_floors"
        )
    # A node that is held in one plan direction alone, as in a plane model, still sways in the other.
    grounded = structure.grounded[:, :2].all(axis=1) | structure.grounded[:, 2]
    pivot = link_pivots(structure)
    grounded = np.isin(pivot, pivot[grounded])  # so a cap keeps its mass where it lies, and with that its inertia
    loose = (floors.of_point < 0) & ~grounded & mass[:, :2].any(axis=1)
    part = parts_between_springs(structure)
    floor_of = np.append(floors.of_node, np.full(len(floors.names), -1))  # a floor's own point takes none
    for floor, (top, height, carrier) in enumerate(zip(floors.z, storeys.height, storeys.carrier, strict=True)):
        joined = part == part[floors.points[floor]]
        nodes = np.flatnonzero(loose & joined & (storeys.owner == floor) & (xyz[:, 2] <= top + structure.tolerance))
        below = joined & (floor_of == carrier if carrier != GROUND else grounded & (xyz[:, 2] < top - height / 2))
        if not height or not len(nodes) or not below.any():
            continue
        upper = np.clip(1 - (top - xyz[nodes, 2]) / height, 0, 1)[:, None]
        moving, mass[nodes, :2] = mass[nodes, :2], 0
        for targets, z, share in ((floor_of == floor, top, upper), (below, top - height, 1 - upper)):
            # Sought from that level, so that it is a pile's head which takes the mass.
            places = np.column_stack([xyz[nodes, :2], np.full(len(nodes), z)])
            nearest, parts = _nearest(xyz, places, targets, structure.tolerance)
            np.add.at(mass[:, :2], nearest, parts[:, :, None] * (share * moving)[:, None])
    return mass


def _nearest(xyz: Array, places: Array, targets: Mask, tolerance: float) -> tuple[Index, Array]:
    """Each place's few nearest targets, and their parts. Those equally near share alike."""
    from scipy.spatial import KDTree

    candidates = np.flatnonzero(targets)
    distance, found = KDTree(xyz[candidates]).query(places, [1, 2, 3, 4][: len(candidates)])
    tied = distance <= distance[:, :1] + tolerance
    return candidates[found], tied / tied.sum(axis=1, keepdims=True)
