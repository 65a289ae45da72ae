"""The model as users hold it: read from a file or built in Python, with the file's own words."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from femrs.common.files import whole_file
from femrs.common.messages import InputError, Log
from femrs.inputs import parameters
from femrs.inputs.incomplete import provisional_units
from femrs.inputs.model_file import Source, plain, pointing_at
from femrs.inputs.schema import core as schema
from femrs.inputs.spectra import spectrum_path
from femrs.model.building_entries import BuildingEntries
from femrs.model.definition import ModelDefinition, find_file_entries
from femrs.model.entries import FilePath, Name, Number


class Model(BuildingEntries):
    """A structure, its loads and what to compute. Arguments are the keys of docs/format.md.

    Each entry is checked as it is added. Names may be used before they are defined.
    """

    def __init__(self, *, force: str, length: str, title: str = "", gravity: Number | None = None) -> None:
        units = {"force": force, "length": length}
        head = {"format": schema.FORMAT, "title": title or None, "units": units, "gravity": gravity}
        self._definition = ModelDefinition.from_tables(plain(head))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """A model from the tables of a file. `data` is copied."""
        model = cls.__new__(cls)
        model._definition = ModelDefinition.from_tables(plain(data))
        return model

    def to_dict(self) -> dict[str, Any]:
        """A copy of the model's tables as they were written, with full paths to its files."""
        data = plain(self._definition.tables)
        for entry in find_file_entries(data):
            entry["file"] = spectrum_path(entry["file"], self._definition.folder).as_posix()
        return parameters.restore_references(data, self._definition.uses)

    def save(self, path: FilePath) -> None:
        """Write the model as JSON if the name ends in .json, else as TOML."""
        path = Path(path)
        with whole_file(path, self._definition.list_input_files()) as stream:
            stream.write(self._definition.to_text(path).encode())

    def __repr__(self) -> str:
        tables = [
            (key, table)
            for key, table in self._definition.tables.items()
            if key not in ("units", "analysis", "mesh", "imported")
        ]
        counts = ", ".join(f"{len(table)} {key}" for key, table in tables if isinstance(table, dict) and table)
        return f"<Model {self._definition.tables.get('title', '')!r}: {counts or 'empty'}>"

    def _repr_html_(self) -> str:
        from femrs_viewer.notebook import html_of

        return html_of(self)

    @property
    def parameters(self) -> dict[str, Number]:
        """A copy of the named parameters' values."""
        return dict(self._definition.tables.get("parameters", {}))

    def add_parameter(self, name: str, value: Number | FilePath) -> None:
        """Entries that are added after it may write "$name" for its value."""
        if name in self._definition.tables.get("parameters", ()):
            raise InputError("this name is already taken. Use `with_parameters` to change it.", "parameters", name)
        parameters.check_parameter(str(name), plain(value))
        self._definition.tables.setdefault("parameters", {})[str(name)] = plain(value)

    def with_parameters(self, /, **values: Number | FilePath) -> Self:
        """A new model in which these parameters have these values."""
        old = self._definition
        with pointing_at(old.source):
            new_values = {name: plain(value) for name, value in values.items()}
            tables = parameters.replace_values(old.tables, old.uses, new_values)
            units = provisional_units(tables)
        # Entries are never changed in place, so the two models can share them.
        tables = {key: copy.copy(table) for key, table in tables.items()}
        model = copy.copy(self)
        model._definition = replace(old, tables=tables, uses=list(old.uses), units=units)
        return model

    def expand(self) -> Self:
        """The plain model of nodes and elements that this one stands for."""
        with pointing_at(self._definition.source) as origins:
            tables = self._definition.expand_and_check(origins, Log()).tables
            expanded = self.from_dict({key: table for key, table in tables.items() if key != "parameters"})
        expanded._definition.folder = self._definition.folder
        expanded._definition.repeats_import_log = self._definition.repeats_import_log
        return expanded

    def _set(self, table: str, keys: dict[str, Any]) -> None:
        self._definition.set_table(table, keys)

    def _add(self, table: str, name: Name, entry: object) -> None:
        self._definition.add_entry(table, name, entry)


def load_model(path: FilePath) -> Model:
    """Read a model from TOML or JSON. `check` and `run` look at its contents."""
    source = Source.from_path(Path(path))
    return wrap_definition(ModelDefinition.from_tables(source.parse(), source))


def get_definition(model: Model) -> ModelDefinition:
    """Return the tables behind a model, for use inside femrs. They are not a copy."""
    return model._definition


def wrap_definition(definition: ModelDefinition) -> Model:
    """Return the model that users hold for this definition."""
    model = Model.__new__(Model)
    model._definition = definition
    return model
