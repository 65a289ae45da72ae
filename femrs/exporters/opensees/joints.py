"""Beam-wall joints for OpenSees, in which the end of a frame follows weighted means of the wall's nodes."""

from __future__ import annotations

from typing import Any

import numpy as np

from femrs.fe.structure import Structure


def build_wall_joints(structure: Structure) -> dict[tuple[str, int], dict[str, Any]]:
    """Return the script's WALL_JOINTS table, by frame name and end (0 for i, 1 for j).

    A joint's axes are along its line in the wall, across that line, and normal to the wall. Each wall node has six
    weights: for the end's three translations and first two rotations, and for the translation across the line at the
    tip of a lever. The lever gives the end its rotation about the normal.
    """
    joints = structure.joints
    table = {}
    for index, end in enumerate(joints.ends.tolist()):
        constraint = joints.motion[6 * index : 6 * index + 6]
        wall_nodes = np.unique(constraint.indices // 6)
        columns = (6 * wall_nodes[:, None] + np.arange(6)).ravel()
        blocks = constraint[:, columns].toarray().reshape(6, -1, 6).swapaxes(0, 1)  # (wall nodes, 6, 6)
        # The rotation about the normal comes from translations across the line, so that block gives both directions.
        largest = abs(blocks[:, 3:, :3]).sum(axis=(1, 2)).argmax()
        left, _, right = np.linalg.svd(blocks[largest, 3:, :3])
        across, normal = right[0], left[:, 0]
        axes = np.array([np.cross(across, normal), across, normal])
        rotation = np.kron(np.eye(2), axes)
        local = rotation @ blocks @ rotation.T
        lever = 1 / abs(local[:, 5, 1]).sum()
        weights = np.column_stack([np.einsum("nii->ni", local)[:, :5], local[:, 1, 1] + lever * local[:, 5, 1]])
        table[structure.frames.names[end // 2], end % 2] = {
            "axes": axes[:2].ravel().round(12),
            "lever": lever,
            "weights": {structure.point_names[node]: row for node, row in zip(wall_nodes, weights, strict=True)},
        }
    return table
