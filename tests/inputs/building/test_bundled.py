"""The claims in each bundled building's opening comment are true."""

import tomllib
from functools import cache

import numpy as np
import pytest
from pytest import approx

import femrs
from tests.inputs.building.support import ROOT


def read_bundled(name):
    return (ROOT / f"models/{name}.toml").read_text("utf-8")


@cache
def run_bundled(name, modes=None, without=None, mesh=None):
    """Run a bundled model without accidental torsion, and optionally with a coarser `mesh`, to save time."""
    tables = tomllib.loads(read_bundled(name))
    del tables["responses"]["quake"]["accidental_torsion"]
    tables.pop(without, None)
    model = femrs.Model.from_dict(tables)
    model.set_analysis(modes=modes)
    model.set_building(mesh=mesh)
    return femrs.run(model)


def test_vancouver_is_short_and_is_labelled_a_look_alike():
    lines = [line for line in read_bundled("vancouver-25").splitlines() if line.strip() and not line.startswith("#")]
    assert len(lines) <= 80
    assert max(map(len, lines)) <= 120
    assert "look-alike" in read_bundled("vancouver-25").splitlines()[0]


@pytest.mark.slow
def test_vancouver_is_close_to_the_published_tower():
    results = run_bundled("vancouver-25")
    assert 9.80665 * results.floors.mass["L12"] == approx(4989, rel=0.02)
    assert 9.80665 * results.floors.inertia["L12"] == approx(466173, rel=0.02)
    assert results.modes.names[:2] == ["1st sway X", "1st sway Y"]
    assert results.modes.period[:2] == approx([2.548, 2.219], rel=0.25)
    assert results.modes.period[1] > 2


def test_vancouver_is_coupled_along_x_only():
    walls = run_bundled("vancouver-25").responses["quake"].coupled_walls
    assert walls["core/L1", "x", "axial_share"] > 0.5
    assert walls["core/L1", "y", "axial_share"] == approx(0, abs=1e-6)


@pytest.mark.slow
def test_only_accidental_torsion_rotates_the_regular_frame():
    shifted = femrs.run(femrs.load_model(ROOT / "models/five-regular.toml"))
    assert run_bundled("five-regular").responses["quake"].diaphragms["L5", "rz"] == approx(0, abs=1e-10)
    assert shifted.responses["quake"].diaphragms["L5", "rz"] > 1e-4


def test_footings_lengthen_periods_lower_the_shear_and_add_drift():
    fixed, soft = run_bundled("five-regular"), run_bundled("five-footings")
    assert (soft.modes.period[:3] > 1.05 * fixed.modes.period[:3]).all()
    assert soft.responses["quake"].base["fx"] < 0.95 * fixed.responses["quake"].base["fx"]
    assert soft.responses["quake"].storeys["L1", "drift_x"] > 1.2 * fixed.responses["quake"].storeys["L1", "drift_x"]


def test_most_displacement_is_in_the_isolators():
    results = run_bundled("five-isolated")
    assert results.modes.period[0] > 3 * run_bundled("five-regular").modes.period[0]
    assert results.modes.cumulative_mass_ratio["x"][2] > 0.99
    displacements = results.responses["quake"].diaphragms
    assert displacements["base", "ux"] > 0.85 * displacements["L5", "ux"]


@pytest.mark.slow
def test_the_frame_modes_miss_the_podium_mass():
    results = run_bundled("five-podium", modes=9)
    assert results.modes.period[:3] == approx(run_bundled("five-regular").modes.period[:3], rel=0.03)
    assert results.modes.cumulative_mass_ratio["x"][-1] < 0.6
    assert "less than 90 % of the mass" in results.warnings[0]


@pytest.mark.slow
def test_an_off_center_core_causes_torsional_coupling():
    results = run_bundled("l-core-20", modes=6, mesh=3)
    storeys, floors = results.responses["quake"].storeys, results.floors
    assert "twist" in results.modes.names[0]
    assert storeys["L10", "edge_drift_x"] / storeys["L10", "drift_x"] == approx(1.5, abs=0.15)
    assert np.linalg.norm(floors.center_of_mass["L10"] - floors.center_of_rigidity["L10"]) == approx(10, abs=0.5)


@pytest.mark.slow
def test_two_towers_share_a_podium():
    results = run_bundled("twin-towers")
    supporting_floors = [results.floors.carried_by[name] for name in ("west/L4", "east/L4", "west/L13")]
    assert supporting_floors == ["P3", "P3", "west/L12"]
    west, east = (
        np.hypot(*results.modes.shapes.diaphragms[f"{tower}/L12", ["ux", "uy"]]) for tower in ("west", "east")
    )
    assert east[0] < 0.15 * west[0]
    assert east[1] > 0.3 * west[1]
    assert len(results.modes.period) > 20


@pytest.mark.slow
def test_outriggers_shorten_the_period_across_the_oval():
    stiff, bare = (run_bundled("oval-48", modes=1, without=table, mesh=4) for table in (None, "outriggers"))
    assert stiff.modes.names[0] == bare.modes.names[0] == "1st sway Y"
    assert bare.modes.period[0] / stiff.modes.period[0] == approx(1.4, abs=0.05)
    assert (stiff.floors.z["L48"], stiff.floors.z["ground"]) == approx((137, 0))
