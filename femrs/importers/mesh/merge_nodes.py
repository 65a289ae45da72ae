"""Connection of a mesh that only looks connected: coincident nodes are merged, and crossing lines are split."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from femrs.common.arrays import Array, Index, Mask, find_distinct_rows
from femrs.common.messages import format_count, format_list
from femrs.importers.mesh.deck import Cell, Deck

_MAX_PAIRS = 50_000_000  # of neighbouring points that a search may return
_SAMPLE_SIZE = 1000  # points from which the number of pairs is estimated
_MIN_SINE = 1e-6  # of the angle between two lines that are not parallel


def find_used_nodes(cells: list[Cell], node_count: int) -> Index:
    """Return the sorted indices of the nodes that the cells use."""
    return np.flatnonzero(np.bincount([node for cell in cells for node in cell.nodes], minlength=node_count))


def compute_default_tolerance(deck: Deck, xyz: Array) -> float:
    """Return a merge tolerance that covers only round-off: it is small beside both the whole mesh and its cells."""
    first_edges = [cell.nodes[:2] for cell in deck.cells if len(cell.nodes) > 1]
    ends = xyz[first_edges or [[0, 0]]]
    typical_length = np.median(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1))
    return float(min(1e-5 * np.ptp(ends.reshape(-1, 3), axis=0).max(), 1e-3 * typical_length))


def _has_too_many_pairs(tree: KDTree, radius: float) -> bool:
    """Estimate from a sample whether listing all pairs of points within `radius` would exhaust the memory."""
    sample = tree.data[:: 1 + tree.n // _SAMPLE_SIZE]
    return tree.query_ball_point(sample, radius, return_length=True).mean() * tree.n > _MAX_PAIRS


def merge_coincident_nodes(deck: Deck, xyz: Array, tolerance: float) -> Index:
    """Merge the nodes of cells that lie within `tolerance` of each other, and update the cells.

    Return, for each node, the index of the node that replaces it, which is its own index if it was not merged.
    """
    merged_into = np.arange(len(xyz))
    nodes = find_used_nodes(deck.cells, len(xyz))
    if not nodes.size:
        return merged_into
    unique_rows, inverse = find_distinct_rows(xyz[nodes])
    tree = KDTree(xyz[nodes[unique_rows]])
    if _has_too_many_pairs(tree, tolerance):
        problem = f"a merge tolerance of {tolerance:g} would merge most of the mesh."
        raise deck.make_error(f"{problem} Give a smaller one, in the file's units.")
    pairs = tree.query_pairs(tolerance, output_type="ndarray")
    graph = sparse.csr_array((np.ones(len(pairs)), pairs.T), shape=(tree.n, tree.n))
    cluster = np.full(len(xyz), -1)
    cluster[nodes] = connected_components(graph, directed=False)[1][inverse]

    # Coincident nodes that a spring or a rigid link connects are separate on purpose.
    protected_clusters = cluster[list(deck.unmergeable_nodes)].tolist()
    for ends in [*deck.rigid_links.values(), *(ends for ends, _ in deck.springs.values())]:
        clusters, counts = np.unique(cluster[ends], return_counts=True)
        protected_clusters += clusters[counts > 1].tolist()
    nodes = nodes[~np.isin(cluster[nodes], protected_clusters)]

    _, first_in_cluster, cluster_index = np.unique(cluster[nodes], return_index=True, return_inverse=True)
    merged_into[nodes] = nodes[first_in_cluster][cluster_index]
    if (merged_into != np.arange(len(xyz))).any():
        replacements = merged_into.tolist()
        for cell in deck.cells:
            cell.nodes = [replacements[node] for node in cell.nodes]
    return merged_into


def drop_collapsed_cells(deck: Deck) -> None:
    """Turn each quadrilateral with a repeated corner into a triangle, and remove cells with no length or area.

    The groups of a removed cell receive its first node instead.
    """
    dropped = []
    for cell in deck.cells:
        if len(set(cell.nodes)) == len(cell.nodes):
            continue
        corners = [node for node, next_node in pairwise([*cell.nodes, cell.nodes[0]]) if node != next_node]
        if len(set(corners)) == 3:
            cell.nodes = corners
            continue
        for group in cell.groups:
            deck.node_groups.setdefault(group, []).append(cell.nodes[0])
        cell.nodes = []
        dropped.append(cell.name)
    if dropped:
        deck.cells = [cell for cell in deck.cells if cell.nodes]
        text = f"{format_count(len(dropped), 'cell')} with no length or area: {format_list(dropped)}"
        deck.log.add_omission(text, changes_results=False)


def split_lines(deck: Deck, xyz: Array, tolerance: float) -> None:
    """Divide lines at the nodes that lie on them, and at new nodes where they cross."""
    lines = [cell for cell in deck.cells if len(cell.nodes) == 2]
    if not lines:
        return
    search = _LineSearch(xyz[np.array([cell.nodes for cell in lines])], tolerance)
    if _has_too_many_pairs(search.samples, search.spacing):
        problem = "too many lines lie close together to be split. Divide them in the program that drew them."
        raise deck.make_error(problem)

    old_nodes = find_used_nodes(deck.cells, len(xyz))
    crossings = search.find_crossings()
    crossings = crossings[KDTree(xyz[old_nodes]).query(crossings)[0] > tolerance]
    duplicates = KDTree(crossings).query_pairs(2 * tolerance, output_type="ndarray")[:, 1]
    crossings = np.delete(crossings, duplicates, axis=0)
    new_nodes = [deck.add_node(f"x{number}", point) for number, point in enumerate(crossings.tolist(), 1)]

    nodes = np.append(old_nodes, new_nodes).astype(int)
    points = np.vstack([xyz[old_nodes], crossings])
    # A new node may stand for several crossings, so it may lie further from each line.
    max_distances = np.where(nodes < len(xyz), tolerance, 3 * tolerance)
    inner_nodes: dict[Cell, list[int]] = {}
    for line, point in search.find_points_on_lines(points, max_distances):
        inner_nodes.setdefault(lines[line], []).append(int(nodes[point]))

    cells = []
    for cell in deck.cells:
        cells += _divide_line(cell, inner_nodes[cell]) if cell in inner_nodes else [cell]
    deck.cells = cells
    deck.log.note(
        f"Split {format_count(len(inner_nodes), 'line')} where other lines cross or meet them, "
        f"adding {format_count(len(new_nodes), 'node')}"
    )


class _LineSearch:
    """A spatial index of lines, whose `ends` have shape (lines, 2, 3).

    Each line is sampled at regular intervals, so that a long line is compared only with its near neighbours.
    """

    def __init__(self, ends: Array, tolerance: float) -> None:
        self.tolerance = tolerance
        self.start = ends[:, 0]
        self.span = ends[:, 1] - ends[:, 0]
        self.length = np.maximum(np.linalg.norm(self.span, axis=1), tolerance)
        self.spacing = max(np.median(self.length), self.length.mean() / 4)
        counts = np.ceil(self.length / self.spacing).astype(int)
        line = np.repeat(np.arange(len(ends)), counts)
        fraction = (np.arange(len(line)) - (counts.cumsum() - counts)[line] + 0.5) / counts[line]
        self.line_of_sample = line
        self.samples = KDTree(self.start[line] + fraction[:, None] * self.span[line])

    def find_crossings(self) -> Array:
        """Return the points where two lines cross away from their ends, shape (points, 3)."""
        start, span = self.start, self.span
        pairs = self.samples.query_pairs(self.spacing + self.tolerance, output_type="ndarray")
        a, b = np.unique(np.sort(self.line_of_sample[pairs]), axis=0).T
        normal = np.cross(span[a], span[b])
        normal_squared = (normal**2).sum(axis=1)
        is_oblique = normal_squared > (_MIN_SINE * self.length[a] * self.length[b]) ** 2
        a, b = a[is_oblique], b[is_oblique]
        normal = normal[is_oblique] / normal_squared[is_oblique, None]

        # The fraction of its length at which each line comes closest to the other.
        along_a = (np.cross(start[b] - start[a], span[b]) * normal).sum(axis=1)
        along_b = (np.cross(start[b] - start[a], span[a]) * normal).sum(axis=1)
        points = start[a] + along_a[:, None] * span[a]
        do_meet = np.linalg.norm(points - start[b] - along_b[:, None] * span[b], axis=1) <= self.tolerance
        return points[do_meet & self._is_between_ends(a, along_a) & self._is_between_ends(b, along_b)]

    def find_points_on_lines(self, points: Array, max_distances: Array) -> list[tuple[int, int]]:
        """Return the indices of each line and of a point between its ends, with the points in order along the line."""
        radius = self.spacing / 2 + 3 * self.tolerance
        near = self.samples.sparse_distance_matrix(KDTree(points), radius, output_type="ndarray")
        line, point = np.divmod(np.unique(self.line_of_sample[near["i"]] * len(points) + near["j"]), len(points))
        offset = points[point] - self.start[line]
        along = (offset * self.span[line]).sum(axis=1) / self.length[line] ** 2
        distance = np.linalg.norm(offset - along[:, None] * self.span[line], axis=1)
        is_on_line = (distance <= max_distances[point]) & self._is_between_ends(line, along)
        order = np.flatnonzero(is_on_line)[np.argsort(along[is_on_line], kind="stable")]
        return list(zip(line[order].tolist(), point[order].tolist(), strict=True))

    def _is_between_ends(self, line: Index, fraction: Array) -> Mask:
        return abs(fraction - 0.5) < 0.5 - self.tolerance / self.length[line]


def _divide_line(cell: Cell, inner_nodes: list[int]) -> list[Cell]:
    """Return the pieces of a line. Releases stay at the two outer ends."""
    pieces = []
    for index, ends in enumerate(pairwise([cell.nodes[0], *inner_nodes, cell.nodes[1]])):
        is_outer = {"i": index == 0, "j": index == len(inner_nodes)}
        releases = {end: forces for end, forces in (cell.releases or {}).items() if is_outer[end]}
        pieces.append(replace(cell, name=f"{cell.name}-{index + 1}", nodes=list(ends), releases=releases))
    return pieces
