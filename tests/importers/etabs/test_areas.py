"""Walls and floors: their meshes, and where their loads go."""

import math
import random

import pytest
import shapely
from pytest import approx

from tests.importers.etabs.samples import (
    FIXED,
    OFFICE,
    TABLE,
    WALL,
    E,
    G,
    is_logged,
    read_text,
    results_of,
    run,
    tables_of,
    whole,
)

LOAD = 'AREALOAD "F" "L1" TYPE "UNIFF" DIR "GRAV" LC "Q" FVAL 2'


def list_beam_loads(tables):
    return [-tables["loads"]["Q"]["frames"].get(f"B{n}@L1", {"wz": 0})["wz"] for n in (1, 2, 3, 4)]


def test_a_membrane_spans_both_ways_at_45_degrees(tmp_path):
    tables = tables_of(tmp_path, TABLE, 'AREAASSIGN "F" "L1" SECTION "Skin"', LOAD)
    assert list_beam_loads(tables) == approx([2 * 8 / 6, 2 * 4 / 4] * 2, rel=5e-3)


@pytest.mark.parametrize(("angle", "expected"), [(0, [0, 6, 0, 6]), (90, [4, 0, 4, 0])])
def test_a_one_way_floor_spans_along_its_first_axis(tmp_path, angle, expected):
    slab = f'SHELLPROP "Skin" ONEWAYLOADDIST "Yes"\nAREAASSIGN "F" "L1" SECTION "Skin" ANG {angle}'
    assert list_beam_loads(tables_of(tmp_path, TABLE, slab, LOAD)) == approx(expected)


def test_the_office_has_the_right_weight_and_is_connected(tmp_path):
    tables, log = read_text(tmp_path, OFFICE)
    results = run(tables)
    columns, beams = 0.2 * 2 * 6.5, 0.18 * (4 * 5.75 + 3.55 + 3.6)
    wall, slab, deck = 0.25 * (4 * 6.5 - 2.2), 0.2 * 21, 24 * (0.08 + 0.06 / 2)
    weight = 24.516625 * (columns + beams + wall + slab + deck) + 0.1 * 24 + 5 * 4
    assert results.static["Dead"].base["fz"] == approx(weight)
    assert results.total_mass["x"] == approx((weight + 0.25 * (3 * 21 + 24)) / 9.80665)
    assert not results.warnings and not log.warnings
    assert list(tables["piers"]) == ["P1@First", "P1@Roof"]


@pytest.mark.parametrize("mesh", ["", 'OBJMESHTYPE "AUTOMESH" MAXMESHSIZE 0.5'])
def test_a_slender_wall_bends_as_a_beam_and_its_pier_carries_the_load(tmp_path, mesh):
    wall = f'POINT "2" 1 0\nAREAASSIGN "W" "L1" PIER "P" PROPMODF22 0.5 {mesh}\nMATERIAL "C" U 0'
    couple = 'POINTLOAD "1" "L1" LC "Q" FZ 100\nPOINTLOAD "2" "L1" LC "Q" FZ -100\n'
    static = results_of(tmp_path, WALL, wall, couple).static["Q"]
    assert static.nodes["1@L1", "ux"] == approx(100 * 4**2 / (2 * E * 0.5 * 0.2 / 12), rel=0.02)
    assert abs(static.piers["P@L1", "bottom", "M3"]) == approx(100)


def test_new_joints_at_the_foot_of_a_wall_are_restrained_like_its_corners(tmp_path):
    tables = tables_of(tmp_path, WALL, 'AREAASSIGN "W" "L1" MESHHORIZ 6 MESHVERT 4')
    feet = [name for name, (_, _, z) in tables["nodes"].items() if z == 0]
    assert (len(feet), len(tables["shells"])) == (7, 24)
    assert list(tables["supports"]) == feet


def test_a_slab_on_four_edges_matches_timoshenkos_deflection(tmp_path):
    square = 'POINT "3" 6 6\nPOINT "4" 0 6\nSHELLPROP "Slab" SLABTHICKNESS 0.06\nAUTOMESHOPTIONS FLOORMESHMAXSIZE 0.5\n'
    square += "".join(f'POINTASSIGN "{n}" "L1" RESTRAINT "UX UY UZ"\n' for n in (1, 2, 3, 4))
    results = results_of(tmp_path, square, 'AREAASSIGN "F" "L1" SECTION "Slab" ADDRESTRAINT "Yes"', LOAD)
    rigidity = E * 0.06**3 / (12 * (1 - 0.25**2))
    assert results.static["Q"].nodes[:, "uz"].min() == approx(-0.00406 * 2 * 6**4 / rigidity, rel=0.015)


