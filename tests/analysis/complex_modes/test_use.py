"""Dampers together with the other features. No feature may ignore them without a warning."""

import tomllib

import numpy as np
import pytest
from femrs_viewer.controls import Controls
from pytest import approx

import femrs
from femrs.report.scene.scene import Choice, Scene
from femrs.report.sections.contents import build_sections, number_tables
from femrs.report.terminal.table_option import format_table
from femrs.studies.skip_analyses import remove_unneeded_analyses
from tests.analysis.codes.support import code, tables
from tests.analysis.complex_modes.support import chain
from tests.analysis.complex_modes.test_responses import DESIGN, tower
from tests.inputs.building.support import ROOT

BRACE = {"type": "brace", "nodes": ["a0", "b1"], "c": 900}
WEIGHT = {"type": "tuned-mass", "at": "L3", "point": [5, 5], "mass": 20, "angle": 0}
CENTERED = {"accidental_torsion": "none"}


def run(data):
    return femrs.run(femrs.Model.from_dict(data))


@pytest.fixture(scope="module")
def results():
    return run(tower(CENTERED, dampers={"brace": BRACE, "weight": WEIGHT}))


def test_check_finds_what_a_run_would():
    with pytest.raises(femrs.InputError, match="no floor"):
        femrs.check(femrs.Model.from_dict(tower(CENTERED, dampers={"one": WEIGHT | {"at": "L9"}})))
    data = tower(CENTERED, dampers={"level": BRACE | {"nodes": ["a1", "b1"]}, "one": BRACE})
    del data["spectra"]["design"]["correction"]
    warnings = femrs.check(femrs.Model.from_dict(data))
    assert warnings == [text for text in run(data).warnings if not text.startswith('In "quake"')]  # of its peaks
    assert ["ends of level" in warnings[0], "not adjusted" in warnings[1]] == [True, True]


@pytest.mark.parametrize("table", [{"code": code("NBCC 2005")}, {"measured": {"modes": [{"period": 0.8}]}}])
def test_results_that_leave_out_the_dampers_give_a_warning(table):
    warnings = femrs.check(femrs.Model.from_dict(tower(CENTERED, dampers={"weight": WEIGHT}) | table))
    assert any("leave out" in text and "damper" in text for text in warnings)


def test_an_exported_script_warns_that_it_has_no_dampers(tmp_path, capsys):
    from femrs.cli.main import main

    femrs.Model.from_dict(tower(CENTERED, dampers={"one": BRACE})).save(tmp_path / "tower.toml")
    main(["export", str(tmp_path / "tower.toml"), "-o", str(tmp_path / "tower.py")])
    assert "WARNING: The script leaves out the model's dashpots" in capsys.readouterr().out
    assert (tmp_path / "tower.py").read_text().startswith("# The script leaves out")


def test_a_study_of_the_modes_keeps_the_response_that_a_liquid_needs():
    tank = {"type": "liquid-column", "at": "L3", "angle": 0, "area": 9, "length": 4, "width": 2, "head_loss": 2}
    model = femrs.Model.from_dict(tower(CENTERED, dampers={"tank": tank | {"response": "quake"}}))
    assert len(femrs.run(remove_unneeded_analyses(model, {"modes"})).modes) == 9


def test_a_building_expands_with_its_dampers():
    data = tomllib.loads((ROOT / "models/five-isolated.toml").read_text("utf-8"))
    data["foundations"]["bearings"] |= {"c": {"ux": "120 kN*s/m"}, "damping": 0}
    data["dampers"] = {"weight": WEIGHT | {"mass": "20 t", "at": "L5"}}
    plain = femrs.Model.from_dict(data).expand().to_dict()
    assert [(one["c"], one["damping"]) for one in plain["springs"].values()] == [({"ux": 120}, 0)] * 12
    assert plain["dampers"] == data["dampers"]


