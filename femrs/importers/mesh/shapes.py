"""A deck's cross-sections as femrs sections. Depth lies along axis 2, and width along axis 3."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

Plate = tuple[float, float, float, float]  # from and to along axis 2, then along axis 3


class Shape(NamedTuple):
    table: dict[str, Any]
    turn: float = 0.0  # degrees from the deck's axes to the principal ones
    centroid: tuple[float, float] = (0.0, 0.0)  # from the origin of its plates

    @property
    def is_round(self) -> bool:
        return self.table["shape"] in ("circle", "tube") or not (
            self.table.get("I33", 1) or self.table.get("I22", 1) or self.table.get("J", 1)
        )


def rect(depth: float, width: float) -> Shape:
    return Shape({"shape": "rect", "depth": depth, "width": width})


def circle(radius: float, wall: float = math.inf) -> Shape:
    if wall >= radius:
        return Shape({"shape": "circle", "diameter": 2 * radius})
    return Shape({"shape": "tube", "diameter": 2 * radius, "thickness": wall})


def plated(shape: str, depth: float, width: float, flange: float, web: float) -> Shape:
    return Shape({"shape": shape, "depth": depth, "width": width, "flange": flange, "web": web})


def bar(area: float, torsion: float = 0.0) -> Shape:
    return general(area, 0, 0, 0, torsion)


def general(area: float, i33: float, i22: float, product: float, torsion: float, *shear_areas: float) -> Shape:
    """`product` is the integral of the two coordinates over the area. A shear area of 0 is rigid."""
    turn = 0.0
    if abs(product) > 1e-9 * (i33 + i22):
        turn = math.atan2(2 * product, i33 - i22) / 2
        mean, half = (i33 + i22) / 2, math.hypot((i33 - i22) / 2, product)
        i33, i22 = mean + half, mean - half
    shear = {key: value for key, value in zip(("As2", "As3"), shear_areas, strict=False) if value}
    return Shape({"shape": "general", "A": area, "I33": i33, "I22": i22, "J": torsion, **shear}, math.degrees(turn))


def of_plates(plates: list[Plate], torsion: float | None = None) -> Shape:
    """Rectangles that do not overlap. Unless `torsion` is given, the section is open and thin-walled."""
    parts = [(b - a, d - c, (a + b) / 2, (c + d) / 2) for a, b, c, d in plates if b != a and d != c]
    if not parts or min(min(h, w) for h, w, _, _ in parts) < 0:
        return general(0, 0, 0, 0, 0)  # refused by name when the model is checked
    area = sum(h * w for h, w, _, _ in parts)
    y0 = sum(h * w * y for h, w, y, _ in parts) / area
    z0 = sum(h * w * z for h, w, _, z in parts) / area
    shape = general(
        area,
        sum(h * w * (h * h / 12 + (y - y0) ** 2) for h, w, y, _ in parts),
        sum(h * w * (w * w / 12 + (z - z0) ** 2) for h, w, _, z in parts),
        sum(h * w * (y - y0) * (z - z0) for h, w, y, z in parts),
        sum(max(h, w) * min(h, w) ** 3 / 3 for h, w, _, _ in parts) if torsion is None else torsion,
        sum(h * w for h, w, _, _ in parts if h >= w),
        sum(h * w for h, w, _, _ in parts if h < w),
    )
    return shape._replace(centroid=(y0, z0))


def i_beam(depth: float, web: float, bottom: tuple[float, float], top: tuple[float, float]) -> Shape:
    """Each flange is a width and a thickness. The centroid is measured from the bottom."""
    (b1, t1), (b2, t2) = (flange if all(flange) else (0.0, 0.0) for flange in (bottom, top))
    shape = of_plates(
        [(0, t1, -b1 / 2, b1 / 2), (t1, depth - t2, -web / 2, web / 2), (depth - t2, depth, -b2 / 2, b2 / 2)]
    )
    if t1 and (b1, t1) == (b2, t2):
        return plated("I", depth, b1, t1, web)._replace(centroid=shape.centroid)
    if t2 and not t1:
        return plated("tee", depth, b2, t2, web)._replace(centroid=shape.centroid)
    return shape


def angle(depth: float, width: float, flat: float, upright: float) -> Shape:
    """An L with its heel at the origin. `flat` and `upright` are its legs' thicknesses."""
    return of_plates([(0, depth, 0, upright), (0, flat, upright, width)])


def box(depth: float, width: float, flanges: tuple[float, float], webs: tuple[float, float]) -> Shape:
    """The walls come in the order of rising coordinate. The centroid is measured from the middle."""
    if (flanges[0] == flanges[1] and webs[0] == webs[1]) or min(*flanges, *webs) <= 0:
        return plated("box", depth, width, min(flanges), min(webs))
    y, z = depth / 2, width / 2
    low, high = flanges[0] - y, y - flanges[1]
    across, up = width - sum(webs) / 2, depth - sum(flanges) / 2
    around = sum(across / wall for wall in flanges) + sum(up / wall for wall in webs)
    plates = [(-y, low, -z, z), (high, y, -z, z), (low, high, -z, webs[0] - z), (low, high, z - webs[1], z)]
    return of_plates(plates, 4 * (across * up) ** 2 / around if around else 0)
