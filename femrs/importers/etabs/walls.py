"""The import of ETABS walls: their division into rectangular shells that meet whatever touches them.

A wall is any vertical area object. It passes through these steps:

1. `layout.Layout.read_areas` reads its corners, and `shell_sections` its thickness and stiffness modifiers.
2. `patches` cuts out its openings.
3. `add_wall_joints`, here, lays a grid of joints over it.
4. `build_wall_cells`, here, forms the rectangles of that grid. `auto_mesh.mesh_area` handles irregular walls.
5. `elements` writes the shells, `piers_spandrels` groups them by label, and `restraints` restrains their new joints.
"""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import pairwise

import networkx as nx
import numpy as np
import shapely

from femrs.importers.etabs.joints import Joints
from femrs.importers.etabs.layout import AreaObject
from femrs.importers.etabs.patches import AreaPatch
from femrs.inputs.building.mesh_seeds import compute_stations
from femrs.inputs.building.plan import Segment, sort_ends

WALL_DIVISION_KEYWORDS = ("MESHHORIZ", "MESHVERT")


def add_wall_joints(
    joints: Joints, walls: list[AreaPatch], assigned_sizes: list[float], default_size: float, slab_joints: set[int]
) -> set[int]:
    """Add a grid of joints to each wall, and return all joints of those grids.

    Walls that touch in plan share their vertical and horizontal grid lines, so that every cell is a rectangle.
    `assigned_sizes` has the mesh size that the file assigns to each wall, or 0. `slab_joints` lie on meshed slabs.
    """
    plan = joints.plan
    traces = _trace_in_plan(joints, walls)
    graph = nx.Graph(pair for trace in traces for pair in pairwise(trace))
    group_of_point = {point: index for index, points in enumerate(nx.connected_components(graph)) for point in points}
    groups = [group_of_point[trace[0]] for trace in traces]
    elevations: dict[int, set[float]] = defaultdict(set)
    for wall, group in zip(walls, groups, strict=True):
        elevations[group] |= {joints.get_z(joint) for joint in wall.joints}

    # Each piece of the plan, and each band between two elevations of a group, takes the smallest size of its walls.
    widths: dict[Segment, float] = {}
    heights: dict[tuple[int, float], float] = {}
    for wall, trace, group, assigned_size in zip(walls, traces, groups, assigned_sizes, strict=True):
        height, width = _choose_cell_size(wall, assigned_size, default_size, slab_joints)
        for piece in map(sort_ends, pairwise(trace)):
            widths[piece] = min(widths.get(piece, math.inf), width)
        for z in _select_elevations(elevations[group], wall.area)[:-1]:
            heights[group, z] = min(heights.get((group, z), math.inf), height)

    wall_joints = set()
    for wall, trace, group in zip(walls, traces, groups, strict=True):
        points = set(trace)
        for piece in map(sort_ends, pairwise(trace)):
            stations = _divide_interval(joints, 0, plan.compute_length(piece), widths[piece])
            points |= {plan.add_point_along(piece, station) for station in stations[1:-1]}
        levels = []
        for low, high in pairwise(_select_elevations(elevations[group], wall.area)):
            levels += _divide_interval(joints, low, high, heights[group, low])
        joints.check_limit(len(points) * len(levels))
        grid = np.array([(*plan.get_position(point), z) for point in sorted(points) for z in sorted(set(levels))])
        is_inside = shapely.dwithin(wall.polygon, shapely.points(wall.area.to_local(grid)[:, :2]), joints.tolerance)
        wall_joints |= {joints.find_or_add(*xyz) for xyz in grid[is_inside].tolist()}
    return wall_joints


def build_wall_cells(wall: AreaPatch, tolerance: float) -> list[list[int]]:
    """Return the rectangles between a wall's grid lines, row by row, or none if they miss part of it or a joint."""
    stations = []  # of the vertical lines, and of the horizontal lines
    indices = []  # the column, and the row, of each joint
    for coordinates in wall.xy.T:
        ordered = np.sort(coordinates)
        stations.append(ordered[np.diff(ordered, prepend=-np.inf) > tolerance / 2])
        indices.append(np.searchsorted(stations[-1], coordinates, side="right") - 1)
    grid = np.full([len(lines) for lines in stations], -1)
    grid[tuple(indices)] = wall.joints
    cells = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2)
    middles = np.meshgrid(*((lines[:-1] + lines[1:]) / 2 for lines in stations), indexing="ij")
    is_inside = shapely.contains_xy(wall.polygon, *middles)
    covered_area = np.outer(*map(np.diff, stations))[is_inside].sum()
    if (cells[is_inside] < 0).any() or abs(covered_area - wall.polygon.area) > tolerance * wall.polygon.length:
        return []
    if len(np.unique(cells[is_inside])) < len(wall.joints):
        return []
    return list(cells.transpose(1, 0, 2)[is_inside.T].tolist())


def _trace_in_plan(joints: Joints, walls: list[AreaPatch]) -> list[list[int]]:
    """Return the plan points along each wall from end to end, including those of the joints of other walls."""
    ends = []
    for wall in walls:
        first, last = np.argsort(wall.area.to_local(wall.area.xyz)[:, 0])[[0, -1]]
        ends.append((joints.plan_points[wall.area.corners[first]], joints.plan_points[wall.area.corners[last]]))
    return joints.plan.split_segments(ends, {joints.plan_points[joint] for wall in walls for joint in wall.joints})


def _choose_cell_size(
    wall: AreaPatch, assigned_size: float, default_size: float, slab_joints: set[int]
) -> tuple[float, float]:
    """Return the maximum height and width of a wall's cells, each infinite if the wall needs no division that way."""
    if assigned_size:
        return assigned_size, assigned_size
    # ETABS leaves a plain wall whole. Beside openings, so coarse a mesh would be far too stiff.
    if wall.has_openings or wall.area.record.read_word("OBJMESHTYPE").startswith("AUTO"):
        return default_size, default_size
    supports_slab = len(slab_joints.intersection(wall.joints)) > 1
    return math.inf, default_size if supports_slab else math.inf


def _select_elevations(elevations: set[float], wall: AreaObject) -> list[float]:
    """Return, in ascending order, the elevations from the bottom of a wall to its top."""
    low, high = wall.xyz[:, 2].min(), wall.xyz[:, 2].max()
    return sorted(z for z in elevations if low <= z <= high)


def _divide_interval(joints: Joints, start: float, stop: float, size: float) -> list[float]:
    """Return equally spaced stations from `start` to `stop`, at most `size` apart."""
    joints.check_limit((stop - start) / size)
    return compute_stations([start, stop], size)
