"""Each quick path against the plain one: SciPy's sparse LU, and eigsh."""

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
from femrs.common.arrays import without_repeats
from femrs.fe.solvers import eigen, memory, subspace
from femrs.fe.solvers.cholesky import Factor
from femrs.fe.solvers.mass import MassRoot
from femrs.fe.solvers.ordering import Ordering
from tests.benchmarks.make_tower import core_tower, frame_tower
from tests.fe.solvers.test_eigen import chain_stiffness
from tests.support.models import chain_omega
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


@pytest.mark.parametrize("seed", range(12))
def test_the_factor_solves_as_superlu_does(seed):
    matrix, node = random_stiffness(seed)
    scale = np.sqrt(matrix.diagonal())[:, None]
    loads = scale * np.random.default_rng(seed).standard_normal((len(node), 140))
    loads[:, 3], loads[1:, 4] = 0, 0
    expected = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve(loads)
    factor = Factor(matrix, Ordering.of(matrix, node))
    assert abs(scale * (factor.solve(loads) - expected)).max() < 1e-9
    assert abs(scale[:, 0] * (factor.solve(loads[:, 4]) - expected[:, 4])).max() < 1e-9
    read = np.arange(seed % len(node), len(node), 97)
    few = factor.solve(loads[:1, 4:5].repeat(9, axis=1), on=np.array([0]), read=read)
    assert abs(scale[read] * (few - expected[read, 4:5])).max() < 1e-9


def test_an_ordering_suits_only_matrices_within_its_pattern():
    chain = sparse.diags_array([-1.0, 3, -1], offsets=[-1, 0, 1], shape=(9, 9), format="csr")
    order = Ordering.of(chain, np.arange(9))
    assert order.suits(sparse.eye_array(9, format="csr"))
    assert not order.suits(chain @ chain)
    assert Ordering.of(chain, np.arange(9), later=chain @ chain).suits(chain @ chain)


def test_only_rows_that_are_equal_or_opposite_are_repeats():
    rows = [[1, 2, 0], [0, 0, 0], [-1, -2, 0], [1, -2, 0], [1, 2, 1e-12], [0, 0, 0], [1, 2, 0]]
    kept, alike = without_repeats(sparse.csr_array(np.array(rows)))
    assert kept.tolist() == [0, 1, 3, 4] and kept[alike].tolist() == [0, 1, 0, 3, 4, 1, 0]