def test_a_mat_on_area_springs_settles_evenly(tmp_path):
    mat = 'AREASPRING "Soil" U1 100 U2 100 U3 1000\nAREAASSIGN "F" "Base" SECTION "Slab" SPRINGPROP "Soil"'
    assert results_of(tmp_path, mat).static["Dead"].nodes[:, "uz"] == approx(-25 * 0.2 / 1000)


def test_a_drop_panel_replaces_the_slab_and_the_weight_of_a_waffle_slab_includes_its_ribs(tmp_path):
    waffle = 'SHELLPROP "Slab" SLABTYPE "Waffle" OVERALLDEPTH 0.5 SLABRIBWIDTHTOP 0.2 SLABRIBSPACING1 1'
    drop = (
        'SHELLPROP "Drop" MATERIAL "C" SLABTYPE "Drop" SLABTHICKNESS 0.5\nPOINT "a" 2 0\nPOINT "b" 2 2\nPOINT "c" 0 2\n'
    )
    drop += 'AREA "D" FLOOR 4 "1" "a" "b" "c"\nAREAASSIGN "F" "L1" SECTION "Slab"\nAREAASSIGN "D" "L1" SECTION "Drop"'
    bare, static = results_of(tmp_path, TABLE).static, results_of(tmp_path, TABLE, waffle, drop, LOAD).static
    assert static["Dead"].base["fz"] - bare["Dead"].base["fz"] == approx(25 * (4 * 0.5 + 20 * (0.2 + 0.3 * 0.36)))
    assert static["Q"].base["fz"] == approx(48)


def test_an_opening_may_cut_a_slab_in_two(tmp_path):
    slot = "".join(f'POINT "s{n}" {x} {y}\n' for n, (x, y) in enumerate([(2, -1), (3, -1), (3, 5), (2, 5)]))
    slot += 'AREA "H" AREA 4 "s0" "s1" "s2" "s3"\nAREAASSIGN "H" "L1" OPENING "Yes"\nAREAASSIGN "F" "L1" SECTION "Slab"'
    assert results_of(tmp_path, TABLE, slot, LOAD).static["Q"].base["fz"] == approx(2 * 20)


def test_a_ramp_and_a_gable_are_meshed_into_their_frames(tmp_path):
    ramp = 'AREA "R" RAMP 4 "1" "2" "3" "4" 1 1 0 0\nAREAASSIGN "R" "L1" SECTION "Slab"\nPOINT "5" 3 0\n'
    gable = 'AREA "G" PANEL 3 "1" "2" "5" 1 1 0\nAREAASSIGN "G" "L2" SECTION "Wall" OBJMESHTYPE "AUTOMESH"'
    bare, results = results_of(tmp_path, TABLE), results_of(tmp_path, TABLE, ramp, gable)
    added = results.static["Dead"].base["fz"] - bare.static["Dead"].base["fz"]
    assert added == approx(5 * (6 * math.hypot(4, 4) + 9), rel=1e-4)
    assert not [warning for warning in results.warnings if "joined" in warning]


def test_a_spandrel_label_on_two_walls_gives_two_spandrels(tmp_path):
    walls = "".join(
        f'AREA "S{a}" PANEL 4 "{a}" "{b}" "{b}" "{a}" 1 1 0 0\nAREAASSIGN "S{a}" "L1" SECTION "Wall" SPANDREL "S"\n'
        for a, b in ((1, 2), (2, 3))
    )
    assert list(results_of(tmp_path, TABLE, walls).static["Dead"].spandrels.names) == ["S@L1:1", "S@L1:2"]


def test_a_joint_can_leave_its_areas_diaphragm(tmp_path):
    slab = 'AREAASSIGN "F" "L1" SECTION "Skin" DIAPH "D1"\nPOINTASSIGN "4" "L1" DIAPH DISCONNECTED'
    floor = tables_of(tmp_path, TABLE, slab)["diaphragms"]["L1"]
    assert (floor["nodes"], floor["rigid"]) == (["1@L1", "2@L1", "3@L1"], True)
    assert not tables_of(tmp_path, TABLE, slab, 'DIAPHRAGM "D1" TYPE SEMIRIGID')["diaphragms"]["L1"]["rigid"]


def test_a_membrane_wall_shears_by_its_modifier(tmp_path):
    wall = 'SHELLPROP "Wall" MODELINGTYPE "Membrane" F12MOD 0.001\nMASSSOURCE "M" INCLUDEELEMENTS "No"'
    push = 'POINTLOAD "1" "L1" LC "Q" FX 5\nPOINTLOAD "2" "L1" LC "Q" FX 5'
    nodes = results_of(tmp_path, WALL, wall, push).static["Q"].nodes
    assert nodes["1@L1", "ux"] == approx(10 * 4 / (0.001 * G * 1.2), rel=0.02)


