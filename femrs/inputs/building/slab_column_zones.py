"""The zones in which a meshed slab meets a column or the end of a wall.

A plate that is supported at a point keeps getting softer as its mesh is refined. The slab is therefore made rigid over
a column's section, and its mesh is graded towards columns and the ends of walls.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely

from femrs.common.arrays import Array
from femrs.inputs.building.members import MemberLine
from femrs.inputs.building.mesh_seeds import GRADING
from femrs.inputs.building.model_writer import ModelWriter
from femrs.inputs.building.plan import Plan, Segment
from femrs.inputs.schema.core import Circle, Tube
from femrs.inputs.sections import compute_section_size


@dataclass(frozen=True)
class GradedZone:
    """A rectangle around a point, towards which a slab's mesh is graded."""

    point: int
    angle: float  # in radians
    half_sides: tuple[float, float] = (0.0, 0.0)  # of the rigid rectangle, which the end of a wall does not have

    def build_rectangle(self, plan: Plan, margin: float = 0.0) -> shapely.Polygon:
        """Return the rectangle, enlarged by `margin` on each side."""
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * np.add(self.half_sides, margin)
        return shapely.Polygon(self._to_global(plan, corners))

    def build_grid(self, plan: Plan, size: float) -> tuple[Array, Array]:
        """Return a graded grid around the rectangle, with shape (points, 2), and each point's distance from it."""
        margins = size * np.array([0, *GRADING])
        x, y = (np.unique([0, *(half + margins), *(-half - margins)]) for half in self.half_sides)
        local = np.stack(np.meshgrid(x, y), axis=2).reshape(-1, 2)
        distances = (abs(local) - self.half_sides).max(axis=1)
        is_outside = distances > plan.tolerance
        return self._to_global(plan, local[is_outside]), distances[is_outside]

    def _to_global(self, plan: Plan, local: Array) -> Array:
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        return plan.get_position(self.point) + local @ np.array([[cos, sin], [-sin, cos]])


def build_column_zone(writer: ModelWriter, point: int, column: MemberLine) -> GradedZone:
    """Return the zone of a column: its section, scaled by the building's `rigid_ends`."""
    section = writer.get_section(column.section, column.origin)
    depth, width = compute_section_size(section)
    # A round column is replaced by the square of equal area.
    scale = writer.building.rigid_ends / 2 * (math.sqrt(math.pi) / 2 if isinstance(section, Circle | Tube) else 1)
    return GradedZone(point, math.radians(column.angle), (scale * depth, scale * width))


def build_wall_end_zone(plan: Plan, point: int, wall: Segment) -> GradedZone:
    """Return the zone at the end of a wall, which has no rigid area."""
    x, y = plan.compute_direction(wall)
    return GradedZone(point, math.atan2(y, x))


def build_graded_points(plan: Plan, zones: list[GradedZone], size: float, fixed: list[shapely.Geometry]) -> Array:
    """Return the zones' grid points, except those too close to the `fixed` geometry or to an earlier zone."""
    if not zones:
        return np.empty((0, 2))
    grids = [zone.build_grid(plan, size) for zone in zones]
    xy, distances = (np.concatenate(part) for part in zip(*grids, strict=True))
    owners = np.repeat(np.arange(len(zones)), [len(grid[1]) for grid in grids])
    points = shapely.points(xy)
    gap = 0.4 * np.minimum(distances, 2 * GRADING[0] * size)
    crowded = shapely.STRtree(fixed).query(points, predicate="dwithin", distance=gap)[0]
    boxes = shapely.STRtree([zone.build_rectangle(plan, GRADING[-1] * size) for zone in zones])
    point_indices, zone_indices = boxes.query(points, predicate="dwithin", distance=gap)
    in_rigid_area = shapely.STRtree([zone.build_rectangle(plan) for zone in zones]).query(
        points, predicate="intersects"
    )[0]
    near_earlier_zone = point_indices[zone_indices < owners[point_indices]]
    return np.delete(xy, np.concatenate([crowded, in_rigid_area, near_earlier_zone]), axis=0)
