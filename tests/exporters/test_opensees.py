"""The exported script, run in OpenSeesPy, against femrs. docs/importing.md explains the tolerances."""

import ast
import os
import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import femrs
from femrs.exporters.opensees import build_script
from tests.support.needs import need
from tests.verification.peer.buildings import random_building
from tests.verification.peer.engine import MISSING, ops

pytestmark = pytest.mark.peer

need(ops, MISSING)

MODELS = Path(__file__).parents[2] / "models"
FRAMES, SHELLS = 1e-3, 2e-2
QUICK = ["pavilion", "five-footings", "five-isolated", "five-podium", "five-regular", "setback-tower"]
# OpenSees takes minutes over the towers with shell walls. FEMRS_ALL_MODELS=1 includes them.
BUNDLED = sorted(path.stem for path in MODELS.glob("*.toml")) if os.environ.get("FEMRS_ALL_MODELS") else QUICK


def build_in_opensees(model):
    """Run the exported script up to its modal analysis, and return its namespace."""
    names = {"__name__": "exported"}
    exec(build_script(model), names)
    names["build"]()
    if names["P_DELTA"]:
        names["apply"](names["P_DELTA"])
    return names


def assert_periods_agree(data, tolerance):
    model = data if isinstance(data, femrs.Model) else femrs.Model.from_dict(data)
    opensees_periods, ours = build_in_opensees(model)["periods"](), femrs.run(model).modes.period
    count = min(len(opensees_periods), len(ours))
    assert count >= min(3, len(ours))
    assert opensees_periods[:count] == pytest.approx(ours[:count], rel=tolerance)


def make_model(**tables):
    return {
        "format": 1,
        "units": {"force": "kN", "length": "m"},
        "materials": {"C": {"E": 25e6, "nu": 0.2, "density": 2.4}},
        "sections": {"S": {"shape": "rect", "material": "C", "depth": 0.6, "width": 0.4}},
        "analysis": {"modes": 3},
    } | tables


def make_one_bay_frame(**tables):
    """Return the tables of four columns and four beams."""
    plan = {"a": (0, 0), "b": (6, 0), "c": (6, 4), "d": (0, 4)}
    frames = {f"C{n}": {"nodes": [f"{n}0", f"{n}1"], "section": "S"} for n in plan}
    frames |= {f"B{m}": {"nodes": [f"{m}1", f"{n}1"], "section": "S"} for m, n in zip("abcd", "bcda", strict=True)}
    nodes = {f"{n}{k}": [*xy, 3 * k] for n, xy in plan.items() for k in (0, 1)}
    return make_model(nodes=nodes, frames=frames, supports={f"{n}0": "fixed" for n in plan}, masses={"c1": 20}) | tables


def make_walls(lefts=(0,), factors=None, first_corner=0, triangles=False):
    """Return walls 3 m long and 9 m high in the plane y = 0, whose shells start at their corner `first_corner`."""
    nodes, shells = {}, {}
    for left in lefts:
        nodes |= {f"{left},{i},{k}": [left + i / 2, 0, k / 2] for i, k in product(range(7), range(19))}
        for i, k in product(range(6), range(18)):
            ring = np.roll(
                [f"{left},{i + a},{k + b}" for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))], first_corner
            ).tolist()
            for n, cell in enumerate([ring[:3], ring[2:] + ring[:1]] if triangles else [ring]):
                shells[f"{left},{i},{k},{n}"] = {"nodes": cell, "section": "W"}
    data = make_model(nodes=nodes, shells=shells, supports={name: "fixed" for name, xyz in nodes.items() if not xyz[2]})
    data["sections"]["W"] = {"shape": "shell", "material": "C", "thickness": 0.25, "factors": factors or {}}
    return data | {"analysis": {"modes": 4}}


@pytest.mark.parametrize("name", BUNDLED)
def test_bundled_model(name):
    model = femrs.load_model(MODELS / f"{name}.toml")
    assert_periods_agree(model, FRAMES if name in QUICK else SHELLS)


@pytest.mark.parametrize("seed", range(8))
def test_random_building(seed):
    assert_periods_agree(random_building(seed) | {"responses": {}, "combinations": {}}, 3 * FRAMES)


@pytest.mark.parametrize("released", [["M3"], ["M2", "M3", "T"], ["V2"], ["V3"], ["P"]])
def test_releases_at_the_faces_of_rigid_ends(released):
    data = make_one_bay_frame(analysis={"modes": 6})
    data["frames"]["Ba"] |= {"releases": {"j": released}, "rigid_ends": [0.4, 0.7], "angle": 25}
    assert_periods_agree(data, FRAMES)


def test_a_floor_with_a_support_a_link_and_a_spring_on_it():
    data = make_one_bay_frame(diaphragms={"L": {"z": 3, "mass": 50}}, rigid_links={"R": {"nodes": ["b1", "mast"]}})
    data["nodes"]["mast"], data["masses"]["mast"], data["supports"]["a1"] = [7, 1, 5], 8, ["uy"]
    assert_periods_agree(data | {"springs": {"K": {"nodes": ["mast"], "k": {"ux": 2e4}}}}, FRAMES)


