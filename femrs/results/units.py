"""The unit of each reported quantity."""

from __future__ import annotations

from femrs.common.units import UnitSystem

_FORCES = {"fx", "fy", "fz", "P", "V2", "V3", "shear_x", "shear_y", "force"}
_MOMENTS = {
    "mx",
    "my",
    "mz",
    "T",
    "M2",
    "M3",
    "torque",
    "overturning_x",
    "overturning_y",
    "overturning",
    "by_axial_force",
}


def unit_of(quantity: str, units: UnitSystem) -> str:
    if quantity in _FORCES:
        return units.force
    if quantity in _MOMENTS:
        return f"{units.force}*{units.length}"
    if quantity in ("rx", "ry", "rz", "rotation"):
        return "rad"
    if quantity in ("F11", "F22", "F12", "V13", "V23"):
        return f"{units.force}/{units.length}"
    if quantity in ("M11", "M22", "M12"):
        return f"{units.force}*{units.length}/{units.length}"
    if quantity in ("S11", "S22", "S12"):
        return f"{units.force}/{units.length}2"
    return "" if any(word in quantity for word in ("ratio", "share", "strain")) else units.length
