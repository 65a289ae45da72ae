"""The model files in `cases`, each beside a list of [path in the results tree, value, absolute tolerance]."""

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
    """An unsymmetric storey under each directional rule: `tests/verification/cases/wilson-four-columns.toml`."""
    return rows("wilson-four-columns")


@problem("SAP2000 1-024: frame with an eccentric mass", "CSI, second-hand")
def sap2000_1_024():
    """Two storeys in three dimensions, under each modal rule: `tests/verification/cases/sap2000-1-024.toml`."""
    return rows("sap2000-1-024")


@problem("L-shaped tower", "Not published: OpenSeesPy 3.7.1, with each column in eight pieces")
def l_tower():
    """Twelve storeys with a setback, P-delta, CQC3 and mass shifts: `tests/verification/cases/l-tower.toml`."""
    return rows("l-tower")


@problem("Open shell core in a frame", "Not published: OpenSeesPy 3.7.1, with each shell as 3 x 3 of ASDShellQ4")
def core_walls():
    """Twelve storeys about an off-center core, on a coarse mesh: `tests/verification/cases/core-walls.toml`."""
    return rows("core-walls")
