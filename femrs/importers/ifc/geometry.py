"""The vertices, edges and faces of structural items, in the model's global axes and length unit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from femrs.common.arrays import Array
from femrs.importers.ifc.source import Entity, IfcFile, read_number
from femrs.importers.ifc.units import IfcUnits

_MAX_PLACEMENT_DEPTH = 100  # of placements that are relative to others


class Placement(NamedTuple):
    """A local coordinate system."""

    origin: Array
    axes: Array  # as rows; in a mapped item they include its scale factor


class FaceShape(NamedTuple):
    """A plane face."""

    rings: list[Array]  # the corners of its outline and then of its holes, each of shape (corners, 3)
    axes: Array | None  # of its plane, if the file gives them


class GeometryReader:
    """Reads the shapes of structural items."""

    def __init__(self, source: IfcFile, units: IfcUnits) -> None:
        self._source = source
        self._length_factor = units.compute_factor("LENGTH")
        self._placements = {0: Placement(np.zeros(3), np.eye(3))}  # by entity ID, with 0 for an item that has none

    def read_placement(self, item: Entity) -> Placement:
        """Return the coordinate system in which an item's shape is given."""
        key = item.ObjectPlacement.id() if item.ObjectPlacement else 0
        if key not in self._placements:
            self._placements[key] = self._compose_placements(item.ObjectPlacement)
        return self._placements[key]

    def read_vertex(self, item: Entity) -> Array | None:
        """Return the position of an item, or None if its shape has no vertex."""
        vertices, placement = self._find_shape_items(item, "IfcVertexPoint")
        return self._read_points([vertices[0].VertexGeometry], placement)[0] if vertices else None

    def read_edge(self, item: Entity) -> Array | None:
        """Return the start and end of an item, shape (2, 3), or None unless its shape is one edge."""
        edges, placement = self._find_shape_items(item, "IfcEdge")
        return self._read_points(self._get_edge_ends(edges[0], item), placement) if len(edges) == 1 else None

    def read_faces(self, item: Entity) -> list[FaceShape]:
        """Return the faces of an item's shape."""
        faces, placement = self._find_shape_items(item, "IfcFace")
        shapes = []
        for face in faces:
            rings = [self._read_ring(bound, item, placement) for bound in face.Bounds]
            rings.sort(key=lambda ring: -np.linalg.norm(np.ptp(ring, axis=0)))
            axes = None
            plane = getattr(face, "FaceSurface", None)
            if plane and plane.is_a("IfcPlane"):
                axes = read_axes(plane.Position) @ (placement.axes / np.linalg.norm(placement.axes[0]))
                if face.SameSense is False:
                    axes[1:] *= -1
            # AxisVM writes its mesh as one face, with each cell as an outer bound.
            if all(bound.is_a("IfcFaceOuterBound") for bound in face.Bounds) and not _are_holes(rings):
                shapes += [FaceShape([ring], axes) for ring in rings]
            else:
                shapes.append(FaceShape(rings, axes))
        return shapes

    def _compose_placements(self, placement: Entity) -> Placement:
        """Return a placement in global coordinates, by following the placements that it is relative to."""
        origin = np.zeros(3)
        axes = np.eye(3)
        for _ in range(_MAX_PLACEMENT_DEPTH):
            if placement is None:
                return Placement(origin, axes)
            rotation = read_axes(placement.RelativePlacement)
            origin = self._read_point(placement.RelativePlacement.Location) + origin @ rotation
            axes = axes @ rotation
            placement = placement.PlacementRelTo
        raise ValueError("the placement is relative to itself")

    def _read_ring(self, bound: Entity, item: Entity, placement: Placement) -> Array:
        loop = bound.Bound
        points = loop.Polygon if loop.is_a("IfcPolyLoop") else self._find_loop_corners(loop.EdgeList, item)
        ring = self._read_points(points, placement)
        return ring[::-1] if bound.Orientation is False else ring

    def _find_loop_corners(self, edges: list[Entity], item: Entity) -> list[Entity]:
        """Return the start of each edge of a loop, which is the end further from the next edge.

        The orientation that the file states is not used, because programs often write it wrongly.
        """
        ends = [self._get_edge_ends(edge, item) for edge in edges]
        xyz = np.array([[self._read_point(point) for point in pair] for pair in ends])
        gaps = np.linalg.norm(xyz[:, :, None] - np.roll(xyz, -1, axis=0)[:, None], axis=3).min(axis=2)
        return [second if gap[0] < gap[1] else first for (first, second), gap in zip(ends, gaps, strict=True)]

    def _get_edge_ends(self, edge: Entity, item: Entity) -> list[Entity]:
        """Return the points at the start and end of an edge, and log the edge if it is curved."""
        is_reversed = False
        if edge.is_a("IfcOrientedEdge"):
            is_reversed = edge.Orientation is False
            edge = edge.EdgeElement
        if edge.is_a("IfcEdgeCurve"):
            curve = edge.EdgeGeometry
            if not (curve.is_a("IfcLine") or (curve.is_a("IfcPolyline") and len(curve.Points) == 2)):
                self._source.log_warning("The curvature of curved edges, which are imported as straight", item)
        ends = [edge.EdgeStart.VertexGeometry, edge.EdgeEnd.VertexGeometry]
        return ends[::-1] if is_reversed else ends

    def _read_point(self, point: Entity) -> Array:
        return _make_vector(point.Coordinates) * self._length_factor

    def _read_points(self, points: list[Entity], placement: Placement) -> Array:
        """Return points that are given in a placement, in global coordinates."""
        return placement.origin + np.array([self._read_point(point) for point in points]) @ placement.axes

    def _find_shape_items(self, item: Entity, kind: str) -> tuple[list[Entity], Placement]:
        """Return the parts of an item's shape that are of one type, and the coordinate system that they are in."""
        placement = self.read_placement(item)
        representations = item.Representation.Representations if item.Representation else ()
        for representation in representations:
            if parts := _select_by_type(representation.Items, kind):
                return parts, placement
            for mapped in _select_by_type(representation.Items, "IfcMappedItem"):
                if parts := _select_by_type(mapped.MappingSource.MappedRepresentation.Items, kind):
                    return parts, self._read_mapped_placement(mapped, placement)
        return [], placement

    def _read_mapped_placement(self, mapped: Entity, placement: Placement) -> Placement:
        """Return the coordinate system of the shared shape that an IfcMappedItem refers to."""
        target = mapped.MappingTarget
        axes = (
            _build_axes(target.Axis1, getattr(target, "Axis3", None)) * read_number(target.Scale or 1) @ placement.axes
        )
        origin = placement.origin + self._read_point(target.LocalOrigin) @ placement.axes
        source_origin = mapped.MappingSource.MappingOrigin
        return Placement(origin + self._read_point(source_origin.Location) @ axes, read_axes(source_origin) @ axes)


