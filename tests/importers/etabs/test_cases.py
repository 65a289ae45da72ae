"""Loads, mass and cases."""

import math

import pytest
from pytest import approx

from tests.importers.etabs.samples import (
    COLUMN,
    GRAVITY,
    OFFICE,
    TABLE,
    E,
    G,
    is_logged,
    read_text,
    results_of,
    run,
    tables_of,
    whole,
)

FLEXIBILITY = 4**3 / (3 * E * 0.0072) + 4 / (G * 0.2)  # of the column, along X
ON_TOP = 'MASSSOURCE "M" INCLUDEELEMENTS "No"\nPOINTASSIGN "1" "L1" MASSUXUY 20'
CASE = 'LOADCASE "R" TYPE "Response Spectrum"\nLOADCASE "R" ACCEL "U1" FUNC "F" SF 2'
FLAT = 'FUNCTION "F" FUNCTYPE "SPECTRUM" DAMPRATIO 0.05 TIMEVAL "0 1.5 0.01 1.5"'


@pytest.mark.parametrize(
    ("load", "force", "station"),
    [
        ('"UNIFF" FVAL 2', 12, 3),
        ('"TRAPF" FSTART 0 FEND 4 RDSTART 0.5 RDEND 1', 6, 5),
        ('"POINTF" FVAL 7 RDIST 0.25', 7, 1.5),
        ('"UNIFF" DIR "2" FVAL -2', 12, 3),
    ],
)
def test_a_line_load_keeps_its_resultant(tmp_path, load, force, station):
    base = results_of(tmp_path, TABLE, f'LINELOAD "B1" "L1" LC "Q" TYPE {load}').static["Q"].base
    assert (base["fz"], base["my"]) == approx((force, -force * station))


def test_a_projected_load_acts_on_the_length_in_plan(tmp_path):
    brace = 'LINE "D" BRACE "1" "2" 1\nLINEASSIGN "D" "L1" SECTION "R"\n'
    brace += 'LINELOAD "D" "L1" LC "Q" TYPE "UNIFF" DIR "GRAVPROJ" FVAL 2'
    assert results_of(tmp_path, TABLE, brace).static["Q"].base["fz"] == approx(12)


@pytest.mark.parametrize(
    ("source", "weight"),
    [
        ("", 12 + 2 * GRAVITY),
        ('MASSSOURCE "M" INCLUDEELEMENTS "No" INCLUDEADDEDMASS "No" INCLUDELOADS "Yes"', 12 + 50),
        ('MASSSOURCE "M" INCLUDEELEMENTS "Yes" INCLUDEADDEDMASS "No" INCLUDELOADS "Yes"', 2 * 12 + 50),
        ('MASSOPTIONS SOURCE "LOADS"\nMASSOPTIONS LOAD "Q" FACTOR 0.3', 30),
        ('LINEASSIGN "C1" "L1" PROPMODM 0.5 PROPMODW 3', 6 + 2 * GRAVITY),
    ],
)
def test_the_mass_source_sets_the_period(tmp_path, source, weight):
    loads = 'POINTASSIGN "1" "L1" MASSUXUY 2\nPOINTLOAD "1" "L1" LC "Q" FZ -100\n'
    loads += 'MASSSOURCELOAD "M" "Dead" 1\nMASSSOURCELOAD "M" "Q" 0.5'
    period = results_of(tmp_path, COLUMN, loads, source, 'LOADCASE "Modal" TYPE "Modal - Eigen"').modes.period
    assert period[1] == approx(2 * math.pi * math.sqrt(weight / GRAVITY * FLEXIBILITY))


def test_a_frames_mass_is_at_its_ends_however_it_is_divided(tmp_path):
    masses = tables_of(tmp_path, TABLE, 'LINELOAD "B1" "L1" LC "Q" TYPE "POINTF" FVAL 7 RDIST 0.25')["masses"]
    assert sorted(masses) == sorted(f"{n}@{level}" for n in (1, 2, 3, 4) for level in ("Base", "L1"))


