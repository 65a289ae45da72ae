"""Paths as Windows users write them, and a Python without the Unix-only features."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

import femrs
from tests.cli.support import command, expect_input_error, written
from tests.system.portability.support import NAMED, NODE, SHEAR, with_spectrum_file

# This script runs each argument as a command.
BARE_SYSTEM = """
import os, signal, sys
import numpy, psutil  # libraries ask which system this is, and so may use what it has
sys.modules.update(dict.fromkeys(["fcntl", "grp", "pty", "pwd", "resource", "termios"]))
for name in "fork getuid killpg sched_getaffinity setsid sysconf wait4 SIGALRM SIGHUP SIGKILL SIGPIPE".split():
    vars(os).pop(name, None), vars(signal).pop(name, None)
from femrs.cli.main import main
sys.exit(max(main(line.split()) for line in sys.argv[1:]))
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    folder = tmp_path / "Étude de l'école (1)"
    folder.mkdir()
    (folder / "records").mkdir()
    written(folder / "records/new site.csv", "0,0.5\r\n4,0.5\r\n")
    monkeypatch.chdir(tmp_path)
    return folder


def shear(path):
    return femrs.run(femrs.load_model(path)).responses["quake"].base["fx"]


@pytest.mark.slow
@pytest.mark.parametrize("text", [r"'records\new site.csv'", r'"records\\new site.csv"', '"records/new site.csv"'])
def test_a_model_from_windows_finds_its_files_and_is_saved_for_any_system(folder, text):
    model = written(folder / "tour.toml", with_spectrum_file(text).replace("\n", "\r\n"))
    assert shear(model) == approx(SHEAR)
    femrs.load_model(model).save("copy.toml")
    assert f'"{folder.name}/records/new site.csv"' in Path("copy.toml").read_text("utf-8")
    assert shear("copy.toml") == approx(SHEAR)


def test_a_backslash_that_toml_rejects(capsys, folder):
    model = written(folder / "tour.toml", with_spectrum_file(r'"C:\Users\site.csv"'))
    assert "Write a path with /" in expect_input_error(capsys, "run", model)


@pytest.mark.slow
def test_table_file_names_are_valid_on_every_system(capsys, folder):
    names = ["CON", "Con", 'a:b?<c>|*"\\/d.', "x" * 300, "x" * 301]
    cases = "".join(f'[responses.{json.dumps(name)}]\nspectrum = "flat"\n' for name in names)
    assert command(capsys, "report", written(folder / "tour.toml", NAMED + cases), "--csv", "tables").status == 0
    found = os.listdir("tables")
    assert len({name.casefold() for name in found if name.startswith("springs-")}) == 1 + len(names)
    assert not [name for name in found if set(name) & set('<>:"/\\|?*') or len(name) > 64 or name == "con.csv"]


@pytest.mark.slow
def test_commands_run_without_a_utf8_locale_or_unix_features(tmp_path):
    written(tmp_path / "model.toml", NAMED.replace("ux = 1000", 'ux = "$k"') + "[parameters]\nk = 1000\n")
    lines = [
        "run model.toml -o saved.npz",
        "report saved.npz --csv tables --xlsx tables.xlsx",
        "view saved.npz --html page.html",
        "export model.toml -o script.py",
        "expand model.toml -o plain.toml",
        "sweep model.toml --vary k=1000,2000 --workers 1 -o sweep.csv",
    ]
    variables = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    line = [sys.executable, "-X", "warn_default_encoding", "-c", BARE_SYSTEM, *lines]
    done = subprocess.run(line, cwd=tmp_path, env=variables, capture_output=True, encoding="latin-1")
    assert done.returncode == 0, done.stderr
    assert not re.search(r"femrs(_viewer)?[/\\][\w/\\]+\.py:\d+: EncodingWarning", done.stderr)
    assert any(NODE in path.read_text("utf-8-sig") for path in tmp_path.glob("tables/*.csv"))
    assert shear(tmp_path / "plain.toml") == approx(SHEAR)
