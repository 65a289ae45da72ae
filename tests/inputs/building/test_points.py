"""A single [x, y], given to a key that takes one point or a list of points."""

import pytest
from pytest import approx

import femrs
from tests.inputs.building.support import FRAME, GRID, WALL, building, expand_building, run

COLUMN = '[columns.extra]\nsection = "post"\n'
POINT_KEYS = {
    "point load": FRAME + "loads.dead.points = [{ load = 1, at = POINT }]",
    "line load": FRAME + "loads.dead.lines = [{ load = 1, along = POINT }]",
    "patch load": FRAME + "loads.dead.patches = [{ load = 1, outline = POINT }]",
    "hole": FRAME + "holes = [POINT]",
    "holes": FRAME + "holes = POINT",
    "outline": GRID + "[floors.f]\noutline = POINT",
    "columns": GRID + COLUMN + "at = POINT",
    "without": GRID + COLUMN + 'at = ["A-1", [3.5, 5.5]]\nwithout = POINT',
    "beams": GRID + '[beams.b]\nsection = "beam"\nalong = POINT',
    "braces": GRID + '[braces.b]\nsection = "beam"\nalong = POINT',
    "wall": GRID + '[walls.w]\nsection = "wall"\nalong = POINT',
    "web": GRID + WALL + "webs = [POINT]",
    "opening": GRID + WALL + "openings = [{ width = 1, height = 2, on = POINT }]",
    "leg section": GRID + WALL + 'sections = [{ section = "wall", on = POINT }]',
    "outrigger": GRID + '[outriggers.o]\nsection = "wall"\nbetween = [POINT]',
    "outriggers": GRID + '[outriggers.o]\nsection = "wall"\nbetween = POINT',
    "diaphragm": FRAME + "[diaphragms.d]\nz = 3\noutline = POINT",
}
SINGLE_POINT_KEYS = ("point load", "columns", "without")


def get_error(parts):
    with pytest.raises(femrs.InputError) as caught:
        expand_building(parts)
    return caught.value.problem


@pytest.mark.parametrize("point", ["[3.5, 5.5]", '[3.5, "550 cm"]'])
@pytest.mark.parametrize("key", SINGLE_POINT_KEYS)
def test_a_pair_with_a_decimal_point_is_one_point(key, point):
    parts = POINT_KEYS[key]
    assert expand_building(parts.replace("POINT", point)) == expand_building(parts.replace("POINT", "[[3.5, 5.5]]"))


def test_a_point_load_at_coordinates_sets_the_center_of_mass():
    floor = '[floors.f]\noutline = ["A-1", "C-1", "C-2", "A-2"]\nloads.dead.points = [{ at = [3.5, 5], load = 100 }]'
    results = run(GRID + COLUMN + 'at = "A..C-1..2"\n' + floor, 1, modes=1)
    assert results.floors.center_of_mass["L1"] == approx([3.5, 5])
    assert results.static["dead"].base["fz"] == approx(100)


@pytest.mark.parametrize("key", [key for key in POINT_KEYS if key not in SINGLE_POINT_KEYS])
def test_one_point_where_several_are_needed_shows_the_nested_form(key):
    problem = get_error(POINT_KEYS[key].replace("POINT", "[3.5, 5.5]"))
    assert "[[" in problem
    assert "may also be" not in problem


@pytest.mark.slow
@pytest.mark.parametrize("point", ["[1, 2]", "[30, 50]", "[-3, 5]", '["3 m", "5 m"]', "[0.5, 0, 6, 0]"])
@pytest.mark.parametrize("key", POINT_KEYS)
def test_an_ambiguous_list_shows_the_nested_form(key, point):
    problem = get_error(POINT_KEYS[key].replace("POINT", point))
    assert "[[" in problem
    assert "may also be" not in problem


def test_whole_numbers_are_still_the_names_of_points():
    nodes = expand_building("[grids.g]\npoints = { 3 = [0, 1], 5 = [6, 1] }\n" + COLUMN + "at = [3, 5]", 1)["nodes"]
    assert [nodes["3/L1"], nodes["5/L1"]] == [[0, 1, 3], [6, 1, 3]]


def test_python_takes_a_single_pair_and_keeps_it_as_written():
    model = building("", 1)
    model.add_columns("post", (3.0, 5.0), "post")
    assert model.to_dict()["columns"]["post"]["at"] == [3.0, 5.0]
    assert list(model.expand().to_dict()["nodes"].values()) == [[3, 5, 0], [3, 5, 3]]


def test_a_bad_item_of_a_list_is_not_told_to_be_a_list():
    with pytest.raises(femrs.InputError, match=r"values\[1\]: .*never negative\.$"):
        building("").add_spectrum("s", unit="g", periods=[0, 1], values=[0.5, -0.5])