def test_units_do_not_matter():
    actual = []
    for length, metre in (("m", 1), ("mm", 1000)):
        model = chain([9e3 / metre] * 2, [4e5 / metre] * 2, [3e4 / metre], length=length)
        keys = {"area": "0.1 m2", "length": "0.9 m", "width": "0.6 m", "head_loss": 6, "response": "quake"}
        model.add_damper("tank", "liquid-column", at=2, angle=0, **keys)
        model.add_spectrum("design", correction="asce", **DESIGN)
        model.add_response("quake", spectrum="design", directional="single")
        actual.append(femrs.run(model).responses["quake"].dampers.array / [1, metre])
    assert actual[0] == approx(actual[1], rel=1e-6)


def test_a_brace_on_a_link_to_a_support_is_one_on_the_support():
    direct, linked = (tower(CENTERED, dampers={"one": BRACE | {"nodes": [end, "b1"]}}) for end in ("a0", "arm"))
    linked["nodes"]["arm"], linked["rigid_links"] = [-4, -8, 0.75], {"cap": {"nodes": ["a0", "arm"]}}
    for data in (direct, linked):
        data["analysis"]["modes"] = 3
    ours, theirs = (run(data).responses["quake"] for data in (linked, direct))
    assert ours.reactions.array == approx(theirs.reactions.array, rel=1e-6, abs=1e-6)


def test_two_identical_tuned_masses_are_tuned_as_one_and_equal_modes_as_one():
    actual = []
    for dampers in ({"a": {"mass": 20, "angle": 0}}, {name: {"mass": 10, "angle": 35} for name in "ab"}):
        data = tables([3] * 3, 3000, 0.8, None, 8)
        del data["code"]
        data["dampers"] = {name: {"type": "tuned-mass", "at": "L3", **keys} for name, keys in dampers.items()}
        tuned = run(data).damped_modes.tuned["a"]
        actual.append([tuned["period"], tuned["damping"]])
    assert actual[0] == approx(actual[1])


def test_repeated_overdamped_roots_are_not_listed_as_oscillating():
    springs = {name: {"nodes": [f"{name}1"], "c": {"ux": 3e4, "uy": 3e4}} for name in "abcd"}
    data = tables([3] * 3, 3000, 0.8, None, 8) | {"springs": springs}
    del data["code"]
    modes = run(data).damped_modes
    assert (len(modes), len(modes.overdamped)) == (6, 6)
    assert modes.damping.max() < 0.5


def test_the_report_and_the_table(results):
    actual = {table.name: table for _, table in number_tables(build_sections(results))}
    assert actual["damped modes"].columns[3].values == approx(100 * results.damped_modes.damping)
    assert actual["dampers quake"].columns[1].values == approx(results.responses["quake"].dampers[:, "force"])
    assumptions = dict(zip(*(column.values for column in actual["assumptions"].columns), strict=True))
    assert assumptions["Damping"].startswith("The model has 1 dashpot and 1 tuned damper.")
    assert "Inherent damping is 5 %" in assumptions["Method"]
    assert f"{results.damped_modes.period[-1]:#.4g}" in format_table(results, "damped_modes", None, None)


def test_the_viewer_moves_each_point_at_its_own_phase(results):
    scene, modes = Scene.from_results(results), results.damped_modes
    controls = Controls(scene, Choice(), "3d")
    controls.press("d")
    slide, shapes = scene.build_slide(controls.choice), modes.shapes(40)
    turned = np.array([np.cos(np.radians(40)), np.sin(np.radians(40))]) / slide.scale_factor
    nodes = np.tensordot(turned, [slide.motion, slide.quadrature], 1)[: len(shapes.nodes)]
    assert nodes == approx(shapes.nodes.array[..., 0], abs=1e-12)
    assert abs(slide.quadrature).max() > 0.01 * abs(slide.motion).max()
    mount, weight = np.tensordot(turned, [slide.parts["tether"].shift, slide.parts["tether"].quadrature], 1)
    assert weight - mount == approx([shapes.dampers["weight", "stroke"][0], 0, 0])
    floor = shapes.diaphragms.array[2, :, 0]
    assert mount[:2] == approx(floor[:2] + floor[2] * np.array([-3, 4]))
    assert "braces" in scene.build_slide(Choice()).parts
