"""Storeys, grids, columns, beams, braces and outriggers."""

import numpy as np
import pytest
from pytest import approx

import femrs
from tests.inputs.building.support import (
    BEAMS,
    COLUMNS,
    FLOOR,
    FRAME,
    GRID,
    MESHED,
    WALL,
    building,
    expand_building,
    get_frame_ends,
    run,
)


def test_storeys_repeat_and_basements_count_down():
    model = building(FRAME)
    model.set_building(base=-6, storeys=[{"name": "B2..B1", "height": 3}, {"name": "L1..L3", "height": "350 cm"}])
    nodes = model.expand().to_dict()["nodes"]
    assert [nodes[f"C-2/{level}"] for level in ("base", "B2", "B1", "L3")] == [[12, 8, z] for z in (-6, -3, 0, 10.5)]


def test_sections_step_with_height():
    frames = expand_building(GRID + COLUMNS.replace('"column"', '{ "L1..L2" = "column", L3 = "round" }'), 4)["frames"]
    assert [frames.get(f"A-1/L{k}", {}).get("section") for k in (1, 2, 3, 4)] == ["column", "column", "round", None]


def test_skewed_and_rotated_grids():
    grids = """[grids.a]
origin = [10, 0]
angle = 90
x = { A = 2 }
y = { 1 = 3 }
[grids.b]
lines = { S = [[0, 0], [1, 2]], T = [[0, 6], [6, 0]] }
rings.R = { size = [40, 20], count = 4 }
"""
    nodes = expand_building(grids + '[columns.c]\nat = ["A-1", "S-T", "R2", [4.5, 7]]\nsection = "column"', 1)["nodes"]
    positions = [nodes[f"{name}/L1"][:2] for name in ("A-1", "S-T", "R2", "4.5,7")]
    assert np.array(positions) == approx(np.array([[7, 2], [2, 4], [0, 10], [4.5, 7]]))


def test_a_column_rotates_with_the_grid_that_names_it():
    parts = GRID + '[grids.east]\nangle = 30\npoints = { P = [0, 0] }\n[columns.low]\nat = "A-1"\nstoreys = "L1"\n'
    frames = expand_building(parts + 'section = "column"\n[columns.high]\nat = "P"\nstoreys = "L2"\nsection = "column"')
    assert [frame.get("angle", 0) for frame in frames["frames"].values()] == [0, 30]


def test_a_twisting_tower():
    parts = GRID + "twist = 5\n" + COLUMNS + BEAMS + FLOOR
    angles = np.radians([10, 15])
    assert get_frame_ends(expand_building(parts, 3), "C-1/L3") == approx(
        np.c_[12 * np.cos(angles), 12 * np.sin(angles), [6, 9]]
    )
    # One storey, hardly twisted: its leaning columns keep their depth along the grid's x.
    slight, upright = (run(parts.replace("twist = 5", f"twist = {twist}"), 1) for twist in (0.2, 0))
    assert slight.modes.period == approx(upright.modes.period, rel=2e-3)


def test_a_setback():
    upper = '[floors.upper]\noutline = ["A-1", "B-1", "B-2", "A-2"]\nstoreys = "L2"\nloads.dead.area = 5\n'
    posts = '[columns.low]\nat = "C-1..2"\nstoreys = "L1"\nsection = "post"\n'
    posts += '[columns.high]\nat = "A..B-1..2"\nsection = "post"\n'
    results = run(GRID + posts + FLOOR + 'storeys = "L1"\n' + upper)
    assert results.floors.mass.array == approx([96 * 0.7, 48 * 0.5])
    assert results.floors.center_of_mass["L2"] == approx([3, 4])
    assert results.warnings == []


@pytest.mark.parametrize("fraction", [1, 0.5])
def test_rigid_ends_come_from_the_sections_that_meet(fraction):
    frames = expand_building(FRAME, keys=f"rigid_ends = {fraction}")["frames"]
    for name, lengths in {"A-1:B-1/L1": [0.3, 0.3], "A-1:A-2/L1": [0.2, 0.2], "A-1/L1": [0, 0.3]}.items():
        assert frames[name]["rigid_ends"] == approx(fraction * np.array(lengths))


