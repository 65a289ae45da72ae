"""Dampers in a picture: viscous braces as lines and, in a complex mode, each tuned damper as a moving ball."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array
from femrs.report.scene.layers import Layer, StructureLayers, build_polyline, replicate
from femrs.report.scene.symbols import build_markers
from femrs.results.storage.schema import ComplexModeData


def get_tuned_damper_anchors(damped: ComplexModeData | None) -> Array:
    """Return the positions of two anchors for each tuned damper: first all the mounts, and then all the masses."""
    return np.zeros((0, 3)) if damped is None else np.tile(damped.places, (2, 1))


def build_braces(structure: StructureLayers, damped: ComplexModeData | None) -> dict[str, Layer]:
    """Return the layer of viscous braces by name, or nothing if there are none."""
    if damped is None or not len(damped.braces):
        return {}
    ends = damped.braces
    heights = structure.positions[ends, 2]
    upper = np.where(heights[:, 1] > heights[:, 0], ends[:, 1], ends[:, 0])
    return {"braces": replicate(ends, 0.0, structure.skeleton.find_objects("nodes")[upper], build_polyline(2))}


def build_tuned_dampers(structure: StructureLayers, damped: ComplexModeData) -> dict[str, Layer]:
    """Return the layers of the tuned dampers by name: their masses, and the lines that join those to their mounts."""
    if not len(damped.places):
        return {}
    skeleton = structure.skeleton
    anchors = structure.extra_anchors[-2 * len(damped.places) :].reshape(2, -1)
    nearest_node = np.linalg.norm(skeleton.geometry.xyz - damped.places[:, None], axis=2).argmin(axis=1)
    owners = skeleton.find_objects("nodes")[nearest_node]
    return {
        "tether": replicate(anchors.T, 0.0, owners, build_polyline(2)),
        "weight": build_markers(anchors[1], owners, skeleton.extent / 70, diamond=False),
    }


def set_tuned_damper_motion(motion: Array, quadrature: Array, damped: ComplexModeData, mode: int) -> None:
    """Fill in the tuned dampers' rows of a complex mode's motion, at the start of its cycle and a quarter later."""
    first = len(motion) - damped.travel.shape[1]
    motion[first:, :3] = damped.travel[0, :, :, mode]
    quadrature[first:, :3] = -damped.travel[1, :, :, mode]
