"""A mesh that is exported and imported again is the same mesh."""

import meshio
import numpy as np
import pytest
import pyvista

import femrs
from tests.cli.support import command, expect_input_error
from tests.importers.support import count_items

GROUP = "Wände, Achse 1 = 50 %"


@pytest.fixture
def path(tmp_path):
    model = femrs.Model(force="kN", length="m")
    model.add_material("C", E=25e6, nu=0.2)
    model.add_section("beam 1", "rect", material="C", depth=0.5, width=0.3)
    model.add_section("wall", "shell", material="C", thickness=0.2)
    for name, xyz in zip(
        "ABCDEF", [(0, 0, 0), (4, 0, 0), (4, 0, 3), (0, 0, 3), (2, 0, "4500 mm"), (-1 / 3, 5, 3)], strict=True
    ):
        model.add_node(name, *xyz)
    model.add_shell("W", list("ABCD"), "wall")
    model.add_shell("gable", list("DCE"), "wall")
    model.add_frame("on the edge", list("CD"), "beam 1")
    model.add_frame("free", list("DF"), "beam 1")
    model.add_support("A")
    model.add_group(GROUP, shells=["W"], frames=["free"], nodes=["E"])
    model.add_pier("P1", shells=["W", "gable"])
    model.save(tmp_path / "model.toml")
    return tmp_path / "model.toml"


def list_coordinates(tables, table, names=None):
    """Return the sorted coordinates of elements or nodes, since their names may change."""
    chosen = tables[table] if names is None else names
    nodes = [[name] if table == "nodes" else tables[table][name]["nodes"] for name in chosen]
    places = {
        name: np.round([4.5 if x == "4500 mm" else x for x in xyz], 8).tolist() for name, xyz in tables["nodes"].items()
    }
    return sorted([places[node] for node in corners] for corners in nodes)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".msh", ".vtu", ".VTK", ".inp", ".bdf", ".med", ".xdmf"])
def test_round_trip(capsys, path, suffix):
    status, out, err = command(capsys, "export", path, "-o", path.with_suffix(suffix))
    assert (status, err) == (0, "")
    assert "WARNING" not in out
    before, after = femrs.load_model(path).to_dict(), femrs.import_model(path.with_suffix(suffix)).to_dict()
    for table in ("nodes", "frames", "shells"):
        assert list_coordinates(after, table) == list_coordinates(before, table)
        assert list_coordinates(after, table, after["groups"][GROUP][table]) == list_coordinates(
            before, table, before["groups"][GROUP][table]
        )
    assert {frame["section"] for frame in after["frames"].values()} == {"beam 1"}
    assert list_coordinates(after, "nodes", after["groups"]["supports"]["nodes"]) == [[[0, 0, 0]]]
    assert len(after["groups"]["P1"]["shells"]) == 2
    assert sorted(path.parent.iterdir()) == sorted([path, path.with_suffix(suffix)])


@pytest.mark.parametrize("suffix", [".msh", ".vtu", ".inp", ".bdf"])
def test_meshio_reads_it_too(capsys, path, suffix):
    command(capsys, "export", path, "-o", path.with_suffix(suffix))
    cells = meshio.read(path.with_suffix(suffix)).cells_dict
    assert [len(cells[kind]) for kind in ("line", "triangle", "quad")] == [2, 1, 1]


def test_vtk_itself_reads_the_legacy_file(capsys, path):
    command(capsys, "export", path, "-o", path.with_suffix(".vtk"))
    assert pyvista.read(path.with_suffix(".vtk")).cell_data[GROUP].sum() == 2


@pytest.mark.slow
def test_a_lossy_format_gives_warnings(capsys, path):
    out = command(capsys, "export", path, "-o", path.with_suffix(".stl")).out
    assert "gives 0 frames and 3 shells" in out
    assert "does not keep the groups" in out
    assert "Try .vtu" in expect_input_error(capsys, "export", path, "-o", path.with_suffix(".cgns"))


def test_a_building(capsys, tmp_path):
    model, mesh = tmp_path / "pavilion.toml", tmp_path / "pavilion.msh"
    command(capsys, "example", "pavilion", "-o", model)
    command(capsys, "export", model, "-o", mesh)
    assert count_items(femrs.import_model(mesh)) == count_items(femrs.load_model(model).expand())
