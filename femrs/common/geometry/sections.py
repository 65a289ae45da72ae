"""Cross-sections of frames: from a shape to its outline and its properties.

The depth of a section lies along local axis 2 and its width along axis 3. Outlines are Shapely polygons drawn as in
ETABS: x runs against axis 3, and y along axis 2. Shapely is slow to import and most runs need no outline, so it is
imported inside the functions that use it.

- `compute_standard_properties` has the closed forms for the shapes of the model file, which docs/format.md lists.
- `compute_general_properties` integrates any other section, given as plates or as outlines.
- `build_outline`, `join_rectangles` and `find_extreme_fibres` return the geometry.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from femrs.common.arrays import Array

if TYPE_CHECKING:
    import shapely

Axes = Literal["principal", "geometric"]
CORNER_SIGNS = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])  # of a rectangle's corners, along axes 2 and 3
RECTANGLE_SHEAR_FACTOR = 1.2  # area over shear area
_MIN_SOLID_FRACTION = 0.75  # of its convex hull, which a section must fill to count as solid in torsion


class SectionShape(NamedTuple):
    """The kind and the dimensions of a cross-section.

    The kinds of the model file are "rect", "circle", "tube", "box", "I", "channel" and "tee". `build_outline` also
    draws "angle", "cross", "double angle" and "double channel". A tee's flange is on the +2 side, and a channel's web
    on the +3 side. A round section has its diameter as both depth and width, and a tube its wall thickness as `web`.
    """

    kind: str
    depth: float
    width: float
    flange: float = 0.0  # thickness
    web: float = 0.0  # thickness
    gap: float = 0.0  # between the halves of a double angle or a double channel
    bottom_flange: tuple[float, float] | None = None  # width and thickness, if an I section's flanges differ


class Plate(NamedTuple):
    """A rectangular part of a section: its size, and the position of its center along axes 2 and 3."""

    depth: float
    width: float
    center2: float
    center3: float

    @classmethod
    def from_bounds(cls, low2: float, high2: float, low3: float, high3: float) -> Plate:
        """Return the plate between two coordinates on axis 2 and two on axis 3."""
        return cls(high2 - low2, high3 - low3, (low2 + high2) / 2, (low3 + high3) / 2)


class Region(NamedTuple):
    """A part of a section with any outline. `modular_ratio` is its modulus over that of the section's material."""

    outline: shapely.Geometry
    modular_ratio: float = 1.0


class SectionProperties(NamedTuple):
    """The gross properties of a section. A shear area is infinite if shear deformation is ignored."""

    A: float
    I22: float
    I33: float
    J: float
    As2: float
    As3: float


class GeneralSection(NamedTuple):
    """The properties of a section of any shape, and the position of the axes to which they refer."""

    properties: SectionProperties
    angle: float  # degrees from the drawn axis 2 towards axis 3, to the axes of `properties`
    centroid: tuple[float, float]  # along the drawn axes 2 and 3, from the origin of the drawing


class _AreaMoments(NamedTuple):
    """The area, the centroid along axes 2 and 3, and the second moments about the centroid."""

    area: float
    centroid: tuple[float, float]
    I33: float
    I22: float
    I23: float


def compute_standard_properties(shape: SectionShape) -> SectionProperties:
    """Return the properties of one of the model file's shapes, whose thicknesses must fit inside it."""
    d, b = shape.depth, shape.width
    if shape.kind == "rect":
        shear_area = b * d / RECTANGLE_SHEAR_FACTOR
        torsion = _compute_rectangle_torsion(b, d)
        return SectionProperties(b * d, d * b**3 / 12, b * d**3 / 12, torsion, shear_area, shear_area)
    if shape.kind == "circle":
        return _compute_round_properties(d, d / 2, shear_ratio=0.9)
    if shape.kind == "tube":
        return _compute_round_properties(d, shape.web, shear_ratio=0.5)
    return _compute_plated_properties(shape)


def compute_general_properties(
    parts: Sequence[Plate] | Sequence[Region], *, axes: Axes, torsion: float | None = None
) -> GeneralSection:
    """Return the properties of a section made of plates, or of regions, that do not overlap.

    A frame has no product of inertia, so an unsymmetrical section such as an angle needs a choice of `axes`.
    "principal" returns the principal inertias, and the angle by which the member must be rotated; Nastran and Abaqus
    sections are read this way. "geometric" returns the inertias about the drawn axes and ignores their product; ETABS
    and IFC sections are read this way.

    The area and the inertias are exact. The torsion constant, unless it is given as `torsion`, and the shear areas
    are estimates, which depend on the kind of part:

    - Plates form an open thin-walled section. J is the sum of b·t³/3, and each plate resists shear along its longer
      side.
    - Regions have the shear areas of a rectangle, and the J of `_estimate_torsion`.
    """
    plates = [part for part in parts if isinstance(part, Plate)]
    if plates:
        moments = _integrate_plates(plates)
        estimated_torsion = sum(max(h, w) * min(h, w) ** 3 / 3 for h, w, _, _ in plates)
        shear_area2 = sum(h * w for h, w, _, _ in plates if h >= w)
        shear_area3 = sum(h * w for h, w, _, _ in plates if h < w)
    else:
        regions = [part for part in parts if isinstance(part, Region)]
        moments = _integrate_regions(regions)
        estimated_torsion = _estimate_torsion(regions, moments)
        shear_area2 = shear_area3 = moments.area / RECTANGLE_SHEAR_FACTOR
    i33, i22, angle = moments.I33, moments.I22, 0.0
    if axes == "principal":
        i33, i22, angle = find_principal_axes(i33, i22, moments.I23)
    if torsion is None:
        torsion = estimated_torsion
    properties = SectionProperties(moments.area, i22, i33, torsion, shear_area2, shear_area3)
    return GeneralSection(properties, angle, moments.centroid)


