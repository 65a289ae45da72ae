"""Load cases as vectors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from msgspec.structs import astuple

from femrs.common.arrays import Array, dofs_of
from femrs.common.messages import Log
from femrs.fe.structure import Structure
from femrs.inputs.schema.core import LoadCase


@dataclass(frozen=True, eq=False)
class Loading:
    forces: Array  # (DOFs,), the elements' loads included
    lumped: Array  # the same, with what a joint spreads over a wall left at its node
    on_elements: list[Array]  # each family's equivalent nodal loads
    locked: list[Array]  # each family's results with every node held


def loading(structure: Structure, name: str, case: LoadCase, log: Log) -> Loading:
    on_nodes, on_floors = np.zeros((len(structure.xyz), 6)), np.zeros((len(structure.floors.names), 3))
    for node, load in case.nodes.items():
        on_nodes[structure.number[node]] = astuple(load)
    for floor, floor_load in case.diaphragms.items():
        on_floors[structure.floors.names.index(floor)] = astuple(floor_load)
    parts = [family.loads(case, structure.units.gravity) for family in structure.families]
    lumped = on_nodes.ravel() + structure.floor_motion.T @ on_floors.ravel()
    seen = np.append(lumped, np.zeros(6 * len(structure.joints.ends)))
    for family, (nodal, _) in zip(structure.families, parts, strict=True):
        seen += np.bincount(family.dofs.ravel(), nodal.ravel(), len(seen))
        lumped += np.bincount(dofs_of(family.nodes).ravel(), nodal.ravel(), structure.size)
    forces = structure.to_elements.T @ seen
    if case.self_weight and not any(family.has_weight() for family in structure.families):
        log.warn(f'Case "{name}" asks for self_weight, but no member has a density. Masses have no weight.')
    elif not forces.any() and not case.moves_supports:
        log.warn(f'Case "{name}" has no loads.')
    if case.self_weight < 0:
        log.warn(f'Case "{name}" has a negative self_weight, which acts upward. Gravity is self_weight = 1.')
    return Loading(forces, lumped, [nodal for nodal, _ in parts], [locked for _, locked in parts])
