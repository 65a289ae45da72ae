"""The skeleton of a model that has not been solved, and may be past solving: whatever can be read is kept."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from femrs.common import units as u
from femrs.common.arrays import Array, Index
from femrs.common.messages import InputError, Log
from femrs.fe.diaphragms import Floors
from femrs.fe.elements.frame import member_axes
from femrs.inputs.building.schema import BUILDING_TABLES
from femrs.inputs.reference_checks import MOST_NODES
from femrs.inputs.schema import core as schema
from femrs.inputs.schema.values import Angle, Length
from femrs.inputs.sections import properties, sides
from femrs.inputs.validate import convert, unit_system, with_known_tag
from femrs.model.model import Model, get_definition
from femrs.results.geometry import Skeleton
from femrs.results.storage.schema import Geometry

Tables = dict[str, Any]


def without_spectra(tables: Tables) -> Model:
    """The structure and its loads. A spectrum's file may be gone, and no picture needs it."""
    seismic = ("spectra", "responses", "histories", "combinations", "capacities", "measured")
    return Model.from_dict({key: table for key, table in tables.items() if key not in seismic})


def expanded(tables: Tables) -> Tables:
    """With a building's members or a mesh's, if they can be had."""
    with suppress(InputError):
        if any(tables.get(key) for key in BUILDING_TABLES):
            return without_spectra({key: tables[key] for key in tables if key != "analysis"}).expand().to_dict()
        if "mesh" in tables or "assign" in tables:
            return get_definition(without_spectra(tables)).resolve_tables()
    with suppress(InputError):
        if "mesh" in tables:  # it may be the assignments that are refused
            return get_definition(
                without_spectra({key: tables[key] for key in tables if key != "assign"})
            ).resolve_tables()
    return tables


def frame_sections(tables: Tables) -> dict[str, schema.FrameSection]:
    """Those that can be read."""
    found, units = {}, _units(tables)
    for name, entry in _table(tables, "sections").items():
        with suppress(InputError):
            section = convert(with_known_tag(entry, schema.Section), schema.Section, units, "sections", name)
            if isinstance(section, schema.FrameSection) and properties(name, section):
                found[name] = section
    return found


def shell_thickness(tables: Tables, sections: list[str]) -> Array:
    """Of shells with these sections; zero where it cannot be read."""
    units, entries = _units(tables), _table(tables, "sections")
    sizes = {name: _read(one.get("thickness"), Length, units) for name, one in entries.items() if isinstance(one, dict)}
    return np.array([sizes.get(name) or 0 for name in sections], dtype=float)


def draft_skeleton(tables: Tables) -> Skeleton | None:
    """None if not one node can be placed."""
    units, nodes = _units(tables), _table(tables, "nodes")
    if len(nodes) > MOST_NODES:
        return None
    places = {name: at for name, entry in nodes.items() if (at := _read(entry, tuple[Length, Length, Length], units))}
    if not places:
        return None
    number, xyz = {name: index for index, name in enumerate(places)}, np.array(list(places.values()), dtype=float)
    frames, shells = _joining(tables, "frames", number, 2, 2), _joining(tables, "shells", number, 3, 4)
    springs = _joining(tables, "springs", number, 1, 2)
    links = [*springs.values(), *_joining(tables, "rigid_links", number, 2, len(number)).values()]

    grounded = np.zeros((len(xyz), 6), dtype=bool)
    for name, entry in _table(tables, "supports").items():
        if name in number and (support := _read(entry, schema.Support, units)):
            grounded[number[name]] = [dof in support.dofs for dof in schema.DOFS]
    grounded[[ends[0] for ends in springs.values() if len(ends) == 1], :3] = True

    ends = _indices(list(frames.values()), 2)
    angles = [_read(tables["frames"][name].get("angle", 0), Angle, units) or 0 for name in frames]
    sections = {table: [str(tables[table][name].get("section", "")) for name in kept]
                for table, kept in (("frames", frames), ("shells", shells))}  # fmt: skip
    known = {name: sides(section) for name, section in frame_sections(tables).items()}
    diaphragms, floors = _floors(tables, units, number, xyz)
    geometry = Geometry(
        xyz=xyz,
        grounded=grounded,
        floor_of_node=floors.of_node,
        frame_nodes=ends,
        frame_axes=member_axes(_directions(xyz[ends[:, 1]] - xyz[ends[:, 0]]), np.radians(angles)),
        frame_released=np.zeros((len(ends), 2, 6), dtype=bool),
        frame_rigid_ends=np.zeros(ends.shape),
        frame_flexural=np.zeros(ends.shape),
        frame_sections=sections["frames"],
        other_lines=_indices([[link[0], other] for link in links for other in link[1:]], 2),
        frame_sides=np.array([known.get(name, (0, 0)) for name in sections["frames"]], dtype=float).reshape(-1, 2),
        shell_nodes=_indices([[*corners, corners[-1]][:4] for corners in shells.values()], 4),
        shell_sections=sections["shells"],
        outlines=[np.array(floor.outline or (), dtype=float).reshape(-1, 2) for floor in diaphragms.values()],
    )
    names = {"frames": list(frames), "shells": list(shells), "diaphragms": floors.names, "nodes": list(places)}
    unknown = np.full((len(diaphragms), 2), np.nan)
    return Skeleton(geometry, names, floors.center, floors.plan, unknown, unknown)


