"""Histories against closed forms, SciPy's own integration of the whole system, and invariants."""

import numpy as np
import pytest
from pytest import approx
from scipy import signal

import femrs
from tests.analysis.codes.support import chain_modes, tables
from tests.analysis.time_history.support import chain, noise


def test_a_sudden_load_doubles_the_static_deflection():
    model = chain([2], [800], damping=0)
    model.add_load_case("push", nodes={1: {"fx": 40}})
    model.add_history("step", loads={"push": {"times": [0, 0.3], "factors": [1, 1]}})
    history = femrs.run(model).histories["step"]
    assert history.series("nodes", 1, "ux") == approx(0.05 * (1 - np.cos(20 * history.times())), abs=1e-12)
    assert (history.nodes[1, "ux"], history.peak_times.nodes[1, "ux"]) == approx((0.1, np.pi / 20), rel=5e-3)
    assert history.base["fx"] == approx(80, rel=1e-3)
    assert history.imbalance < 1e-6


def test_a_load_on_a_node_with_no_mass_acts_statically_too():
    model = chain([2, 0], [800, 100], damping=0, modes=1)
    model.add_load_case("push", nodes={2: {"fx": 40}})
    model.add_history("ramp", loads={"push": {"times": [0, 0.123, 1], "factors": [0, 1, 1]}})
    history = femrs.run(model).histories["ramp"]
    assert history.series("springs", 2, "fx") == approx(40 * np.minimum(history.times() / 0.123, 1))
    assert history.nodes[1, "ux"] == approx(0.05 * (1 + np.sin(20 * 0.123 / 2) / (20 * 0.123 / 2)), rel=1e-3)


def test_against_the_whole_system_with_rayleigh_damping(tmp_path):
    masses, springs = np.array([3, 2, 1.0]), np.array([900, 500, 400.0])
    values, entry = noise(tmp_path, 1)
    model = chain(masses, springs, damping={"ratio": 0.04, "modes": [1, 3]})
    model.add_history("quake", x=entry)
    history = femrs.run(model).histories["quake"]
    racking, (first, _, last) = np.eye(3) - np.eye(3, k=-1), chain_modes(masses, springs)[0]
    pull = racking.T @ np.diag(springs) @ racking / masses[:, None]
    drag = 0.08 * (first * last * np.eye(3) + pull) / (first + last)
    rates = np.block([[np.zeros((3, 3)), np.eye(3)], [-pull, -drag]])
    system = rates, np.repeat([[0], [-1.0]], 3, axis=0), np.vstack([np.eye(6)[2], rates[5]]), np.zeros((2, 1))
    time = history.times()
    roof, total = signal.lsim(system, np.interp(time, 0.01 * np.arange(600), values), time)[1].T
    assert history.series("nodes", 3, "ux") == approx(roof, abs=1e-10)
    assert history.acceleration(3).acceleration == approx(total, abs=1e-8)
    assert (history.nodes[3, "ux"], history.peak_times.nodes[3, "ux"]) == approx(
        (abs(roof).max(), time[abs(roof).argmax()])
    )
    assert history.imbalance < 1e-4


def test_the_missing_modes_follow_statically(tmp_path):
    entry, actual = noise(tmp_path, 2)[1], []
    for modes in (1, 2):
        model = chain([50, 1], [5e7, 100], modes=modes)
        model.add_history("quake", x=entry)
        actual.append(femrs.run(model))
    assert actual[0].histories["quake"].base["fx"] == approx(actual[1].histories["quake"].base["fx"], rel=0.01)
    assert any("as if rigid" in text for text in actual[0].warnings)


def tower(history, center=(1, 2), **more):
    data = tables([3] * 3, 3000, 0.6, None, 8, center=center) | {"histories": {"quake": history}, **more}
    del data["code"]
    return femrs.run(femrs.Model.from_dict(data))


def test_rotating_the_records_equals_combining_their_components(tmp_path):
    (one, first), (other, second) = noise(tmp_path, 3), noise(tmp_path, 4)
    cos, sin = np.cos(np.radians(30)), np.sin(np.radians(30))
    np.savetxt(tmp_path / "mixed.txt", np.column_stack([cos * one - sin * other, sin * one + cos * other]))
    mixed = {axis: first | {"file": str(tmp_path / "mixed.txt"), "channel": k} for axis, k in (("x", 1), ("y", 2))}
    turned, plain = (tower(keys).histories["quake"] for keys in ({"x": first, "y": second, "angle": 30}, mixed))
    assert turned.frames.array == approx(plain.frames.array, rel=1e-6, abs=1e-6)


