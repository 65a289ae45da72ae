"""The model files in `cases`. Each has a list of [path in the results tree, value, absolute tolerance]."""

import json
from pathlib import Path

import femrs
from tests.verification.rows import Row, problem

CASES = Path(__file__).parents[1] / "cases"


def rows(name):
    tree = femrs.run(femrs.load_model(CASES / f"{name}.toml")).to_dict()
    for path, reference, tolerance in json.loads((CASES / f"{name}.expected.json").read_text())["checks"]:
        value = tree
        for key in path.split("."):
            value = value[int(key) if isinstance(value, list) else key]
        yield Row(f"`{path}`", reference, value, tolerance)


@problem(
    "Wilson's four columns",
    "Wilson, *Static and Dynamic Analysis of Structures*, tables 15.2 to 15.7, second-hand; CQC3 from OpenSeesPy 3.7.1",
)
def wilson_four_columns():
    """An unsymmetric single-storey building is analysed with each directional combination rule. The model is
    `tests/verification/cases/wilson-four-columns.toml`.
    """
    return rows("wilson-four-columns")


@problem("SAP2000 1-024: frame with an eccentric mass", "CSI, second-hand")
def sap2000_1_024():
    """A three-dimensional frame of two storeys is analysed with each modal combination rule. The model is
    `tests/verification/cases/sap2000-1-024.toml`.
    """
    return rows("sap2000-1-024")


@problem("L-shaped tower", "Not published: OpenSeesPy 3.7.1, with each column divided into eight elements")
def l_tower():
    """The tower has twelve storeys and a setback, and is analysed with P-delta, CQC3 and accidental eccentricity. The
    model is `tests/verification/cases/l-tower.toml`.
    """
    return rows("l-tower")


@problem(
    "Open shell core in a frame",
    "Not published: OpenSeesPy 3.7.1, with each shell divided into 3 x 3 ASDShellQ4 elements",
)
def core_walls():
    """The building has twelve storeys around an off-center core, which is coarsely meshed. The model is
    `tests/verification/cases/core-walls.toml`.
    """
    return rows("core-walls")
