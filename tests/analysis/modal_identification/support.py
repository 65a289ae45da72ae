"""A tower whose modes are known in closed form, and its noisy response to random forces."""

import json
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from tests.cli.support import command

STOREYS = 10
RATE = 20
SIDE = 20.0
# Storey stiffness over floor mass, along x and y, and the same for twist about the center.
SQUARES = np.array([900.0, 1060.0, 2000.0])
# Storey, plan point and direction.
SENSORS = {
    f"{name}{storey}": (storey, at, direction)
    for storey in (10, 6, 3)
    for name, at, direction in (("a", (0, 8), "x"), ("b", (0, 0), "y"), ("c", (9, 0), "y"))
}


class Truth(NamedTuple):
    frequency: np.ndarray
    shapes: np.ndarray  # (sensors, modes)


def tower(squares=SQUARES, orders=2):
    """A uniform shear building: omega is 2 sqrt(k/m) sin(a/2), and the shape sin(a storey), for a = (2n-1)pi/(2N+1)."""
    modes = []
    for order in range(1, orders + 1):
        angle = (2 * order - 1) * np.pi / (2 * STOREYS + 1)
        for (ux, uy, rz), square in zip(np.diag([1, 1, 1 / 8]), squares, strict=True):
            shape = [
                np.sin(angle * storey) * (ux - rz * y if direction == "x" else uy + rz * x)
                for storey, (x, y), direction in SENSORS.values()
            ]
            modes.append((np.sqrt(square) * np.sin(angle / 2) / np.pi, shape))
    modes.sort()
    return Truth(np.array([one[0] for one in modes]), np.array([one[1] for one in modes]).T)


def tower_tables(squares=SQUARES):
    """The same building as a model: floors of unit mass on one spring each."""
    stiffness = {"ux": squares[0], "uy": squares[1], "rz": squares[2] * 64}
    storeys = range(1, STOREYS + 1)
    return {
        "format": 1,
        "units": {"force": "kN", "length": "m"},
        "nodes": {str(k): [0, 0, 3 * k] for k in range(STOREYS + 1)},
        "supports": {"0": "fixed"} | {str(k): ["uz", "rx", "ry"] for k in storeys},
        "springs": {str(k): {"nodes": [k - 1, k], "k": stiffness} for k in storeys},
        "diaphragms": {
            f"L{k}": {"z": 3 * k, "mass": 1, "inertia": 64, "center": [0, 0], "size": [SIDE, SIDE]} for k in storeys
        },
        "analysis": {"modes": 12},
    }


def sensor_tables():
    return {name: {"storey": f"L{k}", "at": at, "direction": along} for name, (k, at, along) in SENSORS.items()}


def response(truth, seconds, seed, damping=0.015, noise=0.2):
    """Each mode is the exact sampled form of an oscillator under white noise. `noise` is a fraction of the signal."""
    random, count = np.random.default_rng(seed), seconds * RATE
    values = np.zeros((count, len(truth.shapes)))
    for frequency, shape in zip(truth.frequency, truth.shapes.T, strict=True):
        pole = np.exp(2 * np.pi * frequency / RATE * (-damping + 1j * np.sqrt(1 - damping**2)))
        motion = lfilter([1, -2, 1], [1, -2 * pole.real, abs(pole) ** 2], random.standard_normal(count + 2000))[2000:]
        values += np.outer(motion / motion.std(), shape)
    return values + noise * values.std() * random.standard_normal(values.shape)


def identified(capsys, *arguments):
    status, out, err = command(capsys, "identify", *arguments, "--json")
    assert status == 0, err
    return json.loads(out)


def column(found, key):
    return np.array([mode[key] for mode in found["modes"]])


def macs(found, shapes, names):
    """Return the MAC of each mode with the corresponding column of `shapes`."""
    measured = np.array([[mode["shape"][name] for name in names] for mode in found["modes"]]).T
    return (measured * shapes).sum(axis=0) ** 2 / (measured**2).sum(axis=0) / (shapes**2).sum(axis=0)
