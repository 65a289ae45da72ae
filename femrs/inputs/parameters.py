"""Named parameters: `E = "$modulus"` takes the value of `modulus` under [parameters]. Nothing is evaluated.

A model holds its tables with the values substituted, and a list of the places where each parameter was used. The rest
of femrs therefore never meets a parameter, and the references can be restored when the model is saved.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from femrs.common import units as u
from femrs.common.messages import InputError, Place, quote, suggest
from femrs.inputs.model_file import MAX_NESTING
from femrs.inputs.schema.values import MAX_MAGNITUDE, describe_value

ParameterValue = int | float | str
Tables = dict[str, Any]

MAX_PARAMETERS = 1000
_MAX_AMOUNT_LENGTH = 80  # characters
_MAX_EDIT_ATTEMPTS = 10
_NAME = re.compile(r"[^\W\d][\w-]{0,79}")
_REFERENCE = re.compile(rf"(-?)\$({_NAME.pattern})")
_AMOUNT = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,].*)?", re.ASCII)
_TABLES_WITHOUT_PARAMETERS = ("parameters", "format", "units", "title", "imported")
_RATIO_UNITS = {"": 1.0, "%": 0.01}


class ParameterUse(NamedTuple):
    """A reference to a parameter, and the key path at which it was written."""

    place: Place
    name: str
    negated: bool  # written as "-$name"


class Amount(NamedTuple):
    """A number with its unit."""

    number: float
    unit: str  # "" for a bare number

    @property
    def value(self) -> ParameterValue:
        """The amount as a model holds it. A whole number is an integer, so that it can serve as a count."""
        number = float(f"{self.number:z.12g}")
        if self.unit:
            return f"{number:.12g} {self.unit}"
        return int(number) if number.is_integer() and abs(number) < 1e6 else number


def parse_amount(value: object) -> Amount | None:
    """Return the number and the unit of a value, or None for a name, a file or anything else."""
    if isinstance(value, int | float):
        return Amount(float(value), "")
    match = _AMOUNT.fullmatch(value.replace("\u2212", "-").strip()) if isinstance(value, str) else None
    if not match or len(match[0]) >= _MAX_AMOUNT_LENGTH or re.fullmatch(u.MAYBE_THOUSANDS, match[1]):
        return None
    amount = Amount(float(match[1].replace(",", ".")), (match[2] or "").strip())
    with suppress(ValueError):
        compute_unit_size(amount.unit, u.UnitSystem.with_standard_gravity("N", "m"))
        return amount if abs(amount.number) <= MAX_MAGNITUDE else None
    return None


def compute_unit_size(unit: str, units: u.UnitSystem, pound: str = "lbf") -> tuple[float, object]:
    """Return the size of a unit in the model's units, and a token that is equal for units of one dimension.

    An unknown unit raises a ValueError. `pound` is the unit that "lb" stands for.
    """
    if unit in _RATIO_UNITS:
        return _RATIO_UNITS[unit], "ratio"
    if unit.lower() in u.ANGLES:
        return u.ANGLES[unit.lower()], "angle"
    if unit.lower() == "g":
        return units.gravity, u.ACCELERATION.powers
    size, powers = u.parse_unit(unit, pound)
    return size / units.get_si_factor(u.Dimension("", powers, "")), powers


def check_parameter(name: str, value: object) -> None:
    """Raise an InputError unless this is a valid name and value for a parameter."""
    if not _NAME.fullmatch(name):
        problem = "a parameter's name must start with a letter, and contain only letters, digits, _ and -. Rename it."
    elif type(value) not in (int, float, str):
        problem = f'expected one number or one text, such as 0.7 or "30 GPa", not {describe_value(value)}.'
    elif isinstance(value, int | float) and not abs(value) <= MAX_MAGNITUDE:
        problem = "the value is NaN, infinite or beyond 1e30. Give a finite number."
    elif isinstance(value, str) and _REFERENCE.fullmatch(value):
        problem = "a parameter cannot refer to another parameter. Give a value, and use one name in both places."
    else:
        return
    raise InputError(problem, "parameters", name)


def resolve_parameters(data: Tables) -> tuple[Tables, list[ParameterUse]]:
    """Return the tables with the parameters' values substituted, and the uses of the parameters.

    A model with no [parameters] table is not searched.
    """
    table = data.get("parameters")
    if table is None:
        return data, []
    if not isinstance(table, dict) or len(table) > MAX_PARAMETERS:
        problem = f'expected a table of up to {MAX_PARAMETERS} names and values, such as E = "30 GPa".'
        raise InputError(problem, "parameters")
    for name, value in table.items():
        check_parameter(name, value)
    uses: list[ParameterUse] = []
    for key, value in data.items():
        if key not in _TABLES_WITHOUT_PARAMETERS:
            uses += _find_uses(value, (key,))
    return substitute_values(data, uses, table), uses


def resolve_entry(
    entry: Any, table: Mapping[str, ParameterValue] | None, *place: str
) -> tuple[Any, list[ParameterUse]]:
    """Return an entry that belongs at `place` with the parameters of `table` substituted, and their uses."""
    if table is None:
        return entry, []
    uses = list(_find_uses(entry, place))
    return replace_at(entry, [(use.place[len(place) :], _get_value(use, table)) for use in uses]), uses


def replace_values(data: Tables, uses: Sequence[ParameterUse], values: Mapping[str, object]) -> Tables:
    """Return tables in which some parameters have new values. Unchanged parts are shared with `data`."""
    table = dict(data.get("parameters", {}))
    for name, value in values.items():
        require_used(name, table, uses)
        if is_file_parameter(name, uses):
            value = Path(str(value)).absolute().as_posix()
        check_parameter(name, value)
        old = parse_amount(table[name])
        new = parse_amount(value)
        if old and new and old.unit and not new.unit:
            example = Amount(new.number, old.unit).value
            problem = f"the parameter is written with a unit, so a bare {new.number:g} is unclear."
            raise InputError(f"{problem} Give a unit, as in {quote(example)}.", "parameters", name)
        table[name] = new.value if new and not new.unit and isinstance(value, str) else value
    if values:
        data = data | {"parameters": table}
    return substitute_values(data, [use for use in uses if use.name in values], table)


def require_used(name: str, table: Mapping[str, ParameterValue], uses: Iterable[ParameterUse]) -> None:
    """Raise an InputError unless the parameter is defined and is used somewhere."""
    if name not in table:
        hint = f'Add it under [parameters], and write "${name[:80]}" in place of the value that it should set.'
        raise InputError(f"there is no parameter {quote(name)}. {suggest(name, table, hint)}")
    if all(use.name != name for use in uses):
        raise InputError(format_unused_warning(name), "parameters", name)


def format_unused_warning(name: str) -> str:
    """Return the message about a parameter that is defined but never used."""
    return f'Parameter "{name}" is used nowhere, so its value changes nothing. Write "${name}" where it belongs.'


def is_file_parameter(name: str, uses: Iterable[ParameterUse]) -> bool:
    """Return whether the parameter is used as the path of a file."""
    return any(use.name == name and use.place[-1] == "file" for use in uses)


def restore_references(data: Tables, uses: Sequence[ParameterUse]) -> Tables:
    """Return the tables with "$name" at each use. A file's parameter takes the path now in `data`."""
    changes: list[tuple[Place, Any]] = []
    for use in uses:
        changes.append((use.place, f"-${use.name}" if use.negated else f"${use.name}"))
    for use in uses:
        if use.place[-1] != "file":
            continue
        path: Any = data
        for key in use.place:
            path = path[key]
        changes.append((("parameters", use.name), path))
    return replace_at(data, changes)


