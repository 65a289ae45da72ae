"""A sweep's result is that of a single run of the whole model."""

import math
import tomllib

import pytest

import femrs
from femrs.studies.outputs import build_result_tree, extract_value, read_result_columns
from femrs.studies.skip_analyses import remove_unneeded_analyses
from tests.cli.support import PAVILION
from tests.studies.support import write_record


def value(name, model):
    return extract_value(read_result_columns([name])[0], build_result_tree(femrs.run(model)))


def two_storeys():
    data = tomllib.loads(PAVILION) | {"analysis": {}, "responses": {"quake": {"spectrum": "design"}}}
    for name in "ABCD":
        data["nodes"][f"{name}2"] = [*data["nodes"][f"{name}0"][:2], 8]
        data["frames"][f"{name}2"] = {"nodes": [f"{name}1", f"{name}2"], "section": "stout"}
    data["diaphragms"]["top"] = {"z": 8, "mass": 48}
    return data


@pytest.mark.slow
@pytest.mark.parametrize("excitation", ["response", "history", "group"])
def test_vertical_excitation_keeps_the_modes_that_it_adds(excitation, tmp_path):
    write_record(tmp_path / "up.csv", 0.1)
    data, up = two_storeys(), {"z": {"file": str(tmp_path / "up.csv")}}
    level = value("modes.*.frequency", femrs.Model.from_dict(data))
    if excitation == "response":
        data["responses"]["quake"]["vertical"] = "design"
    elif excitation == "history":
        data["histories"] = {"up": up}
    else:
        data["support_groups"] = {"all": {"nodes": list(data["supports"])}}
        data["histories"] = {"up": {"suite": [{"support_groups": {"all": up}}]}}
    model = femrs.Model.from_dict(data)
    highest = value("modes.*.frequency", model)
    assert highest > 1.1 * level
    assert value("modes.*.frequency", remove_unneeded_analyses(model, {"modes"})) == pytest.approx(highest)


def test_the_largest_ratio_does_not_ignore_a_frame_that_buckles():
    sound = {"frames": ["?"], "compression": 3000, "M2": 700, "M3": 550}
    data = tomllib.loads(PAVILION) | {"capacities": {"sound": sound, "thin": sound | {"frames": ["B"], "Pe2": 50}}}
    assert value("design.*.ratios.*.ratio", femrs.Model.from_dict(data)) == math.inf
