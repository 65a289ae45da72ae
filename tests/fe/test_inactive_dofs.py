"""Directions with no stiffness are removed, unless a mass or a load acts along them."""

import math

import pytest
from pytest import approx

from femrs import InputError
from tests.support.models import column, frame, general, mentions, periods, run

PINS = {"releases": {"i": ["M2", "M3"], "j": ["T", "M2", "M3"]}}
EA = 2e6


def truss(degrees, by_releases=True):
    """Two bars 5 m long to an apex 3 m high, in a vertical plane at this angle to X."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    data = column(None if by_releases else general(0.01, 0), mass=0) | {
        "nodes": {"a": [-4 * cos, -4 * sin, 0], "b": [4 * cos, 4 * sin, 0], "apex": [0, 0, 3]},
        "frames": {foot: frame(foot, "apex", **(PINS if by_releases else {})) for foot in "ab"},
        "supports": {"a": "pinned", "b": "pinned"},
    }
    return data, cos, sin


@pytest.mark.slow
@pytest.mark.parametrize("by_releases", [True, False], ids=["releases", "no inertia"])
@pytest.mark.parametrize("degrees", [0, 90, 45, 17, 0.01])
def test_a_plane_truss_stands_in_any_plane(degrees, by_releases):
    data, cos, sin = truss(degrees, by_releases)
    results = run(data | {"loads": {"Q": {"nodes": {"apex": {"fx": 16 * cos, "fy": 16 * sin, "fz": -60}}}}})
    lateral, sag = 16 / (2 * EA / 5 * 0.8**2), 60 / (2 * EA / 5 * 0.6**2)
    assert results.static["Q"].frames[:, "i", "P"] == approx([-40, -60])
    assert results.static["Q"].nodes["apex"] == approx([lateral * cos, lateral * sin, -sag, 0, 0, 0])
    assert mentions(results.notes, "10 inactive DOFs")


def test_mass_that_stays_in_the_plane_has_its_mode():
    data = truss(30)[0] | {"masses": {"apex": {"uz": 10}}}
    assert periods(data | {"analysis": {"modes": 3}}) == approx([2 * math.pi * math.sqrt(10 / (2 * EA / 5 * 0.6**2))])


@pytest.mark.parametrize("degrees", [0, 30])
@pytest.mark.parametrize(
    ("action", "words"),
    [
        ({"masses": {"apex": 10}}, "uy.*mass"),
        ({"masses": {"apex": {"rz": 1}}}, "rz.*mass"),
        ({"loads": {"Q": {"nodes": {"apex": {"fy": 0.1, "fz": -100}}}}}, 'uy.*"Q"'),
        ({"loads": {"Q": {"nodes": {"apex": {"mz": 1}}}}}, 'rz.*"Q"'),
    ],
)
def test_an_inactive_direction_with_mass_or_load_is_a_mechanism(degrees, action, words):
    with pytest.raises(InputError, match=f"mechanism.*apex.*{words}"):
        run(truss(degrees)[0] | action)


def test_a_soft_direction_is_not_taken_for_an_inactive_one():
    data, cos, sin = truss(30)
    data["springs"] = {"K": {"nodes": ["apex"], "k": {"ux": 0.01, "uy": 0.01}}}
    case = run(data | {"loads": {"Q": {"nodes": {"apex": {"fx": -sin, "fy": cos}}}}}).static["Q"]
    assert case.nodes["apex", ["ux", "uy"]] == approx([-100 * sin, 100 * cos])
