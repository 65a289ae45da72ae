"""Comparing measured modes with a model's. The measured ones come from a closed-form solution."""

import json
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

import femrs
from femrs.report.plots.style import render_svg
from femrs.report.scene.scene import Choice, Scene
from femrs.report.sections.measured import build_measured_section
from femrs.results.results import get_run_data
from tests.analysis.modal_identification.support import (
    RATE,
    SENSORS,
    SQUARES,
    identified,
    response,
    sensor_tables,
    tower,
    tower_tables,
)
from tests.cli.support import command

TOWER = tower()


def typed(truth):
    return [{"frequency": one, "shape": shape} for one, shape in zip(truth.frequency, truth.shapes.T, strict=True)]


def model(squares=SQUARES, **keys):
    made = femrs.Model.from_dict(tower_tables(squares))
    made.set_measured(**{"sensors": sensor_tables(), "modes": typed(TOWER)} | keys)
    return made


def test_the_same_tower_agrees_and_survives_saving(tmp_path):
    femrs.run(model()).save(tmp_path / "a.npz")
    results = femrs.load_results(tmp_path / "a.npz")
    assert results.measured.error == pytest.approx(0, abs=1e-8)
    assert results.measured.mac == pytest.approx(1)
    assert get_run_data(results).measured.model_shapes == pytest.approx(TOWER.shapes, abs=1e-7)
    assert [mode["model_mode"] for mode in results.to_dict()["measured"]["modes"]] == [1, 2, 3, 4, 5, 6]
    assert "1 1.401 1.401 +0.0 1.00 shape 1: 1st sway X" in " ".join(str(results).split())
    assert results.warnings == []


def test_shapes_pair_modes_that_have_changed_places():
    found = get_run_data(femrs.run(model(SQUARES * [1.96, 1, 1]))).measured
    assert found.mode.tolist()[:3] == [1, 0, 2]
    assert found.error[:3] == pytest.approx([1 / 1.4 - 1, 0, 0], abs=1e-8)


def test_sensors_on_the_roof_alone_pair_by_frequency():
    modes = [
        {"frequency": one["frequency"], "shape": dict(zip(SENSORS, one["shape"][:3], strict=False))}
        for one in typed(TOWER)
    ]
    assert get_run_data(femrs.run(model(0.7 * SQUARES, modes=modes[3:]))).measured.mode.tolist() == [3, 4, 5]


def test_a_close_pair_is_a_subspace():
    squares = [900, 910, 2000]
    truth = tower(squares, orders=1)
    blends = truth._replace(shapes=truth.shapes @ [[1, -1, 0], [1, 1, 0], [0, 0, 1]])
    found = get_run_data(femrs.run(model(squares, modes=typed(blends)))).measured
    assert (found.mode.tolist(), found.basis) == ([0, 1, 2], ["subspace", "subspace", "shape"])
    assert found.mac == pytest.approx(1)
    assert found.matrix[0, :2] == pytest.approx([1 / 3, 2 / 3])  # one sensor along x to two along y
    # Two sensors would match any blend, which proves nothing.
    found = get_run_data(femrs.run(model(squares, modes=[{"period": 1.4, "shape": {"a10": 1, "b10": 2}}]))).measured
    assert found.mac == pytest.approx([0.8])


def test_rotated_sensors_and_nodes():
    sensors = {
        "skew": {"storey": "L10", "at": ["300 cm", 4], "direction": "x", "angle": 30},
        "back": {"storey": "L10", "at": [3, 4], "direction": "-Y"},
        "node": {"node": 10, "direction": "y", "angle": -90},
    }
    results = femrs.run(model(sensors=sensors, modes=[{"period": 1.4}]))
    ux, uy, rz = results.modes.shapes.diaphragms["L10"]
    expected = [(ux - 4 * rz) * 0.75**0.5 + (uy + 3 * rz) / 2, -uy - 3 * rz, ux]
    assert get_run_data(results).measured.readings == pytest.approx(np.array(expected), abs=1e-12)


def test_a_building_takes_grid_names_and_vertical_sensors():
    building = femrs.load_model(files("femrs_models") / "five-regular.toml").to_dict()
    building = femrs.Model.from_dict({key: one for key, one in building.items() if key != "responses"})
    sensors = {way: {"storey": "L4", "at": "B-1", "direction": way} for way in "xyz"}
    building.set_measured(sensors=sensors, modes=[{"period": 0.7}])
    results = femrs.run(building)
    assert get_run_data(results).measured.readings == pytest.approx(results.modes.shapes.nodes["B-1/L4"][:3], abs=1e-12)


def test_modes_with_no_shape():
    periods = [{"period": 1.0, "motion": "twist"}, {"period": 1.5, "motion": "y"}, {"period": "1400 ms"}]
    found = get_run_data(
        femrs.run(model(modes=[*periods, {"period": 9}, {"period": 0.4}], without=[4], pairs={5: 5}))
    ).measured
    assert found.numbers.tolist() == [2, 3, 1, 5]
    assert (found.mode.tolist(), found.basis) == ([1, 0, 2, 4], ["motion", "order", "motion", "given"])


