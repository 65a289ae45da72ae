"""Which members are beams, columns, walls, slabs and coupling beams, and the gravity stress in each."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femrs.common.arrays import Array
from femrs.common.messages import Log, listed
from femrs.fe.connectivity import find_storeys
from femrs.fe.loads import loading
from femrs.fe.solvers.system import build_system
from femrs.fe.structure import Structure
from femrs.inputs.schema.core import PlainModel

_WALL_LIKE = 6  # a column's longer side over its shorter


class Member(NamedTuple):
    table: str
    name: str
    section: str
    group: str  # as the sheet names it
    number: int  # of the frame, or of the wall that the shell is part of


class Members:
    def __init__(self, model: PlainModel, structure: Structure, sections: Collection[str], log: Log) -> None:
        self.by_role: dict[str, list[Member]] = defaultdict(list)
        spanning = {name for spandrel in model.spandrels.values() for name in spandrel.shells}
        self.in_wall = [
            ~one.is_level & [name not in spanning for name in one.names] for one in structure.shells if one.names
        ]
        self.families = [one for one in structure.shells if one.names]
        # A wall is all the upright shells that touch, short of its spandrels.
        rings = [one.nodes[some] for one, some in zip(self.families, self.in_wall, strict=True)]
        pairs = np.vstack(
            [np.zeros((0, 2), dtype=np.intp), *(ring[:, [0, k]] for ring in rings for k in range(1, ring.shape[1]))]
        )
        graph = sparse.csr_array((np.ones(len(pairs)), pairs.T), shape=(len(structure.xyz),) * 2)
        self.wall_of_node = np.where(
            np.isin(np.arange(graph.shape[0]), pairs), connected_components(graph, directed=False)[1], -1
        )
        self._add_frames(model, structure, sections, log)
        labels: dict[int, str] = {}
        for family, in_wall in zip(self.families, self.in_wall, strict=True):
            roles = np.select([in_wall, family.is_level], ["wall", "slab"], "coupling_beam").tolist()
            for name, role, wall in zip(
                family.names, roles, self.wall_of_node[family.nodes[:, 0]].tolist(), strict=True
            ):
                if (section := model.shells[name].section) in sections:
                    label = labels.setdefault(wall, f"The wall of shell {name}") if role == "wall" else ""
                    self.by_role[role].append(Member("shells", name, section, label, wall))

    def _add_frames(self, model: PlainModel, structure: Structure, sections: Collection[str], log: Log) -> None:
        frames = structure.frames
        spanning = {name for spandrel in model.spandrels.values() for name in spandrel.frames}
        coupling = (self.wall_of_node[frames.nodes].min(axis=1) >= 0) | np.isin(frames.names, list(spanning))
        roles = np.select([abs(frames.axes[:, 0, 2]) > np.sqrt(0.5), coupling], ["column", "coupling_beam"], "beam")
        for index, (name, role) in enumerate(zip(frames.names, roles.tolist(), strict=True)):
            if (section := model.frames[name].section) in sections:
                self.by_role[role].append(Member("frames", name, section, f"Columns of {section}", index))
        sides = np.sort(frames.section_sides, axis=1)
        long = [
            one.section
            for one in self.by_role.get("column", ())
            if sides[one.number, 1] > _WALL_LIKE * sides[one.number, 0]
        ]
        if long:
            log.warn(
                f"Frames of {listed(dict.fromkeys(long))} look like walls, and are cracked as columns. Give factors."
            )


def gravity_stresses(
    structure: Structure, model: PlainModel, members: Members, cases: dict[str, float]
) -> dict[str, Array]:
    """Mean compression in each column, and at the foot of each shell's wall, from an uncracked first-order solution."""
    quiet = Log()
    loadings = {name: loading(structure, name, model.loads[name], quiet) for name in cases}
    system = build_system(structure, find_storeys(structure, quiet), loadings, None, 0, quiet, lambda _: None)
    moved = system.displacements(np.sum([factor * loadings[name].forces for name, factor in cases.items()], axis=0))
    moved = structure.to_elements @ moved
    in_frames = -structure.frames.results(moved)[:, [0, 6]].mean(axis=1) / structure.frames.area

    z, wall_of_node = structure.xyz[:, 2], members.wall_of_node
    foot = np.full(wall_of_node.max() + 2, np.inf)
    np.minimum.at(foot, wall_of_node, z)
    forces, areas = np.zeros((2, len(foot)))
    for family, in_wall in zip(members.families, members.in_wall, strict=True):
        at_foot = z[family.nodes] <= foot[wall_of_node[family.nodes]] + structure.tolerance
        some = np.flatnonzero(in_wall & at_foot.any(axis=1))
        if not len(some):
            continue
        slot = next(slot for slot, one in enumerate(structure.families) if one is family)
        loads = sum(factor * loadings[name].on_elements[slot][some] for name, factor in cases.items())
        held = np.einsum("nij,nj->ni", family.stiffness(some), moved[family.dofs[some]]) - loads
        corners, low, wall = structure.xyz[family.nodes[some]], at_foot[some], wall_of_node[family.nodes[some, 0]]
        edges = np.linalg.norm(np.roll(corners, -1, axis=1) - corners, axis=2) * (low & np.roll(low, -1, axis=1))
        np.add.at(forces, wall, (held[:, 2::6] * low).sum(axis=1))
        np.add.at(areas, wall, edges.sum(axis=1) * family.thickness[some])
    by_index = {"column": in_frames, "wall": np.divide(forces, areas, out=np.zeros(len(foot)), where=areas > 0)}
    return {role: values[[one.number for one in members.by_role.get(role, [])]] for role, values in by_index.items()}
