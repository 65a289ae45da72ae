"""Single shells and small meshes, checked against results that any correct formulation must give."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

from femrs import InputError
from tests.support.meshes import (
    SHAPES,
    at,
    blank,
    mesh,
    node,
    nodes_at,
    on_all,
    slab,
    spread,
    stiffness,
    structure,
    support,
    wall,
)
from tests.support.models import G, hold, mentions, modes, run
from tests.verification.problems.shells import RIGIDITY, square_plate

both_shapes = pytest.mark.parametrize("triangles", SHAPES.values(), ids=list(SHAPES))
OUTLINES = {
    "rectangle": [(0, 0, 0), (3, 0, 0), (3, 1, 0), (0, 1, 0)],
    "distorted": [(0, 0, 0), (2, 0.3, 0), (1.6, 1.4, 0), (-0.2, 1, 0)],
    "warped": [(0, 0, 0.1), (2, 0.3, -0.1), (1.6, 1.4, 0.1), (-0.2, 1, -0.1)],
    "triangle": [(0, 0, 0), (2, 0.3, 0), (0.4, 1.4, 0)],
}


def single(corners, order=None, **more):
    data = blank(**more)
    data["nodes"] = {str(n): list(map(float, corner)) for n, corner in enumerate(corners)}
    data["shells"]["W"] = {"nodes": [str(n) for n in order or range(len(corners))], "section": "W"}
    return data


def matrix(corners, order=None, **more):
    size = 6 * len(corners)
    return stiffness(structure(single(corners, order, **more)))[:size, :size]


@pytest.mark.parametrize("thickness", [0.005, 0.2, 2])
@pytest.mark.parametrize("outline", OUTLINES)
def test_only_the_six_rigid_motions_cost_no_energy(outline, thickness):
    corners = Rotation.random(rng=1).apply(OUTLINES[outline])
    K = matrix(corners, thickness=thickness)
    slides = [np.tile([*axis, 0, 0, 0], len(corners)) for axis in np.eye(3)]
    turns = [np.ravel([[*np.cross(axis, corner), *axis] for corner in corners]) for axis in np.eye(3)]
    assert abs(K @ np.transpose(slides + turns)).max() < 1e-12 * abs(K).max()
    assert np.linalg.eigvalsh(K)[6] > 1e-9 * abs(K).max()


@pytest.mark.slow
@pytest.mark.parametrize("outline", OUTLINES)
def test_neither_the_order_of_nodes_nor_a_rotation_changes_a_shell(outline):
    corners, count = np.array(OUTLINES[outline], dtype=float), len(OUTLINES[outline])
    K = matrix(corners)
    for first in range(count):
        for sense in (1, -1):
            order = [(first + sense * n) % count for n in range(count)]
            turn = Rotation.random(rng=first).as_matrix()
            back = np.kron(np.eye(2 * count), turn)
            assert abs(back.T @ matrix(corners @ turn.T + 50, order) @ back - K).max() < 1e-10 * abs(K).max()


@pytest.mark.parametrize("length", [0.25, 1, 8])
@pytest.mark.parametrize("nu", [0, 0.25])
@both_shapes
def test_a_rectangle_of_any_length_has_the_exact_energy_in_pure_bending(triangles, nu, length):
    data = blank(E=12, nu=nu, thickness=1)
    mesh(data, lambda x, z: (x, 0, z), [-length / 2, length / 2], [-0.5, 0.5], triangles)
    built = structure(data)
    displacements = np.ravel([[-x * z, 0, (x * x + nu * z * z) / 2, 0, -x, 0] for x, _, z in built.xyz])
    assert displacements @ stiffness(built) @ displacements == approx(length)


def rates(errors):
    return np.log2(np.abs(errors[:-1]) / np.abs(errors[1:]))


@pytest.mark.slow
@both_shapes
def test_a_plates_frequency_converges_with_the_square_of_the_mesh(triangles):
    def error(count):
        data = square_plate(count, triangles, 0.001)
        data["materials"]["M"]["density"] = 1
        return run(data | modes(1)).modes.frequency[0] / (math.pi / 4 * math.sqrt(RIGIDITY)) - 1

    assert rates([error(count) for count in (4, 8, 16)]) == approx([2, 2], abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("distortion", [0, 0.2])
@both_shapes
def test_a_membrane_converges_with_the_square_of_the_mesh(triangles, distortion):
    """The field is the gradient of a harmonic function, and is imposed on the edge."""

    def error(count):
        data, rng = blank(), np.random.default_rng(0)
        wall(data, 0, 1, 0, 1, 1 / count, triangles=triangles)
        inner = np.array([0 < x < 1 and 0 < z < 1 for x, _, z in data["nodes"].values()])
        xyz = np.array(list(data["nodes"].values()))
        xyz[inner] += rng.uniform(-1, 1, (inner.sum(), 3)) * [1, 0, 1] * distortion / count
        built = structure(data | {"nodes": dict(zip(data["nodes"], xyz.tolist(), strict=True))})
        exact = np.zeros((len(xyz), 6))
        exact[:, 0], exact[:, 2] = np.exp(xyz[:, 0]) * np.cos(xyz[:, 2]), -np.exp(xyz[:, 0]) * np.sin(xyz[:, 2])
        K, free = built.assemble(built.families), np.flatnonzero(np.outer(inner, [1, 0, 1, 0, 1, 0]))
        errors = np.linalg.solve(K[free][:, free].toarray(), (K @ exact.ravel())[free]).reshape(-1, 3)[:, :2]
        return np.sqrt((errors**2).mean())

    assert rates([error(count) for count in (4, 8, 16)]).mean() > 1.8


def strip(triangles, thickness=0.2, **more):
    """A cantilever slab 4 m along x and 1 m wide, which acts as a beam since nu is 0."""
    data = blank(nu=0, thickness=thickness, **more)
    slab(data, 0, 4, 0, 1, 0.25, triangles=triangles)
    return support(data, nodes_at(data, x=0))


def shell_centers(data):
    return np.array([np.mean([data["nodes"][n] for n in shell["nodes"]], axis=0) for shell in data["shells"].values()])


@pytest.mark.slow
@pytest.mark.parametrize("thickness", [0.002, 0.2, 4])
@both_shapes
def test_thin_and_thick_strips_are_timoshenko_beams(triangles, thickness):
    data = strip(triangles, thickness)
    data["loads"]["V"] = spread(data, nodes_at(data, x=4), fz=1)
    exact = 4**3 / (3 * 25e6 * thickness**3 / 12) + 4 / (12.5e6 * thickness / 1.2)
    assert run(data).static["V"].nodes[at(4, 0.5, 0), "uz"] == approx(exact, rel=5e-3)


def test_signs_of_forces_and_stresses_in_a_hogging_strip_under_tension():
    data = strip(False)
    data["loads"]["Q"] = spread(data, nodes_at(data, x=4), fx=30, fz=-10)
    actual, moment = run(data).static["Q"], -10 * (4 - shell_centers(data)[:, 0])
    assert actual.shells[:, "F11"] == approx(30)
    assert actual.shells[:, "M11"] == approx(moment)
    assert actual.shells[:, "V13"] == approx(-10)
    for face, side in (("top", -1), ("middle", 0), ("bottom", 1)):
        assert actual.stresses[:, face, "S11"] == approx(30 / 0.2 + side * moment / (0.2**2 / 6))


@both_shapes
def test_a_walls_axis_2_is_up_and_its_shear_follows_its_load(triangles):
    data = blank(nu=0)
    names = wall(data, 0, 2, 0, 6, 0.5, triangles=triangles)
    data["loads"]["Q"] = spread(data, nodes_at(data, z=6), fx=10, fy=-4, fz=-50)
    actual = run(support(data, nodes_at(data, z=0))).static["Q"]
    row = [name for name, middle in zip(names, shell_centers(data), strict=True) if 2.5 < middle[2] < 3]
    assert actual.shells[row, ["F22", "F12", "M22"]].mean(axis=0) == approx([-25, 5, 2 * 3.25], rel=0.02)
    assert actual.stresses[row, "middle", "S12"].mean() == approx(5 / 0.2, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("thickness", [0.01, 0.06, 0.2])
def test_a_two_way_slab_has_its_whole_shear_and_its_twisting_moment(thickness):
    data = square_plate(16, False, thickness)
    actual = run(data | {"loads": {"Q": on_all(data, pressure=1)}}).static["Q"].shells
    m = np.arange(1, 100, 2)[:, None]
    n, (x, y, _) = m.T, (shell_centers(data).T[:, :, None, None] + 1) * np.pi / 2
    shear = -32 / np.pi**3 * (np.cos(m * x) * np.sin(n * y) / (n * (m * m + n * n))).sum(axis=(1, 2))
    twist = -0.7 * 64 / np.pi**4 * (np.cos(m * x) * np.cos(n * y) / (m * m + n * n) ** 2).sum(axis=(1, 2))
    assert actual[:, "V13"] == approx(shear, abs=0.02 * abs(shear).max())
    assert actual[:, "M12"] == approx(twist, abs=0.03 * abs(twist).max())


@pytest.mark.parametrize("sense", [1, -1])
@both_shapes
def test_pressure_pushes_against_the_normal_and_other_loads_are_global(triangles, sense):
    data = blank()
    mesh(data, lambda x, s: (x, 0.6 * s, 0.8 * s), [0, 1.3, 2][::sense], [0, 2, 5], triangles)
    data["loads"] = {"P": on_all(data, pressure=3), "W": on_all(data, wx=1, wz=-2)}
    static = run(support(data, nodes_at(data, z=0))).static
    for case, force in (("P", sense * np.array([0, 24, -18])), ("W", np.array([10, 0, -20]))):
        assert static[case].base.array == approx(-np.append(force, np.cross([1, 1.5, 2], force)), abs=1e-9)


@both_shapes
def test_added_mass_lengthens_the_period_of_a_slab_but_has_no_weight(triangles):
    data = strip(triangles, density=2.5) | modes(1) | {"loads": {"G": {"self_weight": 1}}}
    data["sections"]["W"]["added_mass"] = "300 kg/m2"
    results = run(data)
    assert results.total_mass.array == approx([4 * 0.8] * 3)
    assert results.static["G"].base["fz"] == approx(4 * 0.5 * G)
    assert results.modes.period[0] == approx(
        2 * math.pi / 1.8751**2 * math.sqrt(0.8 * 4**4 / (25e6 * 0.2**3 / 12)), rel=5e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize(("force", "inertia"), [("fx", 0.2 / 12), ("fy", 0.2**3 / 12)], ids=["in plane", "out of it"])
@both_shapes
def test_p_delta_amplifies_a_wall_as_it_does_a_beam_column(triangles, force, inertia):
    data = blank(nu=0)
    wall(data, 0, 1, 0, 20, 0.5, triangles=triangles)
    top, load = nodes_at(data, z=20), 25e6 * inertia / 20**2  # so that kL is 1
    data["loads"] = {"N": spread(data, top, fz=-1), "H": spread(data, top, **{force: 1})}
    data["piers"] = {"P": {"shells": list(data["shells"])}}
    support(data, nodes_at(data, z=0))
    hold(data, ["uy", "rx", "rz"] if force == "fx" else [])
    first, second = (run(data | more).static["H"] for more in ({}, {"analysis": {"p_delta": {"N": load}}}))
    lateral = [case.nodes[top, f"u{force[1]}"].mean() for case in (first, second)]
    assert lateral[1] / lateral[0] == approx(3 * (math.tan(1) - 1), rel=0.01)
    assert second.piers["P", "bottom", "M3" if force == "fx" else "M2"] == approx(20 + load * lateral[1], rel=1e-4)


@pytest.mark.parametrize(
    ("corners", "words"),
    [
        ([(0, 0, 0), (1, 0, 0), (2, 0, 0)], "collapsed"),
        ([(0, 0, 0), (1, 0, 0), (1, 1, 0), (1, 1, 1e-9)], "collapsed"),
        ([(0, 0, 0), (1, 0, 0), (2, 0, 0), (3, 0, 0)], "collapsed"),
        ([(0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0)], "folded over"),
        ([(0, 0, 0), (2, 0, 0), (0.5, 0.5, 0), (0, 2, 0)], "180 degrees"),
        ([(0, 0, 0), (1, 0, 0), (2, 0, 0), (1, 1, 0)], "180 degrees"),
        ([(0, 0, 0), (1, 0, 0), (1, 1, 1.5), (0, 1, 0)], "out of one plane"),
    ],
)
def test_a_bad_shell_is_rejected_by_name(corners, words):
    with pytest.raises(InputError, match=f"shells.W.*{words}"):
        run(support(single(corners), ["0"]))


def test_a_level_shell_has_no_vertical_factor():
    with pytest.raises(InputError, match="lies level"):
        run(support(single(OUTLINES["triangle"], vertical=0.5), ["0"]))


def test_a_warped_shell_gives_a_warning():
    assert mentions(run(support(single(OUTLINES["warped"]), ["0"])).warnings, "W", "warped")


def test_a_doubled_shell_gives_a_warning():
    data = strip(False)
    data["shells"]["again"] = {"nodes": data["shells"]["W3"]["nodes"][::-1], "section": "W"}
    assert mentions(run(data).warnings, "same nodes", "W3", "again")


@pytest.mark.slow
@both_shapes
def test_a_wall_that_meets_a_slab_between_its_nodes_gives_a_warning(triangles):
    for y, joined in ((0.5, True), (0.6, False)):
        data = strip(triangles)
        wall(data, 3, 3.25, -1, 0, 0.25, y=y)
        warnings = run(support(data, nodes_at(data, z=-1))).warnings
        assert not warnings if joined else mentions(warnings, "lie on a shell", at(3, y, 0))


def test_a_beam_that_ends_inside_a_wall_gives_a_warning():
    data = blank()
    wall(data, 0, 4, 0, 4, 2)
    data["sections"]["S"] = {"shape": "rect", "material": "M", "depth": 0.5, "width": 0.3}
    data["frames"]["B"] = {"nodes": [node(data, 1, 3, 3), node(data, 1, 0, 3)], "section": "S"}
    assert mentions(run(support(data, [*nodes_at(data, z=0), at(1, 3, 3)])).warnings, "lie on a shell", at(1, 0, 3))


@pytest.mark.parametrize(("height", "warned"), [(1, True), (1.2, False)])
def test_an_obtuse_triangle_in_a_wall_gives_a_warning(height, warned):
    data = support(single([(0, 0, 0), (4, 0, 0), (2, 0, height)]), ["0", "1"])
    assert mentions(run(data).warnings, "W", "120 degrees") == warned


@pytest.mark.slow
def test_a_dome_that_is_too_coarse_to_bend_gives_a_warning():
    def place(around, up):
        return 10 * np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])

    actual = {}
    for count in (8, 20):
        data = blank(E=6.825e7, nu=0.3, thickness=0.04)
        arounds, ups = np.linspace(0, np.pi / 2, count + 1), np.linspace(0, 0.4 * np.pi, count + 1)
        mesh(data, place, arounds, ups)
        for around, restrained in ((0, ["uy", "rx", "rz"]), (np.pi / 2, ["ux", "ry", "rz"])):
            data["supports"] |= {at(*place(around, up)): restrained for up in ups}
        data["supports"][at(*place(np.pi / 4, 0))] = ["uz"]
        data["loads"]["pinch"] = {"nodes": {at(10, 0, 0): {"fx": 1}, at(0, 10, 0): {"fy": -1}}}
        results = run(data)
        actual[count] = results.static["pinch"].nodes[at(10, 0, 0), "ux"], "doubly curved" in str(results.warnings)
    assert actual[8][0] < 0.75 * actual[20][0]
    assert (actual[8][1], actual[20][1]) == (True, False)
