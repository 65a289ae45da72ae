"""The number of modes used, their names and properties, and the centers of mass and rigidity."""

import math

import numpy as np
import pytest
from pytest import approx

from femrs.fe.solvers.mode_labels import classify_modes, compute_regularity, name_modes
from tests.support.models import (
    add_storey,
    chain,
    column,
    floor,
    general,
    mentions,
    model,
    modes,
    oscillators,
    quake,
    run,
)

GOLDEN = (1 + math.sqrt(5)) / 2
GYRATION = (20**2 + 10**2) / 12  # squared, of `floor`


def run_with_automatic_count(data):
    """The masses of `oscillators` lie on one line, so they have no torsional inertia."""
    return run(data | {"analysis": {}})


@pytest.mark.parametrize(("masses", "count"), [([91, 5, 4], 1), ([89, 5, 6], 2), ([1, 1, 98], 3), ([1] * 205, 185)])
def test_the_automatic_count_is_the_smallest_that_reaches_90_percent(masses, count):
    assert len(run_with_automatic_count(oscillators([1 / (n + 1) for n in range(len(masses))], masses)).modes) == count


def test_the_automatic_count_includes_torsion():
    assert len(run(floor(ky=3e4)).modes) == 3
    assert len(run(floor(ky=3e4, inertia=0)).modes) == 2


def test_the_automatic_count_includes_z_only_under_a_vertical_spectrum():
    assert len(run(column() | quake()).modes) == 2
    assert len(run(column() | quake(vertical="S")).modes) == 3


def test_a_set_of_equal_periods_is_never_split():
    results = run(oscillators([2, 1, 1, 1, 0.5]) | modes(2))
    assert results.modes.period == approx([2, 1, 1, 1])
    assert results.modes.mass_ratio["x"] == approx([0.2, 0.6, 0, 0])
    assert mentions(results.notes, "4 modes, not 2")


def test_a_model_without_mass_has_no_modes_and_keeps_its_static_cases():
    results = run(column(mass=0) | {"loads": {"H": {"nodes": {"top": {"fx": 10}}}}})
    assert len(results.modes) == 0
    assert results.static["H"].nodes["top", "ux"] == approx(4.5e-3)


def test_participation_and_effective_height_of_two_equal_storeys():
    data = chain([100, 100], [1e5, 1e5]) | modes(2)
    data["nodes"] = {name: [x, y, z + 50] for name, (x, y, z) in data["nodes"].items()}
    result, upper = run(data).modes, np.array([GOLDEN, 1 - GOLDEN])  # with the lower floor at 1
    effective = 100 * (1 + upper) ** 2 / (1 + upper**2)
    assert result.participation["x"] == approx(np.sqrt(effective))
    assert result.effective_mass["x"] == approx(effective)
    assert result.cumulative_mass_ratio["x"] == approx([effective[0] / 200, 1])
    assert result.effective_height == approx((3 + 6 * upper) / (1 + upper))
    assert result.shapes.base["fx"] == approx(-1000 * np.array([GOLDEN**-2, GOLDEN**2]) * np.sqrt(effective))


def test_a_mode_has_the_direction_of_its_base_shear_or_none():
    result = run(column(general(0.01, I33=1e-4, I22=4e-4), angle=30) | modes(3)).modes
    assert result.direction == approx([30, 120, math.nan], nan_ok=True)
    assert result.effective_height == approx([3, 3, math.nan], nan_ok=True)
    assert result.names == ["1st sway X, coupled with Y", "1st sway Y, coupled with X", "1st vertical"]


def test_the_modes_of_a_regular_building_are_named_in_order():
    data = add_storey(add_storey(model(), "1", 3, 200, 8e4, 4e4), "2", 6, 200, 8e4, 4e4, on="1")
    result = run(data | modes(6)).modes
    # Per storey, k/m is 200 in y, 400 in x and 720 in torsion; a second mode has 6.85 times the ω² of its first.
    assert result.names == [f"{nth} {kind}" for nth in ("1st", "2nd") for kind in ("sway Y", "sway X", "twist")]
    assert result.coupling == approx(0, abs=1e-9)
    assert result.twist_period_ratio == approx(math.sqrt(200 / 720))