def update_toml_text(text: str, data: Tables) -> str | None:
    """Return TOML text with the parameter values of `data`, keeping its comments and layout.

    Return None if the text and `data` differ in anything else.
    """
    import tomli

    tables = tomli.loads(text)
    for name, value in data["parameters"].items():
        if tables.get("parameters", {}).get(name) == value:
            continue
        if "parameters" in tables:
            tables = replace_at(tables, [(("parameters", name), value)])
        edited_text = _edit_toml_value(text, name, value, tables)
        if edited_text is None:
            return None
        text = edited_text
    return text if tables == data else None


def _edit_toml_value(text: str, name: str, value: ParameterValue, expected: Tables) -> str | None:
    """Return TOML text with a new value for one parameter, such that it parses to `expected`, or None."""
    import tomli

    from femrs.inputs.toml_writer import format_value

    assignment = re.compile(rf"""(?<![\w-])["']?{re.escape(name)}["']?[ \t]*=[ \t]*("[^"\n]*"|'[^'\n]*'|[^\s,}}#]+)""")
    header = re.search(r"^[ \t]*\[?[ \t]*parameters\b", text, re.MULTILINE)
    # The name may also be a key of another table, or appear in a comment, so each edit is verified by parsing it.
    for match in islice(assignment.finditer(text, header.end() if header else 0), _MAX_EDIT_ATTEMPTS):
        edited_text = text[: match.start(1)] + format_value(value) + text[match.end(1) :]
        with suppress(tomli.TOMLDecodeError):
            if tomli.loads(edited_text) == expected:
                return edited_text
    return None


