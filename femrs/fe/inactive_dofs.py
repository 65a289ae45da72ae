"""Inactive DOFs: directions of a node that have no stiffness, such as the rotations of a truss joint.

They are removed from the equations. See "Inactive DOFs and mechanisms" in docs/theory.md.

A *triple* is the three translations of a point, or its three rotations. Its number is DOF // 3.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from femrs.common.arrays import Array, Index, Mask, Sparse, assemble_blocks, divide_safely, project_matrix, stack_blocks
from femrs.common.messages import UnstableError
from femrs.fe.constraints import Constraints
from femrs.fe.structure import Structure
from femrs.inputs.schema.core import DOFS

_NULL_EIGENVALUE = 1e-11  # of a triple's stiffness, scaled to a unit diagonal
# Each direction of a triple gets a score that classifies it, and that keeps the classes apart in an eigenvalue problem.
# An active direction scores 0, an inactive one up to 3, and one that is not a free DOF scores _NOT_FREE.
_MAX_ACTIVE = 1e-13
_MAX_INACTIVE = 6
_NOT_FREE = 9


@dataclass(frozen=True, eq=False)
class InactiveDofs:
    """The inactive directions of a structure, and the equations that remain without them."""

    T: Sparse  # (DOFs, equations): the constraint map without the inactive directions
    point: Index  # of each equation
    motions: Sparse  # (inactive, DOFs): the displacements under a unit motion in each inactive direction
    triples: Index  # of each inactive direction: twice its point, plus one for a rotation
    directions: Array  # (inactive, 3): unit vectors in global axes

    def check_unloaded(self, structure: Structure, mass: Sparse, loads: dict[str, Array]) -> None:
        """Raise UnstableError if this mass matrix, or any of these load vectors, acts along an inactive direction."""
        if not len(self.triples):
            return
        triple_mass = np.repeat(mass.diagonal().reshape(-1, 3).sum(axis=1), 3)
        moving_mass = (self.motions @ mass * self.motions).sum(axis=1)
        has_mass = moving_mass > 1e-10 * (self.motions.power(2) @ triple_mass)
        if has_mass.any():
            hint = " A membrane wall needs mass_at_floors = true." if structure.has_membranes else ""
            raise self._build_error(structure, has_mass, "mass", hint)
        for name, load in loads.items():
            triple_load = np.repeat(np.linalg.norm(load.reshape(-1, 3), axis=1), 3)
            round_off = 1e-6 * (abs(self.motions) @ triple_load) + 1e-14 * triple_load.max()
            is_loaded = abs(self.motions @ load) > round_off
            if is_loaded.any():
                raise self._build_error(structure, is_loaded, f'a load of case "{name}"')

    def _build_error(self, structure: Structure, is_loaded: Mask, cause: str, hint: str = "") -> UnstableError:
        """Return the error that describes the first loaded direction, and lists the other points that have one."""
        first = int(is_loaded.argmax())
        points = np.unique(self.triples[is_loaded] // 2)
        point, triple = divmod(int(self.triples[first]), 2)
        direction = self.directions[first]
        dofs = [DOFS[3 * triple + axis] for axis in np.flatnonzero(abs(direction) > 1e-3)]
        along = f" (along {(np.round(direction, 3) + 0.0).tolist()})" if len(dofs) > 1 else ""
        others = f" The same holds at {structure.format_points(points[points != point])}." if len(points) > 1 else ""
        problem = (
            f"the structure is a mechanism: nothing stiffens {structure.point_names[point]} "
            f"in {', '.join(dofs)}{along}, yet {cause} acts there.{others} "
            f"Add a member, a spring or a support, or remove a release.{hint}"
        )
        return UnstableError(problem, *structure.get_model_key(point), nodes=structure.list_node_names(points))


def remove_inactive_dofs(
    structure: Structure, constraints: Constraints, stiffness: Sparse
) -> tuple[InactiveDofs, Sparse]:
    """Return the inactive directions, and the stiffness matrix on the equations that remain.

    The inactive directions are the null vectors of each triple's 3 by 3 block of TᵀKT.
    """
    T = constraints.T
    free = constraints.free
    triples, triple_of_column = np.unique(free // 3, return_inverse=True)
    column = np.full((len(triples), 3), -1)  # the column of T for each DOF of each triple
    column[triple_of_column, free % 3] = np.arange(len(free))
    is_free = column >= 0
    reduced = project_matrix(stiffness, T)
    blocks = _extract_blocks(reduced, free, triple_of_column, len(triples))

    # Round-off grows with the stiffness that the constraints cancel, and with that of the stiffest axis.
    diagonals = np.einsum("nii->ni", blocks)
    uncancelled = np.where(is_free, (T.power(2).T @ stiffness.diagonal())[column], 0)
    has_stiffness = diagonals > np.maximum(1e-15 * uncancelled, 1e-17 * diagonals.max(axis=1, keepdims=True))
    skew, null = _find_skew_null_vectors(structure, triples, blocks, has_stiffness)

    score = np.where(has_stiffness, 0.0, np.where(is_free, 1, _NOT_FREE))
    basis = np.tile(np.eye(3), (len(triples), 1, 1))
    score[skew], basis[skew] = np.linalg.eigh(null @ null.mT + np.eye(3) * score[skew, None])
    basis *= is_free[:, :, None]
    is_inactive = (score >= _MAX_ACTIVE) & (score < _MAX_INACTIVE)

    triple, axis = np.nonzero(score < _MAX_ACTIVE)
    equations = np.arange(len(triple))[:, None]
    to_free = assemble_blocks(basis[triple, :, axis, None], column[triple], equations, (len(free), len(triple)))
    point = triples[triple] // 2
    triple, axis = np.nonzero(is_inactive)
    directions = basis[triple, :, axis]
    motions = stack_blocks(directions[:, None], column[triple], len(free)) @ T.T
    if is_inactive.any() or len(skew):
        T = (T @ to_free).tocsr()
        reduced = project_matrix(reduced, to_free)
    return InactiveDofs(T, point, motions.tocsr(), triples[triple], directions), reduced


def _extract_blocks(reduced: Sparse, free: Index, triple_of_column: Index, count: int) -> Array:
    """Return each triple's diagonal block of the reduced stiffness, with zeros for DOFs that are not free."""
    blocks = np.zeros((count, 3, 3))
    for offset in range(min(3, len(free))):
        row = np.flatnonzero(triple_of_column[offset:] == triple_of_column[: len(free) - offset])
        triple = triple_of_column[row]
        i = free[row] % 3
        j = free[row + offset] % 3
        blocks[triple, i, j] = blocks[triple, j, i] = reduced.diagonal(offset)[row]
    return blocks


