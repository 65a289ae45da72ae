"""The frame sections of a model file as shapes, with their gross properties. docs/format.md lists the formulas."""

from __future__ import annotations

import math

from femrs.common.geometry.sections import SectionProperties, SectionShape, compute_standard_properties
from femrs.common.messages import InputError
from femrs.inputs.schema import core as schema

_PLATED_KINDS = {schema.Box: "box", schema.IShape: "I", schema.Channel: "channel", schema.Tee: "tee"}


def get_shape(section: schema.FrameSection) -> SectionShape:
    """Return the kind and the dimensions of a section that is not `general`."""
    match section:
        case schema.Rect():
            return SectionShape("rect", section.depth, section.width)
        case schema.Circle():
            return SectionShape("circle", section.diameter, section.diameter)
        case schema.Tube():
            return SectionShape("tube", section.diameter, section.diameter, web=section.thickness)
    assert isinstance(section, schema.FlangedSection)
    return SectionShape(_PLATED_KINDS[type(section)], section.depth, section.width, section.flange, section.web)


def compute_section_properties(name: str, section: schema.FrameSection) -> SectionProperties:
    """Return a section's gross properties. Raise InputError if one of its thicknesses does not fit inside it."""
    if isinstance(section, schema.General):
        shear_areas = section.As2 or math.inf, section.As3 or math.inf
        return SectionProperties(section.A, section.I22, section.I33, section.J, *shear_areas)
    shape = get_shape(section)
    if isinstance(section, schema.Tube):
        _check_thickness(name, "thickness", shape.web, shape.depth, "diameter", both_sides=True)
    elif isinstance(section, schema.FlangedSection):
        _check_thickness(name, "flange", shape.flange, shape.depth, "depth", both_sides=shape.kind != "tee")
        _check_thickness(name, "web", shape.web, shape.width, "width", both_sides=shape.kind == "box")
    return compute_standard_properties(shape)


def compute_section_size(section: schema.FrameSection) -> tuple[float, float]:
    """Return a section's size along axes 2 and 3. A general section is the rectangle with its area and inertias."""
    if isinstance(section, schema.General):
        return section.depth or math.sqrt(12 * section.I33 / section.A), math.sqrt(12 * section.I22 / section.A)
    shape = get_shape(section)
    return shape.depth, shape.width


def _check_thickness(name: str, key: str, thickness: float, size: float, size_name: str, *, both_sides: bool) -> None:
    """Raise InputError unless the thickness, or twice the thickness if it is on both sides, is less than `size`."""
    total = 2 * thickness if both_sides else thickness
    if not total < size:
        limit = f"half the {size_name}" if both_sides else f"the {size_name}"
        raise InputError(f"this thickness does not fit: it must be under {limit}.", "sections", name, key)
