"""A new element family gets its mass, loads, P-delta and results with no change to the rest of femrs."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from pytest import approx

from femrs.fe import structure
from femrs.fe.elements.base import ALL, ElementFamily
from tests.support.models import G, model, modes, run

K, MASS, HEIGHT = 2000.0, 10.0, 4.0
RELATIVE = np.hstack([-np.eye(6), np.eye(6)])  # the displacements of the top relative to the base
LATERAL = np.diag([1.0, 1, 0, 0, 0, 0])


@dataclass(frozen=True, eq=False)
class Posts(ElementFamily):
    """One vertical post with the stiffness K in every DOF, and the mass MASS at its top."""

    table = "springs"
    names: list[str]
    nodes: np.ndarray
    tension: float = 0.0

    def compute_stiffness(self, selection=ALL):
        return (K * RELATIVE.T @ RELATIVE)[None][selection]

    def compute_mass(self):
        return np.array([[0, MASS]])

    def with_initial_forces(self, results):
        return replace(self, tension=results[0, 2])

    def compute_geometric_stiffness(self, selection=ALL):
        return (self.tension / HEIGHT * RELATIVE.T @ LATERAL @ RELATIVE)[None][selection]

    def compute_loads(self, case, gravity):
        nodal = np.zeros((1, 12))
        nodal[0, 8] = -case.self_weight * gravity * MASS
        return nodal, np.zeros((1, 6))

    def compute_recovery(self, selection=ALL):
        return (K * RELATIVE)[None][selection]


@pytest.fixture
def post(monkeypatch):
    """A model whose two nodes are joined only by the new family."""
    build_families = structure.build_families
    posts = Posts(["post"], np.array([[0, 1]]))
    monkeypatch.setattr(structure, "build_families", lambda *arguments: [*build_families(*arguments), posts])
    return model(
        nodes={"base": [0, 0, 0], "top": [0, 0, HEIGHT]},
        supports={"base": "fixed"},
        springs={"ground": {"nodes": ["top"], "k": {"rz": 5}}},
        loads={"G": {"self_weight": 1}, "H": {"nodes": {"top": {"fx": 1}}}},
    )


def test_a_new_family_gets_its_mass_weight_and_results(post):
    results = run(post | modes(1))
    assert results.total_mass["x"] == approx(MASS)
    assert results.modes.period[0] == approx(2 * math.pi * math.sqrt(MASS / K))
    assert results.static["G"].springs.names == ["ground", "post"]
    assert results.static["G"].springs["post", "fz"] == approx(-MASS * G)


def test_a_new_family_gets_its_p_delta(post):
    results = run(post | modes(1, p_delta={"G": 30}))
    softened = K - 30 * MASS * G / HEIGHT
    assert results.static["H"].nodes["top", "ux"] == approx(1 / softened)
    assert results.modes.period[0] == approx(2 * math.pi * math.sqrt(MASS / softened))


def test_a_family_that_omits_a_method_cannot_be_built():
    methods = {name: method for name, method in vars(Posts).items() if callable(method) and name[0] != "_"}
    assert len(methods) == 6
    for omitted in methods:
        incomplete = type("Incomplete", (ElementFamily,), {name: methods[name] for name in methods if name != omitted})
        with pytest.raises(TypeError, match=omitted):
            incomplete()


def test_a_family_whose_table_is_not_declared_cannot_be_run(post, monkeypatch):
    monkeypatch.setattr(Posts, "table", "posts")
    with pytest.raises(KeyError, match='"posts" is not declared'):
        run(post)


def test_a_family_whose_results_do_not_fit_its_table_cannot_be_run(post, monkeypatch):
    monkeypatch.setattr(Posts, "table", "frames")
    with pytest.raises(ValueError, match='"frames" is declared with 12 rows, but got 6'):
        run(post)
