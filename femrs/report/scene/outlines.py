"""The outlines with which frame sections are drawn."""

from __future__ import annotations

import shapely

from femrs.common.arrays import Array
from femrs.common.geometry.sections import SectionShape, build_outline
from femrs.inputs.schema import core as schema
from femrs.inputs.sections import get_shape


def build_section_outline(section: schema.FrameSection | None, sides: Array, facets: int) -> shapely.Polygon:
    """Return a section's outline, in coordinates along axes 2 and 3 from its centroid.

    A general or missing section is drawn as the rectangle of `sides`. A circle has `facets` sides.
    """
    if isinstance(section, schema.Circle | schema.Tube | schema.FlangedSection):
        shape = get_shape(section)
    else:
        shape = SectionShape("rect", *sides)
    # Joining the plates leaves corners along straight sides, which would only add triangles to the scene.
    outline = build_outline(shape, facets).normalize().simplify(1e-9 * min(shape.depth, shape.width))
    centroid = shapely.get_coordinates(outline.centroid)
    return shapely.transform(outline, lambda xy: (xy - centroid)[:, ::-1] * [1, -1])
