"""Constraints and links."""

import math

import pytest
from pytest import approx

from tests.importers.sap2000.samples import (
    COLUMN,
    I22,
    I33,
    MASSES,
    A,
    E,
    G,
    J,
    compute_displacements,
    fixed,
    force,
    frames,
    import_log,
    is_logged,
    joints,
    results_of,
)

KX, KY = 3 * E * I33 / 4**3, 3 * E * I22 / 4**3
TWINS = [*COLUMN, joints(c=(0, 6, 0), d=(0, 6, 4)), *frames("cd"), fixed("c")]
NO_OWN_MASS = "MASS SOURCE", "MassSource=M Elements=No Masses=Yes Loads=No IsDefault=Yes"


def constraint(kind, row, names="bd"):
    return [
        (f"CONSTRAINT DEFINITIONS - {kind}", f"Name=T CoordSys=GLOBAL {row}"),
        ("CONSTRAINT DEFINITIONS - BRIDGE OBJECT FLAGS", "Name=T AutoBridge=No"),
        ("JOINT CONSTRAINT ASSIGNMENTS", *(f"Joint={name} Constraint=T" for name in names)),
    ]


def only(*dofs):
    return " ".join(f"{dof}={'Yes' if dof in dofs else 'No'}" for dof in ("UX", "UY", "UZ", "RX", "RY", "RZ"))


def link(ends, *directions, kind="Linear"):
    return [
        ("LINK PROPERTY DEFINITIONS 01 - GENERAL", f"Link=K LinkType={kind} Mass=3 Weight=20"),
        ("LINK PROPERTY DEFINITIONS 02 - LINEAR", *(f"Link=K {row}" for row in directions)),
        ("CONNECTIVITY - LINK", f"Link=1 JointI={ends[0]} JointJ={ends[1]}"),
        ("LINK PROPERTY ASSIGNMENTS", "Link=1 LinkProp=K"),
    ]


@pytest.mark.parametrize("tie", [("DIAPHRAGM", "Axis=Z"), ("DIAPHRAGM", "Axis=Auto"), ("BODY", only("UX", "UY", "RZ"))])
def test_a_diaphragm_translates_and_rotates(tmp_path, tie):
    masses = MASSES, *(f"Joint={name} CoordSys=GLOBAL Mass1=10 Mass2=10" for name in "bd")
    results = results_of(tmp_path, *TWINS, *constraint(*tie), masses, NO_OWN_MASS)
    squares = sorted([KY / 10, KX / 10, (9 * KX + G * J / 4) / 90])
    assert results.modes.period[:3] == approx([2 * math.pi / math.sqrt(square) for square in squares])


def test_one_diaphragm_on_several_levels_gives_a_diaphragm_on_each(tmp_path):
    upper = joints(e=(0, 0, 7), f=(0, 6, 7)), *frames("be", "df")
    results = results_of(tmp_path, *TWINS, *upper, *constraint("DIAPHRAGM", "Axis=Z MultiLevel=Yes", "bdef"))
    assert len(results.static["Dead"].diaphragms.names) == 2


def test_a_joint_off_the_level_follows_its_diaphragm(tmp_path):
    uneven = *COLUMN, joints(c=(6, 0, 0), d=(6, 0, 3)), *frames("cd"), fixed("c"), force("b", "F1=1")
    nodes = compute_displacements(tmp_path, *uneven, *constraint("DIAPHRAGM", "Axis=Z"))
    assert [nodes["b", "ux"], nodes["d", "ux"]] == approx([1 / (KX + 3 * E * I33 / 27)] * 2, rel=1e-5)


@pytest.mark.parametrize(("tie", "load", "k"), [(("EQUAL", only("UX")), "F1", KX), (("ROD", "Axis=Auto"), "F2", KY)])
def test_two_tied_columns_share_a_load(tmp_path, tie, load, k):
    nodes = compute_displacements(tmp_path, *TWINS, *constraint(*tie), force("b", f"{load}=1"))
    assert nodes["d"][int(load[1]) - 1] == approx(1 / (2 * k), rel=1e-5)


def test_a_body_carries_a_load_on_its_arm(tmp_path):
    nodes = compute_displacements(tmp_path, *COLUMN, joints(d=(2, 0, 4)), *constraint("BODY", ""), force("d", "F3=-1"))
    assert nodes["d", "uz"] == approx(-4 / (E * A) - 2**2 * 4 / (E * I33))


def test_a_body_has_no_lever_arm_on_an_unconstrained_rotation(tmp_path):
    uneven = *COLUMN, joints(c=(6, 0, 0), d=(6, 0, 3)), *frames("cd"), fixed("c"), force("b", "F1=1")
    nodes = compute_displacements(tmp_path, *uneven, *constraint("BODY", only("UX", "RZ")))
    assert nodes["d", "ux"] == approx(1 / (KX + 3 * E * I33 / 27), rel=1e-5)


def test_a_weld_joins_only_joints_that_touch(tmp_path):
    upper = joints(c=(0, 0, 4), d=(0, 0, 6)), *frames("cd"), force("d", "F1=1")
    nodes = compute_displacements(tmp_path, *COLUMN, *upper, *constraint("WELD", "Tolerance=0.01", "abcd"))
    assert nodes["d", "ux"] == approx(6**3 / (3 * E * I33))


def test_an_unsupported_constraint_gives_a_warning(tmp_path):
    assert is_logged(import_log(tmp_path, *TWINS, *constraint("LOCAL", "U1=Yes")).warnings, "of type local")


def test_a_link_on_one_joint_has_axis_1_up_and_axis_2_along_x(tmp_path):
    rows = "DOF=U1 TransKE=100", "DOF=U2 TransKE=200", "DOF=U3 TransKE=400 TransCE=5"
    parts = joints(a=(0, 0, 0)), *link("aa", *rows), force("a", "F1=1 F2=1 F3=1")
    results = results_of(tmp_path, *parts)
    assert results.static["Q"].nodes["a"][:3] == approx([1 / 200, 1 / 400, 1 / 100])
    assert results.static["Dead"].nodes["a", "uz"] == approx(-20 / 100)
    assert results.modes.period[0] == approx(2 * math.pi * math.sqrt(3 / 100))
    assert is_logged(import_log(tmp_path, *parts).warnings, "damping of links")


def test_a_link_with_length_shears_at_its_given_place(tmp_path):
    rows = "DOF=U1 Fixed=Yes", "DOF=U2 TransKE=200 DJ=0.5", "DOF=R3 RotKE=1000"
    plane = "ACTIVE DEGREES OF FREEDOM", "UX=Yes UY=No UZ=Yes RX=No RY=Yes RZ=No"
    parts = joints(a=(0, 0, 0), b=(0, 0, 2)), fixed("a"), *link("ab", *rows), plane, force("b", "F1=1")
    static = results_of(tmp_path, *parts).static["Q"]
    assert static.nodes["b", "ux"] == approx(1 / 200 + 0.5**2 / 1000)
    assert static.reactions["a", "my"] == approx(-2)
