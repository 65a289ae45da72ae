"""The geometric stiffness for P-delta, from the forces under given loads or from the mass of the floors.

See "P-delta" in docs/theory.md.
"""

from __future__ import annotations

from itertools import compress

import numpy as np
from scipy import sparse

from femrs.common.arrays import (
    Array,
    Index,
    Sparse,
    assemble_blocks,
    build_plan_transform,
    divide_safely,
    get_dofs,
    stack_blocks,
)
from femrs.common.messages import InputError, Log, format_list
from femrs.fe.connectivity import GROUND, Storeys
from femrs.fe.loads import Loading
from femrs.fe.structure import Structure

# The products of a force and a lever arm that a rigid link keeps: those of a vertical and a horizontal are left out.
_LINK_TERMS = np.array([[1, 1, 0], [1, 1, 0], [0, 0, 1]])


def apply_initial_forces(structure: Structure, cases: list[tuple[Loading, float]], displacements: Array) -> Structure:
    """Return the structure with every element family carrying its first-order forces.

    `cases` are the P-delta load cases with their factors, and `displacements` is the solution under their sum.
    """
    on_elements = structure.to_elements @ displacements
    results = []
    for index, family in enumerate(structure.families):
        fixed_end_forces = sum(factor * loading.fixed_end_forces[index] for loading, factor in cases)
        results.append(family.compute_results(on_elements) + fixed_end_forces)
    return structure.with_initial_forces(results)


def build_link_geometric_stiffness(structure: Structure, master: Index, link_forces: Array) -> Sparse:
    """Return the geometric stiffness (DOFs, DOFs) of the rigid links, which overturn under load as struts do.

    `link_forces` (DOFs,) are the forces that the links exert on their nodes, and `master` is each point's master node.
    As for frames, the terms that would couple overturning with torsion through the shear are left out.
    """
    linked = np.flatnonzero(master != np.arange(len(master)))
    arms = structure.xyz[linked] - structure.xyz[master[linked]]
    forces = -link_forces.reshape(-1, 6)[linked, :3]
    forces[structure.floors.in_rigid_diaphragm[linked], :2] = 0  # the rigid diaphragm carries these, and not the link
    work = forces[:, :, None] * arms[:, None] * _LINK_TERMS
    blocks = np.trace(work, axis1=1, axis2=2)[:, None, None] * np.eye(3) - (work + work.mT) / 2
    rotations = get_dofs(master[linked])[:, 3:]
    return assemble_blocks(blocks, rotations, rotations, (structure.size, structure.size))


def build_storey_geometric_stiffness(structure: Structure, storeys: Storeys, log: Log) -> Sparse:
    """Return the geometric stiffness (DOFs, DOFs) for `p_delta = "mass"`: -W/h on the drift of each storey."""
    floors = structure.floors
    if not storeys.height.any():
        problem = '"mass" acts on storeys, and needs diaphragms with members under them. Add them, or name load cases.'
        raise InputError(problem, "analysis", "p_delta")
    if not storeys.height.all():
        names = format_list(compress(floors.names, storeys.height == 0))
        log.warn(f"P-delta leaves out the storey under {names}, because it has no height.")
    if not floors.rigid.all():
        problem = '"mass" needs rigid floors. With meshed slabs, name the load case that holds their weight instead.'
        raise InputError(problem, "analysis", "p_delta")
    to_floor = build_plan_transform(floors.center[None] - floors.center[:, None])
    mass_above = np.einsum("sf,sfij->sij", storeys.carries, to_floor.mT @ structure.floor_mass @ to_floor)
    blocks = -divide_safely(structure.units.gravity, storeys.height)[:, None, None] * mass_above
    # The drift is each floor's motion at its center, minus that of its supporting floor at the same position in plan.
    from_below = build_plan_transform(floors.center - floors.center[storeys.supporting_floor])
    from_below[storeys.supporting_floor == GROUND] = 0
    columns = 3 * np.maximum(storeys.supporting_floor, 0)[:, None] + np.arange(3)
    drift = structure.floor_motion - stack_blocks(from_below, columns, columns.size) @ structure.floor_motion
    return (drift.T @ sparse.block_diag(list(blocks), format="csr") @ drift).tocsr()
