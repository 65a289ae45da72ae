"""The shells' geometry: their planes and axes, and the smooth surfaces that they form together."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femrs.common.arrays import Array, Index, Mask, ratio
from femrs.common.messages import InputError, Log, listed

LEVEL = 1e-3  # sine of the tilt under which a shell is horizontal
_SMOOTH = 0.97  # cosine between neighbours' normals
_BLUNT = 0.501  # cosine of the turn at a triangle's corner
_WARPED, _FOLDED = 0.05, 0.2  # a corner's distance from the mean plane, over the root of the area


@dataclass(frozen=True, eq=False)
class Facets:
    """Shells with one number of corners."""

    names: list[str]
    nodes: Index
    axes: Array  # (n, 3, 3): rows are axes 1, 2 and the normal
    corners: Array  # (n, k, 3), from the middle and in those axes; the third is the warp

    @classmethod
    def of(cls, names: list[str], nodes: Index, xyz: Array, tolerance: float, log: Log) -> Self:
        arms = xyz[nodes] - xyz[nodes[:, :1]]
        arms -= arms.mean(axis=1, keepdims=True)
        sides = np.roll(arms, -1, axis=1) - arms
        lengths = np.linalg.norm(sides, axis=2)
        turns = np.cross(np.roll(sides, 1, axis=1), sides)
        normal = np.cross(arms, sides).sum(axis=1) / 2
        area = np.linalg.norm(normal, axis=1)
        flat = np.linalg.norm(turns, axis=2).max(axis=1) <= tolerance * lengths.max(axis=1)
        _refuse(names, flat | (lengths.min(axis=1) <= tolerance), _COLLAPSED)
        normal = ratio(normal, area[:, None])
        convex = np.einsum("nkx,nx->nk", turns, normal) > 1e-6 * lengths * np.roll(lengths, 1, axis=1)
        _refuse(names, ~convex.all(axis=1), _CROSSED)

        level = np.hypot(normal[:, 0], normal[:, 1]) < LEVEL
        first = np.cross(np.where(level[:, None], [0, 1.0, 0], [0, 0, 1.0]), normal)
        first /= np.linalg.norm(first, axis=1, keepdims=True)
        axes = np.stack([first, np.cross(normal, first), normal], axis=1)
        corners = arms @ axes.mT
        warp = abs(corners[:, :, 2]).max(axis=1) / np.sqrt(area)
        _refuse(names, warp > _FOLDED, "it is folded far out of one plane. Make two triangles of it.")
        if (warped := np.flatnonzero(warp > _WARPED)).size:
            log.warn(f"Shells {listed(names[i] for i in warped)} are warped, which costs accuracy. Divide them.")
        bluntest = (np.roll(sides, 1, axis=1) * sides).sum(axis=2) / (lengths * np.roll(lengths, 1, axis=1))
        blunt = ~level & (bluntest.max(axis=1) > _BLUNT)
        if nodes.shape[1] == 3 and area[blunt].sum() > 0.1 * area[~level].sum():
            log.warn(
                f"Triangles {listed(names[i] for i in np.flatnonzero(blunt))} have a corner of over 120 degrees, "
                "which makes them too stiff in their plane. Use quadrilaterals, or divide that corner."
            )
        return cls(names, nodes, axes, corners)

    @property
    def is_rectangle(self) -> Mask:
        sides = np.roll(self.corners, -1, axis=1) - self.corners
        sides /= np.linalg.norm(sides, axis=2, keepdims=True)
        square = abs((sides * np.roll(sides, 1, axis=1)).sum(axis=2)) < 1e-4
        return square.all(axis=1) & (abs(sides[:, :, 2]) < 1e-4).all(axis=1)

    @property
    def edges(self) -> Index:
        return np.stack([self.nodes, np.roll(self.nodes, -1, axis=1)], axis=2)


_COLLAPSED = "it has collapsed: two corners meet, or all lie on a line. Move a node, or use a triangle."
_CROSSED = (
    "it is folded over itself, or has a corner of 180 degrees or more. "
    "List its nodes in order around its edge, or make two triangles of it."
)


def _refuse(names: list[str], bad: Mask, problem: str) -> None:
    if bad.any():
        raise InputError(problem, "shells", names[bad.argmax()], "nodes")


def bows(quads: Facets, triangles: Facets, xyz: Array, grounded: Mask) -> tuple[Array, Array, Mask]:
    """How far each edge of the quadrilaterals and of the triangles may bow, and which of the former lie in a
    surface of rectangles alone. Neighbours must agree on their edge, or uniform stress would not pass."""
    split, count = len(quads.names), len(quads.names) + len(triangles.names)
    edges = np.vstack([quads.edges.reshape(-1, 2), triangles.edges.reshape(-1, 2)])
    shell = np.repeat(np.arange(count), [4] * split + [3] * (count - split))
    normal = np.vstack([quads.axes[:, 2], triangles.axes[:, 2]])
    key = np.sort(edges) @ [len(xyz), 1]
    order = np.argsort(key, kind="stable")
    pairs = np.vstack([np.column_stack([order[:-step], order[step:]]) for step in (1, 2, 3)])
    pairs = pairs[key[pairs[:, 0]] == key[pairs[:, 1]]]
    pairs = pairs[abs((normal[shell[pairs[:, 0]]] * normal[shell[pairs[:, 1]]]).sum(axis=1)) > _SMOOTH]
    graph = sparse.csr_array((np.ones(len(pairs)), shell[pairs].T), shape=(count, count))
    surface = connected_components(graph, directed=False)[1] if count else shell
    irregular = np.concatenate([~quads.is_rectangle, np.ones(count - split, dtype=bool)])
    rectangular = np.bincount(surface, irregular)[surface] == 0

    bow = np.where(shell < split, 1.0, 1.5)
    bow[pairs[shell[pairs[:, 0]] < split, 1]] = 1
    # Supports hold the whole edge between them, not just its ends.
    across = np.cross(xyz[edges[:, 1]] - xyz[edges[:, 0]], normal[shell]) ** 2
    supported = (across * grounded[edges, :3].all(axis=1)).sum(axis=1) > across.sum(axis=1) / 2
    bow[supported | rectangular[shell]] = 0
    return bow[: 4 * split].reshape(-1, 4), bow[4 * split :].reshape(-1, 3), rectangular[:split]
