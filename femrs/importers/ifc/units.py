"""IFC gives each kind of quantity a unit of its own. A model has one force and one length."""

from __future__ import annotations

import math
from typing import Any

from femrs.common.messages import InputError
from femrs.common.units import FORCES, LENGTHS
from femrs.importers.ifc.source import Entity, Source, number

# Each kind's powers of force, length and mass.
_KINDS = {
    "LENGTH": (0, 1, 0),
    "AREA": (0, 2, 0),
    "MOMENTOFINERTIA": (0, 4, 0),
    "FORCE": (1, 0, 0),
    "TORQUE": (1, 1, 0),
    "LINEARFORCE": (1, -1, 0),
    "LINEARMOMENT": (1, 0, 0),
    "PLANARFORCE": (1, -2, 0),
    "MODULUSOFELASTICITY": (1, -2, 0),
    "SHEARMODULUS": (1, -2, 0),
    "LINEARSTIFFNESS": (1, -1, 0),
    "ROTATIONALSTIFFNESS": (1, 1, 0),
    "MODULUSOFLINEARSUBGRADEREACTION": (1, -2, 0),
    "MODULUSOFROTATIONALSUBGRADEREACTION": (1, 0, 0),
    "MODULUSOFSUBGRADEREACTION": (1, -3, 0),
    "MASSDENSITY": (0, -3, 1),
}
_STAND_INS = {"MODULUSOFELASTICITY": ("PRESSURE",), "SHEARMODULUS": ("MODULUSOFELASTICITY", "PRESSURE")}
_PREFIXES = {"GIGA": 9, "MEGA": 6, "KILO": 3, "HECTO": 2, "DECA": 1, "DECI": -1, "CENTI": -2, "MILLI": -3}
_PREFIXES |= {"TERA": 12, "MICRO": -6, "NANO": -9, "PICO": -12}
_POWERS = {"SQUARE_METRE": 2, "CUBIC_METRE": 3}


class Units:
    def __init__(self, source: Source) -> None:
        self._source, self._si = source, dict[str, float]()
        for project in source.all("IfcProject")[:1]:
            with source.reading(project):
                for unit in project.UnitsInContext.Units if project.UnitsInContext else ():
                    kind = getattr(unit, "UnitType", "").removesuffix("UNIT")
                    if kind in (*_KINDS, "MASS", "PRESSURE", "PLANEANGLE"):
                        self._si[kind] = _in_si(unit)
        if "LENGTH" not in self._si:
            raise InputError("its project has no unit of length. Export it again with units.", file=source.name)
        self.names = {"length": _nearest(LENGTHS, self._si["LENGTH"], "m")}
        self.metre = 1 / LENGTHS[self.names["length"]]
        # Files with lengths alone are seldom in newtons and kilograms, whatever the standard says.
        if any(kind in ("MASS", "PRESSURE") or any(_KINDS.get(kind, (0, 0, 0))[::2]) for kind in self._si):
            self.names = {"force": _nearest(FORCES, self._si.get("FORCE", 1.0), "kN"), **self.names}
        self.newton = 1 / FORCES[self.names.get("force", "N")]

    def factor(self, kind: str, unit: Entity = None) -> float:
        """From the file's unit for `kind`, or from a property's own `unit`, to the model's."""
        force, length, mass = _KINDS[kind]
        given = next((self._si[one] for one in (kind, *_STAND_INS.get(kind, ())) if one in self._si), None)
        if unit is not None:
            given = _in_si(unit)
        elif "force" not in self.names and (force or mass):
            return (self._si["LENGTH"] * self.metre) ** (length - mass)
        elif given is None:
            given = math.prod(
                self._si.get(base, 1.0) ** n for base, n in zip(("FORCE", "LENGTH", "MASS"), _KINDS[kind], strict=True)
            )
            if force or mass:
                self._source.account.note(
                    "Quantities with no unit of their own are in the file's force, length and mass"
                )
        return float(f"{given * self.newton ** (force + mass) * self.metre ** (length - mass):.12g}")

    def read(self, value: Any, kind: str, unit: Entity = None) -> float:
        """0 where it is unset."""
        return 0.0 if value is None else number(value) * self.factor(kind, unit)

    def radians(self, value: Any) -> float:
        return number(value) * self._si.get("PLANEANGLE", 1.0)


def _nearest(known: dict[str, float], size: float, otherwise: str) -> str:
    return next((name for name, value in known.items() if math.isclose(value, size, rel_tol=1e-4)), otherwise)


def _in_si(unit: Entity, depth: int = 0) -> float:
    if depth > 8:
        raise ValueError("the unit is defined by itself")
    if unit.is_a("IfcSIUnit"):
        exponent, power = _PREFIXES[unit.Prefix] if unit.Prefix else 0, _POWERS.get(unit.Name, 1)
        # The prefix belongs to the metre, but CSI's programs write a square millimetre as a micro square metre.
        size = 10.0 ** (exponent * (1 if exponent == -3 * power else power)) / (1000 if unit.Name == "GRAM" else 1)
    elif unit.is_a("IfcDerivedUnit"):
        size = math.prod(_in_si(part.Unit, depth + 1) ** number(part.Exponent) for part in unit.Elements)
    else:
        size = number(unit.ConversionFactor.ValueComponent) * _in_si(unit.ConversionFactor.UnitComponent, depth + 1)
    if not 1e-20 < size < 1e20:
        raise ValueError(size)
    return size
