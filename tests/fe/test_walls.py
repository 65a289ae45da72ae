"""Piers, spandrels, section cuts, coupled walls and panels, checked against statics."""

import numpy as np
import pytest
from pytest import approx

from femrs import InputError
from tests.support.meshes import SHAPES, at, blank, mesh, node, nodes_at, spread, support, wall
from tests.support.models import G, column, frame, mentions, modes, quake, run
from tests.support.wall_buildings import HEIGHT, rect, wall_building

both_shapes = pytest.mark.parametrize("triangles", SHAPES.values(), ids=list(SHAPES))
WEIGHT = 2.5 * 0.2 * G  # per area


def exactly(values):
    return approx(np.array(values, dtype=float), abs=1e-6)


@pytest.mark.parametrize("size", [6, 1])
@both_shapes
def test_a_pier_and_a_cut_carry_the_loads_above_them(triangles, size):
    data = blank(density=2.5)
    shells = wall(data, 0, 4, 0, 6, size, triangles=triangles)
    data["piers"] = {"P": {"shells": shells}, "turned": {"shells": shells, "angle": 90}}
    data["cuts"] = {"C": {"point": [0, 0, 2.3]}}
    data["loads"] = {
        "Q": {"nodes": {at(4, 0, 6): {"fx": 10, "fy": 3, "fz": -50}}},
        "G": {"self_weight": 1},
        "wind": {"shells": {name: {"pressure": 2} for name in shells}},
    }
    static = run(support(data, nodes_at(data, z=0))).static
    assert static["Q"].piers["P"] == exactly([[-50, 10, 3, 6, 18, 160], [-50, 10, 3, 6, 0, 100]])
    assert static["Q"].piers["turned", "bottom"] == exactly([-50, 3, -10, 6, -160, 18])
    assert static["G"].piers["P"] == exactly([[-24 * WEIGHT, 0, 0, 0, 0, 0], [0] * 6])
    assert static["wind"].piers["P"] == exactly([[0, 0, 48, 0, 144, 0], [0] * 6])
    assert static["Q"].cuts["C"] == exactly([-50, 10, 3, 12, 3 * 3.7, 37 + 200])
    assert static["G"].cuts["C"] == exactly(np.array([-1, 0, 0, 0, 0, 2]) * 4 * 3.7 * WEIGHT)


def test_a_gables_weight_acts_at_the_centroid_of_what_is_cut_off():
    data = blank(density=2.5) | {"loads": {"G": {"self_weight": 1}}}
    data["shells"]["T"] = {"nodes": [node(data, 0, 0, 0), node(data, 4, 0, 0), node(data, 0, 0, 3)], "section": "W"}
    data |= {"piers": {"P": {"shells": ["T"]}}, "cuts": {"C": {"point": [0, 0, 1.5]}}}
    case = run(support(data, nodes_at(data, z=0))).static["G"]
    assert case.piers["P", "bottom", ["P", "M3"]] == exactly([-6 * WEIGHT, -6 * WEIGHT * (2 - 4 / 3)])
    assert case.cuts["C", ["P", "M3"]] == exactly([-1.5 * WEIGHT, 1.5 * WEIGHT * 2 / 3])


@pytest.mark.parametrize("p_delta", [{}, {"p_delta": {"N": 1}}])
def test_a_pier_of_one_column_has_that_columns_forces(p_delta):
    data = column(mass=0) | {"piers": {"P": {"frames": ["C"]}}, "analysis": p_delta}
    data["loads"] = {
        "N": {"nodes": {"top": {"fz": -1000}}},
        "H": {"nodes": {"top": {"fx": 10, "fy": 4, "mz": 2}}, "frames": {"C": {"wx": 3, "wy": -1, "wz": -2}}},
    }
    case = run(data).static["H"]
    assert case.piers["P"] == exactly(case.frames["C"])
    assert case.piers["P", "bottom", "M3"] == approx(43.5 + (1000 if p_delta else 0) * case.nodes["top", "ux"])


def test_a_piers_moment_is_about_the_centroid_of_its_shells_and_frames():
    data = blank()
    shells = wall(data, 0, 4, 0, 3, 3)
    data["sections"]["S"] = rect(0.5, 0.4)
    data["frames"]["C"] = frame(at(4, 0, 0), at(4, 0, 3))
    data["piers"] = {"P": {"shells": shells, "frames": ["C"]}}
    data["loads"]["Q"] = {"nodes": {at(0, 0, 3): {"fz": -10}}}
    case = run(support(data, nodes_at(data, z=0))).static["Q"]
    assert case.piers["P", :, "M3"] == exactly([-10 * (0.8 * 2 + 0.2 * 4)] * 2)


