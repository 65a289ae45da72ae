"""Complex CQC and damped histories, against the whole system's own equations."""

import numpy as np
import pytest
from pytest import approx
from scipy import linalg, signal

import femrs
from tests.analysis.codes.support import stiffness_of, tables
from tests.analysis.complex_modes.support import chain, chain_matrices, state_space
from tests.analysis.time_history.support import noise

DESIGN = {"periods": [0, 0.2, 0.5, 1, 2, 9], "values": [0.4, 0.9, 0.6, 0.3, 0.2, 0.1], "unit": "g"}
MASSES, SPRINGS, DASHPOTS = [5, 4, 3, 0.3], [2000, 1500, 900, 30], [150, 0, 20, 1]


def tower(response, **more):
    data = tables([3] * 3, 3000, 0.8, None, 8, center=(1, 2)) | more
    del data["code"]
    data["spectra"] = {"design": DESIGN | {"correction": "eurocode"}}
    return data | {"responses": {"quake": {"spectrum": "design", "accidental_torsion": "mass-shift", **response}}}


@pytest.mark.slow
@pytest.mark.parametrize("response", [{"minor": 0.6}, {"directional": "100/30", "angle": 20}])
def test_classically_damped_dashpots_give_ordinary_cqc(response):
    c = 0.004 * stiffness_of([3000] * 3, 0.8) / 4
    pairs = [[f"{name}{level - 1}", f"{name}{level}"] for name in "abcd" for level in (1, 2, 3)]
    damped = tower(response, springs={pair[1]: {"nodes": pair, "c": {"ux": c, "uy": c}} for pair in pairs})
    damped["analysis"]["damping"] = 0
    # Rayleigh damping through two far-off periods, with a ratio of 0.002·ω at each.
    plain = tower(response)
    plain["analysis"]["damping"] = {"ratio": 0.002 * 2 * np.pi * 10, "periods": [0.1, 1e12]}
    ours, theirs = (femrs.run(femrs.Model.from_dict(data)).responses["quake"] for data in (damped, plain))
    assert ours.frames.array == approx(theirs.frames.array, rel=1e-8, abs=1e-7)
    assert ours.shortcut.storeys.array == approx(theirs.storeys.array, rel=1e-8)
    if ours.angles:
        assert ours.angles.frames[:, "i", "M3"] == approx(theirs.angles.frames[:, "i", "M3"], abs=1e-4)


def test_missing_mass_is_that_of_ordinary_cqc():
    plain = tower({"missing_mass": True})
    plain["analysis"]["modes"] = 3
    damped = plain | {"materials": {"any": plain["materials"]["any"] | {"damping": 0.05}}}
    ours, theirs = (femrs.run(femrs.Model.from_dict(data)).responses["quake"] for data in (damped, plain))
    assert ours.storeys.array == approx(theirs.storeys.array, rel=1e-8)


@pytest.mark.parametrize("dashpots", [DASHPOTS, [150, 900, 20, 1]])
def test_under_a_spectrum_of_white_noise_it_is_the_exact_root_mean_square(dashpots):
    model = chain(MASSES, SPRINGS, dashpots, damping=0)
    modes = femrs.run(model).damped_modes
    ratios = np.unique([*modes.damping, 0.05, 0.5])
    periods = np.unique([*np.geomspace(1e-4, 1e3, 300), *modes.period, *2 * np.pi / modes.overdamped])
    curves = np.sqrt(2 * np.pi / periods / (4 * ratios[:, None]))
    model.add_spectrum("white", unit="m/s2", periods=periods, values=curves.tolist(), damping=ratios)
    model.add_response("quake", spectrum="white", directional="single")
    response = femrs.run(model).responses["quake"]
    rates, inputs = state_space(*chain_matrices(MASSES, SPRINGS, dashpots))
    covariance = linalg.solve_continuous_lyapunov(rates, -inputs @ inputs.T)
    # The noise has a band, and its power is summed at points.
    assert response.nodes[[1, 2, 3, 4], "ux"] == approx(np.sqrt(covariance.diagonal()[:4]), rel=2e-3)
    assert response.dampers["1.ux"] == approx(np.sqrt(covariance.diagonal()[[4, 0]]) * [150, 1], rel=2e-3)


@pytest.mark.parametrize("dashpots", [DASHPOTS, [150, 900, 20, 1]])
def test_a_history_matches_the_unreduced_system(dashpots, tmp_path):
    values, entry = noise(tmp_path, 1)
    model = chain(MASSES, SPRINGS, dashpots, damping=0)
    model.add_history("quake", x=entry)
    femrs.run(model).save(tmp_path / "damped.npz")
    history = femrs.load_results(tmp_path / "damped.npz").histories["quake"]
    rates, inputs = state_space(*chain_matrices(MASSES, SPRINGS, dashpots))
    outputs, time = np.vstack([np.eye(8)[3], 150 * np.eye(8)[4], rates[7]]), history.times()
    ground = np.interp(time, 0.01 * np.arange(600), values)
    top, force, total = signal.lsim((rates, inputs, outputs, np.zeros((3, 1))), ground, time)[1].T
    assert history.series("nodes", 4, "ux") == approx(top, abs=1e-9)
    assert history.series("dampers", "1.ux", "force") == approx(force, abs=1e-7)
    assert history.acceleration(4).acceleration == approx(total, abs=1e-7)
    assert history.imbalance < 1e-3


