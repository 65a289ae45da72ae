"""The geometry of a model that has not been solved and may be invalid. Every entry that can be read is drawn."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from femrs.common import units as u
from femrs.common.arrays import Array, Index, Mask
from femrs.common.messages import InputError, Log
from femrs.fe.diaphragms import Floors
from femrs.fe.elements.frame import compute_member_axes
from femrs.inputs.building.schema import BUILDING_TABLES
from femrs.inputs.reference_checks import MAX_NODES
from femrs.inputs.schema import core as schema
from femrs.inputs.schema.values import Angle, Length
from femrs.inputs.sections import compute_section_properties, compute_section_size
from femrs.inputs.validate import convert, normalise_tag, read_unit_system
from femrs.model.model import Model, get_definition
from femrs.results.geometry import NamedGeometry
from femrs.results.storage.schema import Geometry

Tables = dict[str, Any]
_SEISMIC_TABLES = ("spectra", "responses", "histories", "combinations", "capacities", "measured")


def build_structure_only_model(tables: Tables, *other_omitted: str) -> Model:
    """Return the structure and its loads without the seismic input, whose files may be missing and are not needed."""
    omitted = (*_SEISMIC_TABLES, *other_omitted)
    return Model.from_dict({key: table for key, table in tables.items() if key not in omitted})


def expand_tables(tables: Tables) -> Tables:
    """Return the tables with a building or a mesh expanded to nodes and elements, or unchanged if that fails."""
    with suppress(InputError):
        if any(tables.get(key) for key in BUILDING_TABLES):
            return build_structure_only_model(tables, "analysis").expand().to_dict()
        if "mesh" in tables or "assign" in tables:
            return get_definition(build_structure_only_model(tables)).resolve_tables()
    with suppress(InputError):
        if "mesh" in tables:  # The error may be in the assignments, so try the mesh without them.
            return get_definition(build_structure_only_model(tables, "assign")).resolve_tables()
    return tables


def read_frame_sections(tables: Tables) -> dict[str, schema.FrameSection]:
    """Return the frame sections that are valid, by name."""
    units = _read_units(tables)
    sections = {}
    for name, entry in _get_table(tables, "sections").items():
        with suppress(InputError):
            section = convert(normalise_tag(entry, schema.Section), schema.Section, units, "sections", name)
            if isinstance(section, schema.FrameSection) and compute_section_properties(name, section):
                sections[name] = section
    return sections


def read_shell_thicknesses(tables: Tables, section_names: list[str]) -> Array:
    """Return the thickness of each named section, or zero where it cannot be read."""
    units = _read_units(tables)
    thicknesses = {}
    for name, entry in _get_table(tables, "sections").items():
        if isinstance(entry, dict):
            thicknesses[name] = _try_convert(entry.get("thickness"), Length, units)
    return np.array([thicknesses.get(name) or 0 for name in section_names], dtype=float)


def read_skeleton(tables: Tables) -> NamedGeometry | None:
    """Return the geometry of the entries that are valid, or None if there is no valid node or there are too many."""
    units = _read_units(tables)
    coordinates = _read_nodes(tables, units)
    if not coordinates:
        return None
    node_index = {name: index for index, name in enumerate(coordinates)}
    xyz = np.array(list(coordinates.values()), dtype=float)
    frames = _read_connectivity(tables, "frames", node_index, 2, 2)
    shells = _read_connectivity(tables, "shells", node_index, 3, 4)
    springs = _read_connectivity(tables, "springs", node_index, 1, 2)
    rigid_links = _read_connectivity(tables, "rigid_links", node_index, 2, len(node_index))
    link_lines = []
    for first, *others in (*springs.values(), *rigid_links.values()):
        link_lines += [[first, other] for other in others]

    frame_nodes = _to_index_array(list(frames.values()), 2)
    angles = [_try_convert(tables["frames"][name].get("angle", 0), Angle, units) or 0 for name in frames]
    frame_sections = [str(tables["frames"][name].get("section", "")) for name in frames]
    section_sides = {name: compute_section_size(section) for name, section in read_frame_sections(tables).items()}
    diaphragms, floors = _read_floors(tables, units, node_index, xyz)
    geometry = Geometry(
        xyz=xyz,
        grounded=_read_restraints(tables, units, node_index, springs),
        floor_of_node=floors.of_node,
        frame_nodes=frame_nodes,
        frame_axes=compute_member_axes(_normalise(xyz[frame_nodes[:, 1]] - xyz[frame_nodes[:, 0]]), np.radians(angles)),
        frame_released=np.zeros((len(frames), 2, 6), dtype=bool),
        frame_rigid_ends=np.zeros(frame_nodes.shape),
        frame_flexural=np.zeros(frame_nodes.shape),
        frame_sections=frame_sections,
        other_lines=_to_index_array(link_lines, 2),
        frame_sides=np.array([section_sides.get(name, (0, 0)) for name in frame_sections], dtype=float).reshape(-1, 2),
        # A triangle repeats its last corner.
        shell_nodes=_to_index_array([[*corners, corners[-1]][:4] for corners in shells.values()], 4),
        shell_sections=[str(tables["shells"][name].get("section", "")) for name in shells],
        outlines=[np.array(floor.outline or (), dtype=float).reshape(-1, 2) for floor in diaphragms.values()],
    )
    names = {"frames": list(frames), "shells": list(shells), "diaphragms": floors.names, "nodes": list(coordinates)}
    unknown_centers = np.full((len(diaphragms), 2), np.nan)
    return NamedGeometry(geometry, names, floors.center, floors.plan, unknown_centers, unknown_centers)


def find_error_nodes(skeleton: NamedGeometry, tables: Tables, error: InputError) -> Index:
    """Return the nodes of the mechanism that an error reports, or else the nodes of the entry that it rejects."""
    names = getattr(error, "nodes", [])
    if not names and len(error.place) > 1:
        table, name = map(str, error.place[:2])
        if table in ("nodes", "supports", "masses"):
            names = [name]
        else:
            names = _get_node_names(_get_table(tables, table).get(name))
    name_set = set(names)
    return np.flatnonzero([name in name_set for name in skeleton.names["nodes"]])


def _read_units(tables: Tables) -> u.UnitSystem:
    """Return the model's units, or SI if they are invalid. Numbers without units give the same picture either way."""
    try:
        return read_unit_system(tables)
    except InputError:
        return u.UnitSystem.with_standard_gravity("N", "m")


