"""Two towers on one podium: each storey reports the forces and drifts of its own tower."""

import numpy as np
import pytest
from pytest import approx

from tests.support.models import G, add_storey, model, modes, peaks, quake, run

WEST, EAST = (-10, -5, -2, 5), (4, -5, 10, 5)
FLOORS = ["P", "A1", "A2", "B1"]
STIFFNESS, MASS = np.array([4e5, 5e4, 4e4, 2e4]), np.array([500, 100, 80, 60])
CARRIES = np.array([[1, 1, 1, 1], [0, 1, 1, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
PUSH = {"loads": {"H": {"diaphragms": {name: {"fx": f} for name, f in zip(FLOORS, [5, 10, 20, -40], strict=True)}}}}
SHEARS = np.array([-5, 30, 20, -40])


def podium(top_of_b):
    """Return the model and its storeys' heights. B1 stands on the podium, whatever floors of A lie between."""
    data = model()
    places = [(4, None, (-10, -5, 10, 5)), (7, "P", WEST), (10, "A1", WEST), (top_of_b, "P", EAST)]
    for name, mass, k, (z, on, plan) in zip(FLOORS, MASS.tolist(), STIFFNESS.tolist(), places, strict=True):
        add_storey(data, name, z, mass, k, 2 * k, on, plan)
    return data, np.array([4, 3, 3, top_of_b - 4])


@pytest.fixture(params=[7, 8.5, 12], ids=["level with A1", "between", "above A2"])
def towers(request):
    return podium(request.param)


def test_each_tower_has_its_own_shears_drifts_and_moments(towers):
    data, heights = towers
    results = run(data | PUSH)
    storeys = results.static["H"].storeys
    assert results.floors.carried_by == {"P": None, "A1": "P", "A2": "A1", "B1": "P"}
    assert results.floors.height[FLOORS] == approx(heights)
    assert storeys[FLOORS, "shear_x"] == approx(SHEARS)
    assert storeys[FLOORS, "drift_x"] == approx(SHEARS / STIFFNESS)
    assert storeys[FLOORS, "drift_ratio_x"] == approx(SHEARS / STIFFNESS / heights)
    assert storeys[FLOORS, "overturning_x"] == approx(CARRIES @ (SHEARS * heights))


def test_a_tower_on_a_rotating_podium_has_no_drift(towers):
    storeys = run(towers[0] | {"loads": {"H": {"diaphragms": {"B1": {"fy": 10}}}}}).static["H"].storeys
    rotation = 10 * 7 / (4e5 * 5**2 + 8e5 * 10**2)
    assert storeys[FLOORS, "torque"] == approx([70, 0, 0, 0], abs=1e-9)
    assert storeys[FLOORS, "drift_y"] == approx([10 / 8e5, 0, 0, 10 / 4e4])
    assert storeys[FLOORS, "edge_drift_y"] == approx([10 / 8e5 + 10 * rotation, 0, 0, 10 / 4e4])


def test_p_delta_by_mass_gives_each_tower_its_own_weight(towers):
    data, heights = towers
    storeys = run(data | PUSH | modes(1, p_delta="mass")).static["H"].storeys
    assert storeys[FLOORS, "drift_x"] == approx(SHEARS / (STIFFNESS - G * (CARRIES @ MASS) / heights))


def test_spectrum_shears_are_those_of_a_branched_chain(towers):
    flexibility = CARRIES.T @ np.diag(1 / STIFFNESS) @ CARRIES
    _, vectors = np.linalg.eigh(np.sqrt(np.outer(MASS, MASS)) * flexibility)
    forces = 0.5 * G * np.sqrt(MASS)[:, None] * vectors * (np.sqrt(MASS) @ vectors)
    response = peaks(towers[0] | modes(12) | quake(modal="srss"))
    assert response.storeys[FLOORS, "shear_x"] == approx(np.linalg.norm(CARRIES @ forces, axis=1))


def test_a_bridge_passes_shear_from_one_tower_to_the_other():
    data = podium(7)[0] | {"loads": {"H": {"diaphragms": {"A1": {"fx": 90}}}}}
    for side in "SN":
        data["springs"][f"bridge {side}"] = {"nodes": [f"A1{side}E", f"B1{side}W"], "k": {"ux": 1e4}}
    # The bridge and B1, in series, have 1e4 kN/m beside the 5e4 of A1.
    assert run(data).static["H"].storeys[FLOORS, "shear_x"] == approx([90, 75, 0, 15], abs=1e-9)
