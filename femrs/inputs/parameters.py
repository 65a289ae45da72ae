"""Named parameters: `E = "$modulus"` takes the value of `modulus` under [parameters]. Nothing is evaluated.

A model holds its tables with the values put in, beside a list of where they went. So the rest of femrs never
sees a parameter, and a saved model gets its names back.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from femrs.common import units as u
from femrs.common.messages import InputError, Place, quoted, suggest
from femrs.inputs.model_file import MOST_NESTING
from femrs.inputs.schema.values import LARGEST, described

Value = int | float | str
Tables = dict[str, Any]

MOST_PARAMETERS = 1000
_NAME = re.compile(r"[^\W\d][\w-]{0,79}")
_REFERENCE = re.compile(rf"(-?)\$({_NAME.pattern})")
_AMOUNT = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,].*)?", re.ASCII)
_NOT_SEARCHED = ("parameters", "format", "units", "title", "imported")
_RATIOS = {"": 1.0, "%": 0.01}


class Use(NamedTuple):
    place: Place
    name: str
    negated: bool


class Amount(NamedTuple):
    number: float
    unit: str  # "" for a bare number

    @property
    def value(self) -> Value:
        """As a model holds it. A whole number is an integer, so that it can be a count."""
        number = float(f"{self.number:z.12g}")
        if self.unit:
            return f"{number:.12g} {self.unit}"
        return int(number) if number.is_integer() and abs(number) < 1e6 else number


def amount_of(value: object) -> Amount | None:
    """None for a name, a file or anything else that is no number."""
    if isinstance(value, int | float):
        return Amount(float(value), "")
    found = _AMOUNT.fullmatch(value.replace("\u2212", "-").strip()) if isinstance(value, str) else None
    if not found or len(found[0]) >= 80 or re.fullmatch(u.MAYBE_THOUSANDS, found[1]):
        return None
    amount = Amount(float(found[1].replace(",", ".")), (found[2] or "").strip())
    with suppress(ValueError):
        unit_size(amount.unit, u.UnitSystem.standard("N", "m"))
        return amount if abs(amount.number) <= LARGEST else None
    return None


def unit_size(unit: str, units: u.UnitSystem, pound: str = "lbf") -> tuple[float, object]:
    """One `unit` as a bare number of the model, and a token of its kind. A ValueError says why it is no unit."""
    if unit in _RATIOS:
        return _RATIOS[unit], "ratio"
    if unit.lower() in u.ANGLES:
        return u.ANGLES[unit.lower()], "angle"
    if unit.lower() == "g":
        return units.gravity, u.ACCELERATION.powers
    size, powers = u._parse(unit, pound)
    return size / units.in_si(u.Kind("", powers, "")), powers


def check_entry(name: str, value: object) -> None:
    if not _NAME.fullmatch(name):
        problem = "a parameter's name starts with a letter, and holds only letters, digits, _ and -. Rename it."
    elif type(value) not in (int, float, str):
        problem = f'expected one number or one text, such as 0.7 or "30 GPa", not {described(value)}.'
    elif isinstance(value, int | float) and not abs(value) <= LARGEST:
        problem = "the value is NaN, infinite or beyond 1e30. Give a finite number."
    elif isinstance(value, str) and _REFERENCE.fullmatch(value):
        problem = "a parameter cannot stand for another. Give a value, and use one name in both places."
    else:
        return
    raise InputError(problem, "parameters", name)


def resolved(data: Tables) -> tuple[Tables, list[Use]]:
    """The tables with every parameter's value put in. A model with no [parameters] is not searched."""
    table = data.get("parameters")
    if table is None:
        return data, []
    if not isinstance(table, dict) or len(table) > MOST_PARAMETERS:
        problem = f'expected a table of up to {MOST_PARAMETERS} names and values, such as E = "30 GPa".'
        raise InputError(problem, "parameters")
    for name, value in table.items():
        check_entry(name, value)
    uses = [use for key, one in data.items() if key not in _NOT_SEARCHED for use in _uses(one, (key,))]
    return filled(data, uses, table), uses


def resolved_entry(entry: Any, table: Mapping[str, Value] | None, *place: str) -> tuple[Any, list[Use]]:
    """The same for one entry, which is to lie at `place`."""
    if table is None:
        return entry, []
    uses = list(_uses(entry, place))
    return put(entry, [(use.place[len(place) :], _value(use, table)) for use in uses]), uses


