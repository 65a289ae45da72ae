"""Every example on the pages about importing and exporting runs."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import femrs
from tests.cli.support import command, edited, written
from tests.importers.etabs.samples import GRAVITY, OFFICE
from tests.importers.ifc import samples as ifc
from tests.importers.support import COLUMN_INP, PORTAL_22, make_tower_lines
from tests.support.manual import fenced

DOCS = Path(__file__).parents[2] / "docs"


def find_code_blocks(page, language):
    return [text for kind, text in fenced((DOCS / page).read_text("utf-8")) if kind == language]


def find_inline_code(page, start):
    return re.search(f"`({re.escape(start)}[^`]*)`", (DOCS / page).read_text("utf-8"))[1]


def run_commands(capsys, text):
    """Run the commands in `text`, and return what they print."""
    printed = ""
    for line in text.splitlines():
        program, *arguments = shlex.split(line, comments=True)
        status, out, err = command(capsys, *arguments)
        assert (program, status) == ("femrs", 0), err
        printed += out
    return " ".join(printed.split())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def bare_tower():
    """Two storeys of one bay, 6 m by 5 m."""
    points, ends = np.unique(np.reshape(make_tower_lines(2), (-1, 3)), axis=0, return_inverse=True)
    nodes = [f"{n} {x} {y} {z}" for n, (x, y, z) in enumerate(points, 1)]
    cells = [f"{n + 1} 1 2 {n % 2 + 1} 1 {i} {j}" for n, (i, j) in enumerate(ends.reshape(-1, 2) + 1)]
    parts = {"PhysicalNames": ['1 1 "columns"', '1 2 "beams"'], "Nodes": nodes, "Elements": cells}
    text = "".join("\n".join([f"${name}", str(len(rows)), *rows, f"$End{name}\n"]) for name, rows in parts.items())
    written(Path("tower.msh"), f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{text}")


@pytest.mark.parametrize(
    ("page", "languages"),
    [("importing.md", "sh toml toml python"), ("etabs.md", "sh toml sh"), ("sap2000-ifc.md", "sh")],
)
def test_every_example_has_a_test(page, languages):
    assert [kind for kind, _ in fenced((DOCS / page).read_text("utf-8"))] == languages.split()


@pytest.mark.usefixtures("bare_tower")
def test_the_first_commands(capsys):
    written(Path("deck.inp"), COLUMN_INP)
    assert "The mesh has 16 frames" in run_commands(capsys, *find_code_blocks("importing.md", "sh"))
    assert Path("tower.vtu").stat().st_size


@pytest.mark.usefixtures("bare_tower")
def test_a_bare_tower_is_filled_in_and_exported(capsys):
    run_commands(capsys, find_inline_code("importing.md", "femrs import tower.msh"))
    tables, head = (
        tomllib.loads(Path("tower.toml").read_text("utf-8")),
        tomllib.loads(find_code_blocks("importing.md", "toml")[0]),
    )
    assert tables["diaphragms"]["L1"] == {"z": head["diaphragms"]["L1"]["z"]}
    model = femrs.Model.from_dict(tables | head | {"diaphragms": tables["diaphragms"] | head["diaphragms"]})
    assert np.asarray(femrs.run(model).total_mass)[0] == pytest.approx(180 + 2.4 * (0.25 * 24 + 0.18 * 44))
    model.save("tower.toml")
    run_commands(capsys, find_inline_code("importing.md", "femrs export tower.toml"))
    assert "openseespy" in Path("tower.py").read_text("utf-8")


def test_a_model_with_a_linked_mesh(capsys):
    written(Path("portal.msh"), PORTAL_22)
    written(Path("model.toml"), find_code_blocks("importing.md", "toml")[1])
    assert run_commands(capsys, "femrs check model.toml").endswith("no errors, 0 warnings.")


def test_a_mesh_in_python():
    names = {}
    exec(*find_code_blocks("importing.md", "python"), names)
    assert np.asarray(names["results"].total_mass)[0] == pytest.approx(2.4 * 0.2 * 4 * 4)


@pytest.mark.slow
def test_an_etabs_file_is_designed_to_a_code(capsys):
    written(Path("tower.e2k"), OFFICE)
    importing, designing = find_code_blocks("etabs.md", "sh")
    assert 'The mass source is 1 x "Dead" + 0.25 x "Live"' in run_commands(capsys, importing)
    written(
        Path("tower.toml"), "\n".join([Path("tower.toml").read_text("utf-8"), *find_code_blocks("etabs.md", "toml")])
    )
    sheet = run_commands(capsys, designing)
    assert all(
        words in sheet
        for words in ("Design to ASCE 7-16", "columns with section Column", "own stiffness modifiers: Beam")
    )


@pytest.mark.slow
def test_omitted_dead_load_can_be_added_in_the_model():
    """The dead load is 2 kPa on a roof of 24 m2."""
    load = 'LOADPATTERN "SDL" TYPE "Super Dead"\nAREALOAD "F1" "Roof" TYPE "UNIFF" DIR "GRAV" LC "SDL" FVAL 2\n$ LOG'
    text = edited(OFFICE, "$ LOG", load)
    tables = femrs.import_model(written(Path("tower.e2k"), text)).to_dict()
    assert any(
        '48.00 kN of the dead load "SDL"' in warning for warning in femrs.run(femrs.Model.from_dict(tables)).warnings
    )
    assert tomllib.loads(find_inline_code("etabs.md", "mass = ")) == {"mass": "12 t"}
    tables["diaphragms"]["Roof"]["mass"] = f"{48 / GRAVITY} t"
    in_source = edited(text, "$ LOG", 'MASSSOURCELOAD "Ms" "SDL" 1\n$ LOG')
    corrected = femrs.run(femrs.Model.from_dict(tables))
    reference = femrs.run(femrs.import_model(written(Path("tower.e2k"), in_source)))
    assert np.asarray(corrected.total_mass)[0] == pytest.approx(np.asarray(reference.total_mass)[0])
    assert not any("SDL" in warning for warning in reference.warnings)


@pytest.mark.slow
def test_sap2000_and_ifc(capsys):
    shutil.copy(Path(__file__).with_name("sap2000") / "office.s2k", "frame.s2k")
    sample = ifc.Sample()
    sample.member("Post", (0, 0, 0), (0, 0, 3), axis=(1, 0, 0), profile=sample.general())
    written(Path("portal.ifc"), sample.text())
    printed = run_commands(capsys, *find_code_blocks("sap2000-ifc.md", "sh"))
    assert all(words in printed for words in ("Wrote frame.toml", "1st sway", "Wrote portal.toml"))
