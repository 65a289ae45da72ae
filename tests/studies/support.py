"""A small tower on springs, and its modes computed without femrs."""

import csv

import numpy as np
from scipy.linalg import eigh

HALF = np.array([6.0, 4.0])  # of the plan
VALUES = {"kx": 9000, "west": 12000, "east": 7000, "mass": 100}
SPRINGS = {
    "S": ([0, -4], "ux", "kx"),
    "N": ([0, 4], "ux", "kx"),
    "W": ([-6, 0], "uy", "west"),
    "E": ([6, 0], "uy", "east"),
}
QUAKE = """
[spectra.flat]
unit = "g"
periods = [0, 9]
values = ["$level", "$level"]

[responses.quake]
spectrum = "flat"
directional = "single"
"""


def tower(storeys=3, quake=False, **values):
    """Return the TOML of a tower of rigid floors, with a spring at the middle of each side of each storey."""
    parameters = VALUES | ({"level": 0.5} if quake else {}) | values
    lines = ["# Kept when it is saved.", "format = 1", 'units = { force = "kN", length = "m" }', "gravity = 10", ""]
    lines += ["[parameters]", *(f"{name} = {value!r}  # as built" for name, value in parameters.items()), "", "[nodes]"]
    lines += [f"{side}{n} = {[*xy, 3 * n]}" for n in range(storeys + 1) for side, (xy, _, _) in SPRINGS.items()]
    lines += ["", "[supports]", *(f'{side}0 = "fixed"' for side in SPRINGS), "", "[springs]"]
    for n in range(1, storeys + 1):
        for side, (_, dof, name) in SPRINGS.items():
            lines.append(f'{side}{n} = {{ nodes = ["{side}{n - 1}", "{side}{n}"], k = {{ {dof} = "${name}" }} }}')
    lines += ["", "[diaphragms]", *(f'L{n} = {{ z = {3 * n}, mass = "$mass" }}' for n in range(1, storeys + 1))]
    return "\n".join([*lines, "", "[analysis]", f"modes = {3 * storeys}", QUAKE if quake else ""])


def exact_modes(storeys=3, **values):
    """Return the frequencies, and the shapes as (floors, ux uy rz, modes)."""
    parameters = VALUES | values
    storey = np.zeros((3, 3))
    for (x, y), dof, name in SPRINGS.values():
        stretch = np.array([1, 0, -y] if dof == "ux" else [0, 1, x])
        storey += parameters[name] * np.outer(stretch, stretch)
    drift = np.eye(storeys) - np.eye(storeys, k=-1)
    mass = parameters["mass"] * np.kron(np.eye(storeys), np.diag([1, 1, HALF @ HALF / 3]))
    squares, shapes = eigh(np.kron(drift.T @ drift, storey), mass)
    return np.sqrt(squares) / (2 * np.pi), shapes.reshape(storeys, 3, -1)


def measured(count=5, shapes=True, noise=None, **values):
    """Return the [measured] table of a three-storey tower with these values, and three sensors on each floor."""
    frequency, modes = exact_modes(**values)
    readings = np.einsum("sd,fdm->mfs", [[1, 0, 4], [0, 1, -6], [0, 1, 6]], modes).reshape(9, 9)
    readings /= abs(readings).max(axis=1, keepdims=True)
    if noise:
        frequency = frequency * (1 + 0.01 * noise.standard_normal(9))
        readings += 0.05 * noise.standard_normal((9, 9))
    lines = ["", "[measured]", "modes = ["]
    for hertz, shape in zip(frequency[:count], readings.tolist(), strict=False):
        shape_entry = f", shape = {shape}" if shapes else ""
        lines.append(f"{{ frequency = {hertz}{shape_entry} }},")
    lines += ["]", "[measured.sensors]"]
    for n in (1, 2, 3):
        for side in "SWE":
            at, dof, _ = SPRINGS[side]
            lines.append(f'{side}{n} = {{ storey = "L{n}", at = {at}, direction = "{dof[1]}" }}')
    return "\n".join(lines) + "\n"


def rows(path="tower-sweep.csv"):
    with open(path, encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream, quoting=csv.QUOTE_NONNUMERIC))


def column(name, path="tower-sweep.csv"):
    return [row[name] for row in rows(path)]


def write_record(path, level):
    """Write a step of `level` g, under which an undamped oscillator reaches twice its static displacement."""
    path.parent.mkdir(exist_ok=True)
    path.write_text("time [s],acceleration [g]\n" + "".join(f"{0.005 * n:.3f},{level}\n" for n in range(200)))


HISTORY = """
damping = 0

[histories.step]
x = { file = "$record" }
"""
