"""Numbers with units, such as "25 GPa".

This is a closed table and not a units library, because those read "tonf" as a US ton and "g" as a gram,
evaluate arithmetic in the text, and take longer to import than a tower takes to solve.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from femrs.common.messages import quote

STANDARD_GRAVITY = 9.80665
_POUND = 0.45359237
_LBF = _POUND * STANDARD_GRAVITY

FORCES = {
    "N": 1.0,
    "kN": 1e3,
    "MN": 1e6,
    "kgf": STANDARD_GRAVITY,
    "tonf": 1e3 * STANDARD_GRAVITY,
    "lbf": _LBF,
    "kip": 1e3 * _LBF,
}
LENGTHS = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "in": 0.0254, "ft": 0.3048}
ANGLES = {"deg": 1.0, "°": 1.0, "rad": 180 / math.pi}
MAYBE_THOUSANDS = r"[-+]?[1-9]\d{0,2},\d{3}"  # 1,200: the comma may be decimal, or not

Powers = tuple[int, int, int]  # of force, length and time


class Dimension(NamedTuple):
    """A physical dimension, with its name and a sample unit for messages."""

    name: str
    powers: Powers
    example: str


RATIO = Dimension("a plain number", (0, 0, 0), "%")
ANGLE = Dimension("an angle", (0, 0, 0), "deg")
LENGTH = Dimension("a length", (0, 1, 0), "mm")
AREA = Dimension("an area", (0, 2, 0), "cm2")
SECOND_MOMENT = Dimension("a second moment of area", (0, 4, 0), "cm4")
FORCE = Dimension("a force", (1, 0, 0), "kN")
MOMENT = Dimension("a moment", (1, 1, 0), "kN*m")
PER_RADIAN = Dimension("a moment per radian", (1, 1, 0), "kN*m/rad")
FORCE_PER_LENGTH = Dimension("a force per length", (1, -1, 0), "kN/m")
VISCOSITY = Dimension("a force per velocity", (1, -1, 1), "kN*s/m")
ROTATIONAL_VISCOSITY = Dimension("a moment per angular velocity", (1, 1, 1), "kN*m*s/rad")
STRESS = Dimension("a stress", (1, -2, 0), "MPa")
MASS = Dimension("a mass", (1, -1, 2), "kg")
INERTIA = Dimension("a rotational inertia", (1, 1, 2), "kg*m2")
MASS_PER_AREA = Dimension("a mass per area", (1, -3, 2), "kg/m2")
DENSITY = Dimension("a mass per volume", (1, -4, 2), "kg/m3")
TIME = Dimension("a time", (0, 0, 1), "s")
FREQUENCY = Dimension("a frequency", (0, 0, -1), "Hz")
VELOCITY = Dimension("a velocity", (0, 1, -1), "m/s")
ACCELERATION = Dimension("an acceleration", (0, 1, -2), "m/s2")
_WEIGHT_DENSITY = Dimension("a weight per volume", (1, -3, 0), "kN/m3")
_KINDS = {
    kind.powers: kind.name
    for kind in (
        *(RATIO, LENGTH, AREA, SECOND_MOMENT, FORCE, MOMENT, FORCE_PER_LENGTH, STRESS, MASS, INERTIA),
        *(MASS_PER_AREA, DENSITY, TIME, FREQUENCY, VELOCITY, ACCELERATION, _WEIGHT_DENSITY),
    )
}

_PSI, _PSF = _LBF / 0.0254**2, _LBF / 0.3048**2
_SI: dict[Dimension, dict[str, float]] = {
    FORCE: {**FORCES, "kips": FORCES["kip"], "tf": FORCES["tonf"], "daN": 10.0},
    LENGTH: {**LENGTHS, "inch": 0.0254, "feet": 0.3048},
    MOMENT: {"Nm": 1.0, "kNm": 1e3, "MNm": 1e6, "Nmm": 1e-3},
    FORCE_PER_LENGTH: {"plf": _LBF / 0.3048, "klf": 1e3 * _LBF / 0.3048},
    STRESS: {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9}
    | {"psi": _PSI, "ksi": 1e3 * _PSI, "psf": _PSF, "ksf": 1e3 * _PSF},
    MASS: {"kg": 1, "t": 1e3, "tonne": 1e3, "tonnes": 1e3, "Mg": 1e3, "lbm": _POUND, "slug": _LBF / 0.3048},
    TIME: {"s": 1.0, "sec": 1.0, "ms": 1e-3},
    FREQUENCY: {"Hz": 1.0},
    ACCELERATION: {"gal": 0.01},
    RATIO: {"rad": 1.0, "deg": math.pi / 180},
}
_UNITS = {name.lower(): (size, kind.powers) for kind, sizes in _SI.items() for name, size in sizes.items()}
# Letter case is ignored, except in these, which are different SI units as written.
_LOOK_ALIKES = {"mN", "mNm", "mPa", "mg", "Mm", "Ms"}
_PLAIN_SIGNS = str.maketrans("²³⁴⁻\u2212·⋅\u00d7", "234--***")
_FACTOR = re.compile(r"([A-Za-z]+)(?:\^?([1-9])|\^(-[1-9]))?")
_NUMBER = re.compile(r"\s*([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(\D.*)?", re.DOTALL | re.ASCII)


@dataclass(frozen=True)
class UnitSystem:
    """A model's units of force and length, and its acceleration of gravity. Time is always in seconds."""

    force: str
    length: str
    gravity: float  # in these units

    @classmethod
    def with_standard_gravity(cls, force: str, length: str) -> UnitSystem:
        """Return these units with standard gravity."""
        return cls(force, length, STANDARD_GRAVITY / LENGTHS[length])

    @property
    def mass(self) -> str:
        """The name of the consistent unit of mass."""
        named = {("N", "m"): "kg", ("kN", "m"): "t", ("N", "mm"): "t"}
        return named.get((self.force, self.length), f"{self.force}*s2/{self.length}")

    def get_si_factor(self, kind: Dimension) -> float:
        """Return the size in SI units of this system's unit of a dimension."""
        return FORCES[self.force] ** kind.powers[0] * LENGTHS[self.length] ** kind.powers[1]

    def get_factor(self, unit: str, kind: Dimension) -> float:
        """Return the size of `unit` in this system. Raise ValueError if it is unknown or has another dimension."""
        unit = unit.strip()
        if kind is ACCELERATION and unit.lower() in ("g", "%g"):
            return self.gravity * (0.01 if "%" in unit else 1)
        if kind is ANGLE or kind is RATIO:
            sizes = ANGLES if kind is ANGLE else {"%": 0.01}
            if unit.lower() not in sizes:
                raise ValueError(f"{quote(unit)} is not a unit of {kind.name}. Use {' or '.join(sizes)}.")
            return sizes[unit.lower()]
        # "lb" is a force or a mass, and only one of them fits.
        for pound in ("lbf", "lbm"):
            size, powers = parse_unit(unit, pound)
            if powers == kind.powers:
                # An angle has no dimension, so "rad/s" would pass for Hz.
                per_cycle = 2 * math.pi if kind is FREQUENCY and re.search("rad|deg", unit.lower()) else 1
                return size / self.get_si_factor(kind) / per_cycle
        actual = _KINDS.get(powers, "another kind of unit")
        is_weight = powers == (kind.powers[0], kind.powers[1] + 1, kind.powers[2] - 2)
        is_mass = powers == (kind.powers[0], kind.powers[1] - 1, kind.powers[2] + 2)
        hint = "Use"
        if is_weight:
            hint = "Divide the weight by g, and use"
        elif is_mass:
            hint = "For a weight write kgf or tonf, or use"
        raise ValueError(
            f'{quote(unit)} is {actual}, but {kind.name} is needed. {hint} a unit such as "{kind.example}".'
        )

    def read(self, text: str, kind: Dimension) -> float:
        """Return the value in this system of a text such as "25 GPa". Raise ValueError if it cannot be read."""
        match = _NUMBER.fullmatch(text.replace("\u2212", "-").replace("\xa0", " ")) if len(text) < 80 else None
        if not match and re.fullmatch(r"-?\$[\w-]+", text):
            raise ValueError(f"{quote(text)} names a parameter, but the model has none. Add it under [parameters].")
        if not match or re.match(r"[\s']*\d|[x\u00d7*/+^-]\s*\d", match[2] or ""):
            raise ValueError(
                f"{quote(text)} is not a number. Write it with no arithmetic or thousands separators: "
                f'2.5, 2.5e4 or "2.5 {kind.example}".'
            )
        number, unit = match[1], (match[2] or "").strip()
        if re.fullmatch(MAYBE_THOUSANDS, number) or unit.startswith((",", ".")):
            raise ValueError(
                f"{quote(text)} may hold a decimal comma or a thousands separator. "
                "Write the number with a decimal point and no separators."
            )
        return float(number.replace(",", ".")) * (self.get_factor(unit, kind) if unit else 1.0)


