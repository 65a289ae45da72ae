"""The model's JSON Schema, for editors. It is drawn from the same types that check a model."""

from __future__ import annotations

from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

import msgspec

from femrs.inputs.building.schema import WholeModel
from femrs.inputs.schema.core import FORMAT
from femrs.inputs.schema.values import Choice, Either, Name, NotNegative, Number, Positive

_LIMITS = {"min_length": "minItems", "max_length": "maxItems", "ge": "minimum", "le": "maximum"}
_PLAIN = {str: "string", bool: "boolean", float: "number"}


def json_schema() -> dict[str, Any]:
    definitions: dict[str, Any] = {}
    root = _table(WholeModel, definitions)
    root["properties"]["format"] = {"const": FORMAT}
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": f"femrs model, format {FORMAT}"}
    return head | root | {"definitions": dict(sorted(definitions.items()))}


def _schema(form: Any, definitions: dict[str, Any]) -> dict[str, Any]:
    origin, arguments = get_origin(form), get_args(form)
    if origin is Annotated:
        limits = {word: getattr(arguments[1], key) for key, word in _LIMITS.items()}
        return _schema(arguments[0], definitions) | {word: one for word, one in limits.items() if one is not None}
    if form is int:
        return {"type": ["integer", "string"], "pattern": r"^-?\$"}  # or a parameter
    if origin in (Union, UnionType):
        choices = [_schema(one, definitions) for one in arguments if one is not NoneType]
        return choices[0] if len(choices) == 1 else {"anyOf": choices}
    if origin is dict:
        return {"type": "object", "additionalProperties": _schema(arguments[1], definitions)}
    if origin in (list, tuple):
        size = (
            {} if origin is list or Ellipsis in arguments else dict.fromkeys(("minItems", "maxItems"), len(arguments))
        )
        return {"type": "array", "items": _schema(arguments[0], definitions)} | size
    if form in _PLAIN:
        return {"type": _PLAIN[form]}
    name = form.__name__ + "Table" * issubclass(form, msgspec.Struct)
    if name not in definitions:
        definitions[name] = _named(form, definitions)
    return {"$ref": f"#/definitions/{name}"}


def _named(form: Any, definitions: dict[str, Any]) -> dict[str, Any]:
    if issubclass(form, Either):
        return {"anyOf": [_schema(one, definitions) for one in form.forms()]}
    if issubclass(form, Choice):
        return {"enum": list(form.options)}
    if issubclass(form, Name):
        return {"type": ["string", "integer"]}
    if issubclass(form, Number):
        text = f'{form.kind.name.capitalize()}, bare or as text such as "2.5 {form.kind.example}".'
        least = (
            {"exclusiveMinimum": 0}
            if issubclass(form, Positive)
            else {"minimum": 0}
            if issubclass(form, NotNegative)
            else {}
        )
        return {"description": text, "type": ["number", "string"], "pattern": r"^\s*[-+.,0-9$]"} | least
    return _table(form, definitions)


def _table(form: Any, definitions: dict[str, Any]) -> dict[str, Any]:
    fields, config = msgspec.structs.fields(form), form.__struct_config__
    tag = {config.tag_field: {"const": config.tag}} if config.tag else {}
    return {
        "type": "object",
        "properties": tag | {field.encode_name: _schema(field.type, definitions) for field in fields},
        "required": [*tag, *(field.encode_name for field in fields if field.required)],
        "additionalProperties": False,
    }
