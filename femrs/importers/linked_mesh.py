"""Models that link to a mesh file, which is read again at each run."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from femrs.common.messages import InputError, Log, quote
from femrs.common.units import LENGTHS, UnitSystem
from femrs.importers.floors import add_floors
from femrs.importers.formats import find_format
from femrs.importers.import_log import ImportLog, format_entries
from femrs.importers.protocol import ImportOptions
from femrs.importers.summary import add_base_group
from femrs.inputs.incomplete import get_entries
from femrs.inputs.schema import core as schema
from femrs.inputs.validate import convert

_TABLES_WITH_UNIQUE_NAMES = ("nodes", "frames", "shells", "springs", "rigid_links")
_TABLES_WITH_UNITS = ("materials", "sections", "springs", "masses", "loads")


def merge_linked_mesh(data: dict[str, Any], path: Path, units: UnitSystem, log: Log) -> dict[str, Any]:
    """Read the mesh at `path`, and return its tables merged with the model's own tables, `data`.

    Where both have an entry of the same name, the model's entry is used. The names of nodes, elements, springs and
    rigid links must not clash. The import log is added to `log` as notes and warnings.
    """
    mesh: schema.MeshFile = convert(data["mesh"], schema.MeshFile, units, "mesh")
    file_format = find_format(path)
    if file_format is None or not file_format.is_mesh:
        raise InputError(f"{quote(path.name)} is not a mesh. Give a mesh, or use `femrs import`.", "mesh", "file")
    options = ImportOptions(
        length=mesh.length or "",
        up=mesh.up,
        merge=None if mesh.merge is None else f"{mesh.merge!r} {units.length}",
        split=mesh.split,
        frame_groups=_find_frame_groups(data),
        default_length=units.length,
    )
    import_log = ImportLog()
    tables = file_format.read(path, import_log, options).tables
    _convert_coordinates(tables, units, import_log)
    add_base_group(tables, ImportLog())  # its note would be repeated at every run, so it is discarded
    if mesh.floors:
        add_floors(tables, import_log)

    for text in format_entries(import_log.notes) + format_entries(import_log.approximations):
        log.note(f"{path.name}: {text}.")
    for text in format_entries(import_log.omissions):
        log.note(f"Left out of {path.name}: {text}.")
    for text in format_entries(import_log.warnings):
        log.warn(f"Left out of {path.name}: {text}.")
    _merge_model_tables(tables, data)
    return tables


def _find_frame_groups(data: dict[str, Any]) -> set[str]:
    """Return the groups that get a frame section, through `assign` or by sharing the name of an unassigned section."""
    frame_sections = {
        name for name, section in get_entries(data, "sections").items() if str(section.get("shape")).lower() != "shell"
    }
    assigned = {
        group: str(entry["section"]) for group, entry in get_entries(data, "assign").items() if "section" in entry
    }
    groups = {group for group, section in assigned.items() if section in frame_sections}
    return groups | (frame_sections - set(assigned.values()))


def _convert_coordinates(tables: dict[str, Any], units: UnitSystem, import_log: ImportLog) -> None:
    """Remove the mesh's `units` table, and convert its coordinates to the model's length unit."""
    length_unit = tables.pop("units")["length"]
    if length_unit == units.length:
        return
    if any(table in tables for table in _TABLES_WITH_UNITS):
        problem = f"the mesh has properties of its own in {length_unit}, but the model is in {units.length}."
        raise InputError(f"{problem} Write the model in the mesh's units.", "mesh", "length")
    scale = LENGTHS[length_unit] / LENGTHS[units.length]
    tables["nodes"] = {name: [scale * x for x in xyz] for name, xyz in tables["nodes"].items()}
    import_log.note(f"The coordinates are converted from {length_unit} to {units.length}")


def _merge_model_tables(tables: dict[str, Any], data: dict[str, Any]) -> None:
    """Add the model's own tables, `data`, to the tables of the mesh."""
    for key, table in data.items():
        if key == "mesh":
            continue
        if not (isinstance(table, dict) and isinstance(tables.get(key), dict)):
            tables[key] = table
            continue
        if key in _TABLES_WITH_UNIQUE_NAMES:
            shared_names = table.keys() & tables[key].keys()
            if shared_names:
                raise InputError("the mesh has this name too. Choose another name.", key, min(shared_names))
        if key == "diaphragms":  # the model can give a detected floor a mass without repeating its level
            table = table | {name: tables[key].get(name, {}) | floor for name, floor in get_entries(data, key).items()}
        tables[key] = tables[key] | table
