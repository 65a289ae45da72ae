"""The floors of a structure, as rigid or semi-rigid diaphragms: their nodes, centers and plans.

Their mass is computed in `diaphragm_mass`, their motion in `diaphragm_motion`, and their constraint in `constraints`.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femrs.common.arrays import Array, Index, Mask
from femrs.common.messages import InputError, Log, format_count, format_list, quote
from femrs.fe.diaphragm_mass import compute_diaphragm_mass
from femrs.inputs.schema.core import Diaphragm
from femrs.inputs.schema.values import Length, Name

_MAX_LANDING_AREA = 0.2  # as a fraction of the plan area of a floor above


@dataclass(frozen=True, eq=False)
class Floors:
    """The f floors of a structure, as arrays."""

    names: list[str]
    points: Index  # the point at each floor's center; these are numbered after the nodes
    of_node: Index  # the floor of each node, or -1
    rigid: Mask
    center: Array  # (f, 3)
    size: Array  # (f, 2): the plan dimensions, which set the accidental eccentricity
    plan: Array  # (f, 2, 2): the low and the high corner of the plan, where edge drifts are taken
    own_mass: Array  # (f, 3): the mass in ux and uy, and the rotational inertia about the center

    @classmethod
    def from_diaphragms(
        cls, diaphragms: dict[str, Diaphragm], node_index: dict[str, int], xyz: Array, tolerance: float, log: Log
    ) -> Self:
        """Build the floors from the model's diaphragms. Raise InputError if a node is off its floor, or on two."""
        names = list(diaphragms)
        count = len(names)
        of_node = np.full(len(xyz), -1)
        center = np.zeros((count, 3))
        size = np.zeros((count, 2))
        plan = np.zeros((count, 2, 2))
        own_mass = np.zeros((count, 3))
        for index, (name, diaphragm) in enumerate(diaphragms.items()):
            nodes, z = _find_nodes_and_level(name, diaphragm, node_index, xyz, tolerance)
            shared = nodes[of_node[nodes] >= 0]
            if shared.size:
                problem = (
                    f"node {quote(list(node_index)[shared[0]])} already belongs to "
                    f"{quote(names[of_node[shared[0]]])}. Where floors share a level, give each its own list of nodes."
                )
                raise InputError(problem, "diaphragms", name)
            of_node[nodes] = index
            corners = np.vstack([xyz[nodes, :2], *(diaphragm.outline or ())])
            low = corners.min(axis=0)
            high = corners.max(axis=0)
            center[index] = (*(diaphragm.center or (low + high) / 2), z)
            size[index] = diaphragm.size or high - low
            # A plan of the given size is placed about the center, then shifted just enough to contain the nodes.
            span = np.maximum(size[index], high - low)
            corner = np.clip(center[index, :2] - span / 2, high - span, low)
            plan[index] = corner, corner + span
            own_mass[index] = compute_diaphragm_mass(name, diaphragm, size[index], log)
        rigid = np.array([diaphragm.rigid for diaphragm in diaphragms.values()], dtype=bool)
        _warn_if_center_is_outside(names, center, plan, log)
        return cls(names, len(xyz) + np.arange(count), of_node, rigid, center, size, plan, own_mass)

    @property
    def z(self) -> Array:
        """The level of each floor."""
        return self.center[:, 2]

    @property
    def of_point(self) -> Index:
        """The floor of each point, or -1."""
        return np.concatenate([self.of_node, np.arange(len(self.names))])

    @property
    def in_rigid_diaphragm(self) -> Mask:
        """Whether each point belongs to a rigid diaphragm."""
        return np.append(self.rigid, False)[self.of_point]

    def are_on_one_rigid_floor(self, pairs: Index) -> Mask:
        """Return whether both nodes of each pair (n, 2) belong to the same rigid diaphragm."""
        return self.in_rigid_diaphragm[pairs[:, 0]] & (self.of_node[pairs[:, 0]] == self.of_node[pairs[:, 1]])


def _warn_if_center_is_outside(names: list[str], center: Array, plan: Array, log: Log) -> None:
    """Warn of floors whose center lies outside their plan by more than a tenth of its larger side."""
    margin = np.ptp(plan, axis=1).max(axis=1, keepdims=True, initial=0) / 10
    distance = np.maximum(plan[:, 0] - center[:, :2], center[:, :2] - plan[:, 1])
    is_outside = (distance > margin).any(axis=1)
    if is_outside.any():
        log.warn(
            f"The center of {format_list(compress(names, is_outside))} lies outside the floor's plan. "
            "Check its center, or give the plan's size."
        )


