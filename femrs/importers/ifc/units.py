"""Conversion from IFC's units, of which each kind of quantity has its own, to a model's one force and one length."""

from __future__ import annotations

import math
from typing import Any

from femrs.common.messages import InputError
from femrs.common.units import FORCES, LENGTHS
from femrs.importers.ifc.source import Entity, IfcFile, read_number

_BASE_QUANTITIES = ("FORCE", "LENGTH", "MASS")
# The powers of those in each kind of quantity.
_DIMENSIONS = {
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
_KINDS_WITH_FORCE_OR_MASS = {"MASS", "PRESSURE", *(kind for kind, (f, _, m) in _DIMENSIONS.items() if f or m)}
# The units that are tried for a kind of quantity that has no unit of its own.
_FALLBACK_KINDS = {"MODULUSOFELASTICITY": ("PRESSURE",), "SHEARMODULUS": ("MODULUSOFELASTICITY", "PRESSURE")}
_PREFIX_EXPONENTS = {
    "TERA": 12,
    "GIGA": 9,
    "MEGA": 6,
    "KILO": 3,
    "HECTO": 2,
    "DECA": 1,
    "DECI": -1,
    "CENTI": -2,
    "MILLI": -3,
    "MICRO": -6,
    "NANO": -9,
    "PICO": -12,
}
_LENGTH_POWERS = {"SQUARE_METRE": 2, "CUBIC_METRE": 3}
_MAX_UNIT_DEPTH = 8  # of units that are defined in terms of others


class IfcUnits:
    """The units of an IFC project, and those chosen for the imported model.

    `names` is the model's `units` table. `metre` and `newton` are the sizes of those SI units in the model's units.
    """

    def __init__(self, source: IfcFile) -> None:
        self._source = source
        self._si_sizes = _read_project_units(source)
        if "LENGTH" not in self._si_sizes:
            raise InputError("the project has no unit of length. Export the file again with units.", file=source.name)
        self.names = {"length": _find_unit_name(LENGTHS, self._si_sizes["LENGTH"], "m")}
        self.metre = 1 / LENGTHS[self.names["length"]]
        # A file that gives only lengths is seldom in newtons and kilograms, although the standard implies so.
        if self._si_sizes.keys() & _KINDS_WITH_FORCE_OR_MASS:
            self.names = {"force": _find_unit_name(FORCES, self._si_sizes.get("FORCE", 1.0), "kN"), **self.names}
        self.newton = 1 / FORCES[self.names.get("force", "N")]

    def compute_factor(self, kind: str, unit: Entity = None) -> float:
        """Return the factor to the model's units from the file's unit for `kind`, or from a property's own `unit`."""
        force, length, mass = _DIMENSIONS[kind]
        if unit is not None:
            si_size = _compute_si_size(unit)
        elif "force" not in self.names and (force or mass):
            return (self._si_sizes["LENGTH"] * self.metre) ** (length - mass)
        else:
            si_size = self._find_si_size(kind)
        return float(f"{si_size * self.newton ** (force + mass) * self.metre ** (length - mass):.12g}")

    def read(self, value: Any, kind: str, unit: Entity = None) -> float:
        """Return a value in the model's units, or 0 if it is unset."""
        return 0.0 if value is None else read_number(value) * self.compute_factor(kind, unit)

    def read_angle(self, value: Any) -> float:
        """Return an angle in radians."""
        return read_number(value) * self._si_sizes.get("PLANEANGLE", 1.0)

    def _find_si_size(self, kind: str) -> float:
        """Return the size in SI units of the file's unit for `kind`, derived from its base units if it has none."""
        for candidate in (kind, *_FALLBACK_KINDS.get(kind, ())):
            if candidate in self._si_sizes:
                return self._si_sizes[candidate]
        if kind in _KINDS_WITH_FORCE_OR_MASS:
            self._source.log.note("Quantities with no unit of their own are in the file's force, length and mass")
        powers = zip(_BASE_QUANTITIES, _DIMENSIONS[kind], strict=True)
        return math.prod(self._si_sizes.get(base, 1.0) ** power for base, power in powers)


def _read_project_units(source: IfcFile) -> dict[str, float]:
    """Return the size in SI units of each unit that the project defines, by kind of quantity."""
    sizes = {}
    for project in source.find_all("IfcProject")[:1]:
        with source.report_errors_at(project):
            units = project.UnitsInContext.Units if project.UnitsInContext else ()
            for unit in units:
                kind = getattr(unit, "UnitType", "").removesuffix("UNIT")
                if kind in (*_DIMENSIONS, "MASS", "PRESSURE", "PLANEANGLE"):
                    sizes[kind] = _compute_si_size(unit)
    return sizes


def _find_unit_name(known_units: dict[str, float], si_size: float, default: str) -> str:
    return next((name for name, size in known_units.items() if math.isclose(size, si_size, rel_tol=1e-4)), default)


def _compute_si_size(unit: Entity, depth: int = 0) -> float:
    """Return the size of an IFC unit in SI units."""
    if depth > _MAX_UNIT_DEPTH:
        raise ValueError("the unit is defined in terms of itself")
    if unit.is_a("IfcSIUnit"):
        exponent = _PREFIX_EXPONENTS[unit.Prefix] if unit.Prefix else 0
        power = _LENGTH_POWERS.get(unit.Name, 1)
        # The prefix applies to the metre, but CSI's programs write a square millimetre as a micro square metre.
        if exponent != -3 * power:
            exponent *= power
        size = 10.0**exponent / (1000 if unit.Name == "GRAM" else 1)
    elif unit.is_a("IfcDerivedUnit"):
        size = math.prod(_compute_si_size(part.Unit, depth + 1) ** read_number(part.Exponent) for part in unit.Elements)
    else:
        conversion = unit.ConversionFactor
        size = read_number(conversion.ValueComponent) * _compute_si_size(conversion.UnitComponent, depth + 1)
    if not 1e-20 < size < 1e20:
        raise ValueError(size)
    return size
