"""The scale factor by which a deformed shape is magnified."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array, divide_safely
from femrs.report.scene.layers import StructureLayers

# Limits on the shape as drawn. Displacements are fractions of the size of the structure, and rotations are in radians.
_MAX_DISPLACEMENT = 0.08
_MAX_DAMPER_DISPLACEMENT = 0.25  # A tuned damper may move much further than the structure.
_MAX_FLOOR_ROTATION = 0.22
_MAX_JOINT_ROTATION = 0.4


def compute_scale_factor(
    structure: StructureLayers, motion: Array, quadrature: Array | None = None
) -> tuple[float, float]:
    """Return the largest displacement of the structure, and a scale factor that shows it without gross distortion."""
    extent = structure.skeleton.extent
    first_extra = len(motion) - len(structure.extra_anchors)
    phases = [motion] if quadrature is None else [motion, quadrature]
    translations = [
        np.vstack([phase[:first_extra, :3], structure.plate_edges.compute_shift(phase)]) for phase in phases
    ]
    displacement = float(compute_amplitude(*translations).max())
    damper_displacement = compute_amplitude(*(phase[first_extra:, :3] for phase in phases)).max(initial=0)
    floor_rotation = compute_amplitude(*(phase[structure.floors, 5:] for phase in phases)).max(initial=0)
    joint_rotation = np.quantile(compute_amplitude(*(phase[: structure.ground, 3:] for phase in phases)), 0.99)
    governing_ratio = max(
        displacement / (_MAX_DISPLACEMENT * extent),
        damper_displacement / (_MAX_DAMPER_DISPLACEMENT * extent),
        floor_rotation / _MAX_FLOOR_ROTATION,
        joint_rotation / _MAX_JOINT_ROTATION,
    )
    return displacement, float(divide_safely(1, governing_ratio))


def compute_amplitude(in_phase: Array, quadrature: Array | None = None) -> Array:
    """Return each point's largest displacement in a cycle. In a complex mode this is an ellipse's major radius."""
    if quadrature is None:
        return np.linalg.norm(in_phase, axis=1)
    a = (in_phase * in_phase).sum(axis=1)
    b = (quadrature * quadrature).sum(axis=1)
    cross = (in_phase * quadrature).sum(axis=1)
    return np.sqrt((a + b) / 2 + np.hypot((a - b) / 2, cross))