def test_a_tuned_part_moves_as_a_mass_on_a_spring_does_with_few_modes(tmp_path):
    masses, springs = [*np.full(20, 10.0)], [*np.full(20, 6e4)]
    explicit = chain([*masses, 4], [*springs, 130], [*[0] * 20, 6], damping=0)
    part = chain(masses, springs, damping=0, modes=8)
    part.add_damper("21.ux", "tuned-mass", at=20, angle=0, mass=4, k=130, c=6)
    for model in (explicit, part):
        model.add_load_case("push", nodes={7: {"fx": 100}})
        model.add_history("quake", x=noise(tmp_path, 2, step=0.02)[1])
        model.add_history("gust", loads={"push": {"times": [0, 0.5, 3], "factors": [0, 1, 0]}})
    ours, theirs = (femrs.run(model).histories for model in (part, explicit))
    for name in ours:
        assert ours[name].dampers.array == approx(theirs[name].dampers.array, rel=3e-3)
        # The twelve modes that are omitted still vibrate a little.
        expected = theirs[name].springs[[1, 7, 20], "fx"]
        assert ours[name].springs[[1, 7, 20], "fx"] == approx(expected, abs=0.01 * expected.max())
        assert ours[name].base["fx"] == approx(ours[name].springs[1, "fx"])


def test_a_liquids_amplitude_converges_to_its_stroke():
    tank = {"type": "liquid-column", "at": "L3", "angle": 90, "area": 60, "length": 0.33, "width": 0.25, "head_loss": 2}
    data = tower({"accidental_torsion": "none"}, dampers={"tank": tank | {"response": "quake"}})
    results = femrs.run(femrs.Model.from_dict(data))
    stroke = results.responses["quake"].dampers["tank", "stroke"]
    assert results.damped_modes.tuned["tank"]["damping"] == approx(2 / (3 * np.pi) * 2 * stroke / 0.33, rel=1e-4)
    assert any("would not work as modelled" in text for text in results.warnings)
    assert "Damped modes" in str(results)


@pytest.mark.parametrize(
    ("correction", "factor"), [("eurocode", 0.4**0.5), ("asce", (5.6 - np.log(20)) / (5.6 - np.log(5))), (None, 1)]
)
def test_the_spectral_acceleration_is_at_each_modes_own_damping(correction, factor):
    model = chain([1], [(2 * np.pi) ** 2], [0.8 * np.pi], damping=0)
    model.add_spectrum("design", correction=correction, **DESIGN)
    model.add_response("quake", spectrum="design", directional="single")
    results = femrs.run(model)
    assert results.responses["quake"].base["fx"] == approx(0.3 * 9.80665 * factor)
    assert any("not adjusted" in text for text in results.warnings) == (correction is None)


def test_other_modal_rules_are_rejected():
    data = tower({"modal": "srss"}, dampers={"one": {"type": "brace", "nodes": ["a0", "b1"], "c": "2 MN*s/m"}})
    with pytest.raises(femrs.InputError, match="only CQC"):
        femrs.check(femrs.Model.from_dict(data))


@pytest.mark.parametrize("system", [([1], [100], [20]), ([1, 0.05], [100, 5 / 1.05**2], [0, (0.05 / 1.05**3) ** 0.5])])
def test_repeated_roots_still_give_the_whole_systems_history(system, tmp_path):
    """Critical damping, and the tuned mass that gives two equal modes."""
    values, entry = noise(tmp_path, 1)
    model = chain(*system, damping=0)
    model.add_history("quake", x=entry)
    history, (rates, inputs) = femrs.run(model).histories["quake"], state_space(*chain_matrices(*system))
    ground = np.interp(history.times(), 0.01 * np.arange(600), values)
    moved = signal.lsim((rates, inputs, np.eye(1, len(rates)), 0), ground, history.times())[1]
    assert history.series("nodes", 1, "ux") == approx(moved, abs=1e-4 * abs(moved).max())


@pytest.mark.slow
@pytest.mark.parametrize(("period", "ratio"), [(2.5, 0.3), (0.1, 0.1), (1, 1.2), (1, 3), (1, 1e6)])
def test_a_dashpot_under_colored_noise(period, ratio):
    """The spectrum is the root mean square under filtered noise."""
    s = 2j * np.pi * np.geomspace(0.01, 50, 3000)[:, None, None]
    weights = abs(s) * abs(s**2 / (s**2 + 3 * s + 4) * 225 / (s**2 + 18 * s + 225)) ** 2

    def rms(omega, damping, order=0):
        return np.sqrt((weights * abs(s**order / (s**2 + 2 * damping * omega * s + omega**2)) ** 2).sum(axis=0))

    periods, ratios, omega = np.geomspace(0.02, 20, 80), np.array([0.05, 0.1, 0.3, 0.5]), 2 * np.pi / period
    curves = (2 * np.pi / periods) ** 2 * rms(2 * np.pi / periods, ratios[:, None])
    model = chain([1], [omega**2], [2 * ratio * omega], damping=0)
    model.add_spectrum("noise", unit="m/s2", periods=periods, values=curves.tolist(), damping=ratios)
    model.add_response("quake", spectrum="noise", directional="single")
    expected = [2 * ratio * omega * rms(omega, ratio, 1).item(), rms(omega, ratio).item()]
    assert femrs.run(model).responses["quake"].dampers["1.ux"] == approx(expected, rel=0.05)


def test_an_isolators_whole_force_is_its_mass_times_its_acceleration(tmp_path):
    data = chain([5], [2000], damping=0).to_dict()
    data["springs"]["1"] |= {"nodes": [1], "c": {"ux": 60}}
    results = femrs.run(femrs.Model.from_dict(data | {"histories": {"quake": {"x": noise(tmp_path, 1)[1]}}}))
    history = results.histories["quake"]
    whole = 5 * abs(history.acceleration(1).acceleration).max()
    (warning,) = [text for text in results.warnings if "put on the ground at 1." in text]
    assert f"base fx is {whole:.4g} N, not {history.base['fx']:.4g}" in warning
