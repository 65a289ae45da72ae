"""Each fast solution method, compared with a standard one: SciPy's sparse LU, and a dense eigensolution."""

import copy
import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

import femrs
from femrs.cli.main import main
from femrs.common import threads
from femrs.common.arrays import find_distinct_sparse_rows
from femrs.fe.solvers import eigen, memory, mode_search
from femrs.fe.solvers.cholesky import CholeskyFactor
from femrs.fe.solvers.ordering import Ordering
from tests.benchmarks.make_tower import core_tower, frame_tower
from tests.support.needs import need


def random_stiffness(seed):
    """Nodes of one to six equations, joined to their neighbours in space; often in several parts."""
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 400)
    xyz, node = rng.random((count, 3)), np.repeat(np.arange(count), rng.integers(1, 7, count))
    near = np.linalg.norm(xyz[:, None] - xyz, axis=2) < rng.uniform(0.05, 0.25)
    links = sparse.csr_array(near[node][:, node] * rng.standard_normal((len(node), len(node))))
    scale = sparse.diags_array(10 ** rng.uniform(-3, 3, len(node)))
    matrix = links + links.T
    matrix = scale @ (matrix + sparse.diags_array(abs(matrix).sum(axis=1) + 0.01)) @ scale
    order = rng.permutation(len(node))
    return matrix.tocsr()[order][:, order], node[order]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_factor_solves_as_superlu_does(seed):
    matrix, node = random_stiffness(seed)
    scale = np.sqrt(matrix.diagonal())[:, None]
    loads = scale * np.random.default_rng(seed).standard_normal((len(node), 140))
    loads[:, 3], loads[1:, 4] = 0, 0
    expected = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve(loads)
    factor = CholeskyFactor(matrix, Ordering.from_matrix(matrix, node))
    assert abs(scale * (factor.solve(loads) - expected)).max() < 1e-9
    assert abs(scale[:, 0] * (factor.solve(loads[:, 4]) - expected[:, 4])).max() < 1e-9
    read = np.arange(seed % len(node), len(node), 97)
    few = factor.solve(loads[:1, 4:5].repeat(9, axis=1), loaded=np.array([0]), wanted=read)
    assert abs(scale[read] * (few - expected[read, 4:5])).max() < 1e-9


def test_an_ordering_covers_only_matrices_within_its_pattern():
    chain = sparse.diags_array([-1.0, 3, -1], offsets=[-1, 0, 1], shape=(9, 9), format="csr")
    order = Ordering.from_matrix(chain, np.arange(9))
    assert order.covers(sparse.eye_array(9, format="csr"))
    assert not order.covers(chain @ chain)
    assert Ordering.from_matrix(chain, np.arange(9), extra_terms=chain @ chain).covers(chain @ chain)


def test_only_rows_that_are_equal_or_opposite_are_repeats():
    rows = [[1, 2, 0], [0, 0, 0], [-1, -2, 0], [1, -2, 0], [1, 2, 1e-12], [0, 0, 0], [1, 2, 0]]
    unique, inverse = find_distinct_sparse_rows(sparse.csr_array(np.array(rows)))
    assert unique.tolist() == [0, 1, 3, 4] and unique[inverse].tolist() == [0, 1, 0, 3, 4, 1, 0]


