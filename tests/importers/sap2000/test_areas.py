"""Areas, of a material with no Poisson effect, so that strips are beams."""

import pytest
from pytest import approx

from femrs import InputError
from tests.importers.sap2000.samples import (
    DENSITY,
    MATERIALS,
    E,
    area,
    compute_displacements,
    fixed,
    force,
    frames,
    import_log,
    is_logged,
    joints,
    read_text,
    results_of,
    whole,
)

MESH, MODIFIERS = "AREA AUTO MESH ASSIGNMENTS", "AREA STIFFNESS MODIFIERS"


def section(kind="Shell-Thick", more=""):
    return [
        (MATERIALS, f"Material=N UnitMass={DENSITY} E1={E} U12=0"),
        ("AREA SECTION PROPERTIES", f"Section=N Material=N Type={kind} Thickness=0.2 {more}"),
    ]


STRIP = [
    joints(a=(0, 0, 0), b=(4, 0, 0), c=(4, 1, 0), d=(0, 1, 0)),
    *area("abcd", "N"),
    fixed("ad"),
    (MESH, 'Area=abcd MeshType="Number of Elements" Number1=16 Number2=2 SuppEdge=Yes'),
]
WALL = [joints(a=(0, 0, 0), b=(2, 0, 0), c=(2, 0, 3), d=(0, 0, 3)), *area("abcd", "N"), fixed("ab")]


@pytest.mark.parametrize(
    ("load", "more", "factor"),
    [
        (("AREA LOADS - UNIFORM", "Dir=Gravity UnifLoad=1"), "", 1),
        (("AREA LOADS - UNIFORM", "CoordSys=Local Dir=3 UnifLoad=-1"), "M11Mod=0.25 M22Mod=0.25 M12Mod=0.25", 0.25),
        (("AREA LOADS - SURFACE PRESSURE", "Face=Top Pressure=1"), "BendThick=0.1", 1 / 8),
    ],
)
def test_a_meshed_strip_bends_as_a_cantilever(tmp_path, load, more, factor):
    tip = compute_displacements(tmp_path, *section(more=more), *STRIP, (load[0], f"Area=abcd LoadPat=Q {load[1]}"))
    assert tip["b", "uz"] == approx(-(4**4) / (8 * E * factor * 0.2**3 / 12), rel=0.005)


@pytest.mark.parametrize(("angle", "factor"), [(0, 0.5), (90, 0.8)])
def test_f22_of_a_wall_is_upward_unless_its_axes_are_rotated(tmp_path, angle, factor):
    axes = "AREA LOCAL AXES ASSIGNMENTS 1 - TYPICAL", f"Area=abcd Angle={angle}"
    lift = "AREA LOADS - UNIFORM", "Area=abcd LoadPat=Q Dir=Z UnifLoad=1"
    level = "JOINT RESTRAINT ASSIGNMENTS", "Joint=c R2=Yes", "Joint=d R2=Yes"
    top = compute_displacements(
        tmp_path, *section(), *WALL, axes, lift, level, (MODIFIERS, "Area=abcd f11=0.8 f22=0.5")
    )
    assert top["c", "uz"] == approx(3**2 / (2 * E * factor * 0.2))


def test_mass_includes_its_modifier_and_added_mass(tmp_path):
    added = "AREA ADDED MASS ASSIGNMENTS", "Area=abcd MassPerArea=0.3"
    results = results_of(tmp_path, *section(more="MMod=2"), *STRIP, added)
    assert results.total_mass["x"] == approx(4 * (2 * DENSITY * 0.2 + 0.3))


def test_a_polygon_on_springs_settles_evenly(tmp_path):
    ell = joints(a=(0, 0, 0), b=(4, 0, 0), c=(4, 2, 0), d=(2, 2, 0), e=(2, 4, 0), f=(0, 4, 0))
    parts = ell, *area("abcdef", "N"), (MESH, 'Area=abcdef MeshType="General Divide" GenMaxSize=1')
    beds = (f'Area=abcdef Type=Simple Stiffness=50 Face=Bottom Dir1Type="Object Axes" Dir={n}' for n in "123")
    load = "AREA LOADS - UNIFORM", "Area=abcdef LoadPat=Q Dir=Gravity UnifLoad=1"
    nodes = compute_displacements(tmp_path, *section(), *parts, ("AREA SPRING ASSIGNMENTS", *beds), load)
    assert len(nodes.names) > 15 and nodes[:, "uz"] == approx(-1 / 50, rel=1e-5)


@pytest.mark.parametrize(("kind", "shares"), [("One way", [0, 12]), ("Two way", [8, 4])])
def test_an_area_with_no_section_loads_its_beams(tmp_path, kind, shares):
    bay = joints(a=(0, 0, 0), b=(6, 0, 0), c=(6, 4, 0), d=(0, 4, 0)), fixed("abcd"), *frames("ab", "bc", "dc", "ad")
    load = "AREA LOADS - UNIFORM TO FRAME", f'Area=abcd LoadPat=Q Dir=Gravity UnifLoad=1 DistType="{kind}"'
    on = read_text(tmp_path, whole(*bay, *area("abcd", "None"), load))[0]["loads"]["Q"]["frames"]
    assert [-on.get(name, {"wz": 0})["wz"] * length for name, length in (("dc", 6), ("bc", 4))] == approx(shares)


def test_an_edge_constraint_joins_a_node_on_the_edge(tmp_path):
    post = joints(m=(1, 0, 3), t=(1, 0, 4)), *frames("mt"), force("t", "F3=1")
    edge = "AREA EDGE CONSTRAINT ASSIGNMENTS", "Area=abcd Constrained=Yes"
    shells = read_text(tmp_path, whole(*section(), *WALL, *post, edge))[0]["shells"].values()
    assert {node for shell in shells for node in shell["nodes"]} == set("abcdm")
    assert results_of(tmp_path, *section(), *WALL, *post, edge).total_mass["x"] == approx(DENSITY * (1.2 + 0.2))
    with pytest.raises(InputError, match="not connected to any support"):
        results_of(tmp_path, *section(), *WALL, *post)


@pytest.mark.parametrize(
    ("parts", "kind", "words"),
    [
        ([*section(), ("AREA OVERWRITES - THICKNESS", "Area=abcd Thick1=0.3")], "warnings", "THICKNESS"),
        ([*section(), ("AREA OVERWRITES - JOINT OFFSETS", "Area=abcd Offset1=0.3")], "warnings", "OFFSETS"),
        ([*section(), (MODIFIERS, "Area=abcd v13=10")], "approximations", "v13"),
        ([*section(), (MODIFIERS, "Area=abcd m11=0.3")], "approximations", "m11"),
        (section("Shell-Layered"), "warnings", "shell-layered"),
        ([("AREA SECTION PROPERTIES", "Section=N Material=C AreaType=Asolid")], "warnings", "asolid"),
    ],
)
def test_an_unsupported_area_feature_is_logged_with_its_line(tmp_path, parts, kind, words):
    assert is_logged(getattr(import_log(tmp_path, *parts, *WALL), kind), words)[0]
