"""Complex modes against closed forms, and against the roots of the whole system."""

import numpy as np
import pytest
from pytest import approx
from scipy import linalg

import femrs
from femrs.model.model import get_definition
from tests.analysis.codes.support import G, tables
from tests.analysis.complex_modes.support import chain, chain_matrices, roots_of


def roots(results):
    modes = results.damped_modes
    return 2 * np.pi * modes.frequency * (-modes.damping + 1j * np.sqrt(1 - modes.damping**2))


@pytest.mark.parametrize("as_a_part", [False, True])
def test_a_tuned_mass_gives_the_roots_of_its_quartic(as_a_part):
    M, K, C, m, k, c = 100, 4000, 2 * 0.02 * np.sqrt(4e5), 3, 110, 4
    if as_a_part:
        model = chain([M], [K], damping=0.02)
        model.add_damper("tmd", "tuned-mass", at=1, mass=m, k=k, c=c, angle=0)
    else:
        model = chain([M, m], [K, k], [C, c], damping=0)
    quartic = np.roots(np.polysub(np.polymul([M, C + c, K + k], [m, c, k]), np.polymul([c, k], [c, k])))
    assert roots(femrs.run(model)) == approx(sorted(quartic[quartic.imag > 0], key=abs), rel=1e-9)


def test_den_hartogs_optimum_levels_the_two_peaks():
    model = chain([100], [4000], damping=0)
    model.add_damper("tmd", "tuned-mass", at=1, mass=5, angle=0)
    tuned = femrs.run(model).damped_modes.tuned["tmd"]
    assert (2 * np.pi / tuned["period"], tuned["damping"]) == approx((40**0.5 / 1.05, np.sqrt(0.15 / 8 / 1.05)))
    omega, s = 2 * np.pi / tuned["period"], 1j * np.linspace(4, 9, 2000)
    pull = 5 * (2 * tuned["damping"] * omega * s + omega**2)
    swing = abs(4000 / (100 * s**2 + 4000 + pull - pull**2 / (5 * s**2 + pull)))
    assert swing.max() == approx(np.sqrt(1 + 2 / 0.05), rel=0.01)


def test_a_liquid_column_by_its_own_equations():
    model = chain([9e4], [4e5], damping=0)
    keys = {"area": 0.5, "length": 4, "width": 2.5, "head_loss": 6, "amplitude": 0.3}
    model.add_damper("tank", "liquid-column", at=1, angle=0, **keys)
    c = 0.5 * 500 * 6 * 8 / (3 * np.pi) * 0.3 * np.sqrt(2 * G / 4)
    expected = roots_of([[9e4 + 2000, 1250], [1250, 2000]], np.diag([0, c]), np.diag([4e5, 1000 * G]))
    assert roots(femrs.run(model)) == approx(expected[0], rel=1e-9)


def test_an_overdamped_mass_is_listed_apart():
    tree = femrs.run(chain([1], [100], [52], damping=0)).to_dict()
    assert tree["damped_modes"] == []
    assert [one["rate"] for one in tree["overdamped_modes"]] == approx([2, 50])


def test_a_brace_with_a_spring_in_series():
    model = chain([10], [1000], height=3, damping=0)
    model.add_node("foot", -4, 0, 0)
    model.add_support("foot")
    model.add_damper("brace", "brace", nodes=["foot", 1], c=50, k=2000)
    # Along x it has 0.64 of its constants: (10 s² + 1000)(32 s + 1280) + 32·1280 s = 0.
    cubic = np.roots(np.polyadd(np.polymul([10, 0, 1000], [32, 1280]), [32 * 1280, 0]))
    results = femrs.run(model)
    assert roots(results) == approx(cubic[cubic.imag > 0])
    assert results.damped_modes.overdamped == approx(-cubic[cubic.imag == 0].real)


@pytest.mark.parametrize("c", [30, 3000, 3e5])
def test_few_modes_and_the_added_shapes_give_the_whole_systems_roots(c):
    masses, springs, dashpots = np.linspace(12, 8, 30), np.linspace(9e4, 3e4, 30), np.zeros(30)
    dashpots[[0, 1, 17]] = c
    results = femrs.run(chain(masses, springs, dashpots, damping=0, modes=4))
    expected = roots_of(*chain_matrices(masses, springs, dashpots))[0]
    assert roots(results) == approx(expected[:4], rel=2e-4)
    assert results.damped_modes.damping == approx(-expected[:4].real / abs(expected[:4]), rel=0.01)
    assert results.warnings == []


def test_a_dashpot_at_a_node_with_no_mass():
    matrices = chain_matrices([0, 5], [800, 300], [40, 0])
    results = femrs.run(chain([0, 5], [800, 300], [40, 0], damping=0))
    assert (roots(results), results.damped_modes.overdamped) == tuple(map(approx, roots_of(*matrices)))


