"""Geometric stiffness for P-delta, from the forces under given loads or from the floors' mass."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from femrs.common.arrays import Array, Index, Sparse, dofs_of, from_blocks, plan_motion, ratio, stacked
from femrs.common.messages import InputError, Log, listed
from femrs.fe.connectivity import GROUND, Storeys
from femrs.fe.structure import Structure


def of_links(structure: Structure, pivot: Index, link_forces: Array) -> Sparse:
    """A rigid link tips over under its forces, as a strut does. `link_forces` are those that it puts on its nodes.

    As for frames, the terms that would couple tipping with twist through shear are left out.
    """
    linked = np.flatnonzero(pivot != np.arange(len(pivot)))
    arms, forces = structure.xyz[linked] - structure.xyz[pivot[linked]], -link_forces.reshape(-1, 6)[linked, :3]
    forces[structure.floors.tied[linked], :2] = 0  # the floor's, not the link's
    work = forces[:, :, None] * arms[:, None] * np.array([[1, 1, 0], [1, 1, 0], [0, 0, 1]])
    blocks = np.trace(work, axis1=1, axis2=2)[:, None, None] * np.eye(3) - (work + work.mT) / 2
    turns = dofs_of(pivot[linked])[:, 3:]
    return from_blocks(blocks, turns, turns, (structure.size, structure.size))


def of_storeys(structure: Structure, storeys: Storeys, log: Log) -> Sparse:
    floors = structure.floors
    if not storeys.height.any():
        problem = '"mass" acts on storeys, and needs diaphragms with members under them. Add them, or name load cases.'
        raise InputError(problem, "analysis", "p_delta")
    if (flat := np.flatnonzero(storeys.height == 0)).size:
        log.warn(f"P-delta leaves out the storey under {listed(floors.names[f] for f in flat)}: it has no height.")
    if not floors.rigid.all():
        problem = '"mass" needs rigid floors. Meshed slabs carry their own weight: name its load case instead.'
        raise InputError(problem, "analysis", "p_delta")
    to_floor = plan_motion(floors.center[None] - floors.center[:, None])
    carried = np.einsum("sf,sfij->sij", storeys.carries, to_floor.mT @ structure.floor_mass @ to_floor)
    blocks = -ratio(structure.units.gravity, storeys.height)[:, None, None] * carried
    # Each floor's motion at its center, less its carrier's at the same place in plan.
    below = plan_motion(floors.center - floors.center[storeys.carrier]) * (storeys.carrier != GROUND)[:, None, None]
    columns = 3 * np.maximum(storeys.carrier, 0)[:, None] + np.arange(3)
    relative = structure.floor_motion - stacked(below, columns, columns.size) @ structure.floor_motion
    return (relative.T @ sparse.block_diag(list(blocks), format="csr") @ relative).tocsr()
