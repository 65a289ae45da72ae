"""Each group of supports under its own record."""

import numpy as np
import pytest
from pytest import approx
from scipy import linalg, signal

import femrs
from femrs.report.sections.contents import build_sections, number_tables
from tests.analysis.multi_support.support import MASS, K, alike, chain, low_towers, run
from tests.analysis.time_history.support import noise


def test_two_records_against_direct_integration_of_the_total_motion(tmp_path):
    (left, first), (right, second) = noise(tmp_path, 1), noise(tmp_path, 2)
    groups = {"right": {"x": second | {"scale": 2}, "delay": 0.3}, "left": {"x": first}}
    data = chain(histories={"quake": {"support_groups": groups}})
    data["support_groups"] = dict(reversed(data["support_groups"].items()))
    results = run(data)
    quake, time = results.histories["quake"], results.histories["quake"].times()

    # The states are the masses' and the supports' displacements, then their velocities.
    ties = np.diag([1000, 10000])
    values, shapes = linalg.eigh(K, MASS * np.eye(2))
    drag, influence = MASS * shapes * (0.1 * np.sqrt(values)) @ shapes.T, np.linalg.solve(K, ties)
    forces = np.hstack([-K / MASS, ties / MASS, -drag, drag @ influence])
    system = np.vstack([np.eye(8)[4:], forces, np.zeros((2, 8))]), np.eye(8)[:, 6:], np.eye(8), np.zeros((8, 2))
    samples = 0.01 * np.arange(601)
    ground = [np.interp(time - late, samples, np.append(one, 0)) for one, late in ((left, 0), (2 * right, 0.3))]
    states = signal.lsim(system, np.transpose(ground), time)[1].T

    assert quake.series("nodes", ["N2", "N3", "N1", "N4"], "ux") == approx(states[:4], abs=1e-9)
    assert quake.series("reactions", "N4", "fx") == approx(10000 * (states[3] - states[1]), abs=1e-5)
    assert quake.acceleration("N2").acceleration == approx(forces[0] @ states, abs=1e-7)
    assert quake.acceleration("N4").acceleration == approx(ground[1], abs=1e-9)
    slow = influence @ states[2:4]
    assert quake.pseudo_static.nodes[["N2", "N3"], "ux"] == approx(abs(slow).max(axis=1))
    assert quake.inertial.nodes[["N2", "N3"], "ux"] == approx(abs(states[:2] - slow).max(axis=1))
    assert any("give it baseline = true" in text for text in results.warnings)
    results.save(tmp_path / "saved.npz")
    assert "parts quake" in [
        table.name for _, table in number_tables(build_sections(femrs.load_results(tmp_path / "saved.npz")))
    ]


@pytest.mark.slow
def test_one_record_under_every_group_gives_the_ordinary_history(tmp_path):
    records = {axis: noise(tmp_path, seed, 200)[1] | {"baseline": True} for seed, axis in enumerate("xyz")}
    data, usual = low_towers(), {"angle": 25, "accidental_torsion": "mass-shift", "duration": 2.5}
    data["analysis"] |= {"vertical_mass": True, "modes": 6}
    data["loads"]["gust"] = {"diaphragms": {"west/L3": {"fx": 500}}}
    usual["loads"] = {"gust": {"times": [0, 1], "factors": [0, 1]}}
    data["histories"] = {
        "usual": usual | records,
        "equal": usual | {"support_groups": {"west": records, "east": records}},
    }
    usual, equal = run(data).histories.values()
    alike(equal, usual, ("frames", "springs", "reactions", "storeys", "base"), 1e-5)
    alike(equal.inertial, usual, ["nodes"], 1e-5)
    assert equal.acceleration("east/L2", "y").acceleration == approx(usual.acceleration("east/L2", "y").acceleration)


def test_a_group_without_records_stays_still(tmp_path):
    groups = {"left": {"x": noise(tmp_path, 1)[1] | {"baseline": True}}, "right": {}}
    quake = run(chain(histories={"quake": {"support_groups": groups}})).histories["quake"]
    assert quake.nodes["N4", "ux"] == 0
    assert quake.pseudo_static.nodes["N2", "ux"] == approx(11 / 21 * quake.nodes["N1", "ux"])
    del groups["left"]["x"]
    with pytest.raises(femrs.InputError, match="the history has no ground motion"):
        run(chain(histories={"quake": {"support_groups": groups}}))
