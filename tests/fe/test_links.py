"""Rigid links, alone and with floors, supports and P-delta."""

import numpy as np
import pytest
from pytest import approx

from femrs import InputError
from tests.support.models import EI, column, floor, mentions, model, modes, periods, run

GJ, EA = 200e6 / 2.6 * 1e-4, 2e6


def links(*groups):
    return {"rigid_links": {str(n): {"nodes": group.split()} for n, group in enumerate(groups)}}


@pytest.mark.parametrize(
    "groups",
    [
        ["top a b"],
        ["b a top"],
        ["top a", "a b"],
        ["b a", "a top"],
        ["top a", "a b", "b top"],
        ["top a b", "b top"],
    ],
    ids=["body", "body reversed", "chain", "chain reversed", "loop", "redundant"],
)
def test_a_load_on_a_rigid_arm_reaches_the_column_with_its_moment(groups):
    arm, force = np.array([2, -1, 0.5]), np.array([3, 5, -20])
    data = column(mass=0) | links(*groups) | {"loads": {"Q": {"nodes": {"b": {"fx": 3, "fy": 5, "fz": -20}}}}}
    data["nodes"] |= {"a": [1, 1, 4], "b": [2, -1, 3.5]}
    case = run(data).static["Q"]
    (fx, fy, fz), (mx, my, mz) = force, np.cross(arm, force)
    translations = np.array([(9 * fx + 4.5 * my) / EI, (9 * fy - 4.5 * mx) / EI, 3 * fz / EA])
    rotations = np.array([(3 * mx - 4.5 * fy) / EI, (3 * my + 4.5 * fx) / EI, 3 * mz / GJ])
    assert case.nodes["top"] == approx([*translations, *rotations])
    assert case.nodes["b"] == approx([*(translations + np.cross(rotations, arm)), *rotations])
    assert case.frames["C", "j"] == approx([fz, fx, fy, mz, -mx, my])


@pytest.mark.parametrize("group", ["base footing", "footing base"])
def test_a_support_at_the_far_end_of_a_link_takes_the_whole_reaction(group):
    data = column() | links(group) | {"supports": {"footing": "fixed"}}
    data["nodes"]["footing"] = [1, 0, -2]
    case = run(data | {"loads": {"Q": {"nodes": {"top": {"fx": 10, "fz": -40}}}}}).static["Q"]
    assert case.nodes["top", "ux"] == approx(90 / EI)
    assert case.reactions["footing"] == approx([-10, 0, 40, 0, -10 * 5 + 40 * 1, 0])


def test_a_rigid_beam_on_two_supports_obeys_the_lever_rule():
    data = model(
        nodes={"a": [0, 0, 0], "load": [1, 0, 0], "b": [4, 0, 0]},
        supports={"a": ["ux", "uy", "uz", "rx"], "b": ["uy", "uz"]},
        loads={"Q": {"nodes": {"load": {"fy": 4, "fz": -100}}}},
    )
    results = run(data | links("load a", "load b"))
    assert results.static["Q"].reactions[["a", "b"], ["fy", "fz"]] == approx(np.array([[-3, 75], [-1, 25]]))
    assert not mentions(results.warnings, "statics")


def test_supports_that_restrain_a_link_redundantly_give_a_warning_and_the_correct_sum():
    data = column() | links("base other") | {"supports": {"base": "fixed", "other": "fixed"}}
    data["nodes"]["other"] = [2, 0, 0]
    results = run(data | {"loads": {"Q": {"nodes": {"top": {"fx": 10}}}}})
    assert results.static["Q"].reactions[:, "fx"].sum() == approx(-10)
    assert mentions(results.warnings, "base", "other", "statics")


@pytest.mark.parametrize("group", ["NE plant", "plant NE"])
def test_a_mass_linked_to_a_floor_moves_with_it(group):
    data = floor() | links(group) | modes(6) | {"masses": {"plant": 50}, "supports": {"NE": ["uz", "rx", "ry"]}}
    data["nodes"]["plant"] = [0, 0, 2]
    assert periods(data) == approx(2 * np.pi / np.sqrt([8e4 / 250, 8e4 / 250, 1200]))


def test_a_link_between_nodes_of_one_floor_does_not_stiffen_it():
    data = floor() | links("NE SW") | modes(3) | {"supports": {"NE": ["uz", "rx", "ry"]}}
    assert periods(data) == approx(2 * np.pi / np.sqrt([400, 400, 1200]))


def test_a_link_from_a_floor_to_a_support_restrains_the_floor():
    data = floor() | links("NE anchor") | {"supports": {"anchor": "fixed"}}
    data["nodes"]["anchor"] = [10, 5, -1]
    case = run(data | {"loads": {"Q": {"diaphragms": {"F": {"fx": 10}}}}}).static["Q"]
    assert case.diaphragms["F"] == approx([0, 0, 0])
    assert case.reactions["anchor"] == approx([-10, 0, 0, 0, -10, -50])


def pendulum(groups, height, weight):
    """A rigid post on rocking springs of 3000 kN m, with 10 t at its end."""
    return (
        model(
            nodes={"foot": [0, 0, 0], "mid": [0, 0, height / 3], "end": [0, 0, height]},
            supports={"foot": ["ux", "uy", "uz", "rz"]},
            springs={"K": {"nodes": ["foot"], "k": {"rx": 3000, "ry": 3000}}},
            masses={"end": 10},
            loads={"P": {"nodes": {"end": {"fz": -weight}}}, "H": {"nodes": {"end": {"fx": 1}}}},
        )
        | links(*groups)
        | modes(2, p_delta={"P": 1})
    )


@pytest.mark.parametrize("height", [3, -3], ids=["standing", "hanging"])
@pytest.mark.parametrize("groups", [["foot mid end"], ["end mid foot"], ["mid end", "mid foot"]])
def test_a_link_that_carries_weight_has_p_delta(groups, height):
    results, k = run(pendulum(groups, height, 400)), (3000 - 400 * height) / height**2
    assert results.modes.period == approx([2 * np.pi * np.sqrt(10 / k)] * 2)
    assert results.static["H"].nodes["end", "ux"] == approx(1 / k)


def test_a_link_buckles():
    with pytest.raises(InputError, match=r"buckled.*factor is 0\.8\b"):
        run(pendulum(["foot mid end"], 3, 1250))


def test_a_link_and_a_rigid_end_have_the_same_p_delta():
    """A cantilever with a rigid top of length a: the closed form of the beam-column."""
    P, a, k = 500, 1, np.sqrt(500 / EI)
    lateral = (np.tan(3 * k) / k + a) / (P * (1 - a * k * np.tan(3 * k))) - (3 + a) / P
    loads = {"P": {"nodes": {"top": {"fz": -P}}}, "H": {"nodes": {"top": {"fx": 1}}}}
    by_end = column(top=(0, 0, 3 + a), rigid_ends=[0, a])
    by_link = column(top=(0, 0, 3 + a), nodes=["base", "neck"]) | links("neck top")
    by_link["nodes"]["neck"] = [0, 0, 3]
    for data in (by_end, by_link):
        case = run(data | {"loads": loads, "analysis": {"p_delta": {"P": 1}}}).static["H"]
        assert case.nodes["top", "ux"] == approx(lateral, rel=1e-3)
