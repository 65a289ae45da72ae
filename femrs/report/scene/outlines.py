"""The outlines of frame sections, along axes 2 and 3 from the centroid."""

from __future__ import annotations

import numpy as np
import shapely

from femrs.common.arrays import Array
from femrs.inputs.schema import core as schema


def section_shape(section: schema.FrameSection | None, sides: Array, facets: int) -> shapely.Polygon:
    """A section with no shape of its own is the rectangle of its `sides`. A circle has `facets` sides."""
    if isinstance(section, schema.Circle | schema.Tube):
        angles = np.linspace(0, 2 * np.pi, facets, endpoint=False)
        ring = np.column_stack([np.cos(angles), np.sin(angles)])
        bore = [ring * (section.diameter / 2 - section.thickness)] if isinstance(section, schema.Tube) else []
        return shapely.Polygon(ring * section.diameter / 2, bore)
    d, b = sides / 2
    whole = shapely.box(-d, -b, d, b)
    if not isinstance(section, schema.Plated):
        return whole
    clear, web = d - section.flange, section.web
    low = -d if isinstance(section, schema.Tee) else -clear
    if isinstance(section, schema.Box):
        gaps = [(web - b, b - web)]
    else:
        gaps = [(web - b, b)] if isinstance(section, schema.Channel) else [(-b, -web / 2), (web / 2, b)]
    shape = whole.difference(shapely.union_all([shapely.box(low, start, clear, end) for start, end in gaps]))
    return shapely.transform(shape, lambda points: points - shapely.get_coordinates(shape.centroid))
