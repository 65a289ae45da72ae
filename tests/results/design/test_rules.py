"""Under every rule, against sweeps of the signed modal values."""

from itertools import product

import numpy as np
import pytest
from pytest import approx

import femrs
from femrs.results.results import get_run_data
from tests.analysis.codes.support import code
from tests.results.design.support import (
    RULES,
    amplification,
    bending,
    building,
    corner_weights,
    correlation,
    normal_weights,
    ratio_of,
    reach,
    round_weights,
    shaken,
)
from tests.support.models import run

SWEEP = np.radians(np.arange(0, 360.0, 2))
NEAR = 3e-4  # what the sweeps can miss
rules = pytest.mark.parametrize("name", RULES)


def swept(found, values):
    assert values.max() - 1e-9 * abs(values).max() <= found <= values.max() + NEAR * abs(values).max()


@pytest.mark.slow
@rules
def test_fibres(name):
    fibres = shaken().design[f"D+{name}"].fibres
    for member, weights in (("NE1", corner_weights(0.3, 0.6)), ("SE2", round_weights(0.45, SWEEP))):
        swept(fibres[member, "j", "max"], reach(name, bending(member, "j"), weights))
        swept(-fibres[member, "j", "min"], reach(name, bending(member, "j"), -weights))
    both = shaken().combinations[f"D+{name}"]
    sides = np.array([bending("NE1", "i")(side) for side in (both.max, both.min)])
    added = corner_weights(0.3, 0.6) @ np.array(list(product(*sides.T))).T
    assert fibres["NE1", "i", ["summed_max", "summed_min"]] == approx([added.max(), added.min()])
    assert (fibres[:, :, "max"] <= fibres[:, :, "summed_max"] + 1e-3).all()


@rules
def test_ratios(name):
    results = shaken()
    on2, on3 = amplification(-results.combinations[f"D+{name}"].min.frames["NE1", :, "P"].min())
    weights = np.array(list(product([1 / 900, -1 / 3000], [on2 / 260, -on2 / 200], [on3 / 300, -on3 / 300])))
    ratios = results.design[f"D+{name}"].ratios
    swept(ratios["NE1", "ratio"], np.array([reach(name, bending("NE1", end), weights) for end in "ij"]))
    assert ratios["NE1", ["amplification2", "amplification3"]] == approx([on2, on3])
    # The forces that are shown give the ratio again.
    assert ratio_of(*ratios.array[:, 4:].T) == approx(ratios[:, "ratio"], rel=1e-6)


@rules
def test_a_beams_stress_along_its_span(name):
    s, load = np.linspace(0, 1, 81)[:, None], 1.2 * (60 + 0.15 * 2.4 * 9.81)
    pick = lambda case: case.frames["SW-SE2", :, "M3"]  # noqa: E731
    along, bow = np.hstack([1 - s, s]), (s * (1 - s))[:, 0] * load * 8**2 / 2
    largest = max((reach(name, pick, along) + bow).max(), (reach(name, pick, -along) - bow).max())
    found = shaken().design[f"D+{name}"].fibres["SW-SE2", "anywhere", "max"] * 0.3 * 0.5**2 / 6
    assert found == approx(largest, abs=0.0025 * load * 8**2 / 8)


@rules
def test_resultants_and_corners(name):
    design, along = shaken().design[f"D+{name}"], np.column_stack([np.cos(SWEEP), np.sin(SWEEP)])
    values = reach(name, lambda case: case.reactions["SE0", ["fx", "fy"]], along)
    value, angle, _ = design.resultant("reactions", "fx", "fy")["SE0"]
    swept(value, values)
    assert abs((angle - 2 * values.argmax() + 90) % 180 - 90) <= 1.2

    def drift(case):  # from the nodes, which the corners' drifts do not use
        return case.nodes["NW2", ["ux", "uy"]] - case.nodes["NW1", ["ux", "uy"]]

    swept(design.corners["L2", "NW", "drift"], reach(name, drift, along))
    assert design.corners[:, :, "drift_ratio"] == approx(design.corners[:, :, "drift"] / 3.5)


@rules
def test_principal_stresses(name):
    high, low, shear, high_at, _ = shaken().design[f"D+{name}"].principal["W", "top"]
    pick, normal = (lambda case: case.stresses["W", "top"]), normal_weights(SWEEP / 2)
    swept(high, values := reach(name, pick, normal))
    assert abs((high_at - values.argmax() + 90) % 180 - 90) <= 0.6
    swept(-low, reach(name, pick, -normal))
    swept(shear, reach(name, pick, (normal - normal_weights(SWEEP / 2 + np.pi / 2)) / 2))


