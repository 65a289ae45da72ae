"""Mass and weight from floors' loads."""

import numpy as np
import pytest
from pytest import approx

import femrs
from tests.inputs.building.support import BEAMS, COLUMNS, FLOOR, FRAME, GRID, MESHED, WALL, G, building, run

POSTS = COLUMNS.replace('"column"', '"post"')
LOADED = """[floors.typical]
outline = ["A-1", "C-1", "C-2", "A-2"]
holes = [[[7, 2], [10, 2], [10, 6], [7, 6]]]
section = "slab"
loads.live.area = 4
[floors.typical.loads.dead]
area = 2
edge = 3
patches = [{ outline = [[0, 0], [4, 0], [4, 2], [0, 2]], load = 5 }]
lines = [{ along = [[1, 7], [5, 7]], load = 6 }]
points = [{ at = "C-2", load = 50 }]
"""
# As rectangles: weight, center and sides. The slab weighs 5, and a quarter of the live load is 1.
PIECES = np.array(
    [
        [8 * 96, 6, 4, 12, 8],
        [-8 * 12, 8.5, 4, 3, 4],
        *([36, 6, y, 12, 0] for y in (0, 8)),
        *([24, x, 4, 0, 8] for x in (0, 12)),
        [40, 2, 1, 4, 2],
        [24, 3, 7, 4, 0],
        [50, 12, 8, 0, 0],
    ]
)


@pytest.mark.slow
@pytest.mark.parametrize("keys", ["", "meshed = true\n", "meshed = true\nrigid = true\n"])
def test_mass_center_and_inertia(keys):
    model = building(GRID + POSTS + LOADED.replace("section", keys + "section"), 1)
    model.set_building(mass={"dead": 1, "live": 0.25})
    results = femrs.run(model)
    masses, centers, sides = PIECES[:, 0] / G, PIECES[:, 1:3], PIECES[:, 3:]
    center = masses @ centers / masses.sum()
    inertia = masses @ ((centers - center) ** 2 + sides**2 / 12).sum(axis=1)
    assert results.total_mass["x"] == approx(masses.sum())
    # A mesh lumps its mass at the nodes.
    assert results.floors.center_of_mass["L1"] == approx(center, abs=0.01 if keys else 1e-8)
    assert results.floors.inertia["L1"] == approx(inertia, rel=0.015 if keys else 1e-9)
    weight = results.static["dead"].base["fz"] + 0.25 * results.static["live"].base["fz"]
    assert weight == approx(G * masses.sum())
    assert results.warnings == []


@pytest.mark.slow
@pytest.mark.parametrize("floor", [FLOOR, MESHED], ids=["rigid", "meshed"])
def test_everything_is_counted_once(floor):
    nodal_load = '[loads.dead.nodes]\n"A-1/L2" = { fz = -70 }\n'
    results = run(GRID + COLUMNS + BEAMS + WALL + floor + nodal_load, vertical_mass=True)
    concrete = 6 * 3 * 0.24 + (4 * 6 + 2 * 8) * 0.18 + 8 * 3 * 0.3 + 96 * 0.2
    weight = 2 * (25 * concrete + 2 * 96) + 70
    assert [results.total_mass[axis] for axis in "xyz"] == approx([weight / G] * 3)
    assert results.static["dead"].reactions[:, "fz"].sum() == approx(weight)


def test_weight_goes_to_the_nearest_column():
    frames = run(GRID + POSTS + FLOOR, 1).static["dead"].frames
    assert [frames[f"{line}-1/L1", "i", "P"] for line in "ABC"] == approx([-7 * 12, -7 * 24, -7 * 12])


def test_p_delta_includes_the_whole_weight():
    """Pinned columns lean on a spring, which the weight softens by W/h."""
    spring = '[springs]\n"prop" = { nodes = ["B-1/L1"], k = { ux = 1000, uy = 1e6, rz = 1e9 } }\n'
    parts = GRID + POSTS + FLOOR + spring + '[foundations.pins]\ntype = "pinned"\n[loads.push]\n'
    results = run(parts + "diaphragms = { L1 = { fx = 1 } }", 1, p_delta={"dead": 1})
    assert results.static["push"].diaphragms["L1", "ux"] == approx(1 / (1000 - 7 * 96 / 3), rel=1e-4)


@pytest.mark.slow
def test_a_floor_on_the_supports_is_weight_but_no_storey():
    results = run(FRAME + 'storeys = "base..L2"\n')
    without = run(FRAME)
    assert results.total_mass["x"] - without.total_mass["x"] == approx(7 * 96 / G)
    assert results.modes.period == approx(without.modes.period)
    assert (list(results.floors.mass.names), results.warnings) == (["L1", "L2"], [])