def test_names_count_past_ten():
    names = run(chain([1] * 23, [1000] * 23) | modes(23)).modes.names
    assert " ".join(names[n - 1].split()[0] for n in (3, 4, 11, 12, 13, 21, 22)) == "3rd 4th 11th 12th 13th 21st 22nd"


@pytest.mark.parametrize(("offset", "coupled"), [(0.5, False), (4, True)])
def test_an_eccentric_floor_couples_translation_with_torsion(offset, coupled):
    result = run(floor(center=[offset, 0], inertia=2 * 200 * GYRATION) | modes(3)).modes
    # The coordinates are the translation of the mass, and its rotation times the radius of gyration:
    e = offset / math.sqrt(2 * GYRATION)
    squares, shapes = np.linalg.eigh(400 * np.array([[1, -e], [-e, 1.5 + e**2]]))
    twist = shapes[1, 0] ** 2
    assert result.period[[0, 2]] == approx(2 * np.pi / np.sqrt(squares))
    assert result.energy_share["twist"] == approx([twist, 0, 1 - twist])
    assert result.mass_ratio["rz"] == approx([twist, 0, 1 - twist])
    assert result.coupling == approx(2 * twist)
    assert result.twist_period_ratio == approx(math.sqrt(squares[0] / squares[1]))
    partners = (", coupled with twist", ", coupled with Y") if coupled else ("", "")
    assert result.names == [f"1st sway Y{partners[0]}", "1st sway X", f"1st twist{partners[1]}"]


def test_a_torsionally_flexible_floor_has_a_period_ratio_over_one():
    result = run(floor(inertia=12 * 200 * GYRATION) | modes(3)).modes
    assert (result.names[0], result.twist_period_ratio) == ("1st twist", approx(2))


def test_the_center_of_mass_includes_the_nodes():
    results = run(floor(center=[1, 0], inertia=5000) | {"masses": {"NE": {"ux": 50, "uy": 50, "rz": 70}}})
    inertia = 5000 + 70 + 200 * 50 / 250 * (9**2 + 5**2)
    assert results.floors.center_of_mass["F"] == approx([2.8, 1])
    assert (results.floors.mass["F"], results.floors.inertia["F"], results.mass["rz"]) == approx(
        (250, inertia, inertia)
    )


@pytest.mark.parametrize("center", [[0, 0], [-4, 3]])
def test_the_center_of_rigidity_is_the_centroid_of_the_springs(center):
    data = floor(center=center)
    data["springs"]["NE"]["k"] = {"ux": 4e4, "uy": 1e5}
    assert run(data).floors.center_of_rigidity["F"] == approx([5, 1])


def test_a_force_at_an_upper_floors_center_of_rigidity_does_not_rotate_it():
    data = add_storey(model(), "1", 3, 200, 8e4, 8e4)
    data = add_storey(data, "2", 6, 100, 3e4, 5e4, on="1", plan=(2, -1, 10, 5))
    # The storeys are in series, so their centers are weighted by their torsional flexibilities.
    lower, upper = 1 / (8e4 * 125), 1 / (3e4 * 3**2 + 5e4 * 4**2)
    expected = np.array([[0, 0], np.array([6, 2]) * upper / (lower + upper)])
    assert run(data).floors.center_of_rigidity.array == approx(expected, abs=1e-9)


def test_the_torsional_period_ratio_uses_the_modes_as_they_are_named():
    shares = np.array([[1, 0, 0, 0, 0], [0, 0.8, 0, 0.2, 0], [0, 0.53, 0, 0.47, 0], [0, 0.49, 0, 0.51, 0]])
    kinds = classify_modes(shares)
    assert name_modes(shares, kinds)[2].startswith("1st twist")
    assert compute_regularity(shares, kinds, np.array([2, 1.5, 1, 0.5]))[1] == 0.5
