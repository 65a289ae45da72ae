"""The internal forces and the deflected shape of frames, at stations between their ends.

Span loads are uniform, so the end forces define the whole force diagram, and the moments define the deflected shape.
This also holds at a hinge, where the member's slope differs from the rotation of its node.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from femrs.common.arrays import Array, divide_safely
from femrs.results.geometry import NamedGeometry

# Columns of the end forces, for deflection along local axis 2 and along local axis 3.
_SHEARS = [1, 2]
_MOMENTS = [5, 4]


def interpolate_forces(end_forces: Array, span: Array, fractions: Array) -> Array:
    """Return the forces (frames, stations, 6) at these fractions of the clear span, from end forces (frames, 2, 6)."""
    s = fractions[:, None]
    forces = (1 - s) * end_forces[:, :1] + s * end_forces[:, 1:]
    forces[:, :, _MOMENTS] += s * (1 - s) * compute_free_moments(end_forces, span)[:, None]
    return forces


def compute_free_moments(end_forces: Array, span: Array) -> Array:
    """Return wL²/2 for M3 and M2, shape (frames, 2). Times s·(1 - s), it is the moment of a simply supported span."""
    return (end_forces[:, 1, _SHEARS] - end_forces[:, 0, _SHEARS]) * span[:, None] / 2


class FrameStations:
    """Evenly spaced stations along the clear span of every frame. If there are rigid ends, the nodes are added."""

    def __init__(self, skeleton: NamedGeometry, pieces: int) -> None:
        geometry = skeleton.geometry
        self._geometry = geometry
        self.span = skeleton.frame_span
        self.fractions = np.linspace(0, 1, pieces + 1)  # fractions of the clear span
        self._has_rigid_ends = bool(geometry.frame_rigid_ends.any())
        self.flexible = slice(1, -1) if self._has_rigid_ends else slice(None)  # the stations on the clear span
        self._distances = geometry.frame_rigid_ends[:, :1] + self.span[:, None] * self.fractions
        if self._has_rigid_ends:
            self._distances = np.column_stack([np.zeros_like(self.span), self._distances, skeleton.frame_length])

    @cached_property
    def xyz(self) -> Array:
        """The coordinates of the stations, shape (frames, stations, 3)."""
        geometry = self._geometry
        return geometry.xyz[geometry.frame_nodes[:, :1]] + self._distances[:, :, None] * geometry.frame_axes[:, :1]

    def compute_displacements(self, nodes: Array, forces: Array) -> Array:
        """Return the translations and rotations (frames, stations, 6) in global axes.

        `nodes` holds the nodal displacements (nodes, 6), and `forces` the end forces (frames, 2, 6).
        """
        geometry = self._geometry
        axes = geometry.frame_axes
        s = self.fractions[:, None]
        span = self.span[:, None]

        # The displacements of the faces of the rigid ends, in local axes.
        at_nodes = nodes[geometry.frame_nodes]
        faces = at_nodes[:, :, :3] @ axes.mT
        end_rotations = at_nodes[:, :, 3:] @ axes.mT
        end_slopes = end_rotations[:, :, [2, 1]] * [1, -1]
        faces[:, :, 1:] += (geometry.frame_rigid_ends * [1, -1])[:, :, None] * end_slopes
        bending_deflection, bending_slope = self._compute_bending(forces)

        # A face with a shear release slides relative to its node. An end without a moment release then sets the chord.
        released = geometry.frame_released
        chord_offsets = span[:, None] * end_slopes - bending_slope[:, [0, -1]]
        chord_offset = np.where(released[:, 0, _MOMENTS], chord_offsets[:, 1], chord_offsets[:, 0])
        chord_offset = np.column_stack([np.zeros_like(self.span), chord_offset])[:, None] * [[-1], [1]]
        faces = np.where(released[:, :, :3], faces[:, ::-1] + chord_offset, faces)
        end_torsion = np.where(released[:, :, 3:4], end_rotations[:, ::-1, :1], end_rotations[:, :, :1])

        translations = (1 - s) * faces[:, :1] + s * faces[:, 1:]
        translations[:, :, 1:] += bending_deflection
        slopes = divide_safely(faces[:, 1:, 1:] - faces[:, :1, 1:] + bending_slope, span[:, None])
        torsion = (1 - s) * end_torsion[:, :1] + s * end_torsion[:, 1:]
        rotations = np.concatenate([torsion, slopes[:, :, ::-1] * [-1, 1]], axis=2)
        motion = np.concatenate([translations @ axes, rotations @ axes], axis=2)
        if self._has_rigid_ends:
            return np.concatenate([at_nodes[:, :1], motion, at_nodes[:, 1:]], axis=1)
        return motion

    def _compute_bending(self, forces: Array) -> tuple[Array, Array]:
        """Return the deflection from the chord and its derivative by s, each (frames, stations, 2).

        They are the elastic curves of a simply supported beam under each end moment and under a uniform load.
        """
        s = self.fractions[:, None]
        free_moments = compute_free_moments(forces, self.span)
        moments = np.stack([forces[:, 0, _MOMENTS], forces[:, 1, _MOMENTS], free_moments], axis=1)
        moments = moments * divide_safely(self.span[:, None] ** 2, self._geometry.frame_flexural)[:, None]
        curves = np.hstack([s * (s - 1) * (2 - s) / 6, s * (s**2 - 1) / 6, (2 * s**3 - s - s**4) / 12])
        derivatives = np.hstack([s - s**2 / 2 - 1 / 3, s**2 / 2 - 1 / 6, s**2 / 2 - s**3 / 3 - 1 / 12])
        return curves @ moments, derivatives @ moments
