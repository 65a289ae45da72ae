"""Things found by their bounding boxes, so that each surface looks at its neighbours alone."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import shapely

from femrs.common.arrays import Array, Index


class Boxes:
    def __init__(self, things: Iterable[Array]) -> None:
        """Each thing is its corners. An array of things that have as many corners each is quickest."""
        if isinstance(things, np.ndarray):
            self._low, self._high = things.min(axis=1), things.max(axis=1)
        else:
            bounds = np.array([(one.min(axis=0), one.max(axis=0)) for one in things]).reshape(-1, 2, 3)
            self._low, self._high = bounds[:, 0], bounds[:, 1]
        self._tree = shapely.STRtree(shapely.box(*self._low.T[::2], *self._high.T[::2]))  # in elevation

    def around(self, corners: Array, reach: float) -> Index:
        """In order, those whose boxes come within `reach` of the box of `corners`."""
        low, high = corners.min(axis=0) - reach, corners.max(axis=0) + reach
        found = np.sort(self._tree.query(shapely.box(*low[::2], *high[::2])))
        return found[(self._low[found, 1] <= high[1]) & (self._high[found, 1] >= low[1])]
