"""The order in which equations are eliminated, and the dense fronts that they are eliminated in.

All of it is worked out on the graph of nodes, which is far smaller than that of the equations.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from femrs.common.arrays import Index, Sparse, diagonal

# What a front costs, in flops: for being handled at all, for each number passed on, and for each one kept.
_HANDLING, _PASSING, _KEEPING = 5e5, 50.0, 250.0


class Front(NamedTuple):
    own: slice  # the equations that it eliminates, in the new order
    equations: Index  # those, and the rest
    rest: Index  # the later ones that they touch
    parent: int


@dataclass(frozen=True, eq=False)
class Ordering:
    node: Index  # of each equation
    graph: Sparse
    equations: Index  # in the new order
    fronts: list[Front]  # children first

    @classmethod
    def of(cls, matrix: Sparse, node: Index, later: Sparse | None = None) -> Self:
        """It also leaves room for the entries of `later`."""
        node = np.unique(node, return_inverse=True)[1]
        graph = _node_graph(matrix, node)
        if later is not None:
            graph = graph.maximum(_node_graph(later, node))
        if not len(node):
            return cls(node, graph, node, [])
        # SuperLU's minimum-degree order, and the fill that it causes, from a matrix in which nothing cancels.
        laplacian = diagonal(graph.sum(axis=1) * (1 + 1e-9) + 1e-9) - graph
        lu = splu(laplacian.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        fill = sparse.tril(lu.L, -1, format="csc")
        fill.sort_indices()
        step = lu.perm_c[node]  # at which each equation's node is eliminated
        width = np.bincount(step)
        filled = np.flatnonzero(np.diff(fill.indptr))
        parent, reach = np.full(len(width), -1), np.zeros(len(width), dtype=np.intp)
        parent[filled] = fill.indices[fill.indptr[filled]]
        reach[filled] = np.add.reduceat(width[fill.indices], fill.indptr[filled]) if len(filled) else 0

        top = _merged(parent.tolist(), width.tolist(), reach.tolist())
        tops = _children_first(top, parent)
        number = np.empty(len(top), dtype=np.intp)
        number[tops] = np.arange(len(tops))
        front = number[top]
        equations = np.lexsort((node, front[step]))
        first = np.empty(len(top), dtype=np.intp)
        first[step[equations][::-1]] = np.arange(len(equations))[::-1]

        touched = fill[:, tops]
        touched = sparse.csc_array(
            (width[touched.indices], first[touched.indices], touched.indptr), (len(node), len(tops))
        )
        touched.sort_indices()
        ends = np.cumsum(touched.data)
        rest = np.repeat(touched.indices + touched.data - ends, touched.data) + np.arange(touched.data.sum())
        bounds = np.concatenate([[0], np.bincount(front, width).astype(np.intp).cumsum()]).tolist()
        rests = np.split(rest, reach[tops].cumsum()[:-1])
        above = np.where(parent[tops] < 0, -1, front[parent[tops]]).tolist()
        return cls(node, graph, equations, list(map(_front, bounds, bounds[1:], rests, above)))

    @cached_property
    def position(self) -> Index:
        """Of each equation in the new order."""
        position = np.empty_like(self.equations)
        position[self.equations] = np.arange(len(position))
        return position

    @cached_property
    def _sizes(self) -> Index:
        """(2, fronts): how many equations each eliminates, and how many it spans."""
        sizes = [(front.own.stop - front.own.start, len(front.equations)) for front in self.fronts]
        return np.array(sizes, dtype=np.intp).reshape(-1, 2).T

    def above(self, positions: Index) -> list[bool]:
        """For each front, whether it or one below it eliminates any of these."""
        marked = np.zeros(len(self.equations), dtype=bool)
        marked[positions] = True
        own = self._sizes[0]
        reached: list[bool] = [*np.logical_or.reduceat(marked, own.cumsum() - own).tolist(), True]
        for number, front in enumerate(self.fronts):
            reached[front.parent] |= reached[number]
        return reached[:-1]

    def suits(self, matrix: Sparse) -> bool:
        return not (_node_graph(matrix, self.node) > self.graph).nnz

    @property
    def panel_size(self) -> int:
        """The numbers in the factor."""
        return int(self._sizes[0] @ self._sizes[1])

    @property
    def factor_bytes(self) -> int:
        """Of the factor, and of the fronts that are in hand at its widest."""
        return 8 * (self.panel_size + 4 * int(self._sizes[1].max(initial=0)) ** 2)


def _front(start: int, stop: int, rest: Index, parent: int) -> Front:
    equations = np.concatenate([np.arange(start, stop), rest])
    return Front(slice(start, stop), equations, equations[stop - start :], parent)


def _node_graph(matrix: Sparse, node: Index) -> Sparse:
    count = int(node.max(initial=-1)) + 1
    gather = sparse.csr_array((np.ones(len(node), dtype=bool), (node, np.arange(len(node)))), (count, len(node)))
    pattern = (np.ones(matrix.nnz, dtype=bool), node.astype(np.int32)[matrix.indices], matrix.indptr)
    graph = gather @ sparse.csr_array(pattern, (len(node), count))
    return (graph + graph.T).astype(float)


def _merged(parent: list[int], own: list[int], reach: list[int]) -> Index:
    """For each node, the last one of its front. A node joins its parent's front where that is cheaper."""
    top = list(range(len(parent)))
    for child, above in enumerate(parent):
        if above >= 0:
            p, m, wide = own[child], reach[child], own[above] + reach[above]
            # Merged, the child's equations span the parent's whole front, and pass nothing on.
            more = p * (wide - m) * (_KEEPING + p + wide + m) + _KEEPING * p * own[above]
            if more < _HANDLING + _PASSING * m * m:
                own[above] += p
                top[child] = above
    for child in reversed(range(len(top))):
        top[child] = top[top[child]]
    return np.array(top)


def _children_first(top: Index, parent: Index) -> Index:
    """Depth first, so that few fronts wait for their parents at any time."""
    children: dict[int, list[int]] = {}
    for front in np.unique(top).tolist():
        children.setdefault(int(top[parent[front]]) if parent[front] >= 0 else -1, []).append(front)
    order, waiting = [], children[-1]
    while waiting:
        order.append(waiting.pop())
        waiting += children.get(order[-1], ())
    return np.array(order[::-1])
