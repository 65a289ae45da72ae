"""Classifying concrete members as beams, columns, walls, slabs or coupling beams, and their gravity stresses."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femrs.common.arrays import Array, Index
from femrs.common.messages import Log, format_list
from femrs.fe.connectivity import find_storeys
from femrs.fe.loads import Loading, build_loading
from femrs.fe.solvers.system import build_system
from femrs.fe.structure import Structure
from femrs.inputs.schema.core import PlainModel

_MAX_COLUMN_ASPECT = 6  # a column's longer side over its shorter, above which it looks like a wall


class ConcreteMember(NamedTuple):
    """One frame or shell element of concrete."""

    table: str  # "frames" or "shells"
    name: str
    section: str
    group: str  # the members that share a line of the calculation sheet, in words
    number: int  # the index of the frame, or of the wall that the shell is part of


class ConcreteMembers:
    """The elements that have one of the given sections, classified by their structural role.

    Attributes
    ----------
    by_role
        The members under "beam", "column", "wall", "slab" and "coupling_beam".
    shell_families, is_wall
        The shell families that have elements, and for each a mask of those that are part of a wall.
    wall_of_node
        (points,) The index of each node's wall, or -1. A wall is a connected set of shells, without its spandrels.
    """

    def __init__(self, model: PlainModel, structure: Structure, sections: Collection[str], log: Log) -> None:
        self.by_role: dict[str, list[ConcreteMember]] = defaultdict(list)
        spandrel_shells = {name for spandrel in model.spandrels.values() for name in spandrel.shells}
        self.shell_families = [family for family in structure.shells if family.names]
        self.is_wall = [
            ~family.is_level & [name not in spandrel_shells for name in family.names] for family in self.shell_families
        ]
        self.wall_of_node = self._number_walls(len(structure.xyz))
        self._add_frames(model, structure, sections)
        self._warn_if_columns_look_like_walls(structure, log)
        self._add_shells(model, sections)

    def _number_walls(self, point_count: int) -> Index:
        links = [np.zeros((0, 2), dtype=np.intp)]
        for family, is_wall in zip(self.shell_families, self.is_wall, strict=True):
            nodes = family.nodes[is_wall]
            links += [nodes[:, [0, corner]] for corner in range(1, nodes.shape[1])]
        pairs = np.vstack(links)
        graph = sparse.csr_array((np.ones(len(pairs)), pairs.T), shape=(point_count, point_count))
        _, components = connected_components(graph, directed=False)
        return np.where(np.isin(np.arange(point_count), pairs), components, -1)

    def _add_frames(self, model: PlainModel, structure: Structure, sections: Collection[str]) -> None:
        frames = structure.frames
        spandrel_frames = {name for spandrel in model.spandrels.values() for name in spandrel.frames}
        is_column = abs(frames.axes[:, 0, 2]) > np.sqrt(0.5)  # steeper than 45 degrees
        is_coupling = (self.wall_of_node[frames.nodes].min(axis=1) >= 0) | np.isin(frames.names, list(spandrel_frames))
        roles = np.select([is_column, is_coupling], ["column", "coupling_beam"], "beam")
        for index, (name, role) in enumerate(zip(frames.names, roles.tolist(), strict=True)):
            section = model.frames[name].section
            if section in sections:
                group = f"columns with section {section}"
                self.by_role[role].append(ConcreteMember("frames", name, section, group, index))

    def _warn_if_columns_look_like_walls(self, structure: Structure, log: Log) -> None:
        shorter, longer = np.sort(structure.frames.section_sides, axis=1).T
        is_elongated = longer > _MAX_COLUMN_ASPECT * shorter
        sections = [column.section for column in self.by_role.get("column", ()) if is_elongated[column.number]]
        if sections:
            log.warn(
                f"Frames with section {format_list(dict.fromkeys(sections))} look like walls, but are cracked "
                "as columns. "
                "If they are walls, give their sections stiffness modifiers with `factors`."
            )

    def _add_shells(self, model: PlainModel, sections: Collection[str]) -> None:
        wall_names: dict[int, str] = {}
        for family, is_wall in zip(self.shell_families, self.is_wall, strict=True):
            roles = np.select([is_wall, family.is_level], ["wall", "slab"], "coupling_beam").tolist()
            walls = self.wall_of_node[family.nodes[:, 0]].tolist()
            for name, role, wall in zip(family.names, roles, walls, strict=True):
                section = model.shells[name].section
                if section in sections:
                    group = wall_names.setdefault(wall, f"the wall with shell {name}") if role == "wall" else ""
                    self.by_role[role].append(ConcreteMember("shells", name, section, group, wall))


def compute_gravity_stresses(
    structure: Structure, model: PlainModel, members: ConcreteMembers, cases: dict[str, float]
) -> dict[str, Array]:
    """Return the mean compressive stress of each member under "column" and "wall", in the order of `by_role`.

    The stresses come from an uncracked first-order analysis. A wall's shells all get the stress at the wall's base.
    """
    unused_log = Log()  # the main analysis gives the same warnings
    loadings = {name: build_loading(structure, name, model.loads[name], unused_log) for name in cases}
    system = build_system(structure, find_storeys(structure, unused_log), loadings, None, 0, unused_log, lambda _: None)
    forces = np.sum([factor * loadings[name].forces for name, factor in cases.items()], axis=0)
    displacements = structure.to_elements @ system.solve_displacements(forces)
    stresses = {
        "column": -structure.frames.compute_results(displacements)[:, [0, 6]].mean(axis=1) / structure.frames.area,
        "wall": _compute_wall_base_stresses(structure, members, displacements, loadings, cases),
    }
    return {
        role: values[[member.number for member in members.by_role.get(role, [])]] for role, values in stresses.items()
    }


def _compute_wall_base_stresses(
    structure: Structure,
    members: ConcreteMembers,
    displacements: Array,
    loadings: dict[str, Loading],
    cases: dict[str, float],
) -> Array:
    """Return each wall's vertical base reaction over its area at the base."""
    z = structure.xyz[:, 2]
    wall_of_node = members.wall_of_node
    base_levels = np.full(wall_of_node.max() + 2, np.inf)  # the last entry collects the nodes of no wall
    np.minimum.at(base_levels, wall_of_node, z)
    reactions = np.zeros(len(base_levels))
    areas = np.zeros(len(base_levels))
    for family, is_wall in zip(members.shell_families, members.is_wall, strict=True):
        is_at_base = z[family.nodes] <= base_levels[wall_of_node[family.nodes]] + structure.tolerance
        shells = np.flatnonzero(is_wall & is_at_base.any(axis=1))
        if not len(shells):
            continue
        family_index = next(index for index, other in enumerate(structure.families) if other is family)
        loads = sum(factor * loadings[name].on_elements[family_index][shells] for name, factor in cases.items())
        nodal_forces = (
            np.einsum("nij,nj->ni", family.compute_stiffness(shells), displacements[family.dofs[shells]]) - loads
        )
        corners = structure.xyz[family.nodes[shells]]
        is_base_corner = is_at_base[shells]
        is_base_edge = is_base_corner & np.roll(is_base_corner, -1, axis=1)
        base_lengths = np.linalg.norm(np.roll(corners, -1, axis=1) - corners, axis=2) * is_base_edge
        walls = wall_of_node[family.nodes[shells, 0]]
        np.add.at(reactions, walls, (nodal_forces[:, 2::6] * is_base_corner).sum(axis=1))
        np.add.at(areas, walls, base_lengths.sum(axis=1) * family.thickness[shells])
    return np.divide(reactions, areas, out=np.zeros(len(areas)), where=areas > 0)
