"""What an export leaves behind of this model, by the names of its keys. Whatever is not known to be held is named."""

from __future__ import annotations

from typing import Any

from femrs.inputs.schema import core as schema

_NOT_THE_STRUCTURE = {"format", "title", "parameters", "imported", "groups", "assign", "mesh"}
_IN_A_MESH = {"nodes", "frames", "shells", "piers", "spandrels"}
_IN_A_SCRIPT = {
    *("units", "gravity", "materials", "sections", "nodes", "frames", "shells", "supports", "springs"),
    *("rigid_links", "masses", "diaphragms", "loads", "analysis"),
    "dampers",  # which have a warning of their own
}


def beyond_a_mesh(tables: dict[str, Any]) -> list[str]:
    names = [name for name, table in tables.items() if table and name not in _NOT_THE_STRUCTURE | _IN_A_MESH]
    of_frames = {key for frame in tables.get("frames", {}).values() for key, value in frame.items() if value}
    parts = {"analysis": list(tables.get("analysis", ())), "supports": ["directions of supports"]}
    own = sorted(of_frames - {"nodes", "section"})
    return [part for name in dict.fromkeys(["units", *names]) for part in parts.get(name, [name])] + own


def beyond_a_script(plain: schema.PlainModel) -> list[str]:
    held = _NOT_THE_STRUCTURE | _IN_A_SCRIPT
    return [name for name in schema.PlainModel.__struct_fields__ if getattr(plain, name) and name not in held]
