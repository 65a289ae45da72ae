"""Stiff models, sudden loads and short histories: the right peak, or a warning."""

import numpy as np
import pytest
from pytest import approx

import femrs
from femrs.analysis.time_history import modal_superposition as modal
from femrs.ground_motion import sdof
from tests.analysis.time_history.support import chain, noise


def pushed(period, damping, times, factors, **keys):
    model = chain([1], [(2 * np.pi / period) ** 2], damping=damping)
    model.add_load_case("push", nodes={1: {"fx": 1}})
    model.add_history("h", loads={"push": {"times": times, "factors": factors}}, **keys)
    results = femrs.run(model)
    return results.histories["h"], " ".join(results.warnings)


@pytest.mark.parametrize(("period", "damping"), [(0.02, 0), (0.002, 0.05)])
def test_a_sudden_load_is_caught_between_the_first_samples(period, damping):
    history, warnings = pushed(period, damping, [0, 20], [1, 1])
    assert history.base["fx"] == approx(1 + np.exp(-np.pi * damping / np.sqrt(1 - damping**2)), rel=5e-3)
    assert not warnings


@pytest.mark.slow
def test_a_time_step_that_is_too_coarse_gives_a_warning():
    history, warnings = pushed(1e-6, 0.05, [0, 20], [1, 1])
    assert "too coarse for the response" in warnings
    assert history.imbalance < 1e-6


def test_a_pulse_needs_the_time_after_it():
    assert "longer duration" in pushed(1, 0, [0, 0.01, 0.02], [0, 1, 0])[1]
    history, warnings = pushed(1, 0, [0, 0.01, 0.02], [0, 1, 0], duration=2)
    assert (history.base["fx"], warnings) == (approx(2 * np.pi * 0.01, rel=5e-3), "")


@pytest.mark.parametrize(
    ("modes", "mass", "rise", "warned"), [(1, 1, 0.01, 1), (2, 1, 0.01, 0), (1, 1, 5, 0), (1, 0, 0.01, 0)]
)
def test_a_rapid_load_whose_own_mode_is_omitted(modes, mass, rise, warned):
    model = chain([1000, mass], [1e4, 1e4], modes=modes)
    model.add_load_case("push", nodes={2: {"fx": 1}})
    model.add_history("h", loads={"push": {"times": [0, rise], "factors": [0, 1]}}, duration=8)
    assert sum("the modes miss 50 %" in text for text in femrs.run(model).warnings) == warned


@pytest.mark.parametrize("period", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("damping", [0, 0.05, 3])
def test_a_stiff_mode_balances_its_energy(period, damping):
    loads = np.random.default_rng(1).standard_normal((1, 300))
    path = modal.solve_uncoupled_modes(np.array([2 * np.pi / period]), np.array([damping]), loads, 0.0137)
    assert modal.compute_imbalance(path.energy) < 1e-7


def test_the_balance_finds_a_wrong_motion(monkeypatch):
    true, loads = sdof.integrate_oscillators, np.random.default_rng(1).standard_normal((1, 300))
    monkeypatch.setattr(
        sdof, "integrate_oscillators", lambda load, step, omega, ratio: true(load, step, omega, 1.1 * ratio)
    )
    for omega in (10.0, 200.0):
        assert (
            modal.compute_imbalance(
                modal.solve_uncoupled_modes(np.array([omega]), np.array([0.05]), loads, 0.01).energy
            )
            > 0.01
        )


def test_estimates_are_undefined_under_loads(tmp_path):
    history = pushed(0.5, 0.05, [0, 1], [0, 1], x=noise(tmp_path, 1)[1])[0]
    assert np.isnan(history.estimate("cqc").base["fx"])
