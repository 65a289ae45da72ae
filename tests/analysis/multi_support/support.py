"""Small structures on two groups of supports."""

import tomllib
from pathlib import Path

import numpy as np

import femrs
from femrs.results.table import get_table

ROOT = Path(__file__).parents[3]
SPRINGS, MASS = (1000, 1000, 10000), 10
K = np.array([[2000, -1000], [-1000, 11000]])
SLOPING = {"periods": [0, 0.15, 0.5, 1, 2, 4], "values": [3, 7.5, 7.5, 3.7, 1.9, 0.47], "unit": "m/s2"}


def run(data):
    return femrs.run(femrs.Model.from_dict(data))


def chain(spacing=10.0, **tables):
    """Two masses in a row along X, between the supports N1 and N4."""
    across = ["uy", "uz", "rx", "ry", "rz"]
    return {
        "format": 1,
        "units": {"force": "N", "length": "m"},
        "nodes": {f"N{k + 1}": [spacing * k, 0, 0] for k in range(4)},
        "supports": {"N1": "fixed", "N2": across, "N3": across, "N4": "fixed"},
        "springs": {f"K{k}": {"nodes": [f"N{k}", f"N{k + 1}"], "k": {"ux": one}} for k, one in enumerate(SPRINGS, 1)},
        "masses": {"N2": {"ux": MASS}, "N3": {"ux": MASS}},
        "support_groups": {"left": {"nodes": ["N1"]}, "right": {"nodes": ["N4"]}},
        "analysis": {"modes": 2},
    } | tables


def sdld30(modes=2, moves=(-0.04, 0.06), **response):
    """Each spectrum is constant around the first mode, and from the second to the shortest period."""
    spectra = {
        name: {"periods": [0, 0.25, 0.4, 0.6, 4], "values": [low, low, high, high, high / 45], "unit": "m/s2"}
        for name, low, high in zip(("left", "right"), (5, 6), (7, 12), strict=True)
    }
    groups = {name: {"spectrum": name, "displacement": move} for name, move in zip(spectra, moves, strict=True)}
    usual = {"spectrum": "left", "directional": "single", "support_groups": groups, "correlation": "independent"}
    return chain(spectra=spectra, analysis={"modes": modes}, responses={"quake": usual | response})


def printed(case):
    return np.array([*case.nodes[["N2", "N3"], "ux"], *case.reactions[["N1", "N4"], "fx"]])


def towers():
    """The bundled model, without its responses."""
    data = tomllib.loads((ROOT / "models/linked-towers.toml").read_text("utf-8"))
    del data["responses"]
    return data


def low_towers():
    """Three storeys of it, with a wall on a rigid cap, and the bridge skewed so that X and Y are coupled."""
    data = towers()
    data["building"]["storeys"] = [{"name": "L1..L3", "height": 3.5}]
    for table in ("columns", "beams", "floors"):
        data[table]["east"]["storeys"] = "L1..L2"
    data["beams"]["bridge-south"] |= {"storeys": "L2"}
    data["beams"]["bridge-north"] |= {"storeys": "L2", "along": ["C-2", "D-3"]}
    data["sections"]["wall"] = {"shape": "shell", "material": "concrete", "thickness": 0.2}
    data["walls"] = {"gable": {"along": ["F-1", "F-2"], "section": "wall", "storeys": "L1..L2"}}
    data["building"]["mesh"] = 3.5
    data["foundations"]["pads"] |= {"under": ["east", "gable"], "size": [3.5, 7]}
    data["analysis"]["modes"] = 15
    return data


def alike(found, expected, tables, tolerance=1e-6):
    for table in tables:
        values, wanted = get_table(found, table).array, get_table(expected, table).array
        scale = np.nanmax(abs(wanted), initial=0)
        np.testing.assert_allclose(values, wanted, rtol=tolerance, atol=tolerance * scale, err_msg=table)
