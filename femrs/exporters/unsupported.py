"""The parts of a model that an export leaves out, named by their keys.

The lists below hold what is exported, so a table that is added to the model format is reported as left out by default.
"""

from __future__ import annotations

from typing import Any

from femrs.inputs.schema import core as schema

_NONSTRUCTURAL_TABLES = {"format", "title", "parameters", "imported", "groups", "assign", "mesh"}
_MESH_TABLES = {"nodes", "frames", "shells", "piers", "spandrels"}
_SCRIPT_TABLES = {
    *("units", "gravity", "materials", "sections", "nodes", "frames", "shells", "supports", "springs"),
    *("rigid_links", "masses", "diaphragms", "loads", "analysis"),
    "dampers",  # these are left out too, but get a separate warning
}


def list_mesh_omissions(tables: dict[str, Any]) -> list[str]:
    """Return the names of the model's tables and frame keys that an exported mesh does not hold."""
    omissions = ["units"]
    for name, table in tables.items():
        if not table or name == "units" or name in _NONSTRUCTURAL_TABLES | _MESH_TABLES:
            continue
        if name == "analysis":
            omissions += list(table)
        elif name == "supports":  # the supported nodes are exported as a group
            omissions.append("directions of supports")
        else:
            omissions.append(name)
    frame_keys = {key for frame in tables.get("frames", {}).values() for key, value in frame.items() if value}
    return omissions + sorted(frame_keys - {"nodes", "section"})


def list_script_omissions(plain: schema.PlainModel) -> list[str]:
    """Return the names of the model's tables that an OpenSeesPy script does not hold."""
    unreported = _NONSTRUCTURAL_TABLES | _SCRIPT_TABLES
    return [name for name in schema.PlainModel.__struct_fields__ if getattr(plain, name) and name not in unreported]
