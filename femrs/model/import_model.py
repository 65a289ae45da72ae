"""A file or a mesh of another program, as a model with an account of the import."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from femrs.common.messages import InputError, quoted
from femrs.common.units import UnitSystem
from femrs.importers.floors import add_floors
from femrs.importers.formats import BINARY, PROGRAMS, is_foreign, suffix_of
from femrs.importers.import_log import Account
from femrs.importers.mesh.reading import Options, read_mesh
from femrs.importers.summary import add_base, summary
from femrs.inputs.model_file import Source, plain
from femrs.inputs.schema import core as schema
from femrs.inputs.validate import convert
from femrs.model.definition import ModelDefinition
from femrs.model.model import Model, wrap_definition

# What a user reads and edits comes before the thousands of nodes.
_FIRST = ("format", "title", "units", "gravity", "imported", "materials", "sections", "diaphragms")


def import_model(
    source: Any,
    *,
    units: str | Sequence[str] | None = None,
    up: str = "z",
    merge: float | str | None = None,
    split: bool = False,
    floors: bool = False,
) -> Model:
    """A model from a path, a meshio.Mesh or a PyVista mesh. docs/importing.md explains the options.

    `units` are those of the source's numbers, as in "kN,m". The account is `model.to_dict()["imported"]`.
    """
    given, account = _units(units), Account()
    path = Path(os.fspath(source)) if isinstance(source, str | os.PathLike) else None
    suffix, inputs = suffix_of(path) if path else "", list[Path]()
    if suffix in BINARY:
        raise InputError(f"this is {BINARY[suffix]}.", file=str(path))
    if path and not is_foreign(path):
        kinds = ".e2k .$et .s2k .$2k .ifc .msh .inp .bdf .med .vtk .vtu .dxf, or one that meshio reads"
        problem = "this is a model already." if suffix in (".toml", ".json") else f"its suffix must be {kinds}."
        raise InputError(problem, file=str(path))
    if path and os.path.isfile(path) and not os.path.getsize(path):
        raise InputError("the file is empty. Export or copy it again.", file=str(path))
    if path and suffix in PROGRAMS:
        if (up.lower(), merge, split) != ("z", None, False):
            raise InputError("up, merge and split are for meshes. Leave them out.", file=str(path))
        tables = plain(import_module(f"femrs.importers.{PROGRAMS[suffix]}.reader").read(path, account))
        for key, unit in tables.get("units", {}).items():
            if given.get(key, unit).lower() != unit.lower():
                problem = f"it is imported in {unit}, not {given[key]}, since it has units of its own. Leave them out."
                raise InputError(problem, file=str(path))
    else:
        tables, inputs = read_mesh(path or source, account, Options(given.get("length", ""), up, merge, split))
    add_base(tables, account)
    if floors:
        add_floors(tables, account)
    known = tables.pop("units", {}) | given
    tables |= {"format": schema.FORMAT, "imported": {}} | ({"units": dict(sorted(known.items()))} if known else {})
    tables["imported"] = {"summary": summary(tables, path.name if path else "a mesh in memory"), **account.table()}
    ordered = {key: tables[key] for key in (*_FIRST, *tables) if key in tables}
    # With no text, its input errors name the file but no line.
    definition = ModelDefinition.from_tables(ordered, Source(path, "", 0) if path else None)
    definition.imported_from = [one.absolute() for one in inputs]
    definition.repeats_import_log = True
    return wrap_definition(definition)


def _units(units: str | Sequence[str] | None) -> dict[str, str]:
    if units is None:
        return {}
    words = re.split(r"[\s,;/-]+", units.strip()) if isinstance(units, str) else list(units)
    if len(words) != 2:
        raise InputError(f"expected a force and a length, as in kN,m or lbf,in, not {quoted(units)}.", "units")
    named = convert({"force": words[0], "length": words[1]}, schema.Units, UnitSystem.standard("N", "m"), "units")
    return {"force": str(named.force), "length": str(named.length)}
