"""Near-rigid members, many equal modes, and motions that little or nothing resists."""

import math

import pytest
from pytest import approx

from femrs import InputError
from tests.support.models import (
    COLUMN_PERIOD,
    EI,
    G,
    column,
    divide,
    frame,
    general,
    mentions,
    modes,
    periods,
    quake,
    run,
)


@pytest.mark.parametrize("area", [1e3, 1e6, 1e9])
def test_bending_dofs_beside_a_huge_area_are_not_treated_as_inactive(area):
    data = column(general(area, 1e-4), top=(3, 0, 4), mass=0) | {"loads": {"M": {"nodes": {"top": {"my": 10}}}}}
    divide(data, "C", 2)
    results = run(data)
    assert results.static["M"].nodes["top", "ry"] == approx(10 * 5 / EI, rel=0.02)
    assert not mentions(results.notes, "inactive DOF")
    assert area < 1e9 or mentions(results.warnings, "digits are reliable")


@pytest.mark.slow
def test_two_hundred_equal_cantilevers_keep_all_their_modes():
    data = column() | modes(2) | quake(modal="abs")
    data["nodes"] = {f"{end}{n}": [n, 0, z] for n in range(200) for end, z in (("base", 0), ("top", 3))}
    data["frames"] = {f"C{n}": frame(f"base{n}", f"top{n}") for n in range(200)}
    data |= {"supports": {f"base{n}": "fixed" for n in range(200)}, "masses": {f"top{n}": 10 for n in range(200)}}
    results = run(data)
    assert results.modes.period == approx([COLUMN_PERIOD] * 400, rel=1e-4)
    assert results.responses["E"].base[["fx", "fy"]] == approx([2000 * 0.5 * G, 0], abs=1e-6)


def test_a_mass_shift_onto_an_inactive_torsional_dof_is_a_mechanism():
    data = column(general(0.01, 1e-4, J=0), mass=0)
    data["diaphragms"] = {"F": {"z": 3, "mass": 10, "inertia": 0, "size": [10, 10]}}
    assert periods(data | modes(2)) == approx([COLUMN_PERIOD] * 2, rel=1e-4)
    with pytest.raises(InputError, match=r"mechanism.*F in rz"):
        run(data | quake(accidental_torsion="mass-shift"))


def test_axial_thrust_softens_a_horizontal_rigid_link():
    """With an arm of 2 m, a spring of 5000 per radian is reduced to 5000 - 2 x 500."""
    data = column() | {"frames": {}, "masses": {"tip": {"uy": 10}}, "rigid_links": {"R": {"nodes": ["hub", "tip"]}}}
    data |= {"nodes": {"hub": [0, 0, 0], "tip": [2, 0, 0]}, "supports": {"hub": ["ux", "uy", "uz", "rx", "ry"]}}
    data["springs"] = {"K": {"nodes": ["hub"], "k": {"rz": 5000}}}
    data["loads"] = {"N": {"nodes": {"tip": {"fx": -500}}}}
    assert periods(data | modes(1, p_delta={"N": 1})) == approx([2 * math.pi * math.sqrt(10 * 2**2 / 4000)])
