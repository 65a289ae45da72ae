"""The shared section properties, polygon mesher and tributary rules, checked against closed forms."""

import math

import numpy as np
import pytest
import shapely

from femrs.common.geometry.polygon_mesh import mesh_polygon
from femrs.common.geometry.sections import (
    Plate,
    Region,
    SectionShape,
    build_outline,
    compute_general_properties,
    compute_standard_properties,
    find_extreme_fibres,
)
from femrs.common.geometry.tributary import (
    NearestSupportRule,
    compute_rectangle_widths,
    distribute_one_way,
    distribute_two_way,
)

# An equal angle is the difference of two squares that share the corner opposite its heel.
LEG, THICKNESS = 0.15, 0.012
VOID = LEG - THICKNESS
AREA = LEG**2 - VOID**2
CENTROID = (LEG**3 / 2 - VOID**2 * (LEG - VOID / 2)) / AREA  # from the heel
PRODUCT = LEG**2 * (LEG / 2 - CENTROID) ** 2 - VOID**2 * (LEG - VOID / 2 - CENTROID) ** 2
INERTIA = (LEG**4 - VOID**4) / 12 + PRODUCT
# Both have the heel at the origin, and the legs along +2 and +3. In an outline, x runs against axis 3.
ANGLE_PLATES = [Plate.from_bounds(0, LEG, 0, THICKNESS), Plate.from_bounds(0, THICKNESS, THICKNESS, LEG)]
ANGLE_REGIONS = [Region(shapely.box(-LEG, 0, 0, LEG) - shapely.box(-LEG, THICKNESS, -THICKNESS, LEG))]

FLOOR = shapely.box(0, 0, 6, 4)
CORNERS = np.array([[0.0, 0], [6, 0], [6, 4], [0, 4]])
EDGE_BEAMS = np.stack([CORNERS, np.roll(CORNERS, -1, axis=0)], axis=1)
TWO_WAY_AREAS = [8, 4, 8, 4]  # trapezoids and triangles, bounded at 45 degrees


@pytest.mark.parametrize("parts", [ANGLE_PLATES, ANGLE_REGIONS])
def test_an_equal_angle_has_equal_inertias_about_its_geometric_axes(parts):
    gross, angle, centroid = compute_general_properties(parts, axes="geometric")
    assert gross[:3] == pytest.approx((AREA, INERTIA, INERTIA), rel=1e-10, abs=0)
    assert angle == 0
    assert centroid == pytest.approx((CENTROID, CENTROID))


@pytest.mark.parametrize("parts", [ANGLE_PLATES, ANGLE_REGIONS])
def test_the_principal_axes_of_an_equal_angle_are_at_45_degrees(parts):
    gross, angle, _ = compute_general_properties(parts, axes="principal")
    about_axis_of_symmetry = (LEG**4 - VOID**4) / 12
    expected = (AREA, 2 * INERTIA - about_axis_of_symmetry, about_axis_of_symmetry)
    assert gross[:3] == pytest.approx(expected, rel=1e-10, abs=0)
    assert angle == pytest.approx(-45)


def test_a_modular_ratio_gives_the_transformed_section():
    regions = [Region(shapely.box(0, 0, 1, 1), 3.0), Region(shapely.box(0, 1, 1, 2))]
    gross, _, centroid = compute_general_properties(regions, axes="geometric")
    assert gross[:3] == pytest.approx((4, 4 / 12, 4 / 12 + 3 * 0.25**2 + 0.75**2))
    assert centroid == pytest.approx((0.75, -0.5))


@pytest.mark.parametrize(("kind", "area"), [("I", 0.0344), ("channel", 0.0344), ("tee", 0.0232), ("box", 0.0448)])
def test_the_outline_the_properties_and_the_extreme_fibres_describe_the_same_shape(kind, area):
    shape = SectionShape(kind, depth=0.6, width=0.3, flange=0.04, web=0.02)
    outline = build_outline(shape)
    assert outline.area == pytest.approx(area)
    integrated = compute_general_properties([Region(outline)], axes="geometric").properties
    assert compute_standard_properties(shape)[:3] == pytest.approx(integrated[:3], rel=1e-10)
    along2, along3 = find_extreme_fibres(shape, area).T
    hull = shapely.multipoints(np.column_stack([outline.centroid.x - along3, outline.centroid.y + along2])).convex_hull
    assert hull.symmetric_difference(outline.convex_hull).area < 1e-12


@pytest.mark.parametrize("quads", ["drop diagonals", "pair triangles"])
def test_a_grid_around_a_hole_is_meshed_into_anticlockwise_squares_row_by_row(quads):
    xy = np.array([(x, y) for y in range(4) for x in range(4)], dtype=float)
    rings = [0, 1, 2, 3, 7, 11, 15, 14, 13, 12, 8, 4], [5, 6, 10, 9]
    edges = np.sort(np.vstack([np.column_stack([ring, np.roll(ring, -1)]) for ring in rings]))
    mesh = mesh_polygon(shapely.box(0, 0, 3, 3) - shapely.box(1, 1, 2, 2), xy, edges, 1e-3, quads)
    assert [sorted(cell) for cell in mesh.cells] == [[k, k + 1, k + 4, k + 5] for k in (0, 1, 2, 4, 6, 8, 9, 10)]
    assert all(shapely.LinearRing(xy[cell]).is_ccw for cell in mesh.cells)
    assert mesh.area == pytest.approx(8)


def test_each_form_of_the_two_way_rule_gives_trapezoids_and_triangles():
    assert distribute_two_way(FLOOR, EDGE_BEAMS).areas == pytest.approx(TWO_WAY_AREAS, rel=0.01)

    xy = np.stack(np.meshgrid(np.arange(0.05, 6, 0.1), np.arange(0.05, 4, 0.1)), axis=2).reshape(-1, 2)
    rule = NearestSupportRule(EDGE_BEAMS, np.array([24, 16, 24, 16]))
    assert rule.find_shares(xy, 1e-6).distribute(np.full(len(xy), 0.01)) == pytest.approx(TWO_WAY_AREAS)

    for profile, beam, area in zip(compute_rectangle_widths(CORNERS, False), EDGE_BEAMS, TWO_WAY_AREAS, strict=True):
        assert shapely.Polygon(profile).area * math.dist(*beam) == pytest.approx(area)


def test_equally_near_columns_share_a_point_load():
    rule = NearestSupportRule(np.stack([CORNERS, CORNERS], axis=1), np.ones(4, dtype=int))
    assert rule.find_shares(np.array([[3.0, 1.0]]), 1e-6).distribute(np.array([10.0])).tolist() == [5, 5, 0, 0]


def test_a_one_way_floor_loads_only_the_beams_across_its_span():
    areas, moments = distribute_one_way(FLOOR, EDGE_BEAMS, 0.0)
    assert areas == pytest.approx([0, 12, 0, 12])
    assert moments == pytest.approx([0, 6, 0, 6])
    assert distribute_one_way(FLOOR, EDGE_BEAMS[::2], 0.0) is None
