"""Gross properties of frame sections. docs/format.md lists the formulas."""

from __future__ import annotations

import math
from typing import NamedTuple

from femrs.common.messages import InputError
from femrs.inputs.schema import core as schema


class Properties(NamedTuple):
    A: float
    I22: float
    I33: float
    J: float
    As2: float  # infinite where shear deformation is left out
    As3: float


def properties(name: str, section: schema.FrameSection) -> Properties:
    match section:
        case schema.General():
            shear_areas = section.As2 or math.inf, section.As3 or math.inf
            return Properties(section.A, section.I22, section.I33, section.J, *shear_areas)
        case schema.Rect(depth=d, width=b):
            return Properties(b * d, d * b**3 / 12, b * d**3 / 12, _torsion(b, d), b * d / 1.2, b * d / 1.2)
        case schema.Circle():
            return _round(section.diameter, section.diameter / 2, shear=0.9)
        case schema.Tube():
            _fits(name, "thickness", 2 * section.thickness < section.diameter, "under half the diameter")
            return _round(section.diameter, section.thickness, shear=0.5)
    assert isinstance(section, schema.Plated)
    return _plated(name, section)


def sides(section: schema.FrameSection) -> tuple[float, float]:
    """Its size along axes 2 and 3. A general section is taken as the rectangle of its area and inertias."""
    if isinstance(section, schema.General):
        return section.depth or math.sqrt(12 * section.I33 / section.A), math.sqrt(12 * section.I22 / section.A)
    if isinstance(section, schema.Circle | schema.Tube):
        return section.diameter, section.diameter
    assert isinstance(section, schema.Rect | schema.Plated)
    return section.depth, section.width


def _round(outer: float, wall: float, shear: float) -> Properties:
    area = math.pi * wall * (outer - wall)  # a difference of two circles would round a very thin wall to nothing
    inertia = area * (outer**2 + (outer - 2 * wall) ** 2) / 16
    return Properties(area, inertia, inertia, 2 * inertia, shear * area, shear * area)


def _plated(name: str, section: schema.Plated) -> Properties:
    d, b, tf, tw = map(float, (section.depth, section.width, section.flange, section.web))
    flanges = 1 if isinstance(section, schema.Tee) else 2
    webs = 2 if isinstance(section, schema.Box) else 1
    _fits(name, "flange", flanges * tf < d, f"under {'half ' * (flanges - 1)}the depth")
    _fits(name, "web", webs * tw < b, f"under {'half ' * (webs - 1)}the width")
    clear = d - flanges * tf
    at_edge = isinstance(section, schema.Box | schema.Channel)
    # Each plate: its sides along axes 2 and 3, and its center.
    plates = [(tf, b, side * (d - tf) / 2, 0.0) for side in (1, -1)[:flanges]]
    plates += [(clear, tw, (flanges - 2) * tf / 2, side * at_edge * (b - tw) / 2) for side in (1, -1)[:webs]]
    area = sum(h * w for h, w, _, _ in plates)
    y0 = sum(h * w * y for h, w, y, _ in plates) / area
    z0 = sum(h * w * z for h, w, _, z in plates) / area
    i33 = sum(h * w * (h**2 / 12 + (y - y0) ** 2) for h, w, y, _ in plates)
    i22 = sum(h * w * (w**2 / 12 + (z - z0) ** 2) for h, w, _, z in plates)
    if isinstance(section, schema.Box):
        bredt = 2 * ((b - tw) * (d - tf)) ** 2 / ((b - tw) / tf + (d - tf) / tw)
        return Properties(area, i22, i33, bredt, 2 * tw * d, 2 * tf * b)
    open_section = sum(_torsion(h, w) for h, w, _, _ in plates)
    return Properties(area, i22, i33, open_section, tw * d, flanges * tf * b / 1.2)


def _torsion(one: float, other: float) -> float:
    a, b = max(one, other), min(one, other)
    return a * b**3 * (1 / 3 - 0.21 * (b / a) * (1 - (b / a) ** 4 / 12))


def _fits(name: str, key: str, fits: bool, limit: str) -> None:
    if not fits:
        raise InputError(f"this thickness does not fit: it must be {limit}.", "sections", name, key)
