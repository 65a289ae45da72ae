"""The lines and triangles that show a structure.

Every drawn point has a rigid *offset* from an *anchor*. An anchor is a node, a station along a member, the ground or
the center of a floor. One array with the motion of the anchors therefore moves the whole picture.

Every drawn point also has an *owner*, which is the frame, shell, floor or node that it belongs to. Owners are numbered
as in `results.geometry`, and are used to color, to filter and to pick.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femrs.common.arrays import Array, Index, Mask, find_distinct_rows
from femrs.inputs.schema.core import FrameSection
from femrs.report.scene.floor_plates import compute_floor_motion, find_floor_plans, tile, trace_boundary, triangulate
from femrs.report.scene.outlines import build_section_outline
from femrs.results.frame_stations import FrameStations
from femrs.results.geometry import NamedGeometry
from femrs.results.table import Quantities

_QUAD_EDGES = np.array([[0, 1], [1, 2], [2, 3], [3, 0]])
_QUAD_TRIANGLES = np.array([[0, 1, 2], [0, 2, 3]])
_CREASE_COSINE = 0.9  # An edge is drawn where the normals of two shells have a smaller cosine than this.


@dataclass(frozen=True)
class Layer:
    """A mesh of lines or of triangles, whose points are attached to anchors."""

    anchor: Index  # (points,)
    offset: Array  # (points, 3)
    owner: Index  # (points,)
    cells: Index  # (cells, 2) for lines, or (cells, 3) for triangles

    def compute_shift(self, motion: Array) -> Array:
        """Return the displacements (points, 3) when the anchors move by `motion` (anchors, 6)."""
        anchor_motion = motion[self.anchor]
        return anchor_motion[:, :3] + np.cross(anchor_motion[:, 3:], self.offset)

    def select(self, owners: Mask) -> Layer:
        """Return the part of the layer that belongs to these owners."""
        selected = owners[self.owner]
        new_numbers = np.cumsum(selected) - 1
        cells = new_numbers[self.cells[selected[self.cells].all(axis=1)]]
        return Layer(self.anchor[selected], self.offset[selected], self.owner[selected], cells)


def replicate(anchor: Index, offset: Array | float, owner: Index, cells: Index) -> Layer:
    """Return a layer with a copy of one small mesh for each owner.

    `anchor` broadcasts to (owners, points) and `offset` to (owners, points, 3). `cells` are those of a single copy.
    """
    shape = np.broadcast_shapes((len(owner), 1, 3), (*anchor.shape, 1), np.shape(offset))
    return Layer(
        np.broadcast_to(anchor, shape[:2]).ravel(),
        np.broadcast_to(offset, shape).reshape(-1, 3),
        np.repeat(owner, shape[1]),
        (shape[1] * np.arange(len(owner))[:, None, None] + cells).reshape(-1, cells.shape[1]),
    )


def merge_layers(layers: list[Layer], corners: int) -> Layer:
    """Return one layer that holds all of these. Their cells have `corners` corners, and the list may be empty."""
    empty = Layer(np.zeros(0, int), np.zeros((0, 3)), np.zeros(0, int), np.zeros((0, corners), int))
    layers = [empty, *layers]
    starts = np.cumsum([0, *(len(layer.anchor) for layer in layers)])
    return Layer(
        np.concatenate([layer.anchor for layer in layers]),
        np.concatenate([layer.offset for layer in layers]),
        np.concatenate([layer.owner for layer in layers]),
        np.concatenate([layer.cells + start for layer, start in zip(layers, starts, strict=False)]),
    )


def build_polyline(point_count: int) -> Index:
    """Return the cells (point_count - 1, 2) that join each point to the next."""
    return np.arange(point_count - 1)[:, None] + np.arange(2)


def sweep_edges(edges: Index, ring_size: int, ring_count: int) -> Index:
    """Return the triangles that sweep the `edges` of a ring of points from each ring to the next."""
    a, b = (ring_size * np.arange(ring_count - 1)[:, None, None] + edges).reshape(-1, 2).T
    return np.column_stack([a, b, b + ring_size, a, b + ring_size, a + ring_size]).reshape(-1, 3)


def _choose_segment_count(frame_count: int) -> int:
    """Return the segments to draw along each member. With more members, each is smaller on the screen."""
    if frame_count < 300:
        return 16
    return 8 if frame_count < 1000 else 4


class StructureLayers:
    """The anchors of one structure, and the layers that do not depend on the mode or case shown.

    The anchors are numbered in this order: nodes, `stations`, `ground`, `floors`, `extra_anchors`.
    """

    def __init__(
        self,
        skeleton: NamedGeometry,
        read_sections: Callable[[], dict[str, FrameSection]],
        can_deform: bool,
        extra_positions: Array,
    ) -> None:
        """Number the anchors. `extra_positions` are those of sensors and tuned dampers, which no element moves."""
        self.skeleton = skeleton
        self._read_sections = read_sections
        xyz = skeleton.geometry.xyz
        frame_count = len(skeleton.frame_length)
        self._circle_facets = 24 if frame_count < 300 else 8
        self.members = FrameStations(skeleton, _choose_segment_count(frame_count) if can_deform else 1)
        station_xyz = self.members.xyz
        self.stations: Index = len(xyz) + np.arange(station_xyz.size // 3).reshape(station_xyz.shape[:2])
        self.ground = len(xyz) + self.stations.size
        self.floors = self.ground + 1 + np.arange(len(skeleton.floor_center))
        self.positions = np.vstack([xyz, station_xyz.reshape(-1, 3), xyz[0], skeleton.floor_center, extra_positions])
        self.extra_anchors = np.arange(len(self.positions) - len(extra_positions), len(self.positions))

    def compute_motion(self, shape: Quantities) -> Array:
        """Return the motion of the anchors (anchors, 6) in a mode or a static case."""
        nodes = shape.nodes.array
        stations = self.members.compute_displacements(nodes, shape.frames.array).reshape(-1, 6)
        floors = compute_floor_motion(self.skeleton, nodes, shape.diaphragms.array)
        return np.vstack([nodes, stations, np.zeros(6), floors, np.zeros((len(self.extra_anchors), 6))])

    def compute_points(self, layer: Layer) -> Array:
        """Return the undeformed coordinates (points, 3) of a layer."""
        return self.positions[layer.anchor] + layer.offset

    def anchor_to_ground(self, layer: Layer) -> Layer:
        """Return the same layer, but attached to the ground so that it does not move."""
        offset = self.compute_points(layer) - self.positions[self.ground]
        return Layer(np.full(len(offset), self.ground), offset, layer.owner, layer.cells)

    @cached_property
    def lines(self) -> Layer:
        """The center lines of the frames."""
        return replicate(
            self.stations, 0.0, self.skeleton.find_objects("frames"), build_polyline(self.stations.shape[1])
        )

    @cached_property
    def solids(self) -> Layer:
        """The frames as extruded sections."""
        geometry = self.skeleton.geometry
        ring_count = self.stations.shape[1]
        sections = self._read_sections() if len(geometry.frame_nodes) else {}
        names, section_of_frame = np.unique(geometry.frame_sections, return_inverse=True)
        layers = []
        for index, name in enumerate(names):
            frames = np.flatnonzero(section_of_frame == index)
            # A member with no section, or with no moment of inertia, must still be visible.
            sides = geometry.frame_sides[frames[0]]
            sides = np.where(sides > 0, sides, self.skeleton.extent / 300)
            shape = build_section_outline(sections.get(name), sides, self._circle_facets)
            boundary, edges = trace_boundary(shape)
            points, cap = triangulate(shape)
            edges = (boundary[edges, None] == points).all(axis=3).argmax(axis=2)  # Renumbered as indices of `points`.
            cells = np.vstack([sweep_edges(edges, len(points), ring_count), cap, cap + (ring_count - 1) * len(points)])
            offsets = np.tile(points, (ring_count, 1)) @ geometry.frame_axes[frames, 1:]
            layers.append(replicate(self.stations[frames].repeat(len(points), axis=1), offsets, frames, cells))
        return merge_layers(layers, 3)

    @cached_property
    def shells(self) -> Layer:
        """The surfaces of the shells."""
        return replicate(self.skeleton.geometry.shell_nodes, 0.0, self.skeleton.find_objects("shells"), _QUAD_TRIANGLES)

    def build_wall_tops(self, thickness: Array) -> Layer:
        """Return horizontal strips as wide as the walls are thick, at each floor and at the top.

        Without these strips a wall would be invisible in plan. `thickness` has a value for each shell.
        """
        skeleton = self.skeleton
        tolerance = 1e-6 * skeleton.extent
        corners = skeleton.geometry.shell_nodes
        area_vectors = skeleton.shell_areas
        areas = np.linalg.norm(area_vectors, axis=1)
        is_wall = (abs(area_vectors[:, 2]) < 0.5 * areas) & (thickness > 0)
        top = self.positions[corners, 2].max(axis=1, initial=-np.inf)
        levels = np.append(skeleton.floor_center[:, 2], top[is_wall].max(initial=-np.inf))
        is_wall[is_wall] = (abs(top[is_wall, None] - levels) < tolerance).any(axis=1)
        edges = corners[:, _QUAD_EDGES]
        is_top_edge = (self.positions[edges, 2] > top[:, None, None] - tolerance).all(axis=2)
        is_top_edge &= edges[..., 0] != edges[..., 1]
        shell, edge = np.nonzero(is_top_edge & is_wall[:, None])
        half_width = area_vectors[shell] * [1, 1, 0] * (thickness[shell] / areas[shell] / 2)[:, None]
        # The strips lie slightly above the floor, which would otherwise show through them in patches.
        offsets = half_width[:, None] * np.array([-1, 1, -1, 1])[:, None] + [0, 0, 300 * tolerance]
        anchors = edges[shell, edge].repeat(2, axis=1)
        return replicate(anchors, offsets, skeleton.find_objects("shells")[shell], sweep_edges(build_polyline(2), 2, 2))

    @cached_property
    def mesh(self) -> Layer:
        """All edges of the shells."""
        return replicate(self.skeleton.geometry.shell_nodes, 0.0, self.skeleton.find_objects("shells"), _QUAD_EDGES)

    @cached_property
    def creases(self) -> Layer:
        """The edges of the shells that do not lie within a smooth surface: free edges, folds and junctions."""
        ends = self.mesh.anchor[self.mesh.cells]
        owner = self.mesh.owner[::4].repeat(4)
        areas = self.skeleton.shell_areas
        normals = (areas / np.maximum(np.linalg.norm(areas, axis=1, keepdims=True), 1e-300)).repeat(4, axis=0)
        first, edge = find_distinct_rows(np.sort(ends, axis=1).astype(float))
        is_fold = abs((normals * normals[first[edge]]).sum(axis=1)) < _CREASE_COSINE
        is_crease = (np.bincount(edge) != 2) | (np.bincount(edge, is_fold) > 0)
        drawn = is_crease[edge] & (ends[:, 0] != ends[:, 1])
        return replicate(ends[drawn], 0.0, owner[drawn], build_polyline(2))

    @cached_property
    def links(self) -> Layer:
        """Springs and rigid links, and a line from each supported node to its support, which stays on the ground."""
        ends = self.skeleton.geometry.other_lines
        upper = np.take_along_axis(ends, self.positions[ends, 2].argmax(axis=1)[:, None], axis=1)[:, 0]
        supported = np.flatnonzero(self.skeleton.geometry.grounded.any(axis=1))
        ends = np.vstack([ends, np.column_stack([supported, np.full(len(supported), self.ground)])])
        offsets = np.zeros((len(ends), 2, 3))
        offsets[len(upper) :, 1] = self.positions[supported] - self.positions[self.ground]
        return replicate(
            ends, offsets, self.skeleton.find_objects("nodes")[np.append(upper, supported)], build_polyline(2)
        )

    @cached_property
    def _plates_and_edges(self) -> tuple[Layer, Layer]:
        plates, edges = [], []
        meshes_by_plan = {}  # Typical floors share a plan, which is meshed only once.
        for floor, plan in find_floor_plans(self.skeleton):
            if plan.wkb not in meshes_by_plan:
                meshes_by_plan[plan.wkb] = tile(plan), trace_boundary(plan.segmentize(plan.length / 32))
            surface, boundary = meshes_by_plan[plan.wkb]
            plates.append(self._attach_to_floor(floor, *surface))
            edges.append(self._attach_to_floor(floor, *boundary))
        return merge_layers(plates, 3), merge_layers(edges, 2)

    def _attach_to_floor(self, floor: int, points: Array, cells: Index) -> Layer:
        offsets = np.column_stack([points - self.skeleton.floor_center[floor, :2], np.zeros(len(points))])
        owner = self.skeleton.find_objects("diaphragms")[[floor]]
        return replicate(self.floors[floor : floor + 1, None], offsets, owner, cells)

    @property
    def plates(self) -> Layer:
        """The floors that are not meshed, as flat plates."""
        return self._plates_and_edges[0]

    @property
    def plate_edges(self) -> Layer:
        """The boundaries of the plates."""
        return self._plates_and_edges[1]

    @cached_property
    def undeformed(self) -> Layer:
        """A wireframe, which shows the undeformed shape behind the deformed one."""
        chords = replicate(
            self.skeleton.geometry.frame_nodes, 0.0, self.skeleton.find_objects("frames"), build_polyline(2)
        )
        return merge_layers([chords, self.creases, self.plate_edges, self.links], 2)