def find_principal_axes(i33: float, i22: float, i23: float) -> tuple[float, float, float]:
    """Return the principal I33 and I22, and the angle of their axes in degrees, by Mohr's circle.

    `i23` is the integral of the product of the two coordinates. If it is negligible, the axes are not rotated.
    """
    if abs(i23) > 1e-9 * (i33 + i22):
        mean = (i33 + i22) / 2
        radius = math.hypot((i33 - i22) / 2, i23)
        return mean + radius, mean - radius, math.degrees(math.atan2(2 * i23, i33 - i22) / 2)
    return i33, i22, 0.0


def compute_box_torsion(depth: float, width: float, flanges: Sequence[float], webs: Sequence[float]) -> float:
    """Return Bredt's torsion constant of a box, from the thicknesses of its two flanges and its two webs."""
    mid_width = width - sum(webs) / 2
    mid_depth = depth - sum(flanges) / 2
    length_over_thickness = sum(mid_width / wall for wall in flanges) + sum(mid_depth / wall for wall in webs)
    return 4 * (mid_width * mid_depth) ** 2 / length_over_thickness if length_over_thickness else 0


def find_extreme_fibres(shape: SectionShape, area: float) -> Array:
    """Return the corners (n, 2) of a rectangular or plated shape's convex hull, from its centroid along axes 2, 3."""
    d, b, tf, tw = shape.depth, shape.width, shape.flange, shape.web
    if shape.kind == "tee":
        half = ((d / 2, b / 2), (d / 2 - tf, b / 2), (-d / 2, tw / 2))
        corners = np.array([(y, side * z) for y, z in half for side in (1, -1)])
        return corners - [(b - tw) * tf * (d - tf) / 2 / area, 0]
    corners = CORNER_SIGNS * np.array([d, b]) / 2
    if shape.kind == "channel":
        return corners - [0, (d - 2 * tf) * tw * (b - tw) / 2 / area]
    return corners


