"""Walls, their openings, and their piers and spandrels."""

import pytest
from pytest import approx

import femrs
from tests.inputs.building.support import COLUMNS, FLOOR, GRID, MESHED, WALL, building, expand_building, run, shell_area

PUSH = "[loads.push]\ndiaphragms = { L2 = { fy = 100 } }\n"
PROPPED = GRID + COLUMNS + 'without = "B-1..2"\n'


def wall_with_openings(*openings):
    return WALL + "openings = [" + ", ".join(f'{{ on = ["B-1", "B-2"], {keys} }}' for keys in openings) + "]\n"


def test_a_wall_bends_as_a_cantilever():
    """With no Poisson's effect, which the floors would restrain."""
    model = building("[loads.push]\ndiaphragms = { L8 = { fx = 100 } }", 8)
    model.add_material("plain", E=30e6, nu=0, density=2.5)
    model.add_section("plain", "shell", material="plain", thickness=0.3)
    model.add_wall("w", [[0, 0], [4, 0]], "plain")
    model.add_floor("f", [[0, -1], [4, -1], [4, 1], [0, 1]])
    results = femrs.run(model)
    deflection = 100 * 24**3 / (3 * 30e6 * 0.3 * 4**3 / 12) + 100 * 24 * 1.2 / (15e6 * 1.2)
    assert results.static["push"].diaphragms["L8", "ux"] == approx(deflection, rel=0.01)
    assert abs(results.static["push"].piers["w/L1", "bottom", "M3"]) == approx(2400)


def test_doors_and_windows_take_their_area_out():
    tables = expand_building(
        GRID + wall_with_openings("offset = 2, width = 1, height = 2.2", "offset = 6, width = 2, height = 1, sill = 1")
    )
    assert shell_area(tables) == approx(2 * (24 - 2.2 - 2))
    assert list(tables["coupled_walls"]["spine/L2"]["piers"]) == [f"spine.{k}/L2" for k in (1, 2, 3)]


def test_a_spandrel_reaches_the_sill_of_the_window_over_it():
    door, window = 'width = 1, height = 2.2, storeys = "L1"', 'width = 2, height = 1, sill = 0.9, storeys = "L2"'
    tables = expand_building(GRID + wall_with_openings(door, window))
    assert shell_area(tables, tables["spandrels"]["spine.1/L1"]["shells"]) == approx(0.8 + 0.9)


@pytest.mark.slow
def test_the_legs_of_a_core_share_its_forces():
    """A closed tube under a torque: Bredt's shear flow, T / 2A, runs along each leg."""
    core = '[walls.core]\nalong = ["A-1", "B-1", "B-2", "A-2"]\nclosed = true\nsection = "wall"\nleg_piers = true\n'
    corners = '[columns.corners]\nat = "A..B-1..2"\nsection = "round"\n'
    floor = '[floors.f]\noutline = ["A-1", "B-1", "B-2", "A-2"]\n[loads.twist]\ndiaphragms = { L6 = { mz = 960 } }\n'
    legs = [f"core.{leg}/L3" for leg in "abcd"]
    piers = run(GRID + core + floor, 6).static["twist"].piers
    assert abs(piers[legs, "bottom", "V2"]) == approx([60, 80, 60, 80], rel=0.02)
    piers = run(GRID + core + corners + floor, 6).static["dead"].piers
    assert piers[legs, "bottom", "P"].sum() == approx(-4 * 3 * 25 * (28 * 0.3 + 3.14159265 / 4))


def test_a_frame_much_shallower_than_the_wall_over_its_door():
    def warnings(opening):
        return femrs.check(building(PROPPED + FLOOR + wall_with_openings(f'width = 1, beam = "beam"{opening}')))

    assert warnings("") == warnings(", height = 2.4") == []
    (warning,) = warnings(", height = 1.5")
    assert "1.5 of wall over it" in warning
    with pytest.raises(femrs.InputError, match='"height" is missing'):
        expand_building(GRID + wall_with_openings("width = 1"))


@pytest.mark.slow
@pytest.mark.parametrize("mesh", [1, 4])
@pytest.mark.parametrize("opening", ["height = 2.2", "height = 1.2, sill = 1"])
def test_columns_in_a_wall_are_part_of_its_piers(opening, mesh):
    floor = "[floors.f]\noutline = [[5, 0], [7, 0], [7, 8], [5, 8]]\n"
    ends = '[columns.ends]\nat = "B-1..2"\nsection = "column"\n'
    results = run(GRID + wall_with_openings(f"width = 2, {opening}") + ends + floor + PUSH, keys=f"mesh = {mesh}")
    push = results.static["push"]
    assert abs(push.piers["spine/L1", :, ["V2", "M3"]].ravel()) == approx([100, 600, 100, 300])
    for cut in ("bottom", "top"):
        assert sum(abs(push.piers[f"spine.{k}/L1", cut, "V2"]) for k in (1, 2)) == approx(100)
    assert abs(push.frames["B-1/L1.1", "i", "P"]) > 5
    assert 'Columns that stand in wall "spine" are part of its piers.' in results.notes


