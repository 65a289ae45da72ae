"""Each group of supports under its own spectrum."""

from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy import linalg

import femrs
from femrs.analysis.multi_support import coherency
from femrs.analysis.multi_support.coherency import SpectralDensity
from femrs.inputs.schema.support_groups import Coherency
from femrs.report.sections.contents import build_sections, number_tables
from femrs.results.results import get_run_data
from tests.analysis.multi_support.support import (
    MASS,
    SLOPING,
    K,
    alike,
    chain,
    low_towers,
    printed,
    run,
    sdld30,
    towers,
)

TABLES = ("frames", "shells", "springs", "reactions", "storeys", "piers", "base")
WAVE = {"incoherence": 0.3, "shear_velocity": 200, "wave_velocity": 300, "wave_angle": 20}
APART = {"west": {"displacement": 0.05}, "east": {"spectrum": "soil", "displacement": 0.13}}


@cache
def shaken():
    data, same = low_towers(), {"displacement": {"x": 0.1, "y": 0.1, "z": 0.05}}
    data["analysis"] |= {"vertical_mass": True, "modes": 9}
    data["spectra"]["up"] = SLOPING
    usual = {"spectrum": "rock", "vertical": "up", "scale": 0.7, "minor": 0.6, "missing_mass": True}
    usual |= {"accidental_torsion": "mass-shift"}
    apart = {"spectrum": "rock", "minor": 0.4, "support_groups": APART, "correlation": WAVE}
    data["responses"] = {
        "usual": usual,
        "equal": usual | {"support_groups": {"west": same, "east": same}, "correlation": "full"},
        "apart": apart,
        "turned": apart | {"angle": 35},
    }
    data["combinations"] = {name + "+": {"loads": {"dead": 1}, "responses": {name: 1}} for name in ("usual", "equal")}
    return run(data)


@pytest.mark.slow
def test_equal_fully_correlated_supports_give_the_ordinary_response():
    """With CQC3 at its critical angles, a vertical spectrum, mass shifts, missing mass and P-delta."""
    usual, equal = shaken().responses["usual"], shaken().responses["equal"]
    alike(equal.inertial, usual, (*TABLES, "nodes"))
    alike(equal, usual, TABLES)
    assert equal.pseudo_static.nodes[:, "ux"] == approx(0.07)
    assert equal.nodes[:, "uz"] == approx(np.hypot(usual.nodes[:, "uz"], 0.035))
    assert equal.angles.storeys[:, "shear_x"] == approx(usual.angles.storeys[:, "shear_x"], abs=1e-3)
    assert list(equal.positions.storeys[:, "torque"]) == list(usual.positions.storeys[:, "torque"])


def test_signed_values_add_up_over_the_groups():
    usual, equal = shaken().responses["usual"], shaken().responses["equal"]
    for signed in ("modal", "missing_mass"):
        parts = [getattr(equal, signed)(30, "+y", group=group).frames.array for group in ("west", "east")]
        assert sum(parts) == approx(getattr(usual, signed)(30, "+y").frames.array, abs=1e-5)
    assert sum(equal.influence("y", group=group).nodes[:, "uy"] for group in ("west", "east")) == approx(1)
    with pytest.raises(KeyError, match="Give group= one of: west, east"):
        equal.modal("x")


def test_fibre_stresses_are_combined_as_the_forces_are():
    usual, equal = (shaken().design[name].fibres.array for name in ("usual", "equal"))
    assert equal == approx(usual, rel=1e-5, abs=1e-3, nan_ok=True)


def test_moments_in_spans_are_combined_as_the_ends_are():
    from femrs.results.span_moments import compute_span_moments

    usual, equal = (compute_span_moments(shaken(), name).moments for name in ("usual+", "equal+"))
    assert np.isfinite(usual).any()
    assert equal == approx(usual, rel=1e-6, nan_ok=True)


def test_the_critical_angle_is_the_worst_of_a_sweep():
    from femrs.report.sections.recombine import Recombination

    results, apart = shaken(), shaken().responses["apart"]
    rows = get_run_data(results).layout.get_indices("frames")[::7, 0, 4]
    swept = Recombination(results, "apart", rows).sweep_angles(np.arange(180.0))
    assert swept.max(axis=0) == approx(apart.frames.array[::7, 0, 4], rel=1e-3, abs=1e-6)
    assert swept[35] == approx(results.responses["turned"].frames.array[::7, 0, 4], abs=1e-6)


def test_a_groups_reactions_are_its_towers_base_shear():
    apart = shaken().responses["apart"]
    for part, case in (("total", apart), ("inertial", apart.inertial), ("pseudo_static", apart.pseudo_static)):
        # Reactions also hold the P-delta forces, which cancel over a storey.
        assert apart.support_groups["west", part, "fx"] == approx(case.storeys["west/L1", "shear_x"], rel=1e-6)
    assert apart.pseudo_static.base.array == approx(0)


