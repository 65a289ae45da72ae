"""Frames between their ends: where their stations lie, what they carry there, and how they bend.

A member's loads are uniform, so its end forces give all of its diagram, and the moments give its curve.
That holds at a hinge too, where the node's rotation says nothing of the member's slope.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from femrs.common.arrays import Array, ratio
from femrs.results.geometry import Skeleton

_SHEARS, _MOMENTS = [1, 2], [5, 4]  # of bending along axis 2, and along axis 3


def forces_along(ends: Array, span: Array, shares: Array) -> Array:
    """(frames, stations, 6) from the forces (frames, 2, 6) at faces that lie `span` apart."""
    s = shares[:, None]
    forces = (1 - s) * ends[:, :1] + s * ends[:, 1:]
    forces[:, :, _MOMENTS] += s * (1 - s) * free_moment(ends, span)[:, None]
    return forces


def free_moment(ends: Array, span: Array) -> Array:
    """(frames, 2): wL²/2 in each plane."""
    return (ends[:, 1, _SHEARS] - ends[:, 0, _SHEARS]) * span[:, None] / 2


class Members:
    def __init__(self, skeleton: Skeleton, pieces: int) -> None:
        self._geometry = geometry = skeleton.geometry
        self.span = skeleton.frame_span
        self.shares = np.linspace(0, 1, pieces + 1)
        # Where there are rigid ends, the nodes are stations too.
        self._has_ends = bool(geometry.frame_rigid_ends.any())
        self.flexible = slice(1, -1) if self._has_ends else slice(None)
        along = geometry.frame_rigid_ends[:, :1] + self.span[:, None] * self.shares
        self._along = np.column_stack([0 * self.span, along, skeleton.frame_length]) if self._has_ends else along

    @cached_property
    def places(self) -> Array:
        """(frames, stations, 3)"""
        g = self._geometry
        return g.xyz[g.frame_nodes[:, :1]] + self._along[:, :, None] * g.frame_axes[:, :1]

    def motion(self, nodes: Array, forces: Array) -> Array:
        """(frames, stations, 6): translations and rotations, in global axes."""
        g, s, span = self._geometry, self.shares[:, None], self.span[:, None]
        at_nodes = nodes[g.frame_nodes]
        faces, turns = at_nodes[:, :, :3] @ g.frame_axes.mT, at_nodes[:, :, 3:] @ g.frame_axes.mT
        slopes = turns[:, :, [2, 1]] * [1, -1]
        faces[:, :, 1:] += (g.frame_rigid_ends * [1, -1])[:, :, None] * slopes

        # The curve off the chord under each end's moment and under the load, and its slope.
        moments = np.stack([forces[:, 0, _MOMENTS], forces[:, 1, _MOMENTS], free_moment(forces, self.span)], axis=1)
        moments = moments * ratio(span**2, g.frame_flexural)[:, None]
        bow = np.hstack([s * (s - 1) * (2 - s) / 6, s * (s**2 - 1) / 6, (2 * s**3 - s - s**4) / 12]) @ moments
        tilt = np.hstack([s - s**2 / 2 - 1 / 3, s**2 / 2 - 1 / 6, s**2 / 2 - s**3 / 3 - 1 / 12]) @ moments

        # A face whose shear is released slides off its node, and an end that keeps its moment sets the chord.
        released = g.frame_released
        sways = span[:, None] * slopes - tilt[:, [0, -1]]
        sway = np.where(released[:, 0, _MOMENTS], sways[:, 1], sways[:, 0])
        sway = np.column_stack([0 * self.span, sway])[:, None] * [[-1], [1]]
        faces = np.where(released[:, :, :3], faces[:, ::-1] + sway, faces)
        twist = np.where(released[:, :, 3:4], turns[:, ::-1, :1], turns[:, :, :1])

        moved = (1 - s) * faces[:, :1] + s * faces[:, 1:]
        moved[:, :, 1:] += bow
        slope = ratio(faces[:, 1:, 1:] - faces[:, :1, 1:] + tilt, span[:, None])
        turned = np.concatenate([(1 - s) * twist[:, :1] + s * twist[:, 1:], slope[:, :, ::-1] * [-1, 1]], axis=2)
        motion = np.concatenate([moved @ g.frame_axes, turned @ g.frame_axes], axis=2)
        return np.concatenate([at_nodes[:, :1], motion, at_nodes[:, 1:]], axis=1) if self._has_ends else motion
