"""Slabs mesh without gaps, and the default mesh is fine enough."""

from collections import Counter

import numpy as np
import pytest
import shapely
from pytest import approx

import femrs
from tests.inputs.building.support import building, run, shell_area


def build_random_plan(seed):
    """A star-shaped floor with a hole, and columns, a beam and a wall anywhere on it."""
    random = np.random.default_rng(seed)
    count = random.integers(5, 12)
    angles = 2 * np.pi * (np.arange(count) + random.uniform(0, 0.5, count)) / count
    outline = random.uniform(7, 10, (count, 1)) * np.c_[np.cos(angles), np.sin(angles)]
    hole = random.uniform(-1, 1, 2) + random.uniform(0.4, 1.2) * np.array([[-1, -1], [1, -0.7], [0.8, 1], [-1, 0.6]])
    model = building("", 1, f"mesh = {random.uniform(0.8, 2)}")
    model.add_floor("f", outline, holes=[hole], section="slab", meshed=True)
    model.add_columns("rim", outline, "column", angle=random.uniform(0, 90))
    model.add_columns("inner", 0.6 * outline[3:], "round")
    model.add_beams("b", "beam", along=outline[[0, 2, 3]])
    model.add_wall("w", 0.5 * outline[:3], "wall")
    return model, shapely.Polygon(outline, [hole])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_random_plan_meshes_with_its_area_and_no_hanging_node(seed):
    model, floor = build_random_plan(seed)
    tables = model.expand().to_dict()
    slab = [name for name in tables["shells"] if name.startswith("f/")]
    assert shell_area(tables, slab) == approx(floor.area, rel=1e-4)
    # Each edge has a shell on both sides, except those on the boundary. A hanging node would leave more.
    rings = [tables["shells"][name]["nodes"] for name in slab]
    edges = Counter(pair for nodes in rings for pair in zip(nodes, np.roll(nodes, -1), strict=True))
    assert set(edges.values()) == {1}
    free = np.array([[tables["nodes"][a], tables["nodes"][b]] for a, b in edges if (b, a) not in edges])
    assert np.linalg.norm(np.diff(free, axis=1), axis=2).sum() == approx(floor.length, rel=1e-4)
    assert femrs.check(model) == []


FLOOR = '[floors.f]\noutline = [[0, 0], [6, 0], [6, 4], [0, 4]]\nsection = "slab"\nloads.dead.area = 2\n'
POSTS = '[columns.c]\nat = [[0, 0], [6, 0], [6, 4], [0, 4]]\nsection = "column"\n'
WALL = '[walls.w]\nalong = [[0, 2], [6, 2]]\nsection = "wall"\n'
DOOR = WALL + "openings = [{ on = [[0, 2], [6, 2]], width = 1.5, height = 2.4 }]\n"
SHORT = '[walls.w]\nalong = [[0, 2], [3, 2]]\nsection = "wall"\n'
ARM = '[columns.tip]\nat = [[6, 2]]\nsection = "column"\n[outriggers.o]\nbetween = [[[3, 2], [6, 2]]]\nstoreys = "L3"\n'
KINDS = {
    "shell coupling beams": (3, DOOR + FLOOR),
    "frame coupling beams": (3, DOOR.replace("2.4", '2.4, beam = "beam"') + FLOOR),
    "outrigger": (3, SHORT + ARM + 'section = "wall"\ndepth = 1.5\n' + FLOOR),
    "flat slab": (1, POSTS + FLOOR + "meshed = true\n"),
    "slab on a wall": (1, SHORT + POSTS + FLOOR + "meshed = true\n"),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_default_mesh_is_within_two_percent_of_a_fine_one(kind):
    storeys, parts = KINDS[kind]
    default, fine = (run(parts, storeys, keys).modes.period for keys in ("", "mesh = 0.25"))
    assert default == approx(fine, rel=0.02)
