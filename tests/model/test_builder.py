"""Building a model in Python gives the same tables as a model file."""

import tomllib

import numpy as np
import pytest

import femrs
from tests.cli.support import OSCILLATOR, edited, written


def build_oscillator(**spectrum):
    model = femrs.Model(force="kN", length="m", title="Oscillator", gravity=10)
    model.add_node("top", 0, 0, 3)
    model.add_spring("post", ["top"], {"ux": 1000})
    model.add_mass("top", {"ux": 10})
    model.add_spectrum("flat", unit="g", **spectrum or {"periods": np.array([0, 4]), "values": (np.float32(0.5), 0.5)})
    model.add_response("quake", spectrum="flat")
    return model


def compute_base_shear(model):
    return femrs.run(model).responses["quake"].base["fx"]


def test_the_builder_writes_what_a_file_holds():
    assert build_oscillator().to_dict() == tomllib.loads(OSCILLATOR)
    assert compute_base_shear(build_oscillator()) == pytest.approx(50)


@pytest.mark.parametrize("name", ["model.toml", "model.JSON"])
def test_a_saved_model_loads_the_same(tmp_path, name):
    build_oscillator().save(tmp_path / name)
    assert femrs.load_model(tmp_path / name).to_dict() == tomllib.loads(OSCILLATOR)


def test_a_saved_model_moves_with_its_spectrum_file(tmp_path):
    (tmp_path / "old" / "models").mkdir(parents=True)
    build_oscillator(file=written(tmp_path / "old" / "site.csv", "0,0.5\n4,0.5")).save(
        tmp_path / "old/models/model.toml"
    )
    (tmp_path / "old").rename(tmp_path / "new")
    assert compute_base_shear(femrs.load_model(tmp_path / "new/models/model.toml")) == pytest.approx(50)


def test_tables_are_copied_in_and_out():
    tables = tomllib.loads(OSCILLATOR)
    model = femrs.Model.from_dict(tables)
    tables["masses"]["top"]["ux"] = 20
    model.to_dict()["masses"]["top"]["ux"] = 30
    assert compute_base_shear(model) == pytest.approx(50)


def test_a_bad_entry_is_rejected_at_once_and_not_stored():
    model = build_oscillator()
    with pytest.raises(femrs.InputError, match=r"materials\.steel\.E: .*a stress is needed"):
        model.add_material("steel", E="200 kN", nu=0.3)
    with pytest.raises(femrs.InputError, match=r"analysis\.damping"):
        model.set_analysis(damping=5)
    with pytest.raises(femrs.InputError, match="already taken"):
        model.add_node("top", 1, 1, 1)
    assert model.to_dict() == tomllib.loads(OSCILLATOR)


def test_an_integer_and_its_text_are_one_name():
    model = femrs.Model(force="kN", length="m")
    model.add_node(np.int64(7), 0, 0, 0)
    model.add_spring(1, ["7"], {"uz": 200})
    model.add_load_case(2, nodes={7: {"fz": 10}})
    assert femrs.run(model).static["2"].nodes[7, "uz"] == pytest.approx(0.05)


def test_set_analysis_keeps_the_other_keys():
    model = build_oscillator()
    model.set_analysis(modes=3, damping=0.02)
    model.set_analysis(modes=1)
    assert model.to_dict()["analysis"] == {"modes": 1, "damping": 0.02}


def test_a_table_that_contains_itself_is_rejected():
    tables = tomllib.loads(OSCILLATOR)
    tables["nodes"]["top"] = tables
    with pytest.raises(femrs.InputError, match="nested"):
        femrs.Model.from_dict(tables)


def test_a_loaded_model_can_be_added_to(tmp_path):
    model = femrs.load_model(written(tmp_path / "model.toml", edited(OSCILLATOR, "ux = 10 ", "ux = 20 ")))
    model.add_combination("half", responses={"quake": 0.5})
    assert femrs.run(model).combinations["half"].min.base["fx"] == pytest.approx(-50)


@pytest.mark.parametrize(
    ("method", "table", "entry"),
    [
        ("add_rigid_link", "rigid_links", {"nodes": ["a", "b"]}),
        ("add_support_group", "support_groups", {"nodes": ["a", "b"]}),
        ("add_spandrel", "spandrels", {"shells": ["s"], "frames": ["f"]}),
        ("add_cut", "cuts", {"point": [0, 0, 2], "normal": [0, 0, 1], "angle": 5, "frames": ["f"]}),
        ("add_coupled_wall", "coupled_walls", {"piers": ["p", "q"]}),
        ("add_panel", "panels", {"nodes": ["a", "b", "c", "d"]}),
        ("add_capacity", "capacities", {"frames": ["f"], "tension": 500, "M3": 100}),
    ],
)
def test_an_entry_goes_to_its_own_table(method, table, entry):
    model = femrs.Model(force="kN", length="m")
    getattr(model, method)("one", **entry)
    assert model.to_dict() == {"format": 1, "units": {"force": "kN", "length": "m"}, table: {"one": entry}}
