"""The model as a graph: loose parts, chains of rigid links, and which floor carries which.

SciPy's compiled searches go over the nodes, and NetworkX untangles what they leave. It is imported only
when there is something to untangle, since that alone takes a sixth of an ordinary run.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from femrs.common.arrays import Array, Index, Mask, Sparse
from femrs.common.messages import Log, UnstableError, counted, listed
from femrs.fe.structure import Structure

GROUND = -1


@dataclass(frozen=True, eq=False)
class Storeys:
    """The storey under each floor."""

    carrier: Index  # the floor that it stands on, or GROUND
    height: Array  # zero where it rests on springs or supports at its own level
    carries: Mask  # (f, f): [a, b] if floor a carries floor b, or is floor b
    owner: Index  # for each point, the floor whose storey it belongs to, or GROUND


def refuse_loose_parts(structure: Structure, log: Log) -> None:
    vertex = _merged(structure)
    joined, ground = vertex[structure.edges], len(vertex)
    supported = vertex[structure.grounded.any(axis=1)]
    graph = _graph(np.vstack([joined, np.column_stack([supported, np.full(len(supported), ground)])]), ground + 1)
    loose = np.setdiff1d(vertex, breadth_first_order(graph, ground, directed=False, return_predecessors=False))
    if not len(loose):
        return
    import networkx as nx

    parts = nx.Graph()
    parts.add_nodes_from(loose.tolist())
    parts.add_edges_from(joined[np.isin(joined[:, 0], loose)].tolist())
    unused = []
    for part in nx.connected_components(parts):
        if len(part) == 1 and (only := min(part)) < len(structure.number) and not structure.mass[only].any():
            unused.append(only)
            continue
        nodes = np.flatnonzero(np.isin(vertex[: len(structure.number)], list(part)))
        if structure.grounded.any():
            problem = (
                f"a part of {counted(len(nodes), 'node')} floats, with no path to a support: "
                f"{structure.named(nodes)}. Join it to the rest, or support it."
            )
        else:
            problem = f"nothing is supported, so the model floats: {structure.named(nodes)}. Add [supports]."
        names = [structure.point_names[node] for node in nodes]
        raise UnstableError(problem, "nodes", names[0], nodes=names)
    if unused:
        log.warn(f"Nothing is joined to these nodes, which are left out: {structure.named(np.array(unused))}.")


def link_pivots(structure: Structure) -> Index:
    """For each point, the one that leads its chain of rigid links: itself, if it is in none."""
    pivot = np.arange(len(structure.xyz))
    if not structure.links:
        return pivot
    import networkx as nx

    graph = nx.Graph(pair for nodes in structure.links.values() for pair in pairwise(nodes.tolist()))
    # A pivot on a floor or a support keeps that tie a plain one.
    merit = 7 * structure.floors.tied + structure.held.sum(axis=1)
    for body in nx.connected_components(graph):
        nodes = np.sort(list(body))
        pivot[nodes] = nodes[merit[nodes].argmax()]
    return pivot


def parts_between_springs(structure: Structure) -> Index:
    """For each point, a label that it shares with all that members, links and floors join it to."""
    vertex, springs = _merged(structure), structure.springs
    if not springs.names:
        return np.zeros_like(vertex)
    # The springs are the first of the connectors, which end the edges.
    first = len(structure.edges) - len(structure.connectors)
    solid = np.delete(structure.edges, first + np.arange(springs.k.any(axis=1).sum()), axis=0)
    labels: Index = connected_components(_graph(vertex[solid], len(vertex)), directed=False)[1]
    return labels[vertex]


def find_storeys(structure: Structure, log: Log) -> Storeys:
    floors, z = structure.floors, structure.xyz[:, 2]
    count = len(floors.names)
    carrier, height = np.full(count, GROUND), np.zeros(count)
    if not count:
        return Storeys(carrier, height, np.zeros((0, 0), dtype=bool), np.full(len(z), GROUND))
    steps = np.vstack([structure.edges, structure.edges[:, ::-1]])
    run = np.diff(structure.xyz[steps], axis=1)[:, 0]
    slack = structure.tolerance
    steep, down = steps[-run[:, 2] >= np.hypot(run[:, 0], run[:, 1]) - slack], steps[run[:, 2] <= slack]
    # The ground is where supports hold the building in plan, or failing that where it ends.
    in_plan = structure.grounded[:, :2].all(axis=1)
    at_end = structure.grounded.any(axis=1)
    at_end[steps[run[:, 2] < -slack, 0]] = False
    # Supports that only keep a model in its plane, or its joints from turning, are not what a floor rests on.
    sprung = (structure.grounded & ~structure.held)[:, :3].any(axis=1)
    bearing = at_end & (in_plan | structure.grounded[:, 2] | sprung)

    floor_of, standing = floors.of_point, np.zeros(count + 1, dtype=bool)  # the last is "no floor"
    walks = [_Walks(structure, allowed) for allowed in (steep, down)]
    for _, level in groupby(np.argsort(floors.z, kind="stable").tolist(), lambda floor: floors.z[floor]):
        unplaced = []
        for floor in level:
            # Columns and walls first, so that a bridge or a ramp does not pass for what the floor stands on.
            for walk in walks:
                reached = walk.reached(floor)
                lower = reached[z[reached] < floors.z[floor] - slack]
                feet = z[lower[in_plan[lower]] if in_plan[lower].any() else lower[at_end[lower]]]
                if (under := floor_of[lower][standing[floor_of[lower]]]).size:
                    carrier[floor] = _nearest(structure, floor, under, log)
                    height[floor] = floors.z[floor] - floors.z[carrier[floor]]
                elif feet.size:
                    height[floor] = floors.z[floor] - feet.max()
                    if np.ptp(feet) > slack:
                        log.note(
                            f'Floor "{floors.names[floor]}" stands on supports at several levels. '
                            f"Its storey's height is taken from the highest, z = {feet.max():g}."
                        )
                if height[floor]:
                    break
            touched = np.append(np.flatnonzero(floor_of == floor), reached)
            standing[floor] = height[floor] or bearing[touched].any()
            unplaced += [] if standing[floor] else [(floor, floor_of[reached], at_end[touched].any())]
        for floor, beside, is_held in sorted(unplaced, key=lambda one: not one[2]):
            if standing[beside].any():  # as on isolators of no height, between two slabs
                carrier[floor] = _nearest(structure, floor, beside[standing[beside]], log)
            standing[floor] = is_held or carrier[floor] != GROUND
    if (hung := np.flatnonzero(~standing[:-1])).size:
        names = listed(floors.names[floor] for floor in hung)
        log.warn(f"Nothing stands under {names}. The drift given is the floor's motion from the ground.")
    if (flat := np.flatnonzero((height == 0) & standing[:-1])).size:
        names = listed(floors.names[floor] for floor in flat)
        log.note(f"The storey under {names} has no height, and so no drift ratio.")

    return Storeys(carrier, height, _carried(carrier), _owners(structure, [steep, down, steps]))


def _carried(carrier: Index) -> Mask:
    count = len(carrier)
    if np.array_equal(carrier, np.arange(count) - 1):  # one stack, listed from the ground up
        return np.triu(np.ones((count, count), dtype=bool))
    import networkx as nx

    tree = nx.DiGraph((below, floor) for floor, below in enumerate(carrier.tolist()))
    carries = np.eye(count, dtype=bool)
    for floor in range(count):
        carries[floor, list(nx.descendants(tree, floor))] = True
    return carries


class _Walks:
    """What can be reached from each floor by some steps, stopping at other floors and at fixed nodes."""

    def __init__(self, structure: Structure, steps: Index) -> None:
        self._structure, self._steps = structure, steps

    @cached_property
    def _ways(self) -> Sparse:
        # A walk leaves a floor from a vertex of its own and arrives at the floor's point, so that it stops there.
        vertex, floor_of = _merged(self._structure), self._structure.floors.of_point
        open_ = (floor_of >= 0) | ~self._structure.held[:, :3].all(axis=1)
        start, end = self._steps[open_[self._steps[:, 0]]].T
        leaving = np.where(floor_of >= 0, len(vertex) + floor_of, vertex)
        return _graph(np.column_stack([leaving[start], vertex[end]]), len(vertex) + len(self._structure.floors.names))

    def reached(self, floor: int) -> Index:
        start = len(self._structure.xyz) + floor
        return np.sort(breadth_first_order(self._ways, start, return_predecessors=False)[1:])


def _graph(pairs: Index, size: int) -> Sparse:
    return sparse.csr_array((np.ones(len(pairs)), pairs.T.astype(np.int32)), shape=(size, size))


def _nearest(structure: Structure, floor: int, under: Index, log: Log) -> int:
    floors = structure.floors
    highest = under[floors.z[under] >= floors.z[under].max() - structure.tolerance]
    distance = np.linalg.norm(floors.center[highest] - floors.center[floor], axis=1)
    chosen = int(highest[np.round(distance / structure.tolerance).argmin()])
    if len(highest) > 1:
        log.warn(
            f'Floor "{floors.names[floor]}" stands on {listed(floors.names[other] for other in highest)}. '
            f'Its drift is measured from "{floors.names[chosen]}" alone.'
        )
    return chosen


def _owners(structure: Structure, ways: list[Index]) -> Index:
    """A point belongs to the nearest floor that reaches it by the first of these sets of steps that can."""
    owner = structure.floors.of_point
    stops = structure.grounded[:, :3].all(axis=1) & (owner < 0)
    for allowed in ways:
        allowed = _distinct(allowed[(owner[allowed[:, 1]] < 0) & ~stops[allowed[:, 0]]])
        if not len(allowed):
            continue
        length = np.linalg.norm(np.diff(structure.xyz[allowed], axis=1)[:, 0], axis=1) + structure.tolerance
        graph = sparse.csr_array((length, allowed.T.astype(np.int32)), shape=(len(owner), len(owner)))
        source = dijkstra(graph, indices=np.flatnonzero(owner >= 0), min_only=True, return_predecessors=True)[2]
        owner = np.where(source >= 0, owner[np.maximum(source, 0)], GROUND)
    return owner


def _merged(structure: Structure) -> Index:
    """Each point's vertex, where a whole floor is one vertex."""
    floor = structure.floors.of_point
    return np.where(floor >= 0, len(structure.number) + floor, np.arange(len(floor)))


def _distinct(pairs: Index) -> Index:
    packed = np.ascontiguousarray(pairs, dtype=np.int32).view(np.int64)
    return np.unique(packed).view(np.int32).reshape(-1, 2).astype(np.intp)
