"""The types of the values in a model. Each type parses and checks the raw value that the user wrote."""

from __future__ import annotations

from functools import cache
from typing import Annotated, Any, ClassVar, Self, get_args, get_origin, get_type_hints

import msgspec

from femrs.common import units as u
from femrs.common.messages import quote, suggest

MAX_MAGNITUDE = 1e30  # far above any real input, yet its cube does not overflow


class Number(float):
    """A finite number in the model's units, written bare or as text with a unit."""

    __slots__ = ()
    kind: ClassVar[u.Dimension] = u.RATIO
    requirement: ClassVar[str] = ""

    def is_allowed(self) -> bool:
        """Return whether the number is in the range that `requirement` describes."""
        return True

    @classmethod
    def read(cls, value: object, units: u.UnitSystem) -> Self:
        """Return the value in the model's units, or raise a ValueError that explains the problem."""
        number = units.read(value, cls.kind) if type(value) is str else value
        if type(number) is not float and type(number) is not int:
            raise ValueError(f"expected {cls.kind.name}, not {describe_value(value)}.")
        if not abs(number) <= MAX_MAGNITUDE:
            shown = "NaN" if number != number else "infinite or beyond 1e30"
            raise ValueError(f"the value is {shown}. Give a finite number.")
        result = cls(number if abs(number) >= 1 / MAX_MAGNITUDE else 0)
        if not result.is_allowed():
            raise ValueError(f"{quote(value)} is out of range: it must be {cls.requirement}.")
        return result


class Positive(Number):
    """A number above zero."""

    requirement = "above zero"

    def is_allowed(self) -> bool:
        return self > 0


class NotNegative(Number):
    """A number that is zero or more."""

    requirement = "zero or more, never negative"

    def is_allowed(self) -> bool:
        return self >= 0


class Fraction(Number):
    """A ratio from 0 up to, but not including, 1."""

    requirement = 'a fraction from 0 to below 1. Write 5 % as 0.05 or "5 %"'

    def is_allowed(self) -> bool:
        return 0 <= self < 1


class UnitInterval(Number):
    """A ratio from 0 to 1 inclusive."""

    requirement = "from 0 to 1"

    def is_allowed(self) -> bool:
        return 0 <= self <= 1


class Poisson(Number):
    """Poisson's ratio."""

    requirement = "above -1 and at most 0.5"

    def is_allowed(self) -> bool:
        return -1 < self <= 0.5


# Each of these only pairs a physical quantity with a valid range, so they are laid out as a table.
# fmt: off
class Angle(Number): kind = u.ANGLE
class Length(Number): kind = u.LENGTH
class Force(Number): kind = u.FORCE
class Moment(Number): kind = u.MOMENT
class LineLoad(Number): kind = u.FORCE_PER_LENGTH
class Pressure(Number): kind = u.STRESS
class Size(Positive): kind = u.LENGTH
class Area(Positive): kind = u.AREA
class Modulus(Positive): kind = u.STRESS
class Gravity(Positive): kind = u.ACCELERATION
class Duration(Positive): kind = u.TIME
class Frequency(Positive): kind = u.FREQUENCY
class Distance(NotNegative): kind = u.LENGTH
class SecondMoment(NotNegative): kind = u.SECOND_MOMENT
class Stiffness(NotNegative): kind = u.FORCE_PER_LENGTH
class RotationalStiffness(NotNegative): kind = u.PER_RADIAN
class Viscosity(NotNegative): kind = u.VISCOSITY
class RotationalViscosity(NotNegative): kind = u.ROTATIONAL_VISCOSITY
class Mass(NotNegative): kind = u.MASS
class Inertia(NotNegative): kind = u.INERTIA
class AreaMass(NotNegative): kind = u.MASS_PER_AREA
class Density(NotNegative): kind = u.DENSITY
class Period(NotNegative): kind = u.TIME
# fmt: on


class Intensity(Number):
    """A load per length or per area. Its unit is checked later, when the type of the loaded element is known."""

    kind = u.STRESS

    @classmethod
    def read(cls, value: object, units: u.UnitSystem) -> Self:
        """Return the value as a line load if its unit allows that, and otherwise as a pressure."""
        try:
            return cls(LineLoad.read(value, units))
        except ValueError:
            return super().read(value, units)


class Name(str):
    """A name chosen by the user. The integer 7 and the text "7" are the same name."""

    __slots__ = ()

    @classmethod
    def read(cls, value: object, units: u.UnitSystem) -> Self:
        """Return the name, or raise a ValueError if the value is neither text nor an integer."""
        if type(value) is not str and type(value) is not int:
            raise ValueError(f"expected a name, as text or a whole number, not {describe_value(value)}.")
        return cls(value)


class Choice(str):
    """One of a fixed set of words, in any letter case."""

    __slots__ = ()
    options: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def read(cls, value: object, units: u.UnitSystem) -> Self:
        """Return the matching option, or raise a ValueError that lists the options."""
        for option in cls.options:
            if isinstance(value, str) and value.strip().lower() == option.lower():
                return cls(option)
        hint = suggest(value, cls.options)
        if not hint.startswith("Choose"):
            hint += f" The choices are: {', '.join(cls.options)}."
        raise ValueError(f"{describe_value(value)} is not known here. {hint}")


class Either:
    """A value that may be written in several forms.

    A subclass annotates `value` with a union of one type each for a single value, a list and a table.
    """

    value: Any
    hint: ClassVar[str] = ""  # how to write the value, if a list of its forms would not be clear enough

    def __init__(self, value: Any) -> None:
        self.value = value

    @classmethod
    @cache
    def get_forms(cls) -> tuple[Any, ...]:
        """Return the types in the annotation of `value`."""
        return get_args(get_type_hints(cls, include_extras=True)["value"])

    @classmethod
    def choose_form(cls, value: object) -> Any:
        """Return the type that matches how a raw value is written, or the first type if none does."""
        return cls._find_form(type(value) if isinstance(value, list | dict) else None)

    @classmethod
    @cache
    def _find_form(cls, container: type | None) -> Any:
        return next((form for form in cls.get_forms() if get_container_type(form) is container), cls.get_forms()[0])


def get_container_type(form: Any) -> Any:
    """Return `list` or `dict` if a type is written as a list or a table, and None for a single value."""
    origin = get_origin(form) or form
    if origin is Annotated:
        return get_container_type(get_args(form)[0])
    if origin in (list, tuple):
        return list
    return dict if origin is dict or (isinstance(origin, type) and issubclass(origin, msgspec.Struct)) else None


def describe_value(value: object) -> str:
    """Return a short description of a raw value, for an error message."""
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, list):
        return f"a list of {len(value)}"
    if isinstance(value, bool) or value is None:
        return {True: "true", False: "false", None: "null"}[value]
    return quote(value)