def test_p_delta_by_mass():
    data = make_one_bay_frame(diaphragms={"L": {"z": 3, "mass": 4000, "center": [2, 1]}})
    plain = femrs.run(femrs.Model.from_dict(data)).modes.period[0]
    data["analysis"] = {"modes": 3, "p_delta": "mass"}
    assert femrs.run(femrs.Model.from_dict(data)).modes.period[0] > 1.03 * plain
    assert_periods_agree(data, FRAMES)


def test_a_skew_plane_truss_with_inactive_dofs():
    bar = {"shape": "general", "material": "M", "A": 0.01, "I33": 0, "I22": 0, "J": 0}
    data = make_model(
        materials={"M": {"E": 2e8, "nu": 0.3}},
        sections={"S": bar},
        nodes={"a": [0, 0, 0], "b": [3, 3, 0], "top": [1, 1, 2]},
        frames={name: {"nodes": [name, "top"], "section": "S"} for name in "ab"},
        supports={"a": "pinned", "b": "pinned"},
        masses={"top": {"uz": 5}},
    )
    assert_periods_agree(data, FRAMES)


@pytest.mark.parametrize(
    ("factors", "first_corner", "triangles"),
    [
        ({"membrane": 0.5, "bending": 0.25}, 0, False),
        ({"vertical": 0.35}, 0, False),
        ({"vertical": 0.35, "shear": 0.5, "bending": 0.7}, 1, False),
        ({"vertical": 0.35}, 1, True),
    ],
)
def test_cracked_wall(factors, first_corner, triangles):
    assert_periods_agree(make_walls(factors=factors, first_corner=first_corner, triangles=triangles), SHELLS)


def test_wall_under_p_delta():
    data = make_walls() | {"loads": {"D": {"self_weight": 8}}}
    plain = femrs.run(femrs.Model.from_dict(data)).modes.period[0]
    data["analysis"] = {"modes": 4, "p_delta": {"D": 1}}
    assert femrs.run(femrs.Model.from_dict(data)).modes.period[0] > 1.05 * plain
    assert_periods_agree(data, SHELLS)


def test_walls_coupled_by_frames():
    data = make_walls(lefts=(0, 5))
    data["frames"] = {str(k): {"nodes": [f"0,6,{k}", f"5,0,{k}"], "section": "S"} for k in (6, 12, 18)}
    data["masses"] = {f"0,3,{k}": {"ux": 3000} for k in (6, 12, 18)}
    assert_periods_agree(data, SHELLS)


def test_meshed_floor_on_columns():
    data = make_one_bay_frame(shells={})
    data["frames"] = {name: frame for name, frame in data["frames"].items() if name[0] == "C"}
    name = {(0, 0): "a1", (12, 0): "b1", (12, 8): "c1", (0, 8): "d1"}
    name = {at: name.get(at, str(at)) for at in product(range(13), range(9))}
    data["nodes"] |= {name[i, j]: [i / 2, j / 2, 3] for i, j in name}
    for i, j in product(range(12), range(8)):
        corners = [name[i, j], name[i + 1, j], name[i + 1, j + 1], name[i, j + 1]]
        data["shells"][f"{i},{j}"] = {"nodes": corners, "section": "slab"}
    data["sections"]["slab"] = {"shape": "shell", "material": "C", "thickness": 0.2, "added_mass": 0.2}
    assert_periods_agree(data, SHELLS)


def test_a_load_case_gives_the_same_displacements():
    case = {"self_weight": 1, "nodes": {"b1": {"fy": 30}}, "frames": {"Bb": {"wx": 9}}, "diaphragms": {"L": {"mz": 80}}}
    data = make_one_bay_frame(loads={"D": case}, diaphragms={"L": {"z": 3}})
    data["frames"]["Bb"] |= {"angle": 40, "rigid_ends": [0.5, 0.2], "releases": {"i": ["M3"]}}
    model = femrs.Model.from_dict(data)
    names = build_in_opensees(model)
    names["apply"]({"D": 1.0})
    ours = [femrs.run(model).static["D"].nodes["c1", dof] for dof in ("ux", "uy", "uz", "rx", "ry", "rz")]
    assert ops.nodeDisp(names["node_tags"]["c1"]) == pytest.approx(ours, rel=2e-3)


def test_names_stay_text_and_the_script_prints_the_periods(tmp_path):
    odd = ['"\'\'\'"""\nraise SystemExit(9) #', "$nodes ${x} \\", "Träger \u202e 梁"]
    data = make_one_bay_frame(
        title=odd[0], loads={odd[2]: {"self_weight": 1}}, analysis={"modes": 3, "p_delta": {odd[2]: 1}}
    )
    data["frames"] |= {odd[0]: data["frames"].pop("Ba"), odd[1]: data["frames"].pop("Bb")}
    model = femrs.Model.from_dict(data)
    text = build_script(model)
    assert text.isascii()
    assert set(odd) <= {node.value for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Constant)}
    (path := tmp_path / "model.py").write_text(text)
    printed = subprocess.run([sys.executable, path], capture_output=True, text=True, check=True).stdout
    periods = [float(line.split()[1]) for line in printed.splitlines()[1:]]
    assert periods == pytest.approx(femrs.run(model).modes.period, rel=FRAMES)


def test_a_model_that_cannot_run_is_rejected():
    with pytest.raises(femrs.InputError, match="is not connected to any support"):
        build_script(femrs.Model.from_dict(make_one_bay_frame(supports={})))
