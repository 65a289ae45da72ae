"""Support settlement in a load case."""

import numpy as np
import pytest
from pytest import approx

import femrs
from femrs.results.table import get_table
from tests.analysis.multi_support.support import chain, low_towers, run
from tests.support import models

FORCES = ("frames", "shells", "springs", "reactions", "storeys", "edges", "piers", "panels", "base")


def test_a_fixed_beam_whose_end_settles_or_rotates():
    model, rigidity, span = femrs.Model(force="kN", length="m"), 200e6 * 1e-4, 6
    model.add_material("steel", E=200e6, nu=0.3)
    model.add_section("beam", "general", material="steel", A=0.01, I33=1e-4, I22=1e-4, J=1e-4)
    for node, x in zip("AMB", (0, 3, 6), strict=True):
        model.add_node(node, x, 0, 0)
    model.add_frame("AM", ["A", "M"], "beam")
    model.add_frame("MB", ["M", "B"], "beam")
    model.add_support("A")
    model.add_support("B")
    model.add_load_case("sinks", supports={"B": {"uz": "-10 mm"}})
    model.add_load_case("turns", supports={"B": {"ry": 0.002}}, nodes={"M": {"fx": 8}})
    results = femrs.run(model)
    sinks, turns = results.static["sinks"], results.static["turns"]
    assert sinks.nodes[["M", "B"], "uz"] == approx([-0.005, -0.01])
    assert sinks.reactions[:, "fz"] == approx(np.array([1, -1]) * 12 * rigidity * 0.01 / span**3)
    assert abs(sinks.frames["AM", "i", "M3"]) == approx(6 * rigidity * 0.01 / span**2)
    assert turns.reactions[:, "my"] == approx(np.array([2, 4]) * rigidity * 0.002 / span)
    assert turns.reactions[:, "fx"] == approx([-4, -4])
    assert results.warnings == []


def test_a_ground_displacement_acts_through_the_springs():
    data = chain(loads={"pull": {"support_groups": {"right": {"ux": 0.1}}}})
    data["supports"]["N4"] = data["supports"]["N3"]
    data["springs"]["soil"] = {"nodes": ["N4"], "k": {"ux": 500}}
    pull, force = run(data).static["pull"], 0.1 / (1 / 1000 + 1 / 1000 + 1 / 10000 + 1 / 500)
    assert pull.springs[:, "fx"] == approx([force, force, force, -force])
    assert pull.reactions[["N1", "N4"], "fx"] == approx([-force, force])
    assert pull.nodes["N4", "ux"] == approx(0.1 - force / 500)


@pytest.mark.slow
@pytest.mark.parametrize("variant", ["loads", "mass", "membrane", "isolated"])
def test_a_rigid_body_motion_of_all_supports_causes_no_force_or_drift(variant):
    data, shift = low_towers(), {"ux": 0.3, "uy": -0.2, "uz": 0.1}
    data["analysis"] |= {"modes": 0} | ({"p_delta": "mass"} if variant == "mass" else {})
    if variant == "membrane":
        data["sections"]["wall"]["factors"] = {"bending": 0}
        data["building"]["mesh"] = 2
    if variant == "isolated":
        data["foundations"] = {"pads": {"type": "isolators", "k": {"ux": 2e3, "uy": 2e3, "uz": 1e6}}}
        data["support_groups"] = {"west": {"within": {"x": [0, 14]}}, "east": {"within": {"x": ["38 m", 60]}}}
    data["loads"] |= {"all": {"support_groups": {"west": shift, "east": shift}}}
    data["loads"] |= {"one": {"support_groups": {"east": shift}}}
    static = run(data).static
    assert static["all"].nodes[:, list(shift)] == approx(np.tile([*shift.values()], (len(static["all"].nodes), 1)))
    assert abs(static["one"].frames.array).max() > 100
    for table in FORCES:
        assert np.nanmax(abs(get_table(static["all"], table).array), initial=0) < 1e-5, table


def test_a_group_rotates_as_one_body_and_leaves_no_drift():
    data = low_towers()
    data["analysis"] = {"modes": 0}
    data["support_groups"] = {"site": {"foundations": ["rock", "pads"]}}
    data["loads"]["settlement"] = {"support_groups": {"site": {"rz": 0.01}}}
    turned = run(data).static["settlement"]
    assert turned.diaphragms[:, "rz"] == approx(0.01)
    assert abs(turned.frames.array).max() < 1e-5
    assert abs(turned.edges.array).max() < 1e-10


def test_p_delta_of_each_tower_is_relative_to_its_own_ground():
    """Two floors on springs, tied together. The weight takes W/h from each storey's stiffness."""
    data = models.model()
    models.add_storey(data, "west", 4, 100, 9e3, 9e3, plan=(0, 0, 10, 10))
    models.add_storey(data, "east", 4, 50, 6e3, 6e3, plan=(20, 0, 30, 10))
    data["nodes"] |= {"a": [10, 5, 4], "b": [20, 5, 4]}
    data["diaphragms"]["west"]["nodes"].append("a")
    data["diaphragms"]["east"]["nodes"].append("b")
    data["springs"]["tie"] = {"nodes": ["a", "b"], "k": {"ux": 2e4}}
    data["support_groups"] = {"east": {"within": {"x": [20, 30], "z": [0, 0]}}}
    data["loads"] = {"apart": {"support_groups": {"east": {"ux": 0.1}}}}
    data["analysis"] = {"modes": 0, "p_delta": "mass"}
    west, east = 9e3 - 100 * data["gravity"] / 4, 6e3 - 50 * data["gravity"] / 4
    force, storeys = 0.1 / (1 / west + 1 / east + 1 / 2e4), run(data).static["apart"].storeys
    assert storeys[:, "shear_x"] == approx([force, -force])
    for column in ("drift_x", "edge_drift_x"):
        assert storeys[:, column] == approx([force / west, -force / east])
    assert storeys[:, "drift_ratio_x"] == approx([force / west / 4, -force / east / 4])


def test_a_support_moves_what_is_tied_to_it():
    """A lever on a pin, whose other end is pushed across. Its tip, twice as far out, pulls on a spring."""
    data = models.model(
        nodes={"pin": [0, 0, 0], "jack": [2, 0, 0], "tip": [4, 0, 0]},
        supports={"pin": ["ux", "uy", "uz", "rx", "ry"], "jack": ["uy"]},
        rigid_links={"lever": {"nodes": ["pin", "jack", "tip"]}},
        springs={"tip": {"nodes": ["tip"], "k": {"uy": 100}}},
        loads={"push": {"supports": {"jack": {"uy": 0.01}}}},
    )
    push = run(data).static["push"]
    assert push.nodes["tip", "uy"] == approx(0.02)
    assert push.reactions[:, "fy"] == approx([-2, 4, -2])
    data["supports"]["tip"] = ["uy"]
    with pytest.raises(
        femrs.InputError, match=r'loads.push: supports with different motions restrain the rigid link "lever"'
    ):
        run(data)


def test_a_floor_on_two_groups_gives_a_warning():
    data = low_towers()
    data["analysis"] = {"modes": 0}
    data["loads"]["settlement"] = {"supports": {"A-1/base": {"ux": 0.01}}}
    assert ["under west/L1 move relative to each other" in text for text in run(data).warnings] == [True]


def test_an_expanded_building_keeps_its_groups():
    groups = femrs.Model.from_dict(low_towers()).expand().to_dict()["support_groups"]
    assert sorted(groups["west"]["nodes"]) == [f"{x}-{y}/base" for x in "ABC" for y in "123"]
    assert list(groups["east"]) == ["nodes"]
