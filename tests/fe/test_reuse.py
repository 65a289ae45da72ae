"""A run that reuses the shell matrices, joints, cuts and ordering of earlier runs gives the digits of a cold run."""

import numpy as np
import pytest

from femrs import InputError
from femrs.common.cache import CACHE
from femrs.fe import beam_wall_joints, cut_planes
from femrs.fe.solvers import ordering
from tests.support.meshes import at, blank, nodes_at, support, wall
from tests.support.models import frame, run
from tests.support.wall_buildings import rect


def coupled_walls():
    """Return a wall of quadrilaterals and one of triangles, joined by a beam, with P-delta and every kind of cut."""
    data = blank(density=2.5)
    data["sections"] |= {"other": dict(data["sections"]["W"]), "S": rect(0.2, 0.8)}
    left = wall(data, 0, 2, 0, 4, 1)
    right = wall(data, 4, 6, 0, 4, 1, triangles=True)
    for name in right:
        data["shells"][name]["section"] = "other"
    data["frames"]["B"] = frame(at(2, 0, 3), at(4, 0, 3))
    data["piers"] = {"left": {"shells": left}, "right": {"shells": right}}
    data["spandrels"] = {"S": {"frames": ["B"]}}
    data["coupled_walls"] = {"both": {"piers": ["left", "right"]}}
    data["cuts"] = {"C": {"point": [0, 0, 2.8]}}
    data["loads"] = {"Q": {"self_weight": 1, "nodes": {at(0, 0, 4): {"fx": 10, "fy": 1}}}}
    data["analysis"] = {"p_delta": {"Q": 1}}
    return support(data, nodes_at(data, z=0))


EDITS = {
    "thickness": lambda data, x: data["sections"]["W"].update(thickness=0.2 + x),
    "other thickness": lambda data, x: data["sections"]["other"].update(thickness=0.2 + x),
    "modulus": lambda data, x: data["materials"]["M"].update(E=3e7 * (1 + x)),
    "Poisson's ratio": lambda data, x: data["materials"]["M"].update(nu=x),
    "beam depth": lambda data, x: data["sections"].update(S=rect(0.2, 1 + x)),
    "node": lambda data, x: data["nodes"].update({at(1, 0, 3): [1 + x, 0, 3 - x]}),
    "beam end": lambda data, x: data["frames"]["B"].update(nodes=[at(2, 0, 2), at(4, 0, 2)]),
    "support": lambda data, x: data["supports"].update({at(6, 0, 1): "fixed"}),
    "shell order": lambda data, x: data.update(shells=dict(reversed(data["shells"].items()))),
    "pier angle": lambda data, x: data["piers"]["left"].update(angle=100 * x),
    "pier shells": lambda data, x: data["piers"]["left"]["shells"].pop(),
    "cut level": lambda data, x: data["cuts"]["C"].update(point=[0, 0, 3 + x]),
    "load": lambda data, x: data["loads"]["Q"].update(self_weight=1 + x),
}


@pytest.fixture(autouse=True)
def empty_cache(monkeypatch):
    monkeypatch.setattr(CACHE, "is_enabled", True)
    CACHE.clear()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_warm_run_equals_a_cold_one_after_each_of_many_edits(seed, monkeypatch):
    random = np.random.default_rng(seed)
    data = coupled_walls()
    run(data)
    for name in random.permutation(list(EDITS)):
        EDITS[name](data, random.uniform(0.05, 0.3))
        warm = run(data)
        with monkeypatch.context() as patch:
            patch.setattr(CACHE, "is_enabled", False)
            cold = run(data)
        assert warm.to_dict()["static"] == cold.to_dict()["static"], name
        assert warm.warnings == cold.warnings, name


def test_a_change_of_thickness_repeats_no_work_on_the_geometry(monkeypatch):
    data = coupled_walls()
    run(data)
    monkeypatch.delattr(cut_planes, "_place_cuts")
    monkeypatch.delattr(beam_wall_joints, "_locate_stations")
    monkeypatch.delattr(ordering, "_order_by_minimum_degree")
    EDITS["thickness"](data, 0.1)
    run(data)


def test_a_cut_that_was_valid_is_checked_again():
    data = coupled_walls()
    run(data)
    data["springs"] = {"K": {"nodes": [at(0, 0, 2), at(0, 0, 3)], "k": {"uz": 100}}}
    with pytest.raises(InputError, match="passes through a spring"):
        run(data)
