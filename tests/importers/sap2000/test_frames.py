"""Frames against closed forms. Section S has no shear deformation."""

import math

import pytest
from pytest import approx

from tests.importers.sap2000.samples import (
    COLUMN,
    DENSITY,
    GRAVITY,
    I22,
    I33,
    RESTRAINTS,
    SECTIONS,
    A,
    E,
    G,
    J,
    cantilever,
    compute_displacements,
    fixed,
    force,
    frames,
    import_log,
    is_logged,
    joints,
    read_text,
    results_of,
    tables_of,
    whole,
)

BEAM = cantilever()
OFFSETS, RELEASES = "FRAME OFFSET ALONG LENGTH ASSIGNMENTS", "FRAME RELEASE ASSIGNMENTS 1 - GENERAL"
INSERTION, SPREAD = "FRAME INSERTION POINT ASSIGNMENTS", "FRAME LOADS - DISTRIBUTED"


def compute_deflection(inertia, length=4):
    return length**3 / (3 * E * inertia)


def test_a_beam_is_deep_upward_and_a_column_along_x(tmp_path):
    tip = compute_displacements(tmp_path, *BEAM, force("b", "F1=1 F2=1 F3=1 M1=1"))["b"]
    assert tip[:4] == approx([4 / (E * A), compute_deflection(I22), compute_deflection(I33), 4 / (G * J)])
    assert compute_displacements(tmp_path, *COLUMN, force("b", "F1=1 F2=1"))["b"][:2] == approx(
        [compute_deflection(I33), compute_deflection(I22)]
    )


@pytest.mark.parametrize(
    "axes",
    [
        ("FRAME LOCAL AXES ASSIGNMENTS 1 - TYPICAL", "Frame=ab Angle=30"),
        (
            "FRAME LOCAL AXES ASSIGNMENTS 2 - ADVANCED",
            f'Frame=ab LocalPlane=12 PlOption1="User Vector" PlVecX={3**0.5} PlVecY=1 PlVecZ=7',
        ),
        (
            "FRAME LOCAL AXES ASSIGNMENTS 2 - ADVANCED",
            f'Frame=ab LocalPlane=13 PlOption1="User Vector" PlVecX=-1 PlVecY={3**0.5} PlVecZ=0',
        ),
    ],
)
def test_axes_rotate_by_the_right_hand_rule(tmp_path, axes):
    cos, sin = 3**0.5 / 2, 0.5
    tip = compute_displacements(tmp_path, *COLUMN, axes, force("b", "F1=1"))["b"]
    assert tip[:2] == approx(
        [
            cos**2 * compute_deflection(I33) + sin**2 * compute_deflection(I22),
            cos * sin * (compute_deflection(I33) - compute_deflection(I22)),
        ]
    )


def test_modifiers_of_a_section_and_of_a_frame_multiply(tmp_path):
    results = results_of(
        tmp_path,
        (SECTIONS, "SectionName=R Material=C Shape=Rectangular t3=0.6 t2=0.4 I3Mod=0.5 MMod=3 WMod=2"),
        *cantilever(section="R"),
        ("FRAME PROPERTY MODIFIERS", "Frame=ab I33Mod=0.7 AS2Mod=0.5 AS3Mod=0 MassMod=0.5"),
        force("b", "F2=1 F3=1"),
    )
    assert results.static["Q"].nodes["b", "uz"] == approx(compute_deflection(0.35 * 0.0072) + 4 / (G * 0.1))
    assert results.static["Q"].nodes["b", "uy"] == approx(compute_deflection(0.0032))
    assert results.total_mass["x"] == approx(1.5 * DENSITY * 0.24 * 4)
    assert results.static["Dead"].base["fz"] == approx(2 * DENSITY * GRAVITY * 0.24 * 4)


@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_a_rigid_zone_stiffens_bending_but_not_axial_or_torsional_deformation(tmp_path, share):
    offset = OFFSETS, f"Frame=ab LengthI=0.8 LengthJ=0 RigidFactor={share}"
    tip = compute_displacements(tmp_path, *BEAM, offset, force("b", "F1=1 F3=1 M1=1"))["b"]
    assert [tip[0], tip[2], tip[3]] == approx([4 / (E * A), compute_deflection(I33, 4 - 0.8 * share), 4 / (G * J)])


