"""The cross-sections of Nastran and Abaqus as femrs sections. Depth lies along axis 2, and width along axis 3."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from femrs.common.geometry.sections import Plate, compute_box_torsion, compute_general_properties, find_principal_axes

PlateBounds = tuple[float, float, float, float]  # from and to along axis 2, then from and to along axis 3


class Shape(NamedTuple):
    """A section of an input deck, as an entry of the model's `sections` table."""

    table: dict[str, Any]
    turn: float = 0.0  # degrees from the deck's axes to the principal axes
    centroid: tuple[float, float] = (0.0, 0.0)  # from the origin of the section's plates

    @property
    def is_round(self) -> bool:
        """Whether the orientation has no effect, because the section is circular or carries only axial force."""
        is_axial_only = not any(self.table.get(key, 1) for key in ("I33", "I22", "J"))
        return self.table["shape"] in ("circle", "tube") or is_axial_only


def rect(depth: float, width: float) -> Shape:
    """Return a solid rectangle."""
    return Shape({"shape": "rect", "depth": depth, "width": width})


def circle(radius: float, wall: float = math.inf) -> Shape:
    """Return a tube, or a solid circle if the wall is at least as thick as the radius."""
    if wall >= radius:
        return Shape({"shape": "circle", "diameter": 2 * radius})
    return Shape({"shape": "tube", "diameter": 2 * radius, "thickness": wall})


def plated(shape: str, depth: float, width: float, flange: float, web: float) -> Shape:
    """Return a "box", an "I", a "channel" or a "tee". `flange` and `web` are thicknesses."""
    return Shape({"shape": shape, "depth": depth, "width": width, "flange": flange, "web": web})


def bar(area: float, torsion: float = 0.0) -> Shape:
    """Return the section of a truss bar, which has no bending stiffness."""
    return general(area, 0, 0, 0, torsion)


def general(area: float, i33: float, i22: float, product: float, torsion: float, *shear_areas: float) -> Shape:
    """Return a general section in its principal axes.

    `product` is the integral of the product of the two coordinates. A shear area of 0 means no shear deformation.
    """
    i33, i22, rotation = find_principal_axes(i33, i22, product)
    shear = {key: value for key, value in zip(("As2", "As3"), shear_areas, strict=False) if value}
    return Shape({"shape": "general", "A": area, "I33": i33, "I22": i22, "J": torsion, **shear}, rotation)


def of_plates(bounds: list[PlateBounds], torsion: float | None = None) -> Shape:
    """Return the section of rectangles that do not overlap. Unless `torsion` is given, it is open and thin-walled."""
    plates = [Plate.from_bounds(*rectangle) for rectangle in bounds]
    plates = [plate for plate in plates if plate.depth and plate.width]
    if not plates or any(min(plate.depth, plate.width) < 0 for plate in plates):
        return general(0, 0, 0, 0, 0)  # the model's own check rejects this section, and names it
    gross, rotation, centroid = compute_general_properties(plates, axes="principal", torsion=torsion)
    table = general(gross.A, gross.I33, gross.I22, 0, gross.J, gross.As2, gross.As3).table
    return Shape(table, rotation, centroid)


def i_beam(depth: float, web: float, bottom: tuple[float, float], top: tuple[float, float]) -> Shape:
    """Return an I section whose flanges each have a width and a thickness. Its centroid is measured from the bottom."""
    b1, t1 = bottom if all(bottom) else (0.0, 0.0)
    b2, t2 = top if all(top) else (0.0, 0.0)
    shape = of_plates(
        [(0, t1, -b1 / 2, b1 / 2), (t1, depth - t2, -web / 2, web / 2), (depth - t2, depth, -b2 / 2, b2 / 2)]
    )
    if t1 and (b1, t1) == (b2, t2):
        return plated("I", depth, b1, t1, web)._replace(centroid=shape.centroid)
    if t2 and not t1:
        return plated("tee", depth, b2, t2, web)._replace(centroid=shape.centroid)
    return shape


def angle(depth: float, width: float, flat: float, upright: float) -> Shape:
    """Return an angle with its heel at the origin. `flat` and `upright` are the thicknesses of its legs."""
    return of_plates([(0, depth, 0, upright), (0, flat, upright, width)])


def box(depth: float, width: float, flanges: tuple[float, float], webs: tuple[float, float]) -> Shape:
    """Return a box from its wall thicknesses, the negative side first. Its centroid is measured from the middle."""
    if (flanges[0] == flanges[1] and webs[0] == webs[1]) or min(*flanges, *webs) <= 0:
        return plated("box", depth, width, min(flanges), min(webs))
    y, z = depth / 2, width / 2
    low, high = flanges[0] - y, y - flanges[1]
    plates = [(-y, low, -z, z), (high, y, -z, z), (low, high, -z, webs[0] - z), (low, high, z - webs[1], z)]
    return of_plates(plates, compute_box_torsion(depth, width, flanges, webs))
