"""Bad input, machines that cannot draw, and the file for ParaView."""

import os
import subprocess
import sys

import numpy as np
import pytest
import pyvista as pv
from femrs_viewer.paraview import build_vtu

from femrs.report.scene.scene import Scene
from tests.cli.support import command, expect_input_error
from tests.support import models
from tests.support.needs import need
from tests.viewer.support import MARKUP_NAME, beam, need_opengl, save_model


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return save_model(tmp_path, models.column() | models.modes(3) | models.quake())


def run_without_display(*arguments, **variables):
    """Run the command in a separate process that has no display."""
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    line = [sys.executable, "-m", "femrs", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, env=environment | variables, timeout=120)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--mode 4", "Choose from 1 to 3"),
        ("--mode 0", "Choose from 1 to 3"),
        ("--mode -1", "Choose from 1 to 3"),
        ("--mode 1 --case E", "not allowed"),
        ("--case e", 'Did you mean "E"'),
        ("--position +x", "mass-shift"),
        ("--color M3", "displacement, energy, section"),
        ("--case E --color displacement", "ux, uy, uz"),
        ("--case E --angles", "cqc3"),
        ("--case E --sheet s.png", "for modes"),
        ("--storey L1", "no floors"),
        ("--vtk a.vtk", ".vtu"),
        ("--png a.jpg", "End the name in .png"),
        ("--png a.html", "both write"),
        ("--gif absent/a.gif", "folder does not exist"),
        ("--gif model.json", "never altered"),
    ],
)
def test_a_wrong_choice_is_rejected_and_nothing_is_written(capsys, model, line, words):
    assert words in expect_input_error(capsys, "view", model, "--html", "a.html", *line.split())
    assert os.listdir() == ["model.json"]


def test_a_model_with_no_nodes_is_rejected(capsys, model):
    assert "no nodes" in expect_input_error(
        capsys, "view", save_model(model.parent, models.model()), "--html", "a.html"
    )


def test_a_model_with_no_mass_opens_on_its_load_case(capsys, model):
    save_model(model.parent, beam())
    assert (
        "Load case: w. Base reaction: X 0.00 kN, Y 0.00 kN, Z 60.00 kN"
        in command(capsys, "view", model, "--html", "a.html").out
    )
    assert "some mass" in expect_input_error(capsys, "view", model, "--mode", "1", "--html", "a.html")


def test_a_full_disk_leaves_the_earlier_file_whole(capsys, model, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (model.parent / "a.html").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    status, _, err = command(capsys, "view", model, "--html", "a.html")
    assert (status, "No space" in err) == (1, True)
    assert (model.parent / "a.html").read_text() == "earlier"
    assert sorted(os.listdir()) == ["a.html", "model.json"]


@pytest.mark.slow
def test_with_no_opengl_the_numbers_and_the_page_are_still_written(model, tmp_path_factory):
    need(sys.platform == "linux", "only on Linux can OpenGL be taken away")
    # Empty libraries, found before the real ones, fail to load as missing ones do.
    hidden = tmp_path_factory.mktemp("libraries")
    for library in ("libEGL.so", "libEGL.so.1", "libOSMesa.so", "libOSMesa.so.6", "libOSMesa.so.8"):
        (hidden / library).touch()
    done = run_without_display("view", model, "--png", "a.png", "--html", "a.html", LD_LIBRARY_PATH=str(hidden))
    assert done.returncode == 1
    assert done.stderr.startswith("error: no OpenGL")
    assert "libosmesa6" in done.stderr
    assert done.stderr.count("\n") == 1
    assert "T = 0.4215 s" in done.stdout
    assert sorted(os.listdir()) == ["a.html", "model.json"]
    done = run_without_display("report", model, LD_LIBRARY_PATH=str(hidden))
    assert done.returncode == 0
    assert "WARNING: The report has no pictures of the modes: no OpenGL" in done.stderr


@pytest.mark.slow
def test_with_no_display_pictures_are_quiet_and_a_window_is_rejected(model):
    need(sys.platform == "linux", "only on Linux can the display be taken away")
    need_opengl()
    done = run_without_display("view", model, "--png", "a.png")
    assert (done.returncode, done.stderr) == (0, "")
    done = run_without_display("view", model)
    assert done.returncode == 1
    assert done.stderr.startswith("error: there is no display")


@pytest.mark.slow
def test_the_vtk_file_has_every_mode_of_every_mass_position(podium, tmp_path):
    (tmp_path / "a.vtu").write_bytes(build_vtu(Scene.from_results(podium)))
    grid, count = pv.read(tmp_path / "a.vtu"), len(podium.static["dead"].nodes)
    for position, modes in podium.responses["quake"].modes.items():
        suffix = "" if position == "centered" else f" {position}"
        assert grid.field_data[f"periods{suffix}"] == pytest.approx(modes.period)
        written = np.stack([grid[f"mode {n + 1:02}{suffix}"][:count] for n in range(len(modes))], axis=2)
        assert np.allclose(written, modes.shapes.nodes.array[:, :3], rtol=1e-6, atol=1e-12)
    quake = podium.responses["quake"]
    for table, force, column in ((quake.frames, "M3 j", ("j", "M3")), (quake.shells, "F22", ("F22",))):
        cell = list(grid.cell_data["name"]).index(table.names[5])
        assert grid.cell_data[f"peaks quake {force}"][cell] == table[table.names[5], *column]


def test_names_stay_text_in_the_vtk_file_and_on_the_terminal(capsys, model):
    data = beam(("fixed", None))
    data["loads"] = {MARKUP_NAME: data["loads"]["w"], MARKUP_NAME + "<": data["loads"]["w"]}
    data["frames"]["C"]["section"], data["sections"] = MARKUP_NAME, {MARKUP_NAME: data["sections"]["S"]}
    status, out, _ = command(capsys, "view", save_model(model.parent, data), "--vtk", "a.vtu")
    assert (status, "\x1b" in out) == (0, False)
    grid = pv.read("a.vtu")
    assert grid.field_data["sections"][0].startswith("</script>")
    assert [grid[name][1, 2] for name in grid.point_data] == pytest.approx([-10 * 6**4 / 8 / models.EI] * 2)


@pytest.mark.slow
@pytest.mark.parametrize("is_linked", [False, True])
def test_an_incomplete_mesh_is_drawn_with_a_warning(capsys, model, is_linked):
    pv.lines_from_points([[0.0, 0, 0], [0, 0, 3], [4, 0, 3], [4, 0, 0]]).cast_to_unstructured_grid().save("portal.vtk")
    source = save_model(model.parent, models.model(mesh={"file": "portal.vtk"})) if is_linked else "portal.vtk"
    status, _, err = command(capsys, "view", source, "--vtk", "a.vtu")
    assert (status, "lacks" in err) == (0, True)
    assert pv.read("a.vtu").n_cells == 3
