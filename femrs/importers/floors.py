"""Detection of floors from the geometry of a mesh that has no diaphragms."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femrs.common.arrays import Array, Index
from femrs.common.messages import format_count, format_list
from femrs.importers.import_log import ImportLog

_MIN_SPAN_RATIO = 0.5  # the fraction of the plan's diagonal at a level that beams or slabs must span to be a floor
_LEVEL_TOLERANCE = 1e-5  # as a fraction of the model's extent
_ROUND_OFF = 1e-4  # a node that moves by less than this fraction of the tolerance is not reported
_MIN_TOWER_ASPECT = 1e-3  # a part whose plan is narrower than this is a line, and not a tower
_MAX_TOWERS = 100


def add_floors(tables: dict[str, Any], log: ImportLog) -> None:
    """Add a rigid diaphragm at each level where beams or slabs span the plan.

    The lowest level, levels that are supported laterally and small areas such as landings get no diaphragm.
    """
    if tables.get("diaphragms"):
        log.note("Floors were not detected, because the file has its own diaphragms")
        return
    names = list(tables.get("nodes", ()))
    node_index = {name: index for index, name in enumerate(names)}
    corners = _collect_corners(tables, node_index)
    if not corners.size:
        return
    xyz = np.array(list(tables["nodes"].values()), dtype=float)
    z = xyz[:, 2]
    tolerance = _LEVEL_TOLERANCE * np.ptp(xyz, axis=0).max()
    bottom = z[corners].min(axis=1)
    top = z[corners].max(axis=1)
    is_horizontal = top - bottom <= tolerance
    supported_nodes = [
        node_index[name]
        for name, restraints in tables.get("supports", {}).items()
        if isinstance(restraints, str) or {"ux", "uy"} <= set(restraints)
    ]
    ground_levels = np.append(z[supported_nodes], z[corners].min())

    floors: dict[str, dict[str, Any]] = {}
    narrow_levels = []
    for height in _find_levels(bottom[is_horizontal], tolerance):
        if abs(ground_levels - height).min() <= tolerance:
            continue
        reaches_level = (bottom <= height + tolerance) & (top >= height - tolerance)
        floor_span = _compute_plan_diagonal(xyz[corners[reaches_level & is_horizontal]])
        plan_span = _compute_plan_diagonal(_cut_at_level(xyz, corners[reaches_level], height, tolerance))
        if floor_span < _MIN_SPAN_RATIO * plan_span:
            narrow_levels.append(f"{height:.6g}")
            continue
        nodes = np.flatnonzero(abs(z - height) <= tolerance)
        off_level = nodes[z[nodes] != height]
        for node in off_level.tolist():
            tables["nodes"][names[node]] = [*xyz[node, :2].tolist(), height]
        if off_level.size and abs(z[off_level] - height).max() > _ROUND_OFF * tolerance:
            log.add_approximation(f"Nodes within {tolerance:.3g} of a floor's level are moved onto that level")
        name = f"L{len({floor['z'] for floor in floors.values()}) + 1}"
        towers = _split_into_towers(xyz, nodes, corners[reaches_level])
        if len(towers) == 1:
            floors[name] = {"z": height}
            continue
        for number, tower in enumerate(towers, 1):
            floors[f"{name}-{number}"] = {"z": height, "nodes": [names[node] for node in tower.tolist()]}

    if floors:
        tables["diaphragms"] = floors
        levels = format_list(dict.fromkeys(f"{floor['z']:.6g}" for floor in floors.values()))
        log.add_approximation(
            f"Made {format_count(len(floors), 'rigid diaphragm')}, with no added mass, at z = {levels}"
        )
    else:
        log.note("No floors were found, because no level has beams or slabs across it. Check the up axis")
    if narrow_levels:
        levels = format_list(narrow_levels)
        log.note(f"The beams or slabs at z = {levels} span less than half of the plan, and are not treated as floors")


def _collect_corners(tables: dict[str, Any], node_index: dict[str, int]) -> Index:
    """Return four node indices for each frame and shell, shape (cells, 4). Lines and triangles repeat nodes."""
    rows = []
    for table in ("frames", "shells"):
        for element in tables.get(table, {}).values():
            nodes = [node_index[str(node)] for node in element["nodes"]]
            rows.append([*nodes, nodes[2]] if len(nodes) == 3 else (nodes * 2)[:4])
    return np.array(rows)


def _find_levels(heights: Array, tolerance: float) -> list[float]:
    """Return the median of each cluster of heights, from the lowest up."""
    if not heights.size:
        return []
    heights = np.sort(heights)
    clusters = np.split(heights, 1 + np.flatnonzero(np.diff(heights) > tolerance))
    return [float(cluster[len(cluster) // 2]) for cluster in clusters]


def _compute_plan_diagonal(points: Array) -> float:
    """Return the diagonal of the rectangle that bounds the points in plan."""
    if not points.size:
        return 0.0
    return float(np.hypot(*np.ptp(points.reshape(-1, 3)[:, :2], axis=0)))


def _cut_at_level(xyz: Array, corners: Index, height: float, tolerance: float) -> Array:
    """Return the points where the edges of the cells meet a level, shape (points, 3)."""
    start = xyz[corners.ravel()]
    end = xyz[np.roll(corners, 1, axis=1).ravel()]
    start_offset = start[:, 2] - height
    end_offset = end[:, 2] - height
    crosses = start_offset * end_offset < 0
    fraction = (start_offset[crosses] / (start_offset[crosses] - end_offset[crosses]))[:, None]
    return np.vstack([start[abs(start_offset) <= tolerance], start[crosses] + fraction * (end - start)[crosses]])


def _split_into_towers(xyz: Array, nodes: Index, corners: Index) -> list[Index]:
    """Split the nodes of a level into towers, which are parts that are not connected and do not overlap in plan."""
    edges = np.column_stack([corners.ravel(), np.roll(corners, 1, axis=1).ravel()])
    edges = np.searchsorted(nodes, edges[np.isin(edges, nodes).all(axis=1)])
    graph = sparse.csr_array((np.ones(len(edges)), edges.T), shape=(len(nodes), len(nodes)))
    part_count, part_of_node = connected_components(graph, directed=False)

    plan = xyz[nodes, :2]
    low = np.full((part_count, 2), np.inf)
    high = np.full((part_count, 2), -np.inf)
    np.minimum.at(low, part_of_node, plan)
    np.maximum.at(high, part_of_node, plan)
    has_area = (high - low).min(axis=1) > _MIN_TOWER_ASPECT * (high - low).max(axis=1)
    if not 1 < has_area.sum() <= _MAX_TOWERS:
        return [nodes]

    is_inside = ((plan[:, None] >= low[has_area]) & (plan[:, None] <= high[has_area])).all(axis=2)  # (nodes, parts)
    if not is_inside.any(axis=1).all():
        return [nodes]
    tower_count, tower_of_part = connected_components(is_inside.T @ is_inside, directed=False)
    tower_of_node = tower_of_part[is_inside.argmax(axis=1)]
    return [nodes[tower_of_node == tower] for tower in range(tower_count)]
