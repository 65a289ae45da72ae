"""The spectral acceleration and the damping ratio of each mode."""

import numpy as np
import pytest
from pytest import approx

from femrs import InputError
from tests.support.models import floor, mentions, modes, oscillators, peaks, quake, run

PERIODS = [1.5, 0.75, 0.2]
OMEGA = 2 * np.pi / np.array(PERIODS)
CURVE = {"periods": [0.5, 1, 2], "values": [8, 4, 3], "unit": "m/s2"}
FAMILY = CURVE | {"damping": [0.02, 0.1], "values": [[8, 4, 3], [4, 2, 1.5]]}


def compute_accelerations(curve, **analysis):
    """Return the force in each unit mass's own spring, which equals its spectral acceleration."""
    return peaks(oscillators(PERIODS) | modes(3, **analysis) | quake(curve)).springs[:, "fx"]


@pytest.mark.parametrize(
    "points",
    [
        {"periods": [0.5, 1, 2], "values": [8, 4, 3]},
        {"periods": [2, 1, 0.5], "values": [3, 4, 8]},
        {"frequencies": [0.5, 1, 2], "values": [3, 4, 8]},
        {"frequencies": [2, 1, 0.5], "values": [8, 4, 3]},
    ],
)
def test_values_are_linear_in_period_and_hold_below_the_first(points):
    assert compute_accelerations(points | {"unit": "m/s2"}) == approx([3.5, 6, 8])


@pytest.mark.parametrize(
    ("kind", "unit", "metres", "power"), [("velocity", "cm/s", 0.01, 1), ("displacement", "in", 0.0254, 2)]
)
def test_velocity_and_displacement_spectra(kind, unit, metres, power):
    omega = 2 * np.pi / np.array([1.5, 0.75, 0.5])  # Below the first period it is the acceleration that holds.
    assert compute_accelerations(CURVE | {"kind": kind, "unit": unit}) == approx(
        np.array([3.5, 6, 8]) * metres * omega**power
    )


@pytest.mark.parametrize(
    ("by", "text"), [("period", "T,Sa\n0.5,8\n1,4\n2,3\n"), ("frequency", "# Hz\n0,5;3\n1;4\n2;8\n")]
)
def test_a_spectrum_from_a_file(tmp_path, by, text):
    (tmp_path / "site.csv").write_text(text)
    assert compute_accelerations({"file": str(tmp_path / "site.csv"), "by": by, "unit": "m/s2"}) == approx([3.5, 6, 8])


def test_a_family_is_linear_in_damping():
    assert compute_accelerations(FAMILY, damping=[0.02, 0.04, 0.1]) == approx([3.5, 6 * 0.875, 4])


def test_damping_outside_a_family_uses_the_nearest_curve():
    assert compute_accelerations(FAMILY, damping=[0.01, 0.06, 0.3]) == approx([3.5, 6 * 0.75, 4])


@pytest.mark.parametrize(
    ("curve", "damping", "warns"),
    [
        (CURVE, 0.05, False),
        (CURVE, 0.02, True),
        (CURVE, [0.05, 0.05, 0.07], True),
        (CURVE | {"damping": 0.02}, 0.02, False),
        (FAMILY, 0.07, False),
        (FAMILY, 0.12, True),
    ],
)
def test_damping_that_is_not_the_spectrums_gives_a_warning(curve, damping, warns):
    results = run(oscillators(PERIODS) | modes(3, damping=damping) | quake(curve))
    assert mentions(results.warnings, "damping") == warns


def rayleigh(ratio, fixed_at, omega):
    """From C = aM + bK."""
    a, b = np.linalg.solve([[1 / (2 * w), w / 2] for w in fixed_at], [ratio, ratio])
    return a / (2 * omega) + b * omega / 2


@pytest.mark.parametrize(
    ("given", "fixed_at"),
    [({"modes": [1, 3]}, OMEGA[::2]), ({"modes": [2, 1]}, OMEGA[:2]), ({"periods": [2, 0.5]}, [np.pi, 4 * np.pi])],
)
def test_rayleigh_damping(given, fixed_at):
    actual = run(oscillators(PERIODS) | modes(3, damping={"ratio": 0.03} | given)).modes
    assert actual.damping == approx(rayleigh(0.03, fixed_at, OMEGA))


def test_rayleigh_damping_keeps_its_coefficients_when_the_mass_shifts():
    data = floor() | modes(3, damping={"ratio": 0.05, "modes": [1, 3]}) | quake(accidental_torsion="mass-shift")
    expected = rayleigh(0.05, np.sqrt([400, 1200]), 2 * np.pi / np.array([0.31603, 0.31416, 0.18031]))
    assert peaks(data).modes["+x"].damping == approx(expected, rel=2e-5)


def test_listed_damping_goes_from_the_longest_period():
    assert run(oscillators(PERIODS[::-1]) | modes(3, damping=[0.01, 0.02, 0.03])).modes.damping == approx(
        [0.01, 0.02, 0.03]
    )


@pytest.mark.parametrize("damping", [[0.05, 0.05], {"ratio": 0.05, "modes": [1, 4]}])
def test_damping_for_the_wrong_modes_is_rejected(damping):
    with pytest.raises(InputError, match=r"analysis\.damping"):
        run(oscillators(PERIODS) | modes(3, damping=damping))
