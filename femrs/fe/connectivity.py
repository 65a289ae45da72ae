"""The model as a graph: unsupported parts, chains of rigid links, and which floor supports which.

SciPy's compiled graph searches do the work on all nodes. NetworkX only lists the unsupported parts, and is imported
only when there are some, since the import alone takes a sixth of an ordinary run.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import compress, groupby
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from femrs.common.arrays import Array, Index, Mask, Sparse
from femrs.common.messages import Log, UnstableError, format_count, format_list
from femrs.fe.structure import Structure

GROUND = -1  # in place of a floor's index


@dataclass(frozen=True, eq=False)
class Storeys:
    """The storey under each of f floors."""

    supporting_floor: Index  # the floor that supports each floor, or GROUND
    height: Array  # zero for a floor that rests on springs or supports at its own level
    carries: Mask  # (f, f): entry [a, b] is true if floor a supports floor b, directly or not, or is floor b
    of_point: Index  # for each point, the floor whose storey it belongs to, or GROUND


def check_connected_to_supports(structure: Structure, log: Log) -> None:
    """Raise UnstableError if a part of the model is not connected to any support, and warn of unused nodes."""
    vertex = _merge_floor_points(structure)
    pairs = vertex[structure.edges]
    ground = len(vertex)
    supported = vertex[structure.grounded.any(axis=1)]
    to_ground = np.column_stack([supported, np.full(len(supported), ground)])
    graph = _build_graph(np.vstack([pairs, to_ground]), ground + 1)
    unsupported = np.setdiff1d(vertex, breadth_first_order(graph, ground, directed=False, return_predecessors=False))
    if not len(unsupported):
        return
    import networkx as nx

    parts = nx.Graph()
    parts.add_nodes_from(unsupported.tolist())
    parts.add_edges_from(pairs[np.isin(pairs[:, 0], unsupported)].tolist())
    node_count = len(structure.node_index)
    unused = []
    for part in nx.connected_components(parts):
        first = min(part)
        if len(part) == 1 and first < node_count and not structure.mass[first].any():
            unused.append(first)
            continue
        nodes = np.flatnonzero(np.isin(vertex[:node_count], list(part)))
        if structure.grounded.any():
            problem = (
                f"a part with {format_count(len(nodes), 'node')} is not connected to any support: "
                f"{structure.format_points(nodes)}. Join it to the rest of the model, or support it."
            )
        else:
            problem = f"the model is not connected to any support: {structure.format_points(nodes)}. Add [supports]."
        names = [structure.point_names[node] for node in nodes]
        raise UnstableError(problem, "nodes", names[0], nodes=names)
    if unused:
        log.warn(f"Nothing is joined to these nodes, which are left out: {structure.format_points(np.array(unused))}.")


def find_link_masters(structure: Structure) -> Index:
    """Return, for each point, the master node of its chain of rigid links, or the point itself if it is in none."""
    count = len(structure.xyz)
    if not structure.links:
        return np.arange(count)
    body = connected_components(_build_graph(structure.link_edges, count), directed=False)[1]
    # A node on a rigid diaphragm is the best master, then the one with most restraints: their conditions stay simple.
    priority = np.where(structure.floors.in_rigid_diaphragm, 7, 0) + structure.restrained.sum(axis=1)
    best_first = np.argsort(-priority, kind="stable")
    master_of_body = best_first[np.unique(body[best_first], return_index=True)[1]]
    return master_of_body[body]


def label_parts_between_springs(structure: Structure) -> Index:
    """Return a label for each point that is shared by all points joined to it by members, rigid links or floors."""
    vertex = _merge_floor_points(structure)
    if not structure.springs.names:
        return np.zeros_like(vertex)
    pairs = np.vstack([structure.member_edges, structure.link_edges])
    labels: Index = connected_components(_build_graph(vertex[pairs], len(vertex)), directed=False)[1]
    return labels[vertex]


def find_storeys(structure: Structure, log: Log) -> Storeys:
    """Find the supporting floor and the storey height of each floor; see "Supporting floors" in docs/theory.md."""
    floors = structure.floors
    if not floors.names:
        owner = np.full(len(structure.xyz), GROUND)
        return Storeys(np.full(0, GROUND), np.zeros(0), np.zeros((0, 0), dtype=bool), owner)
    finder = _StoreyFinder(structure, log)
    for _, level in groupby(np.argsort(floors.z, kind="stable").tolist(), lambda floor: floors.z[floor]):
        finder.place_floors(list(level))
    is_supported = finder.is_supported[:-1]
    if not is_supported.all():
        names = format_list(compress(floors.names, ~is_supported))
        log.warn(f"Nothing stands under {names}. The drift reported is the floor's displacement from the ground.")
    has_no_height = (finder.height == 0) & is_supported
    if has_no_height.any():
        log.note(
            f"The storey under {format_list(compress(floors.names, has_no_height))} has no height, and so no "
            "drift ratio."
        )
    owner = _assign_points_to_storeys(structure, [finder.steep_steps, finder.non_rising_steps, finder.all_steps])
    return Storeys(finder.supporting_floor, finder.height, _find_floors_above(finder.supporting_floor), owner)


class _UnplacedFloor(NamedTuple):
    """A floor that has nothing below it, and may rest on another floor at its own level."""

    floor: int
    floors_reached: Index
    has_support: bool


class _StoreyFinder:
    """Finds what each floor stands on, by searching downward along the members. A step is a directed pair of nodes."""

    def __init__(self, structure: Structure, log: Log) -> None:
        self._structure = structure
        self._log = log
        count = len(structure.floors.names)
        self.supporting_floor = np.full(count, GROUND)
        self.height = np.zeros(count)
        self.is_supported = np.zeros(count + 1, dtype=bool)  # the last entry is read for points that are on no floor

        tolerance = structure.tolerance
        self.all_steps = np.vstack([structure.edges, structure.edges[:, ::-1]])
        dx, dy, dz = np.diff(structure.xyz[self.all_steps], axis=1)[:, 0].T
        self.steep_steps = self.all_steps[-dz >= np.hypot(dx, dy) - tolerance]  # downward, at 45 degrees or more
        self.non_rising_steps = self.all_steps[dz <= tolerance]
        # Columns and walls are searched first, so that a bridge or a ramp is not mistaken for a floor's support.
        self._searches = [_FloorSearch(structure, steps) for steps in (self.steep_steps, self.non_rising_steps)]

        # The ground is where the building is restrained in plan or, failing that, the supports at its lower ends.
        self._is_fixed_in_plan = structure.grounded[:, :2].all(axis=1)
        self._is_lowest_support = structure.grounded.any(axis=1)
        self._is_lowest_support[self.all_steps[dz < -tolerance, 0]] = False
        # A floor does not rest on supports that only keep a model in its plane, or keep its joints from rotating.
        has_spring = (structure.grounded & ~structure.restrained)[:, :3].any(axis=1)
        self._is_bearing = self._is_lowest_support & (self._is_fixed_in_plan | structure.grounded[:, 2] | has_spring)

    def place_floors(self, floors: list[int]) -> None:
        """Place the floors of one level. All lower floors must have been placed."""
        floor_of = self._structure.floors.of_point
        unplaced = []
        for floor in floors:
            for search in self._searches:
                reached = search.find_reachable(floor)
                self._place_on_lower_points(floor, reached)
                if self.height[floor]:
                    break
            points = np.append(np.flatnonzero(floor_of == floor), reached)
            self.is_supported[floor] = self.height[floor] != 0 or self._is_bearing[points].any()
            if not self.is_supported[floor]:
                unplaced.append(_UnplacedFloor(floor, floor_of[reached], self._is_lowest_support[points].any()))
        # A floor may rest on another at the same level, as with isolators of no height between two slabs.
        for floor, floors_reached, has_support in sorted(unplaced, key=lambda entry: not entry.has_support):
            candidates = floors_reached[self.is_supported[floors_reached]]
            if candidates.size:
                self.supporting_floor[floor] = self._choose_supporting_floor(floor, candidates)
            self.is_supported[floor] = has_support or self.supporting_floor[floor] != GROUND

    def _place_on_lower_points(self, floor: int, reached: Index) -> None:
        """Set a floor's supporting floor and storey height from the lower floors or supports among these points."""
        structure = self._structure
        floors = structure.floors
        lower = reached[structure.xyz[reached, 2] < floors.z[floor] - structure.tolerance]
        lower_floors = floors.of_point[lower]
        candidates = lower_floors[self.is_supported[lower_floors]]
        if candidates.size:
            self.supporting_floor[floor] = self._choose_supporting_floor(floor, candidates)
            self.height[floor] = floors.z[floor] - floors.z[self.supporting_floor[floor]]
            return
        is_ground = self._is_fixed_in_plan if self._is_fixed_in_plan[lower].any() else self._is_lowest_support
        levels = structure.xyz[lower[is_ground[lower]], 2]
        if not levels.size:
            return
        self.height[floor] = floors.z[floor] - levels.max()
        if np.ptp(levels) > structure.tolerance:
            self._log.note(
                f'Floor "{floors.names[floor]}" stands on supports at several levels. '
                f"Its storey height is taken from the highest, z = {levels.max():g}."
            )

    def _choose_supporting_floor(self, floor: int, candidates: Index) -> int:
        """Return the highest of the candidates. If several are equally high, warn and return the nearest."""
        floors = self._structure.floors
        tolerance = self._structure.tolerance
        highest = candidates[floors.z[candidates] >= floors.z[candidates].max() - tolerance]
        distance = np.linalg.norm(floors.center[highest] - floors.center[floor], axis=1)
        nearest = int(highest[np.round(distance / tolerance).argmin()])
        if len(highest) > 1:
            self._log.warn(
                f'Floor "{floors.names[floor]}" stands on {format_list(floors.names[other] for other in highest)}. '
                f'Its drift is measured from "{floors.names[nearest]}" alone.'
            )
        return nearest


