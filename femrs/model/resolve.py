"""Resolution of a model's `[mesh]` and `[assign]` tables into plain entries."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from femrs.common.messages import InputError, Log
from femrs.inputs.assign import apply_assignments
from femrs.inputs.building.schema import BUILDING_TABLES
from femrs.inputs.incomplete import read_provisional_units
from femrs.inputs.model_file import Origins
from femrs.inputs.schema import core as schema
from femrs.inputs.spectra import resolve_path
from femrs.inputs.validate import convert


def resolve_mesh_and_groups(data: dict[str, Any], folder: Path, origins: Origins, log: Log) -> dict[str, Any]:
    """Return the tables with any mesh read in and any assignments applied. They may still be incomplete."""
    if data.get("mesh") is None and data.get("assign") is None:
        return data
    units = read_provisional_units(data)
    if any(data.get(table) for table in BUILDING_TABLES):
        table = "mesh" if "mesh" in data else "assign"
        problem = "this table is for a plain model, not a building. Use `femrs expand` on the building first."
        raise InputError(problem, table)
    if data.get("mesh") is not None:
        from femrs.importers.linked_mesh import merge_linked_mesh

        path = resolve_path(convert(data["mesh"], schema.MeshFile, units, "mesh").file, folder)
        data = merge_linked_mesh(data, path, units, log)
    return data if data.get("assign") is None else apply_assignments(data, units, origins)
