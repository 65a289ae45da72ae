"""A core wall is clearly visible in plan and in elevation."""

import tomllib

import numpy as np
import pytest
from pytest import approx

from femrs.report.scene.scene import Choice, Scene
from tests.report.support import CORE
from tests.viewer.support import build_scene


@pytest.fixture(scope="module")
def core():
    return build_scene(tomllib.loads(CORE))


@pytest.mark.slow
def test_a_wall_has_its_thickness_in_plan(core):
    for scene in (core, Scene.from_tables(tomllib.loads(CORE))):
        tops = scene.build_slide(Choice(storey="L2")).parts["wall tops"]
        a, b, c = tops.rest[tops.layer.cells].transpose(1, 0, 2)
        # The core's 22 m, less two doors of 1 m.
        assert abs(np.cross(b - a, c - a)[:, 2]).sum() / 2 == approx(20 * 0.4)
        assert tops.rest[:, 2] == approx(6, abs=0.01)
    assert "wall tops" not in core.build_slide(Choice(lines=True)).parts


@pytest.mark.parametrize("name", ["mass", "rigidity"])
def test_the_centers_are_clear_of_the_coupling_beams(core, name):
    places = core.build_slide(Choice()).parts[name].rest
    assert abs(places[:, 2, None] - [3, 6, 9]).min() > 0.5  # the beams' whole depth
    assert places[:, 1].mean() == approx(7.5, abs=0.05)


@pytest.mark.parametrize(("case", "is_design"), [("code", True), ("code-x", False), ("heavy", False)])
def test_only_the_code_case_has_design_drifts(core, case, is_design):
    assert (
        "These are not design drifts" not in core.build_slide(Choice(case=case, color="drift")).remarks
    ) == is_design
