"""A model that points at a mesh, which is read afresh at each run."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from femrs.common.messages import InputError, Log, quoted
from femrs.common.units import LENGTHS, UnitSystem
from femrs.importers.floors import add_floors
from femrs.importers.formats import BINARY, PROGRAMS, is_foreign, suffix_of
from femrs.importers.import_log import Account, sentences
from femrs.importers.mesh.reading import Options, read_mesh
from femrs.importers.summary import add_base
from femrs.inputs.incomplete import entries
from femrs.inputs.schema import core as schema
from femrs.inputs.validate import convert

_NUMBERED = ("nodes", "frames", "shells", "springs", "rigid_links")
_WITH_UNITS = ("materials", "sections", "springs", "masses", "loads")


def with_mesh(data: dict[str, Any], path: Path, units: UnitSystem, log: Log) -> dict[str, Any]:
    """The mesh's tables under the model's own, which win where both have a name."""
    mesh: schema.MeshFile = convert(data["mesh"], schema.MeshFile, units, "mesh")
    if not is_foreign(path) or suffix_of(path) in PROGRAMS | BINARY:
        raise InputError(f"{quoted(path.name)} is not a mesh. Give one, or use `femrs import`.", "mesh", "file")
    assigned = [name for name, one in entries(data, "assign").items() if "section" in one]
    lines = [name for name, one in entries(data, "sections").items() if str(one.get("shape")).lower() != "shell"]
    used = {str(one["section"]) for one in entries(data, "assign").values() if "section" in one}
    members = {name for name in assigned if str(data["assign"][name]["section"]) in lines} | (set(lines) - used)
    account = Account()
    merge = None if mesh.merge is None else f"{mesh.merge!r} {units.length}"
    tables, _ = read_mesh(path, account, Options(mesh.length or "", mesh.up, merge, mesh.split, members, units.length))
    if (length := tables.pop("units")["length"]) != units.length:
        if any(table in tables for table in _WITH_UNITS):
            problem = f"the mesh has properties of its own in {length}, but the model is in {units.length}."
            raise InputError(f"{problem} Write the model in the mesh's units.", "mesh", "length")
        scale = LENGTHS[length] / LENGTHS[units.length]
        tables["nodes"] = {name: [scale * x for x in xyz] for name, xyz in tables["nodes"].items()}
        account.note(f"Its coordinates are converted from {length} to {units.length}")
    add_base(tables, Account())
    if mesh.floors:
        add_floors(tables, account)

    for text in sentences(account.notes) + sentences(account.approximations):
        log.note(f"{path.name}: {text}.")
    for say, remarks in ((log.note, account.omissions), (log.warn, account.warnings)):
        for text in sentences(remarks):
            say(f"Left out of {path.name}: {text}.")
    for key, own in data.items():
        if key != "mesh":
            both = isinstance(own, dict) and isinstance(tables.get(key), dict)
            if both and key in _NUMBERED and (shared := own.keys() & tables[key].keys()):
                raise InputError("the mesh has this name too. Choose another.", key, min(shared))
            if both and key == "diaphragms":  # a floor that was found takes a mass, and keeps its level
                own = own | {name: tables[key].get(name, {}) | one for name, one in entries(data, key).items()}
            tables[key] = tables[key] | own if both else own
    return tables
