"""The symbolic factorisation: the order in which equations are eliminated, and their grouping into dense fronts.

The order is SuperLU's minimum-degree order, through `scipy.sparse.linalg.splu`. All the work is done on the graph of
the nodes, which is much smaller than that of the equations.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from femrs.common.arrays import Index, Sparse, build_diagonal, count_bytes, make_read_only
from femrs.common.cache import CACHE

# The estimated costs of a front, in floating-point operations.
_COST_PER_FRONT = 5e5
_COST_PER_UPDATE_TERM = 50.0  # for each number that it passes to its parent
_COST_PER_STORED_TERM = 250.0


class Front(NamedTuple):
    """A set of equations that are eliminated together. Equations are numbered in the order of elimination."""

    pivots: slice  # the equations that it eliminates
    equations: Index  # the pivots, followed by the boundary
    boundary: Index  # the later equations to which the pivots are coupled
    parent: int  # the front that receives its update matrix, or -1


@dataclass(frozen=True, eq=False)
class Ordering:
    """The order of elimination for one sparsity pattern."""

    node: Index  # of each equation
    graph: Sparse  # the couplings between nodes
    equations: Index  # in the order of elimination
    fronts: list[Front]  # children before their parents

    @classmethod
    def from_matrix(cls, matrix: Sparse, node: Index, extra_terms: Sparse | None = None) -> Ordering:
        """Order the equations of a matrix, given the node of each, leaving room for the pattern of `extra_terms`."""
        node = np.unique(node, return_inverse=True)[1]
        graph = _build_node_graph(matrix, node)
        if extra_terms is not None:
            graph = graph.maximum(_build_node_graph(extra_terms, node))
        if not len(node):
            return cls(node, graph, node, [])
        graph.sort_indices()
        inputs = node, graph.indptr, graph.indices
        return CACHE.reuse("ordering", inputs, lambda: cls._from_graph(graph, node), cls._measure)

    @classmethod
    def _from_graph(cls, graph: Sparse, node: Index) -> Ordering:
        # From here on, each node is known by its step in the minimum-degree order.
        step_of_node, fill = _order_by_minimum_degree(graph)
        step = step_of_node[node]  # of each equation
        width = np.bincount(step)  # the number of equations of each node
        has_fill = np.flatnonzero(np.diff(fill.indptr))
        parent = np.full(len(width), -1)  # in the elimination tree
        parent[has_fill] = fill.indices[fill.indptr[has_fill]]
        boundary_size = np.zeros(len(width), dtype=np.intp)
        if len(has_fill):
            boundary_size[has_fill] = np.add.reduceat(width[fill.indices], fill.indptr[has_fill])

        # A front is known by its top node, the last that it eliminates.
        top = _merge_nodes(parent.tolist(), width.tolist(), boundary_size.tolist())
        tops = _sort_children_first(top, parent)
        front_of_top = np.empty(len(top), dtype=np.intp)
        front_of_top[tops] = np.arange(len(tops))
        front = front_of_top[top]
        equations = np.lexsort((node, front[step]))
        first_equation = np.empty(len(top), dtype=np.intp)
        first_equation[step[equations][::-1]] = np.arange(len(equations))[::-1]

        boundaries = np.split(_list_equations(fill[:, tops], first_equation, width), boundary_size[tops].cumsum()[:-1])
        bounds = np.concatenate([[0], np.bincount(front, width).astype(np.intp).cumsum()]).tolist()
        parents = np.where(parent[tops] < 0, -1, front[parent[tops]]).tolist()
        make_read_only(node, equations, graph.data, graph.indices, graph.indptr)
        return cls(node, graph, equations, list(map(_build_front, bounds, bounds[1:], boundaries, parents)))

    def _measure(self) -> int:
        """Return about how many bytes the ordering holds."""
        arrays = [self.node, self.equations, self.position, self.graph.data, self.graph.indices]
        return count_bytes([*arrays, *(front.equations for front in self.fronts)])

    @cached_property
    def position(self) -> Index:
        """The position of each equation in the order of elimination."""
        position = np.empty_like(self.equations)
        position[self.equations] = np.arange(len(position))
        make_read_only(position)
        return position

    @cached_property
    def _sizes(self) -> Index:
        """The number of pivots of each front, and its total number of equations, shape (2, fronts)."""
        sizes = [(front.pivots.stop - front.pivots.start, len(front.equations)) for front in self.fronts]
        return np.array(sizes, dtype=np.intp).reshape(-1, 2).T

    def find_fronts_reached(self, positions: Index) -> list[bool]:
        """Return, for each front, whether it or any of its descendants eliminates one of these equations."""
        is_marked = np.zeros(len(self.equations), dtype=bool)
        is_marked[positions] = True
        pivot_counts = self._sizes[0]
        is_reached: list[bool] = np.logical_or.reduceat(is_marked, pivot_counts.cumsum() - pivot_counts).tolist()
        is_reached.append(True)  # for the parent -1
        for index, front in enumerate(self.fronts):
            is_reached[front.parent] |= is_reached[index]
        return is_reached[:-1]

    def covers(self, matrix: Sparse) -> bool:
        """Return whether this ordering has room for every term of another matrix on the same equations."""
        return not (_build_node_graph(matrix, self.node) > self.graph).nnz

    @property
    def panel_size(self) -> int:
        """The number of terms that the factor stores."""
        return int(self._sizes[0] @ self._sizes[1])

    @property
    def factor_bytes(self) -> int:
        """The memory for the factor, and for the working matrices at its largest front."""
        return 8 * (self.panel_size + 4 * int(self._sizes[1].max(initial=0)) ** 2)


def _build_front(start: int, stop: int, boundary: Index, parent: int) -> Front:
    equations = np.concatenate([np.arange(start, stop), boundary])
    make_read_only(equations)
    return Front(slice(start, stop), equations, equations[stop - start :], parent)


def _build_node_graph(matrix: Sparse, node: Index) -> Sparse:
    """Return the symmetric matrix (nodes, nodes) that is 1 where `matrix` couples the equations of two nodes."""
    count = int(node.max(initial=-1)) + 1
    gather = sparse.csr_array((np.ones(len(node), dtype=bool), (node, np.arange(len(node)))), (count, len(node)))
    pattern = (np.ones(matrix.nnz, dtype=bool), node.astype(np.int32)[matrix.indices], matrix.indptr)
    graph = gather @ sparse.csr_array(pattern, (len(node), count))
    return (graph + graph.T).astype(float)


def _order_by_minimum_degree(graph: Sparse) -> tuple[Index, Sparse]:
    """Return the step at which each node is eliminated, and the factor's pattern below its diagonal, by columns."""
    # No term cancels in the factor of a graph Laplacian, so its pattern shows all the fill.
    laplacian = build_diagonal(graph.sum(axis=1) * (1 + 1e-9) + 1e-9) - graph
    lu = splu(laplacian.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    fill = sparse.tril(lu.L, -1, format="csc")
    fill.sort_indices()
    return lu.perm_c, fill


def _list_equations(nodes: Sparse, first_equation: Index, width: Index) -> Index:
    """Return the equations of the nodes in each column of a pattern, column after column, ascending in each."""
    ranges = sparse.csc_array(
        (width[nodes.indices], first_equation[nodes.indices], nodes.indptr), (width.sum(), nodes.shape[1])
    )
    ranges.sort_indices()
    starts, lengths = ranges.indices, ranges.data
    return np.repeat(starts + lengths - np.cumsum(lengths), lengths) + np.arange(lengths.sum())


def _merge_nodes(parent: list[int], pivot_count: list[int], boundary_size: list[int]) -> Index:
    """Return the top node of each node's front. A node joins its parent's front wherever that costs less."""
    top = list(range(len(parent)))
    for child, above in enumerate(parent):
        if above < 0:
            continue
        p = pivot_count[child]
        m = boundary_size[child]
        parent_size = pivot_count[above] + boundary_size[above]
        # After a merge, the child's equations span the parent's whole front, but no update matrix is passed on.
        cost_of_zeros = p * (parent_size - m) * (_COST_PER_STORED_TERM + p + parent_size + m)
        cost_of_merging = cost_of_zeros + _COST_PER_STORED_TERM * p * pivot_count[above]
        if cost_of_merging < _COST_PER_FRONT + _COST_PER_UPDATE_TERM * m * m:
            pivot_count[above] += p
            top[child] = above
    for child in reversed(range(len(top))):
        top[child] = top[top[child]]
    return np.array(top)


def _sort_children_first(top: Index, parent: Index) -> Index:
    """Return the fronts' top nodes in depth-first postorder, so that few update matrices are stored at any time."""
    children: dict[int, list[int]] = {}
    for front in np.unique(top).tolist():
        parent_front = int(top[parent[front]]) if parent[front] >= 0 else -1
        children.setdefault(parent_front, []).append(front)
    order = []
    stack = children[-1]
    while stack:
        order.append(stack.pop())
        stack += children.get(order[-1], ())
    return np.array(order[::-1])