@contextmanager
def with_parameter_names(uses: Iterable[ParameterUse]) -> Iterator[None]:
    """Add the parameter's name to any InputError about a value that came from a parameter."""
    try:
        yield
    except InputError as error:
        if name := next((use.name for use in uses if use.place == error.place), None):
            error.problem += f' This is the value of parameter "{name}".'
        raise


def _find_uses(value: Any, place: Place) -> Iterator[ParameterUse]:
    """Yield each reference to a parameter within a raw value."""
    if type(value) is str:
        if match := _REFERENCE.fullmatch(value):
            yield ParameterUse(place, match[2], bool(match[1]))
    elif isinstance(value, dict | list) and len(place) < MAX_NESTING:
        items = value.items() if isinstance(value, dict) else enumerate(value)
        for key, item in items:
            if isinstance(item, dict | list) or (type(item) is str and "$" in item):
                yield from _find_uses(item, (*place, key))


def _get_value(use: ParameterUse, table: Mapping[str, ParameterValue]) -> ParameterValue:
    """Return the value that a reference stands for."""
    if use.name not in table:
        hint = suggest(use.name, table, "Add it under [parameters].")
        raise InputError(f"there is no parameter {quote(use.name)}. {hint}", *use.place)
    value = table[use.name]
    if not use.negated:
        return value
    amount = parse_amount(value)
    if not amount:
        raise InputError(f'parameter "{use.name}" is {quote(value)}, and only a number can be negated.', *use.place)
    return Amount(-amount.number, amount.unit).value if isinstance(value, str) else -value


def substitute_values(data: Tables, uses: Iterable[ParameterUse], table: Mapping[str, ParameterValue]) -> Tables:
    """Return the tables with the value from `table` substituted at each use."""
    return replace_at(data, [(use.place, _get_value(use, table)) for use in uses])


def replace_at(tree: Any, changes: Sequence[tuple[Place, Any]]) -> Any:
    """Return nested tables with new values at some key paths. Only the containers on those paths are copied."""
    if not changes:
        return tree
    first_place, first_value = changes[0]
    if not first_place:
        return first_value
    changes_by_key: dict[str | int, list[tuple[Place, Any]]] = {}
    for place, value in changes:
        changes_by_key.setdefault(place[0], []).append((place[1:], value))
    tree = tree.copy()
    for key, nested_changes in changes_by_key.items():
        tree[key] = replace_at(tree.get(key) if isinstance(tree, dict) else tree[key], nested_changes)
    return tree
