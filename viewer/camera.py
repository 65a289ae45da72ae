"""An orbiting camera with parallel projection, so that plans and elevations are true to scale."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array
from femrs.report.scene.scene import Slide

_OUTLINE_LAYERS = ("solids", "lines", "shells", "plate edges", "nodes")
_MAX_OUTLINE_POINTS = 20_000  # A larger layer is sampled when the view is fitted to a time history.
_FIT_MARGIN = 1.05


class ViewAngles(NamedTuple):
    """The direction to the camera, in degrees: anticlockwise from -Y, and above the horizon."""

    azimuth: float
    elevation: float

    @property
    def axes(self) -> Array:
        """Unit vectors (3, 3) that point to the right, up, and towards the camera."""
        cos_az, cos_el = np.cos(np.radians(self))
        sin_az, sin_el = np.sin(np.radians(self))
        return np.array(
            [
                [cos_az, sin_az, 0],
                [-sin_az * sin_el, cos_az * sin_el, cos_el],
                [sin_az * cos_el, -cos_az * cos_el, sin_el],
            ]
        )


VIEWS = {"3d": ViewAngles(32, 20), "plan": ViewAngles(0, 90), "xz": ViewAngles(0, 0), "yz": ViewAngles(90, 0)}
VIEW_NAMES = {"3d": "3D", "plan": "Plan", "xz": "Elevation X-Z", "yz": "Elevation Y-Z"}


def choose_view_angles(view: str, slide: Slide) -> ViewAngles:
    """Return the angles for a picture that cannot be rotated. In 3D the main displacement then runs across it."""
    return ViewAngles(58, 20) if view == "3d" and slide.moves_along_y else VIEWS[view]


def compute_motion_range(slide: Slide, phases: tuple[float, ...]) -> Array:
    """Return every position (n, 3) that the slide's points take at these fractions of their amplitude.

    With several phases, a complex mode is sampled around its whole cycle. A time history adds its extreme shapes.
    """
    points = []
    for part in slide.parts.values():
        if part.shift is None:
            points.append(part.rest)
            continue
        points += [part.rest + phase * part.shift for phase in phases]
        if part.quadrature is not None and len(phases) > 1:
            points += [
                part.rest + np.cos(angle) * part.shift + np.sin(angle) * part.quadrature for angle in np.arange(0.5, 6)
            ]
    if slide.playback:
        for part in (slide.parts[name] for name in _OUTLINE_LAYERS if name in slide.parts):
            sample = slice(None, None, 1 + len(part.rest) // _MAX_OUTLINE_POINTS)
            anchor, offset = part.layer.anchor[sample], part.layer.offset[sample]
            for motion in slide.playback.extremes:
                points.append(part.rest[sample] + motion[anchor, :3] + np.cross(motion[anchor, 3:], offset))
    return np.vstack(points)


def fit_view(points: Array, views: list[ViewAngles], aspect: float) -> tuple[Array, float]:
    """Return the focal point and the half-height of a view that holds all the points from each of these angles."""
    centers, half_sizes = [], []
    for angles in views:
        projected = angles.axes @ points.T
        centers.append((projected.min(axis=1) + projected.max(axis=1)) / 2 @ angles.axes)
        half_sizes.append(np.ptp(projected, axis=1) / 2)
    focus = np.mean(centers, axis=0)
    offsets = [abs(angles.axes @ (center - focus)) for angles, center in zip(views, centers, strict=True)]
    half_width, half_height, _ = np.add(half_sizes, offsets).max(axis=0)
    return focus, _FIT_MARGIN * (float(max(half_height, half_width / aspect)) or 1.0)
