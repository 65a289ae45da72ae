"""Dampers in a picture: braces as lines, and in a complex mode each tuned damper as a bead that leaves its mount."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array
from femrs.report.scene.layers import Body, Layer, chain, copies
from femrs.report.scene.symbols import beads
from femrs.results.storage.schema import DampedModes


def weight_places(damped: DampedModes | None) -> Array:
    """Each tuned damper has two carriers: its mount, and after all those itself."""
    return np.zeros((0, 3)) if damped is None else np.tile(damped.places, (2, 1))


def braces(body: Body, damped: DampedModes | None) -> dict[str, Layer]:
    if damped is None or not len(damped.braces):
        return {}
    ends, heights = damped.braces, body.places[damped.braces, 2]
    upper = np.where(heights[:, 1] > heights[:, 0], ends[:, 1], ends[:, 0])
    return {"braces": copies(ends, 0.0, body.skeleton.owners("nodes")[upper], chain(2))}


def weights(body: Body, damped: DampedModes) -> dict[str, Layer]:
    if not len(damped.places):
        return {}
    carriers, skeleton = body.spare[-2 * len(damped.places) :].reshape(2, -1), body.skeleton
    nearest = np.linalg.norm(skeleton.geometry.xyz - damped.places[:, None], axis=2).argmin(axis=1)
    owners = skeleton.owners("nodes")[nearest]
    return {
        "tether": copies(carriers.T, 0.0, owners, chain(2)),
        "weight": beads(carriers[1], owners, skeleton.extent / 70, pointed=False),
    }


def with_weights(motion: Array, damped: DampedModes, mode: int, quarter: bool) -> Array:
    """`motion` is the structure's, at the start of the mode's cycle or a quarter on."""
    moved = -damped.travel[1, :, :, mode] if quarter else damped.travel[0, :, :, mode]
    motion[len(motion) - len(moved) :, :3] = moved
    return motion