def _find_skew_null_vectors(
    structure: Structure, triples: Index, blocks: Array, has_stiffness: Mask
) -> tuple[Index, Array]:
    """Return the blocks that are nearly singular in a direction other than a global axis, and their null vectors.

    The vectors (n, 3, 3) are unit columns, with a column of zeros for each direction that has stiffness.
    """
    scale = divide_safely(has_stiffness, np.sqrt(abs(np.einsum("nii->ni", blocks))))
    scaled = blocks * scale[:, :, None] * scale[:, None, :] + np.where(has_stiffness[:, None], 0, np.eye(3))
    # A frame end that resists all three directions is skipped: beside a very large EA, its bending would look null.
    is_stiffened = np.zeros((structure.to_elements.shape[0] // 6, 2), dtype=bool)
    np.logical_or.at(is_stiffened, structure.frames.ends, structure.frames.find_fully_stiff_ends())
    skew = np.flatnonzero((np.linalg.det(scaled) < 1e-9) & ~is_stiffened.ravel()[triples])
    values, vectors = np.linalg.eigh(scaled[skew])
    null = scale[skew, :, None] * vectors * (values < _NULL_EIGENVALUE)[:, None]
    return skew, divide_safely(null, np.linalg.norm(null, axis=1, keepdims=True))
