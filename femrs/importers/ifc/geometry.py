"""Where a structural item's vertices, edges and faces are, in the model's axes and length."""

from __future__ import annotations

import numpy as np
import shapely

from femrs.common.arrays import Array
from femrs.importers.ifc.source import Entity, Source, number
from femrs.importers.ifc.units import Units

Place = tuple[Array, Array]  # an origin, and axes as rows
_DEEPEST = 100  # placements within placements


class Geometry:
    def __init__(self, source: Source, units: Units) -> None:
        self._source, self._scale = source, units.factor("LENGTH")
        self._places: dict[int, Place] = {0: (np.zeros(3), np.eye(3))}

    def placement(self, item: Entity) -> Place:
        """Of its own coordinates."""
        key = item.ObjectPlacement.id() if item.ObjectPlacement else 0
        if key not in self._places:
            self._places[key] = self._chained(item.ObjectPlacement)
        return self._places[key]

    def _chained(self, placement: Entity) -> Place:
        origin, axes = np.zeros(3), np.eye(3)
        for _ in range(_DEEPEST):
            if placement is None:
                return origin, axes
            turn = axes_of(placement.RelativePlacement)
            origin, axes = self._point(placement.RelativePlacement.Location) + origin @ turn, axes @ turn
            placement = placement.PlacementRelTo
        raise ValueError("the placement is relative to itself")

    def vertex(self, item: Entity) -> Array | None:
        found, place = self._items(item, "IfcVertexPoint")
        return self._placed(place, [found[0].VertexGeometry])[0] if found else None

    def edge(self, item: Entity) -> Array | None:
        """From its start to its end."""
        found, place = self._items(item, "IfcEdge")
        return self._placed(place, self._ends(found[0], item)) if len(found) == 1 else None

    def faces(self, item: Entity) -> list[tuple[list[Array], Array | None]]:
        """For each face: the corners of its outline and of its holes, and the axes of its plane if it gives them."""
        faces, (found, place) = [], self._items(item, "IfcFace")
        for face in found:
            rings = []
            for bound in face.Bounds:
                loop = bound.Bound
                points = loop.Polygon if loop.is_a("IfcPolyLoop") else self._around(loop.EdgeList, item)
                rings.append(self._placed(place, points)[:: -1 if bound.Orientation is False else 1])
            rings.sort(key=lambda ring: -np.linalg.norm(np.ptp(ring, axis=0)))
            axes = None
            if (plane := getattr(face, "FaceSurface", None)) and plane.is_a("IfcPlane"):
                axes = axes_of(plane.Position) @ (place[1] / np.linalg.norm(place[1][0]))
                axes[1:] *= -1 if face.SameSense is False else 1
            # AxisVM writes its mesh as one face, with each cell as an outer bound.
            if all(bound.is_a("IfcFaceOuterBound") for bound in face.Bounds) and not _are_holes(rings):
                faces += [([ring], axes) for ring in rings]
            else:
                faces.append((rings, axes))
        return faces

    def _around(self, edges: list[Entity], item: Entity) -> list[Entity]:
        """By which ends meet, since programs are careless of an edge's orientation."""
        pairs = [self._ends(edge, item) for edge in edges]
        xyz = np.array([[self._point(point) for point in pair] for pair in pairs])
        gaps = np.linalg.norm(xyz[:, :, None] - np.roll(xyz, -1, axis=0)[:, None], axis=3).min(axis=2)
        return [pair[int(gap[0] < gap[1])] for pair, gap in zip(pairs, gaps, strict=True)]

    def _ends(self, edge: Entity, item: Entity) -> list[Entity]:
        forward = True
        if edge.is_a("IfcOrientedEdge"):
            edge, forward = edge.EdgeElement, edge.Orientation is not False
        if edge.is_a("IfcEdgeCurve") and not edge.EdgeGeometry.is_a("IfcLine"):
            curve = edge.EdgeGeometry
            if not (curve.is_a("IfcPolyline") and len(curve.Points) == 2):
                self._source.lacks("The curve of curved edges, which are straight", item)
        return [edge.EdgeStart.VertexGeometry, edge.EdgeEnd.VertexGeometry][:: 1 if forward else -1]

    def _point(self, point: Entity) -> Array:
        return _three(point.Coordinates) * self._scale

    def _placed(self, place: Place, points: list[Entity]) -> Array:
        return place[0] + np.array([self._point(point) for point in points]) @ place[1]

    def _items(self, item: Entity, kind: str) -> tuple[list[Entity], Place]:
        """Those of its shape's items that are of this kind, and where their coordinates count from."""
        origin, axes = self.placement(item)
        for shape in item.Representation.Representations if item.Representation else ():
            if found := [one for one in shape.Items if one.is_a(kind)]:
                return found, (origin, axes)
            for mapped in (one for one in shape.Items if one.is_a("IfcMappedItem")):
                source, target = mapped.MappingSource, mapped.MappingTarget
                if found := [one for one in source.MappedRepresentation.Items if one.is_a(kind)]:
                    turn = _axes(target.Axis1, getattr(target, "Axis3", None)) * number(target.Scale or 1) @ axes
                    start = origin + self._point(target.LocalOrigin) @ axes
                    inner = source.MappingOrigin
                    return found, (start + self._point(inner.Location) @ turn, axes_of(inner) @ turn)
        return [], (origin, axes)


def _are_holes(rings: list[Array]) -> bool:
    """Whether all lie within the first."""
    middle = rings[0].mean(axis=0)
    plane = np.linalg.svd(rings[0] - middle)[2][:2].T
    outline = shapely.Polygon((rings[0] - middle) @ plane) if len(rings[0]) > 2 else shapely.Polygon()
    return all(shapely.contains_xy(outline, *(ring.mean(axis=0) - middle) @ plane) for ring in rings[1:])


def direction(entity: Entity) -> Array:
    vector = _three(entity.DirectionRatios)
    return vector / np.linalg.norm(vector)


def axes_of(placement: Entity) -> Array:
    """Rows are x, y and z."""
    return np.eye(3) if placement is None else _axes(placement.RefDirection, getattr(placement, "Axis", None))


def _axes(first: Entity, third: Entity) -> Array:
    z = direction(third) if third else np.array([0, 0, 1.0])
    x = direction(first) if first else np.eye(3)[int(abs(z[0]) > 0.999)]
    y = np.cross(z, x)
    y /= np.linalg.norm(y)
    return np.array([np.cross(y, z), y, z])


def _three(values: list[float]) -> Array:
    if len(values) not in (2, 3):
        raise ValueError(values)
    return np.array([*map(number, values), 0.0][:3])
