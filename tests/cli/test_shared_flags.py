"""Flags that several commands have behave identically."""

import json
import re

import pytest

from tests.cli.support import OSCILLATOR, command, expect_input_error, written
from tests.release.interface import parsers
from tests.release.support import FOLDER

SAVED = FOLDER / "frame.npz"


@pytest.fixture(autouse=True)
def work_in_a_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_help_lists_every_command_once(capsys):
    listed = re.findall(r"^  (\w+)  ", command(capsys, "--help").out, re.MULTILINE)
    assert sorted(listed) == sorted(name.split()[1] for name, _ in parsers() if name.count(" ") == 1)


@pytest.mark.parametrize("line", ["view", "report", "history base.fx", "spectrum --floor L1 --direction x"])
def test_saved_results_reject_set(capsys, line):
    name, *rest = line.split()
    assert "--set: this flag is for a model, not for saved results" in expect_input_error(
        capsys, name, SAVED, *rest, "--set", "E=1"
    )


def test_a_value_may_start_with_a_minus_sign(capsys):
    assert 'no mass position "-x"' in expect_input_error(capsys, "history", SAVED, "base.fx", "--position", "-x")
    line = ("spectrum", SAVED, "--floor", "L1", "--periods", "1")
    assert "outside floor" in expect_input_error(capsys, *line, "--direction", "-30", "--point", "-9,0")


def test_saved_results_give_their_spectra(capsys, tmp_path):
    model = written(tmp_path / "spring.toml", OSCILLATOR.replace('"m"', '"ft"').replace("gravity = 10\n", ""))
    assert command(capsys, "run", model, "-o", "spring.npz").status == 0
    out = command(capsys, "spectrum", "spring.npz", "--from", "response", "--periods", "1", "--json").out
    assert json.loads(out)["psa"] == pytest.approx([0.5])
    assert "frame.npz: the model has several spectra" in expect_input_error(
        capsys, "spectrum", SAVED, "--from", "response"
    )


def test_warnings_are_in_the_json_and_on_standard_error(capsys, tmp_path):
    model = written(tmp_path / "spring.toml", OSCILLATOR.replace("1000", '"$k"') + "[parameters]\nk = 900\nidle = 1\n")
    for line in (["run"], ["sweep", "--vary", "k=800", "--workers", "1"]):
        _, out, err = command(capsys, *line, model, "--json")
        assert "idle" in (warning := json.loads(out)["warnings"][0])
        assert f"WARNING: {warning}\n" in err
