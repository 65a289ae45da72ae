"""Modal and directional combination, and the missing-mass correction."""

import math

import numpy as np
import pytest
from pytest import approx

from femrs import InputError
from femrs.results.combination.modal import compute_correlation
from tests.support.models import G, chain, column, floor, general, mentions, modes, oscillators, peaks, quake, run

SA = 0.5 * G
SLOPED = {"periods": [0, 0.05, 0.1, 10], "values": [2, 2, 5, 5], "unit": "m/s2"}


def white_noise_correlation(omega, damping):
    """Return the correlation that CQC represents, by integrating the oscillators' transfer functions."""
    w = np.linspace(0, 40 * max(omega), 100_001)
    transfer = np.array([1 / (o**2 - w**2 + 2j * z * o * w) for o, z in zip(omega, damping, strict=True)])
    covariance = np.trapezoid((transfer[:, None] * transfer.conj()).real, w)
    return covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))


def test_cqc_with_unequal_damping_is_the_correlation_under_white_noise():
    omega, damping = np.array([5, 5, 5.6, 9]), np.array([0.02, 0.1, 0.05, 0.2])
    assert compute_correlation("cqc", omega, damping) == approx(white_noise_correlation(omega, damping), abs=1e-5)


def test_cqc_takes_each_modes_own_damping():
    rho = white_noise_correlation([2 * np.pi, 2 * np.pi / 0.8], [0.02, 0.15])
    actual = peaks(oscillators([1, 0.8], [3, 4]) | modes(2, damping=[0.02, 0.15]) | quake())
    assert actual.base["fx"] == approx(SA * math.sqrt(rho @ [3, 4] @ [3, 4]), rel=1e-5)


def test_undamped_modes_correlate_only_at_equal_periods():
    assert compute_correlation("cqc", np.array([5, 5, 5.1]), np.zeros(3)).tolist() == [[1, 1, 0], [1, 1, 0], [0, 0, 1]]


@pytest.mark.parametrize("duration", [2, 30])
def test_rosenblueths_double_sum(duration):
    (w1, z1), (w2, z2) = (2 * math.pi, 0.02), (2 * math.pi / 0.9, 0.07)
    widths = (z1 + 2 / (duration * w1)) * w1 + (z2 + 2 / (duration * w2)) * w2
    rho = 1 / (1 + ((w1 * math.sqrt(1 - z1**2) - w2 * math.sqrt(1 - z2**2)) / widths) ** 2)
    data = oscillators([1, 0.9], [3, 4]) | modes(2, damping=[z1, z2]) | quake(modal="rosenblueth", duration=duration)
    assert peaks(data).base["fx"] == approx(SA * math.sqrt(25 + 24 * rho))


@pytest.mark.parametrize(("rule", "mass"), [("srss", 5), ("abs", 7)])
def test_srss_and_abs(rule, mass):
    assert peaks(oscillators([1, 0.95], [3, 4]) | quake(modal=rule, scale=0.3)).base["fx"] == approx(0.3 * SA * mass)


@pytest.mark.parametrize(
    ("rule", "second", "warns"), [("srss", 0.91, True), ("srss", 0.89, False), ("cqc", 0.91, False)]
)
def test_srss_warns_of_close_modes(rule, second, warns):
    assert mentions(run(oscillators([1, second]) | quake(modal=rule)).warnings, "close modes") == warns


@pytest.mark.parametrize(
    ("response", "named"), [({"modal": "abs", "directional": "cqc3"}, "abs"), ({"modal": "rosenblueth"}, "duration")]
)
def test_an_incomplete_or_incompatible_rule_is_rejected(response, named):
    with pytest.raises(InputError, match=rf"responses\.E.*{named}"):
        run(column() | quake(**response))


