"""Faults that users met in other programs' solvers and models. Each test is named for its fault."""

import itertools
import math
import re

import numpy as np
import pytest
from pytest import approx

from femrs import InputError
from tests.support.models import (
    COLUMN_PERIOD,
    chain,
    column,
    divide,
    floor,
    frame,
    general,
    mentions,
    model,
    modes,
    peaks,
    periods,
    quake,
    run,
)

FLOOR_PERIODS = [0.31416, 0.31416, 0.18138]


def close(expected):
    return approx(expected, rel=1e-3)


def omega_squared(data):
    return (2 * np.pi / periods(data)) ** 2


@pytest.mark.slow
@pytest.mark.parametrize("asked", [1, 2, 3])
@pytest.mark.parametrize("finer", [1, 10])
def test_few_dofs_with_mass_do_not_break_the_eigensolver(finer, asked):
    masses = [int(n in (10 * finer, 20 * finer, 40 * finer)) for n in range(1, 40 * finer + 1)]
    assert omega_squared(chain(masses, [1000 * finer] * len(masses)) | modes(asked)) == close(
        [17.7124, 100, 282.2876][:asked]
    )


@pytest.mark.parametrize("asked", [4, 12, 5000])
def test_asking_for_more_modes_than_exist_gives_all_and_a_note(asked):
    results = run(column() | modes(asked))
    assert results.modes.period == close([COLUMN_PERIOD, COLUMN_PERIOD, 0.024335])
    assert results.modes.cumulative_mass_ratio[["x", "y", "z"]][:, -1] == approx(1)
    assert mentions(results.notes, str(asked), "only 3")


def test_a_floor_without_inertia_has_no_spurious_torsional_mode():
    assert periods(floor(inertia=0) | modes(12)) == close(FLOOR_PERIODS[:2])


@pytest.mark.slow
@pytest.mark.parametrize("asked", [1, 3])
@pytest.mark.parametrize("angle", [0, 30])
@pytest.mark.parametrize("rule", ["cqc", "srss", "abs", "rosenblueth"])
def test_repeated_modes_give_no_spurious_transverse_shear(rule, angle, asked):
    duration = {"duration": 10} if rule == "rosenblueth" else {}
    found = peaks(column(angle=angle) | modes(asked) | quake(modal=rule, **duration))
    assert found.base[["fx", "fy"]] == approx([49.05, 0], abs=1e-9)


def test_repeated_pairs_line_up_with_x_and_y_in_a_model_too_large_to_condense():
    data = column(angle=30, mass=0) | modes(3)
    data["materials"]["M"]["density"] = 8
    divide(data, "C", 60)
    first, again = run(data).modes, run(data).modes
    # A uniform cantilever's first two modes carry 61.3 % and 18.8 %; 1/120 of the mass is lumped on the support.
    ratios = first.mass_ratio[["x", "y"]] * 119 / 120
    assert ratios == approx(np.array([[0.6131, 0, 0.1883, 0], [0, 0.6131, 0, 0.1883]]), abs=2e-4)
    assert np.array_equal(first.shapes.nodes.array, again.shapes.nodes.array)


@pytest.mark.slow
@pytest.mark.parametrize(("bystanders", "method"), [(0, "dense"), (100, "eigsh"), (1500, "eigsh")])
def test_the_solver_path_does_not_change_the_scaling(bystanders, method):
    """Many light, stiff masses beside the two storeys make the model too large to solve densely, or to condense."""
    data = chain([100, 100], [1e5, 1e5]) | modes(2)
    for n in range(bystanders):
        data["nodes"][f"b{n}"], data["masses"][f"b{n}"] = [1 + n, 0, 0], {"ux": 1e-6}
        data["springs"][f"b{n}"] = {"nodes": [f"b{n}"], "k": {"ux": 1 + n}}
    results = run(data)
    assert results.eigensolution["centered"].method == method
    found = results.modes
    assert found.period == close([0.32149, 0.12280])
    assert found.mass_ratio["x"] == close([0.9472, 0.0528])
    assert 100 * (found.shapes.nodes[[1, 2], "ux"] ** 2).sum(axis=0) == approx([1, 1])


