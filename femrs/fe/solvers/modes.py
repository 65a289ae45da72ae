"""The modes of one mass position: how many to take, in which basis, and what mass they carry."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femrs.common.arrays import Array, Sparse, projected, ratio
from femrs.common.messages import InputError, Log, counted
from femrs.fe.solvers.cholesky import start_vector
from femrs.fe.solvers.eigen import Eigenpairs, Eigensolver, repeated_sets
from femrs.fe.solvers.mass import MassRoot
from femrs.fe.solvers.system import System
from femrs.inputs.schema.core import MOST_MODES

ENOUGH = 0.9  # of the mass
DIRECTIONS = ("x", "y", "z", "rz")


class Inertia:
    """One mass position, and how ground motion drives it."""

    def __init__(self, system: System, matrix: Sparse) -> None:
        system.idle.refuse_touched(system.structure, matrix, {})
        self.system = system
        self.matrix = matrix
        self.root = MassRoot.of(projected(matrix, system.T))

    @cached_property
    def influence(self) -> Array:
        """(rank, 4): unit ground motion along x, y, z, and about the vertical through the center of mass."""
        rigid = self.system.structure.rigid_modes[:, [0, 1, 2, 5]]
        forces = self.matrix @ rigid
        influence = self.root.inverse @ (self.system.T.T @ forces)
        noise = 1e-20 * np.einsum("dk,dk->k", rigid, forces)
        influence[:, (influence**2).sum(axis=0) <= noise] = 0
        sway = influence[:, :2]
        influence[:, 3] -= sway @ np.linalg.lstsq(sway, influence[:, 3], rcond=1e-9)[0]
        influence[:, 3] *= (influence[:, 3] ** 2).sum() > 1e6 * noise[3]
        return influence

    def forces(self, y: Array) -> Array:
        """(DOFs, n): the inertia forces of these accelerations of the massed directions."""
        return (self.matrix @ (self.system.T @ self.root.inverse.T)) @ y

    @property
    def movable(self) -> Array:
        """The mass that all modes together carry in each of DIRECTIONS."""
        return (self.influence**2).sum(axis=0)


@dataclass(frozen=True, eq=False)
class ModeSet:
    inertia: Inertia
    omega: Array
    shapes: Array  # (DOFs, modes), with unit modal mass
    participation: Array  # (modes, 4)
    forces: Array  # (DOFs, modes): the inertia forces that hold each shape

    def missing_forces(self) -> Array:
        """(DOFs, 3): the inertia of the mass that the modes leave out, under unit acceleration."""
        modal = self.forces @ (self.participation[:, :3] / self.omega[:, None] ** 2)
        return self.inertia.forces(self.inertia.influence[:, :3]) - modal


def find_modes(solver: Eigensolver, inertia: Inertia, asked: int | None, vertical: bool, log: Log) -> ModeSet:
    root = inertia.root
    if asked is None:
        pairs = _enough(solver, inertia, vertical)
    else:
        if min(asked, root.rank) > MOST_MODES:
            raise InputError(f"the limit is {MOST_MODES} modes. Ask for fewer.", "analysis", "modes")
        pairs = _aligned(solver.lowest(root, min(asked, root.rank)).first(asked), inertia.influence)
        found = len(pairs.values)
        if found > asked:
            log.note(f"Took {found} modes, not {asked}, so as not to split a set of equal periods.")
        elif found < min(asked, root.rank):
            log.note(f"Took {counted(found, 'mode')}: the others are a million times quicker than the first.")
        elif 0 < found < asked:
            log.note(f"Asked for {asked} modes, but the mass allows only {found}: all are given.")
    if not root.rank:
        log.note("No mass is free to move, so there are no modes.")
    shapes = inertia.system.T @ solver.shapes(root, pairs)
    # From y, as the shapes are, so that they balance whatever the eigensolver's tolerance.
    forces = inertia.forces(pairs.vectors * pairs.values)
    return ModeSet(inertia, np.sqrt(pairs.values), shapes, pairs.vectors.T @ inertia.influence, forces)


def _enough(solver: Eigensolver, inertia: Inertia, vertical: bool) -> Eigenpairs:
    needed = np.array([True, True, vertical, True]) & (inertia.movable > 0)
    count = 12
    while True:
        pairs = solver.lowest(inertia.root, min(count, inertia.root.rank))
        carried = np.cumsum((pairs.vectors.T @ inertia.influence[:, needed]) ** 2, axis=0)
        enough = (carried >= ENOUGH * inertia.movable[needed]).all(axis=1)
        if enough.any() or pairs.complete or count >= MOST_MODES:
            taken = int(enough.argmax()) + 1 if enough.any() else MOST_MODES
            return _aligned(pairs.first(min(taken, MOST_MODES)), inertia.influence)
        count = min(2 * count, MOST_MODES)


def _aligned(pairs: Eigenpairs, influence: Array) -> Eigenpairs:
    """Fix what the eigenproblem leaves free: each mode's sign, and the basis of a repeated set.

    In a set, the first mode takes all the participation in x, the next all that is left in y, and so on.
    """
    values, vectors = pairs.values.copy(), pairs.vectors.copy()
    if not len(values):
        return pairs
    shapes = None if pairs.shapes is None else pairs.shapes.copy()
    sets = repeated_sets(values)
    sizes = np.bincount(sets)
    probes = np.hstack([influence, start_vector(len(vectors), sizes.max(), seed=99)])
    probes = ratio(probes, np.linalg.norm(probes, axis=0))
    for repeated in np.flatnonzero(sizes > 1):
        members = sets == repeated
        seen = vectors[:, members].T @ probes
        basis = np.zeros((len(seen), 0))
        for probe in seen.T:
            for _ in range(2):  # once loses orthogonality when little is left
                probe = probe - basis @ (basis.T @ probe)
            if (size := np.linalg.norm(probe)) > 1e-7 and basis.shape[1] < len(seen):
                basis = np.column_stack([basis, probe / size])
        vectors[:, members] = vectors[:, members] @ basis
        if shapes is not None:
            shapes[:, members] = shapes[:, members] @ basis
        values[members] = values[members].mean()
    seen = vectors.T @ probes[:, :5] * [1, 1, 1, 1, 1e-6]
    leading = (abs(seen) >= 0.9 * abs(seen).max(axis=1, keepdims=True)).argmax(axis=1)
    signs = np.where(seen[np.arange(len(seen)), leading] < 0, -1, 1)
    return Eigenpairs(values, vectors * signs, pairs.complete, None if shapes is None else shapes * signs)
