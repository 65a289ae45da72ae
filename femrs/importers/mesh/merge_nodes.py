"""Making what looks joined be joined: nodes that coincide, and members that cross."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from femrs.common.arrays import Array, Index, distinct_rows
from femrs.common.messages import counted, listed
from femrs.importers.mesh.deck import Cell, Deck

_MOST_PAIRS = 50_000_000


def used_nodes(cells: list[Cell], count: int) -> Index:
    return np.flatnonzero(np.bincount([node for cell in cells for node in cell.nodes], minlength=count))


def default_gap(deck: Deck, xyz: Array) -> float:
    """Round-off and no more: small beside both the whole mesh and its cells."""
    ends = xyz[[cell.nodes[:2] for cell in deck.cells if len(cell.nodes) > 1] or [[0, 0]]]
    typical = np.median(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1))
    return float(min(1e-5 * np.ptp(ends.reshape(-1, 3), axis=0).max(), 1e-3 * typical))


def merge(deck: Deck, xyz: Array, gap: float) -> Index:
    """Join the cells' nodes that lie within `gap`. Returns, for each node, the one that now stands for it."""
    root = np.arange(len(xyz))
    nodes = used_nodes(deck.cells, len(xyz))
    if not nodes.size:
        return root
    first, place = distinct_rows(xyz[nodes])
    tree = KDTree(xyz[nodes[first]])
    sample = tree.data[:: 1 + tree.n // 1000]
    if tree.query_ball_point(sample, gap, return_length=True).mean() * tree.n > _MOST_PAIRS:
        raise deck.error(f"a gap of {gap:g} would merge most of the mesh. Give a smaller one, in the file's units.")
    pairs = tree.query_pairs(gap, output_type="ndarray")
    graph = sparse.csr_array((np.ones(len(pairs)), pairs.T), shape=(tree.n, tree.n))
    cluster = np.full(len(xyz), -1)
    cluster[nodes] = connected_components(graph, directed=False)[1][place]
    # Where a spring or a link joins coincident nodes, the deck means them to be two.
    meant = [*deck.links.values(), *(ends for ends, _ in deck.springs.values())]
    kept = cluster[list(deck.apart)].tolist()
    for ends in meant:
        found, count = np.unique(cluster[ends], return_counts=True)
        kept += found[count > 1].tolist()
    nodes = nodes[~np.isin(cluster[nodes], kept)]
    _, lowest, which = np.unique(cluster[nodes], return_index=True, return_inverse=True)
    root[nodes] = nodes[lowest][which]
    if (root != np.arange(len(xyz))).any():
        new = root.tolist()
        for cell in deck.cells:
            cell.nodes = [new[node] for node in cell.nodes]
    return root


def drop_collapsed(deck: Deck) -> None:
    """A quadrilateral with a corner twice is a triangle. Less than that only marks a node for its groups."""
    gone = []
    for cell in deck.cells:
        if len(set(cell.nodes)) < len(cell.nodes):
            first = cell.nodes[0]
            corners = [a for a, b in pairwise([*cell.nodes, cell.nodes[0]]) if a != b]
            cell.nodes = corners if len(set(corners)) == 3 else []
            gone += [cell.name] * (not cell.nodes)
            for group in () if cell.nodes else cell.groups:
                deck.node_groups.setdefault(group, []).append(first)
    if gone:
        deck.cells = [cell for cell in deck.cells if cell.nodes]
        text = f"{counted(len(gone), 'cell')} with no length or area: {listed(gone)}"
        deck.account.left_out(text, changes_results=False)


def split(deck: Deck, xyz: Array, gap: float) -> None:
    """Divide lines at the nodes that lie on them, and at new nodes where they cross."""
    lines = [cell for cell in deck.cells if len(cell.nodes) == 2]
    if not lines:
        return
    ends = np.array([cell.nodes for cell in lines])
    start, span = xyz[ends[:, 0]], xyz[ends[:, 1]] - xyz[ends[:, 0]]
    length = np.maximum(np.linalg.norm(span, axis=1), gap)
    # Long lines are sampled along their length, so that only near neighbours are compared.
    step = max(np.median(length), length.mean() / 4)
    pieces = np.ceil(length / step).astype(int)
    owner = np.repeat(np.arange(len(lines)), pieces)
    share = (np.arange(len(owner)) - (pieces.cumsum() - pieces)[owner] + 0.5) / pieces[owner]
    samples = KDTree(start[owner] + share[:, None] * span[owner])
    if (
        samples.query_ball_point(samples.data[:: 1 + samples.n // 1000], step, return_length=True).mean() * samples.n
        > _MOST_PAIRS
    ):
        raise deck.error("too many lines lie close together to be split. Divide them in the program that drew them.")

    a, b = np.unique(np.sort(owner[samples.query_pairs(step + gap, output_type="ndarray")]), axis=0).T
    normal = np.cross(span[a], span[b])
    size = (normal**2).sum(axis=1)
    skew = size > (1e-6 * length[a] * length[b]) ** 2
    a, b, normal = a[skew], b[skew], normal[skew] / size[skew, None]
    on_a, on_b = ((np.cross(start[b] - start[a], span[other]) * normal).sum(axis=1) for other in (b, a))
    meeting = start[a] + on_a[:, None] * span[a]
    crossing = np.linalg.norm(meeting - start[b] - on_b[:, None] * span[b], axis=1) <= gap
    crossing &= (abs(on_a - 0.5) < 0.5 - gap / length[a]) & (abs(on_b - 0.5) < 0.5 - gap / length[b])
    nodes = used_nodes(deck.cells, len(xyz))
    meeting = meeting[crossing]
    meeting = meeting[KDTree(xyz[nodes]).query(meeting)[0] > gap]
    meeting = np.delete(meeting, KDTree(meeting).query_pairs(2 * gap, output_type="ndarray")[:, 1], axis=0)
    added = [deck.add_node(f"x{count}", point) for count, point in enumerate(meeting.tolist(), 1)]

    nodes, points = np.append(nodes, added).astype(int), np.vstack([xyz[nodes], meeting])
    near = samples.sparse_distance_matrix(KDTree(points), step / 2 + 3 * gap, output_type="ndarray")
    line, point = np.divmod(np.unique(owner[near["i"]] * len(points) + near["j"]), len(points))
    offset = points[point] - start[line]
    along = (offset * span[line]).sum(axis=1) / length[line] ** 2
    on = np.linalg.norm(offset - along[:, None] * span[line], axis=1) <= np.where(nodes[point] < len(xyz), gap, 3 * gap)
    on &= abs(along - 0.5) < 0.5 - gap / length[line]
    stops: dict[Cell, list[int]] = {}
    for index in np.flatnonzero(on)[np.argsort(along[on], kind="stable")].tolist():
        stops.setdefault(lines[line[index]], []).append(int(nodes[point[index]]))
    deck.cells = [part for cell in deck.cells for part in (_parts(cell, stops[cell]) if cell in stops else [cell])]
    deck.account.note(
        f"Split {counted(len(stops), 'line')} where others cross or meet, adding {counted(len(added), 'node')}"
    )


def _parts(cell: Cell, stops: list[int]) -> list[Cell]:
    parts = []
    for index, ends in enumerate(pairwise([cell.nodes[0], *stops, cell.nodes[1]])):
        outer = {"i": index == 0, "j": index == len(stops)}
        releases = {end: forces for end, forces in (cell.releases or {}).items() if outer[end]}
        parts.append(replace(cell, name=f"{cell.name}-{index + 1}", nodes=list(ends), releases=releases))
    return parts
