"""Faults that users met in other programs' walls and meshed floors."""

import numpy as np
import pytest
from pytest import approx

from femrs.analysis.accidental_torsion import MassShift, assemble_shifted_mass
from tests.support.meshes import SHAPES, at, blank, node, nodes_at, slab, spread, structure, support, wall
from tests.support.models import corners, frame, general, mentions, modes, quake, run

both_shapes = pytest.mark.parametrize("triangles", SHAPES.values(), ids=list(SHAPES))


def meshed_floor(size, triangles=False):
    """Model the rigid `floor` of 200 t on its springs as stiff shells with no constraints."""
    data = blank(E=25e9, thickness=1, density=1)
    slab(data, -10, 10, -5, 5, size, triangles=triangles)
    feet = [at(x, y, 0) for x, y in corners(-10, -5, 10, 5).values()]
    data["springs"] = {foot: {"nodes": [foot], "k": {"ux": 2e4, "uy": 2e4}} for foot in feet}
    return support(data, feet, ["uz"])


@pytest.mark.slow
@pytest.mark.parametrize("size", [20, 5, 1])
@pytest.mark.parametrize(("x", "y"), [(0.05, 0), (0, -0.05), (0.3, 0)])
@both_shapes
def test_a_mass_shift_moves_the_mass_of_a_meshed_floor(triangles, size, x, y):
    made = structure(meshed_floor(size, triangles))
    for mass in assemble_shifted_mass(made, MassShift("", x, y)).diagonal().reshape(-1, 6).T[:2]:
        assert mass.sum() == approx(200)
        assert mass.min() >= 0
        assert mass @ made.xyz[:, :2] / 200 == approx([20 * x, 10 * y], abs=1e-9)


@pytest.mark.slow
@both_shapes
def test_a_stiff_meshed_floor_has_the_shifted_periods_of_a_rigid_one(triangles):
    results = run(meshed_floor(0.5, triangles) | quake(accidental_torsion="mass-shift") | modes(3, vertical_mass=False))
    for position in ("+x", "-x"):
        assert results.responses["E"].modes[position].period == approx([0.31603, 0.31416, 0.18031], rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("position", "x", "y"), [("+x", 1, 0), ("-x", -1, 0), ("+y", 0, 0.5), ("-y", 0, -0.5)])
def test_a_run_shifts_the_mass_of_a_meshed_floor_along_both_axes(position, x, y):
    """Under a flat spectrum the modes sum to the static solution, whose torque locates the mass."""
    data = meshed_floor(5) | quake(accidental_torsion="mass-shift") | modes(3, vertical_mass=False)
    found = run(data).responses["E"]
    along_x, along_y = (found.modal(axis, position).base[["fx", "fy", "mz"]].sum(axis=-1) for axis in "xy")
    assert abs(np.array([along_x[0], along_y[1]])) == approx(981, rel=1e-3)
    assert (along_y[2] / along_y[1], -along_x[2] / along_x[0]) == approx((x, y), abs=1e-3)


def tall_wall(data, *spans, **more):
    for x0, x1 in spans:
        wall(data, x0, x1, 0, 20, 0.5, **more)
    data["loads"]["H"] = spread(data, nodes_at(data, z=20), fx=100)
    return support(data, nodes_at(data, z=0))


def top_displacement(results, data):
    return 1000 * results.static["H"].nodes[nodes_at(data, z=20), "ux"].mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("factors", "displacement"),
    [
        ({}, 10.29),
        ({"membrane": 0.5}, 20.58),
        ({"vertical": 0.5}, 20.29),
        ({"bending": 0.1}, 10.29),
        ({"shear": 0.1}, 12.88),
    ],
)
@both_shapes
def test_a_stiffness_modifier_affects_its_own_component_in_any_node_order(triangles, factors, displacement):
    data, rng = tall_wall(blank(**factors), (0, 4), triangles=triangles), np.random.default_rng(0)
    found = top_displacement(run(data), data)
    assert found == approx(displacement, rel=0.02)
    for one in data["shells"].values():
        one["nodes"] = np.roll(one["nodes"], rng.integers(4))[:: rng.choice([1, -1])].tolist()
    assert top_displacement(run(data), data) == approx(found, rel=1e-8)


