"""The modes of one mass position: how many are used, their signs and basis, and their participation factors.

Vectors named y are in the coordinates y = Bᵀφ of `MassRoot`, in which the mass matrix is the identity.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from femrs.common.arrays import Array, Sparse, divide_safely, project_matrix
from femrs.common.messages import InputError, Log, format_count
from femrs.fe.solvers.cholesky import build_start_vectors
from femrs.fe.solvers.eigen import USUAL_MODES, Eigenpairs, Eigensolver, label_repeated_sets
from femrs.fe.solvers.mass import MassRoot
from femrs.fe.solvers.mode_search import CountNeeded, Evidence
from femrs.fe.solvers.system import StiffnessSystem
from femrs.inputs.schema.core import MAX_MODES

MASS_TARGET = 0.9  # the target for the cumulative modal mass participation ratio


class MassMatrix:
    """The mass matrix of one mass position, and its influence vectors for ground motion.

    Attributes
    ----------
    matrix : sparse array, shape (DOFs, DOFs)
        The mass matrix M.
    root : MassRoot
        The factor of TᵀMT.
    """

    def __init__(self, system: StiffnessSystem, matrix: Sparse) -> None:
        system.inactive.check_unloaded(system.structure, matrix, {})
        self.system = system
        self.matrix = matrix
        self.root = MassRoot.from_matrix(project_matrix(matrix, system.T))

    @cached_property
    def influence(self) -> Array:
        """The y vectors (rank, 4) of unit ground motion along x, y and z, and about z through the center of mass."""
        rigid = self.system.structure.rigid_modes[:, [0, 1, 2, 5]]
        forces = self.matrix @ rigid
        influence = self.root.inverse @ (self.system.T.T @ forces)
        round_off = 1e-20 * np.einsum("dk,dk->k", rigid, forces)
        influence[:, (influence**2).sum(axis=0) <= round_off] = 0
        # Making the rotation orthogonal to the two translations moves its axis to the center of mass.
        translations = influence[:, :2]
        influence[:, 3] -= translations @ np.linalg.lstsq(translations, influence[:, 3], rcond=1e-9)[0]
        if (influence[:, 3] ** 2).sum() <= 1e6 * round_off[3]:
            influence[:, 3] = 0
        return influence

    def compute_forces(self, y: Array) -> Array:
        """Return the inertia forces (DOFs, n) for these accelerations (rank, n)."""
        return (self.matrix @ (self.system.T @ self.root.inverse.T)) @ y

    @property
    def unrestrained_mass(self) -> Array:
        """The unrestrained mass in x, y, z and rz, which is the sum of the effective masses of all modes."""
        return (self.influence**2).sum(axis=0)


@dataclass(frozen=True, eq=False)
class ModeSet:
    """The undamped modes of one mass position."""

    inertia: MassMatrix
    omega: Array  # the circular frequencies, in rad/s
    shapes: Array  # (DOFs, modes), normalised to unit modal mass
    participation: Array  # (modes, 4): the participation factors Γ in x, y, z and rz
    forces: Array  # (DOFs, modes): the inertia forces ω²Mφ
    residual: float  # the largest relative residual of a mode
    evidence: Evidence  # that no mode is missing

    def compute_missing_mass_forces(self) -> Array:
        """Return the inertia forces (DOFs, 3) of the mass that the modes omit, per unit acceleration in x, y and z."""
        modal = self.forces @ (self.participation[:, :3] / self.omega[:, None] ** 2)
        return self.inertia.compute_forces(self.inertia.influence[:, :3]) - modal


def find_modes(solver: Eigensolver, inertia: MassMatrix, count: int | None, vertical: bool, log: Log) -> ModeSet:
    """Return the lowest `count` modes or, if `count` is None, as many as reach the target for mass participation.

    The target applies in x, y and rz, and also in z if `vertical` is true.
    """
    root = inertia.root
    if count is None:
        pairs = solver.solve(root, _make_mass_target(inertia, vertical))
    else:
        possible = min(count, root.rank)
        if possible > MAX_MODES:
            raise InputError(f"the limit is {MAX_MODES} modes. Ask for fewer.", "analysis", "modes")
        pairs = solver.solve(root, lambda _: possible)
        if pairs.evidence.is_complete and not pairs.evidence.omitted:
            _note_if_count_differs(len(pairs.values), count, root.rank, log)
    pairs = _normalise_basis(pairs, inertia.influence)
    if not root.rank:
        log.note("No mass is free to move, so there are no modes.")
    shapes = inertia.system.T @ pairs.shapes
    # The forces come from y, as the shapes do, so that the two are in equilibrium whatever the solver's tolerance.
    forces = inertia.compute_forces(pairs.vectors * pairs.values)
    participation = pairs.vectors.T @ inertia.influence
    return ModeSet(inertia, np.sqrt(pairs.values), shapes, participation, forces, pairs.residual, pairs.evidence)


def _note_if_count_differs(used: int, requested: int, rank: int, log: Log) -> None:
    if used > requested:
        log.note(f"The analysis uses {used} modes, not {requested}, so as not to split a set of equal periods.")
    elif used < min(requested, rank):
        log.note(
            f"The analysis uses {format_count(used, 'mode')}: the higher modes exceed 1e6 times the first "
            "frequency and cannot be resolved."
        )
    elif 0 < used < requested:
        log.note(f"The model requests {requested} modes, but the mass allows only {used}. All of them are used.")


def _make_mass_target(inertia: MassMatrix, vertical: bool) -> CountNeeded:
    """Return the rule that takes the fewest modes that reach the target in every direction that has mass."""
    directions = np.array([True, True, vertical, True]) & (inertia.unrestrained_mass > 0)
    influence = inertia.influence[:, directions]
    target = MASS_TARGET * inertia.unrestrained_mass[directions]

    def count_needed(vectors: Array) -> int:
        meets_target = (np.cumsum((vectors.T @ influence) ** 2, axis=0) >= target).all(axis=1)
        known = vectors.shape[1]
        needed = int(meets_target.argmax()) + 1 if meets_target.any() else known + max(USUAL_MODES, known // 2)
        return min(needed, MAX_MODES)

    return count_needed


def _normalise_basis(pairs: Eigenpairs, influence: Array) -> Eigenpairs:
    """Fix what the eigenproblem leaves arbitrary: the sign of each mode, and the basis of each set of repeated modes.

    Within a set, the first mode takes all the participation in x, the next takes all that remains in y, and so on.
    """
    if not len(pairs.values):
        return pairs
    values = pairs.values.copy()
    vectors = pairs.vectors.copy()
    shapes = pairs.shapes.copy()
    sets = label_repeated_sets(values)
    set_sizes = np.bincount(sets)
    # Random vectors follow the four influence vectors, for the modes that have no participation.
    references = np.hstack([influence, build_start_vectors(len(vectors), set_sizes.max(), seed=99)])
    references = divide_safely(references, np.linalg.norm(references, axis=0))
    for label in np.flatnonzero(set_sizes > 1):
        members = sets == label
        basis = _orthonormalise(vectors[:, members].T @ references)
        vectors[:, members] = vectors[:, members] @ basis
        shapes[:, members] = shapes[:, members] @ basis
        values[members] = values[members].mean()
    # The sign makes the first of a mode's large participation factors positive.
    participation = vectors.T @ references[:, :5] * [1, 1, 1, 1, 1e-6]
    leading = (abs(participation) >= 0.9 * abs(participation).max(axis=1, keepdims=True)).argmax(axis=1)
    signs = np.where(participation[np.arange(len(participation)), leading] < 0, -1, 1)
    vectors *= signs
    shapes *= signs
    return replace(pairs, values=values, vectors=vectors, shapes=shapes)


def _orthonormalise(columns: Array) -> Array:
    """Return an orthonormal basis by Gram-Schmidt on the four influence columns, and then on the random ones.

    An influence column that adds nothing is skipped.
    """
    size = len(columns)
    basis = np.zeros((size, 0))
    for column in columns[:, :4].T:
        for _ in range(2):  # a single pass loses orthogonality when little of the column remains
            column = column - basis @ (basis.T @ column)
        norm = np.linalg.norm(column)
        if norm > 1e-7 and basis.shape[1] < size:
            basis = np.column_stack([basis, column / norm])
    q, r = np.linalg.qr(np.hstack([basis, columns[:, 4:]])[:, :size])
    return q * np.where(r.diagonal() < 0, -1, 1)
