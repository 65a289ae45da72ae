"""SAP2000 area objects, such as walls and slabs. As in SAP2000, each is one shell unless it is assigned a mesh."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import quote
from femrs.importers.csi.surfaces import Surface, list_sides, mesh_surface, mesh_surfaces
from femrs.importers.geometry import compute_area_axes, compute_area_vector
from femrs.importers.names import find_unused_name
from femrs.importers.sap2000.sections import Sections
from femrs.importers.sap2000.state import AreaObject, ImportState, rotate_axes
from femrs.importers.sap2000.text import Row
from femrs.inputs.schema.core import VERTICAL_TOLERANCE

_MESH_SIZE_FIELDS = ("MaxSize", "MaxSizeGen", "GenMaxSize", "Max1", "Max2", "SubMeshSize")


def add_areas(state: ImportState, sections: Sections) -> None:
    """Read and mesh the areas, and add their shells to the tables."""
    file = state.file
    rows: dict[str, list[Row]] = {}
    for row in file.get_rows("CONNECTIVITY - AREA"):  # an area with over four joints takes several rows
        rows.setdefault(row.read_name("Area"), []).append(row)
    assignments = file.index_rows("Area", rows, "AREA SECTION ASSIGNMENTS")
    meshes = file.index_rows("Area", rows, "AREA AUTO MESH ASSIGNMENTS")
    local_axes = file.index_rows("Area", rows, "AREA LOCAL AXES ASSIGNMENTS 1 - TYPICAL")
    modifiers = file.index_rows("Area", rows, "AREA STIFFNESS MODIFIERS")
    angles = {name: local_axes.get(name, file.empty_row).read_number("Angle", 0) for name in rows}
    null_areas = {name for name, row in assignments.items() if row.read_word("Section") == "none"}

    for name, connectivity in rows.items():
        state.areas[name] = _read_area(state, name, connectivity, angles[name])
    _mesh_areas(state, meshes, null_areas, {name: meshes.get(name, rows[name][0]) for name in rows})
    _replace_edge_constraints(state, _read_edge_constraints(state, null_areas))

    for name, area in state.areas.items():
        if name in meshes:
            _record_parent_joints(state, area, meshes[name])
        if name in null_areas:
            continue
        section = None
        if name in assignments:
            is_horizontal = math.hypot(*area.axes[2, :2]) < VERTICAL_TOLERANCE
            section = sections.add_area_section(assignments[name], modifiers.get(name), angles[name], is_horizontal)
        else:
            state.warn_omitted("The sections of areas that have none assigned, which must be filled in", rows[name][0])
        for number, cell in enumerate(area.cells, 1):
            label = find_unused_name(f"{name}-{number}", state.tables["shells"], rows) if len(area.cells) > 1 else name
            state.tables["shells"][label] = {"nodes": cell, "section": section} if section else {"nodes": cell}
            area.shells.append(label)


def _read_area(state: ImportState, name: str, rows: list[Row], angle: float) -> AreaObject:
    corners = []
    for row in rows:
        fields = [field for field in row.fields if field[:5] == "joint" and field[5:].isdigit() and field in row]
        corners += [row.read_reference(field, state.joints, "joint") for field in fields]
    axes = _compute_axes(state.nodes.get_xyz(corners), angle) if len(set(corners)) >= max(3, len(corners)) else None
    if axes is None:
        raise rows[0].make_error(f"area {quote(name)} has no area, or repeats a joint. Correct its joints.")
    return AreaObject(corners, axes)


def _compute_axes(corners: Array, angle: float) -> Array | None:
    """Return an area's local axes, or None if its corners enclose nothing."""
    normal = compute_area_vector(corners)
    if np.linalg.norm(normal) <= 1e-9 * np.ptp(corners, axis=0).max() ** 2:
        return None
    return rotate_axes(angle, 0, 0) @ compute_area_axes(normal)


def _mesh_areas(state: ImportState, meshes: dict[str, Row], null_areas: set[str], rows: dict[str, Row]) -> None:
    """Set the cells of every area, as a regular grid or by the general mesher. Messages cite the lines of `rows`."""
    grids: dict[str, tuple[int, int]] = {}
    general_by_size: dict[float, dict[str, Row]] = defaultdict(dict)
    for name, area in state.areas.items():
        mesh = meshes[name] if name in meshes and name not in null_areas else state.file.empty_row
        kind = mesh.read_word("MeshType", "none")
        if len(area.corners) > 4 or not kind.startswith(("no", "number", "max")):
            sizes = [mesh.read_nonnegative(field, 0) for field in _MESH_SIZE_FIELDS]
            general_by_size[min((size for size in sizes if size), default=math.inf)][name] = rows[name]
            state.log.add_approximation("Polygons, cookie cuts and general meshes have femrs's own mesh", mesh.line)
        else:
            grids[name] = _count_divisions(state, area.corners, mesh)
            state.reserve_elements(math.prod(grids[name]), mesh)
    for name, (n, m) in grids.items():
        state.areas[name].cells = _build_grid(state, state.areas[name].corners, n, m)
    for size, group in general_by_size.items():
        _mesh_general_areas(state, group, size)


