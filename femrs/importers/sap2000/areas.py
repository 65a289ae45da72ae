"""Area objects. As in SAP2000, each is one shell unless it is given a mesh."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import quoted
from femrs.importers.csi.surfaces import Surface, mesh_one, mesh_surfaces
from femrs.importers.geometry import area_axes, area_vector
from femrs.importers.names import unused
from femrs.importers.sap2000.model_writer import Area, Draft, turned
from femrs.importers.sap2000.sections import Sections
from femrs.importers.sap2000.text import Row
from femrs.inputs.schema.core import VERTICAL

Cells = list[list[str]]


def add_areas(draft: Draft, sections: Sections) -> None:
    file, rows = draft.file, dict[str, list[Row]]()
    for row in file.rows("CONNECTIVITY - AREA"):  # one with over four joints takes several rows
        rows.setdefault(row.name("Area"), []).append(row)
    assigned = file.by("Area", rows, "AREA SECTION ASSIGNMENTS")
    meshes = file.by("Area", rows, "AREA AUTO MESH ASSIGNMENTS")
    angles = file.by("Area", rows, "AREA LOCAL AXES ASSIGNMENTS 1 - TYPICAL")
    modifiers = file.by("Area", rows, "AREA STIFFNESS MODIFIERS")
    angle = defaultdict(float, {name: row.number("Angle", 0) for name, row in angles.items()})
    null = {name for name, row in assigned.items() if row.word("Section") == "none"}

    general: dict[float, list[str]] = defaultdict(list)
    grids: dict[str, tuple[int, int]] = {}
    for name, own in rows.items():
        corners = [row.among(key, draft.joints, "joint") for row in own for key in _corner_keys(row)]
        if len(set(corners)) < max(3, len(corners)) or (axes := _axes(draft.places.xyz(corners), angle[name])) is None:
            raise own[0].error(f"area {quoted(name)} has no area, or repeats a joint. Correct its joints.")
        draft.areas[name] = Area(corners, axes)
        mesh = file.first() if name in null else meshes.get(name, file.first())
        kind = mesh.word("MeshType", "none")
        if len(corners) > 4 or not kind.startswith(("no", "number", "max")):
            sizes = [
                mesh.size(key, 0) for key in ("MaxSize", "MaxSizeGen", "GenMaxSize", "Max1", "Max2", "SubMeshSize")
            ]
            general[min((size for size in sizes if size), default=math.inf)].append(name)
            draft.account.approximated("Polygons, cookie cuts and general meshes have femrs's own mesh", mesh.line)
        else:
            n, m = grids[name] = _counts(draft, corners, mesh)
            draft.count(n * m, mesh)
    for name, (n, m) in grids.items():
        draft.areas[name].cells = _divided(draft, draft.areas[name].corners, n, m)
    for size, names in general.items():
        _mesh_freely(draft, {name: meshes.get(name, rows[name][0]) for name in names}, size)
    edged = {}
    for row in file.rows("AREA EDGE CONSTRAINT ASSIGNMENTS"):
        if row.yes("Constrained", True) and (name := row.among("Area", rows)) not in null:
            edged[name] = row
            if row.word("Edge", "all") != "all":
                draft.account.approximated("An area with one constrained edge is joined along all", row.line)
    _join_edges(draft, edged)

    for name, area in draft.areas.items():
        if name in meshes:
            _pass_on(draft, area, meshes[name])
        if name in null:
            continue
        section, is_level = None, math.hypot(*area.axes[2, :2]) < VERTICAL
        if name in assigned:
            section = sections.of_area(assigned[name], modifiers.get(name), angle[name], is_level)
        else:
            draft.lacks("The sections of areas that have none assigned, to be filled in", rows[name][0])
        for k, cell in enumerate(area.cells, 1):
            label = unused(f"{name}-{k}", draft.tables["shells"], rows) if len(area.cells) > 1 else name
            draft.tables["shells"][label] = {"nodes": cell} | ({"section": section} if section else {})
            area.shells.append(label)


def _corner_keys(row: Row) -> list[str]:
    return [key for key in row.fields if key[:5] == "joint" and key[5:].isdigit() and key in row]


def _axes(corners: Array, angle: float) -> Array | None:
    normal = area_vector(corners)
    if np.linalg.norm(normal) <= 1e-9 * np.ptp(corners, axis=0).max() ** 2:
        return None
    return turned(angle, 0, 0) @ area_axes(normal)


def _counts(draft: Draft, corners: list[str], row: Row) -> tuple[int, int]:
    """By a number of elements, or a greatest size, along its first side and along its last."""
    xyz, kind = draft.places.xyz(corners), row.word("MeshType", "none")
    sides = np.linalg.norm(np.roll(xyz, -1, axis=0) - xyz, axis=1)
    lengths = (sides[0::2].max(), sides[1::2].max()) if len(corners) == 4 else (sides[0], sides[2])
    counts = [1, 1]
    for k, length in enumerate(lengths):
        wanted = 1.0
        if kind.startswith("number"):
            wanted = row.size(f"Number{k + 1}", 1)
        elif kind.startswith("max"):
            wanted = length / row.size(f"Max{k + 1}", positive=True)
        counts[k] = max(1, math.ceil(wanted - 1e-6))
        if row.yes("SubMesh") and row.size("SubMeshSize", 0):
            counts[k] *= max(1, math.ceil(length / counts[k] / row.size("SubMeshSize") - 1e-6))
    if len(corners) == 3 and counts != [1, 1]:
        draft.account.approximated("Triangular areas are divided into triangles", row.line)
        return max(counts), max(counts)
    return counts[0], counts[1]


def _divided(draft: Draft, corners: list[str], n: int, m: int) -> Cells:
    if n == m == 1:
        return [corners]
    xyz = draft.places.xyz(corners)
    at = dict(
        zip([(0, 0), (n, 0), (n, m), (0, m)] if len(corners) == 4 else [(0, 0), (n, 0), (0, m)], corners, strict=True)
    )

    def node(i: int, j: int) -> str:
        if (i, j) not in at:
            u, v = i / n, j / m
            weights = [(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v] if len(xyz) == 4 else [1 - u - v, u, v]
            at[i, j] = draft.places.at(np.array(weights) @ xyz)
        return at[i, j]

    grid = [(i, j) for j in range(m) for i in range(n)]
    if len(corners) == 4:
        return [[node(i, j), node(i + 1, j), node(i + 1, j + 1), node(i, j + 1)] for i, j in grid]
    upright = [[node(i, j), node(i + 1, j), node(i, j + 1)] for i, j in grid if i + j < n]
    return upright + [[node(i + 1, j), node(i + 1, j + 1), node(i, j + 1)] for i, j in grid if i + j < n - 1]


def _mesh_freely(draft: Draft, rows: dict[str, Row], size: float) -> None:
    surfaces = {name: Surface.of([draft.areas[name].corners], draft.places) for name in rows}
    plane = {name: surface for name, surface in surfaces.items() if surface}
    for name, surface in plane.items():
        draft.count(surface.cells_at(size), rows[name])
    lines = [member.ends for member in draft.members.values()]
    meshed = dict(zip(plane, mesh_surfaces(list(plane.values()), lines, draft.places, size), strict=True))
    for name, row in rows.items():
        area = draft.areas[name]
        area.cells = meshed.get(name) or [area.corners] * (len(area.corners) <= 4)
        if not meshed.get(name):
            draft.lacks("The mesh of areas that are not plane polygons", row)


def _join_edges(draft: Draft, rows: dict[str, Row]) -> None:
    """In place of an edge constraint, a shell takes the nodes along its edges as corners."""
    cells = [(name, cell) for name in rows for cell in draft.areas[name].cells]
    chains = iter(draft.places.chains([side for _, cell in cells for side in pairwise([*cell, cell[0]])]))
    for name in rows:
        draft.areas[name].cells = []
    for name, cell in cells:
        edges, parts = [edge for _ in cell for edge in pairwise(next(chains))], []
        if len(edges) > len(cell):
            surface = Surface.of([cell], draft.places)
            parts = mesh_one(surface, edges, [], draft.places, math.inf) if surface else []
            if parts:
                draft.account.approximated("In place of edge constraints, shells are divided to meet", rows[name].line)
            else:
                draft.lacks("Edge constraints of warped shells", rows[name])
        draft.areas[name].cells += parts or [cell]


def _pass_on(draft: Draft, area: Area, row: Row) -> None:
    """Where the mesh says so, its new nodes take what the corners beside them all have."""
    if not (row.yes("SuppEdge") or row.yes("SuppFace")):
        return
    new = list({node: None for cell in area.cells for node in cell if node not in draft.joints})
    xyz, inside = draft.places.xyz(new), np.ones(len(new), dtype=bool)
    for side in pairwise([*area.corners, area.corners[0]]):
        start, stop = draft.places.xyz(side)
        on_side = np.linalg.norm(np.cross(xyz - start, stop - start), axis=1) <= draft.places.tolerance * math.dist(
            start, stop
        )
        inside &= ~on_side
        draft.heirs |= {new[k]: list(side) for k in np.flatnonzero(on_side & row.yes("SuppEdge"))}
    draft.heirs |= {new[k]: area.corners for k in np.flatnonzero(inside & row.yes("SuppFace"))}