def test_transformed_offsets_of_areas_give_a_warning(tmp_path):
    slab = 'AREAASSIGN "F" "L1" SECTION "Slab" CARDINALPOINT "TOP" TRANSFORMSTIFFNESSFOROFFSETS "Yes"'
    assert is_logged(read_text(tmp_path, whole(TABLE, slab))[1].warnings, "insertion points")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_any_floor_on_any_walls_is_joined_and_keeps_its_load(tmp_path, seed):
    draw = random.Random(seed)
    turns = [2 * math.pi * (n + draw.uniform(0, 0.6)) / 6 for n in range(6)]
    rim = [(round(r * math.cos(t), 2), round(r * math.sin(t), 2)) for t in turns for r in [draw.uniform(4, 7)]]
    x, y = round(draw.uniform(-1, 5), 1), round(draw.uniform(-2, 1), 1)
    hole = [(x, y), (x + 1.5, y), (x + 1.5, y + 1.2), (x, y + 1.2)]
    parts = [f'POINT "p{n}" {x} {y}' for n, (x, y) in enumerate(rim + hole)]
    for n in range(6):
        a, b = f'"p{n}"', f'"p{(n + 1) % 6}"'
        parts += [f'POINTASSIGN {a} "Base" {FIXED}', f'LINE "c{n}" COLUMN {a} {a} 1', f'LINE "b{n}" BEAM {a} {b} 0']
        parts += [f'AREA "w{n}" PANEL 4 {a} {b} {b} {a} 1 1 0 0', f'LINEASSIGN "c{n}" "L1" SECTION "R"']
        parts += [draw.choice([f'AREAASSIGN "w{n}" "L1" SECTION "Wall"', f'LINEASSIGN "b{n}" "L1" SECTION "R"'])]
    parts += ['LINE "x" BEAM "p0" "p3" 0\nLINE "y" BEAM "p1" "p4" 0\nAREA "F" FLOOR 6 "p0" "p1" "p2" "p3" "p4" "p5"']
    parts += ['LINEASSIGN "x" "L1" SECTION "R"\nLINEASSIGN "y" "L1" SECTION "R"\nAREA "H" AREA 4 "p6" "p7" "p8" "p9"']
    parts += [f'AREAASSIGN "H" "L1" OPENING "Yes"\nAREAASSIGN "F" "L1" SECTION "{("Slab", "Skin")[seed % 2]}"', LOAD]
    parts += [f'SHELLPROP "Skin" ONEWAYLOADDIST "{("Yes", "No")[seed % 4 // 2]}"']
    results, floor = results_of(tmp_path, *parts), shapely.Polygon(rim) - shapely.Polygon(hole)
    assert results.static["Q"].base["fz"] == approx(2 * floor.area, rel=1e-4)
    assert not [warning for warning in results.warnings if "joined" in warning]


def test_a_rigid_diaphragm_on_restraints_is_replaced_by_supports(tmp_path):
    pins = "".join(f'POINTASSIGN "{n}" "Base" RESTRAINT "UX UY UZ"\n' for n in (1, 2, 3, 4))
    tables = tables_of(tmp_path, TABLE, pins, 'AREAASSIGN "F" "Base" SECTION "Slab" DIAPH "D1"')
    lowest = [node for node, xyz in tables["nodes"].items() if not xyz[2]]
    assert len(lowest) > 4 and all({"ux", "uy", "rz"} <= set(tables["supports"][node]) for node in lowest)
    assert list(tables["diaphragms"]) == ["L1"]


@pytest.mark.parametrize(
    ("line", "kind", "words"),
    [
        ('FRAMESECTION "R" INCLUDEAUTORIGIDZONEAREA "Yes"', "warnings", "rigid zones of slabs"),
        ('SHELLPROP "Slab" MODELINGTYPE "ShellThick" V13MOD 10', "approximations", "v13"),
        ('LINEASSIGN "B1" "L1" RELEASE "M3I"', "approximations", "rigid in both"),
        ('LINEASSIGN "B1" "L1" HINGE "M3" RDISTANCE 0', "omissions", "Hinges"),
    ],
)
def test_differences_from_etabs_are_logged(tmp_path, line, kind, words):
    log = read_text(tmp_path, whole(TABLE, 'AREAASSIGN "F" "L1" SECTION "Slab"', line))[1]
    assert is_logged(getattr(log, kind), words)[0] and len(log.warnings) == (kind == "warnings")