def _try_convert(entry: object, entry_type: Any, units: u.UnitSystem) -> Any:
    """Return the entry converted to a type of the schema, or None if it is invalid."""
    try:
        return convert(entry, entry_type, units, "entry")
    except InputError:
        return None


def _get_table(tables: Tables, key: str) -> Tables:
    return tables[key] if isinstance(tables.get(key), dict) else {}


def _get_node_names(entry: object) -> list[str]:
    nodes = entry.get("nodes") if isinstance(entry, dict) else None
    return [str(node) for node in nodes] if isinstance(nodes, list) else []


def _read_nodes(tables: Tables, units: u.UnitSystem) -> dict[str, tuple[float, float, float]]:
    nodes = _get_table(tables, "nodes")
    if len(nodes) > MAX_NODES:
        return {}
    coordinates = {name: _try_convert(entry, tuple[Length, Length, Length], units) for name, entry in nodes.items()}
    return {name: xyz for name, xyz in coordinates.items() if xyz}


def _read_connectivity(
    tables: Tables, key: str, node_index: dict[str, int], min_nodes: int, max_nodes: int
) -> dict[str, list[int]]:
    """Return the node indices of each entry of a table that has a valid number of known nodes."""
    connectivity = {}
    for name, entry in _get_table(tables, key).items():
        nodes = [node_index.get(node, -1) for node in _get_node_names(entry)]
        if min_nodes <= len(nodes) <= max_nodes and -1 not in nodes:
            connectivity[name] = nodes
    return connectivity


def _read_restraints(
    tables: Tables, units: u.UnitSystem, node_index: dict[str, int], springs: dict[str, list[int]]
) -> Mask:
    """Return the restrained DOFs (nodes, 6). A spring to the ground is drawn as a pinned support."""
    restrained = np.zeros((len(node_index), 6), dtype=bool)
    for name, entry in _get_table(tables, "supports").items():
        support = _try_convert(entry, schema.Support, units) if name in node_index else None
        if support:
            restrained[node_index[name]] = [dof in support.dofs for dof in schema.DOFS]
    restrained[[nodes[0] for nodes in springs.values() if len(nodes) == 1], :3] = True
    return restrained


def _to_index_array(rows: list[list[int]], width: int) -> Index:
    return np.array(rows, dtype=np.intp).reshape(-1, width)


def _normalise(chords: Array) -> Array:
    """Return unit vectors. A member of zero length is taken as vertical."""
    length = np.linalg.norm(chords, axis=1, keepdims=True)
    return np.where(length > 0, chords / np.where(length > 0, length, 1), [0, 0, 1.0])


def _read_floors(
    tables: Tables, units: u.UnitSystem, node_index: dict[str, int], xyz: Array
) -> tuple[dict[str, schema.Diaphragm], Floors]:
    """Return the valid diaphragms and their geometry, or no diaphragms if they conflict with one another."""
    tolerance = 1e-5 * float(np.ptp(xyz, axis=0).max())
    diaphragms = {}
    for name, entry in _get_table(tables, "diaphragms").items():
        diaphragm = _try_convert(entry, schema.Diaphragm, units)
        if diaphragm and all(node in node_index for node in diaphragm.nodes or ()):
            diaphragms[name] = diaphragm
    with suppress(InputError):
        return diaphragms, Floors.from_diaphragms(diaphragms, node_index, xyz, tolerance, Log())
    return {}, Floors.from_diaphragms({}, node_index, xyz, tolerance, Log())
