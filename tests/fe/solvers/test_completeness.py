"""No mode is missed: the Sturm count and the search, against LAPACK's dense solutions and closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy import linalg, sparse

import femrs
from femrs.fe.solvers import eigen, flexibility, mode_search
from femrs.fe.solvers.cholesky import CholeskyFactor
from femrs.fe.solvers.mass import MassRoot
from femrs.fe.solvers.ordering import Ordering
from femrs.fe.solvers.sturm import count_modes_below, count_negative_eigenvalues
from tests.benchmarks.make_tower import core_tower
from tests.fe.solvers.test_eigen import chain_stiffness
from tests.support.models import chain_omega


def order_in_groups(stiffness, size=20):
    return Ordering.from_matrix(stiffness, np.arange(stiffness.shape[0]) // size)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_count_is_that_of_a_dense_solution(seed):
    random = np.random.default_rng(seed)
    links = sparse.random_array((900, 400), density=0.004, rng=random)
    stiffness = (links.T @ links + 0.01 * sparse.eye_array(400)).tocsr()
    # The mass is singular, and couples equations that the stiffness does not.
    root = sparse.random_array((400, 150), density=0.005, rng=random)
    mass = (root @ root.T).tocsr()
    inverse_values = linalg.eigvalsh(mass.toarray(), stiffness.toarray())
    ordering = order_in_groups(stiffness, 3)
    assert len(ordering.fronts) > 1
    for shift in 10 ** random.uniform(-2, 3, 8):
        assert count_modes_below(stiffness, mass, shift, ordering) == (inverse_values > 1 / shift).sum()


def test_two_by_two_pivots_count_once():
    assert count_negative_eigenvalues(np.kron(np.eye(3), [[0.0, 1], [1, 0]])) == 3
    assert count_negative_eigenvalues(np.diag([1.0, 0, -1])) is None


def test_no_count_is_given_where_a_front_is_nearly_singular():
    stiffness, mass = sparse.csr_array(chain_stiffness(900)), sparse.eye_array(900, format="csr")
    ordering = order_in_groups(stiffness, 100)
    first = ordering.equations[ordering.fronts[0].pivots]
    of_the_front = linalg.eigvalsh(stiffness[first][:, first].toarray())[20]
    assert count_modes_below(stiffness, mass, of_the_front * (1 + 1e-12), ordering) is None
    shift = 1.003 * of_the_front
    assert count_modes_below(stiffness, mass, shift, ordering) == (chain_omega(900, 1) ** 2 < shift).sum()


def build_cluster(seed, storeys, copies, spread):
    """Return the stiffness and the masses of a random chain that carries light oscillators of nearly one period."""
    random = np.random.default_rng(seed)
    size = storeys + copies
    below = np.concatenate([np.arange(storeys) - 1, random.integers(0, 2, copies) - 1])  # -1 is the ground
    target = chain_omega(storeys, 1)[random.integers(0, 15)] ** 2 * random.uniform(0.8, 1.2)
    masses = np.concatenate([random.uniform(0.5, 2, storeys), np.full(copies, 1e-3)])
    springs = np.concatenate([random.uniform(0.5, 2, storeys), 1e-3 * target * (1 + spread * random.random(copies))])
    linked = np.flatnonzero(below >= 0)
    stretch = sparse.eye_array(size) - sparse.coo_array((np.ones(len(linked)), (linked, below[linked])), (size, size))
    return (stretch.T @ sparse.diags_array(springs) @ stretch).tocsr(), masses


@pytest.mark.slow
@pytest.mark.parametrize("spread", [0, 1e-8, 1e-5, 1e-2])
@pytest.mark.parametrize(("storeys", "copies"), [(150, 2), (150, 5), (400, 24), (500, 90), (300, 500)])
@pytest.mark.parametrize("is_condensed", [False, True])
def test_a_cluster_is_found_whole_in_every_mass_position(monkeypatch, storeys, copies, spread, is_condensed):
    monkeypatch.setattr(eigen, "_is_condensation_cheaper", lambda *_: is_condensed)
    stiffness, masses = build_cluster([copies, int(1e9 * spread)], storeys, copies, spread)
    positions = [masses, np.where(np.arange(len(masses)) < storeys, 1.15, 1) * masses]
    roots = [MassRoot.from_matrix(sparse.diags_array(mass)) for mass in positions]
    solver = eigen.Eigensolver(CholeskyFactor(stiffness, order_in_groups(stiffness, 50)), roots)
    for root, mass in zip(roots, positions, strict=True):
        pairs = solver.solve(root, lambda _: 25)
        count = len(pairs.values)
        exact = 1 / linalg.eigvalsh(np.diag(mass), stiffness.toarray())[::-1]
        assert count >= 25 and pairs.evidence.is_complete and not pairs.evidence.omitted
        assert pairs.values == approx(exact[:count], rel=1e-8)
        assert exact[count] > exact[count - 1] * (1 + 0.9 * eigen.REPEATED_GAP), "a repeated set is split"
        assert pairs.shapes.T * mass @ pairs.shapes == approx(np.eye(count), abs=1e-5)
        assert pairs.residual < 2 * eigen.TOLERANCE


@pytest.mark.parametrize(("others", "low", "high"), [(300, 0.3, 0.7), (100, 0.8, 0.82)])
def test_a_mode_that_a_shift_brings_down_is_found_though_the_update_cannot_see_it(monkeypatch, others, low, high):
    monkeypatch.setattr(eigen, "_is_condensation_cheaper", lambda *_: False)
    floors = chain_omega(100, 1) ** 2
    oscillators = floors[19] / np.linspace(low, high, others)
    stiffness = sparse.block_diag([chain_stiffness(100), sparse.diags_array(oscillators)], format="csr")
    shifted = np.ones(100 + others)
    shifted[100] = 5  # the oscillator of highest frequency, which no unshifted mode moves
    roots = [MassRoot.from_matrix(sparse.diags_array(mass)) for mass in (np.ones(100 + others), shifted)]
    solver = eigen.Eigensolver(CholeskyFactor(stiffness, order_in_groups(stiffness, 50)), roots)
    solver.solve(roots[0], lambda _: 20)
    expected = np.sort([*floors, *oscillators / shifted[100:]])[:20]
    assert solver.solve(roots[1], lambda _: 20).values == approx(expected, rel=1e-8)


def build_oscillators(stiffnesses, modes):
    """Return a model of unit masses, each on its own spring to the ground, under a flat spectrum of 5 m/s²."""
    names = [f"n{number}" for number in range(len(stiffnesses))]
    return femrs.Model.from_dict(
        {
            "format": 1,
            "units": {"force": "kN", "length": "m"},
            "nodes": {name: [number, 0, 0] for number, name in enumerate(names)},
            "springs": {name: {"nodes": [name], "k": {"ux": k}} for name, k in zip(names, stiffnesses, strict=True)},
            "masses": {name: {"ux": 1} for name in names},
            "analysis": {"modes": modes} if modes else {},
            "spectra": {"flat": {"periods": [0, 10], "values": [5, 5], "unit": "m/s2"}},
            "responses": {"quake": {"spectrum": "flat", "directional": "single"}},
        }
    )


@pytest.mark.slow
@pytest.mark.parametrize("modes", [10, 30, 34, None])
def test_every_one_of_many_identical_posts_takes_its_own_inertia_force(modes):
    stiffnesses = [*np.linspace(10, 60, 6), *[72.0] * 24, *np.linspace(100, 5000, 1500)]
    results = femrs.run(build_oscillators(stiffnesses[: 1530 if modes else 200], modes))
    assert np.isclose(results.modes.period, 2 * np.pi / np.sqrt(72)).sum() == 24
    assert results.responses["quake"].springs.array[6:30, 0] == approx(5, rel=1e-5)


@pytest.mark.slow
def test_thousands_of_identical_modes_are_left_out_with_an_explanation():
    explanation = "about 4,000 modes of equal or nearly equal period, below 0.317"
    results = femrs.run(build_oscillators([10, 20, 30, *[400] * 4000], 12))
    assert results.modes.period == approx(2 * np.pi / np.sqrt([10, 20, 30]))
    assert explanation in results.warnings[0]
    assert results.eigensolution["centered"].sturm_count == 3
    with pytest.raises(femrs.InputError, match=explanation):
        femrs.run(build_oscillators([400] * 4000, 12))


@pytest.mark.slow
def test_a_huge_cluster_stops_no_static_run_and_is_named_as_the_cause_of_an_error():
    tables = build_oscillators([400] * 2500, None).to_dict()
    static = femrs.run(femrs.Model.from_dict(tables | {"responses": {}}))
    assert len(static.modes) == 0 and "about 2,500 modes" in static.warnings[0]
    tables["springs"]["n0"]["k"]["ux"] = 10
    tables["analysis"] = {"modes": 12, "damping": {"ratio": 0.05, "modes": [1, 12]}}
    with pytest.raises(femrs.InputError, match=r"names a mode that was not found.*about 2,499 modes"):
        femrs.run(femrs.Model.from_dict(tables))


@pytest.mark.parametrize(("count", "words"), [(None, "could not be taken"), (1, "is 1.")])
def test_a_count_that_never_agrees_gives_a_warning(monkeypatch, count, words):
    monkeypatch.setattr(flexibility.CondensedFlexibility, "count_modes_below", lambda *_: count)
    results = femrs.run(build_oscillators(np.linspace(10, 500, 60).tolist(), 5))
    assert len(results.modes) == 5
    assert "could not be proved that no mode is missing" in results.warnings[0] and words in results.warnings[0]


def test_the_modes_are_found_even_if_arpack_breaks_down(monkeypatch):
    def fail(*_, **__):
        raise mode_search.ArpackError(-9999)

    monkeypatch.setattr(mode_search, "eigsh", fail)
    stiffnesses = np.linspace(10, 5000, 300)
    results = femrs.run(build_oscillators(stiffnesses.tolist(), 8))
    assert results.modes.period == approx(2 * np.pi / np.sqrt(stiffnesses[:8]))


@pytest.mark.slow
def test_a_tower_states_its_method_count_and_residual_also_after_saving(tmp_path):
    femrs.run(femrs.Model.from_dict(core_tower(16, 12))).save(tmp_path / "tower.npz")
    results = femrs.load_results(tmp_path / "tower.npz")
    assert [solution.method for solution in results.eigensolution.values()] == ["eigsh", *["updated"] * 4]
    for position, solution in results.eigensolution.items():
        assert solution.sturm_count == solution.found >= 12 and 0 < solution.residual < 2e-6
        assert solution.sturm_period < results.responses["quake"].modes[position].period[-1]
