"""A camera on a turntable, with no perspective, so that plans and elevations are true."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array
from femrs.report.scene.scene import Slide


class Bearing(NamedTuple):
    """Of the eye, in degrees: anticlockwise from -Y, and above the horizon."""

    azimuth: float
    elevation: float

    @property
    def axes(self) -> Array:
        """Rows: to the right, up, and towards the eye."""
        (cos, flat), (sin, steep) = np.cos(np.radians(self)), np.sin(np.radians(self))
        return np.array([[cos, sin, 0], [-sin * steep, cos * steep, flat], [sin * flat, -cos * flat, steep]])


VIEWS = {"3d": Bearing(32, 20), "plan": Bearing(0, 90), "xz": Bearing(0, 0), "yz": Bearing(90, 0)}
VIEW_NAMES = {"3d": "3D", "plan": "Plan", "xz": "Elevation X-Z", "yz": "Elevation Y-Z"}


def bearing_of(view: str, slide: Slide) -> Bearing:
    """For a picture that cannot be turned: in 3D, from where the sway runs across it."""
    return Bearing(58, 20) if view == "3d" and slide.sways_along_y else VIEWS[view]


def reach(slide: Slide, phases: tuple[float, ...]) -> Array:
    """Every place that the slide's points take at these phases of their swing."""
    parts = slide.parts.values()
    moved = [part.rest + phase * part.shift for part in parts if part.shift is not None for phase in phases]
    for part in parts:
        if part.shift is not None and part.quarter is not None and len(phases) > 1:
            moved += [part.rest + np.cos(turn) * part.shift + np.sin(turn) * part.quarter for turn in np.arange(0.5, 6)]
    for motion in slide.playback.extremes if slide.playback else ():
        outlines = (slide.parts[name] for name in ("solids", "lines", "shells", "rims", "nodes") if name in slide.parts)
        for part in outlines:
            every = slice(None, None, 1 + len(part.rest) // 20_000)
            moved.append(part.rest[every] + motion[part.layer.carrier[every], :3])
            moved[-1] += np.cross(motion[part.layer.carrier[every], 3:], part.layer.arm[every])
    return np.vstack([*moved, *(part.rest for part in parts if part.shift is None)])


def framing(points: Array, bearings: list[Bearing], aspect: float) -> tuple[Array, float]:
    """Where to look, and half the height to take in, to hold the points from each of these bearings."""
    boxes = []
    for bearing in bearings:
        seen = bearing.axes @ points.T
        boxes.append(((seen.min(axis=1) + seen.max(axis=1)) / 2 @ bearing.axes, np.ptp(seen, axis=1) / 2))
    focus = np.mean([middle for middle, _ in boxes], axis=0)
    halves = np.max([half + abs(one.axes @ (mid - focus)) for one, (mid, half) in zip(bearings, boxes, strict=True)], 0)
    return focus, 1.05 * (float(max(halves[1], halves[0] / aspect)) or 1.0)