class _FloorSearch:
    """A search from a floor along a given set of steps, which stops at other floors and at fixed nodes."""

    def __init__(self, structure: Structure, steps: Index) -> None:
        self._structure = structure
        self._steps = steps

    @cached_property
    def _graph(self) -> Sparse:
        # Steps leave a floor from an extra vertex, but arrive at the floor's point, so a search stops there.
        vertex = _merge_floor_points(self._structure)
        floor_of = self._structure.floors.of_point
        can_leave = (floor_of >= 0) | ~self._structure.restrained[:, :3].all(axis=1)
        start, end = self._steps[can_leave[self._steps[:, 0]]].T
        departure = np.where(floor_of >= 0, len(vertex) + floor_of, vertex)
        size = len(vertex) + len(self._structure.floors.names)
        return _build_graph(np.column_stack([departure[start], vertex[end]]), size)

    def find_reachable(self, floor: int) -> Index:
        """Return the points that can be reached from a floor, in ascending order."""
        start = len(self._structure.xyz) + floor
        return np.sort(breadth_first_order(self._graph, start, return_predecessors=False)[1:])


def _find_floors_above(supporting_floor: Index) -> Mask:
    """Return `Storeys.carries`, given the supporting floor of each floor."""
    count = len(supporting_floor)
    carries = np.zeros((count, count), dtype=bool)
    # All floors step down toward the ground together, and mark each floor that they pass.
    floors = np.arange(count)
    below = floors
    while len(floors):
        carries[below, floors] = True
        below = supporting_floor[below]
        floors, below = floors[below != GROUND], below[below != GROUND]
    return carries