def test_damping_by_material_is_by_strain_energy_and_equal_ratios_are_classical():
    data = tables([3] * 4, 3000, 0.8, None, 8, center=(1, 2), p_delta="mass")
    del data["code"]
    data["materials"]["steel"] = data["materials"]["any"] | {"damping": 0.05}
    data["sections"]["4"]["material"] = data["sections"]["3"]["material"] = "steel"
    equal = femrs.run(femrs.Model.from_dict(data))
    assert equal.damped_modes.damping == approx(np.full(12, 0.05))
    assert equal.damped_modes.period == approx(equal.modes.period)

    model = chain([4, 4, 1], [900, 900, 60])
    get_definition(model).tables["springs"]["3"]["damping"] = 0.02
    mass, _, stiffness = chain_matrices([4, 4, 1], [900, 900, 60])
    values, shapes = linalg.eigh(stiffness, mass)
    on_top = 60 * (shapes[2] - shapes[1]) ** 2 / values
    assert femrs.run(model).damped_modes.shortcut_damping == approx(0.02 * on_top + 0.05 * (1 - on_top))


def test_rotating_the_dampers_on_a_round_building_changes_nothing():
    actual = []
    for angle in (0, 35):
        data = tables([3] * 3, 3000, 0.8, None, 8)
        del data["code"]
        point = 6 * np.array([-np.sin(np.radians(angle)), np.cos(np.radians(angle))])
        entry = {"type": "Tuned-Mass", "at": "L3", "point": list(point), "mass": 20, "period": 0.85, "damping": 0.1}
        actual.append(roots(femrs.run(femrs.Model.from_dict(data | {"dampers": {"one": entry | {"angle": angle}}}))))
    assert actual[0] == approx(actual[1])
    assert len(actual[0]) == 10


TANK = {"type": "liquid-column", "at": 1, "angle": 0, "area": 1, "length": 4, "width": 2, "head_loss": 5}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"type": "brace", "nodes": [0, 1], "c": -1}, "never negative"),
        ({"type": "brace", "nodes": [0, 7], "c": 1}, "dampers.one.nodes"),
        ({"type": "tuned-mass", "at": "roof", "mass": 1}, "no floor or node"),
        ({"type": "tuned-mass", "at": 1, "mass": 1}, "does not move one.y"),
        ({"type": "tuned-mass", "at": 1, "mass": 1, "angle": 0, "k": 1, "period": 1}, "give one of"),
        ({"type": "tuned-mass", "at": 1, "mass": 1, "angle": 0, "mode": 3}, "only 1 mode"),
        (TANK, "Give `amplitude`, or the `response`"),
        (TANK | {"width": 5, "amplitude": 0.1}, "so it must exceed `width`"),
        (TANK | {"amplitude": 1.1}, "stands only 1 high"),
        (TANK | {"response": "none"}, "dampers.one.response"),
    ],
)
def test_bad_dampers(entry, message):
    with pytest.raises(femrs.InputError, match=message):
        femrs.run(femrs.Model.from_dict(chain([10], [1000], height=3).to_dict() | {"dampers": {"one": entry}}))


def test_a_dashpot_on_an_inactive_dof_is_rejected():
    model = chain([10], [1000])
    model.add_node("loose", 1, 0, 0)
    model.add_spring("beside", [1, "loose"], {"uz": 5}, c={"ux": 3})
    with pytest.raises(
        femrs.InputError, match=r"springs\.beside\.c: the damper acts in a direction that has no stiffness"
    ):
        femrs.run(model)


@pytest.mark.parametrize("keys", [{"c": {"ux": -1}}, {"damping": -0.01}, {"damping": 5}])
def test_negative_damping_and_a_percentage_are_rejected(keys):
    data = chain([10], [1000]).to_dict()
    data["springs"]["1"] |= keys
    with pytest.raises(femrs.InputError, match=r"springs\.1\.(c\.ux|damping)"):
        femrs.check(femrs.Model.from_dict(data))


def test_rayleigh_damping_applies_to_nodes_with_no_mass():
    parts = [0, 2, 0, 3, 0, 1], [1000] * 6, [30, 0, 40, 0, 20, 0]
    modes = femrs.run(chain(*parts, damping={"ratio": 0.05, "periods": [1, 0.1]})).damped_modes
    mass, dashpots, stiffness = chain_matrices(*parts)
    roots = roots_of(mass, dashpots + 0.1 * (40 * np.pi**2 * mass + stiffness) / (22 * np.pi), stiffness)[0]
    assert modes.damping == approx(-roots.real / abs(roots), rel=1e-7)
