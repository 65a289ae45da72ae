"""Rendered pictures, checked by their pixels."""

import io
from contextlib import closing

import numpy as np
import pytest
import shapely
from femrs_viewer import picture
from femrs_viewer.background import BackgroundRenderer
from femrs_viewer.camera import VIEWS, compute_motion_range
from femrs_viewer.palette import LAYER_STYLES
from PIL import Image, ImageSequence

from femrs.report.scene.scene import Choice, Scene
from tests.cli.support import command
from tests.support import models
from tests.viewer.support import (
    MARKUP_NAME,
    build_scene,
    differ,
    find_color,
    find_colored,
    need_opengl,
    pixels,
    save_model,
)


@pytest.fixture(autouse=True)
def opengl():
    need_opengl()


def render(slide, view, size=(400, 400)):
    with picture.open_stage(size) as stage:
        stage.show(slide)
        return np.asarray(stage.render_fitted(compute_motion_range(slide, (1,)), VIEWS[view], size)).astype(int)


@pytest.mark.slow
def test_a_torsional_mode_rotates_the_roof_and_a_translational_mode_does_not():
    scene = build_scene(models.floor(kx=1e4, outline=[[-14, -7], [14, -7], [14, 7], [-14, 7]]))
    for mode in (0, 2):
        slide = scene.build_slide(Choice(mode=mode, undeformed=False))
        rows, columns = np.nonzero(find_colored(render(slide, "plan")))
        box = shapely.get_coordinates(shapely.oriented_envelope(shapely.multipoints(np.column_stack([columns, -rows]))))
        seen = (np.arctan2(*(box[1] - box[0])[::-1]) + np.pi / 4) % (np.pi / 2) - np.pi / 4
        rotation = slide.scale_factor * scene.results.modes.shapes.diaphragms["F", "rz"][mode]
        assert seen == pytest.approx(np.arctan(rotation), abs=0.01)
        assert (abs(seen) > 0.1) == (mode == 2)


def test_a_columns_picture_is_its_cubic():
    slide = build_scene(models.column()).build_slide(Choice(lines=True, amplitude=2))
    rows, columns = np.nonzero(find_colored(render(slide, "xz", (400, 800))))
    s = (rows.max() - rows) / np.ptp(rows)
    deflection = columns - columns[s < 0.02].mean()
    tip = (
        slide.scale_factor * build_scene(models.column()).results.modes.shapes.nodes["top", "ux"][0] * np.ptp(rows) / 3
    )
    assert abs(tip) > 80
    assert abs(deflection - tip * s**2 * (3 - s) / 2).max() < 3


@pytest.mark.slow
def test_the_child_renders_the_pictures_and_if_it_fails_this_process_gives_the_same(tower, monkeypatch):
    with closing(BackgroundRenderer()) as renderer, monkeypatch.context() as patch:
        patch.setattr(picture, "render_slide_pngs", None)
        from_child = renderer.submit(tower, [0], (360, 300))()
    monkeypatch.setattr("femrs_viewer.background.__name__", "femrs_viewer.absent")
    with closing(BackgroundRenderer()) as renderer:
        assert renderer.submit(tower, [0], (360, 300))() == from_child


@pytest.mark.slow
def test_two_modes_differ_and_nothing_is_clipped(tower):
    with closing(BackgroundRenderer()) as renderer:
        first, second, again = map(pixels, renderer.submit(tower, [0, 1, 0], (360, 300))())
    assert first.shape == (300, 360, 3)
    assert differ(first, second) > 0.05
    assert differ(first, again) == 0
    for image in (first, second):
        assert (image[[0, -1]] == 255).all()
        assert (image[:, [0, -1]] == 255).all()


@pytest.mark.slow
def test_map_coordinates_make_the_same_picture():
    here, far = models.column(), models.column()
    far["nodes"] = {name: [x + 5e5, y + 5.4e6, z] for name, (x, y, z) in far["nodes"].items()}
    assert differ(*(render(build_scene(data).build_slide(Choice()), "3d") for data in (here, far))) < 0.002


@pytest.mark.slow
def test_animation_moves_points_of_a_few_actors(podium):
    slide = Scene.from_results(podium).build_slide(Choice())
    with picture.open_stage((200, 200)) as stage:
        stage.show(slide)
        stage.pose(-0.5)
        solids = slide.parts["solids"]
        assert stage.meshes["solids"].points + stage.origin == pytest.approx(solids.rest - solids.shift / 2, abs=1e-4)
        assert stage.scene.GetActors().GetNumberOfItems() <= len(LAYER_STYLES)


@pytest.mark.slow
def test_the_command_writes_a_picture_a_sheet_and_an_animation(capsys, tmp_path):
    model = save_model(tmp_path, models.column() | models.modes(3) | {"title": MARKUP_NAME})
    png, sheet, gif = (tmp_path / name for name in ("a.png", "b.png", "c.gif"))
    status, out, err = command(capsys, "view", model, "--png", png, "--sheet", sheet, "--gif", gif)
    assert (status, err) == (0, "")
    assert "T = 0.4215 s" in out
    assert 0.03 < find_colored(pixels(png.read_bytes())).mean() < 0.5
    thirds = np.array_split(find_colored(pixels(sheet.read_bytes()))[150:-100], 3, axis=1)
    assert all(third.mean() > 0.03 for third in thirds)

    animation = Image.open(io.BytesIO(gif.read_bytes()))
    frames = [np.asarray(frame.convert("RGB")).astype(int) for frame in ImageSequence.Iterator(animation)]
    assert animation.info["loop"] == 0
    assert (frames[5][0] == 255).all()
    tops = np.array([np.nonzero(find_colored(frame[150:200]))[1].mean() for frame in frames])
    expected = np.cos(2 * np.pi * np.arange(len(tops)) / len(tops))
    assert np.ptp(tops) > 40
    assert abs(np.corrcoef(tops, expected)[0, 1]) > 0.999


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["loose", "no section"])
def test_an_invalid_model_is_drawn_with_its_error_marked(capsys, tmp_path, fault):
    data = models.column()
    data["nodes"] |= {"p": [4, 0, 1], "q": [4, 0, 2]}
    data["frames"]["stray"] = models.frame("p", "q", "S" if fault == "loose" else "absent")
    status, _, err = command(capsys, "view", save_model(tmp_path, data), "--view", "xz", "--png", tmp_path / "a.png")
    assert status == 0
    assert ("is not connected to any support" if fault == "loose" else "absent") in err
    page = pixels((tmp_path / "a.png").read_bytes())
    red = (page[..., 0] > 150) & (page[..., 1] < 80) & (page[..., 2] < 25)
    assert red[200:-100, 800:].sum() > 300
    assert not red[200:-100, :800].any()
    assert find_color(page[:200], "#b4400a", 40).sum() > 200  # the text of the error