def test_an_error_in_any_thread_is_raised(monkeypatch):
    monkeypatch.setattr(threads, "WORKERS", 3)
    assert threads.map_in_threads(lambda number: 12 // number, [1, 2, 3, 4, 6]) == [12, 6, 4, 3, 2]
    with pytest.raises(ZeroDivisionError):
        threads.map_in_threads(lambda number: 12 // number, [1, 2, 3, 0, 6])


def walled_tower(storeys=6, modes=9):
    """A tower whose mass between the floors prevents static condensation."""
    return core_tower(storeys, modes)


def square():
    """A tower with mass along its columns, square in plan so that every translational mode is repeated."""
    model = frame_tower(5, 8)
    model["nodes"] = {name: [x * 5 / 6, y, z] for name, (x, y, z) in model["nodes"].items() if x <= 36}
    model["frames"] = {name: bar for name, bar in model["frames"].items() if set(bar["nodes"]) <= set(model["nodes"])}
    model["supports"] = {name: "fixed" for name in model["supports"] if name in model["nodes"]}
    model["sections"]["column"]["width"] = 1.0
    for floor in model["diaphragms"].values():
        floor |= {"mass": 500, "inertia": 75000, "center": [15, 15]}
    model["analysis"]["vertical_mass"] = True
    return model


def crossing():
    """A tower whose torsional period is just under its translational period, until the mass is shifted."""
    model = square()
    plain = femrs.run(femrs.Model.from_dict(model))
    inertia = plain.floors.inertia["L3"]
    for floor in model["diaphragms"].values():
        floor["inertia"] += inertia * ((0.995 / plain.modes.twist_period_ratio) ** 2 - 1)
    return model


def with_storey(model, low, high, factor):
    """Make everything between two levels `factor` times as stiff."""
    model["materials"]["other"] = model["materials"]["C40"] | {"E": 30e6 * factor}
    for name, section in list(model["sections"].items()):
        model["sections"][f"other {name}"] = section | {"material": "other"}
    for element in (*model["frames"].values(), *model["shells"].values()):
        if low < np.mean([model["nodes"][node][2] for node in element["nodes"]]) < high:
            element["section"] = f"other {element['section']}"
    del model["analysis"]["p_delta"]
    model["responses"]["quake"]["missing_mass"] = True
    return model


def meshed():
    model = core_tower(3, 8, slab=3.0)
    model["responses"]["quake"]["accidental_torsion"] = "mass-shift"
    return model


DIFFICULT_MODELS = {
    "walls": walled_tower,
    "repeated": square,
    "crossing": crossing,
    "soft storey": lambda: with_storey(walled_tower(), 0, 2.85, 1e-3),
    "stiff podium": lambda: with_storey(walled_tower(), 0, 5.7, 1e4),
    "meshed": meshed,
    "floors alone": lambda: frame_tower(4, 4),
}


def run_with(monkeypatch, model, path):
    with monkeypatch.context() as patch:
        patch.setattr(eigen, "_is_condensation_cheaper", lambda *_: path != "full")
        if path == "dense":
            patch.setattr(mode_search.ModeSearch, "_extend_by_eigsh", lambda search, _: search._solve_densely())
        return femrs.run(femrs.Model.from_dict(copy.deepcopy(model)))


def assert_same_response(actual, expected):
    for position, modes in expected.modes.items():
        assert actual.modes[position].period == pytest.approx(modes.period, rel=1e-7)
    for table in ("frames", "nodes", "storeys", "base"):
        ours, theirs = getattr(actual, table).array, getattr(expected, table).array
        assert abs(ours - theirs).max() < 1e-5 * theirs.max()


@pytest.mark.slow
@pytest.mark.parametrize("name", DIFFICULT_MODELS)
def test_eigsh_and_the_update_agree_with_a_dense_solution(monkeypatch, name):
    model = DIFFICULT_MODELS[name]()
    expected = run_with(monkeypatch, model, "dense")
    assert [solution.method for solution in expected.eigensolution.values()] == ["dense"] * 5
    for path, shifted in (("full", "updated"), ("condensed", "eigsh")):
        results = run_with(monkeypatch, model, path)
        assert_same_response(results.responses["quake"], expected.responses["quake"])
        if name != "floors alone":  # which has too few masses for ARPACK
            assert [solution.method for solution in results.eigensolution.values()] == ["eigsh", *[shifted] * 4]
            assert all(solution.sturm_count == solution.found for solution in results.eigensolution.values())


def test_a_model_too_large_is_rejected_before_it_is_factorised(monkeypatch, tmp_path, capsys):
    path = tmp_path / "tower.json"
    path.write_text(json.dumps(walled_tower()))
    monkeypatch.setattr(memory, "_MAX_UNCHECKED_BYTES", 0)
    monkeypatch.setattr(memory, "find_available_memory", lambda: 1e6)
    monkeypatch.setattr(CholeskyFactor, "__init__", lambda *_: pytest.fail("it was factorised"))
    assert main(["run", str(path)]) == 1
    message = capsys.readouterr().err
    assert "GB for its stiffness" in message and "twice as coarse" in message


@pytest.mark.slow
def test_ctrl_c_leaves_an_earlier_output_whole(tmp_path):
    need(os.name == "posix", "needs POSIX signals")
    model, output = tmp_path / "tower.json", tmp_path / "tower.npz"
    model.write_text(json.dumps(core_tower(24, slab=1.5)))
    femrs.run(femrs.Model.from_dict(frame_tower(1, 3))).save(output)
    before = output.read_bytes()
    program = (
        "import femrs.cli.run as c, femrs.cli.process as p; "
        "f = c.show_progress; c.show_progress = lambda: f(0); p.main()"
    )
    command = [sys.executable, "-c", program, "run", model, "-o", output]
    # A test runner started in the background passes on an ignored SIGINT.
    restore_sigint = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=restore_sigint) as process:
        next(line for line in process.stderr if "stiffness" in line)
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()
    assert process.returncode == 1 and "stopped" in rest and "Traceback" not in rest
    assert output.read_bytes() == before and sorted(tmp_path.iterdir()) == [model, output]


def test_the_streamed_json_equals_to_dict(tmp_path, capsys):
    model = walled_tower(2)
    model["title"] = "Tour \u00e9\u4e2d \x7f"
    model["nodes"]["\U0001f3d7"], model["supports"]["\U0001f3d7"] = [99, 99, 0], "fixed"
    path = tmp_path / "tower.json"
    path.write_text(json.dumps(model))
    assert main(["run", str(path), "--json"]) == 0
    text = capsys.readouterr().out
    assert text.isascii() and json.loads(text) == femrs.run(femrs.load_model(path)).to_dict()


@pytest.mark.parametrize("text", ['{"a": {"b:": 1, "b:": 2}}', '{"a": 1, "a": "\\u003a"}'])
def test_the_fast_json_reader_misses_no_repeated_key(tmp_path, text):
    (tmp_path / "model.json").write_text(text)
    with pytest.raises(femrs.InputError, match="given twice"):
        femrs.load_model(tmp_path / "model.json")