@pytest.mark.parametrize(
    ("data", "place"),
    [
        (column(mass=-10), "masses.top"),
        (column(mass={"ux": 10, "rz": -1}), "masses.top"),
        (floor(mass=-200), "diaphragms.F.mass"),
        (floor(inertia=-1), "diaphragms.F.inertia"),
        (column() | {"materials": {"M": {"E": 200e6, "nu": 0.3, "density": -1}}}, "materials.M.density"),
    ],
)
def test_negative_mass_is_rejected(data, place):
    with pytest.raises(InputError, match=place):
        run(data)


@pytest.mark.parametrize(("end", "pieces"), [([6, 0, 0], 1), ([6, 0, 0], 7), ([5.3, 0, 1.7], 1), ([6000, 0, 0], 1)])
def test_a_mechanism_with_no_zero_on_the_diagonal_names_its_node(end, pieces):
    data = column(mass=0) | {
        "nodes": {"left": [0, 0, 0], "middle": [c / 2 for c in end], "right": end},
        "frames": {"A": frame("left", "middle"), "B": frame("middle", "right")},
        "supports": {"left": ["ux", "uy", "uz", "rx", "rz"], "right": ["uy", "uz"]},
    }
    divide(data, "A", pieces)
    run(data)  # The model is stable without the hinge.
    data["frames"]["B"]["releases"] = {"i": ["M3"]}
    with pytest.raises(InputError, match=r"mechanism.*middle.*uz"):
        run(data)


def test_a_portal_with_no_lateral_stiffness_is_a_mechanism():
    data = column(mass=0) | {
        "nodes": {"A": [0, 0, 0], "B": [0, 0, 3], "C": [5, 0, 3], "D": [5, 0, 0]},
        "frames": {
            "1": frame("A", "B"),
            "2": frame("B", "C", releases={"i": ["M3"], "j": ["M3"]}),
            "3": frame("D", "C"),
        },
        "supports": {node: ["ux", "uy", "uz", "rx", "rz"] for node in "AD"},
    }
    with pytest.raises(InputError, match=r"mechanism.*B.*ux.*C.*ux"):
        run(data)


@pytest.mark.parametrize("how", ["typed", "linked to the base"])
def test_mass_on_supports_counts_in_the_total_only(how):
    data = column() | modes(3) | quake()
    data["masses"]["base" if how == "typed" else "plinth"] = 5
    if how != "typed":
        data["nodes"]["plinth"], data["rigid_links"] = [1, 0, 0], {"R": {"nodes": ["plinth", "base"]}}
    results = run(data)
    assert results.modes.period == close([COLUMN_PERIOD, COLUMN_PERIOD, 0.024335])
    assert (results.total_mass["x"], results.mass["x"]) == approx((15, 10))
    assert results.modes.mass_ratio["x"][0] == approx(1)
    assert results.responses["E"].base["fx"] == close(49.05)
    assert re.search(r"15\.0+ t in total; 10\.0+ t unrestrained.* W", str(results))
    assert "0.500 W" in str(results)


def test_mass_restrained_in_one_direction_is_free_in_the_others():
    results = run(column() | {"supports": {"base": "fixed", "top": ["uy"]}})
    assert results.mass[["x", "y", "z"]] == approx([10, 0, 10])


TIES = [*itertools.product(["AB", "BA"], ["BC", "CB"]), ("BC", "AB"), ("ABC",), ("CAB",), ("AB", "BC", "CA")]


@pytest.mark.slow
@pytest.mark.parametrize("sprung", "AC")
@pytest.mark.parametrize("ties", TIES, ids="-".join)
def test_chained_constraints_lose_no_mass(ties, sprung):
    data = model(
        nodes={name: [x, 0, 0] for x, name in enumerate("ABC")},
        springs={"K": {"nodes": [sprung], "k": {"ux": 1000}}},
        supports={sprung: ["uy", "uz", "rx", "ry", "rz"]},
        masses=dict.fromkeys("ABC", 1),
        rigid_links={tie: {"nodes": list(tie)} for tie in ties},
    )
    assert periods(data | modes(3)) == close([0.34414])


@pytest.mark.parametrize("listed", [{}, {"nodes": ["SW", "SE", "NE", "NW"]}], ids=["by level", "listed"])
@pytest.mark.parametrize("rise", [1e-9, -1e-9, 1e-5])
def test_round_off_leaves_no_node_off_its_floor(rise, listed):
    data = floor(**listed) | modes(3)
    data["nodes"]["NE"][2] = rise
    assert periods(data) == close(FLOOR_PERIODS)