def nodes_at_fault(skeleton: Skeleton, tables: Tables, refusal: InputError) -> Index:
    """The nodes that move freely, or else those of the entry that was refused."""
    names = getattr(refusal, "nodes", [])
    if not names and len(refusal.place) > 1:
        table, name = map(str, refusal.place[:2])
        names = [name] if table in ("nodes", "supports", "masses") else _nodes_of(_table(tables, table).get(name))
    wanted = set(names)
    return np.flatnonzero([name in wanted for name in skeleton.names["nodes"]])


def _units(tables: Tables) -> u.UnitSystem:
    """Bare numbers make the same picture in any units."""
    try:
        return unit_system(tables)
    except InputError:
        return u.UnitSystem.standard("N", "m")


def _read(entry: object, form: Any, units: u.UnitSystem) -> Any:
    try:
        return convert(entry, form, units, "entry")
    except InputError:
        return None


def _table(tables: Tables, key: str) -> Tables:
    return tables[key] if isinstance(tables.get(key), dict) else {}


def _nodes_of(entry: object) -> list[str]:
    nodes = entry.get("nodes") if isinstance(entry, dict) else None
    return [str(node) for node in nodes] if isinstance(nodes, list) else []


def _joining(tables: Tables, key: str, number: dict[str, int], least: int, most: int) -> dict[str, list[int]]:
    each = {name: [number.get(node, -1) for node in _nodes_of(entry)] for name, entry in _table(tables, key).items()}
    return {name: nodes for name, nodes in each.items() if least <= len(nodes) <= most and -1 not in nodes}


def _indices(rows: list[list[int]], width: int) -> Index:
    return np.array(rows, dtype=np.intp).reshape(-1, width)


def _directions(chords: Array) -> Array:
    length = np.linalg.norm(chords, axis=1, keepdims=True)
    return np.where(length > 0, chords / np.where(length > 0, length, 1), [0, 0, 1.0])


def _floors(
    tables: Tables, units: u.UnitSystem, number: dict[str, int], xyz: Array
) -> tuple[dict[str, schema.Diaphragm], Floors]:
    tolerance = 1e-5 * float(np.ptp(xyz, axis=0).max())
    read = {name: _read(entry, schema.Diaphragm, units) for name, entry in _table(tables, "diaphragms").items()}
    kept = {name: floor for name, floor in read.items() if floor and all(node in number for node in floor.nodes or ())}
    with suppress(InputError):
        return kept, Floors.of(kept, number, xyz, tolerance, Log())
    return {}, Floors.of({}, number, xyz, tolerance, Log())