@pytest.mark.parametrize(("lumped", "joint"), [("Yes", "1@L1"), ("No", "5@L1")])
def test_mass_between_storeys_goes_to_the_nearest_storey(tmp_path, lumped, joint):
    source = f'MASSSOURCE "M" INCLUDEELEMENTS "No" LUMPATSTORIES "{lumped}"'
    masses = tables_of(tmp_path, COLUMN, source, 'POINT "5" 0 0 1\nPOINTASSIGN "5" "L1" MASSUXUY 3')["masses"]
    assert masses == {joint: {"ux": 3, "uy": 3}}


def test_p_delta_softens_a_cantilever_by_the_beam_column_formula(tmp_path):
    loads = 'LOADPATTERN "P"\nPOINTLOAD "1" "L1" LC "P" FZ -1000\nPOINTLOAD "1" "L1" LC "Q" FX 1\n'
    loads += 'LINEASSIGN "C1" "L1" PROPMODA2 0\nPDELTA METHOD "ITERATIVE"\nPDELTA LOAD "P" FACTOR 2'
    k = math.sqrt(2000 / (E * 0.0072))
    displacement = results_of(tmp_path, COLUMN, loads).static["Q"].nodes["1@L1", "ux"]
    assert displacement == approx((math.tan(4 * k) - 4 * k) / (2000 * k), rel=1e-3)


def test_p_delta_from_the_mass_takes_its_weight_over_the_height(tmp_path):
    parts = COLUMN, ON_TOP, 'POINTLOAD "1" "L1" LC "Q" FX 1\nPDELTA METHOD "NONITERATIVE"'
    displacement = results_of(tmp_path, *parts, 'POINTASSIGN "1" "L1" DIAPH "D1"').static["Q"].nodes["1@L1", "ux"]
    assert displacement == approx(1 / (1 / FLEXIBILITY - 20 * GRAVITY / 4))
    assert tables_of(tmp_path, *parts)["loads"]["weight of the mass"] == {"nodes": {"1@L1": {"fz": -20 * GRAVITY}}}


@pytest.mark.parametrize("case", [CASE, 'RSCASE "R" DAMP 0.05 ANG 0\nRSCASE "R" FUNC1 "F" SF1 2'])
def test_a_spectrum_case_gives_mass_times_acceleration(tmp_path, case):
    base = results_of(tmp_path, COLUMN, ON_TOP, FLAT, case).responses["R"].base
    assert (base["fx"], base["fy"]) == approx((20 * 3, 0))


def test_a_function_file_is_read_from_beside_the_model_or_its_case_is_listed(tmp_path):
    text = whole(COLUMN, ON_TOP, CASE, r'FUNCTION "F" FUNCTYPE "SPECTRUM" FILE "d:\jobs\site.txt" DATATYPE "T&V"')
    tables, log = read_text(tmp_path, text)
    assert "responses" not in tables and is_logged(log.omissions, "site.txt")
    (tmp_path / "Site.TXT").write_text("T Sa\n0 1.5\n4 1.5\n")
    assert run(read_text(tmp_path, text)[0]).responses["R"].base["fx"] == approx(60)


@pytest.mark.parametrize(
    "more", [f'{FLAT}\nLOADCASE "R" MODECOMBO "10 Percent"', 'FUNCTION "F" FUNCTYPE "SPECTRUM" SPECTYPE "ASCE716" SS 1']
)
def test_a_case_that_cannot_run_is_listed_with_its_combinations(tmp_path, more):
    tables, log = read_text(tmp_path, whole(COLUMN, ON_TOP, CASE, more, 'COMBO "U" LOADCASE "R" SF 1'))
    assert not {"responses", "combinations"} & tables.keys()
    assert is_logged(log.omissions, 'Spectrum case "R"') and is_logged(log.omissions, "Combinations")
    assert not log.warnings