def find_undeclared_floors(
    declared: Floors,
    node_names: list[str],
    xyz: Array,
    in_slab: Mask,
    edges: Index,
    restrained: Mask,
    tolerance: float,
    log: Log,
) -> dict[str, Diaphragm]:
    """Return a semi-rigid diaphragm for each meshed slab that belongs to no declared diaphragm.

    A slab is a connected set of horizontal shells, with all that is joined to them at their level. Slabs that are
    restrained in plan, and stair landings, are not floors.
    """
    if not (in_slab & (declared.of_node < 0)).any():
        return {}
    level_edges = edges[abs(xyz[edges[:, 0], 2] - xyz[edges[:, 1], 2]) <= tolerance]
    graph = sparse.csr_array((np.ones(len(level_edges)), level_edges.T), shape=(len(xyz), len(xyz)))
    part = connected_components(graph, directed=False)[1]
    is_excluded = (declared.of_node >= 0) | restrained[:, :2].any(axis=1)
    slabs = [np.flatnonzero(part == label) for label in np.setdiff1d(part[in_slab], part[is_excluded])]
    slabs = [nodes for nodes in slabs if np.ptp(xyz[nodes, 2]) <= tolerance]
    slabs.sort(key=lambda nodes: tuple(xyz[nodes].min(axis=0)[[2, 0, 1]]))
    is_landing = _find_landings(declared, [xyz[nodes[in_slab[nodes]]] for nodes in slabs], tolerance)
    if is_landing.any():
        levels = dict.fromkeys(f"z={xyz[nodes[0], 2]:.6g}" for nodes in compress(slabs, is_landing))
        log.note(
            f"The small slabs at {format_list(levels, 3)} are treated as landings. To make one a floor, give "
            "it a diaphragm."
        )
    floors: dict[str, Diaphragm] = {}
    for nodes in compress(slabs, ~is_landing):
        z = xyz[nodes[0], 2]
        name = stem = f"z={z:.6g}"
        while name in floors or name in declared.names:
            same_level = sum(other.startswith(stem) for other in [*floors, *declared.names])
            name = f"{stem} #{same_level + 1}"
        floors[name] = Diaphragm(z=Length(z), nodes=[Name(node_names[node]) for node in nodes], rigid=False)
    if floors:
        log.note(
            f"The floors include {format_count(len(floors), 'meshed slab')} with no diaphragm: "
            f"{format_list(floors, 3)}."
        )
    return floors


def _find_landings(declared: Floors, slabs: list[Array], tolerance: float) -> Mask:
    """Return which slabs, given by their nodes' coordinates, are much smaller than a floor above them.

    If such a slab were a floor, it would halve the storey height and the drift of the floor above.
    """
    boxes = np.array([[slab.min(axis=0), slab.max(axis=0)] for slab in slabs]).reshape(-1, 2, 3)
    plans = np.concatenate([boxes[:, :, :2], declared.plan])
    z = np.concatenate([boxes[:, 0, 2], declared.z])
    area = np.ptp(plans, axis=1).prod(axis=1)
    # In each comparison, the rows are the slabs and the columns are the slabs and the declared floors.
    rows = slice(len(slabs))
    overlaps = (plans[rows, None, 0] <= plans[:, 1] + tolerance) & (plans[rows, None, 1] >= plans[:, 0] - tolerance)
    is_below = z > z[rows, None] + tolerance
    is_small = area[rows, None] < _MAX_LANDING_AREA * area
    return (overlaps.all(axis=2) & is_below & is_small).any(axis=1)


def _find_nodes_and_level(
    name: str, diaphragm: Diaphragm, node_index: dict[str, int], xyz: Array, tolerance: float
) -> tuple[Index, float]:
    """Return a diaphragm's nodes and its level, from whichever of the two the model gives."""
    place = ("diaphragms", name)
    if diaphragm.nodes is None:
        if diaphragm.z is None:
            raise InputError("give its level z, or its nodes.", *place)
        gap = abs(xyz[:, 2] - diaphragm.z)
        if gap.min() > tolerance:
            nearest = xyz[gap.argmin(), 2]
            raise InputError(f"no node lies at z = {diaphragm.z:g}. The nearest level is {nearest:.10g}.", *place, "z")
        return np.flatnonzero(gap <= tolerance), float(diaphragm.z)
    nodes = np.array([node_index[node] for node in diaphragm.nodes])
    median = np.sort(xyz[nodes, 2])[(len(nodes) - 1) // 2]
    z = float(median if diaphragm.z is None else diaphragm.z)
    gap = abs(xyz[nodes, 2] - z)
    if gap.max() > tolerance:
        problem = (
            f"node {quote(diaphragm.nodes[gap.argmax()])} lies {gap.max():.4g} off the floor's level, z = {z:g}. "
            "Move it onto the level, or leave it out and join it to the floor by a member or a rigid link."
        )
        raise InputError(problem, *place, "nodes")
    return nodes, z
