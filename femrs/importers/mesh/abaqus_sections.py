"""The beam sections and the nonstructural mass of an Abaqus deck."""

from __future__ import annotations

import math

from femrs.common.messages import quote
from femrs.importers.mesh import shapes
from femrs.importers.mesh.abaqus_text import Keyword
from femrs.importers.mesh.deck import Cell, Deck

_SECTION_KINDS = ("RECT", "CIRC", "PIPE", "THICKPIPE", "BOX", "I", "L", "GENERAL")
_MAX_CENTROID_OFFSET = 0.005  # as a fraction of the section's size


def read_beam_shape(keyword: Keyword, kind: str, deck: Deck) -> shapes.DeckSection | None:
    """Return the shape of a beam section, or None if its kind is not supported.

    Axis 2 in femrs is the section's axis 2 in Abaqus, and axis 3 is opposite to its axis 1.
    """
    if kind not in _SECTION_KINDS:
        return None
    a, b, *rest = keyword.parse_row(0, 7)
    origin = 0.0  # of the beam's axis, along axis 2 of the shape
    if kind == "RECT":
        shape = shapes.build_rectangle(b or a, a)  # CalculiX accepts one size for a square
    elif kind == "CIRC" and b:
        deck.log.note("SECTION=CIRC with two sizes is read as in CalculiX, where they are diameters")
        shape = shapes.build_circle(a / 2) if a == b else _build_ellipse(a, b)
    elif kind == "CIRC" or "PIPE" in kind:
        shape = shapes.build_circle(a, b or math.inf)
    elif kind == "BOX":
        t1, t2, t3, t4, _ = rest
        shape = shapes.build_box(b, a, (t4, t2), (t1, t3))
    elif kind == "I":
        bottom_width, top_width, bottom_thickness, top_thickness, web = rest
        shape = shapes.build_i_section(b, web, (bottom_width, bottom_thickness), (top_width, top_thickness))
        origin = a
    elif kind == "L":
        t1, t2 = rest[:2]
        shape = shapes.build_from_plates([(0, b, -t2, 0), (0, t1, -a, -t2)])
    else:
        i12, i22, torsion = rest[:3]
        shape = shapes.build_general(a, b, i22, -i12, torsion, a, a)
    if math.dist(shape.centroid, (origin, 0)) > _MAX_CENTROID_OFFSET * max(a, b):
        name = quote(keyword.get_required("ELSET"))
        deck.log_warning(f"the offset of section {name} from its centroid", keyword.line)
    return shape


def _build_ellipse(a: float, b: float) -> shapes.DeckSection:
    """Return a solid ellipse with diameter `a` along axis 3 and `b` along axis 2."""
    area = math.pi * a * b / 4
    torsion = area * (a * b) ** 2 / (4 * (a * a + b * b)) if area else 0
    return shapes.build_general(area, area * b * b / 16, area * a * a / 16, 0, torsion, 0.9 * area, 0.9 * area)


def add_nonstructural_mass(keyword: Keyword, cells: list[Cell], deck: Deck) -> bool:
    """Add a *NONSTRUCTURAL MASS to cells that already have their sections. Return False if it cannot be imported."""
    units = keyword.get_option("UNITS")
    mass = keyword.parse_row(0, 1)[0]
    # Each cell's mass per length or area is `mass` times its weight.
    if units in ("MASSPERLENGTH", "MASSPERAREA"):
        weights = [1.0] * len(cells)
    elif units in ("MASSPERVOLUME", "TOTALMASS"):
        weights = [deck.compute_unit_volume(cell) or 0 for cell in cells]
    else:
        return False
    if units == "TOTALMASS":
        if keyword.get_option("DISTRIBUTION") != "VOLUMEPROPORTIONAL":
            weights = [weight * _get_density(cell, deck) for weight, cell in zip(weights, cells, strict=True)]
        mass /= sum(weight * deck.compute_size(cell) for weight, cell in zip(weights, cells, strict=True)) or 1
    if mass < 0 or not cells or not all(weights):
        return False
    for weight, cell in zip(weights, cells, strict=True):
        cell.nonstructural_mass += mass * weight
        deck.lump_mass(cell, mass * weight)
    return True


def _get_density(cell: Cell, deck: Deck) -> float:
    material = deck.sections.get(cell.section, {}).get("material", "")
    return deck.materials.get(material, {}).get("density", 0)