def with_values(data: Tables, uses: Sequence[Use], given: Mapping[str, object]) -> Tables:
    """New tables that share all that does not change."""
    table = dict(data.get("parameters", {}))
    for name, value in given.items():
        require_used(name, table, uses)
        if names_file(name, uses):
            value = Path(str(value)).absolute().as_posix()
        check_entry(name, value)
        old, new = amount_of(table[name]), amount_of(value)
        if old and new and old.unit and not new.unit:
            example = Amount(new.number, old.unit).value
            problem = (
                f"it is written with a unit, so a bare {new.number:g} is unclear. Give one, as in {quoted(example)}."
            )
            raise InputError(problem, "parameters", name)
        table[name] = new.value if new and not new.unit and isinstance(value, str) else value
    return filled(data | {"parameters": table} if given else data, [use for use in uses if use.name in given], table)


def require_used(name: str, table: Mapping[str, Value], uses: Iterable[Use]) -> None:
    if name not in table:
        how = f'Add it under [parameters], and write "${name[:80]}" in place of the number that it stands for.'
        raise InputError(f"there is no parameter {quoted(name)}. {suggest(name, table, how)}")
    if all(use.name != name for use in uses):
        raise InputError(unused_text(name), "parameters", name)


def unused_text(name: str) -> str:
    return f'Parameter "{name}" is used nowhere, so its value changes nothing. Write "${name}" where it belongs.'


def names_file(name: str, uses: Iterable[Use]) -> bool:
    return any(use.name == name and use.place[-1] == "file" for use in uses)


def as_written(data: Tables, uses: Sequence[Use]) -> Tables:
    """With the names back in their places. A file's parameter takes the path that `data` now has for it."""
    changes: list[tuple[Place, Any]] = [(use.place, f"{'-' * use.negated}${use.name}") for use in uses]
    for use in (use for use in uses if use.place[-1] == "file"):
        path: Any = data
        for key in use.place:
            path = path[key]
        changes.append((("parameters", use.name), path))
    return put(data, changes)


def rewritten(text: str, data: Tables) -> str | None:
    """The TOML `text`, comments and all, with the parameters of `data`; None if they differ in anything else."""
    import tomli

    from femrs.inputs.toml_writer import _value as written

    old = tomli.loads(text)
    for name, value in data["parameters"].items():
        if old.get("parameters", {}).get(name) == value:
            continue
        old = put(old, [(("parameters", name), value)]) if "parameters" in old else old
        entry = rf"""(?<![\w-])["']?{re.escape(name)}["']?[ \t]*=[ \t]*("[^"\n]*"|'[^'\n]*'|[^\s,}}#]+)"""
        # The name may be a key elsewhere too, or stand in a comment. Reading it back tells.
        start = re.search(r"^[ \t]*\[?[ \t]*parameters\b", text, re.MULTILINE)
        for found, _ in zip(re.compile(entry).finditer(text, start.end() if start else 0), range(10), strict=False):
            trial = text[: found.start(1)] + written(value) + text[found.end(1) :]
            with suppress(tomli.TOMLDecodeError):
                if tomli.loads(trial) == old:
                    text = trial
                    break
        else:
            return None
    return text if old == data else None


@contextmanager
def naming_parameters(uses: Iterable[Use]) -> Iterator[None]:
    """A refusal of a value says which parameter it came from."""
    try:
        yield
    except InputError as error:
        if name := next((use.name for use in uses if use.place == error.place), None):
            error.problem += f' It is the value of parameter "{name}".'
        raise


def _uses(value: Any, place: Place) -> Iterator[Use]:
    if type(value) is str:
        if found := _REFERENCE.fullmatch(value):
            yield Use(place, found[2], bool(found[1]))
    elif isinstance(value, dict | list) and len(place) < MOST_NESTING:
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(item, dict | list) or (type(item) is str and "$" in item):
                yield from _uses(item, (*place, key))


def _value(use: Use, table: Mapping[str, Value]) -> Value:
    if use.name not in table:
        mend = suggest(use.name, table, "Add it under [parameters].")
        raise InputError(f"there is no parameter {quoted(use.name)}. {mend}", *use.place)
    value = table[use.name]
    if not use.negated:
        return value
    if not (amount := amount_of(value)):
        raise InputError(f'parameter "{use.name}" is {quoted(value)}, and only a number takes a minus.', *use.place)
    return Amount(-amount.number, amount.unit).value if isinstance(value, str) else -value


def filled(data: Tables, uses: Iterable[Use], table: Mapping[str, Value]) -> Tables:
    return put(data, [(use.place, _value(use, table)) for use in uses])


def put(tree: Any, changes: Sequence[tuple[Place, Any]]) -> Any:
    """`tree` with these values at these places, copied only along the way to them."""
    if not changes:
        return tree
    if not changes[0][0]:
        return changes[0][1]
    below: dict[str | int, list[tuple[Place, Any]]] = {}
    for place, value in changes:
        below.setdefault(place[0], []).append((place[1:], value))
    tree = tree.copy()
    for key, some in below.items():
        tree[key] = put(tree.get(key) if isinstance(tree, dict) else tree[key], some)
    return tree
