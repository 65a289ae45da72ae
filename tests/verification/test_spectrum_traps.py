"""Faults that users met in other programs' spectrum analyses, each test named for the fault that it guards against."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import linalg

import femrs
from tests.support.models import (
    G,
    chain,
    column,
    floor,
    general,
    mentions,
    model,
    modes,
    oscillators,
    peaks,
    quake,
    run,
    shear_building,
)
from tests.verification.problems.textbooks import combined


def close(expected):
    return approx(expected, rel=1e-3)


@pytest.mark.parametrize(("dof", "angle"), [("x", 0), ("y", 90)])
def test_the_mass_of_a_stiff_podium_is_not_lost_without_a_warning(dof, angle):
    data = chain([900, 100], [1e8, 1e4]) | modes(1)
    for table in (*data["masses"].values(), *(spring["k"] for spring in data["springs"].values())):
        table[f"u{dof}"] = table.pop("ux")
    results = run(data | quake(angle=angle))
    assert results.modes.mass_ratio[dof] == close([0.1002])
    assert results.responses["E"].base[f"f{dof}"] == approx(491, abs=0.5)
    assert mentions(results.warnings, "90 %", f"10.0 % in {dof}")
    corrected = peaks(data | quake(angle=angle, missing_mass=True))
    assert (corrected.base[f"f{dof}"], corrected.reactions[0, f"f{dof}"], corrected.springs[1, f"f{dof}"]) == close(
        (4441,) * 3
    )


def test_the_automatic_mode_count_reaches_a_stiff_podium():
    results = run(chain([900, 100], [1e8, 1e4]) | quake())
    assert results.responses["E"].base["fx"] == close(4441)
    assert not mentions(results.warnings, "90 %")


def test_drifts_and_shears_are_not_computed_from_combined_peaks():
    found = peaks(shear_building([100, 100], [1e5, 1e5]) | modes(2) | quake())
    assert found.storeys[2, ["drift_x", "edge_drift_x"]] == close([5.796e-3] * 2)
    assert found.storeys[2, "drift_ratio_x"] == close(5.796e-3 / 3)
    assert found.springs[2, "fx"] == close(579.6)
    assert (found.base["fx"], found.storeys[1, "shear_x"]) == close((931.1, 931.1))
    # These are the wrong answers, which show that the model distinguishes them.
    assert found.nodes[2, "ux"] - found.nodes[1, "ux"] == close(5.724e-3)
    assert found.floor_forces[:, "fx"].sum() == close(960.7)


def test_an_edge_drift_is_not_the_sum_of_peak_translation_and_peak_rotation():
    found = peaks(floor(center=[3, 0], inertia=20000) | modes(3) | quake(angle=90, modal="srss"))
    # The DOFs are the translation and rotation of the mass, and the center of stiffness is 3 m away.
    squares, shapes = linalg.eigh(8e4 * np.array([[1, -3], [-3, 125 + 9]]), np.diag([200, 20000]))
    modal = shapes * 200 * shapes[0] * 0.5 * G / squares
    edges = np.linalg.norm(np.array([[1, -13], [1, 7]]) @ modal, axis=1)
    assert found.edges["F", "drift_y"] == approx(edges)
    assert found.storeys["F", "edge_drift_y"] == approx(edges.max())


def test_signs_are_not_dropped_before_cqc():
    assert combined([[100, -100], [-100, 100], [100, 100]], "cqc", np.array([0.95, 1])) == close([64.59, 64.59, 189.28])


def test_signs_survive_from_the_model_to_cqc():
    """Two masses, each with an inertia force of 100, on either side of the origin."""
    data = oscillators([1, 0.95], [100 / (0.5 * G)] * 2) | {"nodes": {"0": [0, 1, 0], "1": [0, -1, 0]}}
    assert peaks(data | quake()).base[["mz", "fx"]] == close([64.59, 189.28])


@pytest.mark.parametrize("factor", [1, -1])
def test_a_peak_is_both_added_to_and_subtracted_from_gravity(factor):
    data = column(mass=200 / (0.5 * G)) | modes(3) | quake(vertical="S")
    data["loads"] = {"D": {"nodes": {"top": {"fz": -500}}}}
    data["combinations"] = {"U": {"loads": {"D": 1}, "responses": {"E": factor}}}
    found = run(data).combinations["U"]
    assert (found.min.frames["C", "i", "P"], found.max.frames["C", "i", "P"]) == close((-700, -300))


@pytest.mark.slow
@pytest.mark.parametrize(("unit", "value"), [("g", 0.5), ("m/s2", 4.905), ("ft/s2", 4.905 / 0.3048), ("gal", 490.5)])
@pytest.mark.parametrize(
    ("force", "length", "kN", "m"), [("N", "m", 1e3, 1), ("N", "mm", 1e3, 1e3), ("kip", "in", 1 / 4.448222, 1 / 0.0254)]
)
def test_g_is_in_the_units_of_the_model(force, length, kN, m, unit, value):
    data = column(general(0.01 * m**2, 1e-4 * m**4), top=(0, 0, 3 * m), mass=10 * kN / m)
    data |= model(force, length, G * m, materials={"M": {"E": 200e6 * kN / m**2, "nu": 0.3}})
    data |= quake({"periods": [0, 4], "values": [value, value], "unit": unit})
    for gravity, scale in [({"gravity": data.pop("gravity")}, 1), ({}, 9.80665 / G if unit == "g" else 1)]:
        found = peaks(data | gravity)
        assert found.base["fx"] == approx(49.05 * kN * scale)
        assert found.nodes["top", "ux"] == close(22.07e-3 * m)


@pytest.mark.parametrize("unit", [{}, {"unit": ""}, {"unit": "m/s"}, {"unit": "g", "kind": "displacement"}])
def test_a_spectrum_without_an_acceleration_unit_is_rejected(unit):
    with pytest.raises(femrs.InputError, match=r"spectra\.S.*unit"):
        run(column() | quake({"periods": [0, 4], "values": [0.5, 0.5]} | unit))


@pytest.mark.parametrize("call", [femrs.run, femrs.check])
@pytest.mark.parametrize("points", [{"periods": [0, 0.3]}, {"periods": [0, 0.4214]}, {"frequencies": [3, 33]}])
def test_a_period_beyond_the_spectrum_is_rejected(points, call):
    data = column() | quake(points | {"values": [0.5, 0.5], "unit": "g"})
    with pytest.raises(femrs.InputError, match=r"spectra\.S.*too short.*0\.4215 s.*Extend"):
        call(femrs.Model.from_dict(data))


def test_a_period_that_only_a_mass_shift_takes_beyond_the_spectrum_is_rejected():
    short = {"periods": [0, 0.315], "values": [0.5, 0.5], "unit": "g"}
    assert peaks(floor() | quake(short)).base["fx"] == close(981)
    with pytest.raises(femrs.InputError, match="too short"):
        run(floor() | quake(short, accidental_torsion="mass-shift"))


@pytest.mark.slow
@pytest.mark.parametrize(("along", "minor"), [(30, 0.5), (140, 0.5), (75, 0.2)])
def test_cqc3_depends_on_the_angle(along, minor):
    """There is one mode, along the weak axis of a rotated column. At 30° and 0.5, the peak at 0° is 0.9014 R."""
    data, R = column(general(0.01, I33=1e-4, I22=4e-4), angle=along) | modes(1), 49.05
    at_zero = math.hypot(math.cos(math.radians(along)), minor * math.sin(math.radians(along)))
    for angle, share in [(along, 1), (0, at_zero), (along + 90, minor)]:
        assert peaks(data | quake(directional="cqc3", minor=minor, angle=angle)).frames["C", "i", "V2"] == close(
            share * R
        )
    found = peaks(data | quake(directional="cqc3", minor=minor))
    assert (found.frames["C", "i", "V2"], found.angles.frames["C", "i", "V2"]) == close((R, along))


def test_each_quantity_has_its_own_critical_angle():
    found = peaks(column(general(0.01, I33=1e-4, I22=4e-4), angle=30) | modes(2) | quake(directional="cqc3", minor=0.5))
    assert found.frames["C", "i", ["V2", "V3"]] == close([49.05, 49.05])
    assert found.angles.frames["C", "i", ["V2", "V3"]] == close([30, 120])
