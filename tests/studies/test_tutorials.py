"""The manual's two tutorials, word for word, on small stand-ins with the bundled towers' parameters."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
from pytest import approx

import femrs
from femrs.model.model import get_definition
from tests.cli.support import command, edited, written
from tests.support.manual import fenced

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs/studies.md").read_text("utf-8")
SMALL = """\
format = 1
units = { force = "kN", length = "m" }
materials.concrete = { E = "%s", nu = 0.2, density = 2.4 }
building = { storeys = [{ name = "L1..L2", height = %g }], mass = { dead = 1 }, mesh = "$mesh" }
sections.column = { shape = "rect", material = "concrete", depth = %s, width = 0.8 }
loads.dead = { self_weight = 1 }
analysis = { modes = 6, vertical_mass = false }
floors.all = { outline = ["A-2", "B-2", "B-5", "A-5"], loads = { dead = { area = 10 } } }
"""
STAND_INS = {
    "l-core-20": SMALL % ("30 GPa", 3, 2)
    + """\
grids.plan = { x = { A = 0, B = 3 }, y = { 2 = 0, 3 = 3, 5 = 9 } }
grids.core = { origin = [3, 0], points = { P = [0, 0] }, x = { Q = "$core_x" }, y = { R = "$core_y" } }
columns.core = { at = "P", section = "column" }
""",
    "oval-48": SMALL % ("$modulus", 6, '"$header", factors = { A = "$column_area" }')
    + """\
grids.plan = { x = { A = "-$half_length", B = "$half_length" }, y = { 2 = 0, 5 = 9 } }
columns.all = { at = "A..B-2..5", section = "column" }
""",
}


def run_tutorial(capsys, heading, more):
    """Run a tutorial's commands, and return what they printed. `more` are flags that shorten a search."""
    text, outputs, path = MANUAL.split(f"## Tutorial: {heading}")[1].split("\n## ")[0], [], Path()
    for language, block in fenced(text):
        if language == "toml":
            old = path.read_text()
            written(path, old + block if block[0] == "[" else edited(old, "[parameters]\n", f"[parameters]\n{block}"))
            continue
        for _, *arguments in map(shlex.split, block.replace("1:25:4", "1").splitlines()):
            done = command(capsys, *arguments, *(more if "--least" in arguments else ()))
            assert done.status == 0, done.err
            outputs.append(done.out)
            if arguments[0] == "example":
                path = Path(f"{arguments[1]}.toml")
                own = re.search(r"^\[parameters\]\n.*?\n\n", path.read_text(), re.MULTILINE | re.DOTALL)[0]
                written(path, STAND_INS[arguments[1]] + own)
    return outputs


@pytest.mark.slow
def test_reducing_torsion(capsys):
    outputs = run_tutorial(capsys, "reducing", ["--samples=2"])
    assert "2 variants." in outputs[1]
    assert 'To run the best variant, add: --set "north=' in outputs[2]
    assert Path("walls.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_fitting_measured_periods(capsys, monkeypatch):
    monkeypatch.setattr("femrs.studies.calibration._MAX_EVALUATIONS", 2)
    outputs = run_tutorial(capsys, "fitting", [])
    before, after = map(float, re.search(r"error was (\S+) %, and is now (\S+) %", outputs[1]).groups())
    assert after < before
    assert "Measured modes" in outputs[2]


def test_the_manuals_parameters_are_found():
    tables = tomllib.loads(re.search(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[1])
    model = femrs.Model.from_dict({"format": 1, "units": {"force": "kN", "length": "m"}} | tables)
    assert get_definition(model.with_parameters(half=5)).tables["grids"]["plan"]["x"] == {"A": -5, "B": 0, "C": 5}


@pytest.mark.slow
def test_the_manuals_calibration(capsys):
    line = re.search(r"^femrs calibrate tower.toml .*", MANUAL, re.MULTILINE)[0]
    model = femrs.Model(force="kN", length="m")
    model.add_parameter("modulus", "30 GPa")
    model.add_parameter("cracking", 0.5)
    model.add_material("concrete", E="$modulus", nu=0.2)
    model.add_section("post", "general", material="concrete", A=1, I22=1, I33=1e-3, J=1, factors={"I33": "$cracking"})
    model.add_node("foot", 0, 0, 0)
    model.add_node("head", 0, 0, 3)
    model.add_frame("post", ["foot", "head"], "post")
    model.add_support("foot")
    model.add_mass("head", 10)
    model.set_measured(modes=[{"period": 0.4, "motion": "x"}])
    model.save("tower.toml")
    assert command(capsys, *shlex.split(line)[1:]).status == 0
    assert femrs.run(femrs.load_model("tower-calibrated.toml")).modes.period[0] == approx(0.4, rel=1e-3)
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")
