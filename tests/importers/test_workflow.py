"""From another program's file to a run: the import log, the list to fill in, and a model with a linked mesh."""

import itertools
import json
import re
import tomllib
from pathlib import Path

import meshio
import numpy as np
import pytest

import femrs
from tests.cli.support import command, edited, expect_input_error, written
from tests.importers.support import (
    COLUMN_BDF,
    COLUMN_INP,
    DEFLECTION,
    PORTAL_22,
    compute_displacements,
    make_line_mesh,
    make_quad_grid,
)

LINKED_MODEL = """\
format = 1
units = { force = "kN", length = "m" }
mesh = { file = "portal.msh" }

[materials]
C = { E = 25e6, nu = 0.2, density = 2.5 }

[sections]
whole = { shape = "rect", material = "C", depth = 0.4, width = 0.4 }
thin = { shape = "rect", material = "C", depth = 0.2, width = 0.4 }
frames = { shape = "rect", material = "C", depth = 0.5, width = 0.2 }

[assign]
columns = { section = "whole", loads = { wind = { wx = "2 kN/m" } } }
cracked = { section = "thin", angle = 90, pier = true, loads = { wind = { wx = 1, fy = 5 } } }
feet = { support = "fixed" }
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written(Path("portal.msh"), PORTAL_22)


def test_a_bare_mesh_is_filled_in_and_run(capsys):
    status, out, _ = command(capsys, "import", "portal.msh", "-o", "portal.toml")
    assert status == 0
    assert "4 nodes, 3 frames" in out
    assert "6 x 0 x 3.5" in out
    for source in ("portal.toml", "portal.msh"):
        message = expect_input_error(capsys, "run", source)
        assert all(word in message for word in (source, "units", '"columns"', '"cracked"', '"frames"', "supports"))
    text = Path("portal.toml").read_text()
    assert {"units", "shells"}.isdisjoint(tomllib.loads(text))
    text = re.sub(r"(?m)^# (?=\S+ = )", "", text).replace("E = ?, nu = ?", "E = 25e6, nu = 0.2").replace("= ?", "= 0.5")
    text = text.replace('force = "?", length = "?"', 'force = "kN", length = "m"').replace('"?"', '"NAME"')
    results = femrs.run(femrs.load_model(written(Path("portal.toml"), text)))
    assert np.asarray(results.total_mass)[0] == pytest.approx(0.5**3 * 13)
    assert results.warnings == []


@pytest.mark.parametrize("name", ["post.toml", "post.JSON"])
def test_warnings_repeat_at_each_run(capsys, name):
    written(Path("post.BDF"), edited(COLUMN_BDF, "ENDDATA", "CGAP,9,1,1,2\nTEMP,1,1,20.\nENDDATA"))
    out = command(capsys, "import", "post.BDF", "-o", name, "--units", "N,m").out
    assert "CGAP (line 15)" in out
    assert "TEMP (line 16)" in out
    assert femrs.run(femrs.load_model(name)).warnings == ["Left out on import: CGAP (line 15)."]
    assert "CGAP" in command(capsys, "check", "post.BDF", "--units", "n, M").out


def test_a_deck_runs_directly(capsys):
    written(Path("post.inp"), COLUMN_INP)
    assert command(capsys, "run", "post.inp", "--units", "N,m", "-o", "post.npz").status == 0
    assert femrs.load_results("post.npz").static["push"].nodes["2", "uy"] == pytest.approx(DEFLECTION)


def test_a_direct_run_prints_the_import_log(capsys):
    written(Path("post.bdf"), edited(COLUMN_BDF, "ENDDATA", "PLOAD1,5,7,FX,FR,.5,4.\nENDDATA"))
    _, out, err = command(capsys, "run", "post.bdf", "--units", "N,m")
    assert "Left out on import: PLOAD1" in out + err
    assert "Total mass: 10,000 kg" in out + err


def test_a_detected_floor_can_be_given_a_mass():
    text = edited(LINKED_MODEL, '"portal.msh"', '"portal.msh", floors = true') + "[diaphragms]\nL1 = { mass = 20 }\n"
    model = femrs.load_model(written(Path("model.toml"), text))
    assert model.expand().to_dict()["diaphragms"] == {"L1": {"z": 3.5, "mass": 20}}


def test_a_model_with_a_linked_mesh():
    model = femrs.load_model(written(Path("model.toml"), LINKED_MODEL))
    frames = model.expand().to_dict()["frames"]
    assert [(frame["section"], frame.get("angle")) for frame in frames.values()] == [
        ("whole", None),
        ("thin", 90),
        ("frames", None),
    ]
    results = femrs.run(model)
    assert np.asarray(results.total_mass)[0] == pytest.approx(2.5 * (3.5 * 0.24 + 0.6))
    assert -np.asarray(results.static["wind"].base)[:2] == pytest.approx([5 * 3.5, 10])
    Path("elsewhere").mkdir()
    model.save("elsewhere/model.json")
    assert json.loads(Path("elsewhere/model.json").read_text())["mesh"] == {"file": "../portal.msh"}
    Path("portal.msh").unlink()
    assert len(results.model_dict()["frames"]) == 3


@pytest.mark.slow
@pytest.mark.parametrize("pieces", [1, 4])
def test_remeshing_needs_no_retyping(pieces):
    heights = np.linspace(0, 3000, pieces + 1)
    mesh = make_line_mesh(*([(0, 0, low), (0, 0, high)] for low, high in itertools.pairwise(heights)))
    mesh.point_data["top"] = (mesh.points[:, 2] == 3000).astype(int)
    mesh.write("post.vtu")
    model = femrs.Model(force="N", length="m")
    model.set_mesh("post.vtu", length="mm")
    model.add_material("steel", E=2e11, nu=0.3)
    model.add_section("frames", "general", material="steel", A=0.01, I22=1e-4, I33=1e-4, J=1e-4)
    model.assign("base", support="fixed")
    model.assign("top", mass=1e4, spring={"uy": 1000 / DEFLECTION}, loads={"push": {"fx": 1000, "fy": 1000}})
    assert compute_displacements(model, str(2 * pieces - 1))[:2] == pytest.approx([DEFLECTION, DEFLECTION / 2])


@pytest.mark.slow
def test_lines_on_an_edge_are_beams_once_they_have_a_section():
    points = [[x, y, z] for z in (3, 6) for y in (0, 1) for x in (0, 1)]
    cells = [("quad", np.vstack([make_quad_grid(1, 1), make_quad_grid(1, 1) + 4])), ("line", [[0, 1], [2, 3]])]
    masks = {"slabs": [[1, 1], [0, 0]], "beams": [[0, 0], [1, 0]], "edge": [[0, 0], [0, 1]]}
    meshio.Mesh(points, cells, cell_data=masks).write("slabs.vtu")
    model = femrs.Model(force="kN", length="m")
    model.set_mesh("slabs.vtu")
    model.add_material("C", E=25e6, nu=0.2)
    model.add_section("slabs", "shell", material="C", thickness=0.2)
    model.add_section("beam", "circle", material="C", diameter=0.2)
    model.assign("beams", section="beam")
    model.assign("slabs", diaphragm={"mass": 7}, loads={"dead": {"wz": "-2 kPa"}})
    tables = model.expand().to_dict()
    assert tables["frames"] == {"2": {"nodes": ["0", "1"], "section": "beam"}}
    assert tables["diaphragms"]["slabs z=6"] == {"mass": 7, "nodes": ["4", "5", "7", "6"]}
    assert tables["loads"] == {"dead": {"shells": {"0": {"wz": -2}, "1": {"wz": -2}}}}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("feet =", "foot =", 'line 16: assign.foot: there is no group named "foot"'),
        ('"thin", angle', '"thn", angle', 'line 15: assign.cracked.section: there is no section named "thn"'),
        ('support = "fixed"', 'section = "thin"', "the group has no frames"),
        ('"2 kN/m"', '"2 kPa"', "assign.columns.loads.wind.wx"),
        ("frames = { shape", "other = { shape", 'lacks section "frames" for 1 frame'),
        ("portal.msh", "gone.msh", "gone.msh: there is no such file"),
        ("portal.msh", "model.toml", "is not a mesh"),
        ("[assign]", "[nodes]\n11 = [0, 0, 0]\n[assign]", "nodes.11: the mesh has this name too"),
        ("[assign]", "[building]\nbase = 0\n[assign]", "not a building"),
    ],
)
def test_mistakes_in_a_model_with_a_mesh(capsys, old, new, words):
    assert words in expect_input_error(capsys, "run", written(Path("model.toml"), edited(LINKED_MODEL, old, new)))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("import tower.EDB -o a.toml", "Export > ETABS .e2k"),
        ("run tower.sdb", "Export > SAP2000 .s2k"),
        ("import tower.pdf -o a.toml", "its suffix must be"),
        ("import portal.msh -o a.txt", ".toml or .json"),
        ("import portal.msh -o a.toml --units m", "a force and a length"),
        ("import portal.msh -o a.toml --units kn,meters", "units.length"),
        ("import portal.msh -o a.toml --up w", "not an axis"),
        ("import portal.msh -o a.toml --merge 2mm", "unit of length is not known"),
        ("import portal.msh -o a.toml --merge 99", "no cell has a length"),
        ("import tower.e2k -o a.toml --split", "for meshes"),
        ("run a.toml --floors", "not a model"),
        ("export portal.msh -o a.doc", "names no format"),
        ("export portal.msh -o portal.msh", "never altered"),
    ],
)
def test_mistakes_on_the_command_line(capsys, arguments, words):
    assert words in expect_input_error(capsys, *arguments.split())
    assert [path.name for path in Path().iterdir()] == ["portal.msh"]