@pytest.mark.slow
def test_mass_shifts_envelope_the_moved_buildings(tmp_path):
    keys = {"x": noise(tmp_path, 3)[1], "y": noise(tmp_path, 4)[1]}
    shifted = tower(keys | {"accidental_torsion": "mass-shift"}).histories["quake"]
    centers = {"centered": (1, 2), "+x": (2, 2), "-x": (0, 2), "+y": (1, 3), "-y": (1, 1)}
    each = {name: tower(keys, center).histories["quake"].frames["a1", "i", "V2"] for name, center in centers.items()}
    position = shifted.positions.frames["a1", "i", "V2"]
    assert (shifted.frames["a1", "i", "V2"], position) == (approx(max(each.values())), max(each, key=each.get))
    assert abs(shifted.series("frames", "a1", "i", "V2", position=position)).max() == approx(each[position])


@pytest.mark.slow
def test_a_suite_gives_its_mean_and_its_envelope_and_can_be_saved(tmp_path):
    motions = [{"x": noise(tmp_path, seed, count)[1]} for seed, count in ((5, 400), (6, 500), (7, 600))]
    each = np.array([tower(motion).histories["quake"].storeys.array for motion in motions])
    first = tower({"suite": motions})
    first.save(tmp_path / "suite.npz")
    results = femrs.load_results(tmp_path / "suite.npz")
    suite = results.histories["quake"]
    assert results.to_dict() == first.to_dict()
    assert (suite.storeys.array, suite.mean.storeys.array) == (approx(each.max(axis=0)), approx(each.mean(axis=0)))
    assert suite.motions.storeys["L1", "shear_x"] == each[:, 0, 0].argmax() + 1
    assert 'History "quake"' in str(results)


def test_estimates_use_the_records_own_spectrum(tmp_path):
    entry = noise(tmp_path, 8)[1]
    response = {"spectrum": "own", "directional": "single"}
    results = tower({"x": entry}, spectra={"own": {"records": [entry]}}, responses={"peaks": response})
    history = results.histories["quake"]
    assert history.estimate("cqc").storeys.array == approx(results.responses["peaks"].storeys.array, rel=3e-3)
    assert (history.estimate("abs").frames.array >= history.frames.array * (1 - 1e-9) - 1e-9).all()


def test_a_floors_point_moves_as_the_node_there(tmp_path):
    history = tower({"y": noise(tmp_path, 9)[1]}).histories["quake"]
    assert history.acceleration("L3", 40, (8, 8)).acceleration == approx(history.acceleration("c3", 40).acceleration)


def test_a_saved_model_finds_its_records(tmp_path, monkeypatch):
    entry = noise(tmp_path, 1)[1]
    monkeypatch.chdir(tmp_path)
    model = chain([1], [100])
    model.add_history("quake", suite=[{"x": entry | {"file": "1.txt"}}])
    (tmp_path / "far").mkdir()
    model.save(tmp_path / "far/model.toml")
    assert "../1.txt" in (tmp_path / "far/model.toml").read_text()
    with pytest.raises(femrs.InputError):
        femrs.run(femrs.load_model("far/model.toml")).save("1.txt")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "there is no ground motion or load"),
        ({"x": {"file": "none.txt", "unit": "g"}}, "histories.quake.x: .*none.txt"),
        ({"loads": {"wind": {"times": [0, 1], "factors": [0, 1]}}}, "load case"),
        ({"loads": {"push": {"times": [0, 1], "factors": [1]}}}, "one for each time"),
        ({"loads": {"push": {"times": [0, 1, 1], "factors": [1, 1, 0]}}}, "close together"),
        ({"loads": {"push": {"times": [0, 1e-9, 9], "factors": [1, 1, 0]}}}, "Round the times"),
        ({"loads": {"dead": {"times": [0, 1], "factors": [0, 1]}}}, "only loads on nodes and floors"),
    ],
)
def test_bad_input(keys, message):
    model = chain([1], [100])
    model.add_load_case("push", nodes={1: {"fx": 1}})
    model.add_load_case("dead", self_weight=1)
    model.add_history("quake", **keys)
    with pytest.raises(femrs.InputError, match=message):
        femrs.check(model)


def test_a_record_with_no_unit_or_across_the_mass(tmp_path):
    entry = noise(tmp_path, 1)[1]
    for keys, message in (
        ({"x": entry | {"unit": None}}, "does not state its unit"),
        ({"y": entry}, "no mass is free"),
    ):
        model = chain([1], [100])
        model.add_history("quake", **keys)
        with pytest.raises(femrs.InputError, match=message):
            femrs.run(model)
