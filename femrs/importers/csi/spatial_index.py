"""An index of bounding boxes, so that each surface is compared only with its neighbours."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import shapely

from femrs.common.arrays import Array, Index


class BoxIndex:
    """The bounding boxes of objects in three dimensions."""

    def __init__(self, objects: Iterable[Array]) -> None:
        """Index objects that are each given by their corners. One array (objects, corners, 3) is fastest."""
        if isinstance(objects, np.ndarray):
            self._low, self._high = objects.min(axis=1), objects.max(axis=1)
        else:
            bounds = np.array([(corners.min(axis=0), corners.max(axis=0)) for corners in objects]).reshape(-1, 2, 3)
            self._low, self._high = bounds[:, 0], bounds[:, 1]
        # Shapely's tree has two dimensions. It holds x and z, and y is checked afterwards.
        self._tree = shapely.STRtree(shapely.box(*self._low.T[::2], *self._high.T[::2]))

    def find_near(self, corners: Array, distance: float) -> Index:
        """Return, in ascending order, the objects whose boxes are within `distance` of the box around `corners`."""
        low, high = corners.min(axis=0) - distance, corners.max(axis=0) + distance
        indices = np.sort(self._tree.query(shapely.box(*low[::2], *high[::2])))
        return indices[(self._low[indices, 1] <= high[1]) & (self._high[indices, 1] >= low[1])]
