"""The lines and triangles that show a structure.

Every drawn point hangs by an arm from a *carrier*: a node, a station along a member, the ground or a floor's
center. So one array of the carriers' motion moves the whole picture.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femrs.common.arrays import Array, Index, Mask, distinct_rows
from femrs.inputs.schema.core import FrameSection
from femrs.report.scene.floor_plates import floor_motion, floor_plans, rims_of, tiled, triangles_of
from femrs.report.scene.outlines import section_shape
from femrs.results.frame_stations import Members
from femrs.results.geometry import Skeleton
from femrs.results.table import Quantities


@dataclass(frozen=True)
class Layer:
    carrier: Index  # of each point
    arm: Array  # (points, 3)
    owner: Index  # of each point
    cells: Index  # (cells, 2) for lines, or (cells, 3)

    def shift(self, motion: Array) -> Array:
        """How its points move when the carriers move by `motion` (carriers, 6)."""
        moved = motion[self.carrier]
        return moved[:, :3] + np.cross(moved[:, 3:], self.arm)

    def only(self, owners: Mask) -> Layer:
        kept = owners[self.owner]
        cells = (np.cumsum(kept) - 1)[self.cells[kept[self.cells].all(axis=1)]]
        return Layer(self.carrier[kept], self.arm[kept], self.owner[kept], cells)


def copies(carrier: Index, arm: Array | float, owner: Index, cells: Index) -> Layer:
    """One small mesh for each owner: `carrier` and `arm` broadcast to (owners, points), and `cells` is one's."""
    shape = np.broadcast_shapes((len(owner), 1, 3), (*carrier.shape, 1), np.shape(arm))
    return Layer(
        np.broadcast_to(carrier, shape[:2]).ravel(),
        np.broadcast_to(arm, shape).reshape(-1, 3),
        np.repeat(owner, shape[1]),
        (shape[1] * np.arange(len(owner))[:, None, None] + cells).reshape(-1, cells.shape[1]),
    )


def joined(layers: list[Layer], corners: int) -> Layer:
    layers = [Layer(np.zeros(0, int), np.zeros((0, 3)), np.zeros(0, int), np.zeros((0, corners), int)), *layers]
    starts = np.cumsum([0, *(len(one.carrier) for one in layers)])
    return Layer(
        np.concatenate([one.carrier for one in layers]),
        np.concatenate([one.arm for one in layers]),
        np.concatenate([one.owner for one in layers]),
        np.concatenate([one.cells + start for one, start in zip(layers, starts, strict=False)]),
    )


def chain(points: int) -> Index:
    return np.arange(points - 1)[:, None] + np.arange(2)


def strips(sides: Index, ring: int, rings: int) -> Index:
    """Triangles that sweep these `sides` of a ring of points from each ring to the next."""
    a, b = (ring * np.arange(rings - 1)[:, None, None] + sides).reshape(-1, 2).T
    return np.column_stack([a, b, b + ring, a, b + ring, a + ring]).reshape(-1, 3)


