"""Conversion of raw tables to the types of the schema.

msgspec does the conversion. When it fails, this module finds the value at fault and explains how to fix it.
Throughout, a `form` is a type annotation from the schema, and a `place` is the path of keys to a value.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

import msgspec

from femrs.common.messages import InputError, Place, quote, suggest
from femrs.common.units import UnitSystem
from femrs.inputs.building.schema import COORDINATES_HINT, Coordinates, Point, WholeModel
from femrs.inputs.schema import core as schema
from femrs.inputs.schema.values import MAX_MAGNITUDE, Either, Gravity, Length, Name, describe_value, get_container_type

# Common synonyms of the format's keys, which a search by spelling would not find.
_KEY_SYNONYMS = {
    "centre": "center",
    "members": "frames",
    "elements": "frames",
    "joints": "nodes",
    "restraints": "supports",
    "stories": "storeys",
    "story": "storeys",
    "links": "rigid_links",
    "poisson": "nu",
    "rho": "density",
    "modifiers": "factors",
    "height": "depth",
    "tf": "flange",
    "tw": "web",
}
_MISSING_KEY_HINTS = {
    "unit": 'Add it, such as unit = "g" or unit = "m/s2": a unit is never assumed.',
    "units": 'Add it, such as units = { force = "kN", length = "m" }.',
    "format": f"Start the file with format = {schema.FORMAT}.",
}


def reject_newer_format(data: dict[str, Any]) -> None:
    """Raise an InputError for a later format. This check comes first, since any other key may have changed."""
    version = data.get("format")
    if type(version) is int and version > schema.FORMAT:
        problem = f"this femrs reads format {schema.FORMAT}, not {describe_value(version)}."
        raise InputError(f"{problem} Upgrade femrs to read the model.", "format")


def read_unit_system(data: dict[str, Any]) -> UnitSystem:
    """Check a model's format, units and gravity, and return the unit system in which its numbers are read."""
    if "format" not in data or "units" not in data:
        _check_keys(data, WholeModel, ())
    version = data["format"]
    if type(version) is not int or version != schema.FORMAT:
        problem = f"this femrs reads format {schema.FORMAT}, not {describe_value(version)}."
        raise InputError(f"{problem} Write format = {schema.FORMAT}.", "format")
    names = convert(data["units"], schema.Units, UnitSystem.with_standard_gravity("N", "m"), "units")
    units = UnitSystem.with_standard_gravity(str(names.force), str(names.length))
    if data.get("gravity") is None:
        return units
    return UnitSystem(units.force, units.length, float(convert(data["gravity"], Gravity, units, "gravity")))


def convert(value: object, form: Any, units: UnitSystem, *place: str | int) -> Any:
    """Return a raw value as the schema type `form`, or raise an InputError that names a key under `place`."""
    try:
        return _convert(value, form, units)
    except msgspec.ValidationError:
        raise _build_error(value, form, units, place) from None


def _convert(value: object, form: Any, units: UnitSystem) -> Any:
    """Return a raw value as the schema type `form`, or raise msgspec's own error."""

    def read_item(item_type: Any, item: object) -> object:
        # Most values in a large model are names and coordinates, so those two have a fast path.
        if item_type is Name and type(item) is str:
            return Name(item)
        if (
            item_type is Length
            and type(item) is float
            and (not item or 1 / MAX_MAGNITUDE <= abs(item) <= MAX_MAGNITUDE)
        ):
            return Length(item or 0)
        if issubclass(item_type, Either):
            return item_type(_convert(item, item_type.choose_form(item), units))
        return item_type.read(item, units)

    return msgspec.convert(value, form, dec_hook=read_item)


def normalise_tag(entry: Any, form: Any) -> Any:
    """Return the entry with its tag, such as `shape`, in the schema's letter case.

    msgspec selects a table's type by its tag before any hook runs, so the tag cannot be an ordinary `Choice`.
    """
    key, types_by_tag = _get_tagged_types(form)
    tag = entry.get(key) if isinstance(entry, dict) else None
    for known_tag in types_by_tag:
        if isinstance(tag, str) and tag.strip().lower() == known_tag.lower():
            return {**entry, key: known_tag}
    return entry


@cache
def _get_tagged_types(form: Any) -> tuple[str, dict[str, Any]]:
    """Return the key that distinguishes a union of tagged tables, and the type for each tag."""
    members = get_args(form) if get_origin(form) in (Union, UnionType) else ()
    tagged = [member for member in members if hasattr(member, "__struct_config__") and member.__struct_config__.tag]
    key = tagged[0].__struct_config__.tag_field if tagged else ""
    return key, {member.__struct_config__.tag: member for member in tagged}


def _build_error(value: Any, form: Any, units: UnitSystem, place: Place) -> InputError:
    """Return the error for the innermost part of `value` that cannot be converted."""
    intended_form, limits = _find_intended_form(value, form, place)
    for key, item, item_form in _iterate_items(value, intended_form, place):
        try:
            _convert(item, item_form, units)
        except msgspec.ValidationError:
            return _build_error(item, item_form, units, (*place, key))
    if hasattr(intended_form, "read"):
        try:
            intended_form.read(value, units)
        except ValueError as error:
            return InputError(f"{error} {_describe_other_forms(form, place)}".strip(), *place)
    problem = f"expected {_describe_form(intended_form, limits)}, not {describe_value(value)}."
    return InputError(f"{problem} {_suggest_layout(value, intended_form, place)}".strip(), *place)


