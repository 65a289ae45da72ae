"""The public `Model` class, which is read from a file or built in Python, and `load_model`."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from femrs.common.files import write_atomically
from femrs.common.messages import InputError, Log
from femrs.inputs import parameters
from femrs.inputs.incomplete import read_provisional_units
from femrs.inputs.model_file import ModelFile, to_plain_data, with_source_location
from femrs.inputs.schema import core as schema
from femrs.inputs.spectra import resolve_path
from femrs.model.building_entries import BuildingEntries
from femrs.model.definition import ModelDefinition, find_file_entries
from femrs.model.entries import FilePath, Name, Number


class Model(BuildingEntries):
    """A structure with its loads, and the analyses to run on it.

    Each ``add_`` or ``set_`` method writes one table of the model file, and its arguments are that table's keys
    (docs/format.md and docs/building.md). An argument that is left as None takes its documented default.

    A bare number is in the model's units. Time is in seconds and angles are in degrees, so the unit of mass is
    force·s²/length, which is tonnes for kN and m. Any number may instead be text with a unit, such as "25 GPa".

    Each entry's values are checked when it is added. Names may be used before they are defined, and are checked by
    `femrs.check` and `femrs.run`. The integer 7 and the text "7" are the same name.

    Parameters
    ----------
    force : {"N", "kN", "MN", "kgf", "tonf", "lbf", "kip"}
        The unit of force.
    length : {"mm", "cm", "m", "in", "ft"}
        The unit of length.
    title : str, default ""
        The title of the results and the report.
    gravity : float or str, optional
        The acceleration of gravity, in length/s². By default, it is 9.80665 m/s².

    Attributes
    ----------
    parameters : dict
        A copy of the values of the named parameters.

    Raises
    ------
    InputError
        If a unit or `gravity` is not valid.

    Examples
    --------
    A mass of 10 t on a spring of 1000 kN/m has a period of 2π·√(m/k). Under 0.5 g, its base shear is half its weight.

    >>> model = femrs.Model(force="kN", length="m", gravity=10)
    >>> model.add_node("top", 0, 0, 3)
    >>> model.add_spring("post", ["top"], {"ux": 1000})
    >>> model.add_mass("top", {"ux": 10})
    >>> model.add_spectrum("flat", unit="g", periods=[0, 4], values=[0.5, 0.5])
    >>> model.add_response("quake", spectrum="flat")
    >>> results = femrs.run(model)
    >>> round(float(results.modes.period[0]), 3)
    0.628
    >>> round(float(results.responses["quake"].base["fx"]), 1)
    50.0
    """

    def __init__(self, *, force: str, length: str, title: str = "", gravity: Number | None = None) -> None:
        units = {"force": force, "length": length}
        header = {"format": schema.FORMAT, "title": title or None, "units": units, "gravity": gravity}
        self._definition = ModelDefinition.from_tables(to_plain_data(header))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Create a model from the tables of a model file.

        Parameters
        ----------
        data : dict
            The tables, including "format" and "units". They are copied. Relative paths start from the working folder.

        Returns
        -------
        Model
            The new model. Its entries are checked by `femrs.check` and `femrs.run`.

        Raises
        ------
        InputError
            If the format, the units, the gravity or the parameters are not valid.

        Examples
        --------
        >>> femrs.Model.from_dict({"format": 1, "units": {"force": "kN", "length": "m"}, "nodes": {"A": [0, 0, 0]}})
        <Model '': 1 nodes>
        """
        model = cls.__new__(cls)
        model._definition = ModelDefinition.from_tables(to_plain_data(data))
        return model

    def to_dict(self) -> dict[str, Any]:
        """Return a copy of the model's tables.

        Returns
        -------
        dict
            The tables as they were written, with their units and parameter references, but with absolute paths.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_node("A", 0, 0, "3500 mm")
        >>> model.to_dict()
        {'format': 1, 'units': {'force': 'kN', 'length': 'm'}, 'nodes': {'A': [0, 0, '3500 mm']}}
        """
        data = to_plain_data(self._definition.tables)
        for entry in find_file_entries(data):
            entry["file"] = resolve_path(entry["file"], self._definition.folder).as_posix()
        return parameters.restore_references(data, self._definition.uses)

    def save(self, path: FilePath) -> None:
        """Write the model to a file.

        Parameters
        ----------
        path : str or path-like
            The file to write: JSON if its name ends in ".json", and otherwise TOML. Paths within the model are written
            relative to it.

        Raises
        ------
        InputError
            If `path` is one of the model's own input files, or cannot be written.

        Examples
        --------
        >>> model = femrs.load_model("pavilion.toml")
        >>> model.save("pavilion.json")
        >>> femrs.load_model("pavilion.json").to_dict() == model.to_dict()
        True
        """
        path = Path(path)
        with write_atomically(path, self._definition.list_input_files()) as stream:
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
        from femrs_viewer.notebook import build_notebook_html

        return build_notebook_html(self)

    @property
    def parameters(self) -> dict[str, Number]:
        """A copy of the values of the named parameters, as a dictionary by name. Values are as they were written."""
        return dict(self._definition.tables.get("parameters", {}))

    def add_parameter(self, name: str, value: Number | FilePath) -> None:
        """Add a named parameter.

        Entries that are added afterwards may write "$name" for its value, or "-$name" for its negative.

        Parameters
        ----------
        name : str
            The name, which starts with a letter and contains only letters, digits, _ and -.
        value : float or str or path-like
            A number in the model's units, text such as "30 GPa", a name or a path.

        Raises
        ------
        InputError
            If the name or the value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_parameter("modulus", "30 GPa")
        >>> model.add_material("concrete", E="$modulus", nu=0.2)
        >>> model.parameters
        {'modulus': '30 GPa'}
        """
        if name in self._definition.tables.get("parameters", ()):
            raise InputError("this name is already taken. Use `with_parameters` to change it.", "parameters", name)
        parameters.check_parameter(str(name), to_plain_data(value))
        self._definition.tables.setdefault("parameters", {})[str(name)] = to_plain_data(value)

    def with_parameters(self, /, **values: Number | FilePath) -> Self:
        """Return a new model in which some parameters have other values.

        Parameters
        ----------
        **values : float or str or path-like
            The new value of each parameter, by name. A parameter that was written with a unit needs a unit here too.

        Returns
        -------
        Model
            The new model. The original is not changed.

        Raises
        ------
        InputError
            If a parameter is not defined or is never used, or a value is not valid.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_parameter("modulus", "30 GPa")
        >>> model.add_material("concrete", E="$modulus", nu=0.2)
        >>> model.with_parameters(modulus="25 GPa").parameters
        {'modulus': '25 GPa'}
        """
        old = self._definition
        with with_source_location(old.source):
            new_values = {name: to_plain_data(value) for name, value in values.items()}
            tables = parameters.replace_values(old.tables, old.uses, new_values)
            units = read_provisional_units(tables)
        # Entries are never changed in place, so the two models can share them.
        tables = {key: copy.copy(table) for key, table in tables.items()}
        model = copy.copy(self)
        model._definition = replace(old, tables=tables, uses=list(old.uses), units=units)
        return model

    def expand(self) -> Self:
        """Return the equivalent plain model of nodes and elements.

        Returns
        -------
        Model
            A new model in which any building, mesh, assignments and parameters are written out.

        Raises
        ------
        InputError
            If the model is not valid.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_material("concrete", E="30 GPa", nu=0.2)
        >>> model.add_section("column", "circle", material="concrete", diameter=0.5)
        >>> model.set_building(storeys=[{"name": "L1..L2", "height": 3}])
        >>> model.add_columns("mast", [[0, 0]], "column")
        >>> list(model.expand().to_dict()["nodes"])
        ['0,0/base', '0,0/L1', '0,0/L2']
        """
        with with_source_location(self._definition.source) as origins:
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
    """Read a model from a TOML or JSON file.

    Parameters
    ----------
    path : str or path-like
        The model file. Relative paths within it start from its folder.

    Returns
    -------
    Model
        The model. Its entries are checked by `femrs.check` and `femrs.run`, whose errors give the file and the line.

    Raises
    ------
    InputError
        If the file cannot be read or parsed, or its format, units, gravity or parameters are not valid.

    Examples
    --------
    >>> model = femrs.load_model("pavilion.toml")
    >>> model.to_dict()["units"]
    {'force': 'kN', 'length': 'm'}
    """
    source = ModelFile.from_path(Path(path))
    return wrap_definition(ModelDefinition.from_tables(source.parse(), source))


def get_definition(model: Model) -> ModelDefinition:
    """Return the tables behind a model, for use inside femrs. They are not a copy."""
    return model._definition


def wrap_definition(definition: ModelDefinition) -> Model:
    """Return the public `Model` for this definition."""
    model = Model.__new__(Model)
    model._definition = definition
    return model