@pytest.mark.slow
@pytest.mark.parametrize(
    "opening", ["height = 2.2", "height = 1.2, sill = 1", 'beam = "beam"', "height = 2.2, offset = 2"]
)
def test_a_column_in_an_opening_is_part_of_the_whole_wall(opening):
    floor = "[floors.f]\noutline = [[5, 0], [7, 0], [7, 8], [5, 8]]\n"
    posts = '[columns.posts]\nat = [[6, 0], [6, 4]]\nsection = "column"\n'
    static = run(GRID + wall_with_openings(f"width = 4, {opening}") + posts + floor + PUSH).static
    assert abs(static["push"].piers["spine/L1", :, ["V2", "M3"]].ravel()) == approx([100, 600, 100, 300])
    assert static["dead"].piers["spine/L1", "bottom", "P"] == approx(-static["dead"].base["fz"])


@pytest.mark.parametrize("opening", ["height = 2.2", "height = 1.2, sill = 1", 'height = 2.4, beam = "beam"'])
def test_piers_carry_the_whole_shear_and_overturning(opening):
    floor = "[floors.f]\noutline = [[5, 0], [7, 0], [7, 8], [5, 8]]\n"
    push = run(GRID + wall_with_openings(f"width = 2, {opening}") + floor + PUSH).static["push"]
    assert sum(abs(push.piers[f"spine.{k}/L1", "bottom", "V2"]) for k in (1, 2)) == approx(100)
    assert abs(push.coupled_walls["spine/L1", "y", "overturning"]) == approx(100 * (5 if "sill" in opening else 6))
    coupling = sum(abs(push.spandrels[f"spine.1/L{k}", "left", "V2"]) for k in (1, 2))
    assert abs(push.piers["spine.1/L1", "bottom", "P"]) == approx(coupling)


def test_a_frame_over_a_door_is_as_stiff_as_shells():
    shells, frame = (
        run(
            GRID
            + wall_with_openings(f"width = 1.5, height = 2.4{beam}")
            + "[floors.f]\noutline = [[5, 0], [7, 0], [7, 8], [5, 8]]\n"
            + PUSH
        )
        for beam in ("", ', beam = "beam"')
    )
    assert frame.static["push"].diaphragms["L2", "uy"] == approx(shells.static["push"].diaphragms["L2", "uy"], rel=0.05)


def test_an_effective_length_gives_the_stiffness_of_a_longer_beam():
    tables = expand_building(
        GRID + wall_with_openings('width = 1.5, height = 2.4, beam = "beam", effective_length = 3')
    )
    factors = tables["sections"][tables["frames"]["spine.1/L1"]["section"]]["factors"]
    assert (factors["I33"], factors["As2"]) == approx((1 / 8, 1 / 2))


@pytest.mark.parametrize(
    "more",
    [MESHED, FLOOR + '[beams.cross]\nalong = [[0, 0], [6, 4], [12, 0]]\nsection = "beam"\n'],
    ids=["slab", "beam"],
)
def test_what_meets_a_frame_over_a_door_is_joined_to_it(more):
    model = building(PROPPED + wall_with_openings('width = 2.4, height = 2.4, beam = "beam"') + more, 1)
    tables = model.expand().to_dict()
    pieces = tables["spandrels"]["spine.1/L1"]["frames"]
    assert "6,4/L1" in {node for name in pieces for node in tables["frames"][name]["nodes"]}
    assert femrs.check(model) == []


def test_walls_that_cross_share_their_nodes():
    tables = expand_building(GRID + WALL + '[walls.cross]\nalong = [[3, 3.3], [9, 3.3]]\nsection = "wall"', 1)
    assert {name.split("/")[0] for name, shell in tables["shells"].items() if "6,3.3/L1" in shell["nodes"]} == {
        "spine",
        "cross",
    }


def test_an_outrigger_wall_hangs_under_its_level():
    arm = '[outriggers.arm]\nbetween = [["B-1", "A-1"]]\nstoreys = "L2"\nsection = "wall"\ndepth = 1.2\n'
    model = building(PROPPED + WALL + FLOOR + arm)
    tables = model.expand().to_dict()
    assert shell_area(tables, tables["spandrels"]["arm.1/L2"]["shells"]) == approx(6 * 1.2)
    assert any("A-1/L2 -1.2" in frame["nodes"] for frame in tables["frames"].values())
    assert femrs.check(model) == []
