"""One building gives one answer: expanded or not, in any units, rotated, and from a file or from Python."""

import inspect
import json
import re
import tomllib
from typing import get_args, get_type_hints

import jsonschema
import msgspec
import numpy as np
import pytest
from pytest import approx

import femrs
from femrs.inputs.building.schema import BUILDING_TABLES, WholeModel
from tests.cli.support import command, edited, written
from tests.inputs.building.support import ROOT

MANUAL = (ROOT / "docs/building.md").read_text("utf-8")
SCHEMA = ROOT / "docs/femrs.schema.json"
METHODS = {"building": "set_building", "grids": "add_grid", "outriggers": "add_outrigger", "walls": "add_wall"}
METHODS |= {"floors": "add_floor", "foundations": "add_foundation"}


def build_irregular_model(length="m", force="kN", angle=0, meshed=False):
    """Return a building in which every number has a unit, and every point is on the grid."""
    model = femrs.Model(force=force, length=length)
    model.add_material("c", E="30 GPa", nu=0.2, density="2400 kg/m3")
    model.add_section("column", "rect", material="c", depth="0.7 m", width="0.4 m")
    model.add_section("shell", "shell", material="c", thickness="0.25 m")
    model.set_building(storeys=[{"name": "L1..L2", "height": "3.1 m"}], mass={"dead": 1})
    model.add_grid("g", x={"A": 0, "B": "5 m", "C": "9 m"}, y={1: 0, 2: "4 m", 3: "7 m"}, angle=angle)
    model.add_columns("frame", ["A..C-1..2", "A..B-3"], "column", without="A-1..2")
    model.add_beams("frame", "column", grid="A..C-1..2")
    model.add_braces("v", ["B-1", "C-1"], "column", pattern="chevron")
    model.add_wall("w", ["A-1", "A-2"], "shell", openings=[{"on": ["A-1", "A-2"], "width": "1 m", "height": "2.2 m"}])
    loads = {"dead": {"area": "2 kPa", "edge": "3 kN/m"}}
    model.add_floor("f", ["A-1", "C-1", "C-2", "B-2", "B-3", "A-3"], section="shell", meshed=meshed, loads=loads)
    model.add_load_case("dead", self_weight=1)
    model.set_analysis(modes=3, p_delta={"dead": 1}, vertical_mass=False)
    return model


@pytest.mark.slow
@pytest.mark.parametrize("meshed", [False, True])
def test_units_and_a_rotated_grid_change_nothing(meshed):
    first = femrs.run(build_irregular_model(meshed=meshed))
    for change in ({"length": "mm", "force": "N"}, {"length": "ft", "force": "kip"}, {"angle": 37}):
        other = femrs.run(build_irregular_model(meshed=meshed, **change))
        # Round-off may draw some of a slab's diagonals the other way.
        assert other.modes.period == approx(first.modes.period, rel=1e-3 if meshed else 1e-6)
        assert other.warnings == []


@pytest.mark.slow
@pytest.mark.parametrize("meshed, suffix", [(False, "toml"), (True, "json")])
def test_the_expanded_file_gives_the_same_results(meshed, suffix, tmp_path, capsys):
    build_irregular_model(meshed=meshed).save(tmp_path / "tower.toml")
    assert command(capsys, "expand", tmp_path / "tower.toml", "-o", tmp_path / f"plain.{suffix}").status == 0
    plain = femrs.load_model(tmp_path / f"plain.{suffix}")
    assert plain.to_dict().keys().isdisjoint(BUILDING_TABLES)
    original = femrs.run(build_irregular_model(meshed=meshed))
    other = femrs.run(plain)
    assert other.modes.period == approx(original.modes.period, rel=1e-10)
    for table in ("frames", "piers", "spandrels"):
        np.testing.assert_allclose(
            *(getattr(each.static["dead"], table).array for each in (original, other)), atol=1e-7
        )


@pytest.mark.parametrize("table", BUILDING_TABLES)
def test_the_builder_and_the_manual_have_every_key(table):
    method = METHODS.get(table, f"add_{table}")
    form = get_args(get_type_hints(WholeModel)[table])[0 if table == "building" else 1]
    keys = {field.name for variant in get_args(form) or [form] for field in msgspec.structs.fields(variant)}
    parameters = set(inspect.signature(getattr(femrs.Model, method)).parameters)
    assert keys <= parameters or "keys" in parameters
    assert {method, *keys} <= set(re.findall(r"\w+", MANUAL))


@pytest.mark.parametrize("name", ["five-isolated", "five-footings", "vancouver-25", "oval-48", "twin-towers"])
def test_the_builder_writes_what_a_file_does(name):
    tables = tomllib.loads((ROOT / f"models/{name}.toml").read_text("utf-8"))
    model = femrs.Model.from_dict({key: value for key, value in tables.items() if key not in BUILDING_TABLES})
    model.set_building(**tables["building"])
    for table in BUILDING_TABLES[1:]:
        for key, entry in tables.get(table, {}).items():
            getattr(model, METHODS.get(table, f"add_{table}"))(key, **entry)
    assert model.to_dict() == tables


@pytest.mark.slow
def test_the_manuals_example_runs(tmp_path):
    text = "\n".join(re.findall(r"^```toml\n(.*?)^```", MANUAL, re.MULTILINE | re.DOTALL))
    results = femrs.run(femrs.load_model(written(tmp_path / "tower.toml", text + "[analysis]\nmodes = 3\n")))
    assert results.warnings == []
    assert len(results.floors.mass.names) == 8


def test_the_published_schema_is_current(capsys):
    assert json.loads(command(capsys, "schema").out) == json.loads(SCHEMA.read_text("utf-8"))


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(SCHEMA.read_text("utf-8"))
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


@pytest.mark.parametrize("path", sorted((ROOT / "models").glob("*.toml")), ids=lambda path: path.stem)
def test_the_schema_accepts_a_bundled_model(path, validator):
    assert list(validator.iter_errors(tomllib.loads(path.read_text("utf-8")))) == []


@pytest.mark.parametrize(
    "old, new", [("closed =", "close ="), ("[floors.", "[flors."), ("edge =", "edges ="), ("= 2.78", "= -2.78")]
)
def test_the_schema_rejects_a_typo(old, new, validator):
    text = (ROOT / "models/vancouver-25.toml").read_text("utf-8")
    assert not validator.is_valid(tomllib.loads(edited(text, old, new)))