@rules
def test_each_set_holds_its_own_peak_and_lies_within_the_envelope(name):
    sets = shaken().design[f"D+{name}"].accompanying().array
    both = shaken().combinations[f"D+{name}"]
    high, low = both.max.frames.array, both.min.frames.array
    own = np.einsum("fekpk->pfek", sets)
    assert own == approx(np.array([high, low]), abs=1e-5)
    assert (sets <= high[:, :, None, None] + 1e-3).all()
    assert (sets >= low[:, :, None, None] - 1e-3).all()


def test_concurrent_forces_are_covariances_over_the_peak():
    response = shaken().responses["turned"]
    rho = correlation({}, 2 * np.pi / response.modes["centered"].period)
    major, minor = (response.modal(angle).frames["SW1", "i"] for angle in (25, 115))
    covariance = major @ rho @ major.T + 0.6**2 * minor @ rho @ minor.T
    found = shaken().design["turned"].accompanying()["SW1", "i", :, "max"]
    assert found == approx(covariance / np.sqrt(np.diag(covariance))[:, None], rel=1e-6, abs=1e-6)


def test_rotating_the_building_changes_no_ratio_under_critical_angles():
    data = building() | {"responses": {"E": {"spectrum": "S", "minor": 0.4}}}
    for floor in data["diaphragms"].values():
        floor["inertia"] = 250
    before = run(data).design["E"]
    turn = np.array([[0.8, -0.6], [0.6, 0.8]])
    data["nodes"] = {name: [*(turn @ xyz[:2]), xyz[2]] for name, xyz in data["nodes"].items()}
    for floor in data["diaphragms"].values():
        floor["center"] = list(turn @ floor["center"])
    for member in data["frames"].values():
        if "angle" in member:
            member["angle"] += np.degrees(np.arctan2(0.6, 0.8))
    after = run(data).design["E"]
    assert after.ratios[:, "ratio"] == approx(before.ratios[:, "ratio"])
    shears = [one.resultant("reactions", "fx", "fy")[:, "resultant"] for one in (before, after)]
    assert shears[1] == approx(shears[0])


@pytest.mark.parametrize("torsion", ["mass-shift", "static-torques"])
def test_a_codes_response_keeps_its_scales_and_its_torques(torsion):
    results = run(building() | {"code": code("ASCE 7-16", accidental_torsion=torsion, directional="100/30")})
    response, design = results.responses["code"], results.design["code"]
    for pick, found in (
        (lambda case: case.reactions["SE0", ["fx", "fy"]], design.resultant("reactions", "fx", "fy")["SE0"]),
        (lambda case: case.nodes["NE2", ["ux", "uy"]], design.resultant("nodes", "ux", "uy")["NE2"]),
    ):
        along, peaks = np.column_stack([np.cos(SWEEP), np.sin(SWEEP)]), []
        for position, modes in response.modes.items():
            rho = correlation({}, 2 * np.pi / modes.period)
            x, y = (
                np.sqrt((one @ rho * one).sum(axis=1))
                for one in (along @ pick(response.modal(d, position)) for d in "xy")
            )
            peaks.append(np.maximum(x + 0.3 * y, y + 0.3 * x))
        modal = np.max(peaks, axis=0)
        assert found[2] == approx(np.hypot(*pick(response)))
        if torsion == "mass-shift":
            swept(found[0], modal)
        else:  # what the torques add to each component comes with the worse sign
            added = pick(response) - modal[[0, 45]]
            assert added.min() > 0
            assert found[0] == approx((modal + abs(along) @ added).max(), rel=2e-3)


def test_a_response_that_cannot_be_formed_again_is_rejected():
    results = run(building() | {"responses": {"E": {"spectrum": "S"}}})
    get_run_data(results).responses["E"].peaks[:] *= 1.01
    with pytest.raises(femrs.InputError, match='response "E" cannot be formed again'):
        _ = results.design["E"].fibres


def test_chunks_and_saved_results_change_nothing(monkeypatch, tmp_path):
    whole = shaken().design["D+critical"]
    shaken().save(tmp_path / "saved.npz")
    monkeypatch.setattr("femrs.results.design.cases._CHUNK_VALUES", 150_000)
    again = femrs.load_results(tmp_path / "saved.npz").design["D+critical"]
    for table in ("fibres", "ratios", "corners"):
        assert getattr(again, table).array == approx(getattr(whole, table).array, nan_ok=True, abs=1e-6)
