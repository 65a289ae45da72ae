"""Each mistake in a building gives an input error at the line that the user wrote, or a warning."""

import pytest

import femrs
from femrs.inputs.building import layout
from tests.cli.support import edited, expect_input_error, written
from tests.inputs.building.support import BEAMS, COLUMNS, FLOOR, FRAME, GRID, MESHED, WALL, building, format_building

DOOR = 'openings = [{ on = ["B-1", "B-2"], width = 1, height = 2 }]\n'
OTHER = '[walls.other]\nsection = "wall"\nalong = '
SELF_CROSSING = '["A-1", "C-1", "A-2", "C-2"]'
SHELL = "[nodes]\na = [20, 0, 0]\nb = [21, 0, 0]\nc = {}\nd = {}\n"
SHELL += "[shells]\nS = {{ nodes = ['a', 'b', 'c', 'd'], section = 'wall' }}\n"

# The building, the start of the line at fault, and a fragment of the message.
MISTAKES = [
    (FRAME + OTHER + "[[10, 4], [15, 4]]", "[walls.other]", "outside its floor"),
    (FRAME + WALL + edited(DOOR, "width = 1", "width = 9"), "openings", "outside its wall"),
    (FRAME + WALL + edited(DOOR, "height = 2", "height = 2, sill = 1.5"), "openings", "outside its wall"),
    (FRAME + WALL + edited(DOOR, "B-", "A-"), "openings", "outside its wall"),
    (FRAME + WALL + 'storeys = "L1"\n' + edited(DOOR, " }", ', storeys = "L2" }'), "openings", "outside its wall"),
    (FRAME + WALL + OTHER + "[[6.1, 2], [6.1, 5]]", "[walls.other]", 'overlaps wall "spine"'),
    (FRAME + OTHER + "[[1, 2], [5, 2], [3, 2]]", "[walls.other]", "overlaps itself"),
    (edited(FRAME, '["A-1", "C-1", "C-2", "A-2"]', SELF_CROSSING), "outline", "crosses itself at (6, 4)"),
    (FRAME + "holes = [[[10, 2], [14, 2], [14, 4]]]", "holes", "beyond the floor's outline"),
    (FRAME + SHELL.format([22, 0, 0], [23, 0, 0]), "S =", "collapsed"),
    (FRAME + SHELL.format([20, 0, 1], [21.5, 0, 1]), "S =", "folded"),
    (edited(FRAME, 'at = "A..C', 'at = "A..Z'), "at =", 'no grid line or point named "Z"'),
    (edited(FRAME, '"C-2"', '"C2"'), "outline", 'Did you mean "C-2"?'),
    (FRAME + 'storeys = "L1..L7"', 'storeys = "', 'no storey named "L7"'),
    (GRID + edited(COLUMNS, '"column"', '"colum"'), "section =", 'Did you mean "column"?'),
    (GRID + edited(COLUMNS, '"column"', '"wall"'), "section =", "does not suit this entry"),
    (FRAME + "[floors.loose]\noutline = [[20, 0], [25, 0], [25, 5]]", "[floors.loose]", "nothing supports the floor"),
    (GRID + COLUMNS + 'storeys = "L1"\n' + FLOOR, "[floors.typical]", 'nothing supports the floor on level "L2"'),
    (GRID + COLUMNS + 'storeys = "L1"\n' + BEAMS + FLOOR, "[beams.frame]", "not connected to any support"),
    (FRAME + '[beams.more]\nalong = ["A-1", "B-1"]\nsection = "beam"', "[beams.more]", 'overlaps beams "frame"'),
    (FRAME + '[beams.arm]\nalong = ["A-1", [-2, 0]]\nsection = "beam"\npinned = true', "[beams.arm]", "mechanism"),
    (GRID + "twist = 2\n" + WALL, "along", "must be vertical"),
    (FRAME + "loads.dead.points = [{ at = [[30, 0]], load = 1 }]", "loads.dead.points", "beyond the floor's outline"),
    (FRAME + '[foundations.f]\ntype = "fixed"\nunder = ["fram"]', "under", 'Did you mean "frame"?'),
]


@pytest.mark.slow
@pytest.mark.parametrize("parts, start, fragment", MISTAKES, ids=[fragment for _, _, fragment in MISTAKES])
def test_a_mistake_is_rejected_at_its_line(parts, start, fragment, tmp_path, capsys):
    text = format_building(parts)
    line = next(number for number, line_text in enumerate(text.splitlines(), 1) if line_text.startswith(start))
    message = expect_input_error(capsys, "check", written(tmp_path / "tower.toml", text))
    assert fragment in message
    assert f"tower.toml, line {line}:" in message


@pytest.mark.parametrize(
    "parts, mesh",
    [
        (GRID + WALL, 0.005),
        (GRID + COLUMNS + MESHED, 0.01),
        (GRID + COLUMNS + MESHED, 1e-20),
        (GRID + COLUMNS + MESHED + '[beams.far]\nalong = [[0, 0], [1e7, 0]]\nsection = "beam"', 1),
    ],
)
def test_an_oversize_mesh_is_rejected_before_meshing(parts, mesh, monkeypatch):
    monkeypatch.delattr(layout, "MeshSeeds")
    with pytest.raises(femrs.InputError, match=r"building\.mesh: .* the limit is 1,000,000"):
        building(parts, keys=f"mesh = {mesh}").expand()


CORE = '[walls.core]\nalong = [[2, 3], [4, 3], [4, 5], [2, 5]]\nclosed = true\nsection = "wall"\n'
WARNINGS = [
    (FRAME + WALL + OTHER + "[[6.15, 4], [9, 4]]", 'wall "other" and wall "spine" meet, but are not joined'),
    (GRID + COLUMNS + FLOOR + OTHER + "[[0.1, 0.1], [3, 3]]", 'wall "other" and columns "frame" meet, but are not'),
    (FRAME + CORE + '[beams.b]\nalong = [[0, 4], [1.9, 4]]\nsection = "beam"', 'beams "b" and wall "core" meet'),
    (FRAME + "holes = [[[1.8, 2.8], [4.2, 2.8], [4.2, 5.2], [1.8, 5.2]]]\n" + CORE, 'is not connected to wall "core"'),
    (FRAME + '[braces.b]\nalong = ["A-1", [4, 4]]\nsection = "post"\nstoreys = "L2"', 'Braces "b" end at 4,4/L2'),
    (FRAME + '[foundations.f]\ntype = "footing"\nshared = true\nsize = [8, 12]\nG = 1e4\nnu = 0.3', "smaller than"),
]


@pytest.mark.slow
@pytest.mark.parametrize("parts, fragment", WARNINGS, ids=[fragment for _, fragment in WARNINGS])
def test_a_poorly_connected_part_gives_a_warning(parts, fragment):
    assert any(fragment in warning for warning in femrs.check(building(parts)))
