"""Reading `--vary NAME=...`, which gives a parameter's values, its bounds or its probability distribution."""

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
from femrs.common.messages import InputError, quote
from femrs.common.units import MAYBE_THOUSANDS, UnitSystem
from femrs.inputs.model_file import with_source_location
from femrs.inputs.parameters import (
    Amount,
    ParameterValue,
    compute_unit_size,
    is_file_parameter,
    parse_amount,
    require_used,
)
from femrs.model.model import Model, get_definition

MAX_VARIANTS = 100_000
_DISTRIBUTION = re.compile(r"(?P<name>normal|lognormal)\s*\((?P<arguments>[^()]*)\)(?P<unit>.*)", re.IGNORECASE)
_SYNTAX_HINT = (
    "Write a list as 1,2,3, bounds as 1:3, evenly spaced values as 1:3:5, or a distribution as normal(2,0.1). "
    "Put any unit last."
)


@dataclass(frozen=True)
class Variable:
    """A parameter that a study changes. It has either a list of values, or bounds, or a distribution."""

    name: str
    unit: str | None  # "" for plain numbers, and None if the values are names or files
    is_file: bool = False
    values: tuple[ParameterValue, ...] = ()
    distribution: str = ""  # "bounds", "normal" or "lognormal"; "" if there is a list of values
    terms: tuple[float, float] = (0.0, 0.0)  # the bounds, or the mean and the standard deviation

    @classmethod
    def from_list(cls, model: Model, name: str, texts: Sequence[str], folder: Path = Path()) -> Self:
        """Return a variable with these values, or raise a ValueError. File paths are relative to `folder`."""
        if is_file_parameter(name, get_definition(model).uses):
            paths = [folder / text.replace("\\", "/") for text in texts]
            if missing := [path for path in paths if not os.path.isfile(path)]:
                raise ValueError(f"there is no file {quote(str(missing[0]))}. Check the path.")
            return cls(name, None, True, tuple(Path(os.path.abspath(path)).as_posix() for path in paths))
        if not parse_amount(model.parameters[name]):
            return cls(name, None, values=tuple(texts))
        numbers, unit = _convert_to_common_unit(model, name, [read_amount(text) for text in texts])
        return cls(name, unit, values=tuple(Amount(number, unit).value for number in numbers))

    @property
    def heading(self) -> str:
        """The column heading: the name, with the unit in brackets if there is one."""
        return f"{self.name} [{self.unit}]" if self.unit else self.name

    def attach_unit(self, number: float) -> ParameterValue:
        """Return a number in this variable's unit as a value for the model."""
        return Amount(float(number), self.unit or "").value

    def to_cell(self, value: ParameterValue) -> float | str:
        """Return a value as a table shows it: a number without its unit, a name, or a path from the current folder."""
        if self.is_file:
            with suppress(ValueError):
                return Path(str(value)).relative_to(Path.cwd()).as_posix()
        return str(value) if self.unit is None else read_amount(value).number

    def get_model_value(self, model: Model) -> float:
        """Return the parameter's value in the model as written, in this variable's unit."""
        return convert_amount(read_amount(model.parameters[self.name]), self.unit or "", get_definition(model).units)

    def draw_samples(self, count: int, seed: int) -> Array:
        """Return random samples. Each name has its own stream, so adding samples or parameters keeps earlier draws."""
        random = np.random.default_rng([seed, *self.name.encode()])
        if self.distribution == "lognormal":
            mean, deviation = self.terms
            log_variance = math.log1p((deviation / mean) ** 2)
            return random.lognormal(math.log(mean) - log_variance / 2, math.sqrt(log_variance), count)
        if self.distribution == "normal":
            return random.normal(*self.terms, count)
        return random.uniform(*self.terms, count)


def read_variable(model: Model, name: str, text: str) -> Variable:
    """Read one argument `--vary NAME=TEXT`."""
    check_parameter(model, name)
    try:
        variable = _parse_variable(model, name, text)
        if len(set(variable.values)) < len(variable.values):
            raise ValueError("a value is listed twice. Commas separate the values, so write decimals with a point.")
    except ValueError as error:
        raise InputError(str(error), f"--vary {name}") from None
    return variable


def check_parameter(model: Model, name: str) -> None:
    """Raise an InputError unless the model defines and uses this parameter."""
    definition = get_definition(model)
    with with_source_location(definition.source):
        require_used(name, model.parameters, definition.uses)


def read_amount(text: ParameterValue) -> Amount:
    """Return the number and the unit in a text, or raise a ValueError."""
    if amount := parse_amount(text):
        return amount
    if re.match(rf"{MAYBE_THOUSANDS}(?!\d)|[-+]?\d+[\s']\d{{3}}", str(text)):
        raise ValueError(f"{quote(text)} may contain a thousands separator. Write it with only a decimal point.")
    raise ValueError(f"{quote(text)} is not a number, or its unit is unknown.")


