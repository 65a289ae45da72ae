"""From raw tables to the schema's types. msgspec judges; when it objects, we find the place and the mend."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

import msgspec

from femrs.common.messages import InputError, Place, quoted, suggest
from femrs.common.units import UnitSystem
from femrs.inputs.building.schema import WholeModel
from femrs.inputs.schema import core as schema
from femrs.inputs.schema.values import LARGEST, Either, Gravity, Length, Name, described, spelling_of

# What people write for our keys, where spelling alone would not find them.
_OTHER_WORDS = {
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
_MENDS = {
    "unit": 'Add it, such as unit = "g" or unit = "m/s2": a unit is never assumed.',
    "units": 'Add it, such as units = { force = "kN", length = "m" }.',
    "format": f"Start the file with format = {schema.FORMAT}.",
}


def refuse_newer(data: dict[str, Any]) -> None:
    """Before anything else is read, since a later format may spell all of it otherwise."""
    if type(version := data.get("format")) is int and version > schema.FORMAT:
        problem = f"this femrs reads format {schema.FORMAT}, not {described(version)}. Upgrade femrs to read it."
        raise InputError(problem, "format")


def unit_system(data: dict[str, Any]) -> UnitSystem:
    """Check the head of a model, which all other numbers depend on."""
    for key in ("format", "units"):
        if key not in data:
            _explain_keys(data, WholeModel, ())
    version = data["format"]
    if type(version) is not int or version != schema.FORMAT:
        problem = f"this femrs reads format {schema.FORMAT}, not {described(version)}. Write format = {schema.FORMAT}."
        raise InputError(problem, "format")
    names = convert(data["units"], schema.Units, UnitSystem.standard("N", "m"), "units")
    units = UnitSystem.standard(str(names.force), str(names.length))
    if data.get("gravity") is None:
        return units
    return UnitSystem(units.force, units.length, float(convert(data["gravity"], Gravity, units, "gravity")))


def convert(value: object, form: Any, units: UnitSystem, *place: str | int) -> Any:
    try:
        return _convert(value, form, units)
    except msgspec.ValidationError:
        raise _explain(value, form, units, place) from None


def _convert(value: object, form: Any, units: UnitSystem) -> Any:
    def read(kind: Any, item: object) -> object:
        # Names and coordinates are most of a tower.
        if kind is Name and type(item) is str:
            return Name(item)
        if kind is Length and type(item) is float and (not item or 1 / LARGEST <= abs(item) <= LARGEST):
            return Length(item or 0)
        if issubclass(kind, Either):
            return kind(_convert(item, kind.form_of(item), units))
        return kind.read(item, units)

    return msgspec.convert(value, form, dec_hook=read)


def with_known_tag(entry: Any, form: Any) -> Any:
    """A key such as `shape` picks the type before any of our readers runs, so its letter case is mended here."""
    key, choices = _tags(form)
    tag = entry.get(key) if isinstance(entry, dict) else None
    for known in choices:
        if isinstance(tag, str) and tag.strip().lower() == known.lower():
            return {**entry, key: known}
    return entry


@cache
def _tags(form: Any) -> tuple[str, dict[str, Any]]:
    """For a union of tagged tables: the key that tells them apart, and each type by its tag."""
    members = get_args(form) if get_origin(form) in (Union, UnionType) else ()
    tagged = [one for one in members if hasattr(one, "__struct_config__") and one.__struct_config__.tag]
    return (tagged[0].__struct_config__.tag_field if tagged else ""), {one.__struct_config__.tag: one for one in tagged}


def _explain(value: Any, form: Any, units: UnitSystem, place: Place) -> InputError:
    """Descend to the deepest value that fails."""
    other_forms = _other_forms(form)
    form, limits = _narrowed(value, form, place)
    for key, item, item_form in _parts(value, form, place):
        try:
            _convert(item, item_form, units)
        except msgspec.ValidationError:
            return _explain(item, item_form, units, (*place, key))
    if hasattr(form, "read"):
        try:
            form.read(value, units)
        except ValueError as error:
            return InputError(f"{error}{other_forms}", *place)
    problem = f"expected {_expectation(form, limits)}, not {described(value)}."
    return InputError(f"{problem} {_shape_mend(value, form, place)}".strip(), *place)


def _other_forms(form: Any) -> str:
    form = next((one for one in get_args(form) if one is not NoneType), form) if get_origin(form) is UnionType else form
    if not (isinstance(form, type) and issubclass(form, Either)):
        return ""
    others = ["a table" if spelling_of(one) is dict else "a list" for one in form.forms()[1:]]
    return f" It may also be {' or '.join(others)}."


def _shape_mend(value: Any, form: Any, place: Place) -> str:
    if get_origin(form) is tuple and isinstance(value, list) and len(value) > len(get_args(form)):
        return "A decimal comma splits a number in two: write 3.5, not 3,5."
    if place[0] == "nodes" and len(place) == 2:
        return 'A name with a dot goes in quotes: "1.1".' if isinstance(value, dict) else "Write [x, y, z]."
    if len(place) == 1 and isinstance(value, list) and get_origin(form) is dict:
        return f"Write [{place[0]}], in single brackets, and give each entry a name."
    if len(place) == 2 and place[0] == "sections" and isinstance(value, str) and place[1] not in ("shape", "material"):
        return 'There is no catalogue of shapes. Give its sizes, as in { shape = "I", material = ..., depth = ... }.'
    if len(place) == 2 and spelling_of(form) is dict and place[0] not in ("analysis", "building"):
        return f"Each entry needs a name of its own, as in [{place[0]}.NAME]."
    return ""


def _narrowed(value: Any, form: Any, place: Place) -> tuple[Any, msgspec.Meta | None]:
    """The one type that `value` was meant to be."""
    key, choices = _tags(form)
    if choices and isinstance(value, dict):
        tag = value.get(key)
        if tag is None:
            raise InputError(f'the key "{key}" is missing. Choose from: {", ".join(choices)}.', *place)
        if not isinstance(tag, str) or tag not in choices:
            mend = suggest(str(tag).lower().replace("rectangle", "rect"), choices)
            raise InputError(f"{described(tag)} is not a {key}. {mend}", *place, key)
        return choices[tag], None
    if get_origin(form) in (Union, UnionType):
        return _narrowed(value, next(one for one in get_args(form) if one is not NoneType), place)
    if get_origin(form) is Annotated:
        return get_args(form)[0], get_args(form)[1]
    if isinstance(form, type) and issubclass(form, Either):
        return _narrowed(value, form.form_of(value), place)
    return form, None


def _parts(value: Any, form: Any, place: Place) -> Iterator[tuple[str | int, Any, Any]]:
    origin, arguments = get_origin(form), get_args(form)
    if not isinstance(value, spelling_of(form) or ()):
        return
    if origin is dict:
        yield from ((key, item, arguments[1]) for key, item in value.items())
    elif origin is list or Ellipsis in arguments:
        yield from ((index, item, arguments[0]) for index, item in enumerate(value))
    elif origin is tuple:
        if len(value) == len(arguments):
            yield from zip(range(len(value)), value, arguments, strict=True)
    else:
        _explain_keys(value, form, place)
        fields = msgspec.structs.fields(form)
        yield from ((f.encode_name, value[f.encode_name], f.type) for f in fields if f.encode_name in value)


def _explain_keys(table: dict[str, Any], form: Any, place: Place) -> None:
    fields = msgspec.structs.fields(form)
    known = [field.encode_name for field in fields] + [form.__struct_config__.tag_field] * bool(
        form.__struct_config__.tag
    )
    for key in table:
        if key not in known:
            meant = _OTHER_WORDS.get(key.lower(), key)
            mend = suggest(meant if meant in known else key, known)
            raise InputError(f"the key {quoted(key)} is not known. {mend}", *place, key)
    for field in fields:
        if field.required and field.encode_name not in table:
            mend = _MENDS.get(field.encode_name, "Add it.")
            raise InputError(f'the key "{field.encode_name}" is missing. {mend}', *place)


def _expectation(form: Any, limits: msgspec.Meta | None) -> str:
    if spelling_of(form) is dict:
        return "a table of keys and values"
    if get_origin(form) is tuple and Ellipsis not in get_args(form):
        return f"a list of {len(get_args(form))}"
    if spelling_of(form) is list:
        return "a list" + (_span(" of", limits.min_length, limits.max_length) if limits else "")
    if form is int:
        return "a whole number" + (_span(",", limits.ge, limits.le) if limits else "")
    return "true or false" if form is bool else "text in quotes"


def _span(lead: str, least: float | None, most: float | None) -> str:
    return f"{lead} {least} or more" if most is None else f"{lead} {least} to {most}"