def test_unpaired_modes_give_warnings():
    strange = {"frequency": 0.8, "shape": [0, 0, 0, 1, 1, 1, -1, -1, -1]}
    results = femrs.run(model(modes=[strange, {"frequency": 30, "shape": TOWER.shapes[:, 0]}]))
    assert get_run_data(results).measured.mode.tolist() == [-1, -1]
    assert "measured mode 2, and the highest" in results.warnings[0]
    assert "measured mode 1. No unpaired one" in results.warnings[1]
    assert "NaN" not in json.dumps(results.to_dict()["measured"])


def test_a_reversed_sensor_is_named():
    sensors = sensor_tables()
    sensors["c3"]["direction"] = "-y"
    warnings = femrs.run(model(sensors=sensors)).warnings
    assert "has a MAC under 0.8" in warnings[-2]
    assert warnings[-1].startswith('Sensor "c3" may point the other way')


@pytest.mark.slow
def test_from_a_record_to_the_table(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = response(tower(orders=1), 400, seed=1)
    values[:, 4] = 0
    np.savetxt("record.csv", values, "%.4f", ",", header=",".join(SENSORS), comments="")
    identified(capsys, "record.csv", "--rate", RATE, "--band", "0.6,1.2", "-o", "modes.json")
    Path("models").mkdir()
    model(modes=None, file="modes.json").save("models/tower.toml")
    assert 'file = "../modes.json"' in Path("models/tower.toml").read_text()
    tree = json.loads(command(capsys, "run", "models/tower.toml", "--json").out)
    assert [one["model_mode"] for one in tree["measured"]["modes"]] == [1, 2, 3]
    assert all(one["mac"] > 0.95 and abs(one["error"]) < 0.01 for one in tree["measured"]["modes"])
    assert "left out of the shapes: b6." in tree["warnings"][0]


@pytest.mark.slow
def test_the_report_and_the_viewer_show_both():
    modes = typed(tower(orders=1))
    modes[0]["shape"][6] *= -1
    squares = TOWER.shapes[:, 0] ** 2
    results = femrs.run(model(modes=modes))
    table, matrix, _, shapes, _ = build_measured_section(results)
    assert table.columns[4].values == pytest.approx([(1 - 2 * squares[6] / squares.sum()) ** 2, 1, 1])
    assert b">1.00<" in render_svg(matrix)
    assert b"Test 3, model 3" in render_svg(shapes)

    slide = Scene.from_results(results).build_slide(Choice(mode=0))
    assert slide.remarks[0].startswith("Measured mode 1: T = 1.401 s")
    measured, computed = slide.parts["measured"], slide.parts["computed"]
    for part, sign in ((measured, -1), (computed, 1)):
        centers = np.array([part.rest[part.layer.anchor == one].mean(axis=0) for one in np.unique(part.layer.anchor)])
        sway = part.shift[np.unique(part.layer.anchor, return_index=True)[1], 0][centers[:, 1] > 7]
        assert sway / sway[0] == pytest.approx(TOWER.shapes[::3, 0] / TOWER.shapes[0, 0] * [1, 1, sign])
    assert "measured" not in Scene.from_results(results).build_slide(Choice(mode=3)).parts


def sensor(**keys):
    return {"sensors": {"a": {"storey": "L10", "at": [0, 0], "direction": "x"} | keys}, "modes": [{"period": 1}]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (sensor(at=[30, 0]), r'measured.sensors.a.at: \[30, 0\] lies 20 m outside floor "L10"'),
        (sensor(storey="L11"), 'measured.sensors.a.storey: there is no floor named "L11"'),
        (sensor(at="A-1"), "only a building has grids"),
        (sensor(node=3), "give either its storey and its position in plan"),
        ({"modes": [{"period": 1, "frequency": 1}]}, r"measured.modes\[0\]: give either its period or its frequency"),
        ({"modes": [{"period": 1, "shape": [1, 2]}]}, "the shape has 2 values for 9 sensors"),
        ({"modes": [{"period": 1, "shape": {"a11": 1}}]}, 'there is no sensor named "a11"'),
        ({"modes": [{"period": 1, "shape": [0] * 9}]}, "the shape is zero at every sensor"),
        ({"modes": None}, "give either modes, or the file"),
        ({"modes": None, "file": __file__}, "is not a file of modes"),
        ({"without": [7]}, "there is no measured mode 7"),
        ({"pairs": {1: 2, 2: 2}}, "paired twice"),
        ({"pairs": {1: 20}}, "the model has only 12 modes"),
    ],
)
def test_input_errors(keys, message):
    with pytest.raises(femrs.InputError, match=message):
        femrs.run(model(**keys))
