"""The condensed and the full operator, and the factor of the mass, on matrices with known modes."""

from unittest.mock import patch

import numpy as np
import pytest
from pytest import approx
from scipy import linalg, sparse

from femrs.fe.solvers.cholesky import CholeskyFactor
from femrs.fe.solvers.eigen import Eigensolver
from femrs.fe.solvers.mass import MassRoot
from tests.support.models import chain_omega


def chain_stiffness(size):
    matrix = 2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1)
    matrix[-1, -1] = 1
    return matrix


def solve(path, stiffness, mass, count):
    root = MassRoot.from_matrix(sparse.csr_array(mass))
    with patch("femrs.fe.solvers.eigen._is_condensation_cheaper", return_value=path == "condensed"):
        solver = Eigensolver(CholeskyFactor(sparse.csr_array(stiffness)), [root])
    pairs = solver.solve(root, lambda _: count)
    assert (pairs.evidence.method, pairs.evidence.is_complete) == ("eigsh", True)
    return pairs.values, pairs.shapes


@pytest.mark.parametrize("path", ["condensed", "full"])
@pytest.mark.parametrize("spacing", [1, 3])
def test_both_paths_give_the_modes_of_a_chain_with_massless_nodes(path, spacing):
    mass = np.diag(5.0 * (np.arange(1, 80 * spacing + 1) % spacing == 0))
    values, shapes = solve(path, spacing * chain_stiffness(80 * spacing), mass, 6)
    assert values == approx(chain_omega(80, 1 / 5)[:6] ** 2, rel=1e-9)
    sines = np.sin(np.outer(np.arange(81), 2 * np.arange(6) + 1) * np.pi / 161) / np.sqrt(5 * 161 / 4)
    between = np.array([np.interp(np.arange(1, 80 * spacing + 1) / spacing, np.arange(81), sine) for sine in sines.T]).T
    assert shapes * np.sign(shapes[0]) == approx(between, abs=1e-9)


@pytest.mark.parametrize("path", ["condensed", "full"])
def test_both_paths_agree_with_lapack_on_coupled_singular_mass(path):
    arms = np.random.default_rng(1).standard_normal((50, 3, 2))
    stiffness, mass = chain_stiffness(150), linalg.block_diag(*(arms @ arms.mT))
    values, shapes = solve(path, stiffness, mass, 8)
    assert values == approx(1 / linalg.eigvalsh(mass, stiffness)[::-1][:8], rel=1e-9)
    assert shapes.T @ mass @ shapes == approx(np.eye(8), abs=1e-9)
    assert stiffness @ shapes == approx(mass @ shapes * values, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("copies", "count", "sets"), [(2, 1, 1), (7, 8, 2), (24, 3, 1), (24, 24, 1), (16, 40, 3)])
def test_eigsh_misses_no_copy_of_a_repeated_mode(copies, count, sets):
    stiffness = sparse.block_diag([chain_stiffness(30)] * copies)
    values, shapes = solve("full", stiffness, sparse.eye_array(30 * copies), count)
    assert values == approx(np.repeat(chain_omega(30, 1)[:sets] ** 2, copies), rel=1e-9)
    assert shapes.T @ shapes == approx(np.eye(copies * sets), abs=1e-8)


def test_eigsh_separates_modes_that_are_close_but_not_equal():
    squares = np.concatenate([1 + 1e-5 * np.arange(10), np.arange(2, 200)])
    assert solve("full", np.diag(squares), np.eye(208), 4)[0] == approx(squares[:4], rel=1e-10)


@pytest.mark.parametrize("metre", [1e-3, 1, 1e3])
@pytest.mark.parametrize(("gyration", "rank"), [(0, 2), (4, 3)])
def test_the_rank_of_an_offset_mass_does_not_depend_on_units(metre, gyration, rank):
    arm = np.array([[1, 0, -7 * metre], [0, 1, 3 * metre], [0, 0, gyration * metre]])
    root = MassRoot.from_matrix(sparse.csr_array(arm.T @ arm))
    assert root.rank == rank
    assert (root.B @ root.B.T).toarray() == approx(arm.T @ arm)
    assert (root.inverse @ root.B).toarray() == approx(np.eye(rank))


@pytest.mark.parametrize(("shift", "definite"), [(0.99, True), (1.01, False), (10, False)])
def test_the_factorisation_fails_when_the_lowest_eigenvalue_passes_zero(shift, definite):
    matrix = chain_stiffness(50) - shift * chain_omega(50, 1)[0] ** 2 * np.eye(50)
    assert CholeskyFactor(sparse.csr_array(matrix)).is_positive_definite == definite