@pytest.mark.slow
@both_shapes
def test_a_bending_modifier_does_not_change_in_plane_stiffness(triangles):
    whole, cracked = (tall_wall(blank(bending=factor), (0, 4), triangles=triangles) for factor in (1, 0.1))
    assert top_displacement(run(cracked), cracked) == approx(top_displacement(run(whole), whole), rel=1e-9)


@pytest.mark.parametrize(("gap", "warned"), [(1e-7, True), (0.05, False)])
def test_strips_that_only_look_connected_give_a_warning(gap, warned):
    data = tall_wall(blank(), (0, 2), (2 + gap, 4 + gap))
    for x0, x1 in ((0, 2), (2 + gap, 4 + gap)):
        data["loads"]["H"]["nodes"] |= spread(data, [at(x, 0, 20) for x in np.linspace(x0, x1, 5)], fx=50)["nodes"]
    results = run(data)
    assert top_displacement(results, data) == approx(40.3, rel=0.02)
    assert mentions(results.warnings, "coincide but are not joined") == warned


def beam_from_wall(E, size, root, tip, triangles=False):
    """Return the results and the deflection in mm of a 3 m steel cantilever (4.5 mm if its end is fixed)."""
    data = blank(E=E)
    wall(data, -2, 0, 0, 2, size, triangles=triangles)
    data["materials"]["steel"] = {"E": 200e6, "nu": 0.3}
    data["sections"]["S"] = general(0.01, 1e-4, material="steel")
    data["frames"]["B"] = frame(at(*root), node(data, *tip))
    data["loads"]["Q"] = {"nodes": {at(*tip): {"fz": -10}}}
    results = run(support(data, nodes_at(data, z=0)))
    return results, -1000 * results.static["Q"].nodes[at(*tip), "uz"]


ENDS = {"in plane": [(0, 0, 1), (3, 0, 1)], "at the top": [(0, 0, 2), (3, 0, 2)], "across": [(-1, 0, 1), (-1, 3, 1)]}


@pytest.mark.slow
@pytest.mark.parametrize("size", [1, 0.5, 0.25])
@pytest.mark.parametrize("ends", ENDS)
@both_shapes
def test_a_beam_stays_fixed_in_a_stiff_wall_as_the_mesh_is_refined(triangles, ends, size):
    results, sag = beam_from_wall(25e9, size, *ENDS[ends], triangles)
    assert sag == approx(4.5, rel=0.02)
    assert mentions(results.notes, "B", "sqrt(12*I33/A)")
    assert not mentions(results.warnings, "one point")


@pytest.mark.slow
@pytest.mark.parametrize("ends", ENDS)
def test_a_beam_in_a_concrete_wall_converges_once_the_mesh_is_finer_than_its_depth(ends):
    """If the beam were connected at one node, the in-plane flexibility would grow fourfold with each halving."""
    fine, finer = (beam_from_wall(25e6, size, *ENDS[ends])[1] for size in (1 / 12, 1 / 24))
    assert finer == approx(fine, rel=0.025)


@pytest.mark.slow
def test_a_wall_deforms_like_a_half_plane_under_a_linear_stress():
    """The rotation of a half plane, fitted over the depth d, is 18M/(pi E t d^2)."""
    depth, (_, sag) = (12 * 1e-4 / 0.01) ** 0.5, beam_from_wall(25e6, 1 / 24, *ENDS["in plane"])
    bending = 3 * (30 * 1 + 10 * 1 * 1) / (25e6 * 0.2 * 2**3 / 12)
    assert sag - 4.5 == approx(1000 * (3 * 18 * 30 / (np.pi * 25e6 * 0.2 * depth**2) + bending), rel=0.15)
