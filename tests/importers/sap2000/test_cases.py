"""Units, the mass source, cases and combinations, on a column with a mass at its top."""

import math

import pytest
from pytest import approx

from tests.importers.sap2000.samples import (
    CASES,
    COLUMN,
    DENSITY,
    GRAVITY,
    HEAD,
    I22,
    I33,
    MASSES,
    MATERIALS,
    STATIC,
    A,
    E,
    force,
    import_log,
    is_logged,
    read_text,
    results_of,
    run,
    tables_of,
    whole,
)

OWN = DENSITY * A * 4
TOP = 10 + OWN / 2
KX, KY = 3 * E * I33 / 4**3, 3 * E * I22 / 4**3
STICK = [*COLUMN, (MASSES, "Joint=b CoordSys=GLOBAL Mass1=10 Mass2=10"), force("b", "F3=-49.03325")]
USER = "FUNCTION - RESPONSE SPECTRUM - USER", "Name=F Period=0 Accel=0.5 FuncDamp=0.05", "Name=F Period=0.01 Accel=0.5"


def quake(general="ConstDamp=0.05", loads=("LoadName=U1 TransAccSF=9.81",), function=USER, modal=""):
    return [
        (CASES, f"Case=Modal Type=LinModal {modal}", "Case=E Type=LinRespSpec ModalCase=Modal"),
        ("CASE - MODAL 1 - GENERAL", "Case=Modal ModeType=Eigen MaxNumModes=3"),
        ("CASE - RESPONSE SPECTRUM 1 - GENERAL", f"Case=E {general}"),
        ("CASE - RESPONSE SPECTRUM 2 - LOAD ASSIGNMENTS", *(f"Case=E Function=F {row}" for row in loads)),
        function,
    ]


def second_order(kind="P-Delta"):
    return [
        (CASES, "Case=PD Type=NonStatic InitialCond=Zero"),
        (STATIC, "Case=PD LoadName=Q LoadSF=10"),
        ("CASE - STATIC 4 - NONLINEAR PARAMETERS", f"Case=PD GeoNonLin={kind}"),
    ]


@pytest.mark.parametrize(
    ("given", "force", "length", "metres"),
    [("Kip, in, F", "kip", "in", 0.0254), ("Tonf, cm, C", "tonf", "cm", 0.01), ("lb, ft, F", "lbf", "ft", 0.3048)],
)
def test_a_weight_is_a_mass_by_gravity_in_the_files_units(tmp_path, given, force, length, metres):
    weight = "JOINT ADDED MASS BY WEIGHT ASSIGNMENTS", "Joint=b CoordSys=GLOBAL Weight1=100"
    tables = read_text(tmp_path, whole(*COLUMN, weight).replace("KN, m, C", given))[0]
    assert tables["units"] == {"force": force, "length": length}
    assert tables["masses"]["b"] == {"ux": approx(100 * metres / GRAVITY)}


def test_a_file_with_no_units_is_given_none(tmp_path):
    assert "units" not in read_text(tmp_path, whole(*STICK, head=HEAD[1:]))[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "rows", "mass"),
    [
        ("MASS SOURCE", ["Elements=Yes Masses=Yes Loads=No LoadPat=Q Multiplier=1"], OWN + 10),
        ("MASS SOURCE", ["Elements=No Masses=No Loads=Yes LoadPat=Dead", "LoadPat=Q Multiplier=0.4"], OWN + 2),
        ("MASS SOURCE", ["Elements=Yes Masses=No Loads=Yes LoadPat=Dead Multiplier=1"], 2 * OWN),
        ("MASS SOURCE", ["MassSource=A Elements=Yes", "MassSource=B Elements=No IsDefault=Yes"], 10),
        ("MASSES 1 - MASS SOURCE", ["MassFrom=Loads LoadCase=Q Multiplier=1"], 5),
        ("MASSES 1 - MASS SOURCE", ["MassFrom=All LoadCase=Q Multiplier=1"], OWN + 15),
    ],
)
def test_the_mass_source_sets_the_mass_and_leaves_the_weight(tmp_path, table, rows, mass):
    results = results_of(tmp_path, *STICK, (table, *rows))
    assert results.total_mass["x"] == approx(mass)
    assert results.static["Dead"].base["fz"] == approx(OWN * GRAVITY)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("general", "loads", "shares"),
    [
        ("ModalCombo=CQC", ["LoadName=U1 TransAccSF=9.81"], [1, 0]),
        ("ModalCombo=SRSS", ["LoadName=U2 TransAccSF=4.905"], [0, 0.5]),
        ("ModalCombo=ABS", ["LoadName=U1 Angle=60 TransAccSF=9.81"], [0.5, 3**0.5 / 2]),
        ("DirCombo=SRSS", ["LoadName=U1 TransAccSF=2.943", "LoadName=U2 TransAccSF=9.81"], [0.3, 1]),
        ("ConstDamp=0.02", ["LoadName=U1 TransAccSF=9.81"], [(2.31 - 0.41 * math.log(2)) / 1.65013, 0]),
    ],
)
def test_a_flat_spectrum_gives_mass_times_acceleration(tmp_path, general, loads, shares):
    base = results_of(tmp_path, *STICK, *quake(general, loads)).responses["E"].base
    assert [base["fx"], base["fy"]] == approx([share * TOP * 0.5 * 9.81 for share in shares], rel=1e-5, abs=1e-6)


