"""What is drawn beside the structure: supports, centers, marks, force diagrams and critical angles."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array, Index, ratio
from femrs.report.scene.layers import Body, Layer, chain, copies, joined, strips

Mesh = tuple[Array, Index]
_MOST_ARROWS = 60


def _turned(profile: list[tuple[float, float]], sides: int) -> Mesh:
    """The solid that these radii and heights sweep about Z."""
    angles = (np.arange(sides) + 0.5) * 2 * np.pi / sides
    points = [(radius * np.cos(angle), radius * np.sin(angle), z) for radius, z in profile for angle in angles]
    return np.array(points), strips(chain(sides + 1) % sides, sides, len(profile))


_BALL = _turned([(np.sin(angle), np.cos(angle)) for angle in np.linspace(0, np.pi, 7)], 12)
_BLOCK = _turned([(0, 0), (1.5, 0), (1.5, -0.6), (0, -0.6)], 4)
_PYRAMID = _turned([(0, 0), (1.4, -1.5), (0, -1.5)], 4)
_DRUM = _turned([(0, 0), (1, 0), (1, -0.6), (0, -0.6)], 12)
_DIAMOND = _turned([(0, 1.4), (1.4, 0), (0, -1.4)], 4)
_DIAMOND = (_DIAMOND[0] @ np.array([[1, 1, 0], [-1, 1, 0], [0, 0, 2**0.5]]) / 2**0.5, _DIAMOND[1])
_ARROW = (
    np.array([(-1, 0), (-0.55, 0.24), (-0.55, -0.24), (1, 0), (0.55, 0.24), (0.55, -0.24),
              (-0.55, 0.07), (-0.55, -0.07), (0.55, -0.07), (0.55, 0.07)]),
    np.array([[0, 1, 2], [3, 4, 5], [6, 7, 8], [6, 8, 9]]),
)  # fmt: skip


def _at_nodes(body: Body, nodes: Index, mesh: Mesh, size: Array | float) -> Layer:
    arms = np.reshape(size, (-1, 1, 1)) * mesh[0]
    return copies(nodes[:, None], arms, body.skeleton.owners("nodes")[nodes], mesh[1])


def supports(body: Body) -> Layer:
    """Blocks where all is held, pyramids at pins, and drums where only some directions are."""
    g, extent = body.skeleton.geometry, body.skeleton.extent
    size = np.full(len(g.xyz), extent / (70 if g.grounded.any(axis=1).sum() < 60 else 250))
    stout = np.minimum(0.75 * g.frame_sides.max(axis=1, initial=0), extent / 20)
    np.maximum.at(size, g.frame_nodes, stout[:, None])
    fixed, pinned = g.grounded.all(axis=1), g.grounded[:, :3].all(axis=1)
    # A plane model holds every node out of its plane, which would hide the supports that matter.
    telling = g.grounded & ~g.grounded.all(axis=0) if len(g.xyz) > 4 else g.grounded
    partly = (telling if telling.any() else g.grounded).any(axis=1)
    kinds = [(fixed, _BLOCK), (pinned & ~fixed, _PYRAMID), (partly & ~pinned, _DRUM)]
    return joined([_at_nodes(body, np.flatnonzero(some), mesh, size[some]) for some, mesh in kinds], 3)


def bare_nodes(body: Body) -> Layer:
    """Those that no frame or shell shows."""
    g = body.skeleton.geometry
    bare = np.setdiff1d(np.arange(len(g.xyz)), np.concatenate([g.frame_nodes, g.shell_nodes], axis=None))
    return _at_nodes(body, bare, _BALL if len(bare) < 2000 else _DIAMOND, body.skeleton.extent / 90 / _crowd(bare))


def marks(body: Body, nodes: Index) -> Layer:
    return _at_nodes(body, nodes, _BALL if len(nodes) < 2000 else _DIAMOND, body.skeleton.extent / 60 / _crowd(nodes))


def beads(carriers: Index, owners: Index, size: float, pointed: bool) -> Layer:
    """Balls, or diamonds whose tips show round a ball in the same place."""
    points, cells = (1.15 * _DIAMOND[0], _DIAMOND[1]) if pointed else _BALL
    return copies(carriers[:, None], size / _crowd(carriers) * points, owners, cells)


def _crowd(nodes: Index) -> float:
    return max(len(nodes) / 20, 1) ** 0.25


def centers(body: Body, heights: Array | None) -> tuple[Layer, Layer]:
    """Of mass, as balls, and of rigidity, as diamonds whose tips show round a ball in the same place.

    Given the storeys' `heights`, they hang in the storey, clear of the coupling beams at each floor.
    """
    skeleton = body.skeleton
    size = (skeleton.sides[:2].max() or skeleton.extent) / 90
    drop = np.zeros(len(skeleton.floor_center))
    if heights is not None and heights.any():
        size, drop = min(size, float(np.median(heights[heights > 0])) / 12), 0.6 * heights

    def layer(places: Array, mesh: Mesh) -> Layer:
        known = np.flatnonzero(np.isfinite(places).all(axis=1))
        arms = np.column_stack([places - skeleton.floor_center[:, :2], -drop])[known, None]
        return copies(body.floors[known, None], arms + size * mesh[0], skeleton.owners("diaphragms")[known], mesh[1])

    return layer(skeleton.center_of_mass, _BALL), layer(skeleton.center_of_rigidity, (1.15 * _DIAMOND[0], _DIAMOND[1]))


def diagram(body: Body, values: Array, force: str, largest: float) -> tuple[Layer, Layer]:
    """Its faces and its outline, for `values` (frames, stations). A moment is drawn on the side that it stretches."""
    skeleton, stations = body.skeleton, body.stations[:, body.members.flexible]
    axis = skeleton.geometry.frame_axes[:, 2 if force in ("V3", "M2") else 1] * (-1 if force[0] == "M" else 1)
    height = min(0.4 * float(np.median(skeleton.frame_length)), skeleton.extent / 6)
    tips = ratio(height * values, largest)[:, :, None] * axis[:, None]
    arms = np.stack([0 * tips, tips], axis=2).reshape(len(tips), -1, 3)
    carrier, count, owners = stations.repeat(2, axis=1), stations.shape[1], skeleton.owners("frames")
    outline = np.vstack([2 * chain(count) + 1, [0, 1], [2 * count - 2, 2 * count - 1]])
    return copies(carrier, arms, owners, strips(chain(2), 2, count)), copies(carrier, arms, owners, outline)


def arrows(body: Body, peaks: Array, angles: Array) -> Layer:
    """Level double arrows along the critical angles of the largest peaks, both given by owner."""
    known = np.flatnonzero(np.isfinite(angles) & (peaks > 0))
    owners = known[np.argsort(-peaks[known], kind="stable")[:_MOST_ARROWS]]
    skeleton, turn = body.skeleton, np.radians(angles[owners])
    longest = (skeleton.sides[:2].max() or skeleton.extent) / 10 / _crowd(owners)
    size = longest * peaks[owners] / peaks[known].max(initial=0)
    cos, sin, zero = size * np.cos(turn), size * np.sin(turn), np.zeros(len(owners))
    arms = _ARROW[0] @ np.array([[cos, sin, zero], [-sin, cos, zero]]).transpose(2, 0, 1)
    arms += (skeleton.middles[owners] - body.places[body.ground])[:, None]
    return copies(np.full((len(owners), 1), body.ground), arms, owners, _ARROW[1])