@both_shapes
def test_a_spandrel_of_shells_and_a_frame_is_a_cantilever(triangles):
    data = blank(density=2.5)
    wall(data, -2, 0, 0, 3, 0.5)
    shells = wall(data, 0, 2, 2, 3, 0.5, triangles=triangles)
    data["materials"]["light"] = {"E": 25e6, "nu": 0.2}
    data["sections"]["S"] = rect(0.2, 0.2) | {"material": "light"}
    data["frames"] = {f"B{n}": frame(at(n / 2, 0, 3), at(n / 2 + 0.5, 0, 3)) for n in range(4)}
    data["spandrels"] = {"S": {"shells": shells, "frames": list(data["frames"])}}
    loads = {"frames": {name: {"wz": -7} for name in data["frames"]}, "nodes": {at(2, 0, 3): {"fz": -10}}}
    data["loads"]["Q"] = loads | {"self_weight": 1}
    case, w = run(support(data, nodes_at(data, z=0))).static["Q"], 7 + WEIGHT
    assert case.spandrels["S"] == exactly([[0, -10 - 2 * w, 0, 0, 0, -20 - 2 * w], [0, -10, 0, 0, 0, 0]])


def coupled(size, **beam):
    """Piers 2 m long whose centroids are 4 m apart, with a beam at 3 m and at 6 m."""
    data = blank()
    data["piers"] = {name: {"shells": wall(data, x, x + 2, 0, 6, size)} for name, x in (("W", 0), ("E", 4))}
    data["sections"]["S"] = rect(0.6, 0.2)
    data["frames"] = {f"B{z}": frame(at(2, 0, z), at(4, 0, z), **beam) for z in (3, 6)}
    data["spandrels"] = {name: {"frames": [name]} for name in data["frames"]}
    data["loads"] = {"H": {"nodes": {at(0, 0, 6): {"fx": 100}}}, "G": {"frames": {"B3": {"wz": -10}}}}
    return support(data, nodes_at(data, z=0)) | {"coupled_walls": {"C": {"piers": ["W", "E"]}}}


@pytest.mark.parametrize("size", [3, 0.25])
def test_coupled_piers_carry_their_beams_shear_as_a_couple(size):
    static = run(coupled(size)).static
    couple = 4 * abs(static["H"].frames[:, "i", "V2"].sum())
    assert 100 < couple < 600
    assert static["H"].coupled_walls["C", "x"] == exactly([600, couple, couple / 600])
    assert static["G"].piers[:, "bottom", "P"] == exactly([-10, -10])
    for case in static.values():
        assert case.spandrels.array == exactly(case.frames.array)


def test_pinned_beams_couple_nothing():
    case = run(coupled(1, releases={"i": ["M3"], "j": ["M3"]})).static["H"]
    assert case.coupled_walls["C", "x"] == exactly([600, 0, 0])


def test_a_panels_shear_strain_leaves_out_its_rigid_rotation():
    data = blank(nu=0)
    wall(data, 0, 2, 0, 6, 1)
    ring = [at(0, 0, 3), at(2, 0, 3), at(2, 0, 6), at(0, 0, 6)]
    data["panels"] = {"P": {"nodes": ring}, "reversed": {"nodes": ring[::-1]}}
    data["loads"]["M"] = {"nodes": {at(0, 0, 6): {"fz": 50}, at(2, 0, 6): {"fz": -50}}}
    data["loads"]["V"] = spread(data, nodes_at(data, z=6), fx=100)
    turned = run(support(data, nodes_at(data, z=0))).static["M"].panels
    assert turned["P", "drift_ratio"] == approx(100 * 4.5 / (25e6 * 0.2 * 2**3 / 12), rel=0.03)
    assert abs(turned["P", "shear_strain"]) < 0.05 * turned["P", "drift_ratio"]
    # With no node free to rise, the wall can only shear.
    sheared = run(support(data, data["nodes"], ["uz"])).static["V"].panels
    strain = 100 / (12.5e6 * 0.4)
    assert sheared.array == approx(np.array([[strain, 0, strain]] * 2), rel=0.01)


def test_a_beam_at_a_corner_is_counted_in_one_pier_only():
    data = blank()
    legs = {"web": wall(data, 0, 3, 0, 3, 1), "flange": mesh(data, lambda y, z: (0, y, z), range(4), range(4))}
    data["piers"] = {name: {"shells": shells, "angle": 0} for name, shells in legs.items()}
    data["sections"]["S"] = rect(0.8, 0.3)
    data["frames"]["B"] = frame(at(0, 0, 3), node(data, -3, 0, 3))
    data["loads"]["Q"] = {"nodes": {at(-3, 0, 3): {"fx": 4, "fz": -10}}}
    piers = run(support(data, nodes_at(data, z=0))).static["Q"].piers
    assert piers[:, "top", ["P", "V2", "V3"]].sum(axis=0) == exactly([-10, 4, 0])


