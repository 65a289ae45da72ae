"""Supports, springs, soil and isolators."""

import numpy as np
import pytest
from pytest import approx

import femrs
from tests.inputs.building.support import COLUMNS, FLOOR, FRAME, GRID, WALL, building, expand_building, run

DOFS = ("ux", "uy", "uz", "rx", "ry", "rz")
SOIL, NU = 2e4, 0.3
POST = '[columns.one]\nat = [[0, 0]]\nsection = "column"\n'
RING = '[walls.ring]\nalong = ["A-1", "C-1", "C-2", "A-2"]\nclosed = true\nsection = "wall"\n'


def compute_stiffness(kind, **keys):
    model = building(POST, 1)
    model.add_foundation("f", kind, G=SOIL, nu=NU, **keys)
    (spring,) = model.expand().to_dict()["springs"].values()
    return np.array([spring["k"].get(dof, 0) for dof in DOFS])


def compute_pile_stiffness(count=(1, 1), spacing=2.0, length=15.0):
    return compute_stiffness("piles", material="concrete", diameter=0.6, length=length, count=count, spacing=spacing)


def test_a_square_footing_is_nearly_the_disc_of_its_area_or_inertia():
    by_area, by_inertia = 2 / np.sqrt(np.pi), 2 / (3 * np.pi) ** 0.25
    lateral, rocking = 8 * by_area / (2 - NU), 8 * by_inertia**3 / (3 * (1 - NU))
    disc = SOIL * np.array([lateral, lateral, 4 * by_area / (1 - NU), rocking, rocking, 16 / 3 * by_inertia**3])
    assert compute_stiffness("footing", size=[2, 2]) == approx(disc, rel=0.05)


def test_a_long_footing_agrees_with_gazetas():
    """Gazetas's fits of 1991 are independent of those that femrs uses. Half-sides are 3 along X, and 1."""
    across = 2 * 3 / (2 - NU) * (2 + 2.5 * (1 / 3) ** 0.85)
    lateral = [across - 0.2 / (0.75 - NU) * 3 * (1 - 1 / 3), across]
    vertical = 2 * 3 / (1 - NU) * (0.73 + 1.54 * (1 / 3) ** 0.75)
    rocking = [4**0.75 * 3**0.25 * (2.4 + 0.5 / 3) / (1 - NU), 3 * 36**0.75 * 3**0.15 / (1 - NU)]
    along_x = compute_stiffness("footing", size=[6, 2])
    assert along_x[:5] == approx(SOIL * np.array([*lateral, vertical, *rocking]), rel=0.1)
    assert compute_stiffness("footing", size=[2, 6]) == approx(along_x[[1, 0, 2, 4, 3, 5]])


@pytest.mark.parametrize("length", [4, 15, 60])
def test_a_pile_is_a_bar_on_shaft_springs_with_a_punch_at_its_tip(length):
    axial, shaft = 30e6 * np.pi * 0.3**2, 2 * np.pi * SOIL / np.log(2.5 * (1 - NU) * length / 0.3)
    k, step = 4 * SOIL * 0.3 / (1 - NU), length / 4000
    for _ in range(4000):
        k = 1 / (1 / (k + shaft * step / 2) + step / axial) + shaft * step / 2
    assert compute_pile_stiffness(length=length)[2] == approx(k, rel=1e-5)


def test_a_piles_head_is_near_that_of_a_beam_on_springs():
    """Hetenyi's long beam, on springs of 1.2 times the soil's E."""
    subgrade, bending = 1.2 * 2 * SOIL * (1 + NU), 30e6 * np.pi * 0.6**4 / 64
    decay = (subgrade / (4 * bending)) ** 0.25
    assert compute_pile_stiffness()[[0, 3]] == approx([4 * bending * decay**3, 2 * bending * decay], rel=0.15)


def test_two_piles_soften_each_other():
    lateral, _, axial, rotational, _, _ = compute_pile_stiffness()
    interaction = np.sqrt(0.3 / 2)
    across = 2 * lateral / (1 + 0.75 * interaction)
    pair = [
        across,
        across,
        2 * axial / (1 + interaction),
        2 * rotational,
        2 * rotational + 2 * axial / (1 - interaction),
    ]
    assert compute_pile_stiffness((2, 1)) == approx([*pair, 2 * lateral / (1 - 0.75 * interaction)])
    assert compute_pile_stiffness((3, 2), spacing=1e9)[:3] == approx(6 * compute_pile_stiffness()[:3], rel=1e-3)


@pytest.mark.parametrize(
    "count, length, fragment", [("[2, 2]", 4, "shorter than the 5.88 m"), ("[3, 1]", 15, "one row")]
)
def test_piles_outside_the_range_of_the_formulas_give_a_warning(count, length, fragment):
    keys = f'G = 2e4\nnu = 0.3\nmaterial = "light"\ndiameter = 0.6\nspacing = 2\ncount = {count}\nlength = {length}'
    (warning,) = femrs.check(building(FRAME + '[foundations.f]\ntype = "piles"\n' + keys))
    assert fragment in warning


def test_a_wall_rocks_on_its_cap():
    springs = '[foundations.f]\ntype = "springs"\nk = { ux = 1e4, uy = 2e4, uz = 1e6, rx = 5e5, ry = 1e6, rz = 1e6 }\n'
    parts = GRID + WALL + FLOOR + "[loads.push]\ndiaphragms = { L2 = { fy = 100 } }\n"
    soft, fixed = (run(parts + more).static["push"].diaphragms["L2", "uy"] for more in (springs, ""))
    assert soft - fixed == approx(100 / 2e4 + 100 * 6**2 / 5e5)


def test_a_cap_is_not_joined_to_a_column_at_its_middle():
    raft = '[foundations.f]\ntype = "footing"\nunder = ["ring"]\nsize = [12, 8]\nG = 2e4\nnu = 0.3\n'
    results = run(GRID + RING + POST.replace("0, 0", "6, 4") + FLOOR + raft, 1)
    assert results.static["dead"].reactions[:, "fz"].max() > 25 * 40 * 3 * 0.3
    assert results.static["dead"].nodes["A-1/base", "uz"] < -1e-4
    assert results.floors.height["L1"] == 3
    assert results.warnings == []


def test_a_shared_cap_is_one_spring():
    tables = expand_building(
        FRAME + '[foundations.raft]\ntype = "footing"\nshared = true\nsize = [14, 10]\nG = 2e4\nnu = 0.3'
    )
    assert [spring["nodes"] for spring in tables["springs"].values()] == [["6,4/base"]]
    assert len(tables["rigid_links"]["raft 6,4"]["nodes"]) == 7
    assert "supports" not in tables


@pytest.mark.parametrize("level, storeys, columns", [("base", "base..L2", 2), ("L1", "L1..L2", 1)])
def test_soft_isolators_carry_all_above_as_one_mass(level, storeys, columns):
    bearings = f'[foundations.f]\ntype = "isolators"\nlevel = "{level}"\nk = {{ ux = 0.1, uy = 0.1, uz = 1e7 }}\n'
    beams = f'[beams.b]\ngrid = "A..C-1..2"\nsection = "post"\nstoreys = "{storeys}"\n'
    results = run(GRID + COLUMNS + beams + FLOOR + f'storeys = "{storeys}"\n' + bearings)
    mass = (columns + 1) * 0.7 * 96 + columns * 6 * 3 * 0.24 * 2.5
    assert results.modes.period[0] == approx(2 * np.pi * np.sqrt(mass / 0.6), rel=1e-4)
    (warning,) = results.warnings
    assert warning.startswith("Mode 1 has a period of")  # these bearings are far softer than any real one
