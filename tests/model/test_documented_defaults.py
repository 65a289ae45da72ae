"""The defaults and keys in the docstrings of `Model` are those of the schema. Its signatures show only None."""

import ast
import inspect
import re
from typing import get_args, get_type_hints

import msgspec
import pytest
from numpydoc.docscrape import NumpyDocString

import femrs
from femrs.inputs.building import schema as building
from femrs.inputs.schema import core, histories, measured, support_groups

TABLE_TYPES = get_type_hints(building.WholeModel)
IRREGULAR_TABLES = {
    "add_capacity": "capacities",
    "add_history": "histories",
    "add_load_case": "loads",
    "add_spectrum": "spectra",
    "assign": "assign",
}
# These methods add a single value, not a table of keys.
VALUE_METHODS = {"add_mass", "add_node", "add_parameter", "add_support"}
METHODS = sorted({name for name in dir(femrs.Model) if name.startswith(("add_", "set_", "assign"))} - VALUE_METHODS)
# The nested tables whose defaults a docstring also states.
NESTED_TYPES = {
    "add_floor": [building.FloorLoads],
    "add_grid": [building.Ring],
    "add_history": [histories.RecordFile, histories.GroupRecords],
    "add_response": [support_groups.Coherency],
    "add_wall": [building.Opening],
    "set_measured": [measured.Sensor],
}


def list_fields(form):
    """Return the fields of every table type within an annotation."""
    if isinstance(form, type) and issubclass(form, msgspec.Struct):
        return list(msgspec.structs.fields(form))
    return [field for member in get_args(form) for field in list_fields(member)]


def list_table_fields(method):
    noun = method.partition("_")[2]
    table = IRREGULAR_TABLES.get(method) or (noun if noun in TABLE_TYPES else f"{noun}s")
    return list_fields(TABLE_TYPES[table])


def get_default(field):
    """Return a field's default value, or None if it is required or its default is absent or empty."""
    if field.default is msgspec.NODEFAULT:
        return None
    return field.default.value if isinstance(field.default, core.Damping) else field.default


@pytest.mark.parametrize("method", METHODS)
def test_each_argument_states_the_default_of_the_schema(method):
    fields = {field.encode_name: field for field in list_table_fields(method)}
    for parameter in NumpyDocString(inspect.getdoc(getattr(femrs.Model, method)))["Parameters"]:
        default_text = parameter.type.partition(", default ")[2]
        stated = ast.literal_eval(default_text) if default_text else None
        for name in fields.keys() & set(parameter.name.split(", ")):
            assert stated == get_default(fields[name]), name
            assert parameter.type.endswith("optional") == (stated is None and not fields[name].required), name


@pytest.mark.parametrize("method", METHODS)
def test_each_key_is_documented_with_the_default_of_the_schema(method):
    text = " ".join(inspect.getdoc(getattr(femrs.Model, method)).split())
    arguments = inspect.signature(getattr(femrs.Model, method)).parameters
    fields = [field for field in list_table_fields(method) if field.encode_name not in arguments]
    fields += [field for form in NESTED_TYPES.get(method, ()) for field in list_fields(form)]
    assert [field.encode_name for field in fields if f"``{field.encode_name}``" not in text] == []
    stated = re.findall(r"``(\w+)`` \([^()]*, default (\([^()]*\)|[^()]*)\)", text)
    expected = {(field.encode_name, get_default(field)) for field in fields if get_default(field) is not None}
    assert {(key, ast.literal_eval(default_text)) for key, default_text in stated} == expected
