"""The geometry of shells: their planes and local axes, and the smooth surfaces that they form together."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femrs.common.arrays import Array, Index, Mask, divide_safely
from femrs.common.messages import InputError, Log, format_list

MAX_LEVEL_TILT = 1e-3  # the sine of the tilt below which a shell is horizontal
_MIN_SMOOTH_COSINE = 0.97  # between the normals of neighbours in one smooth surface
_OBTUSE_COSINE = 0.501  # between successive sides, at a corner of just over 120 degrees
_MAX_OBTUSE_FRACTION = 0.1  # of the area of the triangles in walls
# The warp is a corner's distance from the mean plane, divided by the square root of the area.
_WARP_WARNING = 0.05
_MAX_WARP = 0.2

_COLLAPSED = "the shell has collapsed: two corners coincide, or all lie on a line. Move a node, or use a triangle."
_NOT_CONVEX = (
    "the shell is folded over itself, or has a corner of 180 degrees or more. "
    "List its nodes in order around its edge, or divide it into two triangles."
)
_TOO_WARPED = "the shell is warped far out of one plane. Divide it into two triangles."


@dataclass(frozen=True, eq=False)
class Facets:
    """The geometry of n shells that all have k corners."""

    names: list[str]
    nodes: Index  # (n, k)
    axes: Array  # (n, 3, 3): the rows are axis 1, axis 2 and the normal
    corners: Array  # (n, k, 3): in those axes, from the mean of the corners; the third coordinate is the warp

    @classmethod
    def from_nodes(cls, names: list[str], nodes: Index, xyz: Array, tolerance: float, log: Log) -> Self:
        """Find each shell's mean plane and axes. Raise InputError for an invalid shape, and warn of a poor one."""
        arms = xyz[nodes] - xyz[nodes[:, :1]]
        arms -= arms.mean(axis=1, keepdims=True)
        sides = np.roll(arms, -1, axis=1) - arms
        lengths = np.linalg.norm(sides, axis=2)
        corner_normals = np.cross(np.roll(sides, 1, axis=1), sides)
        normal = np.cross(arms, sides).sum(axis=1) / 2
        area = np.linalg.norm(normal, axis=1)
        is_collinear = np.linalg.norm(corner_normals, axis=2).max(axis=1) <= tolerance * lengths.max(axis=1)
        _reject(names, is_collinear | (lengths.min(axis=1) <= tolerance), _COLLAPSED)
        normal = divide_safely(normal, area[:, None])
        is_convex = np.einsum("nkx,nx->nk", corner_normals, normal) > 1e-6 * lengths * np.roll(lengths, 1, axis=1)
        _reject(names, ~is_convex.all(axis=1), _NOT_CONVEX)

        is_level = np.hypot(normal[:, 0], normal[:, 1]) < MAX_LEVEL_TILT
        first_axis = np.cross(np.where(is_level[:, None], [0, 1.0, 0], [0, 0, 1.0]), normal)
        first_axis /= np.linalg.norm(first_axis, axis=1, keepdims=True)
        axes = np.stack([first_axis, np.cross(normal, first_axis), normal], axis=1)
        corners = arms @ axes.mT
        warp = abs(corners[:, :, 2]).max(axis=1) / np.sqrt(area)
        _reject(names, warp > _MAX_WARP, _TOO_WARPED)
        is_warped = warp > _WARP_WARNING
        if is_warped.any():
            log.warn(
                f"Shells {format_list(compress(names, is_warped))} are warped, which reduces accuracy. Divide them."
            )
        cosines = (np.roll(sides, 1, axis=1) * sides).sum(axis=2) / (lengths * np.roll(lengths, 1, axis=1))
        is_obtuse = ~is_level & (cosines.max(axis=1) > _OBTUSE_COSINE)
        if nodes.shape[1] == 3 and area[is_obtuse].sum() > _MAX_OBTUSE_FRACTION * area[~is_level].sum():
            log.warn(
                f"Triangles {format_list(compress(names, is_obtuse))} have a corner of over 120 degrees, "
                "which makes them too stiff in their plane. Use quadrilaterals, or divide that corner."
            )
        return cls(names, nodes, axes, corners)

    @property
    def is_rectangle(self) -> Mask:
        """Whether each shell is flat and has only right angles."""
        sides = np.roll(self.corners, -1, axis=1) - self.corners
        sides /= np.linalg.norm(sides, axis=2, keepdims=True)
        is_right_angle = abs((sides * np.roll(sides, 1, axis=1)).sum(axis=2)) < 1e-4
        return is_right_angle.all(axis=1) & (abs(sides[:, :, 2]) < 1e-4).all(axis=1)

    @property
    def edges(self) -> Index:
        """The two nodes of each edge, shape (n, k, 2)."""
        return np.stack([self.nodes, np.roll(self.nodes, -1, axis=1)], axis=2)


def _reject(names: list[str], is_invalid: Mask, problem: str) -> None:
    """Raise InputError at the nodes of the first invalid shell, if there is one."""
    if is_invalid.any():
        raise InputError(problem, "shells", names[is_invalid.argmax()], "nodes")


def choose_edge_bows(quads: Facets, triangles: Facets, xyz: Array, grounded: Mask) -> tuple[Array, Array, Mask]:
    """Return the membrane's `bow` factors for the quadrilaterals (n, 4) and for the triangles (n, 3).

    The third result marks the quadrilaterals that lie in a smooth surface made only of rectangles. Neighbours must
    have the same factor on their common edge, or the mesh would fail the patch test.
    """
    quad_count = len(quads.names)
    triangle_count = len(triangles.names)
    count = quad_count + triangle_count
    edges = np.vstack([quads.edges.reshape(-1, 2), triangles.edges.reshape(-1, 2)])
    shell = np.repeat(np.arange(count), [4] * quad_count + [3] * triangle_count)  # of each edge
    normal = np.vstack([quads.axes[:, 2], triangles.axes[:, 2]])

    # Pair the edges that join the same two nodes, in shells that are nearly coplanar.
    key = np.sort(edges) @ [len(xyz), 1]
    order = np.argsort(key, kind="stable")
    pairs = np.vstack([np.column_stack([order[:-step], order[step:]]) for step in (1, 2, 3)])
    pairs = pairs[key[pairs[:, 0]] == key[pairs[:, 1]]]
    pairs = pairs[abs((normal[shell[pairs[:, 0]]] * normal[shell[pairs[:, 1]]]).sum(axis=1)) > _MIN_SMOOTH_COSINE]
    graph = sparse.csr_array((np.ones(len(pairs)), shell[pairs].T), shape=(count, count))
    surface = connected_components(graph, directed=False)[1] if count else shell
    is_irregular = np.concatenate([~quads.is_rectangle, np.ones(triangle_count, dtype=bool)])
    rectangular = np.bincount(surface, is_irregular)[surface] == 0

    bow = np.where(shell < quad_count, 1.0, 1.5)
    bow[pairs[shell[pairs[:, 0]] < quad_count, 1]] = 1  # a triangle's edge matches the quadrilateral beside it
    # Two supports are taken to restrain the whole edge between them, and not only its ends.
    across = np.cross(xyz[edges[:, 1]] - xyz[edges[:, 0]], normal[shell]) ** 2
    is_supported = (across * grounded[edges, :3].all(axis=1)).sum(axis=1) > across.sum(axis=1) / 2
    bow[is_supported | rectangular[shell]] = 0
    return bow[: 4 * quad_count].reshape(-1, 4), bow[4 * quad_count :].reshape(-1, 3), rectangular[:quad_count]