def build_outline(shape: SectionShape, facets: int = 256) -> shapely.Geometry:
    """Return the outline of a shape, centered on its bounding box. A circle has `facets` sides, a multiple of 4."""
    import shapely

    kind, d, b, tf, tw, gap, bottom_flange = shape
    if kind in ("circle", "tube"):
        bore = d / 2 - tw if kind == "tube" else 0.0
        center = shapely.Point(0, 0)
        return center.buffer(d / 2, facets // 4) - center.buffer(bore, facets // 4)
    if kind == "rect":
        return _draw_rectangle(b, d)
    bottom_width, bottom_thickness = bottom_flange or (b, tf)
    top = _draw_rectangle(b, tf, y=(d - tf) / 2)
    bottom = _draw_rectangle(bottom_width, bottom_thickness, y=(bottom_thickness - d) / 2)
    middle_web = _draw_rectangle(tw, d)
    side_web = _draw_rectangle(tw, d, x=(tw - b) / 2)
    match kind:
        case "box":
            return _draw_rectangle(b, d) - _draw_rectangle(b - 2 * tw, d - 2 * tf)
        case "I":
            return top | middle_web | bottom
        case "tee":
            return top | middle_web
        case "channel":
            return top | side_web | bottom
        case "angle":
            return side_web | bottom
        case "cross":
            return _draw_rectangle(b, tf) | middle_web
        case "double angle":
            return (top | _draw_rectangle(2 * tw + gap, d)) - _draw_rectangle(gap, d)
        case "double channel":
            return (top | bottom | _draw_rectangle(2 * tw + gap, d)) - _draw_rectangle(gap, d)
    raise ValueError(f"unknown kind of section: {kind}")


def join_rectangles(bounds: Iterable[Iterable[float]]) -> shapely.Geometry:
    """Return the outline of rectangles that may overlap, each given as (min x, min y, max x, max y)."""
    import shapely

    return shapely.union_all([shapely.box(*rectangle) for rectangle in bounds])


def _draw_rectangle(width: float, depth: float, x: float = 0.0, y: float = 0.0) -> shapely.Polygon:
    """Return a rectangle centered at (x, y), or an empty polygon if it has no area."""
    import shapely

    if min(width, depth) <= 0:
        return shapely.Polygon()
    return shapely.box(x - width / 2, y - depth / 2, x + width / 2, y + depth / 2)


def _compute_round_properties(diameter: float, wall: float, shear_ratio: float) -> SectionProperties:
    area = math.pi * wall * (diameter - wall)  # a difference of two circles would round a very thin wall to zero
    inertia = area * (diameter**2 + (diameter - 2 * wall) ** 2) / 16
    return SectionProperties(area, inertia, inertia, 2 * inertia, shear_ratio * area, shear_ratio * area)


def _compute_plated_properties(shape: SectionShape) -> SectionProperties:
    """Return the properties of a box, an I, a channel or a tee."""
    d, b, tf, tw = map(float, (shape.depth, shape.width, shape.flange, shape.web))
    flange_sides = (1,) if shape.kind == "tee" else (1, -1)
    web_sides = {"box": (1, -1), "channel": (1,)}.get(shape.kind, (0,))
    flanges = len(flange_sides)
    plates = [Plate(tf, b, side * (d - tf) / 2, 0.0) for side in flange_sides]
    plates += [Plate(d - flanges * tf, tw, (flanges - 2) * tf / 2, side * (b - tw) / 2) for side in web_sides]
    area, _, i33, i22, _ = _integrate_plates(plates, square=lambda side: side**2)
    if shape.kind == "box":
        torsion = compute_box_torsion(d, b, (tf, tf), (tw, tw))
        return SectionProperties(area, i22, i33, torsion, 2 * tw * d, 2 * tf * b)
    torsion = sum(_compute_rectangle_torsion(plate.depth, plate.width) for plate in plates)
    return SectionProperties(area, i22, i33, torsion, tw * d, flanges * tf * b / RECTANGLE_SHEAR_FACTOR)


def _compute_rectangle_torsion(side: float, other_side: float) -> float:
    a, b = max(side, other_side), min(side, other_side)
    return a * b**3 * (1 / 3 - 0.21 * (b / a) * (1 - (b / a) ** 4 / 12))


def _integrate_plates(
    plates: Sequence[Plate], square: Callable[[float], float] = lambda side: side * side
) -> _AreaMoments:
    """Return the moments of area of plates, by the parallel-axis theorem.

    `square` is an argument because x**2 and x * x can differ in the last bit. The released results use the first for
    the standard shapes and the second for imported plates.
    """
    area = sum(h * w for h, w, _, _ in plates)
    y0 = sum(h * w * y for h, w, y, _ in plates) / area
    z0 = sum(h * w * z for h, w, _, z in plates) / area
    return _AreaMoments(
        area,
        (y0, z0),
        I33=sum(h * w * (square(h) / 12 + (y - y0) ** 2) for h, w, y, _ in plates),
        I22=sum(h * w * (square(w) / 12 + (z - z0) ** 2) for h, w, _, z in plates),
        I23=sum(h * w * (y - y0) * (z - z0) for h, w, y, z in plates),
    )


def _integrate_regions(regions: Sequence[Region]) -> _AreaMoments:
    """Return the moments of area of the transformed section."""
    integrals: Any = sum(ratio * _integrate_outline(outline) for outline, ratio in regions)
    area, sx, sy, sxx, syy, sxy = integrals
    x, y = sx / area, sy / area
    return _AreaMoments(area, (y, -x), I33=syy - area * y**2, I22=sxx - area * x**2, I23=area * x * y - sxy)


def _integrate_outline(outline: shapely.Geometry) -> Array:
    """Return the integrals of 1, x, y, x², y² and x·y over the area, by Green's theorem."""
    import shapely

    integrals = np.zeros(6)
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(outline))):
        xy = shapely.get_coordinates(ring)
        a, b = xy[:-1], xy[1:]
        cross = a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
        product = cross @ (a.prod(axis=1) + b.prod(axis=1) + (a + b).prod(axis=1)) / 24
        integrals += [cross.sum() / 2, *cross @ (a + b) / 6, *cross @ (a * a + a * b + b * b) / 12, product]
    return integrals


def _estimate_torsion(regions: Sequence[Region], moments: _AreaMoments) -> float:
    """Return an estimate of the torsion constant of an outline.

    It is Saint-Venant's A⁴/(40·Ip) for a solid section, Bredt's formula for a hollow one, and otherwise that of a
    single thin plate with the same area and perimeter.
    """
    import shapely

    area = moments.area
    whole = shapely.union_all([region.outline for region in regions])
    half_perimeter = whole.length / 2
    if whole.area > _MIN_SOLID_FRACTION * whole.convex_hull.area:
        return area**3 * whole.area / (40 * (moments.I22 + moments.I33)) * (whole.area / area)
    holes = [ring for part in shapely.get_parts(whole) for ring in part.interiors]
    if holes:
        enclosed_area = sum(shapely.Polygon(ring).area for ring in holes) + whole.area / 2
        return 4 * enclosed_area**2 * area / half_perimeter**2
    thickness = (half_perimeter - np.sqrt(max(half_perimeter**2 - 4 * whole.area, 0))) / 2
    return area * thickness**2 / 3 * (1 - 0.63 * thickness**2 / whole.area)
