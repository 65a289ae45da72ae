"""Combinations that the OpenSees reference cannot model, checked by closed forms, invariants and warnings."""

import math

import numpy as np
import pytest
from pytest import approx

import femrs
from tests.support.meshes import at, blank, node, nodes_at, support, wall
from tests.support.models import DOFS, EI, G, column, divide, frame, general, hold, mentions, modes, run
from tests.verification.pairs.structures import FEATURES, build_model

ALL = frozenset(FEATURES) - {"p_delta_by_mass", "rigid_floors", "units"}


def warnings(data):
    return femrs.check(femrs.Model.from_dict(data))


def with_flexible_shells(names):
    """Return the model with a slab and a wall of ordinary concrete, which deform in bending and in their plane."""
    data = build_model(names)
    for name in ("slab", "wall"):
        data["sections"][name]["factors"] = {}
    return data


@pytest.mark.slow
def test_units_change_nothing_with_every_feature_and_flexible_shells():
    metric, imperial = run(with_flexible_shells(ALL)), run(with_flexible_shells(ALL | {"units"}))
    to_metric = 4.4482216152605 * np.repeat([1, 0.0254], 3)
    assert imperial.modes.period == approx(metric.modes.period, rel=1e-8)
    for table, case in (("static", "dead"), ("responses", "quake")):
        ours, theirs = (getattr(results, table)[case].frames.array for results in (imperial, metric))
        assert ours * to_metric == approx(theirs, abs=1e-6)
    assert imperial.warnings == metric.warnings


@pytest.mark.slow
@pytest.mark.parametrize("floors", [set(), {"rigid_floors"}], ids=["meshed", "rigid"])
def test_modes_and_missing_mass_sum_to_the_static_response_of_the_shifted_mass(floors):
    """With one support on a floor, and a link from the floor to another."""
    data = with_flexible_shells(ALL | floors)
    data["nodes"]["stay"] = [8, 0.5, 7]
    data["rigid_links"]["stay"] = {"nodes": ["stay", "B2"]}
    data["supports"] |= {"C1": ["ux"], "stay": ["ux"]}
    data["spectra"]["level"]["values"] = [0.5] * 4
    few = run(data).responses["quake"]
    data["analysis"]["modes"] = 100
    every = run(data).responses["quake"]
    for table in ("frames", "reactions", "storeys"):
        columns = (slice(None), slice(5)) if table == "storeys" else ()  # an edge drift picks its edge
        kept, missing, whole, none = (
            getattr(part(30, "+y"), table).array[columns]
            for part in (few.modal, few.missing_mass, every.modal, every.missing_mass)
        )
        assert abs(missing).max() > 0.01 * abs(whole).max()
        assert kept.sum(axis=-1) + missing == approx(whole.sum(axis=-1), abs=1e-5)
        assert none == approx(0, abs=1e-5)


def test_a_frame_in_a_wall_is_in_equilibrium_with_rigid_ends_releases_and_span_loads():
    """The post is the only support of the panel, so statics gives its forces from those of the beam."""
    data = with_flexible_shells({"wall_joints", "meshed_floors", "rigid_ends", "releases", "span_loads"})
    data["loads"]["dead"]["frames"]["beam W"] = load = {"wx": 2.0, "wy": -1.0, "wz": -9.0}
    case = run(data).static["dead"]
    start, end, foot = (np.array(data["nodes"][name]) for name in ("A-", "W3", "W0"))
    along = (end - start) / np.linalg.norm(end - start)
    axes = np.array([along, [0, 0, 1], np.cross(along, [0, 0, 1])])
    arm, at_face = data["frames"]["beam W"]["rigid_ends"][1], case.frames["beam W", "j"]
    force, moment = -at_face[:3] @ axes, -(at_face[3:] * [1, -1, 1]) @ axes
    on_arm = arm * np.array(list(load.values()))
    moment += np.cross(end - arm * along - foot, force) + np.cross(end - arm / 2 * along - foot, on_arm)
    assert at_face[5] == approx(0, abs=1e-9)
    assert abs(at_face[1]) > 1
    assert case.reactions["W0"] == approx(-np.concatenate([force + on_arm, moment]), abs=1e-7)


@pytest.mark.parametrize(("arm", "warned"), [(0, False), (0.3, True)])
def test_a_hinge_at_the_face_of_a_rigid_end_still_bends_the_wall(arm, warned):
    data = blank()
    wall(data, 0, 2, 0, 2, 1)
    data["sections"]["S"] = general(0.01, 1e-4)
    more = {"releases": {"i": ["M2", "M3"]}, "rigid_ends": [arm, 0], "joint_depth": 100}  # far deeper than the wall
    data["frames"]["B"] = frame(at(2, 0, 1), node(data, 5, 0, 1), **more)
    support(data, [*nodes_at(data, z=0), at(5, 0, 1)])
    assert mentions(warnings(data), "B", "at one point only") == warned


def floored(**tables):
    """Return the cantilever with a floor of one node at its top."""
    data = column() | {"diaphragms": {"F": {"nodes": ["top"]}}} | modes(6, mass_at_floors=True, vertical_mass=False)
    return data | {name: data.get(name, {}) | table for name, table in tables.items()}


def two_masses(k, spring, lower, upper):
    """Return the periods of a two-mass shear building, the longer first."""
    matrix = np.array([[(k + spring) / lower, -spring / lower], [-spring / upper, spring / upper]])
    return 2 * math.pi / np.sqrt(np.sort(np.linalg.eigvals(matrix)))