def test_a_release_is_at_the_end_of_a_divided_frame(tmp_path):
    parts = joints(a=(0, 0, 0), b=(4, 0, 0), m=(2, 0, 0)), *frames("ab"), fixed("ab"), force("m", "F3=1")
    propped = compute_displacements(tmp_path, *parts, (RELEASES, "Frame=ab M3J=Yes"))
    assert propped["m", "uz"] == approx(7 * 4**3 / (768 * E * I33))


def test_a_release_acts_at_the_face(tmp_path):
    parts = *BEAM, fixed("b"), (OFFSETS, "Frame=ab LengthI=0.5 LengthJ=0.5 RigidFactor=0")
    parts += (RELEASES, "Frame=ab M3I=Yes M3J=Yes"), (SPREAD, "Frame=ab LoadPat=Q Dir=Gravity FOverLA=2 FOverLB=2")
    assert abs(results_of(tmp_path, *parts).static["Q"].reactions["a", "my"]) == approx(3 * 0.5 + 1 * 0.25)
    assert is_logged(import_log(tmp_path, *parts).approximations, "rigid in both")


def test_partial_fixity_is_a_spring(tmp_path):
    fixity = "FRAME RELEASE ASSIGNMENTS 2 - PARTIAL FIXITY", "Frame=ab M3I=5e4"
    tip = compute_displacements(tmp_path, *BEAM, (RELEASES, "Frame=ab M3I=Yes"), fixity, force("b", "F3=1"))
    assert tip["b", "uz"] == approx(compute_deflection(I33) + 16 / 5e4, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("row", "lever"),
    [
        ('CardinalPt="8 (top center)" Transform=Yes', 0.3),
        ('CardinalPt="8 (top center)" Transform=No', 0),
        ('CardinalPt="2 (bottom center)" Transform=Yes', -0.3),
        ('CardinalPt="10 (centroid)" CoordSys=Local JtOffsetYI=-0.1 JtOffsetYJ=-0.1', 0.1),
        ('CardinalPt="8 (top center)" CoordSys=GLOBAL JtOffsetZI=-0.1 JtOffsetZJ=-0.1', 0.4),
    ],
)
def test_a_pull_above_the_centroid_bends_a_beam_down(tmp_path, row, lever):
    tip = compute_displacements(tmp_path, *BEAM, (INSERTION, f"Frame=ab {row}"), force("b", "F1=1"))["b"]
    assert [tip[0], tip[2]] == approx([4 / (E * A) + 4 * lever**2 / (E * I33), -8 * lever / (E * I33)])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "row", "sag"),
    [
        (SPREAD, "Dir=Gravity FOverLA=1 FOverLB=1", 4**4 / 8),
        (SPREAD, "Dir=Z FOverLA=-1 FOverLB=0", 4**4 / 30),
        (SPREAD, "CoordSys=Local Dir=2 FOverLA=0 FOverLB=-1", 11 * 4**4 / 120),
        (SPREAD, "Dir=Gravity DistType=AbsDist AbsDistA=0 AbsDistB=1 FOverLA=1 FOverLB=1", (4 * 4 - 1) / 24),
        (SPREAD, "Type=Moment Dir=Y MOverLA=1 MOverLB=1", 4**3 / 3),
        ("FRAME LOADS - POINT", "Dir=Gravity RelDist=0.25 Force=1", (3 * 4 - 1) / 6),
        ("FRAME LOADS - POINT", "Type=Moment Dir=Y RelDist=0.25 Moment=1", 4 - 1 / 2),
        ("FRAME LOADS - GRAVITY", "MultiplierZ=-2", 2 * DENSITY * GRAVITY * A * 4**4 / 8),
    ],
)
def test_span_loads_give_the_exact_sag(tmp_path, table, row, sag):
    assert compute_displacements(tmp_path, *BEAM, (table, f"Frame=ab LoadPat=Q {row}"))["b", "uz"] == approx(
        -sag / (E * I33)
    )