def test_a_functions_file_is_read_from_beside_the_model(tmp_path):
    function = "FUNCTION - RESPONSE SPECTRUM - FROM FILE", r'Name=F FileName="C:\jobs\site.txt" HeaderLines=1'
    assert is_logged(
        import_log(tmp_path, *STICK, *quake(function=function)).omissions, '"site.txt" is not in the folder'
    )
    (tmp_path / "site.txt").write_text("T Sa\n0\t0,2\n4\t0,6\n")
    base = results_of(tmp_path, *STICK, *quake(function=function)).responses["E"].base
    assert base["fx"] == approx(TOP * 9.81 * (0.2 + 0.1 * 2 * math.pi * math.sqrt(TOP / KX)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parts", "words"),
    [
        (quake('ModalCombo="10 Percent"'), "10 Percent"),
        (quake("ModalCombo=GMC GMCf2=33"), "rigid response"),
        (quake("DampingType=Interpolated"), "damping varies"),
        ([*quake(), ("CASE - RESPONSE SPECTRUM 5 - DAMPING OVERRIDES", "Case=E Mode=1 Damping=0.2")], "damping varies"),
        (quake(loads=["LoadName=R3 RotAccSF=1"]), "not accelerations in U1, U2 or U3"),
        ([(CASES, "Case=E Type=LinDirHist")], "LinDirHist"),
        ([(CASES, "Case=E Type=LinStatic"), (STATIC, "Case=E LoadType=Accel LoadName=UX")], "acceleration or"),
        ([*second_order(), (CASES, "Case=E Type=LinStatic InitialCond=PD"), (STATIC, "Case=E LoadName=Q")], '"PD"'),
    ],
)
def test_a_case_that_femrs_cannot_run_is_listed_and_the_rest_runs(tmp_path, parts, words):
    combination = "COMBINATION DEFINITIONS", "ComboName=C CaseName=Dead", "ComboName=C CaseName=E"
    tables, log = read_text(tmp_path, whole(*STICK, *parts, combination))
    results = run(tables)
    assert list(results.static) == ["Dead", "Q"] and not results.responses and not results.combinations
    assert is_logged(log.omissions, words)[0] and is_logged(log.omissions, "Combinations") and not log.warnings


@pytest.mark.parametrize(
    "part",
    [
        ("FRAME LOADS - TEMPERATURE", "Frame=ab LoadPat=Q Type=Temperature Temp=20"),
        ("JOINT LOADS - GROUND DISPLACEMENT", "Joint=a LoadPat=Q U3=-0.1"),
        ("LOAD PATTERN DEFINITIONS", "LoadPat=Q AutoLoad=UBC97"),
        ("LOAD PATTERN DEFINITIONS", "LoadPat=Q NotBasePat=Dead NotRatio=0.002"),
    ],
)
def test_a_case_with_an_unsupported_load_is_dropped(tmp_path, part):
    tables, log = read_text(tmp_path, whole(*STICK, part))
    assert list(tables["loads"]) == ["Dead"] and is_logged(log.omissions, 'Case "Q"')


def test_modes_after_a_p_delta_case_are_softened(tmp_path):
    results = results_of(tmp_path, *STICK, *second_order(), *quake(modal="InitialCond=PD"))
    load = 490.3325
    angle = 4 * math.sqrt(load / (E * I22))
    k = load / 4 * angle / (math.tan(angle) - angle)
    assert k < 0.96 * KY and results.modes.period[0] == approx(2 * math.pi * math.sqrt(TOP / k), rel=1e-3)


def test_combinations_nest_and_a_spectrum_case_acts_with_both_signs(tmp_path):
    rows = "ComboName=G CaseName=Dead ScaleFactor=1.2", "ComboName=U CaseName=G ScaleFactor=2"
    rows += "ComboName=U CaseName=E ScaleFactor=-0.5", "ComboName=Most ComboType=Envelope CaseName=U"
    combinations = tables_of(tmp_path, *STICK, *quake(), ("COMBINATION DEFINITIONS", *rows))["combinations"]
    assert list(combinations) == ["G", "U"] and combinations["U"] == {"loads": {"Dead": 2.4}, "responses": {"E": 0.5}}


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ([("CONNECTIVITY - CABLE", "Cable=1 JointI=a JointJ=b")], "CABLE"),
        ([("JOINT PANEL ZONE ASSIGNMENTS", "Joint=b")], "PANEL ZONE"),
        ([("JOINT SPRING ASSIGNMENTS 2 - COUPLED", "Joint=b U1=5 U2=5 U1U2=2")], "coupling"),
        ([(MATERIALS, "Material=C Temp=400 E1=1e7")], "temperature"),
        ([*second_order("None"), *quake(modal="InitialCond=PD")], "stiffness at the end"),
    ],
)
def test_lost_stiffness_gives_a_warning_with_its_line(tmp_path, parts, words):
    assert is_logged(import_log(tmp_path, *STICK, *parts).warnings, words)[0]
