import json
import shlex
from pathlib import Path

import numpy as np
import pytest

import femrs
from femrs.studies import residuals
from femrs.studies.variables import read_variable
from tests.cli.support import command, edited, expect_input_error, written
from tests.studies.support import VALUES, exact_modes, measured, tower

SPRINGS = "--vary kx=3000:30000 --vary west=3000:30000 --vary east=3000:30000"
FRAME = """\
format = 1
units = { force = "kN", length = "m" }
parameters = { E = "30 GPa", cracked = 0.5, depth = 0.5, finishes = "8 kPa", soil = "30 MPa", bay = 6 }
materials.concrete = { E = "$E", nu = 0.2, density = 2.4 }
building = { storeys = [{ name = "L1..L4", height = 3.5 }], mass = { dead = 1 } }
grids.plan = { x = { A = 0, B = "$bay" }, y = { 1 = 0, 2 = 5 } }
sections.column = { shape = "rect", material = "concrete", depth = "$depth", width = 0.4 }
sections.beam = { shape = "rect", material = "concrete", depth = 0.6, width = 0.3, factors = { I33 = "$cracked" } }
columns.all = { at = "A..B-1..2", section = "column" }
beams.all = { grid = "A..B-1..2", section = "beam" }
floors.all = { outline = ["A-1", "B-1", "B-2", "A-2"], loads = { dead = { area = "$finishes" } } }
foundations.pads = { type = "footing", size = [2, 2], G = "$soil", nu = 0.3 }
loads.dead = { self_weight = 1 }
analysis = { modes = 6, p_delta = { dead = 1 }, vertical_mass = false }

[measured]
modes = [{ period = 1.1, shape = [0, 0, 0, 0.3, 0.7, 1] }, { period = 0.9, shape = [0.3, 0.7, 1, 0, 0, 0] }]
[measured.sensors]
""" + "".join(f'{d}{n} = {{ storey = "L{n}", at = "A-1", direction = "{d}" }}\n' for d in "xy" for n in (1, 2, 4))


def run_calibration(capsys, text, flags):
    written(Path("tower.toml"), text)
    done = command(capsys, "calibrate", "tower.toml", "--json", *shlex.split(flags))
    assert done.status == 0, done.err
    assert Path("tower.toml").read_text() == text
    return json.loads(done.out)


def values(output):
    return {name: parameter["value"] for name, parameter in output["parameters"].items()}


@pytest.mark.slow
def test_known_parameters_are_recovered_from_30_percent_off(capsys):
    true = {name: VALUES[name] for name in ("kx", "west", "east")}
    start = {name: value * factor for (name, value), factor in zip(true.items(), (1.3, 0.7, 1.3), strict=True)}
    output = run_calibration(capsys, tower(**start) + measured(), SPRINGS)
    assert values(output) == pytest.approx(true, rel=1e-3)
    assert (output["undetermined"], output["warnings"], output["settled"]) == ([], [], True)
    assert min(mode["mac"] for mode in output["after"]["modes"]) > 0.9999
    assert max(abs(mode["error"]) for mode in output["before"]["modes"] if "error" in mode) > 0.05
    new = femrs.run(femrs.load_model("tower-calibrated.toml"))
    assert new.modes.frequency == pytest.approx(exact_modes()[0], rel=1e-3)


@pytest.mark.slow
def test_a_symmetric_start_whose_periods_are_equal(capsys):
    output = run_calibration(capsys, tower(kx=9100, west=9100, east=9100) + measured(), SPRINGS)
    assert values(output) == pytest.approx({"kx": 9000, "west": 12000, "east": 7000}, rel=1e-3)


@pytest.mark.slow
def test_a_pair_that_cannot_be_separated_is_reported(capsys):
    text = tower(k=9000).replace("$west", "$k").replace("$east", "$k").replace("$kx", "$k")
    output = run_calibration(
        capsys, text + measured(3, kx=6000, west=6000, east=6000), "--vary k=3000:30000 --vary mass=50:200"
    )
    assert output["undetermined"] == [["k", "mass"]]
    assert values(output)["k"] / values(output)["mass"] == pytest.approx(60, rel=1e-3)
    assert not any(parameter["determined"] or "deviation" in parameter for parameter in output["parameters"].values())
    assert any("cannot separate k and mass" in text for text in output["warnings"])


@pytest.mark.slow
def test_a_parameter_that_does_not_affect_the_measured_modes(capsys):
    text = tower() + '\n[measured]\nmodes = [{ period = 1.2, motion = "x" }]'
    output = run_calibration(capsys, text, "--vary kx=3000:30000 --vary west=3000:30000 --frequency-error 2%")
    assert output["undetermined"] == [["west"]]
    assert values(output)["west"] == pytest.approx(12000, rel=1e-3)
    # A frequency is proportional to the square root of the stiffness.
    assert output["parameters"]["kx"]["deviation"] == pytest.approx(0.04 * values(output)["kx"], rel=1e-2)


