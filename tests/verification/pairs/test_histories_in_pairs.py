"""A history with each other feature, against the dense equations."""

import numpy as np
import pytest
from pytest import approx

import femrs
from tests.verification.pairs import shaken
from tests.verification.pairs.dense import SHIFTS, Dense, assert_close, at, flat, in_kn_and_m, series
from tests.verification.pairs.shaken import FEATURES, STEP, STRUCTURAL, G, build_model, burst, differ, record, run


def history(folder):
    def edit(data):
        gust = {"times": [0, 0.5, 1], "factors": [0, 1, 0]}
        data["loads"]["gust"] = {"nodes": {"c2": {"fy": "80 kN"}}}
        data["histories"] = {"shake": {"x": record(folder, 1), "y": record(folder, 2), "loads": {"gust": gust}}}
        data["combinations"] = {"all": {"loads": {"dead": 1}, "histories": {"shake": 1}}}

    return edit


def expected(dense):
    vertical_scale = -0.6 if "z" in dense.data["histories"]["shake"] else 0
    ground = G * np.array([burst(1), burst(2), vertical_scale * burst(2)])
    gust = np.interp(STEP * np.arange(ground.shape[1]), [0, 0.5, 1], [0, 1, 0])
    loads = np.column_stack([dense.loads(dense.rigid), dense.shapes.T @ at("c2", [0, 80, 0])])
    return dense.history(loads, np.vstack([ground, gust]))


def assert_history_agrees(data):
    """Check every quantity at every sample, and the peaks, which may also occur between samples."""
    found = run(data).histories["shake"]
    positions = SHIFTS if "accidental_torsion" in data["histories"]["shake"] else ["centered"]
    wanted = [expected(Dense(data, position)) for position in positions]
    for position, values in zip(positions, wanted, strict=True):
        assert_close(series(found, position=position), values, found, 1e-6)
    assert_close(flat(found), abs(np.array(wanted)).max(axis=(0, 2)), found, 0.08)
    return found


def by_dense_equations(name, folder):
    both, alone = (build_model(history(folder), edit) for edit in FEATURES[name])
    found, dense = assert_history_agrees(both), Dense(both)
    assert differ(found, run(alone).histories["shake"])
    slowly = dense.values @ dense.loads(dense.rigid)[:, :2] @ (G * np.array([burst(1), burst(2)]))
    assert differ(found, abs(slowly).max(axis=1)[72:][: found.frames.array.size])


def with_missing_mass(name, folder):
    """A history always includes the missing-mass correction, so there is no option for it."""
    data = build_model(history(folder), shaken.missing_mass)
    found, dense = assert_history_agrees(data), Dense(data)
    left_out = abs(dense.residual(dense.rigid[:, 2]))[72:][: found.frames.array.size] * 0.6 * 0.3 * G
    assert differ(found, found.frames.array.ravel() - left_out)
    assert shaken.find_messages(run(data).warnings, '"shake"', "90 % of the mass", "% in z")


def in_other_units(name, folder):
    ours, theirs = (
        run(build_model(history(folder), shaken.vertical, edit)).histories["shake"] for edit in FEATURES[name]
    )
    assert differ(ours, theirs)
    assert_close(in_kn_and_m(ours), flat(theirs), theirs, 1e-8)
    assert ours.acceleration("L2").acceleration == approx(theirs.acceleration("L2").acceleration, abs=1e-8)


PAIRS = dict.fromkeys([*STRUCTURAL, "mass shifts", "vertical spectra"], by_dense_equations) | {
    "missing mass": with_missing_mass,
    "units": in_other_units,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", shaken.partners_of("histories"))
def test_a_history_with(name, tmp_path):
    PAIRS[name](name, tmp_path)


def test_a_record_in_g_takes_the_models_gravity_and_no_other_does(tmp_path):
    def peak(unit, **head):
        data = build_model() | {"histories": {"shake": {"x": record(tmp_path, 1) | {"unit": unit}}}} | head
        return run(data).histories["shake"].base["fx"]

    assert peak("g", gravity="10 m/s2") == approx(10 * peak("m/s2", gravity="9.5 m/s2"))
    assert peak("g") == approx(G * peak("m/s2"))


def test_loads_on_members_cannot_vary_in_time(tmp_path):
    data = build_model(history(tmp_path))
    data["loads"]["gust"]["frames"] = {"ab1": {"wy": 1}}
    with pytest.raises(femrs.InputError, match="only loads on nodes and floors"):
        run(data)
