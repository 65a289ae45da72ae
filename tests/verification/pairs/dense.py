"""The frame's dynamics, computed with dense matrices. Only the static response to unit forces comes from femrs."""

from copy import deepcopy
from functools import cached_property

import numpy as np
from pytest import approx
from scipy import linalg, signal

from tests.verification.pairs.shaken import AREA, MASSES, S22, S33, STEP, XYZ, G, run

TABLES = ("nodes", "frames", "base", "reactions", "springs", "shells", "diaphragms", "floor_forces", "storeys", "edges")
DOFS = [(node, axis) for node in XYZ for axis in "xyz"]
SHIFTS = {"centered": (0, 0), "+x": (0.3, 0), "-x": (-0.3, 0), "+y": (0, 0.25), "-y": (0, -0.25)}  # 5 % of 6 by 5 m
_STATIC = (
    "format",
    "materials",
    "sections",
    "nodes",
    "frames",
    "shells",
    "supports",
    "springs",
    "masses",
    "diaphragms",
)
_POWERS = {  # of force and of length
    "ux uy uz drift_x drift_y stroke": (0, 1),
    "rx ry rz drift_ratio_x drift_ratio_y": (0, 0),
    "fx fy fz P V2 V3 shear_x shear_y M11 M22 M12 force": (1, 0),
    "mx my mz T M2 M3 torque overturning_x overturning_y": (1, 1),
    "F11 F22 F12 V13 V23": (1, -1),
}
POWERS = {name: powers for names, powers in _POWERS.items() for name in names.split()}


def _linear(table, values):
    """An edge drift of `storeys` is the larger of two in `edges`."""
    return values[:, :9] if table == "storeys" else values


def flat(case, tables=TABLES):
    return np.concatenate([_linear(table, getattr(case, table).array).ravel() for table in tables])


def series(history, tables=TABLES, position="centered"):
    """Return the time series as (quantities, samples of the record)."""
    time = history.times(position=position)
    tables = [table for table in tables if len(getattr(history, table))]
    parts = [_linear(table, history.series(table, position=position)).reshape(-1, len(time)) for table in tables]
    return np.vstack(parts)[:, :: round(STEP / time[1])]


def powers(case, tables=TABLES):
    """Return the powers of force and of length in each quantity's unit, as (quantities, 2)."""
    found = []
    for table in tables:
        one = getattr(case, table)
        names = np.array(one.labels[1])[:, None] if table == "edges" else np.array(one.labels[-1])
        found += [POWERS[name] for name in _linear(table, np.broadcast_to(names, one.array.shape)).ravel()]
    return np.array(found)


def in_kn_and_m(case, tables=TABLES):
    return flat(case, tables) * np.prod(np.array([4.4482216152605, 0.0254]) ** powers(case, tables), axis=1)


def assert_close(found, expected, case, tolerance, tables=TABLES):
    """Assert that each quantity agrees to within a fraction of the largest value with the same table and unit."""
    names = np.concatenate([[table] * len(flat(case, [table])) for table in tables])
    units = powers(case, tables) @ [10, 1]
    for table, unit in dict.fromkeys(zip(names.tolist(), units.tolist(), strict=True)):
        some = (names == table) & (units == unit)
        error = abs(found[some] - expected[some]).max()
        assert error <= tolerance * abs(expected[some]).max() + 1e-11, (table, error / abs(expected[some]).max())


def statics(data):
    """Return only the structure of the model, in kN and m."""
    kept = {key: deepcopy(data[key]) for key in _STATIC if key in data} | {"units": {"force": "kN", "length": "m"}}
    for spring in kept.get("springs", {}).values():
        spring.pop("c", None)
    p_delta = {key: value for key, value in data["analysis"].items() if key == "p_delta"}
    return kept | {"loads": {"dead": data["loads"]["dead"]}, "analysis": {"modes": 0, **p_delta}}


def at(node, direction):
    """Return the row that extracts a node's displacement along a direction."""
    return np.kron(np.array(list(XYZ)) == node, direction)