def convert_amount(amount: Amount, unit: str, units: UnitSystem) -> float:
    """Return an amount in another unit, or raise a ValueError. The unit "" stands for the model's own units."""
    if amount.unit == unit:
        return amount.number
    for pound in ("lbf", "lbm"):  # "lb" may be a force or a mass
        source_size, source_kind = compute_unit_size(amount.unit, units, pound)
        target_size, target_kind = compute_unit_size(unit, units, pound)
        if source_kind == target_kind or not unit or not amount.unit:
            return amount.number * source_size / target_size
    raise ValueError(f"{quote(amount.unit)} cannot be converted to {quote(unit)}. Use a unit of the same kind.")


def _parse_variable(model: Model, name: str, text: str) -> Variable:
    items = [item.strip() for item in text.split(",")]
    if is_file_parameter(name, get_definition(model).uses):
        patterns = [text] if os.path.exists(text) else items
        return Variable.from_list(model, name, [path for pattern in patterns for path in _expand_pattern(pattern)])
    if not parse_amount(model.parameters[name]):
        return Variable.from_list(model, name, items)
    if distribution := _DISTRIBUTION.fullmatch(text):
        return _parse_distribution(model, name, distribution)
    if ":" in text:
        return _parse_range(model, name, text)
    return Variable.from_list(model, name, [str(amount.value) for amount in _read_amounts(items)])


def _expand_pattern(pattern: str) -> list[str]:
    """Return the files that a pattern matches. With no match it returns the pattern, which is then reported missing."""
    if os.path.exists(pattern):
        return [pattern]
    return sorted(glob.glob(os.path.expanduser(pattern))) or [pattern]


def _read_amounts(texts: Sequence[str]) -> list[Amount]:
    """Read several amounts. Those without a unit take the unit of the last."""
    try:
        amounts = [read_amount(text) for text in texts]
    except ValueError as error:
        raise ValueError(f"{error} {_SYNTAX_HINT}") from None
    return [Amount(amount.number, amount.unit or amounts[-1].unit) for amount in amounts]


def _parse_distribution(model: Model, name: str, match: re.Match[str]) -> Variable:
    amounts = _read_amounts((match["arguments"] + match["unit"]).split(","))
    if len(amounts) != 2:
        raise ValueError(f"{quote(match[0])} has too many or too few parts. {_SYNTAX_HINT}")
    (mean, deviation), unit = _convert_to_common_unit(model, name, amounts)
    distribution = match["name"].lower()
    if deviation <= 0 or (distribution == "lognormal" and mean <= 0):
        raise ValueError(
            "give the mean, then a standard deviation above zero. A lognormal mean must be above zero too."
        )
    return Variable(name, unit, distribution=distribution, terms=(mean, deviation))


def _parse_range(model: Model, name: str, text: str) -> Variable:
    """Read bounds LOW:HIGH, or evenly spaced values LOW:HIGH:COUNT."""
    amounts = _read_amounts(text.split(":"))
    if len(amounts) not in (2, 3):
        raise ValueError(f"{quote(text)} has too many or too few parts. {_SYNTAX_HINT}")
    (low, high), unit = _convert_to_common_unit(model, name, amounts[:2])
    if low >= high:
        problem = "are equal" if low == high else "are in the wrong order"
        raise ValueError(f"the bounds {low:g} and {high:g} {problem}. Give the lower one first, then a higher one.")
    if len(amounts) == 2:
        return Variable(name, unit, distribution="bounds", terms=(low, high))
    count = amounts[2].number
    if not count.is_integer() or not 2 <= count <= MAX_VARIANTS:
        raise ValueError(f"the third part must be the number of values, from 2 to {MAX_VARIANTS:,}, and not a step.")
    numbers = np.round(np.linspace(low, high, int(count)), 9 - math.floor(math.log10(high - low)))
    return Variable(name, unit, values=tuple(Amount(number, unit).value for number in numbers.tolist()))


def _convert_to_common_unit(model: Model, name: str, amounts: Sequence[Amount]) -> tuple[list[float], str]:
    """Return the amounts as numbers in one unit, and that unit: the parameter's own, or else the first one given."""
    model_unit = read_amount(model.parameters[name]).unit
    if model_unit and not all(amount.unit for amount in amounts):
        raise ValueError(f"the model gives this parameter in {model_unit}, so a bare number is ambiguous. Add a unit.")
    unit = model_unit or next((amount.unit for amount in amounts if amount.unit), "")
    units = get_definition(model).units
    return [convert_amount(amount, unit, units) for amount in amounts], unit
