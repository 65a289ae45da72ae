"""Section properties, read back from a cantilever's flexibility and mass, against their outlines."""

import numpy as np
import pytest
from pytest import approx

from femrs import InputError
from tests.support.models import column, run

E, SHEAR = 200e6, 200e6 / 2.6
PLATES = {"depth": 0.6, "width": 0.3, "flange": 0.03, "web": 0.02}


def measure_properties(shape, **sizes):
    """Return the properties measured on a beam of unit length along X, whose depth lies along Z."""
    data = column({"shape": shape, "material": "M"} | sizes, top=(1, 0, 0), mass=0)
    data["materials"]["M"]["density"] = 1
    data["loads"] = {key: {"nodes": {"top": {key: 1}}} for key in ("fx", "fy", "fz", "mx", "my", "mz")}
    results = run(data)
    ux, uy, uz, rx, ry, rz = np.diag([case.nodes["top"] for case in results.static.values()])
    bending = {"A": 1 / (E * ux), "I33": 1 / (E * ry), "I22": 1 / (E * rz), "mass": results.total_mass["x"]}
    return bending | {"J": 1 / (SHEAR * rx), "As2": 1 / (SHEAR * (uz - ry / 3)), "As3": 1 / (SHEAR * (uy - rz / 3))}


def integrate_outline(outline, hole=None):
    """Return the properties of anticlockwise polygons of (across, up) points, by Green's theorem."""
    area, first, second = 0, 0, 0
    for sign, points in [(1, outline)] + ([] if hole is None else [(-1, hole)]):
        p, q = np.array(points), np.roll(points, -1, axis=0)
        cross = sign * (p[:, 0] * q[:, 1] - q[:, 0] * p[:, 1])
        area, first, second = (
            area + cross.sum() / 2,
            first + cross @ (p + q) / 6,
            second + cross @ (p * p + p * q + q * q) / 12,
        )
    I22, I33 = second - first**2 / area
    return {"A": area, "mass": area, "I22": I22, "I33": I33}


def ring(diameter):
    angles = np.linspace(0, 2 * np.pi, 20000, endpoint=False)
    return diameter / 2 * np.column_stack([np.cos(angles), np.sin(angles)])


def mirrored(right):
    return right + [(-x, y) for x, y in reversed(right)]


def plated_outlines(d, b, tf, tw):
    upper = [(tw / 2, d - tf), (b / 2, d - tf), (b / 2, d)]
    return {
        "box": [mirrored([(b / 2, 0), (b / 2, d)]), mirrored([(b / 2 - tw, tf), (b / 2 - tw, d - tf)])],
        "I": [mirrored([(b / 2, 0), (b / 2, tf), (tw / 2, tf), *upper])],
        "tee": [mirrored([(tw / 2, 0), *upper])],
        "channel": [[(0, 0), (b, 0), (b, tf), (tw, tf), (tw, d - tf), (b, d - tf), (b, d), (0, d)]],
    }


SHAPES = [
    ("rect", {"depth": 0.8, "width": 0.5}, [mirrored([(0.25, 0), (0.25, 0.8)])]),
    ("circle", {"diameter": 0.5}, [ring(0.5)]),
    ("tube", {"diameter": 0.5, "thickness": 0.04}, [ring(0.5), ring(0.42)]),
    *(
        (shape, dict(zip(PLATES, sizes, strict=True)), outline)
        for sizes in (PLATES.values(), (0.4, 1.2, 0.15, 0.3))
        for shape, outline in plated_outlines(*sizes).items()
    ),
]


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "sizes", "outline"), SHAPES, ids=[shape for shape, *_ in SHAPES])
def test_area_and_inertias_are_those_of_the_outline(shape, sizes, outline):
    found, expected = measure_properties(shape, **sizes), integrate_outline(*outline)
    assert {key: found[key] for key in expected} == approx(expected)


@pytest.mark.parametrize(("depth", "width"), [(0.5, 0.5), (0.8, 0.4), (0.4, 0.8), (2, 0.2)])
def test_a_rectangles_torsion_constant_is_near_saint_venants_series(depth, width):
    a, b, n = max(depth, width), min(depth, width), np.arange(1, 40, 2)
    series = a * b**3 / 3 * (1 - 192 * b / (np.pi**5 * a) * (np.tanh(n * np.pi * a / (2 * b)) / n**5).sum())
    assert measure_properties("rect", depth=depth, width=width)["J"] == approx(series, rel=2e-3)


@pytest.mark.parametrize(("shape", "sizes", "outline"), SHAPES[1:3], ids=["circle", "tube"])
def test_a_round_sections_torsion_constant_is_its_polar_moment(shape, sizes, outline):
    assert measure_properties(shape, **sizes)["J"] == approx(2 * integrate_outline(*outline)["I33"])


@pytest.mark.parametrize(("shape", "flanges"), [("I", 2), ("channel", 2), ("tee", 1)])
def test_the_torsion_constant_of_an_open_section_is_the_sum_over_its_plates(shape, flanges):
    found = measure_properties(shape, depth=0.6, width=0.3, flange=0.0015, web=0.001)
    assert found["J"] == approx((flanges * 0.3 * 0.0015**3 + 0.6 * 0.001**3) / 3, rel=5e-3)


def test_the_torsion_constant_of_a_box_follows_bredts_formula():
    assert measure_properties("box", **PLATES)["J"] == approx(
        4 * (0.57 * 0.28) ** 2 / (2 * 0.57 / 0.02 + 2 * 0.28 / 0.03)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "sizes", "areas"),
    [
        ("rect", {"depth": 0.6, "width": 0.4}, [0.2, 0.2]),
        ("circle", {"diameter": 2}, [0.9 * np.pi] * 2),
        ("tube", {"diameter": 1.1, "thickness": 0.1}, [0.05 * np.pi] * 2),
        ("box", PLATES, [0.024, 0.018]),
        ("I", PLATES, [0.012, 0.015]),
        ("channel", PLATES, [0.012, 0.015]),
        ("tee", PLATES, [0.012, 0.0075]),
    ],
)
def test_shear_areas_are_as_documented(shape, sizes, areas):
    found = measure_properties(shape, **sizes)
    assert [found["As2"], found["As3"]] == approx(areas)


def test_factors_scale_each_stiffness_and_not_the_mass():
    gross = {"A": 0.02, "I33": 3e-4, "I22": 1e-4, "J": 2e-5, "As2": 0.008, "As3": 0.011}
    factors = {"A": 0.9, "I33": 0.35, "I22": 0.7, "J": 0.1, "As2": 0.5, "As3": 0.6}
    expected = {key: gross[key] * factors[key] for key in gross} | {"mass": 0.02}
    assert measure_properties("general", **gross, factors=factors) == approx(expected)


@pytest.mark.parametrize(
    ("shape", "sizes", "key"),
    [
        ("tube", {"diameter": 0.5, "thickness": 0.3}, "thickness"),
        ("I", PLATES | {"flange": 0.31}, "flange"),
        ("box", PLATES | {"web": 0.16}, "web"),
        ("tee", PLATES | {"flange": 0.7}, "flange"),
        ("channel", PLATES | {"web": 0.4}, "web"),
    ],
)
def test_plates_that_do_not_fit_are_rejected(shape, sizes, key):
    with pytest.raises(InputError, match=rf"sections\.S\.{key}"):
        measure_properties(shape, **sizes)
