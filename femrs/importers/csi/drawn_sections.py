"""A section's properties from its outline. x runs against axis 3, and y along axis 2."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely


def section_of(parts: list[tuple[shapely.Geometry, float]]) -> tuple[dict[str, Any], tuple[float, float]]:
    """The section of `parts`, each with its modular ratio, and its centroid along axes 2 and 3.

    J is Saint-Venant's A⁴/40·Ip, or for thin plates the sum of b·t³/3, and shear areas are those of a rectangle."""
    area, sx, sy, ixx, iyy = sum(ratio * _moments(shape) for shape, ratio in parts)  # type: ignore[misc]
    x, y = sx / area, sy / area
    i22, i33 = ixx - area * x**2, iyy - area * y**2
    whole = shapely.union_all([shape for shape, _ in parts])
    left, low, right, high = whole.bounds
    if whole.area > 0.75 * whole.convex_hull.area:
        twist = area**3 * whole.area / (40 * (i22 + i33)) * (whole.area / area)
    elif holes := [ring for part in shapely.get_parts(whole) for ring in part.interiors]:
        twist = 4 * (sum(shapely.Polygon(ring).area for ring in holes) + whole.area / 2) ** 2 * area
        twist /= (whole.length / 2) ** 2  # Bredt's
    else:
        half = whole.length / 2
        thickness = (half - np.sqrt(max(half**2 - 4 * whole.area, 0))) / 2
        twist = area * thickness**2 / 3 * (1 - 0.63 * thickness**2 / whole.area)
    sizes = {"A": area, "I33": i33, "I22": i22, "J": twist, "As2": area / 1.2, "As3": area / 1.2, "depth": high - low}
    entry = {"shape": "general"} | {key: float(value) for key, value in sizes.items()}
    return entry, (float(y - (low + high) / 2), float((left + right) / 2 - x))


def _moments(shape: shapely.Geometry) -> Any:
    """The integrals of 1, x, y, x² and y², by Green's theorem."""
    total = np.zeros(5)
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape))):
        xy = shapely.get_coordinates(ring)
        a, b = xy[:-1], xy[1:]
        cross = a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
        total += [cross.sum() / 2, *cross @ (a + b) / 6, *cross @ (a * a + a * b + b * b) / 12]
    return total
