"""The JSON Schema of the model file, for editors. It is generated from the same types that validate a model."""

from __future__ import annotations

from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

import msgspec

from femrs.inputs.building.schema import WholeModel
from femrs.inputs.schema.core import FORMAT
from femrs.inputs.schema.values import Choice, Either, Name, NotNegative, Number, Positive

_LIMIT_KEYWORDS = {"min_length": "minItems", "max_length": "maxItems", "ge": "minimum", "le": "maximum"}
_JSON_TYPES = {str: "string", bool: "boolean", float: "number"}


def build_json_schema() -> dict[str, Any]:
    """Return the JSON Schema (draft 7) of a model file."""
    definitions: dict[str, Any] = {}
    root = _build_table_schema(WholeModel, definitions)
    root["properties"]["format"] = {"const": FORMAT}
    header = {"$schema": "http://json-schema.org/draft-07/schema#", "title": f"femrs model, format {FORMAT}"}
    return header | root | {"definitions": dict(sorted(definitions.items()))}


def _build_schema(form: Any, definitions: dict[str, Any]) -> dict[str, Any]:
    """Return the schema of a type annotation, and add the classes that it uses to `definitions`."""
    origin = get_origin(form)
    arguments = get_args(form)
    if origin is Annotated:
        limits = {keyword: getattr(arguments[1], key) for key, keyword in _LIMIT_KEYWORDS.items()}
        limits = {keyword: limit for keyword, limit in limits.items() if limit is not None}
        return _build_schema(arguments[0], definitions) | limits
    if form is int:
        return {"type": ["integer", "string"], "pattern": r"^-?\$"}  # a string must refer to a parameter
    if origin in (Union, UnionType):
        choices = [_build_schema(member, definitions) for member in arguments if member is not NoneType]
        return choices[0] if len(choices) == 1 else {"anyOf": choices}
    if origin is dict:
        return {"type": "object", "additionalProperties": _build_schema(arguments[1], definitions)}
    if origin in (list, tuple):
        array: dict[str, Any] = {"type": "array", "items": _build_schema(arguments[0], definitions)}
        if origin is tuple and Ellipsis not in arguments:
            array |= {"minItems": len(arguments), "maxItems": len(arguments)}
        return array
    if form in _JSON_TYPES:
        return {"type": _JSON_TYPES[form]}
    name = f"{form.__name__}Table" if issubclass(form, msgspec.Struct) else form.__name__
    if name not in definitions:
        definitions[name] = _build_class_schema(form, definitions)
    return {"$ref": f"#/definitions/{name}"}


def _build_class_schema(form: Any, definitions: dict[str, Any]) -> dict[str, Any]:
    if issubclass(form, Either):
        return {"anyOf": [_build_schema(member, definitions) for member in form.get_forms()]}
    if issubclass(form, Choice):
        return {"enum": list(form.options)}
    if issubclass(form, Name):
        return {"type": ["string", "integer"]}
    if issubclass(form, Number):
        return _build_number_schema(form)
    return _build_table_schema(form, definitions)


def _build_number_schema(form: type[Number]) -> dict[str, Any]:
    number: dict[str, Any] = {
        "description": f'{form.kind.name.capitalize()}, bare or as text such as "2.5 {form.kind.example}".',
        "type": ["number", "string"],
        "pattern": r"^\s*[-+.,0-9$]",
    }
    if issubclass(form, Positive):
        number["exclusiveMinimum"] = 0
    elif issubclass(form, NotNegative):
        number["minimum"] = 0
    return number


def _build_table_schema(form: Any, definitions: dict[str, Any]) -> dict[str, Any]:
    fields = msgspec.structs.fields(form)
    config = form.__struct_config__
    tag = {config.tag_field: {"const": config.tag}} if config.tag else {}
    return {
        "type": "object",
        "properties": tag | {field.encode_name: _build_schema(field.type, definitions) for field in fields},
        "required": [*tag, *(field.encode_name for field in fields if field.required)],
        "additionalProperties": False,
    }
