"""What `--vary NAME=...` says of a parameter: its values, its bounds or its distribution."""

from __future__ import annotations

import glob
import math
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import InputError, quoted
from femrs.common.units import MAYBE_THOUSANDS, UnitSystem
from femrs.inputs.model_file import pointing_at
from femrs.inputs.parameters import Amount, Value, amount_of, names_file, require_used, unit_size
from femrs.model.model import Model, get_definition

MOST_VARIANTS = 100_000
_LAW = re.compile(r"(normal|lognormal)\s*\(([^()]*)\)(.*)", re.IGNORECASE)
_FORMS = "Write a list as 1,2,3, bounds as 1:3, even steps as 1:3:5, or normal(2,0.1); any unit goes last."


@dataclass(frozen=True)
class Variable:
    """A parameter that a study changes."""

    name: str
    unit: str | None  # of its numbers: "" if they are bare, and None if it is a name or a file
    is_file: bool = False
    values: tuple[Value, ...] = ()
    law: str = ""  # where it has no values: "bounds", "normal" or "lognormal"
    terms: tuple[float, float] = (0.0, 0.0)  # the bounds, or the mean and the standard deviation

    @classmethod
    def listed(cls, model: Model, name: str, texts: Sequence[str], folder: Path = Path()) -> Self:
        """With these values. Files lie in `folder`."""
        if names_file(name, get_definition(model).uses):
            paths = [folder / text.replace("\\", "/") for text in texts]
            if missing := [path for path in paths if not os.path.isfile(path)]:
                raise ValueError(f"there is no file {quoted(str(missing[0]))}. Check the path.")
            return cls(name, None, True, tuple(Path(os.path.abspath(path)).as_posix() for path in paths))
        if not amount_of(model.parameters[name]):
            return cls(name, None, values=tuple(texts))
        numbers, unit = _in_one_unit(model, name, [amount(text) for text in texts])
        return cls(name, unit, values=tuple(Amount(number, unit).value for number in numbers))

    @property
    def heading(self) -> str:
        return f"{self.name} [{self.unit}]" if self.unit else self.name

    def value(self, number: float) -> Value:
        return Amount(float(number), self.unit or "").value

    def cell(self, value: Value) -> float | str:
        """As a table shows it."""
        if self.is_file:
            with suppress(ValueError):
                return Path(str(value)).relative_to(Path.cwd()).as_posix()
        return str(value) if self.unit is None else amount(value).number

    def start(self, model: Model) -> float:
        """The model's own value, in this unit."""
        return converted(amount(model.parameters[self.name]), self.unit or "", get_definition(model).units)

    def drawn(self, count: int, seed: int) -> Array:
        """Each name has its own stream, so more samples or more parameters leave the earlier draws as they were."""
        random, (a, b) = np.random.default_rng([seed, *self.name.encode()]), self.terms
        if self.law == "lognormal":
            variance = math.log1p((b / a) ** 2)
            return random.lognormal(math.log(a) - variance / 2, math.sqrt(variance), count)
        return random.normal(a, b, count) if self.law == "normal" else random.uniform(a, b, count)


def read_variable(model: Model, name: str, text: str) -> Variable:
    require_parameter(model, name)
    try:
        variable = _read(model, name, text)
        if len(set(variable.values)) < len(variable.values):
            raise ValueError("a value is listed twice. Commas part the values, so write decimals with a point.")
    except ValueError as error:
        raise InputError(str(error), f"--vary {name}") from None
    return variable


def require_parameter(model: Model, name: str) -> None:
    with pointing_at(get_definition(model).source):
        require_used(name, model.parameters, get_definition(model).uses)


def amount(text: Value) -> Amount:
    if not (found := amount_of(text)):
        if re.match(rf"{MAYBE_THOUSANDS}(?!\d)|[-+]?\d+[\s']\d{{3}}", str(text)):
            raise ValueError(f"{quoted(text)} may hold a thousands mark. Write it with a decimal point and no other.")
        raise ValueError(f"{quoted(text)} is not a number with a known unit, or with none.")
    return found


def converted(given: Amount, unit: str, units: UnitSystem) -> float:
    """A bare number is in the model's units, and suits any kind."""
    if given.unit == unit:
        return given.number
    for pound in ("lbf", "lbm"):
        (size, kind), (other, its_kind) = unit_size(given.unit, units, pound), unit_size(unit, units, pound)
        if kind == its_kind or not unit or not given.unit:
            return given.number * size / other
    raise ValueError(f"{quoted(given.unit)} is another kind of unit than {quoted(unit)}. Use one like the latter.")


def _read(model: Model, name: str, text: str) -> Variable:
    parts = [part.strip() for part in text.split(",")]
    if names_file(name, get_definition(model).uses):
        patterns = [text] if os.path.exists(text) else parts
        found = [[one] if os.path.exists(one) else sorted(glob.glob(os.path.expanduser(one))) for one in patterns]
        return Variable.listed(
            model, name, [p for some, one in zip(found, patterns, strict=True) for p in some or [one]]
        )
    if not amount_of(model.parameters[name]):
        return Variable.listed(model, name, parts)
    law = _LAW.fullmatch(text)
    parts = [*(law[2] + law[3]).split(",")] if law else text.split(":") if ":" in text else parts
    try:
        amounts = [amount(part) for part in parts]
    except ValueError as error:
        raise ValueError(f"{error} {_FORMS}") from None
    amounts = [Amount(one.number, one.unit or amounts[-1].unit) for one in amounts]
    if not law and ":" not in text:
        return Variable.listed(model, name, [str(one.value) for one in amounts])
    if len(amounts) not in ((2,) if law else (2, 3)):
        raise ValueError(f"{quoted(text)} has too many or too few parts. {_FORMS}")
    (a, b), unit = _in_one_unit(model, name, amounts[:2])
    if law:
        if b <= 0 or (law[1].lower() == "lognormal" and a <= 0):
            raise ValueError("give the mean, then a standard deviation above zero. A lognormal's mean is above zero.")
        return Variable(name, unit, law=law[1].lower(), terms=(a, b))
    if a >= b:
        problem = "are equal" if a == b else "are in the wrong order"
        raise ValueError(f"the bounds {a:g} and {b:g} {problem}. Give the lower one first, then a higher one.")
    if len(amounts) == 2:
        return Variable(name, unit, law="bounds", terms=(a, b))
    count = amounts[2].number
    if not count.is_integer() or not 2 <= count <= MOST_VARIANTS:
        raise ValueError(f"the third part is how many values, from 2 to {MOST_VARIANTS:,}, and not a step.")
    steps = np.round(np.linspace(a, b, int(count)), 9 - math.floor(math.log10(b - a)))
    return Variable(name, unit, values=tuple(Amount(number, unit).value for number in steps.tolist()))


def _in_one_unit(model: Model, name: str, amounts: Sequence[Amount]) -> tuple[list[float], str]:
    """That of the parameter, if it is written with one."""
    own = amount(model.parameters[name]).unit
    if own and not all(one.unit for one in amounts):
        raise ValueError(f"the model gives it in {own}, so a bare number is unclear. Add a unit.")
    unit = own or next((one.unit for one in amounts if one.unit), "")
    return [converted(one, unit, get_definition(model).units) for one in amounts], unit
