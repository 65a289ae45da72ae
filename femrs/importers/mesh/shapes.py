"""The cross-sections of Nastran and Abaqus as femrs sections. Depth lies along axis 2, and width along axis 3."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from femrs.common.geometry.sections import Plate, compute_box_torsion, compute_general_properties, find_principal_axes

PlateBounds = tuple[float, float, float, float]  # from and to along axis 2, then from and to along axis 3


class DeckSection(NamedTuple):
    """A section of an input deck, as an entry of the model's `sections` table."""

    table: dict[str, Any]
    rotation: float = 0.0  # degrees from the deck's axes to the principal axes
    centroid: tuple[float, float] = (0.0, 0.0)  # from the origin of the section's plates

    @property
    def is_round(self) -> bool:
        """Whether the orientation has no effect, because the section is circular or carries only axial force."""
        is_axial_only = not any(self.table.get(key, 1) for key in ("I33", "I22", "J"))
        return self.table["shape"] in ("circle", "tube") or is_axial_only


def build_rectangle(depth: float, width: float) -> DeckSection:
    """Return a solid rectangle."""
    return DeckSection({"shape": "rect", "depth": depth, "width": width})


def build_circle(radius: float, wall: float = math.inf) -> DeckSection:
    """Return a tube, or a solid circle if the wall is at least as thick as the radius."""
    if wall >= radius:
        return DeckSection({"shape": "circle", "diameter": 2 * radius})
    return DeckSection({"shape": "tube", "diameter": 2 * radius, "thickness": wall})


def build_plated(shape: str, depth: float, width: float, flange: float, web: float) -> DeckSection:
    """Return a "box", an "I", a "channel" or a "tee". `flange` and `web` are thicknesses."""
    return DeckSection({"shape": shape, "depth": depth, "width": width, "flange": flange, "web": web})


def build_bar(area: float, torsion: float = 0.0) -> DeckSection:
    """Return the section of a truss bar, which has no bending stiffness."""
    return build_general(area, 0, 0, 0, torsion)


def build_general(
    area: float, i33: float, i22: float, product: float, torsion: float, *shear_areas: float
) -> DeckSection:
    """Return a general section in its principal axes.

    `product` is the integral of the product of the two coordinates. A shear area of 0 means no shear deformation.
    """
    i33, i22, rotation = find_principal_axes(i33, i22, product)
    shear = {key: value for key, value in zip(("As2", "As3"), shear_areas, strict=False) if value}
    return DeckSection({"shape": "general", "A": area, "I33": i33, "I22": i22, "J": torsion, **shear}, rotation)


def build_from_plates(bounds: list[PlateBounds], torsion: float | None = None) -> DeckSection:
    """Return the section of rectangles that do not overlap. Unless `torsion` is given, it is open and thin-walled."""
    plates = [Plate.from_bounds(*rectangle) for rectangle in bounds]
    plates = [plate for plate in plates if plate.depth and plate.width]
    if not plates or any(min(plate.depth, plate.width) < 0 for plate in plates):
        return build_general(0, 0, 0, 0, 0)  # the model's own check rejects this section, and names it
    gross, rotation, centroid = compute_general_properties(plates, axes="principal", torsion=torsion)
    table = build_general(gross.A, gross.I33, gross.I22, 0, gross.J, gross.As2, gross.As3).table
    return DeckSection(table, rotation, centroid)


def build_i_section(depth: float, web: float, bottom: tuple[float, float], top: tuple[float, float]) -> DeckSection:
    """Return an I section whose flanges each have a width and a thickness. Its centroid is measured from the bottom."""
    b1, t1 = bottom if all(bottom) else (0.0, 0.0)
    b2, t2 = top if all(top) else (0.0, 0.0)
    shape = build_from_plates(
        [(0, t1, -b1 / 2, b1 / 2), (t1, depth - t2, -web / 2, web / 2), (depth - t2, depth, -b2 / 2, b2 / 2)]
    )
    if t1 and (b1, t1) == (b2, t2):
        return build_plated("I", depth, b1, t1, web)._replace(centroid=shape.centroid)
    if t2 and not t1:
        return build_plated("tee", depth, b2, t2, web)._replace(centroid=shape.centroid)
    return shape


def build_angle(depth: float, width: float, flat: float, upright: float) -> DeckSection:
    """Return an angle with its heel at the origin. `flat` and `upright` are the thicknesses of its legs."""
    return build_from_plates([(0, depth, 0, upright), (0, flat, upright, width)])


def build_box(depth: float, width: float, flanges: tuple[float, float], webs: tuple[float, float]) -> DeckSection:
    """Return a box from its wall thicknesses, the negative side first. Its centroid is measured from the middle."""
    if (flanges[0] == flanges[1] and webs[0] == webs[1]) or min(*flanges, *webs) <= 0:
        return build_plated("box", depth, width, min(flanges), min(webs))
    y, z = depth / 2, width / 2
    low, high = flanges[0] - y, y - flanges[1]
    plates = [(-y, low, -z, z), (high, y, -z, z), (low, high, -z, webs[0] - z), (low, high, z - webs[1], z)]
    return build_from_plates(plates, compute_box_torsion(depth, width, flanges, webs))