class Dense:
    """A model in coordinates with unit stiffness and no mass coupling, in order of increasing frequency."""

    def __init__(self, data, position="centered"):
        self.data, pushed = data, statics(data)
        pushed["loads"] |= {node + axis: {"nodes": {node: {f"f{axis}": 1.0}}} for node, axis in DOFS}
        cases = run(pushed).static
        self.sample = cases["dead"]
        self.unit = np.column_stack([flat(cases[node + axis]) for node, axis in DOFS])
        flexibility = np.column_stack([cases[node + axis].nodes.array[:, :3].ravel() for node, axis in DOFS])
        values, vectors = linalg.eigh(flexibility)
        root = (vectors * np.sqrt(abs(values)))[:, values > 1e-10 * values.max()]
        # A shifted mass moves as the point of its floor that lies so far from its node.
        (dx, dy), displacement = SHIFTS[position], np.eye(len(DOFS))
        for node in list(XYZ)[4:]:
            turn = (at(f"b{node[1]}", [0, 1, 0]) - at(f"a{node[1]}", [0, 1, 0])) / 6
            displacement += np.outer(at(node, [-dy, dx, 0]), turn)
        self.mass = displacement.T * np.repeat(list(MASSES.values()), 3) @ displacement
        inertia, turn = linalg.eigh(root.T @ self.mass @ root)
        self.inertia = np.where(inertia > 1e-12 * inertia[-1], inertia, 0)[::-1]
        self.shapes = root @ turn[:, ::-1]
        self.values = self.unit @ np.linalg.pinv(self.shapes.T)
        self.count = min(data["analysis"]["modes"], np.count_nonzero(self.inertia))
        self.omega = self.inertia[: self.count] ** -0.5
        self.rigid = np.tile(np.eye(3), (len(XYZ), 1))

    def loads(self, influence):
        """Return the loads on the coordinates under a unit ground acceleration."""
        return -self.shapes.T @ self.mass @ influence

    def modal(self, spectrum, influence):
        """Return the modal values for a spectrum in g, as (quantities, modes)."""
        spectral_acceleration = G * np.interp(2 * np.pi / self.omega, spectrum["periods"], spectrum["values"])
        return -(self.values * self.loads(influence))[:, : self.count] * spectral_acceleration

    def residual(self, influence):
        return self.values[:, self.count :] @ self.loads(influence)[self.count :]

    def cqc(self, modal):
        r = self.omega[:, None] / self.omega
        rho = 8 * 0.05**2 * (1 + r) * r**1.5 / ((1 - r**2) ** 2 + 4 * 0.05**2 * r * (1 + r) ** 2)
        return np.sqrt(abs((modal @ rho * modal).sum(axis=-1)))

    def history(self, loads, inputs):
        """Return the response as (quantities, samples), with 5 % damping in the modes and a static residual.

        `loads` has the shape (coordinates, inputs).
        """
        retained = slice(self.count)
        matrices = np.diag(self.inertia[retained]), np.diag(0.1 / self.omega), np.eye(self.count)
        coordinates = integrated(StateSpace(*matrices, loads[retained]), inputs)[0]
        return self.values[:, retained] @ coordinates + self.values[:, self.count :] @ loads[self.count :] @ inputs

    @cached_property
    def fibres(self):
        """The rows that give P/A ± M2/S22 ± M3/S33, as (frames, ends, corners, quantities)."""
        corners = [[1 / AREA, 0, 0, 0, two / S22, three / S33] for two in (1, -1) for three in (1, -1)]
        rows = np.eye(len(self.unit))[6 * len(XYZ) :][: self.sample.frames.array.size]
        return np.array(corners) @ rows.reshape(-1, 2, 6, len(self.unit))

    def assert_fibres(self, results, case, peaks_of, tolerance):
        """Assert that `case` is the dead load plus `peaks_of` applied to weighted sums (n, quantities)."""
        rows = self.fibres.reshape(-1, len(self.unit))
        expected = (rows @ flat(self.sample) + peaks_of(rows)).reshape(-1, 2, 4).max(axis=2)
        assert results.design[case].fibres[:, ["i", "j"], "max"] == approx(expected, abs=tolerance * expected.max())


class StateSpace:
    """The system M q'' + C q' + K q = loads·inputs. The state is q and the velocities of the DOFs with mass."""

    def __init__(self, mass, damping, stiffness, loads):
        inertia, basis = linalg.eigh(mass)
        heavy, light = (basis[:, mask] for mask in (inertia > 1e-12 * inertia[-1], inertia <= 1e-12 * inertia[-1]))
        self.displacement = np.eye(len(mass), len(mass) + heavy.shape[1])
        self.velocity = np.hstack([0 * mass, heavy])
        self.velocity -= light @ np.linalg.solve(
            light.T @ damping @ light, light.T @ (damping @ self.velocity + stiffness @ self.displacement)
        )
        inverse = np.linalg.solve(heavy.T @ mass @ heavy, heavy.T)
        self.rates = np.vstack([self.velocity, -inverse @ (damping @ self.velocity + stiffness @ self.displacement)])
        self.driven = np.vstack([0 * loads, inverse @ loads])


def integrated(system, inputs, step=STEP):
    """Return the exact coordinates and velocities, for inputs that are linear between their samples."""
    size, count = system.driven.shape
    equations = system.rates, system.driven, np.eye(size), np.zeros((size, count))
    states = signal.lsim(equations, inputs.T, step * np.arange(inputs.shape[1]))[2].T
    return system.displacement @ states, system.velocity @ states
