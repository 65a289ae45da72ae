"""The error message for each common mistake says what to type instead."""

import json

import pytest
from pytest import approx

import femrs
from tests.cli.support import PAVILION, command, expect_input_error, written
from tests.report.support import ASCE, CORE


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("core")
    femrs.run(femrs.load_model(written(folder / "core.toml", CORE))).save(folder / "core.npz")
    return folder / "core.npz"


@pytest.mark.parametrize("function", [femrs.run, femrs.check])
@pytest.mark.parametrize(("argument", "hint"), [("tower.toml", "load_model"), ({}, "from_dict")])
def test_a_path_is_not_a_model(function, argument, hint):
    with pytest.raises(TypeError, match=rf"femrs\.{function.__name__} takes a Model.*{hint}"):
        function(argument)


@pytest.mark.parametrize(
    ("extra_toml", "flags", "words"),
    [("", [], "has no history"), ('[histories.shake]\nx = { file = "q.csv" }', ["--case", "shaky"], '"shake"')],
)
def test_the_history_name_is_checked_before_solving(capsys, tmp_path, monkeypatch, extra_toml, flags, words):
    monkeypatch.setattr(femrs, "run", lambda *_, **__: pytest.fail("it was solved"))
    model = written(tmp_path / "model.toml", f"{PAVILION}\n{extra_toml}")
    assert words in expect_input_error(capsys, "history", model, "base.fx", *flags)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--table drifts", "`storeys`"),
        ("--table Columns", "`frames`"),
        ("--table walls", "`piers`"),
        ("--table piers --only core", '--only "core/*" for core/L1'),
        ("--table frames --only L2", '--only "*/L2"'),
        ("--table spandrels --only core", '--only "core*"'),
        ("--only core", "--table piers"),
    ],
)
def test_a_nearly_correct_name_gets_a_suggestion(capsys, saved, flags, words):
    assert words in expect_input_error(capsys, "show", saved, *flags.split())


def test_show_suggests_run_for_a_model(capsys, saved):
    assert "use `femrs run` with the same flags" in expect_input_error(capsys, "show", saved.with_suffix(".toml"))


def test_a_codes_spectrum_is_read_from_the_model_alone(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(femrs, "run", lambda *_, **__: pytest.fail("it was solved"))
    model = written(tmp_path / "model.toml", PAVILION + ASCE)
    done = command(capsys, "spectrum", f"{model}:code", "--from", "response", "--periods", "0.3,2", "--json")
    assert json.loads(done.out)["psa"] == approx([1.0, 0.6 / 2], rel=1e-3)  # SDS, and SD1/T
    assert "several spectra" in expect_input_error(capsys, "spectrum", model, "--from", "response")


@pytest.mark.parametrize(
    ("case", "is_design", "has_gravity"), [("code", True, False), ("code-x", False, False), ("heavy", False, True)]
)
def test_only_the_code_case_has_design_drifts(capsys, saved, case, is_design, has_gravity):
    text = " ".join(command(capsys, "show", saved, "--table", "storeys", "--case", case).out.split())
    assert ("not design drifts" not in text, "moment of the vertical loads" in text) == (is_design, has_gravity)


def test_a_printed_drift_ratio_is_in_per_cent(capsys, saved):
    lines = command(capsys, "show", saved, "--table", "storeys", "--case", "code", "--only", "L2").out.splitlines()
    assert lines[-2].split() == ["m", "m", "%", "%"]
    drift, _, ratio, _ = map(float, lines[-1].split()[1:])
    assert ratio == approx(100 * drift / 3, rel=5e-3)
