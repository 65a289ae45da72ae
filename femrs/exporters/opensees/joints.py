"""A frame's end that femrs carries over its depth in a wall, as weighted means of the wall's nodes."""

from __future__ import annotations

from typing import Any

import numpy as np

from femrs.fe.structure import Structure


def wall_joints(structure: Structure) -> dict[tuple[str, int], dict[str, Any]]:
    """For each frame and end, in the axes of its line, across it and the wall's normal: each node's weight in
    the end's three displacements and first two rotations, and in the motion across of a lever's tip."""
    joints, frames, rows = structure.joints, structure.frames, {}
    for index, end in enumerate(joints.ends.tolist()):
        motion = joints.motion[6 * index : 6 * index + 6]
        under = np.unique(motion.indices // 6)
        blocks = motion[:, (6 * under[:, None] + np.arange(6)).ravel()].toarray().reshape(6, -1, 6).swapaxes(0, 1)
        # The turn about the normal is made of translations across the line.
        left, _, right = np.linalg.svd(blocks[abs(blocks[:, 3:, :3]).sum(axis=(1, 2)).argmax(), 3:, :3])
        axes = np.array([np.cross(right[0], left[:, 0]), right[0], left[:, 0]])
        turn = np.kron(np.eye(2), axes)
        local = turn @ blocks @ turn.T
        lever = 1 / abs(local[:, 5, 1]).sum()
        weights = np.column_stack([np.einsum("nii->ni", local)[:, :5], local[:, 1, 1] + lever * local[:, 5, 1]])
        rows[frames.names[end // 2], end % 2] = {
            "axes": axes[:2].ravel().round(12),
            "lever": lever,
            "weights": {structure.point_names[node]: row for node, row in zip(under, weights, strict=True)},
        }
    return rows