def _assign_points_to_storeys(structure: Structure, step_sets: list[Index]) -> Index:
    """Return, for each point, the nearest floor that reaches it by the first set of steps that can, or GROUND."""
    storey = structure.floors.of_point
    is_support = structure.grounded[:, :3].all(axis=1) & (storey < 0)
    for steps in step_sets:
        usable = _remove_repeated_pairs(steps[(storey[steps[:, 1]] < 0) & ~is_support[steps[:, 0]]])
        if not len(usable):
            continue
        length = np.linalg.norm(np.diff(structure.xyz[usable], axis=1)[:, 0], axis=1) + structure.tolerance
        graph = sparse.csr_array((length, usable.T.astype(np.int32)), shape=(len(storey), len(storey)))
        source = dijkstra(graph, indices=np.flatnonzero(storey >= 0), min_only=True, return_predecessors=True)[2]
        storey = np.where(source >= 0, storey[np.maximum(source, 0)], GROUND)
    return storey


def _merge_floor_points(structure: Structure) -> Index:
    """Return each point's vertex in a graph in which a whole floor is one vertex."""
    floor = structure.floors.of_point
    return np.where(floor >= 0, len(structure.node_index) + floor, np.arange(len(floor)))


def _build_graph(pairs: Index, size: int) -> Sparse:
    return sparse.csr_array((np.ones(len(pairs)), pairs.T.astype(np.int32)), shape=(size, size))


def _remove_repeated_pairs(pairs: Index) -> Index:
    # Packing each pair into one integer is much faster than np.unique(axis=0).
    packed = np.ascontiguousarray(pairs, dtype=np.int32).view(np.int64)
    return np.unique(packed).view(np.int32).reshape(-1, 2).astype(np.intp)