def test_a_spectrum_case_with_no_mass_is_listed(tmp_path):
    tables, log = read_text(tmp_path, whole(COLUMN, FLAT, CASE, 'MASSSOURCE "M" INCLUDEELEMENTS "No"'))
    assert is_logged(log.omissions, "no modes") and not run(tables).responses


def test_an_eccentricity_ratio_is_a_mass_shift_and_is_logged(tmp_path):
    tables, log = read_text(tmp_path, OFFICE)
    assert tables["responses"]["RX"]["accidental_torsion"] == "mass-shift"
    assert is_logged(log.approximations, "eccentricity")


def test_combinations_are_flattened(tmp_path):
    cases = 'POINTLOAD "1" "L1" LC "Q" FX 1\nLOADCASE "G" TYPE "Linear Static"\nLOADCASE "G" LOADPAT "Dead" SF 2\n'
    cases += 'COMBO "A" LOADCASE "G" SF 3\nCOMBO "A" LOAD "Q" SF 1\n'
    cases += 'COMBO "B" LOADCOMBO "A" SF -1\nCOMBO "B" LOADCASE "R" SF -1'
    combinations = tables_of(tmp_path, COLUMN, ON_TOP, FLAT, CASE, cases)["combinations"]
    assert combinations["B"] == {"loads": {"Dead": -6, "Q": -1}, "responses": {"R": 1}}


def test_a_seismic_coefficient_gives_the_base_shear_and_each_step_its_torque(tmp_path):
    quake = 'SEISMIC "Q" "User Coefficient" DIR "X Y+ECC" ECC 0.05 TOPSTORY "L1" BOTTOMSTORY "Base" SHEARCOEFF 0.2'
    static = results_of(tmp_path, TABLE, 'AREAASSIGN "F" "L1" SECTION "Skin" DIAPH "D1"', quake).static
    shear = 0.2 * 25 * (24 * 0.2 + 0.24 * (4 * 2 + 2 * 5.4 + 2 * 3.6))
    assert static["Q (X)"].base["fx"] == approx(-shear)
    assert (static["Q (Y+ECC)"].base["fy"], static["Q (Y+ECC)"].base["mz"]) == approx((-shear, -shear * (3 + 0.3)))


@pytest.mark.parametrize("kind", ["RIGID", "SEMIRIGID"])
def test_floor_by_floor_and_notional_loads(tmp_path, kind):
    slab = f'DIAPHRAGM "D1" TYPE {kind}\nAREAASSIGN "F" "L1" SECTION "Skin" DIAPH "D1"'
    loads = 'WIND "Q" USERLOAD SET "1" "L1" "D1" FX 10 MZ 4 XLOC 0 YLOC 1\n'
    loads += 'LOADPATTERN "N" NOTIONALLOAD "Dead" NOTIONALFACTOR 0.01 NOTIONALDIR "Y"'
    static = results_of(tmp_path, TABLE, slab, loads).static
    assert (static["Q"].base["fx"], static["Q"].base["mz"]) == approx((-10, 10 - 4))
    assert static["N"].base["fy"] == approx(-0.01 * static["Dead"].base["fz"])


def test_a_pattern_with_an_unsupported_load_is_dropped_with_a_warning_if_it_gives_mass(tmp_path):
    loads = 'POINTLOAD "1" "L1" LC "Q" FZ -1\nLINELOAD "C1" "L1" LC "Q" TYPE "TEMP" T 30'
    tables, log = read_text(tmp_path, whole(COLUMN, loads))
    assert "Q" not in tables["loads"] and is_logged(log.omissions, "TEMP") and not log.warnings
    source = 'MASSSOURCE "M" INCLUDELOADS "Yes"\nMASSSOURCELOAD "M" "Q" 1'
    assert is_logged(read_text(tmp_path, whole(COLUMN, loads, source))[1].warnings, "mass")