def test_an_error_in_any_thread_is_raised(monkeypatch):
    monkeypatch.setattr(threads, "WORKERS", 3)
    assert threads.map_in_threads(lambda number: 12 // number, [1, 2, 3, 4, 6]) == [12, 6, 4, 3, 2]
    with pytest.raises(ZeroDivisionError):
        threads.map_in_threads(lambda number: 12 // number, [1, 2, 3, 0, 6])


def walled(storeys=6, modes=9):
    """The mass between floors keeps it from being condensed."""
    return core_tower(storeys, modes)


def square():
    """Square in plan, so that every sway is repeated, and with mass along its columns."""
    model = frame_tower(5, 8)
    model["nodes"] = {name: [x * 5 / 6, y, z] for name, (x, y, z) in model["nodes"].items() if x <= 36}
    model["frames"] = {name: one for name, one in model["frames"].items() if set(one["nodes"]) <= set(model["nodes"])}
    model["supports"] = {name: "fixed" for name in model["supports"] if name in model["nodes"]}
    model["sections"]["column"]["width"] = 1.0
    for floor in model["diaphragms"].values():
        floor |= {"mass": 500, "inertia": 75000, "center": [15, 15]}
    model["analysis"]["vertical_mass"] = True
    return model


def crossing():
    """Twist tuned to just under the sway, which a shift then passes."""
    model = square()
    plain = femrs.run(femrs.Model.from_dict(model))
    inertia = plain.floors.inertia["L3"]
    for floor in model["diaphragms"].values():
        floor["inertia"] += inertia * ((0.995 / plain.modes.twist_period_ratio) ** 2 - 1)
    return model


def with_storey(model, low, high, factor):
    """Everything between two levels made `factor` times as stiff."""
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


AWKWARD = {
    "walls": walled,
    "repeated": square,
    "crossing": crossing,
    "soft storey": lambda: with_storey(walled(), 0, 2.85, 1e-3),
    "stiff podium": lambda: with_storey(walled(), 0, 5.7, 1e4),
    "meshed": meshed,
    "floors alone": lambda: frame_tower(4, 4),
}


def solved_by(monkeypatch, model, path):
    used = []

    def lowest(solver, root, count):
        used.append(getattr(solver, path)(root, *[count] * (path != "condensed")))
        return used[-1]

    with monkeypatch.context() as patch:
        patch.setattr(eigen.Eigensolver, "lowest", lowest)
        results = femrs.run(femrs.Model.from_dict(copy.deepcopy(model)))
    assert len(used) == 5
    return results.responses["quake"]


def assert_alike(found, expected):
    for position, modes in expected.modes.items():
        assert found.modes[position].period == pytest.approx(modes.period, rel=1e-7)
    for table in ("frames", "nodes", "storeys", "base"):
        ours, theirs = getattr(found, table).array, getattr(expected, table).array
        assert abs(ours - theirs).max() < 1e-5 * theirs.max()


@pytest.mark.parametrize("path", ["by_blocks", "condensed"])
@pytest.mark.parametrize("name", AWKWARD)
def test_a_shortcut_gives_what_eigsh_does(monkeypatch, name, path):
    model = AWKWARD[name]()
    assert_alike(solved_by(monkeypatch, model, path), solved_by(monkeypatch, model, "lanczos"))


@pytest.mark.parametrize(("crowd", "low", "high"), [(300, 0.3, 0.7), (100, 0.8, 0.82)])
@pytest.mark.parametrize("first_asked", [3, 20])
def test_blocks_find_a_mode_that_leaves_the_floors_still(crowd, low, high, first_asked):
    """Beside a chain of floors stand oscillators. One is just slow enough to count, and the crowd just too quick."""
    floors = chain_omega(100, 1) ** 2
    lone = floors[19] / 1.01
    oscillators = sparse.diags_array([lone, *(floors[19] / np.linspace(low, high, crowd))])
    stiffness = sparse.block_diag([chain_stiffness(100), oscillators], format="csr")
    masses = [np.concatenate([np.full(100, floor), np.ones(1 + crowd)]) for floor in (1.0, 1.02)]
    roots = [MassRoot.of(sparse.diags_array(mass)) for mass in masses]
    solver = eigen.Eigensolver(Factor(stiffness, Ordering.of(stiffness, np.arange(101 + crowd) // 50)), roots)
    solver.by_blocks(roots[0], first_asked)
    for root, mass in zip(roots, masses, strict=True):
        assert solver.by_blocks(root, 20).values == pytest.approx(np.sort([lone, *floors / mass[0]])[:20], rel=1e-8)


def test_a_tower_with_mass_in_its_walls_is_neither_condensed_nor_left_to_eigsh(monkeypatch):
    """Either takes several times as long."""
    for path in ("condensed", "lanczos"):
        monkeypatch.setattr(eigen.Eigensolver, path, lambda *_, path=path: pytest.fail(path))
    assert len(femrs.run(femrs.Model.from_dict(walled(12, 30))).modes.period) == 30


def test_blocks_that_miss_their_tolerance_leave_it_to_eigsh(monkeypatch):
    model = core_tower(3, 3, slab=3.0)
    model["responses"]["quake"]["accidental_torsion"] = "mass-shift"
    expected, searches, lanczos = solved_by(monkeypatch, model, "lanczos"), [], eigen.Eigensolver.lanczos
    monkeypatch.setattr(eigen, "_LARGE", 0)
    monkeypatch.setattr(eigen, "_MOST_CONDENSED", 0)
    monkeypatch.setattr(eigen.Eigensolver, "lanczos", lambda *given: searches.append(1) or lanczos(*given))
    femrs.run(femrs.Model.from_dict(model))
    assert not searches
    monkeypatch.setattr(subspace, "_MOST_ROUNDS", 1)
    assert_alike(femrs.run(femrs.Model.from_dict(model)).responses["quake"], expected)
    assert len(searches) == 5


def test_a_model_too_large_is_told_so_before_it_is_factorised(monkeypatch, tmp_path, capsys):
    path = tmp_path / "tower.json"
    path.write_text(json.dumps(walled()))
    monkeypatch.setattr(memory, "_SURELY", 0)
    monkeypatch.setattr(memory, "available_memory", lambda: 1e6)
    monkeypatch.setattr(Factor, "__init__", lambda *_: pytest.fail("it was factorised"))
    assert main(["run", str(path)]) == 1
    message = capsys.readouterr().err
    assert "GB for its stiffness" in message and "twice as coarse" in message


def test_ctrl_c_leaves_an_earlier_output_whole(tmp_path):
    need(os.name == "posix", "needs POSIX signals")
    model, output = tmp_path / "tower.json", tmp_path / "tower.npz"
    model.write_text(json.dumps(core_tower(24, slab=1.5)))
    femrs.run(femrs.Model.from_dict(frame_tower(1, 3))).save(output)
    before = output.read_bytes()
    eager = "import femrs.cli.common as c, femrs.cli.process as p; f = c.progress; c.progress = lambda: f(0); p.main()"
    command = [sys.executable, "-c", eager, "run", model, "-o", output]
    # A test runner started in the background hands down an ignored SIGINT.
    heed = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=heed) as process:
        next(line for line in process.stderr if "stiffness" in line)
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()
    assert process.returncode == 1 and "stopped" in rest and "Traceback" not in rest
    assert output.read_bytes() == before and sorted(tmp_path.iterdir()) == [model, output]


def test_the_streamed_json_is_the_tree(tmp_path, capsys):
    model = walled(2)
    model["title"] = "Tour \u00e9\u4e2d \x7f"
    model["nodes"]["\U0001f3d7"], model["supports"]["\U0001f3d7"] = [99, 99, 0], "fixed"
    path = tmp_path / "tower.json"
    path.write_text(json.dumps(model))
    assert main(["run", str(path), "--json"]) == 0
    text = capsys.readouterr().out
    assert text.isascii() and json.loads(text) == femrs.run(femrs.load_model(path)).to_dict()


@pytest.mark.parametrize("text", ['{"a": {"b:": 1, "b:": 2}}', '{"a": 1, "a": "\\u003a"}'])
def test_the_quick_json_reader_misses_no_repeated_key(tmp_path, text):
    (tmp_path / "model.json").write_text(text)
    with pytest.raises(femrs.InputError, match="given twice"):
        femrs.load_model(tmp_path / "model.json")
