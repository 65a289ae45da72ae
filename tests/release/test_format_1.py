"""Every release opens the models and the saved results of format 1. Fix femrs, never the files."""

import json
import shutil
import zipfile

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

import femrs
from femrs.report.blocks import Chart
from femrs.report.scene.cases import list_cases
from femrs.report.scene.scene import Choice, Scene
from femrs.report.sections.contents import build_sections, number_tables
from femrs.results.storage import migrations as revisions
from tests.cli.support import OSCILLATOR, command, edited, expect_input_error, written
from tests.release.support import FOLDER, MODELS, SAVED, headlines, leaves, readings, solved, stored
from tests.results.test_storage import rewrite


@pytest.fixture(scope="module", params=SAVED)
def opened(request):
    return femrs.load_results(FOLDER / f"{request.param}.npz"), stored(request.param)["readings"]


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_a_model_means_what_it_meant(name):
    found, before = headlines(solved(name)), stored(name)["headlines"]
    assert found["mass"] == approx(before["mass"], rel=1e-9)
    assert found["periods"] == approx(before["periods"], rel=1e-6)
    for case, base in before["base"].items():
        assert found["base"][case] == approx(base, rel=1e-4, abs=1e-6 * max(map(abs, base))), case


@pytest.mark.slow
def test_saved_results_give_the_values_that_they_gave(opened):
    results, before = opened
    found = readings(results)
    for part, values in before.items():
        then, now = dict(leaves(values)), dict(leaves(found[part]))
        assert [place for place in then if place not in now] == [], part
        numbers = [place for place, value in then.items() if isinstance(value, float)]
        old, new = (np.array([one[place] for place in numbers]) for one in (then, now))
        # The tree is read. The rest is worked out, and its zeros hold round-off.
        noise = 1e-9 * (1 if part == "tree" else abs(old[np.isfinite(old)]).max(initial=0))
        np.testing.assert_allclose(new, old, rtol=1e-6, atol=noise, err_msg=part)
        assert [place for place in then.keys() - set(numbers) if now[place] != then[place]] == [], part


@pytest.mark.slow
def test_saved_results_make_a_report_of_those_values(opened):
    results, before = opened
    sections, tree = build_sections(results), before["tree"]
    columns = [column.values for _, table in number_tables(sections) for column in table.columns if column.numeric]
    wanted = [[mode["period"] for mode in tree[kind]] for kind in ("modes", "damped_modes") if kind in tree]
    for case in (*tree["responses"].values(), *tree["histories"].values()):
        wanted.append([end["M3"] for frame in case["frames"].values() for end in frame.values()])
    for values in wanted:
        assert any(len(one) >= len(values) and np.allclose(one[: len(values)], values) for one in columns)
    for section in sections:
        for chart in [block for block in section.blocks if isinstance(block, Chart)][:1]:
            figure = Figure()
            chart.draw(figure)
            assert any(axes.has_data() for axes in figure.axes), chart.title


def test_saved_results_can_be_viewed_and_printed(opened):
    results, before = opened
    scene = Scene.from_results(results)
    choices = [Choice(case=case) for case in list_cases(results)] + (
        [Choice(damped=True)] if results.damped_modes else []
    )
    for choice in choices:
        slide = scene.build_animated_slide(choice)
        assert slide.parts
        assert (slide.playback is not None) == (choice.case in before["tree"]["histories"])
    assert f"{before['tree']['modes'][0]['period']:#.4g}" in str(results)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["check", "expand", "report", "run", "view"])
@pytest.mark.parametrize(
    "newer",
    [
        edited(OSCILLATOR, "format = 1", "cables = { A = 1 }\nformat = 2").replace("nodes = [", "joints = ["),
        "format = 2\n",
        'format = 2\nunits = "SI"\nparameters = [1]\n',
    ],
    ids=["new keys", "no units", "new forms"],
)
def test_a_newer_model_is_rejected_by_name(capsys, tmp_path, monkeypatch, name, newer):
    monkeypatch.chdir(tmp_path)
    assert "reads format 1, not 2. Upgrade" in expect_input_error(capsys, name, written(tmp_path / "newer.toml", newer))


def test_results_of_a_newer_revision_are_rejected_by_name(capsys, tmp_path):
    path = shutil.copy(FOLDER / "supports.npz", tmp_path / "later.npz")
    rewrite(path, "results.json", lambda index: json.dumps(json.loads(index) | {"revision": 1000}))
    assert "format 1, revision 1000" in expect_input_error(capsys, "show", path)


@pytest.mark.parametrize("name", ["show", "report", "view"])
def test_newer_results_are_rejected_by_name(capsys, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    rewrite(shutil.copy(FOLDER / "supports.npz", "newer.npz"), "results.json", lambda _: '{"hinges": 1, "format": 2}')
    assert "newer.npz: these results are in format 2; this femrs reads" in expect_input_error(capsys, name, "newer.npz")


def test_a_field_that_a_later_release_adds_is_passed_over(capsys, tmp_path):
    path = shutil.copy(FOLDER / "supports.npz", tmp_path / "later.npz")
    rewrite(path, "results.json", lambda index: json.dumps(json.loads(index) | {"author": "A. N. Other"}))
    assert command(capsys, "show", path) == command(capsys, "show", FOLDER / "supports.npz")


def test_older_revisions_take_each_later_step_and_newer_ones_are_rejected(monkeypatch):
    with zipfile.ZipFile(FOLDER / "supports.npz") as archive:
        index = archive.read("results.json")
    steps = [lambda tree, word=word: tree | {"title": tree["title"] + word} for word in (" a", " b")]
    monkeypatch.setattr(revisions, "MIGRATIONS", steps)

    def read(**keys):
        return json.loads(revisions.migrate(json.dumps(json.loads(index) | keys).encode(), "old.npz"))

    assert [read(revision=number)["title"] for number in (1, 2, 3)] == ["Supports a b", "Supports b", "Supports"]
    assert read()["revision"] == 3
    with pytest.raises(femrs.InputError, match=r'old\.npz: .* format 1, revision 4, from femrs "9\.0"; .* Upgrade'):
        read(revision=4, version="9.0")
