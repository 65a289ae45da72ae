"""Floors found from a model's geometry, for a mesh that has no diaphragms."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femrs.common.arrays import Array, Index
from femrs.common.messages import counted, listed
from femrs.importers.import_log import Account

_WIDE = 0.5  # of the structure's plan at that level, which a floor's beams or slabs must span


def add_floors(tables: dict[str, Any], account: Account) -> None:
    """A diaphragm at each level above the lowest where beams or slabs span the plan. A landing is none."""
    if tables.get("diaphragms"):
        account.note("No floors were looked for, since the file has diaphragms of its own")
        return
    names = list(tables.get("nodes", ()))
    number = {name: index for index, name in enumerate(names)}
    cells = [
        [number[str(n)] for n in one["nodes"]] for kind in ("frames", "shells") for one in tables.get(kind, {}).values()
    ]
    if not cells:
        return
    corners = np.array([(cell * 2)[:4] if len(cell) != 3 else [*cell, cell[2]] for cell in cells])
    xyz = np.array(list(tables["nodes"].values()), dtype=float)
    z, tolerance = xyz[:, 2], 1e-5 * np.ptp(xyz, axis=0).max()
    low, high = z[corners].min(axis=1), z[corners].max(axis=1)
    flat = high - low <= tolerance
    in_plan = [
        number[name]
        for name, held in tables.get("supports", {}).items()
        if isinstance(held, str) or {"ux", "uy"} <= set(held)
    ]
    grounds = np.append(z[in_plan], z[corners].min())
    heights = np.sort(low[flat])
    floors, passed = dict[str, dict[str, Any]](), []
    for level in np.split(heights, 1 + np.flatnonzero(np.diff(heights) > tolerance)) if heights.size else ():
        height = float(level[len(level) // 2])
        if abs(grounds - height).min() <= tolerance:
            continue
        reaching = (low <= height + tolerance) & (high >= height - tolerance)
        if _diagonal(xyz[corners[reaching & flat]]) < _WIDE * _diagonal(
            _cut(xyz, corners[reaching], height, tolerance)
        ):
            passed.append(f"{height:.6g}")
            continue
        nodes = np.flatnonzero(abs(z - height) <= tolerance)
        if (off := nodes[z[nodes] != height]).size:
            for node in off.tolist():
                tables["nodes"][names[node]] = [*xyz[node, :2].tolist(), height]
            if abs(z[off] - height).max() > 1e-4 * tolerance:
                account.approximated(f"Nodes within {tolerance:.3g} of a floor's level are moved onto it")
        name = f"L{len({one['z'] for one in floors.values()}) + 1}"
        parts = _towers(xyz, nodes, corners[reaching])
        for index, part in enumerate(parts, 1):
            own = {"nodes": [names[node] for node in part.tolist()]} if len(parts) > 1 else {}
            floors[f"{name}-{index}" if own else name] = {"z": height, **own}
    if floors:
        tables["diaphragms"] = floors
        levels = listed(dict.fromkeys(f"{one['z']:.6g}" for one in floors.values()))
        account.approximated(f"Made {counted(len(floors), 'rigid floor')}, with no added mass, at z = {levels}")
    else:
        account.note("No floors were found: no level has beams or slabs across it. Check the up axis")
    if passed:
        account.note(f"The beams or slabs at z = {listed(passed)} span under half of the plan, and are not floors")


def _diagonal(points: Array) -> float:
    return float(np.hypot(*np.ptp(points.reshape(-1, 3)[:, :2], axis=0))) if points.size else 0.0


def _cut(xyz: Array, corners: Index, height: float, tolerance: float) -> Array:
    """Where the cells' edges meet a level."""
    start, end = xyz[corners.ravel()], xyz[np.roll(corners, 1, axis=1).ravel()]
    below, above = start[:, 2] - height, end[:, 2] - height
    through = below * above < 0
    share = (below[through] / (below[through] - above[through]))[:, None]
    return np.vstack([start[abs(below) <= tolerance], start[through] + share * (end - start)[through]])


def _towers(xyz: Array, nodes: Index, corners: Index) -> list[Index]:
    """A level's nodes, parted where they lie in plans that neither overlap nor are joined."""
    edges = np.column_stack([corners.ravel(), np.roll(corners, 1, axis=1).ravel()])
    edges = np.searchsorted(nodes, edges[np.isin(edges, nodes).all(axis=1)])
    graph = sparse.csr_array((np.ones(len(edges)), edges.T), shape=(len(nodes), len(nodes)))
    count, part = connected_components(graph, directed=False)
    low, high, plan = np.full((count, 2), np.inf), np.full((count, 2), -np.inf), xyz[nodes, :2]
    np.minimum.at(low, part, plan)
    np.maximum.at(high, part, plan)
    wide = (high - low).min(axis=1) > 1e-3 * (high - low).max(axis=1)
    if not 1 < wide.sum() <= 100:
        return [nodes]
    inside = ((plan[:, None] >= low[wide]) & (plan[:, None] <= high[wide])).all(axis=2)
    if not inside.any(axis=1).all():
        return [nodes]
    count, tower = connected_components(inside.T @ inside, directed=False)
    return [nodes[tower[inside.argmax(axis=1)] == one] for one in range(count)]