def test_a_projected_load_acts_on_the_plan_length(tmp_path):
    load = SPREAD, 'Frame=ab LoadPat=Q Dir="Gravity Proj" FOverLA=1 FOverLB=1'
    assert results_of(tmp_path, *cantilever((4, 0, 3)), load).static["Q"].base["fz"] == approx(4)


def test_a_taper_has_the_flexibility_of_its_depths(tmp_path):
    sections = [f"SectionName={n} Material=C Shape=Rectangular t3={d} t2=0.3" for n, d in (("Deep", 0.8), ("Low", 0.4))]
    taper = "SectionName=T StartSect=Deep EndSect=Low LengthType=Variable VarLength=1 EI33Var=Cubic EI22Var=Linear"
    tip = compute_displacements(
        tmp_path,
        (SECTIONS, *sections, "SectionName=T Shape=Nonprismatic"),
        ("FRAME SECTION PROPERTIES 05 - NONPRISMATIC", taper),
        *cantilever(section="T"),
        force("b", "M2=1"),
    )
    assert tip["b", "ry"] == approx(12 / (E * 0.3) * 4 / (2 * 0.4) * (1 / 0.4**2 - 1 / 0.8**2), rel=1e-3)


@pytest.mark.parametrize(("row", "count"), [("AtJoints=Yes", 2), ("AtFrames=Yes", 4), ("NumSegments=3", 6)])
def test_frames_are_divided_as_the_file_specifies(tmp_path, row, count):
    cross = joints(a=(0, 0, 0), b=(4, 0, 3), c=(4, 0, 0), d=(0, 0, 3)), *frames("ab", "cd"), fixed("ac")
    mesh = "FRAME AUTO MESH ASSIGNMENTS", *(f"Frame={name} AutoMesh=Yes {row}" for name in ("ab", "cd"))
    assert len(tables_of(tmp_path, *cross, mesh)["frames"]) == count


def test_a_skew_roller_slides_along_its_own_axis(tmp_path):
    axes = "JOINT LOCAL AXES ASSIGNMENTS 1 - TYPICAL", "Joint=b AngleA=30 AngleB=0 AngleC=0"
    tip = compute_displacements(tmp_path, *COLUMN, axes, (RESTRAINTS, "Joint=b U2=Yes"), force("b", "F1=1"))["b"]
    cos, sin = math.cos(math.pi / 6), 0.5
    slide = cos / (cos**2 / compute_deflection(I33) + sin**2 / compute_deflection(I22))
    assert [tip[0], tip[1]] == approx([slide * cos, slide * sin], rel=1e-5)


def test_springs_at_joints_and_along_frames(tmp_path):
    spring = "JOINT SPRING ASSIGNMENTS 1 - UNCOUPLED", "Joint=b CoordSys=GLOBAL U3=500"
    bed = "FRAME SPRING ASSIGNMENTS", 'Frame=ab Type=Simple Stiffness=100 Dir1Type="Object Axes" Dir=2'
    assert compute_displacements(tmp_path, *BEAM, spring, bed, force("b", "F3=1"))["b", "uz"] == approx(
        1 / (1 / compute_deflection(I33) + 700)
    )


def test_a_section_that_is_only_named_needs_the_steel_tables_or_filling_in(tmp_path, monkeypatch):
    text = whole((SECTIONS, 'SectionName=W14X90 Material=C Shape="I/Wide Flange"'), *cantilever(section="W14X90"))
    assert read_text(tmp_path, text)[0]["sections"]["W14X90"]["I33"] == approx(999 * 0.0254**4)
    monkeypatch.setattr("femrs.importers.csi.steel_shapes._load_aisc_tables", dict)
    tables, log = read_text(tmp_path, text)
    assert tables["groups"]["W14X90"] == {"frames": ["ab"]} and is_logged(log.warnings, 'pip install ".[steel]"')