@pytest.mark.slow
def test_the_deviations_cover_the_errors_of_noisy_measurements(capsys):
    output = run_calibration(capsys, tower() + measured(noise=np.random.default_rng(0)), SPRINGS)
    for name, parameter in output["parameters"].items():
        assert abs(parameter["value"] - VALUES[name]) < 3 * parameter["deviation"] < 0.1 * VALUES[name]
    assert output["misfit"] == pytest.approx(1, abs=0.3)


@pytest.mark.slow
def test_the_sensitivities_match_finite_differences(folder, monkeypatch):
    model = femrs.load_model(written(folder / "frame.toml", FRAME))
    bounds = {"cracked": "0.2:1", "finishes": "4:12kPa", "soil": "10:90MPa", "bay": "5:7"}
    scale = residuals.ParameterScale([read_variable(model, name, text) for name, text in bounds.items()])
    misfit = residuals.Misfit(model, scale, 6, (0.01, 0.05), lambda _: None)
    misfit.select_modes(np.ones(2, dtype=bool))
    point = np.full(len(bounds), 0.5)
    calls = []
    original = residuals.compute_mode_changes
    monkeypatch.setattr(residuals, "compute_mode_changes", lambda *args: calls.append(1) or original(*args))
    slopes = misfit.compute_jacobian(point)
    base = misfit.compute_residuals(point)
    steps = 2e-4 * np.eye(len(point))
    differences = np.column_stack([(misfit.compute_residuals(point + step) - base) / 2e-4 for step in steps])
    assert len(calls) == 3  # the bay moves nodes
    assert slopes == pytest.approx(differences, rel=5e-3, abs=2e-3)
    assert abs(differences[1:7]).max() > 0.3  # the shapes do change


@pytest.mark.slow
def test_the_new_model_keeps_the_comments_and_units_of_the_old(capsys):
    text = tower(kx="7 MN/m") + measured()
    written(Path("tower.toml"), text)
    done = command(capsys, "calibrate", "tower.toml", "--vary", "kx=3000:30000 kN/m")
    value = femrs.load_model("tower-calibrated.toml").parameters["kx"]
    assert float(value.removesuffix(" MN/m")) == pytest.approx(9, rel=1e-3)
    assert Path("tower-calibrated.toml").read_text() == edited(text, "'7 MN/m'", f'"{value}"')
    assert "uncracked" in done.out
    assert "kx [MN/m]" in done.out


def test_a_bound_and_a_poor_fit_give_warnings(capsys):
    output = run_calibration(capsys, tower(kx=5000) + measured(), "--vary kx=3000:6000")
    assert values(output) == {"kx": 6000}
    assert [text[:48] for text in output["warnings"]] == [
        "The fitted value of kx is at its upper bound. It",
        "The misfit of the calibrated model is 4.4 times ",
    ]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--vary kx=9:1", "the bounds 9 and 1 are in the wrong order"),
        ("--vary stiffness=1:9", 'there is no parameter "stiffness"'),
        ("--vary kx=1,9", "needs a numeric parameter's two bounds"),
        ("--vary kx=1:9", "the model's value of 9000 lies outside the bounds"),
        ("--vary level=0:1", "the modes do not depend on this parameter"),
        ("--vary kx=1:9e4 -o tower.toml", "inputs are never altered"),
        ("--vary kx=1:9e4 -o new.txt", "ends in .toml or .json"),
        ("--vary kx=1:9e4 --frequency-error 2", "as 0.02 or 2%"),
    ],
)
def test_bad_flags(folder, capsys, flags, words):
    written(folder / "tower.toml", tower(quake=True) + measured())
    assert words in expect_input_error(capsys, "calibrate", "tower.toml", *shlex.split(flags))
    assert [path.name for path in folder.iterdir()] == ["tower.toml"]


def test_bad_measurements(folder, capsys):
    arguments = ["calibrate", "tower.toml", "--vary=kx=1:9e4"]
    assert "no measured modes to fit" in expect_input_error(capsys, *arguments)
    written(folder / "tower.toml", tower() + measured().replace("at = [6, 0]", "at = [60, 0]"))
    assert "measured.sensors.E1" in expect_input_error(capsys, *arguments)
    written(folder / "tower.toml", tower(mass=0.01) + measured())
    assert "there is nothing to fit" in expect_input_error(capsys, *arguments)
