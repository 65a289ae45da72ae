"""The mesh of a slab, in which given lines of the plan are edges and given points are nodes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from femrs.common.arrays import Array
from femrs.common.cache import CACHE
from femrs.common.geometry.polygon_mesh import drop_points_near, mesh_polygon
from femrs.common.messages import InputError
from femrs.inputs.building.floors import Slab
from femrs.inputs.building.mesh_seeds import GRADING, MeshSeeds
from femrs.inputs.building.model_writer import ModelWriter
from femrs.inputs.building.plan import Plan, Segment
from femrs.inputs.building.slab_column_zones import GradedZone, build_graded_points

_CLEARANCE = 0.249  # of the mesh size: the minimum distance from a grid point to a given line or point
_BYTES_PER_CELL = 150  # of a list of four integers


def mesh_slab(
    writer: ModelWriter,
    slab: Slab,
    edges: set[Segment],
    points: set[int],
    spacing: MeshSeeds,
    zones: Sequence[GradedZone] = (),
) -> list[list[int]]:
    """Return the cells of a slab, each as a list of plan points. Raise InputError if the slab cannot be meshed."""
    cells, missed = mesh_in_plan(writer.plan, slab.polygon, edges, points, spacing, zones)
    if not cells:
        near = f" near {writer.format_point(missed[0], slab.level)}" if missed else ""
        problem = f"the floor could not be meshed{near} on level {writer.levels.names[slab.level]}."
        raise InputError(f"{problem} Look for lines that nearly coincide, or try another mesh size.", *slab.origin)
    return cells


def mesh_in_plan(
    plan: Plan,
    polygon: shapely.Polygon,
    edges: set[Segment],
    points: set[int],
    spacing: MeshSeeds,
    zones: Sequence[GradedZone] = (),
) -> tuple[list[list[int]], list[int]]:
    """Mesh a polygon through the given `edges`, which must not cross, and `points`. Add its interior points to `plan`.

    Return the cells as anticlockwise lists of plan points, and the given points that the mesh missed. If the meshing
    fails, there are no cells. `zones` are the column zones, around which the mesh is finer.
    """
    required = sorted(points | {point for edge in edges for point in edge})
    obstacles = [*plan.build_lines(sorted(edges)), *shapely.points(plan.get_xy(required))]
    interior = _place_interior_points(plan, polygon, obstacles, spacing, zones)
    all_points = list(dict.fromkeys(required + [plan.add_point(*xy) for xy in interior.tolist()]))
    index_of = {point: index for index, point in enumerate(all_points)}
    fixed = np.sort([[index_of[a], index_of[b]] for a, b in edges])
    xy = plan.get_xy(all_points)
    mesh = CACHE.reuse(
        "slab mesh",
        (polygon.wkb, xy, fixed, plan.tolerance),
        lambda: mesh_polygon(polygon, xy, fixed, plan.tolerance, quads="drop diagonals"),
        lambda mesh: _BYTES_PER_CELL * len(mesh.cells),
    )
    cells = [[all_points[index] for index in cell] for cell in mesh.cells]

    used = {point for cell in cells for point in cell}
    is_inside = shapely.dwithin(polygon, shapely.points(plan.get_xy(required)), 1.5 * plan.tolerance)
    missed = [point for point, inside in zip(required, is_inside, strict=True) if inside and point not in used]
    if missed or abs(mesh.area - polygon.area) > plan.tolerance * polygon.length:
        return [], missed
    return cells, []


def _place_interior_points(
    plan: Plan,
    polygon: shapely.Polygon,
    obstacles: list[shapely.Geometry],
    spacing: MeshSeeds,
    zones: Sequence[GradedZone],
) -> Array:
    """Return the points (n, 2) of the zones' grids and of the slab's grid that are inside and clear of obstacles."""
    size = spacing.size
    corners = np.array(polygon.exterior.coords) @ spacing.axes.T
    grid_lines = [
        stations[(stations > extent.min()) & (stations < extent.max())]
        for stations, extent in zip(spacing.lattice, corners.T, strict=True)
    ]
    grid = np.stack(np.meshgrid(*grid_lines), axis=2).reshape(-1, 2) @ spacing.axes
    zone_boxes = [zone.build_rectangle(plan, GRADING[-1] * size) for zone in zones]
    grid = drop_points_near(grid, [*obstacles, *zone_boxes], _CLEARANCE * size)
    xy = np.vstack([build_graded_points(plan, list(zones), size, obstacles), grid])
    return xy[shapely.contains_xy(polygon, *xy.T)]
