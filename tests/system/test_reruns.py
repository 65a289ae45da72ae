"""A run that reuses the work of earlier ones gives what it would give in a new process."""

import gc
import random
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from copy import deepcopy
from functools import reduce

import numpy as np
import pytest
from scipy import sparse

import femrs
from femrs.common import cache
from femrs.common.cache import CACHE
from femrs.results.results import get_run_data
from tests.support.models import quake
from tests.support.wall_buildings import wall_building
from tests.verification.peer.buildings import random_building

pytestmark = pytest.mark.slow

ROUND_OFF = 1e-9  # of the largest number in a table
# Each kind of edit changes a number or an option under one of these tables.
EDITED_TABLES = (
    ("sections",),
    ("materials",),
    ("nodes", "grids", "walls", "building"),
    ("loads", "floors"),
    ("masses", "diaphragms", "springs"),
    ("analysis", "responses", "spectra", "code"),
)


def build_storeyed_building(seed):
    """Return a coupled core and a frame, designed to a code. Odd seeds have meshed slabs."""
    concrete = {"material": "concrete"}
    slab = {"section": "slab", "loads": {"dead": {"area": 1.5, "edge": 4.0}, "live": {"area": 2.4}}}
    door = {"on": ["B-2", "C-2"], "width": 1.2, "height": 2.2, "beam": "beam"}
    return {
        "format": 1,
        "units": {"force": "kN", "length": "m"},
        "building": {"storeys": [{"name": "L1..L2", "height": 3.2}], "mass": {"dead": 1.0, "live": 0.25}, "mesh": 6.0},
        "grids": {"plan": {"x": {"A": 0, "B": 5.0, "C": 11.0}, "y": {"1": 0, "2": 4.0, "3": 9.0}}},
        "materials": {"concrete": {"E": 2.8e7, "nu": 0.2, "density": 2.4}},
        "sections": {
            "column": {"shape": "rect", "depth": 0.5, "width": 0.4, "factors": {"I33": 0.7}} | concrete,
            "beam": {"shape": "rect", "depth": 0.6, "width": 0.3} | concrete,
            "wall": {"shape": "shell", "thickness": 0.25} | concrete,
            "slab": {"shape": "shell", "thickness": 0.18} | concrete,
        },
        "walls": {"core": {"along": ["B-3", "B-2", "C-2"], "section": "wall", "openings": [door]}},
        "columns": {"frame": {"at": ["A-1..3", "B..C-1", "C-3"], "section": "column"}},
        "beams": {"edge": {"along": ["A-3", "A-1", "C-1"], "section": "beam"}},
        "floors": {"typical": {"outline": ["A-1", "C-1", "C-3", "A-3"], "meshed": seed % 2 == 1} | slab},
        "loads": {"dead": {"self_weight": 1.0}},
        "analysis": {"modes": 6, "damping": 0.05, "p_delta": {"dead": 1.0}, "vertical_mass": False},
        "code": {
            "edition": "NBCC 2005",
            "site": {"class": "C", "Sa": [0.94, 0.64, 0.33, 0.17]},
            "system": "ductile shear walls",
        },
    }


def build_plain_walls(seed):
    return wall_building(seed, size=3, meshed=seed % 2 == 1) | quake(directional="cqc3", minor=0.6)


def build_plain_frame(seed):
    return random_building(seed, storeys=2, modes=6)


BUILDERS = [build_storeyed_building, build_plain_walls, build_plain_frame]


def list_leaves(tree, path=()):
    """Yield the path and the value of everything in nested tables and lists."""
    if isinstance(tree, dict | list):
        for key, branch in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from list_leaves(branch, (*path, key))
    else:
        yield path, tree


def edit(tables, keys, generator):
    """Return a copy of the tables with one number or option changed, under one of these keys."""
    leaves = [
        (path, value)
        for path, value in list_leaves(tables)
        if path[0] in keys and (isinstance(value, bool) or (isinstance(value, float) and value) or path[-1] == "modes")
    ]
    edited = deepcopy(tables)
    if leaves:
        path, value = generator.choice(leaves)
        parent = reduce(lambda table, key: table[key], path[:-1], edited)
        if isinstance(value, bool):
            parent[path[-1]] = not value
        elif isinstance(value, int):
            parent[path[-1]] = value + 1
        else:
            # A very small change would be missed by a key that rounds its numbers.
            parent[path[-1]] = value * generator.choice([0.9, 1.1, 1 - 1e-5])
    return edited


