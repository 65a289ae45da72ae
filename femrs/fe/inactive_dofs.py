"""Directions of a node that nothing stiffens, such as a truss joint's rotations."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from femrs.common.arrays import Array, Index, Mask, Sparse, from_blocks, projected, ratio, stacked
from femrs.common.messages import UnstableError
from femrs.fe.constraints import Constraints
from femrs.fe.structure import Structure
from femrs.inputs.schema.core import DOFS


@dataclass(frozen=True, eq=False)
class Idle:
    T: Sparse  # (DOFs, equations): the constraint map without them
    point: Index  # of each equation
    motions: Sparse  # (idle, DOFs)
    triples: Index  # of each: twice its point, plus one for a rotation
    directions: Array  # (idle, 3)

    def refuse_touched(self, structure: Structure, mass: Sparse, loads: dict[str, Array]) -> None:
        """An idle direction is harmless only while no mass or load acts along it."""
        if not len(self.triples):
            return
        nearby = np.repeat(mass.diagonal().reshape(-1, 3).sum(axis=1), 3)
        moved = (self.motions @ mass * self.motions).sum(axis=1)
        self._refuse(structure, moved > 1e-10 * (self.motions.power(2) @ nearby), "mass")
        for name, load in loads.items():
            nearby = np.repeat(np.linalg.norm(load.reshape(-1, 3), axis=1), 3)
            noise = 1e-6 * (abs(self.motions) @ nearby) + 1e-14 * nearby.max()
            self._refuse(structure, abs(self.motions @ load) > noise, f'a load of case "{name}"')

    def _refuse(self, structure: Structure, touched: Mask, cause: str) -> None:
        if not touched.any():
            return
        first, points = int(touched.argmax()), np.unique(self.triples[touched] // 2)
        point, turning = divmod(int(self.triples[first]), 2)
        direction = self.directions[first]
        dofs = [DOFS[3 * turning + axis] for axis in np.flatnonzero(abs(direction) > 1e-3)]
        along = f" (along {(np.round(direction, 3) + 0.0).tolist()})" if len(dofs) > 1 else ""
        others = f" The same holds at {structure.named(points[points != point])}." if len(points) > 1 else ""
        problem = (
            f"a mechanism: nothing stiffens {structure.point_names[point]} in {', '.join(dofs)}{along}, "
            f"yet {cause} acts there.{others} Add a member, a spring or a support, or remove a release."
            + " A membrane wall needs mass_at_floors = true."
            * (cause == "mass" and structure.has_membranes)
        )
        raise UnstableError(problem, *structure.place_of(point), nodes=structure.nodes_at(points))


def drop_idle(structure: Structure, constraints: Constraints, stiffness: Sparse) -> tuple[Idle, Sparse]:
    """Find the null vectors of each point's 3 by 3 blocks for translation and for rotation.

    Also returns the stiffness on the equations that are left.
    """
    T, free = constraints.T, constraints.free
    triples, which = np.unique(free // 3, return_inverse=True)
    column = np.full((len(triples), 3), -1)
    column[which, free % 3] = np.arange(len(free))
    present = column >= 0
    reduced = projected(stiffness, T)
    blocks = np.zeros((len(triples), 3, 3))
    for offset in range(min(3, len(free))):
        row = np.flatnonzero(which[offset:] == which[: len(which) - offset])
        one, other = free[row] % 3, free[row + offset] % 3
        blocks[which[row], one, other] = blocks[which[row], other, one] = reduced.diagonal(offset)[row]

    # Round-off grows with the stiffness that the ties cancel, and with that of the stiffest axis.
    direct = np.einsum("nii->ni", blocks)
    uncancelled = (T.power(2).T @ stiffness.diagonal())[column] * present
    live = direct > np.maximum(1e-15 * uncancelled, 1e-17 * direct.max(axis=1, keepdims=True))
    unit = ratio(live, np.sqrt(abs(direct)))
    scaled = blocks * unit[:, :, None] * unit[:, None, :] + np.eye(3) * ~live[:, None]
    # Beside a near-rigid member's EA, its own bending would pass for nothing.
    stiffened = np.zeros((structure.to_elements.shape[0] // 6, 2), dtype=bool)
    np.logical_or.at(stiffened, structure.frames.ends, structure.frames.stiffens_fully())
    skew = np.flatnonzero((np.linalg.det(scaled) < 1e-9) & ~stiffened.ravel()[triples])
    values, vectors = np.linalg.eigh(scaled[skew])
    null = unit[skew, :, None] * vectors * (values < 1e-11)[:, None]
    null = ratio(null, np.linalg.norm(null, axis=1, keepdims=True))

    # Sorting by these weights parts the kept (0), the idle (up to 3) and the absent (9) directions.
    weights = np.where(live, 0.0, np.where(present, 1, 9))
    basis = np.tile(np.eye(3), (len(triples), 1, 1))
    weights[skew], basis[skew] = np.linalg.eigh(null @ null.mT + np.eye(3) * weights[skew, None])
    basis *= present[:, :, None]
    kept, idle = weights < 1e-13, (weights >= 1e-13) & (weights < 6)

    triple, axis = np.nonzero(kept)
    equations = np.arange(len(triple))[:, None]
    to_free = from_blocks(basis[triple, :, axis, None], column[triple], equations, (len(free), len(triple)))
    point = triples[triple] // 2
    triple, axis = np.nonzero(idle)
    directions = basis[triple, :, axis]
    motions = stacked(directions[:, None], column[triple], len(free)) @ T.T
    if idle.any() or len(skew):
        T, reduced = (T @ to_free).tocsr(), projected(reduced, to_free)
    return Idle(T, point, motions.tocsr(), triples[triple], directions), reduced