@pytest.mark.slow
def test_results_are_saved_printed_and_reported(tmp_path):
    shaken().save(tmp_path / "saved.npz")
    again = femrs.load_results(tmp_path / "saved.npz")
    alike(again.responses["apart"].pseudo_static, shaken().responses["apart"].pseudo_static, ["frames"], 1e-14)
    assert "Pseudo-static" in str(again)
    small = run(sdld30(modal="srss"))
    tree = small.to_dict()["responses"]["quake"]
    assert tree["pseudo_static"]["reactions"]["N4"]["fx"] == approx(34.3386, rel=1e-5)
    assert tree["support_groups"]["right"]["inertial"]["fx"] == approx(66.0152, rel=1e-5)
    tables = {table.name: table for _, table in number_tables(build_sections(small))}
    assert tables["group reactions quake"].columns[2].values[3:] == approx([74.4120, 66.0152, 34.3386], rel=1e-5)
    assert "angles quake" not in tables  # the supports that hold Y are in no group


def test_fully_correlated_supports_add_algebraically():
    quake = run(sdld30(correlation="full", modal="srss")).responses["quake"]
    values, shapes = linalg.eigh(K, MASS * np.eye(2))
    influence = np.linalg.solve(K, np.diag([1000, 10000]))
    modal = shapes * (MASS * shapes.T @ influence * [[7, 12], [5, 6]]).sum(axis=1) / values
    assert printed(quake.inertial)[:2] == approx(np.linalg.norm(modal, axis=1))
    assert printed(quake.pseudo_static)[:2] == approx(abs(influence @ [-0.04, 0.06]))


def test_under_one_ground_motion_the_missing_mass_may_take_the_last_modes_acceleration():
    """All that is missing is mode 2, which then takes mode 1's 7 m/s2 in place of its own 5."""
    data = sdld30(modes=1)
    usual = {"spectrum": "left", "directional": "single", "missing_mass": True, "missing_mass_at": "last-mode"}
    values, shapes = linalg.eigh(K, MASS * np.eye(2))
    wanted = np.linalg.norm(shapes * MASS * shapes.sum(axis=0) * 7 / values, axis=1)
    assert printed(run(data | {"responses": {"a": usual}}).responses["a"])[:2] == approx(wanted)


def test_a_group_may_differ_along_x_and_y():
    data = low_towers()
    groups = {"west": {"displacement": 0.05}, "east": {"spectrum": {"x": "rock", "y": "soil"}, "displacement": {}}}
    groups["east"]["displacement"] = {"x": 0.05, "y": 0.13}
    one = {"spectrum": "rock", "correlation": WAVE, "directional": "single"}
    data["responses"] = {
        "both": one | {"support_groups": groups, "directional": "srss"},
        "x": one | {"support_groups": dict.fromkeys(groups, groups["west"])},
        "y": one | {"support_groups": APART, "angle": 90},
    }
    both, x, y = (one.frames.array for one in run(data).responses.values())
    assert both == approx(np.hypot(x, y), abs=1e-5)


LIMITS = [(1, "full"), (0, "independent")]


@pytest.mark.parametrize(("size", "limit"), LIMITS)
def test_coherency_reaches_its_limits_under_white_noise(monkeypatch, size, limit):
    """So wide a band also leaves the ground's displacement, which is all at its slow end, no cross term."""
    monkeypatch.setattr(coherency, "fit_density", lambda *_: SpectralDensity(np.array([1e-14, 1e4]), np.ones(2)))
    actual, wanted = (run(sdld30(moves=(0.04, 0.06), correlation=one)) for one in ({"coherency": size}, limit))
    assert printed(actual.responses["quake"]) == approx(printed(wanted.responses["quake"]), rel=1e-6)


@pytest.mark.parametrize(("size", "limit"), LIMITS)
def test_coherency_is_near_its_limits_under_the_spectras_own_densities(size, limit):
    actual, wanted = (
        run(sdld30(moves=(0.04, 0.06), correlation=one)).responses["quake"] for one in ({"coherency": size}, limit)
    )
    assert printed(actual.inertial) == approx(printed(wanted.inertial), rel=0.1)
    assert printed(actual) == approx(printed(wanted), rel=0.15)


