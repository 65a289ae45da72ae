"""The tables behind a `Model`, and the steps from them to a checked plain model.

`Model` offers only what users may rely on. The rest of femrs works with its `ModelDefinition`.
"""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Self, get_args, get_type_hints

import msgspec

from femrs.common.messages import InputError, Log
from femrs.common.units import UnitSystem
from femrs.inputs import parameters
from femrs.inputs.building.schema import WholeModel
from femrs.inputs.incomplete import list_blanks, read_provisional_units
from femrs.inputs.model_file import ModelFile, Origins, to_plain_data, with_source_location
from femrs.inputs.parameters import ParameterUse
from femrs.inputs.reference_checks import CheckedModel, check_model
from femrs.inputs.spectra import resolve_path
from femrs.inputs.validate import convert, normalise_tag, reject_newer_format
from femrs.model.resolve import resolve_mesh_and_groups

_TABLES_WITH_FILES = ("spectra", "histories", "mesh", "measured")
_IMPORT_LOG_PREFIXES = {
    "summary": "",
    "notes": "",
    "approximations": "Approximated on import: ",
    "omissions": "Left out on import: ",
}


@cache
def _get_table_types() -> dict[str, Any]:
    return get_type_hints(WholeModel)


@dataclass(eq=False)
class ModelDefinition:
    """A model's tables as the user gave them, and where they came from.

    Attributes
    ----------
    tables : dict
        The raw tables, with each parameter's value in place of its name.
    uses : list of ParameterUse
        The places in `tables` that were written as a parameter's name.
    units : UnitSystem
        The model's units, or provisional ones if an imported model lacks them.
    source : ModelFile or None
        The file that was read, for the line numbers of input errors.
    folder : Path
        The folder that relative paths start from.
    imported_from : list of Path
        The files of another program that the model was made from. No output may overwrite them.
    repeats_import_log : bool
        Whether each run repeats the import log as notes. This is true until an imported model is saved.
    """

    tables: dict[str, Any]
    uses: list[ParameterUse]
    units: UnitSystem
    source: ModelFile | None = None
    folder: Path = field(default_factory=Path.cwd)
    imported_from: list[Path] = field(default_factory=list)
    repeats_import_log: bool = False

    @classmethod
    def from_tables(cls, tables: dict[str, Any], source: ModelFile | None = None) -> Self:
        """Return the definition of these raw tables, with their parameters filled in."""
        folder = source.path.parent.absolute() if source else Path.cwd()
        with with_source_location(source):
            reject_newer_format(tables)
            tables, uses = parameters.resolve_parameters(tables)
            return cls(tables, uses, read_provisional_units(tables), source, folder)

    def set_table(self, table: str, keys: dict[str, Any]) -> None:
        """Check these keys, and merge them into a table that has no named entries, such as `analysis`."""
        values, uses = parameters.resolve_entry(to_plain_data(keys, (table,)), self.tables.get("parameters"), table)
        merged = self.tables.get(table, {}) | values
        convert(merged, _get_table_types()[table], self.units, table)
        self.tables[table] = merged
        self.uses = [use for use in self.uses if use.place[0] != table or use.place[1] not in values] + uses

    def add_entry(self, table: str, name: str | int, entry: object) -> None:
        """Check an entry, and add it to a table under a new name."""
        key = str(name)
        form = get_args(_get_table_types()[table])[1]
        if key in self.tables.get(table, ()):
            raise InputError("this name is already taken. Choose another.", table, key)
        entry, uses = parameters.resolve_entry(
            to_plain_data(entry, (table, key)), self.tables.get("parameters"), table, key
        )
        entry = normalise_tag(entry, form)
        convert(entry, form, self.units, table, key)
        self.tables.setdefault(table, {})[key] = entry
        self.uses += uses

    def list_input_files(self) -> list[Path]:
        """Return every file that the model reads, so that no output overwrites one."""
        files = [resolve_path(entry["file"], self.folder) for entry in find_file_entries(self.tables)]
        model_files = [self.folder / self.source.path.name] if self.source else []
        return [*model_files, *self.imported_from, *files]

    def to_text(self, path: Path) -> str:
        """Return the model as a file at `path` would hold it."""
        from femrs.inputs.toml_writer import to_toml

        data = self.tables | {key: to_plain_data(self.tables[key]) for key in _TABLES_WITH_FILES if key in self.tables}
        for entry in find_file_entries(data):
            file = resolve_path(entry["file"], self.folder)
            same_drive = file.anchor == path.absolute().anchor
            entry["file"] = Path(os.path.relpath(file, path.parent) if same_drive else file).as_posix()
        data = parameters.restore_references(data, self.uses)
        if path.suffix.lower() == ".json":
            return json.dumps(data, ensure_ascii=False)
        if self.uses and self.source and not self.source.is_json:
            text = parameters.update_toml_text(self.source.text, data)
            if text:
                return text
        return to_toml(data, list_blanks(data) if "imported" in data else {})

    def to_json(self) -> str:
        """Return the tables as JSON with any mesh read in, so that saved results stand alone."""
        return msgspec.json.encode(self.resolve_tables() if "mesh" in self.tables else self.tables).decode()

    def resolve_tables(self) -> dict[str, Any]:
        """Return the tables with any mesh and assignments written out. They may be incomplete, and are not a copy."""
        with with_source_location(self.source) as origins:
            return resolve_mesh_and_groups(self.tables, self.folder, origins, Log())

    def expand_and_check(self, origins: Origins, log: Log) -> CheckedModel:
        """Return the plain model that the tables stand for, with every name and option checked."""
        if self.repeats_import_log:
            for kind, prefix in _IMPORT_LOG_PREFIXES.items():
                for text in self.tables.get("imported", {}).get(kind, ()):
                    log.note(f"{prefix}{text.removesuffix('.')}.")
        if self.source and self.source.non_unicode_line:
            log.warn(
                f"Line {self.source.non_unicode_line} of the model is not Unicode text, and was read as "
                "Windows-1252. Accented names may be wrong; save the file as UTF-8."
            )
        for name in sorted(dict(self.tables.get("parameters", {})).keys() - {use.name for use in self.uses}):
            log.warn(parameters.format_unused_warning(name))
        with parameters.with_parameter_names(self.uses):
            tables = resolve_mesh_and_groups(self.tables, self.folder, origins, log)
            is_imported = "imported" in self.tables or "mesh" in self.tables
            return check_model(tables, self.folder, origins, log, is_imported)


def find_file_entries(tables: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the entries that name a file, such as spectra and records."""
    file_entries = []
    pending = [tables.get(table) for table in _TABLES_WITH_FILES]
    while pending:
        entry = pending.pop()
        if isinstance(entry, dict) and isinstance(entry.get("file"), str):
            file_entries.append(entry)
        elif isinstance(entry, dict | list):
            pending += entry.values() if isinstance(entry, dict) else entry
    return file_entries
