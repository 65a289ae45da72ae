"""Parsing the numbers, with optional units, that flags take."""

from __future__ import annotations

import re

from femrs.common import units as u
from femrs.common.messages import InputError
from femrs.inputs.schema import values as v

SI = u.UnitSystem.with_standard_gravity("N", "m")


def parse_number(text: str, kind: type[v.Number], flag: str, units: u.UnitSystem = SI) -> float:
    """Return the value of `flag` in `units`. `kind` sets its dimension and its allowed range."""
    try:
        return float(kind.read(text, units))
    except ValueError as error:
        raise InputError(str(error), flag) from None


def parse_optional_number(text: str | None, kind: type[v.Number], flag: str) -> float | None:
    """Return the value of `flag` in SI units, or None if the flag was not given."""
    return None if text is None else parse_number(text, kind, flag)


def parse_numbers(text: str, kind: type[v.Number], flag: str) -> list[float]:
    """Return a list of values in SI units. Semicolons separate them if there are any, and otherwise commas."""
    has_decimal_commas = "." not in text and re.search(r"(^|,)0\d|,\s*0,\d", text)
    if has_decimal_commas and ";" not in text:
        raise InputError("use decimal points, as in 0.2,0.5, or separate the numbers with semicolons.", flag)
    parts = text.split(";") if ";" in text else re.split(r",|(?<=\d)\s+(?=[\d.])", text)
    return [parse_number(part, kind, flag) for part in parts]