def test_a_delay_under_white_noise_gives_the_oscillators_own_correlation_in_time():
    omega, damping, delay = 9.0, 0.05, 0.21
    wave = Coherency(coherency=0.8, wave_velocity=100.0, wave_angle=90.0)
    white = SpectralDensity(np.array([1e-4, 100]), np.ones(2))
    centers = np.array([[0, 0, 0], [55, 100 * delay, 0]])
    rho = coherency.correlate_terms(wave, centers, [white] * 2, np.array([omega]), np.array([damping]))
    turn = omega * np.sqrt(1 - damping**2) * delay
    swing = np.cos(turn) + damping / np.sqrt(1 - damping**2) * np.sin(turn)
    assert rho[0, 3] == approx(0.8 * np.exp(-damping * omega * delay) * swing, abs=1e-4)


@pytest.mark.parametrize("heading", [0, 180])
def test_given_root_mean_squares_the_rule_is_exact_random_vibration(monkeypatch, heading):
    """The frequency response of the total motion fixes the sign of the cross term and the wave's direction."""
    hertz = np.geomspace(0.4, 20, 3000)
    w, powers = 2 * np.pi * hertz, {"left": hertz**0.5, "right": 3 / hertz}
    monkeypatch.setattr(coherency, "fit_density", lambda curves, *_: SpectralDensity(hertz, powers[curves.name]))
    values, shapes = linalg.eigh(K, MASS * np.eye(2))
    own, wave = np.sqrt(values), {"coherency": 0.9, "incoherence": 0.2, "shear_velocity": 200}
    data = sdld30(correlation=wave | {"wave_velocity": 300, "wave_angle": heading})
    for name, power in powers.items():
        gains = abs(values[:, None] / (values[:, None] - w**2 + 0.1j * own[:, None] * w)) ** 2
        first, second, move = np.sqrt(np.trapezoid(np.vstack([gains, w**-4]) * power, hertz)).tolist()
        data["spectra"][name]["values"] = [second, second, first, first, 0.1]
        data["responses"]["quake"]["support_groups"][name]["displacement"] = move

    ties, speed = np.diag([1000, 10000]), 1j * w[:, None, None]
    drag = MASS**2 * shapes * (0.1 * own) @ shapes.T
    moved = np.linalg.solve(
        K + speed * drag + speed**2 * MASS * np.eye(2), ties + speed * drag @ np.linalg.solve(K, ties)
    )
    held = np.broadcast_to(np.eye(2), moved.shape)
    left, right = (
        np.concatenate([moved, ties @ (held - moved)], axis=1).transpose(2, 1, 0)
        * np.sqrt([*powers.values()])[:, None]
        / w**2
    )
    right = right * np.exp(-1j * w * 30 / 300 * np.cos(np.radians(heading)))
    squares = abs(left) ** 2 + abs(right) ** 2 + 1.8 * np.exp(-((0.03 * w) ** 2)) * (left * right.conj()).real
    assert printed(run(data).responses["quake"]) == approx(np.sqrt(np.trapezoid(squares, hertz)), rel=1e-3)


def test_units_do_not_matter():
    metres, millimetres = sdld30(moves=(0.04, 0.06), correlation=WAVE), sdld30(moves=(40, 60))
    millimetres["responses"]["quake"]["correlation"] = WAVE | {"shear_velocity": 2e5, "wave_velocity": "300 m/s"}
    millimetres |= {"units": {"force": "N", "length": "mm"}, "nodes": chain(1e4)["nodes"]}
    millimetres["masses"] = {node: {"ux": "10 kg"} for node in ("N2", "N3")}
    for spring in millimetres["springs"].values():
        spring["k"]["ux"] /= 1000
    actual, wanted = (printed(run(data).responses["quake"]) for data in (millimetres, metres))
    assert actual == approx(wanted * [1000, 1000, 1, 1], rel=1e-6)


def test_omitting_modes_that_only_opposed_supports_excite_gives_a_warning():
    data = sdld30(modes=1)
    data["springs"]["K3"]["k"]["ux"], data["springs"]["K2"]["k"]["ux"] = 1000, 100
    data["spectra"] = dict.fromkeys(("left", "right"), SLOPING)
    assert ['of the mass that group "' in text for text in run(data).warnings] == [True]


@pytest.mark.slow
def test_the_bundled_bridge_has_larger_forces_than_under_uniform_excitation():
    data = towers()
    data["responses"] = {
        "quake": {"spectrum": "rock", "support_groups": APART, "directional": "single"},
        "alike": {"spectrum": "soil", "directional": "single"},
    }
    data["responses"]["quake"]["correlation"] = {**WAVE, "incoherence": 0.2, "wave_velocity": 500, "wave_angle": 0}
    quake, usual = run(data).responses.values()
    assert quake.base["fx"] < 0.8 * usual.base["fx"]
    assert quake.frames["C-2:D-2/L5", "i", "P"] > 1.1 * usual.frames["C-2:D-2/L5", "i", "P"]
