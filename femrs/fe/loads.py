"""Static load cases as load vectors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from msgspec.structs import astuple

from femrs.common.arrays import Array, get_dofs
from femrs.common.messages import Log
from femrs.fe.structure import Structure
from femrs.inputs.schema.core import LoadCase


@dataclass(frozen=True, eq=False)
class Loading:
    """The loads of one static case. The lists have one array for each of the structure's element families."""

    forces: Array  # (DOFs,): the load vector, including the loads on elements
    lumped: Array  # the same, but with each beam-wall joint's load at its own node, and not spread over the wall
    on_elements: list[Array]  # the equivalent nodal loads, (n, 6k)
    fixed_end_forces: list[Array]  # the elements' results when every node is restrained, (n, q)


def build_loading(structure: Structure, name: str, case: LoadCase, log: Log) -> Loading:
    """Return the load vectors of a load case, and warn if it is empty or its self weight is suspect."""
    on_nodes = np.zeros((len(structure.xyz), 6))
    for node, load in case.nodes.items():
        on_nodes[structure.node_index[node]] = astuple(load)
    on_floors = np.zeros((len(structure.floors.names), 3))
    for floor, floor_load in case.diaphragms.items():
        on_floors[structure.floors.names.index(floor)] = astuple(floor_load)
    lumped = on_nodes.ravel() + structure.floor_motion.T @ on_floors.ravel()
    on_element_dofs = np.append(lumped, np.zeros(6 * len(structure.joints.ends)))
    on_elements = []
    fixed_end_forces = []
    for family in structure.families:
        nodal, fixed_end = family.compute_loads(case, structure.units.gravity)
        on_element_dofs += np.bincount(family.dofs.ravel(), nodal.ravel(), len(on_element_dofs))
        lumped += np.bincount(get_dofs(family.nodes).ravel(), nodal.ravel(), structure.size)
        on_elements.append(nodal)
        fixed_end_forces.append(fixed_end)
    forces = structure.to_elements.T @ on_element_dofs
    if case.self_weight and not any(family.has_weight() for family in structure.families):
        log.warn(f'Case "{name}" includes self_weight, but no member has a density. Masses have no weight.')
    elif not forces.any() and not case.moves_supports:
        log.warn(f'Case "{name}" has no loads.')
    if case.self_weight < 0:
        log.warn(f'Case "{name}" has a negative self_weight, which acts upward. For gravity, use self_weight = 1.')
    return Loading(forces, lumped, on_elements, fixed_end_forces)