def _count_divisions(state: ImportState, corners: list[str], row: Row) -> tuple[int, int]:
    """Return the numbers of divisions along an area's first side and along its last side."""
    xyz = state.nodes.get_xyz(corners)
    kind = row.read_word("MeshType", "none")
    sides = np.linalg.norm(np.roll(xyz, -1, axis=0) - xyz, axis=1)
    lengths = (sides[0::2].max(), sides[1::2].max()) if len(corners) == 4 else (sides[0], sides[2])
    counts = []
    for direction, length in enumerate(lengths, 1):
        requested = 1.0
        if kind.startswith("number"):
            requested = row.read_nonnegative(f"Number{direction}", 1)
        elif kind.startswith("max"):
            requested = length / row.read_positive(f"Max{direction}")
        count = max(1, math.ceil(requested - 1e-6))
        if row.read_flag("SubMesh") and row.read_nonnegative("SubMeshSize", 0):
            count *= max(1, math.ceil(length / count / row.read_nonnegative("SubMeshSize") - 1e-6))
        counts.append(count)
    if len(corners) == 3 and counts != [1, 1]:
        state.log.add_approximation("Triangular areas are divided into triangles", row.line)
        return max(counts), max(counts)
    return counts[0], counts[1]


def _build_grid(state: ImportState, corners: list[str], n: int, m: int) -> list[list[str]]:
    """Return the cells of a quadrilateral or a triangle that is divided n by m times."""
    if n == m == 1:
        return [corners]
    xyz = state.nodes.get_xyz(corners)
    is_quad = len(corners) == 4
    corner_indices = [(0, 0), (n, 0), (n, m), (0, m)] if is_quad else [(0, 0), (n, 0), (0, m)]
    nodes = dict(zip(corner_indices, corners, strict=True))

    def find_node(i: int, j: int) -> str:
        if (i, j) not in nodes:
            u, v = i / n, j / m
            weights = [(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v] if is_quad else [1 - u - v, u, v]
            nodes[i, j] = state.nodes.find_or_add(np.array(weights) @ xyz)
        return nodes[i, j]

    grid = [(i, j) for j in range(m) for i in range(n)]
    if is_quad:
        cells = [[(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)] for i, j in grid]
    else:
        cells = [[(i, j), (i + 1, j), (i, j + 1)] for i, j in grid if i + j < n]
        cells += [[(i + 1, j), (i + 1, j + 1), (i, j + 1)] for i, j in grid if i + j < n - 1]
    return [[find_node(i, j) for i, j in cell] for cell in cells]


def _mesh_general_areas(state: ImportState, rows: dict[str, Row], size: float) -> None:
    """Mesh these areas together. One that cannot be meshed stays a single cell, if it has at most four corners."""
    surfaces = {}
    for name, row in rows.items():
        if surface := Surface.from_rings([state.areas[name].corners], state.nodes):
            surfaces[name] = surface
            state.reserve_elements(surface.estimate_cell_count(size), row)
    lines = [frame.ends for frame in state.frames.values()]
    cells = dict(zip(surfaces, mesh_surfaces(list(surfaces.values()), lines, state.nodes, size), strict=True))
    for name, row in rows.items():
        area = state.areas[name]
        if cells.get(name):
            area.cells = cells[name]
        else:
            area.cells = [area.corners] if len(area.corners) <= 4 else []
            state.warn_omitted("The mesh of areas that are not plane polygons", row)


def _read_edge_constraints(state: ImportState, null_areas: set[str]) -> dict[str, Row]:
    """Return the areas that have edge constraints, each with its row."""
    constrained = {}
    for row in state.file.get_rows("AREA EDGE CONSTRAINT ASSIGNMENTS"):
        if not row.read_flag("Constrained", True):
            continue
        name = row.read_reference("Area", state.areas)
        if name not in null_areas:
            constrained[name] = row
            if row.read_word("Edge", "all") != "all":
                state.log.add_approximation("An area with one constrained edge is connected along all edges", row.line)
    return constrained


def _replace_edge_constraints(state: ImportState, rows: dict[str, Row]) -> None:
    """Divide each cell of these areas so that the nodes along its edges become corners."""
    cells = [(name, cell) for name in rows for cell in state.areas[name].cells]
    chains = iter(state.nodes.find_chains([side for _, cell in cells for side in list_sides(cell)]))
    for name in rows:
        state.areas[name].cells = []
    for name, cell in cells:
        edges = [edge for _ in cell for edge in pairwise(next(chains))]
        parts = []
        if len(edges) > len(cell):
            surface = Surface.from_rings([cell], state.nodes)
            parts = mesh_surface(surface, edges, [], state.nodes, math.inf) if surface else []
            if parts:
                text = "In place of edge constraints, shells are divided to meet their neighbours"
                state.log.add_approximation(text, rows[name].line)
            else:
                state.warn_omitted("Edge constraints of warped shells", rows[name])
        state.areas[name].cells += parts or [cell]


def _record_parent_joints(state: ImportState, area: AreaObject, mesh: Row) -> None:
    """Record the joints whose restraints and constraints the new nodes inherit, if the mesh has that option."""
    on_edges, on_face = mesh.read_flag("SuppEdge"), mesh.read_flag("SuppFace")
    if not (on_edges or on_face):
        return
    new_nodes = list(dict.fromkeys(node for cell in area.cells for node in cell if node not in state.joints))
    xyz = state.nodes.get_xyz(new_nodes)
    is_interior = np.ones(len(new_nodes), dtype=bool)
    for side in list_sides(area.corners):
        start, stop = state.nodes.get_xyz(side)
        twice_area = np.linalg.norm(np.cross(xyz - start, stop - start), axis=1)
        is_on_side = twice_area <= state.nodes.tolerance * math.dist(start, stop)
        is_interior &= ~is_on_side
        if on_edges:
            state.parent_joints |= {new_nodes[k]: list(side) for k in np.flatnonzero(is_on_side)}
    if on_face:
        state.parent_joints |= {new_nodes[k]: area.corners for k in np.flatnonzero(is_interior)}
