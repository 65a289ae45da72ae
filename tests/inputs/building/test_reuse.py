"""An expansion that reuses earlier results equals one that does not, with its messages and their places."""

import tomllib

import numpy as np
import pytest

import femrs
from femrs.common.cache import CACHE
from femrs.common.messages import Log
from femrs.inputs.building import floor_loads, slab_mesh, tributary
from femrs.inputs.model_file import with_source_location
from femrs.inputs.toml_writer import to_toml
from femrs.model.model import get_definition
from tests.inputs.building.support import BEAMS, COLUMNS, GRID, WALL, format_building

FLOORS = """
[floors.podium]
storeys = "L1"
outline = ["A-1", "C-1", "C-2", "A-2"]
section = "slab"
meshed = true
loads.dead.area = 2

[floors.typical]
storeys = "L2..L3"
outline = ["A-1", "C-1", "C-2", "A-2"]
section = "slab"
loads.dead = { area = 2, edge = 1, patches = [{ outline = [[1, 1], [4, 1], [4, 3]], load = 3 }] }
"""
# The key path of each value that an edit may set, and the values to choose from. Some are faulty on purpose.
EDITS = [
    (("sections", "wall", "thickness"), [0.2, 0.45, 13]),
    (("sections", "slab", "thickness"), [0.15, 0.3]),
    (("sections", "column", "depth"), [0.5, 0.9]),
    (("materials", "concrete", "density"), [2.0, 2400]),
    (("units", "length"), ["m", "ft"]),
    (("building", "mesh"), [1.5, 2.5]),
    (("building", "rigid_ends"), [0, 1]),
    (("grids", "plan", "x", "B"), [5, 6.002, 7]),
    (("grids", "plan", "y", "2"), [7, 8.5]),
    (("grids", "plan", "angle"), [0, 20]),
    (("columns", "frame", "at"), ["A..C-1..2", ["A-1..2", "C-1..2"], ["C-1..2", "A-1..2"]]),
    (("beams", "frame", "grid"), ["A..B-1..2", "B..C-1..2"]),
    (("walls", "spine", "along"), [[[3, 0], [3, 5]], [[3, 0], [3, 30]], ["B-2", "B-1"]]),
    (("walls", "spine", "section"), ["slab", "beam"]),
    (("floors", "podium", "holes"), [[[[8, 2], [10, 2], [10, 4]]], [[[8, 2], [20, 2], [10, 4]]]]),
    (("floors", "podium", "overhang"), [0.5, 1]),
    (("floors", "typical", "holes"), [[[[8, 2], [10, 2], [10, 4]]], [[[8, 3], [10, 3], [10, 5]]]]),
    (("floors", "typical", "overhang"), [0.5, 1]),
    (("floors", "typical", "loads", "dead", "area"), [5, -50]),
    (("floors", "typical", "loads", "dead", "patches", 0, "outline", 2), [[2, 5], [4, 30]]),
]


def build_tables():
    return tomllib.loads(format_building(GRID + COLUMNS + BEAMS + WALL + FLOORS, storeys=3, keys="mesh = 2"))


def expand(tables, path):
    """Return all that an expansion gives: its tables in order, origins and messages, or its error with the line."""
    path.write_text(to_toml(tables, {}), encoding="utf-8")
    definition = get_definition(femrs.load_model(path))
    log = Log()
    try:
        with with_source_location(definition.source) as origins:
            return repr(definition.expand_and_check(origins, log).tables), list(origins.items()), log
    except femrs.InputError as error:
        return str(error), error.place, log


@pytest.fixture(autouse=True)
def empty_cache(monkeypatch):
    monkeypatch.setattr(CACHE, "is_enabled", True)
    CACHE.clear()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_warm_expansion_equals_a_cold_one_after_random_edits(seed, tmp_path, monkeypatch):
    random = np.random.default_rng(seed)
    path = tmp_path / "tower.toml"
    expand(build_tables(), path)
    for first in range(seed % 2, len(EDITS), 2):
        tables = build_tables()
        for index in (first, random.integers(len(EDITS))):
            (*parents, key), values = EDITS[index]
            table = tables
            for parent in parents:
                table = table[parent]
            table[key] = values[random.integers(len(values))]
        warm = expand(tables, path)
        with monkeypatch.context() as patch:
            patch.setattr(CACHE, "is_enabled", False)
            assert warm == expand(tables, path)


def test_a_thicker_wall_reuses_the_slab_mesh_and_the_tributary_areas(tmp_path, monkeypatch):
    tables = build_tables()
    expand(tables, tmp_path / "tower.toml")
    monkeypatch.delattr(slab_mesh, "mesh_polygon")
    monkeypatch.delattr(floor_loads, "_divide_area")
    monkeypatch.delattr(tributary, "NearestSupportRule")
    tables["sections"]["wall"]["thickness"] = 0.45
    assert femrs.Model.from_dict(tables).expand().to_dict()["sections"]["wall"]["thickness"] == 0.45
