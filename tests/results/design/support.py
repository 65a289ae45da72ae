"""A small torsional building, and a reference that combines its signed values by the rules' own formulas."""

from functools import cache

import numpy as np

from tests.support.models import corners, frame, model, run

SPECTRUM = {"periods": [0, 0.1, 0.4, 1, 4], "values": [0.3, 0.8, 0.8, 0.3, 0.05], "unit": "g"}
RULES = {
    "critical": {"minor": 0.5, "accidental_torsion": "mass-shift", "vertical": "S", "missing_mass": True},
    "turned": {"minor": 0.6, "angle": 25},
    "single": {"directional": "single", "angle": 70, "missing_mass": True},
    "srss": {"directional": "srss", "modal": "srss", "vertical": "S"},
    "thirty": {"directional": "100/30", "angle": 10, "accidental_torsion": "mass-shift", "vertical": "S"},
    "abs": {"directional": "100/40", "modal": "abs", "missing_mass": True},
    "double": {"modal": "rosenblueth", "duration": 8, "minor": 0.8},
}
CAPACITY = {"tension": 900, "compression": 3000, "M2": [260, 200], "M3": 300, "Pe2": 2500, "Pe3": 4000, "Cm3": 0.97}
BEAM_LOAD = 60.0


def building():
    """Two storeys on four different columns, with a wall of one shell, and a beam on each side of each floor."""
    plan, levels = corners(0, 0, 8, 6), (1, 2)
    shapes = {
        "SW": {"shape": "rect", "depth": 0.5, "width": 0.35},
        "SE": {"shape": "circle", "diameter": 0.45},
        "NE": {"shape": "rect", "depth": 0.3, "width": 0.6},
        "NW": {"shape": "rect", "depth": 0.4, "width": 0.4},
        "beam": {"shape": "rect", "depth": 0.5, "width": 0.3},
        "wall": {"shape": "shell", "thickness": 0.02},
    }
    frames = {f"{c}{n}": frame(f"{c}{n - 1}", f"{c}{n}", c, angle=20 * n) for c in plan for n in levels}
    sides = list(zip(plan, [*list(plan)[1:], "SW"], strict=True))
    beams = {f"{a}-{b}{n}": frame(f"{a}{n}", f"{b}{n}", "beam") for a, b in sides for n in levels}
    return model(
        materials={"M": {"E": 25e6, "nu": 0.2, "density": 2.4}},
        sections={name: shape | {"material": "M"} for name, shape in shapes.items()},
        nodes={f"{c}{n}": [*plan[c], 3.5 * n] for c in plan for n in (0, *levels)},
        frames=frames | beams,
        shells={"W": {"nodes": ["SW0", "NW0", "NW1", "SW1"], "section": "wall"}},
        supports={f"{c}0": "fixed" for c in plan},
        diaphragms={f"L{n}": {"z": 3.5 * n, "mass": 30, "center": [4.5, 2.5]} for n in levels},
        loads={"dead": {"self_weight": 1, "frames": {name: {"wz": -BEAM_LOAD} for name in beams}}},
        spectra={"S": SPECTRUM},
        analysis={"modes": 5},
        capacities={"all": {"frames": ["*"], **CAPACITY}},
    )


@cache
def shaken():
    """Under each of RULES, alone and as the combination "D+" that rule."""
    responses = {name: {"spectrum": "S"} | rule for name, rule in RULES.items()}
    combinations = {f"D+{name}": {"loads": {"dead": 1.2}, "responses": {name: 0.8}} for name in RULES}
    return run(building() | {"responses": responses, "combinations": combinations})


def correlation(rule, omega):
    r = omega / omega[:, None]
    if rule.get("modal") == "srss":
        return np.eye(len(omega))
    if rule.get("modal") == "rosenblueth":
        width = 0.05 * omega + 2 / rule["duration"]
        return 1 / (1 + (1 - 0.05**2) * ((omega - omega[:, None]) / (width + width[:, None])) ** 2)
    return 8 * 0.05**2 * (1 + r) * r**1.5 / ((1 - r**2) ** 2 + 4 * 0.05**2 * r * (1 + r) ** 2)


def peak(response, rule, pick, weights):
    """Of each row of `weights` on the values that `pick` takes from a case. A critical angle is swept for."""
    found, directional = [], rule.get("directional", "cqc3")
    critical = directional == "cqc3" and "angle" not in rule
    angles = np.radians(np.arange(0, 180, 1.5) if critical else [rule.get("angle", 0)])
    cos, sin = np.cos(angles)[:, None, None], np.sin(angles)[:, None, None]
    for position, modes in response.modes.items():
        x, y, z = (
            weights @ np.column_stack([pick(response.modal(d, position)), pick(response.missing_mass(d, position))])
            for d in "xyz"
        )
        rho = np.eye(len(modes) + 1)
        rho[:-1, :-1] = correlation(rule, 2 * np.pi / modes.period)
        a, b, c = (
            abs(one).sum(axis=-1) if rule.get("modal") == "abs" else np.sqrt((one @ rho * one).sum(axis=-1))
            for one in (cos * x + sin * y, cos * y - sin * x, z)
        )
        if directional.startswith("100/"):
            share = int(directional[4:]) / 100
            total = np.max([a + share * (b + c), b + share * (a + c), c + share * (a + b)], axis=0)
        else:
            total = np.sqrt(a**2 + (rule.get("minor", 1) * (directional != "single") * b) ** 2 + c**2)
        found.append(total.max(axis=0))
    return np.max(found, axis=0)


def reach(name, pick, weights):
    """The largest of these weighted sums in the combination "D+name" of `shaken`."""
    results = shaken()
    return 1.2 * weights @ pick(results.static["dead"]) + 0.8 * peak(
        results.responses[name], RULES[name], pick, weights
    )


def bending(name, end):
    return lambda case: case.frames[name, end, ["P", "M2", "M3"]]


def corner_weights(depth, width):
    area, about2, about3 = depth * width, depth * width**2 / 6, width * depth**2 / 6
    return np.array([[1 / area, a / about2, b / about3] for a in (1, -1) for b in (1, -1)])


def round_weights(diameter, angles):
    modulus = np.pi * diameter**3 / 32
    return np.column_stack([0 * angles + 4 / np.pi / diameter**2, np.cos(angles) / modulus, np.sin(angles) / modulus])


def normal_weights(angles):
    return np.column_stack([np.cos(angles) ** 2, np.sin(angles) ** 2, np.sin(2 * angles)])


def amplification(compression):
    left = [1 - np.maximum(compression, 0) / CAPACITY[key] for key in ("Pe2", "Pe3")]
    return np.maximum(1 / left[0], 1), np.maximum(CAPACITY["Cm3"] / left[1], 1)


def ratio_of(P, M2, M3, on2, on3):
    return np.where(P > 0, P / 900, -P / 3000) + on2 * np.where(M2 > 0, M2 / 260, -M2 / 200) + on3 * abs(M3) / 300
