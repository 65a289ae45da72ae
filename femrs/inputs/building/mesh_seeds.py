"""Where lines in plan are divided, so that walls, beams and slabs share their nodes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from femrs.common.arrays import Array
from femrs.inputs.building.plan import Plan, Segment, either_way

GRADING = (0.1, 0.35)  # of the mesh size: extra lines beside an opening, whose corners are singular


def divided(ends: Iterable[float], size: float, fine: Iterable[float] = ()) -> list[float]:
    """Stations through all `ends`, at most `size` apart, and closer beside those that are `fine`."""
    ends, fine = sorted(set(ends)), set(fine)
    stations = ends[:1]
    for start, stop in pairwise(ends):
        room = (stop - start) / (2 if start in fine and stop in fine else 1)
        steps = [share * size for share in GRADING if share * size <= 0.601 * room]
        first, last = [start + s for s in steps if start in fine], [stop - s for s in steps[::-1] if stop in fine]
        low, high = (first or [start])[-1], (last or [stop])[0]
        # A coupling beam, or a narrow pier, bends both ways and needs a line through its middle.
        least = 2 if start in fine and stop in fine and high - low > 0.301 * size else 1
        count = max(math.ceil((high - low) / size - 1e-6), least)
        stations += [*first, *(low + (high - low) * k / count for k in range(1, count)), *last, stop]
    return stations


class Spacing:
    """With meshed floors, lines along the building's main axes are divided on one lattice.

    That makes the slabs of a square-set plan all rectangles.
    """

    def __init__(self, plan: Plan, size: float, guides: list[Segment], marks: set[int], fine: set[int]) -> None:
        """`guides` and `marks` set the lattice, if there is to be one. `fine` are the sides of openings."""
        self.size, self._plan, self._fine = size, plan, fine
        self.axes, self.lattice = np.eye(2), list[Array]()
        self._done: dict[Segment, list[int]] = {}
        if guides:
            runs = np.array([plan.length(guide) * plan.direction(guide) for guide in guides])
            turns = np.round(np.arctan2(runs[:, 1], runs[:, 0]) % (np.pi / 2), 6) % round(np.pi / 2, 6)
            _, first, which = np.unique(turns, return_index=True, return_inverse=True)
            cos, sin = plan.direction(guides[first[np.bincount(which, np.linalg.norm(runs, axis=1)).argmax()]])
            self.axes = np.array([[cos, sin], [-sin, cos]])
            square = {spot for guide in guides if self._axis(guide) is not None for spot in guide}
            every = plan.xy(spot for guide in guides for spot in guide) @ self.axes.T
            keys = plan.xy(sorted(square | marks)) @ self.axes.T
            for axis in (0, 1):
                kept = [every[:, axis].min()]
                for key in (*np.sort(keys[:, axis]), every[:, axis].max()):
                    kept += [key] if key - kept[-1] > size / 2 else []
                self.lattice.append(np.array(divided(kept, size)))

    def _axis(self, segment: Segment) -> int | None:
        across = abs(np.diff(self._plan.xy(segment), axis=0)[0] @ self.axes.T)
        return int(across.argmax()) if across.min() <= self._plan.tolerance else None

    def divide(self, segment: Segment) -> list[int]:
        """The spots along a segment that has no other on it. They are the same from either end."""
        key = either_way(segment)
        if key not in self._done:
            length, axis = self._plan.length(key), self._axis(key)
            ends = [0.0, length]
            if self.lattice and axis is not None:
                start, stop = self._plan.xy(key) @ self.axes[axis]
                on_lattice = (self.lattice[axis] - start) * length / (stop - start)
                ends += on_lattice[abs(on_lattice - length / 2) < length / 2 - self.size / 4].tolist()
            fine = [station for spot, station in zip(key, ends, strict=False) if spot in self._fine]
            inner = divided(ends, self.size * (1.26 if len(ends) > 2 else 1), fine)[1:-1]
            self._done[key] = [key[0], *(self._plan.along(key, station) for station in inner), key[1]]
        return self._done[key] if key == segment else self._done[key][::-1]

    def chain(self, spots: list[int]) -> list[int]:
        return list(dict.fromkeys(spot for pair in pairwise(spots) for spot in self.divide(pair)))