def _select_by_type(entities: list[Entity], kind: str) -> list[Entity]:
    return [entity for entity in entities if entity.is_a(kind)]


def _are_holes(rings: list[Array]) -> bool:
    """Return whether the centers of all the other rings lie inside the first ring."""
    center = rings[0].mean(axis=0)
    plane = np.linalg.svd(rings[0] - center)[2][:2].T
    outline = shapely.Polygon((rings[0] - center) @ plane) if len(rings[0]) > 2 else shapely.Polygon()
    return all(shapely.contains_xy(outline, *(ring.mean(axis=0) - center) @ plane) for ring in rings[1:])


def read_direction(entity: Entity) -> Array:
    """Return an IfcDirection as a unit vector."""
    vector = _make_vector(entity.DirectionRatios)
    return vector / np.linalg.norm(vector)


def read_axes(placement: Entity) -> Array:
    """Return the x, y and z axes of an IfcAxis2Placement as rows, or the global axes if it is None."""
    if placement is None:
        return np.eye(3)
    return _build_axes(placement.RefDirection, getattr(placement, "Axis", None))


def _build_axes(x_direction: Entity, z_direction: Entity) -> Array:
    """Return orthonormal axes as rows from two IfcDirections, either of which may be None."""
    z = read_direction(z_direction) if z_direction else np.array([0, 0, 1.0])
    if x_direction:
        x = read_direction(x_direction)
    else:
        x = np.array([0, 1.0, 0]) if abs(z[0]) > 0.999 else np.array([1.0, 0, 0])
    y = np.cross(z, x)
    y /= np.linalg.norm(y)
    return np.array([np.cross(y, z), y, z])


def _make_vector(values: list[float]) -> Array:
    """Return two or three coordinates as a vector of three."""
    if len(values) not in (2, 3):
        raise ValueError(values)
    return np.array([*map(read_number, values), 0.0][:3])