def run_or_explain(tables):
    """Return every result, warning and note, or else the message of the input error."""
    try:
        return femrs.run(femrs.Model.from_dict(tables)).to_dict()
    except femrs.InputError as error:
        return {"error": str(error)}


def run_cold(tables):
    CACHE.clear()
    return run_or_explain(tables)


def assert_same(found, expected):
    if found == expected:
        return
    found = dict(list_leaves(found))
    expected = dict(list_leaves(expected))
    assert found.keys() == expected.keys()
    largest = {}
    for path, value in expected.items():
        if isinstance(value, float):
            largest[path[:3]] = max(largest.get(path[:3], 0), abs(value))
    for path, value in expected.items():
        if found[path] != value:
            assert isinstance(value, float), (path, found[path], value)
            assert abs(found[path] - value) <= ROUND_OFF * largest[path[:3]], (path, found[path], value)


@pytest.fixture(autouse=True)
def enable_cache(monkeypatch):
    monkeypatch.setattr(CACHE, "is_enabled", True)
    CACHE.clear()


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("build", BUILDERS)
def test_a_run_after_an_edit_equals_a_cold_run(build, seed):
    generator = random.Random(seed)
    tables = build(seed)
    history = [(tables, run_or_explain(tables))]
    for keys in generator.sample(EDITED_TABLES, len(EDITED_TABLES)):
        edited = edit(tables, keys, generator)
        history.append((edited, run_or_explain(edited)))
        if "error" not in history[-1][1]:
            tables = edited
    history.append((tables, run_or_explain(tables)))  # with no edit, the most is reused
    assert sum("error" not in warm for _, warm in history) > len(history) / 2
    for tables, warm in history[1:]:
        assert_same(warm, run_cold(tables))


@pytest.mark.parametrize("max_bytes", [cache.MAX_BYTES, 20_000])
def test_runs_in_several_threads_equal_cold_runs(monkeypatch, max_bytes):
    monkeypatch.setattr(cache, "MAX_BYTES", max_bytes)  # the small cache drops entries while others use them
    generator = random.Random(0)
    originals = [build(1) for build in BUILDERS]
    models = originals + [edit(tables, ("sections",), generator) for tables in originals]
    expected = [run_cold(tables) for tables in models]
    CACHE.clear()
    with ThreadPoolExecutor(4) as pool:
        for warm, cold in zip(pool.map(run_or_explain, models * 2), expected * 2, strict=True):
            assert_same(warm, cold)


def spoil(value, seen):
    """Overwrite every writable array, and empty every list and table, that can be reached from `value`."""
    if id(value) in seen:
        return
    seen[id(value)] = value
    if isinstance(value, np.ndarray):
        with suppress(ValueError):  # it is read-only
            value[...] = 0
    elif isinstance(value, dict | list | tuple):
        for part in list(value.values() if isinstance(value, dict) else value):
            spoil(part, seen)
        if not isinstance(value, tuple):
            value.clear()
    elif sparse.issparse(value):
        spoil(value.data, seen)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("build", BUILDERS)
def test_changing_what_a_run_returned_does_not_affect_the_next(build, seed):
    expected = run_cold(build(seed))
    CACHE.clear()
    model = femrs.Model.from_dict(build(seed))
    results = femrs.run(model)
    data = get_run_data(results)
    stored = (data.geometry, data.floors, *data.modes, *data.responses.values())
    returned = [
        results.to_dict(),
        model.expand().to_dict(),
        results.warnings,
        results.notes,
        data.static,
        data.operator,
    ]
    returned += [getattr(part, name) for part in stored for name in part.__annotations__]
    spoil(returned, {})
    assert_same(run_or_explain(build(seed)), expected)


def test_the_cache_does_not_keep_the_results_of_a_run_alive():
    results = femrs.run(femrs.Model.from_dict(build_storeyed_building(0)))
    states = weakref.ref(get_run_data(results).modes[0].states)
    del results
    gc.collect()
    assert states() is None