def test_a_transfer_beam_carries_its_column():
    parts = """[columns.ends]
at = [[0, 0], [12, 0]]
storeys = "L1"
section = "post"
[columns.planted]
at = [[4, 0]]
storeys = "L2"
section = "round"
[beams.transfer]
along = [[0, 0], [12, 0]]
storeys = "L1"
section = "post"
pinned = true
[loads.top]
nodes = { "4,0/L2" = { fz = -90 } }
"""
    results = run(parts + '[supports]\n"4,0/L2" = ["uy"]\n', modes=0)
    assert results.static["top"].frames["0,0:12,0/L1.1", "j", "M3"] == approx(90 * 4 * 8 / 12)
    assert results.warnings == []


@pytest.mark.parametrize(
    "pattern, count, horizontal_length", [("diagonal", 1, 6), ("zigzag", 1, 6), ("x", 2, 6), ("chevron", 2, 3)]
)
def test_braces_take_the_storey_shear_by_statics(pattern, count, horizontal_length):
    """The path passes column B, so there are two bays on each of two sides. The columns hardly bend or shorten."""
    sections = '[sections.pin]\nshape = "general"\nmaterial = "light"\nA = 1e3\nI33 = 1e-6\nI22 = 1e-6\nJ = 1e-6\n'
    braces = (
        f'[braces.b]\nalong = ["A-1", "C-1", "C-2", "A-2"]\nclosed = true\nsection = "round"\npattern = "{pattern}"\n'
    )
    push = "[loads.push]\ndiaphragms = { L2 = { fx = 100 } }\n"
    results = run(GRID + sections + COLUMNS.replace('"column"', '"pin"') + FLOOR + braces + push)
    frames = results.static["push"].frames
    forces = [abs(frames[name, "i", "P"]) for name in frames.names if name.startswith("b B-1:")]
    assert forces == approx(
        [100 / 4 / count * np.hypot(horizontal_length, 3) / horizontal_length] * len(forces), rel=5e-3
    )
    assert len(forces) >= 2
    assert results.warnings == []


def test_zigzag_braces_change_sides():
    tables = expand_building(FRAME + '[braces.b]\nalong = ["A-1", "B-1"]\nsection = "post"\npattern = "zigzag"')
    assert [name for name in tables["frames"] if name.startswith("b ")] == ["b A-1:B-1/L1", "b B-1:A-1/L2"]


def test_a_truss_uses_the_beam_that_is_there_as_its_chord():
    beam = '[beams.long]\nalong = ["A-1", "C-1"]\nstoreys = "L2"\nsection = "beam"\n'
    truss = '[outriggers.hat]\nbetween = [["B-1", "A-1"]]\nstoreys = "L2"\nsection = "post"\n'
    model = building(GRID + COLUMNS + FLOOR + beam + truss)
    frames = model.expand().to_dict()["frames"]
    assert {name: frame["section"] for name, frame in frames.items() if ":" in name} == {
        "hat B-1:A-1/L2": "post",
        "hat A-1:B-1/L2": "post",
        "B-1:A-1/L1": "post",
        "A-1:C-1/L2.1": "beam",
        "A-1:C-1/L2.2": "beam",
    }
    assert femrs.check(model) == []


def test_a_beam_is_left_out_along_a_wall():
    frames = expand_building(FRAME + WALL)["frames"]
    assert "A-1:A-2/L1" in frames
    assert not [name for name in frames if name.startswith("B-1:B-2")]


@pytest.mark.parametrize("pinned", ["true", "false"])
def test_beams_in_a_meshed_slab_start_at_the_columns_face(pinned):
    tables = expand_building(GRID + COLUMNS + BEAMS + f"pinned = {pinned}\n" + MESHED, 1)
    assert get_frame_ends(tables, "A-1:B-1/L1.1")[0] == approx([0.3, 0, 3])
    assert tables["frames"]["A-1:B-1/L1.1"].get("releases") == ({"i": ["M2", "M3"]} if pinned == "true" else None)
    linked = np.array([tables["nodes"][node] for node in tables["rigid_links"]["joint B-1/L1"]["nodes"]])
    assert [linked.min(axis=0).tolist(), linked.max(axis=0).tolist()] == [[5.7, 0, 3], [6.3, 0.2, 3]]
