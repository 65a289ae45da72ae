"""The kinds of value that a model holds, each able to read itself from what the user wrote."""

from __future__ import annotations

from functools import cache
from typing import Annotated, Any, ClassVar, Self, get_args, get_origin, get_type_hints

import msgspec

from femrs.common import units as u
from femrs.common.messages import quoted, suggest

LARGEST = 1e30  # far above any real input, and its cube is still a float


class Number(float):
    """A finite number in the model's units, written bare or as text with a unit."""

    __slots__ = ()
    kind: ClassVar[u.Kind] = u.RATIO
    must_be: ClassVar[str] = ""

    def allowed(self) -> bool:
        return True

    @classmethod
    def read(cls, value: object, units: u.UnitSystem) -> Self:
        number = units.read(value, cls.kind) if type(value) is str else value
        if type(number) is not float and type(number) is not int:
            raise ValueError(f"expected {cls.kind.name}, not {described(value)}.")
        if not abs(number) <= LARGEST:
            shown = "NaN" if number != number else "infinite or beyond 1e30"
            raise ValueError(f"the value is {shown}. Give a finite number.")
        result = cls(number if abs(number) >= 1 / LARGEST else 0)
        if not result.allowed():
            raise ValueError(f"{quoted(value)} will not do: it must be {cls.must_be}.")
        return result


class Positive(Number):
    must_be = "above zero"

    def allowed(self) -> bool:
        return self > 0


class NotNegative(Number):
    must_be = "zero or more, never negative"

    def allowed(self) -> bool:
        return self >= 0


class Fraction(Number):
    must_be = 'a fraction from 0 to below 1. Write 5 % as 0.05 or "5 %"'

    def allowed(self) -> bool:
        return 0 <= self < 1


class Share(Number):
    must_be = "from 0 to 1"

    def allowed(self) -> bool:
        return 0 <= self <= 1


class Poisson(Number):
    must_be = "above -1 and at most 0.5"

    def allowed(self) -> bool:
        return -1 < self <= 0.5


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
    """A load by length or by area. Which it must be is checked once it is known what it lies on."""

    kind = u.STRESS

    @classmethod
    def read(cls, value: object, units: u.UnitSystem) -> Self:
        try:
            return cls(LineLoad.read(value, units))
        except ValueError:
            return super().read(value, units)


class Name(str):
    """A name of the user's. The integer 7 and the text "7" are the same name."""

    __slots__ = ()

    @classmethod
    def read(cls, value: object, units: u.UnitSystem) -> Self:
        if type(value) is not str and type(value) is not int:
            raise ValueError(f"expected a name, as text or a whole number, not {described(value)}.")
        return cls(value)


class Choice(str):
    """One of a few words, in any letter case."""

    __slots__ = ()
    options: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def read(cls, value: object, units: u.UnitSystem) -> Self:
        for option in cls.options:
            if isinstance(value, str) and value.strip().lower() == option.lower():
                return cls(option)
        mend = suggest(value, cls.options)
        if not mend.startswith("Choose"):
            mend += f" The choices are: {', '.join(cls.options)}."
        raise ValueError(f"{described(value)} is not known here. {mend}")


class Either:
    """A value with several spellings. A subclass annotates `value` with one type for each of
    a single value, a list and a table, and the spelling picks among them."""

    value: Any

    def __init__(self, value: Any) -> None:
        self.value = value

    @classmethod
    @cache
    def forms(cls) -> tuple[Any, ...]:
        return get_args(get_type_hints(cls, include_extras=True)["value"])

    @classmethod
    def form_of(cls, value: object) -> Any:
        spelling = type(value) if isinstance(value, list | dict) else None
        return next((form for form in cls.forms() if spelling_of(form) is spelling), cls.forms()[0])


def spelling_of(form: Any) -> Any:
    """list, dict, or None for a single value."""
    origin = get_origin(form) or form
    if origin is Annotated:
        return spelling_of(get_args(form)[0])
    if origin in (list, tuple):
        return list
    return dict if origin is dict or (isinstance(origin, type) and issubclass(origin, msgspec.Struct)) else None


def described(value: object) -> str:
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, list):
        return f"a list of {len(value)}"
    if isinstance(value, bool) or value is None:
        return {True: "true", False: "false", None: "null"}[value]
    return quoted(value)
