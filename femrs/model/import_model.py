"""Import of another program's file or mesh as a model."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from femrs.common.messages import InputError, quote
from femrs.common.units import UnitSystem
from femrs.importers.floors import add_floors
from femrs.importers.formats import PROPRIETARY_FORMATS, describe_suffixes, find_format
from femrs.importers.import_log import ImportLog
from femrs.importers.mesh.in_memory import read_mesh_object
from femrs.importers.protocol import ImportedTables, ImportOptions
from femrs.importers.summary import add_base_group, summarise_import
from femrs.inputs.model_file import ModelFile
from femrs.inputs.schema import core as schema
from femrs.inputs.validate import convert
from femrs.model.definition import ModelDefinition
from femrs.model.model import Model, wrap_definition

# The tables that a user reads and edits are written before the thousands of nodes.
_LEADING_TABLES = ("format", "title", "units", "gravity", "imported", "materials", "sections", "diaphragms")


def import_model(
    source: Any,
    *,
    units: str | Sequence[str] | None = None,
    up: str = "z",
    merge: float | str | None = None,
    split: bool = False,
    floors: bool = False,
) -> Model:
    """Import another program's file, or a mesh in memory, as a model.

    femrs never invents a unit or a section, so a model that comes from a bare mesh must be given its materials,
    sections and supports before it can run. docs/importing.md lists what is carried over from each format.

    Parameters
    ----------
    source : str, os.PathLike, meshio.Mesh, pyvista.DataSet or pyvista.MultiBlock
        The file or the mesh. The suffix of a file selects the reader: ETABS (.e2k, .$et), SAP2000 (.s2k, .$2k),
        IFC, Gmsh, Abaqus, Nastran, MED, VTK, DXF, or any other format that meshio reads.
    units : str or sequence of str, optional
        The force and length units of the source's numbers, as in ``"kN,m"`` or ``("kN", "m")``. Nothing is
        converted. They override the length unit that a mesh or drawing states, but must agree with the units of an
        ETABS, SAP2000 or IFC file. By default the model has only the units that the file states.
    up : {"z", "x", "y", "-x", "-y", "-z"}, default "z"
        The axis of a mesh that points upward. The mesh is rotated, with its supports, loads and sections, so that
        this axis becomes Z.
    merge : float or str, optional
        The distance within which the nodes of a mesh are merged, as a number in the source's length unit or with a
        unit, as in ``"2 mm"``. Zero merges none. The default is 1e-5 of the mesh's extent, and at most 1e-3 of the
        size of a typical cell.
    split : bool, default False
        Whether to divide the lines of a mesh where they cross, and at nodes that lie on them.
    floors : bool, default False
        Whether to add a rigid diaphragm at each level where beams or slabs span at least half of the plan. The
        lowest level and supported levels get none, and no mass is added.

    Returns
    -------
    Model
        The imported model. Its import log is ``model.to_dict()["imported"]``, which holds a list of sentences under
        "summary" and, where there are any, under "notes", "approximations", "omissions" and "warnings".

    Raises
    ------
    InputError
        If the source is missing, damaged, too large or of an unknown format, or if an option is invalid or does not
        apply to the format. `up`, `merge` and `split` do not apply to ETABS, SAP2000 and IFC files.
    RuntimeError
        If the source is an IFC file and IfcOpenShell is not installed.

    Examples
    --------
    Import a column 3 m high, and complete the model. Its mass is 2.4 t/m3 x 0.25 m2 x 3 m.

    >>> import meshio
    >>> mesh = meshio.Mesh([[0, 0, 0], [0, 0, 3]], [("line", [[0, 1]])])
    >>> model = femrs.import_model(mesh, units="kN,m")
    >>> model.to_dict()["imported"]["summary"][1]
    'Extent in X, Y and Z: 0 x 0 x 3 m'
    >>> model.add_material("C30", E="30 GPa", nu=0.2, density=2.4)
    >>> model.add_section("frames", "rect", material="C30", depth=0.5, width=0.5)
    >>> model.assign("base", support="fixed")
    >>> round(float(femrs.run(model).total_mass["x"]), 3)
    1.8
    """
    given_units = _parse_units(units)
    options = ImportOptions(given_units.get("length", ""), up, merge, split)
    log = ImportLog()
    path = Path(os.fspath(source)) if isinstance(source, str | os.PathLike) else None
    if path:
        tables, included_files = _read_file(path, log, options)
        _check_units_agree(tables.get("units", {}), given_units, path)
    else:
        tables, included_files = read_mesh_object(source, log, options)
    add_base_group(tables, log)
    if floors:
        add_floors(tables, log)

    known_units = tables.pop("units", {}) | given_units
    tables |= {"format": schema.FORMAT, "imported": {}}
    if known_units:
        tables["units"] = dict(sorted(known_units.items()))
    tables["imported"] = {
        "summary": summarise_import(tables, path.name if path else "a mesh in memory"),
        **log.to_table(),
    }
    ordered = {key: tables[key] for key in (*_LEADING_TABLES, *tables) if key in tables}
    # The source has no text, so input errors name the file but no line.
    definition = ModelDefinition.from_tables(ordered, ModelFile(path, "", 0) if path else None)
    definition.imported_from = [file.absolute() for file in included_files]
    definition.repeats_import_log = True
    return wrap_definition(definition)


def _read_file(path: Path, log: ImportLog, options: ImportOptions) -> ImportedTables:
    """Check that the file can be imported with these options, and read it."""
    suffix = path.suffix.lower()
    if suffix in PROPRIETARY_FORMATS:
        raise InputError(f"this is {PROPRIETARY_FORMATS[suffix]}.", file=str(path))
    if suffix in (".toml", ".json"):
        raise InputError("this is a model already, so it does not need to be imported.", file=str(path))
    file_format = find_format(path)
    if file_format is None:
        raise InputError(f"this file cannot be imported: its suffix must be {describe_suffixes()}.", file=str(path))
    if os.path.isfile(path) and not os.path.getsize(path):
        raise InputError("the file is empty. Export or copy it again.", file=str(path))
    if not file_format.is_mesh and options.find_mesh_options() - set(file_format.options):
        problem = f"up, merge and split are for meshes, and do not apply to {file_format.name} files. Leave them out."
        raise InputError(problem, file=str(path))
    return file_format.read(path, log, options)


def _check_units_agree(file_units: dict[str, str], given_units: dict[str, str], path: Path) -> None:
    """Reject units that differ from those in which the file was read."""
    for quantity, unit in file_units.items():
        if given_units.get(quantity, unit).lower() != unit.lower():
            problem = f"the file has units of its own, so it is imported in {unit}, not {given_units[quantity]}."
            raise InputError(f"{problem} Leave the units out.", file=str(path))


def _parse_units(units: str | Sequence[str] | None) -> dict[str, str]:
    """Return the `units` argument as a model's `units` table, which is empty if none are given."""
    if units is None:
        return {}
    words = re.split(r"[\s,;/-]+", units.strip()) if isinstance(units, str) else list(units)
    if len(words) != 2:
        raise InputError(f"expected a force and a length, as in kN,m or lbf,in, not {quote(units)}.", "units")
    parsed = convert(
        {"force": words[0], "length": words[1]}, schema.Units, UnitSystem.with_standard_gravity("N", "m"), "units"
    )
    return {"force": str(parsed.force), "length": str(parsed.length)}
