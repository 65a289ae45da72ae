"""The shapes of an Abaqus deck's beams, and the mass that it smears over elements."""

from __future__ import annotations

import math

from femrs.common.messages import quoted
from femrs.importers.mesh import shapes
from femrs.importers.mesh.abaqus_text import Keyword
from femrs.importers.mesh.deck import Cell, Deck


def shape_of(keyword: Keyword, kind: str, deck: Deck) -> shapes.Shape | None:
    """Our axis 2 is the section's 2, and our 3 is its 1 reversed."""
    if kind not in ("RECT", "CIRC", "PIPE", "THICKPIPE", "BOX", "I", "L", "GENERAL"):
        return None
    a, b, *rest = keyword.numbers(0, 7)
    origin = 0.0
    if kind == "RECT":
        shape = shapes.rect(b or a, a)  # CalculiX takes one size for a square
    elif kind == "CIRC" and b:
        deck.account.note("SECTION=CIRC with two sizes is read as CalculiX does: they are diameters")
        area = math.pi * a * b / 4
        torsion = area * (a * b) ** 2 / (4 * (a * a + b * b)) if area else 0
        oval = shapes.general(area, area * b * b / 16, area * a * a / 16, 0, torsion, 0.9 * area, 0.9 * area)
        shape = shapes.circle(a / 2) if a == b else oval
    elif kind == "CIRC" or "PIPE" in kind:
        shape = shapes.circle(a, b or math.inf)
    elif kind == "BOX":
        shape = shapes.box(b, a, (rest[3], rest[1]), (rest[0], rest[2]))
    elif kind == "I":
        shape, origin = shapes.i_beam(b, rest[4], (rest[0], rest[2]), (rest[1], rest[3])), a
    elif kind == "L":
        shape = shapes.of_plates([(0, b, -rest[1], 0), (0, rest[0], -a, -rest[1])])
    else:
        shape = shapes.general(a, b, rest[1], -rest[0], rest[2], a, a)
    if math.dist(shape.centroid, (origin, 0)) > 0.005 * max(a, b):
        deck.warn(f"the offset of section {quoted(keyword.needs('ELSET'))} from its centroid", keyword.at)
    return shape


def smear_mass(keyword: Keyword, cells: list[Cell], deck: Deck) -> bool:
    """*NONSTRUCTURAL MASS, once the cells have their sections. False if it cannot be carried over."""
    units, mass = keyword.word("UNITS"), keyword.numbers(0, 1)[0]
    shares = [1.0] * len(cells)
    if units in ("MASSPERVOLUME", "TOTALMASS"):
        shares = [deck.volume_of(cell) or 0 for cell in cells]
    elif units not in ("MASSPERLENGTH", "MASSPERAREA"):
        return False
    if units == "TOTALMASS":
        if keyword.word("DISTRIBUTION") != "VOLUMEPROPORTIONAL":
            materials = (
                deck.materials.get(deck.sections.get(cell.section, {}).get("material", ""), {}) for cell in cells
            )
            shares = [share * one.get("density", 0) for share, one in zip(shares, materials, strict=True)]
        mass /= sum(share * deck.size_of(cell) for share, cell in zip(shares, cells, strict=True)) or 1
    if mass < 0 or not cells or not all(shares):
        return False
    for share, cell in zip(shares, cells, strict=True):
        cell.carried += mass * share
        deck.spread_mass(cell, mass * share)
    return True