def _describe_other_forms(form: Any, place: Place) -> str:
    """Return a sentence on the other ways to write a value, or "" if there are none."""
    if get_origin(form) is UnionType:
        form = _get_first_member(form)
    if not (isinstance(form, type) and issubclass(form, Either)):
        return ""
    # For an item of a list, "may also be a list" would seem to describe the list that the user already wrote.
    if form.hint or _is_list_item(place):
        return form.hint
    others = ["a table" if get_container_type(other) is dict else "a list" for other in form.get_forms()[1:]]
    return f"The value may also be {' or '.join(others)}."


def _is_list_item(place: Place) -> bool:
    return bool(place) and isinstance(place[-1], int)


def _get_first_member(union: Any) -> Any:
    """Return the first type of a union other than None."""
    return next(member for member in get_args(union) if member is not NoneType)


def _suggest_layout(value: Any, form: Any, place: Place) -> str:
    """Return a hint for a common mistake in the layout of a list or a table, or ""."""
    is_pair_of_points = form == tuple[Point, Point]
    if is_pair_of_points and not isinstance(value, list) and _is_list_item(place):
        return 'Give a list of pairs of points, as in [["A-1", "B-1"]] or [[[x1, y1], [x2, y2]]].'
    if is_pair_of_points:
        return 'Give two points, as in ["A-1", "B-1"] or [[x1, y1], [x2, y2]].'
    if get_origin(form) is tuple and isinstance(value, list) and len(value) > len(get_args(form)):
        return "A decimal comma splits a number in two: write 3.5, not 3,5."
    if form == Coordinates and _is_list_item(place) and not isinstance(value, list):
        return COORDINATES_HINT
    if place[0] == "nodes" and len(place) == 2:
        return 'A name with a dot goes in quotes: "1.1".' if isinstance(value, dict) else "Write [x, y, z]."
    if len(place) == 1 and isinstance(value, list) and get_origin(form) is dict:
        return f"Write [{place[0]}], in single brackets, and give each entry a name."
    if len(place) == 2 and place[0] == "sections" and isinstance(value, str) and place[1] not in ("shape", "material"):
        return 'There is no catalogue of shapes. Give the sizes, as in { shape = "I", material = ..., depth = ... }.'
    if len(place) == 2 and get_container_type(form) is dict and place[0] not in ("analysis", "building"):
        return f"Each entry needs a name of its own, as in [{place[0]}.NAME]."
    return ""


def _find_intended_form(value: Any, form: Any, place: Place) -> tuple[Any, msgspec.Meta | None]:
    """Return the one type within `form` that the value was meant to have, and any limits on it."""
    key, types_by_tag = _get_tagged_types(form)
    if types_by_tag and isinstance(value, dict):
        tag = value.get(key)
        if tag is None:
            raise InputError(f'the key "{key}" is missing. Choose from: {", ".join(types_by_tag)}.', *place)
        if not isinstance(tag, str) or tag not in types_by_tag:
            hint = suggest(str(tag).lower().replace("rectangle", "rect"), types_by_tag)
            raise InputError(f"{describe_value(tag)} is not a {key}. {hint}", *place, key)
        return types_by_tag[tag], None
    if get_origin(form) in (Union, UnionType):
        return _find_intended_form(value, _get_first_member(form), place)
    if get_origin(form) is Annotated:
        return get_args(form)[0], get_args(form)[1]
    if isinstance(form, type) and issubclass(form, Either):
        return _find_intended_form(value, form.choose_form(value), place)
    return form, None


def _iterate_items(value: Any, form: Any, place: Place) -> Iterator[tuple[str | int, Any, Any]]:
    """Yield the key, the raw value and the type of each item of a list or a table."""
    origin = get_origin(form)
    arguments = get_args(form)
    if not isinstance(value, get_container_type(form) or ()):
        return
    if origin is dict:
        yield from ((key, item, arguments[1]) for key, item in value.items())
    elif origin is list or Ellipsis in arguments:
        yield from ((index, item, arguments[0]) for index, item in enumerate(value))
    elif origin is tuple:
        if len(value) == len(arguments):
            yield from zip(range(len(value)), value, arguments, strict=True)
    else:
        _check_keys(value, form, place)
        for field in msgspec.structs.fields(form):
            if field.encode_name in value:
                yield field.encode_name, value[field.encode_name], field.type


def _check_keys(table: dict[str, Any], form: Any, place: Place) -> None:
    """Raise an InputError if the table has an unknown key or lacks a required one."""
    fields = msgspec.structs.fields(form)
    known_keys = [field.encode_name for field in fields]
    if form.__struct_config__.tag:
        known_keys.append(form.__struct_config__.tag_field)
    for key in table:
        if key not in known_keys:
            synonym = _KEY_SYNONYMS.get(key.lower(), key)
            hint = suggest(synonym if synonym in known_keys else key, known_keys)
            raise InputError(f"the key {quote(key)} is not known. {hint}", *place, key)
    for field in fields:
        if field.required and field.encode_name not in table:
            hint = _MISSING_KEY_HINTS.get(field.encode_name, "Add it.")
            raise InputError(f'the key "{field.encode_name}" is missing. {hint}', *place)


def _describe_form(form: Any, limits: msgspec.Meta | None) -> str:
    """Return what a type expects, such as "a list of 3 to 4"."""
    if get_container_type(form) is dict:
        return "a table of keys and values"
    if get_origin(form) is tuple and Ellipsis not in get_args(form):
        return f"a list of {len(get_args(form))}"
    if get_container_type(form) is list:
        return f"a list of {_format_range(limits.min_length, limits.max_length)}" if limits else "a list"
    if form is int:
        return f"a whole number, {_format_range(limits.ge, limits.le)}" if limits else "a whole number"
    return "true or false" if form is bool else "text in quotes"


def _format_range(minimum: float | None, maximum: float | None) -> str:
    return f"{minimum} or more" if maximum is None else f"{minimum} to {maximum}"
