"""A mass matrix as BBᵀ, with one column of B for each independent way in which mass can move."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femrs.common.arrays import Sparse, stacked


@dataclass(frozen=True, eq=False)
class MassRoot:
    B: Sparse  # (equations, rank)
    inverse: Sparse  # (rank, equations): inverse @ B is the identity

    @property
    def rank(self) -> int:
        return self.B.shape[1]

    @classmethod
    def of(cls, mass: Sparse) -> Self:
        """Lumped mass couples only the few DOFs of one floor or link, so its blocks are tiny."""
        mass = sparse.csr_array(mass)
        size = mass.shape[0]
        massed = np.flatnonzero(mass.diagonal() > 0)
        roots, inverses = [sparse.csr_array((0, size))], [sparse.csr_array((0, size))]
        label = connected_components(mass[massed][:, massed] != 0, directed=False)[1] if massed.size else massed
        order = np.argsort(label, kind="stable")
        members = np.bincount(label)[label[order]]
        for width in np.unique(members):
            dofs = massed[order[members == width]].reshape(-1, width)
            blocks = mass[np.repeat(dofs, width, axis=1).ravel(), np.tile(dofs, width).ravel()]
            blocks = blocks.reshape(-1, width, width)
            # Scaled to a unit diagonal, so that the rank does not depend on the unit of length.
            scale = np.sqrt(np.einsum("nii->ni", blocks))
            values, vectors = np.linalg.eigh(blocks / scale[:, :, None] / scale[:, None, :])
            block, axis = np.nonzero(values > 1e-12)
            root, shape = np.sqrt(values[block, axis, None]), vectors[block, :, axis]
            roots.append(stacked((shape * scale[block] * root)[:, None], dofs[block], size))
            inverses.append(stacked((shape / scale[block] / root)[:, None], dofs[block], size))
        return cls(sparse.vstack(roots).T.tocsr(), sparse.vstack(inverses, format="csr"))
