"""The model as users hold it: read from a file or built in Python, with the file's own words."""

from __future__ import annotations

import copy
import json
import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Self, get_args, get_type_hints

import msgspec

from femrs.common.files import whole_file
from femrs.common.messages import InputError, Log
from femrs.inputs import parameters
from femrs.inputs.building.schema import WholeModel
from femrs.inputs.incomplete import blanks, provisional_units
from femrs.inputs.model_file import Origins, Source, plain, pointing_at
from femrs.inputs.reference_checks import CheckedModel, check_model
from femrs.inputs.schema import core as schema
from femrs.inputs.spectra import spectrum_path
from femrs.inputs.validate import convert, refuse_newer, with_known_tag
from femrs.model.building_entries import BuildingEntries
from femrs.model.entries import FilePath, Name, Number
from femrs.model.resolve import written_out

_NAMING_FILES = ("spectra", "histories", "mesh", "measured")


@cache
def _tables() -> dict[str, Any]:
    return get_type_hints(WholeModel)


class Model(BuildingEntries):
    """A structure, its loads and what to compute. Arguments are the keys of docs/format.md.

    Each entry is checked as it is added. Names may be used before they are defined.
    """

    def __init__(self, *, force: str, length: str, title: str = "", gravity: Number | None = None) -> None:
        units = {"force": force, "length": length}
        head = {"format": schema.FORMAT, "title": title or None, "units": units, "gravity": gravity}
        self._start(plain(head), None)

    def _start(self, data: dict[str, Any], source: Source | None) -> None:
        self._source = source
        self._folder = source.path.parent.absolute() if source else Path.cwd()
        self._imported_from: list[Path] = []
        with pointing_at(source):
            refuse_newer(data)
            self._data, self._uses = parameters.resolved(data)
            self._units = provisional_units(self._data)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """A model from the tables of a file. `data` is copied."""
        model = cls.__new__(cls)
        model._start(plain(data), None)
        return model

    def to_dict(self) -> dict[str, Any]:
        """A copy of the model's tables as they were written, with full paths to its files."""
        data = plain(self._data)
        for entry in _with_files(data):
            entry["file"] = spectrum_path(entry["file"], self._folder).as_posix()
        return parameters.as_written(data, self._uses)

    def save(self, path: FilePath) -> None:
        """Write the model as JSON if the name ends in .json, else as TOML."""
        path = Path(path)
        with whole_file(path, self._inputs()) as stream:
            stream.write(self._text(path).encode())

    def _text(self, path: Path) -> str:
        """As a file at `path` would hold it."""
        from femrs.inputs.toml_writer import to_toml

        data = self._data | {key: plain(self._data[key]) for key in _NAMING_FILES if key in self._data}
        for entry in _with_files(data):
            file = spectrum_path(entry["file"], self._folder)
            same_drive = file.anchor == path.absolute().anchor
            entry["file"] = Path(os.path.relpath(file, path.parent) if same_drive else file).as_posix()
        data = parameters.as_written(data, self._uses)
        if path.suffix.lower() == ".json":
            return json.dumps(data, ensure_ascii=False)
        source = self._source
        if self._uses and source and not source.is_json and (text := parameters.rewritten(source.text, data)):
            return text
        return to_toml(data, blanks(data) if "imported" in data else {})

    def __repr__(self) -> str:
        tables = [
            (key, table) for key, table in self._data.items() if key not in ("units", "analysis", "mesh", "imported")
        ]
        counts = ", ".join(f"{len(table)} {key}" for key, table in tables if isinstance(table, dict) and table)
        return f"<Model {self._data.get('title', '')!r}: {counts or 'empty'}>"

    def _repr_html_(self) -> str:
        from femrs_viewer.notebook import html_of

        return html_of(self)

    @property
    def parameters(self) -> dict[str, Number]:
        """A copy of the named parameters' values."""
        return dict(self._data.get("parameters", {}))

    def add_parameter(self, name: str, value: Number | FilePath) -> None:
        """Entries that are added after it may write "$name" for its value."""
        if name in self._data.get("parameters", ()):
            raise InputError("this name is already taken. Use `with_parameters` to change it.", "parameters", name)
        parameters.check_entry(str(name), plain(value))
        self._data.setdefault("parameters", {})[str(name)] = plain(value)

    def with_parameters(self, /, **values: Number | FilePath) -> Self:
        """A new model in which these parameters have these values."""
        model = copy.copy(self)
        with pointing_at(self._source):
            data = parameters.with_values(self._data, self._uses, {key: plain(one) for key, one in values.items()})
            model._units = provisional_units(data)
        # Entries are never changed in place, so the two models can share them.
        model._data, model._uses = {key: copy.copy(table) for key, table in data.items()}, list(self._uses)
        return model

    def expand(self) -> Self:
        """The plain model of nodes and elements that this one stands for."""
        with pointing_at(self._source) as origins:
            tables = self._checked(origins, Log()).tables
            expanded = self.from_dict({key: table for key, table in tables.items() if key != "parameters"})
        expanded._folder = self._folder
        return expanded

    def _set(self, table: str, keys: dict[str, Any]) -> None:
        given, uses = parameters.resolved_entry(plain(keys, (table,)), self._data.get("parameters"), table)
        merged = self._data.get(table, {}) | given
        convert(merged, _tables()[table], self._units, table)
        self._data[table] = merged
        self._uses = [use for use in self._uses if use.place[0] != table or use.place[1] not in given] + uses

    def _add(self, table: str, name: Name, entry: object) -> None:
        key, form = str(name), get_args(_tables()[table])[1]
        if key in self._data.get(table, ()):
            raise InputError("this name is already taken. Choose another.", table, key)
        entry, uses = parameters.resolved_entry(plain(entry, (table, key)), self._data.get("parameters"), table, key)
        entry = with_known_tag(entry, form)
        convert(entry, form, self._units, table, key)
        self._data.setdefault(table, {})[key] = entry
        self._uses += uses

    def _inputs(self) -> list[Path]:
        files = [spectrum_path(entry["file"], self._folder) for entry in _with_files(self._data)]
        own = [self._folder / self._source.path.name] if self._source else []
        return [*own, *self._imported_from, *files]

    def _json(self) -> str:
        """With any mesh read in, so that results stand alone."""
        return msgspec.json.encode(self._written_out() if "mesh" in self._data else self._data).decode()

    def _written_out(self) -> dict[str, Any]:
        """Its tables with any mesh and assignments, though it may be unfinished. They are not a copy."""
        with pointing_at(self._source) as origins:
            return written_out(self._data, self._folder, origins, Log())

    def _checked(self, origins: Origins, log: Log) -> CheckedModel:
        if self._source and self._source.doubtful_line:
            log.warn(
                f"Line {self._source.doubtful_line} of the model is not Unicode text, and was read as "
                "Windows-1252. Accented names may be wrong; save the file as UTF-8."
            )
        for name in sorted(self.parameters.keys() - {use.name for use in self._uses}):
            log.warn(parameters.unused_text(name))
        with parameters.naming_parameters(self._uses):
            tables = written_out(self._data, self._folder, origins, log)
            return check_model(tables, self._folder, origins, log, "imported" in self._data or "mesh" in self._data)


def load_model(path: FilePath) -> Model:
    """Read a model from TOML or JSON. `check` and `run` look at its contents."""
    source = Source.read(Path(path))
    model = Model.__new__(Model)
    model._start(source.tables(), source)
    return model


def _with_files(data: dict[str, Any]) -> list[dict[str, Any]]:
    found, waiting = [], [data.get(table) for table in _NAMING_FILES]
    while waiting:
        entry = waiting.pop()
        if isinstance(entry, dict) and isinstance(entry.get("file"), str):
            found.append(entry)
        elif isinstance(entry, dict | list):
            waiting += entry.values() if isinstance(entry, dict) else entry
    return found
