"""A polar plot on ordinary axes. Matplotlib's polar projection takes three times as long to build and draw."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from femrs.common.arrays import Array
from femrs.report.plots.style import GREY, PALE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FULL_CIRCLE = np.arange(361)  # in degrees
_SPOKES = range(0, 360, 45)
_LABEL_GAP = 9.5  # in points, from the rim to the middle of a label


def draw_polar_grid(axes: Axes, rim: float, rings: Array) -> None:
    """Replace the frame of a panel by a circle of radius `rim`, with rings at these radii and labelled spokes."""
    from matplotlib.collections import LineCollection

    axes.set_axis_off()
    axes.set(aspect="equal", xlim=(-rim, rim), ylim=(-rim, rim))
    lines = [_compute_points(FULL_CIRCLE, radius) for radius in rings]
    lines += [_compute_points(angle, [0, rim]) for angle in _SPOKES]
    axes.add_collection(LineCollection(lines, colors=PALE, linewidths=0.5, zorder=0), autolim=False)
    plot_polar(axes, FULL_CIRCLE, rim, color=GREY, linewidth=0.5, clip_on=False)
    for angle in _SPOKES:
        point, offset = map(tuple, _compute_points(angle, [rim, _LABEL_GAP]))
        style: dict[str, Any] = {"ha": "center", "va": "center", "size": 7, "annotation_clip": False}
        axes.annotate(f"{angle}°", point, offset, textcoords="offset points", **style)


def plot_polar(axes: Axes, degrees: Any, radii: Any, **style: Any) -> None:
    """Draw a curve through points given by their angles from +X and their radii."""
    axes.plot(*_compute_points(degrees, radii).T, **style)


def _compute_points(degrees: Any, radii: Any) -> Array:
    """Return the coordinates (points, 2) of these angles and radii, either of which may be one number."""
    angles = np.radians(degrees)
    return np.column_stack([np.multiply(radii, np.cos(angles)), np.multiply(radii, np.sin(angles))])
