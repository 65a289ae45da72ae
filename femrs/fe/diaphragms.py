"""Floors, rigid or not: which nodes each one has, its plan and its own mass."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femrs.common.arrays import Array, Index, Mask
from femrs.common.messages import InputError, Log, counted, listed, quoted
from femrs.inputs.schema.core import Diaphragm
from femrs.inputs.schema.values import Length, Name

_LANDING = 0.2  # of the plan area of a floor above


@dataclass(frozen=True, eq=False)
class Floors:
    names: list[str]
    points: Index  # each floor's own point, numbered after the nodes
    of_node: Index  # the floor of each node, or -1
    rigid: Mask
    center: Array  # (f, 3)
    size: Array  # (f, 2), for mass shifts
    plan: Array  # (f, 2, 2): the low and the high corner, for edge drifts
    own_mass: Array  # (f, 3): ux uy rz about the center

    @property
    def z(self) -> Array:
        return self.center[:, 2]

    @property
    def of_point(self) -> Index:
        return np.concatenate([self.of_node, np.arange(len(self.names))])

    @property
    def tied(self) -> Mask:
        """For each point."""
        return np.append(self.rigid, False)[self.of_point]

    def ties(self, pairs: Index) -> Mask:
        """For each pair of nodes (n, 2), whether one rigid floor has both."""
        both: Mask = self.tied[pairs[:, 0]] & (self.of_node[pairs[:, 0]] == self.of_node[pairs[:, 1]])
        return both

    @classmethod
    def of(
        cls, diaphragms: dict[str, Diaphragm], number: dict[str, int], xyz: Array, tolerance: float, log: Log
    ) -> Self:
        names, count = list(diaphragms), len(diaphragms)
        of_node = np.full(len(xyz), -1)
        center, size, own_mass = np.zeros((count, 3)), np.zeros((count, 2)), np.zeros((count, 3))
        plan = np.zeros((count, 2, 2))
        for index, (name, floor) in enumerate(diaphragms.items()):
            nodes, z = _nodes(name, floor, number, xyz, tolerance)
            if (taken := nodes[of_node[nodes] >= 0]).size:
                problem = (
                    f"node {quoted(list(number)[taken[0]])} already belongs to {quoted(names[of_node[taken[0]]])}. "
                    "Where floors share a level, give each its own list of nodes."
                )
                raise InputError(problem, "diaphragms", name)
            of_node[nodes] = index
            corners = np.vstack([xyz[nodes, :2], *(floor.outline or ())])
            low, high = corners.min(axis=0), corners.max(axis=0)
            center[index] = (*(floor.center or (low + high) / 2), z)
            size[index] = floor.size or high - low
            # A plan of `size` lies about the center, but slides as far as it must to hold the nodes.
            span = np.maximum(size[index], high - low)
            corner = np.clip(center[index, :2] - span / 2, high - span, low)
            plan[index] = corner, corner + span
            if not floor.rigid and (floor.mass or floor.inertia):
                problem = "a floor that is not rigid has no mass of its own. Put it on its nodes, or use added_mass."
                raise InputError(problem, "diaphragms", name, "mass" if floor.mass else "inertia")
            uniform = floor.mass * (size[index] ** 2).sum() / 12
            own_mass[index] = floor.mass, floor.mass, uniform if floor.inertia is None else floor.inertia
            if floor.mass and floor.inertia is None and not uniform:
                log.warn(f'Floor "{name}" has mass but no extent, so no rotational inertia. Give inertia or size.')
        rigid = np.array([floor.rigid for floor in diaphragms.values()], dtype=bool)
        floors = cls(names, len(xyz) + np.arange(count), of_node, rigid, center, size, plan, own_mass)
        floors._warn_of_far_centers(log)
        return floors

    def _warn_of_far_centers(self, log: Log) -> None:
        margin = np.ptp(self.plan, axis=1).max(axis=1, keepdims=True, initial=0) / 10
        beyond = np.maximum(self.plan[:, 0] - self.center[:, :2], self.center[:, :2] - self.plan[:, 1])
        if (far := np.flatnonzero((beyond > margin).any(axis=1))).size:
            log.warn(
                f"The center of {listed(self.names[index] for index in far)} lies outside the floor's plan. "
                "Check center, or give the plan's size."
            )


def bare_slabs(
    declared: Floors, names: list[str], xyz: Array, in_slab: Mask, edges: Index, held: Mask, tolerance: float, log: Log
) -> dict[str, Diaphragm]:
    """Level shells that no diaphragm names, with all that is joined to them at their level, are floors too."""
    if not (in_slab & (declared.of_node < 0)).any():
        return {}
    level = edges[abs(xyz[edges[:, 0], 2] - xyz[edges[:, 1], 2]) <= tolerance]
    graph = sparse.csr_array((np.ones(len(level)), level.T), shape=(len(xyz), len(xyz)))
    part = connected_components(graph, directed=False)[1]
    spoken_for = (declared.of_node >= 0) | held[:, :2].any(axis=1)
    slabs = [np.flatnonzero(part == label) for label in np.setdiff1d(part[in_slab], part[spoken_for])]
    slabs = [nodes for nodes in slabs if np.ptp(xyz[nodes, 2]) <= tolerance]
    slabs.sort(key=lambda nodes: tuple(xyz[nodes].min(axis=0)[[2, 0, 1]]))
    landing = _landings(declared, [xyz[nodes[in_slab[nodes]]] for nodes in slabs], tolerance)
    if landing.any():
        levels = dict.fromkeys(f"z={xyz[nodes[0], 2]:.6g}" for nodes in compress(slabs, landing))
        log.note(f"Took the small slabs at {listed(levels, 3)} as landings. To make one a floor, give it a diaphragm.")
    found: dict[str, Diaphragm] = {}
    for nodes in compress(slabs, ~landing):
        z = xyz[nodes[0], 2]
        name = first = f"z={z:.6g}"
        while name in found or name in declared.names:
            name = f"{first} #{sum(other.startswith(first) for other in [*found, *declared.names]) + 1}"
        found[name] = Diaphragm(z=Length(z), nodes=[Name(names[node]) for node in nodes], rigid=False)
    if found:
        log.note(f"Took {counted(len(found), 'meshed slab')} with no diaphragm as floors: {listed(found, 3)}.")
    return found


def _landings(declared: Floors, slabs: list[Array], tolerance: float) -> Mask:
    """Which slabs are small beside a floor over them. As floors, they would halve that floor's storey and drift."""
    boxes = np.array([[slab.min(axis=0), slab.max(axis=0)] for slab in slabs]).reshape(-1, 2, 3)
    plans, z = np.concatenate([boxes[:, :, :2], declared.plan]), np.concatenate([boxes[:, 0, 2], declared.z])
    area, own = np.ptp(plans, axis=1).prod(axis=1), slice(len(slabs))
    meets = (plans[own, None, 0] <= plans[:, 1] + tolerance) & (plans[own, None, 1] >= plans[:, 0] - tolerance)
    return (meets.all(axis=2) & (z > z[own, None] + tolerance) & (area[own, None] < _LANDING * area)).any(axis=1)


def _nodes(name: str, floor: Diaphragm, number: dict[str, int], xyz: Array, tolerance: float) -> tuple[Index, float]:
    place = ("diaphragms", name)
    if floor.nodes is None:
        if floor.z is None:
            raise InputError("give its level z, or its nodes.", *place)
        gap = abs(xyz[:, 2] - floor.z)
        if gap.min() > tolerance:
            nearest = xyz[gap.argmin(), 2]
            raise InputError(f"no node lies at z = {floor.z:g}. The nearest level is {nearest:.10g}.", *place, "z")
        return np.flatnonzero(gap <= tolerance), float(floor.z)
    nodes = np.array([number[node] for node in floor.nodes])
    z = float(np.sort(xyz[nodes, 2])[(len(nodes) - 1) // 2] if floor.z is None else floor.z)
    gap = abs(xyz[nodes, 2] - z)
    if gap.max() > tolerance:
        problem = (
            f"node {quoted(floor.nodes[gap.argmax()])} lies {gap.max():.4g} off the floor's level, z = {z:g}. "
            "Move it onto the level, or leave it out and join it to the floor by a member or a rigid link."
        )
        raise InputError(problem, *place, "nodes")
    return nodes, z
