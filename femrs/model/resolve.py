"""A model's tables with nothing left to look up in a mesh or a group."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from femrs.common.messages import InputError, Log
from femrs.inputs.assign import assigned
from femrs.inputs.building.schema import BUILDING_TABLES
from femrs.inputs.incomplete import provisional_units
from femrs.inputs.model_file import Origins
from femrs.inputs.schema import core as schema
from femrs.inputs.spectra import spectrum_path
from femrs.inputs.validate import convert


def written_out(data: dict[str, Any], folder: Path, origins: Origins, log: Log) -> dict[str, Any]:
    """With its mesh read in, and what is given by group put on each member. It may still be unfinished."""
    if data.get("mesh") is None and data.get("assign") is None:
        return data
    units = provisional_units(data)
    if any(data.get(table) for table in BUILDING_TABLES):
        table = "mesh" if "mesh" in data else "assign"
        raise InputError("this is for a plain model, not a building. Use `femrs expand` on the building first.", table)
    if data.get("mesh") is not None:
        from femrs.importers.mesh.linked_mesh import with_mesh

        path = spectrum_path(convert(data["mesh"], schema.MeshFile, units, "mesh").file, folder)
        data = with_mesh(data, path, units, log)
    return data if data.get("assign") is None else assigned(data, units, origins)