class Body:
    """The carriers of one structure, and the layers that do not depend on what is shown."""

    def __init__(
        self, skeleton: Skeleton, sections: Callable[[], dict[str, FrameSection]], bends: bool, spare: Array
    ) -> None:
        """`spare` are the places of carriers that no element moves."""
        self.skeleton, self._sections = skeleton, sections
        g, count = skeleton.geometry, len(skeleton.frame_length)
        # The more members there are, the smaller each one is on the screen.
        self._facets = 24 if count < 300 else 8
        self.members = Members(skeleton, (16 if count < 300 else 8 if count < 1000 else 4) if bends else 1)
        places = self.members.places
        self.stations: Index = len(g.xyz) + np.arange(places.size // 3).reshape(places.shape[:2])
        self.ground = len(g.xyz) + self.stations.size
        self.floors = self.ground + 1 + np.arange(len(skeleton.floor_center))
        self.places = np.vstack([g.xyz, places.reshape(-1, 3), g.xyz[0], skeleton.floor_center, spare])
        self.spare = np.arange(len(self.places) - len(spare), len(self.places))

    def motion(self, shape: Quantities) -> Array:
        """(carriers, 6), from signed quantities."""
        nodes = shape.nodes.array
        along = self.members.motion(nodes, shape.frames.array).reshape(-1, 6)
        floors = floor_motion(self.skeleton, nodes, shape.diaphragms.array)
        return np.vstack([nodes, along, np.zeros(6), floors, np.zeros((len(self.spare), 6))])

    def rest(self, layer: Layer) -> Array:
        return self.places[layer.carrier] + layer.arm

    def at_rest(self, layer: Layer) -> Layer:
        """The same, but hung from the ground."""
        arm = self.rest(layer) - self.places[self.ground]
        return Layer(np.full(len(arm), self.ground), arm, layer.owner, layer.cells)

    @cached_property
    def lines(self) -> Layer:
        return copies(self.stations, 0.0, self.skeleton.owners("frames"), chain(self.stations.shape[1]))

    @cached_property
    def solids(self) -> Layer:
        g, parts, rings = self.skeleton.geometry, [], self.stations.shape[1]
        sections = self._sections() if len(g.frame_nodes) else {}
        names, kind = np.unique(g.frame_sections, return_inverse=True)
        for index, name in enumerate(names):
            some = np.flatnonzero(kind == index)
            # A bar with no section, or no inertia, is still to be seen.
            sides = np.where(g.frame_sides[some[0]] > 0, g.frame_sides[some[0]], self.skeleton.extent / 300)
            shape = section_shape(sections.get(name), sides, self._facets)
            (rim, edges), (face, cap) = rims_of(shape), triangles_of(shape)
            edges = (rim[edges, None] == face).all(axis=3).argmax(axis=2)
            cells = np.vstack([strips(edges, len(face), rings), cap, cap + (rings - 1) * len(face)])
            arms = np.tile(face, (rings, 1)) @ g.frame_axes[some, 1:]
            parts.append(copies(self.stations[some].repeat(len(face), axis=1), arms, some, cells))
        return joined(parts, 3)

    @cached_property
    def shells(self) -> Layer:
        corners = self.skeleton.geometry.shell_nodes
        return copies(corners, 0.0, self.skeleton.owners("shells"), np.array([[0, 1, 2], [0, 2, 3]]))

    def wall_tops(self, thickness: Array) -> Layer:
        """Level strips as wide as the walls are thick, at each floor and at the top. A plan sees no more of a wall."""
        skeleton, near = self.skeleton, 1e-6 * self.skeleton.extent
        corners, areas = skeleton.geometry.shell_nodes, skeleton.shell_areas
        ends, z = corners[:, chain(5) % 4], self.places[corners, 2]
        sizes = np.linalg.norm(areas, axis=1)
        is_wall = (abs(areas[:, 2]) < 0.5 * sizes) & (thickness > 0)
        top = z.max(axis=1, initial=-np.inf)
        levels = np.append(skeleton.floor_center[:, 2], top[is_wall].max(initial=-np.inf))
        is_wall[is_wall] = (abs(top[is_wall, None] - levels) < near).any(axis=1)
        on_top = (self.places[ends, 2] > top[:, None, None] - near).all(axis=2) & (ends[..., 0] != ends[..., 1])
        shell, side = np.nonzero(on_top & is_wall[:, None])
        across = areas[shell] * [1, 1, 0] * (thickness[shell] / sizes[shell] / 2)[:, None]
        # Just proud of the floor, which would otherwise show through in patches.
        arms = across[:, None] * np.array([-1, 1, -1, 1])[:, None] + [0, 0, 300 * near]
        return copies(
            ends[shell, side].repeat(2, axis=1), arms, skeleton.owners("shells")[shell], strips(chain(2), 2, 2)
        )

    @cached_property
    def mesh(self) -> Layer:
        corners = self.skeleton.geometry.shell_nodes
        return copies(corners, 0.0, self.skeleton.owners("shells"), chain(5) % 4)

    @cached_property
    def creases(self) -> Layer:
        """The shells' edges that are not within one smooth surface."""
        ends, owner = self.mesh.carrier[self.mesh.cells], self.mesh.owner[::4].repeat(4)
        areas = self.skeleton.shell_areas
        normals = (areas / np.maximum(np.linalg.norm(areas, axis=1, keepdims=True), 1e-300)).repeat(4, axis=0)
        first, edge = distinct_rows(np.sort(ends, axis=1).astype(float))
        bent = abs((normals * normals[first[edge]]).sum(axis=1)) < 0.9
        shown = ((np.bincount(edge) != 2) | (np.bincount(edge, bent) > 0))[edge] & (ends[:, 0] != ends[:, 1])
        return copies(ends[shown], 0.0, owner[shown], chain(2))

    @cached_property
    def links(self) -> Layer:
        ends = self.skeleton.geometry.other_lines
        upper = np.take_along_axis(ends, self.places[ends, 2].argmax(axis=1)[:, None], axis=1)[:, 0]
        # A node on springs or rollers is tethered to where its support stays.
        held = np.flatnonzero(self.skeleton.geometry.grounded.any(axis=1))
        ends = np.vstack([ends, np.column_stack([held, np.full(len(held), self.ground)])])
        arms = np.zeros((len(ends), 2, 3))
        arms[len(upper) :, 1] = self.places[held] - self.places[self.ground]
        return copies(ends, arms, self.skeleton.owners("nodes")[np.append(upper, held)], chain(2))

    @cached_property
    def _plates(self) -> tuple[Layer, Layer]:
        made, faces, rims = {}, list[Layer](), list[Layer]()
        for floor, plan in floor_plans(self.skeleton):
            if plan.wkb not in made:
                made[plan.wkb] = tiled(plan), rims_of(plan.segmentize(plan.length / 32))
            for layers, (points, cells) in zip((faces, rims), made[plan.wkb], strict=True):
                arms = np.column_stack([points - self.skeleton.floor_center[floor, :2], np.zeros(len(points))])
                layers.append(
                    copies(
                        self.floors[floor : floor + 1, None], arms, self.skeleton.owners("diaphragms")[[floor]], cells
                    )
                )
        return joined(faces, 3), joined(rims, 2)

    @property
    def plates(self) -> Layer:
        return self._plates[0]

    @property
    def rims(self) -> Layer:
        return self._plates[1]

    @cached_property
    def ghost(self) -> Layer:
        chords = copies(self.skeleton.geometry.frame_nodes, 0.0, self.skeleton.owners("frames"), chain(2))
        return joined([chords, self.creases, self.rims, self.links], 2)
