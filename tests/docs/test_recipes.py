"""The examples in the README, how-to.md, damping.md and measuring.md run exactly as written."""

import json
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import femrs
from tests.analysis.modal_identification.support import response, tower
from tests.cli.support import command, edited, written
from tests.support.manual import fenced
from tests.support.needs import need

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def blocks(page):
    return fenced((ROOT / "docs" / page).read_text("utf-8"))


def run_command(capsys, line):
    """Run a command and return its output.

    A command that draws runs in its own process, because VTK may abort where there is no OpenGL.
    """
    _, *arguments = shlex.split(line, comments=True)
    if arguments[0] in ("view", "report"):
        done = subprocess.run([sys.executable, "-m", "femrs", *arguments], capture_output=True, text=True)
        need(done.returncode == 0 or "OpenGL" not in done.stderr, "drawing needs OpenGL")
        status, out, err = done.returncode, done.stdout, done.stderr
    else:
        status, out, err = command(capsys, *arguments)
    assert status == 0, (line, err)
    return out + err


@pytest.mark.slow
def test_the_readme(capsys):
    *_, (_, model), (_, commands), (_, script) = blocks("../README.md")
    written(Path("tower.toml"), model)
    outputs = [
        run_command(capsys, line.replace("view tower.npz", "view tower.npz --png mode.png"))
        for line in commands.splitlines()[1:]
    ]
    assert "No warnings." in outputs[0]
    assert "core.1/L12" in outputs[1]
    assert Path("mode.png").exists() and Path("tower.html").exists()
    names = {}
    exec(script, names)
    assert names["results"].modes.names[:3] == ["1st sway X", "1st sway Y", "1st twist"]


@pytest.mark.slow
def test_the_recipes(capsys):
    outputs = {}
    for language, block in blocks("how-to.md"):
        if language == "toml":
            written(Path("tower.toml"), Path("tower.toml").read_text("utf-8") + block)
        elif language == "python":
            exec(block, {})
        else:
            outputs |= {line: run_command(capsys, line) for line in block.splitlines()}
    made = {name for line in outputs for name in re.findall(r"\w+\.(?:png|html|xlsx|py|csv)", line)}
    assert made <= {path.name for path in Path().iterdir()}
    (piers,) = [" ".join(text.split()) for line, text in outputs.items() if "--table piers" in line]
    assert all(words in piers for words in ("west/L1", "west.1/L1", "west.2/L1", "90 %"))


@pytest.mark.slow
def test_the_dampers(capsys):
    (_, tables), (_, commands) = blocks("damping.md")
    data = tomllib.loads(tables) | {"format": 1, "units": {"force": "kN", "length": "m"}}
    data |= {
        "nodes": {"A": [0, 0, 0], "B": [3, 0, 4]},
        "sections": {"post": {"shape": "circle", "material": "steel", "diameter": 1.5}},
        "frames": {"post": {"nodes": ["A", "B"], "section": "post"}},
        "supports": {"A": ["rx", "ry", "rz"]},
        "diaphragms": {"L20": {"z": 4, "mass": 200, "size": [20, 20]}},
        "responses": {"quake": {"spectrum": "design"}},
    }
    data["springs"]["fuse"] = {"nodes": ["A"], "k": {"ux": 1e5, "uy": 1e5}}
    forces = femrs.run(femrs.Model.from_dict(data)).responses["quake"].dampers
    assert {"diagonal", "weight", "tank", "isolator"} == {re.match(r"\w+", name)[0] for name in forces.names}

    copy, solve, *shown, view = commands.splitlines()
    run_command(capsys, copy)
    run_command(capsys, solve)
    assert all("amping" in run_command(capsys, line) or "stroke" in run_command(capsys, line) for line in shown)
    run_command(capsys, view.replace("--damped", "--damped --png mode.png"))
    assert Path("mode.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_operational_modal_analysis(capsys):
    (_, single), (_, several), (_, from_file), (_, by_hand) = blocks("measuring.md")
    truth = tower(orders=1)
    columns = {"record.csv": [0, 1, 2], "roof.csv": [0, 2, 1], "middle.csv": [0, 2, 3, 4], "low.csv": [0, 2, 6, 7]}
    columns |= {"a.txt": [1, 3, 4, 5, 0, 2], "b.txt": [1, 3, 4, 6, 7, 8, 0, 2]}
    for seed, (name, own) in enumerate(columns.items()):
        np.savetxt(name, response(truth, 600, seed)[:, own], delimiter="," if "csv" in name else " ")
    for line in several.splitlines():
        found = json.loads(run_command(capsys, line.partition("#")[0] + " --json"))
        # The records were made at 20 samples a second.
        assert [mode["frequency"] for mode in found["modes"]] == approx(2 * truth.frequency, rel=0.01)

    model = edited((ROOT / "models/l-core-20.toml").read_text("utf-8"), "mesh = 1.0", "mesh = 6")
    identify, solve = single.splitlines()
    run_command(capsys, identify)
    for table in (from_file, by_hand):
        written(Path("tower.toml"), model + table)
        assert "Measured modes" in run_command(capsys, solve)
