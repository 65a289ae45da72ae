"""End releases and fixed-end forces, on a beam along X: its axis 2 is +Z and its axis 3 is -Y."""

import itertools

import numpy as np
import pytest
from pytest import approx

from femrs import InputError
from tests.support.models import DOFS, column, general, run

E, SHEAR = 200e6, 200e6 / 2.6
L, W = 6, -10
# Shear, moment, inertia and shear area; then the keys that act along the plane's axis, and their sign.
PLANES = {
    "vertical": ("V2", "M3", 3e-4, 2e-3, ("wz", "fz", "my", "uz", "ry"), 1),
    "horizontal": ("V3", "M2", 1e-4, 5e-3, ("wy", "fy", "mz", "uy", "rz"), -1),
}


def beam(section, far_end="fixed", **member):
    data = column(section, top=(L, 0, 0), mass=0, **member)
    data["supports"] |= {"top": far_end} if far_end else {}
    return data


def beam_equation(released, EI, GA, rigid, k, force, couple):
    """Solve Timoshenko's equations under W, with node i fixed and node j on springs. Return None if singular.

    Each line below holds factors on the unknowns (V, M, slope and deflection at face i, deflection and slope
    of node j), then a constant.
    """
    V0, M0, slope0, v0, v_node, slope_node, constant = np.eye(7)
    x, b, w = L - sum(rigid), rigid[1], W * constant
    V, M = V0 - w * x, M0 - V0 * x + w * x**2 / 2
    slope = slope0 + (M0 * x - V0 * x**2 / 2 + w * x**3 / 6) / EI
    v = v0 + slope0 * x + (M0 * x**2 / 2 - V0 * x**3 / 6 + w * x**4 / 24) / EI + (V0 * x - w * x**2 / 2) / GA
    joined = [v0, slope0, v - (v_node - b * slope_node), slope - slope_node]
    zeros = [force if free else gap for free, force, gap in zip(released, [V0, M0, V, M], joined, strict=True)]
    zeros += [V + k * v_node - force * constant - w * b, M - b * V + k * slope_node - couple * constant + w * b**2 / 2]
    zeros = np.array(zeros)
    if np.linalg.matrix_rank(zeros[:, :6]) < 6:
        return None
    return np.array([V0, M0, V, M, v_node, slope_node]) @ np.append(np.linalg.solve(zeros[:, :6], -zeros[:, 6]), 1)


@pytest.mark.slow
@pytest.mark.parametrize("plane", PLANES)
@pytest.mark.parametrize("rigid", [[0, 0], [0.4, 0.7]], ids=["plain", "rigid ends"])
@pytest.mark.parametrize(
    "released", list(itertools.product([0, 1], repeat=4)), ids=lambda flags: "".join(map(str, flags))
)
def test_every_bending_release_against_the_beam_equation(released, rigid, plane):
    V, M, inertia, area, (w, f, m, u, r), sign = PLANES[plane]
    releases = {end: list(itertools.compress([V, M], released[at : at + 2])) for end, at in (("i", 0), ("j", 2))}
    data = beam(general(0.01, 3e-4, 1e-4, As2=2e-3, As3=5e-3), None, releases=releases, rigid_ends=rigid)
    data["springs"] = {"K": {"nodes": ["top"], "k": dict.fromkeys(DOFS, 4000)}}
    # In both planes, a positive slope is a negative rotation.
    data["loads"] = {"Q": {"frames": {"C": {w: sign * W}}, "nodes": {"top": {f: sign * 7, m: -13}}}}
    expected = beam_equation(released, E * inertia, SHEAR * area, rigid, 4000, 7, 13)
    if expected is None:
        with pytest.raises(InputError, match=r"frames\.C\.releases"):
            run(data)
        return
    case = run(data).static["Q"]
    assert case.frames["C", :, [V, M]].ravel() == approx(expected[:4], abs=1e-9)
    assert case.nodes["top", [u, r]] * [sign, -1] == approx(expected[4:])


@pytest.mark.slow
@pytest.mark.parametrize("plane", PLANES)
@pytest.mark.parametrize(
    ("at_i", "at_j", "shears", "moments"),
    [
        ("", "", [1 / 2, -1 / 2], [1 / 12, 1 / 12]),
        ("", "M", [5 / 8, -3 / 8], [1 / 8, 0]),
        ("M", "", [3 / 8, -5 / 8], [0, 1 / 8]),
        ("M", "M", [1 / 2, -1 / 2], [0, 0]),
        ("", "V", [1, 0], [1 / 3, -1 / 6]),
        ("M", "V", [1, 0], [0, -1 / 2]),
        ("", "VM", [1, 0], [1 / 2, 0]),
    ],
)
def test_textbook_fixed_end_forces(at_i, at_j, shears, moments, plane):
    V, M, _, _, (w, f, *_), sign = PLANES[plane]
    releases = {end: [{"V": V, "M": M}[letter] for letter in at] for end, at in (("i", at_i), ("j", at_j))}
    data = beam(general(0.01, 3e-4, 1e-4), releases=releases) | {"loads": {"Q": {"frames": {"C": {w: sign * W}}}}}
    case = run(data).static["Q"]
    assert case.frames["C", :, V] == approx(W * L * np.array(shears), abs=1e-9)
    assert case.frames["C", :, M] == approx(W * L**2 * np.array(moments), abs=1e-9)
    assert case.reactions[["base", "top"], f] == approx(sign * W * L * np.array(shears) * [-1, 1], abs=1e-9)


@pytest.mark.parametrize(("releases", "shares"), [({}, [0.5, -0.5]), ({"i": ["P"]}, [0, -1]), ({"j": ["P"]}, [1, 0])])
def test_an_axial_load_goes_to_the_ends_that_are_not_released(releases, shares):
    data = beam(None, releases=releases) | {"loads": {"Q": {"frames": {"C": {"wx": 5}}}}}
    assert run(data).static["Q"].frames["C", :, "P"] == approx(5 * L * np.array(shares))


@pytest.mark.parametrize("ends", ["", "i", "j"])
@pytest.mark.parametrize(
    ("force", "load", "dof", "k"), [("P", "fx", "ux", E * 0.01 / L), ("T", "mx", "rx", SHEAR * 1e-4 / L)]
)
def test_an_axial_or_torsional_release_leaves_the_load_to_a_spring(force, load, dof, k, ends):
    data = beam(None, None, releases={end: [force] for end in ends})
    data |= {"springs": {"K": {"nodes": ["top"], "k": {dof: k}}}, "loads": {"Q": {"nodes": {"top": {load: 8}}}}}
    case = run(data).static["Q"]
    assert case.frames["C", :, force] == approx([0, 0] if ends else [4, 4])
    assert case.nodes["top", dof] == approx((8 if ends else 4) / k)


def test_an_axial_release_at_both_ends_is_rejected():
    with pytest.raises(InputError, match=r"frames\.C\.releases"):
        run(beam(None, releases={"i": ["P"], "j": ["P"]}))
