"""Where a meshed slab meets a column or the end of a wall.

A plate held at a point grows ever softer as its mesh is refined. So the slab is rigid over a column's section,
and its mesh is graded towards that and towards a wall's end.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely

from femrs.common.arrays import Array
from femrs.inputs.building.members import Line
from femrs.inputs.building.mesh_seeds import GRADING
from femrs.inputs.building.model_writer import Draft
from femrs.inputs.building.plan import Plan, Segment
from femrs.inputs.schema.core import Circle, Tube
from femrs.inputs.sections import sides as section_sides


@dataclass(frozen=True)
class Patch:
    spot: int
    angle: float  # in radians
    half: tuple[float, float] = (0.0, 0.0)  # of the rigid rectangle; a wall's end has none

    def box(self, plan: Plan, margin: float = 0.0) -> shapely.Polygon:
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * np.add(self.half, margin)
        return shapely.Polygon(self._placed(plan, corners))

    def points(self, plan: Plan, size: float) -> tuple[Array, Array]:
        """A graded grid around it, and how far each point lies beyond it."""
        margins = size * np.array([0, *GRADING])
        x, y = (np.unique([0, *(half + margins), *(-half - margins)]) for half in self.half)
        local = np.stack(np.meshgrid(x, y), axis=2).reshape(-1, 2)
        beyond = (abs(local) - self.half).max(axis=1)
        outside = beyond > plan.tolerance
        return self._placed(plan, local[outside]), beyond[outside]

    def _placed(self, plan: Plan, local: Array) -> Array:
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        return plan.place(self.spot) + local @ np.array([[cos, sin], [-sin, cos]])


def column_patch(draft: Draft, spot: int, column: Line) -> Patch:
    section = draft.model.sections[column.section]
    depth, width = section_sides(draft.section(column.section, column.origin))
    # A round column is the square of its area.
    scale = draft.building.rigid_ends / 2 * (math.sqrt(math.pi) / 2 if isinstance(section, Circle | Tube) else 1)
    return Patch(spot, math.radians(column.angle), (scale * depth, scale * width))


def end_patch(plan: Plan, spot: int, wall: Segment) -> Patch:
    x, y = plan.direction(wall)
    return Patch(spot, math.atan2(y, x))


def graded_points(plan: Plan, patches: list[Patch], size: float, fixed: list[shapely.Geometry]) -> Array:
    """The patches' grids, less the points that would crowd what is `fixed`, or an earlier patch."""
    if not patches:
        return np.empty((0, 2))
    grids = [patch.points(plan, size) for patch in patches]
    xy, beyond = (np.concatenate(part) for part in zip(*grids, strict=True))
    owner = np.repeat(np.arange(len(patches)), [len(grid[1]) for grid in grids])
    points, gap = shapely.points(xy), 0.4 * np.minimum(beyond, 2 * GRADING[0] * size)
    crowded = shapely.STRtree(fixed).query(points, predicate="dwithin", distance=gap)[0]
    boxes = shapely.STRtree([patch.box(plan, GRADING[-1] * size) for patch in patches])
    point, patch = boxes.query(points, predicate="dwithin", distance=gap)
    rigid = shapely.STRtree([patch.box(plan) for patch in patches]).query(points, predicate="intersects")[0]
    return np.delete(xy, np.concatenate([crowded, rigid, point[patch < owner[point]]]), axis=0)
