"""A mass matrix factored as M = BBᵀ, where B has one column for each independent direction that has mass."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femrs.common.arrays import Sparse, stack_blocks

_MIN_EIGENVALUE = 1e-12  # of a block scaled to a unit diagonal; a direction below this has no mass


@dataclass(frozen=True, eq=False)
class MassRoot:
    """The factor B of a mass matrix that may be singular, and a left inverse of B."""

    B: Sparse  # (equations, rank)
    inverse: Sparse  # (rank, equations): inverse @ B is the identity

    @property
    def rank(self) -> int:
        """The rank of the mass matrix, which is the number of modes that exist."""
        return self.B.shape[1]

    @classmethod
    def from_matrix(cls, mass: Sparse) -> Self:
        """Factor a mass matrix by the eigenvalue decomposition of each of its diagonal blocks.

        Lumped mass couples only the few DOFs of one diaphragm or rigid link, so the blocks are very small.
        """
        mass = sparse.csr_array(mass)
        size = mass.shape[0]
        with_mass = np.flatnonzero(mass.diagonal() > 0)
        if not with_mass.size:
            return cls(sparse.csr_array((size, 0)), sparse.csr_array((0, size)))
        label = connected_components(mass[with_mass][:, with_mass] != 0, directed=False)[1]
        order = np.argsort(label, kind="stable")
        block_size = np.bincount(label)[label[order]]
        roots = []
        inverses = []
        for width in np.unique(block_size):
            dofs = with_mass[order[block_size == width]].reshape(-1, width)
            blocks = mass[np.repeat(dofs, width, axis=1).ravel(), np.tile(dofs, width).ravel()]
            blocks = blocks.reshape(-1, width, width)
            # The blocks are scaled to a unit diagonal, so that the rank does not depend on the unit of length.
            scale = np.sqrt(np.einsum("nii->ni", blocks))
            values, vectors = np.linalg.eigh(blocks / scale[:, :, None] / scale[:, None, :])
            block, axis = np.nonzero(values > _MIN_EIGENVALUE)
            root = np.sqrt(values[block, axis, None])
            shape = vectors[block, :, axis]
            roots.append(stack_blocks((shape * scale[block] * root)[:, None], dofs[block], size))
            inverses.append(stack_blocks((shape / scale[block] / root)[:, None], dofs[block], size))
        return cls(sparse.vstack(roots).T.tocsr(), sparse.vstack(inverses, format="csr"))