@pytest.mark.parametrize("gap", [0, 0.1])
def test_a_beams_joint_does_not_reach_across_an_isolation_gap(gap):
    data, upper = blank(), blank()
    wall(data, 0, 3, 0, 3, 1)
    wall(upper, 0, 3, 3 + gap, 6 + gap, 1)
    data["nodes"] |= {f"^{name}": place for name, place in upper["nodes"].items()}
    for name, shell in upper["shells"].items():
        data["shells"][f"^{name}"] = shell | {"nodes": [f"^{n}" for n in shell["nodes"]]}
    k = {"ux": 100, "uy": 100, "uz": 1e6, "rx": 1e6}
    data["springs"] = {f"K{x}": {"nodes": [at(x, 0, 3), f"^{at(x, 0, 3 + gap)}"], "k": k} for x in range(4)}
    data["sections"]["S"] = rect(0.8, 0.3)
    data["frames"]["B"] = frame(f"^{at(0, 0, 3 + gap)}", node(data, -3, 0, 3 + gap))
    data["loads"]["H"] = {"nodes": {at(-3, 0, 3 + gap): {"fx": 4}}}
    assert run(support(data, nodes_at(data, z=0))).static["H"].springs[:, "fx"].sum() == approx(4)


def test_a_cut_through_everything_cannot_cross_a_rigid_floor():
    with pytest.raises(InputError, match=r"cuts\.C.*rigid floor"):
        run(wall_building(0) | {"cuts": {"C": {"point": [2, 0, 0], "normal": [1, 0, 0]}}})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("meshed", "p_delta"), [(False, None), (False, {"G": 3}), (False, "mass"), (True, None), (True, {"G": 3})], ids=str
)
@pytest.mark.parametrize(("seed", "size", "triangles"), [(0, 3, False), (1, 1, False), (2, 1.5, True)])
def test_all_members_under_a_floor_sum_to_its_shear_in_every_mode(seed, size, triangles, meshed, p_delta):
    data = wall_building(seed, size, meshed, triangles) | quake(accidental_torsion="mass-shift")
    data |= modes(12, **({"p_delta": p_delta} if p_delta else {}))
    data["cuts"] = {name: {"point": [4.5, 3, floor["z"]]} for name, floor in data["diaphragms"].items()}
    results = run(data)
    floors, response = results.floors, results.responses["E"]
    for case in (response.modal(30, "centered"), response.modal(120, "+y"), results.static["H"], results.static["G"]):
        shears = case.storeys[:, ["shear_x", "shear_y"]]
        noise = 1e-8 * max(abs(shears).max(), 1)
        piers = [[name for name in data["piers"] if name.startswith(floor)] for floor in data["diaphragms"]]
        summed = np.array([case.piers[names, "top", ["V2", "V3"]].sum(axis=0) for names in piers])
        assert case.cuts[:, ["V2", "V3"]] == approx(summed, abs=noise)
        if p_delta == "mass":
            # The weight above adds a P-delta shear, in proportion to the drift under its center of mass.
            mass, arms = floors.mass.array, floors.center_of_mass.array[:, :2] - [4.5, 3]
            above = np.triu(np.ones((len(mass), len(mass)))) * mass
            drift = np.diff(case.diaphragms.array, axis=0, prepend=0)
            leaning = np.einsum("s,sd...->sd...", above.sum(axis=1), drift[:, :2])
            leaning += np.einsum("sd,s...->sd...", above @ arms[:, ::-1] * [-1, 1], drift[:, 2])
            shears = shears + G / HEIGHT * leaning
        elif not p_delta:
            assert case.cuts[:, "T"] == approx(case.storeys[:, "torque"], abs=10 * noise)
        assert summed == approx(shears, abs=noise)


@pytest.mark.parametrize("heights", [[2], [1, 2, 3]], ids=str)
def test_a_rigid_link_to_one_node_of_a_wall_gives_a_warning(heights):
    data = blank()
    wall(data, -2, 0, 0, 3, 1)
    data["sections"]["S"] = rect(0.6, 0.3)
    data["frames"]["B"] = frame(node(data, 0.3, 0, 2), node(data, 3, 0, 2))
    data["rigid_links"] = {"R": {"nodes": [at(0.3, 0, 2), *(at(0, 0, z) for z in heights)]}}
    assert mentions(run(support(data, nodes_at(data, z=0))).warnings, "R", "at one node") == (len(heights) == 1)
