"""Solve a format-1 model in OpenSees and return the format's results tree.

The model must have bare numbers, frames only, `general` or `rect` sections, a given number of `modes`,
one damping ratio and no inactive DOFs. `pieces` divides each member under P-delta by loads.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from tests.verification.peer.combine import accelerations, correlation, peaks
from tests.verification.peer.domain import PIECES, Domain, Loading
from tests.verification.peer.quantities import Quantities, nest
from tests.verification.peer.structure import Structure

CENTERED = (0, 0)


@dataclass
class Modes:
    """The modes of one mass position."""

    periods: np.ndarray
    factors: np.ndarray  # participation, (mode, direction)
    mass: np.ndarray  # in x, y and z
    loadings: list  # inertia forces at unit acceleration: of each mode, then of the missing mass in x, y, z
    values: np.ndarray | None = None  # (loading, quantity)


def run(data, pieces=PIECES):
    """Beside `angles`, a response has `angle_margins`: the error in a peak that could upset its angle."""
    structure = Structure(data)
    responses, cases = data.get("responses", {}), data.get("loads", {})
    shifts = list(dict.fromkeys([CENTERED, *(shift for r in responses.values() for shift in _shifts(r))]))
    domain = _softened(structure, shifts, pieces)
    problems = {shift: _modes(domain, shift) for shift in shifts}

    quantities = Quantities(domain)
    loadings = [domain.loading(case) for case in cases.values()]
    loadings += [loading for modes in problems.values() for loading in modes.loadings]
    solutions = (quantities.read(loading) for loading in domain.solve(loadings))
    static = {name: _signed(quantities.paths, next(solutions)) for name in cases}
    for modes in problems.values():
        modes.values = np.array([next(solutions) for _ in modes.loadings])

    centered = problems[CENTERED]
    ratios = centered.factors**2 / np.where(centered.mass > 0, centered.mass, 1)
    return {
        "format": 1,
        "units": data["units"],
        "mass": dict(zip("xyz", centered.mass.tolist(), strict=True)),
        "modes": [
            {"period": period, "mass_ratio": dict(zip("xyz", ratio, strict=True))}
            for period, ratio in zip(centered.periods.tolist(), ratios.tolist(), strict=True)
        ],
        "static": static,
        "responses": {
            name: _envelope(quantities.paths, [_peaks(structure, problems[s], r) for s in _shifts(r)])
            for name, r in responses.items()
        },
    }


def _shifts(response):
    if response.get("accidental_torsion", "none") == "none":
        return [CENTERED]
    e = response.get("eccentricity", 0.05)
    return [CENTERED, (e, 0), (-e, 0), (0, e), (0, -e)]


def _softened(structure, shifts, pieces):
    """Return the domain, with any P-delta applied."""
    factors = structure.analysis.get("p_delta")
    if not factors or factors == "mass":
        domain = Domain(structure, shifts)
        if factors:
            domain.lean_storeys()
        return domain
    first_order = Domain(structure)
    loadings = first_order.solve([first_order.loading(structure.data["loads"][case]) for case in factors])
    solved = [(first_order.frame_forces()[:, :, 0], first_order.nodal_forces(loading)) for loading in loadings]
    axial, nodal = (np.tensordot(list(factors.values()), part, 1) for part in zip(*solved, strict=True))
    domain = Domain(structure, shifts, dict(zip(structure.members, axial, strict=True)), pieces)
    domain.tip_links(dict(zip(structure.nodes, nodal, strict=True)))
    return domain


def _modes(domain, shift):
    masses = domain.masses(shift)
    squares, shapes = domain.modes(masses, domain.structure.analysis["modes"])
    mass = np.array(list(masses.values()))
    inertia = shapes * mass
    factors = inertia[:, :, :3].sum(axis=1)
    missing = [mass * np.eye(6)[k] - np.tensordot(factors[:, k], inertia, 1) for k in range(3)]
    # A mode is the static response to its own inertia forces, so its results are read like a static case's.
    loadings = [Loading(dict(zip(masses, forces, strict=True))) for forces in [*inertia, *missing]]
    return Modes(2 * np.pi / np.sqrt(squares), factors, mass[:, :3].sum(axis=0), loadings)


def _peaks(structure, modes, response):
    number = len(modes.periods)
    rho = np.eye(number + 1)  # the last row is the missing mass
    if response.get("modal", "cqc") == "cqc":
        rho[:number, :number] = correlation(modes.periods, structure.analysis.get("damping", 0.05))
    signed = []
    for k, spectrum in enumerate([response["spectrum"], response["spectrum"], response.get("vertical")]):
        weights = np.append(modes.factors[:, k], response.get("missing_mass", False))
        weights *= accelerations(structure, spectrum, [*modes.periods, 0.0]) if spectrum else 0.0
        values = modes.values[[*range(number), number + k]]
        signed.append(response.get("scale", 1.0) * weights[:, None] * values)
    return peaks(*signed, rho, response)


def _signed(paths, values):
    largest = defaultdict(float)
    for path, value in zip(paths, values, strict=True):
        largest[path] = max(largest[path], value, key=abs)
    return nest(largest)


def _envelope(paths, problems):
    """Return the maximum of each quantity over the mass positions, and of an edge drift over the edges."""
    candidates = defaultdict(list)
    for columns in problems:
        rows = np.transpose([column for column in columns if column is not None]).tolist()
        for path, row in zip(paths, rows, strict=True):
            candidates[path].append(row)
    found = {}
    for path, rows in candidates.items():
        (peak, *direction), *others = sorted(rows, reverse=True)
        found[path] = peak
        if direction:
            found["angles", *path], fall = direction
            # Where another mass position gives nearly the same peak, its angle is equally valid.
            found["angle_margins", *path] = min(fall, peak - others[0][0]) if others else fall
    return nest(found)
