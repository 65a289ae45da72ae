"""How much a shape is magnified."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array, ratio
from femrs.report.scene.layers import Body


def gain_of(body: Body, motion: Array, quarter: Array | None = None) -> tuple[float, float]:
    """The structure's largest displacement, and a magnification that shows it without folding the structure up."""
    extent, own = body.skeleton.extent, len(motion) - len(body.spare)
    both = [motion] if quarter is None else [motion, quarter]
    largest = float(furthest(*(np.vstack([one[:own, :3], body.rims.shift(one)]) for one in both)).max())
    swung = furthest(*(one[own:, :3] for one in both)).max(initial=0)  # a tuned damper may go much further
    twist = furthest(*(one[body.floors, 5:] for one in both)).max(initial=0)
    turns = np.quantile(furthest(*(one[: body.ground, 3:] for one in both)), 0.99)
    return largest, float(ratio(1, max(largest / (0.08 * extent), swung / (0.25 * extent), twist / 0.22, turns / 0.4)))


def furthest(start: Array, quarter: Array | None = None) -> Array:
    """How far each point goes in a cycle. In a complex mode that is the long radius of an ellipse."""
    if quarter is None:
        return np.linalg.norm(start, axis=1)
    a, b, across = ((one * other).sum(axis=1) for one, other in ((start, start), (quarter, quarter), (start, quarter)))
    return np.sqrt((a + b) / 2 + np.hypot((a - b) / 2, across))