@pytest.mark.parametrize("rise", [0.3, -0.01])
def test_a_listed_node_off_its_floor_is_rejected(rise):
    data = floor(nodes=["SW", "SE", "NE", "NW"])
    data["nodes"]["NE"][2] = rise
    with pytest.raises(InputError, match=r"diaphragms\.F.*NE"):
        run(data)


def test_a_node_just_off_a_floor_is_not_omitted_silently():
    data = floor()
    data["nodes"]["NE"][2] = 0.002
    assert mentions(run(data).warnings, "NE")


@pytest.mark.parametrize("corner", ["SW", "SE", "NE", "NW"])
def test_a_support_on_a_constrained_node_restrains_the_whole_floor(corner):
    assert periods(floor() | {"supports": {corner: ["ux", "uy"]}} | modes(3)) == close([0.25651])


def test_a_support_on_a_constrained_node_restrains_only_its_own_dofs():
    assert periods(floor() | {"supports": {"NE": ["rz"]}} | modes(3)) == close(FLOOR_PERIODS[:2])


@pytest.mark.parametrize("mass", ["on the floor", "on its nodes", "half each"])
def test_a_mass_shift_keeps_the_inertia_about_the_mass_itself(mass):
    share = {"on the floor": 0, "on its nodes": 1, "half each": 0.5}[mass]
    data = floor(mass=200 * (1 - share)) | modes(3) | quake(accidental_torsion="mass-shift", angle=90)
    if share:  # at a third of the corners' squared distance, which gives a uniform floor's inertia
        inner = {f"{name}'": [c / math.sqrt(3) for c in xyz] for name, xyz in data["nodes"].items()}
        data |= {
            "nodes": data["nodes"] | inner,
            "masses": {name: {"ux": 50 * share, "uy": 50 * share} for name in inner},
        }
    found = peaks(data)
    for position in ("+x", "-x"):
        assert found.modes[position].period == approx([0.31603, 0.31416, 0.18031], rel=1e-4)
    plus, minus = (found.modal("y", position).diaphragms["F", "rz"] for position in ("+x", "-x"))
    assert plus[0] > 0
    assert plus == approx(-minus)
    assert found.nodes["NE", "uy"] == approx(found.nodes["NW", "uy"])
    assert list(found.positions.nodes[["NE", "NW"], "uy"]) == ["+x", "-x"]


@pytest.mark.parametrize(
    ("change", "soft_along"),
    [
        ({}, "x"),
        ({"angle": 90}, "y"),
        ({"nodes": ["top", "base"]}, "x"),
        ({"nodes": ["top", "base"], "angle": 90}, "y"),
        ({"top": (1e-9, 0, 3)}, "x"),
        ({"top": (0, 1e-9, 3)}, "x"),
        ({"top": (-1e-3, 2e-3, 3)}, "x"),
    ],
)
def test_the_axes_of_a_vertical_member_do_not_flip(change, soft_along):
    found = run(column(general(0.01, I33=1e-4, I22=4e-4), **change) | modes(2)).modes
    assert found.period == close([COLUMN_PERIOD, 0.21074])
    assert found.mass_ratio[soft_along] == approx([1, 0], abs=1e-5)


@pytest.mark.parametrize(
    ("member", "factors", "displacement"),
    [
        ({"rigid_ends": [0.5, 0]}, {}, 5.405e-3),
        ({"rigid_ends": [0, 0.5], "nodes": ["top", "base"]}, {}, 5.405e-3),
        ({"rigid_ends": [0.5, 0], "angle": 37}, {}, 5.405e-3),
        ({"rigid_ends": [0.5, 0], "releases": {"j": ["M2", "M3"]}}, {}, 5.405e-3),
        # Bending gives 5.293 mm of it, and shear 0.112 mm.
        ({"rigid_ends": [0.5, 0]}, {"I33": 0.5, "As2": 0.25}, 2 * 5.293e-3 + 4 * 0.112e-3),
    ],
)
def test_rigid_ends_work_with_shear_deformation_and_the_rest(member, factors, displacement):
    square = {"shape": "rect", "material": "M", "depth": 0.6, "width": 0.6, "factors": factors}
    data = column(square, top=(0, 0, 4), mass=0, **member)
    data |= {"materials": {"M": {"E": 25e6, "nu": 0.2}}, "loads": {"H": {"nodes": {"top": {"fx": 100}}}}}
    assert run(data).static["H"].nodes["top", "ux"] == close(displacement)