def test_mass_at_floors_leaves_a_tank_on_its_spring():
    spring = {"nodes": ["top", "tank"], "k": {"ux": 50, "uy": 50}}
    data = floored(nodes={"tank": [0, 0, 3]}, masses={"tank": 2}, springs={"K": spring})
    assert run(data).modes.period[::2] == approx(two_masses(3 * EI / 27, 50, 10, 2))


def test_mass_at_floors_moves_no_mass_across_an_isolator():
    spring = {"nodes": ["head", "top"], "k": {"ux": 50, "uy": 50, "uz": 1e6, "rz": 1e3}}
    data = floored(nodes={"head": [0, 0, 3]}, masses={"head": 4}, springs={"K": spring})
    data["frames"]["C"]["nodes"] = ["base", "head"]
    assert run(data).modes.period[::2] == approx(two_masses(3 * EI / 27, 50, 4, 10))


def test_mass_at_floors_lumps_the_lower_part_at_the_pile_head():
    data = floored(nodes={"tip": [0, 0, -6]}, frames={"P": frame("tip", "base")})
    data["supports"] = {"tip": ["uz", "rz"]}
    data["springs"] = {name: {"nodes": [name], "k": {"ux": 2e3, "uy": 2e3}} for name in divide(data, "P", 6)}
    middle = divide(data, "C", 2)[1]
    by_hand = run(data | {"masses": {"top": 13, "base": 3}}).modes.period
    assert run(data | {"masses": {"top": 10, middle: 6}}).modes.period == approx(by_hand)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"rigid_links": {"R": {"nodes": ["top", "other"]}}}, "Rigid links join both ends of K"),
        ({"diaphragms": {"F": {"z": 3}}}, "One rigid floor includes both ends of K"),
        (
            {"springs": {"K": {"nodes": ["base"], "k": {"uz": 1e4}}}},
            "Supports restrain every direction in which springs K",
        ),
    ],
    ids=["link", "floor", "support"],
)
def test_a_spring_that_cannot_deform_gives_a_warning(tables, words):
    data = column() | {"springs": {"K": {"nodes": ["top", "other"], "k": {"rz": 1e4}}}}
    data["nodes"]["other"] = [0, 0, 3]
    assert not mentions(warnings(data), words)
    assert mentions(warnings(data | tables), words)


def test_an_axial_release_within_a_rigid_diaphragm_gives_a_note():
    assert mentions(run(build_model({"releases", "rigid_floors"})).notes, "beam D2", "cannot slide")


def strut(load, section=None, **member):
    """Return a strut that is laterally restrained at its top, so that it can buckle only between its ends."""
    data = column(section, mass=0, **member) | {"analysis": {"p_delta": {"dead": 1}}}
    data["supports"]["top"] = ["ux", "uy", "rx", "ry", "rz"]
    return data | {"loads": {"dead": {"nodes": {"top": {"fz": -load}}}}}


@pytest.mark.parametrize(("share", "warned"), [(0.98, False), (1.02, True)])
def test_shear_deformation_lowers_the_reported_buckling_load_of_a_pinned_strut(share, warned):
    engesser = 1 / (9 / (math.pi**2 * EI) + 1 / (200e6 / 2.6 * 5e-4))
    pinned = {"i": ["M2", "M3"], "j": ["M2", "M3"]}
    data = strut(share * engesser, general(0.01, 1e-4, As2=5e-4, As3=5e-4), releases=pinned)
    assert mentions(warnings(data), "Euler load") == warned


def test_a_shear_release_does_not_hide_that_a_member_has_buckled_as_a_cantilever():
    load = 1.02 * math.pi**2 * EI / 36
    assert not mentions(warnings(strut(load)), "Euler load")
    assert mentions(warnings(strut(load, releases={"j": ["V2", "M3"]})), "Euler load")


@pytest.mark.parametrize("restrained", [[], ["uy", "rx", "rz"]], ids=["in space", "in a plane"])
def test_the_weight_of_an_isolated_floor_acts_on_the_storey_below(restrained):
    spring = {"nodes": ["top", "deck"], "k": {"ux": 500, "uy": 5000, "rz": 1e3}}
    data = floored(nodes={"deck": [0, 0, 3]}, masses={"deck": 40}, springs={"K": spring})
    data["diaphragms"]["D"] = {"nodes": ["deck"]}
    results = run((hold(data, restrained) if restrained else data) | modes(4, p_delta="mass", vertical_mass=False))
    assert results.modes.period[0] == approx(two_masses(3 * EI / 27 - 50 * G / 3, 500, 10, 40)[0])


def test_mass_at_floors_keeps_the_inertia_of_a_cap():
    data = floored(nodes={"left": [-2, 0, 0], "right": [2, 0, 0]}, masses={"left": 5, "right": 5})
    data["rigid_links"] = {"cap": {"nodes": ["base", "left", "right"]}}
    data["frames"] = {foot: frame(foot, "top") for foot in ("left", "right")}
    data["supports"], data["springs"] = {"base": DOFS[:5]}, {"soil": {"nodes": ["base"], "k": {"rz": 1000}}}
    assert run(data).modes.period[0] == approx(2 * math.pi * math.sqrt(10 * 2**2 / 1000))