@lru_cache(maxsize=256)
def parse_unit(unit: str, pound: str) -> tuple[float, Powers]:
    """Return the SI size of a compound unit and its powers of force, length and time. "lb" means `pound`."""
    size, force, length, time = 1.0, 0, 0, 0
    text = re.sub(r"(?<=[A-Za-z])-(?=\d)", "^-", unit[:80].replace("**", "^").translate(_PLAIN_SIGNS))
    text = "lb/ft3" if text.lower() == "pcf" else text
    for position, side in enumerate(text.split("/")):
        words = [word for word in re.split(r"[\s*.()]|(?<!\^)-", side) if word]
        for word in words or [""]:
            match = _FACTOR.fullmatch(word)
            name = match[1] if match else ""
            known = _UNITS.get(pound if name.lower() in ("lb", "lbs") else name.lower())
            if name.lower() in ("ton", "tons"):
                raise ValueError('"ton" has several sizes. Write t for 1000 kg, tonf for its weight, or use kip.')
            if not match or not known or name in _LOOK_ALIKES:
                names = ", ".join(name for sizes in _SI.values() for name in sizes)
                raise ValueError(f"the unit {quote(unit)} is not known. Build it from: {names}.")
            power = int(match[2] or match[3] or 1) * (-1 if position else 1)
            size *= known[0] ** power
            force, length, time = (a + power * b for a, b in zip((force, length, time), known[1], strict=True))
    return size, (force, length, time)