@pytest.mark.slow
@pytest.mark.parametrize("direction", [(6, 2, 3), (2, -6, 3), (-3, 2, 6)])
@pytest.mark.parametrize(
    ("response", "rule"),
    [
        ({"directional": "single"}, lambda x, y, z: math.hypot(x, z)),
        ({"directional": "single", "angle": 90}, lambda x, y, z: math.hypot(y, z)),
        ({"directional": "srss"}, math.hypot),
        ({"directional": "cqc3"}, math.hypot),
        ({"directional": "cqc3", "minor": 0.4, "angle": 0}, lambda x, y, z: math.hypot(x, 0.4 * y, z)),
        ({"directional": "cqc3", "minor": 0.4}, math.hypot),
        ({"directional": "100/30"}, lambda x, y, z: max(x + 0.3 * (y + z), y + 0.3 * (x + z), z + 0.3 * (x + y))),
        ({"directional": "100/40"}, lambda x, y, z: max(x + 0.4 * (y + z), y + 0.4 * (x + z), z + 0.4 * (x + y))),
    ],
)
def test_directional_rules_with_a_vertical_spectrum(direction, response, rule):
    """A leaning cantilever's axial force comes from one mode, which each component excites by its direction cosine."""
    data = column(top=direction) | modes(3) | quake(vertical="V", scale=2, **response)
    data["spectra"]["V"] = {"periods": [0, 10], "values": [0.4, 0.4], "unit": "g"}
    parts = 2 * 10 * G * np.abs(direction) / 7 * [0.5, 0.5, 0.4]
    assert peaks(data).frames["C", "i", "P"] == approx(rule(*parts))


def test_percentage_rules_rotate_with_the_angle():
    actual = peaks(column() | quake(directional="100/30", angle=30))
    assert actual.base["fx"] == approx(10 * SA * (math.sqrt(3) / 2 + 0.3 / 2))


def test_a_vertical_spectrum_warns_of_mass_that_cannot_move_vertically():
    assert mentions(run(floor() | quake(vertical="S")).warnings, "vertical mass")
    assert not mentions(run(column() | quake(vertical="S")).warnings, "vertical mass")


@pytest.mark.parametrize(("rule", "shear"), [("cqc", math.hypot(15, 8)), ("srss", math.hypot(15, 8)), ("abs", 23)])
def test_missing_mass_takes_the_zero_period_acceleration(rule, shear):
    data = oscillators([1, 0.07], [3, 4]) | modes(1) | quake(SLOPED, modal=rule, missing_mass=True, scale=0.5)
    actual = peaks(data)
    assert actual.base["fx"] == approx(0.5 * shear)
    assert actual.missing_mass("x").springs[:, "fx"] == approx([0, 0.5 * 8])


def test_missing_mass_adds_nothing_to_a_full_set_of_modes():
    actual = peaks(chain([3, 4], [500, 300]) | modes(2) | quake(missing_mass=True))
    assert actual.missing_mass("x").springs.array == approx(0, abs=1e-10)


def test_the_modes_and_the_missing_mass_sum_to_the_static_response():
    actual = peaks(chain([3, 4, 5], [500, 300, 400]) | modes(1) | quake(missing_mass=True))
    total = actual.modal("x").springs[:, "fx"].sum(axis=1) + actual.missing_mass("x").springs[:, "fx"]
    assert total == approx(SA * np.array([12, 9, 5]))


def test_vertical_missing_mass_takes_the_vertical_spectrum():
    data = column() | modes(2) | quake(vertical="V", missing_mass=True)
    data["spectra"]["V"] = SLOPED
    assert peaks(data).frames["C", "i", "P"] == approx(10 * 2)


@pytest.mark.parametrize("angle", [None, 0, 30, 75, 120])
def test_missing_mass_keeps_its_cross_term_in_cqc3(angle):
    """The one mode lies along 120°, so the shear along 30° is all residual."""
    at = {} if angle is None else {"angle": angle}
    data = column(general(0.01, I33=1, I22=1e-4), angle=30) | modes(1)
    actual = peaks(data | quake(SLOPED, directional="cqc3", minor=0.5, missing_mass=True, **at))
    off = 0 if angle is None else math.radians(angle - 30)
    assert actual.frames["C", "i", "V2"] == approx(10 * 2 * math.hypot(math.cos(off), 0.5 * math.sin(off)))
    if angle is None:
        assert actual.angles.frames["C", "i", "V2"] == approx(30)
